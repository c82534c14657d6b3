"""The two ways in which the solvers' loops are compiled, and their random numbers."""

from __future__ import annotations

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from numba import njit
from numba.core import event
from numba.core.caching import FunctionCache
from numpy.typing import NDArray

from railsched import clock

Function = TypeVar("Function", bound=Callable[..., Any])
Stream = NDArray[np.uint64]


class _Cache(FunctionCache):  # type: ignore[misc]
    """Numba's cache of compiled code, which only saves time and so must never stop a run."""

    def load_overload(self, *key: Any) -> Any:
        with suppress(OSError):
            return super().load_overload(*key)

    def save_overload(self, *entry: Any) -> None:
        try:
            super().save_overload(*entry)
        except OSError:
            # The index is written first, and could now point to the code of an older version.
            with suppress(OSError):
                Path(self._cache_file._index_path).unlink()


class _Stopwatch(event.Listener):  # type: ignore[misc]
    """Stops the clock while our code is compiled. Numba compiles in one thread at a time."""

    depth = 0

    def on_start(self, compiling: Any, step: int = 1) -> None:
        if compiling.data["dispatcher"].py_func.__module__.startswith("railsched."):
            self.depth += step
            clock.stand(self.depth > 0)

    def on_end(self, compiling: Any) -> None:
        self.on_start(compiling, -1)


event.register("numba:compile", _Stopwatch())


def compiled(function: Function) -> Function:
    """Compile a function that runs without Python's lock, and keep the result between runs."""
    dispatcher = njit(nogil=True, error_model="numpy", no_cfunc_wrapper=True)(function)
    with suppress(RuntimeError):  # There may be no folder to write to.
        dispatcher._cache = _Cache(function)
    return cast(Function, dispatcher)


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
