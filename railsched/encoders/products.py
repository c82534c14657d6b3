"""Sums of products of bits, and how products of three are reduced to products of two.

A *literal* is a variable's number, or ``~number`` for its negation, or `TRUE` or ``~TRUE``.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Hashable, Sequence
from itertools import product

import dimod
import numpy as np
from numpy.typing import NDArray

from railsched.model.arrays import Ints
from railsched.model.constraints import Arcs

TRUE = 2**31

Bits = NDArray[np.int8]
#: Two literals and a weight for each product.
Products = tuple[Ints, Ints, Ints]


def products(a: Ints, b: Ints | int, weight: Ints | int = 1) -> Products:
    """Return the products ``weight * a * b``."""
    return a, np.broadcast_to(b, len(a)), np.broadcast_to(weight, len(a))


def multiply_out(size: int, parts: Sequence[Products]) -> dimod.BinaryQuadraticModel:
    """Return the sum of products as a model over the variables 0, 1, 2, ..."""
    a, b, weight = map(np.concatenate, zip(*parts, strict=True))
    linear, offset = np.zeros(size + 1), 0.0
    # Large one-hot models have only products of two plain variables, and skip this.
    if len(a) and (min(a.min(), b.min()) < 0 or max(a.max(), b.max()) == TRUE or (a == b).any()):
        (a, a0, a1), (b, b0, b1) = _affine(a, size), _affine(b, size)
        offset = float((weight * a0 * b0).sum())
        linear += np.bincount(a, weight * a1 * (b0 + b1 * (a == b)), size + 1)
        linear += np.bincount(b, weight * b1 * a0, size + 1)
        weight = weight * a1 * b1 * (a != b)
        a, b, weight = a[weight != 0], b[weight != 0], weight[weight != 0]
    quadratic = (a, b, weight.astype(float))
    return dimod.BinaryQuadraticModel.from_numpy_vectors(linear[:size], quadratic, offset, "BINARY")


def _affine(literal: Ints, size: int) -> tuple[Ints, Bits, Bits]:
    """Write literals as ``constant + slope * variable``; return variable, constant and slope."""
    negated, variable = literal < 0, np.maximum(literal, ~literal)
    fixed = variable == TRUE
    slope: Bits = (1 - 2 * negated.astype(np.int8)) * ~fixed
    return np.minimum(variable, size), (negated != fixed).astype(np.int8), slope


def _values(literal: Ints, bits: Bits) -> Bits:
    """Return the value of each literal, for one state or for a row of bits per state."""
    variable, constant, slope = _affine(literal, bits.shape[-1])
    found: Bits = constant + slope * bits.take(variable, axis=-1, mode="clip")
    return found


def rosenberg(gate: Ints, a: Ints, w: Ints) -> list[Products]:
    """Return the penalty that is 0 where ``w = gate * a``, and at least 1 elsewhere."""
    return [products(gate, a), products(gate, w, -2), products(a, w, -2), products(w, TRUE, 3)]


class Cubic:
    """Products ``gate * a * b`` of an order bit and two literals, made quadratic.

    A new *product bit* w stands for ``gate * a``, which leaves ``w * b`` and the penalty
    `rosenberg`. Neither is ever negative, so a wrong w cannot pay for breaking anything else.

    Parameters
    ----------
    first
        The number of the first order bit. The product bits follow the order bits.
    bit, side
        For each product: its order bit, counted from 0, and the value at which it applies.
    a, b
        Its literals, of which one may be `TRUE`. That needs no product bit.
    rule
        The rule that it belongs to, which is the same for all products of one order bit.
    """

    def __init__(self, first: int, bit: Ints, side: Ints, a: Ints, b: Ints, rule: Ints) -> None:
        orders = int(bit.max(initial=-1)) + 1
        self._option, self._rule = Arcs.option_of(bit, side), rule
        self._gate = np.where(side, first + bit, ~(first + bit))
        self._a, self._b = np.where(a == TRUE, [b, a], [a, b])
        self._cubic = cubic = self._b != TRUE
        self._factors, seen, index = np.unique(
            [self._gate[cubic], self._a[cubic]], axis=1, return_index=True, return_inverse=True
        )
        self._bits, self._bit_rule = first + orders + np.arange(len(seen)), rule[cubic][seen]
        self._stand_in = self._bits[index]
        #: A column for each product bit: its gate, its other factor, and its own number.
        self.ties: Ints = np.vstack([self._factors, self._bits])
        self._orders, self.products = orders, len(seen)
        self.labels: list[Hashable] = [("order", k) for k in range(orders)]
        self.labels += [("product", k) for k in range(len(seen))]

    def reduced(self, rule: int) -> list[Products]:
        """Return one rule's products, each of two literals."""
        mine = self._rule == rule
        short, long = mine & ~self._cubic, mine[self._cubic]
        return [
            products(self._gate[short], self._a[short]),
            products(self._stand_in[long], self._b[mine & self._cubic]),
            *rosenberg(*self.ties[:, self._bit_rule == rule]),
        ]

    def complete(self, bits: Bits) -> Bits:
        """Append to the events' bits the better side of each choice, and the right products."""
        broken = _values(self._a, bits) * _values(self._b, bits)
        planned, reverse = np.bincount(self._option, broken, 2 * self._orders).reshape(-1, 2).T
        return self.with_products(np.append(bits, reverse < planned))

    def with_products(self, bits: Bits) -> Bits:
        """Append the right product bits to the events' bits and the order bits."""
        gate, a = (_values(factor, bits) for factor in self._factors)
        return np.concatenate([bits, gate * a], axis=-1)

    def restore(self, bqm: dimod.BinaryQuadraticModel) -> dimod.BinaryPolynomial:
        """Put each product bit's factors back in its place, upon which its penalty cancels."""
        labels = list(bqm.variables)
        meaning = {label: [(frozenset([label]), 1)] for label in labels}
        for w, factors in zip(self._bits.tolist(), self._factors.T.tolist(), strict=True):
            sums = [[([], 1), ([labels[~k]], -1)] if k < 0 else [([labels[k]], 1)] for k in factors]
            meaning[labels[w]] = [(frozenset(u + v), c * d) for (u, c), (v, d) in product(*sums)]
        terms: dict[frozenset[Hashable], float] = defaultdict(float, {frozenset(): bqm.offset})
        for label, bias in bqm.linear.items():
            for u, c in meaning[label]:
                terms[u] += bias * c
        for (one, two), bias in bqm.quadratic.items():
            for (u, c), (v, d) in product(meaning[one], meaning[two]):
                terms[u | v] += bias * c * d
        kept = {term: bias for term, bias in terms.items() if len(term) < 2 or abs(bias) > 1e-9}
        return dimod.BinaryPolynomial(kept, "BINARY")
