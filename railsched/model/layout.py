"""Where the stations lie along the line, as far as the timetable tells."""

from __future__ import annotations

from collections import Counter

import numpy as np

from railsched.model.timetable import Timetable


def lay_out(timetable: Timetable) -> tuple[dict[str, float], set[str]]:
    """Return the stations in order, each at its running minutes, and those that lie on branches.

    The route with the most stations sets the scale. Stations of other routes go between the
    ones that are already placed, or beyond them. A branch lies beside its junction, as in a
    printed timetable, and the main line makes room for it.
    """
    runs = np.maximum(timetable.arrival - np.roll(timetable.departure, 1), 0.5)
    cuts = timetable.starts[1:-1]
    routes = list(map(tuple, np.split(timetable.station, cuts)))
    count, steps = Counter(routes), dict(zip(routes, np.split(runs, cuts), strict=True))
    placed: dict[str, float] = {}
    branches: set[str] = set()
    for route in sorted(steps, key=lambda r: (-len(set(r)), -count[r])):
        along: dict[str, float] = {}
        for station, distance in zip(route, np.cumsum(steps[route]), strict=True):
            along.setdefault(station, float(distance - steps[route][0]))
        branches.update(_place(along, placed))
    start = min(placed.values())
    return {s: placed[s] - start for s in sorted(placed, key=placed.__getitem__)}, branches


def _place(along: dict[str, float], placed: dict[str, float]) -> list[str]:
    """Add a route's new stations to those `placed`, and return the ones on a branch."""
    known = [station for station in along if station in placed]
    if not known:
        start = max(placed.values(), default=0) + 3
        placed.update({station: start + distance for station, distance in along.items()})
        return []
    first, last = known[0], known[-1]
    if len(known) > 1:
        forward = placed[last] > placed[first]
    else:
        middle = (min(placed.values()) + max(placed.values())) / 2
        forward = (placed[first] > middle) == (first == next(iter(along)))
    xs, ys = [along[s] for s in known], [placed[s] for s in known]
    for station, distance in along.items():
        if xs[0] < distance < xs[-1] and station not in placed:
            placed[station] = float(np.interp(distance, xs, ys))
    before = {s: xs[0] - distance for s, distance in along.items() if distance < xs[0]}
    after = {s: distance - xs[-1] for s, distance in along.items() if distance > xs[-1]}
    sign = 1 if forward else -1
    return _extend(placed, first, before, -sign) + _extend(placed, last, after, sign)


def _extend(placed: dict[str, float], end: str, new: dict[str, float], sign: int) -> list[str]:
    """Place stations at their distances beyond `end`, and return them if they are a branch."""
    if not new:
        return []
    beyond = {s: gap for s, at in placed.items() if (gap := sign * (at - placed[end])) > 0}
    farthest = max(beyond.values(), default=0)
    # So long a first leg, past so many stations, is an express to the far end of the same line.
    if not beyond or (len(beyond) > 2 and min(new.values()) > farthest / 2):
        skip = max(farthest + 1 - min(new.values()), 0) if beyond else 0
        placed.update({s: placed[end] + sign * (skip + distance) for s, distance in new.items()})
        return []
    nearest = min(beyond.values())
    room = max(max(new.values()) + min(nearest, *new.values()) - nearest, 0)
    placed.update({s: placed[s] + sign * room for s in beyond})
    placed.update({s: placed[end] + sign * distance for s, distance in new.items()})
    return list(new)
