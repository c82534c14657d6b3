"""Who has one track when: a search over platoons, which single changes of order cannot regroup."""

from __future__ import annotations

import math
from functools import cache

import numpy as np

from railsched import clock
from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import SINGLE_TRACK, Arcs
from railsched.search.local.search import LocalSearch

# A worse sequence is at first taken on if it costs about this share more.
_HEAT = 0.1
# A train joins a platoon that begins or ends up to this many places away.
_REACH = 12
_MOVES = 500


class Platoons:
    """Sequences of directions on one track, where the k-th train to go is the k-th to be ready.

    Parameters
    ----------
    local
        Settles the conflicts that a sequence leaves, and keeps the best plan.
    lanes
        For each direction, the events at which trains enter, in the order in which they are ready.
    forced
        The options that every plan takes.
    """

    def __init__(self, local: LocalSearch, lanes: list[Ints], forced: Bools) -> None:
        self._local, self._lanes, self._forced = local, lanes, forced
        rules = local.rules
        self._meets = rules.arcs[(rules.rule == SINGLE_TRACK) & rules.arcs.optional]
        self._cost = cache(lambda ways: local.settle(self._orders(ways)))
        self._rng = np.random.default_rng(0)

    def _orders(self, ways: tuple[int, ...]) -> Bools:
        place = np.full(len(self._local.rules), -1)
        for way, lane in enumerate(self._lanes):
            place[lane] = np.flatnonzero(np.equal(ways, way))
        # A meet has one arc a side, which ends where the train that waits enters.
        planned, reverse = place[self._meets.head].reshape(-1, 2).T
        sides = Arcs.options(
            (planned > reverse) & (reverse >= 0), (reverse > planned) & (planned >= 0)
        )
        taken = self._forced.copy()
        taken[self._meets.option[sides]] = True
        return taken

    def regroup(self, plan: Ints, deadline: float) -> Bools:
        """Cool once from a plan's sequence, and return the options of the best one met."""
        turn = np.argsort(plan[np.concatenate(self._lanes)], kind="stable")
        best = ways = tuple((turn >= len(self._lanes[0])).astype(int).tolist())
        seconds = min(clock.left(deadline), 1e9)
        for move in range(_MOVES):
            left = min(1 - move / _MOVES, clock.left(deadline) / max(seconds, 1e-9))
            if not left or self._local.halted[0]:
                break
            other, heat = self._moved(ways), _HEAT * left * self._rng.exponential()
            if self._cost(other) <= self._cost(ways) * (1 + heat) and self._cost(other) < math.inf:
                ways, best = other, min(best, other, key=self._cost)
        return self._orders(best)

    def _moved(self, ways: tuple[int, ...]) -> tuple[int, ...]:
        """Move some trains of a platoon, mostly to another nearby; and perhaps do so again."""
        moved, rng = list(ways), self._rng
        for _ in range(rng.geometric(0.6)):
            ends = _ends(moved)
            k = rng.integers(len(ends) - 1)
            first, size = ends[k], ends[k + 1] - ends[k]
            trains = [moved.pop(first) for _ in range(min(rng.geometric(0.5), size))]
            near = [end for end in _ends(moved) if abs(end - first) < size + _REACH]
            there = rng.choice(near if near and rng.random() < 0.8 else len(moved) + 1)
            moved[there:there] = trains
        return tuple(moved)


def _ends(ways: list[int]) -> Ints:
    """Return the places at which platoons begin or end."""
    return np.flatnonzero(np.diff(ways, prepend=-1, append=-1))
