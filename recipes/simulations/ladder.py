"""Every encoding and solver on the ladder of branch lines: data/ladder.csv, ladder-runs.csv.

Each has one second of wall time on each problem. The QUBOs of minutes get theirs after they are
encoded, with safe penalties, and set out from the plan in which nobody is held. Their penalties,
temperatures and lengths of a read are tuned on other seeds. A method that has missed every problem
of two sizes is not run on larger ones, and counts as missing them.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from functools import cache, partial
from itertools import product, starmap
from threading import Event
from typing import NamedTuple

import dimod
import pandas as pd

import railsched as rs
from benchmarks._cp_sat import PORTFOLIO, cp_sat
from railsched import clock
from railsched.io.bundled import DATA
from railsched.samplers.ocean.rounds import rounds
from railsched.samplers.table import make_sampler
from railsched.solvers.ocean import MAX_TABU_VARIABLES

SIZES, SEEDS, SECONDS = (2, 4, 6, 8, 16, 24, 32, 48, 64), range(5), 1.0
TUNING = list(product((4, 8), (10, 11, 12)))


class Setting(NamedTuple):
    """Whether penalties are twice the least safe ones or the defaults, and how a read runs."""

    small: bool
    sweeps: int
    beta_range: tuple[float, float] | None


GRIDS = {
    "sa": product((False, True), (100, 2000), (None, (0.3, 10), (1, 30), (3, 100))),
    "tabu": product((False, True), (100, 1000, 10_000), [None]),
}
SETTINGS = {sampler: [Setting(*row) for row in grid] for sampler, grid in GRIDS.items()}


@cache
def qubo_of(problem: rs.Problem, encoding: str, small: bool) -> rs.Qubo:
    """Return a problem's QUBO, with the default penalties or with small ones."""
    qubo = rs.encode(problem, encoding=encoding)
    if not small:
        return qubo
    safe = rs.safe_penalties(qubo, time_limit=5)
    return qubo.with_penalties(2 * safe["p_sum"], 2 * safe["p_pair"]) if safe.proven else qubo


def sampled(
    problem: rs.Problem, encoding: str, sampler: str, setting: Setting, seconds: float
) -> float | None:
    """Return the total delay that a sampler reaches on a QUBO of minutes."""
    qubo = qubo_of(problem, encoding, setting.small)
    if sampler == "tabu" and len(qubo.labels) > MAX_TABU_VARIABLES:
        return None
    options = {"initial_states": qubo.state(rs.Schedule(problem))}
    options |= {"beta_range": setting.beta_range} if setting.beta_range else {}
    run = make_sampler(sampler), qubo.bqm, None, setting.sweeps, 1, clock.after(seconds), Event()
    shots = dimod.concatenate(list(rounds(*run, **options)))
    plans = qubo.decode(shots).query("feasible")["total_delay"]
    return plans.min() if len(plans) else None


@cache
def tuned(encoding: str, sampler: str) -> Setting:
    """Return the setting that comes nearest to the optima of other problems than the contest's."""
    optima = {p: rs.solve(p).total_delay for p in starmap(rs.branch_line, TUNING)}

    def score(setting: Setting) -> float:
        found = {p: sampled(p, encoding, sampler, setting, SECONDS / 4) for p in optima}
        return sum((optima[p] / delay) ** 4 for p, delay in found.items() if delay)

    print(encoding, sampler, best := max(SETTINGS[sampler], key=score), flush=True)
    return best


def minutes(problem: rs.Problem, encoding: str, sampler: str) -> float | None:
    """Return the total delay that a tuned sampler reaches in the time."""
    return sampled(problem, encoding, sampler, tuned(encoding, sampler), SECONDS)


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
