"""The states from which a sampler's reads set out."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np

from railsched.encoders.decoding import in_order
from railsched.encoders.qubo import Bits
from railsched.errors import InputError


def starting_bits(given: Any, labels: list[Hashable], reads: int) -> Bits | None:
    """Return a row of bits for each read: the `given` samples, in bits or spins, in turn."""
    if given is None:
        return None
    bits = (in_order(given, labels) > 0).astype(np.int8)
    if not len(bits):
        raise InputError("initial_states holds no state")
    return bits[np.arange(reads) % len(bits)]


def ocean_start(given: Any, bqm: dimod.BinaryQuadraticModel, reads: int) -> dict[str, Any]:
    """Return the keywords that start one of Ocean's samplers from the `given` samples, if any."""
    labels = list(bqm.variables)
    if (bits := starting_bits(given, labels, reads)) is None:
        return {}
    return {"initial_states": (bits if bqm.vartype is dimod.BINARY else 2 * bits - 1, labels)}
