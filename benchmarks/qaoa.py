"""A whole noisy 18-qubit QAOA run on the light-cone simulator, against as many circuits on Aer.

Our time is the wall time of ``rs.solve``: encoding, COBYLA, 1,024 noisy shots of every circuit,
decoding and the exact probability of the optimum. Imports and numba's one compilation are left
out. Aer gets the same noise model, the run's own final circuit, all cores, and the fastest of
several settings.

Aer simulates each noisy shot on its own and needs minutes for a circuit, so by default it is
timed on a few shots and **scaled linearly** to all shots of all circuits. The cost of starting a
job is measured apart and not scaled with the shots. ``--full`` runs everything, which takes hours.
Two of Aer's methods are not tried: a density matrix of 18 qubits takes 512 GiB in single
precision, and a matrix product state is slower still on these circuits.
"""

from __future__ import annotations

import argparse
import statistics
import sys
import time
from typing import Any

import railsched as rs
from railsched.encoders.circuits import qaoa_circuit
from railsched.samplers.gates.aer import AerBackend
from railsched.samplers.gates.noise import ARIA_1

SHOTS, TARGET = 1024, 200
PROBLEM = rs.baltimore(2, dmax=2, disturbed=True)
SETTINGS: list[dict[str, Any]] = [
    {"precision": "double"},
    {"precision": "single"},
    {"precision": "single", "fusion_enable": False},
    {"precision": "single", "fusion_max_qubit": 3},
    {"precision": "single", "max_parallel_shots": 1},
    {"precision": "single", "shot_branching_enable": True},
]


def aer_seconds(circuit: Any, shots: int, settings: dict[str, Any]) -> float:
    backend = AerBackend(ARIA_1, seed=1, method="statevector", **settings)
    began = time.perf_counter()
    backend.run(circuit, shots)
    return time.perf_counter() - began


def compare(layers: int, shots: int, full: bool) -> float:
    runs = [rs.solve(PROBLEM, "qaoa", noise="aria-1", layers=layers, seed=s) for s in range(5)]
    ours = statistics.mean(run.runtime for run in runs)
    circuits = statistics.mean(run.details["circuits"] for run in runs)
    circuit = qaoa_circuit(rs.encode(PROBLEM).bqm, layers)
    circuit = circuit.assign_parameters(runs[0].details["angles"])

    few = max(shots // 8, 2)
    trials = [aer_seconds(circuit, few, settings) for settings in SETTINGS]
    best = SETTINGS[trials.index(min(trials))]
    if full:
        each = statistics.mean(aer_seconds(circuit, SHOTS, best) for _ in range(round(circuits)))
        how = "run in full"
    else:
        per_shot = (aer_seconds(circuit, shots, best) - min(trials)) / (shots - few)
        each = min(trials) + per_shot * (SHOTS - few)
        how = f"scaled from {few} and {shots} shots"
    ratio = each * circuits / ours
    print(f"{layers} layer(s), {circuits:.1f} circuits of {SHOTS:,} shots (mean of 5 seeds)")
    print(f"  light cones  {ours:9.2f} s")
    print(f"  Aer          {each * circuits:9,.0f} s  ({each:.0f} s a circuit, {how}; {best})")
    print(f"  ratio        {ratio:9,.0f}    (target {TARGET})")
    return ratio


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--shots", type=int, default=64, help="shots on which to time Aer")
    parser.add_argument("--full", action="store_true", help="run every shot on Aer (hours)")
    args = parser.parse_args()
    if args.shots < 4:
        parser.error("--shots must be at least 4")
    rs.solve(rs.baltimore(1, 2), "qaoa", noise="aria-1", seed=0)
    aer_seconds(qaoa_circuit(rs.encode(rs.baltimore(1, 2)).bqm).assign_parameters([1, 1]), 2, {})
    ratios = [compare(layers, args.shots, args.full) for layers in (1, 2)]
    return int(min(ratios) < TARGET)


if __name__ == "__main__":
    sys.exit(main())
