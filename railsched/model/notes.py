"""What a problem assumes that could change its answer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from railsched.errors import listing
from railsched.model.arrays import Ints, overlapping
from railsched.model.history import beyond_repair
from railsched.model.rules import compile_rules
from railsched.model.timetable import Timetable
from railsched.model.vehicles import successive_trips

if TYPE_CHECKING:
    from railsched.model.problem import Problem

# With fewer runs over a leg, it is no sign of anything that the timetable has no meet there.
_TELLING_RUNS = 20


def assumed(problem: Problem) -> str:
    """Say in one line what railway a plan is for, beyond what its source states."""
    return f"Assumed: {'; '.join([*problem.timetable.assumed, f'headway {problem.headway} min'])}."


def track(problem: Problem) -> str:
    """Return the words that follow a verdict where no single track is named."""
    return "" if problem.single_track else " on double track"


def assumptions(problem: Problem) -> Iterator[str]:
    """Yield a sentence for each."""
    yield from _close_running(problem)
    yield from _single_track(problem)
    yield from _double_track(problem)
    yield from _history(problem)
    yield from _overlaps(problem.timetable)
    yield from _twins(problem.timetable)
    counted = problem.constraints.counted
    idle = [
        f"{place[0]} at {place[1]}"
        for place, weight in problem.weights.items()
        if not isinstance(place, str) and weight and not counted[problem.timetable.event(*place)]
    ]
    if idle:
        yield f"The weight of {listing(idle, 3)} has no effect, since delay is not counted there."


def _close_running(problem: Problem) -> Iterator[str]:
    """A late train that runs into gaps shorter than the headway finds no slack in them."""
    rules, table = problem.constraints, problem.timetable
    pairs = rules.arcs[rules.mirrors[:, 0]]
    needed = rules.arcs.minutes[rules.mirrors].sum(axis=1) // 2
    near = (rules.earliest > rules.planned) & ~problem.past
    beside = near[pairs.tail] | near[pairs.head]
    near[pairs.tail[beside]] = near[pairs.head[beside]] = True
    close = (needed > 0) & (needed < problem.headway) & (near[pairs.tail] | near[pairs.head])
    if close.any():
        k = np.flatnonzero(close)[np.argmin(needed[close])]
        a, b = problem.events.row[[pairs.tail[k], pairs.head[k]]]
        yield (
            f"The timetable runs closer than the headway of {problem.headway} min "
            f"({table.train[a]} and {table.train[b]} are {needed[k]} min apart at "
            f"{table.name(table.station[b])}), so delay cannot die away there. If the line allows "
            f"that, use --headway {needed[k]}."
        )


def _single_track(problem: Problem) -> Iterator[str]:
    table = problem.timetable
    for section in problem.sections:
        where = "between " + " and ".join(map(table.name, section.ends))
        times = table.departure[section.enter], table.arrival[section.leave]
        a, b, apart = section.meets(table, *times)
        if not apart.all():
            one, two = table.train[section.enter[[a[~apart][0], b[~apart][0]]]]
            yield (
                f"The timetable itself has opposing trains {where} together ({(~apart).sum():,} "
                f"of its meets, such as {one} and {two}), and the plan need not keep those apart. "
                "Check the ends of the single track."
            )
        if section.irregular.any():
            trains = dict.fromkeys(table.train[section.enter[section.irregular]])
            yield (
                f"On the single track {where}, some trains start, end or do not stop at an end "
                f"({listing(trains, 3)}). Each has the track from its last stop before it, or its "
                "start, until its first stop beyond it, or its end."
            )


def _double_track(problem: Problem) -> Iterator[str]:
    """Where no single track is named, a delay may send trains past each other on it unnoticed."""
    table, here = problem.timetable, problem.timetable.legs
    if problem.sections or len(here) < _TELLING_RUNS or (problem.earliest == table.arrival).all():
        return
    station = pd.factorize(table.station)[0]
    ends = np.sort([station[here], station[here + 1]], axis=0)
    leg = pd.factorize(ends[0] * len(table.stations) + ends[1])[0]

    def meets(arrivals: Ints, departures: Ints) -> tuple[Ints, Ints]:
        apart = leg * 10**9
        enters, leaves = departures[here] + apart, arrivals[here + 1] + apart
        a, b = overlapping(enters, np.maximum(enters, leaves), "trains are on one leg")
        opposed = station[here[a]] != station[here[b]]
        inside = (enters[a] < leaves[b]) & (enters[b] < leaves[a])
        return a[opposed & inside], b[opposed & inside]

    a, b = meets(problem.earliest, problem.events.departures(problem.unheld))
    unusual = ~np.isin(leg[a], leg[meets(table.arrival, table.departure)[0]])
    unusual &= (np.bincount(leg)[leg[a]] >= _TELLING_RUNS) & ~problem.past[here[b] + 1]
    if unusual.any():
        stops = np.sort(here[b[unusual]][np.unique(leg[b[unusual]], return_index=True)[1]])
        stops = stops[np.argsort(problem.earliest[stops], kind="stable")]
        places = (" to ".join(map(table.name, table.station[i : i + 2])) for i in stops)
        yield (
            "The line is taken to have a track each way. Late trains pass opposing ones where the "
            f"timetable has no meet ({listing(places, 3)}); if any of that is single track, name "
            "it with --single-track."
        )


def _history(problem: Problem) -> Iterator[str]:
    """Rules that tie a past event to one still to come, the wrong way round."""
    if not problem.past.any():
        return
    rules = compile_rules(problem, problem.constraints.earliest, problem.constraints.latest)
    lost = beyond_repair(rules, problem.past) & ~problem.past[rules.arcs.tail]
    lost &= problem.past[rules.arcs.head] & (rules.shortfall(rules.earliest) > 0)
    if lost.any():
        train = problem.timetable.train[problem.events.row]
        cases = dict.fromkeys(
            f"{train[rules.arcs.head[k]]} has gone before {train[rules.arcs.tail[k]]} "
            f"({rules.names[rules.rule[k]]})"
            for k in np.flatnonzero(lost)
        )
        yield (
            f"What is taken to have happened already breaks rules that no plan can mend, so they "
            f"are left out: {listing(cases, 3)}."
        )


def _overlaps(table: Timetable) -> Iterator[str]:
    ends, begins = successive_trips(table)
    clash = table.arrival[begins] < table.arrival[ends]
    if clash.any():
        pairs = map(
            " and ".join, zip(table.train[ends[clash]], table.train[begins[clash]], strict=True)
        )
        yield (
            f"Trips that overlap in time cannot be one vehicle's, although the timetable says so, "
            f"and pass no delay to each other: {listing(pairs, 3)}."
        )


def _twins(table: Timetable) -> Iterator[str]:
    """Trains with the same times on a leg keep no headway there, and may really be one."""
    here, there = table.legs, table.legs + 1
    leg = ["from", "to", "leaves", "arrives"]
    values = table.station[here], table.station[there], table.departure[here], table.arrival[there]
    legs = pd.DataFrame({**dict(zip(leg, values, strict=True)), "train": table.train[here]})
    legs = legs[legs.duplicated(leg, keep=False)]
    legs["first"] = legs.groupby(leg)["train"].transform("first")
    shared = legs[legs["train"] != legs["first"]].value_counts(["first", "train"], sort=False)
    same, coupled = [], []
    for pair, count in zip(shared.index, shared, strict=True):
        if all(count == len(table.events(train)) - 1 for train in pair):
            same.append(" and ".join(pair))
        elif count > 1 or any(len(table.events(train)) <= 3 for train in pair):
            coupled.append(" and ".join(pair))
    if same:
        yield (
            f"Some trains are identical, and both of each pair are counted: {listing(same, 3)}. "
            "They may be one coupled train, or one trip listed twice."
        )
    if coupled:
        yield (
            f"Some trains have the same times on part of their way, and may be one coupled train "
            f"there, but are planned as two: {listing(coupled, 3)}."
        )
