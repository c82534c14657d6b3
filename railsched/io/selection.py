"""Cutting a timetable down to a window of time and a few stations."""

from __future__ import annotations

import re
from collections.abc import Sequence

import numpy as np

from railsched.checks import whole_number
from railsched.errors import InputError
from railsched.io.tables.cells import cell_text
from railsched.io.tables.clock import DAY, not_a_time, read_times
from railsched.model.arrays import Ints
from railsched.model.timetable import Note, Timetable, clock

Window = str | Sequence[object]
# A train that starts this many minutes after another has ended is out of its reach.
REACH = 60


def window_minutes(window: Window | None) -> tuple[int, int] | None:
    """Return the ends of ``"07:00-09:00"``, or of a pair of times or of minutes after midnight."""
    if window is None:
        return None
    ends = re.split(r"\s*[-–]\s*", window.strip()) if isinstance(window, str) else window
    if not isinstance(ends, Sequence) or len(ends) != 2:
        raise InputError(f"a window has a start and an end, as in 07:00-09:00, not {window!r}")
    start, end = (minute_of(end, "the window") for end in ends)
    if end < start and (start >= DAY or end + DAY - start > DAY // 2):
        raise InputError(f"the window ends at {clock(end)}, before it starts at {clock(start)}")
    return start, end + DAY * (end < start)


def minute_of(given: object, what: str) -> int:
    """Return a time of day that is given as one, or as minutes after midnight."""
    if isinstance(given, int | float | np.number):
        return whole_number(given, f"a minute in {what}")
    text = cell_text(given)
    times = read_times([text])
    if not times:
        raise InputError(f"in {what}, {not_a_time(text)}")
    return times[text]


def choose(
    table: Timetable,
    window: tuple[int, int] | None,
    stations: Sequence[str] | None,
    late: Ints | int = 0,
) -> tuple[Ints, list[str]]:
    """Return the rows at `stations` of the trains that make one of those stops in the `window`.

    Notes on what the rows cannot show come second. A stop is also in the window if the minutes by
    which it is `late` bring it there.
    """
    keep = np.ones(len(table), bool)
    notes: list[str] = []
    if stations is not None:
        given = [stations] if isinstance(stations, str) else stations
        chosen = {s for name in given for s in table.station_ids(str(name))}
        if not chosen:
            raise InputError("choose one station at least")
        keep = np.array([station in chosen for station in table.station])
        if not keep.all():
            notes.append(
                f"Only {len(chosen)} of {len(table.stations)} stations are modelled; "
                "conflicts and turnarounds at the others go unseen."
            )
    if window is not None:
        times = np.array([table.arrival, table.arrival + late])
        inside = keep & ((times >= window[0]) & (times <= window[1])).any(axis=0)
        span = f"between {clock(window[0])} and {clock(window[1])}"
        if not inside.any():
            first, last = table.arrival[keep].min(), table.arrival[keep].max()
            raise InputError(f"no train stops {span}; they run {clock(first)} to {clock(last)}")
        running = np.repeat(
            np.logical_or.reduceat(inside, table.starts[:-1]), np.diff(table.starts)
        )
        others, keep = keep & ~running, keep & running
        others &= table.arrival >= times[:, keep].min()
        others &= table.arrival <= times[:, keep].max() + REACH
        if others.any():
            text = (
                f"Only the trains that stop {span} are modelled; conflicts with "
                f"{counted(len(set(table.train[others])), 'other')} on the line at the same time "
                "or soon after go unseen."
            )
            notes.append(Note(text, "plan"))
    return np.flatnonzero(keep), notes


def counted(count: int, noun: str) -> str:
    """Write a count with its noun, as in "1 train" and "2 trains"."""
    return f"{count:,} {noun}{'s' * (count != 1)}"
