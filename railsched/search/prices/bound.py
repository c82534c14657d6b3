"""Raising the bound: haggle over the prices, and branch on who has the one track."""

from __future__ import annotations

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from railsched.model.arrays import Bools, Floats, Ints
from railsched.model.constraints import Constraints
from railsched.model.problem import Problem
from railsched.search.answer import Answer
from railsched.search.prices.bids import haggle
from railsched.search.prices.market import LANES, market

# How far prices move in each turn, in minutes of delay: from nothing, and from an earlier node's.
# A node gets few turns, since branching again gains more than further haggling would.
_FIRST_STEPS, _STEPS = np.geomspace(2, 0.05, 600), np.geomspace(0.2, 0.01, 60)
# The open nodes keep this many prices at most, which take 160 MB.
_MOST_PRICES = 20_000_000


class _Node(NamedTuple):
    """The plans in which no train enters the one track at a minute that is `barred`."""

    bound: float
    number: int
    prices: Floats
    barred: Bools
    sold: Floats


def raise_bound(
    problem: Problem, rules: Constraints, low: Ints, forced: Bools, sight: int, answer: Answer
) -> None:
    """Raise the bound of an `answer` that has a plan, until its time is up or nothing is gained.

    Parameters
    ----------
    problem, answer
        The problem, and what is known of all its plans.
    rules, low, sight
        Its rules, with every pair that holds of `sight` minutes could bring together, counted from
        times `low` that no plan beats.
    forced
        The options that every plan takes.
    """
    trade = market(problem, rules, low, forced, sight)
    floor, unit = float(rules.cost(low)), rules.whole_weights()[1]
    scale = float(np.mean(trade.weight, where=trade.weight > 0))
    minutes = max(trade.low.max(), trade.leaves.max()) + sight + trade.headway + 1
    prices, free = np.zeros((trade.platform.max() + 1, minutes)), np.zeros((LANES, minutes), bool)
    numbers = itertools.count()

    def child(parent: _Node, barred: Bools, steps: Floats) -> _Node:
        prices = parent.prices.copy()
        bound, sold = haggle(trade, prices, barred, scale * steps, answer.halted)
        return _Node(max(floor + bound, parent.bound), next(numbers), prices, barred, sold)

    nodes = [child(_Node(floor, 0, prices, free, 0.0 * free), free, _FIRST_STEPS)]
    settled = False
    while True:
        lowest = heapq.heappop(nodes)
        # Every cost is a multiple of the unit.
        answer.prove(math.ceil(lowest.bound / unit - 1e-3) / (1 / unit))
        if not answer.left or len(nodes) * prices.size > _MOST_PRICES or settled:
            return
        children = [child(lowest, barred, _STEPS) for barred in _split(lowest, trade.crossing)]
        settled = len(children) == 1 and children[0].bound < lowest.bound + scale
        for node in children:
            heapq.heappush(nodes, node)


def _split(node: _Node, crossing: int) -> list[Bools]:
    """Keep either direction off the one track at the minute when they share it most, if they do."""
    shared = np.min([np.convolve(lane, np.ones(crossing)) for lane in node.sold], axis=0)
    minute = int(np.argmax(shared * np.convolve(shared, np.ones(5), "same")))
    if shared[minute] < 0.1:
        return [node.barred]
    children = [node.barred.copy(), node.barred.copy()]
    for lane, barred in enumerate(children):
        barred[lane, max(minute - crossing + 1, 0) : minute + 1] = True
    return children
