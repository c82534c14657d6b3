"""Every state of a small QUBO, and how their energies move with the penalties."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import accumulate
from operator import mul
from typing import NamedTuple

import dimod
import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from railsched.checks import expect
from railsched.encoders.qubo import Bits, Qubo
from railsched.errors import InputError
from railsched.model.arrays import Ints

MAX_VARIABLES = 24
_BLOCK_BITS = 18


def states(numbers: ArrayLike, size: int) -> Bits:
    """Return a row of `size` bits for each state number; variable i is the number's bit i."""
    packed = np.asarray(numbers, "<u4").reshape(-1, 1).view(np.uint8)
    return np.unpackbits(packed, axis=1, count=size, bitorder="little").view(np.int8)


def spectrum(qubo: Qubo) -> pd.DataFrame:
    """Decode every state of a QUBO of at most 24 variables.

    Returns the table of `Qubo.decode`, lowest energy first. Its index is the state's number,
    whose bit i is the variable ``qubo.labels[i]``.
    """
    size = _enumerable(qubo)
    step = 1 << min(size, _BLOCK_BITS)
    blocks = (states(np.arange(start, start + step), size) for start in range(0, 1 << size, step))
    table = pd.concat([qubo.decode(block) for block in blocks], ignore_index=True)
    table["energy"] = table["energy"].round(10)
    table["broken"] = table["broken"].astype("category")
    return table.sort_values("energy", kind="stable").rename_axis("state")


class _Places(NamedTuple):
    """The place values at which one whole number, a *key*, holds all that `levels` needs.

    Lowest is the state's number, then its cost in whole units, then how often it pays each
    penalty. With 6 bits, costs below 10 and ``per_sum`` below 9, the places are 64, 640 and 5,760,
    and state 5 with cost 3, ``per_sum`` 2 and ``per_pair`` 0 has the key 5 + 3 * 64 + 2 * 640.
    Keys are quadratic in the bits, so one pass finds them all, and one sort groups them.
    """

    cost: int
    per_sum: int
    per_pair: int
    end: int


def levels(qubo: Qubo) -> pd.DataFrame:
    """Group all states by how their energy depends on the penalties.

    A state's energy is ``objective + p_sum * per_sum + p_pair * per_pair``, so one enumeration
    serves every choice of penalties. Returns a row per group with those three columns,
    ``feasible`` (a plan, and without penalty), the ``count`` of states, and the number of one
    such ``state``. Feasible groups come first.
    """
    size, problem = _enumerable(qubo), qubo.problem
    objective, own, *rules = qubo.unit_terms.values()
    unit = problem.constraints.whole_weights()[1] / problem.dmax
    lowest = objective.offset
    if qubo.own_terms:
        # Own terms count as objective, to a small part of its unit.
        objective, unit = objective + qubo.wishes, unit / 256
        biases = [*objective.linear.values(), *objective.quadratic.values()]
        lowest = objective.offset + unit * np.floor(np.minimum(biases, 0) / unit).sum()
    number = np.diag([1 << i for i in range(size)] + [0])
    parts = [number, *map(_upper, ((objective - lowest) / unit, own, sum(rules)))]
    place = _Places(*accumulate((int(part.clip(0).sum()) + 1 for part in parts), mul))
    upper = sum(at * part.astype(object) for at, part in zip((1, *place[:-1]), parts, strict=True))
    blocks = []
    for keys in _energies(np.asarray(upper, np.int64 if place.end < 2**60 else object)):
        # A state without penalties may still break the order rule. Feasible keys go below zero.
        if len(free := np.flatnonzero(keys < place.per_sum)):
            plans = qubo.decode(states(keys[free] % place.cost, size))["feasible"]
            keys[free[plans]] -= place.per_sum
        keys.sort()
        group = keys >> size
        first = np.flatnonzero(np.append(True, group[1:] != group[:-1]))
        blocks.append([keys[first], np.diff(first, append=len(keys))])
    keys, counts = np.hstack(blocks)
    _, first, group = np.unique(keys >> size, return_index=True, return_inverse=True)
    key = keys[first]
    cost = (key % place.per_sum // place.cost).astype(float)
    table = pd.DataFrame(
        {
            "objective": (lowest + unit * cost).round(9),
            "per_sum": (key.clip(0) % place.per_pair // place.per_sum).astype(float),
            "per_pair": (key.clip(0) // place.per_pair).astype(float),
            "feasible": key < 0,
            "count": np.bincount(group, counts.astype(float)).astype(np.int64),
            "state": (key % place.cost).astype(np.int64),
        }
    )
    columns = ["feasible", "objective", "per_sum", "per_pair"]
    return table.sort_values(columns, ascending=[False, True, True, True], ignore_index=True)


def _enumerable(qubo: Qubo) -> int:
    expect(qubo, Qubo, "a spectrum needs a QUBO from encode")
    size = len(qubo.labels)
    if size > MAX_VARIABLES:
        raise InputError(
            f"{size:,} variables have 2^{size} states, too many to list (the limit is "
            f"{MAX_VARIABLES} variables), so take fewer trains or a smaller dmax, or use a sampler"
        )
    return size


def _upper(term: dimod.BinaryQuadraticModel) -> Ints:
    """Return a term's whole-numbered matrix, with a last variable that is 1 for its offset."""
    linear, (rows, columns, biases), offset = term.to_numpy_vectors(range(term.num_variables))
    matrix = np.diag([*linear, offset])
    matrix[np.minimum(rows, columns), np.maximum(rows, columns)] = biases
    return matrix.round().astype(np.int64)


def _energies(upper: Ints) -> Iterator[Ints]:
    """Yield the energies of all states, a block at a time."""
    q, size = upper[:-1, :-1], len(upper) - 1
    # A block's states share their high bits, which add a linear term to that of the low bits.
    k = min(size, _BLOCK_BITS)
    own = upper[-1, -1:]
    for i in range(k):
        own = np.append(own, own + _subset_sums(q[i, i], q[:i, i]))
    for high in states(np.arange(1 << size - k), size - k).astype(q.dtype):
        yield own + _subset_sums(high @ q[k:, k:] @ high, q[:k, k:] @ high)


def _subset_sums(constant: int, values: Ints) -> Ints:
    """Return for each state of as many bits as `values` the sum of those set, and a constant."""
    sums = np.full(1 << len(values), constant, values.dtype)
    for i, value in enumerate(values):
        np.add(sums[: 1 << i], value, out=sums[1 << i : 2 << i])
    return sums
