"""The solvers ``first-ready`` and ``planned-order``."""

from __future__ import annotations

import math

from railsched import clock
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.search.dispatch import _MOST_DEAD_ENDS, first_ready, planned_order
from railsched.search.precedence import (
    left_shift,
    tighten,
)
from railsched.solvers.result import Result


def solve_first_ready(problem: Problem, *, time_limit: float | None = None) -> Result:
    """Settle conflicts in order of time, each in favour of the train that is ready first.

    That is the train that reaches the shared stretch first, or on a tie the one that the
    timetable has ahead. If this would lock the line, or hold a train beyond ``dmax``, the other
    goes first. If neither can, the latest decision that is to blame is reversed.
    """
    deadline = clock.after(time_limit)
    rules, times = problem.constraints, None
    if (windows := tighten(rules)) is not None:
        patience = math.inf if time_limit else _MOST_DEAD_ENDS
        times = first_ready(rules, windows, deadline=deadline, patience=patience)
    if times is not None:
        return Result(problem, "feasible", Schedule(problem, left_shift(rules, times)))
    if clock.passed(deadline):
        message = f"first-ready-first-served found no plan in {time_limit:g} s; try more time"
    else:
        message = (
            f"first-ready-first-served finds no plan within dmax {problem.dmax}; "
            "try a larger dmax or the exact solver"
        )
    return Result(problem, "unknown", message=message)


def solve_planned_order(problem: Problem) -> Result:
    """Keep every order and every meet as the timetable has it, and the first list of an Either."""
    times = planned_order(problem.constraints)
    if times is None:
        message = (
            f"keeping the planned order gives no plan within dmax {problem.dmax}; "
            "try a larger dmax or the exact solver"
        )
        return Result(problem, "unknown", message=message)
    return Result(problem, "feasible", Schedule(problem, times))
