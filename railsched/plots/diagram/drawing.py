"""What a train diagram shows, whichever library draws it."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railsched.errors import InputError
from railsched.model.arrays import Floats, Ints
from railsched.model.conflicts import Conflict
from railsched.model.layout import lay_out
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.plots.style import COLORS
from railsched.solvers.result import Result

#: With more trains than this, a diagram shows part of the day and names only those delayed.
BUSY = 30
_LONGEST_VIEW = 300

Plan = Problem | Schedule | Result


class Lines(NamedTuple):
    """Paths of one colour, as rows of a minute and a place. A row of NaN lifts the pen."""

    name: str
    paths: list[Floats]
    width: float
    dotted: bool


class Drawing:
    """A plan as lines and marks.

    Attributes
    ----------
    position, names, length
        Each station's place on the axis and its label, and the last place.
    y, planned, actual
        Per stop: its place, and its arrival and departure as timetabled and as they now are.
    trips, kinds
        Per train: its stops, and whether it is ``"late"`` of itself, ``"held"`` or ``"on time"``.
    given
        Per train: whether it was given a delay. Then it is late even if it is held too.
    """

    def __init__(self, plan: Plan, top: str | None = None) -> None:
        self.schedule = schedule = _as_schedule(plan)
        self.problem = problem = schedule.problem
        self.table = table = problem.timetable
        self.position, branches = lay_out(table)
        self.length = length = max(*self.position.values(), 1)
        if top is not None and self.position[table.station_id(top)] > length / 2:
            self.position = {s: length - at for s, at in reversed(self.position.items())}
        self.names = {
            station: table.name(station) + " (branch)" * (station in branches)
            for station in self.position
        }
        self.y: Floats = np.array([self.position[station] for station in table.station])
        self.planned: Ints = np.column_stack([table.arrival, table.departure])
        self.actual: Ints = np.column_stack([schedule.times, schedule.departures])
        self.trips = list(map(slice, table.starts[:-1], table.starts[1:]))

        given = {place if isinstance(place, str) else place[0] for place in problem.delays}
        given |= {train for train, _ in problem.extra}
        # A live feed has most trains a minute or two late, which would bury the few that matter.
        bold = given | {event[0] for event, minutes in problem.reported.items() if minutes > 2}
        given |= {event[0] for event, minutes in problem.reported.items() if minutes > 0}
        self._bold = [train in bold for train in table.trains]
        held = set(table.train[problem.events.row[schedule.event_times > problem.unheld]]) - given
        late = set(table.train[(self.actual > self.planned).any(axis=1)]) | given
        self.given = [train in given for train in table.trains]
        self.kinds = [
            "held" if train in held else "late" if train in late else "on time"
            for train in table.trains
        ]

    def moved(self, trip: slice) -> bool:
        """Tell whether a train differs from the timetable."""
        return bool((self.actual[trip] != self.planned[trip]).any())

    def start_label(self, minute: int) -> str:
        """Return the words for the minute from which the problem is planned."""
        news = "closure known" if minute in (w.known for w in self.problem.works) else "delay known"
        return f"{news if self.problem.now is None else 'now'}, {self.table.clock(minute)}"

    def in_view(self, start: float, end: float) -> list[int]:
        """Return the numbers of the trains that run between these minutes."""
        first, last = self.table.starts[:-1], self.table.starts[1:] - 1
        outside = (self.actual[last, 1] < start) | (self.planned[first, 0] > end)
        return [int(k) for k in np.flatnonzero(~outside)]

    def stations(self, room: float) -> dict[float, str]:
        """Return names by place, `room` apart: the ends of things first, and then the busiest."""
        table, shown = self.table, dict[float, str]()
        tracks = [station for ends in self.problem.single_track or () for station in ends]
        tracks += [station for works in self.problem.works for station in works.section.ends]
        termini = table.station[table.starts[:-1]]
        ranked = [s for stops in (termini, table.station) for s, _ in Counter(stops).most_common()]
        for station in dict.fromkeys([*tracks, *ranked]):
            if all(abs(self.position[station] - at) >= room for at in shown):
                shown[self.position[station]] = self.names[station]
        return dict(sorted(shown.items()))

    def lines(self, trains: list[int], busy: bool) -> Iterator[Lines]:
        """Yield the lines of these trains, by their numbers, the lowest layer first."""
        table, y = self.table, self.y
        # A leg that closes a ring, or passes a long branch, crosses places that it never sees.
        legs, ring = table.legs, np.zeros(len(table), bool)
        for trip in self.trips:
            ring[trip] = len(set(table.station[trip])) < len(table.station[trip])
        skips = np.abs(np.diff(np.unique(y, return_inverse=True)[1]))[legs] > 1
        running = np.maximum(table.arrival[legs + 1] - table.departure[legs], 1)
        leaps = np.zeros(len(table), bool)
        leaps[legs] = skips & (np.abs(np.diff(y))[legs] / running > np.where(ring[legs], 1.5, 4))

        def path(trip: slice, times: Ints) -> Floats:
            points = np.column_stack([times[trip].ravel(), y[trip].repeat(2)])
            return np.insert(points, 2 * np.flatnonzero(leaps[trip]) + 2, np.nan, axis=0)

        if moved := [self.trips[k] for k in trains if self.moved(self.trips[k])]:
            yield Lines("planned", [path(trip, self.planned) for trip in moved], 0.9, True)
        layers = [("on time", 0.6 if busy else 1.1), ("held", 1.6), ("late", 1.4), ("late", 2.4)]
        for layer, (kind, width) in enumerate(layers):
            chosen = (k for k in trains if (self.kinds[k], self._bold[k]) == (kind, layer == 3))
            trips = [self.trips[k] for k in chosen]
            if trips:
                yield Lines(kind, [path(trip, self.actual) for trip in trips], width, False)
            if links := [
                np.array([[self.actual[i, 1], y[i]], [self.actual[i + 1, 0], y[i + 1]]])
                for trip in trips
                for i in trip.start + np.flatnonzero(leaps[trip])
            ]:
                yield Lines(kind, links, width / 2, True)

    def bands(self) -> Iterator[tuple[str, str, float, float]]:
        """Yield the name, colour and ends of each stretch to shade. A passing loop is a gap."""
        if zone := self.problem.zone:
            yield "stochastic zone", COLORS["zone"], self.position[zone[0]], self.position[zone[1]]
        sections = [
            sorted(self.position[s] for s in ends) for ends in self.problem.single_track or ()
        ]
        loops = {top for top, _ in sections} & {bottom for _, bottom in sections}
        for top, bottom in sections:
            gap = min(self.length / 120, (bottom - top) / 4)
            ends = top + gap * (top in loops), bottom - gap * (bottom in loops)
            yield "single track", "#E9E9E9", *ends

    def closures(self) -> Iterator[tuple[str, list[float], list[float]]]:
        """Yield the name and the corners, in minutes and places, of each closure."""
        for works in self.problem.works:
            a, b = (self.position[station] for station in works.section.ends)
            name = "one track" if works.closure.one_track else "closed"
            yield name, [works.start, works.end, works.end, works.start], [a, a, b, b]

    def marks(self) -> dict[str, list[tuple[float, float, str]]]:
        """Return, by kind, the minute, place and words of each conflict and late train's hold."""
        table, t, row = self.table, self.schedule.event_times, self.problem.events.row
        marks: dict[str, list[tuple[float, float, str]]] = {}
        late = {train for train, given in zip(table.trains, self.given, strict=True) if given}
        for stop, text in self.waits().items():
            if table.train[stop] in late:
                point = (self.actual[stop, 1], self.y[stop], text)
                marks.setdefault("held too", []).append(point)
        for conflict in self.schedule.conflicts():
            event = conflict.events[-1]
            meeting = self._meeting(conflict) if conflict.rule == "single track" else None
            x, y = meeting or (t[event], self.y[row[event]])
            marks.setdefault("head-on" if meeting else "conflict", []).append((x, y, conflict.text))
        return marks

    def waits(self) -> dict[int, str]:
        """Return in words, by stop, the holds that some rule calls for."""
        holds, row = self.schedule.holds().query("rule != ''"), self.problem.events.row
        return {
            int(row[hold["event"]]): f"{hold['text']} ({hold['minutes']} min, {hold['rule']})"
            for hold in holds.to_dict("records")
        }

    def _meeting(self, conflict: Conflict) -> tuple[float, float] | None:
        """Return where the lines of a conflict's two trains cross."""
        paths = [
            (self.actual[stops].ravel(), self.y[stops].repeat(2))
            for stops in map(self.table.events, conflict.trains)
        ]
        (a, _), (b, _) = paths[0], paths[-1]
        t = np.union1d(a, b)
        t = t[(max(a[0], b[0]) <= t) & (t <= min(a[-1], b[-1]))]
        apart = np.interp(t, *paths[0]) - np.interp(t, *paths[-1])
        crossings = np.flatnonzero((apart[:-1] * apart[1:] <= 0) & (apart[:-1] != apart[1:]))
        if not len(crossings):
            return None
        k = crossings[
            np.abs(t[crossings] - self.schedule.event_times[conflict.events[-1]]).argmin()
        ]
        minute = t[k] + (t[k + 1] - t[k]) * apart[k] / (apart[k] - apart[k + 1])
        return float(minute), float(np.interp(minute, *paths[0]))

    @property
    def span(self) -> tuple[int, int]:
        """The first and the last minute of the plan."""
        both = (self.planned, self.actual)
        return int(np.min(both)), int(np.max(both))

    def view(self) -> tuple[int, int]:
        """Return the whole span or, of a long day, the hours in which the disturbance starts."""
        (first, last), trains, now = self.span, len(self.trips), self.problem.start
        width = int(np.clip((last - first) * 100 // trains, 60, _LONGEST_VIEW))
        if last - first <= (_LONGEST_VIEW if trains <= BUSY else width):
            return first, last
        delay = np.abs(self.actual - self.planned).max(axis=1)
        if not delay.any() and now is None and trains <= BUSY:
            return first, last
        at, lead = self.actual[:, 1], width // 12
        onsets = [
            self.planned[trip][np.argmax(delay[trip] > 0), 1] - lead
            for trip, given in zip(self.trips, self.given, strict=True)
            if given
        ]
        onsets += [works.start - 2 * lead for works in self.problem.works]
        starts = np.array(onsets or range(first, last, lead))
        if now is not None:
            # What is over can no longer be changed, so the view opens around now, or later.
            delay = delay * (at >= now)
            starts = (
                np.maximum(starts, now - 3 * lead) if delay.any() else np.array([now - 3 * lead])
            )
        minutes = np.bincount(at - first, delay if delay.any() else None, last - first + 1)
        total = np.concatenate([[0], np.cumsum(minutes)])
        ends = np.clip([starts - first, starts - first + width], 0, len(minutes))
        start = int(starts[np.argmax(total[ends[1]] - total[ends[0]])])
        if onsets and delay.any():
            # A disturbance that is soon over needs less of the day.
            width = int(np.clip(at[delay > 0].max(initial=start) + lead - start, 60, width))
        start = int(np.clip(start, first, last - width))
        return start, start + width


def tick_step(minutes: float, most: float) -> int:
    """Return the least round number of minutes that divides a span into at `most` so many parts."""
    return next((s for s in (1, 2, 5, 10, 15, 20, 30, 60, 120, 240) if minutes / s <= most), 720)


def _as_schedule(plan: Plan) -> Schedule:
    if isinstance(plan, Problem):
        return Schedule(plan)
    if isinstance(plan, Schedule):
        return plan
    if not isinstance(plan, Result):
        raise InputError("there is no plan to draw; pass a schedule, a problem or a solved result")
    if plan.schedule is None:
        raise InputError(plan.message or "there is no plan to draw")
    return plan.schedule
