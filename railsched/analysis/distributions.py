"""Distances between laws of passing times, their uncertainty, and effective temperatures.

A *histogram* is a Series, or a mapping, from values to counts or shares. Values may repeat.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.optimize import brentq

from railsched.checks import fraction, whole_number
from railsched.errors import InputError
from railsched.model.arrays import Floats, Ints
from railsched.model.law import area_between

Histogram = pd.Series | Mapping[Any, float]

_COLDEST = 4096.0


class Interval(NamedTuple):
    """An estimate, and the ends of an interval around it."""

    value: float  #: The estimate.
    low: float  #: The lower end.
    high: float  #: The upper end.


def wasserstein(a: Histogram, b: Histogram) -> float:
    """Return the area between two cumulative laws: how far, on average, weight must be moved."""
    values, (first, second) = _aligned(a, b)
    return float(area_between(values, first, second))


def bootstrap(
    a: Histogram,
    b: Histogram,
    *,
    exact: bool = False,
    level: float = 0.95,
    resamples: int = 2000,
    seed: int | None = 0,
) -> Interval:
    """Return the distance between two histograms of counts, with a percentile interval.

    Each histogram is redrawn from itself as if its items were independent. Noise only adds to a
    distance near zero, so an interval there lies too high.

    Parameters
    ----------
    a, b
        The histograms.
    exact
        Whether `b` is a known law, which is then not redrawn and may hold shares.
    level
        The share of the resamples that the interval covers.
    resamples, seed
        How many to draw, and from which seed.
    """
    values, (first, second) = _aligned(a, b)
    rng, count = np.random.default_rng(seed), whole_number(resamples, "resamples", 1, 1_000_000)

    def redrawn(counts: Floats) -> Ints:
        return rng.multinomial(_whole(counts).sum(), counts / counts.sum(), count)

    distances = area_between(values, redrawn(first), second if exact else redrawn(second))
    return Interval(float(area_between(values, first, second)), *_ends(distances, level))


def split_half(
    counts: Histogram, *, level: float = 0.95, splits: int = 2000, seed: int | None = 0
) -> Interval:
    """Return the median distance between two random halves of the items, and its range.

    This is what chance alone puts between two sets of half the size. The whole set lies about
    half as far from the law behind it.
    """
    values, (weights,) = _aligned(counts)
    whole = _whole(weights)
    if not 2 <= whole.sum() < 10**9:
        raise InputError(f"splitting needs from 2 to 999,999,999 items, not {whole.sum():,}")
    size = whole_number(splits, "splits", 1, 1_000_000)
    half = np.random.default_rng(seed).multivariate_hypergeometric(whole, whole.sum() // 2, size)
    distances = area_between(values, half, whole - half)
    return Interval(float(np.median(distances)), *_ends(distances, level))


def effective_beta(mean_at: Callable[[float], float], mean: float) -> float:
    """Return the inverse temperature at which a Boltzmann law has this `mean` objective.

    That is the maximum-likelihood fit to samples with this mean. It is 0 for the mean of a uniform
    draw, negative above that, and infinite if every sample is optimal.

    Parameters
    ----------
    mean_at
        The law's mean as a function of the inverse temperature, such as
        `BoltzmannSampler.mean_objective`.
    mean
        The samples' mean objective.
    """
    if not math.isfinite(mean):
        raise InputError(f"the mean objective must be a finite number, not {mean!r}")
    excess = cache(lambda beta: mean_at(beta) - mean)
    rounding = 1e-12 * max(1.0, abs(mean))
    if abs(excess(0.0)) <= rounding:
        return 0.0
    far = math.copysign(1.0, excess(0.0))
    while math.copysign(1.0, far) * excess(far) > -rounding:
        if abs(far) >= _COLDEST:
            return math.copysign(math.inf, far)
        far *= 4
    return float(brentq(excess, 0.0, far, xtol=1e-9))


def _aligned(*histograms: Histogram) -> tuple[Floats, list[Floats]]:
    """Return the values of all the histograms in order, and each one's weights for them."""
    pairs = []
    for histogram in histograms:
        try:
            own = np.array(list(histogram.items()), float).reshape(-1, 2)
        except (AttributeError, TypeError, ValueError):
            raise InputError("a histogram must map numbers to counts or shares") from None
        if not np.isfinite(own).all() or (own[:, 1] < 0).any() or not own[:, 1].any():
            raise InputError("a histogram needs finite weights, none negative and not all zero")
        pairs.append(own.T)
    values = np.unique(np.concatenate([own for own, _ in pairs]))
    return values, [
        np.bincount(np.searchsorted(values, own), weights, len(values)).astype(float)
        for own, weights in pairs
    ]


def _whole(counts: Floats) -> Ints:
    if (counts % 1).any():
        raise InputError("resampling needs whole counts, not shares")
    return counts.astype(np.int64)


def _ends(draws: Floats, level: float) -> tuple[float, float]:
    fraction(level, "the level")
    low, high = np.quantile(draws, [(1 - level) / 2, (1 + level) / 2])
    return float(low), float(high)
