"""What a timetable from a GTFS feed leaves out or guesses, where that could change a plan."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterator

import pandas as pd

from railsched.errors import listing, option
from railsched.io.gtfs.runs import Runs
from railsched.io.gtfs.service import day_name, describe_routes
from railsched.io.selection import counted
from railsched.model.timetable import Note, Timetable, clock


def assumed(runs: Runs, kept: pd.DataFrame, table: Timetable) -> Iterator[str]:
    """Yield a phrase for each way in which the `kept` stops say more, or less, than the feed."""
    routes, trains = runs.service.routes, kept.drop_duplicates("train")
    if added := [route for route in runs.added if route in table.routes.values()]:
        names = describe_routes(routes[routes["route_id"].isin(added)], 4)
        yield f"one railway with route {names} (not with {option('alone', True)})"
    elif runs.service.alone and (routes["rail"] & ~routes["chosen"]).any():
        yield "no other route on the track"
    if apart := {station for station, _, _ in table.levels}:
        yield f"different levels at {counted(len(apart), 'station')}"
    if inferred := trains["inferred"].eq(True).sum():
        of = f"{inferred:,} of {len(trains):,} trains"
        yield f"vehicles inferred for {of} (not with {option('vehicles', 'named')})"
    elif (trains["vehicle"] == "").all() and not table.links:
        yield "no turnarounds"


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
            f"A window takes in both days, as with {option('window', hours)}."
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
