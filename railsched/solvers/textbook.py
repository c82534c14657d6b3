"""The solvers ``ilp`` and ``cbc``: the paper's integer program as it stands."""

from __future__ import annotations

from railsched import clock
from railsched.model.problem import Problem
from railsched.search.textbook import Engine, _cbc, _highs, solve_textbook
from railsched.solvers.exact import as_result
from railsched.solvers.result import Result

# Building a model and writing it out cannot be cut short, and go at about this pace.
_ROWS_PER_SECOND = 40_000


def solve_ilp(problem: Problem, *, time_limit: float | None = None) -> Result:
    """Solve the big-M model (Eqs. 1-9) on HiGHS."""
    return _solve(problem, _highs, time_limit)


def solve_cbc(problem: Problem, *, time_limit: float | None = None) -> Result:
    """Solve the big-M model (Eqs. 1-9) on CBC."""
    return _solve(problem, _cbc, time_limit)


def _solve(problem: Problem, engine: Engine, time_limit: float | None) -> Result:
    began, rules = clock.now(), problem.constraints
    needed = (len(rules) + len(rules.arcs)) / _ROWS_PER_SECOND
    if time_limit is not None and needed > time_limit and not rules.feasible(rules.earliest):
        message = (
            f"building the integer program of {len(rules.arcs):,} rows takes about {needed:.2g} s, "
            f"more than the time limit of {time_limit:g} s; try more time or the exact solver"
        )
        bound = float(rules.cost(rules.earliest)) / problem.dmax
        return Result(problem, "unknown", bound=bound, message=message)
    left = None if time_limit is None else time_limit - (clock.now() - began)
    return as_result(problem, solve_textbook(rules, left, engine), time_limit, began)
