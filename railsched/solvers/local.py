"""The ``anneal`` solver: many anneals of a `Search`, on every core."""

from __future__ import annotations

import itertools
import math
import secrets
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import Any

from railsched import clock
from railsched.checks import positive_number, whole_number
from railsched.errors import InputError
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.samplers.events.sampler import MAX_SWEEPS
from railsched.samplers.events.threads import cores
from railsched.search.dispatch import first_ready_plan
from railsched.search.horizon import MODEST_DMAX, Horizon
from railsched.search.local.search import Search, load
from railsched.solvers.result import Progress, Result

_USUAL_READS = 24


def solve_anneal(
    problem: Problem,
    *,
    reads: int | None = None,
    sweeps: int = 100,
    p_sum: float | None = None,
    p_pair: float | None = None,
    encoding: str = "one-hot",
    seed: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    """Anneal the order of the trains, and return the best plan met on the way.

    Parameters
    ----------
    problem
        The problem to solve.
    reads
        The number of anneals. By default 24, or with a time limit ever longer ones until it ends.
    sweeps
        How often an anneal tries to reverse each order that holds a train back.
    p_sum, encoding
        They have no effect, since every event always has one time. Only ``"one-hot"`` is taken.
    p_pair
        As in the QUBO, a conflict adds twice this to the objective. By default no saving of delay
        pays for one.
    seed
        Makes the result repeatable, unless the time limit ends the search.
    time_limit
        Seconds, not counting the compiling on first use. Ctrl-C too keeps the best plan.
    progress
        Called as the plan improves, at most ten times a second.
    """
    if encoding != "one-hot":
        raise InputError("anneal moves one-hot events; for domain walls choose sa, sqa or tabu")
    if p_sum is not None:
        positive_number(p_sum, "p_sum", or_zero=True)
    if p_pair is not None:
        p_pair = positive_number(p_pair, "p_pair", or_zero=True)
    sweeps = whole_number(sweeps, "sweeps", 1, MAX_SWEEPS)
    if reads is not None or time_limit is None:
        reads = whole_number(_USUAL_READS if reads is None else reads, "reads", 1)
    load()
    began, told = clock.now(), math.inf
    seed = secrets.randbits(31) if seed is None else seed
    horizon = Horizon(problem, MODEST_DMAX)
    if not horizon.complete and (ready := first_ready_plan(problem)) is not None:
        horizon.widen(ready)
        horizon.widen(ready)
    search = Search(horizon.inside, seed, None if p_pair is None else 2 * p_pair * problem.dmax)

    def tell() -> None:
        nonlocal told
        if progress is not None and search.cost < told:
            told = search.cost
            progress(Progress(clock.now() - began, told / problem.dmax, None))

    ends, interrupted = _run(search, reads, sweeps, began + (time_limit or math.inf), tell)
    details: dict[str, Any] = {
        "reads": len(ends),
        "feasible_fraction": sum(ends) / max(len(ends), 1),
        "sweeps": search.sweeps,
        "p_pair": search.penalty / (2 * problem.dmax),
        **({"interrupted": True} if interrupted else {}),
    }
    if search.times is None:
        if interrupted:
            raise KeyboardInterrupt
        more = "more time" if p_pair is None else "a larger p_pair"
        message = f"no anneal found a plan; try a larger dmax, {more} or the exact solver"
        return Result(problem, "unknown", message=message, details=details)
    plan = Schedule(problem, search.times)
    reversed_ = int((~search.rules.kept(search.times)[::2]).sum())
    details |= {"orders_fixed": reversed_, "best_read_objective": plan.objective}
    return Result(problem, "feasible", plan, details=details)


def _run(
    search: Search, reads: int | None, sweeps: int, deadline: float, tell: Callable[[], None]
) -> tuple[list[bool], bool]:
    """Return whether each read ended free of conflicts, and whether Ctrl-C came."""
    numbers, threads = itertools.count(), min(cores(), reads or cores())
    ends: list[bool] = []

    def work() -> None:
        while (number := next(numbers)) < (reads or math.inf):
            if number and (clock.passed(deadline) or search.stopped):
                return
            if reads is None and (search.finished and number):
                return
            # How long an anneal must be is not known, so each round of them is twice the last.
            length = sweeps << min(number // threads, 30) if reads is None else sweeps
            ends.append(search.read(number, length, deadline))

    with ThreadPoolExecutor(threads) as pool:
        try:
            futures = [pool.submit(work) for _ in range(threads)]
            while wait(futures, 0.1).not_done:
                tell()
            tell()
            for future in futures:
                future.result()
        except KeyboardInterrupt:
            return ends, True
        finally:
            search.stop()
    return ends, False
