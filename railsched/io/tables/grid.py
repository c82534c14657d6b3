"""A timetable as it is printed: trains along one side, stations along the other."""

from __future__ import annotations

import itertools
import re
from collections.abc import Iterator
from typing import NamedTuple

from railsched.errors import listing, option
from railsched.io.limits import check_events, check_table_size
from railsched.io.tables.afternoon import with_afternoons
from railsched.io.tables.cells import NO_TIME, SPREADSHEET_ERROR
from railsched.io.tables.clock import DAY, not_a_time, read_times, without_footnote
from railsched.io.tables.headings import (
    ARRIVAL,
    DEPARTURE,
    KINDS,
    STATION,
    TRAIN,
    VEHICLE,
    heading_key,
)
from railsched.io.tables.sheets import MOST_TITLE_ROWS, Row, Sheet
from railsched.io.tables.stops import LONGEST_NIGHT_RUN, Stop, build_timetable
from railsched.model.timetable import Timetable, clock

_KIND = r"(?:({} a)|({} d))\.?".format(*KINDS).replace(" ", "|")
_KIND_ALONE = re.compile(rf"\(?{_KIND}\)?", re.IGNORECASE)
_KIND_AFTER_NAME = re.compile(rf"(?:^|[ ,]+|(?=\())\(?{_KIND}\)?$", re.IGNORECASE)
_TWO_TIMES = re.compile(r"(\d\d?:\d\d)[-–/\s]+(\d\d?:\d\d)")
# The heading of figures that can look like times of day.
_MEASURE = re.compile(
    r"(journey|travel|trip|run|running|total|elapsed)(time|duration)|duration|(fahr|reise)zeit|"
    r"dauer|km|kms|mi|miles?|milepost|distance"
)
# Shorter headings could be the codes of stations.
_LIST_HEADINGS = {key for key in TRAIN + STATION + ARRIVAL + DEPARTURE if len(key) > 3}
_LIST_HEADINGS |= {"arr", "dep"}
# Where the trains are, if this word heads the column of names.
_CORNERS = {
    **dict.fromkeys((*TRAIN, "trains", "trips"), "rows"),
    **dict.fromkeys((*STATION, "stations", "stops"), "columns"),
}


class _Cell(NamedTuple):
    row: object
    text: str


_Block = list[list[_Cell]]


def find_grid(sheet: Sheet) -> int | None:
    """Return the position of a grid's header, or None if the sheet holds no grid."""
    _names_first(sheet)
    top = [cells for _, cells in sheet.rows[:MOST_TITLE_ROWS]]
    top = [[cells[0], *(_both(without_footnote(cell))[0] for cell in cells[1:])] for cells in top]
    times = read_times(cell for cells in top for cell in cells[1:])
    # Train numbers such as 0805 look like times, so a row that names its side is never data.
    timed = [not _corner(cells) and any(cell in times for cell in cells[1:]) for cells in top]
    named = [
        k for k, cells in enumerate(top) if _corner(cells) and cells.count("") < len(cells) - 1
    ]
    body = next((k for k in range(named[0] if named else 1, len(top)) if timed[k]), None)
    if body is None:
        return None
    header = named[0] if named else max(range(body), key=lambda k: len(top[k]))
    # Such headings mean a list of stops that lacks a column, or a header altogether.
    listed = any(heading_key(cell) in _LIST_HEADINGS for cell in top[header][1:])
    return None if listed or timed[header] or len(top[header]) < 3 - bool(named) else header


def _names_first(sheet: Sheet) -> None:
    """Move the column that is headed as the trains or the stations to the front."""
    for _, cells in sheet.rows[:MOST_TITLE_ROWS]:
        named = [k for k, cell in enumerate(cells) if heading_key(cell) in _CORNERS]
        if _corner(cells) or len(named) > 1 or any(re.search(r"\d:\d", cell) for cell in cells):
            return
        if named and len(cells) > 2:
            for _, row in sheet.rows:
                row.insert(0, row.pop(named[0]) if len(row) > named[0] else "")
            return


def _corner(cells: list[str]) -> str | None:
    first = next(cell for cell in cells if cell)
    return _CORNERS.get(heading_key(re.split(r"[\\/]", first)[0]))


def read_grid(sheet: Sheet, header: int, trains_in: str | None) -> Timetable:
    """Read a grid, or several below one another, with the trains in rows or in columns."""
    body = [cell for _, cells in sheet.rows[header + 1 :] for cell in cells[1:]]
    times = sheet.times(text for cell in dict.fromkeys(body) for text in _both(cell))
    check_events(sheet.name, sum(cell in times for cell in body))
    blocks = [_without_measures(block) for block in _blocks(sheet, sheet.rows[header:])]
    trains_in = trains_in or _orientation(sheet, blocks[0], times)
    stops: list[Stop] = []
    seen: set[str] = set()
    for block in blocks:
        lines = block if trains_in == "rows" else _transposed(block)
        trains = sheet.ids("train", (line[0] for line in lines))
        halves = {
            train: int(half == "pm")
            for train, line in zip(trains, lines, strict=True)
            for cell in line[1:4]
            if (half := _half(cell.text))
        }
        found = list(_trains(sheet, lines, trains, times))
        for calls in with_afternoons(sheet, found, times, halves):
            if calls[0].train in seen:
                raise sheet.error(calls[0].row, f"train {calls[0].train} is listed twice")
            seen.add(calls[0].train)
            stops += _in_travel_order(sheet, calls)
    return build_timetable(sheet, stops)


def _in_travel_order(sheet: Sheet, calls: list[Stop]) -> list[Stop]:
    """Reverse a train whose times fall along the stations: it runs the other way."""
    minutes = [stop.arrival for stop in calls]
    for (a, b), step in zip(itertools.pairwise(calls), _steps(minutes), strict=True):
        if abs(step) > LONGEST_NIGHT_RUN:
            raise sheet.error(
                b.row,
                f"train {b.train} is at {a.station} at {clock(a.arrival)} and at {b.station} at "
                f"{clock(b.arrival)}, so its direction is unclear; check for a missing PM, or "
                "list one stop per row",
            )
    if not _runs_backward(minutes):
        return calls
    # The labels "arr" and "dep" may be meant for the trains that run down the page.
    return [
        stop._replace(arrival=stop.departure, departure=stop.arrival)
        if _runs_backward([stop.arrival, stop.departure])
        else stop
        for stop in reversed(calls)
    ]


def _blocks(sheet: Sheet, rows: list[Row]) -> Iterator[_Block]:
    """Cut the rows at each new header, drop the titles between, and square the pieces off."""
    rows = [row for row in rows if len(row[1]) > 1]
    corner = heading_key(rows[0][1][0])
    heads = [
        k
        for k, (_, cells) in enumerate(rows)
        if k == 0 or (heading_key(cells[0]) == corner and (corner or _names_only(cells)))
    ]
    for first, end in itertools.pairwise([*heads, len(rows)]):
        width = max(len(cells) for _, cells in rows[first:end])
        check_table_size(sheet.name, 0, width * (end - first))
        yield [
            [_Cell(row, text) for text in cells + [""] * (width - len(cells))]
            for row, cells in rows[first:end]
        ]


def _names_only(cells: list[str]) -> bool:
    subheading = all(_KIND_ALONE.fullmatch(cell) or _half(cell) for cell in cells if cell)
    return not subheading and not read_times(cells)


def _half(text: str) -> str:
    return key if (key := heading_key(text)) in ("am", "pm") else ""


def _both(text: str) -> tuple[str, str]:
    """Return a cell's arrival and departure, which are the same unless it has two times."""
    match = _TWO_TIMES.fullmatch(text)
    return (match[1], match[2]) if match else (text, text)


def _transposed(block: _Block) -> _Block:
    return [list(column) for column in zip(*block, strict=True)]


def _orientation(sheet: Sheet, block: _Block, times: dict[str, int]) -> str:
    """Tell where the trains are: from the labels and the corner, or else from the times."""
    sides = {"rows": block, "columns": _transposed(block)}
    trips = {
        side: [
            (line[0].text, minutes)
            for line in lines[1:]
            if (minutes := [times[cell.text] for cell in line[1:] if cell.text in times])
        ]
        for side, lines in sides.items()
    }
    digits = {side: [bool(re.search(r"\d", name)) for name, _ in trips[side]] for side in sides}
    numbered = {
        side
        for side, other in itertools.permutations(sides)
        if all(digits[side]) and sum(digits[other]) < len(digits[other]) / 2
    }
    corner = block[0][0].text
    said = _corner([corner]) if corner else None
    if said and re.search(r"\w\s*\\\s*\w", corner):
        return said
    # The corner's word may head the column below it or the row beside it, so it is only a hint.
    hints = numbered | ({said} if said else set())
    steady = {side for side in sides if all(_steady(minutes) for _, minutes in trips[side])}
    numbers_across = {"columns"} if all(name.isdigit() for name, _ in trips["columns"]) else set()
    for found in (hints, steady, numbered & numbers_across):
        if len(found) == 1:
            (side,) = found
            if side not in numbered and side != said:
                sheet.notes.append(f"{sheet.name} is taken to have its trains in {side}.")
            return side
    raise sheet.error(
        block[0][0].row,
        "it is unclear whether the trains are in rows or in columns; "
        "head the first column 'train \\ station' or 'station \\ train', "
        f"or set {option('trains_in')}",
    )


def _steps(minutes: list[int]) -> list[int]:
    """Return the differences, with a long one taken the short way round midnight."""
    steps = [b - a for a, b in itertools.pairwise(minutes)]
    night = DAY - LONGEST_NIGHT_RUN
    return [s + DAY if s <= -night else s - DAY if s >= night else s for s in steps]


def _steady(minutes: list[int]) -> bool:
    steps = _steps(minutes)
    return any(all(0 <= way * step <= LONGEST_NIGHT_RUN for step in steps) for way in (1, -1))


def _runs_backward(minutes: list[int]) -> bool:
    return sum((step > 0) - (step < 0) for step in _steps(minutes)) < 0


def _timed(line: list[_Cell], times: dict[str, int]) -> bool:
    return any(
        text in times or re.search(r"\d:\d", text) or SPREADSHEET_ERROR.fullmatch(text)
        for _, text in line[1:]
    )


def _without_measures(block: _Block) -> _Block:
    """Drop the rows and columns whose heading says that they hold distances or durations."""
    for _ in range(2):
        kept = [line for line in block[1:] if not _MEASURE.fullmatch(heading_key(line[0].text))]
        block = _transposed([block[0], *kept])
    return block


def _stations(sheet: Sheet, lines: _Block) -> list[tuple[str, bool]]:
    """Return for each place in a line its station, and whether it is labelled a departure."""
    labels = [""] * len(lines[0])
    for line in lines[1:]:
        texts = [cell.text for cell in line[1:] if cell.text]
        if sum(bool(_KIND_ALONE.fullmatch(text)) for text in texts) > len(texts) / 2:
            labels = [cell.text for cell in line]
    names = sheet.ids("station", lines[0][1:])
    suffixes = [_KIND_AFTER_NAME.search(name) for name in names]
    # A short word could be part of a name. It is a label in a grid that has such a pair as
    # "Middle a" and "Middle d", which "Terminal A" and "Terminal D" are not.
    short = [s if s and s.start() and re.search("[(a-z]", s[0]) else None for s in suffixes]
    paired = any(
        a and b and a.lastindex != b.lastindex and b.string[: b.start()] == a.string[: a.start()]
        for a, b in itertools.pairwise(short)
    )
    found = [("", False)]
    for name, suffix, maybe, label in zip(names, suffixes, short, labels[1:], strict=True):
        sure = suffix and re.search(r"\w{3}|\([a-z]", suffix[0])
        suffix = suffix if sure or (paired and maybe) else None
        kind = suffix or _KIND_ALONE.fullmatch(label)
        name = name[: suffix.start()] if suffix else name
        # Of two merged cells, the second is blank.
        found.append((name or (found[-1][0] if kind else ""), bool(kind and kind[2])))
    return found


def _trains(
    sheet: Sheet, lines: _Block, trains: list[str], times: dict[str, int]
) -> Iterator[list[Stop]]:
    """Yield the stops of each line but the first, which names the stations."""
    columns, stations = _transposed(lines), _stations(sheet, lines)
    vehicle = next((k for k, c in enumerate(lines[0]) if heading_key(c.text) in VEHICLE), None)
    units = sheet.ids("vehicle", columns[vehicle]) if vehicle else [""] * len(lines)
    places = [k for k in range(1, len(columns)) if k != vehicle]
    _note_skipped(sheet, [*(columns[k] for k in places), *lines[1:]], times)
    places = [k for k in places if _timed(columns[k], times)]
    for train, unit, line in zip(trains[1:], units[1:], lines[1:], strict=True):
        # Distances under any heading start from 0.00, where a train would start from 00.00.
        if not _timed(line, times) or any(cell.text == "0.00" for cell in line[1:]):
            continue
        calls: list[Stop] = []
        departed = False
        for k in places:
            (row, text), (station, departs) = line[k], stations[k]
            if NO_TIME.fullmatch(text):
                continue
            first, last = _both(text)
            if first not in times or last not in times:
                raise sheet.error(row, not_a_time(text))
            if not train or not station:
                lacking = "train" if station else "station"
                raise sheet.error(row, f"the time {text} has no {lacking}")
            if not calls or calls[-1].station != station:
                calls.append(Stop(row, train, station, times[first], times[last], unit))
            elif departed and not departs:
                calls[-1] = calls[-1]._replace(arrival=times[first])
            else:
                calls[-1] = calls[-1]._replace(row=row, departure=times[last])
            departed = departs
        if calls:
            yield calls


def _note_skipped(sheet: Sheet, lines: _Block, times: dict[str, int]) -> None:
    """Name the rows and columns without times whose figures may have been meant as times."""
    names = [
        line[0].text
        for line in lines
        if line[0].text
        and not _timed(line, times)
        and any(re.search(r"\d\D?\d\d", cell.text) for cell in line[1:])
    ]
    if names:
        sheet.note(f"skipped what has no times: {listing(names)}")
