"""A plan under repair: times that follow from the options fixed so far, and can be taken back.

One vector holds each event's time and, after the events, each option's status. It exists in three
layers: `trial` is being changed, `draft` is the move so far, and `plan` is the last move accepted.
Only what has changed is copied between them, so a move costs the same on a line of any length.
"""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np

from railsched.jit import helper
from railsched.model.arrays import Floats, Ints

# An option is not relied on, happens to hold, or is made to hold. The first option of a choice is
# GIVEN_UP while the choice is left in conflict.
OPEN, HOLDS, FIXED, GIVEN_UP = range(4)


class Network(NamedTuple):
    """The rules, indexed three ways. A *slot* is the place of an option's status in a layer.

    The rows have 32 bits, so that more of them fit the processor's cache.
    """

    low: Ints
    high: Ints
    planned: Ints
    weight: Floats
    out_start: Ints  # per event
    out: Ints  # head, minutes, slot
    in_start: Ints  # per event
    into: Ints  # tail, minutes, slot
    arc_start: Ints  # per slot
    arcs: Ints  # tail, head, minutes


class State(NamedTuple):
    """The three layers, and sets of their indexes, each made by `new_set`."""

    trial: Ints
    draft: Ints
    plan: Ints
    tried: Ints  # where trial may differ from draft
    drafted: Ints  # where draft may differ from plan
    moved: Ints  # events whose arcs have yet to be followed
    near: Ints  # events around the choice that a move turns
    doubts: Ints  # a heap of choices with no option relied on, after its length


def new_set(size: int) -> Ints:
    """Return an empty set of numbers below `size`: a row of members, and a row of marks.

    The last entry of the first row counts the members.
    """
    return np.zeros((2, size + 1), np.int64)


@helper
def add(items: Ints, item: int) -> None:
    """Put an item in a set."""
    if not items[1, item]:
        items[1, item], items[0, items[0, -1]] = 1, item
        items[0, -1] += 1


@helper
def clear(items: Ints) -> None:
    """Empty a set."""
    for k in range(items[0, -1]):
        items[1, items[0, k]] = 0
    items[0, -1] = 0


@helper
def copy(items: Ints, source: Ints, target: Ints) -> None:
    """Copy a set's entries from one layer to another."""
    for k in range(items[0, -1]):
        target[items[0, k]] = source[items[0, k]]


@helper
def write(s: State, index: int, value: int) -> None:
    """Change the trial."""
    add(s.tried, index)
    s.trial[index] = value


@helper
def retime(net: Network, s: State, event: int, minute: int) -> Any:
    """Move an event in the trial, and return the change in cost."""
    due = net.planned[event]
    rise = net.weight[event] * (max(minute, due) - max(s.trial[event], due))
    write(s, event, minute)
    return rise


@helper
def shortfall(net: Network, t: Ints, slot: int) -> int:
    """Return the most minutes by which an option's arcs are missed; 0 if the closest just holds."""
    most = -(2**40)
    for k in range(net.arc_start[slot], net.arc_start[slot + 1]):
        most = max(most, t[net.arcs[k, 0]] + net.arcs[k, 2] - t[net.arcs[k, 1]])
    return most


@helper
def spread(net: Network, s: State, limit: float, watch: bool) -> float:
    """Push on from the `moved` events until every fixed arc holds, and return the rise in cost.

    That is infinite if a window is missed or the `limit` passed. With `watch`, options that only
    happened to hold are opened as they break.
    """
    t, queue, size = s.trial, s.moved, len(net.low)
    first, count, rise = 0, queue[0, -1], 0.0
    while count:
        event = queue[0, first]
        queue[1, event], first, count = 0, first + 1 if first + 1 < size else 0, count - 1
        if rise == np.inf:
            continue
        for k in range(net.out_start[event], net.out_start[event + 1]):
            head, slot = net.out[k, 0], net.out[k, 2]
            if t[slot] == OPEN or t[event] + net.out[k, 1] <= t[head]:
                continue
            if t[slot] == FIXED:
                rise += retime(net, s, head, t[event] + net.out[k, 1])
                if rise > limit or t[head] > net.high[head]:
                    rise = np.inf
                    break
                if not queue[1, head]:
                    last = first + count - (size if first + count >= size else 0)
                    queue[1, head], queue[0, last], count = 1, head, count + 1
            elif watch and t[slot] == HOLDS:
                write(s, slot, OPEN)
    queue[0, -1] = 0
    return rise


@helper
def fix(net: Network, s: State, slot: int, limit: float) -> float:
    """Make an option hold and return the rise in cost, or infinity with the trial taken back."""
    write(s, slot, FIXED)
    for k in range(net.arc_start[slot], net.arc_start[slot + 1]):
        if s.trial[net.arcs[k, 0]] + net.arcs[k, 2] > s.trial[net.arcs[k, 1]]:
            add(s.moved, net.arcs[k, 0])
    rise = spread(net, s, limit, True)
    if rise == np.inf:
        take_back(s)
    return rise


@helper
def take_back(s: State) -> None:
    """Return the trial to the draft."""
    copy(s.tried, s.draft, s.trial)
    clear(s.tried)


@helper
def relax(net: Network, s: State) -> float:
    """Bring forward all that waited for the options just opened; return the change in cost."""
    t, old, size, change = s.trial, s.draft, len(net.low), 0.0
    for i in range(s.tried[0, -1]):
        slot = s.tried[0, i]
        for k in range(net.arc_start[slot], net.arc_start[slot + 1]):
            head = net.arcs[k, 1]
            if old[net.arcs[k, 0]] + net.arcs[k, 2] == old[head] > net.low[head]:
                add(s.moved, head)
    i = 0
    while i < s.moved[0, -1]:
        event, i = s.moved[0, i], i + 1
        change += retime(net, s, event, net.low[event])
        for k in range(net.out_start[event], net.out_start[event + 1]):
            head = net.out[k, 0]
            if (
                t[net.out[k, 2]] == FIXED
                and old[event] + net.out[k, 1] == old[head] > net.low[head]
            ):
                add(s.moved, head)
    for i in range(s.moved[0, -1]):
        event = s.moved[0, i]
        for k in range(net.in_start[event], net.in_start[event + 1]):
            if t[net.into[k, 2]] == FIXED and t[net.into[k, 0]] + net.into[k, 1] > t[event]:
                change += retime(net, s, event, t[net.into[k, 0]] + net.into[k, 1])
    change += spread(net, s, np.inf, False)
    for i in range(s.tried[0, -1]):
        event = s.tried[0, i]
        if event < size and t[event] < old[event]:
            for k in range(net.in_start[event], net.in_start[event + 1]):
                if t[net.into[k, 2]] == HOLDS and t[net.into[k, 0]] + net.into[k, 1] > t[event]:
                    write(s, net.into[k, 2], OPEN)
    return change
