"""The words that people put above a column."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence

#: For each column, the keys of the headings that stand for it, best first.
Headings = Mapping[str, Sequence[str]]


def heading_key(text: str) -> str:
    """Reduce a heading to its letters and digits, less any remark in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", text[:200].casefold())


def _keys(words: str, before: str = "", after: str = "") -> tuple[str, ...]:
    """Return each word alone, and with any of the words that may come before and after it."""
    starts, ends = ["", *before.split()], ["", *after.split()]
    return tuple(start + word + end for start in starts for word in words.split() for end in ends)


_PLANNED = "planned plan scheduled sched timetabled booked public"
_ID = "id no number nr"
_ARRIVES = "arrival arrivals arrives arrive arr ar an ankunft"
_DEPARTS = "departure departures departs depart dep dp ab abfahrt leaves lv"
_UNITS = "minutes min mins seconds sec secs hours ms"
_IN_UNITS = f"{_UNITS} s h inminutes inseconds"

#: The words that label a grid's arrivals, and its departures.
KINDS = _ARRIVES, _DEPARTS
TRAIN = _keys("train trip", after=_ID)
STATION = _keys("station stop location place", after="id code name")
VEHICLE = _keys("vehicle block", after=_ID)
ARRIVAL = _keys(f"{_ARRIVES} sta", _PLANNED, f"time {_PLANNED}")
ARRIVAL += _keys(f"{_PLANNED} time", after="time")
DEPARTURE = _keys(f"{_DEPARTS} std", _PLANNED, f"time {_PLANNED}")
DELAY = ("minutes", *_keys("delay late", "minutes seconds", _IN_UNITS), *_UNITS.split())
PASSING = ("minutes", *_keys("passingtime", after=_IN_UNITS), *_UNITS.split())
