"""Track that is closed for some hours, or worked in one direction at a time."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from railsched.errors import InputError
from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import Arcs
from railsched.model.single_track import Section
from railsched.model.timetable import Timetable

if TYPE_CHECKING:
    from railsched.model.problem import Problem


@dataclass(frozen=True)
class Closure:
    """A stretch of line that no train may enter for some hours, or that has only one track.

    A problem with one keeps its waiting trains at platforms, one to a platform.

    Parameters
    ----------
    a, b
        The stations at its ends, by id or name.
    start, end
        Its first minute, and the minute at which it is over, as ``"HH:MM"`` or in the timetable's
        minutes.
    one_track
        Whether trains may still use it, in one direction at a time.

    Examples
    --------
    >>> Closure("North Avenue", "Falls Road", "08:10", "08:40")
    """

    a: str
    b: str
    start: int | str
    end: int | str
    one_track: bool = False


class Works:
    """A closure on a problem's timetable.

    Attributes
    ----------
    closure, start, end
        The closure with ids for its stations, and its minutes.
    section
        The runs over its stretch.
    known
        The minute from which a plan may allow for it: its start, or on one track the minute at
        which the first train that would be inside by then is due to enter.
    """

    def __init__(self, table: Timetable, closure: Closure) -> None:
        if not isinstance(closure, Closure):
            raise InputError(f"closures is a list of rs.Closure, not of {closure!r}")
        a, b = (table.station_id(str(end)) for end in (closure.a, closure.b))
        if a == b:
            raise InputError(f"a closure has two different ends, not {table.name(a)} twice")
        self.start, self.end = table.minute(closure.start), table.minute(closure.end)
        if self.end <= self.start:
            raise InputError(
                f"the closure ends at {table.clock(self.end)}, which is not after its start at "
                f"{table.clock(self.start)}; after midnight, count on from 24:00"
            )
        self.closure = replace(closure, a=a, b=b, start=self.start, end=self.end)
        self.section, self._table = Section.of(table, (a, b)), table
        inside = closure.one_track & (table.arrival[self.section.leave] > self.start)
        self.known = int(table.departure[self.section.enter[inside]].min(initial=self.start))

    def __str__(self) -> str:
        table, state = self._table, "on one track" if self.closure.one_track else "closed"
        stretch = " to ".join(map(table.name, self.section.ends))
        return f"{stretch} {state}, {table.clock(self.start)}-{table.clock(self.end)}"

    def touched(self, problem: Problem, t: Ints) -> Bools:
        """Mark the runs that the closure concerns, if the events have the times `t`."""
        enters = problem.events.departures(t)[self.section.enter]
        if self.closure.one_track:
            return np.asarray((enters < self.end) & (t[self.section.leave] > self.start))
        return np.asarray((self.start <= enters) & (enters < self.end))

    def barrier(self, problem: Problem, earliest: Ints, latest: Ints) -> Arcs:
        """Return the arcs by which a train enters before the start, or else from the end on."""
        enter = problem.events.leaving[self.section.enter]
        near = (latest[enter] >= self.start) & (earliest[enter] < self.end) & ~problem.past[enter]
        enter = enter[near & (not self.closure.one_track)]
        too_late = problem.unheld[enter] >= self.start
        waits, may_pass = enter[too_late], enter[~too_late]
        clock = np.full(len(enter), problem.events.clock)
        before = may_pass, clock[~too_late], 0 * may_pass + 1 - self.start
        after = clock[~too_late], may_pass, 0 * may_pass + self.end
        forced = Arcs.always(clock[too_late], waits, 0 * waits + self.end)
        return Arcs.join(forced, Arcs.between(before, after))

    def meets(self, problem: Problem, earliest: Ints, latest: Ints) -> Arcs:
        """Return the choices that keep opposing trains apart on one track."""
        enter, leave, t = (
            problem.events.leaving[self.section.enter],
            self.section.leave,
            problem.unheld,
        )
        bound = self.bound(problem)
        a, b, _ = self.section.meets(self._table, earliest[enter], latest[leave])
        a, b = np.where(t[enter[a]] <= t[enter[b]], (a, b), (b, a))[:, bound[a] & bound[b]]
        return Arcs.between((leave[a], enter[b], 0 * a), (leave[b], enter[a], 0 * a))

    def bound(self, problem: Problem) -> Bools:
        """Mark the runs that have to share one track."""
        inside = self.touched(problem, problem.unheld) | _caught(problem)[self.section.enter]
        return np.asarray(inside & self.closure.one_track)


def exact_runs(problem: Problem, run: Ints) -> Arcs:
    """Return the arcs that keep trains from waiting between stations, given each `run`'s minutes.

    A train that is under way when a closure becomes known has to wait where it is.
    """
    table, events, t = problem.timetable, problem.events, problem.unheld
    free = _surprised(problem) | problem.past[events.leaving] | (not problem.works)
    here = table.legs[~free[table.legs]]
    leaves = events.leaving[here]
    # A delay that begins on the way takes its time there.
    return Arcs.always(here + 1, leaves, -np.maximum(run[here + 1], t[here + 1] - t[leaves]))


def _surprised(problem: Problem, t: Ints | None = None) -> Bools:
    """Mark the stops from which a run is under way as a closure becomes known.

    With the times `t` of a plan, mark only those of them that the plan leaves later than that.
    """
    leaves, arrives = problem.events.departures(problem.unheld), np.roll(problem.earliest, -1)
    marks = np.zeros(len(leaves), bool)
    for works in problem.works if problem.now is None else ():
        held = t is None or problem.events.departures(t) >= works.known
        marks |= (leaves < works.known) & (works.known <= arrives) & held
    return marks & ~_caught(problem)


def _caught(problem: Problem) -> Bools:
    caught = np.zeros(len(problem.timetable), bool)
    caught[[problem.timetable.event(*place) for place in problem.caught]] = True
    return caught


def newly_caught(problem: Problem, t: Ints) -> list[tuple[str, str]]:
    """Return the departures that a plan holds into a closure's hours, unknown to its rules."""
    table, caught = problem.timetable, _surprised(problem, t)
    for works in (works for works in problem.works if works.closure.one_track):
        caught[works.section.enter[works.touched(problem, t) & ~works.bound(problem)]] = True
    return list(zip(table.train[caught], table.stop_labels[caught], strict=True))
