"""IBM's chips: circuits routed onto a lattice, under the errors of its calibration.

The calibrations are the snapshots that qiskit-ibm-runtime ships, with figures for each qubit and
link. Brisbane, which is retired, is the paper's chip, though not on the day of Table D.1. Fez is a
Heron.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import Any

import numpy as np

from railsched.checks import require
from railsched.encoders.qubo import Bits
from railsched.samplers.gates.aer import AerBackend
from railsched.samplers.gates.limits import MAX_AER_QUBITS, check_qubits
from railsched.samplers.gates.noise import IDEAL, Noise
from railsched.samplers.gates.simulator import LightConeSimulator

require("qiskit_ibm_runtime", "ibm")
from qiskit import QuantumCircuit, transpile  # noqa: E402
from qiskit.transpiler import Target  # noqa: E402
from qiskit_aer.noise import NoiseModel, device  # noqa: E402


class IbmSimulator:
    """Route each circuit onto a chip, where a qubit has at most three neighbours, and run it.

    Parameters
    ----------
    chip
        ``"brisbane"`` or ``"fez"``.
    seed
        Makes the sequence of runs repeatable.
    aer
        Whether to use Aer's model of the device, in which part of each gate's error is decay
        towards 0. That takes minutes a circuit from 14 qubits on. Otherwise the light-cone
        simulator runs the same gates, with all of each one's error as depolarising noise.
    deadline
        The `clock.now` at which a run gives up with a `TimeoutError`.

    Attributes
    ----------
    routed
        The last circuit that was run, in the device's own gates and on its own qubits.
    """

    def __init__(
        self, chip: str, seed: int | None = None, aer: bool = False, deadline: float = math.inf
    ) -> None:
        self.chip, self.aer, self._deadline = chip, aer, deadline
        self.routed: QuantumCircuit | None = None
        self._rng = np.random.default_rng(seed)

    def probability(self, circuit: QuantumCircuit, states: Bits) -> tuple[float, float] | None:
        """As `LightConeSimulator.probability`; None on Aer, or if routing borrowed qubits."""
        small, noise = compact(route(circuit, self.chip), self.chip)
        if self.aer or small.num_qubits > circuit.num_qubits:
            return None
        seed = int(self._rng.integers(2**31))
        return LightConeSimulator(noise, seed, self._deadline).probability(small, states)

    def run(self, circuit: QuantumCircuit, shots: int) -> Bits:
        """Return a row per shot and a column per qubit of the circuit as given."""
        self.routed = routed = route(circuit, self.chip)
        seed = int(self._rng.integers(2**31))
        if not self.aer:
            small, noise = compact(routed, self.chip)
            simulator = LightConeSimulator(noise, seed, self._deadline)
            return simulator.run(small, shots)[:, : circuit.num_qubits]
        used = _used(routed)
        check_qubits(len(used), MAX_AER_QUBITS, "Aer")
        method = "density_matrix" if len(used) <= 12 else "statevector"
        backend = AerBackend(
            IDEAL, seed, self._deadline, noise_model=aer_noise(used, self.chip), method=method
        )
        return backend.run(routed, shots)


def route(circuit: QuantumCircuit, chip: str) -> QuantumCircuit:
    """Compile a circuit into a chip's gates, swapping qubits until each pair is adjacent."""
    return transpile(circuit, target=_target(chip), optimization_level=2, seed_transpiler=0)


@dataclass(frozen=True)
class _Calibrated(Noise):
    """Each gate's own error, for a circuit whose qubit ``i`` is the device's ``sites[i]``."""

    sites: tuple[int, ...] = ()
    chip: str = ""

    def depolarising(self, gate: str, qubits: tuple[int, ...]) -> float:
        error: float = _target(self.chip)[gate][tuple(self.sites[q] for q in qubits)].error
        return min(error / (1 - 0.5 ** len(qubits)), 1.0)

    def flip(self, qubit: int) -> float:
        return float(_target(self.chip)["measure"][self.sites[qubit],].error)

    def __bool__(self) -> bool:
        return True


def compact(routed: QuantumCircuit, chip: str) -> tuple[QuantumCircuit, Noise]:
    """Drop the idle qubits, and put the measured ones first, in the order of their bits."""
    reads = {op.clbits[0]: op.qubits[0] for op in routed.data if op.name == "measure"}
    sites = [routed.find_bit(reads[bit]).index for bit in routed.clbits]
    sites += sorted(_used(routed).difference(sites))
    number = {routed.qubits[site]: k for k, site in enumerate(sites)}
    small = QuantumCircuit(len(sites))
    for op in routed.data:
        if op.name not in ("measure", "barrier"):
            small.append(op.operation, [number[qubit] for qubit in op.qubits], copy=False)
    return small, _Calibrated(sites=tuple(sites), chip=chip)


@lru_cache(maxsize=8)
def aer_noise(sites: frozenset[int], chip: str) -> NoiseModel:
    """Return Aer's model of these qubits alone, since a whole chip's adds seconds to a job."""
    whole = _target(chip)
    part = Target(num_qubits=whole.num_qubits, qubit_properties=whole.qubit_properties)
    for name in sorted({"rz", "sx", "x", "ecr", "cz", "measure"} & set(whole)):
        places = {on: figures for on, figures in whole[name].items() if sites.issuperset(on)}
        part.add_instruction(whole.operation_from_name(name), places)
    model = NoiseModel(basis_gates=list(part.operation_names))
    for on, error in device.basic_device_readout_errors(target=part):
        model.add_readout_error(error, on)
    for name, on, error in device.basic_device_gate_errors(target=part):
        model.add_quantum_error(error, name, on)
    return model


def _used(routed: QuantumCircuit) -> frozenset[int]:
    return frozenset(routed.find_bit(qubit).index for op in routed.data for qubit in op.qubits)


@cache
def _target(chip: str) -> Any:
    from qiskit_ibm_runtime import fake_provider

    return getattr(fake_provider, f"Fake{chip.title()}")().target
