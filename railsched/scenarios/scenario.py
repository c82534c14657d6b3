"""Steps 4 to 7 for one scenario: solve, feed back, and stop."""

from __future__ import annotations

import time
from dataclasses import dataclass
from typing import Any

import numpy as np

from railsched.model.arrays import Ints
from railsched.model.problem import MAX_MINUTES, Problem
from railsched.scenarios.device import Device
from railsched.scenarios.line import Line
from railsched.scenarios.reorder import reorder
from railsched.search.exact.search import solve_constraints
from railsched.solvers.exact import DEFAULT_TIME_LIMIT

_PATIENCE = 2

# Stored with each plan. It goes up when the railway's rules change; the first plans have none.
_RULES = 2


@dataclass(frozen=True, eq=False)
class Planner:
    """Plans one scenario per call. Calls share nothing, so they can run anywhere in any order.

    Without a `device`, the exact solver chooses every order. The `deadline` is in seconds of
    `time.time`, which other processes and machines share.
    """

    problem: Problem
    device: Device | None
    rounds: int
    widen: bool
    deadline: float | None = None

    def __call__(self, passing: list[int], entries: list[int], seed: int) -> dict[str, Any]:
        """Return the plan as plain values: the minutes held, and the total delay by round."""
        scenario, rng = self.problem.with_passing(passing), np.random.default_rng(seed)
        while True:
            last = not self.widen or scenario.dmax == MAX_MINUTES
            found = self._iterate(scenario, np.array(entries), rng, rescue=last)
            if found["held"] or last or self._left() == 0:
                return {**found, "dmax": scenario.dmax, "rules": _RULES}
            scenario = scenario.replace(dmax=min(2 * scenario.dmax, MAX_MINUTES))

    def outdated(self, passing: list[int], found: dict[str, Any]) -> bool:
        """Return whether a stored plan was made under earlier rules, and breaks today's."""
        if found.get("rules") == _RULES or not found["held"]:
            return False
        scenario = self.problem.replace(dmax=found["dmax"], passing=passing)
        return not scenario.constraints.feasible(scenario.unheld + found["held"])

    def _left(self) -> float:
        """Seconds for the next exact search, which has its usual limit if the run has none."""
        return DEFAULT_TIME_LIMIT if self.deadline is None else max(self.deadline - time.time(), 0)

    def _iterate(
        self, scenario: Problem, entries: Ints, rng: np.random.Generator, rescue: bool
    ) -> dict[str, Any]:
        found: dict[str, Any] = {"status": "unknown", "held": [], "delays": [], "rescued": False}
        if self._left() == 0:
            return found
        if self.device is None:
            outcome = solve_constraints(scenario.constraints, self._left())
            return found | {"status": outcome.status} | _plan(scenario, outcome.times)
        line, tried = Line(scenario), set()
        best, plan, least, idle = None, None, np.inf, 0
        for number in range(self.rounds):
            if number:
                entries = reorder(line, plan, entries, self.device, rng)
            swaps = line.swaps(entries)
            if swaps.tobytes() in tried:
                break
            tried.add(swaps.tobytes())
            plan = line.solve(swaps, self._left())
            cost = np.inf if plan is None else float(line.rules.cost(plan))
            best, least, idle = (plan, cost, 0) if cost < least else (best, least, idle + 1)
            found["delays"].append(None if best is None else int(line.rules.total_delay(best)))
            if idle == _PATIENCE or self._left() == 0:
                break
        if best is None and rescue:
            # Only a search over every order can tell a bad sample from a scenario with no plan.
            outcome = solve_constraints(line.rules, self._left())
            best = outcome.times
            found |= {"status": outcome.status, "rescued": best is not None}
        return found | _plan(scenario, best)


def _plan(scenario: Problem, times: Ints | None) -> dict[str, Any]:
    if times is None:
        return {}
    if not scenario.constraints.feasible(times):
        raise RuntimeError("the hybrid algorithm made a plan with conflicts")
    return {"status": "feasible", "held": (times - scenario.unheld).tolist()}
