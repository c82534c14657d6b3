"""From a problem to a QUBO: the encodings by name, and what holds where nothing is named."""

from __future__ import annotations

import warnings
from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from railsched.checks import expect
from railsched.encoders.domain_wall import DomainWallQubo
from railsched.encoders.ground import GroundProgram, OutOfReachError, deadline_after
from railsched.encoders.one_hot import OneHotQubo
from railsched.encoders.overtaking import needs_order
from railsched.encoders.penalties import least_safe, most_saved, raise_until_safe
from railsched.encoders.qubo import PairPenalty, Qubo
from railsched.errors import InputError, listing
from railsched.model.problem import Problem
from railsched.search.windows import windowed

ENCODINGS: dict[str, type[Qubo]] = {"one-hot": OneHotQubo, "domain-wall": DomainWallQubo}
#: The paper's ``p_sum`` and ``p_pair``, from which the default penalties start.
USUAL = (4.0, 2.0)


class PenaltyFor(float):
    """A penalty that remembers the encoding for which it is safe, even when passed by ``**``."""

    encoding: str


class SafePenalties(dict[str, Any]):
    """Keywords for `encode`: ``p_sum``, ``p_pair``, and ``order`` if it was found to be needed.

    Attributes
    ----------
    proven
        True if they come from exact ground states, so that a fifth less of both is unsafe
        wherever a penalty is needed. False if they are a bound: safe, but perhaps far too large.
    """

    def __init__(self, p_sum: float, p_pair: float, proven: bool, encoding: str) -> None:
        for name, value in (("p_sum", p_sum), ("p_pair", p_pair)):
            self[name] = penalty = PenaltyFor(value)
            penalty.encoding = encoding
        self.proven = proven

    def __repr__(self) -> str:
        basis = "proven by exact ground states" if self.proven else "a bound, safe by argument"
        order = ", with the order rule" * ("order" in self)
        return f"p_sum {self['p_sum']:g}, p_pair {self['p_pair']:g}{order} ({basis})"


def encode(
    problem: Problem,
    p_sum: float | None = None,
    p_pair: PairPenalty | None = None,
    encoding: str = "one-hot",
    *,
    order: bool | None = None,
) -> Qubo:
    """Write a problem as a QUBO. By default, every ground state is a best plan.

    A penalty that is not given starts from the paper's, 4 or 2, and is raised if that is not safe.
    With both given as numbers, nothing is checked and the QUBO is the paper's.

    Parameters
    ----------
    problem
        The problem to encode. Without a ``dmax``, its events get a window of 15 minutes, or the
        least that has room for a plan.
    p_sum
        The penalty for an event whose bits spell no single time (Eq. 15).
    p_pair
        Half the penalty for two times that break a rule: Eq. 13 counts each pair twice.
        The domain-wall encoding charges it for each minute by which the rule is missed.
        A mapping such as ``{"headway": 5}`` gives some rules their own.
    encoding
        ``"one-hot"``, as in the paper, or ``"domain-wall"``, which needs fewer qubits.
    order
        Whether to hold the order rule, which forbids overtaking between stations and takes extra
        bits. By default it is held where a ground state might break it, unless both penalties are
        given as numbers. `Qubo.decode` always checks it.
    """
    if meant := {p.encoding for p in (p_sum, p_pair) if isinstance(p, PenaltyFor)} - {encoding}:
        warnings.warn(
            f"these penalties were found for another encoding and may be unsafe in this {encoding} "
            f"QUBO; pass encoding={meant.pop()!r} too",
            stacklevel=2,
        )
    return encode_from(USUAL, problem, p_sum, p_pair, encoding, order)


def encode_from(
    usual: tuple[float, float],
    problem: Problem,
    p_sum: float | None,
    p_pair: PairPenalty | None,
    encoding: str,
    order: bool | None,
) -> Qubo:
    """Do as `encode`, with the penalties that are not given starting from `usual`."""
    own = p_pair if isinstance(p_pair, Mapping) else {}
    loose = p_pair is None or p_pair is own
    qubo = _at_unit_penalties(problem, encoding, "order" in own if order is None else order)
    start = (usual[0] if p_sum is None else p_sum, own if p_pair is None else p_pair)
    if p_sum is not None and not loose:
        return qubo.with_penalties(*start)
    saved = most_saved(qubo.problem.constraints)
    if order is None:
        qubo = _with_order_if_needed(qubo, saved)
    qubo = qubo.with_penalties(*start, rest=usual[1])
    return _secured(p_sum is None, loose, order is None, saved, qubo)


def _secured(sum_free: bool, pair_free: bool, order_free: bool, saved: float, qubo: Qubo) -> Qubo:
    """Raise the penalties that are free until they are safe, and do so again for a new term."""
    own = qubo.p_rule
    free = np.array([False, sum_free, *(pair_free and rule not in own for rule in qubo.rules)])
    weights = raise_until_safe(qubo, free, saved)[0]
    rest = max(weights[2:][free[2:]], default=qubo.p_pair)
    qubo = qubo.with_penalties(weights[1], own, rest=rest)
    if order_free and qubo.own_terms and qubo.order_left_out and _overtakes(qubo):
        ordered = type(qubo)(qubo.problem, 1, 1, order=True).with_penalties(
            qubo.p_sum, own, rest=rest
        )
        ordered.own_terms = qubo.own_terms
        return _secured(sum_free, pair_free, False, saved, ordered)
    qubo.secure = partial(_secured, sum_free, pair_free, order_free, saved)
    return qubo


def _overtakes(qubo: Qubo) -> bool:
    """Tell whether a ground state breaks the order rule, or may for all that is quickly known."""
    try:
        return "order" in GroundProgram(qubo, quick=True).lowest(qubo.weights).broken
    except OutOfReachError:
        return True


def safe_penalties(
    problem: Problem | Qubo,
    encoding: str = "one-hot",
    *,
    order: bool | None = None,
    time_limit: float = 20,
) -> SafePenalties:
    """Return small penalties under which every ground state, ties included, has no penalty.

    Any larger ones are safe too. Use them as ``encode(problem, **safe)``, with the same
    `encoding` and `order` as here; another encoding gets a warning.

    Parameters
    ----------
    problem, encoding, order
        As in `encode`. If `order` is not given and a ground state might overtake, the result
        includes ``order=True``. A QUBO in the problem's place brings its own encoding, order and
        terms; give the result to its `Qubo.with_penalties`.
    time_limit
        Seconds after which to give up the proof and return a bound.

    Raises
    ------
    InputError
        If every state is proven to have a penalty, because no plan fits within ``dmax``.
    """
    deadline = deadline_after(time_limit)
    if isinstance(problem, Qubo):
        problem.require_unedited("safe penalties")
        saved = most_saved(problem.problem.constraints)
        return SafePenalties(*least_safe(problem, saved, deadline), problem.encoding)
    qubo = _at_unit_penalties(problem, encoding, False if order is None else order)
    saved = most_saved(qubo.problem.constraints)
    if order is None:
        qubo = _with_order_if_needed(qubo, saved)
    safe = SafePenalties(*least_safe(qubo, saved, deadline), encoding)
    if qubo.order and order is None:
        safe["order"] = True
    return safe


def _at_unit_penalties(problem: Problem, encoding: str, order: bool) -> Qubo:
    expect(problem, Problem, "a QUBO needs a Problem")
    if encoding not in ENCODINGS:
        raise InputError(f"there is no encoding {encoding!r}; choose from {listing(ENCODINGS)}")
    return ENCODINGS[encoding](windowed(problem), 1, 1, order)


def _with_order_if_needed(qubo: Qubo, saved: float) -> Qubo:
    if qubo.order_left_out and needs_order(qubo.problem.constraints, saved):
        return type(qubo)(qubo.problem, 1, 1, order=True)
    return qubo
