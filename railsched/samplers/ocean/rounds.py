"""Reads from one of Ocean's samplers, until there are enough or it is time to stop."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import dimod
import numpy as np

from railsched import clock
from railsched.samplers.starts import ocean_start
from railsched.samplers.table import sweeps_of

# The most bits that a round returns, and the most matrix entries that a round of tabu sets up.
_BITS, _ENTRIES = 10_000_000, 100_000


def rounds(
    sampler: dimod.Sampler,
    bqm: dimod.BinaryQuadraticModel,
    reads: int | None,
    sweeps: int,
    seed: int | None,
    deadline: float,
    stop: threading.Event,
    initial_states: Any = None,
    **options: Any,
) -> Iterator[dimod.SampleSet]:
    """Yield sample sets with ``info["sweeps"]``; without `reads`, ever larger ones.

    The annealers can be stopped between reads. Tabu search cannot, so its rounds are small, and
    its reads share the time that is left.
    """
    sample, rng = partial(sampler.sample, bqm, **options), np.random.default_rng(seed)
    tabu = "timeout" in sampler.parameters
    if deadline < math.inf and not tabu:
        sweeps = _sweeps_that_fit(sample, sweeps, deadline)
    most = max(1, _ENTRIES // len(bqm) ** 2 if tabu else _BITS // len(bqm))
    done = 0
    while done < (reads or math.inf) and not (stop.is_set() or (done and clock.passed(deadline))):
        count = min(most, done + 10 if reads is None else reads - done)
        own = sweeps_of(sampler, sweeps) | ocean_start(initial_states, bqm, count)
        if not tabu:
            own["interrupt_function"] = lambda: stop.is_set() or clock.passed(deadline)
        elif deadline < math.inf:
            own["timeout"] = int(min(1 + 1000 * clock.left(deadline) / count, 2**31 - 1))
        shots = sample(num_reads=count, seed=int(rng.integers(2**31 - 1)), **own)
        shots.info["sweeps"], done = sweeps, done + count
        yield shots


def _sweeps_that_fit(sample: Callable[..., object], sweeps: int, deadline: float) -> int:
    """Time ever longer reads, and return a length at which one takes a tenth of the time left."""
    trial = min(sweeps, 4)
    while True:
        began = clock.now()
        sample(num_reads=1, num_sweeps=trial, seed=0)
        fit = int(0.1 * trial * clock.left(deadline) / (clock.now() - began))
        if fit >= sweeps or fit < 2 * trial:
            return min(max(fit, trial), sweeps)
        trial = fit
