"""Time to solution: how long a random solver must be repeated to succeed almost surely."""

from __future__ import annotations

import math

from railsched.checks import positive_number, whole_number
from railsched.errors import InputError


def repeats_needed(success: float, confidence: float = 0.99) -> float:
    """Return how many independent tries give a success with this `confidence`.

    That is ``log(1 - confidence) / log(1 - success)``, rounded up because a part of a try gives
    no answer. It is infinite if `success`, the chance for one try, is 0.
    """
    if positive_number(confidence, "the confidence") >= 1:
        raise InputError(f"the confidence must be below 1, not {confidence!r}")
    if positive_number(success, "the chance of success", or_zero=True) > 1:
        raise InputError(f"the chance of success must be at most 1, not {success!r}")
    if success == 0:
        return math.inf
    if success >= confidence:
        return 1.0
    return float(math.ceil(math.log1p(-confidence) / math.log1p(-success) * (1 - 1e-12)))


def time_to_solution(
    success: float, seconds: float, confidence: float = 0.99, *, setup: float = 0.0
) -> float:
    """Return the seconds needed to succeed at least once with this `confidence`.

    Parameters
    ----------
    success
        The chance that one try succeeds.
    seconds
        The length of one try.
    confidence
        The chance wanted.
    setup
        Seconds spent once, however many tries follow.
    """
    each = positive_number(seconds, "the length of a try")
    once = positive_number(setup, "the set-up time", or_zero=True)
    return once + each * repeats_needed(success, confidence)


def success_interval(hits: int, tries: int, level: float = 0.95) -> tuple[float, float]:
    """Return Wilson's interval for the chance of success, which also works with no `hits`."""
    from scipy.stats import binomtest

    tries = whole_number(tries, "the number of tries", 1)
    hits = whole_number(hits, "the number of successes", 0, tries)
    if positive_number(level, "the level") >= 1:
        raise InputError(f"the level must be below 1, not {level!r}")
    low, high = binomtest(hits, tries).proportion_ci(level, method="wilson")
    return float(low), float(high)
