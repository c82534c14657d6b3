"""Dispatching rules: quick plans that promise nothing about their quality."""

from __future__ import annotations

import heapq
import math

import numpy as np

from railsched import clock
from railsched.model.arrays import Ints
from railsched.model.constraints import Constraints
from railsched.search.precedence import (
    Windows,
    either,
    grouped,
    push,
)

_MOST_DEAD_ENDS = 10_000


def planned_order(rules: Constraints) -> Ints | None:
    """Return the earliest times at which no train passes another, if they fit the windows."""
    arcs = rules.arcs.given(np.tile([True, False], rules.choices))
    t = push(arcs, rules.earliest, rules.latest + 1)
    return None if (t > rules.latest).any() else t


def first_ready(
    rules: Constraints,
    windows: Windows,
    start: Ints | None = None,
    deadline: float = math.inf,
    patience: float = 100,
) -> Ints | None:
    """Return times that first-ready-first-served reaches, or None.

    `start` is a schedule that keeps the arcs in force, to be rid of its conflicts. The rule gives
    up at the `deadline`, or after `patience` dead ends.
    """
    t = windows.low if start is None else start
    clashing = np.flatnonzero(~either(rules.kept(t)))
    if not len(clashing):
        return t
    desk = _Desk(rules, t, windows, clashing.tolist())
    while (option := desk.next_conflict()) is not None:
        # `blame` is None while the other side is untried, and then the options that ruled it out.
        blame: set[int] | None = None
        while (culprits := desk.take(option, blame)) is not None:
            while blame is not None:
                culprits, patience = (culprits | blame) - {option}, patience - 1
                if not culprits or patience < 0 or clock.passed(deadline):
                    return None
                while option not in culprits:
                    option, blame = desk.undo()
            option, blame = option ^ 1, culprits - {option}
        if clock.passed(deadline):
            return None
    return np.array(desk.t)


class _Desk:
    """A schedule under repair, with the means to take decisions back.

    Plain lists make the many small steps quick.
    """

    def __init__(self, rules: Constraints, t: Ints, windows: Windows, clashing: list[int]) -> None:
        arcs = rules.arcs
        self.t: list[int] = t.tolist()
        self.high: list[int] = windows.high.tolist()
        # The last entry answers for the option ALWAYS, which is -1.
        self.taken: list[bool] = [*windows.forced.tolist(), True]
        self.leaving = _Lookup(arcs.tail, len(t), arcs.head, arcs.minutes, arcs.option)
        self.of = _Lookup(arcs.option, 2 * rules.choices, arcs.tail, arcs.head, arcs.minutes)
        self.queue = sorted((min(self.ready(d)), d) for d in clashing)
        self.seen: list[tuple[int, int]] = []
        # Per held event: the event and the option that hold it.
        self.cause: list[tuple[int, int] | None] = [None] * len(t)
        self.moves: list[tuple[int, int, tuple[int, int] | None]] = []
        self.decisions: dict[int, tuple[set[int] | None, int, int]] = {}

    def holds(self, option: int) -> bool:
        t = self.t
        return all(t[b] - t[a] >= minutes for a, b, minutes in self.of[option])

    def ready(self, d: int) -> list[int]:
        """Return, for each side of a choice, when the train that it would hold is ready."""
        return [min(self.t[b] for _, b, _ in self.of[2 * d + side]) for side in (0, 1)]

    def next_conflict(self) -> int | None:
        """Return the option that settles the first conflict for the train that is ready first."""
        while self.queue:
            self.seen.append(heapq.heappop(self.queue))
            due, d = self.seen[-1]
            if not (self.holds(2 * d) or self.holds(2 * d + 1)):
                behind, ahead = self.ready(d)
                if min(behind, ahead) <= due:
                    return 2 * d + (behind < ahead)
                heapq.heappush(self.queue, (min(behind, ahead), d))
        return None

    def take(self, option: int, blame: set[int] | None) -> set[int] | None:
        """Take an option. If it cannot fit, change nothing and return the options to blame."""
        t, taken = self.t, self.taken
        self.decisions[option] = (blame, len(self.moves), len(self.seen))
        taken[option] = True
        tails = {a for a, _, _ in self.of[option]}
        todo, upset = sorted((t[a], a) for a in tails), set()
        while todo:
            at, a = heapq.heappop(todo)
            if at < t[a]:
                continue
            for b, minutes, condition in self.leaving[a]:
                if at + minutes <= t[b]:
                    continue
                if taken[condition]:
                    self.moves.append((b, t[b], self.cause[b]))
                    t[b], self.cause[b] = at + minutes, (a, condition)
                    if t[b] > self.high[b] or b in tails:
                        culprits, circular = self._trace(b)
                        if circular or t[b] > self.high[b]:
                            self.undo()
                            return culprits
                    heapq.heappush(todo, (t[b], b))
                elif not taken[condition ^ 1]:
                    upset.add(condition // 2)
        for d in upset:
            if not (self.holds(2 * d) or self.holds(2 * d + 1)):
                heapq.heappush(self.queue, (min(self.ready(d)), d))
        return None

    def undo(self) -> tuple[int, set[int] | None]:
        """Take back the last decision, and return its option and the blame that it was given."""
        option, (blame, moves, seen) = self.decisions.popitem()
        self.taken[option] = False
        while len(self.moves) > moves:
            event, self.t[event], self.cause[event] = self.moves.pop()
        for entry in self.seen[seen - 1 :]:
            heapq.heappush(self.queue, entry)
        del self.seen[seen:]
        return option, blame

    def _trace(self, event: int) -> tuple[set[int], bool]:
        """Return the decisions that hold an event, and whether trains wait for each other."""
        culprits, visited = set(), set()
        while event not in visited and (cause := self.cause[event]) is not None:
            visited.add(event)
            event, option = cause
            if option in self.decisions:
                culprits.add(option)
        return culprits, event in visited


class _Lookup(dict[int, list[list[int]]]):
    """The rows of some columns by key, turned into lists only for the keys that are asked for."""

    def __init__(self, key: Ints, count: int, *columns: Ints) -> None:
        self.begin, self.rows = grouped(key, count, *columns)

    def __missing__(self, key: int) -> list[list[int]]:
        self[key] = self.rows[self.begin[key] : self.begin[key + 1]].tolist()
        return self[key]
