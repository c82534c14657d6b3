"""Which trips wait for the vehicles of which others."""

from __future__ import annotations

from itertools import pairwise

import numpy as np

from railsched.model.arrays import Ints
from railsched.model.timetable import Timetable


def turnarounds(table: Timetable) -> tuple[Ints, Ints]:
    """Return the last stops of trips, and the first stops of those that need their vehicles next.

    A stop comes several times where trains join or split.
    """
    ends, begins = successive_trips(table)
    clash = table.arrival[begins] < table.arrival[ends]
    own = table.vehicle[ends] == table.vehicle[begins]
    shared = sorted(set(table.vehicle[ends[clash & own]]) - {""})
    plain = ~clash & ~(own & np.isin(table.vehicle[ends], shared))
    links = [link for vehicle in shared for link in _untangle(table, vehicle)]
    return _with(ends[plain], begins[plain], links)


def successive_trips(table: Timetable) -> tuple[Ints, Ints]:
    """Return the `turnarounds` as the timetable states them, even of trips that overlap in time."""
    first, last = table.starts[:-1], table.starts[1:] - 1
    known = table.vehicle[first] != ""
    first, last = first[known], last[known]
    vehicle = np.unique(table.vehicle[first], return_inverse=True)[1]
    name = np.unique(table.train[first], return_inverse=True)[1]
    order = np.lexsort((name, table.arrival[last], table.arrival[first], vehicle))
    same = np.diff(vehicle[order]) == 0
    links = [(table.events(one)[-1], table.events(two)[0]) for one, two in table.links]
    return _with(last[order][:-1][same], first[order][1:][same], links)


def _with(ends: Ints, begins: Ints, links: list[tuple[int, int]]) -> tuple[Ints, Ints]:
    more = np.array(links, np.int64).reshape(-1, 2)
    return np.append(ends, more[:, 0]), np.append(begins, more[:, 1])


def _untangle(table: Timetable, vehicle: str) -> list[tuple[int, int]]:
    """Link the trips of a vehicle that overlap in time, and so are really those of several.

    Each follows the last trip to have ended, preferring one that ended where it begins.
    """
    trips = [(a, b - 1) for a, b in pairwise(table.starts) if table.vehicle[a] == vehicle]
    at, train = table.arrival, table.train
    links: list[tuple[int, int]] = []
    free: list[int] = []
    for first, last in sorted(trips, key=lambda trip: (at[trip[0]], at[trip[1]], train[trip[0]])):
        ready = [end for end in free if at[end] <= at[first]]
        if ready:
            here = table.station[first]
            end = max(ready, key=lambda end: (table.station[end] == here, at[end], train[end]))
            free.remove(end)
            links.append((end, first))
        free.append(last)
    return links
