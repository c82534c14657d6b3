"""Trains that go the same way keep their distance (Eq. 5) and their order between stops."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise, product

import numpy as np
import pandas as pd

from railsched.errors import InputError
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


def headway_arcs(
    table: Timetable, events: Events, headway: int, earliest: Ints, latest: Ints, past: Bools
) -> Arcs:
    """Return a choice for each stretch on which two trains could come too close or swap.

    The timetable's own close calls and overtakings are allowed, and so are those of the `past`.
    """
    ahead, behind, count = [], [], 0
    start = np.minimum.reduceat(earliest[: len(table)], table.starts[:-1])
    leaves = np.maximum(latest[: len(table)], events.departures(latest))
    end = np.maximum.reduceat(leaves, table.starts[:-1]) + headway
    own = events.leaving >= len(table)
    for a, b, kind in _batches(_comparisons(table, own, start, end)):
        shift = np.zeros(len(a), np.int64)
        if (leaving := np.flatnonzero(kind % 2 == _DEPARTS)).size:
            shift[leaving] = events.offset[b[leaving]] - events.offset[a[leaving]]
            # Between two arrivals, departures are compared only if one is an event of its own.
            used = (kind != _DEPARTS) | own[a] | own[b]
            a[leaving], b[leaving] = events.leaving[a[leaving]], events.leaving[b[leaving]]
            a, b, kind, shift = a[used], b[used], kind[used], shift[used]
        lead = events.planned[b] - events.planned[a] + shift
        first, second = np.where(lead >= 0, a, b), np.where(lead >= 0, b, a)
        shift *= np.sign(lead)
        minutes = np.where(past[a] & past[b], 0, np.minimum(headway, np.abs(lead)))
        kept = earliest[second] - latest[first] + shift >= minutes
        reverse = latest[second] - earliest[first] + shift <= -minutes
        # Whether each comparison must go the same way as the one before it.
        tied = (kind == _DEPARTS) | (kind == _ARRIVES)
        tied[1:] &= lead[:-1] * lead[1:] > 0
        for settled in (kept, reverse, past[a] | past[b]):
            tied[1:] &= ~(settled[:-1] & settled[1:])
        needed = np.flatnonzero(((minutes > 0) & ~kept & ~reverse) | tied | np.roll(tied, -1))
        count += len(needed)
        if count > MAX_COMPARISONS:
            raise InputError(
                f"more than {MAX_COMPARISONS:,} pairs of arrivals could come too close; "
                "choose fewer trains or a smaller dmax"
            )
        first, second, minutes, shift = (x[needed] for x in (first, second, minutes, shift))
        option = 2 * (np.cumsum(~tied[needed]) - 1)
        ahead.append(Arcs(first, second, minutes - shift, option))
        behind.append(Arcs(second, first, minutes + shift, option + 1))
    return Arcs(*np.hstack([list(vars(Arcs.join(*way)).values()) for way in (ahead, behind)]))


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


def _comparisons(table: Timetable, own: Bools, start: Ints, end: Ints) -> Iterator[Ints]:
    """Yield the comparisons of the trains that are under way together, in order of travel.

    The three rows are one train's stop, the other's, and the kind of comparison.
    """
    routes, route_of = table.patterns
    moving = np.flatnonzero(np.diff(table.starts) > 1)
    a, b = (moving[k] for k in overlapping(start[moving], end[moving], "trains are under way"))
    # Listing each pair with its lower route first makes the matching independent of the delays.
    flip = route_of[a] > route_of[b]
    a, b = np.where(flip, b, a), np.where(flip, a, b)
    key = route_of[a] * len(routes) + route_of[b]
    order = np.argsort(key, kind="stable")
    keys, begins = np.unique(key[order], return_index=True)
    firsts = np.array([table.starts[a], table.starts[b], 0 * a])[:, order]
    stations, waits = [set(route) for route in routes], set(table.station[own])
    calls = defaultdict(list)
    for route in routes:
        for k, station in enumerate(route):
            calls[station].append((route, k))
    for k, span in zip(keys.tolist(), pairwise([*begins.tolist(), len(a)]), strict=True):
        one, two = divmod(k, len(routes))
        common = stations[one] & stations[two]
        if len(common) == 1:
            found = list(_same_side(routes[one], routes[two], calls[common.pop()]))
        else:
            found = list(_shared_legs(routes[one], routes[two], common, waits))
        step = _BATCH // max(len(found), 1) + 1
        for begin in range(*span, step) if found else ():
            pairs = firsts[:, begin : min(begin + step, span[1]), None]
            yield (pairs + np.array(found).T[:, None]).reshape(3, -1)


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


def usual_headway(table: Timetable) -> int:
    """Return 2, or 1 if some leg has a train every 2 minutes or less for an hour on end."""
    station, here = pd.factorize(table.station)[0], table.legs
    leg = station[here] * len(table.stations) + station[here + 1]
    order = np.lexsort((table.departure[here], leg))
    leg, leaves = leg[order], table.departure[here][order]
    pause = (np.diff(leg) != 0) | (np.diff(leaves) > 2)
    lasts = leaves[np.append(pause, True)[: len(leg)]] - leaves[np.append(True, pause)[: len(leg)]]
    return 1 if (lasts >= 60).any() else 2
