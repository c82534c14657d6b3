import _thread
import json

import numpy as np
import pytest
from hypothesis import given, settings

import railsched as rs
from railsched.search.local.search import LocalSearch
from tests.support import broken_rules, brute_force, problems, railways, timetable


def test_the_defaults_find_the_optimum_of_every_paper_problem():
    for key in rs.PAPER_PROBLEMS:
        problem = rs.baltimore(*key)
        result = rs.solve(problem, "anneal", seed=1)
        assert (result.status, result.total_delay) == ("feasible", rs.solve(problem).total_delay)
    json.dumps(result.details)


@settings(max_examples=60)
@given(railways())
def test_it_agrees_with_brute_force_under_every_rule(problem):
    result, best = rs.solve(problem, "anneal", seed=1, reads=2), brute_force(problem)
    if best is None:
        assert result.status == "unknown"
    else:
        assert not broken_rules(problem, result.schedule.event_times)
        assert result.objective * problem.dmax == pytest.approx(best)


@settings(max_examples=60)
@given(problems(max_events=9, max_dmax=5))
def test_it_agrees_with_the_exact_solver_on_crowded_little_lines(problem):
    assert rs.solve(problem, "anneal", seed=1).total_delay == rs.solve(problem).total_delay


def test_an_overtaking_that_the_qubo_prefers_is_ruled_out():
    stops = {"a": [("A", 0), ("B", 5), ("C", 10)], "b": [("A", 3), ("B", 8), ("C", 13)]}
    problem = rs.Problem(timetable(stops), 8, delays={("a", "B"): 6}, now=0)
    qubo = rs.encode(problem, 4, 2)
    assert set(qubo.decode(rs.EventAnnealer().sample(qubo.bqm, seed=1)).broken) == {"order"}
    result = rs.solve(problem, "anneal", seed=1)
    assert result.details["orders_fixed"] == 1
    assert result.total_delay == rs.solve(problem).total_delay


def test_a_seed_gives_one_plan_on_any_number_of_threads(monkeypatch):
    problem, plans = rs.baltimore(12, 6, True), []
    for threads in "13":
        monkeypatch.setenv("NUMBA_NUM_THREADS", threads)
        plans.append(rs.solve(problem, "anneal", seed=2, reads=6, sweeps=2).schedule.times)
    assert np.array_equal(*plans)


def test_a_read_from_a_plan_never_ends_worse():
    problem = rs.baltimore(12, 6, True)
    best, search = rs.solve(problem).schedule, LocalSearch(problem.constraints)
    search.read(1, 0, orders=search.rules.orders(best.event_times))
    assert search.cost == best.total_delay


def test_conflicts_stay_where_they_cost_less_than_the_delay():
    problem = rs.baltimore(11, 6, True)
    cheap, dear = (rs.solve(problem, "anneal", p_pair=p, seed=1) for p in (0.01, 20))
    assert cheap.details["feasible_fraction"] == 0
    assert cheap.total_delay <= rs.solve(problem, "first-ready").total_delay
    assert dear.details["feasible_fraction"] > 0.9


def test_ctrl_c_keeps_the_best_plan(monkeypatch):
    read, problem = LocalSearch.read, rs.baltimore(12, 6, True)
    rs.solve(problem, "anneal", reads=1)

    def interrupting(self, number, sweeps, deadline, start):
        if number == 5:
            _thread.interrupt_main()
        return read(self, number, sweeps, deadline, start)

    monkeypatch.setattr(LocalSearch, "read", interrupting)
    result = rs.solve(problem, "anneal", time_limit=3600, seed=1)
    assert (result.total_delay, result.details["interrupted"]) == (36, True)


def test_it_stops_at_once_if_no_plan_could_be_better():
    assert rs.solve(rs.baltimore(12), "anneal", time_limit=3600).total_delay == 0


def test_every_single_track_day_gets_a_plan_near_its_optimum(sources, expected):
    for day in json.loads((expected / "single-track.json").read_text()):
        path = sources / day["source"]
        gtfs = "route" in day
        table = rs.read_gtfs(path, day["route"], day["date"]) if gtfs else rs.read_timetable(path)
        given = {name: day[name] for name in ("dmax", "delays", "single_track")}
        result = rs.solve(rs.Problem(table, **given), "anneal", seed=1, reads=2)
        assert day["total_delay"] <= result.total_delay <= 1.02 * day["total_delay"]


def test_a_whole_metro_line_ends_near_its_proven_optimum(sources, expected):
    line = json.loads((expected / "lines.json").read_text())["metro-150.csv"]
    problem = rs.Problem(rs.read_timetable(sources / "metro-150.csv"), 15, delays=line["delays"])
    result = rs.solve(problem, "anneal", seed=1, reads=8)
    assert line["total_delay"] <= result.total_delay <= 1.02 * line["total_delay"]


def test_an_impossible_problem_is_unknown_and_says_what_to_try():
    table = timetable({"a": [("A", 0), ("B", 5)]})
    result = rs.solve(rs.Problem(table, 2, extra={("a", "B"): 5}), "anneal", seed=1)
    assert result.status == "unknown"
    assert "larger dmax" in result.message


def test_a_time_limit_shortens_the_anneal():
    result = rs.solve(rs.baltimore(12, 6, True), "anneal", sweeps=10**7, time_limit=0.3, seed=1)
    assert result.details["sweeps"] < 10**7
    assert result.status == "feasible"


def test_it_builds_no_qubo_and_takes_no_encoding():
    with pytest.raises(rs.InputError, match="no option encoding"):
        rs.solve(rs.baltimore(2), "anneal", encoding="domain-wall")


def test_the_baltimore_weekday_ends_near_its_proven_optimum(sources, expected):
    line = json.loads((expected / "lines.json").read_text())["gtfs/baltimore_2023.zip"]
    table = rs.read_gtfs(sources / "gtfs/baltimore_2023.zip", [line["route"]], line["date"])
    result = rs.solve(rs.Problem(table, 15, delays=line["delays"]), "anneal", seed=1, reads=2)
    assert line["total_delay"] <= result.total_delay <= 1.01 * line["total_delay"]


@pytest.mark.parametrize("solver", ["anneal", "tabu"])
def test_progress_ends_with_the_plan_returned(solver):
    heard = []
    result = rs.solve(
        rs.baltimore(4, 2, True).replace(dmax=4), solver, seed=1, progress=heard.append
    )
    assert heard[-1].objective == pytest.approx(result.objective)
