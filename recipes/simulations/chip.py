"""How the chip model answers to its temperature, on each recorded QUBO: data/chip-response.csv.

The table also has simulated annealing, with a sweep for each of the chip's microseconds.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import dimod
import numpy as np
import pandas as pd
from dwave.samplers import SimulatedAnnealingSampler

import railsched as rs
from railsched.io.bundled import DATA

SETTINGS = ["trains", "disturbed", "dmax", "p_sum", "p_pair"]
TEMPERATURES = np.geomspace(0.1, 0.6, 13).round(4)


def shares(qubo: rs.Qubo, shots: dimod.SampleSet, optimum: float) -> dict[str, float]:
    """Return what a run is judged by."""
    table = qubo.decode(shots)
    optimal = table["feasible"] & np.isclose(table["objective"], optimum, atol=1e-3)
    found = table["feasible"], optimal, table["energy"]
    return dict(zip(("feasible", "optimal", "energy"), map(np.mean, found), strict=True))


def rows() -> Iterator[dict[str, Any]]:
    """Yield a row for each QUBO and each temperature or number of sweeps."""
    for run in rs.dataset("annealer-runs").drop_duplicates(SETTINGS).itertuples():
        problem = rs.baltimore(run.trains, run.dmax, run.disturbed)
        qubo = rs.encode(problem, run.p_sum, run.p_pair)
        about = {name: getattr(run, name) for name in SETTINGS}
        about["couplers"] = 2 * qubo.bqm.num_interactions / qubo.bqm.num_variables
        for heat in TEMPERATURES:
            model = rs.ChipModel(heat, cooling=0, chains=0)
            shots = model.sample(qubo.bqm, num_reads=2000, seed=1)
            yield about | {"sampler": "chip", "setting": heat} | shares(qubo, shots, run.optimum)
        for sweeps in (10, 1000):
            shots = SimulatedAnnealingSampler().sample(
                qubo.bqm, num_reads=400, num_sweeps=sweeps, seed=1
            )
            yield about | {"sampler": "sa", "setting": sweeps} | shares(qubo, shots, run.optimum)


if __name__ == "__main__":
    pd.DataFrame(rows()).round(4).to_csv(DATA / "chip-response.csv", index=False)
