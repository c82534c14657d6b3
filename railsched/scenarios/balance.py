"""Step 3: make samples agree with the law, whatever the sampler's leanings."""

from __future__ import annotations

import itertools

import numpy as np

from railsched.model.arrays import Floats, Ints
from railsched.model.law import off_law

_RAKING_ROUNDS = 12
_TRIES = 500

# A class for every sample, and the share that each class should have.
Margin = tuple[Ints, Floats]


def margins(passing: Ints, shares: Floats) -> list[Margin]:
    """List what weights must get right: first each pair of trains, then each train's law.

    A fast train behind a slow one is rare among conflict-free samples. Its real share, with
    independent traffic, is restored by classing each train as fast, middling or slow.
    """
    off = np.arange(shares.shape[1]) - (shares @ np.arange(shares.shape[1]))[:, None]
    half_sd = np.sqrt((shares * off**2).sum(axis=1, keepdims=True)) / 2
    pace = (off >= -half_sd).astype(np.int64) + (off > half_sd)
    seen = [kinds[own] for kinds, own in zip(pace, passing.T, strict=True)]
    wanted = [np.bincount(kinds, row, 3) for kinds, row in zip(pace, shares, strict=True)]
    pairs: list[Margin] = [
        (3 * seen[a] + seen[b], np.outer(wanted[a], wanted[b]).ravel().astype(float))
        for a, b in itertools.combinations(range(len(shares)), 2)
    ]
    return [*pairs, *zip(passing.T, shares, strict=True)]


def rake(counts: Floats, wanted: list[Margin]) -> Floats:
    """Return weights, adding up to 1, found by scaling each margin to its shares in turn."""
    weights: Floats = counts / counts.sum()
    for _ in range(_RAKING_ROUNDS):
        for kind, shares in wanted:
            weights = weights * shares[kind] / np.bincount(kind, weights)[kind]
            weights /= weights.sum()
    return weights


def misplaced(weights: Floats, margin: Margin) -> float:
    """Return the share of the weight that would have to change class to meet a margin."""
    kind, shares = margin
    return float(np.abs(np.bincount(kind, weights, len(shares)) - shares).sum() / 2)


def pooled_distance(
    passing: Ints, shares: Floats, groups: list[Ints], weights: Floats | None = None
) -> float:
    """Return the largest distance between a group's pooled passing times and its law."""
    return max(off_law(shares[group[0]], passing[:, group], weights) for group in groups)


def choose(
    passing: Ints,
    weights: Floats,
    way: Ints,
    surplus: Floats,
    count: int,
    enough: float,
    rng: np.random.Generator,
) -> tuple[Ints, Floats]:
    """Pick `count` equally likely samples: of several fair draws, the one closest to the law.

    `surplus` has a row per direction and a column per minute: the passing times picked so far,
    less those that the law expects once these are picked too. It is returned with them counted.
    Drawing stops once it could be cleared by moving passing times `enough` minutes in all.
    """
    cells, tries = way * surplus.shape[1] + passing, []
    for _ in range(_TRIES):
        # Evenly spaced points pick no sample more often than its weight demands.
        order = rng.permutation(len(weights))
        points = (rng.random() + np.arange(count)) / count
        rows = order[np.searchsorted(weights[order].cumsum()[:-1], points, "right")]
        left = surplus + np.bincount(cells[rows].ravel(), None, surplus.size).reshape(surplus.shape)
        tries.append((np.abs(left.cumsum(axis=1)).sum(), rows, left))
        if tries[-1][0] <= enough:
            break
    _, rows, left = min(tries, key=lambda tried: tried[0])
    return rng.permutation(rows), left


def correct(passing: Ints, shares: Floats, tolerance: float, rng: np.random.Generator) -> Ints:
    """Move one direction's passing times onto its law, rank for rank, if they are too far off.

    This is the last resort for minutes that a sampler never returns.
    """
    flat = passing.ravel()
    moved = np.empty_like(flat)
    quantiles = (np.arange(len(flat)) + 0.5) / len(flat)
    moved[np.lexsort((rng.random(len(flat)), flat))] = np.searchsorted(shares.cumsum(), quantiles)
    before, after = off_law(shares, flat), off_law(shares, moved)
    # A handful of values cannot match a law, and moving them would only make them all typical.
    helps = after <= tolerance or after < before / 2
    return moved.reshape(passing.shape) if before > tolerance and helps else passing
