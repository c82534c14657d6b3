"""The train diagram as one page to zoom, pan and point at, drawn by Bokeh."""

from __future__ import annotations

import html
from dataclasses import dataclass, field
from importlib.resources import files
from itertools import product
from typing import Any

import numpy as np

from railsched.checks import require
from railsched.errors import InputError
from railsched.io.export import writing
from railsched.io.files import FilePath
from railsched.plots.diagram.drawing import BUSY, Drawing, Plan
from railsched.plots.diagram.names import short_names
from railsched.plots.style import COLORS, INK

MOST_STOPS = 100_000
_MARKS = {
    "held too": {"marker": "diamond", "size": 11, "color": COLORS["held"]},
    "conflict": {"size": 12, "color": COLORS["conflict"], "fill_alpha": 0, "line_width": 2},
    "head-on": {"marker": "x", "size": 13, "color": COLORS["conflict"], "line_width": 4},
}
_TOOLTIP = """<div style="max-width: 300px; padding: 3px 0">
<b>@train</b><br>@station<br>@times<br>
<b>@waits</b></div>"""


@dataclass(frozen=True)
class DiagramPage:
    """A self-contained web page, which shows itself in a notebook and needs no network."""

    html: str = field(repr=False)
    height: int = 640

    def save(self, path: FilePath) -> None:
        """Write the page to a file whose name ends in ``.html``."""
        with writing(path, (".html", ".htm")) as scratch:
            scratch.write_text(self.html, encoding="utf-8")

    def _repr_html_(self) -> str:
        return (
            f'<iframe title="Train diagram" style="width: 100%; height: {self.height}px; '
            f'border: 0" srcdoc="{html.escape(self.html)}"></iframe>'
        )


def diagram_page(
    plan: Plan,
    *,
    window: tuple[int, int] | None = None,
    title: str | None = None,
    top: str | None = None,
) -> DiagramPage:
    """Draw the whole of a plan as a page that can be zoomed and panned.

    Pointing at a train, or a tap, tells its station, its delay and whom it waits for. The page
    shows itself in a notebook, and ``.save("plan.html")`` writes it to a file.

    Parameters
    ----------
    plan, window, title, top
        As for `train_diagram`. The window is only where the page opens.
    """
    drawing = Drawing(plan, top)
    table = drawing.table
    if len(table) > MOST_STOPS:
        raise InputError(
            f"a page holds up to {MOST_STOPS:,} stops, not {len(table):,}; "
            "choose a window or fewer routes, or draw a PNG"
        )
    require("bokeh", "widgets")
    from bokeh.embed import file_html
    from bokeh.layouts import column

    main = _main(drawing, window or drawing.view())
    title = title or f"{table!r}: total delay {drawing.schedule.total_delay:,} min"
    layout = column(main, _whole_day(drawing, main.x_range), sizing_mode="stretch_both")
    template = files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    orders = {"orders": drawing.schedule.orders()["text"].tolist()}
    page = file_html(layout, "inline", title, template=template, template_variables=orders)
    return DiagramPage(page, int(np.clip(260 + 15 * len(drawing.position), 520, 900)))


def _figure(drawing: Drawing, window: tuple[int, int], **options: Any) -> Any:
    """Return a plot whose horizontal axis is the time of day."""
    from bokeh import models
    from bokeh.plotting import figure

    pad = np.array([-1, 1]) * max((window[1] - window[0]) / 40, 1) + drawing.table.origin
    (start, end), (first, last) = window + pad, drawing.span + pad
    bounds = min(start, first), max(end, last)
    shown = models.Range1d(start=start, end=end, bounds=bounds, min_interval=min(end - start, 5))
    plot: Any = figure(x_range=shown, **options)
    steps = [1, 2, 5, 10, 15, 30]
    plot.xaxis.ticker = models.AdaptiveTicker(
        base=60, mantissas=steps, min_interval=1, num_minor_ticks=0
    )
    plot.xaxis.formatter = models.CustomJSTickFormatter(code="return clock(tick)")
    plot.xaxis.major_label_policy = models.NoOverlap()
    plot.xgrid.ticker = plot.xaxis[0].ticker
    plot.js_on_change("inner_width", models.CustomJS(code="freeScrolling(cb_obj)"))
    return plot


def _main(drawing: Drawing, window: tuple[int, int]) -> Any:
    from bokeh import models
    from bokeh.models.annotations.legends import Legend

    origin, places = drawing.table.origin, drawing.position
    length, zoom = drawing.length, models.WheelZoomTool(dimensions="width", maintain_focus=False)
    rows = models.Range1d(start=length * 1.04, end=-length * 0.04)
    rows.update(bounds="auto", min_interval=length / 20)
    plot = _figure(
        drawing, window, y_range=rows, name="diagram", x_axis_label="Time of day",
        tools=["pan", zoom, "box_zoom", "reset", "save"], active_scroll=zoom,
        sizing_mode="stretch_both",
    )  # fmt: skip
    plot.toolbar.logo = None
    plot.yaxis.ticker = plot.ygrid.ticker = list(places.values())
    plot.yaxis.major_label_policy = models.NoOverlap(min_distance=0)
    # Labels that are set directly would be read as TeX if they held dollar signs.
    plot.yaxis.formatter = models.CustomJSTickFormatter(
        args={"at": list(places.values()), "names": list(drawing.names.values())},
        code="return station(names[at.indexOf(tick)])",
    )
    legend = Legend(orientation="horizontal", border_line_color=None, margin=0, spacing=8)
    legend.update(label_text_font_size="11px", glyph_width=16, label_standoff=2)
    plot.add_layout(legend, "above")
    plot.yaxis.update(major_label_text_font_size="11px", major_tick_line_color=None)
    for name, color, *ends in drawing.bands():
        plot.hstrip([min(ends)], [max(ends)], color=color, level="image", legend_label=name)
    for name, at, sides in drawing.closures():
        plot.patch(np.add(at, origin), sides, color=COLORS[name], level="image", legend_label=name)
    trains = list(range(len(drawing.trips)))
    for name, paths, width, dotted in drawing.lines(trains, len(trains) > BUSY):
        plot.multi_line(
            [(path[:, 0] + origin).astype(np.float32) for path in paths],
            [path[:, 1].astype(np.float32) for path in paths],
            color=COLORS[name], line_width=1.3 * width, line_alpha=0.6 if name == "on time" else 1,
            line_dash="dotted" if dotted else "solid",
            legend_label=name,
        )  # fmt: skip
    if (now := drawing.problem.start) is not None:
        plot.vspan([origin + now], color=INK, line_dash="4", legend_label=drawing.start_label(now))
    for name, marks in drawing.marks().items():
        x, y, text = zip(*marks, strict=True)
        data = models.ColumnDataSource({"x": np.add(x, origin), "y": y, "text": text})
        dots = plot.scatter("x", "y", source=data, legend_label=name, **_MARKS[name])
        if name != "held too":
            tip = '<div style="max-width: 300px">@text</div>'
            plot.add_tools(
                models.HoverTool(renderers=[dots], tooltips=tip, attachment="above", visible=False)
            )
    _name_trains(plot, drawing)
    # A phone has room for four keys in a row.
    legend.nrows = -(-len(legend.items) // 4)
    # An unseen stroke around each stop, halfway to the next ones, catches the pointer.
    strokes = plot.multi_line(
        "xs", "ys", source=models.ColumnDataSource(_stops(drawing)), name="stops",
        line_width=14, line_alpha=0, hover_line_alpha=0.3, color="black",
    )  # fmt: skip
    plot.add_tools(
        models.HoverTool(
            renderers=[strokes], tooltips=_TOOLTIP, limit=3, line_policy="interp",
            attachment="below", visible=False,
        )
    )  # fmt: skip
    return plot


def _name_trains(plot: Any, drawing: Drawing) -> None:
    """Have the page name the delayed trains in view, the latest of those given a delay first."""
    from bokeh import models

    late = [int((drawing.actual[trip] - drawing.planned[trip]).max()) for trip in drawing.trips]
    order = sorted(np.flatnonzero(late).tolist(), key=lambda k: (not drawing.given[k], -late[k]))
    x, y, trips = drawing.actual[:, 1] + drawing.table.origin, drawing.y, drawing.trips
    trains = [(text, x[trips[k]], y[trips[k]]) for k, text in short_names(drawing, order).items()]
    names = models.ColumnDataSource({"x": [], "y": [], "text": []}, name="names")
    plot.text(
        source=names, anchor="center", text_font_size="12px", text_color=INK, padding=1,
        background_fill_color="white", background_fill_alpha=0.8,
    )  # fmt: skip
    args = {"plot": plot, "trains": trains, "names": names}
    again = models.CustomJS(args=args, code="nameTrains(plot, trains, names)")
    for model, change in product((plot.x_range, plot.y_range), ("start", "end")):
        model.js_on_change(change, again)
    plot.js_on_change("inner_width", again)


def _stops(drawing: Drawing) -> dict[str, Any]:
    """Return for each stop the piece of line around it, and what to say of it."""
    table, legs, waits = drawing.table, drawing.table.legs, drawing.waits()
    xs = (drawing.actual + table.origin)[:, [0, 0, 1, 1]].astype(float)
    ys = np.tile(drawing.y[:, None], 4)
    for points in (xs, ys):
        points[legs, 3] = points[legs + 1, 0] = (points[legs, 2] + points[legs + 1, 1]) / 2
    trains, times, said = [], [], []
    for train, kind in zip(table.trains, drawing.kinds, strict=True):
        label = table.label(train)
        name, last = f"Train {label}" + f" ({train})" * (label != train), ""
        for i in table.events(train):
            arrives, leaves = map(table.clock, drawing.actual[i])
            delay = drawing.actual[i, 0] - drawing.planned[i, 0]
            late = f"{abs(delay)} min {'late' if delay > 0 else 'early'}" if delay else "on time"
            trains.append(name + ", held" * (kind == "held"))
            times.append(f"{arrives}, {late}" + f"; leaves {leaves}" * (leaves != arrives))
            said.append(waits.get(i) or (last if delay > 0 else ""))
            last = f"earlier: {waits[i]}" if i in waits else last
    stations = [table.name(station) for station in table.station]
    places = {"xs": xs.round(1).tolist(), "ys": ys.round(2).tolist()}
    return {**places, "train": trains, "station": stations, "times": times, "waits": said}


def _whole_day(drawing: Drawing, shown: Any) -> Any:
    """Return a strip with the delay through the day, on which the view can be dragged."""
    from bokeh import models

    (first, _), origin = drawing.span, drawing.table.origin
    plot = _figure(
        drawing, drawing.span, height=85, sizing_mode="stretch_width", tools="",
        toolbar_location=None, y_axis_type=None,
        x_axis_label="All delays (drag the box)",
    )  # fmt: skip
    late = np.maximum(drawing.actual - drawing.planned, 0)[:, 0]
    delay = np.bincount(drawing.actual[:, 0] - first, late)
    at = np.flatnonzero(delay)
    plot.y_range = models.Range1d(start=0, end=max(delay.max(), 1))
    plot.vbar(x=at + first + origin, top=delay[at], width=1, color=COLORS["late"])
    plot.add_tools(models.RangeTool(x_range=shown))
    return plot
