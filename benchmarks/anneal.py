"""The ``anneal`` solver, given one second, on the Silesian cases and the single-track days.

On Silesia it is set against the best of five published runs of D-Wave's hybrid solver, of 5 s each,
and against CP-SAT with the same second. CP-SAT runs both with the settings that prove these cases
soonest and with its usual mix of searches, and the better plan counts. Building its model is free.

    python benchmarks/anneal.py [SEEDS]     # runs of anneal per case, 3 by default
"""

from __future__ import annotations

import json
import math
import os
import sys
from pathlib import Path

from _cp_sat import CORES, PORTFOLIO, cp_sat

import railsched as rs

LIMIT = 1.0


def ours(problem: rs.Problem, seed: int) -> float:
    """Return the weighted minutes of delay. Compiling the rules is part of the second."""
    result = rs.solve(problem.replace(), "anneal", time_limit=LIMIT, seed=seed)
    return math.inf if result.schedule is None else round(result.objective * problem.dmax, 6)


def silesia(folder: Path, seeds: range) -> None:
    print("Silesia, in weighted minutes (target: below the hybrid wherever that is not optimal)")
    print("case  optimum  anneal best   worst   hybrid   CP-SAT  worst / hybrid  worst / CP-SAT")
    for number in range(10):
        case = rs.read_silesia(folder / "silesia" / f"case{number}.json")
        found, hybrid = [ours(case.problem, seed) for seed in seeds], min(case.hybrid)
        peer = min(cp_sat(case.problem, LIMIT, settings).best for settings in (CORES, PORTFOLIO))
        assert min(*found, peer) >= case.optimum, "a plan beats the published optimum"
        ratios = (f"{max(found) / other if other else 1:14.2f}" for other in (hybrid, peer))
        figures = f"{case.optimum:8.2f} {min(found):12.2f} {max(found):7.2f} {hybrid:8.2f}"
        print(f"{number:4} {figures} {peer:8.2f} ", "  ".join(ratios))


def single_track(folder: Path) -> None:
    print("Single-track days, in minutes of total delay (target: a plan for each)")
    for day in json.loads((folder.parent / "expected" / "single-track.json").read_text()):
        path, gtfs = folder / day["source"], "route" in day
        table = rs.read_gtfs(path, day["route"], day["date"]) if gtfs else rs.read_timetable(path)
        problem = rs.Problem(table, **{k: day[k] for k in ("dmax", "delays", "single_track")})
        print(
            f"  {day['source']}, sections: {len(day['single_track'])}; "
            f"anneal {ours(problem, 1):,.0f}, optimum {day['total_delay']:,}"
        )


def main() -> None:
    if not os.environ.get("RAILSCHED_DATA"):
        print("No RAILSCHED_DATA: skipping, as every case is read from there.")
        return
    folder = Path(os.environ["RAILSCHED_DATA"]).resolve()
    rs.solve(rs.baltimore(4, disturbed=True), "anneal")
    silesia(folder, range(int(sys.argv[1]) if len(sys.argv) > 1 else 3))
    single_track(folder)


if __name__ == "__main__":
    main()
