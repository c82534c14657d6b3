"""From any dimod sampler to a plan: encode, sample, decode, keep the best feasible shot."""

from __future__ import annotations

import dataclasses
import math
import warnings
from typing import Any

import dimod
import numpy as np

from railsched.encoders.encodings import USUAL, encode_from
from railsched.encoders.penalties import is_safe
from railsched.encoders.qubo import PairPenalty, Qubo
from railsched.errors import InputError, option
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.samplers.base import seeded
from railsched.search.exact.search import solve_constraints
from railsched.solvers.feasibility import infeasible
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
    order: bool | None = None,
    usual: tuple[float, float] = USUAL,
    time_limit: float | None = None,
) -> Qubo:
    """Encode a problem for a solver, as `encode` does but from the solver's `usual` penalties.

    Given penalties that are known to be unsafe get a warning. If a quick search proves that there
    is no plan, a `NoPlanError` is raised, before any shot is taken or paid for. The `time_limit`
    shortens only that search, and never changes the QUBO.
    """
    qubo = encode_from(usual, problem, p_sum, p_pair, encoding, order)
    if not qubo.labels:
        raise InputError("every event is past, so there is nothing to sample; use the exact solver")
    seconds = min(_QUICK_CHECK, (time_limit or math.inf) / 8)
    if solve_constraints(qubo.problem.constraints, seconds, any_plan=True).status == "infeasible":
        raise NoPlanError(infeasible(problem, seconds))
    if (p_sum, p_pair) != (None, None) and is_safe(qubo) is False:
        warnings.warn(
            "with these penalties the lowest energy belongs to a state that breaks a rule; "
            "leave them unset",
            stacklevel=2,
        )
    return qubo


def solve_with_sampler(
    problem: Problem,
    sampler: dimod.Sampler,
    *,
    p_sum: float | None = None,
    p_pair: PairPenalty | None = None,
    encoding: str = "one-hot",
    order: bool | None = None,
    seed: int | None = None,
    reads: int | None = None,
    **parameters: Any,
) -> Result:
    """Sample a problem's QUBO. The `seed` goes only to samplers that take one."""
    qubo = safe_qubo(problem, p_sum, p_pair, encoding, order=order)
    parameters |= seeded(sampler, seed)
    if reads is not None:
        parameters["num_reads"] = reads
    for name in parameters.keys() & {"initial_states", "initial_state"}:
        parameters[name] = as_states(qubo, parameters[name])
    return best_of(qubo, sampler.sample(qubo.bqm, **parameters))


def as_states(qubo: Qubo, given: Any) -> Any:
    """Return the bits of a schedule, and any other samples as they are."""
    return qubo.state(given) if isinstance(given, Schedule) else given


def best_of(
    qubo: Qubo, samples: dimod.SampleSet, *, advice: str = "more reads", **details: Any
) -> Result:
    """Return the best feasible sample as a result, which a sampler can never call optimal.

    `advice` is the first thing to try if no sample is feasible.
    """
    table = qubo.decode(samples)
    shots = table["num_occurrences"]
    share = float(shots[table["feasible"]].sum() / max(shots.sum(), 1))
    penalties = {"p_sum": qubo.p_sum, "p_pair": qubo.p_pair}
    details = {**penalties, "reads": int(shots.sum()), "feasible_fraction": share, **details}
    if qubo.order_left_out:
        details["order_left_out"] = True
    if qubo.problem.unlimited:
        details["window"] = qubo.problem.width
    if not table["feasible"].any():
        message = f"none of the {shots.sum():,} samples is feasible"
        advice += ", other penalties, a larger dmax"
        if len(table):
            usual = shots.groupby(table["broken"], observed=True).sum().idxmax()
            message += f" (most often broken: {usual})"
            if usual == "order" and qubo.order_left_out:
                advice = f"{option('order', True)}, since this QUBO leaves that rule out,"
        message += f"; try {advice} or the exact solver"
        return Result(qubo.problem, "unknown", message=message, details=details)
    row = int(np.argmin(np.where(table["feasible"], table["objective"], np.inf)))
    return Result(qubo.problem, "feasible", qubo.schedule(samples, row), details=details)
