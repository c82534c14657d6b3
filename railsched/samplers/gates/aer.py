"""Qiskit Aer as a back end, and as the reference for the light-cone simulator."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from railsched.checks import require
from railsched.encoders.qubo import Bits
from railsched.model.arrays import Floats, Ints
from railsched.samplers.gates.limits import MAX_AER_QUBITS, check_qubits, check_time
from railsched.samplers.gates.noise import IDEAL, Noise

require("qiskit_aer", "qaoa")
from qiskit import QuantumCircuit  # noqa: E402
from qiskit_aer import AerSimulator  # noqa: E402
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error  # noqa: E402

_GATES = {1: ["h", "x", "rx", "ry", "rz"], 2: ["cx", "rxx", "ryy", "rzz"]}
# Roughly what one gate costs for each amplitude.
_SECONDS = 5e-9


def noise_model(noise: Noise) -> NoiseModel:
    """Write `noise` as Aer's model, for the gates that QAOA circuits use."""
    model = NoiseModel()
    for size, names in _GATES.items():
        if strength := noise.depolarising(names[0], tuple(range(size))):
            model.add_all_qubit_quantum_error(depolarizing_error(strength, size), names)
    if flip := noise.readout:
        model.add_all_qubit_readout_error(ReadoutError([[1 - flip, flip], [flip, 1 - flip]]))
    return model


class AerBackend:
    """Run circuits as they stand on Aer.

    Parameters
    ----------
    noise
        The errors of gates and readout.
    seed
        Makes the sequence of runs repeatable.
    deadline
        The `clock.now` at which a run gives up with a `TimeoutError`.
    **options
        Passed to ``AerSimulator``, such as ``method`` or ``precision``.
    """

    def __init__(
        self,
        noise: Noise = IDEAL,
        seed: int | None = None,
        deadline: float = math.inf,
        **options: Any,
    ) -> None:
        self._deadline = deadline
        self._simulator = AerSimulator(**{"noise_model": noise_model(noise), **options})
        self._rng = np.random.default_rng(seed)

    def run(self, circuit: QuantumCircuit, shots: int) -> Bits:
        """Return a row per shot and a column per measured bit."""
        check_qubits(circuit.num_clbits, MAX_AER_QUBITS, "Aer")
        # A job cannot be stopped, so under a deadline noisy shots go in batches that are brief.
        options, batch = self._simulator.options, shots
        seconds = _seconds(circuit, 4 if options.method == "density_matrix" else 2)
        each_alone = options.method != "density_matrix" and not options.noise_model.is_ideal()
        if self._deadline < math.inf and each_alone:
            batch = math.ceil(0.1 / (seconds + 1e-6))
        words: list[int] = []
        while left := min(shots - len(words), batch):
            check_time(self._deadline, seconds)
            seed = int(self._rng.integers(2**31))
            job = self._simulator.run(circuit, shots=left, memory=True, seed_simulator=seed)
            words += [int(word, 16) for word in job.result().data()["memory"]]
        bits: Bits = (np.array(words)[:, None] >> np.arange(circuit.num_clbits) & 1).astype(np.int8)
        return bits


def ideal_probabilities(circuit: QuantumCircuit, words: Ints, deadline: float = math.inf) -> Floats:
    """Return the noiseless probability of each outcome, qubit ``i`` being a word's bit ``i``."""
    check_time(deadline, _seconds(circuit, 2))
    bare = circuit.remove_final_measurements(inplace=False)
    bare.save_amplitudes_squared(words.tolist())
    return np.array(AerSimulator().run(bare, shots=1).result().data()["amplitudes_squared"])


def _seconds(circuit: QuantumCircuit, base: int) -> float:
    """Estimate one pass of the gates over a state with `base` entries for each qubit in use."""
    used = {qubit for op in circuit.data for qubit in op.qubits}
    return float(_SECONDS * len(circuit.data) * base ** len(used))
