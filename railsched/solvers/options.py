"""Holding against turning back: each option solved, and ranked."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any

import dimod
import numpy as np
import pandas as pd

from railsched.checks import expect
from railsched.errors import InputError
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.model.turns import dropped_minutes, dropped_stops
from railsched.solvers.registry import solve
from railsched.solvers.result import Result


def options(
    problem: Problem, turn_at: Sequence[str], solver: str | dimod.Sampler = "exact", **settings: Any
) -> pd.DataFrame:
    """Rank holding the trains against each single short turn at some stations.

    A train is tried if it can turn there and holding leaves it, or its trip back, late at a stop
    that the turn would drop or at which that trip would begin.

    Parameters
    ----------
    problem
        The problem, with any short turns that are already decided.
    turn_at
        The stations at which trains can turn back.
    solver, **settings
        As for `solve`. A time limit is for each option.

    Returns
    -------
    pandas.DataFrame
        The best option first: its ``option`` in words, ``total_delay``, ``dropped_stops`` and the
        ``dropped_minutes`` that those cost, the ``cost`` that adds the two, its ``status`` and its
        ``result``. A dropped stop costs the planned wait for the next train, and at most an hour.
    """
    expect(problem, Problem, "options needs a Problem")
    table, names = problem.timetable, [turn_at] if isinstance(turn_at, str) else turn_at
    stations = [station for name in names for station in table.station_ids(name)]
    holding = solve(problem, solver, **settings)
    rows = [_row("hold", holding)]
    for words, turned in _turns(problem, stations, holding.schedule) if stations else ():
        if rows[-1]["result"].details.get("interrupted"):
            break
        rows.append(_row(words, solve(turned, solver, **settings)))
    return pd.DataFrame(rows).sort_values("cost", kind="stable", ignore_index=True)


def _turns(
    problem: Problem, stations: list[str], plan: Schedule | None
) -> Iterator[tuple[str, Problem]]:
    table = problem.timetable
    late = (plan or Schedule(problem)).times > table.arrival
    trains = set(table.train[late])
    vehicles = set(table.vehicle[late]) - {""}
    trains |= {a for a, b in table.links if b in trains}
    for stop in np.flatnonzero(np.isin(table.station, stations)):
        train = table.train[stop]
        if train not in trains and table.vehicle[stop] not in vehicles:
            continue
        # Most trains that cannot turn end here, or have no trip back.
        with suppress(InputError):
            turned = problem.short_turn(train, table.stop_labels[stop])
            back = table.events(turned.turns[-1].back)
            resume = next(i for i in back if table.station[i] == table.station[stop])
            if late[stop : table.events(train).stop].any() or late[back.start : resume + 1].any():
                yield f"turn {table.label(train)} at {table.name(table.station[stop])}", turned


def _row(words: str, result: Result) -> dict[str, Any]:
    minutes, delay = dropped_minutes(result.problem), result.total_delay
    return {
        "option": words,
        "total_delay": delay,
        "dropped_stops": dropped_stops(result.problem),
        "dropped_minutes": minutes,
        "cost": np.inf if delay is None else delay + minutes,
        "status": result.status,
        "result": result,
    }
