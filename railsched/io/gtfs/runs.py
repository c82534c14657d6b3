"""The trains of a GTFS feed on a day of service and on the days either side."""

from __future__ import annotations

import datetime as dt

import numpy as np
import pandas as pd

from railsched.errors import InputError, listing, option
from railsched.io.gtfs.network import Level, railways
from railsched.io.gtfs.service import Service
from railsched.io.gtfs.stations import find_stations, read_stops
from railsched.io.gtfs.stop_times import (
    check_strays,
    expand_frequencies,
    read_calls,
    read_periods,
    read_stop_times,
)
from railsched.io.gtfs.vehicles import assign_vehicles, read_transfers
from railsched.io.limits import check_events
from railsched.io.tables.clock import nearest_minute

Span = tuple[float, float]
VEHICLES = ("inferred", "named")


class Runs:
    """Every stop that is made on three days of service, on the railway of the chosen routes.

    The other routes of that railway are added to the `service`, if they are among its candidates.

    Attributes
    ----------
    stops
        A row per stop, train by train: the columns of `read_stop_times`, `expand_frequencies`,
        `find_stations` and `assign_vehicles`, the ``date`` of service, and the train's ``route``,
        ``direction`` and ``number``. Times count from ``zero``, the POSIX start of the train's day.
    places
        What `find_stations` returns.
    links, levels
        As for a `Timetable`, but a train is a date and a name.
    added
        The routes that came along.
    """

    def __init__(self, service: Service, date: dt.date, vehicles: str) -> None:
        if vehicles not in VEHICLES:
            raise InputError(f"{option('vehicles')} is 'inferred' or 'named', not {vehicles!r}")
        self.service, feed = service, service.feed
        ordinals = range(max(date.toordinal() - 1, 1), date.toordinal() + 1 + (date < dt.date.max))
        days = list(map(dt.date.fromordinal, ordinals))
        known, self._transfers = read_stops(feed), read_transfers(feed)
        calls, railway, levels = self._read_railway(date, days, known)
        self.trips = {
            day: service.running(day).drop_duplicates("trip_id").set_index("trip_id")
            for day in days
        }
        ids = {trip for trips in self.trips.values() for trip in trips.index}
        stops, self._faults = read_stop_times(feed, calls)
        self._empty = ids - set(stops["trip_id"]) - set(self._faults.index)
        periods = read_periods(feed, ids)
        # The times of a repeated trip do not say when it runs.
        self._faults.loc[self._faults.index.isin(periods["trip_id"]), ["first", "last"]] = np.nan
        self.places = find_stations(known, used := set(stops["stop_id"].unique()))
        if unknown := sorted(used.difference(known.index)):
            feed.note(f"Stops missing from stops.txt count as stations: {listing(unknown, 5)}.")
        # Without the routes that stay out, a station may go by the id of another platform.
        self.levels = [(self.places["station"].get(s, s), a, b) for s, a, b in levels]
        stops = pd.concat([self._on(day, stops, periods) for day in days], ignore_index=True)
        stops = stops.join(self.places, on="stop_id")
        self.stops = self._with_vehicles(stops, railway, vehicles == "inferred")

    def _read_railway(
        self, date: dt.date, days: list[dt.date], known: pd.DataFrame
    ) -> tuple[pd.DataFrame, pd.Series, list[Level]]:
        """Add the routes that come along; return the calls of all, and what `railways` finds."""
        service, trips = self.service, self.service.candidates
        runs_on = {day: trips["service_id"].isin(service.calendar.services(day)) for day in days}
        trips = trips.assign(today=runs_on[date])[np.any(list(runs_on.values()), axis=0)]
        trips = trips.sort_values("today").drop_duplicates("trip_id", keep="last")
        listed = set(service.all_trips["trip_id"])
        rows = read_calls(service.feed, set(trips["trip_id"]), listed)
        calls = rows.join(trips.set_index("trip_id"), on="trip_id", how="inner").rename_axis(None)
        places = find_stations(known, set(calls["stop_id"].unique()))
        # A route goes where it goes on this date, or on the days either side if it has no service.
        usual = calls["today"] | ~calls["route_id"].isin(trips["route_id"][trips["today"]])
        usual &= calls["stop_id"] != ""
        railway, levels = railways(calls[usual].join(places, on="stop_id"), self._transfers)
        ours = railway[railway.isin(railway[railway.index.isin(service.chosen)])]
        self.added = sorted(set(ours.index) - set(service.chosen))
        service.add(self.added)
        calls = calls[calls["route_id"].isin(service.chosen)]
        check_strays(service.feed, rows[~rows["trip_id"].isin(listed)], calls)
        return calls, railway, levels

    def _on(self, day: dt.date, stops: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
        """Return the stops of one day of service."""
        feed, rows = self.service.feed, stops[stops["trip_id"].isin(self.trips[day].index)]
        check_events(feed.path, len(rows))
        rows = expand_frequencies(feed, rows, periods).reset_index(drop=True)
        trip = self.trips[day].loc[rows["trip_id"]].set_axis(rows.index)
        # The runs of a repeated trip share its block and its number, but no vehicle.
        once = rows["train"] == rows["trip_id"]
        rows["block"] = trip["block_id"].where(once, "")
        rows["number"] = trip["trip_short_name"].where(once, "")
        rows["route"], rows["direction"] = trip["route_id"], trip["direction_id"]
        return rows.assign(date=day, zero=self.service.day_start(day))

    def _with_vehicles(self, stops: pd.DataFrame, railway: pd.Series, infer: bool) -> pd.DataFrame:
        """Add the columns of `assign_vehicles`, and keep the `links` that it leaves over."""
        key = ["date", "train"]
        first, last = (stops.drop_duplicates(key, keep=end) for end in ("first", "last"))
        trains = first[[*key, "block"]].assign(
            line=pd.Index(self.service.trips["trip_id"].unique()).get_indexer(first["trip_id"]),
            railway=first["route"].map(railway),
            origin=first["station"],
            terminus=last["station"].to_numpy(),
            start=nearest_minute(first["zero"] + first["departure"]),
            end=nearest_minute(last["zero"] + last["arrival"]).to_numpy(),
        )
        # A vehicle is named for the first of its trips in trips.txt.
        trains = trains.sort_values(["date", "line", "start"], ignore_index=True)
        found, links = assign_vehicles(trains, self._transfers, infer)
        names = pd.MultiIndex.from_frame(trains[key])
        self.links = [(names[a], names[b]) for a, b in links]
        return stops.drop(columns="block").join(found.set_axis(names), on=key)

    def check(self, date: dt.date, span: Span | None) -> None:
        """Refuse a faulty trip that runs in this span of minutes, or else on this date."""
        feed, faults = self.service.feed, self._faults
        ids = self.service.running(date)["trip_id"]
        feed.require("trips.txt", ids, (ids != "") & ~ids.duplicated(), "given and unique")
        if unknown := sorted(self.service.calendar.wanted - self.service.calendar.known):
            feed.note(
                f"Trips of a service that no calendar has were left out: {listing(unknown, 5)}."
            )
        for day, trips in self.trips.items():
            own = faults[faults.index.isin(trips.index)]
            shift = self.service.day_start(day) - self.service.day_start(date)
            first, last = ((own[end] + shift) / 60 for end in ("first", "last"))
            inside = first.isna() & (day == date)
            inside |= (first <= span[1]) & (last >= span[0]) if span else day == date
            for message in own["message"][inside]:
                raise InputError(message)
        today = self.trips[date].index
        if len(skipped := faults[faults.index.isin(today)]):
            feed.note(
                f"Faulty trips at other hours were skipped: {listing(skipped.index, 5)} "
                f"({skipped['message'].iloc[0]})."
            )
        if self._empty >= set(today):
            raise InputError(f"{feed.path}, stop_times.txt has no stops for the chosen trips")
        if empty := sorted(self._empty & set(today)):
            feed.note(f"Trips without stops were left out: {listing(empty, 5)}.")
