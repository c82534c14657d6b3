"""The recorded D-Wave runs, repaired: data/annealer-repair.csv. Needs RAILSCHED_DATA."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import dimod
import numpy as np
import pandas as pd
from annealer import in_the_book
from dwave.samplers import SteepestDescentSampler

import railsched as rs
from railsched.io.bundled import DATA

RANDOM_SHOTS = 5000


def rows() -> Iterator[dict[str, Any]]:
    """Yield the shares of each run's shots and of random bits, as they came and as treated."""
    for number, run in enumerate(filter(in_the_book, rs.read_annealer_runs())):
        qubo, least = run.qubo, rs.solve(run.qubo.problem).total_delay
        bits = np.random.default_rng(number).integers(2, size=(RANDOM_SHOTS, len(qubo.labels)))
        random = dimod.SampleSet.from_samples_bqm((bits, qubo.labels), qubo.bqm)
        for source, shots in (("hardware", run.samples), ("random", random)):
            lowered = SteepestDescentSampler().sample(qubo.bqm, initial_states=shots)
            tables = {
                "none": qubo.decode(shots),
                "descent": qubo.decode(lowered),
                "repair": rs.repair(qubo, shots),
            }
            for treatment, table in tables.items():
                marks = table["feasible"], table["feasible"] & (table["total_delay"] == least)
                feasible, optimal = (
                    np.average(mark, weights=shots.record.num_occurrences) for mark in marks
                )
                about = {"run": number, "source": source, "treatment": treatment}
                yield about | {"feasible": feasible, "optimal": optimal}


if __name__ == "__main__":
    pd.DataFrame(rows()).round(4).to_csv(DATA / "annealer-repair.csv", index=False)
