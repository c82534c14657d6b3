"""The one clock of all time limits. A deadline is a reading of it, or infinity for none."""

from __future__ import annotations

import math
import time

now = time.perf_counter


def after(seconds: float | None) -> float:
    """Return the deadline that lies so many seconds ahead; None sets no limit."""
    return math.inf if seconds is None else now() + seconds


def left(deadline: float) -> float:
    """Return the seconds until a deadline, or 0 once it has passed."""
    return max(deadline - now(), 0.0)


def passed(deadline: float) -> bool:
    """Return whether a deadline has passed."""
    return now() >= deadline
