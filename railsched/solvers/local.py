"""The solver ``anneal``: a local search over the order of the trains, on every core."""

from __future__ import annotations

import math
import secrets
from typing import Any

from railsched import clock
from railsched.checks import positive_number, whole_number
from railsched.errors import option
from railsched.model.constraints import Arcs
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.samplers.events.sampler import MAX_SWEEPS
from railsched.samplers.events.threads import cores
from railsched.search.dispatch import rules_with_room
from railsched.search.local.search import LocalSearch
from railsched.solvers.result import Listener, Progress, Result

_USUAL_READS = 24


def solve_local(
    problem: Problem,
    *,
    reads: int | None = None,
    sweeps: int = 100,
    p_pair: float | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    progress: Listener | None = None,
) -> Result:
    """Change the order of the trains, and return the best plan met on the way.

    With a time limit and no `reads`, ever longer ones are made until it ends. As in the QUBO, a
    conflict adds twice `p_pair` to the objective; by default no saving of delay pays for one.
    """
    penalty = None
    if p_pair is not None:
        penalty = 2 * positive_number(p_pair, "p_pair", or_zero=True) * problem.dmax
    sweeps = whole_number(sweeps, "sweeps", 1, MAX_SWEEPS)
    if reads is not None or time_limit is None:
        reads = whole_number(_USUAL_READS if reads is None else reads, "reads", 1)
    began, deadline, told = clock.now(), clock.after(time_limit), math.inf
    seed = secrets.randbits(31) if seed is None else seed
    rules, first = rules_with_room(problem, deadline)
    search = LocalSearch(rules, seed, penalty, start=first)

    def tell() -> None:
        nonlocal told
        if progress is not None and search.cost < told:
            told = search.cost
            progress(Progress(clock.now() - began, told / problem.dmax, None))

    details: dict[str, Any] = {}
    try:
        search.run(reads, sweeps, min(cores(), reads or cores()), deadline, tell)
    except KeyboardInterrupt:
        if search.times is None:
            raise
        details["interrupted"] = True
    details |= {
        "reads": len(search.ends),
        "feasible_fraction": sum(search.ends) / max(len(search.ends), 1),
        "sweeps": search.sweeps,
        "p_pair": search.penalty / (2 * problem.dmax),
    }
    if search.times is None:
        more = "more time" if problem.unlimited else f"a larger {option('dmax')}, more time"
        message = f"the local search found no plan; try {more} or the exact solver"
        return Result(problem, "unknown", message=message, details=details)
    plan, planned = Schedule(problem, search.times), Arcs.sides(search.rules.kept(search.times))[0]
    details |= {"orders_fixed": int((~planned).sum()), "best_read_objective": plan.objective}
    return Result(problem, "feasible", plan, details=details)
