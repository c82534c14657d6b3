import base64
import gzip
import json
import re
from collections import Counter

import ipywidgets as w
import numpy as np
import pytest

import railsched as rs
from railsched.plots import COLORS, Axis, Chart, explore
from tests.support import timetable


@pytest.fixture
def publishing(monkeypatch):
    monkeypatch.setenv("RAILSCHED_PUBLISHING", "1")


def stored(page):
    packed = re.search(r'previousElementSibling, "(.*?)"', page.data)[1]
    return json.loads(gzip.decompress(base64.b64decode(packed)))


def test_marks_lie_where_their_axes_say():
    chart = Chart(Axis("x", 1, 100, log=True), ("y", 10, 0))
    html = chart.line([1, 10, np.nan, 100], [10, 2.5, 0, 0]).points([10, 1000], 5).html()
    assert 'd="M0 100L50 25M100 0"' in html
    assert re.findall(r'cx="(\d+)%" cy="(\d+)%"', html) == [("50", "50")]


def test_a_function_is_called_only_for_the_controls_that_it_names():
    calls = Counter()

    def first(a):
        calls["first"] += 1
        return f"a is {a}"

    a, b = w.IntSlider(1), w.IntSlider(2)
    view = explore(first, lambda **both: f"sum {sum(both.values())}", a=a, b=b).children[1]
    b.value = 5
    assert re.findall(">([^<\n]+)<", view.value) == ["a is 1", "sum 6"]
    assert calls["first"] == 1


def test_a_failure_replaces_the_picture():
    n = w.IntSlider(1, 0, 3)
    view = explore(lambda n: str(rs.baltimore(n).dmax // (n - 2)), n=n).children[1]
    n.value = 3
    assert "trains, not 3" in view.value
    with pytest.raises(ZeroDivisionError):
        n.value = 2
    assert "ZeroDivisionError" in view.value


def test_an_interrupted_drawing_replaces_the_picture_and_the_next_move_draws():
    def draw(n):
        if n == 2:
            raise KeyboardInterrupt
        return f"n is {n}"

    n = w.IntSlider(1, 0, 3)
    view = explore(draw, n=n).children[1]
    with pytest.raises(KeyboardInterrupt):
        n.value = 2
    assert "Stopped" in view.value and "n is" not in view.value
    n.value = 1
    assert "n is 1" in view.value


def test_a_page_stores_every_setting(publishing):
    data = stored(
        explore(
            lambda x, on, kind, price: f"{x} {on} {kind} {price}",
            page={"price": [1, 2.5]},
            x=w.FloatSlider(0.2, min=0.1, max=0.3, step=0.1),
            on=w.Checkbox(),
            kind=w.Dropdown(options=[("</script>", 7)]),
            price=w.FloatText(2.5),
        )
    )
    frames = [data["lines"][line] for (line,) in data["parts"][0]["frames"]]
    assert len(frames) == 12
    assert "0.1 False 7 1<" in frames[0]
    assert "0.3 True 7 2.5<" in frames[-1]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"x": w.IntSlider(max=20_000)}, "at most 10,000"),
        ({"x": w.FloatText()}, "cannot list"),
        ({"x": w.IntSlider(3), "page": {"x": [1]}}, "must include"),
        ({"x": w.IntSlider(3), "page": {"y": [1]}}, "no such control"),
    ],
)
def test_what_a_page_cannot_hold_is_refused(publishing, arguments, cause):
    with pytest.raises(rs.InputError, match=cause):
        explore(lambda x: "", **arguments)


def test_a_train_chart_rings_conflicts_and_marks_holds():
    problem = rs.baltimore(2, 2, disturbed=True)
    before, after = (rs.plots.train_chart(plan).html() for plan in (problem, rs.solve(problem)))
    assert COLORS["conflict"] in before and COLORS["held"] not in before
    assert COLORS["held"] in after and COLORS["conflict"] not in after


def test_each_thing_has_its_own_colour():
    shared = {color for color, count in Counter(COLORS.values()).items() if count > 1}
    assert shared == {COLORS["exact"], COLORS["planned"]}


def test_a_train_chart_reaches_a_hold_of_any_length():
    table = timetable({"1": [("A", 0), ("B", 10)], "2": [("A", 15), ("B", 25)]})
    html = rs.plots.train_chart(rs.Schedule(rs.Problem(table), [0, 10, 75, 85])).html()
    assert max(map(float, re.findall(r"[ML]([\d.]+) ", html))) < 100
