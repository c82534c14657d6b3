"""What a timetable from a GTFS feed leaves out or guesses, where that could change a plan."""

from __future__ import annotations

import datetime as dt

import pandas as pd

from railsched.errors import InputError, listing, option
from railsched.io.gtfs.runs import Runs
from railsched.io.gtfs.service import Calendar, day_name, describe_routes, read_trips
from railsched.io.gtfs.stop_times import read_periods, seconds
from railsched.io.selection import REACH, counted
from railsched.model.timetable import Note, clock


def other_routes(runs: Runs, kept: pd.DataFrame, date: dt.date) -> list[str]:
    """Name the rail routes that are left out but share track or vehicles with the `kept`."""
    routes = runs.service.routes
    others = routes[routes["rail"] & ~routes["chosen"]]
    if others.empty:
        return []
    try:
        trips = read_trips(runs.service.feed, others["route_id"]).drop_duplicates("trip_id")
        calendar = Calendar(runs.service.feed, set(trips["service_id"]))
        trips = trips[trips["service_id"].isin(calendar.services(date))]
        sharing = trips[trips["trip_id"].isin(_on_the_same_track(runs, kept, trips))]
    except InputError as error:
        return [f"Other routes may use these tracks, but could not be read ({error})."]
    blocks = runs.trips[date]["block_id"]
    blocks = blocks[blocks.index.isin(kept["trip_id"]) & (blocks != "")]
    lending = trips[trips["block_id"].isin(blocks) & ~trips["route_id"].isin(sharing["route_id"])]
    notes = []
    for found, what in ((sharing, "tracks"), (lending, "vehicles")):
        if len(found):
            named = others[others["route_id"].isin(found["route_id"])]
            notes.append(
                Note(
                    f"Left out, but using the same {what}: route {describe_routes(named, 8)}. "
                    "The true delay may be greater; add routes with --route, or take --all-rail.",
                    "plan",
                )
            )
    return notes


def _on_the_same_track(runs: Runs, kept: pd.DataFrame, trips: pd.DataFrame) -> set[str]:
    """Return the `trips` that call at two of the `kept` stations while the kept trains run."""
    if trips.empty:
        return set()
    feed, station = runs.service.feed, runs.places["station"]
    ids, times = set(trips["trip_id"]), ["arrival_time", "departure_time"]
    only = {"trip_id": ids, "stop_id": set(station.index[station.isin(kept["station"])])}
    calls = feed.table("stop_times.txt", list(only), times, only)
    # A tram and a train that meet at two stations are on one track only if they share platforms.
    kind = runs.service.routes.set_index("route_id")["route_type"]
    alike = trips["trip_id"][trips["route_id"].map(kind).isin(kind[kept["route"].unique()])]
    calls = calls[calls["trip_id"].isin(alike) | calls["stop_id"].isin(kept["stop_id"])]
    time = seconds(calls[times[0]]).fillna(seconds(calls[times[1]])).groupby(calls["trip_id"])
    periods = read_periods(feed, ids).groupby("trip_id")
    first = periods["start"].min().combine_first(time.min())
    last = (periods["end"].max() + time.max() - time.min()).combine_first(time.max())
    apart = (last < kept["arrival"].min() * 60) | (first > (kept["arrival"].max() + REACH) * 60)
    shared = calls["stop_id"].map(station).groupby(calls["trip_id"]).nunique()
    return set(shared.index[shared > 1]) - set(apart.index[apart])


def other_days(left_out: pd.DataFrame, kept: pd.DataFrame) -> list[str]:
    """Count the trains of the day before or after that are on the line with the `kept` stops."""
    notes = []
    during = left_out[left_out["arrival"].between(kept["arrival"].min(), kept["arrival"].max())]
    for day in sorted(set(during["date"])):
        stops = during[during["date"] == day]
        hours = f"{clock(max(stops['arrival'].min(), 0))}-{clock(stops['arrival'].max())}"
        notes.append(
            f"Left out, but on the line with this day's trains: "
            f"{counted(stops['train'].nunique(), 'train')} of the service of {day_name(day)}. "
            f"A window takes in both days, as with --window {hours}."
        )
    return notes


def stop_notes(runs: Runs, kept: pd.DataFrame, date: dt.date) -> list[str]:
    """Say which of the `kept` stops' times are not the feed's own, and where nobody boards."""
    notes = []
    if idle := sorted(set(runs.service.named) - set(runs.trips[date]["route_id"])):
        notes.append(f"There is no service on {day_name(date)} on route {listing(idle)}.")
    for day in sorted(set(kept["date"]) - {date}):
        trains = listing(kept["train"][kept["date"] == day].unique(), 5)
        notes.append(f"Taken in from the service of {day_name(day)}: {trains}.")
    if kept["wrapped"].any():
        notes.append("Times that start again at 00:00 within a trip count on past 24:00.")
    if guessed := kept["guessed"].sum():
        notes.append(f"Blank times were interpolated at {guessed:,} of {len(kept):,} stops.")
    if len(mended := kept["train"][kept["mended"]].unique()):
        notes.append(
            "Departures before their own arrival, or after the next, were moved to that time in "
            f"train {listing(mended, 5)}."
        )
    if len(nominal := kept["train"][kept["nominal"]].unique()):
        notes.append(
            f"The feed gives only the interval of {counted(len(nominal), 'train')}, so their "
            f"times are nominal; they are named by trip and start, as in {nominal[0]}."
        )
    if len(passed := kept[kept["passing"]]):
        names = passed["name"].where(passed["name"] != "", passed["station"]).unique()
        notes.append(
            Note(
                f"Nobody boards or alights at {counted(len(passed), 'stop')} "
                f"({listing(names, 5)}), yet delay is counted there, unless {option('counted')} "
                "leaves them out.",
                "plan",
            )
        )
    return notes
