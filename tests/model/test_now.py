"""Planning from a moment on."""

import pytest

import railsched as rs
from railsched.model.foresight import limited_knowledge
from tests.support import timetable

A = [("X", 0), ("Y", 10, 11), ("Z", 20)]
B = [("X", 3), ("Y", 13, 14), ("Z", 23)]
TABLE = timetable({"a": A, "b": B})


def plan(table=TABLE, **options):
    result = rs.solve(rs.Problem(table, **options))
    assert result.status == "optimal"
    return result.schedule


def test_history_stands_even_if_early_or_too_close():
    reported = {("a", "X"): 3, ("a", "Y"): -2, ("a", "Y", "departure"): -2}
    found = plan(now=12, reported=reported)
    assert found.times.tolist() == [3, 8, 20, 3, 13, 23]
    assert found.total_delay == 3


def test_nothing_to_come_is_early_whatever_the_forecast():
    assert plan(now=1, reported={("b", "Y"): -3}).times.tolist() == [0, 10, 20, 3, 13, 23]


def test_a_train_that_has_left_cannot_be_held_before_it_left():
    assert plan(delays={"a": 3}, weights={"b": 2}).times.tolist() == [5, 15, 25, 3, 13, 23]
    late = plan(delays={"a": 2}, weights={"b": 9}, now="00:03")
    assert late.times.tolist() == [2, 12, 22, 4, 14, 24]


def test_the_order_of_the_past_holds_until_the_next_stop():
    found = plan(now=5, reported={("a", "Y"): 8})
    assert found.times.tolist() == [0, 18, 28, 3, 20, 30]
    assert found.holds()["text"].tolist() == ["waits before Y for a"]


def test_a_train_at_a_platform_can_be_held_there():
    rule = rs.After(("b", "Y"), ("a", "Y", "departure"), -1)
    found = plan(now=11, rules=[rule])
    assert (found.times[1], found.departures[1]) == (10, 12)


SHUTTLE = timetable(
    {"a": A, "c": [("Z", 25), ("X", 45)], "d": [("X", 50), ("Z", 70)]}, dict.fromkeys("acd", "v")
)


@pytest.mark.parametrize("now", [24, 26, 31, 34, 35, 51, 58, 99])
@pytest.mark.parametrize("late", [{"reported": {("a", "Z"): 10}}, {"delays": {("a", "Z"): 10}}])
def test_no_trip_leaves_before_its_vehicle_has_come(now, late):
    found = plan(SHUTTLE, now=now, **late)
    assert found.times.tolist() == [0, 10, 30, 34, 54, 58, 78]
    assert found.problem.notes == ()


def test_a_forecast_does_not_prove_that_a_trip_has_left():
    found = plan(SHUTTLE, now=26, reported={("a", "Z"): 10, ("c", "X"): 0})
    assert found.times[3] == 34


def test_a_trip_that_is_reported_to_have_left_without_its_vehicle_is_noted():
    found = plan(SHUTTLE, now=26, reported={("a", "Z"): 10, ("c", "Z"): 0})
    assert found.times[3] == 25
    assert "c has gone before a (turnaround)" in found.problem.notes[0]


@pytest.mark.parametrize("now", [12, 24, 36, 99])
def test_a_silent_train_has_not_run_through_one_that_broke_down(now):
    three = timetable({"a": A, "b": B, "c": [("X", 6), ("Y", 16, 17), ("Z", 26)]})
    assert plan(three, now=now, delays={("a", "Z"): 15}).times[2::3].tolist() == [35, 37, 39]


@pytest.mark.parametrize("now", [9, 13, 17, 99])
def test_a_silent_train_has_not_entered_single_track_against_a_late_one(now):
    table = timetable({"a": [("X", 0), ("Y", 10)], "b": [("Y", 12), ("X", 22)]})
    found = plan(table, now=now, delays={"a": 6}, single_track=[("X", "Y")])
    assert found.times.tolist() == [6, 16, 16, 26]


def test_a_train_whose_own_past_is_assumed_holds_up_none_that_has_finished():
    assert plan(now=30, reported={("a", "Z"): 15}).total_delay == 15


def test_an_assumed_time_fixes_no_order_that_the_forecasts_contradict():
    forecasts = {("a", "Y"): 15, ("b", "Y"): 0}
    assert plan(now=5, reported=forecasts).holds().empty
    assert plan(now=5, reported=forecasts | {("a", "X"): 0}).times[4] == 27
    assert plan(now=5, reported={("a", "Y"): 2, ("b", "Y"): 0}).times[4] == 14


def test_nor_does_it_when_the_train_behind_is_the_faster():
    table = timetable({"slow": [("X", 0), ("Y", 20)], "fast": [("X", 10), ("Y", 23)]})
    assert plan(table, now=11, reported={("slow", "Y"): 6, ("fast", "Y"): 0}).holds().empty


def test_nor_on_single_track():
    table = timetable({"a": [("X", 0), ("Y", 10)], "b": [("Y", 12), ("X", 22)]})
    forecasts = {("a", "Y"): 30, ("b", "Y"): 0}
    assert plan(table, now=11, reported=forecasts, single_track=[("X", "Y")]).holds().empty


def pairs(*starts):
    """Two trains 5 min apart from each start, on a line of four stations."""
    times = [start + behind for start in starts for behind in (0, 5)]
    return timetable(
        {str(k): [(s, at + 10 * i) for i, s in enumerate("ABCD")] for k, at in enumerate(times, 1)}
    )


def test_no_train_is_held_for_a_fault_that_has_not_happened():
    problem = rs.Problem(pairs(0), delays={("1", "C"): 15})
    assert (problem.now, problem.start, rs.solve(problem).total_delay) == (None, 11, 54)
    assert "from: 00:11" in repr(problem)
    assert problem.replace(delays={("1", "D"): 15}).start == 21
    assert problem.replace(delays={("1", "A"): 15}).start is None


def test_with_now_every_delay_is_known():
    assert plan(pairs(0), delays={("1", "C"): 15}, now="00:00").total_delay == 44


@pytest.mark.parametrize(
    ("more", "total"),
    [
        ({"delays": {("3", "C"): 15}}, 54 + 54),
        ({"delays": {"3": 1}}, 54 + 4),
        ({"delays": {"2": 1}}, 54 + 2),
        ({"delays": {"1": 2}}, 54 + 4),
        ({"delays": {"3": 20}}, 54 + 80),
        ({"zone": ("A", "B")}, 54),
        ({"rules": [rs.After(("3", "A"), ("4", "A"), 6)]}, 54 + 4),
        ({"extra": {("4", "D"): 1}}, 54 + 1),
    ],
)
def test_nor_is_a_fault_foreseen_among_other_troubles(more, total):
    options = more | {"delays": {("1", "C"): 15} | more.get("delays", {})}
    assert plan(pairs(0, 100), **options).total_delay == total


def test_a_train_that_is_known_to_be_late_may_give_way_before_its_fault():
    table = timetable(
        {"in": [("D", -30), ("A", -4)]}
        | {n: [(s, at + 10 * i) for i, s in enumerate("ABCD")] for n, at in (("1", 0), ("2", 5))},
        {"in": "v", "1": "v"},
    )
    found = plan(table, delays={"in": 12, ("1", "D"): 13})
    assert found.times[2:].tolist() == [12, 22, 32, 43, 5, 15, 25, 35]


def test_a_rule_of_your_own_may_still_change_the_order():
    rule = rs.After(("2", "A"), ("1", "A"), 2)
    assert plan(pairs(0), delays={("1", "C"): 15}, rules=[rule]).total_delay == 44


def test_a_fault_on_single_track_is_not_foreseen():
    table = timetable(
        {"a": [("X", 0), ("Y", 10)], "b": [("Y", 10), ("X", 20)], "c": [("X", 200), ("Y", 210)]}
    )
    for others in ({}, {"c": 1}):
        found = plan(table, delays={("a", "Y"): 30} | others, single_track=[("X", "Y")], dmax=40)
        assert found.times[:4].tolist() == [0, 40, 40, 50]
        assert len(rs.Schedule(found.problem).conflicts()) == 1


@pytest.mark.parametrize(
    ("options", "limited"),
    [
        ({"delays": {"a": 10}}, False),
        ({"delays": {"a": 10}, "now": 24}, False),
        ({"delays": {"a": 10}, "now": 26}, True),
        ({"delays": {("a", "Z"): 10}}, True),
        ({"delays": {("a", "Z"): 10, "d": 1}}, False),
    ],
)
def test_a_problem_tells_if_what_is_known_alters_its_rules(options, limited):
    assert limited_knowledge(rs.Problem(SHUTTLE, 15, **options)) == limited


def test_a_cut_keeps_the_history():
    problem = rs.Problem(TABLE, now=12, reported={("a", "X"): 3, ("a", "Y"): -2})
    assert rs.cut(problem, trains=["a"]).earliest.tolist() == problem.earliest[:3].tolist()


def test_a_wrong_time_is_refused():
    with pytest.raises(rs.InputError, match="HH:MM"):
        rs.Problem(TABLE, now="noon")
