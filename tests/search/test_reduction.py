"""Each reduction alone, against the textbook model of the problem before it."""

import dataclasses

import numpy as np
import pytest

import railsched as rs
from railsched.model.constraints import Arcs
from railsched.search.exact.reduction import split
from railsched.search.precedence import tighten
from railsched.search.textbook import solve_textbook
from tests.solvers import cases
from tests.support import timetable


def all_parts(rules):
    windows = tighten(rules)
    return windows, list(split(rules, windows, ~Arcs.either(windows.forced)))


@pytest.fixture(scope="module")
def solved():
    makers = (lambda seed: cases.line(seed).constraints, cases.scenario)
    rules = [make(seed) for make in makers for seed in range(200, 220)]
    return [(r, solve_textbook(r)) for r in rules]


@pytest.fixture(scope="module")
def feasible(solved):
    return [(rules, best, *all_parts(rules)) for rules, best in solved if best.times is not None]


def test_tightening_loses_no_best_plan(solved):
    narrowed = 0
    for rules, best in solved:
        windows = tighten(rules)
        if best.times is not None:
            assert ((windows.low <= best.times) & (best.times <= windows.high)).all()
            assert rules.kept(best.times)[windows.forced].all()
            narrowed += (windows.low > rules.earliest).any()
    assert narrowed > 5


def test_leaving_out_untouched_events_keeps_the_optimum(feasible):
    untouched = 0
    for rules, best, windows, parts in feasible:
        latest = windows.low.copy()
        for part in parts:
            latest[part.members["event"]] = windows.high[part.members["event"]]
        untouched += (latest < windows.high).sum()
        assert (best.times <= latest).all()
        assert rules.feasible(best.times)
    assert untouched > 20


def test_merging_events_keeps_the_optimum(feasible):
    merged = 0
    for rules, best, windows, parts in feasible:
        for part in parts:
            block, event = part.members["block"], part.members["event"]
            a, b = event[:-1][np.diff(block) == 0], event[1:][np.diff(block) == 0]
            minutes, merged = windows.low[b] - windows.low[a], merged + len(a)
            rules = cases.with_arcs(rules, np.r_[a, b], np.r_[b, a], np.r_[minutes, -minutes])
        assert solve_textbook(rules).bound == best.bound
    assert merged > 100


def test_parts_can_be_solved_apart(feasible):
    several = [case for case in feasible if len(case[3]) > 1]
    assert len(several) >= 3
    for rules, best, windows, parts in several:
        total = rules.cost(windows.low)
        for part in parts:
            inside = np.isin(np.arange(len(rules)), part.members["event"])
            own = dataclasses.replace(
                rules, counted=rules.counted & inside, weight=rules.weight * inside
            )
            total += solve_textbook(own).bound - own.cost(windows.low)
        assert total == best.bound


def test_the_worked_example():
    table = timetable({"a": [("X", 0), ("Y", 5), ("Z", 10)], "b": [("X", 3), ("Y", 8), ("Z", 13)]})
    _, (part,) = all_parts(rs.Problem(table, delays={"a": 2}).constraints)
    assert part.onward.tolist() == [3, 3]
    assert np.c_[part.arcs.tail, part.arcs.head, part.arcs.minutes].tolist() == [
        [0, 1, 1],
        [1, 0, 3],
    ]
    (row,) = part.apart
    assert [row[name].tolist() for name in row.dtype.names] == [[0, 1], [0, 3], [2, 3], 2]


def test_a_delay_from_mid_route_cuts_the_trains_there():
    problem = rs.Problem(rs.metro(6, 5), 8, delays={("u0", "S03"): 2}, now=0)
    _, parts = all_parts(problem.constraints)
    up = next(part for part in parts if part.members["event"][0] == 0)
    assert set(up.holds(problem.timetable.station)) == {"S01", "S03"}
