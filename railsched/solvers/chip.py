"""The solver ``chip``."""

from __future__ import annotations

import dataclasses

from railsched.encoders.qubo import PairPenalty
from railsched.errors import listing
from railsched.model.problem import Problem
from railsched.samplers.chip import ChipModel
from railsched.solvers.result import Result
from railsched.solvers.sampling import best_of, safe_qubo


def solve_chip(
    problem: Problem,
    *,
    reads: int = 1000,
    annealing_time: float = 20,
    p_sum: float | None = None,
    p_pair: PairPenalty | None = None,
    encoding: str = "one-hot",
    order: bool | None = None,
    seed: int | None = None,
) -> Result:
    """Sample a problem's QUBO with the `ChipModel`, and say that it is a model."""
    qubo = safe_qubo(problem, p_sum, p_pair, encoding, order=order)
    shots = ChipModel().sample(qubo.bqm, num_reads=reads, annealing_time=annealing_time, seed=seed)
    result, label = best_of(qubo, shots, **shots.info), "the shots are a model's, not hardware's"
    if outside := shots.info["extrapolates"]:
        label += f", and it extrapolates to {listing(outside)}"
    return dataclasses.replace(result, message="; ".join(filter(None, [result.message, label])))
