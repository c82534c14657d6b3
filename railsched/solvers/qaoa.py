"""The solver ``qaoa``."""

from __future__ import annotations

import dataclasses
import math
import os
from functools import partial
from typing import Any

import numpy as np

from railsched import clock
from railsched.checks import positive_number, whole_number
from railsched.devices.circuits import TIMEOUT
from railsched.devices.qiskit_backend import is_qiskit, is_remote, remote_backend
from railsched.encoders.circuits import qaoa_circuit
from railsched.encoders.optima import least_objective, optimal_states
from railsched.encoders.qubo import PairPenalty, Qubo
from railsched.errors import InputError, option
from railsched.model.problem import Problem
from railsched.samplers.gates.angles import Angles
from railsched.samplers.gates.backends import check_fits, make_backend
from railsched.samplers.gates.noise import NoiseOption
from railsched.samplers.gates.qaoa import MAX_SHOTS, QAOASampler, most_circuits
from railsched.samplers.gates.variational import Backend
from railsched.solvers.result import Result
from railsched.solvers.sampling import best_of, safe_qubo

# Roughly what it takes afterwards to judge one bit of one shot.
_DECODING_SECONDS = 2e-8


def solve_qaoa(
    problem: Problem,
    *,
    layers: int = 1,
    mixer: str = "x",
    angles: Angles = None,
    noise: NoiseOption = None,
    shots: int = 1024,
    cvar: float = 1.0,
    p_sum: float | None = None,
    p_pair: PairPenalty | None = None,
    encoding: str = "one-hot",
    order: bool | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    backend: Backend | str | None = None,
    max_circuits: int | None = None,
    max_qpu_seconds: float | None = None,
    max_job_seconds: int | None = None,
    store: str | os.PathLike[str] | None = None,
) -> Result:
    """Run a `QAOASampler`, and return the best feasible shot of all its circuits.

    The last three options are those of `QiskitBackend`, for a remote Qiskit back end.
    """
    deadline = clock.after(time_limit)
    caps = {"max_qpu_seconds": max_qpu_seconds, "max_job_seconds": max_job_seconds}
    remote = {**caps, "store": store}
    given = [name for name, value in remote.items() if value is not None]
    if is_remote(backend):
        name = run_name(seed, cvar)
        backend = remote_backend(backend, timeout=time_limit or TIMEOUT, name=name, **remote)
    elif given and not is_qiskit(backend):
        raise InputError(f"the qaoa solver takes {option(given[0])} only with a Qiskit back end")
    sampler = QAOASampler(noise=noise, backend=backend, max_circuits=max_circuits)
    shots = whole_number(shots, "shots", 1, MAX_SHOTS)
    backend, own = sampler.backend, hasattr(backend, "run")
    spare = problem.constraints.latest - problem.constraints.earliest
    check_fits(backend, int(spare.sum() + (encoding == "one-hot") * (spare > 0).sum()))
    qubo = _penalised(problem, p_sum, p_pair, encoding, order, None if own else time_limit)
    left = None
    if time_limit is not None:
        left = max(clock.left(deadline), 1e-9)
        bits = len(qubo.labels) * shots * most_circuits(max_circuits, layers)
        left -= min(left / 2, bits * _DECODING_SECONDS)
    method: dict[str, Any] = {"layers": layers, "mixer": mixer, "angles": angles, "cvar": cvar}
    try:
        samples = sampler.sample(
            qubo.bqm, shots=shots, seed=seed, time_limit=left, keep="all", **method
        )
    except TimeoutError as error:
        if own:
            raise
        advice = "allow more time, or choose fewer shots, layers or trains"
        return Result(problem, "unknown", message=f"{error}; {advice}")

    final = qubo.decode(samples.record.sample[-shots:])
    objectives, odds = final["objective"][final["feasible"]], None
    if not clock.passed(deadline) and not is_qiskit(backend):
        circuit = qaoa_circuit(qubo.bqm, layers, mixer).assign_parameters(samples.info["angles"])
        odds = _computed_odds(qubo, circuit, make_backend(backend, noise, seed, deadline))
    if odds is None:
        share = float(np.isclose(objectives, least_objective(qubo)).sum() / len(final))
        odds = share, math.sqrt(max(share * (1 - share), 1 / len(final)) / len(final))
    hint = "the domain-wall encoding, the xy mixer, " * ((mixer, encoding) == ("x", "one-hot"))
    result = best_of(
        qubo,
        samples,
        advice=f"{hint}more shots, another seed",
        qubits=len(qubo.labels),
        **{name: value for name, value in samples.info.items() if name not in ("costs", "stopped")},
        feasible_fraction=len(objectives) / len(final),
        final_objective=float(objectives.min()) if len(objectives) else None,
        optimum_probability=odds[0],
        optimum_probability_error=odds[1],
    )
    return dataclasses.replace(result, message=samples.info.get("stopped", result.message))


def run_name(seed: int | None, cvar: float) -> str:
    """Name what tells apart two paid runs that begin with the same circuit."""
    return f"seed {seed or 0}, cvar {positive_number(cvar, 'cvar')}"


def _penalised(
    problem: Problem,
    p_sum: float | None,
    p_pair: PairPenalty | None,
    encoding: str,
    order: bool | None,
    time_limit: float | None,
) -> Qubo:
    """Encode with safe penalties: the paper's for one-hot bits, and small ones for walls.

    The largest terms set the pace of a shallow circuit, so large penalties hide the objective
    from it. But a rule that binds is kept only if breaking it costs well more than it saves.
    """
    safe = partial(safe_qubo, problem, p_sum, p_pair, encoding, order=order, time_limit=time_limit)
    if encoding != "domain-wall":
        return safe()
    small = 0.5 / problem.dmax
    qubo = safe(usual=(small, small))
    if p_pair is None and qubo.p_pair > small:
        return safe(usual=(small, 2 * qubo.p_pair))
    return qubo


def _computed_odds(qubo: Qubo, circuit: Any, backend: Any) -> tuple[float, float] | None:
    """The odds of an optimum are often below one in all the shots, so compute them if possible."""
    states = optimal_states(qubo) if hasattr(backend, "probability") else None
    try:
        return None if states is None else backend.probability(circuit, states)
    except TimeoutError:
        return None
