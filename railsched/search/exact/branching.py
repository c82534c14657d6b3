"""Solve one `Part` by branch and bound over its choices, in compiled code.

A node holds every block as briefly as the options taken allow. Both sides of each conflict that
remains are tried out. A side that cannot beat the best plan is ruled out; the cheaper sides give a
bound; and the conflict that costs most either way is branched on. This suits single track, where
a few long waits decide everything and a linear relaxation lets half trains pass each other.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from railsched.jit import compiled, helper
from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import Arcs
from railsched.search.answer import Answer
from railsched.search.exact.reduction import Part
from railsched.search.precedence import grouped

opposite = helper(Arcs.opposite)

_NODES_PER_CALL = 2000
_NEVER = 2**62
# The entries of `_Tree.now`, and what `_examine` returns if it has no option to branch on.
_COST, _CEILING, _BOUND, _MOVES, _DEPTH = range(5)
_DEAD, _PLAN, _AGAIN = -1, -2, -3


class _Tree(NamedTuple):
    """A part and the state of its search. Holding a block for v minutes is *level* zero + v."""

    arcs: Ints  # rows of tail, head and difference of levels, by option
    begin: Ints  # per option: its first arc; the last option is that of the arcs always in force
    top: Ints  # per block: its highest level
    total: Ints  # per level: the cost of all levels up to it
    level: Ints  # per block
    taken: Bools  # per option
    leaving: Ints  # per block: the first of its arcs in force, or -1
    further: Ints  # per arc in force: the next from the same block, or -1
    moves: Ints  # rows of a block and its level before, or of ~option
    path: Ints  # per open branch: the number of moves before it, its option and its bound
    conflicts: Ints  # rows of the cheaper option, and where its choice's spans begin, turn, end
    score: Ints  # per conflict
    spans: Ints  # rows of the levels from and to which an option would raise a block
    spare: Ints  # per level: the cost that no conflict has claimed
    claim: Ints  # per level: what the conflict in hand claims
    now: Ints
    halted: Bools


def branch(part: Part, answer: Answer) -> None:
    """Improve the `answer` until it is proven or its time is up."""
    choices = np.unique(part.arcs.choice[part.arcs.optional])
    count, number = len(choices), np.searchsorted(choices, part.arcs.choice)
    option = np.where(part.arcs.optional, Arcs.option_of(number, part.arcs.side), 2 * count)
    room = part.affordable(answer.best)
    zero = np.cumsum(room + 1) - room - 1
    tail, head, levels = part.arcs.tail, part.arcs.head, int(room.sum()) + len(part)
    steps = part.arcs.minutes + zero[head] - zero[tail]
    begin, arcs = grouped(option, 2 * count + 1, tail, head, steps)
    tree = _Tree(
        arcs=arcs,
        begin=begin,
        top=zero + room,
        total=np.cumsum(part.level_costs(zero, room, levels)),
        level=zero.copy(),
        taken=np.zeros(2 * count + 1, bool),
        leaving=np.full(len(part), -1),
        further=np.empty(len(arcs), np.int64),
        moves=np.empty((levels + count + 1, 2), np.int64),
        path=np.empty((count + 1, 3), np.int64),
        conflicts=np.empty((count, 4), np.int64),
        score=np.empty(count, np.int64),
        spans=np.empty((100 * len(part), 2), np.int64),
        spare=np.empty(levels, np.int64),
        claim=np.zeros(levels, np.int64),
        now=np.zeros(5, np.int64),
        halted=answer.halted,
    )
    while answer.left:
        tree.now[_CEILING] = min(answer.cost, _NEVER)
        state = _explore(tree, _NODES_PER_CALL)
        if state == _PLAN:
            answer.offer(tree.level - zero, int(tree.now[_COST]))
        elif state == _DEAD:
            answer.prove(math.inf)
        else:
            answer.prove(int(tree.path[: tree.now[_DEPTH], 2].min(initial=tree.now[_BOUND])))


@compiled
def _explore(tree: _Tree, nodes: int) -> int:
    """Go on depth first, until a better plan, the end of the tree, or that many nodes."""
    now, path = tree.now, tree.path
    if not tree.taken[-1] and not _take(tree, len(tree.taken) - 1):
        return _DEAD
    for _ in range(nodes):
        option = _examine(tree)
        if option == _PLAN:
            return _PLAN
        if option >= 0:
            branch = path[now[_DEPTH]]
            branch[0], branch[1], branch[2] = now[_MOVES], option, now[_BOUND]
            now[_DEPTH] += 1
            _take(tree, option)
        while option == _DEAD:
            if now[_DEPTH] == 0:
                return _DEAD
            now[_DEPTH] -= 1
            branch = path[now[_DEPTH]]
            _undo(tree, branch[0], len(tree.spans))
            now[_BOUND] = branch[2]
            if branch[2] < now[_CEILING] and _take(tree, opposite(branch[1])):
                break
        # Only here is the node whole, so that the search can go on if the answer is resumed.
        if tree.halted[0]:
            break
    return _AGAIN


@helper
def _examine(tree: _Tree) -> int:
    """Try both sides of every conflict, and return the option to take next."""
    now, taken, conflicts, score = tree.now, tree.taken, tree.conflicts, tree.score
    if now[_COST] >= now[_CEILING]:
        return _DEAD
    count, end, forced = 0, 0, False
    for even in range(0, len(taken) - 1, 2):
        if taken[even] or taken[even + 1] or _holds(tree, even) or _holds(tree, even + 1):
            continue
        if tree.halted[0]:
            return _AGAIN
        first, turn = _try(tree, even, end)
        second, last = _try(tree, even + 1, turn)
        if first == _NEVER or second == _NEVER:
            if first == second:
                return _DEAD
            forced = _take(tree, even + (second < first))
            continue
        # Insert the conflict by falling score. Logarithms, in thousandths, cannot overflow.
        k, worth = count, int(1000 * math.log((first + 1.0) * (second + 1.0)))
        while k and score[k - 1] < worth:
            score[k] = score[k - 1]
            for column in range(4):
                conflicts[k, column] = conflicts[k - 1, column]
            k -= 1
        row = conflicts[k]
        score[k], row[0], row[1], row[2], row[3] = worth, even + (second < first), end, turn, last
        count, end = count + 1, last
    if forced:
        return _AGAIN
    if count == 0:
        return _PLAN
    bound = now[_COST] + _share_out(tree, count, end)
    now[_BOUND] = max(now[_BOUND], bound)
    if now[_BOUND] >= now[_CEILING]:
        return _DEAD
    # What a side costs beyond the claims of all conflicts comes on top of the bound.
    for k in range(count):
        for side in range(2):
            dear = min(conflicts[k, 0], opposite(conflicts[k, 0])) + side
            if bound + _unclaimed(tree, k, side) >= now[_CEILING]:
                if taken[dear] or not _take(tree, opposite(dear)):
                    return _DEAD
                forced = True
    return _AGAIN if forced else int(conflicts[0, 0])


@helper
def _share_out(tree: _Tree, count: int, end: int) -> int:
    """Return a bound on what the conflicts will cost together.

    Each in turn claims, from the levels that either side would reach, as much as its cheaper side
    has unclaimed. No cost is claimed twice and one side must be paid, so the claims add up.
    """
    spans, spare, claim, bound = tree.spans, tree.spare, tree.claim, 0
    for span in range(end):
        for level in range(spans[span, 0], spans[span, 1]):
            spare[level] = tree.total[level + 1] - tree.total[level]
    for k in range(count):
        row, share = tree.conflicts[k], min(_unclaimed(tree, k, 0), _unclaimed(tree, k, 1))
        if share == 0:
            continue
        bound += share
        for side in range(2):
            need = share
            for span in range(row[1 + side], row[2 + side]):
                for level in range(spans[span, 1] - 1, spans[span, 0] - 1, -1):
                    amount = min(need, spare[level])
                    claim[level], need = max(claim[level], amount), need - amount
        for span in range(row[1], row[3]):
            for level in range(spans[span, 0], spans[span, 1]):
                spare[level], claim[level] = spare[level] - claim[level], 0
    return bound


@helper
def _unclaimed(tree: _Tree, k: int, side: int) -> int:
    cost = 0
    for span in range(tree.conflicts[k, 1 + side], tree.conflicts[k, 2 + side]):
        for level in range(tree.spans[span, 0], tree.spans[span, 1]):
            cost += tree.spare[level]
    return cost


@helper
def _holds(tree: _Tree, option: int) -> bool:
    arcs, level = tree.arcs, tree.level
    for arc in range(tree.begin[option], tree.begin[option + 1]):
        if level[arcs[arc, 0]] + arcs[arc, 2] > level[arcs[arc, 1]]:
            return False
    return True


@helper
def _try(tree: _Tree, option: int, end: int) -> tuple[int, int]:
    """Return what an option would cost, and the new `end` of the spans, with its own added."""
    moves, before = tree.now[_MOVES], tree.now[_COST]
    cost = tree.now[_COST] - before if _take(tree, option) else _NEVER
    return cost, _undo(tree, moves, end)


@helper
def _take(tree: _Tree, option: int) -> bool:
    """Put an option's arcs in force, and return whether a better plan can still come of it."""
    arcs, now, done = tree.arcs, tree.now, tree.now[_MOVES]
    tree.taken[option], tree.moves[done, 0] = True, ~option
    now[_MOVES] += 1
    for arc in range(tree.begin[option], tree.begin[option + 1]):
        tree.further[arc], tree.leaving[arcs[arc, 0]] = tree.leaving[arcs[arc, 0]], arc
    for arc in range(tree.begin[option], tree.begin[option + 1]):
        if not _follow(tree, arc):
            return False
    # The moves are also the queue of blocks whose arcs are yet to be followed.
    while (done := done + 1) < now[_MOVES]:
        arc = tree.leaving[tree.moves[done, 0]]
        while arc >= 0:
            if not _follow(tree, arc):
                return False
            arc = tree.further[arc]
    return bool(now[_COST] < now[_CEILING])


@helper
def _follow(tree: _Tree, arc: int) -> bool:
    level, now, head = tree.level, tree.now, tree.arcs[arc, 1]
    need = level[tree.arcs[arc, 0]] + tree.arcs[arc, 2]
    if need <= level[head]:
        return True
    if need > tree.top[head]:
        return False
    tree.moves[now[_MOVES], 0], tree.moves[now[_MOVES], 1] = head, level[head]
    now[_MOVES] += 1
    now[_COST] += tree.total[need] - tree.total[level[head]]
    level[head] = need
    return bool(now[_COST] < now[_CEILING])


@helper
def _undo(tree: _Tree, moves: int, end: int) -> int:
    """Go back to that many moves. Those that cost something become spans, while there is room."""
    now, level = tree.now, tree.level
    for move in range(now[_MOVES] - 1, moves - 1, -1):
        block, old = tree.moves[move, 0], tree.moves[move, 1]
        if block < 0:
            tree.taken[~block] = False
            for arc in range(tree.begin[~block + 1] - 1, tree.begin[~block] - 1, -1):
                tree.leaving[tree.arcs[arc, 0]] = tree.further[arc]
            continue
        cost = tree.total[level[block]] - tree.total[old]
        if cost and end < len(tree.spans):
            tree.spans[end, 0], tree.spans[end, 1] = old, level[block]
            end += 1
        now[_COST] -= cost
        level[block] = old
    now[_MOVES] = moves
    return end
