"""What one GTFS Realtime trip update says of a train's stops.

A train's `stops` are rows of `Runs.stops`, and what is `found` is the update of each, by position.
"""

from __future__ import annotations

from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from railsched.io.gtfs.stop_times import second
from railsched.model.arrays import Floats, Ints

MOST_EARLY, MOST_LATE = 30, 360
DAY = 86_400
#: What is known of a stop without an update. Delays are in seconds, and `made` is a POSIX time.
BLANK: dict[str, Any] = {"late_arrival": np.nan, "late_departure": np.nan, "basis": "unknown"}
BLANK |= {"skipped": False, "cancelled": False, "made": 0}
_EVENTS = ["arrival", "departure"]
# A stop of more seconds than this can absorb delay.
_DWELL = 60


def moment(stop: Any) -> int:
    """Return the POSIX time at which a train is said to reach or else to leave a stop, or 0."""
    return _time(stop.arrival) or _time(stop.departure)


def apart(start: int, planned: Any) -> Any:
    """Return the seconds from a planned start to a given one, which may say 00:30 for 24:30."""
    return (start - planned + DAY // 2) % DAY - DAY // 2


def _time(event: Any) -> int:
    return int(event.time or (event.scheduled_time and event.scheduled_time + event.delay))


def _has(event: Any) -> bool:
    # The bindings read a field that is not set as 0, and some servers write a time of 0 for none.
    return bool(event.time or event.HasField("delay"))


def _planned(stops: pd.DataFrame) -> Floats:
    return np.asarray(stops[_EVENTS].to_numpy(float) + stops["zero"].iloc[0])


def match_stops(update: Any, stops: pd.DataFrame, stations: pd.Series, now: int) -> dict[int, Any]:
    """Return the updates of single stops that fit the train, given the station of each stop id."""
    sequence, station = stops["sequence"].to_numpy(), stops["station"].to_numpy()
    skips = [stop for stop in update.stop_time_update if stop.schedule_relationship == stop.SKIPPED]
    options: list[tuple[Any, Ints]] = []
    for stop in update.stop_time_update:
        numbered = (sequence == stop.stop_sequence) & stop.HasField("stop_sequence")
        named = station == stations.get(stop.stop_id)
        # A platform may be new to the feed, be assigned, or stand in for one that is skipped.
        moved = stop.stop_id not in stations or stop.stop_time_properties.assigned_stop_id
        moved = moved or (
            not named.any() and stop.stop_sequence in [s.stop_sequence for s in skips]
        )
        visits = np.flatnonzero(numbered if (numbered & (named | bool(moved))).any() else named)
        if len(visits) > 1 and _has(stop.departure) and not _has(stop.arrival):
            visits = visits[visits < len(stops) - 1]
        options += [(stop, visits)] * bool(len(visits))
    if not options:
        return {}
    planned, first = _planned(stops)[:, 0], options[0][0]
    time = moment(first) or now - (first.arrival.delay or first.departure.delay)
    # On a loop, the visits are those that keep the updates in order, and then the nearest in time.
    ways = [_onward(options, int(visit), planned) for visit in options[0][1]]
    way = min(ways, key=lambda way: ((np.diff(way) <= 0).sum(), abs(planned[way[0]] - time)))
    calls = zip(way, (stop for stop, _ in options), strict=True)
    return dict(sorted(calls, key=lambda call: call[1] not in skips))


def _onward(options: list[tuple[Any, Ints]], first: int, planned: Floats) -> list[int]:
    """From a `first` visit on, take each stop's next, or the one that changes the delay least."""
    way, late = [first], 0.0
    for (before, _), (stop, visits) in pairwise(options):
        late = moment(before) - planned[way[-1]] if moment(before) else late
        visits = visits[visits > way[-1]] if visits[-1] > way[-1] else visits
        nearest = np.argmin(abs(planned[visits] + late - moment(stop))) if moment(stop) else 0
        way.append(int(visits[nearest]))
    return way


def own_way(
    update: Any, stops: pd.DataFrame, found: dict[int, Any], places: pd.DataFrame, now: int
) -> tuple[pd.DataFrame, dict[int, Any]]:
    """Return the stops of a trip that makes just the calls of its update, and what is found there.

    Those that were `found` among its `stops` keep their planned times, and the others are about
    as late as their neighbours, unless the update says how late. With none, its times are its plan.
    """
    old = {id(stop): k for k, stop in found.items()}
    calls = [
        stop
        for stop in update.stop_time_update
        if stop.schedule_relationship != stop.SKIPPED and abs(moment(stop) - now) < DAY
        if id(stop) in old or stop.stop_id in places.index
    ]
    if not calls:
        return stops[:0], {}
    times = np.array([(moment(stop), _time(stop.departure) or moment(stop)) for stop in calls])
    late, planned, ids = np.full(times.shape, np.nan), _planned(stops), []
    for k, stop in enumerate(calls):
        ids.append(stops["stop_id"].iloc[old[id(stop)]] if id(stop) in old else stop.stop_id)
        for j, event in enumerate((stop.arrival, stop.departure)):
            if _time(event) and id(stop) in old:
                late[k, j] = times[k, j] - planned[old[id(stop)], j]
            elif event.scheduled_time:
                late[k, j] = times[k, j] - event.scheduled_time
            elif event.time and event.HasField("delay"):
                late[k, j] = event.delay
    known = ~np.isnan(late)
    late[~known] = np.interp(times[~known], times[known], late[known]) if known.any() else 0
    due = np.maximum.accumulate((times - late).ravel()).reshape(-1, 2) - stops["zero"].iloc[0]
    marks = dict.fromkeys(["wrapped", "guessed", "mended", "passing"], False)
    rows = stops.iloc[[0] * len(calls)].assign(**marks)
    rows[places.columns] = places.loc[ids].to_numpy()
    rows[_EVENTS], rows["stop_id"] = due.round().astype(np.int64), ids
    rows["sequence"] = [stop.stop_sequence or k for k, stop in enumerate(calls, 1)]
    # A snapshot leaves out the stops that are past, and a trip that has not left starts further on.
    first = old.get(id(calls[0]), 0)
    past = stops[: first if planned[0, 1] + late[0, 0] < now else 0]
    return pd.concat([past, rows]), dict(enumerate(calls, len(past)))


def carry(update: Any, found: dict[int, Any], stops: pd.DataFrame, now: int) -> pd.DataFrame:
    """Return the `stops` with the columns of `BLANK`, as the update fills them."""
    # The delays of a run for which the feed gives only an interval count from its own start.
    start = second(update.trip.start_time) if stops["nominal"].iloc[0] else None
    offset = 0 if start is None else apart(start, stops["departure"].iloc[0])
    planned = _planned(stops)
    given = {k: _delays(stop, planned[k], offset) for k, stop in found.items()}
    first = min((k for k in given if given[k]), default=None)
    carried, basis = np.nan, "unknown"
    # The trip's own delay serves the stops ahead of the train, up to the first with a forecast.
    ahead = first is None or (update.delay and planned[first, 0] + given[first][0][0] >= now)
    if update.HasField("delay") and ahead:
        carried, basis = update.delay + offset, "trip.delay"
    rows = []
    for k, (due, leaves) in enumerate(planned):
        stop = found.get(k)
        skipped = stop is not None and stop.schedule_relationship == stop.SKIPPED
        if stop is not None and stop.schedule_relationship == stop.NO_DATA:
            carried, basis = np.nan, "unknown"
        arrival, source = carried, basis
        if delays := given.get(k):
            (arrival, source), (carried, _), basis = delays[0], delays[-1], "propagated"
        elif basis == "trip.delay" and leaves + carried < now and k < len(stops) - 1:
            rows.append((np.nan, np.nan, "unknown", skipped))
            continue
        departure = carried
        if not (delays and _has(found[k].departure)):
            if k == 0 and delays:
                # A vehicle that is early at its first platform has not left early.
                arrival = departure = carried = max(carried - max(leaves - due - _DWELL, 0), 0)
            elif k and leaves - due > _DWELL:
                departure, carried = np.nan, np.maximum(carried - (leaves - due - _DWELL), 0)
        rows.append((arrival, departure, source, skipped))
    said = dict(zip(BLANK, zip(*rows, strict=True), strict=False))
    return stops.assign(**said, cancelled=False, made=update.timestamp or now)


def _delays(stop: Any, planned: Floats, offset: int) -> list[tuple[float, str]]:
    """Return the delay and its basis for the arrival, the departure or both, if given."""
    if stop.schedule_relationship in (stop.SKIPPED, stop.NO_DATA):
        return []
    return [
        (event.time - time, f"{name}.time")
        if event.time
        else (event.delay + offset, f"{name}.delay")
        for name, event, time in zip(_EVENTS, (stop.arrival, stop.departure), planned, strict=True)
        if _has(event)
    ]
