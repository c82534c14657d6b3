"""What works beside a search that is slow: prices for a bound, and the local search for a plan."""

from __future__ import annotations

import itertools
from concurrent.futures import Executor

import numpy as np

from railsched import clock
from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import Constraints
from railsched.model.problem import Problem
from railsched.search.answer import Answer
from railsched.search.dispatch import first_ready_plan
from railsched.search.horizon import Horizon
from railsched.search.local.platoons import Platoons
from railsched.search.local.search import LocalSearch
from railsched.search.precedence import Windows, tighten
from railsched.search.prices.bound import raise_bound

# With more arrivals times minutes of hold than this, prices move too slowly to be of use.
_MOST_STATES = 1_000_000


def assist(problem: Problem, answer: Answer, pool: Executor) -> None:
    """Improve the `answer` for all of a problem's plans, while it has time left."""
    horizon = Horizon(problem)
    if any(closure.one_track for closure in problem.closures):
        t = horizon.settle(lambda rules: _greedy(rules) if answer.left else None)
    else:
        t = first_ready_plan(problem, answer.deadline)
    if t is not None:
        answer.offer(t, float(horizon.inside.cost(t)))
    if (narrow := tighten(horizon.lifted())) is None or not answer.left:
        return
    low, best = narrow.low, answer.best
    sight = problem.width if best is None else 2 * int((best - low).max()) + 8
    horizon.reach(low + sight)
    if (windows := tighten(lifted := horizon.lifted())) is None:
        return
    pricing = None
    if best is not None and len(problem.timetable) * sight <= _MOST_STATES:
        pricing = pool.submit(raise_bound, problem, lifted, low, windows.forced, sight, answer)
    _improve(problem, horizon.inside, windows, answer)
    if pricing is not None:
        pricing.result()


def _greedy(rules: Constraints) -> Ints | None:
    """Settle each conflict the cheaper way. On one track that is quicker than first-ready."""
    local = LocalSearch(rules)
    local.settle(np.zeros(2 * rules.choices, bool))
    return local.times


def _improve(problem: Problem, rules: Constraints, windows: Windows, answer: Answer) -> None:
    """Search from the best plan in ever longer reads. On one track, regroup its platoons too."""
    local, tracks = LocalSearch(rules, halted=answer.halted), []
    for works in problem.works:
        enter, up = problem.events.leaving[works.section.enter], works.section.up
        runs = np.flatnonzero(works.bound(problem) & problem.movable[enter])
        runs = runs[np.argsort(windows.low[enter[runs]], kind="stable")]
        if len(runs):
            lanes = [enter[runs[up[runs] == way]] for way in (False, True)]
            tracks.append(Platoons(local, lanes, windows.forced))

    def cool(number: int, sweeps: int, orders: Bools | None) -> None:
        # A read has cooled, and has a plan to offer, before the time is up or platoons need it.
        local.read(number, sweeps, clock.after((0.25 if tracks else 0.9) * answer.left), orders)
        if local.times is not None:
            answer.offer(local.times, float(rules.cost(local.times)))

    for turn in itertools.takewhile(lambda _: answer.left, itertools.count()):
        for track in tracks:
            if answer.best is not None:
                cool(turn, 15, track.regroup(answer.best, clock.after(answer.left / 2)))
        best, sweeps = answer.best, 15 if tracks else 100 * 3 ** min(turn, 4)
        fits = best is not None and (best <= rules.latest).all()
        cool(turn, sweeps, rules.orders(best) if best is not None and fits else None)
