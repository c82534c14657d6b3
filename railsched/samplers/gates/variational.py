"""The classical half of QAOA: COBYLA chooses angles, and a back end answers with shots."""

from __future__ import annotations

import contextlib
import math
from dataclasses import dataclass
from typing import Any, Protocol

import dimod
import numpy as np
from scipy.optimize import minimize
from tqdm import tqdm

from railsched import clock
from railsched.encoders.qubo import Bits
from railsched.errors import InputError
from railsched.model.arrays import Floats
from railsched.samplers.gates.angles import Start


class Backend(Protocol):
    """Anything that runs circuits. `QAOASampler` describes the optional ``reserve``."""

    def run(self, circuit: Any, shots: int) -> Bits:
        """Run a bound circuit; return a row per shot, whose column ``i`` is qubit ``i``."""


@dataclass(frozen=True)
class Trial:
    """One circuit: its angles, its shots, their energies, and the cost that COBYLA was told."""

    angles: Floats
    bits: Bits
    energies: Floats
    cost: float


def cvar_of(energies: Floats, alpha: float) -> float:
    """Return the mean of the lowest fraction `alpha` of the energies; of all, if it is 1."""
    return float(np.sort(energies)[: math.ceil(alpha * len(energies))].mean())


class _Stop(Exception):
    """Ends COBYLA from inside its objective."""


def optimise(
    bqm: dimod.BinaryQuadraticModel,
    circuit: Any,
    backend: Backend,
    start: Start,
    *,
    shots: int,
    cvar: float,
    max_circuits: int,
    deadline: float,
) -> tuple[list[Trial], str]:
    """Tune the angles of `circuit` for a model in bits. Return every trial, the final one last.

    The best angles are run once more at the end, since the shots that made them look best were
    partly lucky. Past the `deadline`, a `clock.now`, the best trial is put last instead.
    So it is if the back end raises a `TimeoutError`, whose text is returned too.
    """
    trials: list[Trial] = []
    progress = tqdm(total=max_circuits, desc="QAOA", unit="circuit", delay=2, leave=False)

    def run(angles: Floats) -> float:
        bits = np.asarray(backend.run(circuit.assign_parameters(angles), shots))
        if bits.shape != (shots, circuit.num_qubits) or ((bits != 0) & (bits != 1)).any():
            raise InputError(
                f"the back end must return {shots:,} rows of {circuit.num_qubits} bits, "
                f"each 0 or 1, but its answer of shape {bits.shape} is not that"
            )
        bits = bits.astype(np.int8)
        energies = bqm.energies((bits, bqm.variables))
        trials.append(Trial(angles, bits, energies, cvar_of(energies, cvar)))
        progress.update()
        return trials[-1].cost

    def objective(steps: Floats) -> float:
        if len(trials) >= max_circuits - 1 or (trials and clock.passed(deadline)):
            raise _Stop
        return run(start.angles + steps * start.steps)

    with progress:
        if reserve := getattr(backend, "reserve", None):
            reserve(circuit.assign_parameters(start.angles), shots, max_circuits)
        options = {"rhobeg": 1.0, "tol": start.shrink, "maxiter": max_circuits + 1000}
        late = ""
        try:
            with contextlib.suppress(_Stop):
                minimize(objective, np.zeros_like(start.angles), method="COBYLA", options=options)
            if not trials or not clock.passed(deadline):
                run(min(trials, key=lambda trial: trial.cost).angles if trials else start.angles)
                return trials, late
        except TimeoutError as error:
            if not trials:
                raise
            late = str(error)
    trials.append(trials.pop(int(np.argmin([trial.cost for trial in trials]))))
    return trials, late
