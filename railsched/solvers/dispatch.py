"""The solvers ``first-ready`` and ``planned-order``."""

from __future__ import annotations

from railsched import clock
from railsched.errors import option
from railsched.model.arrays import Ints
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.search.dispatch import first_ready_plan, planned_order_plan
from railsched.solvers.result import Result


def solve_first_ready(problem: Problem, *, time_limit: float | None = None) -> Result:
    """Settle conflicts in order of time, each in favour of the train that is ready first.

    That is the train that reaches the shared stretch first, or on a tie the one that the
    timetable has ahead. If this would lock the line, or hold a train beyond ``dmax``, the other
    goes first. If neither can, the latest decision that is to blame is reversed.
    """
    deadline, rule = clock.after(time_limit), "first-ready-first-served"
    times = first_ready_plan(problem, deadline)
    if times is None and clock.passed(deadline):
        message = f"{rule} found no plan in {time_limit:g} s; try more time"
        return Result(problem, "unknown", message=message)
    return _as_result(problem, times, rule)


def solve_planned_order(problem: Problem) -> Result:
    """Keep every order and every meet as the timetable has it, and the first list of an Either."""
    return _as_result(problem, planned_order_plan(problem), "keeping the planned order")


def _as_result(problem: Problem, times: Ints | None, rule: str) -> Result:
    if times is not None:
        return Result(problem, "feasible", Schedule(problem, times))
    advice = f" within dmax {problem.dmax}; try a larger {option('dmax')} or"
    message = f"{rule} gives no plan{'; try' if problem.unlimited else advice} the exact solver"
    return Result(problem, "unknown", message=message)
