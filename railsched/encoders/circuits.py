"""A QUBO as a QAOA circuit (Eq. 20), with the paper's mixer or with one that keeps bits one-hot."""

from __future__ import annotations

import itertools
import math
from collections.abc import Hashable
from numbers import Integral

import dimod

from railsched.checks import expect, require, whole_number
from railsched.errors import InputError, listing

require("qiskit", "qaoa")
from qiskit.circuit import ParameterVector, QuantumCircuit  # noqa: E402

MIXERS = ("x", "xy")
MAX_LAYERS = 50


def qaoa_circuit(
    bqm: dimod.BinaryQuadraticModel, layers: int = 1, mixer: str = "x"
) -> QuantumCircuit:
    """Build the QAOA circuit of a model, with free angles and a measurement of every qubit.

    Qubit ``i`` is the model's variable ``i``, and reads 1 where that variable is 1. The
    circuit's parameters are each layer's β and then each layer's γ, so
    ``circuit.assign_parameters([*betas, *gammas])`` binds them.

    Parameters
    ----------
    bqm
        Any binary quadratic model, in bits or spins.
    layers
        How many times to apply the cost and the mixer.
    mixer
        ``"x"`` is the paper's: start from all bit strings and turn every qubit on its own.
        ``"xy"`` starts each event in a W state, an equal superposition of its minutes, and passes
        the 1 round a ring of the event's qubits, so that without noise every shot is one-hot.
        Bits that belong to no event, such as those for the order of two trains, turn on their own.
    """
    layers = whole_number(layers, "layers", 1, MAX_LAYERS)
    cost = cost_layer(bqm, mixer)
    n = cost.num_variables
    groups = one_hot_groups(bqm) if mixer == "xy" else []
    circuit = QuantumCircuit(n, n)
    if not n:
        return circuit
    alone = sorted(set(range(n)).difference(*groups))
    for qubit in alone:
        circuit.h(qubit)
    for group in groups:
        _w_state(circuit, group)

    # A qubit that reads 1 has Z = -1, the opposite of dimod's spin; hence the fields' sign.
    spins = cost.change_vartype("SPIN", inplace=False)
    # In this order a qubit's gates end early, which keeps its light cone small.
    couplers = sorted((min(pair), max(pair), j) for pair, j in spins.quadratic.items() if j)
    for beta, gamma in zip(ParameterVector("β", layers), ParameterVector("γ", layers), strict=True):
        for i in range(n):
            circuit.rz(-2 * float(spins.linear[i]) * gamma, i)
        for a, b, j in couplers:
            circuit.rzz(2 * float(j) * gamma, a, b)
        for qubit in alone:
            # The XY terms have a minus sign, so beside them these have one too.
            circuit.rx((2 if mixer == "x" else -2) * beta, qubit)
        for a, b in itertools.chain.from_iterable(map(_ring, groups)):
            circuit.rxx(-beta, a, b)
            circuit.ryy(-beta, a, b)
    circuit.measure(range(n), range(n))
    return circuit


def cost_layer(bqm: dimod.BinaryQuadraticModel, mixer: str) -> dimod.BinaryQuadraticModel:
    """Return the part of a model that a circuit turns into phases, on the bits 0, 1, 2, ...

    Under the XY mixer two bits of one event are never both 1, so their coupler needs no gate.
    """
    if mixer not in MIXERS:
        raise InputError(f"there is no mixer {mixer!r}; choose from {listing(MIXERS)}")
    expect(bqm, dimod.BinaryQuadraticModel, "QAOA needs a dimod model such as qubo.bqm")
    vectors = bqm.change_vartype("BINARY", inplace=False).to_numpy_vectors(list(bqm.variables))
    cost = dimod.BinaryQuadraticModel.from_numpy_vectors(*vectors, "BINARY")
    if not all(map(math.isfinite, [*cost.linear.values(), *cost.quadratic.values()])):
        raise InputError("the model has a bias that is not a finite number")
    for group in one_hot_groups(bqm) if mixer == "xy" else []:
        cost.remove_interactions_from(
            (a, b) for a, b in itertools.combinations(group, 2) if b in cost.adj[a]
        )
    return cost


def one_hot_groups(bqm: dimod.BinaryQuadraticModel) -> list[list[int]]:
    """Return the qubits of each event, found from the labels ``(station, train, minute)``."""
    groups: dict[Hashable, list[int]] = {}
    for qubit, label in enumerate(bqm.variables):
        if isinstance(label, tuple) and len(label) == 2 and label[0] in ("order", "product"):
            continue
        if not (isinstance(label, tuple) and len(label) == 3 and isinstance(label[2], Integral)):
            raise InputError(
                "the xy mixer needs the one-hot encoding, with labels (station, train, minute), "
                f"but the model has the variable {label!r}; use the x mixer"
            )
        groups.setdefault(label[:2], []).append(qubit)
    return list(groups.values())


def gate_counts(circuit: QuantumCircuit) -> tuple[int, int]:
    """Return a circuit's numbers of one-qubit and two-qubit gates."""
    sizes = [len(op.qubits) for op in circuit.data if op.name not in ("measure", "barrier")]
    return sizes.count(1), sizes.count(2)


def _w_state(circuit: QuantumCircuit, qubits: list[int]) -> None:
    """Prepare 100.. + 010.. + 001.. on w qubits with 2w - 3 two-qubit gates."""
    # First the staircase 100.. + 110.. + 111..: each qubit follows its neighbour up with the
    # right probability, by a controlled turn that takes one CX because its target starts at 0.
    for k in range(1, len(qubits)):
        up = math.asin(math.sqrt(1 - 1 / (len(qubits) - k + 1)))
        if k == 1:
            circuit.ry(2 * up, qubits[k])
        else:
            circuit.ry(math.pi / 2 - up, qubits[k])
            circuit.cx(qubits[k - 1], qubits[k])
            circuit.ry(up - math.pi / 2, qubits[k])
    circuit.x(qubits[0])
    # Then each qubit is cleared if the next one is up, which leaves the top of each staircase.
    for lower, upper in itertools.pairwise(qubits):
        circuit.cx(upper, lower)


def _ring(qubits: list[int]) -> list[tuple[int, int]]:
    return list(itertools.pairwise(qubits + qubits[:1] if len(qubits) > 2 else qubits))
