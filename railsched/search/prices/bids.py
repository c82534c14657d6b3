"""The compiled part: what vehicles and the one track do at given prices, and how prices move."""

from __future__ import annotations

import numpy as np

from railsched.jit import compiled, helper
from railsched.model.arrays import Bools, Floats
from railsched.search.prices.market import FREE, LANES, Market

_BARRED = 1e15
# A minute of the one track is worth far more than one at a platform, and its price moves faster.
_LANE_STEP = 200
# The share of the way in which prices have been moving that carries over to the next turn.
_MEMORY = 0.8


@helper
def _minutes(m: Market, k: int, held: int, onward: int) -> range:
    """Return the minutes that arrival `k` buys, given its hold and that of the next."""
    arrives = m.low[k] + held
    leaves = max(arrives + m.headway, m.leaves[k] + onward if m.stands[k] else 0)
    return range(arrives, leaves if held < m.sight else arrives)


@helper
def _cheapest_day(
    m: Market, first: int, stop: int, prices: Floats, barred: Bools, costs: Floats, used: Floats
) -> float:
    """Find a vehicle's cheapest holds, stop by stop. Count what it buys, and return its cost.

    ``costs[k, v]`` is the least that it has paid on holding arrival k by v, headway included.
    """
    sight, headway = m.sight, m.headway
    costs[0] = 0
    for k in range(first, stop):
        cost, price, low = costs[k - first], prices[m.platform[k]], m.low[k]
        for held in range(sight + 1):
            cost[held] += m.weight[k] * max(held - m.early[k], 0)
        for minute in range(headway):
            for held in range(sight):
                cost[held] += price[low + minute + held]
        cost[min(m.room[k], sight) + 1 :] = _BARRED
        if k + 1 == stop:
            break
        # `standing` is the least cost of being at the platform for longer than the headway.
        onward, standing, rent = costs[k + 1 - first], _BARRED, 1.0 * m.stands[k]
        for waited in range(min(low - m.leaves[k], 0), sight + 1):
            since = m.leaves[k] + waited - low
            standing += rent * price[max(m.leaves[k] + waited - 1, 0)]
            if max(headway, m.stay[k]) <= since < sight + max(headway, m.stay[k]):
                held = since - max(headway, m.stay[k])
                extra = 0.0
                for minute in range(headway, m.stay[k]):
                    extra += rent * price[low + held + minute]
                standing = min(standing, cost[held] + extra)
            if waited >= 0:
                least = standing if since - m.stay[k] < sight else min(standing, cost[sight])
                for held in range(max(since - headway + 1, 0), min(since - m.stay[k], sight) + 1):
                    least = min(least, cost[held])
                onward[waited] = least
        for waited in range(sight if m.lane[k] >= 0 else 0):
            enters = m.lane[k], m.leaves[k] + waited
            onward[waited] += _BARRED if barred[enters] else prices[enters]
    after, total = 0, 0.0
    for k in range(stop - 1, first - 1, -1):
        cost, price = costs[k - first], prices[m.platform[k]]
        since = m.leaves[k] + after - m.low[k]
        top = sight if k + 1 == stop else min(since - m.stay[k], sight)
        best, least, rent, minute = 0, np.inf, 0.0, since
        for held in range(top, -1, -1):
            while m.stands[k] and held < sight and minute > held + headway:
                minute -= 1
                rent += price[m.low[k] + minute]
            if cost[held] + rent <= least:
                best, least = held, cost[held] + rent
        total = least if k + 1 == stop else total
        for minute in _minutes(m, k, best, after):
            used[m.platform[k], minute] += 1
        if m.lane[k] >= 0 and after < sight:
            used[m.lane[k], m.leaves[k] + after] += 1
        after = best
    return total


@helper
def _unheld_is_free(m: Market, first: int, stop: int, prices: Floats, used: Floats) -> bool:
    """If a vehicle pays nothing without any hold, count what it then takes and return True."""
    for k in range(first, stop):
        for minute in _minutes(m, k, 0, 0):
            if m.lane[k] >= 0 or prices[m.platform[k], minute] > 0:
                return False
    for k in range(first, stop):
        for minute in _minutes(m, k, 0, 0):
            used[m.platform[k], minute] += 1
    return True


@helper
def _platoons(m: Market, prices: Floats, barred: Bools, earned: Floats, sold: Floats) -> float:
    """Return the most that the one track can earn, and count the minutes that it then sells.

    ``earned[i, j, lane, t]`` is the most still to come when i trains have gone one way and j the
    other, and the next enters that lane at minute t or later. No k-th train is there before the
    k-th is ready, whichever train that is.
    """
    begin, gap = min(m.ready[0][0], m.ready[1][0]), (m.headway, m.crossing)
    span = earned.shape[3] - max(gap)
    for i in range(len(m.ready[0]), -1, -1):
        for j in range(len(m.ready[1]), -1, -1):
            for lane in range(LANES):
                gone, own = j if lane else i, earned[i, j, lane]
                if gone == len(m.ready[lane]):
                    continue
                rest = earned[i + 1 - lane, j + lane]
                for t in range(span - 1, -1, -1):
                    own[t] = own[t + 1]
                    if begin + t >= m.ready[lane][gone] and not barred[lane, begin + t]:
                        then = max(rest[lane, t + gap[0]], rest[1 - lane, t + gap[1]])
                        own[t] = max(own[t], prices[lane, begin + t] + then)
    i = j = t = 0
    lane = int(earned[0, 0, 1, 0] > earned[0, 0, 0, 0])
    most: float = earned[0, 0, lane, 0]
    while earned[i, j, lane, t] > 0:
        if earned[i, j, lane, t] == earned[i, j, lane, t + 1]:
            t += 1
            continue
        sold[lane, begin + t] += 1
        i, j = i + 1 - lane, j + lane
        turns = int(earned[i, j, 1 - lane, t + gap[1]] > earned[i, j, lane, t + gap[0]])
        t, lane = t + gap[turns], lane ^ turns
    return most


@compiled
def haggle(
    m: Market, prices: Floats, barred: Bools, steps: Floats, halted: Bools
) -> tuple[float, Floats]:
    """Move the `prices` once for each of the `steps`, and leave them at the mean of the last few.

    No train enters the one track at a minute that is `barred`. Returns the best bound on the cost
    of holds, and how often the one track has lately sold each minute.
    """
    costs = np.empty((np.diff(m.starts).max(), m.sight + 1))
    span, sizes = 0, (len(m.ready[0]) + 1, len(m.ready[1]) + 1, LANES)
    if len(m.ready[0]):
        span = max(m.ready[0][-1], m.ready[1][-1]) - min(m.ready[0][0], m.ready[1][0]) + m.sight
    earned = np.zeros((*sizes, span + max(m.headway, m.crossing)))
    used, drift, mean = np.zeros_like(prices), np.zeros_like(prices), prices.copy()
    sold, lately = np.zeros(barred.shape), np.zeros(barred.shape)
    best, recent = 0.0, 10 / len(steps)
    for turn in range(len(steps)):
        sold[:] = 0
        bound = -_platoons(m, prices, barred, earned, sold) if span else 0.0
        for vehicle in range(len(m.starts) - 1):
            first, stop = m.starts[vehicle], m.starts[vehicle + 1]
            if not _unheld_is_free(m, first, stop, prices, used):
                bound += _cheapest_day(m, first, stop, prices, barred, costs, used)
        for row in range(len(prices)):
            step = 0 if row == FREE else steps[turn] * (_LANE_STEP if row < LANES else 1)
            for t in range(prices.shape[1]):
                price, excess = prices[row, t], used[row, t] - (sold[row, t] if row < LANES else 1)
                bound -= price * (row >= LANES)
                drift[row, t] += (excess - drift[row, t]) * (1 - _MEMORY)
                price = max(price + step * (drift[row, t] + (1 - _MEMORY) * excess), 0)
                mean[row, t] += recent * (price - mean[row, t])
                prices[row, t], used[row, t] = mean[row, t] if turn == len(steps) - 2 else price, 0
        lately += recent / 3 * (sold - lately)
        best = max(best, bound)
        if halted[0]:
            break
    return best, lately
