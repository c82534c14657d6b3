"""A timetable with one row per stop."""

from __future__ import annotations

import datetime as dt
import itertools
import re
from collections.abc import Sequence
from contextlib import suppress

from railsched.errors import listing
from railsched.io.tables.afternoon import check_morning
from railsched.io.tables.cells import NO_TIME
from railsched.io.tables.clock import nearest_minute, not_a_time
from railsched.io.tables.durations import unit_of
from railsched.io.tables.headings import ARRIVAL, DEPARTURE, STATION, TRAIN, VEHICLE
from railsched.io.tables.sheets import Columns, Sheet
from railsched.io.tables.stops import Stop, build_timetable
from railsched.model.timetable import Timetable

HEADINGS = {
    "train": TRAIN,
    "station": STATION,
    "arrival": ARRIVAL,
    "departure": DEPARTURE,
    "vehicle": VEHICLE,
    "sequence": ("stopsequence", "sequence", "seq"),
    "day": ("date", "servicedate", "day", "days", "weekday", "serviceid"),
    "delay": ("delay",),
}
#: The header is found by either kind of time.
REQUIRED = {"train": TRAIN, "station": STATION, "arrival": ARRIVAL + DEPARTURE}
_WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")


def read_list(sheet: Sheet, header: int, allow_minutes: bool) -> Timetable:
    """Read the rows below the header. With `allow_minutes`, times may be whole numbers."""
    table = Columns(sheet, header, HEADINGS)
    _fill_trains(table)
    if "sequence" in table.at:
        _put_in_sequence(table)
    timed = [name for name in ("arrival", "departure") if name in table.at]
    texts = dict.fromkeys(text for name in timed for text in table[name])
    blank = set(filter(NO_TIME.fullmatch, texts))
    times = sheet.times(texts)
    if in_minutes := allow_minutes and not times:
        unit = unit_of(table.names[table.at[timed[0]]]) or 60
        numbers = (text for text in texts if text.removeprefix("-").isdecimal())
        times = {text: nearest_minute(round(int(text) * unit)) for text in numbers}
    _refuse_other_times(table, timed)
    names = [table.ids(what) for what in ("train", "station", "vehicle")]
    dated = any(re.match(r"\d{4}[-/]", text) for text in times)
    stops, days = [], [0] * len(table.records) if dated else _days(table)
    for (row, cells), train, station, vehicle, day in zip(table.records, *names, days, strict=True):
        given = [text for name in timed if (text := cells[table.at[name]]) not in blank]
        for what, value in (("train", train), ("station", station), ("arrival", given)):
            if not value:
                raise sheet.error(row, f"the {what} is missing")
        for text in given:
            if text not in times:
                raise sheet.error(row, not_a_time(text))
        stops.append(Stop(row, train, station, times[given[0]], times[given[-1]], vehicle, day))
    if not in_minutes and not any(days):
        check_morning(sheet, stops, times)
    ordered = "sequence" in table.at
    return build_timetable(sheet, stops, in_minutes, join=len(timed) == 1, ordered=ordered)


def _refuse_other_times(table: Columns, timed: Sequence[str]) -> None:
    """Refuse a column of times that is not read, unless it adds nothing to those that are."""
    trains = table["train"]
    # Beside 08:05, such cells as 0805 and 08.05 are codes and distances.
    bare = not any(":" in text for text in table[timed[0]])
    for name, cells in table.unread_times(bare):
        pairs = {pair for pair in zip(trains, cells, strict=True) if pair[1]}
        of_whole_trains = len(pairs) == len(set(trains)) < len(trains)
        dates = all(text.endswith(" 00:00:00") for _, text in pairs)
        of_a_plan = name == "planned" and "delay" in table.at
        if not (of_whole_trains or dates or of_a_plan or cells in (table[t] for t in timed)):
            raise table.refusal(name, "times", "head one column arrival and one departure")


def _fill_trains(table: Columns) -> None:
    """Fill in the trains if each is named once, above its other stops, as merged cells are."""
    trains = table["train"]
    named = [k for k, train in enumerate(trains) if train]
    spans = list(itertools.pairwise([*named, len(trains)]))
    once_each = len({trains[k] for k in named}) == len(named) > 1
    if once_each and named[0] == 0 and all(end - first > 1 for first, end in spans):
        for first, end in spans:
            for _, cells in table.records[first:end]:
                cells[table.at["train"]] = trains[first]
        table.sheet.note("a row without a train belongs to the train above it")


def _put_in_sequence(table: Columns) -> None:
    order: dict[str, int] = {}
    train, at = table.at["train"], table.at["sequence"]
    for row, cells in table.records:
        order.setdefault(cells[train], len(order))
        cells[at] = cells[at].removesuffix(".0")
        if not cells[at].isdecimal() or len(cells[at]) > 18:
            raise table.sheet.error(row, f"the sequence {cells[at]!r:.40} is no whole number")
    table.records.sort(key=lambda record: (order[record[1][train]], int(record[1][at])))


def _days(table: Columns) -> list[int]:
    """Return each row's day, counted from the first, or zeros if the column holds no such days.

    Numbers and weekdays that never change along a train may only say on which days it runs.
    """
    texts = table["day"]
    given = [text for text in dict.fromkeys(texts) if text]
    named = {pair for pair in zip(table["train"], texts, strict=True) if pair[1]}
    changes = len(named) > len({train for train, _ in named})
    days = {}
    with suppress(ValueError):
        days = {text: dt.datetime.fromisoformat(text).toordinal() for text in given}
    with suppress(ValueError):
        days = days or {text: int(text.removesuffix(".0")) for text in given if changes}
    with suppress(ValueError):
        week = {text: _WEEKDAYS.index(text[:3].lower()) for text in given if changes}
        counts = ({text: (day - start) % 7 for text, day in week.items()} for start in range(7))
        days = days or min(counts, key=lambda count: sum(count.values()))
    if len(given) > 1 and not days:
        several = f"several days ({listing(sorted(given), 3)})"
        table.sheet.note(f"{several} are read as one; keep one, or write dates as 2024-01-17")
    first = min(days.values(), default=0)
    return [days.get(text, first) - first for text in texts]
