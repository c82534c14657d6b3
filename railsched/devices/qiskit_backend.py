"""Any of Qiskit's back ends, IBM's devices included, reached through ``SamplerV2``."""

from __future__ import annotations

from typing import Any

import numpy as np

from railsched.checks import require
from railsched.encoders.qubo import Bits
from railsched.errors import ServiceError

require("qiskit", "qaoa")
from qiskit import QuantumCircuit, transpile  # noqa: E402
from qiskit.exceptions import QiskitError  # noqa: E402
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2  # noqa: E402
from qiskit.providers import BackendV2  # noqa: E402


def is_qiskit(backend: Any) -> bool:
    """Return whether this is a back end or a sampler of Qiskit's."""
    return isinstance(backend, BackendV2 | BaseSamplerV2)


def device_of(target: Any) -> Any:
    """Return the back end itself, or the one behind a sampler, or None if it names none."""
    # A sampler's back end is a method in IBM's library, and a property or absent elsewhere.
    device = target if isinstance(target, BackendV2) else getattr(target, "backend", None)
    return device() if callable(device) else device


class QiskitBackend:
    """Transpile each circuit for a back end, and sample it there.

    Parameters
    ----------
    target
        A Qiskit back end, or a ``SamplerV2`` that has been set up already, as for a session.
    seed
        Makes the runs of a back end repeatable, if it is a simulator that takes a seed.

    Attributes
    ----------
    routed
        The last circuit that was run, as the back end was given it.
    """

    def __init__(self, target: Any, seed: int | None = None) -> None:
        self._target = target
        self._rng = np.random.default_rng(seed)
        self.routed: QuantumCircuit | None = None

    def run(self, circuit: QuantumCircuit, shots: int) -> Bits:
        """Return a row per shot and a column per qubit of the circuit as given."""
        device = device_of(self._target)
        try:
            if device is not None:
                circuit = transpile(circuit, device, optimization_level=2, seed_transpiler=0)
            self.routed = circuit
            shot = self._sampler().run([circuit], shots=shots).result()[0].join_data()
        except QiskitError as error:
            raise ServiceError(f"the Qiskit back end did not run the circuit ({error})") from error
        bits: Bits = shot.to_bool_array(order="little").astype(np.int8)
        return bits

    def _sampler(self) -> Any:
        target = self._target
        if isinstance(target, BaseSamplerV2):
            return target
        if any(kind.__name__ == "IBMBackend" for kind in type(target).__mro__):
            # IBM's devices take jobs only through IBM's own sampler.
            from qiskit_ibm_runtime import SamplerV2

            return SamplerV2(mode=target)
        seed = int(self._rng.integers(2**31))
        options = {"seed_simulator": seed} if hasattr(target.options, "seed_simulator") else {}
        return BackendSamplerV2(backend=target, options=options)
