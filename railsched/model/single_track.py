"""Sections that take trains in one direction at a time."""

from __future__ import annotations

from dataclasses import dataclass
from itertools import groupby, pairwise

import numpy as np

from railsched.errors import InputError
from railsched.model.arrays import Bools, Floats, Ints, overlapping
from railsched.model.constraints import Arcs
from railsched.model.events import Events
from railsched.model.timetable import Route, Timetable

#: A run over a section: the stops that it leaves and reaches, and how far along each lies.
Run = tuple[int, int, float, float]


@dataclass(frozen=True, eq=False)
class Section:
    """A single-track section, and every run over it.

    A train that does not stop at an end has the section from its last stop before it, or until
    its first stop beyond. One that starts, ends or turns inside has the part that it covers.

    Attributes
    ----------
    ends
        The stations at its ends, which lie at 0 and 1.
    enter, leave
        Per run: the stop at whose departure it takes the section, and at whose arrival it frees it.
    start, end
        Per run: how far along the section those two stops lie.
    """

    ends: tuple[str, str]
    enter: Ints
    leave: Ints
    start: Floats
    end: Floats

    @classmethod
    def of(cls, table: Timetable, ends: tuple[str, str]) -> Section:
        """Find the runs over the section between two stations."""
        routes, route_of = table.patterns
        along = _positions(table, ends)
        runs = [_runs(route, along) for route in routes]
        rows = [
            (first + i, first + j, start, end)
            for first, route in zip(table.starts[:-1], route_of, strict=True)
            for i, j, start, end in runs[route]
        ]
        enter, leave, start, end = np.array(rows).reshape(-1, 4).T
        return cls(ends, enter.astype(np.int64), leave.astype(np.int64), start, end)

    @property
    def up(self) -> Bools:
        """Whether each run goes from the first end towards the second."""
        return self.end > self.start

    @property
    def irregular(self) -> Bools:
        """Whether each run is anything but one from a stop at one end to a stop at the other."""
        return ~(np.isin(self.start, (0, 1)) & np.isin(self.end, (0, 1)))

    def meets(self, table: Timetable, enters: Ints, leaves: Ints) -> tuple[Ints, Ints, Bools]:
        """Return opposing runs whose times overlap, and whether the timetable keeps them apart.

        Of two that it keeps apart, the first is the one that it has first.
        """
        a, b = overlapping(enters, leaves, "trains could be on single track")
        low, high = np.sort([self.start, self.end], axis=0).clip(0, 1)
        meet = (self.up[a] != self.up[b]) & (low[a] < high[b]) & (low[b] < high[a])
        meet &= table.train[self.enter[a]] != table.train[self.enter[b]]
        a, b = a[meet], b[meet]
        due_in, due_out = table.departure[self.enter], table.arrival[self.leave]
        a_first, b_first = due_out[a] <= due_in[b], due_out[b] <= due_in[a]
        return np.where(a_first, a, b), np.where(a_first, b, a), a_first | b_first

    def arcs(self, table: Timetable, events: Events, earliest: Ints, latest: Ints) -> Arcs:
        """Return a choice for each two runs that could meet: one is out before the other is in."""
        enters, leaves = events.departures(earliest)[self.enter], latest[self.leave]
        first, second, apart = self.meets(table, enters, np.maximum(enters, leaves))
        a, b = first[apart], second[apart]
        into, sooner = events.leaving[self.enter], -events.offset[self.enter]
        return Arcs.between(
            (self.leave[a], into[b], sooner[b]), (self.leave[b], into[a], sooner[a])
        )


def _positions(table: Timetable, ends: tuple[str, str]) -> dict[str, float]:
    """Place stations by the trains that call at both ends: -1 before, 0 to 1 inside, 2 beyond."""
    routes, route_of = table.patterns
    crossings = []
    for route, train in zip(routes, np.unique(route_of, return_index=True)[1], strict=True):
        at_end = [k for k, station in enumerate(route) if station in ends]
        times = table.arrival[table.starts[train] :]
        found = [(i, j) for i, j in pairwise(at_end) if route[i] != route[j]]
        for i, j in found:
            before = route[max((k + 1 for k in at_end if k < i), default=0) : i]
            beyond = route[j + 1 : min((k for k in at_end if k > j), default=len(route))]
            line = [before, route[i + 1 : j], beyond]
            if route[i] != ends[0]:
                line = [part[::-1] for part in line[::-1]]
            crossings.append((times[j] - times[i], *line))
    if not crossings:
        names = " and ".join(map(table.name, ends))
        raise InputError(f"no train calls at both {names}, so they cannot end a stretch of track")
    inside: list[str] = []
    sides: dict[str, set[float]] = {}
    # On a ring there are two ways from end to end, and the section is the quicker.
    for _, before, between, beyond in sorted(crossings, key=lambda crossing: crossing[0]):
        if any(station in sides for station in between):
            continue
        for k, station in enumerate(between):
            if station not in inside:
                inside.insert(inside.index(between[k - 1]) + 1 if k else 0, station)
        for side, stations in ((-1.0, before), (2.0, beyond)):
            for station in set(stations) - set(inside):
                sides.setdefault(station, set()).add(side)
    round_about = {s for _, _, between, _ in crossings for s in between} & set(sides)
    along = {s: np.nan if len(k) > 1 or s in round_about else min(k) for s, k in sides.items()}
    line_up = [ends[0], *inside, ends[1]]
    return along | {station: k / (len(line_up) - 1) for k, station in enumerate(line_up)}


def _runs(route: Route, along: dict[str, float]) -> list[Run]:
    """Return a route's runs over the section. A station placed at NaN is on a way round it."""
    placed = [(k, along[station]) for k, station in enumerate(route) if station in along]
    legs = [(i, j, a, b) for (i, a), (j, b) in pairwise(placed) if a != b]

    def heading(leg: Run) -> int:
        _, _, a, b = leg
        on_section = not np.isnan(a + b) and min(a, b) < 1 and max(a, b) > 0
        return int(np.sign(b - a)) if on_section else 0

    runs = []
    for way, group in groupby(legs, heading):
        if way:
            own = list(group)
            (i, _, start, _), (_, j, _, end) = own[0], own[-1]
            # A stop inside that is reached from an unplaced station is reached over the section.
            if 0 < start < 1 and i and route[i - 1] not in along:
                i, start = i - 1, -1.0 if way > 0 else 2.0
            if 0 < end < 1 and j + 1 < len(route) and route[j + 1] not in along:
                j, end = j + 1, 2.0 if way > 0 else -1.0
            runs.append((i, j, start, end))
    return runs
