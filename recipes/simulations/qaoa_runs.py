"""Repeat the paper's QAOA experiments on the simulator: data/qaoa-runs.csv, a row per run.

As in the paper, a run's result is the shot of lowest energy among its final circuit's 1,024.
``feasible_fraction`` and ``optimum_probability`` are per shot of that circuit, and
``any_optimal`` says whether any shot of the whole run was optimal. Takes several minutes.
"""

from __future__ import annotations

import itertools
from typing import Any

import pandas as pd
from tqdm import tqdm

import railsched as rs
from railsched.encoders.circuits import qaoa_circuit
from railsched.encoders.optima import least_objective, optimal_states
from railsched.io.bundled import DATA
from railsched.samplers.gates.backends import make_backend
from railsched.storage.atomic import atomic_path

SMALL = [(1, 2, False), (1, 4, False), (1, 6, False)]
LARGE = [(2, 2, False), (2, 2, True)]
# Noise, problems, layers and runs. A number is Aria-1 with that two-qubit error.
EXPERIMENTS = [
    ("aria-1-fitted", SMALL + LARGE, 1, 50),
    ("aria-1-fitted", LARGE, 2, 50),
    ("aria-1", SMALL + LARGE, 1, 50),
    ("aria-1", LARGE, 2, 50),
    ("0.01", LARGE, 1, 50),
    ("none", LARGE, 1, 50),
    ("brisbane", SMALL, 1, 5),
]


def run(
    noise: str, instance: tuple[int, int, bool], penalties: str, layers: int, seed: int
) -> dict[str, Any]:
    qubo = rs.encode(rs.baltimore(*instance), **rs.PENALTIES[penalties])
    shots = rs.QAOASampler(noise=noise).sample(qubo.bqm, layers=layers, seed=seed, keep="all")
    whole, final = qubo.decode(shots), shots.record.sample[-1024:]
    table = qubo.decode(final)
    best = int(table["energy"].argmin())
    feasible = bool(table["feasible"][best])
    south = rs.crossings(qubo.problem)["from"].to_numpy() == "MR"
    passing = rs.passing_times(qubo.problem, qubo.times(final)[0][best])[south][0]
    circuit = qaoa_circuit(qubo.bqm, layers).assign_parameters(shots.info["angles"])
    odds = make_backend(None, noise, seed).probability(circuit, optimal_states(qubo))
    return {
        "noise": noise,
        **dict(zip(("trains", "dmax", "disturbed"), instance, strict=True)),
        "qubits": len(qubo.labels),
        "penalties": penalties,
        "layers": layers,
        "seed": seed,
        "circuits": shots.info["circuits"],
        "energy": round(table["energy"][best], 4),
        "feasible": feasible,
        "objective": round(table["objective"][best], 4) if feasible else None,
        "passing": int(passing) if feasible else None,
        "feasible_fraction": float(f"{table['feasible'].mean():.3g}"),
        "optimum_probability": None if odds is None else float(f"{odds[0]:.3g}"),
        "any_optimal": bool((whole["objective"][whole["feasible"]] == least_objective(qubo)).any()),
    }


def main() -> None:
    cells = [
        (noise, instance, penalties, layers, seed)
        for noise, instances, layers, runs in EXPERIMENTS
        for instance, penalties, seed in itertools.product(instances, rs.PENALTIES, range(runs))
    ]
    table = pd.DataFrame([run(*cell) for cell in tqdm(cells, unit="run")])
    with atomic_path(DATA / "qaoa-runs.csv") as path:
        table.astype({"passing": "Int64"}).to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
