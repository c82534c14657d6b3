"""How wide the windows must be, for a model that needs them, such as a QUBO."""

from __future__ import annotations

import math

from railsched import clock
from railsched.model.arrays import Ints
from railsched.model.constraints import Constraints
from railsched.model.problem import Problem
from railsched.search.dispatch import quick_plan
from railsched.search.exact.search import solve_constraints, solve_problem
from railsched.search.horizon import Horizon

_SECONDS_FOR_BEST = 10.0


def windowed(problem: Problem, deadline: float = math.inf) -> Problem:
    """Return the problem with a window that has a plan: its own, or else the least that works.

    A problem with a ``dmax`` is returned as it is, and so is one for which no window is found.
    """
    times = some_plan(problem, deadline) if problem.unlimited else None
    if times is not None:
        times = narrowest(problem, times, problem.width, deadline)[0]
    return _with_room(problem, times)


def roomy(problem: Problem) -> Problem:
    """Return the problem with a window that has room for its best plan, unless it has a ``dmax``.

    Where that plan is hard to prove, the best one found in ten seconds stands in.
    """
    if not problem.unlimited:
        return problem
    return _with_room(problem, solve_problem(problem, clock.after(_SECONDS_FOR_BEST)).times)


def _with_room(problem: Problem, times: Ints | None) -> Problem:
    needed = 0 if times is None else longest_hold(problem, times)
    return problem if needed <= problem.width else problem.replace(window=needed)


def longest_hold(problem: Problem, times: Ints) -> int:
    """Return the least ``dmax`` that has room for these times."""
    return max(int((times - problem.unheld).max()), 1)


def some_plan(problem: Problem, deadline: float) -> Ints | None:
    """Return a plan within the problem's window if a dispatching rule finds one, or else any."""
    times = quick_plan(problem.constraints, deadline)
    if times is not None:
        return times
    return Horizon(problem.replace(dmax=None)).settle(lambda rules: _any_plan(rules, deadline))


def _any_plan(rules: Constraints, deadline: float) -> Ints | None:
    return solve_constraints(rules, clock.left(deadline), any_plan=True).times


def narrowest(problem: Problem, best: Ints, least: int, deadline: float) -> tuple[Ints, bool]:
    """Bisect for the plan that needs the smallest ``dmax``, and say whether that is proven."""
    while least < (most := longest_hold(problem, best)) and not clock.passed(deadline):
        # Narrow windows are the quicker to compile and to search, so those are tried first.
        trial = min((least + most - 1) // 2, 2 * least)
        if (times := _any_plan(problem.replace(dmax=trial).constraints, deadline)) is not None:
            best = times
        elif not clock.passed(deadline):
            least = trial + 1
    return best, least >= most
