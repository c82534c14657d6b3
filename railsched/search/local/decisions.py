"""A plan as a few decisions: each bit reverses one order that makes a train wait.

The price of some bits is what the day costs once their orders are reversed, a few orders near each
are left open, and the conflicts that follow are settled in order of time, each the cheaper way.
Nothing here searches: a sampler of the `Decisions.model` says which bits are worth a try.
"""

from __future__ import annotations

import itertools
from typing import NamedTuple

import dimod
import numpy as np

from railsched.jit import Stream, compiled
from railsched.model.arrays import Bools, Floats, Ints
from railsched.model.constraints import Arcs, Constraints
from railsched.search.local.moves import COST, begin, finish, keep, open_around, repair
from railsched.search.local.plan import FIXED, OPEN, Network, State, fix, relax, take_back, write
from railsched.search.local.search import network, new_state

# The mean number of orders that a bit leaves open, and the dearest bit as a multiple of the median.
_REACH, _DEAREST = 3.0, 2.0
# The price of a conflict, which no delay reaches.
_ENDLESS = 1e18


class Bits(NamedTuple):
    """The options that a round may reverse, and a row for each of those it opens, ended by -1."""

    options: Ints
    loose: Ints


class Decisions:
    """A plan of the whole day, which changes only by reversing orders. `cost` is its cost."""

    def __init__(self, rules: Constraints, start: Ints, seed: int) -> None:
        self.rules, self._net, self._rng = rules, network(rules), np.random.default_rng(seed)
        self._stream = self._rng.integers(2**63, size=1, dtype=np.uint64)
        self.restart(start)

    def restart(self, times: Ints) -> None:
        """Go back to a plan."""
        rules, arcs = self.rules, self.rules.arcs
        holding = ~rules.without(
            (rules.shortfall(times) == 0) & (times > rules.earliest)[arcs.head]
        )
        self._state = new_state(self._net, rules.orders(times) & holding)
        score = np.array([rules.cost(rules.earliest), 0, -np.inf])
        begin(self._net, self._state, _ENDLESS, 0.0, self._stream, score, times.copy())
        self.cost = float(score[COST])

    @property
    def times(self) -> Ints:
        """The plan's time of each event."""
        return self._state.plan[: len(self.rules)].copy()

    def choose(self, count: int) -> Bits:
        """Pick orders that make a train wait: one at random, and those nearest to it in time."""
        rules, arcs, t = self.rules, self.rules.arcs, self.times
        fixed = self._state.plan[len(t) : -1] == FIXED
        waits = arcs[arcs.optional & arcs.in_force(fixed) & (rules.shortfall(t) == 0)]
        waits = waits[t[waits.head] > rules.earliest[waits.head]]
        # An order whose reverse has no room, as when a train has left already, is no decision.
        possible = rules.without(rules.earliest[arcs.tail] + arcs.minutes > rules.latest[arcs.head])
        waits = waits[possible[Arcs.opposite(waits.option)]]
        options, first = np.unique(waits.option, return_index=True)
        if len(options) > count:
            due = t[waits.head[first]]
            away = np.abs(due - self._rng.choice(due)) * self._rng.exponential(size=len(due))
            options = np.sort(options[np.argsort(away, kind="stable")[:count]])
        reach = self._rng.exponential(_REACH, len(options)).astype(np.int64)
        loose = np.full((len(options), int(reach.max(initial=0)) + 16), -1)
        _near(self._net, self._state, options + len(t), reach, self._stream, loose)
        return Bits(options, loose)

    def price(self, bits: Bits, states: Bools, accept: bool = False) -> Floats:
        """Return what each row of `states` adds to the cost, or infinity if it leaves no plan."""
        prices, slots = np.empty(len(states)), bits.options + len(self.rules)
        _replan(self._net, self._state, slots, bits.loose, states, accept, self._stream, prices)
        self.cost += prices.sum() if accept else 0
        return prices

    def model(self, bits: Bits) -> dimod.BinaryQuadraticModel:
        """Price each bit and each pair of them, and return those prices as a QUBO.

        Dear bits are made alike, so that they do not drown the others. Two bits are rewarded
        together only if they beat the plan and each alone: a loss that several share would
        otherwise add up to a gain.
        """
        one = np.eye(len(bits.options), dtype=bool)
        i, j = np.array(list(itertools.combinations(range(len(one)), 2)), np.int64).reshape(-1, 2).T
        single, pair = self.price(bits, one), self.price(bits, one[i] | one[j])
        sizes = np.abs(single[np.isfinite(single) & (single != 0)])
        dearest = _DEAREST * float(np.median(sizes)) if len(sizes) else 1.0
        linear = np.minimum(single, dearest)
        together = np.minimum(pair - linear[i] - linear[j], dearest)
        best = pair < np.minimum(np.minimum(single[i], single[j]), 0) - 1e-9
        coupling = np.where(best, together, np.maximum(together, 0)).round(9)
        labels = [("order", int(k)) for k in Arcs.choice_of(bits.options)]
        couplers = tuple(column[coupling != 0] for column in (i, j, coupling))
        return dimod.BinaryQuadraticModel.from_numpy_vectors(
            linear, couplers, 0, "BINARY", variable_order=labels
        )


@compiled
def _near(net: Network, s: State, slots: Ints, reach: Ints, stream: Stream, loose: Ints) -> None:
    for k in range(len(slots)):
        open_around(net, s, slots[k], reach[k], stream)
        for n in range(min(s.tried[0, -1], loose.shape[1])):
            loose[k, n] = s.tried[0, n]
        take_back(s)


@compiled
def _replan(
    net: Network,
    s: State,
    slots: Ints,
    loose: Ints,
    states: Bools,
    accept: bool,
    stream: Stream,
    prices: Floats,
) -> None:
    for row in range(len(states)):
        for k in range(len(slots)):
            for slot in loose[k]:
                if states[row, k] and slot >= 0:
                    write(s, slot, OPEN)
        price = relax(net, s)
        keep(net, s)
        for k in range(len(slots)):
            if states[row, k] and price < np.inf:
                price += fix(net, s, len(net.low) + ((slots[k] - len(net.low)) ^ 1), np.inf)
                keep(net, s)
        if price < np.inf:
            price += repair(net, s, _ENDLESS / 2, _ENDLESS, 0.0, 0.0, stream)[0]
        finish(s, accept and price < np.inf)
        prices[row] = price
