"""With no dmax, a plan, a bound and a status speak of all plans."""

import json

import numpy as np
import pytest
from hypothesis import given, settings

import railsched as rs
from railsched.model.problem import MAX_MINUTES
from railsched.search import horizon
from railsched.search.dispatch import planned_order
from railsched.search.exact import search
from railsched.search.exact.search import solve_constraints
from railsched.search.textbook import solve_textbook
from railsched.solvers.feasibility import infeasible
from tests.solvers import cases
from tests.support import broken_rules, railways, timetable

# The slow train is ready first, and it is best for it to let an express 20 minutes behind go ahead.
SLOW = timetable({"slow": [("A", 0), ("B", 60)], "fast": [("A", 70), ("B", 75)]})
OVERTAKEN = rs.Problem(SLOW, delays={"slow": 50}, weights={"fast": 5})


def long_delays(seed):
    """A sparse little railway with long delays, free trains and stations, faults and history."""
    rng = np.random.default_rng(seed)
    small = cases.single_line(seed, 6, 3) if seed % 3 == 0 else cases.line(seed)
    stops, pace = small.timetable.to_frame(), 1 if seed % 3 == 0 else int(rng.integers(3, 12))
    for clock in stops.columns.intersection(["arrival", "departure"]):
        stops[clock] *= pace
    table = rs.Timetable(stops)
    events = list(zip(table.train, table.stop_labels, strict=True))
    a, b, c = (events[k] for k in rng.choice(len(events), 3))
    connection = rs.After(a, b, int(rng.integers(-20, 30)))
    rules = [[], [], [connection], [rs.Either([connection], [rs.After(b, c, 25)])]]
    return small.replace(
        timetable=table,
        dmax=None,
        delays={place: int(rng.integers(5, 61)) for place in small.delays},
        weights={str(train): float(rng.choice([0, 0.25, 1, 1, 8])) for train in table.trains},
        headway=int(rng.integers(2, 10)),
        rules=rules[rng.integers(4)],
        now=[None, 0, int(rng.integers(10, 60))][rng.integers(3)],
    )


def with_every_pair(problem):
    return problem.replace(dmax=MAX_MINUTES).constraints


def assert_best_of_all(problem, solver="exact"):
    rules, result = with_every_pair(problem), rs.solve(problem, solver)
    wanted = solve_constraints(rules)
    assert result.status == wanted.status
    if wanted.times is not None:
        assert result.bound == result.objective == wanted.bound / 15
        assert rules.feasible(result.schedule.event_times)
    return result


def test_exact_agrees_with_rules_compiled_for_every_pair():
    beyond = 0
    for seed in range(40):
        problem = long_delays(seed)
        result, narrow = assert_best_of_all(problem), rs.solve(problem.replace(dmax=15))
        beyond += result.objective != narrow.objective
    assert beyond >= 10


@pytest.mark.parametrize("solver", ["ilp", "cbc"])
def test_the_integer_program_does_too(solver):
    for seed in range(60, 66):
        assert_best_of_all(long_delays(seed), solver)


@settings(max_examples=40)
@given(railways())
def test_the_plan_keeps_the_rules_as_they_are_written_out(problem):
    problem = problem.replace(dmax=None, headway=20 * problem.headway)
    result, wanted = rs.solve(problem), solve_textbook(problem.replace(dmax=200).constraints)
    assert (result.status, result.bound and 15 * result.bound) == (
        wanted.status,
        pytest.approx(wanted.bound),
    )
    assert result.schedule is None or not broken_rules(problem, result.schedule.event_times)


@pytest.mark.parametrize("dmax", [25, 90])
def test_a_wide_dmax_is_kept_to(dmax):
    for seed in range(70, 85):
        problem = long_delays(seed).replace(dmax=dmax)
        result, wanted = rs.solve(problem.replace()), solve_constraints(problem.constraints)
        assert result.bound == (wanted.bound and wanted.bound / dmax)


def test_the_quick_solvers_have_a_plan_whenever_there_is_one():
    for seed in range(30):
        problem = long_delays(seed)
        best = rs.solve(problem).objective
        for solver, options in (("first-ready", {}), ("anneal", {"seed": 1, "reads": 4})):
            result = rs.solve(problem, solver, **options)
            assert result.bound is None
            assert result.status == ("unknown" if best is None else "feasible")
            assert best is None or result.objective >= best


def test_the_planned_order_holds_every_train_behind_a_late_one():
    for seed in range(30):
        problem = long_delays(seed).replace(rules=())
        plan, wanted = rs.solve(problem, "planned-order").schedule, with_every_pair(problem)
        assert np.array_equal(plan and plan.event_times, planned_order(wanted))


def test_a_schedule_is_judged_against_trains_however_far_it_is_held():
    for seed in range(30):
        problem, rng = long_delays(seed), np.random.default_rng(seed)
        train = np.unique(problem.timetable.train[problem.events.row], return_inverse=True)[1]
        t = problem.unheld + rng.choice([0, 0, 17, 45, 200], train.max() + 1)[train] * ~problem.past
        wide = problem.replace(dmax=MAX_MINUTES)
        assert rs.Schedule(problem, t).feasible == wide.constraints.feasible(t)
        assert rs.Schedule(problem, t).conflicts() == rs.Schedule(wide, t).conflicts()


@pytest.mark.parametrize("solver", ["exact", "ilp", "cbc", "anneal"])
def test_a_hold_of_more_than_a_quarter_of_an_hour_is_found_and_explained(solver):
    plan = rs.solve(OVERTAKEN, solver, seed=1).schedule
    assert plan.times.tolist() == [72, 132, 70, 75]
    hold = plan.holds().iloc[0]
    assert (hold.train, hold.minutes, hold.waits_for, hold.rule) == ("slow", 22, "fast", "headway")
    assert "window" in repr(rs.Schedule(OVERTAKEN.replace(dmax=15), plan.times).conflicts())


def test_departures_are_filled_in_however_late_the_arrivals():
    for seed in range(0, 30, 3):
        plan = rs.solve(long_delays(seed).replace(rules=())).schedule
        assert plan is None or rs.Schedule(plan.problem, plan.times).feasible


def test_a_model_for_another_solver_has_room_for_the_best_plan():
    model, best = rs.encode_constrained(OVERTAKEN), rs.solve(OVERTAKEN)
    assert model.cqm.check_feasible(model.state(best.schedule))


def test_only_a_solver_that_sees_all_plans_may_claim_a_proof(monkeypatch):
    def boastful(problem):
        return rs.Result(problem, "optimal", rs.solve(problem, "first-ready").schedule, 1.0)

    monkeypatch.setattr("railsched.solvers.dispatch.solve_planned_order", boastful)
    result = rs.solve(OVERTAKEN, "planned-order")
    assert (result.status, result.bound) == ("feasible", None)


def test_a_window_without_a_plan_is_not_called_infeasible():
    assert infeasible(OVERTAKEN).status == "unknown"
    backwards = rs.After(("slow", "B"), ("slow", "A"), name="backwards")
    message = rs.solve(OVERTAKEN.replace(rules=[backwards])).message
    assert message.startswith("there is no plan, because the rule 'backwards'")


@pytest.mark.parametrize("dmax", [None, 600])
@pytest.mark.parametrize("lack", ["memory", "time", "pairs"])
def test_a_wider_search_that_fails_keeps_the_plan_of_the_narrow_one(monkeypatch, lack, dmax):
    def narrow_only(rules, seconds, **more):
        wide = (rules.latest - rules.earliest).max() > 15
        if wide and lack == "memory":
            raise MemoryError
        return solve_constraints(rules, 0 if wide and lack == "time" else seconds, **more)

    table = timetable({"slow": [("A", 0), ("B", 40)], "fast": [("A", 50), ("B", 55)]})
    problem = rs.Problem(table, dmax, delays={"slow": 26}, weights={"fast": 5})
    best, narrow = rs.solve(problem), rs.solve(problem.replace(dmax=15))
    monkeypatch.setattr(search, "solve_constraints", narrow_only)
    monkeypatch.setattr(horizon, "_MOST_ARCS", 0 if lack == "pairs" else 10**6)
    result = rs.solve(problem, time_limit=0.3)
    assert result.schedule.times.tolist() in [r.schedule.times.tolist() for r in (narrow, best)]
    assert result.bound <= best.objective
    assert result.status == "feasible" or result.objective == best.objective
    assert lack != "memory" or "in the memory that it has" in result.message


def test_long_delays_on_real_lines(sources, expected):
    feed = sources / "gtfs/metra_2023.zip"
    table = rs.read_gtfs(feed, "BNSF", "2024-01-17", alone=True, vehicles="named")
    metra = rs.Problem(table, delays={"BNSF_BN1253_V2_AA": 49})
    sections = json.loads((expected / "single-track.json").read_text())[2]["single_track"]
    table = rs.read_timetable(sources / "branch-line.csv")
    branch = rs.Problem(table, delays={"U0800": 45}, single_track=sections)
    for problem, best, narrow in ((metra, 494, 698), (branch, 385, 429)):
        result = rs.solve(problem)
        assert (result.status, result.total_delay) == ("optimal", best)
        assert rs.solve(problem.replace(dmax=15)).total_delay == narrow
