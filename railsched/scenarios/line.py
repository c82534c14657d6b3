"""Step 4: the whole line in one scenario, solved exactly for a given order through the zone."""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from railsched import clock
from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import ALWAYS, Arcs, Constraints
from railsched.model.problem import Problem
from railsched.search.answer import Answer, Outcome
from railsched.search.exact.search import solve_constraints
from railsched.search.horizon import best_of_all
from railsched.search.windows import longest_hold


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

    def __init__(self, scenario: Problem, rules: Constraints | None = None) -> None:
        self.scenario, self.rules = scenario, scenario.constraints if rules is None else rules
        self.entry, self.leave = scenario.zone_ends
        crossing = np.full(len(self.rules), -1)
        crossing[self.entry] = np.arange(len(self.entry))
        planned = self.rules.arcs[self.rules.mirrors[:, 0]]
        a, b = crossing[planned.tail], crossing[planned.head]
        rows = np.flatnonzero((a >= 0) & (b >= 0))
        self.choices, first = np.unique(planned.choice[rows], return_index=True)
        self.ahead: Ints = a[rows[first]]
        self.behind: Ints = b[rows[first]]

    def swaps(self, entries: Ints) -> Bools:
        """Return, for each of the `choices`, whether these minutes of entry reverse its order."""
        return entries[self.behind] < entries[self.ahead]

    def solve(self, entries: Ints, seconds: float) -> Ints | None:
        """Return the best times with this order through the zone, if any fit."""

        def engine(rules: Constraints, time_limit: float, **options: Any) -> Outcome:
            return solve_constraints(Line(self.scenario, rules)._fix(entries), time_limit)

        if self.scenario.unlimited:
            outcome = best_of_all(self.scenario, engine, Answer(deadline=clock.after(seconds)))
        else:
            outcome = solve_constraints(self._fix(entries), seconds)
        if "interrupted" in outcome.details:
            raise KeyboardInterrupt
        return outcome.times

    def around(self, plan: Ints | None) -> Line:
        """Return this line with windows that have room for a plan."""
        needed = 0 if plan is None else longest_hold(self.scenario, plan)
        return self if needed <= self.scenario.width else Line(self.scenario.replace(window=needed))

    def _fix(self, entries: Ints) -> Constraints:
        """Return the rules in which the order of these `entries` is no longer a choice."""
        option, taken = (
            self.rules.arcs.option,
            Arcs.option_of(self.choices, self.swaps(entries).astype(np.int64)),
        )
        fixed = np.where(np.isin(option, taken), ALWAYS, option)
        rules = dataclasses.replace(
            self.rules, arcs=dataclasses.replace(self.rules.arcs, option=fixed)
        )
        return rules.subset(~np.isin(option, Arcs.opposite(taken)))
