"""Exact draws of feasible schedules: the control against which other samplers are judged."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from functools import cached_property, reduce
from numbers import Real
from typing import Any

import dimod
import numpy as np
import pandas as pd

from railsched.checks import expect, whole_number
from railsched.encoders.encodings import encode
from railsched.encoders.qubo import Qubo
from railsched.errors import InputError
from railsched.model.arrays import Floats, Ints
from railsched.model.constraints import Arcs, Constraints
from railsched.model.problem import Problem
from railsched.model.zone import crossings
from railsched.samplers.base import Sampler
from railsched.samplers.boltzmann.elimination import Buckets, Factor, Scope
from railsched.search.windows import windowed

MAX_DRAWN = 200_000_000

# Beyond this cost of a minute, every weight but those of the best schedules is 0 in floating point.
_FROZEN = 1e4


class BoltzmannSampler(Sampler):
    """Count a problem's feasible schedules, and draw them exactly at any temperature.

    A schedule that keeps every rule, the order rule included, is drawn with a probability
    proportional to ``exp(-beta * objective)``; no other is ever drawn. At ``beta=0``, infinite
    temperature, all are equally likely, and at ``beta=math.inf`` all optimal ones are. A negative
    `beta` favours delay.

    The work grows as ``(dmax + 1) ** (treewidth + 1)``. A problem whose tables would have more
    than 30 million entries, as a busy whole line's do, is refused when the sampler is made.

    Parameters
    ----------
    problem
        The problem whose schedules are drawn. Without a ``dmax``, they lie in its QUBO's window.
    """

    def __init__(self, problem: Problem) -> None:
        expect(problem, Problem, "BoltzmannSampler needs a Problem")
        self.problem = problem = windowed(problem)
        self._minutes = problem.width + 1
        self._rules = problem.constraints
        self._clauses = list(_clauses(self._rules))
        scopes = [_scope(self._rules, sides) for sides in self._clauses]
        if problem.zone is not None:
            scopes += map(tuple, np.column_stack(problem.zone_ends).tolist())
        self._buckets = Buckets(len(self._rules), self._minutes, scopes)

    @property
    def properties(self) -> dict[str, Any]:
        """The ``treewidth`` reached by the order of elimination; the least may be lower."""
        return {"treewidth": max(map(len, self._buckets.cliques.values())) - 1}

    def count(self) -> int:
        """Return the exact number of feasible schedules."""
        return self._buckets.count(self._allowed)

    def mean_objective(self, beta: float = 0) -> float:
        """Return the exact mean objective at the inverse temperature `beta`."""
        each = self._buckets.marginals(self._laws(beta), [(e,) for e in range(len(self._rules))])
        return float((np.array(each) * self._delay).sum() / self.problem.dmax)

    def passing_shares(self, beta: float = 0) -> pd.DataFrame:
        """Return the exact law of passing times, pooled over the trains of each direction.

        The columns are ``from``, ``to``, ``minutes`` and ``share``.
        """
        runs = crossings(self.problem)
        scopes = list(zip(runs["entry"].tolist(), runs["exit"].tolist(), strict=True))
        laws = self._buckets.marginals(self._laws(beta), scopes)
        rows = []
        for start, end, scope, law in zip(runs["from"], runs["to"], scopes, laws, strict=True):
            entry, leave = self._grid(*scope)[1]
            minutes = leave - entry - self.problem.dwell
            rows += [(start, end, m, law[minutes == m].sum()) for m in np.unique(minutes[law > 0])]
        table = pd.DataFrame(rows, columns=["from", "to", "minutes", "share"])
        table["share"] /= table.groupby(["from", "to"])["share"].transform("sum")
        return table.groupby(["from", "to", "minutes"], as_index=False)[["share"]].sum()

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel | None = None,
        *,
        num_reads: int = 1000,
        beta: float = 0,
        seed: int | None = None,
        **unknown: Any,
    ) -> dimod.SampleSet:
        """Draw independent feasible schedules.

        Parameters
        ----------
        bqm
            The problem's QUBO in either encoding, by default the one-hot one. It gives the samples
            their variables and energies, but has no say in what is drawn. Order and product bits
            get the values that suit each schedule.
        num_reads
            The number of schedules.
        beta
            The inverse temperature, per unit of the objective.
        seed
            Makes the draws repeatable.
        **unknown
            Ignored with a warning, as dimod asks.
        """
        self.remove_unknown_kwargs(**unknown)
        bqm = encode(self.problem).bqm if bqm is None else bqm
        qubo = self._qubo_of(bqm)
        most = MAX_DRAWN // (len(self._rules) * self._minutes)
        reads = whole_number(num_reads, "num_reads", 1, most)
        rng = np.random.default_rng(None if seed is None else whole_number(seed, "the seed"))
        held = self._buckets.draw(self._laws(beta), reads, rng)
        bits = qubo.spell(self._rules.earliest + held)
        values = bits if bqm.vartype is dimod.BINARY else 2 * bits - 1
        return dimod.SampleSet.from_samples_bqm((values, qubo.labels), bqm, sort_labels=False)

    def _qubo_of(self, bqm: dimod.BinaryQuadraticModel) -> Qubo:
        """Return the encoding of the problem that has this model's variables."""
        given = set(getattr(bqm, "variables", ()))
        for order, encoding in itertools.product((False, True), ("one-hot", "domain-wall")):
            if set((qubo := encode(self.problem, 1, 1, encoding, order=order)).labels) == given:
                return qubo
        raise InputError("the model is not a QUBO of the problem that this sampler was made for")

    @cached_property
    def _delay(self) -> Floats:
        """Per event and minute held: the weighted delay."""
        rules = self._rules
        late = (rules.earliest - rules.planned)[:, None] + np.arange(self._minutes)
        return np.asarray(np.maximum(late, 0) * rules.weight[:, None])

    def _grid(self, *events: int) -> tuple[Scope, list[Ints]]:
        """Return the scope of these events, and each one's times laid along its own axis."""
        scope = tuple(sorted(set(map(int, events))))
        held = np.indices((self._minutes,) * len(scope), sparse=True)
        return scope, [self._rules.earliest[e] + held[scope.index(e)] for e in events]

    @cached_property
    def _allowed(self) -> list[Factor]:
        return list(self._rule_tables())

    def _rule_tables(self) -> Iterator[Factor]:
        rules, arcs, minutes = self._rules, self._rules.arcs, self._minutes
        for event in np.flatnonzero(rules.latest < rules.earliest + self.problem.width).tolist():
            yield (event,), rules.earliest[event] + np.arange(minutes) <= rules.latest[event]
        for sides in self._clauses:
            scope = _scope(rules, sides)
            t = dict(zip(scope, self._grid(*scope)[1], strict=True))
            allowed = np.zeros((minutes,) * len(scope), bool)
            for side in sides:
                holds = (t[arcs.head[k]] - t[arcs.tail[k]] >= arcs.minutes[k] for k in side)
                allowed |= reduce(np.logical_and, holds, np.True_)
            yield scope, allowed

    def _laws(self, beta: float) -> dict[int, Floats]:
        if not isinstance(beta, Real) or math.isnan(beta):
            raise InputError(f"beta must be a number, not {beta!r}")
        per_minute = np.clip(float(beta) / self.problem.dmax, -_FROZEN, _FROZEN)
        logs = [(scope, np.where(kept, 0.0, -np.inf)) for scope, kept in self._allowed]
        logs += [((e,), -per_minute * (row - row[0])) for e, row in enumerate(self._delay)]
        laws = self._buckets.conditionals(logs)
        if laws is None:
            raise InputError("the problem has no feasible schedule to draw; choose a larger dmax")
        return laws


def _clauses(rules: Constraints) -> Iterator[list[Ints]]:
    """Yield the rules in small parts: lists of sets of arcs, of which one set must hold."""
    arcs, mirrors = rules.arcs, rules.mirrors
    doubtful = rules.earliest[arcs.head] - rules.latest[arcs.tail] < arcs.minutes
    for k in np.flatnonzero(doubtful & ~arcs.optional).tolist():
        yield [np.array([k])]
    # Trains keep one order along a stretch if they do from each comparison to the next.
    choice = arcs.choice[mirrors[:, 0]]
    for k in range(len(choice)):
        tied = k + 1 < len(choice) and choice[k + 1] == choice[k]
        if tied or not k or choice[k - 1] != choice[k]:
            yield list(mirrors[k : k + 1 + tied].T)
    for other in np.setdiff1d(np.arange(rules.choices), choice):
        yield [np.flatnonzero(arcs.option == Arcs.option_of(other, side)) for side in (0, 1)]


def _scope(rules: Constraints, sides: list[Ints]) -> Scope:
    arcs = rules.arcs[np.concatenate(sides)]
    return tuple(np.union1d(arcs.tail, arcs.head).tolist())
