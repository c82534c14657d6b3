"""A problem as a dimod constrained model, in which rules are constraints and need no penalty."""

from __future__ import annotations

from collections.abc import Hashable
from typing import Any

import dimod
import numpy as np
import pandas as pd

from railsched.checks import expect
from railsched.encoders.decoding import event_labels, in_order, times_of, verdicts, with_vectors
from railsched.encoders.ilp import build_ilp
from railsched.errors import InputError
from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import Arcs
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.search.windows import roomy


def encode_constrained(problem: Problem) -> ConstrainedModel:
    """Write a problem, with all its rules, as a `dimod.ConstrainedQuadraticModel`."""
    expect(problem, Problem, "encode_constrained needs a Problem")
    return ConstrainedModel(roomy(problem))


class ConstrainedModel:
    """A problem as integer times under linear constraints. Make one with `encode_constrained`.

    Attributes
    ----------
    problem
        The problem that it encodes. With no ``dmax``, its window has room for the best plan.
    cqm
        The dimod model, whose objective is the problem's. Its constraints are labelled
        ``(rule, number)``. Besides the times it has a bit ``("order", k, "bit")`` for each choice,
        and an integer ``(station, train, "late")`` for each event that may be early.
    labels
        The integer variables ``(station, train)`` that hold the events' minutes.
    """

    def __init__(self, problem: Problem) -> None:
        self.problem, rules = problem, problem.constraints
        places, ilp = event_labels(problem), build_ilp(rules)
        self.labels: list[Hashable] = list(places)
        self._orders = [("order", k, "bit") for k in range(rules.choices)]
        self._late = {e: (*places[e], "late") for e in ilp.late}
        self.cqm = cqm = dimod.ConstrainedQuadraticModel()
        variables = [*ilp.times, *ilp.orders, *ilp.late.values()]
        label = dict(zip(variables, [*places, *self._orders, *self._late.values()], strict=True))
        for v, name in label.items():
            kind = "BINARY" if v.name.startswith("y") else "INTEGER"
            cqm.add_variable(kind, name, lower_bound=v.lowBound, upper_bound=v.upBound)
        cost = ilp.model.objective / problem.dmax
        cqm.set_objective([*((label[v], rate) for v, rate in cost.items()), (cost.constant,)])
        names = [*self._late.values(), *((rules.names[r], k) for k, r in enumerate(rules.rule))]
        for name, row in zip(names, ilp.model.constraints(), strict=True):
            terms = [(label[v], factor) for v, factor in row.items()]
            cqm.add_constraint_from_iterable(terms, ">=", -row.constant, label=name)

    def decode(self, samples: Any) -> pd.DataFrame:
        """Judge the times of every sample against the railway's rules.

        The table is that of `Qubo.decode`, less ``no_penalty``. A sample with a time that is
        no whole minute of its window breaks ``"window"``, and has no objective.
        """
        columns = verdicts(self.problem, *self._times(samples), "window")
        del columns["only_order"]
        return with_vectors(columns, samples)

    def schedule(self, samples: Any, row: int = 0) -> Schedule:
        """Return the schedule of one sample, or of the one in this `row` of `decode`'s table."""
        times, valid = self._times(samples)
        if not valid[row]:
            raise InputError("the sample has a time that is no whole minute of its window")
        return Schedule(self.problem, times[:, row])

    def state(self, schedule: Schedule) -> dict[Hashable, int]:
        """Return the value of every variable for a schedule."""
        rules, t = self.problem.constraints, times_of(schedule, self.problem)
        values = [*t.tolist(), *Arcs.sides(rules.kept(t))[0].astype(int).tolist()]
        late = {label: max(int(t[e] - rules.planned[e]), 0) for e, label in self._late.items()}
        return dict(zip([*self.labels, *self._orders], values, strict=True)) | late

    def _times(self, samples: Any) -> tuple[Ints, Bools]:
        rules, given = self.problem.constraints, in_order(samples, self.labels)
        times = np.nan_to_num(given.astype(float)).clip(rules.earliest, rules.latest).round()
        return times.T.astype(np.int64), np.asarray((np.abs(given - times) < 1e-6).all(axis=1))

    def __repr__(self) -> str:
        sizes = f"{len(self.cqm.variables):,} variables, {len(self.cqm.constraints):,} constraints"
        return f"constrained model: {sizes}"
