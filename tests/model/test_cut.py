import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import railsched as rs
from tests.solvers import cases
from tests.support import railways, timetable


def test_a_piece_keeps_the_earliest_times_of_its_events():
    for seed in range(30):
        problem = cases.line(seed).replace(counted=None)
        table = problem.timetable
        stations = table.stations[::2]
        piece = rs.cut(problem, window=(4, 40), stations=stations)
        kept = np.isin(table.station, stations) & (table.arrival >= 4) & (table.arrival <= 40)
        own = piece.timetable
        stops = list(zip(table.train, table.station, table.arrival, strict=True))
        rows = [stops.index(stop) for stop in zip(own.train, own.station, own.arrival, strict=True)]
        assert set(rows) >= set(np.flatnonzero(kept))
        assert piece.earliest.tolist() == problem.earliest[rows].tolist()


def test_delays_and_extra_time_at_dropped_stations_move_on():
    late, slow = {("u0", "S02"): 4, "d0": 2}, {("u0", "S02"): 1, ("u0", "S03"): 2}
    problem = rs.Problem(rs.metro(4, 4), 7, delays=late, extra=slow, headway=3)
    piece = rs.cut(problem, trains=["u0", "u1"], stations=["S01", "S04"])
    assert dict(piece.delays) == {("u0", "S04"): 4}
    assert dict(piece.extra) == {("u0", "S04"): 3}
    assert (piece.dmax, piece.headway, piece.timetable.trains) == (7, 3, ("u0", "u1"))


def test_zone_and_counted_stations_follow_the_cut():
    problem = rs.baltimore(11, disturbed=True)
    assert rs.cut(problem, trains="11").zone == problem.zone
    piece = rs.cut(problem, stations=["Penn Station", "MR"])
    assert (piece.zone, piece.counted) == (None, ("MR",))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"window": (500, 600)}, "no event is left"),
        ({"window": "8:00"}, "first and a last minute"),
        ({"trains": ["99"]}, "no train '99'"),
        ({"stations": ["XX"]}, "no station 'XX'"),
        ({"stations": ["PS"]}, "counted at none"),
    ],
)
def test_bad_cuts(options, words):
    with pytest.raises(rs.InputError, match=words):
        rs.cut(rs.baltimore(11), **options)


def test_a_traffic_scenario_is_not_cut():
    with pytest.raises(rs.InputError, match="passing times"):
        rs.cut(rs.baltimore(11).with_passing({"11": 16}), trains="11")


def told(problem):
    """Return each conflict by its stops."""
    table = problem.timetable
    return {
        frozenset((table.train[i], table.station[i]) for i in conflict.events): conflict
        for conflict in rs.Schedule(problem).conflicts()
    }


def test_a_late_train_brings_its_meet_into_the_window():
    trains = {
        "up": [("W", 50), ("A", 60), ("M", 64), ("B", 68)],
        "down": [("B", 70), ("M", 74), ("A", 78), ("W", 88)],
    }
    problem = rs.Problem(timetable(trains), delays={"up": 12}, single_track=[("A", "B")])
    for window in ((70, 100), (75, 75), ("01:13", "01:16")):
        piece = rs.cut(problem, stations=["A", "M", "B"], window=window)
        assert [c.rule for c in rs.Schedule(piece).conflicts()] == ["single track"]
        assert piece.unlimited
        assert rs.solve(piece).schedule.total_delay == 3 * 12 + 3 * 6


def test_a_piece_of_one_station_keeps_its_headways():
    problem = rs.baltimore(11, disturbed=True)
    piece = rs.cut(problem, stations=["MR"])
    assert set(told(piece)) == {c for c in told(problem) if {s for _, s in c} == {"MR"}} != set()
    assert rs.solve(piece).schedule.total_delay > rs.Schedule(piece).total_delay


def test_a_fault_outside_the_piece_is_not_foreseen_in_it():
    trains = {"a": [("A", 0), ("B", 20), ("C", 25)], "b": [("B", 10), ("C", 15)]}
    problem = rs.Problem(timetable(trains), delays={("a", "B"): 3})
    assert rs.cut(problem, stations=["B", "C"]).start == problem.start == 1


@settings(max_examples=100)
@given(railways(max_events=14, max_trains=5, spread=8), st.data())
def test_a_piece_holds_every_conflict_inside_its_stations_and_hours(problem, data):
    table, plan = problem.timetable, rs.Schedule(problem)
    stations = data.draw(st.sets(st.sampled_from(table.stations), min_size=1) | st.none())
    start = data.draw(st.integers(0, 15))
    end = start + data.draw(st.integers(0, 10))
    try:
        piece = rs.cut(problem.replace(counted=None), stations=stations, window=(start, end))
    except rs.InputError as error:
        assume("no event is left" not in str(error) and "both ways" not in str(error))
        raise
    for stops, conflict in told(problem).items():
        rows = list(conflict.events)
        if conflict.rule == "single track":
            (section,) = (s for s in problem.sections if rows[0] in s.leave and rows[1] in s.enter)
            rows += [section.enter[section.leave == rows[0]][0]]
        if conflict.rule == "order":
            rows += [max(row - 1, table.events(table.train[row]).start) for row in rows]
        inside = set(table.station[rows]) <= (stations or set(table.stations))
        hours = [start <= plan.times[row] <= end for row in conflict.events]
        if inside and any(hours):
            assert stops in told(piece), conflict
