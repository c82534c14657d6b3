"""Trains that the rules of following cannot tell apart."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from railsched.model.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from railsched.model.problem import Problem


def twins(problem: Problem, weight: Floats, excused: Bools) -> Ints:
    """Return a row per event with the way and the kind of its train, or -1 twice if it is spared.

    Trains that go one *way* meet all others at the same events, and keep the full headway there.
    Those of a *kind* also take the same times and cost the same, so they can exchange their paths.

    Parameters
    ----------
    problem, weight
        The problem, and what a minute costs at each of its events.
    excused
        Per event: whether the timetable or the past spares it any headway or order.
    """
    table, events = problem.timetable, problem.events
    if problem.rules or problem.extra or problem.closures or problem.passing is not None:
        return np.full((len(events), 2), -1)
    own, numbers, rows = events.leaving >= len(table), dict[object, int](), []
    for name, route, stops in zip(
        table.trains, table.patterns[1], map(slice, table.starts, table.starts[1:]), strict=False
    ):
        way = route, table.routes.get(name), own[stops].tobytes()
        times = np.append(table.arrival[stops], table.departure[stops]) - table.arrival[stops.start]
        kind = way, times.tobytes(), weight[stops].tobytes()
        rows.append([numbers.setdefault(key, len(numbers)) for key in (way, kind)])
    train, found = np.searchsorted(table.starts, events.row, "right") - 1, np.array(rows)
    found[train[excused]] = -1
    return np.asarray(found[train])
