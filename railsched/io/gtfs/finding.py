"""Which train an update of a GTFS Realtime snapshot is about: one of the feed's, or a new one."""

from __future__ import annotations

import datetime as dt
import re
from contextlib import suppress
from typing import Any

import pandas as pd

from railsched.errors import InputError
from railsched.io.gtfs.runs import Runs
from railsched.io.gtfs.service import as_date
from railsched.io.gtfs.stop_times import second
from railsched.io.gtfs.updates import DAY, MOST_LATE, apart, moment
from railsched.model.timetable import clock

# How far a train's start may lie from the nominal run of a repeated trip that stands for it.
_NOMINAL_SECONDS = 1800


class Finder:
    """Finds the stops of trains among the `runs`, for all the `updates` of the POSIX time `now`.

    Attributes
    ----------
    rows, route_of
        The positions of each train's stops, by date and name, and the route of every trip id.
    guessed
        The trip ids that fit no train, each with the train that its route and start found.
    """

    def __init__(self, runs: Runs, updates: list[Any], now: int, today: dt.date) -> None:
        self._runs, self._now, self._today = runs, now, today
        self._trips = [update.trip for update in updates]
        trains = runs.stops.groupby(["date", "train"], sort=False)
        self._trains = trains.head(1).assign(end=trains["arrival"].transform("last"))
        self.rows = trains.indices
        self.route_of = dict(runs.service.all_trips[["trip_id", "route_id"]].to_numpy())
        self.guessed: list[str] = []

    def scheduled(self, update: Any) -> pd.DataFrame | None:
        """Return the stops of the feed's train that an update is about, if just one fits."""
        trip, start = update.trip, second(update.trip.start_time)
        trains, by_start = self._candidates(trip, start)
        if by_start or trains["date"].duplicated().any():
            if start is None:
                return None
            off = apart(start, trains[["arrival", "departure"]]).abs().min(axis=1)
            nearest = off == off.groupby(trains["date"]).transform("min")
            trains = trains[nearest & ((off < 60) | trains["nominal"])]
        # It is the run nearest to the update's own times, and of another day only if it is near.
        time = next(filter(None, map(moment, update.stop_time_update)), self._now)
        since = time - trains["zero"].astype(float)
        away = (trains["departure"] - since).clip(lower=since - trains["end"])
        away = away[(away <= MOST_LATE * 60) | (trains["date"] == self._today)]
        if away.empty or (trains.groupby("date")["trip_id"].nunique() > 1).any():
            return None
        train = trains.loc[away.sort_values(kind="stable").index].iloc[0]
        self.guessed += [f"{trip.trip_id} as {train['train']}"] * bool(by_start and trip.trip_id)
        if train["nominal"] and start is not None and not self._stands_for(train, trip):
            start = int(train["departure"] + apart(start, train["departure"]))
            return self._shifted(train, start, "", str(train["date"]))
        return self._runs.stops.iloc[self.rows[train["date"], train["train"]]]

    def _candidates(self, trip: Any, start: int | None) -> tuple[pd.DataFrame, bool]:
        """Return the trains that a trip's id fits, or else those of its route and True."""
        trains = self._trains
        if trip.start_date:
            # Some feeds date a trip that starts after 24:00 by the calendar.
            date = _date(trip.start_date)
            by_calendar = (trains["departure"] >= DAY) & ((start or 0) < DAY)
            eve = date and dt.date.fromordinal(max(date.toordinal() - 1, 1))
            trains = trains[(trains["date"] == date) | (by_calendar & (trains["date"] == eve))]
        named = trains[trains["trip_id"] == trip.trip_id]
        trains = trains[trains["route"] == trip.route_id] if trip.route_id else trains
        if trip.trip_id and trip.trip_id not in self.route_of:
            tails = [trip.trip_id[mark.end() :] for mark in re.finditer(r"[\W_]", trip.trip_id)]
            longer = trains["trip_id"].str.contains(rf"[\W_]{re.escape(trip.trip_id)}$")
            named = trains[longer | trains["trip_id"].isin(tails)]
        if len(named) or not trip.route_id:
            return named, False
        way = ["", str(trip.direction_id)]
        return trains[trains["direction"].isin(way) | (not trip.HasField("direction_id"))], True

    def _stands_for(self, train: pd.Series, trip: Any) -> bool:
        """Tell whether, of a repeated trip's runs, this one starts nearest to a nominal train."""
        line = trip.trip_id or (trip.route_id, trip.direction_id)
        alike = (t for t in self._trips if (t.trip_id or (t.route_id, t.direction_id)) == line)
        starts = (s for t in alike if (s := second(t.start_time)) is not None)
        off, start = min((abs(apart(s, train["departure"])), s) for s in starts)
        return start == second(trip.start_time) and off <= _NOMINAL_SECONDS

    def copied(self, update: Any) -> pd.DataFrame | None:
        """Return the stops of an added trip that runs like one of the feed's, at another time."""
        trip, copy = update.trip, update.trip_properties
        start = second(copy.start_time or trip.start_time)
        like = self._trains[self._trains["trip_id"] == trip.trip_id]
        if like.empty or start is None:
            return None
        if not copy.trip_id and (apart(start, like["departure"]).abs() < 60).any():
            return self.scheduled(update)
        return self._shifted(like.iloc[0], start, copy.trip_id, copy.start_date or trip.start_date)

    def added(self, update: Any, route: str) -> pd.DataFrame:
        """Return a row with what is the same at every stop of a trip that is like no other."""
        trip, chosen = update.trip, self._runs.service.chosen
        name = update.trip_properties.trip_id or trip.trip_id or f"{route}@{trip.start_time}"
        row = self._renamed(self._runs.stops[:1], name, trip.start_date)
        return row.assign(route=route if route in chosen else chosen[0])

    def _shifted(self, train: pd.Series, start: int, name: str, day: str) -> pd.DataFrame:
        usual = f"{train['trip_id']}@{clock(start // 60)}" + f":{start % 60:02d}" * (start % 60 > 0)
        stops = self._runs.stops.iloc[self.rows[train["date"], train["train"]]]
        stops = self._renamed(stops, name or usual, day)
        stops[["arrival", "departure"]] += start - train["departure"]
        return stops

    def _renamed(self, stops: pd.DataFrame, name: str, day: str) -> pd.DataFrame:
        date = next((d for d in self._runs.trips if d == _date(day)), self._today)
        name += "+" * ((date, name) in self.rows)
        stops = stops.assign(train=name, date=date, zero=self._runs.service.day_start(date))
        return stops.assign(number="", vehicle="", inferred=False, nominal=False)


def _date(text: str) -> dt.date | None:
    with suppress(InputError):
        return as_date(text)
    return None
