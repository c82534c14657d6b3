"""Whole lines, generated from a few facts about them."""

from __future__ import annotations

import itertools
from collections import defaultdict

import pandas as pd

from railsched.checks import whole_number
from railsched.errors import InputError
from railsched.model.timetable import MAX_EVENTS, Timetable, clock

# Station, name and minutes from Camden Station, south to north. The minutes are the northbound
# ones of the operator's 2023 timetable; those of Penn Station are the paper's.
_AIRPORT = (("BW", "BWI Airport", -26), ("BD", "BWI Business District", -23))
_GLEN_BURNIE = (("GB", "Glen Burnie", -23), ("FD", "Ferndale", -21))
_SOUTH = (
    ("LI", "Linthicum", -18),
    ("NL", "North Linthicum", -15),
    ("NR", "Nursery Road", -13),
    ("BH", "Baltimore Highlands", -11),
    ("PA", "Patapsco", -9),
    ("CH", "Cherry Hill", -7),
    ("WP", "Westport", -5),
    ("HS", "Hamburg Street", -2),
)
_CENTRE = (
    ("CS", "Camden Station", 0),
    ("CC", "Convention Center", 2),
    ("BA", "Baltimore Arena", 5),
    ("LM", "Lexington Market", 7),
    ("MV", "Mount Vernon", 10),
    ("CU", "Cultural Center", 13),
    ("MR", "Mount Royal", 15),
)
_PENN = (("PS", "Penn Station", 18),)
_NORTH = (
    ("NA", "North Avenue", 17),
    ("WB", "Woodberry", 21),
    ("CL", "Cold Spring Lane", 23),
    ("MW", "Mount Washington", 27),
    ("FR", "Falls Road", 28),
    ("LU", "Lutherville", 35),
    ("TI", "Timonium", 37),
    ("FG", "Fairgrounds", 39),
    ("WR", "Warren Road", 44),
    ("GR", "Gilroy Road", 47),
    ("MC", "McCormick Road", 49),
    ("PR", "Pepper Road", 52),
    ("HV", "Hunt Valley", 54),
)
_FIRST, _LAST = 5 * 60 + 20, 24 * 60
_PEAKS = (range(5 * 60, 9 * 60), range(15 * 60, 18 * 60))
_SHUTTLE_INTERVAL = 30
_SINGLE_TRACK, _SHORT_END, _MEET = ("GR", "HV"), "FG", 3

Route = tuple[tuple[str, str, int], ...]
Trip = list[tuple[str, int]]


def light_raillink(
    *,
    peak: int = 10,
    off_peak: int = 15,
    layover: int = 6,
    penn: bool = True,
    days: int = 1,
    single_track: bool = False,
) -> Timetable:
    """Generate a weekday on Baltimore's Light RailLink: the real line with a regular service.

    Trains run between Hunt Valley and, in turn, BWI Airport and Glen Burnie. Each is named for
    its direction and its time at Camden Station: ``"N0800"`` passes it northbound at 08:00.

    Parameters
    ----------
    peak, off_peak
        Minutes between trains on the trunk. The peaks are before 09:00 and from 15:00 to 18:00.
    layover
        The fewest minutes that the timetable gives a vehicle between two trips.
    penn
        Whether a shuttle (``"PN..."``, ``"PS..."``) runs between Camden Station and Penn Station
        about every half hour, as in the paper.
    days
        How many such days follow each other; hours count on past 24.
    single_track
        Whether the line has its real single track, from Gilroy Road to Hunt Valley, which a
        `Problem` then obeys. Southbound trains run three minutes later, so that they clear it just
        as the next northbound one is due. Trains for which it has no room turn at Fairgrounds.
    """
    peak = whole_number(peak, "the peak interval", 2, 120)
    off_peak = whole_number(off_peak, "the off-peak interval", 2, 120)
    days = whole_number(days, "the number of days", 1, 20)
    slots = [_FIRST]
    while slots[-1] < _LAST:
        slots.append(
            slots[-1] + (peak if any(slots[-1] in hours for hours in _PEAKS) else off_peak)
        )
    trunk, branches = _SOUTH + _CENTRE + _NORTH, itertools.cycle([_AIRPORT, _GLEN_BURNIE])
    runs: list[tuple[str, int, Route]] = [("", at, next(branches) + trunk) for at in slots]
    if penn:
        midway = [(a + b) // 2 for a, b in itertools.pairwise(slots)]
        by_half_hour = {(at - _FIRST) // _SHUTTLE_INTERVAL: at for at in reversed(midway)}
        runs += [("P", at, _CENTRE + _PENN) for at in sorted(by_half_hour.values())]
    trips = {}
    for day, (kind, at, route) in itertools.product(range(days), runs):
        at += 24 * 60 * day
        name = clock(at).replace(":", "")
        trips[f"{kind}N{name}"] = [(station, at + minutes) for station, _, minutes in route]
        at += _MEET * single_track
        name = clock(at).replace(":", "")
        trips[f"{kind}S{name}"] = [(station, at - minutes) for station, _, minutes in route[::-1]]
    if single_track:
        trips = _turned_short(trips)
    names = {station: name for station, name, _ in _AIRPORT + _GLEN_BURNIE + trunk + _PENN}
    note = "the timetable is generated from the line's running minutes and is not the published one"
    stops, sections = _with_vehicles(trips, layover), [_SINGLE_TRACK] * single_track
    return Timetable(stops, names=names, notes=[note], single_track=sections)


def _turned_short(trips: dict[str, Trip]) -> dict[str, Trip]:
    """Send trains up the single track as often as it allows, and fit those coming down between."""
    near, far = _SINGLE_TRACK
    spans = {name: dict(trip) for name, trip in trips.items() if far in dict(trip)}
    runs = sorted((min(at[near], at[far]), at[far] - at[near], name) for name, at in spans.items())
    ups, through = [-(10**6)], set()
    for enters, minutes, name in runs:
        if minutes > 0 and enters - ups[-1] >= 2 * minutes:
            ups.append(enters)
            through.add(name)
    for enters, minutes, name in runs:
        if minutes < 0 and all(abs(enters - up) >= -minutes for up in ups):
            through.add(name)
    beyond = {station for station, _, _ in _NORTH[[s[0] for s in _NORTH].index(_SHORT_END) + 1 :]}
    return {
        name: [stop for stop in trip if name in through or stop[0] not in beyond]
        for name, trip in trips.items()
    }


def metro(
    trains: int = 150, stations: int = 13, *, interval: int = 3, running: int = 3, layover: int = 6
) -> Timetable:
    """Generate a metro line on which trains leave both ends at a fixed interval from 07:00.

    Trains ``"u0"``, ``"u1"``, ... run up from station ``"S01"``, and ``"d0"``, ``"d1"``, ... down.

    Parameters
    ----------
    trains, stations
        The trips in both directions together, and the stops of each.
    interval, running
        Minutes between trains, and from one station to the next.
    layover
        The fewest minutes that the timetable gives a vehicle between two trips.
    """
    trains = whole_number(trains, "the number of trains", 1)
    stations = whole_number(stations, "the number of stations", 2)
    interval = whole_number(interval, "the interval", 1, 1440)
    running = whole_number(running, "the running time", 1, 1440)
    if trains * stations > MAX_EVENTS:
        raise InputError(f"that line has {trains * stations:,} stops; the limit is {MAX_EVENTS:,}")
    up = [f"S{k + 1:02d}" for k in range(stations)]
    trips = {
        f"{way}{n}": [(stop, 7 * 60 + n * interval + k * running) for k, stop in enumerate(route)]
        for way, route, count in (("u", up, (trains + 1) // 2), ("d", up[::-1], trains // 2))
        for n in range(count)
    }
    return Timetable(_with_vehicles(trips, layover))


def _with_vehicles(trips: dict[str, Trip], layover: int) -> pd.DataFrame:
    """Give each trip the vehicle that was last to be ready at its first station, or a new one."""
    layover = whole_number(layover, "the layover", 0, 1440)
    waiting: dict[str, list[tuple[int, str]]] = defaultdict(list)
    fleet, vehicles = itertools.count(1), {}
    for train in sorted(trips, key=lambda name: trips[name][0][1]):
        (origin, leaves), (terminus, arrives) = trips[train][0], trips[train][-1]
        ready = [entry for entry in waiting[origin] if entry[0] <= leaves]
        if ready:
            waiting[origin].remove(max(ready))
        vehicles[train] = max(ready)[1] if ready else f"V{next(fleet):02d}"
        waiting[terminus].append((arrives + layover, vehicles[train]))
    rows = [(train, *stop, vehicles[train]) for train, trip in trips.items() for stop in trip]
    return pd.DataFrame(rows, columns=["train", "station", "arrival", "vehicle"])
