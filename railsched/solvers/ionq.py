"""The solver ``ionq``."""

from __future__ import annotations

import dataclasses
import os
from typing import Any

from railsched.checks import positive_number, require
from railsched.devices.prices import GatePrices
from railsched.encoders.qubo import PairPenalty
from railsched.errors import InputError
from railsched.model.problem import Problem
from railsched.solvers.result import Result

require("qiskit_ionq", "ionq")
require("filelock", "ionq")

from railsched.devices.ionq import MAX_QUBITS, TIMEOUT, IonQBackend  # noqa: E402
from railsched.samplers.gates.angles import Angles  # noqa: E402
from railsched.solvers.qaoa import solve_qaoa  # noqa: E402


def solve_ionq(
    problem: Problem,
    *,
    device: str = "simulator",
    budget: float | None = None,
    prices: GatePrices | None = None,
    usd_per_circuit: float | None = None,
    store: str | os.PathLike[str] | None = None,
    noise: str | None = None,
    layers: int = 1,
    mixer: str = "x",
    angles: Angles = None,
    shots: int = 1024,
    cvar: float = 1.0,
    max_circuits: int | None = None,
    p_sum: float | None = None,
    p_pair: PairPenalty | None = None,
    encoding: str = "one-hot",
    order: bool = False,
    seed: int | None = None,
    time_limit: float = TIMEOUT,
) -> Result:
    """Run QAOA on IonQ's cloud. See `IonQBackend` and `solve_qaoa`.

    No seed means the seed 0, so that the same call resumes. At the time limit the best plan of
    the finished circuits is returned; if none has finished, a `ServiceError` is raised.
    """
    spare = problem.constraints.latest - problem.constraints.earliest
    qubits = int(spare.sum() + (encoding == "one-hot") * (spare > 0).sum())
    if qubits > MAX_QUBITS:
        raise InputError(
            f"the circuit needs {qubits:,} qubits and the IonQ client takes {MAX_QUBITS}; "
            "choose fewer trains or a smaller dmax"
        )
    name = f"seed {seed or 0}, cvar {positive_number(cvar, 'cvar')}"
    backend = IonQBackend(
        device,
        budget=budget,
        prices=prices,
        usd_per_circuit=usd_per_circuit,
        store=store,
        noise=noise,
        timeout=time_limit,
        name=name,
    )
    model: dict[str, Any] = {"p_sum": p_sum, "p_pair": p_pair, "encoding": encoding, "order": order}
    method: dict[str, Any] = {"layers": layers, "mixer": mixer, "angles": angles, "cvar": cvar}
    result = solve_qaoa(
        problem,
        backend=backend,
        max_circuits=max_circuits,
        shots=shots,
        seed=seed,
        **model,
        **method,
    )
    bill = {"device": backend.device, "estimated_usd": backend.spent}
    return dataclasses.replace(result, details=result.details | bill)
