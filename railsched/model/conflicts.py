"""The check that tells, in words, which rules a set of times breaks."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from railsched.model.arrays import Ints
from railsched.model.constraints import (
    CLOSED,
    DWELL,
    HEADWAY,
    PASSING,
    PLATFORM,
    RUNNING,
    SINGLE_TRACK,
    TURNAROUND,
    Constraints,
)
from railsched.model.problem import Problem


@dataclass(frozen=True)
class Conflict:
    """One broken rule.

    Attributes
    ----------
    rule
        ``"window"``, ``"running"``, ``"dwell"``, ``"turnaround"``, ``"headway"``, ``"order"``,
        ``"single track"``, ``"closed"``, ``"platform"`` or the name of a rule of your own; or
        ``"passing"`` for a train that lingers in a zone whose passing times are given.
    trains, station
        Who breaks it, and where.
    short
        By how many minutes.
    events
        The stops concerned, by their numbers in the timetable.
    text
        All of that as a sentence, which is also what the conflict prints.
    """

    rule: str
    trains: tuple[str, ...]
    station: str
    short: int
    events: tuple[int, ...]
    text: str

    def __repr__(self) -> str:
        return f"{self.rule}: {self.text}"


def find_conflicts(problem: Problem, rules: Constraints, t: Ints) -> list[Conflict]:
    """List what the event times `t` break: windows first, then the rest in order of time."""
    check = _Check(problem, rules, t)
    found = [*check.gaps(), *check.headways(), *check.orders(), *check.choices()]
    found += check.platforms()
    found.sort(key=lambda conflict: (t[conflict.events[-1]], conflict.events))
    return [*check.windows(), *found]


class _Check:
    """Puts what some times do to the rules into words."""

    def __init__(self, problem: Problem, rules: Constraints, t: Ints) -> None:
        self.table, self.events, self.rules, self.t = problem.timetable, problem.events, rules, t
        self.train = self.events.trains(self.table)
        self.short = rules.shortfall(t)

    def place(self, event: Any) -> str:
        return self.table.name(self.table.station[self.events.row[event]])

    def words(self, event: Any) -> str:
        if self.events.is_clock[event]:
            return "the rule names a time"
        does = "leaves" if self.events.is_departure[event] else "reaches"
        when = self.table.clock(self.t[event])
        return f"train {self.train[event]} {does} {self.place(event)} at {when}"

    def conflict(self, rule: str, events: Any, short: Any, text: str) -> Conflict:
        events = [event for event in events if not self.events.is_clock[event]] or events
        stops = tuple(self.events.row[events].tolist())
        trains = tuple(dict.fromkeys(self.train[events]))
        return Conflict(rule, trains, self.table.station[stops[-1]], int(short), stops, text)

    def windows(self) -> Iterator[Conflict]:
        early = self.rules.earliest - self.t
        miss = np.maximum(early, self.t - self.rules.latest)
        for i in np.flatnonzero(miss > 0):
            side = "before its earliest" if early[i] > 0 else "after its latest"
            text = f"{self.words(i)}, {miss[i]} min {side} time"
            yield self.conflict("window", [i], miss[i], text)

    def gaps(self) -> Iterator[Conflict]:
        arcs, t, clock = self.rules.arcs, self.t, self.table.clock
        for k in np.flatnonzero((self.short > 0) & ~arcs.optional):
            a, b, code, short = arcs.tail[k], arcs.head[k], self.rules.rule[k], self.short[k]
            train, here, there = self.train[a], self.place(a), self.place(b)
            lack = f"{short} min short of the {arcs.minutes[k]} needed"
            if code == PASSING:
                text = (
                    f"train {train} takes {t[a] - t[b]} min from {there} to {here}: "
                    f"{short} min more than the {-arcs.minutes[k]} that the traffic gives it"
                )
                a, b = b, a
            elif code == CLOSED:
                text = self.too_soon(k)
            elif code == PLATFORM:
                text = f"train {train} waits {short} min between {there} and {here}"
                a, b = b, a
            elif code == RUNNING:
                text = f"train {train} gets from {here} to {there} in {t[b] - t[a]} min: {lack}"
            elif code == DWELL:
                text = f"train {train} stops at {here} for {t[b] - t[a]} min: {lack}"
            elif code == TURNAROUND:
                text = (
                    f"train {self.train[b]} is due at {there} at {clock(t[b])}, "
                    f"but {self.words(a)}: {lack}"
                )
            else:
                text = f"{self.words(a)} and {self.words(b)}, which is {short} min too soon"
            yield self.conflict(self.rules.names[code], [a, b], short, text)

    def too_soon(self, arc: Any) -> str:
        arcs = self.rules.arcs
        opens = self.table.clock(arcs.minutes[arc])
        return f"{self.words(arcs.head[arc])}, into a stretch that is closed until {opens}"

    def platforms(self) -> Iterator[Conflict]:
        rules, arcs, t = self.rules, self.rules.arcs, self.t
        there = t[self.events.row[arcs.tail]] <= t[arcs.head]
        for k in np.flatnonzero(
            (rules.rule == PLATFORM) & arcs.optional & there & (self.short > 0)
        ):
            a, b = arcs.tail[k], arcs.head[k]
            text = f"{self.words(b)}, {self.short[k]} min before train {self.train[a]} has left"
            yield self.conflict("platform", [a, b], self.short[k], text)

    def headways(self) -> Iterator[Conflict]:
        arcs, mirrors = self.rules.arcs, self.rules.mirrors
        for both in mirrors[(self.short[mirrors] > 0).all(axis=1)]:
            pair = [arcs.tail[both[0]], arcs.head[both[0]]]
            (a, b), short, needed = pair, self.short[both].min(), arcs.minutes[both].sum() // 2
            leaving = self.events.is_departure[pair].any() or np.ptp(arcs.minutes[both]) > 0
            times = self.events.departures(self.t)[self.events.row] if leaving else self.t
            text = (
                f"trains {self.train[a]} and {self.train[b]} {'leave' if leaving else 'reach'} "
                f"{self.place(b)} at {self.table.clock(times[a])} and "
                f"{self.table.clock(times[b])}: {short} min short of the {needed} needed"
            )
            yield self.conflict("headway", pair, short, text)

    def orders(self) -> Iterator[Conflict]:
        rules, arcs = self.rules, self.rules.arcs
        for before, after in rules.mirrors[rules.ties[rules.swapped(self.t)]]:
            k = after[np.argmax(self.short[after])]
            passed, passing = arcs.tail[k], arcs.head[k]
            here, there = self.place(arcs.tail[before[0]]), self.place(passed)
            where = f"at {here}" if here == there else f"between {here} and {there}"
            text = (
                f"train {self.train[passing]} overtakes train {self.train[passed]} {where}: "
                f"{self.short[k]} min short of staying behind"
            )
            yield self.conflict("order", [passed, passing], self.short[k], text)

    def choices(self) -> Iterator[Conflict]:
        rules, arcs = self.rules, self.rules.arcs
        kept = rules.without(self.short > 0)
        broken = arcs.of_choices(~arcs.either(kept))
        missed = np.flatnonzero(
            broken & (self.short > 0) & ~np.isin(rules.rule, (HEADWAY, PLATFORM))
        )
        # The arc that each option misses by most, two to a choice.
        missed = missed[np.lexsort((-self.short[missed], arcs.option[missed]))]
        worst = missed[np.unique(arcs.option[missed], return_index=True)[1]].reshape(-1, 2)
        for both in worst:
            near, far = both[np.argsort(self.short[both], kind="stable")]
            a, b, short = arcs.tail[near], arcs.head[near], self.short[near]
            if rules.rule[near] == CLOSED:
                short, text = self.short[both[1]], self.too_soon(both[1])
            elif rules.rule[near] == SINGLE_TRACK:
                text = (
                    f"trains {self.train[a]} and {self.train[b]} meet head-on between "
                    f"{self.place(arcs.head[far])} and {self.place(b)}: {self.train[b]} enters "
                    f"at {self.table.clock(self.t[b])}, {short} min before {self.train[a]} is out"
                )
            else:
                text = (
                    f"neither way holds; in the nearer, {self.words(a)} and {self.words(b)}, "
                    f"which is {short} min too soon"
                )
            yield self.conflict(rules.names[rules.rule[near]], [a, b], short, text)
