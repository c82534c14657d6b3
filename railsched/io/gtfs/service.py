"""Which of a GTFS feed's trips run: the choice of routes and of a date."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Iterable
from contextlib import suppress
from functools import cache, cached_property
from zoneinfo import ZoneInfo

import pandas as pd

from railsched.errors import InputError, listing
from railsched.io.gtfs.feed import Feed

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
# Tram, metro, rail, cable tram, funicular and monorail, then the extended types for the same.
_RAIL = {0, 1, 2, 5, 7, 12, *range(100, 200), *range(300, 700), *range(900, 1000), 1400}
_NAMES = ["route_short_name", "route_long_name"]


class Service:
    """The trips of the chosen routes, and the days on which they run.

    Attributes
    ----------
    routes
        All the feed's routes, rail first, with the columns ``rail`` and ``chosen``.
    chosen, named
        The ids of the chosen routes, and of those among them that were asked for by name.
    all_trips, candidates, trips
        The rows of trips.txt: all, those of the routes that are chosen or may come along, and those
        of the chosen.
    """

    def __init__(
        self, feed: Feed, wanted: str | Iterable[str] | None, all_rail: bool, alone: bool
    ) -> None:
        self.feed, self.alone = feed, alone
        routes = feed.table("routes.txt", ["route_id"], [*_NAMES, "route_type"])
        routes = routes.drop_duplicates("route_id")
        kind = pd.to_numeric(routes["route_type"], errors="coerce")
        routes["rail"] = kind.isin(_RAIL) | kind.isna()
        self.routes = routes = routes.sort_values("rail", ascending=False, kind="stable")
        several = isinstance(wanted, Iterable) and not isinstance(wanted, str)
        names = [] if wanted is None else wanted if several else [wanted]
        routes["chosen"] = routes["rail"] & all_rail
        self.named = [route for name in names for route in self._called(str(name))["route_id"]]
        routes["chosen"] |= routes["route_id"].isin(self.named)
        if not routes["chosen"].any():
            ask = "{} has no rail route" if all_rail else "choose a route of {}, or all rail routes"
            raise InputError(f"{ask.format(feed.path)}; it has {describe_routes(routes)}")
        for route in routes["route_id"][routes["chosen"] & ~routes["rail"]]:
            feed.note(f"Route {route} is no railway, but is held to a railway's rules.")
        optional = ["block_id", "trip_short_name", "direction_id"]
        self.all_trips = feed.table("trips.txt", ["route_id", "service_id", "trip_id"], optional)
        possible = routes["route_id"][routes["chosen"] | (routes["rail"] & (not alone))]
        self.candidates = self.all_trips[self.all_trips["route_id"].isin(possible)]
        self.calendar = Calendar(feed, set(self.candidates["service_id"]))
        self.add([])
        self._which = f"route{'s' * (len(self.chosen) > 1)} {listing(self.chosen)}"
        if self.trips.empty:
            raise InputError(f"{feed.path} has no trips on {self._which}")

    def add(self, routes: Iterable[str]) -> None:
        """Choose these routes too."""
        self.routes["chosen"] |= self.routes["route_id"].isin(routes)
        self.chosen: list[str] = self.routes["route_id"][self.routes["chosen"]].tolist()
        self.trips = self.candidates[self.candidates["route_id"].isin(self.chosen)]
        self.calendar.wanted = set(self.trips["service_id"])

    def _called(self, given: str) -> pd.DataFrame:
        """Return the route with this id, or else the routes with this name, rail if any is."""
        routes, key = self.routes, given.casefold().split()
        words = routes[["route_id", *_NAMES]].map(lambda text: text.casefold().split() == key)
        named = routes[words.any(axis=1) & bool(key)]
        if named.empty:
            known = describe_routes(routes)
            raise InputError(f"{self.feed.path} has no route {given!r}; it has {known}")
        found = named[named["route_id"] == given.strip()]
        if found.empty:
            found = named[named["rail"] == named["rail"].any()]
        if len(named) > 1:
            others = describe_routes(named.drop(found.index))
            self.feed.note(
                f"Route {given!r} was taken to mean {describe_routes(found)}"
                + (f", not {others}." if len(found) < len(named) else ".")
            )
        return found

    def running(self, date: dt.date) -> pd.DataFrame:
        """Return the trips that run on a date."""
        return self.trips[self.trips["service_id"].isin(self.calendar.services(date))]

    def check(self, date: dt.date | None) -> dt.date:
        """Return the date, unless it is missing or has no service."""
        if date is None:
            raise InputError(f"choose a date for {self._which}; {self.calendar.describe(None)}")
        if self.running(date).empty:
            raise InputError(
                f"there is no service on {day_name(date)} on {self._which}; "
                + self.calendar.describe(date)
            )
        return date

    @cached_property
    def zone(self) -> ZoneInfo | None:
        """The agency's time zone, if the feed names one that exists."""
        for name in self.feed.table("agency.txt", [], ["agency_timezone"])["agency_timezone"]:
            with suppress(KeyError, ValueError, OSError):
                return ZoneInfo(name)
        return None

    def day_start(self, date: dt.date) -> int:
        """Return the POSIX time from which a day's times count: twelve hours before its noon."""
        noon = dt.datetime.combine(date, dt.time(12), self.zone or dt.UTC)
        return int(noon.timestamp()) - 12 * 3600


def day_name(date: dt.date) -> str:
    """Write a date with its weekday."""
    return f"{_WEEKDAYS[date.weekday()].title()} {date}"


def describe_routes(routes: pd.DataFrame, most: int = 60) -> str:
    """List routes by id, with their names."""
    texts = []
    for route, short, long, rail in routes[["route_id", *_NAMES, "rail"]].to_numpy():
        words = dict.fromkeys(w for w in (short, long, "" if rail else "not rail") if w != route)
        about = ", ".join(filter(None, words))
        texts.append(f"{route} ({about})" if about else route)
    return listing(texts, most) or "none"


def as_date(date: object) -> dt.date | None:
    """Return a date that is given as one, as YYYY-MM-DD or as YYYYMMDD."""
    if date is None or isinstance(date, dt.date):
        return date.date() if isinstance(date, dt.datetime) else date
    if match := re.fullmatch(r"(\d{4})-?(\d\d)-?(\d\d)", str(date).strip()):
        with suppress(ValueError):
            return dt.date(*map(int, match.groups()))
    raise InputError(f"the date must be a real day written as YYYY-MM-DD, not {date!r}")


class Calendar:
    """The days on which some services run, from either calendar file or both.

    Its messages speak of those that are ``wanted``.
    """

    def __init__(self, feed: Feed, services: set[str]) -> None:
        if "calendar.txt" not in feed and "calendar_dates.txt" not in feed:
            raise InputError(f"{feed.path} has neither calendar.txt nor calendar_dates.txt")
        only = services.__contains__
        columns = ["service_id", "start_date", "end_date", *_WEEKDAYS]
        self._weekly = weekly = feed.table("calendar.txt", columns, only=only)
        columns = ["service_id", "date", "exception_type"]
        self._changes = changes = feed.table("calendar_dates.txt", columns, only=only)
        self.wanted, self.known = services, {*weekly["service_id"], *changes["service_id"]}
        self.services = cache(self._services)
        for day in _WEEKDAYS:
            feed.require("calendar.txt", weekly[day], weekly[day].isin(["0", "1", ""]), "0 or 1")
        kind = changes["exception_type"]
        feed.require("calendar_dates.txt", kind, kind.isin(["1", "2"]), "1 or 2")
        for name, table, column in (
            ("calendar.txt", weekly, "start_date"),
            ("calendar.txt", weekly, "end_date"),
            ("calendar_dates.txt", changes, "date"),
        ):
            digits = table[column].str.replace("-", "")
            real = pd.to_datetime(digits, format="%Y%m%d", errors="coerce").notna()
            feed.require(name, table[column], real & (digits.str.len() == 8), "a date, YYYYMMDD")
            table[column] = digits

    def _services(self, date: dt.date) -> set[str]:
        """Return the services that run on a date."""
        day, weekly = date.isoformat().replace("-", ""), self._weekly
        usual = (weekly["start_date"] <= day) & (weekly["end_date"] >= day)
        usual &= weekly[_WEEKDAYS[date.weekday()]] == "1"
        today = self._changes[self._changes["date"] == day]
        added, removed = (set(today["service_id"][today["exception_type"] == k]) for k in "12")
        return (set(weekly["service_id"][usual]) - removed) | added

    def describe(self, near: dt.date | None) -> str:
        """Say when there is service, with an example close to the date `near`."""
        weekly, changes = (
            t[t["service_id"].isin(self.wanted)] for t in (self._weekly, self._changes)
        )
        weekly = weekly[(weekly[list(_WEEKDAYS)] == "1").any(axis=1)]
        added = changes["date"][changes["exception_type"] == "1"]
        marks = {*weekly["start_date"], *weekly["end_date"], *added}
        days = sorted(dt.date.fromisoformat(mark).toordinal() for mark in marks)
        if not days:
            return "the calendar has no day of service"
        target = near.toordinal() if near else days[0]
        around = {day + k for day in (*days, target) for k in range(-7, 8)}
        tries = sorted(
            (d for d in around if days[0] <= d <= days[-1]), key=lambda d: abs(d - target)
        )
        dates = map(dt.date.fromordinal, tries[:100])
        example = next((date for date in dates if self.services(date) & self.wanted), None)
        first, last = dt.date.fromordinal(days[0]), dt.date.fromordinal(days[-1])
        names = [day[:3].title() for day in _WEEKDAYS if (weekly[day] == "1").any()]
        on = f" ({', '.join(names)})" if 0 < len(names) < 7 else ""
        such = f", as on {day_name(example)}" if example else ""
        return f"service runs from {first} to {last}{on}{such}"
