import pytest

import railsched as rs
from tests.support import timetable

UP = [("W", 0), ("A", 5), ("M", 8), ("B", 12), ("E", 16)]
DOWN = [("E", 9), ("B", 13), ("M", 17), ("A", 20), ("W", 25)]


def line(delays, **others):
    table = timetable({"up": UP, "down": DOWN, **others})
    return rs.Problem(table, delays=delays, single_track=[("A", "B")])


def later(stops, minutes=100):
    return [(station, minute + minutes) for station, minute in stops]


def test_a_meet_is_told_in_words_and_cured():
    problem = line({"up": 3})
    (conflict,) = rs.Schedule(problem).conflicts()
    assert str(conflict) == (
        "single track: trains up and down meet head-on between A and B: "
        "down enters at 00:13, 2 min before up is out"
    )
    plan = rs.solve(problem).schedule
    assert plan.holds()[["train", "minutes", "text"]].to_numpy().tolist() == [
        ["down", 2, "waits at B for up"]
    ]
    assert plan.total_delay == 5 * 3 + 3 * 2
    assert problem.notes == ()


def test_a_meet_that_the_timetable_plans_is_exempt_and_counted():
    problem = line({}, x=later(UP), y=later(DOWN, 96))
    assert rs.Schedule(problem).feasible
    assert "(1 of its meets, such as y and x)" in problem.notes[0]


@pytest.mark.parametrize(
    "stops",
    [
        [("W", 0), ("E", 12)],
        [("W", 0), ("M", 8), ("B", 12)],
        [("M", 8), ("B", 12), ("E", 16)],
        [("A", 5), ("M", 12)],
        [("far", 0), ("M", 8), ("B", 12)],
    ],
)
def test_a_train_that_starts_ends_or_does_not_stop_at_an_end_has_the_track_too(stops):
    problem = line({"x": 3}, x=later(stops), y=later(DOWN))
    assert [c.rule for c in rs.Schedule(problem).conflicts()] == ["single track"]
    assert "do not stop at an end (x)" in problem.notes[0]


def test_trains_on_different_parts_of_the_section_do_not_meet():
    problem = line({"x": 3}, x=later([("A", 5), ("M", 8)]), y=later([("B", 9), ("M", 14)]))
    assert rs.Schedule(problem).feasible


def test_the_long_way_round_a_ring_is_not_the_section():
    ring = list(zip("ABCDA", range(0, 25, 5), strict=True))
    table = timetable({"x": ring, "y": later(ring, 20)})
    problem = rs.Problem(table, delays={"x": 5}, single_track=[("A", "B")])
    assert len(problem.sections[0].enter) == 2


@pytest.mark.parametrize(
    ("ends", "cause"),
    [
        (("A", "B"), "list of pairs"),
        ([("A", "A")], "two different ends"),
        ([("A", "Q")], "no station 'Q'"),
        ([("A", "Z")], "no train calls at both A and Z"),
    ],
)
def test_a_wrong_section_is_refused(ends, cause):
    with pytest.raises(rs.InputError, match=cause):
        rs.Problem(timetable({"up": UP, "other": [("E", 0), ("Z", 3)]}), single_track=ends)


@pytest.mark.parametrize("options", [{}, {"peak": 7, "off_peak": 20, "days": 2}])
def test_the_light_raillink_keeps_its_own_single_track(options):
    problem = rs.Problem(rs.light_raillink(single_track=True, **options))
    assert problem.single_track == (("GR", "HV"),)
    assert problem.notes == ()
    assert rs.Schedule(problem).feasible
    assert len(problem.sections[0].enter) > 100


def test_a_cut_keeps_the_section_or_says_that_it_cannot():
    problem = line({"up": 3})
    piece = rs.cut(problem, stations=["A", "M", "B"])
    assert [c.rule for c in rs.Schedule(piece).conflicts()] == ["single track"]
    assert rs.cut(problem, stations=["W", "A"]).single_track == ()
    with pytest.raises(rs.InputError, match="none that calls at both A and B"):
        rs.cut(problem, stations=["W", "E"])
