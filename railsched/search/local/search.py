"""Simulated annealing over the choices of any `Constraints`, with a plan always in hand."""

from __future__ import annotations

import math
import threading
from functools import cache

import numpy as np

from railsched import clock
from railsched.model.arrays import Bools, Ints
from railsched.model.baltimore import baltimore
from railsched.model.constraints import Constraints
from railsched.search.local.moves import BEST, CONFLICTS, COST, begin, turn, unhindered
from railsched.search.local.plan import FIXED, OPEN, Network, Rows, State, new_set

# The first and last temperature, as shares of the delay that a fixed choice causes on average.
_HOT, _COLD = 2.0, 0.15
# The mean number of choices that a move reopens, and the blur in comparing two ways to settle one.
_REACH, _NOISE = 3.0, 1.0
_SECONDS_PER_CALL = 0.02


class Search:
    """The best plan that any anneal has met. Several threads may `read` at once.

    Parameters
    ----------
    rules
        What to obey, and the cost to lower.
    seed
        With a read's number, it fixes all of that read's random numbers.
    penalty
        The cost of leaving a choice in conflict; by default more than any delay.

    Attributes
    ----------
    times, cost
        The best feasible times, none later than its orders require, or None; and their cost.
    floor
        The cost if no train gave way to another: a bound, and infinite if even that cannot be run.
    sweeps
        The most that any read has made.
    """

    def __init__(
        self,
        rules: Constraints,
        seed: int = 0,
        penalty: float | None = None,
        halted: Bools | None = None,
    ) -> None:
        self.rules, self._seed = rules, seed
        self.halted = np.zeros(1, bool) if halted is None else halted
        most = float(rules.weight @ (rules.latest - rules.earliest)) + 1
        self.penalty = most if penalty is None else float(penalty)
        self.times: Ints | None = None
        self.sweeps = 0
        self.cost, self._first, self._lock = math.inf, 0, threading.Lock()
        net, events = _network(rules), len(rules.earliest)
        state = _state(net, np.zeros(2 * rules.choices, bool))
        fits = unhindered(net, state)
        self._net = net._replace(low=state.trial[:events].copy())
        self.floor = float(rules.cost(self._net.low)) if fits else math.inf

    @property
    def stopped(self) -> bool:
        """Whether the search was stopped."""
        return bool(self.halted[0])

    @property
    def finished(self) -> bool:
        """Whether the search was stopped, or no read could do better."""
        return self.stopped or self.cost <= self.floor + 1e-9

    def stop(self) -> None:
        """End all reads within moments. What they have found is kept."""
        self.halted[0] = True

    def read(
        self, number: int, sweeps: int, deadline: float = math.inf, start: Ints | None = None
    ) -> bool:
        """Anneal once, and return whether that ended free of conflicts.

        Each of the `sweeps` tries to reverse every order that holds a train back. The anneal cools
        faster if it would otherwise pass the `deadline`, a value of `clock.now`. It begins
        from the orders of the feasible times `start`, or else settles conflicts as they arise.
        """
        if self.floor == math.inf:
            return False
        net, events, began = self._net, len(self._net.low), clock.now()
        taken = np.zeros(2 * self.rules.choices, bool) if start is None else self.rules.kept(start)
        taken[1::2] &= ~taken[::2]
        state, rng = _state(net, taken), np.random.default_rng([self._seed, number])
        stream = rng.integers(2**63, size=1, dtype=np.uint64)
        score, best = np.array([self.floor, 0, math.inf]), np.empty(events, np.int64)
        begin(net, state, self.penalty, _NOISE * (number > 0), stream, score, best)
        self._offer(number, best, score[BEST])
        done, size = 0.0, 1
        for sweep in range(sweeps):
            slots = events + np.flatnonzero(state.plan[events:-1] >= FIXED)
            if not len(slots) or done >= 1 or self.stopped or score[BEST] <= self.floor + 1e-9:
                break
            scale = (score[COST] - self.floor) / len(slots)
            rng.shuffle(slots)
            while len(slots) and not self.stopped:
                now = clock.now()
                done = max(sweep / sweeps, (now - began) / max(deadline - began, 1e-9))
                if done >= 1:
                    break
                heat = scale * _HOT * (_COLD / _HOT) ** done
                turn(
                    net,
                    state,
                    slots[:size],
                    heat,
                    self.penalty,
                    _NOISE,
                    _REACH,
                    stream,
                    score,
                    best,
                )
                slots, pace = slots[size:], (clock.now() - now) / min(size, len(slots))
                size = max(1, min(4 * size, 10**6, int(_SECONDS_PER_CALL / (pace + 1e-9))))
            self._offer(number, best, score[BEST])
            self.sweeps = max(self.sweeps, sweep + 1)
        return not score[CONFLICTS]

    def _offer(self, number: int, times: Ints, cost: float) -> None:
        """Keep the cheaper plan, and of equal ones the earlier read's, whichever ends first."""
        with self._lock:
            if (round(cost, 6), number) < (round(self.cost, 6), self._first):
                self.times, self.cost, self._first = times.copy(), float(cost), number


@cache
def load() -> None:
    """Compile the search, or load what an earlier run compiled, so that no clock counts it."""
    Search(baltimore(4, disturbed=True).constraints).read(0, 1)


def _network(rules: Constraints) -> Network:
    arcs, events = rules.arcs, len(rules.earliest)
    slots = events + 2 * rules.choices + 1
    slot = np.where(arcs.option < 0, slots - 1, events + arcs.option)
    return Network(
        np.array(rules.earliest, np.int64),
        np.array(rules.latest, np.int64),
        np.array(rules.planned, np.int64),
        np.array(rules.weight, np.float64),
        *_index(arcs.tail, events, arcs.head, arcs.minutes, slot),
        *_index(arcs.head, events, arcs.tail, arcs.minutes, slot),
        *_index(slot, slots, arcs.tail, arcs.head, arcs.minutes),
    )


def _index(key: Ints, count: int, *columns: Ints) -> tuple[Ints, Rows]:
    """Sort rows by `key`, and return where each of the `count` keys starts, and the rows."""
    start = np.concatenate([[0], np.bincount(key, minlength=count).cumsum()])
    return start, np.stack(columns, axis=1, dtype=np.int32)[np.argsort(key, kind="stable")]


def _state(net: Network, taken: Bools) -> State:
    """Return the lowest times with these options fixed, whose arcs are yet to be followed."""
    layer, events = np.concatenate([net.low, np.where(taken, FIXED, OPEN), [FIXED]]), len(net.low)
    sets = new_set(len(layer)), new_set(len(layer)), new_set(events), new_set(events)
    return State(layer, layer.copy(), layer.copy(), *sets, np.zeros(len(taken) + 2, np.int64))
