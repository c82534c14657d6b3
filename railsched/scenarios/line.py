"""Step 4: the whole line in one scenario, solved exactly for a given order through the zone."""

from __future__ import annotations

import dataclasses

import numpy as np

from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import ALWAYS
from railsched.model.problem import Problem
from railsched.search.exact.search import solve_constraints


class Line:
    """A scenario's rules, and which of its choices are made in the zone.

    Trains cannot overtake, so who enters the zone first leads all along their shared stretch.

    Attributes
    ----------
    choices
        The numbers of the choices that an order through the zone settles.
    ahead, behind
        For each of those, the two crossings, in the timetable's order.
    """

    def __init__(self, scenario: Problem) -> None:
        self.scenario, self.rules = scenario, scenario.constraints
        self.entry, self.leave = scenario.zone_ends
        crossing = np.full(len(self.rules), -1)
        crossing[self.entry] = np.arange(len(self.entry))
        planned = self.rules.arcs[self.rules.mirrors[:, 0]]
        a, b = crossing[planned.tail], crossing[planned.head]
        rows = np.flatnonzero((a >= 0) & (b >= 0))
        self.choices, first = np.unique(planned.option[rows] // 2, return_index=True)
        self.ahead: Ints = a[rows[first]]
        self.behind: Ints = b[rows[first]]

    def swaps(self, entries: Ints) -> Bools:
        """Return, for each of the `choices`, whether these minutes of entry reverse its order."""
        return entries[self.behind] < entries[self.ahead]

    def solve(self, swaps: Bools, time_limit: float | None = None) -> Ints | None:
        """Return the times with the best holds, and the best of all other orders, if any fit."""
        option, taken = self.rules.arcs.option, 2 * self.choices + swaps
        arcs = dataclasses.replace(
            self.rules.arcs, option=np.where(np.isin(option, taken), ALWAYS, option)
        )
        rest = dataclasses.replace(self.rules, arcs=arcs).subset(~np.isin(option, taken ^ 1))
        return solve_constraints(rest, time_limit).times
