"""What the methods that work on one problem at the same time share."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable

import numpy as np

from railsched import clock
from railsched.model.arrays import Ints


class Answer:
    """The best values found, their cost, and a proven bound on any cost.

    Costs are whole numbers. A bound of infinity says that there are no feasible values.
    """

    def __init__(self, bound: float = 0, deadline: float = math.inf) -> None:
        self.best: Ints | None = None
        self.cost: float = math.inf
        self.bound, self.deadline = bound, deadline
        # An array, so that compiled code sees it change.
        self.halted = np.zeros(1, bool)
        #: Called on `halt`, for a method that does not watch `left`.
        self.on_halt: Callable[[], None] = lambda: None
        self._lock = threading.Lock()

    @property
    def proven(self) -> bool:
        """Whether nothing better exists."""
        return self.bound >= self.cost

    @property
    def left(self) -> float:
        """The seconds for which it is worth working on: none once it is proven or halted."""
        if self.proven or self.halted[0]:
            return 0.0
        return clock.left(self.deadline)

    def resume(self, seconds: float) -> None:
        """Allow that much more work."""
        self.halted[0], self.deadline = False, clock.now() + seconds

    def halt(self) -> None:
        """Tell all methods to stop."""
        self.halted[0] = True
        self.on_halt()

    def offer(self, values: Ints, cost: float) -> None:
        """Keep feasible values if they are the best yet."""
        with self._lock:
            if cost < self.cost:
                self.best, self.cost = values, cost

    def prove(self, bound: float) -> None:
        """Note that nothing better than the best so far costs less than `bound`."""
        with self._lock:
            self.bound = max(self.bound, min(bound, self.cost))
