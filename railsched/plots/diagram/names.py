"""Where to write the names of trains, so that none covers another."""

from __future__ import annotations

import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from railsched.plots.diagram.drawing import BUSY, Drawing
from railsched.plots.style import COLORS

_LONGEST = 12
# The orange of a late train's line is too pale for letters.
_COLORS = COLORS | {"late": "#9A6200"}
# Places along a line, from its middle outwards.
_ALONG = sorted(np.linspace(0.05, 0.95, 19).tolist(), key=lambda share: abs(share - 0.5))


class Name(NamedTuple):
    """A train's name, centred on a minute and a place."""

    x: float
    y: float
    text: str
    color: str


def place_names(
    drawing: Drawing,
    trains: list[int],
    ends: tuple[float, float],
    letter: tuple[float, float],
    busy: bool,
) -> Iterator[Name]:
    """Name each train before its start or, if that place is taken, somewhere on its line.

    `ends` are the first and last minute in view, and `letter` is the size of one in minutes and
    in places. Late trains choose first. A `busy` diagram names only delayed trains.
    """
    if busy:
        trains = [k for k in trains if drawing.moved(drawing.trips[k])]
        trains = [k for k in trains if drawing.given[k] or len(trains) <= BUSY]
    # A state of a QUBO may give an event no time, which is then marked at its earliest.
    times = np.where(np.isnan(drawing.actual), drawing.problem.earliest[:, None], drawing.actual)
    (start, end), (wide, high), texts = ends, letter, short_names(drawing, trains)
    taken: list[tuple[float, float, float]] = []
    for k in sorted(trains, key=lambda k: not drawing.given[k]):
        t, at = times[drawing.trips[k]].ravel(), drawing.y[drawing.trips[k]].repeat(2)
        half = (len(texts[k]) + 0.5) * wide / 2
        first, last = max(t[0], start + half), min(t[-1], end - half)
        back = high if at[-1] < at[0] else -high
        places = [(first, 0.85 * back), (first, 1.9 * back)] if t[0] >= start else []
        places += [(first + share * (last - first), 0) for share in _ALONG]
        for minute, offset in places:
            x = min(max(minute, start + half), end - half)
            y = (at[0] if offset else np.interp(x, t, at)) + offset
            if all(abs(x - a) >= half + room or abs(y - b) >= high for a, b, room in taken):
                taken.append((x, y, half))
                yield Name(x, y, texts[k], _COLORS[drawing.kinds[k]])
                break


def short_names(drawing: Drawing, trains: list[int]) -> dict[int, str]:
    """Return the trains' names, with long ids cut down to the part in which they differ."""
    names = list(map(drawing.table.label, drawing.table.trains))
    rivals = [names[k] for k in trains] if trains[1:] else names
    long = [name for name in rivals if len(name) > _LONGEST]
    prefix = os.path.commonprefix(long) if long[1:] else ""  # noqa: RUF071
    start = len(prefix.rstrip("0123456789"))
    stop = start + _LONGEST - 1

    def cut(name: str) -> str:
        return "…" * (start > 0) + name[start:stop] + "…" * (len(name) > stop)

    return {k: cut(names[k]) if len(names[k]) > _LONGEST else names[k] for k in trains}
