import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

import railsched as rs
from tests.support import broken_rules, brute_force, railways, timetable

CROWDED = railways(max_events=14, max_dmax=3, max_trains=6, spread=12, history=False)


@settings(max_examples=300)
@given(CROWDED, st.integers(0, 2**31))
def test_compiled_rules_agree_with_the_rules_written_out(problem, seed):
    rules, rng = problem.constraints, np.random.default_rng(seed)
    many = rules.earliest[:, None] + rng.integers(0, problem.dmax + 1, (len(rules), 6))
    for k, times in enumerate(many.T):
        schedule = rs.Schedule(problem, times)
        broken = broken_rules(problem, times)
        assert {conflict.rule for conflict in schedule.conflicts()} == broken
        assert {rule for rule, found in rules.broken(many).items() if found[k]} == broken
        assert schedule.feasible == rules.feasible(many)[k] == (not broken)


@given(CROWDED, st.integers(0, 2**31))
def test_the_check_holds_outside_the_windows_too(problem, seed):
    held = np.random.default_rng(seed).integers(-9, 9, len(problem.events))
    times = problem.unheld + held
    found = {conflict.rule for conflict in rs.Schedule(problem, times).conflicts()}
    outside = ((held < 0) | (held > problem.dmax)).any()
    assert found == broken_rules(problem, times) | ({"window"} if outside else set())


@given(CROWDED)
def test_every_published_timetable_is_free_of_conflicts(problem):
    assert rs.Schedule(problem.replace(delays={}, extra={}, rules=())).conflicts() == []


@settings(max_examples=50)
@given(railways(), st.randoms())
def test_shuffling_the_trains_changes_no_optimum(problem, random):
    stops, trains = problem.timetable.to_frame(), list(problem.timetable.trains)
    random.shuffle(trains)
    shuffled = rs.Timetable(
        stops.sort_values("train", key=lambda t: t.map(trains.index), kind="stable")
    )
    result = rs.solve(problem.replace(timetable=shuffled))
    cost = None if result.objective is None else round(result.objective * problem.dmax, 6)
    assert cost == brute_force(problem)


def test_the_disturbed_eleven_trains_conflict_in_three_pairs():
    conflicts = rs.Schedule(rs.baltimore(11, disturbed=True)).conflicts()
    assert {c.trains for c in conflicts} == {("1", "11"), ("2", "12"), ("4", "14")}
    first = conflicts[0]
    assert (first.rule, first.station, first.short) == ("headway", "MR", 2)
    assert str(first) == (
        "headway: trains 1 and 11 reach Mount Royal at 08:17 and 08:17: 2 min short of the 2 needed"
    )


def test_each_rule_is_told_in_words():
    (turn,) = rs.Schedule(rs.baltimore(2, 2, True)).conflicts()
    assert (turn.rule, turn.trains, turn.station, turn.short) == (
        "turnaround",
        ("1", "14"),
        "CS",
        1,
    )
    (run,) = rs.Schedule(rs.baltimore(1), [14, 27]).conflicts()
    assert "train 1 gets from Mount Royal to Camden Station in 13 min: 2 min short" in str(run)
    pair = rs.Problem(timetable({"a": [("X", 0), ("Y", 5)], "b": [("X", 2), ("Y", 7)]}))
    (order,) = rs.Schedule(pair, [0, 9, 2, 7]).conflicts()
    assert "train b overtakes train a between X and Y: 4 min short" in str(order)


def test_a_planned_overtaking_may_be_undone():
    table = timetable({"slow": [("X", 0), ("Y", 20)], "fast": [("X", 5), ("Y", 15)]})
    assert rs.Schedule(rs.Problem(table), [0, 20, 5, 22]).feasible


def test_holds_leave_out_primary_delays_and_extra_running_time():
    problem = rs.baltimore(2, 4, True).with_extra({("14", "MR"): 1})
    holds = rs.Schedule(problem, [19, 22, 37, 41, 57, 60]).holds()
    assert holds.to_numpy().tolist() == [
        ["14", "CS", "08:41", 1, "1", "turnaround", "waits at Camden Station for 1", 3]
    ]


def test_passing_times_leave_out_the_dwell():
    problem = rs.baltimore(2)
    assert rs.crossings(problem)[["from", "to"]].to_numpy().tolist() == [["MR", "CS"], ["CS", "MR"]]
    assert rs.passing_times(problem, np.array([14, 17, 34, 40, 55, 58])).tolist() == [16, 14]
