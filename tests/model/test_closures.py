"""Closures and the clock, checked against the rules as they are written."""

import itertools
import json

import numpy as np
import pytest

import railsched as rs
from tests.support import timetable

METRO = rs.metro(12, 5, interval=4, running=2)


def faults(plan):
    """What a plan on a metro does against its closures, found without the compiled rules."""
    table, found = plan.problem.timetable, set()
    times = zip(table.train, table.station, plan.times, plan.departures, strict=True)
    stops = [(train, int(station[1:]), came, left) for train, station, came, left in times]
    runs = [(a, b) for a, b in itertools.pairwise(stops) if a[0] == b[0]]
    for one, two in itertools.permutations(stops, 2):
        if one[0][0] == two[0][0] and one[1] == two[1] and one[2] <= two[2] < one[3]:
            found.add("two at a platform")
    for closure, works in zip(plan.problem.closures, plan.problem.works, strict=True):
        ends = {int(closure.a[1:]), int(closure.b[1:])}
        inside = [(a[0][0], a[3], b[2]) for a, b in runs if {a[1], b[1]} == ends]
        during = [run for run in inside if run[1] < closure.end and run[2] > closure.start]
        if not closure.one_track and any(run[1] >= closure.start for run in during):
            found.add("enters")
        for one, two in itertools.combinations(during if closure.one_track else (), 2):
            if one[0] != two[0] and one[1] < two[2] and two[1] < one[2]:
                found.add("head-on")
        if len(plan.problem.closures) == 1:
            found |= {
                "waits on the way" for a, b in runs if a[3] >= works.known and b[2] - a[3] > 2
            }
    return found


def drawn(seed, table=METRO):
    rng, closures = np.random.default_rng(seed), []
    for _ in range(1 + (seed % 5 == 0)):
        k, start = rng.integers(1, len(table.stations)), 420 + int(rng.integers(2, 14))
        hours = start, start + int(rng.integers(3, 10))
        closures.append(rs.Closure(f"S0{k}", f"S0{k + 1}", *hours, one_track=rng.random() < 0.5))
    late = {str(rng.choice(table.trains)): int(rng.integers(1, 9))} if seed % 2 else {}
    return rs.Problem(table, closures=closures, delays=late)


@pytest.mark.parametrize("seed", range(30))
def test_every_solver_keeps_the_closures(seed):
    problem = drawn(seed)
    best = rs.solve(problem)
    assert best.status == "optimal"
    assert faults(best.schedule) == set()
    assert rs.solve(best.problem, "ilp").total_delay == best.total_delay
    for solver, options in (("first-ready", {}), ("anneal", {"reads": 2, "seed": 1})):
        assert faults(rs.solve(problem, solver, **options).schedule) == set()
    untouched = rs.Schedule(problem)
    assert untouched.feasible == (not untouched.conflicts())


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
@pytest.mark.parametrize("seed", range(1, 7))
def test_a_qubo_has_the_best_plan_as_its_ground_state(seed, encoding):
    problem = drawn(seed, rs.metro(4, 3, interval=4, running=2)).replace(dmax=10)
    qubo = rs.encode(problem, encoding=encoding)
    ground = qubo.decode(rs.ground_state(qubo).state[None]).iloc[0]
    assert ground["feasible"]
    assert ground["objective"] == pytest.approx(rs.solve(problem).objective)


def test_whatever_is_not_feasible_has_a_conflict_to_show():
    rng = np.random.default_rng(0)
    for seed in range(20):
        plan = rs.solve(drawn(seed)).schedule
        for _ in range(10):
            times = plan.event_times.copy()
            times[rng.choice(np.flatnonzero(plan.problem.movable))] += rng.choice([-1, 1, 3])
            other = rs.Schedule(plan.problem, times)
            assert other.feasible == (not other.conflicts())
            assert not (other.feasible and faults(other))


def test_trains_queue_at_platforms_and_are_told_why():
    problem = rs.Problem(METRO, closures=[rs.Closure("S03", "S04", "07:03", "07:14")])
    plan = rs.solve(problem).schedule
    assert plan.orders()["text"].tolist()[:3] == [
        "hold u0 at S03 until 07:14, when the line reopens",
        "hold u1 at S02 until 07:12, after u0",
        "hold d1 at S04 until 07:14, when the line reopens",
    ]
    assert "closed: train u0 leaves S03 at 07:04" in str(rs.Schedule(problem).conflicts()[0])
    assert rs.Schedule(problem, plan.times).departures.tolist() == plan.departures.tolist()


def test_a_closure_is_not_foreseen_unless_now_says_so():
    closure = rs.Closure("S03", "S04", "07:07", "07:20")
    problem = rs.Problem(METRO, closures=[closure])
    assert problem.start == 427
    assert rs.solve(problem).schedule.orders()["time"].min() >= "07:07"
    late = problem.with_delays({"d5": 1})
    assert rs.solve(late).schedule.orders()["time"].min() >= "07:07"


def test_a_closure_goes_on_from_a_live_report():
    closure = rs.Closure("S03", "S04", "07:00", "07:20")
    problem = rs.Problem(METRO, closures=[closure], now="07:07", reported={("u1", "S02"): 3})
    plan = rs.solve(problem).schedule
    assert plan.departures[METRO.event("u0", "S03")] == 424
    assert plan.departures[METRO.event("u1", "S03")] == 440


def test_a_piece_keeps_its_closure_or_is_refused():
    problem = rs.Problem(METRO, closures=[rs.Closure("S03", "S04", "07:03", "07:14")])
    piece = rs.cut(problem, trains=["u0", "u1"])
    assert rs.solve(piece).total_delay > 0
    with pytest.raises(rs.InputError, match="both its ends"):
        rs.cut(problem, stations=["S02", "S03"])


@pytest.mark.parametrize(
    ("closure", "words"),
    [
        (rs.Closure("S03", "Nowhere", "07:00", "07:10"), "no station 'Nowhere'"),
        (rs.Closure("S03", "S03", "07:00", "07:10"), "two different ends"),
        (rs.Closure("S03", "S04", "07:10", "07:00"), "not after its start"),
        (rs.Closure("S03", "S04", "soon", "07:00"), "HH:MM"),
        (("S03", "S04", "07:00", "07:10"), "list of rs.Closure"),
    ],
)
def test_a_bad_closure_gets_a_sentence(closure, words):
    with pytest.raises(rs.InputError, match=words):
        rs.Problem(METRO, closures=[closure])


def test_a_closure_that_touches_no_train_says_so():
    result = rs.solve(rs.Problem(METRO, closures=[rs.Closure("S03", "S04", "19:00", "19:30")]))
    assert "No train is due in the closure (S03 to S04 closed, 19:00-19:30)." in repr(result)


def test_a_rule_may_name_a_time_of_day():
    table = timetable({"1": [("A", 480), ("B", 490)]})
    not_before = rs.After("08:05", ("1", "A", "departure"))
    assert rs.solve(rs.Problem(table, rules=[not_before])).total_delay == 10
    result = rs.solve(rs.Problem(table, rules=[not_before, rs.After(("1", "B"), "08:12")]))
    assert result.details["contradictory_rules"] == [0, 1]


def test_the_expected_closures_and_turns(sources, expected):
    for case in json.loads((expected / "closures.json").read_text()):
        path = sources / case["source"]
        table = (
            rs.read_gtfs(path, case["route"], case["date"], alone=True, vehicles="named")
            if "route" in case
            else rs.read_timetable(path)
        )
        kinds = [kind for kind in ("closed", "one_track") if kind in case]
        problem = rs.Problem(
            table,
            closures=[rs.Closure(*case[kind], one_track=kind == "one_track") for kind in kinds],
            single_track=case.get("single_track"),
            delays=case.get("delays", {}),
        )
        if "turn" in case:
            best = rs.options(problem, turn_at=case["turn"][1:]).iloc[0]
            assert best[["total_delay", "dropped_stops"]].tolist() == [780, case["dropped_stops"]]
        elif "total_delay" in case:
            result = rs.solve(problem)
            assert (result.status, result.total_delay) == ("optimal", case["total_delay"])
