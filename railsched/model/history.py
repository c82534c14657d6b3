"""What has happened by now: what was reported, and what is only assumed."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import Arcs, Constraints
from railsched.model.events import Events, as_reported, delayed
from railsched.model.vehicles import turnarounds

if TYPE_CHECKING:
    from railsched.model.problem import Problem


class History:
    """When each train would arrive and depart if nobody stepped in from now on.

    An unreported event is assumed to have been on time, unless that would have a trip leave before
    its vehicle came, or a train run through another. It then happens after that, or now.

    Attributes
    ----------
    times
        A row per stop, with its arrival and its departure. The next three have that shape too.
    told, followed
        Whether there is a report of the event, and whether there is one of it or of a later one.
    projected
        The `times` if each train had been as late all along as its next report says.
    gave_way
        Whether any assumption gave way.
    """

    def __init__(self, problem: Problem) -> None:
        table, now = problem.timetable, problem.start
        planned = np.column_stack([table.arrival, table.departure])
        late, said = np.zeros_like(planned), np.full(planned.shape, np.nan)
        for place, minutes in problem.delays.items():
            stop = table.events(place).start if isinstance(place, str) else table.event(*place)
            late[stop, 0] = max(late[stop, 0], minutes)
        for event, minutes in problem.reported.items():
            said[table.event(event[0], event[1]), len(event) - 2] = minutes
        # A trip's first stop has only its departure, and its last only its arrival.
        for stops, kind in ((table.starts[:-1], 1), (table.starts[1:] - 1, 0)):
            only = said[stops, kind]
            said[stops] = np.where(np.isnan(only), said[stops, 1 - kind], only)[:, None]
        self.told, self.gave_way = ~np.isnan(said), False
        self._first = np.repeat(table.starts[:-1], np.diff(table.starts))
        # For each event, the flat position of the next report, which may be another train's.
        places = np.append(np.flatnonzero(self.told), said.size - 1)
        report = places[np.searchsorted(places, np.arange(said.size))].reshape(-1, 2)
        self.followed = self.told.flat[report] & (self._first[report // 2] == self._first[:, None])
        while True:
            self.times = t = delayed(table, late, problem.dwell)
            if problem.reported:
                self.times = t = as_reported(table, t, said, now, problem.dwell)
            ahead = planned + (t - planned).flat[report]
            self.projected = np.where(self.followed, np.maximum(t, ahead), t)
            if now is None:
                return
            due, has_been = t.copy(), self.followed & (t.flat[report] < now)
            for stops, leaving, times in self._waits(problem, now):
                np.maximum.at(due.reshape(-1), 2 * stops + leaving, np.minimum(times, now))
            if not (moves := (due > t) & ~has_been).any():
                return
            late[moves], self.gave_way = (due - planned)[moves], True

    def _waits(self, problem: Problem, now: int) -> Iterator[tuple[Ints, Ints | int, Ints]]:
        """Yield stops, 0 for their arrivals or 1 for their departures, and the soonest times."""
        table, (arrives, leaves) = problem.timetable, self.times.T
        ends, begins = turnarounds(table)
        gap = table.arrival[begins] - table.arrival[ends]
        yield begins, 0, arrives[ends] + np.minimum(gap, problem.dwell + problem.preparation)

        # A train without a forecast stays behind one that is known to have gone first.
        gone = (leaves < now) & (self.projected[:, 1] == leaves)
        silent = ~self.followed
        station, legs = pd.factorize(table.station)[0], table.legs[gone[table.legs]]
        way = station[legs] * len(table.stations) + station[legs + 1]
        order = np.lexsort((table.departure[legs], leaves[legs], way))
        a, b = legs[order[:-1]], legs[order[1:]]
        gap = table.arrival[b + 1] - table.arrival[a + 1]
        passes = (np.diff(way[order]) == 0) & (arrives[b + 1] < arrives[a + 1]) & silent[b + 1, 0]
        passes &= gap * (table.departure[b] - table.departure[a]) > 0
        yield b[passes] + 1, 0, (arrives[a + 1] + np.minimum(abs(gap), problem.headway))[passes]
        for section in problem.sections:
            enters, out = leaves[section.enter], arrives[section.leave]
            a, b, apart = section.meets(table, enters, np.maximum(enters, out))
            a, b = np.where(enters[a] <= enters[b], (a, b), (b, a))
            waits = apart & gone[section.enter[a]] & silent[section.enter[b], 1]
            stops = section.enter[b[waits]]
            yield stops, 1 - np.isin(stops, table.starts), out[a[waits]]

    def contradicted(self, rules: Constraints, events: Events, past: Bools) -> Bools:
        """Mark the arcs by which an assumed time would fix an order against the forecasts."""
        arcs, mirrors = rules.arcs, rules.mirrors
        assumed = past & events.pick(self.followed & ~self.told)
        heard = self.followed[self._first[events.row], 0]
        forecast = rules.shortfall(events.pick(self.projected)) <= 0
        before, after = mirrors[rules.ties.T]
        forecast[before] |= forecast[after]
        found = forecast & (rules.shortfall(events.pick(self.times)) > 0) & arcs.optional
        found &= assumed[arcs.head] & heard[arcs.tail]
        found[mirrors] = found[mirrors].any(axis=1, keepdims=True)
        return np.asarray(found)


def beyond_repair(rules: Constraints, past: Bools) -> Bools:
    """Mark the arcs of the rules that no plan can mend, since what they would delay is `past`."""
    arcs = rules.arcs
    lost = past[arcs.head] & (rules.shortfall(rules.earliest) > 0)
    hopeless = arcs.of_choices(~Arcs.either(rules.without(lost)))
    return np.asarray(np.where(arcs.optional, hopeless, past[arcs.head]))
