"""Give each sampler the annealer's problem and its time: data/sampler-contest.csv.

The problem is the largest one recorded: eight disturbed trains, dmax 6, overlapping penalties.
A direct sampler first tries its settings on other seeds, and then gets as much CPU time as the
chip spent on its best run. The embedded ones are compared per shot, and get longer. A row counts
the shots with one total delay, which is blank for infeasible shots. Takes two minutes of CPU.
"""

from __future__ import annotations

import time
from typing import Any

import numpy as np
import pandas as pd
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

import railsched as rs
from railsched.io.bundled import DATA
from railsched.storage.atomic import atomic_path

PILOT_SECONDS, EMBEDDED_SECONDS = 1, 20
Options = dict[str, Any]


def draw(sampler: Any, qubo: rs.Qubo, options: Options, seconds: float, seed: int) -> pd.Series:
    """Return the total delay of each shot that fits in the time, NaN if it is infeasible."""
    batches, spent, reads = [], 0.0, 1
    while reads:
        start = time.process_time()
        shots = sampler.sample(qubo.bqm, num_reads=reads, seed=seed + len(batches), **options)
        spent += time.process_time() - start
        table = qubo.decode(shots)
        batches.append(table["total_delay"].where(table["feasible"]).repeat(table.num_occurrences))
        done = sum(map(len, batches))
        reads = int(min(3 * done, max(seconds - spent, 0) * done / spent))
    return pd.concat(batches, ignore_index=True)


def score(delays: pd.Series) -> tuple[float, int]:
    """Rank a pilot by the mean best plan of its fifths, and then by how often it hits its best."""
    fifths = np.array_split(delays.fillna(200).to_numpy(), min(5, len(delays)))
    return float(np.mean([part.min() for part in fifths])), -int((delays == delays.min()).sum())


def direct(problem: rs.Problem) -> dict[str, tuple[Any, rs.Qubo, list[Options]]]:
    one_hot, walls = rs.encode(problem, 4, 2), rs.encode(problem, 4, 2, "domain-wall")
    cooling = [
        {"num_sweeps": sweeps, "beta_range": betas}
        for sweeps in (30, 100, 1000, 10_000)
        for betas in (None, (1, 3), (1, 30))
    ]
    tabu = {"timeout": None, "num_restarts": 0, "lower_bound_z": 0}
    unheld = {"initial_states": one_hot.state(rs.Schedule(problem))}
    unheld |= {"initial_states_generator": "tile"}
    warm = [
        {"num_sweeps": sweeps, "beta_range": (beta, 30), **unheld}
        for sweeps in (3, 10, 100)
        for beta in (2, 4)
    ]
    return {
        "simulated annealing": (SimulatedAnnealingSampler(), one_hot, cooling),
        "simulated annealing, warm start": (SimulatedAnnealingSampler(), one_hot, warm),
        "simulated quantum annealing": (
            rs.SimulatedQuantumAnnealer(),
            one_hot,
            [{"num_sweeps": sweeps, "beta": beta} for sweeps in (100, 1000) for beta in (8, 32)],
        ),
        "tabu search": (
            TabuSampler(),
            one_hot,
            [{**tabu, "coefficient_z_first": moves} for moves in (100, 300, 1000)],
        ),
        "EventAnnealer": (rs.EventAnnealer(), one_hot, [{"num_sweeps": n} for n in (2, 5, 20)]),
        "simulated annealing, domain walls": (SimulatedAnnealingSampler(), walls, cooling[:6]),
    }


def embedded(qubo: rs.Qubo) -> dict[str, tuple[Any, Options]]:
    chains = rs.find_embedding(qubo.bqm, seed=1)
    thermal = rs.EmbeddedSampler(embedding=chains)
    quantum = rs.EmbeddedSampler(rs.SimulatedQuantumAnnealer(), embedding=chains)
    tuned = {"num_sweeps": 4000, "chain_strength": 5.5, "beta_range": (0.4, 1.5)}
    return {
        "annealing": (thermal, {"num_sweeps": 1000}),
        "annealing, tuned": (thermal, tuned),
        "quantum annealing": (quantum, {"num_sweeps": 100}),
        "quantum annealing, weaker chains": (quantum, {"num_sweeps": 100, "chain_strength": 5.5}),
    }


def rows(name: str, options: Options, seconds: float, delays: pd.Series) -> pd.DataFrame:
    named = {key: value for key, value in options.items() if not key.startswith("initial")}
    settings = "; ".join(f"{key} {value}" for key, value in named.items() if value)
    counts = delays.value_counts(dropna=False).sort_index()
    table = counts.rename_axis("total_delay").reset_index(name="shots").convert_dtypes()
    return table.assign(sampler=name, settings=settings, seconds=round(seconds, 2))


def main() -> None:
    problem = rs.baltimore(8, dmax=6, disturbed=True)
    runs = rs.dataset("annealer-runs").query("trains == 8 and dmax == 6 and disturbed")
    seconds = float(runs.loc[runs["feasible"].idxmax(), "qpu_access_s"])
    tables = []
    for name, (sampler, qubo, settings) in direct(problem).items():
        # The first call may compile.
        sampler.sample(qubo.bqm, num_reads=1, seed=0, **settings[0])
        best = min(settings, key=lambda o: score(draw(sampler, qubo, o, PILOT_SECONDS, 1000)))
        delays = draw(sampler, qubo, best, seconds, 1)
        tables.append(rows(name, best, seconds, delays).assign(embedded=False))
    qubo = rs.encode(problem, 4, 2)
    for name, (sampler, options) in embedded(qubo).items():
        delays = draw(sampler, qubo, options, EMBEDDED_SECONDS, 1)
        tables.append(rows(name, options, EMBEDDED_SECONDS, delays).assign(embedded=True))
    columns = ["sampler", "embedded", "settings", "seconds", "total_delay", "shots"]
    with atomic_path(DATA / "sampler-contest.csv") as path:
        pd.concat(tables)[columns].to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
