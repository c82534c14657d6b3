"""The local search's move: let the other train go first, and settle the conflicts that follow."""

from __future__ import annotations

import math

import numpy as np

from railsched.jit import Stream, compiled, helper, uniform
from railsched.model.arrays import Floats, Ints
from railsched.search.local.plan import (
    FIXED,
    GIVEN_UP,
    HOLDS,
    OPEN,
    Network,
    State,
    add,
    clear,
    copy,
    fix,
    relax,
    shortfall,
    spread,
    take_back,
    write,
)

# The entries of a search's `score`.
COST, CONFLICTS, BEST = range(3)

_MOST_NEAR = 200


@helper
def _doubt(net: Network, s: State, slot: int) -> None:
    """Put a choice, given by its first slot, on the heap, by the time at which it arises."""
    heap, k = s.doubts, net.arc_start[slot]
    due = 0
    if k < net.arc_start[slot + 1]:
        due = min(s.trial[net.arcs[k, 0]], s.trial[net.arcs[k, 1]])
    heap[0] += 1
    key, place = due * 2**32 + slot, heap[0]
    while place > 1 and heap[place // 2] > key:
        heap[place], place = heap[place // 2], place // 2
    heap[place] = key


@helper
def _next_doubt(heap: Ints) -> int:
    top, key, place = heap[1], heap[heap[0]], 2
    heap[0] -= 1
    while place <= heap[0]:
        place += place < heap[0] and heap[place + 1] < heap[place]
        if heap[place] >= key:
            break
        heap[place // 2], place = heap[place], 2 * place
    heap[place // 2] = key
    return top & (2**32 - 1)  # type: ignore[no-any-return]


@helper
def _first_slot(net: Network, slot: int) -> int:
    """Return the slot of the planned order in the choice that a slot belongs to."""
    return slot - (slot - len(net.low)) % 2


@helper
def keep(net: Network, s: State) -> None:
    """Make the trial the draft, and note the choices that it has opened."""
    for k in range(s.tried[0, -1]):
        index = s.tried[0, k]
        if index >= len(net.low) and s.trial[index] == OPEN and s.draft[index] != OPEN:
            _doubt(net, s, _first_slot(net, index))
        s.draft[index] = s.trial[index]
        add(s.drafted, index)
    clear(s.tried)


@helper
def repair(
    net: Network, s: State, limit: float, penalty: float, noise: float, heat: float, stream: Stream
) -> tuple[float, int]:
    """Settle the doubts in order of time, each the cheaper way; return the cost and those left.

    The cost is infinite once it passes the `limit`. Comparisons are blurred by the factor `noise`.
    """
    rise, left = 0.0, 0
    while s.doubts[0]:
        slot = _next_doubt(s.doubts)
        if s.trial[slot] != OPEN or s.trial[slot + 1] != OPEN:
            continue
        short, other_short = shortfall(net, s.trial, slot), shortfall(net, s.trial, slot + 1)
        one, other = (slot, slot + 1) if short <= other_short else (slot + 1, slot)
        if min(short, other_short) <= 0:
            write(s, one, HOLDS)
        else:
            room = min(limit - rise - left * penalty, penalty)
            cost = fix(net, s, one, room)
            take_back(s)
            luck = 2 * uniform(stream) - 1
            rival = fix(
                net, s, other, min(room, cost * math.exp(noise * luck) + heat * luck - 1e-9)
            )
            if rival < np.inf:
                rise += rival
            elif cost < np.inf:
                rise += fix(net, s, one, room)
            elif room < penalty:
                return np.inf, left
            else:
                write(s, slot, GIVEN_UP)
                left += 1
        keep(net, s)
    return rise, left


@helper
def open_around(net: Network, s: State, slot: int, count: int, stream: Stream) -> int:
    """Open a choice and up to `count` fixed ones near it; return how many were in conflict."""
    t, always = s.trial, len(s.trial) - 1
    conflicts = int(t[slot] == GIVEN_UP)
    write(s, slot, OPEN)
    first, stop = net.arc_start[_first_slot(net, slot)], net.arc_start[_first_slot(net, slot) + 2]
    arc = first + int(uniform(stream) * (stop - first))
    add(s.near, net.arcs[arc, 0])
    add(s.near, net.arcs[arc, 1])
    near, done = s.near[0], 0
    while count > 0 and done < min(near[-1], _MOST_NEAR):
        pick = done + int(uniform(stream) * (near[-1] - done))
        event, near[pick] = near[pick], near[done]
        near[done], done = event, done + 1
        for start, rows in ((net.out_start, net.out), (net.in_start, net.into)):
            for k in range(start[event], start[event + 1]):
                other = rows[k, 2]
                if t[other] >= FIXED:
                    add(s.near, rows[k, 0])
                    if other != always:
                        conflicts += t[other] == GIVEN_UP
                        write(s, other, OPEN)
                        count -= 1
    clear(s.near)
    return conflicts


@helper
def finish(s: State, accept: bool) -> None:
    """Make the draft the plan, or else take it back."""
    if accept:
        copy(s.drafted, s.draft, s.plan)
    else:
        copy(s.drafted, s.plan, s.draft)
        copy(s.drafted, s.plan, s.trial)
    clear(s.drafted)
    s.doubts[0] = 0


@helper
def _record(s: State, score: Floats, best: Ints) -> None:
    if not score[CONFLICTS] and score[COST] < score[BEST] - 1e-9:
        score[BEST] = score[COST]
        for event in range(len(best)):
            best[event] = s.plan[event]


@helper
def _spread_all(net: Network, s: State) -> float:
    for event in range(len(net.low)):
        add(s.moved, event)
    return spread(net, s, np.inf, False)


@compiled
def unhindered(net: Network, s: State) -> bool:
    """Give the trial the earliest times that keep the fixed arcs; False if they miss a window."""
    return _spread_all(net, s) < np.inf


@compiled
def begin(
    net: Network, s: State, penalty: float, noise: float, stream: Stream, score: Floats, best: Ints
) -> None:
    """Make a first plan from three equal layers, whose fixed options must fit the windows."""
    score[COST] += _spread_all(net, s)
    keep(net, s)
    for slot in range(len(net.low), len(s.trial) - 1, 2):
        if s.trial[slot] == OPEN and s.trial[slot + 1] == OPEN:
            _doubt(net, s, slot)
    cost, score[CONFLICTS] = repair(net, s, np.inf, penalty, noise, 0.0, stream)
    score[COST] += cost
    finish(s, True)
    _record(s, score, best)


@compiled
def turn(
    net: Network,
    s: State,
    slots: Ints,
    temperature: float,
    penalty: float,
    noise: float,
    reach: float,
    stream: Stream,
    score: Floats,
    best: Ints,
) -> None:
    """Try to reverse each of these options that holds a train back, by Metropolis's rule."""
    for slot in slots:
        status = s.plan[slot]
        if status < FIXED:
            continue
        if status == FIXED and shortfall(net, s.plan, slot) < 0:
            s.trial[slot] = s.draft[slot] = s.plan[slot] = HOLDS
            continue
        # Ending a conflict is worth any delay, and now and then a second conflict.
        heat = max(temperature, penalty / 3) if status == GIVEN_UP else temperature
        count = int(-reach * math.log(1 - uniform(stream)))
        mended = open_around(net, s, slot, count, stream)
        change = relax(net, s)
        keep(net, s)
        limit = mended * penalty - change - heat * math.log(1 - uniform(stream))
        first = _first_slot(net, slot)
        wanted = first + (uniform(stream) < 0.5) if status == GIVEN_UP else 2 * first + 1 - slot
        rise = fix(net, s, wanted, limit)
        if rise < np.inf:
            keep(net, s)
            cost, left = repair(net, s, limit - rise, penalty, noise, temperature, stream)
            rise += cost
            if rise < np.inf:
                score[COST] += change + rise
                score[CONFLICTS] += left - mended
        finish(s, rise < np.inf)
        _record(s, score, best)
