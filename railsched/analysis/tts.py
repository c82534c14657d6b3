"""Time to solution: how long a random solver must be repeated to succeed almost surely."""

from __future__ import annotations

import math

from railsched.checks import fraction, positive_number, whole_number


def repeats_needed(success: float, confidence: float = 0.99) -> float:
    """Return how many independent tries give a success with this `confidence`.

    That is ``log(1 - confidence) / log(1 - success)``, rounded up because a part of a try gives
    no answer. It is infinite if `success`, the chance for one try, is 0.
    """
    fraction(confidence, "the confidence")
    fraction(success, "the chance of success", or_zero=True, or_one=True)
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
    low, high = binomtest(hits, tries).proportion_ci(fraction(level, "the level"), method="wilson")
    return float(low), float(high)
