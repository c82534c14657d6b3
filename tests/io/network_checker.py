"""A check of a written plan against every rail route of a GTFS feed.

It reads the feed itself and uses nothing of the package, so that the two cannot share a mistake.
"""

import csv
import datetime as dt
import io
import math
import zipfile
from collections import defaultdict, namedtuple
from itertools import combinations, pairwise

DWELL, PREPARATION = 1, 3
ARRIVE, LEAVE = 0, 1
Stop = namedtuple("Stop", "station platform planned")
Train = namedtuple("Train", "route block stops")


def seconds(text):
    hours, minutes, *rest = map(int, text.split(":"))
    return 3600 * hours + 60 * minutes + sum(rest)


class Network:
    """The rail trips of one day, with the vehicles and the levels that the rules give them."""

    def __init__(self, path, date):
        self._path = path
        self.trains = dict(self._trains(dt.date.fromisoformat(date)))
        self._ways = {tuple(s.station for s in t.stops) for t in self.trains.values()}
        self._uses = defaultdict(set)
        for train in self.trains.values():
            for here, there in pairwise(train.stops):
                self._uses[train.route, here.station] |= {here.platform, ("to", there.station)}
                self._uses[train.route, there.station] |= {there.platform, ("to", here.station)}
        self.named = self._named_links()
        linked = {train for link in self.named for train in link}
        self.links = self.named + self.guess(
            [name for name, train in self.trains.items() if not train.block and name not in linked]
        )

    def _table(self, name):
        with zipfile.ZipFile(self._path) as archive:
            for member in archive.namelist():
                if member.rpartition("/")[2] == f"{name}.txt":
                    rows = csv.reader(io.StringIO(archive.read(member).decode("utf-8-sig")))
                    header = [cell.strip() for cell in next(rows)]
                    for row in filter(None, rows):
                        yield defaultdict(str, zip(header, map(str.strip, row), strict=False))

    def _stations(self):
        stops = list(self._table("stops"))
        station = {s["stop_id"]: s["parent_station"] or s["stop_id"] for s in stops}
        parents, namesakes = {s["parent_station"] for s in stops}, defaultdict(list)
        for stop in stops:
            if not stop["parent_station"] and stop["stop_id"] not in parents:
                namesakes[stop["stop_name"].casefold()].append(stop)
        for alike in namesakes.values():
            for a, b in combinations(alike, 2):
                north, east = (float(a[k]) - float(b[k]) for k in ("stop_lat", "stop_lon"))
                east *= math.cos(math.radians(float(a["stop_lat"])))
                if math.hypot(north, east) * 111_195 <= 200:
                    old, new = station[a["stop_id"]], station[b["stop_id"]]
                    station |= {s["stop_id"]: new for s in alike if station[s["stop_id"]] == old}
        return station

    def _trains(self, date):
        day, weekday = date.strftime("%Y%m%d"), date.strftime("%A").lower()
        runs = {
            row["service_id"]: row[weekday] == "1" and row["start_date"] <= day <= row["end_date"]
            for row in self._table("calendar")
        }
        for row in self._table("calendar_dates"):
            if row["date"] == day:
                runs[row["service_id"]] = row["exception_type"] == "1"
        rail = {r["route_id"] for r in self._table("routes") if r["route_type"] in ("0", "1", "2")}
        trips = {
            row["trip_id"]: row
            for row in self._table("trips")
            if row["route_id"] in rail and runs.get(row["service_id"])
        }
        station, calls, starts = self._stations(), defaultdict(list), defaultdict(list)
        for row in self._table("stop_times"):
            if row["trip_id"] in trips:
                times = seconds(row["arrival_time"]), seconds(row["departure_time"])
                calls[row["trip_id"]].append((int(row["stop_sequence"]), row["stop_id"], *times))
        for row in self._table("frequencies"):
            period = seconds(row["start_time"]), seconds(row["end_time"]), int(row["headway_secs"])
            starts[row["trip_id"]] += range(*period)
        for trip, rows in calls.items():
            rows.sort()
            first = rows[0][3]
            for start in starts.get(trip, [first]):
                name, block = trip, trips[trip]["block_id"]
                if trip in starts:
                    name = f"{trip}@{start // 3600:02d}:{start // 60 % 60:02d}"
                    name, block = name + f":{start % 60:02d}" * bool(start % 60), ""
                times = [[(t + start - first + 30) // 60 for t in row[2:]] for row in rows]
                times[0][ARRIVE], times[-1][LEAVE] = times[0][LEAVE], times[-1][ARRIVE]
                stops = [
                    Stop(station[row[1]], row[1], tuple(at))
                    for row, at in zip(rows, times, strict=True)
                ]
                yield name, Train(trips[trip]["route_id"], block, stops)

    def start(self, name):
        return self.trains[name].stops[0].planned[LEAVE]

    def end(self, name):
        return self.trains[name].stops[-1].planned[ARRIVE]

    def _named_links(self):
        links = [
            (row["from_trip_id"], row["to_trip_id"])
            for row in self._table("transfers")
            if row["transfer_type"] in ("4", "5")
            and {row["from_trip_id"], row["to_trip_id"]} <= self.trains.keys()
        ]
        gives, takes, blocks = {a for a, _ in links}, {b for _, b in links}, defaultdict(list)
        for name in sorted(self.trains, key=self.start):
            blocks[self.trains[name].block].append(name)
        blocks.pop("", None)
        pairs = (pair for block in blocks.values() for pair in pairwise(block))
        return links + [(a, b) for a, b in pairs if a not in gives and b not in takes]

    def guess(self, names):
        """Link each of these trains to the one whose vehicle has waited longest on its railway."""
        railway = {train.route: train.route for train in self.trains.values()}
        kinds = {(t.route, *(s.station for s in t.stops)): t for t in self.trains.values()}
        for one, two in combinations(kinds.values(), 2):
            old, new = railway[one.route], railway[two.route]
            if old != new and len(self._shared(one, two)) > 1:
                railway = {route: new if own == old else own for route, own in railway.items()}
        waiting, links = defaultdict(list), []
        for name in sorted(names, key=lambda name: (self.end(name), name)):
            train = self.trains[name]
            waiting[railway[train.route], train.stops[-1].station].append((self.end(name), name))
        for name in sorted(names, key=lambda name: (self.start(name), name)):
            train, start = self.trains[name], self.start(name)
            queue = waiting[railway[train.route], train.stops[0].station]
            if found := next((entry for entry in queue if 4 <= start - entry[0] <= 60), None):
                queue.remove(found)
                links.append((found[1], name))
        return links

    def _shared(self, one, two):
        both = {s.station for s in one.stops} & {s.station for s in two.stops}
        return {s for s in both if self._uses[one.route, s] & self._uses[two.route, s]}

    def headway(self, route):
        """Return 1 if the route has a train every 2 minutes or less for an hour, or else 2."""
        legs = defaultdict(list)
        for train in self.trains.values():
            for here, there in pairwise(train.stops) if train.route == route else ():
                legs[here.station, there.station].append(here.planned[LEAVE])
        for times in map(sorted, legs.values()):
            since = times[0]
            for before, time in pairwise(times):
                since = time if time - before > 2 else since
                if time + 2 - since >= 60:
                    return 1
        return 2

    def faults(self, path, delays, headway):
        """Return the rules that the plan in a file breaks. A train that it lacks runs on time.

        `delays` has minutes by train and the position of the stop from which they count.
        """
        plan = defaultdict(list)
        with open(path, encoding="utf-8") as file:
            for row in csv.DictReader(file):
                plan[row["train"]].append(
                    tuple(seconds(row[kind]) // 60 for kind in ("arrival", "departure"))
                )
        planned = {name: [s.planned for s in train.stops] for name, train in self.trains.items()}
        real = planned | plan
        moved = {name for name in plan if plan[name] != planned[name]}
        found = [
            f"delay of {name}"
            for (name, k), minutes in delays.items()
            if real[name][k][ARRIVE] < planned[name][k][ARRIVE] + minutes
        ]
        for a, b in self.links:
            need = min(DWELL + PREPARATION, self.start(b) - self.end(a))
            if need >= 0 and real[b][0][LEAVE] - real[a][-1][ARRIVE] < need:
                found.append(f"turnaround from {a} to {b}")
        spans = {name: (times[0][0], times[-1][0] + headway) for name, times in real.items()}
        for name in sorted(moved):
            found += (f"{rule} of {name}" for rule in _own_way(planned[name], real[name]))
            first, last = spans[name]
            for other, (begins, ends) in spans.items():
                if begins <= last and first <= ends and (other not in moved or other > name):
                    rules = self._following(name, other, real, headway)
                    found += (f"{rule} of {name} and {other}" for rule in rules)
        if all(k for _, k in delays):
            known = min(planned[name][k - 1][LEAVE] for name, k in delays)
            for name in sorted(moved):
                times = zip(sum(planned[name], ()), sum(real[name], ()), strict=True)
                if any(due < known and due != at for due, at in times):
                    found.append(f"foresight of {name}")
        return found

    def _following(self, name, other, real, headway):
        one, two = self.trains[name], self.trains[other]
        shared = self._shared(one, two)

        def broken(*places):
            gaps = [
                (
                    two.stops[j].planned[k] - one.stops[i].planned[k],
                    real[other][j][k] - real[name][i][k],
                )
                for i, j, k in places
            ]
            if any(abs(gap) < min(headway, abs(due)) for due, gap in gaps):
                yield "headway"
            if any(p * q > 0 > m * n for (p, m), (q, n) in pairwise(gaps)):
                yield "order"

        mine, theirs = (
            [(k, s.station) for k, s in enumerate(t.stops) if s.station in shared]
            for t in (one, two)
        )
        legs = defaultdict(list)
        for (j, here), (next_j, there) in pairwise(theirs):
            legs[here, there].append((j, next_j))
        for (i, here), (next_i, there) in pairwise(mine):
            for j, next_j in legs[here, there]:
                waits = any(b - a > DWELL for a, b in (one.stops[i].planned, two.stops[j].planned))
                yield from broken(
                    (i, j, ARRIVE), *[(i, j, LEAVE)] * waits, (next_i, next_j, ARRIVE)
                )
        if len(shared) == 1:
            (i, here), (j, _) = mine[0], theirs[0]
            for kind, step in ((ARRIVE, -1), (LEAVE, 1)):
                if 0 <= i + step < len(one.stops) and 0 <= j + step < len(two.stops):
                    beside = {one.stops[i + step].station, two.stops[j + step].station}
                    ways = (way[::step] for way in self._ways if here in way)
                    if any(beside <= set(way[way.index(here) + 1 :]) for way in ways):
                        yield from broken((i, j, kind))


def _own_way(planned, real):
    for due, at in zip(planned, real, strict=True):
        if at[ARRIVE] < due[ARRIVE] or at[LEAVE] < due[LEAVE]:
            yield "earliness"
        if at[LEAVE] - at[ARRIVE] < min(DWELL, due[LEAVE] - due[ARRIVE]):
            yield "dwell"
    for (a, b), (c, d) in zip(pairwise(planned), pairwise(real), strict=True):
        if d[ARRIVE] - c[LEAVE] < b[ARRIVE] - a[LEAVE]:
            yield "running"
