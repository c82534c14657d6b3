"""Plans from any shots: read who goes first, and let the times follow."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import coo_array

from railsched.checks import expect
from railsched.encoders.decoding import with_vectors
from railsched.encoders.qubo import Qubo
from railsched.model.constraints import Arcs
from railsched.search.precedence import push, tighten

_NUMBERS_AT_ONCE = 4_000_000


def repair(qubo: Qubo, samples: Any) -> pd.DataFrame:
    """Read who goes first from each shot, broken or not, and run every train as early as it can.

    An event is taken to happen at the mean of the minutes that its bits name. Each choice then goes
    to the side that those times miss by less, unless the windows have room for only one. Nothing is
    searched, so orders that cannot be run together stay broken.

    Returns
    -------
    pandas.DataFrame
        The table of `Qubo.decode`, for the repaired states.
    """
    expect(qubo, Qubo, "repair needs a QUBO from encode")
    rules, times = qubo.problem.constraints, qubo.rough_times(samples)
    arcs = rules.arcs[rules.arcs.optional]
    towards = coo_array(
        (1.0 - 2 * arcs.side, (arcs.choice, np.arange(len(arcs)))), shape=(rules.choices, len(arcs))
    ).tocsr()
    reverse = np.empty((times.shape[1], rules.choices), bool)
    step = _NUMBERS_AT_ONCE // (len(arcs) + 1) + 1
    for first in range(0, len(reverse), step):
        t = times[:, first : first + step]
        missed = np.maximum(t[arcs.tail] + arcs.minutes[:, None] - t[arcs.head], 0)
        reverse[first : first + step] = (towards @ missed).T > 1e-6
    if (windows := tighten(rules)) is not None:
        planned, forced = Arcs.sides(windows.forced)
        reverse = (reverse | forced) & ~planned
    # Many shots share few orders. The further column serves a problem that has no choice.
    packed = np.packbits(np.column_stack([reverse, np.zeros(len(reverse), bool)]), axis=1)
    keys = np.ascontiguousarray(packed).view(f"V{packed.shape[1]}").ravel()
    _, rows, which = np.unique(keys, return_index=True, return_inverse=True)
    taken = (rules.arcs.given(Arcs.options(~order, order)) for order in reverse[rows])
    states = [qubo.spell(push(own, rules.earliest, rules.latest)) for own in taken]
    table = qubo.decode(np.array(states, np.int8).reshape(-1, len(qubo.labels)))
    return with_vectors({name: table[name].array.take(which) for name in table.columns}, samples)
