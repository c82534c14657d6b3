"""Timetables, delays and observed passing times from CSV files, workbooks and DataFrames."""

from __future__ import annotations

import math
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, Literal

import pandas as pd

from railsched.checks import whole_number
from railsched.errors import InputError
from railsched.io.files import FilePath
from railsched.io.selection import Window, choose, window_minutes
from railsched.io.tables import stop_list
from railsched.io.tables.durations import read_seconds
from railsched.io.tables.grid import find_grid, read_grid
from railsched.io.tables.headings import DELAY, PASSING, STATION, TRAIN, heading_key
from railsched.io.tables.sheets import Columns, Sheet, read_sheet
from railsched.io.text import plain_name
from railsched.model.problem import MAX_MINUTES, Place
from railsched.model.timetable import Note, Timetable

_DELAYS = {"train": TRAIN, "minutes": DELAY}
_OBSERVED = {
    "from": ("from", "fromstation", "fromstop", "origin"),
    "to": ("to", "tostation", "tostop", "destination"),
    "minutes": PASSING,
}
_PLACE = (*STATION, "from", "fromstation", "fromstop", "at", "where")
# These tell of the train or of the cause, and not of the place at which a delay begins.
_ABOUT = re.compile(
    r"(origin|destination|terminus|headsign|direction|route|line|reason|cause|comment|note|remark)"
    r".*|to|towards|date|"
)


def read_timetable(
    source: FilePath | pd.DataFrame,
    *,
    window: Window | None = None,
    stations: Sequence[str] | None = None,
    trains_in: Literal["rows", "columns"] | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> Timetable:
    """Read a timetable from a CSV file, a workbook or a DataFrame.

    Parameters
    ----------
    source
        Either a row per stop, with the columns ``train``, ``station``, ``arrival`` and
        optionally ``departure`` and ``vehicle``, or a printed grid of trains by stations. In a
        DataFrame, times may also be whole minutes after midnight.
    window
        Keep the trains that stop in this time, as ``"07:00-09:00"`` or a pair of times.
    stations
        Keep only the stops at these stations.
    trains_in
        Where a grid has its trains, if the file leaves that unclear.
    encoding, sheet
        The encoding of a text file and the sheet of a workbook; both are detected by default.

    Returns
    -------
    Timetable
        Times in minutes after midnight. Its ``notes`` say what was assumed.
    """
    span = window_minutes(window)
    if trains_in not in (None, "rows", "columns"):
        raise InputError(f"trains_in must be 'rows' or 'columns', not {trains_in!r}")
    table, header = read_sheet(source, stop_list.REQUIRED, encoding, sheet, find_grid)
    if table.find_header(stop_list.REQUIRED) is None:
        whole = read_grid(table, header, trains_in)
    else:
        whole = stop_list.read_list(table, header, isinstance(source, pd.DataFrame))
    rows, notes = choose(whole, span, stations)
    timetable = whole.select(rows)
    timetable.notes += (*notes, *_without_vehicles(timetable))
    return timetable


def _without_vehicles(table: Timetable) -> Iterator[Note]:
    """Say so if a train without a vehicle ends where another starts later."""
    first = table.starts[:-1]
    first, last = (ends[table.vehicle[first] == ""] for ends in (first, table.starts[1:] - 1))
    latest = dict(sorted(zip(table.station[first], table.arrival[first], strict=True)))
    if any(table.arrival[i] < latest.get(table.station[i], -math.inf) for i in last):
        share = f"{len(first):,} of {len(table.trains):,} trains"
        yield Note(f"No vehicle is named for {share}: they have no turnarounds.", "plan")


def read_delays(
    source: FilePath | pd.DataFrame,
    timetable: Timetable | None = None,
    *,
    encoding: str | None = None,
    sheet: str | None = None,
) -> dict[Place, int]:
    """Read primary delays, in the form that `Problem` and `Problem.with_delays` take.

    Parameters
    ----------
    source
        A table with the columns ``train`` and ``minutes``, or a delay in another unit that its
        heading names, such as ``delay (s)``. Where the optional ``station`` is filled in, the
        train is late from that station onward.
    timetable
        If given, a train or station that it lacks is refused, with its row, and the column of
        stations is found under any heading.
    encoding, sheet
        As for `read_timetable`.
    """
    page, header = read_sheet(source, _DELAYS, encoding, sheet)
    table = Columns(page, header, {**_DELAYS, "station": _PLACE})
    if "station" not in table.at:
        _find_places(table, timetable)
    delays: dict[Place, int] = {}
    columns = table["train"], table.ids("train"), table.ids("station"), _minutes(table, DELAY, True)
    for (row, _), typed, train, station, amount in zip(table.records, *columns, strict=True):
        try:
            if not train:
                raise InputError("the train is missing")
            what = f"the delay of train {train}"
            minutes = whole_number(amount, what, 0, MAX_MINUTES)
            if timetable is not None:
                train = typed if typed in timetable.trains else timetable.train_id(train)
                station = station and timetable.stop_labels[timetable.event(train, station)]
            place = (train, station) if station else train
            if delays.setdefault(place, minutes) != minutes:
                raise InputError(f"{what} is given twice, as {delays[place]} and {minutes}")
        except InputError as error:
            raise page.error(row, str(error)) from None
    _warn(page)
    return delays


def _find_places(table: Columns, timetable: Timetable | None) -> None:
    """Read a column of stations under an unknown heading, or refuse what could stand for one."""
    remedy = "head the column in which a delay begins station"
    for name, cells in table.unread():
        filled = [pair for pair in zip(table.ids("train"), cells, strict=True) if pair[1]]
        if _ABOUT.fullmatch(heading_key(name)) or not filled or heading_key(name) in DELAY:
            continue
        if timetable is None:
            table.sheet.note(f"the column {name!r:.40} is not read; if it holds stations, {remedy}")
            continue
        stops = []
        for train, cell in filled:
            with suppress(InputError):
                stops.append(timetable.event(train, plain_name(cell)))
        if 2 * len(stops) >= len(filled):
            # Last stops may be destinations, and figures may be anything.
            unsure = all(i + 1 in timetable.starts for i in stops) or filled[0][1].isdigit()
            if unsure or "station" in table.at:
                raise table.refusal(name, "stations", remedy)
            table.at["station"] = table.names.index(name)
    for name, _ in table.unread_times():
        if "station" not in table.at and heading_key(name) not in (*DELAY, "date"):
            raise table.refusal(name, "times", remedy)


def _minutes(table: Columns, headings: Sequence[str], whole: bool = False) -> Iterator[float]:
    """Yield each row's duration. With `whole`, one that is not written in minutes is rounded."""
    at = table.at["minutes"]
    others = [k for k, name in enumerate(table.names) if k != at and heading_key(name) in headings]
    for row, cells in table.records:
        try:
            seconds, in_minutes = read_seconds(cells[at], table.names[at])
            for k in (k for k in others if re.search(r"\d", cells[k])):
                if abs(read_seconds(cells[k], table.names[k])[0] - seconds) >= 60:
                    raise InputError(f"the columns {table.names[at]} and {table.names[k]} differ")
        except InputError as error:
            raise table.sheet.error(row, str(error)) from None
        yield (seconds + 30) // 60 if whole and not in_minutes else seconds / 60


def read_observed(
    source: FilePath | pd.DataFrame, *, encoding: str | None = None, sheet: str | None = None
) -> pd.DataFrame:
    """Read observed passing times.

    Parameters
    ----------
    source
        A table with a row per observed run and the columns ``from``, ``to`` and ``minutes``,
        or another unit that the heading names.
    encoding, sheet
        As for `read_timetable`.

    Returns
    -------
    pandas.DataFrame
        ``from`` and ``to`` as text, ``minutes`` as floats, then any other columns: as text
        from a file, and unchanged from a DataFrame.
    """
    page, header = read_sheet(source, _OBSERVED, encoding, sheet)
    table = Columns(page, header, _OBSERVED)
    if not table.records:
        raise InputError(f"{page.name} has a header but no passing times")
    read: dict[str, Any] = {end: table.ids(end, "station") for end in ("from", "to")}
    read["minutes"] = list(_minutes(table, PASSING))
    for (row, _), start, end, minutes in zip(table.records, *read.values(), strict=True):
        if not start or not end:
            raise page.error(row, f"the station under {'to' if start else 'from'} is missing")
        if not 0 <= minutes <= MAX_MINUTES:
            raise page.error(row, f"a passing time is 0 to {MAX_MINUTES:,} min, not {minutes:g}")
    others = {name: cells for name, cells in table.unread() if name and name not in read}
    observed = pd.DataFrame(read | others)
    if isinstance(source, pd.DataFrame) and len(source) == len(observed):
        for name in source.columns.drop_duplicates(keep=False).intersection(list(others)):
            observed[name] = source[name].array
    _warn(page)
    return observed


def _warn(table: Sheet) -> None:
    """Say what was assumed about a table whose result has no notes to hold it."""
    for note in table.notes:
        warnings.warn(note, stacklevel=3)
