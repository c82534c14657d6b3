"""From the options ``backend`` and ``noise`` to the thing that runs circuits."""

from __future__ import annotations

import math
from typing import Any

from railsched.devices.qiskit_backend import QiskitBackend, device_of, is_qiskit
from railsched.errors import InputError
from railsched.samplers.gates import limits
from railsched.samplers.gates.noise import NoiseOption, as_noise


def checked_backend(backend: Any, noise: NoiseOption) -> Any:
    """Return `backend`, unless it names no back end or contradicts `noise`."""
    if hasattr(backend, "run"):
        if noise is not None:
            raise InputError("a back end of your own brings its own noise, so leave noise out")
    elif backend not in (None, "aer"):
        raise InputError(f"backend must be None, 'aer' or have a method run, not {backend!r}")
    elif noise != "brisbane":
        as_noise(noise)
    if is_qiskit(backend) and type(backend).__module__.startswith("qiskit_ionq"):
        # Through SamplerV2 these return wrong bits without an error, and know of no budget.
        from railsched.devices.ionq import IonQBackend

        account = backend.provider.credentials
        model = getattr(backend.options, "noise_model", None)
        return IonQBackend(backend.name, noise=model, token=account["token"], url=account["url"])
    return backend


def check_fits(backend: Any, noise: NoiseOption, qubits: int) -> None:
    """Refuse more qubits than the back end takes, before a circuit is built."""
    if backend is None:
        limits.check_qubits(qubits, limits.MAX_QUBITS, "the simulator")
    elif not hasattr(backend, "run"):
        limits.check_qubits(qubits, limits.MAX_AER_QUBITS, "Aer")
    elif is_qiskit(backend) and qubits > (getattr(device_of(backend), "num_qubits", 0) or qubits):
        device = device_of(backend)
        raise InputError(
            f"the circuit needs {qubits:,} qubits and {device.name} has {device.num_qubits}; "
            "choose fewer trains or a smaller dmax"
        )


def make_backend(
    backend: Any, noise: NoiseOption, seed: int | None, deadline: float = math.inf
) -> Any:
    """Return the user's own back end, or a new simulator that gives up at the `deadline`."""
    if is_qiskit(backend):
        if deadline < math.inf:
            raise InputError(
                "a job on a Qiskit back end cannot be cut short, so set max_circuits "
                "and leave the time limit out"
            )
        return QiskitBackend(backend, seed)
    if hasattr(backend, "run"):
        return backend
    if noise == "brisbane":
        from railsched.samplers.gates.brisbane import BrisbaneBackend

        return BrisbaneBackend(seed, backend == "aer", deadline)
    if backend == "aer":
        from railsched.samplers.gates.aer import AerBackend

        return AerBackend(as_noise(noise), seed, deadline)
    from railsched.samplers.gates.simulator import LightConeSimulator

    return LightConeSimulator(noise, seed, deadline)
