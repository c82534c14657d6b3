import io

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import railsched as rs
from railsched.model.layout import lay_out
from tests.support import timetable


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def drawn(plan):
    ax = rs.plots.train_diagram(plan)
    return {artist.get_label(): artist for artist in [*ax.collections, *ax.patches, *ax.lines]}


def test_a_diagram_marks_conflicts_before_and_holds_after():
    problem = rs.baltimore(11, disturbed=True)
    before, after = drawn(problem), drawn(rs.solve(problem))
    assert len(before["conflict"].get_offsets()) == 6
    assert len(before["late"].get_segments()) == len(before["planned"].get_segments()) == 3
    assert "stochastic zone" in before
    assert "conflict" not in after
    assert len(after["late"].get_segments()) == 3
    assert len(after["held"].get_segments()) == 2


@pytest.mark.parametrize("given", [{"delays": {"1": 6}}, {"reported": {("1", "A"): 6}}])
def test_a_late_train_stays_late_when_it_is_held_too(given):
    table = timetable({"1": [("A", 0), ("B", 10)], "2": [("A", 5), ("B", 15)]})
    found = drawn(rs.Schedule(rs.Problem(table, **given), [7, 17, 5, 15]))
    assert found["late"].get_segments()[0][0].tolist() == [7, 0]
    assert found["held too"].get_offsets().tolist() == [[7, 0]]
    assert "held" not in found


def test_a_long_stop_is_level_and_now_is_marked():
    stops = {"train": "1", "station": list("ABC"), "arrival": [0, 5, 20], "departure": [0, 15, 20]}
    found = drawn(rs.Problem(rs.Timetable(pd.DataFrame(stops)), now=3))
    assert found["on time"].get_segments()[0][2:4].tolist() == [[5, 5], [15, 5]]
    assert list(found["now, 00:03"].get_xdata()) == [3, 3]


def test_a_head_on_meet_is_marked_where_the_lines_cross():
    table = timetable({"down": [("A", 0), ("B", 10)], "up": [("B", 10), ("A", 20)]})
    found = drawn(rs.Problem(table, delays={"down": 4}, single_track=[("A", "B")]))
    assert found["head-on"].get_offsets().tolist() == [[12, 8]]
    assert "single track" in found


def test_an_express_is_one_line_and_a_ring_is_not():
    local = [(name, 10 * k) for k, name in enumerate("ABCD")]
    table = timetable({"local": local, "express": [("A", 60), ("D", 70)]})
    (express,) = drawn(rs.Problem(table, delays={"express": 1}))["late"].get_paths()
    assert not np.isnan(express.vertices).any()
    (ring,) = drawn(rs.Problem(timetable({"ring": [*local, ("A", 40)]})))["on time"].get_paths()
    assert np.isnan(ring.vertices).any()


def test_a_branch_lies_beside_its_junction():
    position, branches = lay_out(rs.light_raillink())
    order = list(position)
    assert abs(order.index("PS") - order.index("MR")) == 1
    assert {order[0], order[-1]} == {"HV", "BW"}
    assert branches == {"PS", "FD", "GB"}


def test_an_express_from_beyond_the_end_is_no_branch():
    local = [(name, 10 * k) for k, name in enumerate("BCDEF")]
    position, branches = lay_out(
        timetable({"local": local, "express": [("A", 0), ("E", 25), ("F", 35)]})
    )
    assert (list(position), branches) == (list("ABCDEF"), set())


def test_names_are_drawn_as_typed():
    table = timetable({r"$\bad$": [(r"$\frac$", 0), ("_b", 5)]})
    ax = rs.plots.train_diagram(rs.Problem(table), title="$x^$")
    ax.figure.savefig(io.BytesIO())
    assert ax.get_yticklabels()[0].get_text() == r"\$\frac\$"


@pytest.mark.parametrize("trains", [280, 20])
@pytest.mark.parametrize("now", [False, True])
def test_a_long_day_is_drawn_where_the_disturbance_is(trains, now):
    starts = range(0, 1400, 1400 // trains)
    table = timetable({f"t{at}": [("A", at), ("B", at + 9)] for at in starts})
    problem = rs.Problem(table, now=980) if now else rs.Problem(table, delays={"t980": 4})
    start, end = rs.plots.train_diagram(problem).get_xlim()
    assert start < 980 < 993 < end < start + 320


def test_no_plan_cannot_be_drawn():
    for draw in (rs.plots.train_diagram, rs.plots.diagram_page):
        with pytest.raises(rs.InputError, match="no plan"):
            draw(rs.Result(rs.baltimore(1), "unknown"))


@pytest.mark.parametrize("top", ["Penn Station", "Camden Station"])
def test_either_end_can_be_at_the_top(top):
    ax = rs.plots.train_diagram(rs.baltimore(2), top=top)
    assert ax.yaxis_inverted()
    assert ax.get_yticklabels()[0].get_text() == top


def test_small_reported_delays_do_not_bury_a_large_one():
    table = timetable({"1": [("A", 0), ("B", 10)], "2": [("A", 30), ("B", 40)]})
    ax = rs.plots.train_diagram(rs.Problem(table, reported={("1", "A"): 1, ("2", "A"): 9}))
    _, slight, serious = ax.collections
    assert serious.get_segments()[0][0, 0] == 39
    assert serious.get_linewidth()[0] > slight.get_linewidth()[0]


def all_day():
    return timetable({f"t{k}": [("A", 10 * k), ("B", 10 * k + 20)] for k in range(100)})


def test_the_view_shows_a_disturbance_that_lies_long_after_now():
    problem = rs.Problem(all_day(), delays={"t80": 5, "t2": 9}, now=100)
    start, end = rs.plots.train_diagram(problem).get_xlim()
    assert start < 800 < 825 < end


def test_a_number_that_many_trains_share_is_no_label():
    table = rs.Timetable(all_day().to_frame().assign(number="To the airport"))
    ax = rs.plots.train_diagram(rs.Problem(table, delays={"t80": 5}))
    assert [text.get_text() for text in ax.texts] == ["t80"]


def test_the_minute_at_which_a_delay_becomes_known_is_marked():
    table = timetable({"1": [("A", 0), ("B", 10), ("C", 20)]})
    assert "delay known, 00:11" in drawn(rs.Problem(table, delays={("1", "C"): 5}))


@pytest.mark.parametrize("size", [(7.5, 3.2), (3.5, 3.2)])
def test_every_train_is_named_and_no_name_covers_another(size):
    trains = {f"train {k}": [("A", k), ("B", k + 30), ("C", k + 60)] for k in range(0, 16, 2)}
    figure, ax = plt.subplots(figsize=size, layout="constrained")
    rs.plots.train_diagram(rs.Problem(timetable(trains)), ax)
    figure.draw_without_rendering()
    assert {text.get_text() for text in ax.texts} == set(trains)
    boxes = [text.get_window_extent() for text in ax.texts]
    assert all(box.count_overlaps(boxes) == 1 for box in boxes)
