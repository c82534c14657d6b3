"""Every encoding and solver on the ladder of branch lines: data/ladder.csv, ladder-runs.csv.

Each has one second of wall time on each problem. The QUBOs of minutes get theirs after they are
encoded, with safe penalties, and set out from the plan in which nobody is held. A method that has
missed every problem of two sizes is not run on larger ones, and counts as missing them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import partial

import pandas as pd

import railsched as rs
from benchmarks._cp_sat import PORTFOLIO, cp_sat
from railsched.io.bundled import DATA

SIZES, SEEDS, SECONDS = (2, 4, 6, 8, 16, 24, 32, 48, 64), range(5), 1.0


def minutes(problem: rs.Problem, encoding: str, sampler: str) -> float | None:
    """Return the total delay that a sampler reaches on a QUBO of minutes."""
    qubo = rs.encode(problem, encoding=encoding)
    safe = {"p_sum": qubo.p_sum, "p_pair": qubo.p_pair, "order": qubo.order, "encoding": encoding}
    try:
        setup = rs.solve(problem, sampler, reads=1, sweeps=1, **safe).runtime
    except rs.InputError:  # More bits than the sampler takes.
        return None
    options = {"initial_states": rs.Schedule(problem), "seed": 1, "time_limit": setup + SECONDS}
    return rs.solve(problem, sampler, **safe, **options).total_delay


def limited(problem: rs.Problem, solver: str, **options: object) -> float | None:
    """Return the total delay that a solver reaches in the time."""
    return rs.solve(problem, solver, time_limit=SECONDS, seed=1, **options).total_delay


METHODS: dict[tuple[str, str], Callable[[rs.Problem], float | None]] = {
    **{
        (encoding, sampler): partial(minutes, encoding=encoding, sampler=sampler)
        for encoding in ("one-hot", "domain-wall")
        for sampler in ("sa", "tabu")
    },
    ("decisions", "sa"): partial(limited, solver="sa", encoding="decisions"),
    ("none", "anneal"): partial(limited, solver="anneal"),
    ("none", "exact"): partial(limited, solver="exact"),
    ("none", "cp-sat"): lambda problem: cp_sat(problem, SECONDS, PORTFOLIO).best,
}


def main() -> None:
    """Run the contest, and keep each problem's best plan and bound."""
    rungs, runs, blanks = [], [], Counter[tuple[str, str]]()
    for trains in SIZES:
        hits = Counter[tuple[str, str]]()
        for seed in SEEDS:
            problem = rs.branch_line(trains, seed)
            proof = rs.solve(problem, time_limit=5 * SECONDS)
            found = {key: run(problem) for key, run in METHODS.items() if blanks[key] < 2}
            best = int(min(filter(None, [proof.total_delay, *found.values()])))
            about = {"trains": trains, "seed": seed}
            bound = round(proof.bound * problem.dmax)
            size = {"events": len(problem.events), "choices": problem.constraints.choices}
            size["dmax"] = problem.dmax
            rungs.append(about | size | {"best": best, "bound": bound})
            for (encoding, solver), delay in found.items():
                runs.append(about | {"encoding": encoding, "solver": solver, "total_delay": delay})
                hits[encoding, solver] += delay == best
            print(rungs[-1], list(found.values()), flush=True)
        blanks.update(key for key in METHODS if not hits[key])
    pd.DataFrame(rungs).to_csv(DATA / "ladder.csv", index=False)
    pd.DataFrame(runs).to_csv(DATA / "ladder-runs.csv", index=False)


if __name__ == "__main__":
    main()
