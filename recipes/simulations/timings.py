"""Time every local solver to the optimum, from two trains to a weekday: data/timings.csv.

A *try* starts from a fresh problem, so it includes compiling the rules, and any encoding and
decoding. A sampler's reads per try are first raised until a try succeeds or grows long; only later
tries count. ``seconds`` is the mean CPU time of a try, over all threads, and ``tts`` the time for a
99% chance of the optimum, empty if no try reached it. A row with no tries was too large for its
solver. The stock samplers get their settings from data/encoding-tuning.csv and their embeddings for
nothing. Where annealing or tabu search misses, it tries again with longer runs and larger
penalties, and only the best setting is charged. Takes some six minutes.
"""

from __future__ import annotations

import itertools
import os
import platform
import re
import resource
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd
from tqdm import tqdm

import railsched as rs
from railsched.analysis.tts import time_to_solution
from railsched.devices.embedding import find_embedding
from railsched.encoders.encodings import ENCODINGS
from railsched.io.bundled import DATA
from railsched.storage.atomic import atomic_path
from recipes.simulations.encoding_trials import SWEEPS as TUNED_SWEEPS
from recipes.simulations.encoding_trials import contender

UNENCODED = ("exact", "ilp", "cbc", "first-ready", "anneal")
# `EventAnnealer` samples the one-hot QUBO, but moves whole trains and so is no stock sampler.
EVENTS = ("events", "one-hot by events")
SWEEPS = TUNED_SWEEPS | {"sqa-pegasus": 50}
# Factors for the penalties and for the length of a run, tried in turn until one finds the optimum.
LADDER = ((1, 1), (1, 10), (2, 10), (2, 100))
# In one-hot variables. Tabu search holds a dense matrix, and QAOA is simulated.
MOST_VARIABLES = {"qaoa": 18, "sa-pegasus": 196, "sqa-pegasus": 196, "tabu": 1000}
SECONDS_PER_CELL, LONGEST_TRY, ENOUGH_HITS, TIME_LIMIT = 1.5, 0.1, 20, 15

#: From a seed and a number of reads to the total delay of the best plan, if there is one.
Try = Callable[[int, int], float | None]


def problems() -> Iterator[tuple[str, rs.Problem]]:
    yield "2 trains, dmax 2", rs.baltimore(2, 2, True)
    for trains in (2, 4, 8, 12):
        yield f"{trains} trains", rs.baltimore(trains, 6, True)
    lines = {f"metro, {trains} trains": rs.metro(trains) for trains in (10, 40, 150)}
    for name, line in {**lines, "Light RailLink weekday": rs.light_raillink()}.items():
        yield name, rs.Problem(line, 6, delays=dict.fromkeys(line.trains[1::15], 5))


def clock() -> float:
    """Return the CPU time so far, with that of finished child processes such as CBC."""
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


def named(problem: rs.Problem, solver: str, encoding: str) -> Try:
    options: dict[str, Any] = {"time_limit": TIME_LIMIT} if solver in UNENCODED[:3] else {}
    options |= {"encoding": encoding} if encoding else {}

    def attempt(seed: int, reads: int) -> float | None:
        own = {"reads": reads} if solver == "anneal" else {}
        return rs.solve(problem.replace(), solver, seed=seed, **options, **own).total_delay

    return attempt


def events(problem: rs.Problem) -> Try:
    safe = rs.encode(problem, order=False)

    def attempt(seed: int, reads: int) -> float | None:
        qubo = rs.encode(problem.replace(), safe.p_sum, safe.p_pair)
        return least_delay(qubo, rs.EventAnnealer().sample(qubo.bqm, num_reads=reads, seed=seed))

    return attempt


def least_delay(qubo: rs.Qubo, shots: Any) -> float | None:
    found = qubo.decode(shots)
    return min(found["total_delay"][found["feasible"]], default=None)


def settings(solver: str, encoding: str) -> list[dict[str, Any]]:
    """Return the tuning's best setting with safe penalties, and its best of all if that differs."""
    name = "sa-pegasus" if solver.endswith("-pegasus") else solver
    tuning = rs.dataset("encoding-tuning")
    own = tuning[(tuning["solver"] == name) & (tuning["encoding"] == encoding)]
    return own[own["most_optimal"] | (own.index == own["optimal"].idxmax())].to_dict("records")


def stock(problem: rs.Problem, solver: str, tuned: dict[str, Any], higher: int, longer: int) -> Try:
    embedded = solver.endswith("-pegasus")
    # Penalties must keep up with the cost of holding a train: 2 / 6 a minute in the tuning.
    table = problem.timetable
    stops = pd.Series(problem.constraints.counted[: len(table)]).groupby(table.train).sum().max()
    scale = higher * 3 * stops / problem.dmax
    model = (tuned["p_sum"] * scale, tuned["p_pair"] * scale, tuned["encoding"])
    qubo = rs.encode(problem, *model)
    chains = find_embedding(qubo.bqm, "pegasus", seed=0) if embedded else None
    # The tuned temperatures suit simulated annealing on problems of the tuning's kind.
    cooling = tuned["cooling"] if "sqa" not in solver and stops <= 2 else "default"
    setting = (SWEEPS[solver] * longer, tuned["chain"], cooling, chains)
    sampler, options = contender(solver, qubo, *setting)

    def attempt(seed: int, reads: int) -> float | None:
        fresh = rs.encode(problem.replace(), *model)
        return least_delay(fresh, sampler.sample(fresh.bqm, num_reads=reads, seed=seed, **options))

    return attempt


def measure(attempt: Try, optimum: int, samples: bool) -> dict[str, Any]:
    seeds, reads = itertools.count(), 1

    def timed() -> tuple[float, float]:
        start = clock()
        delay = attempt(next(seeds), reads)
        return float("nan") if delay is None else delay - optimum, clock() - start

    while samples:
        excess, seconds = timed()
        if excess == 0 or seconds > LONGEST_TRY or reads == 256:
            break
        reads *= 4
    tries, hits, deadline = [], 0, clock() + SECONDS_PER_CELL
    while not tries or (hits < ENOUGH_HITS and clock() < deadline):
        tries.append(timed())
        hits += tries[-1][0] == 0
    found = pd.DataFrame(tries, columns=["excess", "seconds"])
    seconds = found["seconds"].mean()
    return {
        "reads": reads if samples else None,
        "tries": len(tries),
        "hits": hits,
        "least_excess": found["excess"].min(),
        "seconds": seconds,
        "tts": time_to_solution(hits / len(tries), seconds) if hits else None,
    }


def cell(problem: rs.Problem, solver: str, encoding: str) -> dict[str, Any]:
    best = rs.solve(problem)
    if best.status != "optimal":
        raise RuntimeError(f"no proven optimum for {problem!r}")
    if solver == EVENTS[0]:
        return measure(events(problem), best.total_delay, True)
    if solver not in SWEEPS:
        return measure(named(problem, solver, encoding), best.total_delay, solver == "anneal")
    rows = []
    for tuned in settings(solver, encoding):
        for higher, longer in LADDER if solver in ("sa", "tabu") else LADDER[:1]:
            row = measure(stock(problem, solver, tuned, higher, longer), best.total_delay, True)
            if row["hits"] or row["seconds"] > SECONDS_PER_CELL / 2:
                break
        rows.append(row | {"sweeps": SWEEPS[solver] * longer})
    return min(rows, key=lambda row: row["tts"] or float("inf"))


def machine() -> str:
    about = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", about.read_text()) if about.exists() else None
    processor = named[1] if named else platform.processor() or platform.machine()
    return f"{processor}; {os.cpu_count()} cores; Python {platform.python_version()}"


def series() -> list[tuple[str, str]]:
    encoded = itertools.product([*SWEEPS, "qaoa"], ENCODINGS)
    return [*((solver, "") for solver in UNENCODED), EVENTS, *encoded]


def main() -> None:
    # Imports and compiled kernels are paid for once per session, so they are not timed.
    for solver in dict(series()):
        method = rs.EventAnnealer() if solver == EVENTS[0] else solver
        rs.solve(rs.baltimore(2, 2, True), method, **({"reads": 1} if solver in SWEEPS else {}))
    rows = []
    for (name, problem), (solver, encoding) in tqdm(list(itertools.product(problems(), series()))):
        variables = len(problem.timetable) * (problem.dmax + 1)
        fits = variables <= MOST_VARIABLES.get(solver, variables)
        figures = cell(problem, solver, encoding) if fits else {"tries": 0, "hits": 0}
        row = {"problem": name, "variables": variables, "solver": solver, "encoding": encoding}
        rows.append(row | figures)
    table = pd.DataFrame(rows).astype(dict.fromkeys(["reads", "least_excess", "sweeps"], "Int64"))
    with atomic_path(DATA / "timings.csv") as path:
        table = table.assign(machine=machine())
        table.to_csv(path, index=False, float_format="%.3g", lineterminator="\n")


if __name__ == "__main__":
    main()
