"""The exact solver against CP-SAT on lines at capacity, with ten seconds each.

The crowded line is a day of Mexico City's metro with ten trains late; it needs RAILSCHED_DATA.
CP-SAT has both cores, starts from the first-ready plan, and is charged only for its search. On the
first draw it also runs as tuned for Silesia. Compiled code is loaded before the clock starts.

    python benchmarks/crowded.py
"""

from __future__ import annotations

import json
import os
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from _cp_sat import CORES, PORTFOLIO, cp_sat

import railsched as rs

LIMIT = 10.0


def shuttle() -> rs.Problem:
    """Two stations, 30 trains a minute apart and 45 more two minutes apart; the first is late."""
    leaves = 480 + np.r_[0:30, 30:120:2]
    rows = [(f"t{at}", to, at + run) for at in leaves for to, run in (("A", 0), ("B", 5))]
    table = rs.Timetable(pd.DataFrame(rows, columns=["train", "station", "arrival"]))
    return rs.Problem(table, 15, delays={"t480": 5}, headway=2)


def cases() -> Iterator[tuple[str, rs.Problem, list[dict]]]:
    yield "75 trains, 2 stations", shuttle(), [PORTFOLIO]
    folder = Path(os.environ.get("RAILSCHED_DATA", ""))
    listed = folder.resolve().parent / "expected" / "crowded-line.json"
    if not os.environ.get("RAILSCHED_DATA") or not listed.is_file():
        print("No RAILSCHED_DATA: skipping the crowded line.")
        return
    case = json.loads(listed.read_text())
    table = rs.read_gtfs(
        folder / case["source"], case["route"], case["date"], alone=True, vehicles="named"
    )
    problem = rs.Problem(table, case["dmax"], delays=case["delays"], headway=2)
    yield "crowded line", problem, [PORTFOLIO, CORES]
    yield "with dmax 40", problem.replace(dmax=40), [PORTFOLIO]
    yield "with no dmax", problem.replace(dmax=None), []
    for draw in range(1, 5):
        rng = np.random.default_rng(100 + draw)
        late = rng.choice(table.trains, 10, replace=False).tolist()
        delays = dict(zip(late, rng.integers(3, 13, 10).tolist(), strict=True))
        yield f"draw {draw}, dmax 40", problem.replace(delays=delays, dmax=40), []
        yield f"draw {draw}, no dmax", problem.replace(delays=delays, dmax=None), []
    stops = table.to_frame()
    trains = stops.groupby("train")
    short = rs.Timetable(stops[(trains.ngroup() % 3 > 0) | (trains.cumcount() < 12)])
    for dmax in (15, None):
        yield (
            f"short trips, dmax {dmax}",
            rs.Problem(short, dmax, delays=problem.delays, headway=2),
            [],
        )


def row(name: str, solver: str, plan: float, bound: float, seconds: float) -> None:
    gap = 1 - bound / plan
    print(f"{name:22} {solver:18} {plan:8,.0f} {bound:8,.0f} {gap:6.1%} {seconds:8.2f}", flush=True)


def main() -> None:
    rs.solve(shuttle())
    print(f"{'':22} {'solver':18} {'plan':>8} {'bound':>8} {'gap':>6} {'seconds':>8}")
    for name, problem, peers in cases():
        result = rs.solve(problem, time_limit=LIMIT)
        row(name, "exact", result.total_delay, result.bound * problem.dmax, result.runtime)
        for settings in peers:
            start = rs.solve(problem, "first-ready").schedule
            run = cp_sat(problem, LIMIT, settings, start)
            assert run.bound <= result.total_delay, "the two solvers disagree"
            solver = "CP-SAT, cores" if settings is CORES else "CP-SAT, portfolio"
            row("", solver, min(run.best, start.total_delay), run.bound, run.seconds)
    print(f"target: a gap of at most 10% in {LIMIT:g} s")


if __name__ == "__main__":
    main()
