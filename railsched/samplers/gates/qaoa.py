"""QAOA as a dimod sampler."""

from __future__ import annotations

from typing import Any

import dimod
import numpy as np

from railsched import clock
from railsched.checks import fraction, positive_number, whole_number
from railsched.encoders.circuits import gate_counts, qaoa_circuit
from railsched.errors import InputError
from railsched.samplers.base import Sampler
from railsched.samplers.gates.angles import Angles, choose_start
from railsched.samplers.gates.backends import check_fits, checked_backend, make_backend
from railsched.samplers.gates.noise import NoiseOption
from railsched.samplers.gates.variational import Backend, optimise

MAX_SHOTS = 100_000
# How long after the time limit a circuit that has been begun may still finish.
_GRACE_SECONDS = 0.5


class QAOASampler(Sampler):
    """The quantum approximate optimisation algorithm (Eq. 20), for any binary quadratic model.

    Parameters
    ----------
    noise
        None for a perfect computer; ``"aria-1-fitted"`` for the errors that fit the real Aria-1's
        shots; ``"aria-1"`` for those of Table D.1; a number for Aria-1 with that two-qubit error;
        a `Noise`; or ``"brisbane"`` or ``"fez"`` for the calibration and wiring of IBM's chips.
    backend
        None for the light-cone simulator; ``"aer"`` for Qiskit Aer, which is far slower; any
        local Qiskit back end or ``SamplerV2``; a `QiskitBackend` or an `IonQBackend`; or any
        object whose ``run(circuit, shots)`` takes a bound Qiskit circuit with measurements and
        returns an int8 array with a row per shot, column ``i`` being qubit ``i``. If it has
        ``reserve(circuit, shots, count)``, that is called first with an example circuit and the
        most circuits that may follow, and may refuse by raising. The same seed and the same
        shots lead to the same circuits, and with such an object no seed means the seed 0.
    max_circuits
        The most circuits to run, the final one included. By default 50, or 25 for each layer if
        that is more.
    """

    def __init__(
        self,
        *,
        noise: NoiseOption = None,
        backend: Backend | str | None = None,
        max_circuits: int | None = None,
    ) -> None:
        backend = checked_backend(backend, noise)
        if max_circuits is not None:
            max_circuits = whole_number(max_circuits, "max_circuits", 1)
        self.noise, self.backend, self.max_circuits = noise, backend, max_circuits

    @property
    def properties(self) -> dict[str, Any]:
        """The sampler's settings."""
        return {"noise": self.noise, "max_circuits": self.max_circuits}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        layers: int = 1,
        mixer: str = "x",
        angles: Angles = None,
        shots: int = 1024,
        num_reads: int | None = None,
        cvar: float = 1.0,
        seed: int | None = None,
        time_limit: float | None = None,
        keep: str = "final",
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Tune the circuit's angles with COBYLA, and return its shots.

        Parameters
        ----------
        bqm
            The model, with a variable for each qubit.
        layers
            How many times the circuit applies the cost and the mixer.
        mixer
            ``"x"``, the paper's, or ``"xy"``, which keeps each event one-hot.
        angles
            Where the search starts: ``"random"``; ``"ramp"``, a coarse anneal; or each layer's β
            and then each layer's γ, which a `max_circuits` of 1 runs as they are. By default a
            ramp for the domain-wall encoding and the XY mixer, and otherwise random.
        shots, num_reads
            Measurements of each circuit; `num_reads` is dimod's name for the same thing.
        cvar
            COBYLA minimises the mean energy of this best fraction of the shots.
        seed
            Makes the start and the simulated shots repeatable.
        time_limit
            Seconds after which to stop; a `TimeoutError` if not one circuit fits. A back end of
            your own is stopped only between circuits.
        keep
            ``"final"`` for the shots of the final circuit, or ``"all"`` for those of every one.

        Returns
        -------
        dimod.SampleSet
            A row per shot, with the number of its ``circuit``; the final one has the highest.
            ``info`` has ``circuits``, the final ``angles`` (each β, then each γ), the ``costs``
            of all circuits, and the counts of ``one_qubit_gates`` and ``two_qubit_gates``.
        """
        self.remove_unknown_kwargs(**unknown)
        limit = None if time_limit is None else positive_number(time_limit, "the time limit")
        deadline = clock.after(limit)
        shots = whole_number(shots if num_reads is None else num_reads, "shots", 1, MAX_SHOTS)
        fraction(cvar, "cvar", or_one=True)
        if keep not in ("final", "all"):
            raise InputError(f"keep must be 'final' or 'all', not {keep!r}")
        if seed is not None or hasattr(self.backend, "run"):
            seed = whole_number(seed or 0, "the seed")
        check_fits(self.backend, getattr(bqm, "num_variables", 0))
        circuit = qaoa_circuit(bqm, layers, mixer)
        if not bqm.num_variables:
            return dimod.SampleSet.from_samples_bqm([], bqm)

        rng, layers = np.random.default_rng(seed), int(layers)
        start = choose_start(angles, bqm, layers, mixer, rng)
        seed = int(rng.integers(2**31))
        backend = make_backend(self.backend, self.noise, seed, deadline + _GRACE_SECONDS)
        trials, late = optimise(
            bqm.change_vartype("BINARY", inplace=False),
            circuit,
            backend,
            start,
            shots=shots,
            cvar=cvar,
            max_circuits=most_circuits(self.max_circuits, layers),
            deadline=deadline,
        )
        info = {
            "circuits": len(trials),
            "angles": trials[-1].angles.tolist(),
            "costs": [trial.cost for trial in trials],
            **dict(zip(("one_qubit_gates", "two_qubit_gates"), gate_counts(circuit), strict=True)),
        }
        if late:
            info["stopped"] = late
        if (routed := getattr(backend, "routed", None)) is not None:
            info["routed_two_qubit_gates"] = gate_counts(routed)[1]
        first = 0 if keep == "all" else len(trials) - 1
        bits = np.concatenate([trial.bits for trial in trials[first:]])
        return dimod.SampleSet.from_samples(
            (2 * bits - 1 if bqm.vartype is dimod.SPIN else bits, bqm.variables),
            bqm.vartype,
            np.concatenate([trial.energies for trial in trials[first:]]),
            info=info,
            sort_labels=False,
            circuit=np.repeat(np.arange(first, len(trials)), shots),
        )


def most_circuits(max_circuits: int | None, layers: int) -> int:
    """Return the most circuits that a run may have."""
    return max_circuits or max(50, 25 * whole_number(layers, "layers", 1))
