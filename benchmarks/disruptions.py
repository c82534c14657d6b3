"""The exact solver with no options against tuned CP-SAT: late trains on real lines, and closures.

Ours is charged for compiling the rules and checking the plan, and proves its plan among all plans.
CP-SAT is charged only for its search, gets windows just wide enough for the best plan, and runs
with both of its tunings, of which the quicker counts. Needs RAILSCHED_DATA.

    python benchmarks/disruptions.py
"""

from __future__ import annotations

import json
import os
import resource
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from _cp_sat import CORES, PORTFOLIO, cp_sat

import railsched as rs

LIMIT, DRAWS = 10.0, 10
DOWNTOWN = "Camden Station", "North Avenue"
LINES = {
    "Baltimore": ("baltimore_2023.zip", "2023-12-06"),
    "Caltrain": ("caltrain_2023.zip", "2023-11-07"),
    "Metra": ("metra_2023.zip", "2024-01-17"),
    "TriMet": ("trimet_2021.zip", "2021-11-03"),
}


def late_trains(folder: Path) -> Iterator[tuple[str, list[rs.Problem]]]:
    """Yield draws of one to three delays of 5 to 60 minutes on each line's railway."""
    routes = json.loads((folder.parent / "expected" / "lines.json").read_text())
    rng = np.random.default_rng(0)
    for name, (feed, date) in LINES.items():
        table = rs.read_gtfs(folder / "gtfs" / feed, routes[f"gtfs/{feed}"]["route"], date)
        draws = (rng.choice(table.trains, rng.integers(1, 4), replace=False) for _ in range(DRAWS))
        delays = [{str(train): int(rng.integers(5, 61)) for train in late} for late in draws]
        yield name, [rs.Problem(table, delays=own) for own in delays]


def closures(folder: Path) -> Iterator[tuple[str, list[rs.Problem]]]:
    """Yield the listed closures and short turn."""
    for case in json.loads((folder.parent / "expected" / "closures.json").read_text()):
        path, kinds = folder / case["source"], [k for k in ("closed", "one_track") if k in case]
        problem = rs.Problem(
            rs.read_gtfs(path, case["route"], case["date"])
            if "route" in case
            else rs.read_timetable(path),
            closures=[rs.Closure(*case[kind], one_track=kind == "one_track") for kind in kinds],
            single_track=case.get("single_track"),
            delays=case.get("delays", {}),
        )
        words = [*kinds, *(key for key in ("single_track", "delays", "turn") if key in case)]
        problem = problem.short_turn(*case["turn"]) if "turn" in case else problem
        yield f"{path.stem}: {', '.join(words)}", [problem]


def hard_closures(folder: Path) -> Iterator[rs.Problem]:
    """Yield closures at other places and hours, which ten seconds do not prove."""
    metro = rs.read_timetable(folder / "metro-150.csv")
    feed, date = LINES["Baltimore"]
    for table, *closure in (
        (metro, "S03", "S04", "07:40", "08:05", True),
        (metro, "S09", "S11", "08:30", "08:50", True),
        (rs.metro(120, 10, interval=4, running=2), "S04", "S06", "07:45", "08:30", True),
        (metro, "S06", "S07", "08:00", "08:45", False),
        (metro, "S06", "S07", "08:00", "09:00", True),
        (rs.read_gtfs(folder / "gtfs" / feed, "11693", date), *DOWNTOWN, "07:00", "10:00", True),
    ):
        yield rs.Problem(table, closures=[rs.Closure(*closure)])


def drawn_closures(folder: Path) -> Iterator[rs.Problem]:
    """Yield one-track working on the metro: over one or two sections, for 15 to 60 minutes."""
    metro, rng = rs.read_timetable(folder / "metro-150.csv"), np.random.default_rng(0)
    for _ in range(2 * DRAWS):
        first, sections = rng.integers(2, 11), rng.integers(1, 3)
        start, length = rng.integers(7 * 60 + 30, 9 * 60 + 31), rng.integers(15, 61)
        ends = (f"S{number:02}" for number in (first, first + sections))
        hours = (f"{minute // 60:02}:{minute % 60:02}" for minute in (start, start + length))
        yield rs.Problem(metro, closures=[rs.Closure(*ends, *hours, one_track=True)])


def gap(problem: rs.Problem) -> float:
    """Solve a problem with one closure, and print and return its gap."""
    result = rs.solve(problem, time_limit=LIMIT)
    share = 1 - result.bound / result.objective
    print(
        f"{problem.works[0]!s:62} {result.total_delay:,} >= {result.bound * 15:,.0f}; "
        f"gap {share:.1%}",
        flush=True,
    )
    return share


def main() -> None:
    folder = Path(os.environ.get("RAILSCHED_DATA", "")).resolve()
    if not (folder / "gtfs").is_dir():
        print("No RAILSCHED_DATA: skipping the disruptions.")
        return
    rs.solve(rs.branch_line(16))
    rs.solve(next(hard_closures(folder)), time_limit=3)
    cases = [*late_trains(folder), *closures(folder)]
    ours = [[rs.solve(problem, time_limit=LIMIT) for problem in problems] for _, problems in cases]
    print(f"our peak memory: {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:,.0f} MB")
    for (name, _), results in zip(cases, ours, strict=True):
        slowest = max(results, key=lambda result: result.runtime)
        holds = slowest.schedule.event_times - slowest.problem.unheld
        narrow = slowest.problem.replace(dmax=max(15, int(holds.max())))
        runs = [cp_sat(narrow, LIMIT, PORTFOLIO)]
        runs.append(cp_sat(narrow, runs[0].seconds, CORES))
        peer = min(runs, key=lambda run: (run.best > run.bound, run.best, run.seconds))
        assert peer.bound <= slowest.total_delay, "the two solvers disagree"
        proven = sum(result.status == "optimal" for result in results)
        print(
            f"{name:46} {proven}/{len(results)} proven; slowest {slowest.runtime:5.2f} s "
            f"({slowest.total_delay:,} >= {slowest.bound * 15:,.0f}); CP-SAT {peer.seconds:5.2f} s "
            f"({peer.best:,.0f} >= {peer.bound:,.0f}); ratio {peer.seconds / slowest.runtime:.1f}",
            flush=True,
        )
    for problem in hard_closures(folder):
        gap(problem)
    gaps = np.array([gap(problem) for problem in drawn_closures(folder)])
    print(
        f"{len(gaps)} drawn closures: {(gaps <= 0.1).sum()} within 10%; "
        f"median gap {np.median(gaps):.1%}, widest {gaps.max():.1%}"
    )
    print("targets: proven in 2 s and 1 GB; closures 10 times sooner, or within a gap of 10%")


if __name__ == "__main__":
    main()
