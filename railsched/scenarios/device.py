"""Step 2: any dimod sampler, asked either for thermal samples or for a low state."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from railsched.devices.guard import dearest
from railsched.errors import InputError, listing
from railsched.samplers.base import seeded
from railsched.samplers.table import sweeps_of

Wishes = dict[str, Any]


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

    @property
    def metered(self) -> bool:
        """Whether the sampler keeps an account of paid jobs, which its copies would not share."""
        owners = [getattr(sampler, "backend", sampler) for sampler in self._samplers()]
        return any(hasattr(owner, "guard") or hasattr(owner, "reserve") for owner in owners)

    def identity(self) -> Any:
        """Describe it for the store: a sampler goes by its classes and its public settings."""
        samplers = []
        for sampler in self._samplers():
            public = {k: repr(v) for k, v in vars(sampler).items() if not k.startswith("_")}
            # A repr that shows an address differs from run to run.
            samplers.append((type(sampler), {k: v for k, v in public.items() if " at 0x" not in v}))
        return samplers, self.options, self.reads, self.max_variables, self.p_sum, self.p_pair

    def draw(
        self, bqm: dimod.BinaryQuadraticModel, scenarios: int, rng: np.random.Generator
    ) -> dimod.SampleSet:
        """Return many samples, at inverse temperature 1 if the sampler takes a ``beta_range``."""
        return self._run(bqm, self._thermal(scenarios), int(rng.integers(2**31 - 1)))

    def minimise(
        self, bqm: dimod.BinaryQuadraticModel, rng: np.random.Generator
    ) -> dimod.SampleSet:
        """Return a few samples of low energy."""
        return self._run(bqm, self._low(), int(rng.integers(2**31 - 1)))

    def most_cost(self, scenarios: int, draws: int, minimisations: int) -> float:
        """Return the most that so many calls can cost on a paid device, whatever their QUBOs."""
        calls = (draws, self._thermal(scenarios)), (minimisations, self._low())
        return sum(count * self._dearest(wishes) for count, wishes in calls)

    def _dearest(self, wishes: Wishes) -> float:
        for sampler in self._samplers():
            if hasattr(sampler, "guard"):
                time = {k: v for k, v in self.options.items() if k == "annealing_time"}
                return float(sampler.estimate(num_reads=wishes["num_reads"], **time).seconds)
        labels = [("zone", str(bit // 2), bit % 2) for bit in range(self.max_variables)]
        return dearest(lambda bqm: self._run(bqm, wishes, 0), labels)

    def _samplers(self) -> list[dimod.Sampler]:
        """Return the sampler and all that it wraps."""
        found = [self.sampler]
        for sampler in found:
            inner = [*vars(sampler).values(), *(getattr(sampler, "children", None) or [])]
            found += [s for s in inner if isinstance(s, dimod.Sampler) and s not in found]
        return found

    def _thermal(self, scenarios: int) -> Wishes:
        # A sampler that flips single bits needs some heat first, to get past the penalties.
        hot, sweeps, least = (1.0, 6, 1000) if self._moves_trains else (0.2, 30, 400)
        reads = self.reads or min(max(4 * scenarios, least), 10_000)
        return {"num_reads": reads, "num_sweeps": sweeps, "beta_range": (hot, 1.0)}

    def _low(self) -> Wishes:
        if self._moves_trains:
            return {"num_reads": 16, "num_sweeps": 20}
        # Of a circuit, each read is only one shot, and every circuit of the tuning has some.
        reads = 256 if "shots" in self.sampler.parameters else 20
        return {"num_reads": reads, "num_sweeps": 50, "beta_range": (0.2, 10.0), "keep": "all"}

    @property
    def _moves_trains(self) -> bool:
        return "quench" in self.sampler.parameters

    def _run(self, bqm: dimod.BinaryQuadraticModel, wishes: Wishes, seed: int) -> dimod.SampleSet:
        if "num_restarts" in self.sampler.parameters:
            wishes = wishes | sweeps_of(self.sampler, 20)
        known = {name: value for name, value in wishes.items() if name in self.sampler.parameters}
        return self.sampler.sample(bqm, **{**known, **seeded(self.sampler, seed), **self.options})
