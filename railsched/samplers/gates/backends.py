"""From the options ``backend`` and ``noise`` to the thing that runs circuits."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from railsched.devices.qiskit_backend import device_of, is_qiskit, is_remote, remote_backend, routed
from railsched.encoders.qubo import Bits
from railsched.errors import InputError, ServiceError
from railsched.samplers.gates import limits
from railsched.samplers.gates.noise import IBM_CHIPS, NoiseOption, as_noise


def checked_backend(backend: Any, noise: NoiseOption) -> Any:
    """Return `backend`, unless it names no back end or contradicts `noise`."""
    if hasattr(backend, "run"):
        if noise is not None:
            raise InputError("a back end of your own brings its own noise, so leave noise out")
    elif backend not in (None, "aer"):
        raise InputError(f"backend must be None, 'aer' or have a method run, not {backend!r}")
    elif noise not in IBM_CHIPS:
        as_noise(noise)
    return remote_backend(backend) if is_remote(backend) else backend


def check_fits(backend: Any, qubits: int) -> None:
    """Refuse more qubits than the back end takes, before a circuit is built."""
    if backend is None:
        limits.check_qubits(qubits, limits.MAX_QUBITS, "the simulator")
    elif not hasattr(backend, "run"):
        limits.check_qubits(qubits, limits.MAX_AER_QUBITS, "Aer")
    elif qubits > (most := getattr(device_of(backend), "num_qubits", None) or qubits):
        raise InputError(
            f"the circuit needs {qubits:,} qubits and the back end takes {most:,}; "
            "choose fewer trains or a smaller dmax"
        )


def make_backend(
    backend: Any, noise: NoiseOption, seed: int | None, deadline: float = math.inf
) -> Any:
    """Return the user's own back end, or a new simulator that gives up at the `deadline`."""
    if is_qiskit(backend):
        if deadline < math.inf:
            raise InputError(
                "a job on a local Qiskit back end cannot be cut short, so set max_circuits "
                "and leave the time limit out"
            )
        return LocalBackend(backend, seed)
    if hasattr(backend, "run"):
        return backend
    if noise in IBM_CHIPS:
        from railsched.samplers.gates.ibm import IbmSimulator

        return IbmSimulator(str(noise), seed, backend == "aer", deadline)
    if backend == "aer":
        from railsched.samplers.gates.aer import AerBackend

        return AerBackend(as_noise(noise), seed, deadline)
    from railsched.samplers.gates.simulator import LightConeSimulator

    return LightConeSimulator(noise, seed, deadline)


class LocalBackend:
    """One of Qiskit's simulators or fake devices, or a ``SamplerV2`` on one."""

    def __init__(self, target: Any, seed: int | None = None) -> None:
        self._target, self._rng = target, np.random.default_rng(seed)
        #: The last circuit that was run, as the back end was given it.
        self.routed: Any = None

    def run(self, circuit: Any, shots: int) -> Bits:
        """Return a row per shot and a column per qubit of the circuit as given."""
        from qiskit.exceptions import QiskitError
        from qiskit.primitives import BackendSamplerV2, BaseSamplerV2

        sampler = self._target
        if not isinstance(sampler, BaseSamplerV2):
            seed = int(self._rng.integers(2**31))
            options = {"seed_simulator": seed} if hasattr(sampler.options, "seed_simulator") else {}
            sampler = BackendSamplerV2(backend=sampler, options=options)
        try:
            self.routed = routed(circuit, self._target)
            shot = sampler.run([self.routed], shots=shots).result()[0].join_data()
        except QiskitError as error:
            raise ServiceError(f"the Qiskit back end did not run the circuit ({error})") from error
        return np.asarray(shot.to_bool_array(order="little"), np.int8)
