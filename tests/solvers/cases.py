"""Seeded random cases, too large for brute force, for comparing solvers with each other."""

import dataclasses
import itertools

import numpy as np

import railsched as rs
from railsched.model.constraints import ALWAYS, HEADWAY, RULES, RUNNING, Arcs, Constraints
from tests.support import timetable

ROUTES = ["ABCDE", "ABCDE", "ABCDE", "ACE", "BCD", "FCDE", "EDCBA", "EDCBA", "EDC", "ABCDA"]


def line(seed):
    """A crowded line with skipped stops, a branch, a loop, vehicles and every kind of delay."""
    rng = np.random.default_rng(seed)
    regular = rng.random() < 0.6
    routes = ROUTES if rng.random() < 0.7 else ["ABCDE", "ABCDE", "EDCBA"]
    trains, vehicles, delays, extra = {}, {}, {}, {}
    for k in range(rng.integers(4, 9)):
        name, route = str(k), str(rng.choice(routes))
        steps = np.full(len(route), 2) if regular else rng.integers(0, 4, len(route))
        trains[name] = list(zip(route, 2 * k + rng.integers(0, 3) + steps.cumsum(), strict=True))
        if k >= 4 and rng.random() < 0.5:
            vehicles[name] = vehicles[str(k - 4)] = vehicles.get(str(k - 4), name)
        if rng.random() < 0.5:
            delays[name if rng.random() < 0.75 else (name, route[2])] = int(rng.integers(1, 7))
        if rng.random() < 0.1:
            extra[name, route[1]] = int(rng.integers(1, 3))
    table = timetable(trains, vehicles)
    counted = None if rng.random() < 0.6 else rng.choice(table.stations, 2).tolist()
    dmax, headway = int(rng.choice([2, 4, 7, 12])), int(rng.integers(1, 4))
    return rs.Problem(
        table, dmax, delays=delays, extra=extra, headway=headway, counted=counted, now=0
    )


def single_line(seed, trains=8, loops=4, dmax=25):
    """A single track with a loop at every station, long stops, weights and late trains."""
    rng, stations = np.random.default_rng(seed), "ABCDEFGHIJ"[: loops + 1]
    stops = {}
    for k in range(trains):
        at = 7 * (k // 2) * 2 + 7 * (k % 2) + 7 * np.arange(loops + 1)
        way = stations[::-1] if k % 2 else stations
        stops[str(k)] = [(s, t - int(rng.choice([1, 2])), t) for s, t in zip(way, at, strict=True)]
    late = rng.choice(list(stops), max(trains // 3, 1), replace=False).tolist()
    return rs.Problem(
        timetable(stops),
        dmax,
        single_track=list(itertools.pairwise(stations)),
        delays={train: int(rng.integers(2, 15)) for train in late},
        weights={late[0]: float(rng.choice([0, 0.5, 1, 2.25]))},
    )


def queue(seed, trains=7):
    """One direction of a line at capacity, on which running times differ from train to train."""
    rng = np.random.default_rng(seed)
    starts = rng.choice([1, 2, 2, 2, 3], trains).cumsum()
    stops = {
        str(k): list(zip("ABCD", start + 4 * np.arange(4) + rng.integers(0, 2, 4), strict=True))
        for k, start in enumerate(starts)
    }
    late = {str(k): int(rng.integers(1, 8)) for k in rng.choice(trains, 2)}
    weights = {str(rng.integers(trains)): int(rng.integers(0, 4))}
    return rs.Problem(timetable(stops), int(rng.choice([3, 6, 9])), delays=late, weights=weights)


def with_arcs(rules, tail, head, minutes):
    """Add arcs that are always in force."""
    arcs = Arcs.join(rules.arcs, Arcs.always(tail, head, minutes))
    return dataclasses.replace(
        rules, arcs=arcs, rule=np.r_[rules.rule, np.full(len(tail), RUNNING)]
    )


def scenario(seed):
    """A line's rules with uneven and early windows, and some running times pinned exactly."""
    rng, problem = np.random.default_rng(seed), line(seed)
    earliest = problem.unheld - rng.integers(0, 3, len(problem.unheld))
    rules = problem.compile(earliest, problem.unheld + rng.integers(5, 12, len(earliest)))
    always = rules.arcs.option == ALWAYS
    minutes = rules.arcs.minutes + always * rng.choice([0, 0, 0, -1, 1], len(always))
    rules = dataclasses.replace(rules, arcs=dataclasses.replace(rules.arcs, minutes=minutes))
    pinned = rules.arcs[always & (rng.random(len(always)) < 0.3)]
    return with_arcs(rules, pinned.head, pinned.tail, -pinned.minutes)


def tangle(seed):
    """Rules that come from no railway: any arcs, headways and choices between any events."""
    rng = np.random.default_rng(seed)
    n, pairs, free = int(rng.integers(3, 10)), int(rng.integers(1, 7)), int(rng.integers(0, 5))
    earliest = rng.integers(0, 4, n)
    a = rng.integers(0, n, n)
    b = np.where(rng.random(n) < 0.7, (a + 1) % n, rng.integers(0, n, n))
    gaps = Arcs.always(a, b, earliest[b] - earliest[a] + rng.choice([0, 0, 0, -2, -5], n))
    a = rng.integers(0, n, pairs)
    b, minutes = (a + rng.integers(1, n, pairs)) % n, np.tile(rng.integers(1, 4, pairs), 2)
    choice = np.cumsum(np.append(0, rng.random(pairs - 1) < 0.8))
    shift = np.outer([1, -1], rng.choice([0, 0, 0, 1], pairs)).ravel()
    apart = Arcs(np.r_[a, b], np.r_[b, a], minutes + shift, np.r_[2 * choice, 2 * choice + 1])
    option = np.repeat(np.arange(2 * free), rng.integers(1, 3, 2 * free))
    own = Arcs(*rng.integers(0, n, (2, len(option))), rng.integers(-3, 4, len(option)), option)
    counted = rng.random(n) < 0.7
    return Constraints(
        earliest + rng.integers(-2, 2, n),
        earliest,
        earliest + rng.choice([0, 3, 6, 6, 9, 9, 50], n),
        counted,
        counted * rng.choice([1, 1, 0.5, 3], n),
        Arcs.join(gaps, apart, own),
        np.repeat([RUNNING, HEADWAY, len(RULES)], [n, 2 * pairs, len(own)]),
        (*RULES, "own"),
    )


#: Makers of seeded `Constraints` of every kind.
KINDS = {
    "line": lambda seed: line(seed).constraints,
    "single line": lambda seed: single_line(seed, 6, 3).constraints,
    "queue": lambda seed: queue(seed).constraints,
    "scenario": scenario,
    "tangle": tangle,
}
