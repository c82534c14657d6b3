"""The exact solver against big-M on HiGHS and against CP-SAT, and on ten times the work.

The peer gets the same pruned pairs, the tightest big-M that each pair's windows allow, and stops
at a gap below one minute. It runs with whole and with continuous times and the better run counts.
Only its time inside HiGHS is charged, while ours includes compiling the rules. Ours is the
median of five runs, so it leaves out the loading of compiled code.
CP-SAT has its default portfolio on both cores, and is charged only for its search.

    python benchmarks/exact.py [SECONDS]     # the peer's time limit, 10 by default
"""

from __future__ import annotations

import gc
import json
import os
import resource
import statistics
import sys
import time
import tracemalloc
from pathlib import Path

import numpy as np
import pandas as pd
import pulp
from _cp_sat import PORTFOLIO, cp_sat
from _textbook import peer

import railsched as rs


def ours(problem: rs.Problem, repeats: int = 5) -> tuple[rs.Result, float]:
    """Return the result and the median seconds, compiling the rules afresh each time."""
    # The peer leaves much garbage, which is not ours to collect.
    gc.collect()
    results = [rs.solve(problem.replace()) for _ in range(repeats)]
    assert results[0].status == "optimal", results[0]
    return results[0], statistics.median(result.runtime for result in results)


def compare(name: str, problem: rs.Problem, limit: float, target: int) -> None:
    result, seconds = ours(problem)
    print(f"{name}: {problem.timetable!r}")
    print(f"  exact: total delay {result.total_delay:,} min, proven in {seconds:.3f} s")
    taken, proven = [], False
    for kind in (pulp.LpInteger, pulp.LpContinuous):
        spent, best, bound = peer(problem, kind, limit)
        print(f"  big-M, {kind.lower()} times: {best:,.0f}, bound {bound:,.0f}, {spent:.2f} s")
        assert bound - 0.01 <= result.total_delay <= best + 0.01, "the two solvers disagree"
        taken.append(min(spent, limit))
        proven |= best - bound < 1
    ratio = f"{'' if proven else 'more than '}{min(taken) / seconds:,.0f}"
    print(f"  ratio: {ratio} times sooner (target {target})")
    run = cp_sat(problem, limit, PORTFOLIO)
    least = "" if run.bound > run.best - 1 else "more than "
    print(f"  CP-SAT: {run.best:,.0f}, bound {run.bound:,.0f}, {run.seconds:.2f} s")
    print(f"  ratio: {least}{run.seconds / seconds:.0f} times sooner")


def repeated(problem: rs.Problem, days: int) -> rs.Problem:
    """Return the same day, with its delays, several times over."""
    day = problem.timetable.to_frame()
    clocks = day.columns.intersection(["arrival", "departure"])
    stops = pd.concat(
        day.assign(train=day["train"] + f"/{k}", **{c: day[c] + 1440 * k for c in clocks})
        for k in range(days)
    )
    late = {f"{t}/{k}": minutes for t, minutes in problem.delays.items() for k in range(days)}
    return problem.replace(timetable=rs.Timetable(stops), delays=late)


def tenfold(name: str, problem: rs.Problem) -> None:
    figures = []
    for case in (problem, repeated(problem, 10)):
        result, seconds = ours(case)
        tracemalloc.start()
        rs.solve(case.replace())
        figures.append((result.total_delay, seconds, tracemalloc.get_traced_memory()[1] / 1e6))
        tracemalloc.stop()
    (one, fast, small), (ten, slow, large) = figures
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak /= 1e6 if sys.platform == "darwin" else 1e3
    print(f"{name} and ten of them: total delay {one:,} and {ten:,} min")
    print(f"  time: {fast:.3f} s and {slow:.3f} s, ratio {slow / fast:.1f}")
    print(f"  arrays: {small:.0f} MB and {large:.0f} MB, ratio {large / small:.1f}")
    print(f"  the whole process has peaked at {peak:.0f} MB (target 1,000)")


def disturbed(timetable: rs.Timetable) -> rs.Problem:
    """Make ten trains 3 to 12 minutes late."""
    rng = np.random.default_rng(1)
    trains = rng.choice(timetable.trains, 10, replace=False).tolist()
    return rs.Problem(timetable, 15, delays=dict(zip(trains, range(3, 13), strict=True)))


def cases() -> list[tuple[str, rs.Problem, int]]:
    """Return a weekday, a metro and single-track days, each with the ratio to reach."""
    folder = Path(os.environ.get("RAILSCHED_DATA", ""))
    listed = folder.resolve().parent / "expected" / "lines.json"
    if not os.environ.get("RAILSCHED_DATA") or not listed.is_file():
        print(
            "No RAILSCHED_DATA: skipping the published feed and metro-150.csv for generated lines."
        )
        return [
            ("Generated Light RailLink", disturbed(rs.light_raillink()), 10),
            ("Generated metro", disturbed(rs.metro()), 20),
            ("Generated single track", disturbed(rs.light_raillink(single_track=True)), 20),
        ]
    lines = json.loads(listed.read_text())
    day, metro = lines["gtfs/baltimore_2023.zip"], lines["metro-150.csv"]
    feed = rs.read_gtfs(folder / "gtfs/baltimore_2023.zip", day["route"], day["date"])
    table = rs.read_timetable(folder / "metro-150.csv")
    found = [
        ("Baltimore weekday", rs.Problem(feed, day["dmax"], delays=day["delays"]), 10),
        ("metro-150.csv", rs.Problem(table, metro["dmax"], delays=metro["delays"]), 20),
    ]
    for k, case in enumerate(json.loads(listed.with_name("single-track.json").read_text())[:2], 1):
        given = {name: case[name] for name in ("dmax", "delays", "single_track")}
        found.append((f"Baltimore single track {k}", rs.Problem(feed, **given), 20))
    return found


def main() -> None:
    began = time.perf_counter()
    limit = float(sys.argv[1]) if len(sys.argv) > 1 else 10.0
    found = cases()
    # First, so that the peak of memory is not the peer's.
    for name, problem, _ in (found[0], found[-1]):
        tenfold(name, problem)
    for name, problem, target in found:
        compare(name, problem, limit, target)
    print(f"Done in {time.perf_counter() - began:.0f} s.")


if __name__ == "__main__":
    main()
