"""Figures from the recorded D-Wave runs: data/annealer-*.csv. Needs RAILSCHED_DATA."""

from __future__ import annotations

from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd

import railsched as rs
from railsched.io.bundled import DATA
from railsched.io.sources.annealer import AnnealerRun

# The runs whose energies the book draws, as (trains, dmax); all of them disturbed.
DRAWN = [(2, 2), (8, 6)]


def in_the_book(run: AnnealerRun) -> bool:
    """Tell the 104 runs that the chapters discuss from the others in a full clone."""
    trains, dmax = run.settings["trains"], run.settings["dmax"]
    return run.settings["anneal_us"] in (10, 1000) and (dmax == 2 or (dmax == 6 and trains <= 8))


def summary(run: AnnealerRun, table: pd.DataFrame) -> pd.DataFrame:
    """Count a run's shots of each kind, and add up its times."""
    shots, feasible = table["num_occurrences"], table["feasible"]
    optimum, unbroken = rs.solve(run.qubo.problem), table["chain_break_fraction"] == 0
    by_job = (shots * feasible).groupby(table["job"]).sum() / shots.groupby(table["job"]).sum()
    row = {
        "variables": len(run.qubo.labels),
        "shots": shots.sum(),
        "no_penalty": shots[table["no_penalty"]].sum(),
        "feasible": shots[feasible].sum(),
        "feasible_error": by_job.sem(),
        "feasible_relaxed": shots[table["relaxed"]].sum(),
        "optimal": shots[feasible & (table["total_delay"] == optimum.total_delay)].sum(),
        "best": table["objective"][feasible].min(),
        "optimum": optimum.objective,
        "mean_energy": np.average(table["energy"], weights=shots),
        "unbroken": shots[unbroken].sum(),
        "feasible_unbroken": shots[feasible & unbroken].sum(),
        "one_hot_broken": shots[table["broken"] == "one-hot"].sum(),
        "jobs": len(run.timing),
        "qpu_access_s": run.timing["qpu_access_time"].sum() / 1e6,
        "readout_us": run.timing["qpu_readout_time_per_sample"].mean(),
    }
    return pd.DataFrame([row]).round(4)


def passing(run: AnnealerRun, table: pd.DataFrame) -> pd.DataFrame:
    """Count passing times by direction, over the feasible shots and over the relaxed ones."""
    problem, kept = run.qubo.problem, table[table["relaxed"]]
    minutes = rs.passing_times(problem, run.qubo.times(run.samples)[0][kept.index])
    direction = np.where(rs.crossings(problem)["from"] == "CS", "north", "south")
    shots = np.repeat(kept["num_occurrences"].to_numpy(), len(direction))
    trips = {
        "direction": np.tile(direction, len(kept)),
        "minutes": minutes.ravel(),
        "strict": shots * np.repeat(kept["feasible"].to_numpy(), len(direction)),
        "relaxed": shots,
    }
    return pd.DataFrame(trips).groupby(["direction", "minutes"], as_index=False).sum()


def histogram(table: pd.DataFrame, columns: list[str]) -> pd.DataFrame:
    """Count shots by the values of some columns."""
    return table.groupby(columns, as_index=False).agg(shots=("num_occurrences", "sum"))


def tables(source: Path | None = None) -> dict[str, pd.DataFrame]:
    """Compute every table. The column ``run`` is a row's number in ``annealer-runs``."""
    parts = defaultdict(list)
    for number, run in enumerate(filter(in_the_book, rs.read_annealer_runs(source))):
        table, settings = run.qubo.decode(run.samples), run.settings
        made = {
            "runs": pd.DataFrame([settings]).join(summary(run, table)),
            "passing": passing(run, table),
            "objectives": histogram(table[table["feasible"]], ["total_delay"]).astype(int),
        }
        if settings["disturbed"] and (settings["trains"], settings["dmax"]) in DRAWN:
            # Small problems keep their exact energies; the others are rounded down to whole units.
            step = 0.5 if settings["trains"] == 2 else 1
            binned = table.assign(energy=(table["energy"] + 1e-9) // step * step)
            made["energies"] = histogram(binned, ["energy", "feasible"])
        for name, frame in made.items():
            frame.insert(0, "run", number)
            parts[f"annealer-{name}"].append(frame)
    return {name: pd.concat(frames, ignore_index=True) for name, frames in parts.items()}


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(DATA / f"{name}.csv", index=False)
        print(f"data/{name}.csv: {len(table):,} rows")
