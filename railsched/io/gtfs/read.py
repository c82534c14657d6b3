"""A timetable from an agency's GTFS feed."""

from __future__ import annotations

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from railsched.io.files import FilePath, as_path
from railsched.io.gtfs.feed import Feed
from railsched.io.gtfs.notes import assumed, other_days, stop_notes
from railsched.io.gtfs.runs import Runs, Span
from railsched.io.gtfs.service import Service, as_date
from railsched.io.selection import Window, choose, window_minutes
from railsched.io.tables.clock import nearest_minute
from railsched.model.timetable import Timetable


def read_gtfs(
    path: FilePath,
    routes: str | Sequence[str] | None = None,
    date: str | dt.date | None = None,
    *,
    window: Window | None = None,
    stations: Sequence[str] | None = None,
    encoding: str | None = None,
    all_rail: bool = False,
    alone: bool = False,
    vehicles: str = "inferred",
) -> Timetable:
    """Read the trips of one day of service, on the railway that some routes run on.

    A train is a trip, a station is a stop's parent station or else the stop, and a vehicle is a
    block or trips that transfers link. Without a route or a date, the error lists what the
    feed has.

    Parameters
    ----------
    path
        A zip file or a folder.
    routes
        One route or several, by id, short name or long name. A shared name takes all its routes.
    date
        The day of service, as YYYY-MM-DD. Its trips may run past 24:00.
    window
        Keep the trains that stop in this time, as ``"07:00-09:00"`` or a pair of times. They
        may belong to the day before or after.
    stations
        Keep only the stops at these stations, by id or name.
    encoding
        For a feed that is not in UTF-8, as it should be.
    all_rail
        Take every rail route of the feed.
    alone
        Leave out the other rail routes that use the same track or the same vehicles.
    vehicles
        With ``"inferred"``, a trip for which the feed names no vehicle takes the one that has
        waited longest at its first station, 4 to 60 minutes. With ``"named"`` it needs none.

    Returns
    -------
    Timetable
        Times in minutes after midnight, with the trains in order of their first stop. Its
        ``names`` are the stations' names and its ``notes`` say what could change an answer.
    """
    span, day = window_minutes(window), as_date(date)
    service = Service(Feed(as_path(path), encoding), routes, all_rail, alone)
    day = service.check(day)
    runs = Runs(service, day, vehicles)
    runs.check(day, span)
    return make_timetable(runs, runs.stops.assign(late=0), day, span, stations, span)[0]


def make_timetable(
    runs: Runs,
    stops: pd.DataFrame,
    date: dt.date,
    window: tuple[int, int] | None,
    stations: Sequence[str] | None,
    span: Span | None,
) -> tuple[Timetable, pd.DataFrame]:
    """Return the timetable of one day, and the rows of `stops` that are in it, in its order.

    `stops` are those of `runs`, with the minutes by which each is ``late``. Trains of the days
    either side are taken in if they run in the `span` of minutes.
    """
    shift = stops["zero"] - runs.service.day_start(date)
    stops = stops.assign(**{c: nearest_minute(stops[c] + shift) for c in ("arrival", "departure")})
    own, plain = stops["date"] == date, stops["train"]
    day = stops["date"].map({day: f"@{day}" for day in runs.trips}).astype(str)
    stops["train"], stops["plain"] = plain.where(own, plain + day), plain
    stops["vehicle"] += day.where(~own & (stops["vehicle"] != ""), "")
    start = stops.groupby("train")["departure"].transform("first")
    end = (stops["arrival"] + stops["late"].clip(lower=0)).groupby(stops["train"]).transform("max")
    near = own | ((start <= span[1]) & (end >= span[0]) if span else False)
    kept = stops.assign(start=start)[near].sort_values(["start", "train"], kind="stable")

    table = _timetable(runs, kept)
    rows, notes = choose(table, window, stations, kept["late"].to_numpy())
    if span or stations is not None:
        kept = kept.iloc[rows].copy()
        # A train of another day needs its date only if its namesake is here too.
        namesakes = kept["train"].groupby(plain).transform("nunique") > 1
        kept["train"] = kept["train"].where(namesakes, plain)
        table = _timetable(runs, kept, table.headway)
    unseen = other_days(stops[~near], kept)
    table.assumed = tuple(assumed(runs, kept, table))
    table.notes = (*unseen, *runs.service.feed.notes, *stop_notes(runs, kept, date), *notes)
    return table, kept


def _timetable(runs: Runs, stops: pd.DataFrame, headway: int | None = None) -> Timetable:
    columns = ["train", "station", "stop", "arrival", "departure", "vehicle", "number", "route"]
    places = runs.places["station"]
    places = places[places.isin(stops["station"]) & np.not_equal(places, places.index)]
    named = stops[stops["name"] != ""].drop_duplicates("station", keep="last")
    names = dict(named[["station", "name"]].to_numpy())
    train = stops.drop_duplicates("train").set_index(["date", "plain"])["train"].to_dict()
    return Timetable(
        stops[columns],
        names=names,
        aliases=dict(zip(places.index, places, strict=True)),
        links=[(train[a], train[b]) for a, b in runs.links if a in train and b in train],
        levels=runs.levels,
        headway=headway,
    )
