"""Whether a QUBO needs the order rule: whether, without it, a ground state would overtake.

A *swap* is a pair of arcs: one train ahead at a headway comparison, and the other at the next.
Two arguments rule out most swaps at once, and an integer program judges those that are left.
"""

from __future__ import annotations

import dataclasses

import highspy
import numpy as np
import pulp

from railsched.encoders.conditions import Gaps
from railsched.encoders.ilp import build_ilp
from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import DWELL, RUNNING, Arcs, Constraints

# Limits on work, unlike one on time, give the same QUBO on every run.
_MOST_ARCS, _MOST_NODES = 1000, 100


def needs_order(rules: Constraints, saved: float) -> bool:
    """Return False only if it is sure that no best state without the order rule breaks it.

    The holds of a best state cost at most `saved`.
    """
    arcs, gaps = rules.arcs, Gaps.of(rules)
    price = rules.weight * (rules.earliest >= rules.planned)
    first, second = (rules.mirrors[comparison] for comparison in rules.ties.T)
    # Holding an event that costs nothing is no loss, so a ground state may do it for no reason.
    tight = _inherited(rules, gaps)[rules.ties[:, 1]] & (price[arcs.head[second]] > 0).all(axis=1)
    swaps = np.column_stack([first[~tight].ravel(), second[~tight, ::-1].ravel()])
    affordable = ~gaps.hopeless & (price[arcs.head] * gaps.lead <= saved + 1e-9)
    swaps = swaps[affordable[swaps].all(axis=1)]
    return len(swaps) > 0 and (len(arcs) > _MOST_ARCS or _may_be_best(rules, swaps))


def _inherited(rules: Constraints, gaps: Gaps) -> Bools:
    """Mark the comparisons at which neither train has cause to be held more than at the last.

    An event *copies* the one before it on its train if no rule could ask more of it. Giving it
    that event's hold then breaks nothing and delays nobody. So on a line whose trains all take
    the same time, an order once taken is kept.
    """
    arcs, mirrors, lead, needed = rules.arcs, rules.mirrors, gaps.lead, gaps.needed
    link = np.isin(rules.rule, (RUNNING, DWELL)) & (lead == 0)
    before = np.full(len(rules), -1)
    before[arcs.head[link]] = arcs.tail[link]
    other = needed & ~link
    other[mirrors] = False
    copies = before >= 0
    copies[arcs.head[other]] = False

    ends, (last, this) = arcs.head[mirrors], rules.ties.T
    alike = np.zeros(len(mirrors), bool)
    same = (before[ends[this]] == ends[last]) & (lead[mirrors[this]] <= lead[mirrors[last]])
    alike[this] = same.all(axis=1)
    open_ = needed[mirrors].all(axis=1)
    while True:
        inherited: Bools = alike & copies[ends].all(axis=1)
        decided_here = ends[open_ & ~inherited]
        if not copies[decided_here].any():
            return inherited
        copies[decided_here] = False


def _may_be_best(rules: Constraints, swaps: Ints) -> bool:
    """Solve with each comparison a choice of its own, and a reward for a swap that breaks ties."""
    arcs, option = rules.arcs, rules.arcs.option.copy()
    own = rules.choices + np.arange(len(rules.mirrors))
    option[rules.mirrors] = Arcs.option_of(own[:, None], np.arange(2))
    ilp = build_ilp(dataclasses.replace(rules, arcs=dataclasses.replace(arcs, option=option)))
    model, t = ilp.model, ilp.times
    big = arcs.minutes + rules.latest[arcs.tail] - rules.earliest[arcs.head]
    made = [model.add_variable(f"swap{k}", cat=pulp.LpBinary) for k in range(len(swaps))]
    for swap, pair in zip(made, swaps, strict=True):
        for k in pair:
            gap = t[arcs.head[k]] - t[arcs.tail[k]]
            model += gap + int(big[k]) * (1 - swap) >= int(arcs.minutes[k])
    model += pulp.lpSum(made) <= 1
    model.setObjective(model.objective / rules.whole_weights()[1] - 0.5 * pulp.lpSum(made))
    solver = pulp.HiGHS(msg=False, gapRel=0, mip_max_nodes=_MOST_NODES)
    solver.createAndConfigureSolver(model)
    solver.buildSolverModel(model)
    highs = model.solverModel
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return bool(highs.getModelStatus() != highspy.HighsModelStatus.kInfeasible)
    values = highs.getSolution().col_value
    return any(values[swap.index] > 0.5 for swap in made)
