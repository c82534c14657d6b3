"""What the package's dimod samplers have in common."""

from __future__ import annotations

import inspect
from typing import Any

import dimod


class Sampler(dimod.Sampler):  # type: ignore[misc]
    """A dimod sampler that lists the keywords of its `sample` by itself."""

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that `sample` takes."""
        _, *keywords = inspect.signature(self.sample).parameters.values()
        return {p.name: [] for p in keywords if p.kind is not p.VAR_KEYWORD}

    @property
    def properties(self) -> dict[str, Any]:
        """The sampler has none."""
        return {}


def seeded(sampler: dimod.Sampler, seed: int | None) -> dict[str, int]:
    """Return the keyword for a seed, if a sampler takes one. dimod's random one does, unlisted."""
    takes = {*sampler.parameters, *inspect.signature(sampler.sample).parameters}
    return {"seed": seed} if seed is not None and "seed" in takes else {}
