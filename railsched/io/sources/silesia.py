"""The ten dispatching cases on the network around Katowice, as problems.

They are from Koniorczyk, Krawiec, Botelho, Bešinović and Domino, by way of
github.com/iitis/railways_dispatching_silesia (CC0).
"""

from __future__ import annotations

import json
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from railsched.errors import InputError
from railsched.model.events import Event, Time
from railsched.model.problem import Problem
from railsched.model.timetable import Timetable
from railsched.model.user_rules import After, Either

_HINT = 0.05


@dataclass(frozen=True)
class SilesianCase:
    """A problem, and in weighted minutes its published optimum and D-Wave's hybrid results."""

    problem: Problem
    optimum: float
    hybrid: tuple[float, ...]


def read_silesia(path: str | PathLike[str]) -> SilesianCase:
    """Read one case, and state it with `After`, `Either` and weights alone.

    Every event becomes a train with one stop, planned at its earliest time, so that its delay is
    its hold.
    """
    try:
        case = json.loads(Path(path).read_text("utf-8"))
        return SilesianCase(_problem(case), case["optimum"], tuple(case["dwave_hybrid"]))
    except (OSError, LookupError, TypeError, ValueError) as error:
        raise InputError(f"{path} cannot be read as a Silesian case ({error})") from None


def _problem(case: dict[str, Any]) -> Problem:
    given: list[Any] = case["events"][:-1]
    events = [(f"{event['train']} at {event['station']}", event["station"]) for event in given]
    planned = _earliest(case["either"], len(events) + 1)
    # The file's last event is a clock, which is never held.
    ends: list[Event | Time] = [*events, planned[-1]]

    def afters(arcs: list[list[int]]) -> list[After]:
        return [After(ends[a], ends[b], m + planned[b] - planned[a]) for a, b, m in arcs]

    return Problem(
        Timetable(pd.DataFrame(events, columns=["train", "station"]).assign(arrival=planned[:-1])),
        case["dmax"],
        weights={name: event["weight"] for (name, _), event in zip(events, given, strict=True)},
        rules=[*afters(case["always"]), *(Either(afters(a), afters(b)) for a, b in case["either"])],
    )


def _earliest(choices: list[Any], count: int) -> list[int]:
    """Estimate the earliest times, which the file leaves out, by least squares.

    They change no plan's holds or cost, but tell a dispatching rule who is ready first. Two arcs
    that mirror each other reveal the gap between their events; any other arc hints at it.
    """
    hints = [(a, b, -m, _HINT) for one, other in choices for a, b, m in one + other]
    for one, other in choices:
        hints += [
            (a, b, (n - m) / 2, 1) for a, b, m in one for c, d, n in other if (a, b) == (d, c)
        ]
    first, second, gap, trust = map(np.array, zip(*hints, strict=True))
    rows = np.eye(count)[second] - np.eye(count)[first]
    times = np.linalg.lstsq(rows * trust[:, None], gap * trust)[0]
    return [round(minute) for minute in (times - times.min()).tolist()]
