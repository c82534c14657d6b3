"""Proven optima for whole lines."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable

from railsched import clock
from railsched.errors import InputError
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.search.exact.search import Outcome, solve_constraints
from railsched.solvers.feasibility import infeasible
from railsched.solvers.result import Progress, Result

__all__ = ["Outcome", "as_result", "solve_constraints", "solve_exact"]

DEFAULT_TIME_LIMIT = 120.0


def solve_exact(
    problem: Problem,
    *,
    time_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Find the least weighted delay and prove it, or return the best plan and bound in the time.

    Without a `time_limit` the search gives up its proof after `DEFAULT_TIME_LIMIT` seconds.
    `progress` is called whenever the plan or the bound improves. Ctrl-C keeps the best plan.
    """
    if progress is not None and not callable(progress):
        raise InputError(f"progress must be a function, such as print, not {progress!r:.60}")
    time_limit = DEFAULT_TIME_LIMIT if time_limit is None else time_limit
    began, rules = clock.now(), problem.constraints
    outcome = Outcome("unknown")

    def watch(so_far: Outcome) -> None:
        nonlocal outcome
        outcome = so_far
        if progress is not None and so_far.bound is not None:
            cost = None if so_far.times is None else float(rules.cost(so_far.times)) / problem.dmax
            progress(Progress(clock.now() - began, cost, so_far.bound / problem.dmax))

    try:
        outcome = solve_constraints(rules, _left(time_limit, began), watch=watch)
    except KeyboardInterrupt:
        if outcome.times is None:
            raise
        outcome = dataclasses.replace(outcome, details={**outcome.details, "interrupted": True})
    return as_result(problem, outcome, time_limit, began)


def as_result(problem: Problem, outcome: Outcome, time_limit: float | None, began: float) -> Result:
    """Turn the outcome of a search that `began` at that `clock.now` into a result."""
    if outcome.bound is None:
        return infeasible(problem, _left(time_limit, began))
    schedule = None if outcome.times is None else Schedule(problem, outcome.times)
    message = ""
    if outcome.status != "optimal":
        missing = "a plan" if schedule is None else "a proof"
        limit = "" if time_limit is None else f" within its time limit of {time_limit:g} s"
        limit = " before it was interrupted" if "interrupted" in outcome.details else limit
        kind = "weighted" if problem.weights else "total"
        message = (
            f"the search could not find {missing}{limit}; "
            f"no plan has a {kind} delay below {outcome.bound:,.10g} min"
        )
        if schedule is None:
            message += "; try more time or a larger dmax"
    bound = outcome.bound / problem.dmax
    return Result(
        problem, outcome.status, schedule, bound, message=message, details=outcome.details
    )


def _left(time_limit: float | None, began: float) -> float | None:
    return None if time_limit is None else max(time_limit - (clock.now() - began), 0)
