"""The two ways in which the solvers' loops are compiled, and their random numbers."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numpy.typing import NDArray

Function = TypeVar("Function", bound=Callable[..., Any])
Stream = NDArray[np.uint64]


def compiled(function: Function) -> Function:
    """Compile a function that runs without Python's lock, and keep the result between runs."""
    options = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    try:
        return cast(Function, njit(cache=True, **options)(function))
    except RuntimeError:  # numba found no folder that it may write to
        return cast(Function, njit(**options)(function))


def helper(function: Function) -> Function:
    """Compile a function that allocates nothing and that only compiled code calls.

    Counting references to its arguments would take longer than its work, so that is turned off.
    It is inlined, or a tuple of arrays would be copied at every call.
    """
    decorate = njit(
        _nrt=False,
        forceinline=True,
        error_model="numpy",
        fastmath={"contract", "reassoc", "nsz"},
        no_cpython_wrapper=True,
        no_cfunc_wrapper=True,
    )
    return cast(Function, decorate(function))


@helper
def next_bits(stream: Stream) -> np.uint64:
    """Return the next number of a SplitMix64 generator."""
    stream[0] += np.uint64(0x9E3779B97F4A7C15)
    z: np.uint64 = stream[0]
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@helper
def uniform(stream: Stream) -> Any:
    """Return a random number from 0 to just below 1."""
    return (next_bits(stream) >> np.uint64(11)) * 2.0**-53
