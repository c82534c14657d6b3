"""The best plan of a line at capacity, however long a train may be held.

On such a line a train might wait for hours and fill some later gap, so no window is wide enough
for a proof. But on the *trunk* that trains share they cannot overtake, and each need only keep its
distance from the one before. They are sent off one at a time, and a *state* is the set of those
gone with the times of the last. All other rules are left out, so the least cost is a bound. If its
times happen to keep those rules too, they are the best plan.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from railsched.model.arrays import Ints, ranges
from railsched.model.constraints import DWELL, RUNNING, Constraints
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.model.timetable import Timetable
from railsched.search.answer import Answer
from railsched.search.horizon import Horizon
from railsched.search.precedence import Windows, push, tighten, whole_cost

# A leg is at capacity if this many of its trains are due within the headway of the one before.
_CROWD = 20
# The most states to keep, in one pass after another.
_WIDTHS = (40, 600)
# In the bound on what is to come, a queue is never longer than this many minutes.
_SIGHT = 64


class _Trains(NamedTuple):
    """A row per train of one trunk, in the order of the timetable, and a column per station."""

    planned: Ints
    low: Ints
    high: Ints
    weight: Ints
    since: Ints  # the least minutes from the first station


def solve_processions(horizon: Horizon, answer: Answer) -> None:
    """Give the `answer` what the trunks at capacity cost alone, and their times if a plan."""
    problem = horizon.problem
    trunks = list(_crowded_trunks(problem))
    if not trunks or (windows := tighten(rules := horizon.lifted())) is None:
        return
    queues = [_trains(rules, windows, stops, problem.timetable) for stops in trunks]
    t, floor, unit = windows.low.copy(), whole_cost(rules, windows.low), rules.whole_weights()[1]
    costs, bounds = np.full(len(trunks), np.inf), np.zeros(len(trunks))
    for width in _WIDTHS:
        for k in np.flatnonzero(bounds < costs):
            found, bounds[k] = _best_times(queues[k], problem.headway, width, costs[k], answer)
            if found is not None:
                t[trunks[k]], costs[k] = found, ((found - queues[k].low) * queues[k].weight).sum()
        plan = push(rules.arcs.given(windows.forced), t, horizon.last)
        if fits := Schedule(problem, plan).feasible:
            answer.offer(plan, whole_cost(rules, plan) / (1 / unit))
        answer.prove((floor + bounds.sum()) / (1 / unit))
        # Where other rules bind, more states would only improve a bound that falls short.
        if not fits or not answer.left:
            return


def _crowded_trunks(problem: Problem) -> Iterator[Ints]:
    """Yield the stops of the trains that follow each other over a stretch that is at capacity.

    That is a most crowded leg, with those before and after it that all its trains make too. Trains
    are left out if they are under way, or may overtake there.
    """
    table = problem.timetable
    train = np.repeat(np.arange(len(table.trains)), np.diff(table.starts))
    level = pd.factorize(pd.Series(table.trains).map(table.routes if table.levels else {}))[0]
    station, count = pd.factorize(table.station)[0], len(table)
    leg = pd.factorize((level[train] * count + station) * count + np.roll(station, -1))[0]
    plain = np.array([len(set(way)) == len(way) for way in table.patterns[0]])[table.patterns[1]]
    leg[table.starts[1:] - 1] = leg[~plain[train] | (problem.passing is not None)] = -1
    order = np.lexsort((table.arrival, leg))
    close = (np.diff(leg[order]) == 0) & (np.diff(table.arrival[order]) <= problem.headway)
    crowd = order[1:][close]
    while (counts := np.bincount(leg[crowd] + 1, minlength=2)[1:]).max() >= _CROWD:
        first = last = np.flatnonzero(leg == counts.argmax())
        while leg[first[0] - 1] >= 0 and (leg[first - 1] == leg[first[0] - 1]).all():
            first = first - 1
        while leg[last[0]] >= 0 and (leg[last] == leg[last[0]]).all():
            last = last + 1
        leg[np.isin(train, train[first])] = -1
        trunk = first[np.argsort(table.arrival[first]), None] + np.arange(last[0] - first[0] + 1)
        times = np.hstack([table.arrival[trunk], table.departure[trunk[:, :-1]]])
        follows = np.append(True, (times[1:] > np.maximum.accumulate(times)[:-1]).all(axis=1))
        if len(trunk := trunk[follows & problem.movable[table.starts[train[trunk[:, 0]]]]]):
            yield trunk


def _trains(rules: Constraints, windows: Windows, trunk: Ints, table: Timetable) -> _Trains:
    """Describe the trains of a trunk. A hold at its end is paid until a stop with slack."""
    step, low = np.zeros(len(table), np.int64), windows.low[: len(table)]
    runs, dwells = (rules.arcs[rules.rule == rule] for rule in (RUNNING, DWELL))
    step[runs.head] = runs.minutes
    step[dwells.tail + 1] += dwells.minutes
    weight = (rules.whole_weights()[0] * (windows.low >= rules.planned))[: len(table)]
    ends = np.union1d(table.starts, np.flatnonzero(np.diff(low) > step[1:]) + 1)
    before, last = np.append(0, np.cumsum(weight)), trunk[:, -1]
    weight[last] = before[ends[np.searchsorted(ends, last, "right")]] - before[last]
    since = np.cumsum(step[trunk], axis=1) - step[trunk[:, :1]]
    return _Trains(rules.planned[trunk], low[trunk], windows.high[trunk], weight[trunk], since)


def _chains(trains: _Trains, close: Ints) -> tuple[Ints, Ints]:
    """Chain the trains that could exchange their paths, and so may as well keep their order.

    Returns the first train of each chain, and each train's successor or -1.
    """
    kind = np.column_stack([trains.since, trains.weight, close])
    windows = np.hstack([trains.low, trains.high])
    firsts, after, ends = [], np.full(len(kind), -1), dict[bytes, list[int]]()
    for train in np.argsort(trains.low[:, 0], kind="stable").tolist():
        own = ends.setdefault(kind[train].tobytes(), [])
        before = next((end for end in own if (windows[end] <= windows[train]).all()), None)
        if before is None:
            firsts.append(train)
        else:
            after[before] = train
            own.remove(before)
        own.append(train)
    return np.array(firsts), after


def _best_times(
    trains: _Trains, headway: int, width: int, ceiling: float, answer: Answer
) -> tuple[Ints | None, float]:
    """Return the best times whose holds cost less than `ceiling`, if any is found, and a bound.

    Only the `width` most promising states are kept, and the best of the others caps the bound.
    """
    planned, low, high, weight, since = trains
    tags = np.random.default_rng(0).integers(1, 2**40, size=len(low))
    # A train that the timetable has too close to another is allowed that, and is like no other.
    spared = np.maximum(headway - np.diff(planned, axis=0), 0)
    close = tags * (np.append(spared.any(axis=1), False) | np.append(False, spared.any(axis=1)))
    firsts, after = _chains(trains, close)
    ranked, least = np.sort(low, axis=0), weight.min(axis=0)
    to_come = _to_come(ranked, headway, spared.sum(axis=0))

    def behind(train: Ints, ahead: Ints, times: Ints) -> Ints:
        free = times + np.minimum(np.abs(planned[train] - planned[ahead]), headway)
        held: Ints = np.maximum.accumulate(np.maximum(low[train], free) - since[train], axis=1)
        return held + since[train]

    # Per state: the next train of each chain, the last train gone, its times, the cost so far, the
    # squares of the holds, which break ties in favour of short ones, and the sum of the tags gone.
    waiting, last, times = firsts[None], firsts[:1], ranked[:1] - headway
    paid, squares, gone = np.zeros((3, 1), np.int64)
    steps, bound = [], ceiling
    for slot, future in zip(ranked, to_come, strict=True):
        due = np.where(waiting < 0, np.inf, low[waiting, 0])
        through = behind(waiting[np.arange(len(due)), due.argmin(axis=1)], last, times)[:, -1:]
        state, chain = np.nonzero(due <= through + headway)
        train = waiting[state, chain]
        t = behind(train, last[state], times[state])
        # A train that the quickest would not hold need not be tried ahead of it.
        quick = np.lexsort((t.sum(axis=1), state))[np.searchsorted(state, state)]
        held = (behind(train, train[quick], t[quick]) > t).any(axis=1) | (train == train[quick])
        # A train that goes out of turn pays at once for those that it leaves waiting.
        holds = t - low[train]
        paid = paid[state] + (holds * weight[train]).sum(axis=1) + (low[train] - slot) @ least
        squares, gone = squares[state] + holds[:, -1] ** 2, gone[state] + tags[train]
        total = paid + future[np.clip(t - slot, 0, _SIGHT - 1), np.arange(len(slot))] @ least
        kept = np.flatnonzero(held & (t <= high[train]).all(axis=1) & (total < ceiling))
        if not len(kept) or not answer.left:
            return None, min([bound, *total[kept]])
        kept = _undominated(t, gone + close[train], kept[np.lexsort((squares[kept], paid[kept]))])
        kept = kept[np.lexsort((squares[kept], total[kept]))]
        bound, kept = min([bound, *total[kept[width : width + 1]]]), kept[:width]
        waiting, last, times = waiting[state[kept]], train[kept], t[kept]
        waiting[np.arange(len(kept)), chain[kept]] = after[last]
        paid, squares, gone = paid[kept], squares[kept], gone[kept]
        steps.append((state[kept], last, times))
    best, found = 0, low.copy()
    for parents, last, times in reversed(steps):
        found[last[best]], best = times[best], parents[best]
    return found, min(bound, paid[0])


def _to_come(ranked: Ints, headway: int, spared: Ints) -> Ints:
    """Return at ``[k, late, station]`` the least minutes of hold there after the k-th train.

    The k-th arrival is `late` minutes after the k-th earliest. A station alone does best with
    first come, first served, and no train gains more than the minutes of headway `spared` there.
    """
    table = np.zeros((len(ranked), _SIGHT, len(spared)), np.int64)
    for k in range(len(ranked) - 2, -1, -1):
        late = np.arange(_SIGHT)[:, None] + ranked[k] + headway - ranked[k + 1]
        late = np.clip(late, 0, _SIGHT - 1)
        table[k] = np.maximum(late - spared, 0) + np.take_along_axis(table[k + 1], late, axis=0)
    return table


def _undominated(times: Ints, group: Ints, order: Ints) -> Ints:
    """Drop each state if one of its `group`, and before it in the `order`, is nowhere later."""
    order = order[np.argsort(group[order], kind="stable")]
    state, rival = ranges(np.searchsorted(group[order], group[order]), np.arange(len(order)))
    return np.delete(order, state[(times[order[rival]] <= times[order[state]]).all(axis=1)])
