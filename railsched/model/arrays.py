"""Array types and small array helpers shared by the model and the encoders."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from railsched.errors import InputError

MAX_OVERLAPS = 20_000_000

Ints = NDArray[np.int64]
Floats = NDArray[np.float64]
Bools = NDArray[np.bool_]
Texts = NDArray[np.object_]


def ranges(start: Ints, stop: Ints) -> tuple[Ints, Ints]:
    """Expand many ranges at once: every pair (i, v) with ``start[i] <= v < stop[i]``."""
    sizes = np.maximum(stop - start, 0)
    owner = np.repeat(np.arange(len(sizes)), sizes)
    return owner, np.arange(len(owner)) + (start - (np.cumsum(sizes) - sizes))[owner]


def overlapping(start: Ints, end: Ints, what: str) -> tuple[Ints, Ints]:
    """Return the pairs of spans that overlap or touch; `what` words the refusal of too many."""
    order = np.argsort(start, kind="stable")
    after, stop = np.arange(len(order)) + 1, np.searchsorted(start[order], end[order], "right")
    count = int((stop - after).sum())
    if count > MAX_OVERLAPS:
        raise InputError(
            f"{count:,} pairs of {what} together and the limit is {MAX_OVERLAPS:,}; "
            "choose fewer routes or a smaller dmax"
        )
    a, b = ranges(after, stop)
    return order[a], order[b]


def components(count: int, a: Ints, b: Ints) -> Ints:
    """Number the connected parts of the graph on `count` nodes that joins each `a` to its `b`."""
    from scipy.sparse import coo_array, csgraph

    links = coo_array((np.ones(len(a), bool), (a, b)), shape=(count, count))
    labels: Ints = csgraph.connected_components(links, directed=False)[1].astype(np.int64)
    return labels
