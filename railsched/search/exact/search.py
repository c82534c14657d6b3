"""The exact search: solve for the choices known to matter, then add those that turn out to.

The calling thread only directs. The methods run in threads of their own and share an `Answer`, so
the time limit and Ctrl-C take effect at once, whatever they are doing.
"""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from functools import partial
from typing import Any

import numpy as np

from railsched import clock
from railsched.model.arrays import Ints
from railsched.model.constraints import Arcs, Constraints
from railsched.model.problem import Problem
from railsched.search.answer import Answer, Outcome, Watch
from railsched.search.dispatch import first_ready, quick_plan
from railsched.search.exact.procession import solve_processions
from railsched.search.exact.reduction import Part, split
from railsched.search.exact.time_indexed import relax, rows
from railsched.search.horizon import best_of_all
from railsched.search.precedence import (
    Windows,
    fitting,
    left_shift,
    pull,
    push,
    tighten,
    whole_cost,
)

_MARGIN = 4
_DENSE = 0.25
_MANY_BLOCKS = 1000
# HiGHS solves a model of the first size, and relaxes one of the second, before compiled code loads.
_TINY_ROWS, _FEW_ROWS = 1000, 5000
# Seconds for which the first method works on a part alone, and between two looks at its progress.
_HEAD_START, _GLANCE = 1.0, 0.1
# Seconds past the time limit in which a plan may still be finished.
_GRACE = 0.25


def solve_problem(problem: Problem, deadline: float, watch: Watch = lambda _: None) -> Outcome:
    """Find the best of all the plans that a problem allows."""
    answer, first_plan = Answer(deadline=deadline), partial(quick_plan, deadline=deadline)
    head_start = min(_HEAD_START * (1 + len(problem.events) / 10_000), answer.left / 3)
    slow, pool, aides = clock.after(head_start), ThreadPoolExecutor(2), list[Future[None]]()

    def call_aides() -> None:
        if not aides and clock.passed(slow):
            aides.append(pool.submit(_assist, problem, answer, pool))
        if aides and aides[0].done():
            aides[0].result()

    def engine(rules: Constraints, time_limit: float, start: Ints | None, watch: Watch) -> Outcome:
        def hear(news: Outcome) -> Ints | None:
            watch(news)
            return answer.best if answer.cost < news.cost else None

        return solve_constraints(rules, time_limit, start=start, watch=hear, idle=call_aides)

    try:
        return best_of_all(
            problem, engine, answer, opening=solve_processions, first_plan=first_plan, watch=watch
        )
    finally:
        answer.halt()
        pool.shutdown(wait=False)


def _assist(problem: Problem, answer: Answer, pool: ThreadPoolExecutor) -> None:
    # Imported here, so that easy problems never wait for numba.
    from railsched.search.exact.aides import assist

    assist(problem, answer, pool)


def solve_constraints(
    rules: Constraints,
    time_limit: float | None = None,
    *,
    any_plan: bool = False,
    start: Ints | None = None,
    watch: Watch = lambda _: None,
    idle: Callable[[], None] = lambda: None,
) -> Outcome:
    """Minimise the cost under any `Constraints`, or with `any_plan` stop at a first plan.

    The search sets out from the feasible times `start`, or else from the dispatching rules. It
    calls `idle` now and then while it has a core to spare.
    """
    deadline = clock.after(time_limit)
    windows = tighten(rules)
    if windows is None:
        return Outcome("infeasible")
    search = _Search(rules, windows, deadline, watch)
    search.enough, search.idle = lambda: any_plan and search.answer.best is not None, idle
    return search.run(start)


class _Search:
    """The search for one `answer`. Leaving choices out only relaxes, so its bounds are proven."""

    def __init__(self, rules: Constraints, windows: Windows, deadline: float, watch: Watch) -> None:
        self.rules, self.windows, self.floor = rules, windows, whole_cost(rules, windows.low)
        self.answer, self.watch = Answer(self.floor, deadline), watch
        self.enough: Callable[[], bool] = lambda: False
        self.idle: Callable[[], None] = lambda: None
        self.chosen = np.zeros(rules.choices, bool)
        self.answers: dict[tuple[bytes, ...], Answer] = {}
        self.parts: list[tuple[Part, Answer]] = []
        self.details = {"rounds": 0, "decisions": 0, "parts": 0, "blocks": 0}
        self.gathered = windows.low
        self.pool = ThreadPoolExecutor(8)
        self.queues: Future[None] | None = None
        self.sequenced = threading.Event()
        # The cost of the plan that the parts know, and when next to mend their times.
        self.shared, self.mend_after = math.inf, 0.0

    @property
    def finished(self) -> bool:
        return not self.answer.left or self.enough()

    def run(self, start: Ints | None = None) -> Outcome:
        """Search until there is a proof or the time is up."""
        try:
            if start is not None and self.rules.feasible(start):
                self._offer(start)
            elif (t := quick_plan(self.rules, self.answer.deadline, self.windows)) is not None:
                self.answer.offer(t, whole_cost(self.rules, t))
            t = self.answer.best
            while not self.finished:
                self._tell()
                self._choose(self.windows.low if t is None else t)
                t = self._round()
            return self._tell()
        finally:
            self.answer.halt()
            self.sequenced.set()
            self.pool.shutdown(wait=False)

    def _round(self) -> Ints | None:
        """Solve the problem of the chosen choices, smallest part first, and return its times."""
        parts = sorted(split(self.rules, self.windows, self.chosen), key=len)
        self.parts = [(part, self.answers.setdefault(part.key(), Answer())) for part in parts]
        size = (self.details["rounds"] + 1, self.chosen.sum(), len(parts), sum(map(len, parts)))
        self.details = dict(zip(self.details, map(int, size), strict=True))
        self._share()
        for k, (part, answer) in enumerate(self.parts):
            answer.resume(self.answer.left / min(len(parts) - k, 4))
            try:
                self._work_on(part, answer)
            finally:
                answer.halt()
        return self._gather()

    def _work_on(self, part: Part, answer: Answer) -> None:
        """Start the method that suits the part, and the others too if that takes long."""
        waiting: list[Callable[[], Any]] = [partial(work, part, answer) for work in _methods(part)]
        # Headways are for HiGHS and for the queues, and on a long part those go first.
        long = part.headways and len(part) > _MANY_BLOCKS
        if long:
            waiting.insert(0, partial(self.sequenced.wait, min(answer.left, 5 * _HEAD_START)))
        running: set[Future[None]] = set()
        began = clock.now()
        while answer.left and not self.finished:
            slow = clock.now() - began >= _HEAD_START
            if waiting and (not running or (slow and not part.headways)):
                running.add(self.pool.submit(waiting.pop(0)))
            if self.queues is None and part.headways and (slow or long):
                self.queues = self.pool.submit(self._sequence)
            done, running = wait(running, _GLANCE, FIRST_COMPLETED)
            for method in done:
                method.result()
            if not done:
                self._glance()

    def _glance(self) -> None:
        """Pass on what the methods have found, but mend plans for a fifth of the time at most."""
        if self.queues is not None and self.queues.done():
            self.queues.result()
        if self.queues is None or self.queues.done():
            self.idle()
        if self.answer.cost < self.shared:
            self._share()
        self.answer.prove(self.floor + sum(answer.bound for _, answer in self.parts))
        if (now := clock.now()) > self.mend_after:
            self._gather()
            self.mend_after = now + 5 * (clock.now() - now)
        self._tell()

    def _share(self) -> None:
        """Give each part its piece of the best plan."""
        self.shared, best = self.answer.cost, self.answer.best
        if best is not None:
            held = self._relaxed(best) - self.windows.low
            for part, answer in self.parts:
                answer.offer(part.holds(held), part.cost(part.holds(held)))

    def _gather(self) -> Ints | None:
        """Add up the parts' bounds. Mend their times into a plan, and return them as they were."""
        self.answer.prove(self.floor + sum(answer.bound for _, answer in self.parts))
        t = self.windows.low.copy()
        for part, answer in self.parts:
            if answer.best is None or self.answer.proven:
                return None
            t[part.members["event"]] += answer.best[part.members["block"]]
        t = self._relaxed(t)
        if not np.array_equal(t, self.gathered):
            self._mend(t)
        self.gathered = t
        return t

    def _tell(self) -> Outcome:
        outcome = self.answer.outcome(self.details, self.rules.whole_weights()[1])
        if (better := self.watch(outcome)) is not None and self.rules.feasible(better):
            self._offer(better)
        return outcome

    def _sequence(self) -> None:
        """Work on the whole problem beside its parts, as queues of trains."""
        from railsched.search.exact.queues import sequence

        rules, windows = self.rules, self.windows
        for taken in sequence(rules, windows, self.answer):
            self._mend(push(rules.arcs.given(taken | windows.forced), windows.low, windows.high))
            self.sequenced.set()

    def _mend(self, t: Ints) -> None:
        self._offer(first_ready(self.rules, self.windows, t, self.answer.deadline + _GRACE))

    def _offer(self, t: Ints | None) -> None:
        """Keep feasible times, moved as early as their orders allow, if they are the best yet."""
        if t is not None:
            t = t if t is self.windows.low else left_shift(self.rules, t)
            self.answer.offer(t, whole_cost(self.rules, t))

    def _relaxed(self, t: Ints) -> Ints:
        """Return the earliest times that settle the chosen choices as `t` does, and no others."""
        taken = self.rules.orders(t) & Arcs.options(self.chosen, self.chosen)
        return pull(self.rules.arcs.given(taken | self.windows.forced), self.windows.low, t)

    def _choose(self, t: Ints) -> None:
        """Add the choices that times like `t` could upset.

        A train could escape a queue by jumping into a conflict that is not chosen yet, so each
        round looks at longer holds, and at more of the neighbours, than the one before.
        """
        rules, windows, reach = self.rules, self.windows, 2 ** min(self.details["rounds"], 10)
        top, stirred = np.minimum(t + _MARGIN * reach, windows.high), t > windows.low
        for _ in range(reach):
            safe = fitting(rules, np.where(stirred, top, t), windows.low) | windows.forced
            self.chosen |= ~Arcs.either(safe)
            involved = rules.arcs.tail[rules.arcs.of_choices(self.chosen)]
            if stirred[involved].all():
                break
            stirred[involved] = True
        # Where so much is at stake there is nothing to split off, and a further round costs more
        # than the other choices do. But to HiGHS each is many rows, so headways stay out.
        undecided = ~Arcs.either(windows.forced)
        if self.chosen.sum() > _DENSE * undecided.sum():
            undecided[rules.arcs.choice[rules.mirrors[:, 0]]] = False
            self.chosen |= undecided


def _methods(part: Part) -> list[Callable[[Part, Answer], None]]:
    """Return the methods to try on a part, in order."""
    if part.headways or (size := rows(part, part.room)) <= _TINY_ROWS:
        return [relax, _branch]
    if size <= _FEW_ROWS:
        return [partial(relax, branching=False), _branch, relax]
    return [_branch, relax]


def _branch(part: Part, answer: Answer) -> None:
    # Imported here, so that easy problems never wait for numba.
    from railsched.search.exact.branching import branch

    branch(part, answer)
