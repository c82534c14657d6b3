"""Searching among all plans, with rules compiled only for the holds that come into question.

If a train may be held for hours, it could meet nearly every other, and those pairs are too many to
compile. So the rules are compiled for narrow windows, and are then used in two ways:

- *Inside* the windows they are complete, so times that keep them are a plan.
- With the windows *lifted* they lack some choices, which can only lower the optimum. So a bound is
  true of all plans, and if the best times happen to keep every rule, they are the best plan.

Otherwise some train has dodged a conflict by waiting until it is out of sight. The windows of the
trains concerned are then widened, and the search is made again.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import Protocol

import numpy as np

from railsched.errors import InputError
from railsched.model.arrays import Ints
from railsched.model.constraints import Constraints
from railsched.model.problem import USUAL_DMAX, Problem
from railsched.model.schedule import Schedule, last_times
from railsched.search.answer import Answer, Outcome, Watch
from railsched.search.precedence import push, trips

#: The rules of a ``dmax`` up to this are few enough to compile whole.
MODEST_DMAX = 60
# Rules with more arcs are not widened again: twice as many take about a gigabyte to search.
_MOST_ARCS = 2_000_000
# With fewer seconds left than this, a search takes them all and leaves none for wider windows.
_LAST_SECONDS = 4.0
# The most seconds for a first look at all plans.
_GLANCE = 2.0


class _Proven(Exception):
    """Ends an engine's search, when others have finished its work."""


class Horizon:
    """A problem's rules as far as they are compiled. A ``dmax`` up to `whole` is, at once.

    Attributes
    ----------
    inside
        The rules, with the windows for which they are complete.
    last
        The latest times that the problem itself allows.
    """

    def __init__(self, problem: Problem, whole: int = USUAL_DMAX) -> None:
        self.problem, self.last, self.width = problem, last_times(problem), USUAL_DMAX
        if problem.width <= (USUAL_DMAX if problem.unlimited else whole):
            self.inside = problem.constraints
        else:
            self.reach(problem.unheld + self.width)
        # A vehicle that is late makes its next trips late, whatever is decided.
        arcs = self.inside.arcs
        self.low = push(arcs[~arcs.optional], problem.unheld, self.last)
        if (self.low > self.inside.latest).any():
            self.reach(self.low + self.width)

    @property
    def complete(self) -> bool:
        """Whether the windows are as wide as the problem allows."""
        return bool((self.inside.latest == self.last).all())

    def reach(self, latest: Ints) -> None:
        """Compile the rules for windows that end at these times."""
        self.inside = self.problem.compile(self.problem.unheld, np.minimum(latest, self.last))

    def widen(self, t: Ints, factor: int = 2) -> None:
        """Make room for the times `t`, and multiply that of each train that is late in them."""
        trip, self.width = trips(self.inside), factor * self.width
        wide = np.maximum(self.low + self.width, t + USUAL_DMAX)
        late = np.isin(trip, trip[t > self.inside.planned])
        self.reach(np.maximum(self.inside.latest, np.where(late, wide, t)))

    def lifted(self, cost: float = math.inf) -> Constraints:
        """Return the rules with windows that have room for every plan of at most that `cost`."""
        rules, latest = self.inside, self.last.copy()
        if cost < math.inf:
            dear = rules.weight > 0
            spare = (cost - float(rules.cost(self.low))) / rules.weight[dear] + 1e-3
            due = np.maximum(self.low, rules.planned)[dear]
            latest[dear] = np.minimum(latest[dear], due + np.floor(spare))
        return dataclasses.replace(rules, latest=latest)

    def is_plan(self, t: Ints) -> bool:
        """Return whether times that keep the `lifted` rules keep all the rules."""
        return bool((t <= self.inside.latest).all()) or Schedule(self.problem, t).feasible

    def settle(self, method: Callable[[Constraints], Ints | None]) -> Ints | None:
        """Return a method's times for the `lifted` rules, widening until they are a plan."""
        while (t := method(self.lifted())) is not None and not self.is_plan(t):
            self.widen(t)
        return t


class Engine(Protocol):
    """An exact method for any `Constraints`."""

    def __call__(
        self, rules: Constraints, time_limit: float, *, start: Ints | None, watch: Watch
    ) -> Outcome:
        """Minimise the cost. The feasible times `start` are the ones to beat."""


def best_of_all(
    problem: Problem,
    engine: Engine,
    answer: Answer,
    *,
    opening: Callable[[Horizon, Answer], None] = lambda *_: None,
    first_plan: Callable[[Constraints], Ints | None] | None = None,
    watch: Watch = lambda _: None,
    whole: int = USUAL_DMAX,
) -> Outcome:
    """Find the best of all plans, or the best plan and bound in the time that the `answer` has.

    After the `opening` and a glance at all plans, the narrowest windows are searched and may take
    all the time, so more freedom does not end in a worse plan. They are passed over only if the
    quick method `first_plan` finds none in them. Ctrl-C, or a lack of memory, ends the search with
    its plan.
    """
    horizon = Horizon(problem, whole)
    answer.prove(float(horizon.inside.cost(horizon.low)))
    details: dict[str, int] = {}
    told = answer.cost, answer.bound

    def run(rules: Constraints, seconds: float, start: Ints | None) -> Outcome:
        lifted = rules is not horizon.inside

        def hear(news: Outcome) -> None:
            nonlocal told
            t = news.times
            details.update(news.details)
            if t is not None and news.cost < answer.cost and horizon.is_plan(t):
                answer.offer(t, news.cost)
            if lifted or horizon.complete:
                answer.prove(math.inf if news.bound is None else news.bound)
            if (answer.cost, answer.bound) != told:
                told = answer.cost, answer.bound
                watch(answer.outcome(details))
            if answer.proven:
                raise _Proven

        hear(outcome := engine(rules, seconds, start=start, watch=hear))
        if "interrupted" in details:
            raise KeyboardInterrupt
        return outcome

    def share(part: float) -> float:
        return answer.left * (part if answer.left > _LAST_SECONDS else 1)

    try:
        opening(horizon, answer)
        if answer.best is not None:
            watch(answer.outcome(details))
        if not horizon.complete and not answer.proven:
            start = None if first_plan is None else first_plan(horizon.inside)
            if start is not None and problem.unlimited:
                # Most problems are easy, and are then solved once and not twice.
                answer.offer(start, float(horizon.inside.cost(start)))
                run(horizon.lifted(answer.cost), min(answer.left / 4, _GLANCE), start)
            if start is not None or first_plan is None:
                run(horizon.inside, answer.left, answer.best)
            if not problem.unlimited and problem.dmax <= MODEST_DMAX and not answer.proven:
                horizon.reach(horizon.last)
        while answer.left or (answer.best is None and not answer.proven):
            if horizon.complete:
                run(horizon.inside, answer.left, answer.best)
                break
            found = run(horizon.lifted(answer.cost), share(0.3), answer.best)
            if answer.proven or (found.times is None and not answer.left):
                break
            if len(horizon.inside.arcs) > _MOST_ARCS:
                raise MemoryError
            if answer.left or answer.best is None:
                horizon.widen(horizon.low if found.times is None else found.times)
            # What is too hard to prove may still have better plans in wider windows.
            if found.status != "optimal" and answer.left and not horizon.complete:
                run(horizon.inside, share(0.8), answer.best)
    except _Proven:
        pass
    except (KeyboardInterrupt, MemoryError, InputError) as reason:
        if answer.best is None:
            raise
        details["interrupted" if isinstance(reason, KeyboardInterrupt) else "out_of_memory"] = True
    return answer.outcome(details)
