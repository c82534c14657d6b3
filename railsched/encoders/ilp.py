"""The paper's integer linear program (Eqs. 1-9), in PuLP: the one big-M model."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pulp

from railsched.model.constraints import ALWAYS, Constraints


@dataclass(frozen=True)
class Ilp:
    """A PuLP model that minimises the weighted delay. Its last rows are those of the arcs.

    It has a time per event, an order per choice (1 for the planned one), and a lateness for each
    event that may be early, since being early does not make up for being late.
    """

    model: pulp.LpProblem
    times: list[pulp.LpVariable]
    orders: list[pulp.LpVariable]
    late: dict[int, pulp.LpVariable]


def build_ilp(rules: Constraints) -> Ilp:
    """Write the rules as the textbook model: integer times, and big-M rows for who goes first.

    Variables are named by number, because PuLP rewrites characters in names.
    """
    model = pulp.LpProblem("reschedule", pulp.LpMinimize)
    low, high = rules.earliest.tolist(), rules.latest.tolist()
    t = [model.add_variable(f"t{i}", low[i], high[i], pulp.LpInteger) for i in range(len(rules))]
    early = (rules.weight > 0) & (rules.earliest < rules.planned)
    plain, late = np.where(early, 0, rules.weight), {}
    costs = list(zip(t, plain.tolist(), strict=True))
    for i, due in zip(np.flatnonzero(early).tolist(), rules.planned[early].tolist(), strict=True):
        late[i] = model.add_variable(f"late{i}", 0, max(high[i] - due, 0), pulp.LpInteger)
        model += late[i] >= t[i] - due
        costs.append((late[i], float(rules.weight[i])))
    model += pulp.LpAffineExpression(costs, -float(plain @ rules.planned))
    y = [model.add_variable(f"y{d}", cat=pulp.LpBinary) for d in range(rules.choices)]
    arcs = rules.arcs
    rows = np.column_stack([arcs.tail, arcs.head, arcs.minutes, arcs.choice, arcs.side])
    for a, b, least, d, side in rows.tolist():
        terms, big = [(t[b], 1), (t[a], -1)] if a != b else [(t[a], 0)], least + high[a] - low[b]
        if d != ALWAYS and big > 0:
            terms.append((y[d], big if side else -big))
            least -= 0 if side else big
        model += pulp.LpConstraint(pulp.LpAffineExpression(terms), pulp.LpConstraintGE, rhs=least)
    return Ilp(model, t, y, late)
