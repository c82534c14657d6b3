"""The solver ``qaoa``."""

from __future__ import annotations

import dataclasses
import math
from functools import partial
from typing import Any

import numpy as np

from railsched import clock
from railsched.checks import whole_number
from railsched.devices.qiskit_backend import is_qiskit
from railsched.encoders.circuits import qaoa_circuit
from railsched.encoders.qubo import PairPenalty, Qubo
from railsched.model.problem import Problem
from railsched.samplers.gates.angles import Angles
from railsched.samplers.gates.backends import check_fits, make_backend
from railsched.samplers.gates.noise import NoiseOption
from railsched.samplers.gates.qaoa import MAX_SHOTS, QAOASampler, _most_circuits
from railsched.samplers.gates.variational import Backend
from railsched.solvers.optima import least_objective, optimal_states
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
    order: bool = False,
    seed: int | None = None,
    time_limit: float | None = None,
    backend: Backend | str | None = None,
    max_circuits: int | None = None,
) -> Result:
    """Run QAOA, and return the best feasible shot of all its circuits. See `QAOASampler`.

    The details describe the final circuit alone: its ``feasible_fraction``, the objective of its
    best feasible shot (``final_objective``), and ``optimum_probability``, the probability that
    one shot of it is an optimal feasible state. ``optimum_probability_error`` is the standard
    error of that figure, 0 where it is exact; on Aer, on a back end of your own or once the time
    is up, it is counted from the shots. ``circuits`` and ``reads`` count the whole run.
    """
    deadline = clock.after(time_limit)
    sampler = QAOASampler(noise=noise, backend=backend, max_circuits=max_circuits)
    shots = whole_number(shots, "shots", 1, MAX_SHOTS)
    backend, own = sampler.backend, hasattr(backend, "run")
    spare = problem.constraints.latest - problem.constraints.earliest
    check_fits(backend, noise, int(spare.sum() + (encoding == "one-hot") * (spare > 0).sum()))
    qubo = _penalised(problem, p_sum, p_pair, encoding, order, None if own else time_limit)
    left = None
    if time_limit is not None:
        left = max(deadline - clock.now(), 1e-9)
        bits = len(qubo.labels) * shots * _most_circuits(max_circuits, layers)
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
    result = best_of(
        qubo,
        samples,
        qubits=len(qubo.labels),
        **{name: value for name, value in samples.info.items() if name not in ("costs", "stopped")},
        feasible_fraction=len(objectives) / len(final),
        final_objective=float(objectives.min()) if len(objectives) else None,
        optimum_probability=odds[0],
        optimum_probability_error=odds[1],
    )
    hint = "the domain-wall encoding, the xy mixer, " * ((mixer, encoding) == ("x", "one-hot"))
    message = result.message.replace("more reads, ", f"{hint}more shots, another seed, ")
    return dataclasses.replace(result, message=samples.info.get("stopped", message))


def _penalised(
    problem: Problem,
    p_sum: float | None,
    p_pair: PairPenalty | None,
    encoding: str,
    order: bool,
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
