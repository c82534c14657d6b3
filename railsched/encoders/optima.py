"""Every optimal schedule of a small problem, by which a sampler's odds of success are judged."""

from __future__ import annotations

import itertools

import numpy as np

from railsched.encoders.qubo import Bits, Qubo
from railsched.model.arrays import Ints
from railsched.model.constraints import Constraints
from railsched.model.schedule import Schedule
from railsched.search.exact.search import solve_constraints

_MAX_PARTIAL = 200_000
_MAX_OPTIMA = 5_000


def least_objective(qubo: Qubo) -> float:
    """Return the least objective within the QUBO's window, or infinity if no plan fits."""
    best = solve_constraints(qubo.problem.constraints).times
    return np.inf if best is None else Schedule(qubo.problem, best).objective


def optimal_states(qubo: Qubo) -> Bits | None:
    """Return every bit string that spells an optimal plan, a row each; None if they are too many.

    They are the best within the QUBO's window, by the problem's own objective.
    Bits that belong to no event, such as those for the order of two trains, take every value.
    """
    problem, best = qubo.problem, solve_constraints(qubo.problem.constraints).times
    if best is None:
        return np.zeros((0, len(qubo.labels)), np.int8)
    times = _as_good(problem.constraints, best)
    spelt = int(qubo.starts[-1])
    extra = len(qubo.labels) - spelt
    if times is None or times.shape[1] << extra > _MAX_OPTIMA:
        return None
    plans = qubo.spell(times.T)[:, :spelt].tolist()
    endings = list(itertools.product((0, 1), repeat=extra))
    return np.array([[*plan, *ending] for plan in plans for ending in endings], np.int8)


def _as_good(rules: Constraints, best: Ints) -> Ints | None:
    """Fix one event after another in every way that can still cost no more than `best`."""
    # Events that must be held go first: once they have used up the cost, few branches are left.
    order = np.argsort(rules.earliest - best, kind="stable")
    turn, cost = np.argsort(order), rules.cost(best)
    settled = np.maximum(turn[rules.arcs.tail], turn[rules.arcs.head])
    times = rules.earliest[:, None]
    for event in order:
        minutes = np.arange(rules.earliest[event], rules.latest[event] + 1)
        if times.shape[1] * len(minutes) > _MAX_PARTIAL:
            return None
        times = np.repeat(times, len(minutes), axis=1)
        times[event] = np.resize(minutes, times.shape[1])
        times = times[:, rules.cost(times) <= cost]
        times = times[:, rules.subset(settled <= turn[event]).feasible(times)]
    return times
