"""What a problem assumes that could change its answer."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from railsched.errors import listing
from railsched.model.history import beyond_repair
from railsched.model.rules import compile_rules
from railsched.model.timetable import Timetable
from railsched.model.vehicles import successive_trips

if TYPE_CHECKING:
    from railsched.model.problem import Problem


def assumed(problem: Problem) -> str:
    """Say in one line what railway a plan is for, beyond what its source states."""
    return f"Assumed: {'; '.join([*problem.timetable.assumed, f'headway {problem.headway} min'])}."


def track(problem: Problem) -> str:
    """Return the words that follow a verdict where no single track is named."""
    return (
        ""
        if problem.single_track or any(c.one_track for c in problem.closures)
        else " on double track"
    )


def assumptions(problem: Problem) -> Iterator[str]:
    """Yield a sentence for each."""
    yield from idle_closures(problem)
    yield from _single_track(problem)
    yield from _history(problem)
    yield from _overlaps(problem.timetable)
    yield from _twins(problem.timetable)
    table = problem.timetable
    counted = problem.counted or table.stations
    idle = [
        f"{place[0]} at {place[1]}"
        for place, weight in problem.weights.items()
        if not isinstance(place, str)
        and weight
        and table.station[table.event(*place)] not in counted
    ]
    if idle:
        yield f"The weight of {listing(idle, 3)} has no effect, since delay is not counted there."


def idle_closures(problem: Problem) -> Iterator[str]:
    """Name the closures that no train would meet, as when their hours are mistyped."""
    for works in problem.works:
        if not works.touched(problem, problem.unheld).any():
            yield f"No train is due in the closure ({works})."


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


def _history(problem: Problem) -> Iterator[str]:
    """Rules that tie a past event to one still to come, the wrong way round."""
    if not problem.past.any():
        return
    rules = compile_rules(problem, problem.constraints.earliest, problem.constraints.latest)
    lost = beyond_repair(rules, problem.past) & ~problem.past[rules.arcs.tail]
    lost &= problem.past[rules.arcs.head] & (rules.shortfall(rules.earliest) > 0)
    if lost.any():
        train = problem.events.trains(problem.timetable)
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
