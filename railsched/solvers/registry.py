"""The solvers by name. A new solver is a function and a line in `SOLVERS`."""

from __future__ import annotations

import dataclasses
import inspect
from pkgutil import resolve_name
from typing import Any

import dimod

from railsched import clock
from railsched.checks import expect, positive_number, whole_number
from railsched.errors import InputError, listing, option
from railsched.model.closures import newly_caught
from railsched.model.problem import Problem
from railsched.solvers.result import Result
from railsched.solvers.sampling import NoPlanError, solve_with_sampler

# Each is a function (problem, *, option=default, ...) -> Result, imported on first use.
SOLVERS = {
    "exact": "railsched.solvers.exact:solve_exact",
    "ilp": "railsched.solvers.exact:solve_ilp",
    "cbc": "railsched.solvers.exact:solve_cbc",
    "first-ready": "railsched.solvers.dispatch:solve_first_ready",
    "planned-order": "railsched.solvers.dispatch:solve_planned_order",
    "anneal": "railsched.solvers.local:solve_local",
    "sa": "railsched.solvers.ocean:solve_sa",
    "sqa": "railsched.solvers.ocean:solve_sqa",
    "tabu": "railsched.solvers.ocean:solve_tabu",
    "sa-pegasus": "railsched.solvers.ocean:solve_sa_pegasus",
    "sqa-pegasus": "railsched.solvers.ocean:solve_sqa_pegasus",
    "chip": "railsched.solvers.chip:solve_chip",
    "dwave": "railsched.solvers.dwave:solve_dwave",
    "qaoa": "railsched.solvers.qaoa:solve_qaoa",
    "ionq": "railsched.solvers.ionq:solve_ionq",
}
DECISIONS = "decisions"
# The others look only inside a window, and what holds there need not hold of all plans.
_SEE_ALL_PLANS = ("exact", "ilp", "cbc")


def solve(
    problem: Problem,
    solver: str | dimod.Sampler = "exact",
    *,
    time_limit: float | None = None,
    seed: int | None = None,
    **options: Any,
) -> Result:
    """Reschedule a problem.

    Parameters
    ----------
    problem
        The problem to solve.
    solver
        A solver's name, or any dimod sampler.
    time_limit
        Seconds after which to return the best plan so far. A solver that cannot stop early
        refuses it.
    seed
        Makes a random solver repeatable. Others ignore it.
    **options
        The solver's own options, such as ``reads``, ``p_sum`` or ``layers``. With
        ``encoding="decisions"``, any sampler plans a problem of any size in ``rounds`` (200), each
        a QUBO of at most ``bits`` (10) bits.
    """
    expect(problem, Problem, "solve needs a Problem")
    if time_limit is not None:
        options["time_limit"] = positive_number(time_limit, "the time limit")
    if seed is not None:
        seed = whole_number(seed, "the seed", 0, 2**31 - 1)
    if not callable(options.get("progress") or print):
        given = options["progress"]
        raise InputError(f"progress must be a function, such as print, not {given!r:.60}")
    start, stood = clock.now(), clock.stood()
    name = type(solver).__name__ if isinstance(solver, dimod.Sampler) else solver
    result = _run(problem, solver, seed, options)
    while result.schedule and (more := newly_caught(problem, result.schedule.event_times)):
        problem = problem.replace(caught=(*problem.caught, *more))
        if time_limit is not None:
            options["time_limit"] = max(clock.left(start + time_limit), time_limit / 10)
        result = _run(problem, solver, seed, options)
    if problem.unlimited and name not in _SEE_ALL_PLANS:
        status = "feasible" if result.status == "optimal" else result.status
        result = dataclasses.replace(result, status=status, bound=None)
    if time_limit is not None and (stood := clock.stood() - stood) > time_limit / 10 + 1:
        once = f"compiling took {stood:.0f} s beyond the limit, as it does once after installing"
        result = dataclasses.replace(
            result, message="; ".join(filter(None, [result.message, once]))
        )
    return dataclasses.replace(result, solver=name, runtime=clock.now() - start)


def _run(
    problem: Problem, solver: str | dimod.Sampler, seed: int | None, options: dict[str, Any]
) -> Result:
    if options.get("encoding") == DECISIONS:
        from railsched.solvers.decisions import solve_decisions

        own = {name: value for name, value in options.items() if name != "encoding"}
        return solve_decisions(problem, solver, seed=seed, **own)
    for name in options.keys() & {"bits", "rounds"}:
        raise InputError(f"{option(name)} is for {option('encoding', DECISIONS)}")
    try:
        if isinstance(solver, dimod.Sampler):
            return solve_with_sampler(problem, solver, seed=seed, **options)
        return _by_name(solver, problem, seed, options)
    except NoPlanError as proof:
        return proof.result


def _by_name(name: str, problem: Problem, seed: int | None, options: dict[str, Any]) -> Result:
    if name not in SOLVERS:
        raise InputError(f"there is no solver {name!r}; choose from {listing(SOLVERS, 20)}")
    function = resolve_name(SOLVERS[name])
    _, *parameters = inspect.signature(function).parameters.values()
    known = [p.name for p in parameters if p.kind is not p.VAR_KEYWORD]
    for given in options if len(known) == len(parameters) else ():
        if given not in known:
            takes = listing(known, 20) or "none"
            raise InputError(f"the {name} solver has no option {given}; it takes {takes}")
    if seed is not None and "seed" in known:
        options = {**options, "seed": seed}
    result: Result = function(problem, **options)
    return result
