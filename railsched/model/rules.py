"""The railway's rules, compiled into `Constraints`."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from railsched.model import traffic
from railsched.model.arrays import Floats, Ints
from railsched.model.closures import exact_runs
from railsched.model.constraints import (
    CLOSED,
    DWELL,
    HEADWAY,
    PASSING,
    PLATFORM,
    RULES,
    RUNNING,
    SINGLE_TRACK,
    TURNAROUND,
    Arcs,
    Constraints,
)
from railsched.model.following import headway_arcs
from railsched.model.timetable import Timetable
from railsched.model.twins import twins
from railsched.model.user_rules import user_arcs
from railsched.model.vehicles import turnarounds

if TYPE_CHECKING:
    from railsched.model.problem import Problem


def compile_rules(problem: Problem, earliest: Ints, latest: Ints) -> Constraints:
    """Return the rules that matter between these times of the events, history not yet excused."""
    table, events = problem.timetable, problem.events
    tracks = (section.arcs(table, events, earliest, latest) for section in problem.sections)
    works, windows = problem.works, (earliest, latest)
    headways, berths, excused = headway_arcs(
        table, events, problem.ways, problem.headway, *windows, problem.past, platforms=bool(works)
    )
    parts = {
        **_own_way(problem),
        TURNAROUND: _turnaround(table, problem.dwell + problem.preparation),
        HEADWAY: headways,
        SINGLE_TRACK: Arcs.join(*tracks, *(one.meets(problem, *windows) for one in works)),
        CLOSED: Arcs.join(*(one.barrier(problem, *windows) for one in works)),
    }
    own, codes, names = user_arcs(table, events, problem.rules)
    # The choices of headways come first, so those of the berths keep their numbers.
    arcs = Arcs.stack(Arcs.join(*parts.values(), own), berths)
    sizes = [len(part) for part in parts.values()]
    rule = np.concatenate([np.repeat(list(parts), sizes), codes, np.full(len(berths), PLATFORM)])
    counted = np.zeros(len(events), bool)
    counted[: len(table)] = not problem.counted or pd.Series(table.station).isin(problem.counted)
    weight = _weights(problem) * counted
    kinds = twins(problem, weight, excused)
    rules = Constraints(
        events.planned, earliest, latest, counted, weight, arcs, rule, RULES + names, kinds
    )
    if not (problem.rules or problem.sections or works):
        return rules
    inward = arcs.tail == arcs.head
    doubtful = np.where(inward, 0, earliest[arcs.head] - latest[arcs.tail]) < arcs.minutes
    sure = rules.without(doubtful)
    settled = arcs.of_choices(Arcs.either(sure))
    return rules.subset(~settled & (doubtful | ~inward))


def _own_way(problem: Problem) -> dict[int, Arcs]:
    """A train needs its planned time to the next stop (Eqs. 7, 8), and its dwell at a platform."""
    table, events = problem.timetable, problem.events
    here, there = table.legs, table.legs + 1
    stay = np.minimum(table.departure - table.arrival, problem.dwell)
    run = np.zeros(len(table), np.int64)
    run[there] = table.arrival[there] - table.departure[here] + events.offset[here]
    for (train, station), minutes in problem.extra.items():
        run[table.event(train, station)] += minutes
    pinned = np.empty(0, np.int64)
    lasts = pinned
    if problem.passing is not None:
        pinned, lasts = traffic.pinned_legs(table, *problem.zone_ends, problem.spans)
        stay[pinned - 1] = np.minimum((table.departure - table.arrival)[pinned - 1], lasts)
        run[pinned] = lasts - np.where(events.leaving[pinned - 1] < len(table), 0, stay[pinned - 1])
    departures = np.flatnonzero(events.is_departure)
    return {
        RUNNING: Arcs.always(events.leaving[here], there, run[there]),
        DWELL: Arcs.always(events.row[departures], departures, stay[events.row[departures]]),
        PASSING: Arcs.always(pinned, pinned - 1, -lasts),
        PLATFORM: exact_runs(problem, run),
    }


def _turnaround(table: Timetable, minutes: int) -> Arcs:
    """A vehicle needs `minutes` between trips, or the planned time if that is less (Eq. 6)."""
    ends, begins = turnarounds(table)
    planned = table.arrival[begins] - table.arrival[ends]
    return Arcs.always(ends, begins, np.minimum(minutes, planned))


def _weights(problem: Problem) -> Floats:
    """Return a weight per event; that of a stop wins over that of its train."""
    table, weight = problem.timetable, np.ones(len(problem.events))
    for place in sorted(problem.weights, key=lambda place: not isinstance(place, str)):
        stops = table.events(place) if isinstance(place, str) else [table.event(*place)]
        weight[list(stops)] = problem.weights[place]
    return weight
