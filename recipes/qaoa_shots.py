"""The real gate runs beside simulations at their own angles. Needs RAILSCHED_DATA.

``qaoa-hardware`` has a row per run. ``qaoa-fidelity`` has what each run on Aria-1 would score
under a range of two-qubit errors, and ``qaoa-hardware-energies`` has histograms of the shots.
Takes about a minute.
"""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from qiskit.quantum_info import Statevector

import railsched as rs
from railsched.encoders.circuits import gate_counts, qaoa_circuit
from railsched.io.bundled import DATA
from railsched.io.sources.qaoa import GateRun, read_gate_runs
from railsched.model.arrays import Floats
from railsched.samplers.gates.backends import make_backend

ERRORS = (0, 0.005, 0.01, 0.015, 0.02, 0.03, 0.0425)
SHOTS = 16_384
BINS = 16
NAMES = {penalties["p_sum"]: name for name, penalties in rs.PENALTIES.items()}


class Scored:
    """A run, and the means to score any law over its bit strings; string k has the bits of k."""

    def __init__(self, run: GateRun) -> None:
        self.run, n = run, len(run.qubo.labels)
        self.states = run.qubo.decode((np.arange(2**n)[:, None] >> np.arange(n) & 1).astype("i1"))
        self.circuit = qaoa_circuit(run.qubo.bqm, run.settings["layers"])
        self.circuit.assign_parameters(run.angles, inplace=True)
        self.ideal = Statevector(self.circuit.remove_final_measurements(False)).probabilities()
        self.uniform = np.full(2**n, 0.5**n)
        self.hardware = self.law(run.samples.record.sample, run.samples.record.num_occurrences)

    def law(self, bits: Any, counts: Any = None) -> Floats:
        seen = np.bincount(bits @ (1 << np.arange(bits.shape[1])), counts, len(self.ideal))
        return seen / seen.sum()

    def simulated(self, noise: str | float) -> Floats:
        return self.law(make_backend(None, noise, seed=0).run(self.circuit, SHOTS))

    def fidelity(self, law: Floats, shots: int) -> tuple[float, float]:
        """The linear cross-entropy score, 1 for the ideal and 0 for random bits, and its error."""
        contrast = len(law) * self.ideal @ self.ideal - 1
        if contrast < 0.05:
            return np.nan, np.nan
        score = (len(law) * self.ideal - 1) / contrast
        return law @ score, np.sqrt(law @ (score - law @ score) ** 2 / shots)

    def summary(self) -> dict[str, Any]:
        run, states, energy = self.run, self.states, self.states["energy"].to_numpy()
        shots = int(run.samples.record.num_occurrences.sum())
        fidelity, error = self.fidelity(self.hardware, shots)
        best = states[self.hardware > 0]["energy"].idxmin()
        optimal = states["feasible"] & (states["objective"] == energy[states["feasible"]].min())
        return {
            **{name: run.settings[name] for name in ("device", "trains", "dmax", "layers")},
            "penalties": NAMES[run.qubo.p_sum],
            "qubits": len(run.qubo.labels),
            "two_qubit_gates": gate_counts(self.circuit)[1],
            "shots": shots,
            "circuits": run.circuits,
            "hours": round(run.seconds / 3600, 1),
            "largest_angle": round(max(map(abs, run.angles)), 1),
            "distinct": len(run.samples),
            "mean_energy": self.hardware @ energy,
            "ideal_mean_energy": self.ideal @ energy,
            "uniform_mean_energy": self.uniform @ energy,
            "fidelity": fidelity,
            "fidelity_error": error,
            "ones": np.average(
                run.samples.record.sample.mean(1), None, run.samples.record.num_occurrences
            ),
            "feasible_shots": round(shots * self.hardware[states["feasible"]].sum()),
            "optimal_shots": round(shots * self.hardware[optimal].sum()),
            "best_energy": energy[best],
            "best_feasible": states["feasible"][best],
            "lowest_energy": abs(round(min(run.lowest_energy, energy[best]), 6)),
        }

    def fidelities(self) -> pd.DataFrame:
        laws = map(self.simulated, ERRORS)
        rows = [(self.fidelity(law, SHOTS)[0], law @ self.states["energy"]) for law in laws]
        return pd.DataFrame(rows, columns=["fidelity", "mean_energy"]).assign(error=ERRORS)

    def histograms(self) -> pd.DataFrame:
        """Shares of shots in equal bins up to twice the mean of random bits; the last takes all."""
        energy = self.states["energy"].to_numpy()
        width = 2 * energy.mean() / BINS
        bins = np.minimum(energy // width, BINS - 1).astype(int)
        laws = {"hardware": self.hardware, "ideal": self.ideal, "uniform": self.uniform}
        if self.run.settings["device"] == "aria-1":
            laws |= {"fitted": self.simulated("aria-1-fitted"), "listed": self.simulated("aria-1")}
        else:
            laws["listed"] = self.simulated("brisbane")
        shares = {name: np.bincount(bins, law, BINS) for name, law in laws.items()}
        return pd.DataFrame({"energy": (np.arange(BINS) + 0.5) * width, **shares})


def tables(source: Path | None = None) -> dict[str, pd.DataFrame]:
    runs, fidelities, histograms = [], [], []
    for number, scored in enumerate(map(Scored, read_gate_runs(source))):
        device = scored.run.settings["device"]
        listed = scored.fidelity(scored.simulated(device), SHOTS)[0]
        runs.append({"run": number, **scored.summary(), "listed_fidelity": listed})
        histograms.append(scored.histograms().assign(run=number))
        if device == "aria-1":
            fidelities.append(scored.fidelities().assign(run=number))
    columns = ["run", "energy", "hardware", "ideal", "fitted", "listed", "uniform"]
    return {
        "qaoa-hardware": pd.DataFrame(runs),
        "qaoa-fidelity": pd.concat(fidelities)[["run", "error", "fidelity", "mean_energy"]],
        "qaoa-hardware-energies": pd.concat(histograms)[columns],
    }


if __name__ == "__main__":
    for name, table in tables().items():
        table.round(4).to_csv(DATA / f"{name}.csv", index=False, lineterminator="\n")
        print(f"data/{name}.csv: {len(table):,} rows")
