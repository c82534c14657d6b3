"""What every QUBO encoding shares: named terms, their sum, and the way back to schedules."""

from __future__ import annotations

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Mapping
from functools import cached_property
from typing import Any, ClassVar, Self

import dimod
import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.sparse import coo_array

from railsched.checks import expect, positive_number
from railsched.encoders.conditions import FAR, Bands, Conditions
from railsched.encoders.decoding import event_labels, in_order, times_of, verdicts, with_vectors
from railsched.encoders.products import Bits as Bits
from railsched.encoders.products import Cubic, Products, multiply_out
from railsched.errors import InputError, listing
from railsched.model.arrays import Bools, Floats, Ints, ranges
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule

MAX_VARIABLES = 2_000_000
MAX_COUPLERS = 50_000_000

PairPenalty = float | Mapping[str, float]

_COLUMNS = ("energy", "objective", "total_delay", "feasible", "relaxed", "no_penalty", "broken")


class Qubo(ABC):
    """A problem as a quadratic function of bits. Make one with `encode`.

    Attributes
    ----------
    problem
        The problem that it encodes, with the window that the bits have room for.
    p_sum, p_pair, p_rule
        The penalties for bits that spell no time and for times that break a rule, and the rules
        that have a penalty of their own.
    order, order_left_out
        Whether the order rule is held, and whether a state without penalty may break it.
    labels
        The variables, in the order that `bqm` has them: event by event, then the order bits
        ``("order", k)`` and the product bits ``("product", k)``. A past event has none.
    event, starts
        Each variable's event, or -1; and each event's first variable, with a closing entry.
    cubic
        The terms of three bits, and the extra bits that they take.
    unit_terms, weights
        The `terms` at penalties of 1, over the variables 0, 1, 2, ...; and their penalties.
    own_terms
        The terms from `with_term`, by name.
    """

    #: The encoding's name, which is also the name of its own penalty term.
    encoding: ClassVar[str]
    #: The least hold that has a bit.
    _first_hold: ClassVar[int]

    def __init__(
        self, problem: Problem, p_sum: float, p_pair: PairPenalty, order: bool = False
    ) -> None:
        if not isinstance(order, bool | np.bool_):
            raise InputError(f"order must be True or False, not {order!r}")
        self.problem, self.order = problem, bool(order)
        rules = problem.constraints
        self._slack = slack = rules.latest - rules.earliest
        check_size(int((slack + 1).sum()), MAX_VARIABLES, "variables")
        event, self._hold = ranges(0 * slack + self._first_hold, slack + (slack > 0))
        self.starts = np.searchsorted(event, np.arange(len(slack) + 1))
        conditions = Conditions(rules, self.order)
        self.order_left_out = conditions.order_left_out
        bands, gated = conditions.bands, conditions.gated
        gaps = Bands(gated.tail, gated.head, 0 * gated.lead - FAR, gated.lead, gated.rule)
        check_size(self._couplers(Bands(*np.hstack([bands, gaps]))), MAX_COUPLERS, "couplers")
        k, a, b = self._missed(gated.tail, gated.head, gated.lead)
        self.cubic = Cubic(len(event), gated.bit[k], gated.side[k], a, b, gated.rule[k])
        self.event = np.append(event, np.full(len(self.cubic.labels), -1))
        places, minutes = event_labels(problem), rules.earliest[event] + self._hold
        bits = zip(event.tolist(), minutes.tolist(), strict=True)
        self.labels = [self._label(places[e], minute) for e, minute in bits] + self.cubic.labels
        self.unit_terms = self._terms(conditions)
        self.rules = list(self.unit_terms)[2:]
        self.own_terms: dict[str, dimod.BinaryQuadraticModel] = {}
        # Where penalties were left to the defaults: what makes those safe again for a new term.
        self.secure: Callable[[Qubo], Qubo] | None = None
        self._set_penalties(p_sum, p_pair, 2)

    @abstractmethod
    def _label(self, place: tuple[str, str], minute: int) -> Hashable:
        """Name a bit."""

    @abstractmethod
    def _objective(self, delay: Ints, weight: Floats) -> tuple[Floats, float]:
        """Return the cost of each event's bits, and a constant, given the primary delays."""

    @abstractmethod
    def _own_term(self, size: int) -> dimod.BinaryQuadraticModel:
        """Return the term that is zero if every event's bits spell a time, and else 1 or more."""

    @abstractmethod
    def _couplers(self, bands: Bands) -> int:
        """Count the couplers of the own term and these bands, before any is built."""

    @abstractmethod
    def _forbid(self, bands: Bands) -> list[Products]:
        """Return a sum that is never negative, and on times zero just outside the bands."""

    @abstractmethod
    def _missed(self, tail: Ints, head: Ints, lead: Ints) -> tuple[Ints, Ints, Ints]:
        """Return products that are all zero if a gap is kept: its position, and two literals."""

    @abstractmethod
    def _read(self, by_event: Bits) -> tuple[NDArray[np.int16], Bools]:
        """Turn bits (events by minutes by shots) into holds and validity (events by shots)."""

    @abstractmethod
    def _write(self, held: Ints, minute: Ints) -> Bools:
        """Return each bit, given its event's hold and the hold that it stands for."""

    def _terms(self, conditions: Conditions) -> dict[str, dimod.BinaryQuadraticModel]:
        rules, size, dmax = self.problem.constraints, len(self.labels), self.problem.dmax
        linear, offset = self._objective(rules.earliest - rules.planned, rules.weight)
        objective = dimod.BinaryQuadraticModel.from_numpy_vectors(
            np.pad(linear / dmax, (0, size - len(linear))), ([], [], []), offset / dmax, "BINARY"
        )
        terms = {"objective": objective, self.encoding: self._own_term(size)}
        names, bands = conditions.names, conditions.bands
        used = {names[k] for k in np.unique(rules.rule)} | ({"order"} if self.order else set())
        for name in dict.fromkeys(["running", "headway", "turnaround", *sorted(used)]):
            mine = [k for k, other in enumerate(names) if other == name]
            parts = self._forbid(bands.where(np.isin(bands.rule, mine)))
            parts += [part for k in mine for part in self.cubic.reduced(k)]
            # Each pair stands in both triangles of Q, so a broken rule counts twice (Eq. 13).
            term = multiply_out(size, parts)
            term.scale(2)
            terms[f"{name} rule" if name in terms else name] = term
        return terms

    def _set_penalties(self, p_sum: float, p_pair: PairPenalty, rest: float) -> None:
        own, rest = (p_pair, rest) if isinstance(p_pair, Mapping) else ({}, p_pair)
        known = {*self.rules, *self.problem.constraints.names}
        if unknown := [rule for rule in own if rule not in known]:
            raise InputError(f"this QUBO has no rule {unknown[0]!r}; it has {listing(self.rules)}")
        self.p_sum = positive_number(p_sum, "p_sum", or_zero=True)
        self.p_pair = positive_number(rest, "p_pair", or_zero=True)
        self.p_rule = {
            rule: positive_number(p, f"p_pair for {rule}", or_zero=True) for rule, p in own.items()
        }
        by_rule = [self.p_rule.get(rule, self.p_pair) for rule in self.rules]
        self.weights = np.array([1, self.p_sum, *by_rule])

    def with_penalties(self, p_sum: float, p_pair: PairPenalty, *, rest: float = 2) -> Self:
        """Return this QUBO with other penalties, and `rest` for rules that `p_pair` leaves out."""
        self.require_unedited("changing the penalties")
        other = copy.copy(self)
        vars(other).pop("bqm", None)
        other._set_penalties(p_sum, p_pair, rest)
        other.secure = None
        return other

    def with_term(self, name: str, bqm: dimod.BinaryQuadraticModel) -> Qubo:
        """Return this QUBO with a term of your own, on some of its `labels`, added to the energy.

        The term is a wish and no rule: it changes which plan is lowest, but not which are feasible.
        Penalties that were left to the defaults are raised if the term makes them unsafe.
        """
        self.require_unedited("a further term")
        expect(bqm, dimod.BinaryQuadraticModel, "a term is a dimod BinaryQuadraticModel")
        if name in (*self.unit_terms, *self.own_terms, "edit"):
            raise InputError(f"this QUBO has a term {name!r} already")
        if unknown := set(bqm.variables).difference(self.labels):
            raise InputError(f"this QUBO has no variable {listing(sorted(unknown, key=repr), 3)}")
        if not np.isfinite([*bqm.linear.values(), *bqm.quadratic.values(), bqm.offset]).all():
            raise InputError(f"the term {name!r} has a bias that is not a finite number")
        other = copy.copy(self)
        vars(other).pop("bqm", None)
        other.own_terms = self.own_terms | {name: bqm.change_vartype("BINARY", inplace=False)}
        return other if self.secure is None else self.secure(other)

    @property
    def wishes(self) -> dimod.BinaryQuadraticModel:
        """The sum of the `own_terms`, over the variables 0, 1, 2, ..."""
        total = self._labelled(list(self.own_terms))
        return _with_labels(total, self.labels, list(range(len(self.labels))))

    def _labelled(self, kinds: list[str] | None = None) -> dimod.BinaryQuadraticModel:
        total = dimod.BinaryQuadraticModel(len(self.labels), "BINARY")
        for (kind, term), weight in zip(self.unit_terms.items(), self.weights, strict=True):
            if kinds is None or kind in kinds:
                total.update(term * float(weight))
        total = _with_labels(total, range(len(self.labels)), self.labels)
        for kind, term in self.own_terms.items():
            if kinds is None or kind in kinds:
                total.update(term)
        return total

    @cached_property
    def bqm(self) -> dimod.BinaryQuadraticModel:
        """The dimod model. Its offset makes a feasible state's energy equal its objective.

        Its biases may be edited. All energies, `ground_state`, files and sweeps then follow.
        """
        return self._labelled()

    @property
    def edited(self) -> bool:
        """Whether `bqm` has been changed since it was made."""
        if "bqm" not in vars(self):
            return False
        if self.bqm.vartype is not dimod.BINARY or list(self.bqm.variables) != self.labels:
            return True
        linear, (_, _, biases), offset = self.edit().to_numpy_vectors(self.labels)
        return bool(offset or linear.any() or biases.any())

    def require_unedited(self, what: str) -> None:
        """Refuse something that could not follow an edit of `bqm`."""
        if self.edited:
            raise InputError(f"{what} would ignore the edit of qubo.bqm; encode the problem again")

    def _current(self) -> dimod.BinaryQuadraticModel:
        """Return `bqm` as it now stands, over bits and in the order of `labels`."""
        bqm, labels = self.bqm, self.labels
        if bqm.vartype is not dimod.BINARY:
            bqm = bqm.change_vartype("BINARY", inplace=False)
        if list(bqm.variables) == labels:
            return bqm
        numbered = set(bqm.variables) == set(range(len(labels)))
        if not numbered and set(bqm.variables) != set(labels):
            raise InputError(
                "qubo.bqm has gained, lost or renamed variables, so its states spell no times; "
                "make such changes to qubo.bqm.copy()"
            )
        return _with_labels(bqm, range(len(labels)) if numbered else labels, labels)

    def edit(self) -> dimod.BinaryQuadraticModel:
        """Return what has been added to `bqm` since it was made."""
        return self._current() - self._labelled()

    @property
    def terms(self) -> dict[str, dimod.BinaryQuadraticModel]:
        """The parts of `bqm`: the objective, the encoding's own, one per rule, and yours."""
        terms = {kind: self._labelled([kind]) for kind in (*self.unit_terms, *self.own_terms)}
        return terms | {"edit": self.edit()} if self.edited else terms

    @property
    def ising(self) -> dimod.BinaryQuadraticModel:
        """A copy of `bqm` as a function of spins ``s = 2x - 1`` (Eq. 18)."""
        return self.bqm.change_vartype("SPIN", inplace=False)

    @property
    def polynomial(self) -> dimod.BinaryPolynomial:
        """The higher-order model of which `bqm` is the reduction: cubic, and no product bits.

        Its energies are those of `bqm` with the product bits right. `decode` reads its samples.
        """
        return self.cubic.restore(self._current())

    def matrix(self, kind: str | None = None) -> NDArray[np.float64]:
        """Return the symmetric Q of Eq. 11, whole or for one of the `terms`, less the offset."""
        if len(self.labels) > 5000:
            raise InputError(f"a dense matrix takes 5,000 variables, not {len(self.labels):,}")
        if (model := self._current() if kind is None else self.terms.get(kind)) is None:
            raise InputError(f"there is no term {kind!r}; the terms are {listing(self.terms)}")
        linear, (rows, columns, biases), _ = model.to_numpy_vectors(self.labels)
        matrix: NDArray[np.float64] = np.diag(linear)
        matrix[rows, columns] = matrix[columns, rows] = biases / 2
        return matrix

    def decode(self, samples: Any) -> pd.DataFrame:
        """Judge every sample against the railway's rules.

        Parameters
        ----------
        samples
            A dimod sample set, or anything that dimod reads as samples, in bits or spins and
            with its columns in any order. A bare array has its columns in the order of `labels`.

        Returns
        -------
        pandas.DataFrame
            A row per sample, in the order of the sample set's record: ``energy`` in this
            model; ``objective`` and ``total_delay`` (NaN if the bits spell no schedule);
            ``feasible`` (all rules kept); ``relaxed`` (all but running); ``no_penalty`` (all that
            this QUBO holds, with its extra bits right); ``broken`` (the rules by name, ``""`` if
            none); ``num_occurrences``; and the sample set's other vectors, such as chain breaks.
        """
        bits, rows = _distinct(self._bits(samples))
        times, valid = self._times(bits)
        found = verdicts(self.problem, times, np.asarray(valid.all(axis=0)), self.encoding)
        found["no_penalty"] = found["only_order" if self.order_left_out else "feasible"].copy()
        if self.cubic.labels or "order" in self.rules:
            penalties = dimod.quicksum(list(self.unit_terms.values())[1:])
            found["no_penalty"] = penalties.energies((bits, range(len(self.labels)))) == 0
        bqm = self._current()
        found["energy"] = bqm.energies((bits, bqm.variables))
        return with_vectors({name: found[name][rows] for name in _COLUMNS}, samples)

    def event_times(self, samples: Any) -> tuple[Ints, Bools]:
        """Return all events' times with a row per sample, and which rows spell a schedule."""
        times, valid = self._times(self._bits(samples))
        return times.T.astype(np.int64), np.asarray(valid.all(axis=0))

    def times(self, samples: Any) -> tuple[Ints, Bools]:
        """Return arrival times with a row per sample, and which rows spell a schedule at all."""
        times, valid = self.event_times(samples)
        return times[:, : len(self.problem.timetable)], valid

    def partial_times(self, state: Bits) -> Floats:
        """Return each event's minute in one state, or NaN where its bits spell none."""
        times, valid = self._times(state[None])
        return np.where(valid, times, np.nan)[:, 0]

    def schedule(self, samples: Any, row: int = 0) -> Schedule:
        """Return the schedule of one sample, or of the one in this `row` of `decode`'s table."""
        times, valid = self._times(self._bits(samples)[[row]])
        if not valid.all():
            raise InputError(f"the sample breaks the {self.encoding} rule, so it is no schedule")
        return Schedule(self.problem, times[:, 0])

    def state(self, schedule: Schedule) -> dict[Hashable, int]:
        """Return the bits that spell a schedule, with the order and product bits that suit it."""
        bits = self.spell(times_of(schedule, self.problem))
        return dict(zip(self.labels, bits.tolist(), strict=True))

    def spell(self, times: Ints) -> Bits:
        """Return the bits of `state` for the times of all the events, or for each row of such."""
        held: Any = times - self.problem.constraints.earliest
        if held.min() < 0 or (held > self._slack).any():
            raise InputError("the schedule leaves its windows, so no bits spell it")
        held = held.astype(np.int16)[..., self.event[: self.starts[-1]]]
        bits = self._write(held, self._hold).astype(np.int8)
        return np.apply_along_axis(self.cubic.complete, -1, bits) if self.cubic.labels else bits

    def rough_times(self, samples: Any) -> Floats:
        """Return the mean of the minutes that even broken bits name, events by shots."""
        count, events = self.starts[-1], len(self._slack)
        bits, where = self._bits(samples)[:, :count].T, (self.event[:count], np.arange(count))
        held, ones = (
            coo_array((each, where), shape=(events, count)).tocsr() @ bits
            for each in (self._hold.astype(np.float32), np.ones(count, np.float32))
        )
        held = held / np.maximum(ones, 1) if self._first_hold == 0 else ones
        return np.asarray(self.problem.constraints.earliest[:, None] + held)

    def _times(self, bits: Bits) -> tuple[Ints, Bools]:
        """Return times and their validity, events by shots."""
        rules, count = self.problem.constraints, self.starts[-1]
        shape = (len(rules), max(int(np.diff(self.starts).max()), 1), len(bits))
        if count == shape[0] * shape[1]:
            by_event = np.ascontiguousarray(bits[:, :count].T).reshape(shape)
        else:
            by_event = np.zeros(shape, np.int8)
            by_event[self.event[:count], self._hold - self._first_hold] = bits[:, :count].T
        held, valid = self._read(by_event)
        # Narrow integers make the checks on many shots several times faster.
        sizes = np.concatenate([rules.earliest, rules.latest, rules.planned, rules.arcs.minutes])
        kind = np.int16 if np.abs(sizes).max() < 2**13 else np.int64
        return np.add(held, rules.earliest.astype(kind)[:, None]), valid

    def _bits(self, samples: Any) -> Bits:
        """Return 0s and 1s with a row per sample and a column for each of the `labels`."""
        labels = self.labels
        if self.cubic.products:
            samples = dimod.as_samples(samples)
            shorter = labels[: -self.cubic.products]
            labels = shorter if set(samples[1]) == set(shorter) else labels
        array = in_order(samples, labels)
        fractions = array.dtype.kind == "f" and (array % 1).any()
        if array.min(initial=0) < -1 or array.max(initial=0) > 1 or fractions:
            raise InputError("samples must be bits (0, 1) or spins (-1, 1)")
        bits: Bits = (array > 0).view(np.int8)
        return bits if labels is self.labels else self.cubic.with_products(bits)

    def __repr__(self) -> str:
        own = "".join(f", {rule} {p:g}" for rule, p in self.p_rule.items())
        text = (
            f"{self.encoding} QUBO: {self.bqm.num_variables:,} variables, "
            f"{self.bqm.num_interactions:,} couplers; p_sum {self.p_sum:g}, p_pair {self.p_pair:g}"
        )
        own += "".join(f"; with the term {name}" for name in self.own_terms)
        own += "; with the order rule" * self.order + "; edited" * self.edited
        return text + own + "; the order rule is left to decode" * self.order_left_out


def _with_labels(
    model: dimod.BinaryQuadraticModel, variables: Iterable[Hashable], labels: list[Hashable]
) -> dimod.BinaryQuadraticModel:
    """Return a model over bits, with its `variables` put in that order and given the `labels`."""
    vectors = model.to_numpy_vectors(variables)
    return dimod.BinaryQuadraticModel.from_numpy_vectors(*vectors, "BINARY", variable_order=labels)


def _distinct(bits: Bits) -> tuple[Bits, Ints | slice]:
    """Return the rows worth judging, and where each shot is among them.

    Many shots of a small problem repeat a few states, which a table of all states finds unsorted.
    """
    shots, width = bits.shape
    if width > 20 or shots < 1000:
        return bits, slice(None)
    state = (bits @ 2 ** np.arange(width, dtype=np.float32)).astype(np.int64)
    row = np.empty(2**width, np.int64)
    row[state] = np.arange(shots)
    kept = np.flatnonzero(row[state] == np.arange(shots))
    row[state[kept]] = np.arange(len(kept))
    return bits[kept], row[state]


def check_size(count: int, limit: int, what: str) -> None:
    """Refuse a QUBO that would have more than `limit` variables or couplers."""
    if count > limit:
        raise InputError(
            f"the QUBO would have up to {count:,} {what} and the limit is {limit:,}; "
            "choose fewer trains, fewer stations or a smaller dmax"
        )
