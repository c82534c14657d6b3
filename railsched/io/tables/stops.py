"""From the stops that a table lists to a timetable: their order, midnight and vehicles."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import pandas as pd

from railsched.errors import InputError, listing
from railsched.io.limits import check_events
from railsched.io.tables.clock import DAY
from railsched.io.tables.sheets import Sheet
from railsched.model.timetable import Timetable, clock

#: A clock that steps back has passed midnight if the run then takes at most this many minutes.
LONGEST_NIGHT_RUN = 360
_LONGEST_MIDNIGHT_PAUSE = 120
DEAD_OF_NIGHT = 4 * 60
_NO_VEHICLE = re.compile(r"\W*|n/a|n\.a\.|nan|null|none|unknown|tb[acd]", re.IGNORECASE)


class Stop(NamedTuple):
    """One train at one station, and the row of the table that says so."""

    row: object
    train: str
    station: str
    arrival: int
    departure: int
    vehicle: str
    day: int = 0


def build_timetable(
    sheet: Sheet,
    stops: list[Stop],
    in_minutes: bool = False,
    *,
    join: bool = False,
    ordered: bool = False,
) -> Timetable:
    """Make a timetable of `stops`, which list each train's calls in order of travel.

    With `join`, a station that is listed twice running gives an arrival and a departure. If
    the stops are `ordered` by a sequence, a step back is no shuffle, and a night's run may be long.
    """
    if not stops:
        raise InputError(f"{sheet.name} has a header but no stops")
    check_events(sheet.name, len(stops))
    trains: dict[str, list[Stop]] = {}
    vehicles: dict[str, str] = {}
    for stop in stops:
        named = not _NO_VEHICLE.fullmatch(stop.vehicle)
        if named and vehicles.setdefault(stop.train, stop.vehicle) != stop.vehicle:
            both = f"{vehicles[stop.train]} and {stop.vehicle}"
            raise sheet.error(stop.row, f"train {stop.train} has two vehicles, {both}")
        calls = trains.setdefault(stop.train, [])
        if calls and stop.day > calls[-1].day and _starts_again(calls[0], stop):
            raise sheet.error(stop.row, f"train {stop.train} is listed for two days; keep one")
        again = calls and calls[-1].station == stop.station
        if again and (join or calls[-1].arrival == stop.arrival):
            calls[-1] = calls[-1]._replace(row=stop.row, departure=stop.departure)
        else:
            calls.append(stop)
    longest = DAY // 2 - 1 if ordered else LONGEST_NIGHT_RUN
    trains = {train: _running_forward(sheet, calls, longest) for train, calls in trains.items()}
    lone = [train for train, calls in trains.items() if len(calls) == 1]
    if 0 < len(lone) < len(trains) / 2:
        sheet.notes.append(f"These trains have one stop only, as if mistyped: {listing(lone, 5)}.")
    days = {train: calls[0].day for train, calls in trains.items()}
    counts_on = in_minutes or any(stop.departure > DAY or stop.arrival > DAY for stop in stops)
    if not counts_on and not any(days.values()):
        days |= dict.fromkeys(_after_midnight(sheet, trains), 1)
    frame = pd.DataFrame([stop for calls in trains.values() for stop in calls]).drop(columns="row")
    for column in ("arrival", "departure"):
        frame[column] += DAY * frame["train"].map(days)
    frame["vehicle"] = [vehicles.get(train, "") for train in frame["train"]]
    for kind in ("train", "station", "vehicle"):
        sheet.notes.extend(_lookalikes(kind, frame[kind].unique()))
    return Timetable(frame, notes=sheet.notes)


def _starts_again(first: Stop, stop: Stop) -> bool:
    return stop.station == first.station and abs(stop.arrival - first.arrival) < LONGEST_NIGHT_RUN


def _running_forward(sheet: Sheet, calls: list[Stop], longest: int) -> list[Stop]:
    """Count a train's times on past midnight, and refuse any other step back."""

    def later(stop: Stop, verb: str, minute: int, past: str, before: int, most: int) -> int:
        run = (minute - before) % DAY
        # Past the first midnight, a clock that goes on from 05:30 to 13:00 does not step back.
        goes_on = before % DAY <= minute and run < DAY // 2
        if minute >= before or (minute <= DAY and (run <= most or goes_on)):
            return max(minute, before + run)
        hint = f"; for the next day, write {clock(before + run)}" * (run < DAY // 2)
        hint += "; mark afternoon times with PM" * (0 <= run - DAY // 2 < 60)
        raise sheet.error(
            stop.row,
            f"train {stop.train} {verb} {stop.station} at {clock(minute)}, before it {past} at "
            f"{clock(before)}{hint}",
        )

    if len(calls) > 1:
        # These two times mean nothing, and tables fill them with anything.
        calls[0] = calls[0]._replace(arrival=calls[0].departure)
        calls[-1] = calls[-1]._replace(departure=calls[-1].arrival)
    for k in range(1, len(calls)):
        before, stop = calls[k - 1 : k + 1]
        past = f"{'leaves' if before.departure > before.arrival else 'reaches'} {before.station}"
        most = DAY if stop.day > before.day else longest
        arrival = later(stop, "reaches", stop.arrival, past, before.departure, most)
        departure = later(stop, "leaves", stop.departure, "arrives", arrival, longest)
        # The clock cannot show that a whole day has gone by.
        more = DAY * max(stop.day - calls[0].day - departure // DAY, 0)
        calls[k] = stop._replace(arrival=arrival + more, departure=departure + more)
    return calls


def _after_midnight(sheet: Sheet, trains: dict[str, list[Stop]]) -> set[str]:
    """Return the trains of the small hours that continue the evening's service.

    If service runs on through midnight, they are those before the night's pause: the one at
    04:00, or else the longest. A full day's table that opens with them is taken at its word.
    """
    spans = sorted((calls[0].arrival, calls[-1].arrival, train) for train, calls in trains.items())
    pauses, reached = [(False, 0, 0)], spans[0][1]
    for k, (start, end, _) in enumerate(spans):
        if start - reached > 60 and reached < DAY // 2:
            pauses.append((reached < DEAD_OF_NIGHT <= start, start - reached, k))
        reached = max(reached, end)
    _, pause, cut = max(pauses)
    midnight_pause = spans[0][0] + DAY - reached
    if midnight_pause > _LONGEST_MIDNIGHT_PAUSE or len(spans) == 1:
        return set()
    early = [train for _, _, train in spans[:cut]]
    opens_with_them = next(iter(trains)) in early and pause < DAY // 2
    if pause <= midnight_pause or opens_with_them:
        sheet.notes.append(
            f"Train {spans[0][2]} at {clock(spans[0][0])} is taken to open the day; "
            f"if it follows the evening's trains, write {clock(spans[0][0] + DAY)}."
        )
        return set()
    sheet.notes.append(
        f"These trains are taken to follow the evening's, past 24:00: {listing(early)}."
    )
    return set(early)


def _lookalikes(kind: str, ids: Iterable[str]) -> list[str]:
    groups: dict[str, list[str]] = {}
    for name in ids:
        key = " ".join(unicodedata.normalize("NFKC", name).casefold().split())
        groups.setdefault(key, []).append(name)
    alike = [" and ".join(map(repr, group)) for group in groups.values() if len(group) > 1]
    return [f"These look alike but count as different {kind}s: {listing(alike, 5)}."] * bool(alike)
