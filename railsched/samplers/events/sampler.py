"""Simulated annealing that moves whole trains."""

from __future__ import annotations

import math
import secrets
from typing import Any

import dimod
import numpy as np

from railsched import clock
from railsched.checks import expect, positive_number, whole_number
from railsched.errors import InputError
from railsched.model.arrays import Floats
from railsched.samplers.base import Sampler
from railsched.samplers.events.kernel import anneal
from railsched.samplers.events.model import EventModel, build
from railsched.samplers.events.temperatures import ladder, scales
from railsched.samplers.events.threads import run_reads
from railsched.samplers.starts import starting_bits

MAX_BITS = 2**32
MAX_SWEEPS = 10_000_000

# A time limit leaves this many, since fewer seldom clear a whole line of conflicts.
_FEWEST_SWEEPS = 30


class EventAnnealer(Sampler):
    """A simulated annealer for models whose labels are ``(station, train, minute)``.

    It keeps exactly one bit set for each (station, train), so it never climbs a one-hot penalty
    and never returns a state that pays one. One move redraws all the times of a train, and of the
    trips that its vehicle runs before and after, from their exact Boltzmann law given the other
    trains. It sees nothing but the model: trains and vehicles are read from labels and couplers.
    Variables with any other label are ordinary free bits, flipped one at a time. So it pays the
    penalties of order and product bits like any others, but finds low states less often there.
    """

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        num_reads: int = 10,
        num_sweeps: int = 50,
        seed: int | None = None,
        beta_range: tuple[float, float] | None = None,
        quench: bool | None = None,
        num_threads: int | None = None,
        time_limit: float | None = None,
        initial_states: Any = None,
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Anneal a model several times.

        Parameters
        ----------
        bqm
            The model, over bits or spins.
        num_reads
            The number of independent anneals; each gives one row.
        num_sweeps
            How often each train is redrawn in an anneal. During the earlier sweeps the couplings
            between trains grow to their full strength, so that trains can still change places.
        seed
            Gives the same samples on any number of threads. Further reads leave the first ones
            as they were.
        beta_range
            The first and last inverse temperature, by default read from the model. With ``(b, b)``
            the samples approach the Boltzmann law at ``b`` over one-hot states as sweeps are added.
        quench
            Whether to end by descending until no train can do better alone. By default it does,
            unless the temperature is fixed.
        num_threads
            The most threads to use; by default ``NUMBA_NUM_THREADS``, or one for each core.
        time_limit
            Seconds. To keep to it, sweeps are dropped down to 30, and then reads down to one batch.
        initial_states
            Samples from which the reads set out in turn. The heat soon undoes them, unless the
            `beta_range` is cold.
        **unknown
            Ignored with a warning, as dimod asks.
        """
        deadline = math.inf
        if time_limit is not None:
            deadline = clock.after(positive_number(time_limit, "the time limit"))
        if unknown:
            self.remove_unknown_kwargs(**unknown)
        expect(bqm, dimod.BinaryQuadraticModel, "sample needs a dimod model, such as qubo.bqm")
        bits = bqm if bqm.vartype is dimod.BINARY else bqm.change_vartype("BINARY", inplace=False)
        linear, quadratic, offset = bits.to_numpy_vectors(sort_labels=False)
        size = len(linear)
        reads = whole_number(num_reads, "num_reads", 1, MAX_BITS // max(size, 16))
        sweeps = whole_number(num_sweeps, "num_sweeps", 1, MAX_SWEEPS)
        seed = secrets.randbits(31) if seed is None else whole_number(seed, "the seed", 0, 2**53)
        if num_threads is not None:
            num_threads = whole_number(num_threads, "num_threads", 1, 4096)
        if beta_range is not None:
            beta_range = _checked(beta_range)
        fixed = beta_range is not None and beta_range[0] == beta_range[1]

        samples, energies = np.zeros((reads, size), np.int8), np.zeros(reads)
        if (starts := starting_bits(initial_states, list(bits.variables), reads)) is not None:
            samples[:] = starts
        if size:
            model = build(bits.variables, linear, *quadratic)
            slots, descend = len(model.variable), not fixed if quench is None else bool(quench)
            beta_range, betas, shares = _schedule(model, slots > size, sweeps, beta_range, deadline)
            sweeps = len(betas)

            def run(first: int, stop: int) -> None:
                rows = samples[first:stop], energies[first:stop]
                anneal(model, betas, shares, descend, seed, first, *rows)

            reads = run_reads(run, reads, slots * sweeps, num_threads, deadline)
            samples, energies = samples[:reads], energies[:reads]
        if bits is bqm:
            energies += float(offset)
        else:
            samples = 2 * samples - 1
            energies = bqm.energies((samples, bits.variables), dtype=np.float64)
        fields = [("sample", "i1", (size,)), ("energy", "f8"), ("num_occurrences", "i8")]
        record = np.empty(reads, (np.record, fields))
        record["sample"], record["energy"], record["num_occurrences"] = samples, energies, 1
        info = {"beta_range": beta_range, "num_sweeps": sweeps, "seed": seed}
        return dimod.SampleSet(record.view(np.recarray), bits.variables, info, bqm.vartype)


def _checked(beta_range: Any) -> tuple[float, float]:
    try:
        hot, cold = beta_range
    except (TypeError, ValueError):
        raise InputError(f"beta_range must be two numbers, not {beta_range!r}") from None
    what = "each end of beta_range"
    return positive_number(hot, what, or_zero=True), positive_number(cold, what, or_zero=True)


def _schedule(
    model: EventModel,
    free_bits: bool,
    sweeps: int,
    beta_range: tuple[float, float] | None,
    deadline: float,
) -> tuple[tuple[float, float], Floats, Floats]:
    step, slope, span, strongest = scales(model)
    if math.isnan(step):
        raise InputError("the model has a bias that is not a finite number")
    if free_bits:
        # With no trains to let past each other, heat has to undo the couplings.
        hot, cold = beta_range or (0.5 / max(span, strongest), 4 / step)
    else:
        # Who goes first is decided at about the cost of holding a whole train for a minute.
        hot, cold = beta_range or (2 / slope, max(4 / slope, 0.3 / step))
    if deadline < math.inf:
        sweeps = _affordable(model, sweeps, cold, deadline)
    soft = firm = 1.0
    if not free_bits and strongest * hot > 0.6:
        soft = 0.6 / (strongest * hot)
        firm = min(1.0, max(10 * soft, span / (2 * strongest)))
    return (hot, cold), *ladder(sweeps, hot, cold, soft, firm, 0.5 if hot == cold else 0.9)


def _affordable(model: EventModel, sweeps: int, beta: float, deadline: float) -> int:
    """Time a few sweeps, and return as many as let a read end in a third of the time left."""
    trial, nowhere = min(sweeps, 3), np.zeros((1, 0), np.int8)
    betas, shares = ladder(trial, beta, beta, 1.0, 1.0, 0.0)
    anneal(model, betas, shares, False, 0, 0, nowhere, np.zeros(0))  # loads the compiled code
    start = clock.now()
    anneal(model, betas, shares, False, 0, 0, nowhere, np.zeros(1))
    now = clock.now()
    return int(
        min(sweeps, max(_FEWEST_SWEEPS, trial * (deadline - now) / (3 * (now - start) + 1e-9)))
    )
