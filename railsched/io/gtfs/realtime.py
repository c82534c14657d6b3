"""A problem from an agency's GTFS feed and a snapshot of its live updates."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import multimode

import numpy as np
import pandas as pd

from railsched.errors import InputError, listing, option
from railsched.io.files import FilePath, as_path
from railsched.io.gtfs.feed import Feed
from railsched.io.gtfs.matching import Matching
from railsched.io.gtfs.read import make_timetable
from railsched.io.gtfs.runs import Runs
from railsched.io.gtfs.service import Service, as_date, day_name
from railsched.io.gtfs.snapshot import Snapshot
from railsched.io.gtfs.updates import MOST_LATE
from railsched.io.selection import REACH, Window, counted, minute_of, window_minutes
from railsched.io.tables.clock import DAY, nearest_minute
from railsched.model.events import Event
from railsched.model.problem import Problem
from railsched.model.timetable import Timetable, clock
from railsched.model.user_rules import as_event

# A plan that starts more minutes than this from its snapshot gets a note.
_FRESH = 15


@dataclass(frozen=True, repr=False, eq=False)
class Realtime:
    """What `read_realtime` returns.

    Attributes
    ----------
    problem
        The day's trains, planned from the snapshot's moment. The notes of its timetable say which
        updates were not used, and of how many trains nothing is known.
    date
        The day of service.
    stops
        A row per stop of each train with a forecast: ``train``, ``sequence``, ``station``,
        ``name``, ``planned``, the ``basis`` of the forecast, the signed ``delay`` in minutes and in
        ``seconds``, and whether the stop is ``past``. The last three are missing where the basis is
        ``"unknown"``.
    """

    problem: Problem
    date: dt.date
    stops: pd.DataFrame

    def __repr__(self) -> str:
        table = self.problem.timetable
        moment = f"{day_name(self.date)}, {clock(self.problem.start or 0)}"
        return f"{moment}: forecasts for {self.stops['train'].nunique():,} of {table!r}"


def read_realtime(
    feed: FilePath,
    updates: FilePath | Sequence[FilePath],
    routes: str | Sequence[str] | None = None,
    date: str | dt.date | None = None,
    *,
    now: str | int | None = None,
    window: Window | None = None,
    stations: Sequence[str] | None = None,
    encoding: str | None = None,
    all_rail: bool = False,
    alone: bool = False,
    vehicles: str = "inferred",
    screen: bool = True,
) -> Realtime:
    """Read a GTFS feed and snapshots of GTFS Realtime trip updates, to plan from that moment.

    Added trips come, and cancelled trips and skipped stops go. A train of which nothing is said is
    on time, unless its vehicle or a train ahead of it is not.

    Parameters
    ----------
    feed, routes, window, stations, encoding, all_rail, alone, vehicles
        As for `read_gtfs`.
    updates
        A file of protobuf or JSON, of at most 50 MB, or a list of them, which are combined.
    date
        The day of service. By default it is that of most of the snapshot's trains.
    now
        The time of day to plan from, if not the snapshot's own.
    screen
        Whether to set aside absurd updates, and to refuse a snapshot of which most do not fit.

    Examples
    --------
    >>> live = read_realtime("feed.zip", "updates.pb", "Red Line")  # doctest: +SKIP
    >>> solve(live.problem.replace(headway=3))  # doctest: +SKIP
    """
    span, day = window_minutes(window), as_date(date)
    minute = None if now is None else minute_of(now, "now")
    paths = updates if isinstance(updates, list | tuple) and updates else [updates]
    snapshots = sorted((Snapshot(as_path(path)) for path in paths), key=lambda s: s.time)
    newest, time = snapshots[-1].path, snapshots[-1].time
    for old in (s.path for s in snapshots if 0 < s.time < time - MOST_LATE * 60):
        raise InputError(f"{old} is more than {MOST_LATE // 60} h older than {newest}")
    service = Service(Feed(as_path(feed), encoding), routes, all_rail, alone)
    if service.zone is None:
        raise InputError(f"{feed} needs a valid agency_timezone in agency.txt for live updates")
    if not time:
        if day is None or minute is None:
            both = f"{option('date')} and {option('now')}"
            raise InputError(f"{newest} has no timestamp; give both {both}")
        time = service.day_start(day) + minute * 60
    taken = dt.datetime.fromtimestamp(time, service.zone)
    dated = f"{newest} is from {day_name(taken.date())} at {taken:%H:%M}"
    runs = Runs(service, taken.date(), vehicles)
    if runs.stops.empty:
        _check_day(service, taken.date(), dated)
        runs.check(taken.date(), None)
    matching = Matching(runs, snapshots, time, taken.date(), screen)
    if day is None:
        day = _service_day(runs, matching.dates, time, taken.date())
    elif day != taken.date() and day not in matching.dates:
        raise InputError(f"{dated}, not from {day_name(day)}; leave out the date")
    _check_day(service, day, dated)

    own = nearest_minute(time - service.day_start(day))
    # 00:30 is 24:30 in a day of service that began before midnight.
    minute = own if minute is None else minute + DAY * (own - minute > 720 and minute < 360)
    runs.check(day, span or (minute - REACH, max(minute, DAY) + REACH))
    stops = matching.stops
    stops["late"] = nearest_minute(stops["late_arrival"].fillna(0)).astype(int)
    gone = stops["cancelled"] | stops["skipped"]
    if gone[stops["date"] == day].all():
        raise InputError(f"{newest} cancels every train of the chosen routes")
    near = span or (minute - REACH, minute + 2 * REACH)
    table, kept = make_timetable(runs, stops[~gone], day, span, stations, near)
    planned = stops.loc[kept.index]
    problem = Problem(table, now=minute, reported=_reported(table, planned, minute))
    notes = [*matching.notes, *_silent(problem, kept)]
    if snapshots[0].partial:
        notes.append("The snapshot is DIFFERENTIAL, so it may lack delays that were sent before.")
    if abs(minute - own) > _FRESH:
        notes.append(f"The plan starts at {clock(minute)}, but the snapshot is from {clock(own)}.")
    table.notes = (*table.notes, *notes)
    return Realtime(problem, day, _forecasts(table, kept, planned, time))


def _check_day(service: Service, day: dt.date, dated: str) -> None:
    if service.running(day).empty:
        raise InputError(f"{dated}, when these routes do not run; {service.calendar.describe(day)}")
    service.check(day)


def _service_day(runs: Runs, dates: list[dt.date], time: int, today: dt.date) -> dt.date:
    """Return the day of most updates, or else of the stop that is nearest in time."""
    begun = [day for day in dates if day <= today]
    if begun:
        return max(multimode(begun))
    stops = runs.stops[runs.stops["date"] <= today]
    near = stops["date"][abs(stops["zero"] + stops["arrival"] - time) < REACH * 60]
    return max(multimode(near), default=today)


def _silent(problem: Problem, kept: pd.DataFrame) -> list[str]:
    """Count the trains that have not finished and have no forecast."""
    table, past = problem.timetable, problem.past
    silent = ~np.logical_or.reduceat(kept["late_arrival"].notna().to_numpy(), table.starts[:-1])
    silent &= ~past[table.starts[1:] - 1]
    running = table.train[table.starts[:-1][silent & past[table.starts[:-1]]]]
    which = f" ({listing(running, 5)})" if len(running) else ""
    return [
        f"Taken to be on time unless held up, for lack of a forecast: "
        f"{counted(int(silent.sum()), 'train')}, {len(running) or 'none'} of them under way{which}."
    ] * bool(silent.any())


def _reported(table: Timetable, stops: pd.DataFrame, now: int) -> dict[Event, int]:
    """Return the known delays in minutes. A first stop has only a departure, a last an arrival."""
    first, last = (np.isin(range(len(table)), table.starts - k) for k in (0, 1))
    arrival = stops["late_arrival"].mask(first, stops["late_departure"])
    departure = stops["late_departure"].mask(first | last)
    reported: dict[Event, int] = {}
    for kind, seconds in (("arrival", arrival), ("departure", departure)):
        late = nearest_minute(seconds)
        due = stops["zero"] + stops[kind].mask(first, stops["departure"]) + seconds
        # A forecast of "on time" whose minute has come and gone is no news that it came true.
        lapsed = (late == 0) & (stops["made"] < due) & (getattr(table, kind) < now)
        for k in np.flatnonzero(late.notna() & ~lapsed):
            reported[as_event((table.train[k], table.stop_labels[k], kind))] = int(late.iloc[k])
    return reported


def _forecasts(
    table: Timetable, kept: pd.DataFrame, planned: pd.DataFrame, time: int
) -> pd.DataFrame:
    late = kept["late_arrival"]
    due = planned["arrival"].mask(kept["basis"].str.startswith("departure"), planned["departure"])
    stops = kept[["train", "sequence", "station", "name"]].assign(
        planned=list(map(clock, table.arrival)),
        basis=kept["basis"],
        delay=nearest_minute(late).astype("Int64"),
        seconds=late.astype("Int64"),
        past=(planned["zero"] + due + late.astype("Int64")) < time,
    )
    return stops[late.groupby(kept["train"]).transform("count") > 0].reset_index(drop=True)
