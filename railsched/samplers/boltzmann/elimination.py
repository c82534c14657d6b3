"""Variable elimination: sums over all values of many variables, one variable at a time.

Every variable takes the values ``0 .. width - 1``. A *factor* is a table over a few of them, its
*scope*, with the axes in increasing order of variable.
"""

from __future__ import annotations

import heapq
import math
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railsched.errors import InputError
from railsched.model.arrays import Floats, Ints

MAX_ENTRIES = 30_000_000

Scope = tuple[int, ...]
Factor = tuple[Scope, NDArray[Any]]


class Buckets:
    """An order of elimination, found by always taking the variable with the fewest neighbours.

    Attributes
    ----------
    cliques
        For each variable, in order of elimination: itself and its neighbours at that moment.
    """

    def __init__(self, count: int, width: int, scopes: Iterable[Scope]) -> None:
        self.width = width
        near: list[set[int]] = [{v} for v in range(count)]
        for scope in scopes:
            for v in scope:
                near[v].update(scope)
        queue = sorted((len(own), v) for v, own in enumerate(near))
        self.cliques: dict[int, Scope] = {}
        entries = 0
        while queue:
            size, v = heapq.heappop(queue)
            if v in self.cliques or size != len(near[v]):
                continue
            entries += width**size
            if entries > MAX_ENTRIES:
                raise InputError(
                    f"exact sampling would need tables of more than {MAX_ENTRIES:,} entries; "
                    "choose fewer trains or a smaller dmax, or sample with EventAnnealer"
                )
            self.cliques[v] = tuple(sorted(near[v]))
            for u in near[v] - {v}:
                near[u] |= near[v]
                near[u].remove(v)
                heapq.heappush(queue, (len(near[u]), u))
        self._turn = {v: turn for turn, v in enumerate(self.cliques)}

    def count(self, allowed: Sequence[Factor]) -> int:
        """Return the number of states that all these tables of booleans allow."""
        buckets, total = self._share(allowed), 1
        for v, clique in self.cliques.items():
            table = np.ones((self.width,) * len(clique), object)
            for factor in buckets[v]:
                table *= self._spread(factor, clique)
            summed = table.sum(axis=clique.index(v))
            if rest := _without(clique, v):
                buckets[self._first(rest)].append((rest, summed))
            else:
                total *= summed
        return total

    def conditionals(self, logs: Sequence[Factor]) -> dict[int, Floats] | None:
        """Return each variable's law given the rest of its clique, or None if no state has weight.

        A state's weight is the exponential of the sum of the factors `logs`.
        """
        buckets, laws = self._share(logs), {}
        for v, clique in self.cliques.items():
            table, axis = np.zeros((self.width,) * len(clique)), clique.index(v)
            for factor in buckets.pop(v):
                table += self._spread(factor, clique)
            top = table.max(axis, keepdims=True)
            if top.max() == -math.inf:
                return None
            weights = np.exp(table - np.where(top > -math.inf, top, 0))
            total = np.maximum(weights.sum(axis, keepdims=True), 1)
            laws[v] = weights / total
            if rest := _without(clique, v):
                buckets[self._first(rest)].append((rest, (top + np.log(total)).squeeze(axis)))
        return laws

    def draw(self, laws: dict[int, Floats], count: int, rng: np.random.Generator) -> Ints:
        """Draw `count` independent states, a row each, undoing the eliminations in reverse."""
        values = np.zeros((len(self.cliques), count), np.int64)
        for v, clique in reversed(self.cliques.items()):
            cumulative = np.moveaxis(laws[v], clique.index(v), -1).cumsum(-1)
            rows = cumulative[tuple(values[u] for u in _without(clique, v))]
            values[v] = (rows <= rng.random((count, 1)) * rows[..., -1:]).sum(axis=1)
        return values.T

    def marginals(self, laws: dict[int, Floats], scopes: Iterable[Scope]) -> list[Floats]:
        """Return the joint law of each scope, which must lie within one given at the start."""
        joint: dict[int, Floats] = {}

        def marginal(scope: Scope) -> Floats:
            v = self._first(scope)
            others = tuple(k for k, u in enumerate(self.cliques[v]) if u not in scope)
            return np.asarray(joint[v].sum(axis=others))

        for v, clique in reversed(self.cliques.items()):
            rest = _without(clique, v)
            joint[v] = laws[v] * self._spread((rest, marginal(rest)), clique) if rest else laws[v]
        return [marginal(scope) for scope in scopes]

    def _first(self, scope: Scope) -> int:
        return min(scope, key=self._turn.__getitem__)

    def _share(self, factors: Sequence[Factor]) -> dict[int, list[Factor]]:
        buckets: dict[int, list[Factor]] = {v: [] for v in self.cliques}
        for factor in factors:
            buckets[self._first(factor[0])].append(factor)
        return buckets

    def _spread(self, factor: Factor, clique: Scope) -> NDArray[Any]:
        return factor[1].reshape([self.width if v in factor[0] else 1 for v in clique])


def _without(scope: Scope, v: int) -> Scope:
    return tuple(u for u in scope if u != v)
