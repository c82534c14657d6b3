"""Solve one `Part` on HiGHS, with a bit for each statement "this block is held v minutes or more".

Unlike big-M rows, these bits can say that a station takes one train per headway. That makes the
linear relaxation so tight that it is often the answer.
"""

from __future__ import annotations

import math
from collections import defaultdict
from typing import Any

import highspy
import numpy as np
from scipy.sparse import coo_array

from railsched.model.arrays import Floats, Ints, ranges
from railsched.model.constraints import Arcs
from railsched.search.answer import Answer
from railsched.search.exact.reduction import Part, Rows

MAX_ROWS = 500_000
# Building a model cannot be interrupted, so one too large for the time left is not begun.
_ROWS_PER_SECOND = 150_000
_FIRST_HORIZON = 20
_DIVE_STEPS = 100
_TOLERANCE = 1e-5
_Status = highspy.HighsModelStatus


def relax(part: Part, answer: Answer, branching: bool = True) -> None:
    """Improve the `answer` until it is proven, its time is up, or the model grows too large.

    Without `branching`, only one linear relaxation is solved and rounded.
    """
    room, horizon = part.affordable(known := answer.best), _FIRST_HORIZON
    if known is not None:
        horizon = max(horizon, int(known.max()) + 1)
    # Holds are cut off at a horizon, beyond which a block is in nobody's way. That can only lower
    # the optimum, so an answer that stays inside the horizon is the true one.
    while answer.left:
        size = np.minimum(room, horizon)
        if rows(part, size) > min(MAX_ROWS, answer.left * _ROWS_PER_SECOND):
            return
        _Model(part, room, size, answer).solve(branching)
        if (size == room).all() or not branching:
            return
        horizon *= 2


def rows(part: Part, size: Ints) -> int:
    """Estimate the rows of the model that has `size` bits for each block."""
    arcs = part.arcs[~np.isin(part.arcs.choice, part.plain)]
    return int(size[arcs.tail].sum() + size[part.apart["blocks"][:, 0]].sum())


class _Model:
    """Rows ``A @ bits >= floor``. Columns 0 and 1 are the constants zero and one."""

    def __init__(self, part: Part, room: Ints, size: Ints, answer: Answer) -> None:
        self.part, self.room, self.size, self.answer = part, room, size, answer
        self.offset = 1 + np.cumsum(size) - size
        self.block, self.level = ranges(np.ones_like(size), size + 1)
        self.bits = 2 + len(self.block)
        # The rows for slots say all that a plain choice does.
        self.arcs = arcs = part.arcs[~np.isin(part.arcs.choice, part.plain)]
        self.choices = np.unique(arcs.choice[arcs.optional])
        self.cost = part.level_costs(self.offset, size, self.bits + len(self.choices))
        # Every cost is a multiple of this, so bounds may be rounded up to one.
        self.step = max(int(np.gcd.reduce(self.cost)), 1)
        # The cost of the best holds that reach the horizon, and so are no answer.
        self.beyond = math.inf
        self.entries: list[tuple[Ints, Ints, Ints]] = []
        self.floors: list[Ints] = []
        self._add_steps()
        self._add_arcs()
        self._add_slots()

    def _bit(self, block: Ints, level: Ints, *, hoped: bool) -> Ints:
        """Return the columns of "held `level` or more"; past the horizon, what eases the row."""
        column = self.offset[block] + np.minimum(level, self.size[block])
        limit = self.room if hoped else self.size
        return np.where(level <= 0, 1, np.where(level > limit[block], 0, column))

    def _add(self, floor: Ints, row: Ints, *terms: tuple[Ints, Ints | int]) -> None:
        row = row + sum(map(len, self.floors))
        self.entries += [(row, column, np.broadcast_to(sign, len(row))) for column, sign in terms]
        self.floors.append(floor)

    def _add_steps(self) -> None:
        """Held v minutes or more means held v - 1 or more."""
        column = 2 + np.flatnonzero(self.level > 1)
        self._add(np.zeros_like(column), np.arange(len(column)), (column - 1, 1), (column, -1))

    def _add_arcs(self) -> None:
        """If an arc is in force and its tail is held v or more, its head is held v + minutes."""
        arcs = self.arcs
        start = np.maximum(1 - arcs.minutes, 0)
        enough = np.maximum(self.room[arcs.head] + 1 - arcs.minutes, start)
        k, level = ranges(start, np.minimum(self.size[arcs.tail], enough) + 1)
        arcs = arcs[k]
        # A choice's bit is 1 for its second side.
        column = self.bits + np.searchsorted(self.choices, arcs.choice)
        always, reverse = ~arcs.optional, arcs.side == 1
        self._add(
            np.where(reverse & ~always, -1, 0),
            np.arange(len(k)),
            (self._bit(arcs.head, level + arcs.minutes, hoped=True), 1),
            (self._bit(arcs.tail, level, hoped=False), -1),
            (np.where(always, 0, column), np.where(reverse, -1, 1)),
        )

    def _add_slots(self) -> None:
        """At most one of a set of mutually separated events lies in any slot of that length."""
        row, block, level, width = _slots(self.part.apart, self.size).T
        self._add(
            np.full(row.max(initial=-1) + 1, -1),
            row,
            (self._bit(block, level, hoped=False), -1),
            (self._bit(block, level + width, hoped=True), 1),
        )

    def _highs(self) -> highspy.Highs:
        floor, count = np.concatenate(self.floors), len(self.cost)
        row, column, sign = map(np.concatenate, zip(*self.entries, strict=True))
        a = coo_array((sign.astype(float), (row, column)), (len(floor), count)).tocsr()
        a.eliminate_zeros()
        lower, upper = np.zeros(count), np.ones(count)
        upper[0], lower[1] = 0, 1
        highs = highspy.Highs()
        highs.silent()
        # The reductions have left presolve nothing to find that would repay its time.
        highs.setOptionValue("presolve", "off")
        highs.addCols(count, self.cost, lower, upper, 0, [], [], [])
        top = np.full(len(floor), np.inf)
        highs.addRows(len(floor), floor, top, a.nnz, a.indptr, a.indices, a.data)
        highs.cbSimplexInterrupt += self._check
        highs.cbMipInterrupt += self._check
        return highs

    def solve(self, branching: bool) -> None:
        """Solve and round the linear relaxation; branch only if that does not settle the model."""
        highs = self._highs()
        lowest = self._run(highs)
        if lowest is None:
            return
        self._prove(lowest)
        self._dive(highs, lowest)
        if branching and self.answer.left and self.answer.bound < self.beyond:
            self._branch(self._highs())

    def _dive(self, highs: highspy.Highs, cost: float) -> None:
        """Round a solved relaxation bit by bit, each the cheaper way, while that could pay."""

        def fix(column: int, value: int) -> float:
            highs.changeColBounds(column, value, value)
            return math.inf if (lowest := self._run(highs)) is None else lowest

        for _ in range(_DIVE_STEPS):
            if cost >= self.answer.cost or not self.answer.left:
                return
            values = np.array(highs.getSolution().col_value)
            bits = values[: self.bits]
            blurred = np.flatnonzero(np.abs(bits - bits.round()) > _TOLERANCE)
            if not len(blurred):
                self._offer(values)
                return
            column = int(blurred[np.argmin(bits[blurred])])
            before, cost = cost, fix(column, 0)
            if cost > before + _TOLERANCE:
                other = fix(column, 1)
                cost = other if other <= cost else fix(column, 0)

    def _branch(self, highs: highspy.Highs) -> None:
        count = len(self.cost)
        highs.changeColsIntegrality(count, np.arange(count), np.ones(count, np.uint8))
        highs.setOptionValue("mip_rel_gap", 0.0)
        highs.setOptionValue("mip_abs_gap", 0.99 * self.step)
        if (known := self.answer.best) is not None:
            arcs = self.arcs
            missed = arcs.option[known[arcs.tail] + arcs.minutes > known[arcs.head]]
            reverse = np.isin(Arcs.option_of(self.choices, 0), missed)
            start = np.concatenate([[0.0, 1.0], known[self.block] >= self.level, reverse])
            highs.setSolution(count, np.arange(count), start)
            highs.setOptionValue("mip_heuristic_run_feasibility_jump", False)
        highs.cbMipImprovingSolution += lambda event: self._offer(event.data_out.mip_solution)
        highs.cbMipInterrupt += lambda event: self._prove(event.data_out.mip_dual_bound)
        lowest = self._run(highs)
        if highs.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible:
            self._offer(np.array(highs.getSolution().col_value))
        if lowest is not None:
            self.answer.prove(self.beyond)

    def _run(self, highs: highspy.Highs) -> float | None:
        """Return the model's optimum, which is infinite if it has none, or None if cut short."""
        if not (left := self.answer.left):
            return None
        # The limit counts all the runs of one model.
        highs.setOptionValue("time_limit", highs.getRunTime() + left)
        highs.run()
        if highs.getModelStatus() in (_Status.kInfeasible, _Status.kUnboundedOrInfeasible):
            return math.inf
        return highs.getObjectiveValue() if highs.getModelStatus() == _Status.kOptimal else None

    def _check(self, event: Any) -> None:
        event.interrupt(not self.answer.left)

    def _prove(self, lowest: float) -> None:
        if lowest < math.inf:
            lowest = self.step * math.ceil(max(lowest, 0) / self.step - 1e-3)
        self.answer.prove(lowest)

    def _offer(self, values: Floats) -> None:
        holds = np.bincount(self.block[values[2 : self.bits] > 0.5], minlength=len(self.size))
        if ((holds == self.size) & (self.size < self.room)).any():
            self.beyond = min(self.beyond, self.part.cost(holds))
        else:
            self.answer.offer(holds, self.part.cost(holds))


def _slots(apart: Rows, size: Ints) -> Ints:
    """Cover each separation, in each slot where it could be broken, by a clique of events.

    Returns a row per member: its clique's number, its block, the hold that puts it at the start
    of the slot, and the slot's length.
    """
    pairs, minutes = apart["events"], apart["minutes"]
    block, begin, end = (
        dict(zip(pairs.ravel().tolist(), values.ravel().tolist(), strict=True))
        for values in (apart["blocks"], apart["due"], apart["due"] + size[apart["blocks"]])
    )
    members, count = [], 0
    for width in np.unique(minutes[minutes > 0]).tolist():
        near: dict[int, set[int]] = defaultdict(set)
        for a, b in pairs[minutes >= width].tolist():
            near[a].add(b)
            near[b].add(a)
        covered: dict[tuple[int, int], set[int]] = defaultdict(set)
        for a, b in pairs[minutes == width].tolist():
            for slot in range(max(begin[a], begin[b]) - width + 1, min(end[a], end[b]) + 1):
                if a == b or b in covered[a, slot]:
                    continue
                clique = {a, b}
                for c in sorted(near[a] & near[b]):
                    if begin[c] - width < slot <= end[c] and clique <= near[c]:
                        clique.add(c)
                for c in clique:
                    covered[c, slot] |= clique
                    members.append((count, block[c], slot - begin[c], width))
                count += 1
    return np.array(members, np.int64).reshape(-1, 4)
