"""The events of a problem, and when each would happen if no train got in another's way."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railsched.model.arrays import Bools, Floats, Ints, Texts
from railsched.model.timetable import Timetable

#: An arrival as ``(train, station)``, or a departure as ``(train, station, "departure")``.
Event = tuple[str, str] | tuple[str, str, str]
#: A time of day, as ``"HH:MM"`` or in a timetable's minutes.
Time = int | str
_APART = 2**32


@dataclass(frozen=True, eq=False)
class Events:
    """The times that a plan decides: every stop's arrival, and then the departures of their own.

    If any rule names a time of day, the last event is the *clock*, which stays at minute 0.

    Attributes
    ----------
    row, is_departure, is_clock, planned
        Per event: its stop in the timetable, its kind, and its planned minute.
    leaving, offset
        Per stop: the train departs at ``t[leaving] + offset``.
    """

    row: Ints
    is_departure: Bools
    is_clock: Bools
    planned: Ints
    leaving: Ints
    offset: Ints

    @classmethod
    def of(cls, table: Timetable, own: Bools, clock: bool = False) -> Events:
        """Make the events of a timetable in which the departures marked `own` are events too."""
        stops, extra = np.arange(len(table)), np.flatnonzero(own)
        leaving = stops.copy()
        leaving[extra] = len(table) + np.arange(len(extra))
        zero = np.zeros(int(clock), np.int64)
        row = np.concatenate([stops, extra, zero])
        planned = np.concatenate([table.arrival, table.departure[extra], zero])
        offset = np.where(own, 0, table.departure - table.arrival)
        kind = np.repeat([0, 1, 2], [len(stops), len(extra), len(zero)])
        return cls(row, kind == 1, kind == 2, planned, leaving, offset)

    def __len__(self) -> int:
        return len(self.row)

    def pick(self, both: NDArray[Any]) -> NDArray[Any]:
        """Return a value per event, from a row of arrival and departure per stop."""
        values = np.asarray(both[self.row, self.is_departure.astype(int)])
        values[self.is_clock] = 0
        return values

    @property
    def clock(self) -> int:
        """The number of the clock, if there is one."""
        return len(self) - 1

    def trains(self, table: Timetable) -> Texts:
        """Return each event's train, which is blank for the clock."""
        return np.where(self.is_clock, "", table.train[self.row])

    def departures(self, t: Ints) -> Ints:
        """Return the departure from each stop, given the times of the events."""
        return t[self.leaving] + self.offset

    def find(self, table: Timetable, event: Event | Time) -> tuple[int, int]:
        """Return the event that fixes an arrival, a departure or a time, and the minutes to add."""
        if not isinstance(event, tuple):
            return self.clock, table.minute(event)
        stop = table.event(event[0], event[1])
        return (stop, 0) if len(event) == 2 else (int(self.leaving[stop]), int(self.offset[stop]))


def slack_before(table: Timetable, dwell: int) -> Ints:
    """Return a running sum of the minutes that long stops can give up, on arrival at each stop."""
    slack = np.maximum(table.departure - table.arrival - dwell, 0)
    return np.asarray(np.cumsum(slack) - slack)


def departing(table: Timetable, arrivals: Ints, dwell: int) -> Ints:
    """Return the first departures that these arrivals allow. No long stop is left early."""
    stay = table.departure - table.arrival
    return np.where(stay > dwell, np.maximum(arrivals + dwell, table.departure), arrivals + stay)


def delayed(table: Timetable, late: Ints, dwell: int) -> Ints:
    """Return a row of arrival and departure per stop, if each is that `late` at least."""
    return _carried(table, np.column_stack([table.arrival, table.departure]) + late, dwell)


def as_reported(table: Timetable, times: Ints, said: Floats, now: int | None, dwell: int) -> Ints:
    """Correct `times`, a row of arrival and departure per stop, by the delays that are `said`.

    Before `now` a report is history and stands. Later it is a forecast, which can only delay.
    """
    planned, told = np.column_stack([table.arrival, table.departure]), ~np.isnan(said)
    # A delay that was also given outright is not undone by a report.
    t = np.where(told & (times == planned), planned + said, np.fmax(planned + said, times))
    t = _carried(table, t.astype(np.int64), dwell, told)
    # Whatever comes before a past event is past too.
    apart = np.repeat(np.arange(len(table.trains)), 2 * np.diff(table.starts)) * _APART
    soonest = (np.minimum.accumulate((t.ravel() + apart)[::-1])[::-1] - apart).reshape(-1, 2)
    past = soonest < (-_APART if now is None else now)
    return _carried(table, np.where(past, soonest, np.maximum(t, planned)), dwell, past)


def _carried(table: Timetable, times: Ints, dwell: int, fixed: Bools | bool = False) -> Ints:
    """Put off each time but the `fixed` until the train can make it. Long stops absorb delay."""
    stay = np.minimum(table.departure - table.arrival, dwell)
    run = table.arrival - np.roll(table.departure, 1)
    anew = np.zeros(times.shape, bool) | fixed
    anew[table.starts[:-1], 0] = True
    # Raising each stretch far above all those before it keeps their delays from reaching it.
    level = np.cumsum(anew * _APART - np.column_stack([run, stay]))
    return np.asarray(np.maximum.accumulate(times.ravel() + level) - level).reshape(-1, 2)
