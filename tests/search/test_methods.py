"""Each method of the exact search alone, against the textbook model."""

import dataclasses
import functools
import math

import numpy as np
import pytest

import railsched as rs
from railsched.model.constraints import Arcs
from railsched.search.answer import Answer
from railsched.search.exact import queues
from railsched.search.exact.branching import branch
from railsched.search.exact.reduction import split
from railsched.search.exact.time_indexed import relax
from railsched.search.precedence import push, tighten, whole_cost
from railsched.search.textbook import solve_textbook
from tests.solvers import cases
from tests.support import timetable


@functools.cache
def solved(kind):
    """Rules, their windows, and their optimum in units of the whole weights."""
    found = []
    for seed in range(300, 330):
        rules = cases.KINDS[kind](seed)
        if (windows := tighten(rules)) is not None:
            best = solve_textbook(rules).bound
            unit = rules.whole_weights()[1]
            found.append((rules, windows, math.inf if best is None else round(best / unit)))
    return found


@pytest.mark.parametrize("kind", cases.KINDS)
@pytest.mark.parametrize("method", [branch, relax])
def test_the_optima_of_the_parts_add_up(method, kind):
    for rules, windows, best in solved(kind):
        total, t = whole_cost(rules, windows.low), windows.low.copy()
        for part in split(rules, windows, ~Arcs.either(windows.forced)):
            method(part, answer := Answer())
            assert answer.proven
            total += answer.bound
            if answer.best is not None:
                t[part.members["event"]] += answer.best[part.members["block"]]
        assert total == best
        assert best == math.inf or (rules.feasible(t) and whole_cost(rules, t) == best)


def test_a_queue_is_sequenced_exactly():
    exact = 0
    for rules, windows, best in solved("queue"):
        if best == math.inf:
            continue
        *_, taken = queues.sequence(rules, windows, answer := Answer())
        if Arcs.either(taken).all():
            t = push(rules.arcs.given(taken), windows.low, windows.high)
            assert rules.feasible(t)
            assert answer.bound == whole_cost(rules, t) == best
            exact += 1
    assert exact > 5


@pytest.mark.parametrize("widths", [(1,), (3,), (1000,)])
@pytest.mark.parametrize("kind", cases.KINDS)
def test_the_bound_from_queues_is_true_of_any_rules(monkeypatch, kind, widths):
    monkeypatch.setattr(queues, "_WIDTHS", widths)
    for rules, windows, best in solved(kind):
        list(queues.sequence(rules, windows, answer := Answer()))
        assert answer.bound <= best


@pytest.mark.parametrize("seed", range(40))
def test_twins_that_keep_their_order_lose_no_optimum(seed):
    rng = np.random.default_rng(seed)
    runs = np.cumsum(rng.integers(3, 5, (3, 4)), axis=1)
    starts = rng.choice([1, 2, 2, 3, 3, 4], 9).cumsum()
    trains = {str(s): list(zip("ABCD", s + rng.choice(runs), strict=True)) for s in starts}
    late = {str(s): int(rng.integers(1, 9)) for s in rng.choice(starts, 3)}
    problem = rs.Problem(timetable(trains), 12, delays=late, weights={str(starts[4]): 1 + seed % 2})
    rules, answer = problem.constraints, Answer()
    list(queues.sequence(rules, tighten(rules), answer))
    assert answer.bound <= round(rs.solve(problem, "ilp").objective * 12)
    plain = Answer()
    list(queues.sequence(dataclasses.replace(rules, twins=None), tighten(rules), plain))
    assert answer.bound == plain.bound
