"""How wide the windows must be for a problem to have a plan."""

from __future__ import annotations

import dataclasses
import math

import numpy as np

from railsched import clock
from railsched.model.arrays import Ints
from railsched.model.constraints import HEADWAY, SINGLE_TRACK, Constraints
from railsched.model.problem import MAX_MINUTES, Problem
from railsched.search.dispatch import first_ready, planned_order
from railsched.search.exact.search import solve_constraints
from railsched.search.precedence import tighten


def windowed(problem: Problem, deadline: float = math.inf) -> Problem:
    """Return the problem with a window that has a plan: its own, or else the least that works.

    A problem with a ``dmax`` is returned as it is, and so is one for which no window is found.
    """
    times = some_plan(problem, deadline) if problem.unlimited else None
    if times is None or longest_hold(problem, times) <= problem.width:
        return problem
    best = narrowest(problem, times, problem.width, deadline)[0]
    return problem.replace(window=max(longest_hold(problem, best), problem.width))


def longest_hold(problem: Problem, times: Ints) -> int:
    """Return the least ``dmax`` that has room for these times."""
    return max(int((times - problem.unheld).max()), 1)


def some_plan(problem: Problem, deadline: float) -> Ints | None:
    """Double ``dmax`` until a dispatching rule finds a plan, and search if none ever does."""
    checked = False
    while not clock.passed(deadline):
        rules = problem.constraints
        if (windows := tighten(rules)) is not None:
            times = planned_order(rules)
            if times is None:
                times = first_ready(rules, windows, deadline=deadline)
            if times is not None:
                return times
        if problem.width == MAX_MINUTES:
            return _search(rules, deadline)
        if not checked:
            # Most contradictions show without the rules that a wide dmax makes so many of.
            few = rules.subset(~np.isin(rules.rule, (HEADWAY, SINGLE_TRACK)))
            latest = np.where(problem.past, few.latest, few.earliest + MAX_MINUTES)
            windows = tighten(few := dataclasses.replace(few, latest=latest))
            if windows is None or first_ready(few, windows, None, deadline, math.inf) is None:
                return None
        problem, checked = problem.replace(dmax=min(2 * problem.width, MAX_MINUTES)), True
    return None


def _search(rules: Constraints, deadline: float) -> Ints | None:
    return solve_constraints(rules, deadline - clock.now(), any_plan=True).times


def narrowest(problem: Problem, best: Ints, least: int, deadline: float) -> tuple[Ints, bool]:
    """Bisect for the plan that needs the smallest ``dmax``, and say whether that is proven."""
    while least < (most := longest_hold(problem, best)):
        trial = (least + most - 1) // 2
        if clock.passed(deadline):
            return best, False
        times = _search(problem.replace(dmax=trial).constraints, deadline)
        if times is not None:
            best = times
        elif clock.passed(deadline):
            return best, False
        else:
            least = trial + 1
    return best, True
