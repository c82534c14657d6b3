"""Random small problems, and the rules written out plainly as a check on the compiled ones."""

import itertools

import pandas as pd
from hypothesis import strategies as st

import railsched as rs


def timetable(trains, vehicles=None):
    """Make a timetable from {"train": [("station", arrival[, departure]), ...]}."""
    rows = [
        (train, stop[0], stop[1], stop[-1], (vehicles or {}).get(train))
        for train, stops in trains.items()
        for stop in stops
    ]
    columns = ["train", "station", "arrival", "departure", "vehicle"]
    return rs.Timetable(pd.DataFrame(rows, columns=columns))


LINE = ["AB", "AB", "ABC", "ABC", "AC", "BC", "BA", "CBA", "ABCD"]
NETWORK = [*LINE, "BA", "CB", "CBA", "ABA", "ABCA", "BCAB", "BD", "AD", "B"]


@st.composite
def problems(draw, max_events=6, max_dmax=3, max_trains=4, spread=6, routes=LINE, stays=(0,)):
    """Crowded little lines with both directions, skipped stops, shared vehicles and delays."""
    trains, vehicles, delays, extra = {}, {}, {}, {}
    left = max_events
    for name in map(str, range(draw(st.integers(2, max_trains)))):
        route = draw(st.sampled_from(routes))[:left]
        if not route:
            break
        left -= len(route)
        at, trains[name] = draw(st.integers(0, spread)), []
        for station in route:
            stay = draw(st.sampled_from(stays))
            trains[name].append((station, at, at + stay))
            at += stay + draw(st.integers(0, 4))
        vehicles[name] = draw(st.sampled_from([None, None, "v", "w"]))
        place = draw(st.sampled_from([name, name, name, (name, route[-1])]))
        delays[place] = draw(st.sampled_from([0, 0, 1, 2, 3, 5]))
        if len(route) > 1:
            extra[name, route[1]] = draw(st.sampled_from([0, 0, 0, 0, 1]))
    table = timetable(trains, vehicles)
    counted = draw(st.none() | st.lists(st.sampled_from(table.stations), min_size=1, unique=True))
    dmax, headway = draw(st.integers(1, max_dmax)), draw(st.integers(1, 3))
    # Planning from before the first train makes every delay known.
    now = None if all(isinstance(place, str) for place in delays) else 0
    return rs.Problem(
        table, dmax, delays=delays, extra=extra, headway=headway, counted=counted, now=now
    )


@st.composite
def railways(draw, max_events=6, max_dmax=2, max_trains=4, spread=6, history=True):
    """Problems with every kind of rule. There may be two more events than `max_events`."""
    problem = draw(problems(max_events, max_dmax, max_trains, spread, NETWORK, (0, 0, 0, 1, 3)))
    table = problem.timetable
    routes = ["".join(table.station[table.train == train]) for train in table.trains]
    # Only sections that every train either crosses from stop to stop, or keeps away from.
    sections = [
        ends
        for ends in ("AB", "BC")
        if any(ends in route or ends[::-1] in route for route in routes)
        and all(route in "ABCD" or route in "DCBA" or route == "ABA" for route in routes)
        and draw(st.integers(0, 3))
    ]
    stops = st.sampled_from(list(zip(table.train, table.stop_labels, strict=True)))
    event = stops | stops.map(lambda stop: (*stop, "departure"))
    after = st.builds(rs.After, event, event, st.integers(-6, 3))
    side = st.lists(after, min_size=1, max_size=2)
    changes = {
        "single_track": [tuple(ends) for ends in sections],
        "rules": draw(st.lists(after | st.builds(rs.Either, side, side), max_size=2)),
        "weights": draw(
            st.dictionaries(
                st.sampled_from(table.trains) | stops, st.sampled_from([0, 0.5, 3]), max_size=2
            )
        ),
    }
    if history and not draw(st.integers(0, 4)):
        changes["now"] = draw(st.integers(0, spread + 3))
        changes["reported"] = draw(st.dictionaries(event, st.integers(-2, 4), max_size=2))
    richer = problem.replace(**changes)
    return (
        richer
        if len(richer.events) <= max_events + 2
        else richer.replace(single_track=[], now=problem.now, reported={}, dwell=3)
    )


def all_times(problem):
    """Every way to place the events in their windows."""
    rules = problem.constraints
    return itertools.product(*map(range, rules.earliest, rules.latest + 1))


class Stop:
    """A stop's planned times, and its times in the schedule under test."""

    def __init__(self, station, label, plan, real, own):
        self.station, self.label, self.plan, self.real, self.own = station, label, plan, real, own


ARRIVE, LEAVE = 0, 1


def _trips(problem, times):
    table, trips, later = problem.timetable, {}, iter(times[len(problem.timetable) :])
    tracks = [set(ends) for ends in problem.single_track]
    for i, train in enumerate(table.train):
        plan = int(table.arrival[i]), int(table.departure[i])
        between = i not in table.starts and i + 1 not in table.starts
        enters = between and {table.station[i], table.station[i + 1]} in tracks
        own = between and (plan[1] - plan[0] > problem.dwell or enters)
        real = int(times[i]), int(next(later) if own else times[i] + plan[1] - plan[0])
        trips.setdefault(train, []).append(
            Stop(table.station[i], table.stop_labels[i], plan, real, own)
        )
    return trips


def _compare(problem, comparisons):
    leads = [(b.plan[k] - a.plan[k], b.real[k] - a.real[k]) for a, b, k in comparisons]
    if any(abs(real) < min(problem.headway, abs(plan)) for plan, real in leads):
        yield "headway"
    if any(p * q > 0 > m * n for (p, m), (q, n) in itertools.pairwise(leads)):
        yield "order"


def _following(problem, one, two, routes):
    shared = {s.station for s in one} & {s.station for s in two}
    legs = [list(itertools.pairwise(s for s in trip if s.station in shared)) for trip in (one, two)]
    for (s, t), (u, v) in itertools.product(*legs):
        if s.station == u.station != t.station == v.station:
            leaving = [(s, u, LEAVE)] * (s.own or u.own)
            yield from _compare(problem, [(s, u, ARRIVE), *leaving, (t, v, ARRIVE)])
    if len(shared) != 1:
        return
    for kind, way in ((ARRIVE, 1), (LEAVE, -1)):
        steps = [itertools.pairwise(trip[::way]) for trip in (one, two)]
        for (p, s), (q, u) in itertools.product(*steps):
            if s.station == u.station and any(
                {p.station, q.station} <= set(route[::way][:k])
                for route in routes
                for k, station in enumerate(route[::way])
                if station == s.station
            ):
                yield from _compare(problem, [(s, u, kind)])


def _single_track(problem, one, two):
    for (s, t), (u, v) in itertools.product(itertools.pairwise(one), itertools.pairwise(two)):
        opposed = (s.station, t.station) == (v.station, u.station)
        if opposed and {s.station, t.station} in map(set, problem.single_track):
            planned = t.plan[ARRIVE] <= u.plan[LEAVE] or v.plan[ARRIVE] <= s.plan[LEAVE]
            if planned and t.real[ARRIVE] > u.real[LEAVE] and v.real[ARRIVE] > s.real[LEAVE]:
                yield "single track"


def _turnarounds(problem, trips):
    table = problem.timetable
    for vehicle in set(table.vehicle) - {""}:
        names, free = set(table.train[table.vehicle == vehicle]), []
        for name in sorted(names, key=lambda n: (trips[n][0].plan, trips[n][-1].plan, n)):
            first = trips[name][0]
            ended = [(trips[n][-1], n) for n in free if trips[n][-1].plan <= first.plan]
            if ended:
                last, n = max(ended, key=lambda e: (e[0].station == first.station, e[0].plan, e[1]))
                free.remove(n)
                need = min(problem.dwell + problem.preparation, first.plan[0] - last.plan[0])
                if first.real[0] - last.real[0] < need:
                    yield "turnaround"
            free.append(name)


def broken_rules(problem, times):
    """The names of the rules that these times of all the events break.

    History is the package's own affair, so a problem with one is judged by the package.
    """
    if problem.past.any() or problem.reported or problem.faults:
        return {conflict.rule for conflict in rs.Schedule(problem, times).conflicts()} - {"window"}
    trips, broken = _trips(problem, times), set()
    routes = [[stop.station for stop in trip] for trip in trips.values()]
    for train, trip in trips.items():
        for a, b in itertools.pairwise(trip):
            need = b.plan[ARRIVE] - a.plan[LEAVE] + problem.extra.get((train, b.label), 0)
            if b.real[ARRIVE] - a.real[LEAVE] < need:
                broken.add("running")
            if a.real[LEAVE] - a.real[ARRIVE] < min(problem.dwell, a.plan[LEAVE] - a.plan[ARRIVE]):
                broken.add("dwell")
    for one, two in itertools.combinations(trips.values(), 2):
        broken.update(_following(problem, one, two, routes), _single_track(problem, one, two))
    broken.update(_turnarounds(problem, trips))

    def when(event):
        return next(s for s in trips[event[0]] if s.label == event[1]).real[len(event) - 2]

    for rule in problem.rules:
        if not any(all(when(a.second) - when(a.first) >= a.minutes for a in s) for s in rule.sides):
            broken.add(rule.name)
    return broken


def cost(problem, times):
    """The weighted minutes of delay, which are the total delay if no weights are given."""
    table, weights = problem.timetable, problem.weights
    return sum(
        weights.get((train, table.stop_labels[i]), weights.get(train, 1))
        * max(times[i] - table.arrival[i], 0)
        for i, train in enumerate(table.train)
        if table.station[i] in (problem.counted or table.stations)
    )


def brute_force(problem):
    """The least `cost`, or None if no schedule is feasible."""
    by_cost = sorted(all_times(problem), key=lambda times: cost(problem, times))
    best = next((times for times in by_cost if not broken_rules(problem, times)), None)
    return None if best is None else cost(problem, best)
