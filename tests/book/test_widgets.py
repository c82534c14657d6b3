"""The widgets on the built pages, on a laptop's screen and on a phone's."""

import re

import pytest

from tests.book.widgets import (
    SCREENS,
    hidden_parts,
    on_page,
    set_on_page,
    stops,
    unreadable,
    widgets,
)

WIDGETS = {widget.lesson.split("-")[0]: widget for widget in widgets() if not widget.number}

# What each lesson asks its reader to set, in order, and what the widget then says.
STEPS = {
    "01b": [({"11": 6, "dmax": 2}, "smallest dmax that works is 4"), ({"dmax": 4}, "best plan")],
    "02b": [
        ({"p_pair": 0.25}, "Breaks turnaround"),
        ({"p_pair": 2, "p_sum": 3}, "train 1 at Camden Station."),
        ({"p_sum": 2}, "train 1 at Mount Royal and 1 more"),
        ({"p_sum": 40, "p_pair": 20}, "spectrum: split"),
    ],
    "02c": [
        ({"p_sum": 1}, "state is infeasible"),
        ({"encoding": "domain-wall", "p_pair": 0.5}, "the median plan"),
        ({"p_sum": 0.25, "p_pair": 0.25}, "the median plan"),
    ],
    "03d": [
        ({"encoding": "domain-wall", "p_sum": 1, "p_pair": 0.5}, "the median plan"),
        ({"p_sum": 0.2, "p_pair": 0.25}, "the median plan is 0 min worse"),
        ({"encoding": "one-hot", "sampler": "simulated annealing"}, " 0 are feasible"),
        ({"p_sum": 40, "p_pair": 20}, "the median plan"),
        ({"p_sum": 2, "p_pair": 0.5}, "the median plan"),
        ({"p_sum": 1.5}, "the median plan"),
        ({"p_sum": 0.2}, " 0 are feasible"),
        ({"sampler": "EventAnnealer"}, "the median plan"),
    ],
    "04e": [
        ({"late": 0, "p_pair": 0.25}, "optimal"),
        ({"late": 6, "p_pair": 5.0}, "optimal"),
        ({"late": 5, "noise": "Table D.1", "layers": 4}, "optimal"),
    ],
    "05c": [({"minimum": 12.42}, "Aria-1")],
    "08b": [({"p_sum": 10}, "Breaks no rule"), ({"p_pair": 0.25}, "Breaks headway")],
    "09": [({"late": 12}, "Trams late"), ({"track": "double"}, "Trams late")],
    "10": [({"minutes": 10}, "trains are held"), ({"minutes": 60}, "trains are held")],
}


def labels(box, name):
    field = box.locator(f"[name='{name}']")
    return [set_on_page(field, stop) for stop in range(stops(field)[1])]


@pytest.mark.parametrize("widget", widgets(), ids=str)
def test_each_chart_is_readable_and_in_view_with_the_controls_and_the_verdict(site, page, widget):
    box = on_page(page, site, widget)
    slider = box.locator("[type=range]:visible").first
    for screen in SCREENS.values():
        page.set_viewport_size(screen)
        for stop in (0, stops(slider)[1] - 1):
            set_on_page(slider, stop)
            assert hidden_parts(box) == unreadable(box) == [], (screen, stop)


@pytest.mark.parametrize("lesson", STEPS)
def test_a_lessons_steps_can_be_followed_on_its_page(site, page, lesson):
    box = on_page(page, site, WIDGETS[lesson])
    for settings, words in STEPS[lesson]:
        for name, value in settings.items():
            set_on_page(box.locator(f"[name='{name}']"), labels(box, name).index(str(value)))
        assert words in box.locator(".rs-view").inner_text()


def test_the_dispatcher_is_offered_each_dmax_advised_and_sees_every_name(site, page):
    box = on_page(page, site, WIDGETS["01b"])
    offered = labels(box, "dmax")
    frames = box.evaluate(
        """(box) => [...box.querySelectorAll("input")].reduceRight(
            (inner, slider) => () => Array.from({length: +slider.max + 1}, (_, stop) => {
                slider.value = stop;
                return inner();
            }).flat(),
            () => {
                box.dispatchEvent(new Event("input"));
                const says = box.querySelector(".rs-says").textContent;
                return {says, names: box.querySelectorAll(".rs-label").length};
            },
        )()"""
    )
    advised = {d for frame in frames for d in re.findall(r"that works is (\d+)", frame["says"])}
    assert advised and advised <= set(offered)
    assert {frame["names"] for frame in frames} == {11}


def test_the_best_penalties_are_stops_and_their_table_fits_a_phone(site, page):
    page.set_viewport_size(SCREENS["phone"])
    box = on_page(page, site, WIDGETS["03d"])
    table = page.locator("#a-fresh-test table.dataframe")
    cells = re.findall(r"best: ([\d.]+), ([\d.]+)", table.inner_text())
    assert len(cells) == 3
    for name, values in zip(("p_sum", "p_pair"), zip(*cells, strict=True), strict=True):
        assert set(values) <= set(labels(box, name))
    assert table.evaluate("t => t.getBoundingClientRect().right") <= SCREENS["phone"]["width"]
