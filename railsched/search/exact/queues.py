"""Dynamic programming for lines on which trains queue and none can overtake.

Trains are sent off one at a time. A *state* has the trains that have gone, what they cost, and how
long they hold each event of the trains to come. It is dropped if another has sent off the same
trains at no more cost and holds nobody longer. A narrow window keeps each train near its place in
the queue, twins keep their order, and none waits for a later train without need. So few states
remain however long the day is. Rules that do not fit this picture, such as turnarounds, are left
out, which keeps the bound true.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from railsched.jit import compiled, helper
from railsched.model.arrays import Bools, Ints, components
from railsched.model.constraints import Arcs, Constraints
from railsched.search.answer import Answer
from railsched.search.precedence import Windows, grouped, trips, whole_cost

# The most states to keep, in one pass after another, and the most holds in all their children.
_WIDTHS = (256, 131072)
_MOST_HOLDS = 100_000_000
_GONE = -1

Holds = NDArray[np.int16]
Facts = NDArray[np.void]

#: What is known of a state: the cost `paid` by the trains gone, that of `all` trains so far, the
#: sum of the `tags` of those gone, and the `parent` state that became this one by sending off
#: `train`. Say that A, B and C are due at one stop at minutes 2, 3 and 4, with a headway of 2.
#: After A and B, paid is 1 and C is held 2, so all is 3. After B and A, paid is 3 and C is held 3.
#: The tags are equal and the second state is better in nothing, so it is dropped.
_FACTS = np.dtype([(name, "i8") for name in ("paid", "all", "tags", "parent", "train")])


class _Line(NamedTuple):
    """Trains in order of queue and time, and their events in order of travel."""

    start: Ints  # per train: its first event
    gate: Ints  # per train: the event at which its place in the queue is taken
    reach: Ints  # per train: the end of the trains that it or an earlier one can hold
    way: Ints  # per train: its way among the twins, or -1
    leader: Ints  # per train: a twin that need never go after it, or -1
    tag: Ints  # per train: a random number, whose sums tell sets of trains apart
    own_begin: Ints
    own: Ints  # rows of tail, head and minutes of hold, within each train
    passed_begin: Ints
    passed: Ints  # the same, from each train to those that go after it
    low: Ints
    room: Ints
    early: Ints
    weight: Ints


def sequence(rules: Constraints, windows: Windows, answer: Answer) -> Iterator[Bools]:
    """Raise the bound of `answer`, and yield the options of ever better orders of the trains."""
    trip, arcs = trips(rules), rules.arcs
    gate, usable = _gates(rules, trip, windows.low)
    ahead, behind = trip[arcs.tail[usable]], trip[arcs.head[usable]]
    queue = components(len(gate), ahead, behind)
    order = np.lexsort((windows.low[gate], queue))
    train = np.argsort(order)[trip]
    line = _line(rules, windows, train, gate[order], usable)
    ends = np.searchsorted(queue[order], np.arange(queue.max() + 2))
    clash = (windows.low[arcs.tail] + arcs.minutes > windows.low[arcs.head])[usable]
    todo = set(queue[ahead[clash]].tolist())
    floor = whole_cost(rules, windows.low)
    place, bounds = np.arange(len(gate)), np.zeros(len(ends))
    for width in _WIDTHS:
        for k in sorted(todo):
            sent, bound, exact = _search(line, ends[k], ends[k + 1], width, answer)
            place[sent] = ends[k] + np.arange(len(sent))
            bounds[k] = max(bounds[k], bound)
            answer.prove(floor + bounds.sum())
            if exact:
                todo.remove(k)
        if not answer.left:
            return
        taken = np.zeros(2 * rules.choices, bool)
        taken[arcs.option[usable]] = (place[train[arcs.tail]] < place[train[arcs.head]])[usable]
        yield taken
        if not todo:
            return


def _gates(rules: Constraints, trip: Ints, low: Ints) -> tuple[Ints, Bools]:
    """Return each train's first busiest event, and the arcs of choices that are made there.

    Either side of such a choice puts one train's gate strictly before the other's, and has arcs
    only from the first train to the second. So the order at the gates settles it.
    """
    arcs, events = rules.arcs, len(rules)
    pairs = rules.arcs[rules.mirrors[:, 0]]
    busy = np.bincount(np.concatenate([pairs.tail, pairs.head]), minlength=events)
    most = np.zeros(trip.max() + 1, np.int64)
    np.maximum.at(most, trip, busy)
    # Windows cut off some pairs at one station and not at the next, so nearly the most will do.
    order = np.lexsort((low, 4 * busy < 3 * most[trip], trip))
    gate = order[np.unique(trip[order], return_index=True)[1]]
    is_gate = np.isin(np.arange(events), gate)
    first = arcs[is_gate[arcs.tail] & is_gate[arcs.head] & (arcs.minutes > 0)]
    ends = np.full((2 * rules.choices + 1, 2), -1)
    ends[first.option] = np.column_stack([trip[first.tail], trip[first.head]])
    stray = (ends[arcs.option, 0] != trip[arcs.tail]) | (ends[arcs.option, 1] != trip[arcs.head])
    planned, reverse = Arcs.option_of(np.arange(rules.choices), np.array([[0], [1]]))
    good = (ends[planned] == ends[reverse, ::-1]).all(axis=1)
    good[arcs.choice[arcs.optional & (stray | (trip[arcs.tail] == trip[arcs.head]))]] = False
    return gate, arcs.of_choices(good)


def _line(rules: Constraints, windows: Windows, train: Ints, gate: Ints, usable: Bools) -> _Line:
    order, low, count = np.lexsort((windows.low, train)), windows.low, len(gate)
    event, room, arcs = np.argsort(order), windows.high - low, rules.arcs
    minutes = low[arcs.tail] + arcs.minutes - low[arcs.head]
    rows = np.column_stack([event[arcs.tail], event[arcs.head], minutes])
    own = np.flatnonzero(~arcs.optional & (train[arcs.tail] == train[arcs.head]))
    own, passed = own[np.argsort(rows[own, 0])], usable & (room[arcs.tail] + minutes > 0)
    reach = np.arange(1, count + 1)
    np.maximum.at(reach, train[arcs.tail[passed]], train[arcs.head[passed]] + 1)
    start = np.searchsorted(train[order], np.arange(count + 1))
    twins = np.full((count, 2), -1) if rules.twins is None else rules.twins[gate]
    return _Line(
        start,
        event[gate],
        np.maximum.accumulate(reach),
        twins[:, 0],
        _leaders(rules, windows, twins[:, 1], np.split(order, start[1:-1])),
        np.random.default_rng(0).integers(2**40, size=count),
        *grouped(train[arcs.tail[own]], count, *rows[own].T),
        *grouped(train[arcs.tail[passed]], count, *rows[passed].T),
        low[order],
        room[order],
        np.maximum(rules.planned - low, 0)[order],
        rules.whole_weights()[0][order],
    )


def _leaders(rules: Constraints, windows: Windows, kinds: Ints, trains: list[Ints]) -> Ints:
    """Return each train's last twin before it, if the windows let those two exchange paths."""
    leader, last = np.full(len(trains), -1), dict[int, int]()
    for k, (kind, own) in enumerate(zip(kinds.tolist(), trains, strict=True)):
        if kind < 0 or (windows.low[own] < rules.planned[own]).any():
            continue
        if kind in last:
            a, b = np.sort(trains[last[kind]]), np.sort(own)
            if (windows.low[a] <= windows.low[b]).all() and (
                windows.high[a] <= windows.high[b]
            ).all():
                leader[k] = last[kind]
        last[kind] = k
    return leader


def _search(
    line: _Line, first: int, stop: int, width: int, answer: Answer
) -> tuple[Ints, float, bool]:
    """Return an order of the trains from `first` to `stop`, a bound, and whether it is exact."""
    holds, facts = np.zeros((1, 0), np.int16), np.zeros(1, _FACTS)
    due, closes = line.low[line.gate], (line.low + line.room)[line.gate]
    steps, lost, upto = [], math.inf, first
    for gone in range(first, stop):
        # Some train up to number `gone` is still there, and none can leave after it must.
        upto += int(np.searchsorted(due[upto:stop], closes[gone], "right"))
        last = line.reach[upto - 1]
        size = line.start[last] - line.start[first]
        most = min(width, _MOST_HOLDS // (size * (upto - gone)) + 1)
        if most < min(_WIDTHS):
            # So many trains could go next that nothing would be learnt.
            return np.zeros(0, np.int64), min(lost, facts["all"][0]), False
        if len(facts) > most:
            lost, holds, facts = min(lost, facts["all"][most]), holds[:most], facts[:most]
        steps.append(np.column_stack([facts["parent"], facts["train"]]))
        children = np.empty((len(facts) * (upto - gone), size), np.int16)
        found = np.empty(len(children), _FACTS)
        found = found[: _send_off(line, first, upto, last, holds, facts, children, found)]
        kept = _undominated(children, found, np.lexsort((found["all"], found["tags"])))
        if not len(kept) or not answer.left:
            bound = min(lost, found["all"].min()) if len(kept) else lost
            return np.zeros(0, np.int64), bound, bound == math.inf
        kept = kept[np.argsort(found["all"][kept], kind="stable")]
        holds, facts = children[kept], found.take(kept)
        while holds.shape[1] and (holds[:, 0] == _GONE).all():
            holds, first = holds[:, line.start[first + 1] - line.start[first] :], first + 1
        holds = np.ascontiguousarray(holds)
    state, sent, least = facts["parent"][0], [facts["train"][0]], facts["all"][0]
    for step in steps[:0:-1]:
        state, train = step[state]
        sent.append(train)
    return np.array(sent[::-1]), min(lost, least), bool(least <= lost)


@compiled
def _send_off(
    line: _Line,
    first: int,
    upto: int,
    last: int,
    holds: Holds,
    facts: Facts,
    children: Holds,
    found: Facts,
) -> int:
    """Write the states that sending one more train off leads to, and return how many there are."""
    base, count = line.start[first], 0
    idle = np.empty(upto - first, np.bool_)
    for state in range(len(holds)):
        idle[:] = False
        for train in range(first, upto):
            begin, end = line.start[train] - base, line.start[train + 1] - base
            if idle[train - first] or (begin < holds.shape[1] and holds[state, begin] == _GONE):
                continue
            twin = line.start[line.leader[train]] - base
            waits = line.leader[train] >= first
            if waits and (twin >= holds.shape[1] or holds[state, twin] != _GONE):
                continue
            child = children[count]
            for event in range(holds.shape[1]):
                child[event] = holds[state, event]
            for event in range(holds.shape[1], len(child)):
                child[event] = 0
            if not _hold_others(line, first, last, train, child):
                continue
            # A train that this one would not hold need not be tried ahead of it.
            for other in range(train + 1, upto if line.way[train] >= 0 else 0):
                if line.way[other] == line.way[train]:
                    idle[other - first] |= _unmoved(line, base, other, holds[state], child)
            paid = facts[state]["paid"] + _cost(line, base, child, begin, end)
            for event in range(begin, end):
                child[event] = _GONE
            row = found[count]
            row["paid"], row["all"] = paid, paid + _cost(line, base, child, 0, len(child))
            row["tags"] = facts[state]["tags"] + line.tag[train]
            row["parent"], row["train"] = state, train
            count += 1
    return count


@helper
def _unmoved(line: _Line, base: int, train: int, before: Holds, after: Holds) -> bool:
    for event in range(line.start[train] - base, line.start[train + 1] - base):
        if after[event] != (before[event] if event < len(before) else 0):
            return False
    return True


@helper
def _hold_others(line: _Line, first: int, last: int, train: int, holds: Holds) -> bool:
    """Put all the waiting trains behind `train`, and return whether they can wait so long."""
    base, gate = line.start[first], line.gate[train]
    leaves = line.low[gate] + holds[gate - base]
    for other in range(first, last):
        gate = line.gate[other]
        if holds[gate - base] != _GONE and leaves > line.low[gate] + holds[gate - base]:
            if leaves > line.low[gate] + line.room[gate]:
                return False
            holds[gate - base] = leaves - line.low[gate]
    passed = line.passed[line.passed_begin[train] : line.passed_begin[train + 1]]
    own = line.own[line.own_begin[first] : line.own_begin[last]]
    return _follow(line, passed, base, holds) and _follow(line, own, base, holds)


@helper
def _follow(line: _Line, arcs: Ints, base: int, holds: Holds) -> bool:
    for arc in range(len(arcs)):
        head = arcs[arc, 1] - base
        if head >= 0 and holds[head] != _GONE:
            need = holds[arcs[arc, 0] - base] + arcs[arc, 2]
            if need > line.room[base + head]:
                return False
            holds[head] = max(holds[head], need)
    return True


@helper
def _cost(line: _Line, base: int, holds: Holds, begin: int, end: int) -> int:
    cost = 0
    for event in range(begin, end):
        cost += line.weight[base + event] * max(holds[event] - line.early[base + event], 0)
    return cost


@compiled
def _undominated(holds: Holds, facts: Facts, order: Ints) -> Ints:
    """Return the states that no other beats. In `order`, equal sets of trains come together."""
    count, rivals = 0, 0
    for state in order:
        if facts[state]["tags"] != facts[order[rivals]]["tags"]:
            rivals = count
        beaten, paid = False, facts[state]["paid"]
        for rival in order[rivals:count]:
            if facts[rival]["paid"] <= paid and _no_longer(holds[rival], holds[state]):
                beaten = True
                break
        if not beaten:
            order[count], count = state, count + 1
    return order[:count]


@helper
def _no_longer(these: Holds, those: Holds) -> bool:
    for event in range(len(these)):  # noqa: SIM110, as numba has no generators
        if these[event] > those[event]:
            return False
    return True
