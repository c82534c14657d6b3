"""Snapshots of GTFS Realtime laid over a feed's trains, and which of their updates to believe."""

from __future__ import annotations

import datetime as dt
from collections import defaultdict
from collections.abc import Collection
from statistics import mode
from typing import Any

import pandas as pd

from railsched.errors import InputError, listing
from railsched.io.gtfs import updates
from railsched.io.gtfs.finding import Finder
from railsched.io.gtfs.runs import Runs
from railsched.io.gtfs.snapshot import Snapshot
from railsched.io.gtfs.updates import MOST_EARLY, MOST_LATE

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
        The stops of the `runs` and of added trips, with the columns of `updates.BLANK`.
    dates
        The day of service of each train of the feed that an update is about.
    notes
        What was done with updates other than to take them as they came, a sentence each.
    """

    def __init__(
        self, runs: Runs, snapshots: list[Snapshot], now: int, today: dt.date, screen: bool
    ) -> None:
        self._runs, self._now, self._today, self._screen = runs, now, today, screen
        self._find = Finder(runs, [u for s in snapshots for u in s.updates], now, today)
        self._taken: dict[Any, pd.DataFrame] = {}
        self._noted: dict[str, list[str]] = defaultdict(list)
        if not sum(map(self._take_in, snapshots)):
            self._judge(snapshots[0], [(u.trip.trip_id, _UNMATCHED) for u in snapshots[0].updates])
        silent = ~pd.MultiIndex.from_frame(runs.stops[["date", "train"]]).isin(self._taken)
        parts = [runs.stops[silent].assign(**updates.BLANK), *self._taken.values()]
        self.stops = stops = pd.concat(parts, ignore_index=True)
        self.dates: list[dt.date] = [key[0] for key in self._taken if key in self._find.rows]
        skipped = stops[stops["skipped"]]
        where = skipped["name"].where(skipped["name"] != "", skipped["stop"])
        noted: dict[str, Collection[str]] = {
            "Cancelled, and left out": stops["train"][stops["cancelled"]],
            "Skipped stops, left out": skipped["train"] + " at " + where,
            "Added by the snapshot": [key[1] for key in self._taken if key not in self._find.rows],
            "Found by route and start, for lack of such a trip_id that day": self._find.guessed,
            **self._noted,
        }
        self.notes = [f"{k}: {listing(dict.fromkeys(v), 5)}." for k, v in noted.items() if len(v)]

    def _take_in(self, snapshot: Snapshot) -> int:
        """Apply a snapshot's updates, refuse it if most do not fit, and count those that do."""
        service, route_of = self._runs.service, self._find.route_of
        others = set(service.routes["route_id"]) - set(service.chosen)
        ours: list[tuple[str, str]] = []
        rest: list[tuple[str, str]] = []
        for k, update in enumerate(snapshot.updates):
            trip, route = update.trip, route_of.get(update.trip.trip_id, update.trip.route_id)
            name = trip.trip_id or f"{route} at {trip.start_time}"
            if route not in others:
                reason = _STRANGE if k in snapshot.strange else self._apply(update, route)
                (ours if route in service.chosen else rest).append((name, reason))
                self._noted[f"Updates that {reason} were set aside"] += [name] * bool(reason)
            elif trip.trip_id in route_of or not trip.trip_id:
                rest.append((name, ""))
        fitting = sum(not reason for _, reason in ours + rest)
        for some in (ours, ours + rest) if self._screen or not fitting else ():
            # The updates of trips that are long over say nothing of whether the others fit.
            self._judge(snapshot, [one for one in some if one[1] != _STALE or not fitting])
        return fitting

    def _judge(self, snapshot: Snapshot, outcomes: list[tuple[str, str]]) -> None:
        """Refuse a snapshot if most of these trips have a reason to be set aside."""
        if len(reasons := [reason for _, reason in outcomes if reason]) > len(outcomes) / 2:
            # The fault may be the feed's.
            self._runs.check(self._today, None)
            trips = [trip for trip, reason in outcomes if reason == mode(reasons)]
            raise InputError(
                f"{snapshot.path} is faulty, or is for another feed or day than "
                f"{self._runs.service.feed.path}: {len(trips):,} of {len(outcomes):,} updates "
                f"{mode(reasons)} ({listing(trips, 3)})"
            )

    def _apply(self, update: Any, route: str) -> str:
        """Take in one update, over any older one for its train, or return why not."""
        trip, places, now = update.trip, self._runs.places, self._now
        kind = trip.ScheduleRelationship.Name(trip.schedule_relationship)
        adds = kind in ("ADDED", "NEW", "DUPLICATED")
        stops = self._find.copied(update) if adds else self._find.scheduled(update)
        if kind in ("CANCELED", "DELETED"):
            added = (frame for key, frame in self._taken.items() if key[1] == trip.trip_id)
            if (stops := next(added, None) if stops is None else stops) is None:
                return _UNMATCHED
            return self._keep(stops.assign(**updates.BLANK | {"cancelled": True}))
        if self._screen and 0 < update.timestamp < now - MOST_LATE * 60:
            return _STALE
        calls = [s for s in update.stop_time_update if s.schedule_relationship != s.SKIPPED]
        if stops is None and kind == "SCHEDULED":
            return _UNMATCHED
        if stops is None:
            stops, found = updates.own_way(update, self._find.added(update, route), {}, places, now)
            on_line = stops["station"].isin(self._runs.stops["station"]).all()
            if not found or not (on_line or route in self._runs.service.chosen):
                return _NO_WAY
        else:
            found, usual = updates.match_stops(update, stops, places["station"], now), stops
            if (
                kind in ("REPLACEMENT", "ADDED", "NEW")
                and calls
                and all(map(updates.moment, calls))
            ):
                stops, found = updates.own_way(update, stops, found, places, now)
            if update.stop_time_update and not found:
                return _NO_STOPS
            if list(stops["station"]) != list(usual["station"]):
                self._noted["Rerouted by the snapshot"].append(stops["train"].iloc[0])
        said = updates.carry(update, found, stops, now)
        late = said[["late_arrival", "late_departure"]] / 60
        if self._screen and ((late < -MOST_EARLY) | (late > MOST_LATE)).any(axis=None):
            return _ABSURD
        what = "Updates for stops that the train does not make were set aside"
        self._noted[what] += [said["train"].iloc[0]] * (len(found) < len(calls))
        return self._keep(said)

    def _keep(self, said: pd.DataFrame) -> str:
        """Keep what is said of a train. An older update still tells of the stops behind it."""
        key, said = (said["date"].iloc[0], said["train"].iloc[0]), said.reset_index(drop=True)
        older = self._taken.get(key)
        if older is not None and older["arrival"].equals(said["arrival"]):
            left = older["zero"] + older["departure"] + older["late_arrival"] < self._now
            behind = ~said["late_arrival"].notna().cummax() & ~said["cancelled"] & ~said["skipped"]
            said.loc[left & behind] = older
        self._taken[key] = said
        return ""
