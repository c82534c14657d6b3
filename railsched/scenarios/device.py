"""Step 2: any dimod sampler, asked either for thermal samples or for a low state."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import dimod
import numpy as np

from railsched.checks import require
from railsched.errors import InputError, listing

SAMPLERS = ("anneal", "sa", "sqa", "tabu", "sa-pegasus", "sqa-pegasus", "dwave", "qaoa", "ionq")
#: What a sampler takes when it is made, and not with each call.
SETTINGS = {
    "qaoa": ("noise",),
    "dwave": ("device", "max_qpu_seconds"),
    "ionq": ("noise", "device", "budget", "usd_per_circuit"),
}

_STOCK = {
    "sa": "dwave.samplers:SimulatedAnnealingSampler",
    "sqa": "railsched:SimulatedQuantumAnnealer",
    "tabu": "dwave.samplers:TabuSampler",
}
# The most variables in one QUBO, by the sampler's class. Embedded chains grow with the size.
_CAPACITY = {
    "EventAnnealer": 200,
    "EmbeddedSampler": 48,
    "DWaveAnnealer": 48,
    "QAOASampler": 18,
    "ExactSolver": 16,
}
_USUAL_CAPACITY = 120


def make_sampler(
    name: str, *, store: str | os.PathLike[str] | None = None, **given: Any
) -> dimod.Sampler:
    """Return the sampler behind a solver's name, made with some of its `SETTINGS`."""
    if name not in SAMPLERS:
        raise InputError(f"{name!r} is no sampler; choose from {listing(SAMPLERS)}, or exact")
    if extra := [option for option in given if option not in SETTINGS.get(name, ())]:
        raise InputError(f"the {name} sampler has no option {listing(extra)}")
    if name == "anneal":
        return resolve_name("railsched:EventAnnealer")()
    if name == "dwave":
        return resolve_name("railsched:DWaveAnnealer")(**given, store=store)
    if name == "ionq":
        given = {"backend": resolve_name("railsched:IonQBackend")(**given, store=store)}
    if name in ("qaoa", "ionq"):
        return resolve_name("railsched:QAOASampler")(**given)
    require("dwave.samplers", "dwave")
    stock = resolve_name(_STOCK[name.removesuffix("-pegasus")])()
    return resolve_name("railsched:EmbeddedSampler")(stock) if name.endswith("-pegasus") else stock


def capacity(sampler: dimod.Sampler) -> int:
    """Return how many variables to give a sampler at once, unless the user says otherwise."""
    known = (_CAPACITY.get(kind.__name__) for kind in type(sampler).__mro__)
    return next(filter(None, known), _USUAL_CAPACITY)


def is_metered(sampler: dimod.Sampler) -> bool:
    """Return whether a sampler keeps an account of paid jobs, which its copies would not share."""
    backend = getattr(sampler, "backend", None)
    return type(sampler).__name__ == "DWaveAnnealer" or hasattr(backend, "reserve")


@dataclass(frozen=True, eq=False)
class Device:
    """A sampler and its settings. The user's `options` win over those chosen here."""

    sampler: dimod.Sampler
    options: Mapping[str, Any]
    reads: int | None
    max_variables: int
    p_sum: float
    p_pair: float

    def __post_init__(self) -> None:
        for name in self.options:
            if name not in self.sampler.parameters or name in ("seed", "num_reads"):
                takes = listing(sorted(set(self.sampler.parameters) - {"seed", "num_reads"}), 20)
                raise InputError(
                    f"{type(self.sampler).__name__} has no option {name} to set here; "
                    f"it takes {takes or 'none'}"
                )

    def draw(
        self, bqm: dimod.BinaryQuadraticModel, scenarios: int, rng: np.random.Generator
    ) -> dimod.SampleSet:
        """Return many samples, at inverse temperature 1 if the sampler takes a ``beta_range``."""
        # A sampler that flips single bits needs some heat first, to get past the penalties.
        hot, sweeps, least = (1.0, 6, 1000) if self._moves_trains else (0.2, 30, 400)
        reads = self.reads or min(max(4 * scenarios, least), 10_000)
        return self._run(bqm, rng, num_reads=reads, num_sweeps=sweeps, beta_range=(hot, 1.0))

    def minimise(
        self, bqm: dimod.BinaryQuadraticModel, rng: np.random.Generator
    ) -> dimod.SampleSet:
        """Return a few samples of low energy."""
        if self._moves_trains:
            return self._run(bqm, rng, num_reads=16, num_sweeps=20)
        # Of a circuit, each read is only one shot, and every circuit of the tuning has some.
        reads = 256 if "shots" in self.sampler.parameters else 20
        return self._run(
            bqm, rng, num_reads=reads, num_sweeps=50, beta_range=(0.2, 10.0), keep="all"
        )

    @property
    def _moves_trains(self) -> bool:
        return "quench" in self.sampler.parameters

    def _run(
        self, bqm: dimod.BinaryQuadraticModel, rng: np.random.Generator, **wishes: Any
    ) -> dimod.SampleSet:
        wishes["seed"] = int(rng.integers(2**31 - 1))
        if "num_restarts" in self.sampler.parameters:
            # Tabu search stops by the clock unless told otherwise, which no seed can repeat.
            wishes |= {"num_restarts": 0, "timeout": None, "lower_bound_z": 1}
            wishes["coefficient_z_first"] = 20
        known = {name: value for name, value in wishes.items() if name in self.sampler.parameters}
        return self.sampler.sample(bqm, **{**known, **self.options})
