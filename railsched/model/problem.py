"""A timetable, what has gone wrong with it, and the limits within which to mend it."""

from __future__ import annotations

import dataclasses
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from railsched.checks import whole_number
from railsched.errors import InputError, listing
from railsched.model import foresight, settings, traffic
from railsched.model.arrays import Bools, Ints
from railsched.model.closures import Closure, Works
from railsched.model.constraints import Constraints
from railsched.model.events import Event, Events
from railsched.model.following import Ways
from railsched.model.history import History, beyond_repair
from railsched.model.notes import assumptions
from railsched.model.rules import compile_rules
from railsched.model.settings import MAX_MINUTES, Frozen, Place, as_weight, by_place
from railsched.model.single_track import Section
from railsched.model.timetable import Timetable, as_html
from railsched.model.turns import Turn, short_turn
from railsched.model.user_rules import After, Either, ends_of

__all__ = ["MAX_MINUTES", "Place", "Problem"]

USUAL_DMAX = 15
# Stands for a number that the problem fills in, so that the attribute is always one.
_UNSET: Any = None


@dataclass(frozen=True, repr=False)
class Problem:
    """A rescheduling problem. It is frozen: the ``with_`` methods and `replace` return a new one.

    Parameters
    ----------
    timetable
        The planned arrivals and departures.
    dmax
        The most minutes that a train may be held, on top of its own delay, and what the objective
        is divided by. By default holds have no limit: the problem is `unlimited`, and its ``dmax``
        reads 15.
    delays
        Primary delays in minutes, by train, or by ``(train, station)`` for a delay from that
        station onward. Where several apply to an event, the largest counts. Unless `now` is
        given, one that begins on the way is not known until the train has left the stop before.
    extra
        Minutes added to a running time (the *w* of Eq. 8), by ``(train, station reached)``.
    headway, dwell, preparation
        Minutes between following trains, at a platform, and to ready a vehicle for its next trip.
        The headway is 2 by default, or 1 on a line that runs every 2 minutes for an hour on end.
    counted
        The stations at which delay counts; all of them by default.
    zone
        The stations at the two ends of the stochastic zone, if there is one.
    passing
        The passing time of each of the zone's `crossings`, if they are given; see `with_passing`.
    single_track
        The two end stations, by id or name, of each section that takes trains in one direction at
        a time. By default, those that the timetable knows of.
    weights
        What a minute of delay costs, by train or by ``(train, station)``; 1 by default.
    rules
        Rules of your own, each an `After` or an `Either`.
    now
        The minute, or the time as ``"HH:MM"``, from which to plan. What would have happened
        before it is history, and all the delays are known. See also `start`.
    reported
        Delays as a live feed gives them, negative if early, by ``(train, station)`` for an arrival
        and ``(train, station, "departure")``. Those from `now` on are forecasts.
    closures
        Stretches that are closed or on one track for some hours, each a `Closure`. Unless `now` is
        given, one is not known until it begins.

    Attributes
    ----------
    window
        Where no `dmax` is given, the longest hold that `constraints`, and so a QUBO, have room for.
    caught
        The departures that a plan has held into a closure's hours, so that it binds them too.
    turns
        The short turns that have been made.
    """

    timetable: Timetable
    dmax: int = _UNSET
    _: KW_ONLY
    delays: Mapping[Place, int] = field(default_factory=dict)
    extra: Mapping[tuple[str, str], int] = field(default_factory=dict)
    headway: int = _UNSET
    dwell: int = 1
    preparation: int = 3
    counted: Sequence[str] | None = None
    zone: tuple[str, str] | None = None
    passing: Sequence[int] | None = None
    single_track: Sequence[tuple[str, str]] | None = None
    weights: Mapping[Place, float] = field(default_factory=dict)
    rules: Sequence[After | Either] = ()
    now: int | str | None = None
    reported: Mapping[Event, int] = field(default_factory=dict)
    closures: Sequence[Closure] = ()
    window: int | None = None
    caught: Sequence[tuple[str, str]] = ()
    turns: Sequence[Turn] = ()

    if TYPE_CHECKING:
        #: The closures, with the runs over each.
        works: list[Works] = field(init=False)

    def __post_init__(self) -> None:
        table = self.timetable
        if not isinstance(table, Timetable):
            raise InputError("a Problem needs a Timetable; make one with read_timetable")
        if self.dmax is None:
            object.__setattr__(self, "dmax", USUAL_DMAX)
            object.__setattr__(self, "window", self.window or USUAL_DMAX)
        if self.headway is None:
            object.__setattr__(self, "headway", table.headway)
        clean: dict[str, object] = {
            name: whole_number(getattr(self, name), name, least, MAX_MINUTES)
            for name, least in (("dmax", 1), ("headway", 1), ("dwell", 0), ("preparation", 0))
        }
        delays = by_place(table, self.delays, "the delay")
        extra = by_place(table, self.extra, "the extra running time", legs=True)
        for name, given in (("delays", delays), ("extra", extra)):
            clean[name] = Frozen({place: minutes for place, minutes in given.items() if minutes})
        clean["weights"] = Frozen(by_place(table, self.weights, "the weight", as_weight))
        clean["reported"] = Frozen(settings.reports(table, self.reported))
        tracks = table.single_track if self.single_track is None else self.single_track
        clean["single_track"] = settings.sections(table, tracks)
        clean["rules"] = settings.own_rules(table, self.rules)
        closures = [self.closures] if isinstance(self.closures, Closure) else self.closures or ()
        clean["works"] = works = [Works(table, closure) for closure in closures]
        clean["closures"] = tuple(one.closure for one in works)
        if self.now is not None:
            clean["now"] = table.minute(self.now)
        if self.counted is not None:
            clean["counted"] = settings.stations(table, self.counted)
            if not clean["counted"]:
                raise InputError("delay must be counted at one station at least")
        if self.zone is not None:
            clean["zone"] = ends = settings.stations(table, self.zone)
            if len(ends) != 2:
                raise InputError(f"a zone has two different end stations, not {listing(ends)}")
        for name, value in clean.items():
            object.__setattr__(self, name, value)
        if self.passing is not None:
            self.require_no_clock()
            object.__setattr__(self, "passing", self._per_crossing(self.passing))
        # Finding the sections now refuses a wrong one where it is given.
        _ = self.sections

    @property
    def unlimited(self) -> bool:
        """Whether a train may be held for any time, since no `dmax` was given."""
        return self.window is not None

    @property
    def width(self) -> int:
        """The longest hold that `constraints` has room for: the `dmax`, or else the `window`."""
        return self.window or self.dmax

    @cached_property
    def zone_ends(self) -> tuple[Ints, Ints]:
        """The entry events and the exit events of the zone's `crossings` from `now` on."""
        if self.zone is None:
            raise InputError("the problem has no zone; set one with problem.replace(zone=(A, B))")
        entry, leave = traffic.zone_ends(self.timetable, self.zone)
        if self.start is None:
            return entry, leave
        to_come = self.history.times[entry, 0] >= self.start
        return entry[to_come], leave[to_come]

    def _per_crossing(self, given: Iterable[int]) -> tuple[int, ...]:
        count = len(self.zone_ends[0])
        minutes = list(given) if isinstance(given, Iterable) else []
        if len(minutes) != count:
            raise InputError(f"the zone needs {count:,} passing times, one for each crossing")
        return tuple(whole_number(m, "a passing time", 0, MAX_MINUTES) for m in minutes)

    def replace(self, **changes: Any) -> Problem:
        """Return this problem with some parameters changed, as in ``replace(dmax=4)``."""
        if "dmax" in changes:
            changes.setdefault("window", None)
        return dataclasses.replace(self, **changes)

    def with_delays(self, delays: Mapping[Any, int]) -> Problem:
        """Return this problem with these delays set, and its other delays as they were."""
        return self.replace(delays={**self.delays, **by_place(self.timetable, delays, "the delay")})

    def with_extra(self, extra: Mapping[tuple[str, str], int]) -> Problem:
        """Return this problem with minutes added to running times: the *w* of Eq. 8.

        The keys are ``(train, station reached)``. The windows stay, so *w* uses up `dmax`.
        """
        added = by_place(self.timetable, extra, "the extra running time", legs=True)
        return self.replace(extra={**self.extra, **added})

    def with_passing(self, minutes: Iterable[int] | Mapping[str, int]) -> Problem:
        """Return the scenario in which road traffic gives the zone these passing times.

        A passing time is an outcome, so a plan can neither shorten nor stretch it: a train that
        would catch up with a slower one is held before the zone. Stops inside the zone share the
        time as the timetable does. A train may be early at those stops and at the exit, but not
        beyond, and being early counts as no delay. Time lost in the zone moves the later windows
        as a primary delay does, so it does not use up `dmax`.

        Parameters
        ----------
        minutes
            A passing time for each row of `crossings`, or a mapping from trains to their passing
            times, in which case other trains take the planned time.
        """
        if isinstance(minutes, Mapping):
            table, (entry, leave) = self.timetable, self.zone_ends
            given = {str(train): time for train, time in minutes.items()}
            if strangers := set(given) - set(table.train[entry]):
                raise InputError(f"train {listing(sorted(strangers))} does not cross the zone")
            planned = np.maximum(table.arrival[leave] - table.arrival[entry] - self.dwell, 0)
            minutes = map(given.get, table.train[entry], planned)
        return self.replace(passing=minutes)

    def require_no_clock(self) -> None:
        """Refuse road traffic where a rule names a time of day."""
        if self.events.is_clock.any():
            raise InputError("passing times cannot be combined with closures, or rules with times")

    def short_turn(self, train: str, station: str) -> Problem:
        """Return the problem in which a train ends at a station, and its trip back begins there.

        That is its vehicle's next trip, which must call there. At the train's first stop, both
        trips are cancelled. `options` weighs the dropped stops against the delay that is saved.
        """
        return short_turn(self, train, station)

    @property
    def spans(self) -> Ints:
        """The minutes from the zone's entry to its exit, for each of the given passing times."""
        return np.array(self.passing, np.int64) + self.dwell

    @cached_property
    def sections(self) -> list[Section]:
        """The single-track sections, with the runs over each."""
        return [Section.of(self.timetable, ends) for ends in self.single_track or ()]

    @cached_property
    def history(self) -> History:
        """Each stop's times if nobody stepped in, road traffic aside, and what they rest on."""
        return History(self)

    @cached_property
    def faults(self) -> list[int]:
        """The stops at which a delay begins that is not known in advance."""
        table = self.timetable
        stops = {table.event(*place) for place in self.delays if not isinstance(place, str)}
        return sorted(stops - set(table.starts.tolist())) if stops and self.now is None else []

    @cached_property
    def start(self) -> int | None:
        """The minute from which to plan: `now`, or else when the first fault or closure is known.

        It is None, for the whole day, if anything else could call for a hold before that.
        """
        if self.now is not None:
            return self.timetable.minute(self.now)
        others = self.extra or self.rules or self.reported or self.zone
        if others or len(self.faults) < len(self.delays):
            return None
        known = [int(self.timetable.departure[stop - 1]) + 1 for stop in self.faults]
        return min(known + [works.known for works in self.works], default=None)

    @cached_property
    def events(self) -> Events:
        """The arrivals, and the departures that are events of their own.

        Those are the departures from long stops and into single track, and any that a report or
        `start` parts from its arrival. With a closure, they all are.
        """
        table = self.timetable
        stay = table.departure - table.arrival
        own = (stay > self.dwell) | bool(self.closures)
        for section in self.sections:
            own[section.enter] = True
        arrives, leaves = self.history.times.T
        own |= leaves - arrives != stay
        if self.start is not None:
            own |= (arrives < self.start) & (self.start <= leaves)
        own[table.starts[:-1]] = own[table.starts[1:] - 1] = False
        timed = any(not isinstance(end, tuple) for rule in self.rules for end in ends_of(rule))
        return Events.of(table, own, timed or bool(self.closures))

    @cached_property
    def ways(self) -> Ways:
        """The ways that trains go, and where those of any two are compared."""
        leaves = self.events.row[self.events.is_departure]
        return Ways(self.timetable, set(self.timetable.station[leaves]))

    @cached_property
    def unheld(self) -> Ints:
        """Each event's planned time plus its primary delay, as if nobody stepped in."""
        both = self.history.times
        if self.passing is not None:
            zone = *self.zone_ends, self.spans
            both = traffic.through_zone(self.timetable, both, *zone, self.dwell)
        times: Ints = self.events.pick(both)
        times.flags.writeable = False
        return times

    @property
    def earliest(self) -> Ints:
        """Each stop's planned arrival plus its primary delay, as if nobody stepped in."""
        return self.unheld[: len(self.timetable)]

    @cached_property
    def past(self) -> Bools:
        """Whether each event lies before `start`."""
        if self.start is None:
            return np.zeros(len(self.events), bool)
        return (self.unheld < self.start) & ~self.events.is_clock

    @cached_property
    def movable(self) -> Bools:
        """Whether each event can be held: it is neither past nor the clock."""
        return ~(self.past | self.events.is_clock)

    @cached_property
    def constraints(self) -> Constraints:
        """The rules as arrays, compiled on first use."""
        return self.compile(self.unheld, self.unheld + self.movable * self.width)

    def compile(self, earliest: Ints, latest: Ints) -> Constraints:
        """Compile the rules for other windows of the events than the problem's own."""
        rules = compile_rules(self, earliest, latest)
        if self.past.any():
            rules = rules.subset(~self.history.contradicted(rules, self.events, self.past))
            rules = rules.subset(~beyond_repair(rules, self.past))
        return foresight.unforeseen(rules, self.unheld, self._knock_on) if self._knock_on else rules

    @cached_property
    def _knock_on(self) -> dict[int, Ints]:
        """The delays to come, if any fault or closure is not yet known at the `start`."""
        news = len(self.faults) + len(self.closures) * (self.now is None)
        later = news > (self.start is not None)
        return foresight.knock_on(self, self.faults) if later else {}

    @cached_property
    def notes(self) -> tuple[str, ...]:
        """The assumptions that could change this problem's answer, a sentence each."""
        return tuple(assumptions(self))

    def __repr__(self) -> str:
        late = (
            f"{place if isinstance(place, str) else ' from '.join(place)} by {minutes} min"
            for place, minutes in self.delays.items()
        )
        nobody = "as reported" if self.reported else "none"
        limit = "" if self.unlimited else f" dmax {self.dmax};"
        text = f"{self.timetable!r};{limit} late: {listing(late) or nobody}"
        tracks = (" to ".join(map(self.timetable.name, ends)) for ends in self.single_track or ())
        more = {
            "passing": listing(self.passing or ()),
            "single track": listing(tracks, 3),
            "closures": listing(self.works, 3),
            "short turns": len(self.turns),
            "weights": len(self.weights),
            "own rules": len(self.rules),
            "from" if self.now is None else "now": self.start is not None
            and self.timetable.clock(self.start),
            "trains reported": len({event[0] for event in self.reported}),
        }
        return "; ".join([text, *(f"{name}: {value}" for name, value in more.items() if value)])

    def _repr_html_(self) -> str:
        return as_html(self, self.timetable.grid(most=12))
