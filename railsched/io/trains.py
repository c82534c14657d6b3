"""A list of a timetable's trains, in which to look up an id."""

from __future__ import annotations

import numpy as np
import pandas as pd

from railsched.model.timetable import Timetable


def list_trains(timetable: Timetable) -> pd.DataFrame:
    """Return a row per train, in order of departure.

    The columns are ``train`` (the id), ``number``, ``route``, ``origin``, ``departs``,
    ``destination``, ``arrives``, ``stops`` and ``vehicle``. What the source does not give is blank.
    """
    first, last = timetable.starts[:-1], timetable.starts[1:] - 1
    trains = pd.DataFrame(
        {
            "train": timetable.trains,
            "number": [timetable.numbers.get(train, "") for train in timetable.trains],
            "route": [timetable.routes.get(train, "") for train in timetable.trains],
            "origin": map(timetable.name, timetable.station[first]),
            "departs": map(timetable.clock, timetable.arrival[first]),
            "destination": map(timetable.name, timetable.station[last]),
            "arrives": map(timetable.clock, timetable.arrival[last]),
            "stops": last - first + 1,
            "vehicle": timetable.vehicle[first],
        }
    )
    return trains.iloc[np.argsort(timetable.arrival[first], kind="stable")].reset_index(drop=True)
