"""Reasoning along the arcs of `Constraints`.

Once a side of every choice is taken, one schedule has each event as early as it can be. It is the
best schedule with those options, so a search need only choose options.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from railsched.model.arrays import Bools, Ints, components, ranges
from railsched.model.constraints import DWELL, PASSING, RUNNING, Arcs, Constraints

_TIGHTENING_ROUNDS = 8


@dataclass(frozen=True, eq=False)
class Windows:
    """The times between which every feasible schedule lies, and the options that all must take."""

    low: Ints
    high: Ints
    forced: Bools


def fitting(rules: Constraints, tails: Ints, heads: Ints) -> Bools:
    """Return whether each option's arcs hold from the times `tails` to the times `heads`."""
    arcs = rules.arcs
    return rules.without(tails[arcs.tail] + arcs.minutes > heads[arcs.head])


def whole_cost(rules: Constraints, t: Ints) -> int:
    """Return the cost of the times `t` in the unit of the whole weights."""
    return int(rules.whole_weights()[0] @ np.maximum(t - rules.planned, 0))


def trips(rules: Constraints) -> Ints:
    """Number the events by the train that they belong to."""
    arcs = rules.arcs[np.isin(rules.rule, (RUNNING, DWELL, PASSING))]
    return components(len(rules), arcs.tail, arcs.head)


def grouped(key: Ints, count: int, *columns: Ints) -> tuple[Ints, Ints]:
    """Sort rows by `key`, and return where each of the keys below `count` begins, and the rows."""
    order = np.argsort(key, kind="stable")
    return np.searchsorted(key[order], np.arange(count + 1)), np.column_stack(columns)[order]


def push(arcs: Arcs, start: Ints, cap: Ints) -> Ints:
    """Raise the times `start` as little as keeps every arc, but none above its `cap`.

    If the arcs wait for each other in a circle, some of the times go straight to their caps.
    """
    t = start.astype(np.int64)
    arcs = arcs[np.argsort(arcs.tail, kind="stable")]
    begin = np.searchsorted(arcs.tail, np.arange(len(t) + 1))
    todo, rounds = np.arange(len(arcs)), 0
    while len(todo):
        head = arcs.head[todo]
        need = np.minimum(t[arcs.tail[todo]] + arcs.minutes[todo], cap[head])
        early = need > t[head]
        np.maximum.at(t, head[early], need[early])
        moved = np.unique(head[early])
        if (rounds := rounds + 1) > len(t):
            t[moved] = cap[moved]
        todo = ranges(begin[moved], begin[moved + 1])[1]
    return t


def tighten(rules: Constraints) -> Windows | None:
    """Narrow the windows and take each option whose opposite cannot fit; None if infeasible."""
    low, high = rules.earliest, rules.latest
    fits = fitting(rules, low, high)
    for _ in range(_TIGHTENING_ROUNDS):
        forced = ~fits[Arcs.opposite(np.arange(len(fits)))]
        arcs = rules.arcs.given(forced)
        low = push(arcs, low, high + 1)
        if (low > high).any():
            return None
        high = -push(Arcs(arcs.head, arcs.tail, arcs.minutes, arcs.option), -high, -low)
        before, fits = fits, fitting(rules, low, high)
        if not Arcs.either(fits).all():
            return None
        if (fits == before).all():
            break
    return Windows(low, high, forced)


def pull(arcs: Arcs, low: Ints, t: Ints) -> Ints:
    """Lower times `t` that keep every arc as far as the arcs allow, but none below `low`."""
    # Most arcs would let their head go below `low`, and so never stop it.
    arcs = arcs[t[arcs.tail] + arcs.minutes > low[arcs.head]]
    # An event can gain no more than one before it does, plus the slack between: a shortest path.
    count = len(t)
    tail, head = np.append(arcs.tail, np.full(count, count)), np.append(arcs.head, np.arange(count))
    slack = np.append(t[arcs.head] - t[arcs.tail] - arcs.minutes, t - low)
    begin, rows = grouped(tail, count + 1, head, slack)
    graph = csr_array((rows[:, 1].astype(float), rows[:, 0].copy(), begin), (count + 1, count + 1))
    earlier: Ints = t - dijkstra(graph, indices=count)[:count].astype(np.int64)
    return earlier


def left_shift(rules: Constraints, t: Ints) -> Ints:
    """Return feasible times `t` with no event later than the order of the trains requires."""
    return pull(rules.arcs.given(rules.orders(t)), rules.earliest, t)
