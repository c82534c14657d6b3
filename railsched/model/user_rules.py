"""Rules of your own: one event after another, and a choice between two sets of those."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np

from railsched.checks import whole_number
from railsched.errors import InputError
from railsched.model.arrays import Ints
from railsched.model.constraints import ALWAYS, RULES, Arcs
from railsched.model.events import Event, Events, Time
from railsched.model.timetable import Timetable

_MOST_MINUTES = 20_000


def as_event(given: object) -> Event:
    """Return an event with its train and station as text, or say what an event looks like."""
    if isinstance(given, tuple | list):
        if len(given) == 2 or list(given[2:]) == ["arrival"]:
            return str(given[0]), str(given[1])
        if list(given[2:]) == ["departure"]:
            return str(given[0]), str(given[1]), "departure"
    raise InputError(
        f'an event is (train, station) or (train, station, "departure"), not {given!r}'
    )


@dataclass(frozen=True)
class After:
    """A rule that puts one event at least some minutes after another.

    Parameters
    ----------
    first, second
        An arrival as ``(train, station)``, a departure as ``(train, station, "departure")``, or a
        time of day, as ``"HH:MM"`` or in the timetable's minutes.
    minutes
        The least time from `first` to `second`. If negative, `second` may be that much earlier.
    name
        What conflicts, holds and the terms of a QUBO call the rule.

    Examples
    --------
    >>> After(("3", "CS"), ("6", "CS", "departure"), 4, name="connection")
    """

    first: Event | Time
    second: Event | Time
    minutes: int = 0
    name: str = "after"

    def __post_init__(self) -> None:
        minutes = whole_number(self.minutes, "a rule's minutes", -_MOST_MINUTES, _MOST_MINUTES)
        for end in ("first", "second"):
            given = getattr(self, end)
            is_time = isinstance(given, Integral) or (isinstance(given, str) and ":" in given)
            object.__setattr__(self, end, given if is_time else as_event(given))
        object.__setattr__(self, "minutes", minutes)
        object.__setattr__(self, "name", str(self.name or "after"))

    @property
    def sides(self) -> tuple[Sequence[After], ...]:
        """The rule's one way of holding."""
        return ((self,),)

    def __str__(self) -> str:
        first, second = (
            f"{event[0]} {'reaches' if len(event) == 2 else 'leaves'} {event[1]}"
            if isinstance(event, tuple)
            else f"the time is {event}"
            for event in (self.first, self.second)
        )
        if self.minutes < 0:
            return f"{second} at most {-self.minutes} min before {first}"
        return f"{second} at least {self.minutes} min after {first}"


@dataclass(frozen=True)
class Either:
    """A rule that holds if every `After` in one of two lists does.

    Parameters
    ----------
    one, other
        The two lists.
    name
        What conflicts, holds and the terms of a QUBO call the rule.

    Examples
    --------
    >>> a, b = ("3", "CS"), ("6", "CS")
    >>> Either([After(a, b, 2)], [After(b, a, 2)], name="one platform")
    """

    one: Sequence[After]
    other: Sequence[After]
    name: str = "either"

    def __post_init__(self) -> None:
        for side in ("one", "other"):
            given = getattr(self, side)
            rules = tuple(given) if isinstance(given, Iterable) else (given,)
            if not all(isinstance(rule, After) for rule in rules):
                raise InputError(f"each side of an Either is a list of After rules, not {given!r}")
            object.__setattr__(self, side, rules)
        object.__setattr__(self, "name", str(self.name or "either"))

    @property
    def sides(self) -> tuple[Sequence[After], ...]:
        """The rule's two ways of holding."""
        return self.one, self.other

    def __str__(self) -> str:
        return "either " + ", or ".join(" and ".join(map(str, side)) for side in self.sides)


def events_of(rule: After | Either) -> Iterator[Event]:
    """Yield the arrivals and departures that a rule mentions."""
    return (end for end in ends_of(rule) if isinstance(end, tuple))


def ends_of(rule: After | Either) -> Iterator[Event | Time]:
    """Yield the events and the times that a rule mentions."""
    for side in rule.sides:
        for after in side:
            yield from (after.first, after.second)


def user_arcs(
    table: Timetable, events: Events, rules: Sequence[After | Either]
) -> tuple[Arcs, Ints, tuple[str, ...]]:
    """Return the arcs of a user's rules, the number of each one's name, and those names."""
    place = {e: events.find(table, e) for e in {e for rule in rules for e in ends_of(rule)}}
    names: dict[str, int] = {}
    rows, option = [], 0
    for rule in rules:
        code = names.setdefault(rule.name, len(RULES) + len(names))
        if not all(rule.sides):
            continue
        for side in rule.sides:
            for after in side:
                (tail, ahead), (head, behind) = place[after.first], place[after.second]
                own = option if isinstance(rule, Either) else ALWAYS
                rows.append((tail, head, after.minutes + ahead - behind, own, code))
            option += isinstance(rule, Either)
    *columns, codes = np.array(rows, np.int64).reshape(-1, 5).T
    return Arcs(*columns), codes, tuple(names)
