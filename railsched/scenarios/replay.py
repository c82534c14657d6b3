"""One plan against many days of traffic: its orders stay, and the times fall as they may."""

from __future__ import annotations

import dataclasses

import numpy as np
from numpy.typing import ArrayLike

from railsched.errors import InputError
from railsched.model.arrays import Bools, Ints, ranges
from railsched.model.constraints import DWELL, RUNNING
from railsched.model.problem import MAX_MINUTES, Problem
from railsched.model.schedule import Schedule
from railsched.model.traffic import through_zone
from railsched.search.precedence import push


def replay(plan: Schedule, passing: ArrayLike) -> Ints:
    """Return the total delay on each day, if the trains keep the order that a plan gives them.

    Nobody knows the traffic in advance: every train runs as early as that order and all other
    rules allow, and one that catches up with a slower train in the zone follows it. ``dmax`` does
    not apply.

    Parameters
    ----------
    plan
        A conflict-free schedule of a problem with a zone.
    passing
        Passing times with a row per day and a column per crossing, as from `PassingLaw.draw`.
    """
    if not isinstance(plan, Schedule) or not plan.feasible:
        raise InputError("replay needs a conflict-free Schedule, such as result.schedule")
    problem = plan.problem.replace(passing=None)
    entry, days = problem.zone_ends[0], np.atleast_2d(passing)
    if days.shape[1:] != entry.shape or days.dtype.kind not in "iu" or (days < 0).any():
        raise InputError(f"each day needs {len(entry):,} passing times, in whole minutes")
    times = keep_orders(problem, plan.event_times, unheld_by_day(problem, days.astype(np.int64)))
    if times is None:
        raise InputError(
            "on one of these days the trains cannot keep both the plan's order and your own rules"
        )
    return plan.problem.constraints.total_delay(times.T)


def unheld_by_day(problem: Problem, passing: Ints) -> Ints:
    """Return each event's time if nobody is held, with a row for each row of `passing`."""
    events, dwell = problem.events, problem.dwell
    due = np.column_stack([problem.earliest, events.departures(problem.unheld)])
    which = events.row, events.is_departure.astype(int)
    days = [
        through_zone(problem.timetable, due, *problem.zone_ends, day + dwell, dwell)[which]
        for day in passing
    ]
    return np.array(days, np.int64).reshape(len(passing), len(events))


def in_zone(problem: Problem) -> Bools:
    """Mark the events that a passing time fixes: after a crossing's entry, up to its exit."""
    (entry, leave), events = problem.zone_ends, problem.events
    return np.isin(events.row + events.is_departure, ranges(entry + 1, leave + 1)[1])


def keep_orders(problem: Problem, plan: Ints, unheld: Ints) -> Ints | None:
    """Return the earliest times with a plan's orders on each day, or None if some day has none."""
    span, margin = np.vstack([unheld, plan]), problem.dmax
    while margin < 4 * MAX_MINUTES:
        rules = problem.compile(span.min(axis=0), span.max(axis=0) + margin * ~problem.past)
        used = rules.arcs.in_force(rules.orders(plan))
        arcs = rules.arcs[used]
        legs = np.isin(rules.rule[used], (RUNNING, DWELL)) & in_zone(problem)[arcs.head]
        times = np.empty_like(unheld)
        for day, start in enumerate(unheld):
            minutes = np.where(legs, start[arcs.head] - start[arcs.tail], arcs.minutes)
            times[day] = push(dataclasses.replace(arcs, minutes=minutes), start, rules.latest + 1)
            if (times[day] > rules.latest).any():
                break
        else:
            return times
        # The rules leave out pairs that the windows keep apart, so the windows must hold.
        margin *= 2
    return None
