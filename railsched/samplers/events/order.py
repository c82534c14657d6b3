"""From a model's labels to the order in which vehicles meet their events."""

from __future__ import annotations

from array import array
from collections.abc import Iterable
from numbers import Integral
from typing import Any

import numpy as np

from railsched.jit import compiled
from railsched.model.arrays import Ints


def running_order(labels: Iterable[Any], rows: Any, columns: Any) -> tuple[Ints, Ints, Ints]:
    """Sort the variables by vehicle, train, event and minute.

    A variable with another label than (station, train, minute) becomes a train of its own with
    two slots: itself, and an "off" slot numbered after all the variables. `rows` and `columns`
    are the ends of the couplers.

    Returns the variable in each slot, where each event starts, and where each train starts.
    """
    try:
        minute, runs = _read(labels)
    except (TypeError, ValueError, OverflowError):
        slots = [label if _is_slot(label) else (None, object(), 1) for label in labels]
        pairs = zip(slots, labels, strict=True)
        off = [(None, slot[1], 0) for slot, label in pairs if slot is not label]
        minute, runs = _read(slots + off)
    return _sort(minute, runs, rows, columns)


def _is_slot(label: Any) -> bool:
    if not (isinstance(label, tuple) and len(label) == 3):
        return False
    return isinstance(label[2], Integral) and abs(int(label[2])) < 2**63


def _read(labels: Iterable[Any]) -> tuple[Ints, Ints]:
    """Return the minutes, and (first label, event, train) for each run of one event's labels.

    On small models this loop is a large part of a call, hence its frugality.
    """
    events: dict[tuple[Any, Any], int] = {}
    trains: dict[Any, int] = {}
    minutes: list[int] = []
    runs: list[int] = []
    last_station = last_train = object()
    for label in labels:
        station, train, minute = label
        if station is not last_station or train is not last_train:
            if not isinstance(label, tuple):
                raise TypeError(label)
            last_station, last_train = station, train
            event = events.setdefault((station, train), len(events))
            runs += len(minutes), event, trains.setdefault(train, len(trains))
        minutes.append(minute)
    runs.append(len(minutes))
    return np.frombuffer(array("q", minutes), np.int64), np.frombuffer(array("q", runs), np.int64)


@compiled
def _group(group: Ints, key: Ints) -> tuple[Ints, Ints]:
    """Order items by `group` (0, 1, 2, ...), then by `key`; return also where each group starts."""
    groups = 0
    for g in group:
        groups = max(groups, g + 1)
    start, order = np.zeros(groups + 1, np.int64), np.empty(len(group), np.int64)
    for g in group:
        start[g + 1] += 1
    free = np.empty(groups, np.int64)
    for g in range(groups):
        start[g + 1], free[g] = start[g + 1] + start[g], start[g]
    for item in range(len(group)):
        g = group[item]
        k, free[g] = free[g], free[g] + 1
        while k > start[g] and key[order[k - 1]] > key[item]:
            order[k], k = order[k - 1], k - 1
        order[k] = item
    return order, start


@compiled
def _sort(minute: Ints, runs: Ints, rows: Any, columns: Any) -> tuple[Ints, Ints, Ints]:
    n = len(minute)
    event, train = np.empty(n, np.int64), np.empty(n, np.int64)
    for run in range(0, len(runs) - 1, 3):
        train[runs[run + 1]] = runs[run + 2]
        for v in range(runs[run], runs[run + 3]):
            event[v] = runs[run + 1]
    order, begin = _group(event, minute)
    events = len(begin) - 1
    middle = np.empty(events, np.int64)
    for e in range(events):
        middle[e] = minute[order[begin[e]]] + minute[order[begin[e + 1] - 1]]
    stops, starts = _group(train[:events], middle)
    trains = len(starts) - 1

    # A coupler from one train's last event to a later train's first is a turnaround. Trains are
    # counted from 1 here, so that 0 is none.
    opens, closes = np.zeros(events, np.int64), np.zeros(events, np.int64)
    for t in range(trains):
        opens[stops[starts[t]]] = closes[stops[starts[t + 1] - 1]] = t + 1
    after, before = np.zeros(trains + 1, np.int64), np.zeros(trains + 1, np.int64)
    for k in range(len(rows)):
        e, f = event[rows[k]], event[columns[k]]
        if e == f:
            continue
        for _ in range(2):
            a, b = closes[e], opens[f]
            free = a > 0 and b > 0 and after[a] == 0 and before[b] == 0
            if free and middle[stops[starts[a - 1]]] < middle[f]:
                after[a], before[b] = b, a
            e, f = f, e

    variable = np.empty(n, np.int64)
    event_start, train_start = np.zeros(events + 1, np.int64), np.zeros(trains + 1, np.int64)
    slots = events = trains = 0
    for head in range(1, len(after)):
        t = head if before[head] == 0 else 0
        while t:
            for stop in range(starts[t - 1], starts[t]):
                for k in range(begin[stops[stop]], begin[stops[stop] + 1]):
                    variable[slots], slots = order[k], slots + 1
                event_start[events + 1], events = slots, events + 1
            train_start[trains + 1], trains, t = events, trains + 1, after[t]
    return variable, event_start, train_start
