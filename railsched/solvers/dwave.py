"""The solver ``dwave``."""

from __future__ import annotations

import dataclasses
import os
from typing import Any

from railsched import clock
from railsched.devices.dwave import CAP_SECONDS, TIMEOUT, DWaveAnnealer
from railsched.devices.remote import DeadlineError
from railsched.encoders.qubo import PairPenalty
from railsched.model.problem import Problem
from railsched.solvers.result import Result
from railsched.solvers.sampling import as_states, best_of, safe_qubo


def solve_dwave(
    problem: Problem,
    *,
    reads: int = 1000,
    annealing_time: float = 20,
    chain_strength: float | None = None,
    device: str | None = None,
    max_qpu_seconds: float = CAP_SECONDS,
    store: str | os.PathLike[str] | None = None,
    p_sum: float | None = None,
    p_pair: PairPenalty | None = None,
    encoding: str = "one-hot",
    order: bool | None = None,
    seed: int | None = None,
    time_limit: float = TIMEOUT,
    **own: Any,
) -> Result:
    """Sample a problem's QUBO on a `DWaveAnnealer`. At the time limit, use the finished jobs.

    The device's `own` options pass through, and a first state may be a schedule.
    """
    message, deadline = "", clock.after(time_limit)
    with DWaveAnnealer(
        device, store=store, timeout=time_limit, max_qpu_seconds=max_qpu_seconds
    ) as annealer:
        qubo = safe_qubo(problem, p_sum, p_pair, encoding, order=order)
        try:
            samples = annealer.sample(
                qubo.bqm,
                num_reads=reads,
                annealing_time=annealing_time,
                chain_strength=chain_strength,
                seed=seed,
                **{name: as_states(qubo, value) for name, value in own.items()},
                time_limit=max(clock.left(deadline), 1e-3),
            )
        except DeadlineError as late:
            if late.finished is None:
                raise
            samples, message = late.finished, str(late)
    record = samples.record
    broken = record.chain_break_fraction @ record.num_occurrences / record.num_occurrences.sum()
    details = {key: value for key, value in samples.info.items() if key != "embedding"}
    result = best_of(qubo, samples, chain_break_fraction=float(broken), **details)
    return dataclasses.replace(result, message=message or result.message)
