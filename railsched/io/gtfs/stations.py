"""Which of a GTFS feed's stops make one station."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np
import pandas as pd

from railsched.io.gtfs.feed import Feed
from railsched.io.text import plain_name
from railsched.model.arrays import Ints, components

_SAME_STATION_METRES = 200
_EARTH_METRES = 6_371_000


def read_stops(feed: Feed) -> pd.DataFrame:
    """Return the rows of stops.txt, by ``stop_id``."""
    optional = ["stop_name", "parent_station", "stop_lat", "stop_lon"]
    stops = feed.table("stops.txt", ["stop_id"], optional).drop_duplicates("stop_id")
    return stops.assign(stop_name=stops["stop_name"].map(plain_name)).set_index("stop_id")


def find_stations(stops: pd.DataFrame, used: set[str]) -> pd.DataFrame:
    """Return for every stop its ``station``, the station's ``name``, and the ``stop`` to print.

    A station is a stop's parent. Stops without one that have one name and lie close together
    make a station too, which takes the id of the first of them that is `used`. The ``platform`` is
    the stop's own id, or blank for a parent.
    """
    stops = stops.reindex([*stops.index, *used.difference(stops.index)], fill_value="")
    stops = stops.sort_index().sort_index(key=lambda ids: ~ids.isin(used), kind="stable")
    parent, name = stops["parent_station"], stops["stop_name"]
    stop = parent.where(parent != "", stops.index)
    alone = stops[(parent == "") & (name != "") & ~stops.index.isin(parent)]
    folded = alone["stop_name"].str.casefold()
    alone = alone[folded.isin(folded[folded.index.isin(used)])]
    station = _neighbours(alone).reindex(stops.index).fillna(stop)
    own_name = station.map(name).fillna("")
    places = pd.DataFrame({"station": station, "name": own_name.where(own_name != "", name)})
    return places.assign(stop=stop, platform=stops.index.where(~stops.index.isin(parent), ""))


def _neighbours(stops: pd.DataFrame) -> pd.Series:
    """Return for each stop with a position the first of its namesakes nearby."""
    degrees = stops[["stop_lat", "stop_lon"]].apply(pd.to_numeric, errors="coerce").astype(float)
    # Feeds put stops of unknown position at 0, 0.
    degrees = degrees[np.isfinite(degrees).all(axis=1) & (degrees != 0).any(axis=1)]
    lat, lon = np.radians(degrees.to_numpy()).T
    names = stops["stop_name"][degrees.index].str.casefold()
    points = np.column_stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)])
    reach = _SAME_STATION_METRES / _EARTH_METRES
    close = [
        (k, other)
        for alike in names.groupby(names).indices.values()
        for k in alike[1:]
        for other in alike[np.linalg.norm(points[alike] - points[k], axis=1) <= reach]
    ]
    return pd.Series(degrees.index[groups(len(points), close)], degrees.index)


def groups(count: int, pairs: Iterable[tuple[int, int]]) -> Ints:
    """Return for each of `count` things the first of those that the `pairs` connect it with."""
    part = components(count, *np.array(list(pairs), np.int64).reshape(-1, 2).T)
    return np.asarray(np.unique(part, return_index=True)[1][part])
