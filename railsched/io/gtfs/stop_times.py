"""When a GTFS feed's trips reach their stops: blank times filled in, frequencies expanded."""

from __future__ import annotations

import re
from difflib import get_close_matches
from typing import Any

import numpy as np
import pandas as pd

from railsched.errors import InputError, listing
from railsched.io.gtfs.feed import Feed
from railsched.io.limits import check_events
from railsched.io.tables.stops import LONGEST_NIGHT_RUN
from railsched.model.arrays import ranges
from railsched.model.timetable import clock

_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?", re.ASCII)
_FILE = "stop_times.txt"
_PERIODS = "frequencies.txt"
_TIMES = ["arrival_time", "departure_time"]
_FLEX = ["location_id", "location_group_id", "start_pickup_drop_off_window"]
_A_TIME = "a time, HH:MM:SS"
_DAY = 86_400


def read_calls(feed: Feed, trips: set[str], known: set[str]) -> pd.DataFrame:
    """Return the rows of stop_times.txt for these `trips`, and for any that are not `known`.

    They are in order of travel, with ``sequence`` as a number.
    """
    optional = [*_TIMES, "shape_dist_traveled", "pickup_type", "drop_off_type", *_FLEX]
    required, others = ["trip_id", "stop_id", "stop_sequence"], known - trips
    rows = feed.table(_FILE, required, optional, only=lambda trip: trip not in others)
    rows = rows.assign(sequence=_whole(rows["stop_sequence"], 0))
    return rows.sort_values(["trip_id", "sequence"])


def check_strays(feed: Feed, strays: pd.DataFrame, rows: pd.DataFrame) -> None:
    """Refuse a stop that a mistyped trip_id takes from `rows`, and note other unknown trips.

    Such a stop is its trip's only one, and a trip beside it or of a like id lacks its number.
    """
    if strays.empty:
        return
    numbers = rows.groupby("trip_id")["sequence"].agg(set).to_dict()
    lone = strays.drop_duplicates("trip_id", keep=False).head(20)
    for row, trip, number in lone[["trip_id", "sequence"]].itertuples():
        beside = rows["trip_id"].reindex([row - 1, row + 1]).dropna()
        for meant in [*beside, *get_close_matches(trip, map(str, numbers), 3, 0.8)]:
            if number not in numbers[meant]:
                raise feed.error(_FILE, row, f"trips.txt has no trip {trip!r}; is {meant} meant?")
    near = strays["trip_id"][strays["stop_id"].isin(rows["stop_id"])]
    if len(near):
        feed.note(
            f"Stops of trips that trips.txt lacks were left out: {listing(near.unique(), 5)} "
            f"({_FILE}, row {near.index[0]})."
        )


def read_stop_times(feed: Feed, rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the stops of the sound trips in some of `read_calls`, and a row per faulty trip.

    A stop has ``trip_id``, ``sequence``, ``stop_id``, ``arrival`` and ``departure`` in seconds, and
    the marks ``wrapped``, ``guessed``, ``mended`` and ``passing``. A faulty trip has a ``message``,
    and its ``first`` and ``last`` legible time.
    """
    if (flex := (rows[_FLEX] != "").any(axis=1)).any():
        feed.note(
            "Stops on demand (GTFS-Flex) have no fixed time or place, and were skipped in trip "
            f"{listing(rows['trip_id'][flex].unique(), 5)}."
        )
    rows = rows[~flex].copy()
    trip = rows["trip_id"]
    arrival, departure = (seconds(rows[column]) for column in _TIMES)
    rows["arrival"], rows["departure"] = arrival.fillna(departure), departure.fillna(arrival)
    span = rows.groupby("trip_id")["arrival"].agg(first="min", last="max")
    checks = [
        ("stop_id", rows["stop_id"] == "", "given"),
        ("stop_sequence", rows["sequence"].isna(), "a whole number from 0 up"),
        ("stop_sequence", rows.duplicated(["trip_id", "sequence"]), "unique within a trip"),
        (_TIMES[0], arrival.isna() & (rows[_TIMES[0]] != ""), _A_TIME),
        (_TIMES[1], departure.isna() & (rows[_TIMES[1]] != ""), _A_TIME),
    ]
    found = [feed.faults(_FILE, rows[column][bad], form) for column, bad, form in checks]
    faults = [fault for errors in (*found, _pass_midnight(feed, rows)) for fault in errors.items()]
    at_end = ~trip.duplicated() | ~trip.duplicated(keep="last")
    for row, name in trip[at_end & rows["arrival"].isna()].items():
        cause = f"trip {name} needs a time at its first and last stop"
        faults.append((row, feed.error(_FILE, row, cause)))
    # Each trip keeps its first fault.
    messages = pd.Series({trip[row]: str(error) for row, error in reversed(faults)}, dtype=object)

    rows = rows[~trip.isin(messages.index)].copy()
    rows["guessed"] = rows["arrival"].isna()
    if rows["guessed"].any():
        _interpolate(rows)
    onward = rows.groupby("trip_id")["arrival"].shift(-1)
    possible = rows["departure"].clip(rows["arrival"], onward)
    rows["mended"] = ((possible - rows["departure"]).abs() >= 60) & onward.notna()
    rows["mended"] &= rows["trip_id"].duplicated() | (possible < rows["departure"])
    rows["departure"] = possible
    rows["passing"] = (rows["pickup_type"] == "1") & (rows["drop_off_type"] == "1")
    whole = dict.fromkeys(["sequence", "arrival", "departure"], np.int64)
    stops = rows[["trip_id", "stop_id", *whole, "wrapped", "guessed", "mended", "passing"]].astype(
        whole
    )
    return stops, span.reindex(messages.index).assign(message=messages)[::-1]


def seconds(texts: pd.Series) -> pd.Series:
    """Return the seconds of times written as HH:MM:SS, and NaN for any other text."""
    return texts.map({text: second(text) for text in texts.unique()}).astype(float)


def second(text: str) -> int | None:
    """Return the seconds of one time written as HH:MM:SS, if it is one."""
    match = _TIME.fullmatch(text)
    return int(match[1]) * 3600 + int(match[2]) * 60 + int(match[3] or 0) if match else None


def _whole(texts: pd.Series, least: int) -> pd.Series:
    numbers = pd.to_numeric(texts, errors="coerce").astype(float)
    return numbers.where((numbers % 1 == 0) & numbers.between(least, 1e15))


def _pass_midnight(feed: Feed, rows: pd.DataFrame) -> dict[Any, InputError]:
    """Count on past 24:00 where a feed starts again at 00:00, and return other steps back."""
    night = LONGEST_NIGHT_RUN * 60
    rows["departure"] += (rows["departure"] + _DAY - rows["arrival"]).between(0, night) * _DAY
    timed = rows[rows["arrival"].notna()]
    before = timed.groupby("trip_id")[["stop_id", "arrival"]].shift()
    step = timed["arrival"] - before["arrival"]
    wraps = (step + _DAY).between(0, night)
    back = timed.join(before.add_suffix("_before"))[(step < 0) & ~wraps]
    faults = {
        row: feed.error(
            _FILE,
            row,
            f"trip {stop.trip_id} reaches {stop.stop_id} at {clock(stop.arrival // 60)}, "
            f"before it reaches {stop.stop_id_before} at {clock(stop.arrival_before // 60)}",
        )
        for row, stop in back.drop_duplicates("trip_id").iterrows()
    }
    days = wraps.groupby(timed["trip_id"]).cumsum()
    rows["arrival"] += days * _DAY
    rows["departure"] += days * _DAY
    rows["wrapped"] = days.reindex(rows.index) > 0
    return faults


def _interpolate(rows: pd.DataFrame) -> None:
    """Spread blank times between the timed stops: by distance where known, else evenly."""
    blank, trip = rows["arrival"].isna(), rows["trip_id"]

    def around(values: pd.Series) -> tuple[pd.Series, pd.Series]:
        known = values.mask(blank).groupby(trip)
        return known.ffill(), known.bfill()

    left = around(rows[["arrival", "departure"]].max(axis=1))[0]
    right = around(rows["arrival"])[1]
    count = pd.Series(np.arange(len(rows), dtype=float), rows.index)
    distance = pd.to_numeric(rows["shape_dist_traveled"], errors="coerce").astype(float)
    # Distances serve a stretch only if they grow at each step from one timed stop to the next.
    stretch = (~blank).cumsum().shift(fill_value=0)
    grows = (distance.diff() > 0) & np.isfinite(distance)
    shares = []
    for along in (distance, count):
        start, end = around(along)
        shares.append((along - start) / (end - start))
    share = shares[0].where(grows.groupby(stretch).transform("all"), shares[1])
    filled = (np.minimum(left, right) + share * (right - left).clip(lower=0)).round()
    for column in ("arrival", "departure"):
        rows[column] = rows[column].fillna(filled)


def read_periods(feed: Feed, trips: set[str]) -> pd.DataFrame:
    """Return the rows of frequencies.txt, with ``start``, ``end`` and ``every`` in seconds."""
    columns = ["trip_id", "start_time", "end_time", "headway_secs"]
    periods = feed.table(_PERIODS, columns, ["exact_times"], only=trips.__contains__)
    start, end = seconds(periods["start_time"]), seconds(periods["end_time"])
    every = _whole(periods["headway_secs"], 1)
    feed.require(_PERIODS, periods["start_time"], start.notna(), _A_TIME)
    feed.require(_PERIODS, periods["end_time"], end.notna(), _A_TIME)
    feed.require(_PERIODS, periods["end_time"], end >= start, "after start_time")
    feed.require(_PERIODS, periods["headway_secs"], every.notna(), "a whole number from 1 up")
    return periods.join(pd.DataFrame({"start": start, "end": end, "every": every}, dtype=np.int64))


def expand_frequencies(feed: Feed, stops: pd.DataFrame, periods: pd.DataFrame) -> pd.DataFrame:
    """Add the column ``train``: the trip's id, or ``id@HH:MM`` for each run of a repeated trip.

    The column ``nominal`` marks the runs of which the feed gives only the interval.
    """
    periods = periods[periods["trip_id"].isin(stops["trip_id"])]
    single = stops[~stops["trip_id"].isin(periods["trip_id"])]
    single = single.assign(train=single["trip_id"], nominal=False)
    if periods.empty:
        return single
    start, end, every = periods["start"], periods["end"], periods["every"]
    # A run starts every so often from the start time, up to but not at the end time.
    runs = (-((start - end) // every)).clip(lower=1).to_numpy()
    trips = stops["trip_id"].to_numpy()
    first, after = (np.searchsorted(trips, periods["trip_id"], side) for side in ("left", "right"))
    check_events(f"{feed.path}, {_PERIODS}", len(single) + int((runs * (after - first)).sum()))

    period, k = ranges(np.zeros_like(runs), runs)
    leaves = start.to_numpy()[period] + k * every.to_numpy()[period]
    ids = pd.Series(
        f"{trip}@{clock(at // 60)}" + (f":{at % 60:02d}" if at % 60 else "")
        for trip, at in zip(trips[first[period]], leaves.tolist(), strict=True)
    )
    if (clash := ids.duplicated() | ids.isin(single["train"])).any():
        run = int(np.argmax(clash))
        raise feed.error(_PERIODS, periods.index[period[run]], f"train {ids[run]} would run twice")
    run_of, row = ranges(first[period], after[period])
    shift = leaves - stops["departure"].to_numpy()[first[period]]
    repeated = stops.iloc[row].assign(train=ids.to_numpy()[run_of])
    repeated["arrival"] += shift[run_of]
    repeated["departure"] += shift[run_of]
    repeated["nominal"] = (periods["exact_times"] != "1").to_numpy()[period][run_of]
    return pd.concat([single, repeated])
