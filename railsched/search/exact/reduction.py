"""Shrink a problem, without changing its optimum, to independent parts of merged events."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from railsched.model.arrays import Bools, Ints, components
from railsched.model.constraints import ALWAYS, Arcs, Constraints
from railsched.search.precedence import Windows, pull, trips

Rows = NDArray[np.void]

#: An `event` of a `block`, the minutes by which it is `early` if not held, and its whole `weight`.
MEMBER = np.dtype([(name, "i8") for name in ("block", "event", "early", "weight")])
#: Two `events` that must be `minutes` apart, their `blocks`, and the times they are `due` unheld.
APART = np.dtype([*((name, "i8", 2) for name in ("blocks", "events", "due")), ("minutes", "i8")])


@dataclass(frozen=True, eq=False)
class Part:
    """A small problem in *holds*: minutes after the earliest time, one per block of events.

    Attributes
    ----------
    members
        A `MEMBER` per event. Each block's events are in order of travel.
    room
        Per block: the longest hold worth trying.
    onward
        Per block: the least that each minute of hold costs, there and further along its train.
    arcs
        Rules between holds.
    apart
        An `APART` per headway. In the example of `split` the headways at X, Y and Z say the same
        of the two holds, so one stands for all: blocks (0, 1), events (0, 3), due (2, 3), minutes
        2.
    plain
        The choices that come down to one row of `apart`.
    headways
        Whether every choice is about headway.
    """

    members: Rows
    room: Ints
    onward: Ints
    arcs: Arcs
    apart: Rows
    plain: Ints
    headways: bool

    def __len__(self) -> int:
        return len(self.room)

    def holds(self, of_events: Ints) -> Ints:
        """Return the hold of each block's first event."""
        return np.asarray(of_events[self.members["event"][_changes(self.members["block"])]])

    def cost(self, holds: Ints) -> int:
        """Return what these holds add to the cost."""
        late = holds[self.members["block"]] - self.members["early"]
        return int(self.members["weight"] @ np.maximum(late, 0))

    def affordable(self, known: Ints | None) -> Ints:
        """Return the `room`, less the holds that alone cost more than the `known` ones do."""
        if known is None:
            return self.room
        most = self.cost(known) // np.maximum(self.onward, 1)
        return np.where(self.onward, np.minimum(self.room, most), self.room)

    def level_costs(self, zero: Ints, size: Ints, count: int) -> Ints:
        """Return what minute v of each block's hold costs, at ``zero + v``, up to its `size`."""
        block, early, weight = (self.members[name] for name in ("block", "early", "weight"))
        change = np.zeros(count + 1, np.int64)
        np.add.at(change, zero[block] + np.minimum(early, size[block]) + 1, weight)
        np.add.at(change, zero[block] + size[block] + 1, -weight)
        return np.cumsum(change[:-1])

    def key(self) -> tuple[bytes, ...]:
        """Return a value that is equal for equal parts."""
        arrays = (self.members, self.room, self.apart, *vars(self.arcs).values())
        return tuple(array.tobytes() for array in arrays)


def split(rules: Constraints, windows: Windows, chosen: Bools) -> Iterator[Part]:
    """Yield the parts of the problem that has only the forced and the `chosen` choices.

    An event in no part has its earliest time in a best schedule of that problem.

    For example, train a calls at X, Y and Z at minutes 2, 7 and 12, and train b a minute later,
    with a headway of 2. Neither has slack, so each is one block, whose hold costs 3 a minute. The
    six arcs of their choice come down to two: ``hold[b] >= hold[a] + 1`` or ``hold[a] >= hold[b] +
    3``. A train that neither could reach is in no part, and a pair going the other way is another
    part.
    """
    # Here events are numbered in order of travel.
    event = np.lexsort((rules.planned, trips(rules)))
    number, low = np.argsort(event), windows.low[event]
    arcs = rules.arcs.given(Arcs.options(chosen, chosen) | windows.forced)
    option = np.where(arcs.in_force(windows.forced), ALWAYS, arcs.option)
    tail, head = number[arcs.tail], number[arcs.head]
    arcs = Arcs(tail, head, low[tail] + arcs.minutes - low[head], option)
    room = _reach(arcs, windows.high[event] - low)
    arcs = arcs[room[arcs.tail] + arcs.minutes > 0]

    # An event is linked to the one before it if there is no slack between them.
    linked = np.zeros(len(low), bool)
    linked[arcs.head[(arcs.head == arcs.tail + 1) & (arcs.minutes == 0) & ~arcs.optional]] = True
    block, arcs = _merge(arcs, ~linked)
    first = np.flatnonzero(_changes(block))
    early, weight = np.maximum(rules.planned[event] - low, 0), rules.whole_weights()[0][event]
    members = _rows(MEMBER, block, event, early, weight)
    cost = np.add.reduceat(weight * (early == 0), first)
    room, onward = np.minimum.reduceat(room, first), _onward(cost, linked[first])
    used = chosen | Arcs.either(windows.forced)
    apart, choice, plain, headway = _separations(rules, windows.low, block[number], used)

    # Choices are nodes too, after the blocks, so that all the blocks of one stay together.
    undecided, (one, two) = arcs[arcs.optional], apart["blocks"].T
    concerned = np.concatenate([undecided.tail, one[chosen[choice]], two[chosen[choice]]])
    node = len(first) + np.concatenate([undecided.choice, np.tile(choice[chosen[choice]], 2)])
    links = np.append(arcs.tail, concerned), np.append(arcs.head, node)
    part = components(len(first) + rules.choices, *links)
    owners = (part[: len(first)], part[arcs.tail], np.where(part[one] == part[two], part[one], -1))
    groups = (_groups(owner, np.unique(part[undecided.tail])) for owner in (*owners, part[block]))
    for blocks, in_arcs, in_apart, in_members in zip(*groups, strict=True):
        own, rows, events = arcs[in_arcs], apart[in_apart], members[in_members]
        events["block"] = np.searchsorted(blocks, events["block"])
        rows["blocks"] = np.searchsorted(blocks, rows["blocks"])
        tail, head = np.searchsorted(blocks, [own.tail, own.head])
        own, d = Arcs(tail, head, own.minutes, own.option), np.unique(own.choice[own.optional])
        only_headways = bool(headway[d].all())
        yield Part(events, room[blocks], onward[blocks], own, rows, d[plain[d]], only_headways)


def _rows(kind: np.dtype[np.void], *columns: Ints) -> Rows:
    return np.column_stack(columns).view(kind)[:, 0]


def _reach(arcs: Arcs, room: Ints) -> Ints:
    """Bound the holds: only a decision can start one, and slack uses it up on its way."""
    start = np.zeros_like(room)
    heads = arcs.head[arcs.optional]
    start[heads] = room[heads]
    return pull(arcs[~arcs.optional], start, room)


def _merge(arcs: Arcs, begins: Bools) -> tuple[Ints, Arcs]:
    """Cut runs of events without slack into blocks that can each share one hold.

    Holds never shrink along such a run. If every arc into a block is matched by one as strong
    into its first event, from the same block and under the same option, then giving each event
    the hold of its block's first keeps every rule and delays nobody. Blocks are cut until so.
    Returns each event's block and the strongest arcs between blocks.
    """
    begins, arcs = begins.copy(), arcs[np.lexsort((arcs.head, arcs.option))]
    while True:
        block = np.cumsum(begins) - 1
        live = arcs[(block[arcs.tail] != block[arcs.head]) | (arcs.minutes > 0)]
        live = live[np.argsort(live.option * len(block) + block[live.tail], kind="stable")]
        new = _changes(live.option, block[live.tail], block[live.head])
        # Each group is in order of travel, so cut wherever an arc beats those before it.
        span = 2 * int(np.abs(live.minutes).max(initial=0)) + 1
        strength = np.maximum.accumulate(live.minutes + span * np.cumsum(new))
        cuts = live.head[_changes(strength)]
        if begins[cuts].all():
            live = live[_changes(strength)]
            return block, Arcs(block[live.tail], block[live.head], live.minutes, live.option)
        begins[cuts] = True


def _onward(cost: Ints, linked: Bools) -> Ints:
    """Sum `cost` from each block to the end of its run."""
    total = np.cumsum(cost)
    ends = np.append(np.flatnonzero(~linked)[1:], len(cost)) - 1
    onward: Ints = total[ends][np.cumsum(~linked) - 1] - total + cost
    return onward


def _separations(
    rules: Constraints, low: Ints, block: Ints, used: Bools
) -> tuple[Rows, Ints, Bools, Bools]:
    """Return the rows of `Part.apart` for the `used` choices, less repeats, and the choice of each.

    Then, for every choice: whether it comes down to one such row, and whether it has any.
    """
    arcs, count = rules.arcs, rules.choices
    ways = rules.mirrors[used[arcs.choice[rules.mirrors[:, 0]]]]
    forth, back = arcs[ways[:, 0]], arcs[ways[:, 1]]
    a, b, choice = forth.tail, forth.head, forth.choice
    minutes = np.minimum(forth.minutes, back.minutes)
    same = (choice, block[a], block[b], low[b] - low[a], minutes)
    order = np.lexsort(same)
    keep = np.sort(order[_changes(*(column[order] for column in same))])
    rows = _rows(APART, block[a], block[b], a, b, low[a], low[b], minutes)
    even = (forth.minutes == back.minutes) & (block[a] != block[b])
    size = np.bincount(arcs.choice[arcs.optional], minlength=count)
    kinds = np.bincount(choice[keep], minlength=count)
    plain = (kinds == 1) & (2 * np.bincount(choice[even], minlength=count) == size)
    return rows[keep], choice[keep], plain, kinds > 0


def _changes(*columns: Ints) -> Bools:
    """Mark the rows that differ from the row before."""
    changed = np.ones(len(columns[0]), bool)
    changed[1:] = np.any([column[1:] != column[:-1] for column in columns], axis=0)
    return changed


def _groups(labels: Ints, wanted: Ints) -> list[Ints]:
    """Return the positions of each wanted label."""
    order = np.argsort(labels, kind="stable")
    begin, end = np.searchsorted(labels[order], [wanted, wanted + 1])
    return [order[i:j] for i, j in zip(begin, end, strict=True)]
