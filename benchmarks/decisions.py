"""The encoding `decisions`, with each sampler and with controls in the sampler's place.

Baltimore's weekday on single track, with three random delays of 5 to 30 minutes, on 20 days that
first-ready does not solve; then Silesia's cases 4 to 9. All get the same rounds and reads. Needs
RAILSCHED_DATA.

    python benchmarks/decisions.py
"""

from __future__ import annotations

import itertools
import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import dimod
import numpy as np
from dwave.samplers import SteepestDescentSampler

import railsched as rs

ROUNDS = 300
SAMPLERS: dict[str, tuple[Any, dict[str, Any]]] = {
    "annealing": ("sa", {}),
    "QAOA, fitted Aria-1 noise": ("qaoa", {"noise": "aria-1-fitted"}),
    "the chip's model": ("chip", {}),
    "random bits": (dimod.RandomSampler(), {}),
    "greedy flips": (SteepestDescentSampler(), {}),
    "enumeration": (dimod.ExactSolver(), {}),
}


def days(feed: Path) -> Iterator[tuple[rs.Problem, int]]:
    """Yield the days on which first-ready misses the optimum, each with that optimum."""
    table, rng = rs.read_gtfs(feed, "11693", "2023-12-06"), np.random.default_rng(2024)
    while True:
        late = rng.choice(table.trains, 3, replace=False).tolist()
        delays = dict(zip(late, rng.integers(5, 31, 3).tolist(), strict=True))
        day = rs.Problem(table, delays=delays, single_track=[("Gilroy Road", "Hunt Valley")])
        best = rs.solve(day)
        assert best.status == "optimal"
        if rs.solve(day, "first-ready").total_delay > best.total_delay:
            yield day, best.total_delay


def decide(problem: rs.Problem, name: str, bits: int) -> rs.Result:
    solver, options = SAMPLERS[name]
    return rs.solve(problem, solver, encoding="decisions", bits=bits, rounds=ROUNDS, **options)


def main() -> None:
    folder = Path(os.environ.get("RAILSCHED_DATA", ""))
    if not (folder / "silesia").is_dir():
        print("No RAILSCHED_DATA: skipping the decisions.")
        return
    cases = list(itertools.islice(days(folder / "gtfs" / "baltimore_2023.zip"), 20))
    print(f"{'Baltimore, 10 bits':28} optimal  slowest day  classical share")
    for name in SAMPLERS:
        results = [decide(day, name, 10) for day, _ in cases]
        hits = sum(r.total_delay == best for r, (_, best) in zip(results, cases, strict=True))
        sampling = sum(r.details["sampling_seconds"] for r in results)
        share = 1 - sampling / sum(r.runtime for r in results)
        slowest = max(r.runtime for r in results)
        print(f"{name:28} {hits:4}/20 {slowest:10.1f} s {share:16.0%}", flush=True)
    print("target: 19 of 20 in 30 s a day, by annealing and by QAOA\n")
    silesia = [rs.read_silesia(folder / "silesia" / f"case{k}.json") for k in range(4, 10)]
    rows = {
        "optimum": [c.optimum for c in silesia],
        "D-Wave's hybrid": [min(c.hybrid) for c in silesia],
    }
    for name in ("annealing", "random bits", "greedy flips"):
        rows[name] = [decide(c.problem, name, 60).objective * c.problem.dmax for c in silesia]
    for name, values in rows.items():
        print(f"{'Silesia, 60 bits: ' + name:36}", *(f"{value:7.2f}" for value in values))


if __name__ == "__main__":
    main()
