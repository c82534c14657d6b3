"""A seeded family of single-track problems, which grow harder with one number."""

from __future__ import annotations

from itertools import pairwise

import numpy as np
import pandas as pd

from railsched.checks import whole_number
from railsched.model.problem import Problem
from railsched.model.timetable import Timetable

_SECTION, _DMAX = 7, 15


def branch_line(trains: int, seed: int = 0) -> Problem:
    """Generate a single-track line that is full: its trains meet at every passing loop.

    There are two stations more than half the trains, and each section takes seven minutes with its
    stop. Half the trains are 2 to 14 minutes late, so `dmax` 15 always leaves a plan.

    Parameters
    ----------
    trains
        The dial: how many there are in both directions together, from 2 to 200.
    seed
        Chooses the delays, and which stops have a spare minute.
    """
    count = whole_number(trains, "the number of trains", 2, 200)
    rng = np.random.default_rng([whole_number(seed, "the seed"), count])
    stations, rows = [f"L{k:02d}" for k in range(count // 2 + 2)], []
    for k in range(count):
        down = k % 2
        # Trains meet at stations, and not between, only if this much parts the two directions.
        first = 6 * 60 + _SECTION * (k - down + down * (len(stations) - 1) % 2)
        for n, station in enumerate(stations[:: 1 - 2 * down]):
            leaves = first + _SECTION * n
            rows.append((f"{'ud'[down]}{k // 2}", station, leaves - rng.integers(1, 3), leaves))
    table = Timetable(pd.DataFrame(rows, columns=["train", "station", "arrival", "departure"]))
    late = rng.choice(table.trains, count // 2, replace=False).tolist()
    delays = {train: int(rng.integers(2, _DMAX)) for train in late}
    return Problem(table, _DMAX, delays=delays, single_track=list(pairwise(stations)))
