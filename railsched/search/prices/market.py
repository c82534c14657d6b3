"""A problem as vehicles that buy minutes at platforms, and perhaps on one track."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
import pandas as pd

from railsched.model.arrays import Bools, Floats, Ints, components
from railsched.model.constraints import (
    DWELL,
    HEADWAY,
    PLATFORM,
    RUNNING,
    TURNAROUND,
    Arcs,
    Constraints,
)
from railsched.model.problem import Problem

#: The first rows of the prices are those of the one track, in each direction. The next is free.
LANES = FREE = 2
_MOST_STATES = 3_000_000


class Market(NamedTuple):
    """The arrivals, vehicle by vehicle and in order of travel. Minutes count from the first.

    Say that a train may arrive at 10, has a dwell of 1 and a run of 3, and is due at its next stop
    at 16. Then ``low`` is 10, ``stay`` 1 and ``leaves`` 13. If it arrives at 11 and at 18, it has
    left at 15, and buys the minutes 11 to 14 if it ``stands``, or else 11 and 12, the headway.
    """

    starts: Ints  # per vehicle: its first arrival
    low: Ints  # per arrival, as is all down to `lane`
    room: Ints  # the longest hold that the problem allows
    early: Ints  # the minutes of hold that cost nothing
    weight: Floats
    platform: Ints  # the row of its prices
    stay: Ints  # the least minutes until it leaves
    leaves: Ints  # when it leaves, if the next arrival is not held
    stands: Bools  # whether it keeps the platform until it leaves
    lane: Ints  # the direction in which it then enters the one track, or -1
    ready: tuple[Ints, Ints]  # for each of those: the first minutes of entry, sorted
    crossing: int  # the least minutes on the one track
    headway: int
    sight: int  # a hold of this length or more counts as this, and pays no price


def market(problem: Problem, rules: Constraints, low: Ints, forced: Bools, sight: int) -> Market:
    """Describe a problem by the arcs along its vehicles. The arguments are `raise_bound`'s."""
    table, leaving = problem.timetable, problem.events.leaving
    count = len(table)
    stay, run = np.zeros((2, count), np.int64)
    dwells, runs = (rules.arcs[rules.rule == rule] for rule in (DWELL, RUNNING))
    stay[dwells.tail], run[runs.head - 1] = dwells.minutes, runs.minutes
    back = rules.arcs[(rules.rule == PLATFORM) & ~rules.arcs.optional]
    exact = np.isin(np.arange(count), back.tail[back.minutes == -run[back.tail - 1]] - 1)

    # Where trains join or split, a vehicle is followed along one of its links.
    turns = rules.arcs[rules.rule == TURNAROUND]
    turns = turns[~pd.Index(turns.tail).duplicated() & ~pd.Index(turns.head).duplicated()]
    after = np.full(count, -1)
    after[table.legs], after[turns.tail] = table.legs + 1, turns.head
    run[turns.tail] = turns.minutes
    linked = np.flatnonzero((after >= 0) & problem.movable[leaving] & problem.movable[after])
    vehicle = components(count, linked, after[linked])
    stops = np.lexsort((table.arrival, vehicle))
    # A vehicle is cut wherever the order of time is not that of travel.
    goes_on = np.isin(stops[:-1], linked) & (after[stops[:-1]] == stops[1:])
    leaves = np.where(after < 0, low[:count], low[after] - run)
    stands = exact & np.isin(np.arange(count), stops[:-1][goes_on])

    platform = _platforms(problem)
    lane, crossing = _lanes(problem, np.where(stands, platform, FREE), leaves, sight)
    # Rules between past events are excused, and live reports may excuse more.
    past = problem.past[:count] & ~problem.past[leaving]
    past &= pd.Index(np.where(past, platform, -1)).duplicated(keep=False) | bool(problem.reported)
    platform[past | problem.past[leaving]] = FREE
    # A train that is first in line blocks its platform even if it waits short of it.
    arcs, room = rules.arcs, rules.latest - low
    possible = arcs.in_force(~forced[Arcs.opposite(np.arange(len(forced)))])
    arcs = arcs[(rules.rule == HEADWAY) & possible & (arcs.tail < count)]
    behind = [*arcs.head[platform[arcs.tail] != FREE], *stops[1:][goes_on]]
    room[np.setdiff1d(np.flatnonzero(stands & (platform != FREE)), behind)] = 0
    zero = low[:count].min()
    return Market(
        np.flatnonzero(np.concatenate([[True], ~goes_on, [True]])),
        low[stops] - zero,
        room[stops],
        np.maximum(rules.planned - low, 0)[stops],
        rules.weight[stops],
        platform[stops],
        stay[stops],
        leaves[stops] - zero,
        stands[stops],
        lane[stops],
        (np.sort(leaves[lane == 0]) - zero, np.sort(leaves[lane == 1]) - zero),
        crossing,
        problem.headway,
        sight,
    )


def _platforms(problem: Problem) -> Ints:
    """Number the arrivals so that any two with one number keep the full headway, or are `FREE`.

    They do if both trains go on to the same station, or end there after the same one.
    """
    table = problem.timetable
    last = np.isin(np.arange(len(table)), table.starts[1:] - 1)
    other = np.where(last, np.roll(table.station, 1), np.roll(table.station, -1))
    route = pd.Series(table.train).map(table.routes if table.levels else {})
    stops = pd.DataFrame({"at": table.station, "other": other, "last": last, "route": route})
    number = stops.groupby(list(stops), dropna=False).ngroup().to_numpy() + FREE + 1
    # A train that comes back to a station would be compared with itself.
    plain = np.array([len(set(way)) == len(way) > 1 for way in table.patterns[0]])
    kept = plain[table.patterns[1]].repeat(np.diff(table.starts))
    # The timetable's own close calls are allowed, so the second of such trains goes free.
    order = np.lexsort((table.arrival, number))
    times = pd.DataFrame({"in": table.arrival[order], "out": table.departure[order]})
    before = times.groupby(number[order]).cummax().groupby(number[order]).shift()
    close = times["in"] < before["in"] + problem.headway
    if problem.works:
        close |= (times["in"] < before["out"]) | (times["out"] < before["out"] + problem.headway)
    kept[order[close]] = False
    return np.where(kept, number, FREE)


def _lanes(problem: Problem, platform: Ints, leaves: Ints, sight: int) -> tuple[Ints, int]:
    """Return the `Market.lane` of each stop, for the busiest one track that is not too large."""
    table, lanes = problem.timetable, [(np.full(len(leaves), -1), 1)]
    for works in problem.works:
        section = works.section
        runs = works.bound(problem) & ~section.irregular & (platform[section.enter] != FREE)
        lane = np.full(len(leaves), -1)
        for way in (0, 1):
            # Trains that leave from one platform keep the headway as they enter.
            own = section.enter[runs & (section.up == way)]
            lane[own[platform[own] == np.bincount(platform[own], minlength=1).argmax()]] = way
        minutes = table.arrival[section.leave] - table.departure[section.enter]
        sizes = np.bincount(lane[lane >= 0], minlength=LANES)
        if sizes.all() and sizes.prod() * (np.ptp(leaves[lane >= 0]) + sight) < _MOST_STATES:
            lanes += [(lane, int(minutes[runs].min()))] * bool(minutes[runs].all())
    return max(lanes, key=lambda found: (found[0] >= 0).sum())
