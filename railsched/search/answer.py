"""The best plan and bound so far, which all that work on one problem share, and the outcome."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from railsched import clock
from railsched.model.arrays import Ints

Status = Literal["optimal", "feasible", "infeasible", "unknown"]


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a search found. The `status` and the `details` are those of a `Result`.

    Attributes
    ----------
    times
        The best times, with no event later than the order of the trains requires, or None.
    bound
        A proven lower bound on the cost, in weighted minutes, or None if infeasible.
    cost
        That of the `times`.
    """

    status: Status
    times: Ints | None = None
    bound: float | None = None
    details: dict[str, int] = field(default_factory=dict)
    cost: float = math.inf


class Answer:
    """The best values found, their cost, and a proven bound: infinite if no values are feasible."""

    def __init__(self, bound: float = 0, deadline: float = math.inf) -> None:
        self.best: Ints | None = None
        self.cost: float = math.inf
        self.bound, self.deadline = bound, deadline
        # An array, so that compiled code sees it change.
        self.halted = np.zeros(1, bool)
        self._lock = threading.Lock()

    @property
    def proven(self) -> bool:
        """Whether nothing better exists."""
        return self.bound >= self.cost

    @property
    def left(self) -> float:
        """The seconds for which it is worth working on: none once it is proven or halted."""
        return 0.0 if self.proven or self.halted[0] else clock.left(self.deadline)

    def resume(self, seconds: float) -> None:
        """Allow that much more work."""
        self.halted[0], self.deadline = False, clock.after(seconds)

    def halt(self) -> None:
        """Tell all methods to stop."""
        self.halted[0] = True

    def offer(self, values: Ints, cost: float) -> None:
        """Keep feasible values if they are the best yet."""
        with self._lock:
            if cost < self.cost:
                self.best, self.cost = values, cost

    def prove(self, bound: float) -> None:
        """Note that nothing better than the best so far costs less than `bound`."""
        with self._lock:
            self.bound = max(self.bound, min(bound, self.cost))

    def outcome(self, details: dict[str, int], unit: float = 1) -> Outcome:
        """Return the outcome so far, where costs are counted in that `unit` of weighted minutes."""
        with self._lock:
            if self.bound == math.inf:
                return Outcome("infeasible", details=details)
            found: Status = "optimal" if self.proven else "feasible"
            status: Status = "unknown" if self.best is None else found
            bound, cost = self.bound / (1 / unit), self.cost / (1 / unit)
            return Outcome(status, self.best, bound, details, cost)


#: Is given the outcome so far, and may answer with a better plan that was found elsewhere.
Watch = Callable[[Outcome], Ints | None]
