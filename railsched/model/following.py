"""Trains that go the same way keep their distance (Eq. 5) and their order between stops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, pairwise, product
from typing import NamedTuple

import numpy as np

from railsched.errors import InputError, option
from railsched.model.arrays import Bools, Ints, overlapping
from railsched.model.constraints import Arcs
from railsched.model.events import Events
from railsched.model.timetable import Route, Timetable

MAX_COMPARISONS = 20_000_000
_BATCH = 100_000

# A comparison opens a stretch with two arrivals, or goes on with two departures or two arrivals.
# Departures that share no leg are a stretch by themselves.
_OPENS, _DEPARTS, _ARRIVES, _DEPARTS_ALONE = range(4)

#: A stop's position in each of two routes, and the kind of comparison made there.
Comparison = tuple[int, int, int]


class _Pairs(NamedTuple):
    """Comparisons of two events each: ``first`` is that of the train that is planned ahead.

    The gap between the trains is ``t[second] - t[first] + shift``, where ``shift`` is 0 unless one
    departs a fixed time after its event. ``lead`` is the planned gap, negative if the trains were
    listed the other way round, and ``goes_on`` says that the comparison before is of the same
    trains on the same stretch.
    """

    first: Ints
    second: Ints
    shift: Ints
    lead: Ints
    goes_on: Bools


class Following(NamedTuple):
    """The choices between trains that follow each other.

    ``berths`` adds to them that a train arrives no sooner than the one ahead departs, if
    `platforms` are kept. ``excused`` marks the events that are spared any headway or order.
    """

    headways: Arcs
    berths: Arcs
    excused: Bools


def headway_arcs(
    table: Timetable,
    events: Events,
    ways: Ways,
    headway: int,
    earliest: Ints,
    latest: Ints,
    past: Bools,
    platforms: bool = False,
) -> Following:
    """Return a choice for each stretch on which two trains could come too close or swap.

    The timetable's own close calls and overtakings are allowed, and so are those of the `past`.

    For example, p calls at A, B and C at minutes 0, 5 and 10, and q at 3, 8 and 11. With a headway
    of 2, the three comparisons need 2, 2 and 1 minutes, since the timetable has only 1 at C. They
    are tied into one choice: either q is that much after p at all three stations, or p after q. If
    q were due at C at minute 9 it would overtake as planned, and C would be a choice by itself.
    """
    ahead, behind, berths, count, choices = [], [], [], 0, 0
    start = np.minimum.reduceat(earliest[: len(table)], table.starts[:-1])
    leaves = np.maximum(latest[: len(table)], events.departures(latest))
    end = np.maximum.reduceat(leaves, table.starts[:-1]) + headway
    own, excused = events.leaving >= len(table), past.copy()
    for batch in _batches(_comparisons(table, ways, start, end)):
        first, second, shift, lead, goes_on = _as_events(events, own, *batch)
        minutes = np.where(past[first] & past[second], 0, np.minimum(headway, np.abs(lead)))
        surely_ahead = earliest[second] - latest[first] + shift >= minutes
        surely_behind = latest[second] - earliest[first] + shift <= -minutes
        shares = np.zeros(len(first), bool)
        if platforms:
            shares = _one_platform(table, events, first, second) & ~(past[first] & past[second])
            frees = events.leaving[events.row[[first, second]]]
            surely_ahead &= ~shares | (earliest[second] >= latest[frees[0]])
            surely_behind &= ~shares | (earliest[first] >= latest[frees[1]])
        # Whether each comparison must go the same way as the one before it.
        tied = goes_on & (lead * np.roll(lead, 1) > 0)
        spared = (minutes < headway) | (goes_on & ~tied) | past[first] | past[second]
        excused[first[spared]] = excused[second[spared]] = True
        for settled in (surely_ahead, surely_behind, past[first] | past[second]):
            tied[1:] &= ~(settled[:-1] & settled[1:])
        doubtful = (minutes > 0) & ~surely_ahead & ~surely_behind
        needed = np.flatnonzero(doubtful | tied | np.roll(tied, -1))
        count += len(needed)
        if count > MAX_COMPARISONS:
            raise InputError(
                f"more than {MAX_COMPARISONS:,} pairs of arrivals could come too close; "
                f"choose fewer trains or a smaller {option('dmax')}"
            )
        first, second, minutes, shift = (x[needed] for x in (first, second, minutes, shift))
        choice = choices + np.cumsum(~tied[needed]) - 1
        choices = int(choice.max(initial=choices - 1)) + 1
        ahead.append(Arcs(first, second, minutes - shift, Arcs.option_of(choice, 0)))
        behind.append(Arcs(second, first, minutes + shift, Arcs.option_of(choice, 1)))
        for way in (ahead[-1][shares[needed]], behind[-1][shares[needed]]):
            berths.append(Arcs(events.leaving[way.tail], way.head, 0 * way.head, way.option))
    return Following(Arcs.stack(*ahead, *behind), Arcs.stack(*berths), excused)


def _one_platform(table: Timetable, events: Events, first: Ints, second: Ints) -> Bools:
    """Mark the comparisons of two arrivals that the timetable does not have there together."""
    a, b = events.row[first], events.row[second]
    stands = (events.leaving[a] != a) | (events.leaving[b] != b)
    apart = (table.departure[a] <= table.arrival[b]) & (table.arrival[a] < table.arrival[b])
    return np.asarray((a == first) & (b == second) & stands & apart)


def _as_events(events: Events, own: Bools, a: Ints, b: Ints, kind: Ints) -> _Pairs:
    """Turn comparisons of the stops `a` and `b` into those of their arrivals or departures."""
    shift = np.zeros(len(a), np.int64)
    if (leaving := np.flatnonzero((kind == _DEPARTS) | (kind == _DEPARTS_ALONE))).size:
        shift[leaving] = events.offset[b[leaving]] - events.offset[a[leaving]]
        # Between two arrivals, departures are compared only if one is an event of its own.
        used = (kind != _DEPARTS) | own[a] | own[b]
        a[leaving], b[leaving] = events.leaving[a[leaving]], events.leaving[b[leaving]]
        a, b, kind, shift = a[used], b[used], kind[used], shift[used]
    lead = events.planned[b] - events.planned[a] + shift
    first, second = np.where(lead >= 0, a, b), np.where(lead >= 0, b, a)
    goes_on = (kind == _DEPARTS) | (kind == _ARRIVES)
    return _Pairs(first, second, shift * np.sign(lead), lead, goes_on)


def _batches(parts: Iterator[Ints]) -> Iterator[Ints]:
    """Join small arrays, since a line has many pairs of routes with few trains each."""
    waiting, size = [], 0
    for part in parts:
        waiting.append(part)
        size += part.shape[1]
        if size >= _BATCH:
            yield np.hstack(waiting)
            waiting, size = [], 0
    if waiting:
        yield np.hstack(waiting)


class Ways:
    """The ways that trains go: a sequence of stations, and the route where it has its own level.

    ``of_train`` is the number of each train's way.
    """

    def __init__(self, table: Timetable, waits: set[str]) -> None:
        patterns, pattern_of = table.patterns
        self._levels, self._waits = table.levels, waits
        routes = [table.routes.get(train, "") if table.levels else "" for train in table.trains]
        numbers: dict[tuple[int, str], int] = {}
        ways = zip(pattern_of.tolist(), routes, strict=True)
        self.of_train = np.array([numbers.setdefault(way, len(numbers)) for way in ways])
        self._ways = [(patterns[k], route) for k, route in numbers]
        self._calls, self._found = defaultdict(list), dict[int, Ints]()
        for pattern in patterns:
            for k, station in enumerate(pattern):
                self._calls[station].append((pattern, k))

    def __len__(self) -> int:
        return len(self._ways)

    def __getitem__(self, pair: int) -> Ints:
        """Return a row per comparison of the ways ``divmod(pair, len(self))``."""
        if pair not in self._found:
            self._found[pair] = np.array(self.compare(*divmod(pair, len(self))))
        return self._found[pair]

    def compare(self, a: int, b: int, levels: bool = True) -> list[Comparison]:
        """Return the comparisons of two trains that go these ways, in order of travel."""
        (one, route), (two, other) = self._ways[a], self._ways[b]
        common, routes = set(one).intersection(two), sorted((route, other))
        if levels and route != other:
            common = {station for station in common if (station, *routes) not in self._levels}
        if len(common) == 1:
            return list(_same_side(one, two, self._calls[common.pop()]))
        return list(_shared_legs(one, two, common, self._waits))


def levels_matter(table: Timetable) -> bool:
    """Tell whether any two trains would be compared otherwise if all were on one level."""
    ways = Ways(table, set())
    pairs = combinations(range(len(ways)), 2) if table.levels else ()
    return any(ways.compare(a, b) != ways.compare(a, b, levels=False) for a, b in pairs)


def _comparisons(table: Timetable, ways: Ways, start: Ints, end: Ints) -> Iterator[Ints]:
    """Yield the comparisons of the trains that are under way together, in order of travel.

    The three rows are one train's stop, the other's, and the kind of comparison.
    """
    moving = np.flatnonzero(np.diff(table.starts) > 1)
    a, b = (moving[k] for k in overlapping(start[moving], end[moving], "trains are under way"))
    # Listing each pair with its lower way first makes the matching independent of the delays.
    flip = ways.of_train[a] > ways.of_train[b]
    a, b = np.where(flip, b, a), np.where(flip, a, b)
    key = ways.of_train[a] * len(ways) + ways.of_train[b]
    order = np.argsort(key, kind="stable")
    keys, begins = np.unique(key[order], return_index=True)
    firsts = np.array([table.starts[a], table.starts[b], 0 * a])[:, order]
    for k, span in zip(keys.tolist(), pairwise([*begins.tolist(), len(a)]), strict=True):
        found = ways[k]
        step = _BATCH // max(len(found), 1) + 1
        for begin in range(*span, step) if len(found) else ():
            pairs = firsts[:, begin : min(begin + step, span[1]), None]
            yield (pairs + found.T[:, None]).reshape(3, -1)


def _shared_legs(one: Route, two: Route, common: set[str], waits: set[str]) -> Iterator[Comparison]:
    """Among the `common` stations, find the runs of legs that both routes make.

    Only at the stations in `waits` has any train a departure of its own.
    """
    legs: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for j, after in pairwise([j for j, station in enumerate(two) if station in common]):
        if two[j] != two[after]:
            legs.setdefault((two[j], two[after]), []).append((j, after))
    onward = {
        (i, j): (next_i, next_j)
        for i, next_i in pairwise([i for i, station in enumerate(one) if station in common])
        for j, next_j in legs.get((one[i], one[next_i]), ())
    }
    for i, j in sorted(onward.keys() - onward.values()):
        yield i, j, _OPENS
        while (i, j) in onward:
            if one[i] in waits:
                yield i, j, _DEPARTS
            i, j = onward[i, j]
            yield i, j, _ARRIVES


def _same_side(one: Route, two: Route, calls: list[tuple[Route, int]]) -> Iterator[Comparison]:
    """Compare two routes at their one common station, on each side where they share the line."""
    station = calls[0][0][calls[0][1]]
    visits = ([k for k, stop in enumerate(route) if stop == station] for route in (one, two))
    for i, j in product(*visits):
        if i and j and any({one[i - 1], two[j - 1]} <= set(route[:k]) for route, k in calls):
            yield i, j, _OPENS
        after = {*one[i + 1 : i + 2], *two[j + 1 : j + 2]}
        both_go_on = i + 1 < len(one) and j + 1 < len(two)
        if both_go_on and any(after <= set(route[k + 1 :]) for route, k in calls):
            yield i, j, _DEPARTS_ALONE
