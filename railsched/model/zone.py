"""Trips through the stochastic zone and the time that they take."""

from __future__ import annotations

import numpy as np
import pandas as pd

from railsched.errors import InputError
from railsched.model.arrays import Ints
from railsched.model.pieces import carried_over
from railsched.model.problem import Problem
from railsched.model.timetable import Timetable


def crossings(problem: Problem) -> pd.DataFrame:
    """Return a row for each run from one end of the problem's zone to the other.

    The columns are ``train``, the stations ``from`` and ``to``, and the numbers of the events
    there, ``entry`` and ``exit``.
    """
    table, (a, b) = problem.timetable, problem.zone_ends
    ends = {"from": table.station[a], "to": table.station[b]}
    return pd.DataFrame({"train": table.train[a], **ends, "entry": a, "exit": b})


def passing_times(problem: Problem, times: Ints) -> Ints:
    """Return the minutes from entry to exit, less the dwell, for each of the `crossings`.

    `times` is one schedule's times, or an array with a row per schedule.
    """
    entry, leave = problem.zone_ends
    minutes: Ints = times[..., leave] - times[..., entry] - problem.dwell
    return minutes


def cut_zone(problem: Problem, rows: Ints | None = None) -> Problem:
    """Return the zone alone: a train for each of the `crossings`, with its entry and its exit.

    A train brings along the primary delay that it has at the entry. `rows` keeps only those
    rows of `crossings`, in that order. A train's second crossing is called ``"name#2"``. Weights
    carry over, and so do the single track and the rules that concern only the zone's two ends.
    """
    table, (entry, leave) = problem.timetable, problem.zone_ends
    if not len(entry):
        raise InputError("no train runs from one end of the zone to the other")
    train = pd.Series(table.train[entry])
    turn = train.groupby(train).cumcount() + 1
    mark = "#" * (1 + max(name.count("#") for name in train))
    names = np.where(turn > 1, train + mark + turn.astype(str), train)
    keep = np.arange(len(entry)) if rows is None else np.asarray(rows)
    entry, leave, names = entry[keep], leave[keep], names[keep]
    events = np.column_stack([entry, leave]).ravel()
    columns = {name: getattr(table, name)[events] for name in ("station", "arrival", "vehicle")}
    stops = pd.DataFrame({"train": np.repeat(names, 2), **columns})
    calm = problem if problem.passing is None else problem.replace(passing=None)
    late = np.maximum(calm.earliest[entry] - table.arrival[entry], 0)
    piece = Timetable(stops, origin=table.origin, names=table.names, aliases=table.aliases)
    return problem.replace(
        **carried_over(problem, piece, {int(old): new for new, old in enumerate(events)}),
        single_track=[ends for ends in problem.single_track or () if {*ends} == {*piece.stations}],
        now=None,
        reported={},
        closures=(),
        caught=(),
        delays=dict(zip(names, late.tolist(), strict=True)),
        extra={},
        counted=None,
        passing=None if problem.passing is None else [problem.passing[k] for k in keep],
    )
