"""The passing times that the paper's authors measured on the line in January 2024."""

from __future__ import annotations

import numpy as np
import pandas as pd

from railsched.errors import InputError
from railsched.io.files import FilePath
from railsched.io.sources import pickles
from railsched.io.sources.archive import PASSING_TIMES, Archive

_FILE = r"outputs/(\d{8})_(700|1500)/hist_times\.pkl"
_PEAKS = {"700": "morning", "1500": "afternoon"}
_DIRECTIONS = {"N": ("north", "CS", "MR"), "S": ("south", "MR", "CS")}


def read_passing_times(source: FilePath | None = None) -> pd.DataFrame:
    """Read the measured minutes between Camden Station (CS) and Mount Royal (MR).

    The values are as recorded, with none left out. The source does not say whether they include
    the dwell. The paper compares them directly with the timetable's passing time, and so does
    this package.

    Parameters
    ----------
    source
        A zip or a clone of github.com/iitis/Baltimore-Light-RailLink-data, or a folder that holds
        one. By default, the folder in the variable ``RAILSCHED_DATA``.

    Returns
    -------
    pandas.DataFrame
        A row per run: ``date``, ``peak``, ``direction``, ``from``, ``to`` and ``minutes``.
    """
    archive = Archive(source, PASSING_TIMES)
    rows = []
    for match in archive.find(_FILE):
        try:
            date = pd.to_datetime(match[1], format="%d%m%Y")
            content = pickles.load(archive.read(match.string))
            for key, direction in _DIRECTIONS.items():
                minutes = pickles.array(content[key])
                if minutes.ndim != 1 or not (np.isfinite(minutes) & (minutes >= 0)).all():
                    raise ValueError(f"{key} is no list of minutes")
                rows += [(date, _PEAKS[match[2]], *direction, value) for value in minutes.tolist()]
        except (KeyError, IndexError, TypeError):
            raise InputError(f"{match.string}: it has no lists of minutes N and S") from None
        except ValueError as error:
            raise InputError(f"{match.string}: {error}") from None
    if not rows:
        raise InputError(f"{archive.path} has no passing times in outputs/*/hist_times.pkl")
    table = pd.DataFrame(rows, columns=["date", "peak", "direction", "from", "to", "minutes"])
    return table.sort_values(["date", "peak"], ascending=[True, False], ignore_index=True)
