import json
import math
import signal
import time

import numpy as np
import pytest
from hypothesis import given, settings

import railsched as rs
from railsched.io.sources.silesia import read_silesia
from railsched.search import dispatch
from railsched.search.exact import queues, search, time_indexed
from railsched.search.exact.search import solve_constraints
from railsched.search.precedence import left_shift
from railsched.search.textbook import solve_textbook
from tests.solvers import cases
from tests.support import brute_force, railways, timetable

LINES = ["baltimore_2023", "caltrain_2023", "metra_2023", "trimet_2021", "cdmx_2018"]


def assert_same_optimum(rules):
    found, wanted = solve_constraints(rules), solve_textbook(rules)
    assert (found.status, found.bound) == (wanted.status, wanted.bound)
    if found.times is not None:
        assert rules.feasible(found.times)
        assert rules.cost(found.times) == found.bound
        assert (left_shift(rules, found.times) == found.times).all()


def shared_problem(sources, name, case):
    if "route" in case:
        table = rs.read_gtfs(
            sources / name, case["route"], case["date"], alone=True, vehicles="named"
        )
    else:
        table = rs.read_timetable(sources / name)
    sections = case.get("single_track", [])
    return rs.Problem(table, case["dmax"], delays=case["delays"], headway=2, single_track=sections)


def busy_metro():
    table = rs.metro()
    late = np.random.default_rng(0).choice(table.trains, 20, replace=False).tolist()
    return rs.Problem(table, delays={train: 3 + k % 10 for k, train in enumerate(late)})


@settings(max_examples=60)
@given(railways())
def test_agrees_with_brute_force(problem):
    result, best = rs.solve(problem), brute_force(problem)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.bound == result.objective == (None if best is None else best / problem.dmax)


@pytest.mark.parametrize("kind", cases.KINDS)
def test_agrees_with_the_textbook_model(kind):
    for seed in range(15):
        assert_same_optimum(cases.KINDS[kind](seed))


@pytest.mark.parametrize(
    "changes",
    [
        [(time_indexed, "_FIRST_HORIZON", 1), (dispatch, "planned_order", lambda _: None)],
        [(search, "_MARGIN", 0)],
        [(search, "_MANY_BLOCKS", 0), (search, "_HEAD_START", 0), (search, "_GLANCE", 0.001)],
        [(search, "_MANY_BLOCKS", 0), (queues, "_WIDTHS", (1,))],
        [(time_indexed, "MAX_ROWS", 0)],
    ],
    ids=["short horizon", "fewest choices", "all at once", "wide queue", "too large for HiGHS"],
)
def test_the_paths_meant_for_large_problems_keep_the_optimum(monkeypatch, changes):
    for change in changes:
        monkeypatch.setattr(*change)
    for seed in range(100, 104):
        for make in cases.KINDS.values():
            assert_same_optimum(make(seed))


def test_shuffling_the_trains_changes_no_optimum():
    for seed in range(8):
        problem = cases.single_line(seed)
        stops = problem.timetable.to_frame()
        place = dict(
            zip(problem.timetable.trains, np.random.default_rng(seed).random(8), strict=True)
        )
        table = rs.Timetable(stops.sort_values("train", key=lambda t: t.map(place), kind="stable"))
        assert rs.solve(problem.replace(timetable=table)).bound == rs.solve(problem).bound


@pytest.mark.parametrize("name", [*(f"gtfs/{line}.zip" for line in LINES), "metro-150.csv"])
def test_whole_lines(sources, expected, name):
    case = json.loads((expected / "lines.json").read_text())[name]
    problem = shared_problem(sources, name, case)
    assert (len(problem.timetable.trains), len(problem.timetable)) == (
        case["trains"],
        case["stops"],
    )
    result = rs.solve(problem)
    assert (result.status, result.total_delay) == ("optimal", case["total_delay"])
    assert rs.solve(problem.replace(delays={})).total_delay == 0


def test_single_track_days(sources, expected):
    for case in json.loads((expected / "single-track.json").read_text()):
        problem = shared_problem(sources, case["source"], case)
        result = rs.solve(problem)
        assert (result.status, result.total_delay) == ("optimal", case["total_delay"])
        assert rs.solve(problem, "first-ready").total_delay >= case["total_delay"]


@pytest.mark.parametrize("number", range(10))
def test_silesia(sources, number):
    case = read_silesia(sources / "silesia" / f"case{number}.json")
    result = rs.solve(case.problem)
    assert (result.status, result.objective) == ("optimal", case.optimum / 40)


def test_the_crowded_line(sources, expected):
    case = json.loads((expected / "crowded-line.json").read_text())
    result = rs.solve(shared_problem(sources, case["source"], case))
    assert result.status == "optimal"
    assert case["known_bound"] < result.total_delay < case["known_plan"]
    free = rs.solve(result.problem.replace(dmax=None))
    assert (free.status, free.total_delay) == ("optimal", result.total_delay)


def test_a_shuttle_that_runs_closer_than_the_headway():
    leaves = [*range(30), *range(30, 120, 2)]
    table = timetable({str(at): [("A", at), ("B", at + 5)] for at in leaves})
    result = rs.solve(rs.Problem(table, 15, delays={"0": 5}, headway=2))
    assert (result.status, result.total_delay) == ("optimal", 376)


@pytest.mark.parametrize("solver", ["exact", "ilp", "cbc"])
def test_nobody_is_held_where_delay_is_free(solver):
    schedule = rs.solve(rs.baltimore(11, disturbed=True), solver).schedule
    assert "PS" not in set(schedule.holds()["station"])


def test_a_wide_dmax_changes_nothing_once_it_does_not_bind():
    problem = rs.Problem(rs.metro(40, 4), 30, delays={"u1": 11, "u4": 7, "d2": 12})
    narrow, wide = rs.solve(problem), rs.solve(problem.replace(dmax=1440))
    assert (wide.status, wide.total_delay) == ("optimal", narrow.total_delay)


def test_a_metro_has_one_block_per_trip():
    result = rs.solve(busy_metro())
    assert result.status == "optimal"
    assert result.details["blocks"] <= 150


def test_a_search_that_is_cut_short_has_a_plan_and_a_bound():
    problem = busy_metro()
    best, result = rs.solve(problem).objective, rs.solve(problem, time_limit=1e-6)
    assert result.status == "feasible"
    assert result.bound < best <= result.objective
    assert "no plan has a total delay below" in result.message


def test_the_planned_order_is_in_hand_before_first_ready_uses_up_the_time(monkeypatch):
    def too_slow(rules, windows, deadline):
        left.append(deadline - time.perf_counter())

    left, problem = [], busy_metro().replace(dmax=15)
    monkeypatch.setattr(dispatch, "first_ready", too_slow)
    result = rs.solve(problem, time_limit=1e-6)
    assert result.total_delay == rs.solve(problem, "planned-order").total_delay
    assert max(left) <= 1e-6


def test_progress_tells_of_each_better_plan_and_bound():
    told = []
    result = rs.solve(cases.single_line(1, 12), progress=told.append)
    plans = [math.inf if step.objective is None else step.objective for step in told]
    assert len(told) > 1
    assert plans == sorted(plans, reverse=True)
    assert [step.bound for step in told] == sorted(step.bound for step in told)
    assert told[-1].objective == told[-1].bound == result.objective
    with pytest.raises(rs.InputError, match="progress must be a function"):
        rs.solve(rs.baltimore(1), progress=True)


def test_ctrl_c_keeps_the_best_plan():
    told = []

    def press(step):
        told.append(step)
        if step.bound > told[0].bound:
            signal.raise_signal(signal.SIGINT)

    result = rs.solve(busy_metro(), progress=press)
    assert result.details["interrupted"]
    assert result.objective == told[-1].objective
    assert result.status == "optimal" or "interrupted" in result.message


def test_arcs_that_contradict_each_other_are_infeasible():
    rules = rs.baltimore(1).constraints
    rules = cases.with_arcs(rules, rules.arcs.head, rules.arcs.tail, 1 - rules.arcs.minutes)
    assert solve_constraints(rules).status == "infeasible"
