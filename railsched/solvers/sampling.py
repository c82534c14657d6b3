"""From any dimod sampler to a plan: encode, sample, decode, keep the best feasible shot."""

from __future__ import annotations

import dataclasses
import math
import warnings
from collections.abc import Mapping
from typing import Any

import dimod
import numpy as np

from railsched import clock
from railsched.encoders.encodings import encode
from railsched.encoders.qubo import PairPenalty, Qubo
from railsched.errors import InputError
from railsched.model.problem import Problem
from railsched.search.exact.search import solve_constraints
from railsched.solvers.feasibility import infeasible
from railsched.solvers.penalties import raise_until_safe
from railsched.solvers.result import Result

# Seconds for a proof that there is no plan, and as many again for its cause and cure.
_QUICK_CHECK = 1.0


class NoPlanError(InputError):
    """A problem is proven to have no plan, so it is not sampled. `solve` returns the `result`."""

    def __init__(self, result: Result) -> None:
        super().__init__(result.message)
        shots = {"reads": 0, "feasible_fraction": 0.0}
        self.result = dataclasses.replace(result, details=result.details | shots)


def safe_qubo(
    problem: Problem,
    p_sum: float | None = None,
    p_pair: PairPenalty | None = None,
    encoding: str = "one-hot",
    *,
    order: bool = False,
    usual: tuple[float, float] = (4, 2),
    time_limit: float | None = None,
) -> Qubo:
    """Encode a problem for a solver, so that no ground state has a penalty.

    A penalty that is None takes its `usual` value where that is safe, and is raised where it is
    not. One that is given is kept, with a warning if it is known to be unsafe. The proof may
    take a quarter of `time_limit`, after which a larger bound stands in. If a quick search proves
    that there is no plan, a `NoPlanError` is raised, before any shot is taken or paid for.
    """
    deadline = math.inf if time_limit is None else clock.now() + time_limit / 4
    qubo = encode(problem, usual[0] if p_sum is None else p_sum, usual[1], encoding, order=order)
    if not qubo.labels:
        raise InputError("every event is past, so there is nothing to sample; use the exact solver")
    given = p_pair if isinstance(p_pair, Mapping) else {}
    if p_pair is not None:
        qubo = qubo.with_penalties(qubo.p_sum, p_pair, rest=usual[1])
    seconds = min(_QUICK_CHECK, (time_limit or math.inf) / 8)
    if solve_constraints(problem.constraints, seconds, any_plan=True).status == "infeasible":
        raise NoPlanError(infeasible(problem, seconds))
    loose = [p_pair is None or (p_pair is given and rule not in given) for rule in qubo.rules]
    weights, safe = raise_until_safe(qubo, np.array([False, p_sum is None, *loose]), deadline)
    if safe is False:
        warnings.warn(
            "with these penalties the lowest energy belongs to a state that breaks a rule; "
            "leave them unset, or see rs.safe_penalties",
            stacklevel=2,
        )
    rest = max(weights[2:][loose], default=qubo.p_pair)
    return qubo.with_penalties(weights[1], qubo.p_rule, rest=rest)


def solve_with_sampler(
    problem: Problem,
    sampler: dimod.Sampler,
    *,
    p_sum: float | None = None,
    p_pair: PairPenalty | None = None,
    encoding: str = "one-hot",
    order: bool = False,
    seed: int | None = None,
    reads: int | None = None,
    **parameters: Any,
) -> Result:
    """Sample a problem's QUBO. The `seed` goes only to samplers that take one."""
    qubo = safe_qubo(problem, p_sum, p_pair, encoding, order=order)
    if seed is not None and "seed" in sampler.parameters:
        parameters["seed"] = seed
    if reads is not None:
        parameters["num_reads"] = reads
    return best_of(qubo, sampler.sample(qubo.bqm, **parameters))


def best_of(qubo: Qubo, samples: dimod.SampleSet, **details: Any) -> Result:
    """Return the best feasible sample as a result, which a sampler can never call optimal."""
    table = qubo.decode(samples)
    shots = table["num_occurrences"]
    share = float(shots[table["feasible"]].sum() / max(shots.sum(), 1))
    penalties = {"p_sum": qubo.p_sum, "p_pair": qubo.p_pair}
    details = {**penalties, "reads": int(shots.sum()), "feasible_fraction": share, **details}
    if qubo.order_left_out:
        details["order_left_out"] = True
    if not table["feasible"].any():
        message = f"none of the {shots.sum():,} samples is feasible"
        advice = "more reads, other penalties, a larger dmax"
        if len(table):
            usual = shots.groupby(table["broken"], observed=True).sum().idxmax()
            message += f" (most often broken: {usual})"
            if usual == "order" and qubo.order_left_out:
                advice = "order=True, since this QUBO leaves that rule out,"
        message += f"; try {advice} or the exact solver"
        return Result(qubo.problem, "unknown", message=message, details=details)
    row = int(np.argmin(np.where(table["feasible"], table["objective"], np.inf)))
    return Result(qubo.problem, "feasible", qubo.schedule(samples, row), details=details)
