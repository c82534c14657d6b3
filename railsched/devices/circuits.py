"""What every remote computer of gates does alike: a run of circuits, each one a stored job."""

from __future__ import annotations

import os
from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable

from railsched.checks import expect, positive_number, require, whole_number
from railsched.devices.guard import Guard
from railsched.devices.jobs import STORE, Job, Order, Run
from railsched.encoders.qubo import Bits
from railsched.errors import InputError
from railsched.storage.records import digest, writable_folder

require("qiskit", "qaoa")
from qiskit import QuantumCircuit, transpile  # noqa: E402
from qiskit.exceptions import QiskitError  # noqa: E402

TIMEOUT = 86_400
# Gates that qiskit-ionq hands on unchanged, each on one or two qubits and so priced as one.
GATES = ["h", "x", "y", "z", "s", "sdg", "sx", "sxdg", "rx", "ry", "rz", "cx", "rxx", "ryy", "rzz"]


class GateDevice(ABC):
    """A back end for `QAOASampler` whose jobs are capped and stored."""

    def __init__(
        self, guard: Guard, store: str | os.PathLike[str] | None, timeout: float, most_shots: int
    ) -> None:
        self.guard, self._most_shots = guard, most_shots
        self._timeout = positive_number(timeout, "the timeout")
        self._folder = writable_folder(STORE if store is None else store, "jobs")
        self._reserved = 0
        self._asked: Counter[str] = Counter()

    @property
    def spent(self) -> float:
        """What this back end's runs have cost in the unit of its cap, earlier sittings included."""
        return round(self.guard.spent, 2)

    def reserve(self, circuit: QuantumCircuit, shots: int, count: int) -> None:
        """Begin a run of up to `count` such circuits: check the cap, and show the cost."""
        circuit, shots = _translated(circuit), whole_number(shots, "shots", 1, self._most_shots)
        count = whole_number(count, "the number of circuits", 1)
        self._asked.clear()
        self._run, self._reserved = self._open(_circuit_key(circuit, shots)), 0
        # What is saved can be read even if the cap, the device or its quote is no longer there.
        if not self._run.saved():
            self._run.allow(self._order(circuit, shots, count))
        self._reserved = count

    def run(self, circuit: QuantumCircuit, shots: int) -> Bits:
        """Run a bound circuit, and return a row per shot in which column i is qubit i."""
        circuit, shots = _translated(circuit), whole_number(shots, "shots", 1, self._most_shots)
        same = _circuit_key(circuit, shots)
        if not self._reserved:
            self._run = self._open(same)
        # A circuit that comes up again in one run gets new shots.
        key = digest([same, self._asked[same]])
        left = max(self._reserved - len(self._run.saved()), 1)
        job = self._finish(key, lambda: self._order(circuit, shots, left))
        self._asked[same] += 1
        return self._shots(job, key, circuit.num_qubits)

    def _finish(self, key: str, prepare: Callable[[], Order]) -> Job:
        return self._run.finish(key, prepare)

    @abstractmethod
    def _open(self, first: str) -> Run:
        """Return the run that begins with the circuit of this key, and start its deadline."""

    @abstractmethod
    def _order(self, circuit: QuantumCircuit, shots: int, left: int) -> Order:
        """Price a circuit, when at most `left` are still to be sent."""

    @abstractmethod
    def _shots(self, job: Job, key: str, qubits: int) -> Bits:
        """Read a finished job."""


def _translated(circuit: QuantumCircuit) -> QuantumCircuit:
    """Return a circuit in the `GATES`, without its measurements."""
    expect(circuit, QuantumCircuit, "a back end runs a Qiskit circuit")
    if circuit.parameters or "measure" not in circuit.count_ops():
        raise InputError("a circuit needs values for its parameters, and measurements")
    try:
        # Level 0 keeps every gate, so that the price does not depend on the angles.
        plain = transpile(circuit, basis_gates=GATES, optimization_level=0)
    except QiskitError as error:
        raise InputError(f"the circuit cannot be written in common gates ({error})") from None
    bare, measured = QuantumCircuit(plain.num_qubits), set()
    for step in plain.data:
        qubits = [plain.find_bit(qubit).index for qubit in step.qubits]
        if step.name == "measure":
            measured.update(qubits)
        elif step.name in GATES and measured.isdisjoint(qubits):
            bare.append(step.operation, qubits)
        elif step.name not in ("barrier", "delay"):
            raise InputError("the circuit must measure only at its end, and reset nothing")
    return bare


def _circuit_key(circuit: QuantumCircuit, shots: int) -> str:
    """Digest what the device would do. Rounding keeps a last-digit change from being paid for."""
    steps = [
        [
            step.name,
            [circuit.find_bit(qubit).index for qubit in step.qubits],
            [f"{angle:.10g}" for angle in step.params],
        ]
        for step in circuit.data
    ]
    return digest([circuit.num_qubits, shots, steps])
