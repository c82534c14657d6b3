"""Where the search for a QAOA circuit's angles starts: at random, on a ramp, or as given."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import dimod
import numpy as np

from railsched.encoders.circuits import cost_layer, one_hot_groups
from railsched.errors import InputError
from railsched.model.arrays import Floats

Angles = str | Sequence[float] | Floats | None


@dataclass(frozen=True)
class Start:
    """Where COBYLA begins, the length of its first step along each angle, and of its last."""

    angles: Floats
    steps: Floats
    shrink: float


def choose_start(
    angles: Angles,
    bqm: dimod.BinaryQuadraticModel,
    layers: int,
    mixer: str,
    rng: np.random.Generator,
) -> Start:
    """Read the option ``angles`` of `QAOASampler.sample`."""
    if angles is None:
        walls = any(isinstance(label, tuple) and ">=" in label[2:3] for label in bqm.variables)
        angles = "ramp" if walls or mixer == "xy" else "random"
    name = angles.strip().lower() if isinstance(angles, str) else ""
    if name == "random":
        # The defaults of Qiskit's QAOA: any angles, and steps of a radian.
        return Start(rng.uniform(-2 * np.pi, 2 * np.pi, 2 * layers), np.ones(2 * layers), 1e-4)
    ramp = _xy_ramp(bqm, layers) if mixer == "xy" else _plain_ramp(bqm, layers)
    return ramp if name == "ramp" else Start(_numbers(angles, layers), ramp.steps, ramp.shrink)


def _plain_ramp(bqm: dimod.BinaryQuadraticModel, layers: int) -> Start:
    """A coarse anneal for the plain mixer: β falls in size and γ rises from layer to layer.

    γ is measured against the root mean square of the field on a spin among random neighbours,
    so the start suits any scale of energies. β is negative because the even start is the
    highest state of the mixer, and must become the lowest of the cost.
    """
    fields, (_, _, couplers), _ = bqm.change_vartype("SPIN", inplace=False).to_numpy_vectors()
    field = math.sqrt((fields @ fields + 2 * couplers @ couplers) / len(fields)) or 1.0
    progress = (np.arange(layers) + 0.5) / layers
    angles = np.concatenate([-0.84 * (1 - progress**3), 0.9 * np.sqrt(progress) / field])
    return Start(angles, np.repeat([0.1, 0.1 / field], layers), 0.1)


def _xy_ramp(bqm: dimod.BinaryQuadraticModel, layers: int) -> Start:
    """The same for the XY mixer.

    Halfway, the largest term of the cost turns a phase by a right angle, which is where the
    mixer moves the most probability between two states. So the start suits any penalties.
    """
    cost = cost_layer(bqm, "xy")
    spreads = [np.ptp([cost.linear[i] for i in group]) for group in one_hot_groups(bqm)]
    largest = max([*spreads, *map(abs, cost.quadratic.values())], default=0) or 1.0
    middle = np.repeat([np.pi / 10, np.pi / 2 / largest], layers)
    progress = (np.arange(layers) + 0.5) / layers
    return Start(middle * (0.5 + np.concatenate([1 - progress, progress])), middle / 5, 0.05)


def _numbers(angles: Angles, layers: int) -> Floats:
    listed = angles.strip("[]() ").replace(",", " ").split() if isinstance(angles, str) else angles
    try:
        numbers = np.array(listed, float).ravel()
    except (TypeError, ValueError):
        raise InputError(f"angles must be 'ramp', 'random' or numbers, not {angles!r}") from None
    if len(numbers) != 2 * layers:
        raise InputError(
            f"with layers set to {layers} a circuit takes {2 * layers} angles, "
            f"each layer's beta and then each layer's gamma, not {len(numbers)}"
        )
    if not np.isfinite(numbers).all():
        raise InputError("every angle must be a finite number")
    return numbers
