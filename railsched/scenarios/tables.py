"""Tables that sum up many plans, given the times of their events with a row per plan."""

from __future__ import annotations

from functools import partial

import numpy as np
import pandas as pd

from railsched.checks import fraction
from railsched.model.arrays import Ints
from railsched.model.constraints import DWELL, RUNNING
from railsched.model.problem import Problem
from railsched.scenarios.replay import in_zone

_share = partial(fraction, what="share", or_zero=True, or_one=True)


def late(problem: Problem, times: Ints, over: int) -> pd.DataFrame:
    """Judge each train at its last counted stop, or at its last stop if none counts."""
    table = problem.timetable
    counted = problem.constraints.counted[: len(table)]
    last = np.maximum.reduceat(np.where(counted, np.arange(len(table)), -1), table.starts[:-1])
    last = np.where(last < 0, table.starts[1:] - 1, last)
    delay = np.maximum(times[:, last] - table.arrival[last], 0)
    return pd.DataFrame(
        {
            "train": table.train[last],
            "station": table.station[last],
            "chance": (delay > over).mean(axis=0),
            "mean_delay": delay.mean(axis=0),
            "worst_delay": delay.max(axis=0),
        }
    )


def holds(problem: Problem, times: Ints, earliest: Ints, share: float) -> pd.DataFrame:
    """Count the holds as `Schedule.holds` finds them. Time lost to traffic is no hold."""
    table, rules, events = problem.timetable, problem.constraints, problem.events
    own, unheld = rules.arcs[np.isin(rules.rule, (RUNNING, DWELL))], earliest.copy()
    unheld[:, own.head] = np.maximum(unheld[:, own.head], times[:, own.tail] + own.minutes)
    lost = (times - unheld) * ~in_zone(problem)
    held = lost[:, : len(table)]
    held[:, events.row[len(table) :] + 1] += lost[:, len(table) :]
    often = (held > 0).mean(axis=0)
    stops = np.flatnonzero((often > 0) & (often >= _share(share)))
    stops = stops[np.argsort(table.arrival[stops], kind="stable")]
    minutes = pd.DataFrame(held[:, stops]).where(held[:, stops] > 0)
    return pd.DataFrame(
        {
            "train": table.train[stops],
            "station": table.station[stops],
            "planned": [table.clock(minute) for minute in table.arrival[stops]],
            "share": often[stops],
            "least": minutes.min().astype(int),
            "median": minutes.median(),
            "most": minutes.max().astype(int),
        }
    )


def orders(problem: Problem, times: Ints, share: float) -> pd.DataFrame:
    """Count who goes first, for trains that enter the zone one after the other."""
    table, entry = problem.timetable, problem.zone_ends[0]
    found = []
    for station in dict.fromkeys(table.station[entry]):
        own = entry[table.station[entry] == station]
        own = own[np.argsort(table.arrival[own], kind="stable")]
        lines = np.argsort(np.vstack([table.arrival[own], times[:, own]]), axis=1, kind="stable")
        pairs = np.sort(np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2), axis=1)
        found.append(own[np.unique(pairs, axis=0)])
    a, b = np.concatenate(found).T
    kept, swaps = (
        (times[:, a] <= times[:, b]).mean(axis=0),
        (times[:, a] > times[:, b]).mean(axis=0),
    )
    swapped = swaps > kept
    rows = pd.DataFrame(
        {
            "first": table.train[np.where(swapped, b, a)],
            "second": table.train[np.where(swapped, a, b)],
            "station": table.station[a],
            "share": np.maximum(kept, swaps),
            "swapped": swapped,
        }
    ).iloc[np.argsort(table.arrival[a], kind="stable")]
    return rows[rows["share"] >= _share(share)].reset_index(drop=True)


def plans(problem: Problem, times: Ints, numbers: list[int]) -> pd.DataFrame:
    """List every stop of every plan."""
    table, count = problem.timetable, len(times)
    arrivals, departures = times[:, : len(table)], times[:, problem.events.leaving]
    rows = np.vstack([table.arrival, arrivals, departures + problem.events.offset])
    minutes, position = np.unique(rows, return_inverse=True)
    clocks = np.array([table.clock(minute) for minute in minutes], object)[position]
    clocks = clocks.reshape(rows.shape)
    return pd.DataFrame(
        {
            "train": np.tile(table.train, count),
            "station": np.tile(table.stop, count),
            "planned": np.tile(clocks[0], count),
            "arrival": clocks[1 : count + 1].ravel(),
            "delay": (arrivals - table.arrival).ravel(),
            "scenario": np.repeat(numbers, len(table)),
            "departure": clocks[count + 1 :].ravel(),
            "name": [table.name(station) for station in table.station] * count,
        }
    )
