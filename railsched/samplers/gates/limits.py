"""Refusing a simulation that would not fit in memory, or in the time that is left."""

from __future__ import annotations

import math

from railsched import clock
from railsched.errors import InputError

MAX_AER_QUBITS = 26
# The light-cone simulator holds only some qubits at a time, and a shot in one signed integer.
MAX_QUBITS = 62
MAX_LIVE = 18

OUT_OF_TIME = "the time limit leaves no room to finish a circuit"


def check_qubits(qubits: int, limit: int, simulator: str) -> None:
    """Refuse more than `limit` qubits, with the memory that their state vector would take."""
    if qubits > limit:
        raise InputError(
            f"the state of {qubits:,} qubits would need {memory(qubits + 4)} of memory, and "
            f"{simulator} takes at most {limit} qubits; choose fewer trains or a smaller dmax"
        )


def check_live(live: int, limit: int, power: int) -> None:
    """Refuse a light cone of more than `limit` qubits, which would take ``2**power`` bytes."""
    if live > limit:
        raise InputError(
            f"the circuit keeps {live} qubits alive at once, which would need {memory(power)} of "
            f"memory, rewritten at every gate, and the limit is {limit} qubits; choose fewer "
            "layers, fewer trains or a smaller dmax"
        )


def check_time(deadline: float, needed: float = 0) -> None:
    """Raise a `TimeoutError` unless `needed` seconds are left until a `clock.now`."""
    if clock.passed(deadline - needed):
        raise TimeoutError(OUT_OF_TIME)


def memory(power: int) -> str:
    """Write ``2**power`` bytes for a reader."""
    units = ("bytes", "KiB", "MiB", "GiB", "TiB", "PiB", "EiB")
    if power < 10 * len(units):
        return f"{2 ** (power % 10)} {units[power // 10]}"
    return f"about 10^{round((power - 30) * math.log10(2)):,} GiB"
