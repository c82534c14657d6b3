"""New times for a problem's events."""

from __future__ import annotations

import dataclasses
from functools import cache, cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railsched.errors import InputError
from railsched.model.arrays import Ints, Texts
from railsched.model.conflicts import Conflict, find_conflicts
from railsched.model.constraints import DWELL, HEADWAY, PLATFORM, RUNNING, Arcs, Constraints
from railsched.model.orders import orders
from railsched.model.problem import MAX_MINUTES, USUAL_DMAX, Problem
from railsched.model.timetable import as_html


class Schedule:
    """A time for every event of a problem, feasible or not.

    Parameters
    ----------
    problem
        The problem whose events these are.
    times
        Minutes: an arrival for each stop of the timetable, and then, if wanted, the departures
        that are events of their own. Without those, each train leaves as early as its arrivals and
        the rules allow. By default every train runs with its primary delay and nobody is held.

    Attributes
    ----------
    times
        The arrival at each stop.
    event_times
        The time of each event: those arrivals, and then the departures of their own.
    """

    def __init__(self, problem: Problem, times: ArrayLike | None = None) -> None:
        given, stops = np.asarray(problem.unheld if times is None else times), len(problem.earliest)
        if given.shape not in ((stops,), problem.unheld.shape) or given.dtype.kind not in "iuf":
            raise InputError(f"a schedule needs {stops:,} times, one per stop")
        if not np.isfinite(given).all() or (given % 1).any():
            raise InputError("the times of a schedule must be whole minutes")
        t = given.astype(np.int64)
        self.problem = problem
        self.event_times: Ints = t if len(t) == len(problem.events) else _fill(problem, t)
        self.event_times.flags.writeable = False
        self.times: Ints = self.event_times[:stops]

    @cached_property
    def constraints(self) -> Constraints:
        """The problem's rules as arrays, with every pair that these times could bring together."""
        return _rules_around(self.problem, self.event_times)

    @property
    def departures(self) -> Ints:
        """The departure from each stop."""
        return self.problem.events.departures(self.event_times)

    @property
    def total_delay(self) -> int:
        """Minutes of delay, summed over the counted arrivals, without weights."""
        return int(self.constraints.total_delay(self.event_times))

    @property
    def objective(self) -> float:
        """The weighted delay divided by ``dmax`` (Eq. 9)."""
        return float(self.constraints.cost(self.event_times)) / self.problem.dmax

    @property
    def feasible(self) -> bool:
        """Whether every rule is kept."""
        return bool(self.constraints.feasible(self.event_times))

    def conflicts(self) -> list[Conflict]:
        """List every broken rule: missed windows first, the others in order of time."""
        return find_conflicts(self.problem, self.constraints, self.event_times)

    def holds(self) -> pd.DataFrame:
        """Return a row for each place where a train loses time beyond its primary delay.

        The columns are ``train``, ``station`` (the first one that it reaches later for it),
        ``arrival`` (the new time there), ``minutes``, the train that it ``waits_for`` and the
        ``rule`` that makes it (both blank if none does), and the hold in words as ``text``.
        The ``event`` is the one that is held, as a position in `event_times`.
        """
        table, events, t = self.problem.timetable, self.problem.events, self.event_times
        rules = self.constraints
        own = rules.arcs[np.isin(rules.rule, (RUNNING, DWELL))]
        unheld = rules.earliest.copy()
        unheld[own.head] = np.maximum(unheld[own.head], t[own.tail] + own.minutes)
        held = np.flatnonzero(t > unheld)
        reached = events.row[held] + events.is_departure[held]
        order = np.argsort(t[reached], kind="stable")
        held, reached = held[order], reached[order]
        train = events.trains(table)
        cause = _causes(rules, t, train)[held]
        other = np.where(cause < 0, "", train[np.append(rules.arcs.tail, 0)[cause]])
        standing = events.is_departure[held] | np.isin(held, table.starts)
        text = [
            f"waits {'at' if at else 'before'} {table.name(station)}" + (who and f" for {who}")
            for at, station, who in zip(
                standing, table.station[events.row[held]], other, strict=True
            )
        ]
        return pd.DataFrame(
            {
                "train": table.train[reached],
                "station": table.stop[reached],
                "arrival": [table.clock(minute) for minute in t[reached]],
                "minutes": (t - unheld)[held],
                "waits_for": other,
                "rule": ["" if k < 0 else rules.names[rules.rule[k]] for k in cause],
                "text": text,
                "event": held,
            }
        )

    def orders(self) -> pd.DataFrame:
        """Return what a dispatcher would say: a row per hold and short turn, in order of time.

        The columns are the ``time`` from which it applies, the ``train`` and ``station``, the
        ``minutes`` of a hold, and the order as ``text``.
        """
        return orders(self)

    def to_frame(self) -> pd.DataFrame:
        """Return the plan, with a row per stop.

        The columns are ``train``, ``station``, ``planned`` and ``arrival`` as HH:MM, ``delay`` in
        minutes, ``departure`` as HH:MM, and the station's ``name``.
        """
        table = self.problem.timetable
        clock = cache(table.clock)
        return pd.DataFrame(
            {
                "train": table.train,
                "station": table.stop,
                "planned": [clock(minute) for minute in table.arrival.tolist()],
                "arrival": [clock(minute) for minute in self.times.tolist()],
                "delay": self.times - table.arrival,
                "departure": [clock(minute) for minute in self.departures.tolist()],
                "name": [table.name(station) for station in table.station],
            }
        )

    def __repr__(self) -> str:
        state = "no conflicts" if self.feasible else f"conflicts: {len(self.conflicts()):,}"
        return f"{self.problem.timetable!r}; total delay {self.total_delay:,} min; {state}"

    def _repr_html_(self) -> str:
        return as_html(self, self.problem.timetable.grid(self.times, most=12))


def last_times(problem: Problem) -> Ints:
    """Return the latest time that the problem allows each event. No hold is longer than a day."""
    longest = MAX_MINUTES if problem.unlimited else problem.dmax
    return problem.unheld + problem.movable * longest


def _rules_around(problem: Problem, t: Ints) -> Constraints:
    """Return rules that are complete for the times `t`, with the problem's own windows.

    Compiled rules leave out the pairs that windows keep apart. So those of the problem serve only
    inside theirs, and wide ones are so slow to compile that they serve only if they are at hand.
    """
    first, last = problem.unheld, last_times(problem)
    at_hand = problem.width <= USUAL_DMAX or "constraints" in vars(problem)
    if at_hand and (first <= t).all() and (t <= problem.constraints.latest).all():
        rules = problem.constraints
        return dataclasses.replace(rules, latest=last) if problem.unlimited else rules
    # The minute more brings in the rules that are only just kept, which explain the holds.
    rules = problem.compile(np.minimum(first, t), np.maximum(first, t) + problem.movable)
    return dataclasses.replace(rules, earliest=first, latest=last)


def _causes(rules: Constraints, t: Ints, train: Texts) -> Ints:
    """Return, for each event, an arc from another train that keeps it waiting, or -1."""
    arcs, short = rules.arcs, rules.shortfall(t)
    in_force = arcs.in_force(rules.kept(t))
    tight = np.flatnonzero(in_force & (short == 0))
    tight = tight[train[arcs.tail[tight]] != train[arcs.head[tight]]]
    # The last to be written stands, and any other rule says more than a headway does.
    tight = tight[np.argsort(rules.rule[tight] != HEADWAY, kind="stable")]
    cause = np.full(len(t), -1)
    cause[arcs.head[tight]] = tight
    # A train that may not wait on the way waits before it leaves.
    runs = arcs[(rules.rule == PLATFORM) & ~arcs.optional & (short == 0)]
    cause[runs.head] = np.where(cause[runs.head] < 0, cause[runs.tail], cause[runs.head])
    return cause


def _fill(problem: Problem, arrivals: Ints) -> Ints:
    """Add to the arrivals the earliest departures that suit them."""
    stops, leaving = len(arrivals), problem.events.row[len(arrivals) :]
    by_then = np.minimum(arrivals[leaving + 1], last_times(problem)[stops:])
    rules = _rules_around(problem, np.concatenate([arrivals, by_then]))
    arcs, t = rules.arcs, np.concatenate([arrivals, rules.earliest[stops:]])
    last = np.concatenate([arrivals, rules.latest[stops:]])
    onward = arcs[~arcs.optional & (arcs.tail >= stops) & (arcs.head < stops)]
    np.minimum.at(last, onward.tail, arrivals[onward.head] - onward.minutes)
    stay = arcs[rules.rule == DWELL]
    t[stay.head] = np.maximum(t[stay.head], t[stay.tail] + stay.minutes)
    while True:
        fits = rules.without(t[arcs.tail] + arcs.minutes > last[arcs.head])
        forced = fits & ~fits[Arcs.opposite(np.arange(len(fits)))]
        # Once nothing is forced any more, conflicts that are left go the planned way.
        planned = fits & Arcs.options(~Arcs.either(rules.kept(t)), False)
        for taken in (forced, planned):
            needed, before = arcs.given(taken), t.copy()
            ready = np.minimum(t[needed.tail] + needed.minutes, last[needed.head])
            np.maximum.at(t, needed.head, ready)
            if (t != before).any():
                break
        else:
            return t
