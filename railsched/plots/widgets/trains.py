"""The train diagram as a `Chart`, for widgets."""

from __future__ import annotations

import numpy as np

from railsched.plots.diagram.drawing import BUSY, Drawing, Plan, tick_step
from railsched.plots.diagram.names import place_names
from railsched.plots.widgets.chart import LETTER, LINE, Axis, Chart, least_width

# In pixels: the least and greatest height of the frame, and the room for two rows of names.
_LOWEST, _HIGHEST, _MARGIN = 180, 440, 2.5 * LINE


def train_chart(
    plan: Plan,
    window: tuple[int, int] | None = None,
    title: str = "",
    *,
    wide: bool = True,
    top: str | None = None,
) -> Chart:
    """Return a plan's train diagram as a `Chart`, with its conflicts ringed.

    Parameters
    ----------
    plan
        A schedule or a result. For a problem, its trains run late and nobody is held.
    window
        The first and last minute to show. Give it if the delays vary, so that the axis stays put.
    title, wide
        As for `Chart`.
    top
        A station whose end of the line is drawn at the top.
    """
    drawing = Drawing(plan, top)
    chart = draw_trains(empty_diagram(drawing, title, window, wide), drawing)
    if not drawing.schedule.feasible:
        for kind, marks in drawing.marks().items():
            if kind != "held too":
                x, y, _ = zip(*marks, strict=True)
                chart.points(x, y, "conflict", "conflict", size=7, hollow=True)
    return chart


def empty_diagram(
    drawing: Drawing, title: str, window: tuple[int, int] | None = None, wide: bool = True
) -> Chart:
    """Return the frame of a train diagram, by default wide enough for any plan in the windows."""
    table, rules = drawing.table, drawing.problem.constraints
    start, end = window or (
        int(min(drawing.planned.min(), drawing.problem.earliest.min())) - 2,
        int(max(rules.latest.max(), drawing.schedule.event_times.max())) + 2,
    )
    height = int(np.clip(2 * _MARGIN + 16 * len(drawing.position), _LOWEST, _HIGHEST))
    pixel = drawing.length / (height - 2 * _MARGIN)
    names = drawing.stations(LINE * pixel)
    y = Axis("Station", drawing.length + _MARGIN * pixel, -_MARGIN * pixel, ticks=names)
    step = tick_step(end - start, least_width(y) / (5.5 * LETTER))
    minutes = range(start + (-table.origin - start) % step, end + 1, step)
    x = Axis("Time of day", start, end, ticks={m: table.clock(m) for m in minutes})
    chart = Chart(x, y, title, source="computed", height=height, wide=wide)
    for name, color, a, b in drawing.bands():
        chart.area([start, end, end, start], [a, a, b, b], color, name, opacity=0.7)
    for name, hours, places in drawing.closures():
        chart.area(np.clip(hours, start, end), places, name, name)
    return chart


def draw_trains(chart: Chart, drawing: Drawing) -> Chart:
    """Draw the trains that are in view, with names that stay apart even on a phone."""
    x, y = chart.x, chart.y
    trains = drawing.in_view(x.start, x.end)
    busy = len(trains) > BUSY
    for kind, paths, width, dotted in drawing.lines(trains, busy):
        for path in paths:
            chart.line(path[:, 0], path[:, 1], kind, kind, width=width, dashed=dotted)
    letter = LETTER * (x.end - x.start) / least_width(y), LINE * (y.start - y.end) / chart.height
    for name in place_names(drawing, trains, (x.start, x.end), letter, busy):
        chart.text(*name)
    return chart
