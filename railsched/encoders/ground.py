"""The ground state of a QUBO at any penalties, by integer programming and without a spectrum.

A state's energy is a plane over the penalties, so the lowest energy is the lower envelope of
those planes, and a few ground states map it exactly.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import dimod
import highspy
import numpy as np
from numpy.typing import ArrayLike

from railsched import clock
from railsched.checks import expect, positive_number
from railsched.encoders.products import multiply_out, rosenberg
from railsched.encoders.qubo import Bits, Qubo
from railsched.errors import InputError
from railsched.model.arrays import Floats, Ints

MAX_VARIABLES = 3000
TOLERANCE = 1e-6

_TOO_HARD = "the ground state would take too long to prove, so take a piece with rs.cut"

# Good states come at once and the work is in the proof, which these settings halve.
_OPTIONS = {
    "mip_rel_gap": 0.0,
    "mip_abs_gap": TOLERANCE / 10,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_heuristic_run_feasibility_jump": False,
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
}

# The most columns to relax, the most to branch on, and the most nodes. Limits on work, unlike one
# on time, give a resumed job the penalties that it began with.
_THOROUGH, _QUICK = (100_000, 20_000, 5000), (6000, 1500, 100)

# The sum of some columns, less the sum of some others, is at most a ceiling.
_Row = tuple[Sequence[int], Sequence[int], int]


class OutOfReachError(InputError):
    """The ground state cannot be proven within the limits on size, search or time."""


@dataclass(frozen=True, eq=False)
class Plane:
    """One state, whose energy is ``objective + p_sum * per_sum + p_pair * per_pair``.

    Attributes
    ----------
    state
        Its bits, in the order of the QUBO's labels.
    parts
        Its energy in each of the QUBO's terms, at penalties of 1.
    times
        The minute of each event, or NaN where the bits spell none.
    broken
        The names of what it breaks; none for a feasible plan.
    region
        From `envelope`: the corners ``(p_sum, p_pair)`` of the polygon in which it is lowest.
    """

    state: Bits
    parts: Floats
    times: Floats
    broken: tuple[str, ...]
    region: Floats | None = None

    @property
    def objective(self) -> float:
        """The energy without penalties."""
        return float(self.parts[0])

    @property
    def per_sum(self) -> float:
        """How many times it pays `p_sum`."""
        return float(self.parts[1])

    @property
    def per_pair(self) -> float:
        """How many times it pays `p_pair`."""
        return float(self.parts[2:].sum())

    @property
    def penalised(self) -> bool:
        """Whether it pays any penalty."""
        return bool(self.parts[1:].any())

    def energy(self, p_sum: ArrayLike, p_pair: ArrayLike) -> Floats:
        """Return its energy at these penalties, which may be arrays."""
        penalty = self.per_sum * np.asarray(p_sum) + self.per_pair * np.asarray(p_pair)
        return np.asarray(self.objective + penalty, float)


class GroundProgram:
    """A QUBO made linear once, to be solved at many penalties.

    A second bit set in a one-hot event never lowers any term, so the program allows one at most.
    Products between two events then exclude each other, and share a variable. Own terms and
    an edit count as objective, and short cuts that it could upset are then not taken.
    `least_sum` is the least ``p_sum`` at which it will be solved.
    """

    def __init__(
        self, qubo: Qubo, deadline: float = math.inf, quick: bool = False, least_sum: float = 0
    ) -> None:
        expect(qubo, Qubo, "a ground state needs a QUBO from encode")
        size = len(qubo.labels)
        if size > MAX_VARIABLES:
            raise OutOfReachError(
                f"{size:,} variables are too many for an exact ground state (the limit is "
                f"{MAX_VARIABLES:,}), so take a piece of the problem with rs.cut"
            )
        self._qubo, self._deadline = qubo, deadline
        relax, self._branch, self._nodes = _QUICK if quick else _THOROUGH
        if sum(term.num_interactions for term in qubo.unit_terms.values()) > 20 * relax:
            raise OutOfReachError(_TOO_HARD)
        self._group: Ints = np.arange(size) + len(qubo.starts)
        self._rows: list[_Row] = []
        self._terms = list(qubo.unit_terms.values())
        self._edited = qubo.edited or bool(qubo.own_terms)
        exclusive, all_ties = qubo.encoding == "one-hot", qubo.cubic.ties
        if self._edited:
            edit = qubo.edit().relabel_variables_as_integers(inplace=False)[0] + qubo.wishes
            self._terms[0] = self._terms[0] + edit
            exclusive &= not qubo.cubic.products and _greatest_reward(edit) <= least_sum
            all_ties = all_ties[:, :0]
        if exclusive:
            self._group = np.where(qubo.event < 0, self._group, qubo.event)
            self._rows = [(range(a, b), (), 1) for a, b in pairwise(qubo.starts)]
        # The columns are the bits and then the products; each term has a row of costs.
        self._columns = size
        costs = []
        for term in self._terms:
            ties = all_ties[:, [term.get_linear(w) != 0 for w in all_ties[2].tolist()]]
            rest = term - 2 * multiply_out(size, rosenberg(*ties))
            linear, quadratic, _ = rest.to_numpy_vectors(range(size))
            before = [*linear, *[0] * (self._columns - size)]
            costs.append([*before, *self._ties(ties), *self._products(*quadratic)])
        self._costs = np.array([own + [0] * (self._columns - len(own)) for own in costs], float)
        self._relaxed = self._highs(relax)
        self._whole: highspy.Highs | None = None

    def _ties(self, ties: Ints) -> Iterator[float]:
        """Stand in for Rosenberg's penalty, whose relaxation is weak, and yield the new costs.

        A product bit gains nothing by being set without both its factors, so the program forbids
        that. What is left is the penalty for one that is missing.
        """
        exclusive: dict[tuple[int, int], list[tuple[int, int]]] = {}
        for gate, a, w in ties.T.tolist():
            self._rows.append(([w], [a], 0))
            exclusive.setdefault((gate, int(self._group[a])), []).append((a, w))
        for (gate, _), pairs in exclusive.items():
            factors, bits = map(list, zip(*pairs, strict=True))
            self._group[bits] = self._group[bits[0]]
            # A negated gate is 1 less its order bit.
            on, off = ([gate], []) if gate >= 0 else ([], [~gate])
            self._rows.append((bits + off, on, len(off)))
            self._rows.append((factors + on, [*bits, *off, self._columns], len(on)))
            self._columns += 1
            yield 2

    def _products(self, rows: Ints, columns: Ints, biases: Floats) -> Iterator[float]:
        """Add a column and its rows for each product of a term, and yield its cost."""
        group = self._group.tolist()
        tables: dict[tuple[int, int, float], dict[int, set[int]]] = {}
        for a, b, bias in zip(rows.tolist(), columns.tolist(), biases.tolist(), strict=True):
            i, j = min(a, b), max(a, b)
            if bias < 0:
                self._rows += [([self._columns], [bit], 0) for bit in (i, j)]
                self._columns += 1
                yield bias
            elif bias > 0 and group[i] != group[j]:
                tables.setdefault((group[i], group[j], bias), {}).setdefault(i, set()).add(j)
        for (_, _, bias), table in tables.items():
            # A row for each largest block of the table gives a tight relaxation.
            for block in dict.fromkeys(map(frozenset, table.values())):
                bits = [*(i for i in table if table[i] >= block), *sorted(block)]
                self._rows.append((bits, [self._columns], 1))
            self._columns += 1
            yield bias

    def _highs(self, most: int) -> highspy.Highs:
        if self._columns > most:
            raise OutOfReachError(_TOO_HARD)
        highs, count = highspy.Highs(), self._columns
        highs.silent()
        highs.addVars(count, np.zeros(count), np.ones(count))
        for plus, minus, ceiling in self._rows:
            signs = [1] * len(plus) + [-1] * len(minus)
            highs.addRow(-math.inf, ceiling, len(signs), [*plus, *minus], signs)
        # No term is negative, which the relaxation of domain walls would not know.
        for term, costs in list(zip(self._terms, self._costs, strict=True))[self._edited :]:
            used = np.flatnonzero(costs)
            highs.addRow(-term.offset, math.inf, len(used), used, costs[used])
        return highs

    def lowest(self, weights: ArrayLike) -> Plane:
        """Return a ground state for these weights of the terms, the objective's first."""
        costs, size = np.asarray(weights, float) @ self._costs, len(self._group)
        bits = self._run(self._relaxed, costs) if size else np.zeros(0)
        if np.abs(bits - bits.round()).max(initial=0) > TOLERANCE:
            if self._whole is None:
                self._whole = whole = self._highs(self._branch)
                whole.changeColsIntegrality(size, np.arange(size), np.ones(size, np.uint8))
                for option, value in {**_OPTIONS, "mip_max_nodes": self._nodes}.items():
                    whole.setOptionValue(option, value)
            bits = self._run(self._whole, costs)
        return self._plane(bits.round().astype(np.int8))

    def _run(self, highs: highspy.Highs, costs: Floats) -> Floats:
        left = clock.left(self._deadline)
        if left > 0:
            highs.changeColsCost(len(costs), np.arange(len(costs)), costs)
            # The limit counts all the runs of one model together.
            highs.setOptionValue("time_limit", highs.getRunTime() + left)
            highs.run()
            if highs.getModelStatus() == highspy.HighsModelStatus.kOptimal:
                return np.array(highs.getSolution().col_value[: len(self._group)])
        raise OutOfReachError(_TOO_HARD)

    def _plane(self, state: Bits) -> Plane:
        qubo, sample = self._qubo, (state[None], range(len(state)))
        parts = np.array([term.energies(sample)[0] for term in self._terms])
        times = qubo.partial_times(state)
        broken = [kind for kind, part in zip(qubo.unit_terms, parts, strict=True) if part > 0]
        if not np.isnan(times).any():
            rules = qubo.problem.constraints.broken(times.astype(np.int64))
            broken = [rule for rule, found in rules.items() if found]
        return Plane(state, parts, times, tuple(kind for kind in broken if kind != "objective"))


def _greatest_reward(model: dimod.BinaryQuadraticModel) -> float:
    """Return the most by which setting one bit can lower a model's energy."""
    linear, (rows, columns, biases), _ = model.to_numpy_vectors()
    lowest = np.minimum(linear, 0)
    for ends in (rows, columns):
        np.add.at(lowest, ends, np.minimum(biases, 0))
    return -float(lowest.min(initial=0))


def deadline_after(time_limit: float) -> float:
    """Return the reading of `clock.now` at which a user's time limit ends."""
    return clock.after(positive_number(time_limit, "the time limit"))


def ground_state(qubo: Qubo, *, time_limit: float = 60) -> Plane:
    """Return a state of lowest energy, or raise an `InputError` if none is proven in time."""
    least_sum = getattr(qubo, "p_sum", 0)
    return GroundProgram(qubo, deadline_after(time_limit), least_sum=least_sum).lowest(qubo.weights)


def envelope(
    qubo: Qubo,
    p_sum: tuple[float, float] = (0, 8),
    p_pair: tuple[float, float] = (0, 4),
    *,
    time_limit: float = 60,
) -> list[Plane]:
    """Return the states that are lowest somewhere in a box of penalties, each with its region.

    The QUBO's own penalties play no part. The regions tile the box, and the lowest energy at any
    point of it is the least `Plane.energy` there.

    Parameters
    ----------
    qubo
        A QUBO from `encode`.
    p_sum, p_pair
        The least and the greatest value of each penalty.
    time_limit
        Seconds after which to give up, with an `InputError`.
    """
    program = GroundProgram(qubo, deadline_after(time_limit))
    qubo.require_unedited("an envelope")
    if np.shape(p_sum) != (2,) or np.shape(p_pair) != (2,):
        raise InputError("an envelope needs a range of each penalty, such as p_sum=(0, 8)")
    (a, b), (c, d) = (
        [positive_number(p, "a penalty", or_zero=True) for p in ends] for ends in (p_sum, p_pair)
    )
    if a >= b or c >= d:
        raise InputError("each range of penalties must run from a smaller to a larger value")
    box, rules = np.array([[a, c], [b, c], [b, d], [a, d]]), len(qubo.unit_terms) - 2
    regions: dict[Plane, Floats] = {}
    corners, seen = box.tolist(), set()
    # The true envelope is concave, so where it meets a plane at every corner of that plane's
    # region, it is that plane throughout.
    while corners:
        x, y = corners[0]
        seen.add((round(x, 8), round(y, 8)))
        new = program.lowest([1, x, *[y] * rules])
        if all(new.energy(x, y) < old.energy(x, y) - TOLERANCE for old in regions):
            own = box
            for old, region in regions.items():
                own, regions[old] = _below(own, new, old), _below(region, old, new)
            regions[new] = own
        points = np.vstack(list(regions.values())).tolist()
        corners = [(x, y) for x, y in points if (round(x, 8), round(y, 8)) not in seen]
    return [
        dataclasses.replace(plane, region=region)
        for plane, region in regions.items()
        if _area(region) > 1e-12 * _area(box)
    ]


def _below(polygon: Floats, plane: Plane, other: Plane) -> Floats:
    """Return the part of a convex polygon in which `plane` lies no higher than `other`."""
    excess = (plane.energy(*polygon.T) - other.energy(*polygon.T)).round(9)
    corners = []
    for k, point in enumerate(polygon):
        if excess[k - 1] * excess[k] < 0:
            share = excess[k] / (excess[k] - excess[k - 1])
            corners.append(point + share * (polygon[k - 1] - point))
        if excess[k] <= 0:
            corners.append(point)
    return np.array(corners).reshape(-1, 2)


def _area(polygon: Floats) -> float:
    x, y = (polygon - polygon[:1]).T
    return float(x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2
