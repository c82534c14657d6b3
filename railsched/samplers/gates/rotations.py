"""A walk as a table of Pauli rotations, which is all that the compiled simulator reads."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from railsched.errors import InputError, listing
from railsched.model.arrays import Floats, Ints
from railsched.samplers.gates.light_cone import Walk
from railsched.samplers.gates.noise import Noise

OPEN, ROTATE, DEPOLARISE, CLOSE = range(4)

_QUARTER = math.pi / 2
# Each gate as rotations exp(-i angle P / 2), up to a global phase; None is the gate's own angle.
_GATES: dict[str, list[tuple[str, float | None]]] = {
    "h": [("Y", _QUARTER), ("X", math.pi)],
    "x": [("X", math.pi)],
    "sx": [("X", _QUARTER)],
    "ecr": [("ZX", _QUARTER), ("XI", math.pi)],
    "cx": [("ZX", _QUARTER), ("ZI", -_QUARTER), ("IX", -_QUARTER)],
    "cz": [("ZZ", _QUARTER), ("ZI", -_QUARTER), ("IZ", -_QUARTER)],
    **{f"r{axes.lower()}": [(axes, None)] for axes in ("X", "Y", "Z", "XX", "YY", "ZZ")},
}


def check_gates(gates: list[Any]) -> None:
    """Refuse a gate for which the noise model has no channel."""
    if unknown := {gate.name for gate in gates} - set(_GATES):
        raise InputError(f"the simulator has no gate {min(unknown)}, only {listing(_GATES)}")


def program(gates: list[Any], walk: Walk, noise: Noise) -> tuple[Ints, Floats]:
    """Return a row per operation, and each one's angle or probability of error.

    A row holds the kind, the number of live qubits, then a Pauli string's X and Z parts as masks
    of qubits, and the same as masks of places. `DEPOLARISE` has a mask for each of its qubits
    instead, and `CLOSE` the qubit and its place.
    """
    rows: list[tuple[int, ...]] = []
    values: list[float] = []
    for kind, gate, qubits, places, live in walk.steps:
        if kind != "gate":
            rows.append((OPEN if kind == "open" else CLOSE, live, qubits[0], 0, places[0], 0))
            values.append(noise.flip(qubits[0]))
            continue
        for axes, angle in _GATES[gates[gate].name]:
            rows.append((ROTATE, live, *_masks(axes, qubits), *_masks(axes, places)))
            values.append(gates[gate].params[0] if angle is None else angle)
        if strength := noise.depolarising(gates[gate].name, qubits):
            rows.append((DEPOLARISE, live, 1 << qubits[0], sum(1 << q for q in qubits[1:]), 0, 0))
            values.append(strength)
    return np.array(rows, np.int64).reshape(-1, 6), np.array(values, np.float64)


def _masks(axes: str, bits: tuple[int, ...]) -> tuple[int, int]:
    x = z = 0
    for axis, bit in zip(axes, bits, strict=True):
        x |= (axis in "XY") << bit
        z |= (axis in "YZ") << bit
    return x, z
