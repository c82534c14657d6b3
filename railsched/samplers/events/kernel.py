"""The annealer's inner loops: redraw a whole chain at a time, given all the others.

``state`` holds each event's slot, and ``field`` what each slot would cost in couplings to the
present slots of other chains. Couplings between chains count with the factor ``share``, which
lets trains pass through each other early in an anneal.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from railsched.jit import Stream, compiled, helper, next_bits, uniform
from railsched.model.arrays import Floats, Ints
from railsched.samplers.events.model import EventModel

_MAX_DESCENTS = 100


@helper
def _decay(x: float) -> float:
    return 1.0 if x == 0 else math.exp(-x) if x < 700 else 0.0


@helper
def _draw(weight: Floats, total: float, stream: Stream) -> int:
    left, chosen = uniform(stream) * total, 0
    for k in range(len(weight)):
        if weight[k] > 0:
            chosen, left = k, left - weight[k]
            if left < 0:
                break
    return chosen


@helper
def _move(m: EventModel, state: Ints, field: Floats, e: int, new: int) -> bool:
    old = state[e]
    if old == new:
        return False
    if old >= 0:
        for k in range(m.row_start[old], m.row_start[old + 1]):
            field[m.partner[k]] -= m.coupling[k]
    for k in range(m.row_start[new], m.row_start[new + 1]):
        field[m.partner[k]] += m.coupling[k]
    state[e] = new
    return True


@helper
def _redraw(
    m: EventModel,
    chain: int,
    beta: float,
    share: float,
    factors: Floats,
    state: Ints,
    field: Floats,
    work: Floats,
    stream: Stream,
) -> bool:
    """Draw a chain from its Boltzmann law: sum over paths backwards, then choose forwards.

    Returns False, with nothing changed, if paths that matter may have underflowed.
    """
    first, stop = m.chain_start[chain], m.chain_start[chain + 1]
    mass, total = 1.0, 1.0
    for e in range(stop - 1, first - 1, -1):
        own = work[m.event_start[e] : m.event_start[e + 1]]
        begin, least = m.event_start[e], np.inf
        for i in range(len(own)):
            own[i] = m.linear[begin + i] + share * field[begin + i]
            least = min(least, own[i])
        scale, total = 1 / total, 0.0
        for i in range(len(own)):
            weight = _decay(beta * (own[i] - least))
            if e + 1 < stop and weight > 0:
                later = work[m.event_start[e + 1] : m.event_start[e + 2]]
                row, paths = factors[m.link[e + 1] + i * len(later) :], 0.0
                for j in range(len(later)):
                    paths += row[j] * later[j]
                weight *= paths * scale
            own[i] = weight
            total += weight
        mass *= min(total, 1.0)
        if not mass > 1e-200:
            return False
    i = 0
    for e in range(first, stop):
        own = work[m.event_start[e] : m.event_start[e + 1]]
        if e > first:
            row, total = factors[m.link[e] + i * len(own) :], 0.0
            for j in range(len(own)):
                own[j] *= row[j]
                total += own[j]
        i = _draw(own, total, stream)
        _move(m, state, field, e, m.event_start[e] + i)
    return True


@helper
def _redraw_cold(
    m: EventModel,
    chain: int,
    beta: float,
    share: float,
    state: Ints,
    field: Floats,
    work: Floats,
    stream: Stream,
) -> bool:
    """Do as `_redraw` with free energies in place of weights; at infinite `beta`, take the best.

    Returns whether anything moved.
    """
    first, stop = m.chain_start[chain], m.chain_start[chain + 1]
    for e in range(stop - 1, first - 1, -1):
        begin = m.event_start[e]
        for i in range(m.event_start[e + 1] - begin):
            cost = m.linear[begin + i] + share * field[begin + i]
            if e + 1 < stop:
                later = work[m.event_start[e + 1] : m.event_start[e + 2]]
                row, least = m.tables[m.link[e + 1] + i * len(later) :], np.inf
                for j in range(len(later)):
                    least = min(least, row[j] + later[j])
                cost += least
                if 0 < beta < np.inf:
                    paths = 0.0
                    for j in range(len(later)):
                        excess = beta * (row[j] + later[j] - least)
                        if excess < 40:
                            paths += _decay(excess)
                    cost -= math.log(paths) / beta
            work[begin + i] = cost
    moved, i = False, 0
    for e in range(first, stop):
        own = work[m.event_start[e] : m.event_start[e + 1]]
        if e > first:
            row = m.tables[m.link[e] + i * len(own) :]
            for j in range(len(own)):
                own[j] += row[j]
        i = 0
        for j in range(len(own)):
            if own[j] < own[i]:
                i = j
        if beta < np.inf:
            least, total = own[i], 0.0
            for j in range(len(own)):
                own[j] = _decay(beta * (own[j] - least))
                total += own[j]
            i = _draw(own, total, stream)
        moved |= _move(m, state, field, e, m.event_start[e] + i)
    return moved


@helper
def _link_energy(m: EventModel, state: Ints, first: int, stop: int) -> float:
    energy = 0.0
    for e in range(first, stop):
        if m.link[e] >= 0:
            i, j = state[e - 1] - m.event_start[e - 1], state[e] - m.event_start[e]
            energy += m.tables[m.link[e] + i * (m.event_start[e + 1] - m.event_start[e]) + j]
    return energy


@helper
def _shift(
    m: EventModel, train: int, beta: float, share: float, state: Ints, field: Floats, stream: Stream
) -> None:
    """Try to shift a train, or its later stops: the move that frees chains tied to each other."""
    first, stop = m.train_start[train], m.train_start[train + 1]
    if uniform(stream) < 0.5:
        first += int(uniform(stream) * (stop - first))
    step = 1 + int(uniform(stream) ** 2 * (m.event_start[stop] - m.event_start[stop - 1] - 1))
    step = step if uniform(stream) < 0.5 else -step
    for e in range(first, stop):
        if not m.event_start[e] <= state[e] + step < m.event_start[e + 1]:
            return
    beyond = min(stop + 1, len(state))
    rise = -_link_energy(m, state, first, beyond)
    for e in range(first, stop):
        old, new = state[e], state[e] + step
        rise += m.linear[new] - m.linear[old] + share * (field[new] - field[old])
        _move(m, state, field, e, new)
    rise += _link_energy(m, state, first, beyond)
    if rise > 0 and uniform(stream) >= _decay(beta * rise):
        for e in range(first, stop):
            _move(m, state, field, e, state[e] - step)


@compiled
def anneal(
    m: EventModel,
    betas: Floats,
    shares: Floats,
    quench: bool,
    seed: int,
    first_read: int,
    samples: NDArray[np.int8],
    energies: Floats,
) -> None:
    """Fill each row of `samples` with an anneal of its own, from any bits that it holds.

    A read's random numbers depend on the seed and its number alone, whichever thread runs it.
    """
    slots, events, chains = len(m.linear), len(m.link), len(m.chain_start) - 1
    field, work = np.empty(slots, np.float64), np.empty(slots, np.float64)
    factors, state = np.empty(len(m.tables), np.float64), np.empty(events, np.int64)
    stream = np.empty(1, np.uint64)
    for read in range(len(energies)):
        stream[0] = seed
        stream[0] = next_bits(stream) + np.uint64(first_read + read)
        stream[0] = next_bits(stream)
        field[:], state[:] = 0.0, -1
        for e in range(events if samples[read].any() else 0):
            for s in range(m.event_start[e], m.event_start[e + 1]):
                if state[e] < 0 or (
                    m.variable[s] < samples.shape[1] and samples[read, m.variable[s]]
                ):
                    state[e] = s
            for k in range(m.row_start[state[e]], m.row_start[state[e] + 1]):
                field[m.partner[k]] += m.coupling[k]
        samples[read] = 0
        for sweep in range(len(betas)):
            beta, share = betas[sweep], shares[sweep]
            if sweep == 0 or beta != betas[sweep - 1]:
                last, factor = 0.0, 1.0
                for k in range(len(factors)):
                    if m.tables[k] != last and m.tables[k] != 0:
                        last, factor = m.tables[k], _decay(beta * m.tables[k])
                    factors[k] = factor if m.tables[k] != 0 else 1.0
            for chain in range(chains):
                if not _redraw(m, chain, beta, share, factors, state, field, work, stream):
                    _redraw_cold(m, chain, beta, share, state, field, work, stream)
            for train in range(len(m.train_start) - 1):
                for e in range(m.train_start[train] + 1, m.train_start[train + 1]):
                    for _ in range(4 if m.link[e] < 0 else 0):
                        _shift(m, train, beta, share, state, field, stream)
                    if m.link[e] < 0:
                        break
        settled = 0
        for turn in range(_MAX_DESCENTS * chains if quench else 0):
            moved = _redraw_cold(m, turn % chains, np.inf, 1.0, state, field, work, stream)
            settled = 1 if moved else settled + 1
            if settled == chains:
                break
        # Summed afresh, because `field` carries the rounding of every move.
        work[:] = 0.0
        energy = m.offset + _link_energy(m, state, 0, events)
        for slot in state:
            energy += m.linear[slot] + work[slot]
            for k in range(m.row_start[slot], m.row_start[slot + 1]):
                work[m.partner[k]] += m.coupling[k]
            if m.variable[slot] < samples.shape[1]:
                samples[read, m.variable[slot]] = 1
        energies[read] = energy
