"""Race the solvers on the ten Silesian cases: data/silesia-cases.csv and data/silesia-plans.csv.

A row of the second is a solver's best plan so far, in weighted minutes, after so many seconds of
wall time. Ours are charged for compiling the rules, CP-SAT only for its search. CP-SAT runs twice:
tuned to prove, and with its default portfolio on two cores for the hybrid's five seconds.

``qubits`` is a lower bound for the Pegasus graph, where a chain of n qubits has at most 13 n + 2
neighbours. Needs RAILSCHED_DATA and an idle machine, and takes about a minute.
"""

from __future__ import annotations

import os
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import railsched as rs
from benchmarks._cp_sat import CORES, PORTFOLIO, cp_sat
from railsched.io.bundled import DATA
from railsched.io.sources.silesia import SilesianCase, read_silesia
from railsched.storage.atomic import atomic_path

HYBRID_SECONDS = 5.0
ANNEAL_SECONDS = (0.03, 0.1, 0.3, 1.0)


def describe(case: SilesianCase) -> dict[str, Any]:
    problem = case.problem
    row = {
        "events": len(problem.timetable),
        "choices": sum(isinstance(rule, rs.Either) for rule in problem.rules),
        "optimum": case.optimum,
        "hybrid_best": min(case.hybrid),
        "hybrid_worst": max(case.hybrid),
    }
    for encoding in ("one-hot", "domain-wall"):
        bqm = rs.encode(problem, 4, 2, encoding).bqm
        chains = np.maximum(np.ceil((bqm.degrees(array=True) - 2) / 13), 1)
        sizes = zip(("variables", "couplers", "qubits"), (*bqm.shape, chains.sum()), strict=True)
        row |= {f"{encoding} {name}": int(size) for name, size in sizes}
    return row


def race(case: SilesianCase) -> Iterator[tuple[str, float, float, bool]]:
    """Yield a solver, its seconds, its plan's weighted delay, and whether that is proven best."""
    problem, dmax = case.problem, case.problem.dmax
    steps: list[rs.Progress] = []
    result = rs.solve(problem.replace(), progress=steps.append)
    if result.status != "optimal" or round(result.objective * dmax, 6) != case.optimum:
        raise RuntimeError(f"the published optimum is {case.optimum}, but exact gives {result}")
    for step in steps:
        if step.objective is not None:
            yield "exact", step.seconds, step.objective * dmax, step.bound == step.objective
    rule = rs.solve(problem.replace(), "first-ready")
    yield "first-ready", rule.runtime, rule.objective * dmax, False
    for limit in ANNEAL_SECONDS:
        result = rs.solve(problem.replace(), "anneal", time_limit=limit, seed=0)
        if result.objective is not None:
            yield "anneal", result.runtime, result.objective * dmax, False
    for name, settings, limit in (("cores", CORES, 120), ("portfolio", PORTFOLIO, HYBRID_SECONDS)):
        run = cp_sat(problem, limit, settings)
        yield from ((f"cp-sat {name}", seconds, delay, False) for seconds, delay in run.plans)
        yield f"cp-sat {name}", run.seconds, run.best, run.bound >= run.best


def main() -> None:
    folder = Path(os.environ.get("RAILSCHED_DATA", ""), "silesia")
    if not folder.is_dir():
        raise SystemExit("set RAILSCHED_DATA to the folder of source data")
    cases = [read_silesia(folder / f"case{number}.json") for number in range(10)]
    # Compiled code is loaded once per session, so that is not timed.
    rs.solve(cases[6].problem, "anneal", reads=1)
    rs.solve(cases[6].problem)
    rows = [(number, *row) for number, case in enumerate(cases) for row in race(case)]
    plans = pd.DataFrame(rows, columns=["case", "solver", "seconds", "delay", "proven"])
    plans = plans.round({"seconds": 3, "delay": 2})
    tables = {
        "plans": plans.drop_duplicates(["case", "solver", "delay", "proven"]),
        "cases": pd.DataFrame({"case": k} | describe(case) for k, case in enumerate(cases)),
    }
    for name, table in tables.items():
        with atomic_path(DATA / f"silesia-{name}.csv") as path:
            table.to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
