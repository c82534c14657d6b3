"""Dispatching rules: quick plans that promise nothing about their quality."""

from __future__ import annotations

import heapq
import math
from functools import partial

import numpy as np

from railsched import clock
from railsched.model.arrays import Ints
from railsched.model.constraints import Arcs, Constraints
from railsched.model.problem import USUAL_DMAX, Problem
from railsched.search.horizon import MODEST_DMAX, Horizon
from railsched.search.precedence import Windows, grouped, left_shift, push, tighten, whole_cost

_MOST_DEAD_ENDS = 10_000


def planned_order_plan(problem: Problem) -> Ints | None:
    """Return the times of `planned_order` for a problem."""
    horizon = Horizon(problem, MODEST_DMAX)
    if not horizon.complete:
        # A late train holds up all that are planned after it, also those long gone by its new time.
        order = np.argsort(horizon.inside.planned, kind="stable")
        horizon.reach(np.maximum.accumulate(horizon.low[order])[np.argsort(order)] + USUAL_DMAX)
    return horizon.settle(planned_order)


def first_ready_plan(problem: Problem, deadline: float = math.inf) -> Ints | None:
    """Return the times of `first_ready` for a problem. It is as patient as a deadline allows."""
    patience = _MOST_DEAD_ENDS if deadline == math.inf else math.inf

    def rule(rules: Constraints) -> Ints | None:
        if (windows := tighten(rules)) is None:
            return None
        t = first_ready(rules, windows, None, deadline, patience)
        return None if t is None else left_shift(rules, t)

    return Horizon(problem, MODEST_DMAX).settle(rule)


def rules_with_room(problem: Problem, deadline: float) -> tuple[Constraints, Ints | None]:
    """Return rules that leave a first-ready plan's late trains an hour of room, and that plan."""
    horizon, t = Horizon(problem, MODEST_DMAX), first_ready_plan(problem, deadline)
    if not horizon.complete:
        horizon.widen(horizon.low if t is None else t, 4)
    return horizon.inside, t


def quick_plan(
    rules: Constraints, deadline: float, windows: Windows | None = None, grace: float = 0.25
) -> Ints | None:
    """Return the better plan of the two rules. With none yet, a `grace` of seconds is allowed."""
    if (windows := windows or tighten(rules)) is None:
        return None
    if rules.feasible(windows.low):
        return windows.low
    planned = planned_order(rules)
    ready = first_ready(rules, windows, deadline=deadline + grace * (planned is None))
    plans = (None if ready is None else left_shift(rules, ready), planned)
    return min((t for t in plans if t is not None), key=partial(whole_cost, rules), default=None)


def planned_order(rules: Constraints) -> Ints | None:
    """Return the earliest times at which no train passes another, if they fit the windows.

    One that has passed already, so that the planned order would delay a past event, stays ahead.
    """
    fixed = (rules.latest == rules.earliest)[rules.arcs.head]
    possible = Arcs.sides(rules.without(fixed & (rules.shortfall(rules.earliest) > 0)))[0]
    arcs = rules.arcs.given(Arcs.options(possible, ~possible))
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
    clashing = np.flatnonzero(~Arcs.either(rules.kept(t)))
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
            option, blame = Arcs.opposite(option), culprits - {option}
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

    def clashes(self, d: int) -> bool:
        return not (self.holds(Arcs.option_of(d, 0)) or self.holds(Arcs.option_of(d, 1)))

    def ready(self, d: int) -> list[int]:
        """Return, for each side of a choice, when the train that it would hold is ready."""
        return [min(self.t[b] for _, b, _ in self.of[Arcs.option_of(d, side)]) for side in (0, 1)]

    def next_conflict(self) -> int | None:
        """Return the option that settles the first conflict for the train that is ready first."""
        while self.queue:
            self.seen.append(heapq.heappop(self.queue))
            due, d = self.seen[-1]
            if self.clashes(d):
                behind, ahead = self.ready(d)
                if min(behind, ahead) <= due:
                    return Arcs.option_of(d, behind < ahead)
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
                else:
                    upset.add(condition)
        for d in {Arcs.choice_of(broken) for broken in upset if not taken[Arcs.opposite(broken)]}:
            if self.clashes(d):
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
