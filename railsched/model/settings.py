"""The settings of a problem, checked against its timetable and put in one form."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import Any, TypeVar

from railsched.checks import positive_number, whole_number
from railsched.errors import InputError
from railsched.model.events import Event
from railsched.model.timetable import Timetable
from railsched.model.user_rules import After, Either, as_event, ends_of

MAX_MINUTES = 1440
MAX_WEIGHT = 10**6

Place = str | tuple[str, str]
Key = TypeVar("Key")
Value = TypeVar("Value")


class Frozen(Mapping[Key, Value]):
    """A read-only mapping that, unlike `MappingProxyType`, can be sent to another process."""

    def __init__(self, items: Mapping[Key, Value]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: Key) -> Value:
        return self._items[key]

    def __iter__(self) -> Iterator[Key]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __hash__(self) -> int:
        return hash(frozenset(self._items.items()))

    def __repr__(self) -> str:
        return repr(self._items)


def as_minutes(value: object, what: str) -> int:
    """Return a length of time, which is at most a day."""
    return whole_number(value, what, 0, MAX_MINUTES)


def as_weight(value: object, what: str) -> float:
    """Return a weight that whole numbers of millionths can hold."""
    weight = positive_number(value, what, or_zero=True)
    if weight > MAX_WEIGHT or 0 < weight < 1 / MAX_WEIGHT:
        raise InputError(f"{what} must be 0, or between a millionth and a million, not {value!r}")
    return weight


def stations(table: Timetable, given: Sequence[str]) -> tuple[str, ...]:
    """Return the ids of all the stations that go by these ids or names."""
    names = [given] if isinstance(given, str) else given
    return tuple(dict.fromkeys(s for name in names for s in table.station_ids(name)))


def by_place(
    table: Timetable,
    given: Mapping[Any, Any],
    what: str,
    check: Callable[[Any, str], float] = as_minutes,
    legs: bool = False,
) -> dict[Any, Any]:
    """Return checked values by train or by stop; with `legs`, only by stops after the first."""
    if not isinstance(given, Mapping):
        raise InputError(f"{what} must be a mapping from trains to numbers, not {given!r}")
    clean: dict[Place, float] = {}
    for place, value in given.items():
        at_station = isinstance(place, tuple) and len(place) == 2
        train = table.train_id(place[0] if at_station else place)
        first = table.events(train).start
        event = table.event(train, str(place[1])) if at_station else first
        if legs and event == first:
            raise InputError(f"{what} of train {train} needs a station after its first stop")
        key: Place = (train, table.stop_labels[event]) if at_station else train
        clean[key] = check(value, f"{what} of train {train}")
    return clean


def reports(table: Timetable, given: Mapping[Event, int]) -> dict[Any, int]:
    """Return signed delays by event."""
    if not isinstance(given, Mapping):
        raise InputError(f"reported must map events to minutes, not {given!r}")
    clean = {}
    for place, minutes in given.items():
        train, station, *kind = as_event(place)
        stop, what = table.event(train, station), f"the reported delay of train {train}"
        event = (table.train[stop], table.stop_labels[stop], *kind)
        clean[event] = whole_number(minutes, what, -MAX_MINUTES, MAX_MINUTES)
    return clean


def sections(table: Timetable, given: Any) -> tuple[tuple[str, ...], ...]:
    """Return the ids of the ends of each single-track section, once."""
    found = {}
    for ends in given if isinstance(given, Iterable) else [given]:
        if not isinstance(ends, tuple | list) or len(ends) != 2:
            raise InputError(f"single_track is a list of pairs of stations, not {given!r}")
        ids = tuple(table.station_id(str(end)) for end in ends)
        if ids[0] == ids[1]:
            raise InputError(f"a single track has two different ends, not {ends[0]} twice")
        found[frozenset(ids)] = ids
    return tuple(found.values())


def own_rules(table: Timetable, given: Any) -> tuple[After | Either, ...]:
    """Return the rules of a user, if every event that they mention exists."""
    rules = tuple(given) if isinstance(given, Iterable) else (given,)
    seen = set()
    for k, rule in enumerate(rules, 1):
        if not isinstance(rule, After | Either):
            raise InputError(f"rule {k} must be an After or an Either, not {rule!r}")
        for end in ends_of(rule):
            try:
                if end not in seen:
                    seen.add(end)
                    _ = table.event(*end[:2]) if isinstance(end, tuple) else table.minute(end)
            except InputError as error:
                raise InputError(f"rule {k} ({rule.name}): {error}") from None
    return rules
