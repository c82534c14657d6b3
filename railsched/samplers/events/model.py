"""A binary quadratic model, regrouped by its labels into slots, events, chains and trains.

A *slot* is one minute of one event. A *chain* is a run of events, as a rule all those of one
vehicle, in which only neighbours are coupled, so that it can be redrawn exactly in one move. The
couplings between such neighbours are *links*, held as dense tables; all others are held in
compressed rows.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from railsched.jit import compiled
from railsched.model.arrays import Floats, Ints
from railsched.samplers.events.order import running_order

# How many of the latest link tables a new one is compared with, to share equal ones.
_LOOK_BACK = 8


class EventModel(NamedTuple):
    """The arrays that the annealer's kernel reads. Each ``*_start`` has a closing entry."""

    variable: Ints  # per slot: its column in the samples
    event_start: Ints  # in slots
    train_start: Ints  # in events
    chain_start: Ints  # in events
    linear: Floats  # per slot
    link: Ints  # per event: where its table with the event before begins, or -1
    tables: Floats  # a row per slot of the earlier event; the least entry of each table is 0
    row_start: Ints  # per slot, in `partner` and `coupling`
    partner: Ints
    coupling: Floats
    offset: float  # what was taken off the tables


def build(labels: Iterable[Any], linear: Any, rows: Any, columns: Any, biases: Any) -> EventModel:
    """Regroup a model over bits, given as dimod's vectors. It must have a variable."""
    ends = np.asarray(rows, np.int32), np.asarray(columns, np.int32)
    variable, event_start, train_start = running_order(labels, *ends)
    linear, biases = np.asarray(linear, np.float64), np.asarray(biases, np.float64)
    terms = _terms(variable, event_start, linear, *ends, biases)
    return EventModel(variable, event_start, train_start, *terms)


@compiled
def _share_tables(tables: Floats, link: Ints, event_start: Ints) -> tuple[int, float]:
    """Lower each table to a least entry of 0 and drop repeats, to save exponentials later."""
    kept = np.zeros(len(link) + 1, np.int64)
    distinct, offset = 0, 0.0
    for e in range(1, len(link)):
        if link[e] < 0:
            continue
        size = (event_start[e] - event_start[e - 1]) * (event_start[e + 1] - event_start[e])
        old, new, least = link[e], kept[distinct], np.inf
        for k in range(size):
            least = min(least, tables[old + k])
        for k in range(size):
            tables[new + k] = tables[old + k] - least
        offset += least
        link[e] = new
        for other in range(max(distinct - _LOOK_BACK, 0), distinct):
            if kept[other + 1] - kept[other] == size:
                k = 0
                while k < size and tables[kept[other] + k] == tables[new + k]:
                    k += 1
                if k == size:
                    link[e] = kept[other]
                    break
        if link[e] == new:
            distinct += 1
            kept[distinct] = new + size
    return kept[distinct], offset


@compiled
def _terms(
    variable: Ints, event_start: Ints, biases: Floats, rows: Any, columns: Any, weights: Floats
) -> tuple[Any, ...]:
    n, events = len(variable), len(event_start) - 1
    slot, owner, linear = np.empty(n, np.int64), np.empty(n, np.int64), np.zeros(n, np.float64)
    for e in range(events):
        for s in range(event_start[e], event_start[e + 1]):
            slot[variable[s]], owner[variable[s]] = s, e
            if variable[s] < len(biases):
                linear[s] = biases[variable[s]]

    # Per event: the earliest that its chain may start, and whether the event before is coupled.
    reach = np.zeros(events, np.int64)
    joined = np.zeros(events, np.int64)
    for k in range(len(weights)):
        a, b = owner[rows[k]], owner[columns[k]]
        if abs(a - b) == 1:
            joined[max(a, b)] = 1
        elif a != b:
            reach[max(a, b)] = max(reach[max(a, b)], min(a, b) + 1)
    chain_start, link = np.empty(events + 1, np.int64), np.empty(events, np.int64)
    chains = size = 0
    for e in range(events):
        if not joined[e] or reach[e] > chain_start[chains - 1]:
            chain_start[chains], chains, link[e] = e, chains + 1, -1
        else:
            link[e] = size
            size += (event_start[e] - event_start[e - 1]) * (event_start[e + 1] - event_start[e])
    chain_start[chains] = events

    # Couplers within an event are left out: they vanish when exactly one of its bits is set.
    tables, row_start = np.zeros(size, np.float64), np.zeros(n + 2, np.int64)
    outer, outers = np.empty(len(weights), np.int64), 0
    for k in range(len(weights)):
        a, b = owner[rows[k]], owner[columns[k]]
        if a == b:
            continue
        s, t = min(slot[rows[k]], slot[columns[k]]), max(slot[rows[k]], slot[columns[k]])
        a, b = min(a, b), max(a, b)
        if b == a + 1 and link[b] >= 0:
            width = event_start[b + 1] - event_start[b]
            tables[link[b] + (s - event_start[a]) * width + t - event_start[b]] = weights[k]
        else:
            outer[outers], outers = k, outers + 1
            row_start[s + 2] += 1
            row_start[t + 2] += 1
    for s in range(n):
        row_start[s + 2] += row_start[s + 1]
    partner, coupling = np.empty(2 * outers, np.int64), np.empty(2 * outers, np.float64)
    for k in outer[:outers]:
        s, t = slot[rows[k]], slot[columns[k]]
        for _ in range(2):
            partner[row_start[s + 1]], coupling[row_start[s + 1]] = t, weights[k]
            row_start[s + 1] += 1
            s, t = t, s
    size, offset = _share_tables(tables, link, event_start)
    chain_start, row_start = chain_start[: chains + 1], row_start[: n + 1]
    return chain_start, linear, link, tables[:size], row_start, partner, coupling, offset
