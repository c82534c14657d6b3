import math

import numpy as np
import pytest

import railsched as rs
from railsched.search.dispatch import first_ready, planned_order
from railsched.search.precedence import tighten
from railsched.search.textbook import solve_textbook
from tests.solvers import cases
from tests.support import timetable

TWO = timetable({"a": [("X", 0), ("Y", 5)], "b": [("X", 3), ("Y", 8)]})


def times(problem):
    return rs.solve(problem, "first-ready").schedule.times.tolist()


def test_the_train_that_is_ready_first_goes_first():
    assert times(rs.Problem(TWO, delays={"a": 2})) == [2, 7, 4, 9]
    assert times(rs.Problem(TWO, delays={"a": 4})) == [5, 10, 3, 8]


def test_a_tie_keeps_the_planned_order():
    assert times(rs.Problem(TWO, delays={"a": 3})) == [3, 8, 5, 10]


def test_the_other_train_goes_first_where_dmax_demands_it():
    late = {("a", "Y"): 9}
    assert times(rs.Problem(TWO, 15, delays=late, now=0)) == [0, 14, 3, 16]
    assert times(rs.Problem(TWO, 5, delays=late, now=0)) == [5, 14, 3, 8]


def test_it_proves_nothing():
    assert rs.solve(rs.Problem(TWO), "first-ready").status == "feasible"
    result = rs.solve(rs.Problem(TWO, 1, delays={"a": 3}), "first-ready")
    assert result.status == "unknown"
    assert "larger dmax" in result.message


def test_on_a_metro_it_serves_trains_in_order_of_readiness():
    table = rs.metro(24, 3, layover=60)
    late = np.random.default_rng(0).integers(0, 12, 24).tolist()
    problem = rs.Problem(table, 60, delays=dict(zip(table.trains, late, strict=True)))
    first = table.starts[:12]
    wanted, free = {}, 0
    for event in sorted(first, key=lambda i: problem.earliest[i]):
        wanted[event] = max(problem.earliest[event], free)
        free = wanted[event] + problem.headway
    assert sorted(np.array(times(problem))[first]) == sorted(wanted.values())


def test_with_room_both_rules_find_plans_no_better_than_the_optimum():
    for seed in range(40):
        problem = cases.line(seed).replace(dmax=60, extra={})
        best = rs.solve(problem).total_delay
        assert rs.solve(problem, "first-ready").total_delay >= best
        plan = rs.Schedule(problem, planned_order(problem.constraints))
        assert plan.feasible
        assert plan.total_delay >= best


def test_it_never_locks_a_single_track():
    for seed in range(20):
        problem = cases.single_line(seed, 16, 6, dmax=300)
        assert rs.solve(problem, "first-ready").status == "feasible"


@pytest.mark.parametrize("kind", cases.KINDS)
def test_by_taking_decisions_back_it_finds_a_plan_whenever_there_is_one(kind):
    for seed in range(400, 440):
        rules = cases.KINDS[kind](seed)
        if (windows := tighten(rules)) is not None:
            t = first_ready(rules, windows, patience=math.inf)
            assert solve_textbook(rules).times is None if t is None else rules.feasible(t)


def test_it_stops_at_its_time_limit():
    result = rs.solve(rs.Problem(TWO, delays={"a": 2}), "first-ready", time_limit=1e-9)
    assert result.status == "unknown"
    assert "try more time" in result.message


def test_the_planned_order_is_kept_or_there_is_no_plan():
    problem = rs.Problem(TWO, delays={"a": 4})
    assert rs.solve(problem, "planned-order").schedule.times.tolist() == [4, 9, 6, 11]
    result = rs.solve(problem.replace(dmax=2), "planned-order")
    assert result.status == "unknown"
    assert "larger dmax" in result.message
