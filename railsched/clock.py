"""The one clock of all time limits. A deadline is a reading of it, or infinity for none.

It stands still while code is compiled, so that the first answer after installing is as good as the
second.
"""

from __future__ import annotations

import math
import time

# The seconds for which it has stood, and since when it is standing, if it is.
_stood: tuple[float, float] = (0.0, math.inf)


def now() -> float:
    """Return the seconds since some fixed moment."""
    seconds, since = _stood
    return min(time.perf_counter(), since) - seconds


def stand(still: bool) -> None:
    """Stop the clock, or let it go on."""
    global _stood
    _stood = stood(), time.perf_counter() if still else math.inf


def stood() -> float:
    """Return the seconds for which the clock has stood still so far."""
    seconds, since = _stood
    return seconds + max(time.perf_counter() - since, 0)


def after(seconds: float | None) -> float:
    """Return the deadline that lies so many seconds ahead; None sets no limit."""
    return math.inf if seconds is None else now() + seconds


def left(deadline: float) -> float:
    """Return the seconds until a deadline, or 0 once it has passed."""
    return max(deadline - now(), 0.0)


def passed(deadline: float) -> bool:
    """Return whether a deadline has passed."""
    return now() >= deadline
