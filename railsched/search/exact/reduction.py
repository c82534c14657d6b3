"""Shrink a problem, without changing its optimum, to independent parts of merged events."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import ALWAYS, Arcs, Constraints
from railsched.search.precedence import Windows, components, push, trips


@dataclass(frozen=True, eq=False)
class Part:
    """A small problem in *holds*: minutes after the earliest time, one per block of events.

    Attributes
    ----------
    members
        A row per event: its block, its number, the minutes that it can be held before it is late,
        and its weight as a whole number. Each block's events are in order of travel.
    room
        Per block: the longest hold worth trying.
    onward
        Per block: the least that each minute of hold costs, there and further along its train.
    arcs
        Rules between holds.
    apart
        A row per separation: its two blocks, two events, their earliest times, and its minutes.
    plain
        The choices that come down to one row of `apart`.
    headways
        Whether every choice is about headway.
    """

    members: Ints
    room: Ints
    onward: Ints
    arcs: Arcs
    apart: Ints
    plain: Ints
    headways: bool

    def __len__(self) -> int:
        return len(self.room)

    def holds(self, of_events: Ints) -> Ints:
        """Return the hold of each block's first event."""
        return of_events[self.members[_changes(self.members[:, 0]), 1]]

    def cost(self, holds: Ints) -> int:
        """Return what these holds add to the cost."""
        block, _, early, weight = self.members.T
        return int(weight @ np.maximum(holds[block] - early, 0))

    def level_costs(self, zero: Ints, size: Ints, count: int) -> Ints:
        """Return what minute v of each block's hold costs, at ``zero + v``, up to its `size`."""
        block, _, early, weight = self.members.T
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
    """
    # Here events are numbered in order of travel.
    event = np.lexsort((rules.planned, trips(rules)))
    number, low = np.argsort(event), windows.low[event]
    arcs = rules.arcs.given(np.repeat(chosen, 2) | windows.forced)
    option = np.where(np.append(windows.forced, True)[arcs.option], ALWAYS, arcs.option)
    tail, head = number[arcs.tail], number[arcs.head]
    arcs = Arcs(tail, head, low[tail] + arcs.minutes - low[head], option)
    room = _reach(arcs, windows.high[event] - low)
    arcs = arcs[room[arcs.tail] + arcs.minutes > 0]
    linked = np.zeros(len(low), bool)
    tight = (arcs.head == arcs.tail + 1) & (arcs.minutes == 0) & (arcs.option == ALWAYS)
    linked[arcs.head[tight]] = True
    block, arcs = _merge(arcs, ~linked)
    first = np.flatnonzero(_changes(block))
    early, weight = np.maximum(rules.planned[event] - low, 0), rules.whole_weights()[0][event]
    members = np.column_stack([block, event, early, weight])
    cost = np.add.reduceat(weight * (early == 0), first)
    room, onward = np.minimum.reduceat(room, first), _onward(cost, linked[first])

    used = chosen | Arcs.either(windows.forced)
    apart, choice, plain, headway = _separations(rules, windows.low, block[number], used)
    # Choices are nodes too, so that all the blocks which one concerns stay together.
    open_arcs, open_rows = arcs[arcs.option != ALWAYS], chosen[choice]
    part = components(
        len(first) + rules.choices,
        np.concatenate([arcs.tail, open_arcs.tail, *apart[open_rows, :2].T]),
        np.concatenate(
            [arcs.head, len(first) + open_arcs.option // 2, *[len(first) + choice[open_rows]] * 2]
        ),
    )
    apart = apart[part[apart[:, 0]] == part[apart[:, 1]]]
    wanted = np.unique(part[open_arcs.tail])
    owners = (np.arange(len(first)), arcs.tail, apart[:, 0], block)
    groups = (_groups(part[owner], wanted) for owner in owners)
    for blocks, in_arcs, in_apart, in_members in zip(*groups, strict=True):
        own, rows, events = arcs[in_arcs], apart[in_apart], members[in_members]
        events[:, 0] = np.searchsorted(blocks, events[:, 0])
        rows[:, :2] = np.searchsorted(blocks, rows[:, :2])
        tail, head = np.searchsorted(blocks, [own.tail, own.head])
        own = Arcs(tail, head, own.minutes, own.option)
        d = np.unique(own.option[own.option != ALWAYS] // 2)
        yield Part(events, room[blocks], onward[blocks], own, rows, d[plain[d]], headway[d].all())


def _reach(arcs: Arcs, room: Ints) -> Ints:
    """Bound the holds: only a decision can start one, and slack uses it up on its way."""
    start = np.zeros_like(room)
    heads = arcs.head[arcs.option != ALWAYS]
    start[heads] = room[heads]
    return push(arcs[arcs.option == ALWAYS], start, room)


def _merge(arcs: Arcs, begins: Bools) -> tuple[Ints, Arcs]:
    """Cut runs of events without slack into blocks that can each share one hold.

    Holds never shrink along such a run. If every arc into a block is matched by one as strong
    into its first event, from the same block and under the same option, then giving each event
    the hold of its block's first keeps every rule and delays nobody. Blocks are cut until so.
    Returns each event's block and the strongest arcs between blocks.
    """
    begins = begins.copy()
    while True:
        block = np.cumsum(begins) - 1
        live = arcs[(block[arcs.tail] != block[arcs.head]) | (arcs.minutes > 0)]
        live = live[np.lexsort((live.head, block[live.tail], live.option))]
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
) -> tuple[Ints, Ints, Bools, Bools]:
    """Return the rows of `Part.apart` for the `used` choices, less repeats, and the choice of each.

    Then, for every choice: whether it comes down to one such row, and whether it has any.
    """
    arcs, count = rules.arcs, rules.choices
    ways = rules.mirrors[used[arcs.option[rules.mirrors[:, 0]] // 2]]
    forth, back = arcs[ways[:, 0]], arcs[ways[:, 1]]
    a, b, choice = forth.tail, forth.head, forth.option // 2
    minutes = np.minimum(forth.minutes, back.minutes)
    same = (choice, block[a], block[b], low[b] - low[a], minutes)
    order = np.lexsort(same)
    keep = np.sort(order[_changes(*(column[order] for column in same))])
    rows = np.column_stack([block[a], block[b], a, b, low[a], low[b], minutes])
    even = (forth.minutes == back.minutes) & (block[a] != block[b])
    size = np.bincount(arcs.option[arcs.option != ALWAYS] // 2, minlength=count)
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
