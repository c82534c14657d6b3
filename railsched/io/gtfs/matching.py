"""Which train each update of a GTFS Realtime snapshot is about, and which updates to believe."""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from railsched.errors import InputError, listing
from railsched.io.gtfs import updates
from railsched.io.gtfs.runs import Runs
from railsched.io.gtfs.service import as_date
from railsched.io.gtfs.snapshot import Snapshot
from railsched.io.gtfs.stop_times import second
from railsched.io.selection import counted
from railsched.model.timetable import clock

MOST_EARLY, MOST_LATE = 30, 360
_DAY = 86_400
# How far a train's start may lie from the nominal run of a repeated trip that stands for it.
_NOMINAL_SECONDS = 1800
_ADDS = ("ADDED", "NEW", "DUPLICATED")

_UNMATCHED = "fit no train of the timetable"
_NO_WAY = "add a trip without times at stops of these routes"
_NO_STOPS = "fit none of their train's stops"
_STRANGE = "have an unknown schedule_relationship"
_ABSURD = f"are more than {MOST_EARLY} min early or {MOST_LATE // 60} h late"
_STALE = f"are more than {MOST_LATE // 60} h old"


class Matching:
    """Snapshots, oldest first, laid over a feed's trains at the POSIX time `now`, on `today`.

    Attributes
    ----------
    stops
        The stops of the `runs` and of added trips, with the columns of `updates.BLANK`, whether the
        train is ``cancelled``, and the POSIX time at which its forecast was ``made``.
    dates
        The day of service of each train of the feed that an update is about.
    """

    def __init__(
        self, runs: Runs, snapshots: list[Snapshot], now: int, today: dt.date, screen: bool
    ) -> None:
        self._runs, self._now, self._today, self._screen = runs, now, today, screen
        trains = runs.stops.groupby(["date", "train"], sort=False)
        self._rows = trains.indices
        self._trains = runs.stops.assign(end=trains["arrival"].transform("last"))
        self._trains = self._trains.drop_duplicates(["date", "train"])
        self._route_of = dict(
            runs.service.feed.table("trips.txt", ["trip_id", "route_id"]).to_numpy()
        )
        self._all = [update for snapshot in snapshots for update in snapshot.updates]
        self._taken: dict[tuple[dt.date, str], pd.DataFrame] = {}
        self._noted: dict[str, list[str]] = defaultdict(list)
        self.dates: list[dt.date] = []
        fitting = [self._take_in(snapshot) for snapshot in snapshots]
        if not any(fitting):
            self._refuse(snapshots[0], _UNMATCHED, [snapshots[0].updates[0].trip.trip_id], 1)
        others = ~pd.MultiIndex.from_frame(runs.stops[["date", "train"]]).isin(self._taken)
        silent = runs.stops[others].assign(**updates.BLANK, cancelled=False, made=now)
        self.stops = pd.concat([silent, *self._taken.values()], ignore_index=True)

    @property
    def notes(self) -> list[str]:
        """What was done with updates other than to take them as they came, a sentence each."""
        return [
            f"{what}: {listing(sorted(set(trips)), 5)}."
            for what, trips in sorted(self._noted.items())
        ]

    def _take_in(self, snapshot: Snapshot) -> bool:
        """Apply a snapshot's updates, refuse it if most do not fit, and tell whether any do."""
        service = self._runs.service
        others = set(service.routes["route_id"]) - set(service.chosen)
        outcomes = []
        for k, update in sorted(
            enumerate(snapshot.updates), key=lambda u: u[1].timestamp or np.inf
        ):
            trip, update.timestamp = update.trip, update.timestamp or snapshot.time or self._now
            if trip.HasField("modified_trip"):
                trip.trip_id = trip.modified_trip.affected_trip_id
                trip.start_date, trip.start_time = (
                    trip.modified_trip.start_date,
                    trip.modified_trip.start_time,
                )
            route = self._route_of.get(trip.trip_id, trip.route_id)
            name = trip.trip_id or f"{route} at {trip.start_time}"
            if route not in others:
                reason = _STRANGE if k in snapshot.strange else self._apply(update, route)
                outcomes.append((name, reason, route in service.chosen))
            elif trip.trip_id in self._route_of or not trip.trip_id:
                outcomes.append((name, "", False))
        found = pd.DataFrame(outcomes, columns=["trip", "reason", "ours"])
        fits = bool((found["reason"] == "").any())
        # The updates of trips that are long over say nothing of whether the others fit.
        judged = found[found["reason"] != _STALE] if fits else found
        for some in (judged, judged[judged["ours"].astype(bool)]):
            if len(bad := some[some["reason"] != ""]) > len(some) / 2 and (
                self._screen or not fits
            ):
                reason = bad["reason"].mode()[0]
                self._refuse(snapshot, reason, bad["trip"][bad["reason"] == reason], len(some))
        for reason, trips in found[found["reason"] != ""].groupby("reason")["trip"]:
            self._noted[f"Updates that {reason} were set aside"] += list(trips)
        return fits

    def _refuse(self, snapshot: Snapshot, reason: str, trips: Any, total: int) -> None:
        # The fault may be the feed's.
        self._runs.check(self._today, None)
        raise InputError(
            f"{snapshot.path} is faulty, or is for another feed or day than "
            f"{self._runs.service.feed.path}: {len(trips):,} of {counted(total, 'update')} "
            f"{reason} ({listing(trips, 3)})"
        )

    def _apply(self, update: Any, route: str) -> str:
        """Take in one update, over any older one for its train, or return why not."""
        trip, places = update.trip, self._runs.places
        kind = trip.ScheduleRelationship.Name(trip.schedule_relationship)
        if kind != "DUPLICATED" and kind in _ADDS and self._also_duplicated(trip):
            return ""
        stops = self._copy(update) if kind in _ADDS else self._find(update)
        if kind in ("CANCELED", "DELETED"):
            added = (frame for (_, name), frame in self._taken.items() if name == trip.trip_id)
            if (stops := next(added, None) if stops is None else stops) is None:
                return _UNMATCHED
            return self._keep(stops.assign(**updates.BLANK, cancelled=True, made=self._now))
        if self._screen and update.timestamp < self._now - MOST_LATE * 60:
            return _STALE
        calls = [s for s in update.stop_time_update if s.schedule_relationship != s.SKIPPED]
        if stops is None:
            if kind == "SCHEDULED":
                return _UNMATCHED
            stops, found = updates.own_way(update, self._new(update, route), {}, places, self._now)
            on_line = stops["station"].isin(self._runs.stops["station"]).all()
            if not found or not (on_line or route in self._runs.service.chosen):
                return _NO_WAY
        else:
            found = updates.match_stops(update, stops, places["station"], self._now)
            rerouted = kind in ("REPLACEMENT", *_ADDS[:2]) or trip.HasField("modified_trip")
            if rerouted and calls and all(map(updates.moment, calls)):
                before = list(stops["station"])
                stops, found = updates.own_way(update, stops, found, places, self._now)
                if found and list(stops["station"]) != before:
                    self._noted["Rerouted by the snapshot"].append(stops["train"].iloc[0])
            if update.stop_time_update and not found:
                return _NO_STOPS
        start = second(trip.start_time) if stops["nominal"].iloc[0] else None
        offset = 0 if start is None else _apart(start, stops["departure"].iloc[0])
        said = updates.carry(update, found, stops, self._now, offset)
        late = said[["late_arrival", "late_departure"]] / 60
        if self._screen and ((late < -MOST_EARLY) | (late > MOST_LATE)).any(axis=None):
            return _ABSURD
        if len(found) < len(calls):
            what = "Updates for stops that the train does not make were set aside"
            self._noted[what].append(said["train"].iloc[0])
        return self._keep(said.assign(cancelled=False, made=update.timestamp))

    def _keep(self, said: pd.DataFrame) -> str:
        """Keep what is said of a train. An older update still tells of the stops behind it."""
        key, said = (said["date"].iloc[0], said["train"].iloc[0]), said.reset_index(drop=True)
        older = self._taken.get(key)
        if older is not None and older["arrival"].equals(said["arrival"]):
            left = older["zero"] + older["departure"] + older["late_arrival"] < self._now
            behind = left & ~said["late_arrival"].notna().cummax() & ~said["cancelled"]
            said.loc[behind & ~said["skipped"]] = older
        if key in self._rows:
            self.dates.append(key[0])
        else:
            self._noted["Added by the snapshot"].append(key[1])
        self._taken[key] = said
        return ""

    def _also_duplicated(self, trip: Any) -> bool:
        """For older readers, a feed may send a copy once more as ADDED."""
        return any(
            trip.trip_id == copy.trip_id
            or (trip.trip_id, trip.start_time) == (u.trip.trip_id, copy.start_time)
            for u in self._all
            if u.trip.schedule_relationship == trip.DUPLICATED
            and (copy := u.trip_properties).trip_id
        )

    def _renamed(self, stops: pd.DataFrame, name: str, day: str) -> pd.DataFrame:
        """Return these stops as those of a train that the feed does not have."""
        date = _date(day) if _date(day) in self._runs.trips else self._today
        name += "+" * ((date, name) in self._rows)
        blank = {"number": "", "vehicle": "", "inferred": False, "nominal": False}
        return stops.assign(train=name, date=date, zero=self._runs.service.day_start(date), **blank)

    def _new(self, update: Any, route: str) -> pd.DataFrame:
        """Return a row with what is the same at every stop of an added trip."""
        trip, name = update.trip, update.trip_properties.trip_id or update.trip.trip_id
        name = name or f"{route}@{trip.start_time or update.vehicle.id}"
        row = self._renamed(self._runs.stops[:1], name, trip.start_date)
        chosen = self._runs.service.chosen
        return row.assign(trip_id=name, route=route if route in chosen else chosen[0])

    def _copy(self, update: Any) -> pd.DataFrame | None:
        """Return the stops of an added trip that runs like one of the feed's, at another time."""
        trip, copy = update.trip, update.trip_properties
        start = second(copy.start_time or trip.start_time)
        like = self._trains[self._trains["trip_id"] == trip.trip_id]
        if like.empty or start is None:
            return None
        if not copy.trip_id and (_apart(start, like["departure"]).abs() < 60).any():
            return self._find(update)
        return self._shifted(like.iloc[0], start, copy.trip_id, copy.start_date or trip.start_date)

    def _shifted(self, train: pd.Series, start: int, name: str, day: str) -> pd.DataFrame:
        stops = self._runs.stops.iloc[self._rows[train["date"], train["train"]]]
        seconds = f":{start % 60:02d}" * bool(start % 60)
        stops = self._renamed(
            stops, name or f"{train['trip_id']}@{clock(start // 60)}{seconds}", day
        )
        stops[["arrival", "departure"]] += start - train["departure"]
        return stops

    def _find(self, update: Any) -> pd.DataFrame | None:
        """Return the stops of the train that an update is about."""
        trip, trains = update.trip, self._trains
        start, date = second(trip.start_time), _date(trip.start_date)
        if trip.start_date:
            # Some feeds date a trip that starts after 24:00 by the calendar.
            next_day = (trains["departure"] >= _DAY) & ((start or 0) < _DAY)
            eve = date and date - dt.timedelta(date > dt.date.min)
            trains = trains[(trains["date"] == date) | (next_day & (trains["date"] == eve))]
        named = trains[trains["trip_id"] == trip.trip_id]
        if named.empty and trip.route_id:
            trains = trains[trains["route"] == trip.route_id]
        if named.empty and trip.trip_id and trip.trip_id not in self._route_of:
            ends = trains["trip_id"].str.contains(rf"[\W_]{re.escape(trip.trip_id)}$")
            named = trains[ends | trains["trip_id"].isin(_tails(trip.trip_id))]
        by_start = named.empty and trip.route_id
        if by_start and trip.HasField("direction_id"):
            trains = trains[trains["direction"].isin(["", str(trip.direction_id)])]
        trains = trains if by_start else named
        if by_start or trains["date"].duplicated().any():
            if start is None:
                return None
            apart = _apart(start, trains[["arrival", "departure"]]).abs().min(axis=1)
            fits = (apart < 60) | trains["nominal"]
            trains = trains[fits & (apart == apart.groupby(trains["date"]).transform("min"))]
            if (trains.groupby("date")["trip_id"].nunique() > 1).any():
                return None
        # It is the run nearest to the update's own times, and of another day only if it is near.
        time = next(filter(None, map(updates.moment, update.stop_time_update)), self._now)
        time -= trains["zero"].astype(float)
        away = (trains["departure"] - time).clip(lower=time - trains["end"])
        away = away.where((away <= MOST_LATE * 60) | (trains["date"] == self._today))
        if away.isna().all():
            return None
        train = trains.iloc[int(np.nanargmin(away))]
        if by_start and trip.trip_id:
            what = "Found by route and start, since the feed has no such trip_id that day"
            self._noted[what].append(f"{trip.trip_id} as {train['train']}")
        if train["nominal"] and start is not None and not self._nearest(trip, train["departure"]):
            start = train["departure"] + _apart(start, train["departure"])
            return self._shifted(train, start, "", str(train["date"]))
        return self._runs.stops.iloc[self._rows[train["date"], train["train"]]]

    def _nearest(self, trip: Any, nominal: int) -> bool:
        """Tell whether, of the runs of a repeated trip, this is the one that a nominal run is."""
        kind = trip.trip_id or (trip.route_id, trip.direction_id)
        alike = (u.trip for u in self._all)
        alike = (t for t in alike if (t.trip_id or (t.route_id, t.direction_id)) == kind)
        starts = {second(t.start_time) for t in alike}
        apart, start = min((abs(_apart(s, nominal)), s) for s in starts if s is not None)
        return start == second(trip.start_time) and apart <= _NOMINAL_SECONDS


def _apart(start: int, planned: Any) -> Any:
    """Return the seconds from a planned start to a given one, which may say 00:30 for 24:30."""
    return (start - planned + _DAY // 2) % _DAY - _DAY // 2


def _tails(trip: str) -> list[str]:
    """Return what follows each separator in an id."""
    return [trip[mark.end() :] for mark in re.finditer(r"[\W_]", trip)]


def _date(text: str) -> dt.date | None:
    with suppress(InputError):
        return as_date(text)
    return None
