"""From a Qiskit circuit to what IonQ runs, and from IonQ's answer to shots."""

from __future__ import annotations

from collections import Counter

import numpy as np
from numpy.typing import NDArray
from qiskit import QuantumCircuit, transpile
from qiskit.exceptions import QiskitError
from qiskit_ionq.helpers import circuit_requires_qasm3

from railsched.errors import InputError, ServiceError
from railsched.storage.records import digest

# Gates that qiskit-ionq hands on unchanged, each on one or two qubits and so priced as one.
GATES = ["h", "x", "y", "z", "s", "sdg", "sx", "sxdg", "rx", "ry", "rz", "cx", "rxx", "ryy", "rzz"]


def translated(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return a circuit in the `GATES`."""
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"IonQ runs a Qiskit circuit, not a {type(circuit).__name__}")
    try:
        # Level 0 keeps every gate, so that the price does not depend on the angles.
        plain = transpile(circuit, basis_gates=GATES, optimization_level=0)
    except QiskitError as error:
        raise InputError(f"the circuit cannot be written in IonQ's gates ({error})") from None
    if circuit_requires_qasm3(plain):
        raise InputError("the circuit must measure only at its end, and reset nothing")
    return plain


def circuit_key(circuit: QuantumCircuit, shots: int) -> str:
    """Digest what the device would do. Rounding keeps a last-digit change from being paid for."""
    steps = [
        [
            step.name,
            [circuit.find_bit(qubit).index for qubit in step.qubits],
            [f"{p:.10g}" if isinstance(p, float | int) else str(p) for p in step.params],
        ]
        for step in circuit.data
        if step.name in GATES
    ]
    return digest([circuit.num_qubits, shots, steps])


def draw(
    probabilities: dict[str, float], qubits: int, shots: int, exact: bool, rng: np.random.Generator
) -> NDArray[np.int8]:
    """Turn IonQ's probabilities, keyed by integers with qubit 0 lowest, into exactly `shots`."""
    states = sorted(map(int, probabilities))
    if states[0] < 0 or states[-1] >> qubits:
        raise ServiceError(f"IonQ returned an outcome that {qubits} qubits cannot have")
    shares = np.array([probabilities[str(state)] for state in states])
    shares /= shares.sum()
    if exact:
        # The ideal simulator returns the distribution itself, not frequencies.
        counts = rng.multinomial(shots, shares)
    else:
        # Rounding each count may miss the total, so the largest remainders take what is left.
        counts = np.floor(shares * shots).astype(np.int64)
        counts[np.argsort(counts - shares * shots, kind="stable")[: shots - counts.sum()]] += 1
    outcomes = rng.permutation(np.repeat(np.array(states, np.uint64), counts))
    return np.asarray((outcomes[:, None] >> np.arange(qubits, dtype=np.uint64)) & 1, np.int8)


def billed_gates(circuit: QuantumCircuit) -> tuple[int, int]:
    """Count a translated circuit's one-qubit and two-qubit gates."""
    widths = Counter(len(step.qubits) for step in circuit.data if step.name in GATES)
    return widths[1], widths[2]
