"""Timetables, delays and observed passing times from CSV files, workbooks and DataFrames."""

from __future__ import annotations

import math
import re
import unicodedata
import warnings
from collections.abc import Iterator, Sequence
from typing import Literal

import pandas as pd

from railsched.checks import whole_number
from railsched.errors import InputError
from railsched.io.files import FilePath
from railsched.io.selection import Window, choose, window_minutes
from railsched.io.tables import stop_list
from railsched.io.tables.grid import find_grid, read_grid
from railsched.io.tables.sheets import Sheet, read_sheet
from railsched.model.problem import MAX_MINUTES, Place
from railsched.model.timetable import Note, Timetable

_DELAYS = {
    "train": stop_list.TRAIN,
    "minutes": ("minutes", "delay", "delayminutes", "delaymin", "minuteslate", "min", "mins"),
    "station": (*stop_list.STATION, "from", "fromstation"),
}
_OBSERVED = {
    "from": ("from", "fromstation", "fromstop", "origin"),
    "to": ("to", "tostation", "tostop", "destination"),
    "minutes": ("minutes", "passingtime", "min", "mins"),
}
_MINUTES = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?)\s*(?:min|mins|minutes?)?\.?")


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
    headings, required = stop_list.ANY_TIME, stop_list.REQUIRED
    table, header = read_sheet(source, headings, required, encoding, sheet, find_grid)
    if table.find_header(headings, required) is None:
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
        A table with the columns ``train`` and ``minutes``. Where the optional ``station`` is
        filled in, the train is late from that station onward.
    timetable
        If given, a train or station that it lacks is refused, with its row.
    encoding, sheet
        As for `read_timetable`.
    """
    table, header = read_sheet(source, _DELAYS, ("train", "minutes"), encoding, sheet)
    column = table.columns(header, _DELAYS)
    delays: dict[Place, int] = {}
    records = list(table.records(header))
    names = [table.column_ids(what, records, column.get(what)) for what in ("train", "station")]
    for (row, cells), train, station in zip(records, *names, strict=True):
        try:
            if not train:
                raise InputError("the train is missing")
            what = f"the delay of train {train}"
            minutes = whole_number(_minutes(cells[column["minutes"]]), what, 0, MAX_MINUTES)
            if timetable is not None:
                typed = cells[column["train"]]
                train = typed if typed in timetable.trains else timetable.train_id(train)
                station = station and timetable.stop_labels[timetable.event(train, station)]
            place = (train, station) if station else train
            if delays.setdefault(place, minutes) != minutes:
                raise InputError(f"{what} is given twice, as {delays[place]} and {minutes}")
        except InputError as error:
            raise table.error(row, str(error)) from None
    _warn(table)
    return delays


def read_observed(
    source: FilePath | pd.DataFrame, *, encoding: str | None = None, sheet: str | None = None
) -> pd.DataFrame:
    """Read observed passing times.

    Parameters
    ----------
    source
        A table with a row per observed run and the columns ``from``, ``to`` and ``minutes``.
    encoding, sheet
        As for `read_timetable`.

    Returns
    -------
    pandas.DataFrame
        ``from`` and ``to`` as text, ``minutes`` as floats, then any other columns: as text
        from a file, and unchanged from a DataFrame.
    """
    table, header = read_sheet(source, _OBSERVED, tuple(_OBSERVED), encoding, sheet)
    column = table.columns(header, _OBSERVED)
    names = table.rows[header][1]
    others = {n: k for k, n in enumerate(names) if n and k not in column.values()}
    rows = []
    records = list(table.records(header))
    ends = [table.column_ids("station", records, column[end]) for end in ("from", "to")]
    for (row, cells), start, end in zip(records, *ends, strict=True):
        text = cells[column["minutes"]]
        try:
            if not start or not end:
                raise InputError(
                    f"the station in the column {'to' if start else 'from'} is missing"
                )
            minutes = _minutes(text)
            if not 0 <= minutes <= MAX_MINUTES:
                raise InputError(f"a passing time is 0 to {MAX_MINUTES:,} minutes, not {text}")
        except InputError as error:
            raise table.error(row, str(error)) from None
        rows.append((start, end, minutes, *(cells[k] for k in others.values())))
    if not rows:
        raise InputError(f"{table.name} has a header but no passing times")
    observed = pd.DataFrame(rows, columns=[*_OBSERVED, *others])
    if isinstance(source, pd.DataFrame) and len(source) == len(observed):
        for name in source.columns.drop_duplicates(keep=False).intersection(list(others)):
            observed[name] = source[name].array
    _warn(table)
    return observed


def _warn(table: Sheet) -> None:
    """Say what was assumed about a table whose result has no notes to hold it."""
    for note in table.notes:
        warnings.warn(note, stacklevel=3)


def _minutes(text: str) -> float:
    match = len(text) < 100 and _MINUTES.fullmatch(unicodedata.normalize("NFKC", text).lower())
    if not match:
        cause = f"{text!r:.40} is not a number of minutes" if text else "the minutes are missing"
        raise InputError(cause)
    return float(match[1].replace(",", "."))
