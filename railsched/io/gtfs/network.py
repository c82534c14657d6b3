"""Which of a GTFS feed's routes make one railway, and where they pass on different levels."""

from __future__ import annotations

from collections import defaultdict
from itertools import combinations, groupby, pairwise, product
from operator import itemgetter

import pandas as pd

from railsched.io.gtfs.stations import groups

#: A station, and two routes that never meet there.
Level = tuple[str, str, str]
#: The station and the platform of each stop of a trip.
Way = tuple[tuple[str, str], ...]


def railways(calls: pd.DataFrame, transfers: pd.DataFrame) -> tuple[pd.Series, list[Level]]:
    """Return the number of each route's railway, and the stations at which two routes never meet.

    Routes are one railway if two of their trips meet at two stations, since those run on one track
    between them, or if a vehicle goes on from one route to the other.

    Parameters
    ----------
    calls
        A row per stop, in order of travel: ``trip_id``, ``route_id``, ``block_id``, ``station`` and
        ``platform``, which is blank if the feed does not name it.
    transfers
        The ``from_trip_id`` and ``to_trip_id`` of trips that share a vehicle.
    """
    routes = pd.Index(calls["route_id"].unique())
    if len(routes) < 2:
        return pd.Series(0, routes), []
    route = dict(zip(calls["trip_id"], calls["route_id"], strict=True))
    stops = zip(calls["trip_id"], calls["station"], calls["platform"], strict=True)
    way = {trip: tuple(stop[1:] for stop in own) for trip, own in groupby(stops, itemgetter(0))}
    ways: dict[str, set[Way]] = defaultdict(set)
    for trip, own in way.items():
        ways[route[trip]].add(own)
    meets, levels = _meetings(ways)
    served = {name: {frozenset(dict(one)) for one in own} for name, own in ways.items()}
    joined = [
        (a, b)
        for (a, b), stations in meets.items()
        if len(stations) > 1
        and any(len(stations & one & two) > 1 for one, two in product(served[a], served[b]))
    ]
    ending, starting = defaultdict(set), defaultdict(set)
    for trip, block in dict(zip(calls["trip_id"], calls["block_id"], strict=True)).items():
        if block:
            ending[block, way[trip][-1][0]].add(route[trip])
            starting[block, way[trip][0][0]].add(route[trip])
    joined += [pair for place in ending for pair in product(ending[place], starting[place])]
    joined += [(route[a], route[b]) for a, b in transfers.to_numpy() if a in route and b in route]
    pairs = [(routes.get_loc(a), routes.get_loc(b)) for a, b in set(joined)]
    return pd.Series(groups(len(routes), pairs), routes), levels


def _meetings(ways: dict[str, set[Way]]) -> tuple[dict[tuple[str, str], set[str]], list[Level]]:
    """Return the stations at which each two routes meet, and those that they share but do not.

    They meet if they have a platform there in common, or a next station either way.
    """
    uses: dict[str, dict[str, set[tuple[str, str]]]] = defaultdict(lambda: defaultdict(set))
    for route, own in ways.items():
        for here, platform in {stop for way in own for stop in way}:
            uses[here][route].add(("at", platform))
        for (here, _), (there, _) in {leg for way in own for leg in pairwise(way)}:
            uses[here][route].add(("to", there))
            uses[there][route].add(("to", here))
    meets, levels = defaultdict(set), []
    for here, used in uses.items():
        for a, b in combinations(sorted(used), 2):
            if used[a] & used[b] or ("at", "") in used[a] | used[b]:
                meets[a, b].add(here)
            else:
                levels.append((here, a, b))
    return meets, levels
