"""Reads of the local search on any `Constraints`: each cools from a plan of its own."""

from __future__ import annotations

import itertools
import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait

import numpy as np

from railsched import clock
from railsched.jit import Stream
from railsched.model.arrays import Bools, Floats, Ints
from railsched.model.constraints import Constraints
from railsched.search.local.moves import BEST, CONFLICTS, COST, begin, turn, unhindered
from railsched.search.local.plan import FIXED, OPEN, Network, State, new_set
from railsched.search.precedence import grouped

# The first and last temperature, as shares of the delay that a fixed choice causes on average.
_HOT, _COLD = 2.0, 0.15
# The mean number of choices that a move reopens, and the blur in comparing two ways to settle one.
_REACH, _NOISE = 3.0, 1.0
_SECONDS_PER_CALL = 0.02


class LocalSearch:
    """The best plan that any read has met. Several threads may `read` at once.

    Parameters
    ----------
    rules
        What to obey, and the cost to lower.
    seed
        With a read's number, it fixes all of that read's random numbers.
    penalty
        The cost of leaving a choice in conflict; by default more than any delay.
    halted
        One flag, which ends all reads within moments once it is set.
    start
        A plan to beat. Every other read sets out from it, the first included.

    Attributes
    ----------
    times, cost
        The best feasible times, none later than its orders require, or None; and their cost.
    floor
        The cost if no train gave way to another: a bound, and infinite if even that cannot be run.
    sweeps, ends
        The most sweeps that any read has made, and whether each read ended free of conflicts.
    """

    def __init__(
        self,
        rules: Constraints,
        seed: int = 0,
        penalty: float | None = None,
        halted: Bools | None = None,
        start: Ints | None = None,
    ) -> None:
        self.rules, self._seed = rules, seed
        self.halted = np.zeros(1, bool) if halted is None else halted
        most = float(rules.weight @ (rules.latest - rules.earliest)) + 1
        self.penalty = most if penalty is None else float(penalty)
        self.times: Ints | None = None
        self.ends: list[bool] = []
        self.cost, self.sweeps, self._first, self._lock = math.inf, 0, 0, threading.Lock()
        self._orders = None if start is None else rules.orders(start)
        if start is not None:
            self._offer(-1, start, float(rules.cost(start)))
        net, events = network(rules), len(rules.earliest)
        state = new_state(net, np.zeros(2 * rules.choices, bool))
        fits = unhindered(net, state)
        self._net = net._replace(low=state.trial[:events].copy())
        self.floor = float(rules.cost(self._net.low)) if fits else math.inf

    def run(
        self,
        reads: int | None,
        sweeps: int,
        threads: int,
        deadline: float,
        tell: Callable[[], None],
    ) -> None:
        """Share `reads` among threads, or make ever longer ones; `tell` ten times a second."""
        numbers = itertools.count()

        def work() -> None:
            while (number := next(numbers)) < (reads or math.inf):
                unbeatable = self.cost <= self.floor + 1e-9 and reads is None
                if number and (clock.passed(deadline) or self.halted[0] or unbeatable):
                    return
                # How long a read must be is not known, so each round of them is twice the last.
                length = sweeps << min(number // threads, 30) if reads is None else sweeps
                orders = None if number % 2 else self._orders
                self.ends.append(self.read(number, length, deadline, orders))

        with ThreadPoolExecutor(threads) as pool:
            try:
                futures = [pool.submit(work) for _ in range(threads)]
                while wait(futures, 0.1).not_done:
                    tell()
                tell()
                for future in futures:
                    future.result()
            finally:
                self.halted[0] = True

    def read(
        self, number: int, sweeps: int, deadline: float = math.inf, orders: Bools | None = None
    ) -> bool:
        """Cool once, and return whether that ended free of conflicts.

        Each of the `sweeps` tries to reverse every order that holds a train back. The read cools
        faster if it would otherwise pass the `deadline`. It begins with the options marked in
        `orders`, and settles other conflicts as they arise.
        """
        if self.floor == math.inf:
            return False
        net, events, began = self._net, len(self._net.low), clock.now()
        rng = np.random.default_rng([self._seed, number])
        stream = rng.integers(2**63, size=1, dtype=np.uint64)
        taken = np.zeros(2 * self.rules.choices, bool) if orders is None else orders
        state, score, best = self._begin(number, taken, orders is None and number > 0, stream)
        if score[COST] == math.inf:
            return False
        done, size = 0.0, 1
        for sweep in range(sweeps):
            slots = events + np.flatnonzero(state.plan[events:-1] >= FIXED)
            if not len(slots) or done >= 1 or self.halted[0] or score[BEST] <= self.floor + 1e-9:
                break
            scale = (score[COST] - self.floor) / len(slots)
            rng.shuffle(slots)
            while len(slots) and not self.halted[0]:
                now = clock.now()
                done = max(sweep / sweeps, (now - began) / max(deadline - began, 1e-9))
                if done >= 1:
                    break
                heat = scale * _HOT * (_COLD / _HOT) ** done
                batch = slots[:size]
                turn(net, state, batch, heat, self.penalty, _NOISE, _REACH, stream, score, best)
                slots, pace = slots[size:], (clock.now() - now) / min(size, len(slots))
                size = max(1, min(4 * size, 10**6, int(_SECONDS_PER_CALL / (pace + 1e-9))))
            self._offer(number, best, score[BEST])
            self.sweeps = max(self.sweeps, sweep + 1)
        return not score[CONFLICTS]

    def settle(self, orders: Bools) -> float:
        """Take these options, settle each conflict left the cheaper way, and return the cost."""
        return float(self._begin(0, orders, False, np.zeros(1, np.uint64))[1][BEST])

    def _begin(
        self, number: int, orders: Bools, blurred: bool, stream: Stream
    ) -> tuple[State, Floats, Ints]:
        state, best = new_state(self._net, orders), np.empty(len(self.rules), np.int64)
        score = np.array([self.floor, 0, math.inf])
        begin(self._net, state, self.penalty, _NOISE * blurred, stream, score, best)
        self._offer(number, best, score[BEST])
        return state, score, best

    def _offer(self, number: int, times: Ints, cost: float) -> None:
        """Keep the cheaper plan, and of equal ones the earlier read's, whichever ends first."""
        with self._lock:
            if (round(cost, 6), number) < (round(self.cost, 6), self._first):
                self.times, self.cost, self._first = times.copy(), float(cost), number


def network(rules: Constraints) -> Network:
    """Index the rules for the compiled code."""
    arcs, events = rules.arcs, len(rules.earliest)
    slots = events + 2 * rules.choices + 1
    slot = np.where(arcs.optional, events + arcs.option, slots - 1)
    tail, head, minutes, slot = np.array([arcs.tail, arcs.head, arcs.minutes, slot], np.int32)
    return Network(
        np.array(rules.earliest, np.int64),
        np.array(rules.latest, np.int64),
        np.array(rules.planned, np.int64),
        np.array(rules.weight, np.float64),
        *grouped(tail, events, head, minutes, slot),
        *grouped(head, events, tail, minutes, slot),
        *grouped(slot, slots, tail, head, minutes),
    )


def new_state(net: Network, taken: Bools) -> State:
    """Return the lowest times with these options fixed, whose arcs are yet to be followed."""
    layer, events = np.concatenate([net.low, np.where(taken, FIXED, OPEN), [FIXED]]), len(net.low)
    sets = new_set(len(layer)), new_set(len(layer)), new_set(events), new_set(events)
    return State(layer, layer.copy(), layer.copy(), *sets, np.zeros(len(taken) + 2, np.int64))
