"""Steps 4 to 7 for one scenario: solve, feed back, and stop."""

from __future__ import annotations

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from railsched import clock
from railsched.model.arrays import Ints
from railsched.model.problem import MAX_MINUTES, Problem
from railsched.model.schedule import Schedule
from railsched.scenarios.device import Device
from railsched.scenarios.line import Line
from railsched.scenarios.reorder import reorder
from railsched.search.exact.search import solve_problem
from railsched.solvers.exact import DEFAULT_TIME_LIMIT

_PATIENCE = 2

# Stored with each plan. It goes up when the railway's rules change; the first plans have none.
_RULES = 2

Plan = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Planner:
    """Plans one scenario per call. Calls share nothing, so they can run anywhere in any order.

    Without a `device`, the exact solver chooses every order. The `deadline` is a time of day,
    from `time.time`, since other processes and machines do not share this one's clock.
    """

    problem: Problem
    device: Device | None
    rounds: int
    widen: bool
    deadline: float | None = None

    def __call__(self, passing: list[int], entries: list[int], seed: int) -> Plan:
        """Return the plan as plain values: the minutes held, and the total delay by round."""
        scenario, rng = self.problem.with_passing(passing), np.random.default_rng(seed)
        # However often dmax is widened, the sampler is asked for only so many orders.
        asks = iter(range(self.rounds - 1))
        while True:
            last = not self.widen or scenario.unlimited or scenario.dmax == MAX_MINUTES
            found = self._iterate(scenario, np.array(entries), asks, rng, rescue=last)
            if found["held"] or last or self._left() == 0:
                dmax = None if scenario.unlimited else scenario.dmax
                return {**found, "dmax": dmax, "rules": _RULES}
            scenario = scenario.replace(dmax=min(2 * scenario.dmax, MAX_MINUTES))

    def outdated(self, passing: list[int], found: Plan) -> bool:
        """Return whether a stored plan was made under earlier rules, and breaks today's."""
        if found.get("rules") == _RULES or not found["held"]:
            return False
        scenario = self.problem.replace(dmax=found["dmax"], passing=passing)
        return not Schedule(scenario, scenario.unheld + found["held"]).feasible

    def _left(self) -> float:
        """Seconds for the next exact search, which has its usual limit if the run has none."""
        return DEFAULT_TIME_LIMIT if self.deadline is None else max(self.deadline - time.time(), 0)

    def _iterate(
        self,
        scenario: Problem,
        entries: Ints,
        asks: Iterator[int],
        rng: np.random.Generator,
        rescue: bool,
    ) -> Plan:
        found: Plan = {"status": "unknown", "held": [], "delays": [], "rescued": False}
        if self._left() == 0:
            return found
        best = None
        if self.device is not None:
            line, tried, least, idle = Line(scenario), set(), np.inf, 0
            while (order := line.swaps(entries).tobytes()) not in tried:
                tried.add(order)
                plan = line.solve(entries, self._left())
                cost = np.inf if plan is None else float(line.rules.cost(plan))
                best, least, idle = (plan, cost, 0) if cost < least else (best, least, idle + 1)
                found["delays"].append(None if best is None else int(line.rules.total_delay(best)))
                if idle == _PATIENCE or self._left() == 0 or next(asks, None) is None:
                    break
                line = line.around(plan)
                entries = reorder(line, plan, entries, self.device, rng)
        if best is None and (rescue or self.device is None):
            # Only a search over every order can tell a bad sample from a scenario with no plan.
            outcome = solve_problem(scenario, clock.after(self._left()))
            if "interrupted" in outcome.details:
                raise KeyboardInterrupt
            best = outcome.times
            rescued = best is not None and self.device is not None
            found |= {"status": outcome.status, "rescued": rescued}
        if best is None:
            return found
        if not Schedule(scenario, best).feasible:
            raise RuntimeError("the hybrid algorithm made a plan with conflicts")
        return found | {"status": "feasible", "held": (best - scenario.unheld).tolist()}
