"""Exact noisy figures, from the density matrix of the live qubits alone.

The matrix is held as the real expectations of all Pauli strings: an axis I, X, Y, Z for each live
qubit. Depolarising noise then just shrinks every entry that is not I on the gate's qubits. A
leading axis holds several such tensors, which differ in what was asked of the dropped qubits.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import dimod
import numpy as np

from railsched.encoders.qubo import Bits
from railsched.model.arrays import Floats
from railsched.samplers.gates.light_cone import Walk
from railsched.samplers.gates.limits import check_time
from railsched.samplers.gates.noise import Noise

_ONE = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
# Qiskit's matrices have a gate's first qubit as their lowest bit.
_PAULIS = {1: _ONE, 2: np.array([np.kron(second, first) for first in _ONE for second in _ONE])}


def probabilities(
    gates: list[Any], walk: Walk, noise: Noise, states: Bits, deadline: float
) -> Floats:
    """Return the probability of reading each row of `states`."""

    def close(qubit: int, one: Floats, z: Floats) -> Floats:
        signs = (1 - 2 * states[:, qubit]).reshape(-1, *[1] * (z.ndim - 1))
        projected: Floats = (one + signs * z) / 2
        return projected

    return _evolve(gates, walk, noise, close, deadline)


def expectation(
    gates: list[Any], walk: Walk, noise: Noise, spins: dimod.BinaryQuadraticModel
) -> float:
    """Return the mean energy of a model on the spins 0, 1, 2, ..., in a single walk.

    Tensor 0 is the state. Tensor 1 is the state weighted by the energy of the dropped spins. Each
    further one is the state weighted by a dropped spin that still has a live or unborn neighbour.
    """
    dropped: set[int] = set()
    held: list[int] = []

    def close(qubit: int, one: Floats, z: Floats) -> Floats:
        energy = (one[1] if dropped else spins.offset * one[0]) - spins.linear[qubit] * z[0]
        for k, other in enumerate(held):
            energy = energy - spins.get_quadratic(qubit, other, 0.0) * z[2 + k]
        dropped.add(qubit)
        weighted = dict(zip([*held, qubit], [*one[2:], -z[0]], strict=True))
        held[:] = [other for other in weighted if not dropped.issuperset(spins.adj[other])]
        return np.stack([one[0], energy, *(weighted[other] for other in held)])

    return float(_evolve(gates, walk, noise, close)[1])


def _evolve(
    gates: list[Any],
    walk: Walk,
    noise: Noise,
    close: Callable[[int, Floats, Floats], Floats],
    deadline: float = math.inf,
) -> Floats:
    tensors: Floats = np.ones(1)
    for step in walk.steps:
        check_time(deadline)
        axes = [1 + place for place in step.places]
        if step.kind == "open":
            tensors = tensors[..., None] * np.array([1.0, 0, 0, 1])
        elif step.kind == "close":
            one, _, _, z = np.moveaxis(tensors, axes[0], 0)
            tensors = close(step.qubits[0], one, (1 - 2 * noise.flip(step.qubits[0])) * z)
        else:
            gate, size = gates[step.gate], len(axes)
            transfer = _transfer(gate.matrix, size, noise.depolarising(gate.name, step.qubits))
            tensors = np.tensordot(transfer, tensors, (list(range(size, 2 * size)), axes))
            tensors = np.moveaxis(tensors, range(size), axes)
    return tensors


def _transfer(unitary: Any, size: int, depolarising: float) -> Floats:
    """Return what a noisy gate does to the expectations of the Pauli strings on its qubits."""
    paulis = _PAULIS[size]
    images = (unitary @ paulis @ unitary.conj().T).reshape(4**size, -1)
    transfer: Floats = (paulis.reshape(4**size, -1).conj() @ images.T).real / 2**size
    transfer[1:] *= 1 - depolarising
    return transfer.reshape([4] * 2 * size)
