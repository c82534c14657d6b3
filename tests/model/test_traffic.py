import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import railsched as rs
from tests.support import all_times, problems, timetable

STOPS = [("A", 0), ("B", 3), ("C", 6), ("D", 12), ("E", 15)]
ONE = rs.Problem(timetable({"1": STOPS}), 4, zone=("B", "D"))


def test_a_slow_zone_moves_the_later_windows_and_does_not_use_up_dmax():
    result = rs.solve(ONE.with_passing([17]))
    assert result.schedule.times.tolist() == [0, 3, 9, 21, 24]
    assert result.total_delay == 3 + 9 + 9
    assert result.schedule.holds().empty


def test_a_train_is_early_only_in_the_zone_and_that_cancels_no_lateness():
    plan = rs.solve(ONE.with_delays({"1": 1}).with_passing([2])).schedule
    assert plan.to_frame()["delay"].tolist() == [1, 1, -1, -5, 1]
    assert plan.total_delay == 3
    assert plan.holds().empty


def test_a_delay_that_begins_in_the_zone_applies_beyond_it():
    scenario = ONE.with_delays({("1", "C"): 5}).with_passing([8])
    assert scenario.earliest.tolist() == [0, 3, 6, 12, 20]


def test_a_plan_can_neither_shorten_nor_stretch_a_passing_time():
    scenario = ONE.with_passing([8])
    (slow,) = rs.Schedule(scenario, [0, 3, 6, 13, 16]).conflicts()
    assert slow.rule == "passing"
    assert "takes 7 min from C to D: 1 min more than the 6" in slow.text
    assert [c.rule for c in rs.Schedule(scenario, [0, 4, 7, 12, 15]).conflicts()] == ["running"]


def test_a_fast_train_waits_before_the_zone_and_a_part_way_train_keeps_its_timetable():
    later = [(station, minute + 4) for station, minute in STOPS]
    table = timetable({"1": STOPS, "2": later, "3": [("C", 40), ("D", 46)]})
    scenario = rs.Problem(table, 5, zone=("B", "D")).with_passing({"1": 11, "2": 7})
    plan = rs.solve(scenario).schedule
    assert plan.holds()[["train", "station", "minutes"]].values.tolist() == [["2", "B", 2]]
    assert rs.passing_times(scenario, plan.times).tolist() == [11, 7]
    assert plan.times[-2:].tolist() == [40, 46]
    assert rs.plots.train_diagram(plan).collections


def test_a_second_crossing_starts_where_the_first_ends():
    table = timetable({"1": [("A", 0), ("B", 10), ("C", 12), ("B", 14), ("A", 24), ("Z", 26)]})
    scenario = rs.Problem(table, zone=("A", "B")).with_passing([14, 6])
    assert scenario.earliest.tolist() == [0, 15, 17, 19, 26, 28]
    assert rs.cut_zone(scenario).timetable.trains == ("1", "1#2")


@settings(max_examples=25)
@given(problems(max_events=5, max_dmax=2), st.sampled_from(["AB", "AC"]), st.data())
def test_solvers_agree_with_enumeration_on_scenarios(problem, zone, data):
    assume(set(zone) <= set(problem.timetable.stations))
    problem = problem.replace(zone=tuple(zone))
    passing = [data.draw(st.integers(0, 6)) for _ in problem.zone_ends[0]]
    scenario = problem.with_passing(passing)
    every = np.array(list(all_times(scenario)))
    good = every[scenario.constraints.feasible(every.T)]
    assert (rs.passing_times(scenario, good) == passing).all()
    late = np.maximum(good - problem.timetable.arrival, 0) @ scenario.constraints.counted
    for solver in ("exact", "ilp"):
        assert rs.solve(scenario, solver).total_delay == min(late, default=None)


def test_the_cut_keeps_delays_vehicles_and_the_chosen_rows():
    zone = rs.cut_zone(rs.baltimore(11, disturbed=True), np.array([0, 7, 10]))
    assert zone.timetable.trains == ("1", "11", "14")
    assert set(zone.timetable.stations) == {"MR", "CS"}
    assert dict(zone.delays) == {"1": 5}
    assert zone.constraints.names.index("turnaround") in zone.constraints.rule


@pytest.mark.parametrize(
    ("minutes", "words"),
    [([1, 2], "needs 1 passing"), ([1.5], "whole"), ([-1], "at least 0"), ({"9": 3}, "train 9")],
)
def test_bad_passing_times_are_refused(minutes, words):
    with pytest.raises(rs.InputError, match=words):
        ONE.with_passing(minutes)
