"""The solver ``ionq``."""

from __future__ import annotations

import dataclasses
import os
from typing import Any

from railsched.devices.circuits import TIMEOUT
from railsched.devices.ionq import IonQBackend
from railsched.devices.prices import GatePrices
from railsched.encoders.qubo import PairPenalty
from railsched.model.problem import Problem
from railsched.samplers.gates.angles import Angles
from railsched.solvers.qaoa import run_name, solve_qaoa
from railsched.solvers.result import Result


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
    order: bool | None = None,
    seed: int | None = None,
    time_limit: float = TIMEOUT,
) -> Result:
    """Run `solve_qaoa` on an `IonQBackend`. At the time limit, use the finished circuits."""
    money: dict[str, Any] = {"budget": budget, "prices": prices, "usd_per_circuit": usd_per_circuit}
    backend = IonQBackend(
        device, store=store, noise=noise, timeout=time_limit, name=run_name(seed, cvar), **money
    )
    model: dict[str, Any] = {"p_sum": p_sum, "p_pair": p_pair, "encoding": encoding, "order": order}
    method: dict[str, Any] = {"layers": layers, "mixer": mixer, "angles": angles, "cvar": cvar}
    size: dict[str, Any] = {"shots": shots, "max_circuits": max_circuits}
    result = solve_qaoa(problem, backend=backend, seed=seed, **model, **method, **size)
    bill = {"device": backend.device, "estimated_usd": backend.spent}
    return dataclasses.replace(result, details=result.details | bill)
