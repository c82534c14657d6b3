"""The light-cone simulator: Aer's noise model on shallow circuits, at a fraction of the cost."""

from __future__ import annotations

import math
import threading
from typing import Any

import dimod
import numpy as np

from railsched import clock
from railsched.checks import whole_number
from railsched.encoders.qubo import Bits
from railsched.errors import InputError
from railsched.model.arrays import Floats, Ints
from railsched.samplers.gates import density, limits
from railsched.samplers.gates.light_cone import Walk, read_circuit
from railsched.samplers.gates.noise import IDEAL, NoiseOption, as_noise
from railsched.samplers.gates.rotations import check_gates, program
from railsched.samplers.gates.trajectories import LANES, shoot

# The most entries of density tensors on which `probability` works exactly.
_EXACT_ENTRIES = 2**20
_MAX_EXACT_LIVE = 11
_TRAJECTORIES = 8192


class LightConeSimulator:
    """Simulate a circuit while holding only the qubits in one light cone at a time.

    Shots follow the noisy distribution with no approximation but single-precision rounding. The
    cost doubles with each qubit that must be alive at once, rather than with each qubit. Every
    qubit is measured at the end, and circuits may use the gates of `qaoa_circuit`.

    Parameters
    ----------
    noise
        The errors of gates and readout: ``"aria-1"``, ``"aria-1-fitted"``, a two-qubit error
        or a `Noise`. By default there are none.
    seed
        Makes the sequence of runs repeatable.
    deadline
        The reading of `clock.now` at which a simulation gives up with a `TimeoutError`.
    """

    def __init__(
        self, noise: NoiseOption = IDEAL, seed: int | None = None, deadline: float = math.inf
    ) -> None:
        self.noise, self.deadline = as_noise(noise), deadline
        self._rng = np.random.default_rng(seed)

    def run(self, circuit: Any, shots: int) -> Bits:
        """Return a row per shot and a column per qubit."""
        shots = whole_number(shots, "shots", 1)
        gates, walk = _read(circuit)
        size = circuit.num_qubits
        if not self.noise and _one_state_is_cheaper(size, walk, shots):
            from railsched.samplers.gates.aer import AerBackend

            measured = circuit.remove_final_measurements(inplace=False)
            measured.measure_all()
            seed = int(self._rng.integers(2**31))
            return AerBackend(seed=seed, deadline=self.deadline).run(measured, shots)
        words = self._shoot(gates, walk, np.full(shots, -1))[0]
        bits: Bits = (words[:, None] >> np.arange(size) & 1).astype(np.int8)
        return bits

    def probability(self, circuit: Any, states: Bits) -> tuple[float, float]:
        """Return the probability that a shot is among `states`, and its standard error.

        The error is 0 without noise or with a narrow light cone. Otherwise the figure is the mean
        over random patterns of errors of the exact probability under each, which is unbiased and
        far more precise than counting rare shots.
        """
        gates, walk = _read(circuit)
        states = np.unique(states, axis=0)
        if states.shape[1:] != (circuit.num_qubits,) or not np.isin(states, (0, 1)).all():
            raise InputError(f"each state must be a row of {circuit.num_qubits} bits")
        if not len(states):
            return 0.0, 0.0
        if len(states) * 4**walk.width <= _EXACT_ENTRIES:
            exact = density.probabilities(gates, walk, self.noise, states, self.deadline).sum()
            return float(np.clip(exact, 0, 1)), 0.0
        words = states.astype(np.int64) @ (1 << np.arange(circuit.num_qubits))
        if not self.noise and _one_state_is_cheaper(circuit.num_qubits, walk, len(words) + LANES):
            from railsched.samplers.gates.aer import ideal_probabilities

            return float(ideal_probabilities(circuit, words, self.deadline).sum()), 0.0
        repeats = max(_TRAJECTORIES // len(states), 16) if self.noise else 1
        sums = self._shoot(gates, walk, np.tile(words, repeats))[1].reshape(repeats, -1).sum(1)
        return float(sums.mean()), float(sums.std() / math.sqrt(max(repeats - 1, 1)))

    def expectation(self, circuit: Any, bqm: dimod.BinaryQuadraticModel) -> float:
        """Return the exact mean energy of a shot, qubit ``i`` being the model's variable ``i``."""
        gates, walk = _read(circuit)
        if bqm.num_variables != circuit.num_qubits or not bqm.num_variables:
            raise InputError(
                f"{bqm.num_variables} variables do not fit {circuit.num_qubits} qubits"
            )
        limits.check_live(walk.width, _MAX_EXACT_LIVE, 2 * walk.width + 6)
        vectors = bqm.change_vartype("SPIN", inplace=False).to_numpy_vectors(list(bqm.variables))
        spins = dimod.BinaryQuadraticModel.from_numpy_vectors(*vectors, "SPIN")
        return density.expectation(gates, walk, self.noise, spins)

    def _shoot(self, gates: list[Any], walk: Walk, wanted: Ints) -> tuple[Ints, Floats]:
        limits.check_live(walk.width, limits.MAX_LIVE, walk.width + int(math.log2(16 * LANES)))
        padded = np.resize(wanted, -(-len(wanted) // LANES) * LANES)
        rows, values = program(gates, walk, self.noise)
        stop = np.zeros(1, np.int64)
        left = min(clock.left(self.deadline), threading.TIMEOUT_MAX)
        alarm = threading.Timer(left, stop.fill, [1])
        if self.deadline < math.inf:
            alarm.start()
        try:
            words, odds = shoot(rows, values, walk.width, padded, self._rng, stop)
        finally:
            alarm.cancel()
        if stop[0]:
            raise TimeoutError(limits.OUT_OF_TIME)
        return words[: len(wanted)], odds[: len(wanted)]


def _read(circuit: Any) -> tuple[list[Any], Walk]:
    limits.check_qubits(circuit.num_qubits, limits.MAX_QUBITS, "the simulator")
    gates, walk = read_circuit(circuit)
    check_gates(gates)
    return gates, walk


def _one_state_is_cheaper(qubits: int, walk: Walk, shots: int) -> bool:
    """Without noise all shots share one state vector, which wins when the light cone is wide."""
    # In updates of one lane: Aer's cost several each, and starting its job some millions.
    whole = 6 * (len(walk.steps) << qubits) + 2 * 10**7
    walking = walk.work * shots if walk.width <= limits.MAX_LIVE else math.inf
    return qubits <= limits.MAX_AER_QUBITS and whole < walking
