"""A model of D-Wave's annealer, fitted to the paper's recorded runs. It is no hardware."""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array

from railsched.checks import expect, positive_number, whole_number
from railsched.errors import InputError
from railsched.jit import compiled
from railsched.model.arrays import Floats, Ints
from railsched.samplers.base import Sampler
from railsched.samplers.starts import starting_bits

MAX_BITS = 2**32
# The inverse temperature of each sweep, as a share of that at which the state freezes out.
_SWEEPS = np.append(np.geomspace(1 / 3, 1, 32), 2)
# What the recorded runs cover.
_FITTED = {"variables": (6, 126), "couplers a variable": (3, 12.1), "microseconds": (10, 1000)}


@dataclass(frozen=True)
class ChipModel(Sampler):
    """Predicts the shots of the paper's annealer, an Advantage with Ocean's default chains.

    The model is rescaled as the chip rescales it, so that its chain strength is 1. Each shot
    blurs it by the control noise, cools to the `temperature`, and makes one sweep at half of that.
    With ``t`` the annealing time in units of 10 µs and ``d`` the couplers of a mean variable, the
    temperature is ``hypot(heat * t**-cooling, chains * d / 10 * t**drift)``.

    Parameters
    ----------
    heat, cooling
        The temperature at which single qubits freeze out, and how it falls in a longer anneal.
    chains, drift
        What chains add to it, since more couplers take longer ones, and how that grows with time.
    noise
        The standard deviation of the error in each field and coupler. It is assumed, not fitted.
    """

    heat: float = 0.171
    cooling: float = 0.41
    chains: float = 0.212
    drift: float = 0.063
    noise: float = 0.02

    @property
    def properties(self) -> dict[str, Any]:
        """The ranges that the recorded runs cover."""
        return dict(_FITTED)

    def temperature(self, couplers: Any, annealing_time: Any) -> Any:
        """Return the temperature at so many couplers a variable, in chain strengths."""
        t = annealing_time / 10
        return np.hypot(self.heat * t**-self.cooling, self.chains * couplers / 10 * t**self.drift)

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        num_reads: int = 1000,
        annealing_time: float = 20,
        seed: int | None = None,
        initial_states: Any = None,
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Return predicted shots of a model, for an annealing time in microseconds.

        The ``info`` has the ``temperature``, and under ``extrapolates`` a phrase for each way in
        which the call lies outside the recorded runs. Shots set out from `initial_states` in turn.
        """
        self.remove_unknown_kwargs(**unknown)
        expect(bqm, dimod.BinaryQuadraticModel, "sample needs a dimod model, such as qubo.bqm")
        labels, size = list(bqm.variables), max(bqm.num_variables, 1)
        reads = whole_number(num_reads, "num_reads", 1, MAX_BITS // size)
        time = positive_number(annealing_time, "the annealing time")
        rng = np.random.default_rng(None if seed is None else whole_number(seed, "the seed"))
        spins = bqm.change_vartype("SPIN", inplace=False)
        fields, (rows, columns, biases), _ = spins.to_numpy_vectors(labels)
        if not math.isfinite(fields.sum() + biases.sum()):
            raise InputError("the model has a bias that is not a finite number")
        # Ocean's chain strength, unless a coupler or a field is the first to fill its range.
        strength = 1.414 * math.sqrt(2 * biases @ biases / size)
        scale = max(strength, np.abs(biases).max(initial=0), np.abs(fields).max(initial=0) / 4) or 1
        ends = np.append(rows, columns), np.append(columns, rows)
        links = coo_array((np.tile(np.arange(len(rows)), 2) + 1, ends), (size, size)).tocsr()
        couplers = 2 * len(biases) / size
        heat = float(self.temperature(couplers, time))
        if (bits := starting_bits(initial_states, labels, reads)) is None:
            bits = rng.integers(2, size=(reads, len(labels)), dtype=np.int8)
        states = 2 * bits - 1
        first, other, link = (a.astype(np.int64) for a in (links.indptr, links.indices, links.data))
        fields, biases, betas = fields / scale, biases / scale, _SWEEPS / heat
        _freeze(fields, biases, first, other, link - 1, betas, self.noise, rng, states)
        outside = _outside(labels, couplers, time, initial_states is not None)
        info = {"source": "a fitted model", "temperature": heat, "extrapolates": list(outside)}
        values = states if bqm.vartype is dimod.SPIN else (states + 1) // 2
        return dimod.SampleSet.from_samples_bqm((values, labels), bqm, info=info, sort_labels=False)


def _outside(labels: list[Any], couplers: float, time: float, warm: bool) -> Iterator[str]:
    for (what, (least, most)), value in zip(
        _FITTED.items(), (len(labels), couplers, time), strict=True
    ):
        if not least <= value <= most:
            yield f"{value:,.4g} {what}"
    if not all(isinstance(label, tuple) and len(label) == 3 for label in labels):
        yield "bits that are not one-hot"
    if warm:
        yield "a chosen start"


@compiled
def _freeze(
    fields: Floats,
    biases: Floats,
    begin: Ints,
    other: Ints,
    coupler: Ints,
    betas: Floats,
    noise: float,
    rng: np.random.Generator,
    states: NDArray[np.int8],
) -> None:
    """Make Metropolis sweeps of each row of spins, under errors of its own."""
    felt, blurred = np.empty(len(fields)), np.empty(len(biases))
    for spins in states:
        for k in range(len(biases)):
            blurred[k] = biases[k] + noise * rng.standard_normal()
        for i in range(len(fields)):
            felt[i] = fields[i] + noise * rng.standard_normal()
            for k in range(begin[i], begin[i + 1]):
                felt[i] += blurred[coupler[k]] * spins[other[k]]
        for beta in betas:
            for i in range(len(fields)):
                rise = -2 * beta * spins[i] * felt[i]
                if rise <= 0 or (rise < 20 and rng.random() < math.exp(-rise)):
                    spins[i] = -spins[i]
                    for k in range(begin[i], begin[i + 1]):
                        felt[other[k]] += 2 * spins[i] * blurred[coupler[k]]
