"""The published plan: which train reaches which station when."""

from __future__ import annotations

import difflib
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from html import escape
from typing import Literal

import numpy as np
import pandas as pd

from railsched.checks import whole_number
from railsched.errors import InputError, listing
from railsched.model import columns
from railsched.model.arrays import Ints, Texts

MAX_EVENTS = columns.MAX_STOPS

#: The stations at which a train calls, in order.
Route = tuple[str, ...]


class NotFoundError(InputError):
    """The timetable has no such train, station or stop."""


class Note(str):
    """A sentence on what was assumed, with a ``kind`` so that code need not read its words.

    One of the kind ``"source"`` is about the trains and times that were read. One of the kind
    ``"plan"`` matters only to a plan, and a list of trains leaves it out.
    """

    kind: str

    def __new__(cls, text: str, kind: Literal["source", "plan"] = "source") -> Note:
        """Give a sentence its kind."""
        note = super().__new__(cls, text)
        note.kind = kind
        return note


def clock(minutes: int) -> str:
    """Write minutes after midnight as HH:MM, counting on past 24:00 as GTFS does."""
    hours, rest = divmod(abs(int(minutes)), 60)
    return f"{'-' if minutes < 0 else ''}{hours:02d}:{rest:02d}"


class Timetable:
    """Planned arrivals and departures, with a row per stop.

    Stops are numbered train by train, in order of travel, and a stop's number is also that of its
    arrival among the *events* of a problem. For files, and for tables with clock times, use
    `read_timetable` or `read_gtfs`.

    Parameters
    ----------
    stops
        A row per stop, with the columns ``train``, ``station`` and ``arrival`` (whole minutes),
        and optionally ``departure``, ``vehicle``, ``number`` (the public one), ``route`` and
        ``stop`` (one of the station's `aliases`, for plans to print). The rows of each train are in
        the order of its stops. At a first stop only the departure matters, and at a last only the
        arrival.
    origin
        The time of day, in minutes after midnight, at which ``arrival`` is 0.
    names
        Names to show for station ids.
    notes
        What the reader of the source had to assume, a sentence each.
    aliases
        Other ids of stations, such as those of their platforms, each with its station.
    single_track
        The ends of the line's single-track sections, which a `Problem` obeys by default.
    links
        Pairs of a train and one that needs its vehicle next, where trains join or split and so
        ``vehicle`` cannot say it all.
    levels
        A station and two routes, wherever those pass it on different levels and never meet.
    headway
        The line's headway, which a `Problem` keeps by default. If it is not given it is 2 minutes,
        or 1 where trains follow each other every 2 minutes or less for an hour on end.
    assumed
        What the reader added to its source, a phrase each, for the line that a result shows.

    Attributes
    ----------
    train, station, stop, arrival, departure, vehicle
        Read-only arrays with a value per stop. An unknown vehicle is ``""``.
    trains, stations
        The ids, in order of first appearance.
    numbers, routes
        The public number and the route of each train that has one.
    starts
        Train ``k`` owns the stops from ``starts[k]`` up to ``starts[k + 1]``.
    """

    def __init__(
        self,
        stops: pd.DataFrame,
        *,
        origin: int = 0,
        names: Mapping[str, str] | None = None,
        notes: Iterable[str] = (),
        aliases: Mapping[str, str] | None = None,
        single_track: Iterable[tuple[str, str]] = (),
        links: Iterable[tuple[str, str]] = (),
        levels: Iterable[tuple[str, str, str]] = (),
        headway: int | None = None,
        assumed: Iterable[str] = (),
    ) -> None:
        columns.check_shape(stops)
        self.origin = origin
        self.names = dict(names or {})
        self.notes = tuple(notes)
        self.aliases = dict(aliases or {})
        self.single_track = tuple(single_track)
        train = columns.ids(stops, "train")
        codes, trains = pd.factorize(train)
        order = np.argsort(codes, kind="stable")
        self.train: Texts = train[order]
        self.station: Texts = columns.ids(stops, "station")[order]
        self.trains: tuple[str, ...] = tuple(trains)
        self.stations: tuple[str, ...] = tuple(pd.unique(self.station))
        self.starts: Ints = np.concatenate([[0], np.cumsum(np.bincount(codes))])
        self.vehicle: Texts = columns.vehicles(stops, codes, self.trains)[codes[order]]
        self.numbers, self.routes = (columns.by_train(stops, train, n) for n in ("number", "route"))
        self.links = tuple(sorted(link for link in links if self._train_numbers.keys() >= {*link}))
        stations, routes = set(self.stations), set(self.routes.values())
        self.levels = frozenset(
            (s, min(a, b), max(a, b)) for s, a, b in levels if s in stations and routes >= {a, b}
        )
        self.assumed = tuple(assumed)
        stop = columns.texts(stops, "stop")[order]
        known = pd.Series(stop).map(self.aliases).to_numpy(object) == self.station
        self.stop: Texts = np.where(known, stop, self.station)
        if "departure" in stops and not columns.has_departures(stops):
            self.notes += ("The departures are left out, since they are not in minutes.",)
        arrival, departure = (times[order] for times in columns.times(stops))
        first, last = self.starts[:-1], self.starts[1:] - 1
        arrival[first] = departure[first]
        departure[last] = arrival[last]
        self.arrival: Ints = arrival
        self.departure: Ints = departure
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        self._check_forward()
        self.headway = headway or self._usual_headway()

    @property
    def notes(self) -> tuple[str, ...]:
        """What the reader of the source had to assume, a `Note` each."""
        return self._notes

    @notes.setter
    def notes(self, notes: Iterable[str]) -> None:
        self._notes = tuple(note if isinstance(note, Note) else Note(note) for note in notes)

    def _check_forward(self) -> None:
        for i in np.flatnonzero(self.departure < self.arrival)[:1]:
            raise InputError(
                f"train {self.train[i]} leaves {self.station[i]} at "
                f"{self.clock(self.departure[i])}, before it arrives at "
                f"{self.clock(self.arrival[i])}"
            )
        for i in self.legs[self.arrival[self.legs + 1] < self.departure[self.legs]][:1]:
            does = "reaches" if self.departure[i] == self.arrival[i] else "leaves"
            raise InputError(
                f"train {self.train[i]} reaches {self.station[i + 1]} at "
                f"{self.clock(self.arrival[i + 1])}, before it {does} {self.station[i]} at "
                f"{self.clock(self.departure[i])}"
            )

    def _usual_headway(self) -> int:
        station, here = pd.factorize(self.station)[0], self.legs
        leg = station[here] * len(self.stations) + station[here + 1]
        order = np.lexsort((self.departure[here], leg))
        leg, leaves = leg[order], self.departure[here][order]
        begins = np.flatnonzero((np.diff(leg, prepend=-1) != 0) | (np.diff(leaves, prepend=0) > 2))
        # The last train of an hour leaves 58 minutes after the first.
        return 1 if (leaves[np.roll(begins, -1) - 1] - leaves[begins] >= 58).any() else 2

    @cached_property
    def patterns(self) -> tuple[list[Route], Ints]:
        """The distinct sequences of stations, and the position among them of each train's."""
        numbers: dict[Route, int] = {}
        trips = np.split(self.station, self.starts[1:-1])
        route_of = [numbers.setdefault(tuple(stops), len(numbers)) for stops in trips]
        return list(numbers), np.array(route_of)

    @cached_property
    def legs(self) -> Ints:
        """The stops from which the same train runs on, to the stop numbered one higher."""
        return np.delete(np.arange(len(self)), self.starts[1:] - 1)

    @cached_property
    def stop_labels(self) -> Texts:
        """Each event's station, marked ``"#2"``, ``"#3"``, ... where its train comes back."""
        labels = self.station.copy()
        if all(len(set(route)) == len(route) for route in self.patterns[0]):
            return labels
        visit = self.to_frame().groupby(["train", "station"]).cumcount().to_numpy() + 1
        mark = "#"
        while any(mark in station for station in self.stations):
            mark += "#"
        for i in np.flatnonzero(visit > 1):
            labels[i] = f"{labels[i]}{mark}{visit[i]}"
        return labels

    @cached_property
    def _train_numbers(self) -> dict[str, int]:
        return {train: k for k, train in enumerate(self.trains)}

    def train_id(self, train: object) -> str:
        """Return the id of a train that is given by its id or its public number."""
        name = str(train)
        for form in (name, " ".join(name.split()), columns.plain_id(name)):
            if form in self._train_numbers:
                return form
        wanted = _folded(columns.plain_id(name))
        found = [t for t, number in self.numbers.items() if _folded(number) == wanted]
        if len(found) == 1:
            return found[0]
        if found:
            raise InputError(f"several trains have the number {name}; use {listing(found)}")
        labels = {t: f"{t} (number {n})" for t, n in self.numbers.items() if n != t}
        near = _nearest(wanted, {t: labels.get(t, t) for t in self.trains}, self.numbers)
        hint = f"did you mean {near}?" if near else f"the trains are {listing(self.trains)}"
        raise NotFoundError(f"there is no train {name!r}; {hint}")

    def events(self, train: str) -> range:
        """Return the numbers of a train's stops."""
        k = self._train_numbers[self.train_id(train)]
        return range(self.starts[k], self.starts[k + 1])

    def event(self, train: str, station: str) -> int:
        """Return the number of a train's stop at a station (``"A#2"`` for a second visit)."""
        events = self.events(train)
        stops = list(self.stop_labels[events.start : events.stop])
        if station in stops:
            return events[stops.index(station)]
        found = [s for s in self.station_ids(station) if s in stops]
        if len(found) > 1:
            raise InputError(f"several stations are called {station!r}; use {listing(found)}")
        if not found:
            raise NotFoundError(
                f"train {train} does not stop at {station!r}; its stops are {listing(stops)}"
            )
        return events[stops.index(found[0])]

    def station_ids(self, station: str) -> list[str]:
        """Return the station that has this id, or all those that have this name."""
        for own in (station, self.aliases.get(station)):
            if own in self.stations:
                return [str(own)]
        wanted = _folded(columns.plain_id(str(station)))
        others = {s for alias, s in self.aliases.items() if _folded(alias) == wanted}
        found = [
            s for s in self.stations if wanted in map(_folded, (s, self.name(s))) or s in others
        ]
        if found:
            return found
        known = {s: f"{s} ({self.names[s]})" if s in self.names else s for s in self.stations}
        near = _nearest(wanted, known, self.names)
        hint = (
            f"did you mean {near}?" if near else f"the stations are {listing(known.values(), 40)}"
        )
        raise NotFoundError(f"there is no station {station!r}; {hint}")

    def station_id(self, station: str) -> str:
        """Return the id of a station that is given by its id or its name."""
        found = self.station_ids(station)
        if len(found) > 1:
            raise InputError(f"several stations are called {station!r}; use {listing(found)}")
        return found[0]

    def name(self, station: str) -> str:
        """Return a station's name, or its id if it has none."""
        return self.names.get(station, station)

    def label(self, train: str) -> str:
        """Return a train's public number, or its id if it has none that tells it from others."""
        number = self.numbers.get(train)
        # A few share a number, as the runs of two days do. Some feeds put the destination there.
        return number if number and self._uses[number] <= 3 else train

    @cached_property
    def _uses(self) -> Counter[str]:
        return Counter(self.numbers.values())

    def clock(self, minute: int) -> str:
        """Write one of this timetable's minutes as a time of day."""
        return clock(self.origin + minute)

    def minute(self, time: int | str) -> int:
        """Return a time of day, given as ``"HH:MM"``, in this timetable's minutes."""
        if not isinstance(time, str):
            return whole_number(time, "a time in minutes", -(10**8), 10**8)
        if not (found := re.fullmatch(r"(\d{1,3}):([0-5]\d)", time.strip())):
            raise InputError(f"a time of day is written HH:MM, not {time!r}")
        return 60 * int(found[1]) + int(found[2]) - self.origin

    def select(self, events: Ints) -> Timetable:
        """Return the timetable of only these stops."""
        stops = self.to_frame().iloc[np.sort(events)]
        for name, known in (("number", self.numbers), ("route", self.routes)):
            stops[name] = stops["train"].map(known)
        left = set(stops["station"])
        return Timetable(
            stops,
            origin=self.origin,
            names=self.names,
            notes=self.notes,
            aliases=self.aliases,
            single_track=[ends for ends in self.single_track if left >= set(ends)],
            links=self.links,
            levels=self.levels,
            headway=self.headway,
            assumed=self.assumed,
        )

    def to_frame(self) -> pd.DataFrame:
        """Return a row per stop: train, station, arrival in minutes, vehicle.

        The columns ``departure`` and ``stop`` follow if they say anything more.
        """
        names = ["train", "station", "arrival", "vehicle"]
        for name, plain in (("departure", self.arrival), ("stop", self.station)):
            if (getattr(self, name) != plain).any():
                names.append(name)
        return pd.DataFrame({name: getattr(self, name) for name in names})

    def grid(self, times: Ints | None = None, most: int | None = None) -> pd.DataFrame:
        """Return the first `most` trains as a printed timetable, with these or planned times."""
        end = self.starts[min(len(self.trains), len(self.trains) if most is None else most)]
        times = self.arrival if times is None else times
        cells: dict[str, dict[str, str]] = {}
        for i in range(end):
            cells.setdefault(self.train[i], {})[self.stop_labels[i]] = self.clock(times[i])
        grid = pd.DataFrame(list(cells.values()), index=pd.Index(list(cells), name="train"))
        # The longest trips set the order of the columns, which then follows the line.
        trips = sorted(cells.values(), key=len, reverse=True)
        return grid[list(dict.fromkeys(stop for trip in trips for stop in trip))].fillna("")

    def __len__(self) -> int:
        return len(self.arrival)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Timetable)
            and (self.origin, self.links, self.levels) == (other.origin, other.links, other.levels)
            and self.to_frame().equals(other.to_frame())
        )

    def __hash__(self) -> int:
        return hash((self.trains, self.origin, self.arrival.tobytes()))

    def __repr__(self) -> str:
        counts = {"train": len(self.trains), "station": len(self.stations), "stop": len(self)}
        return ", ".join(f"{n:,} {noun}{'s' * (n != 1)}" for noun, n in counts.items())

    def _repr_html_(self) -> str:
        return as_html(self, self.grid(most=12))


def as_html(summary: object, grid: pd.DataFrame) -> str:
    """Show a summary above a table in a notebook, with names such as ``$a_b$`` left as text."""
    body = f"<p>{escape(repr(summary))}</p>{grid.to_html(max_cols=10, border=0)}"
    # JupyterLab finds mathematics whatever the classes say, but not across elements.
    body = body.replace("$", "<span>$</span>").replace("\\", "<span>\\</span>")
    return f'<div class="tex2jax_ignore mathjax_ignore">{body}</div>'


def _folded(name: str) -> str:
    return " ".join(name.split()).casefold()


def _nearest(wanted: str, shown: Mapping[str, str], other: Mapping[str, str]) -> str:
    """List the ids that, by themselves or by their `other` names, are most like the one wanted."""
    if len(shown) <= 12:
        return ""
    forms = [(_folded(form), key) for key in shown for form in (key, other.get(key, key))]
    near = [key for form, key in forms if wanted and wanted in form]
    if not near:
        alike = difflib.get_close_matches(wanted, {form for form, _ in forms}, 3)
        near = [key for best in alike for form, key in forms if form == best]
    return listing((shown[key] for key in dict.fromkeys(near)), 5)
