"""The train diagram as a matplotlib figure."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patheffects import withStroke
from matplotlib.ticker import FuncFormatter, MultipleLocator

from railsched.plots.diagram.drawing import BUSY, Drawing, Plan, tick_step
from railsched.plots.diagram.names import place_names
from railsched.plots.style import COLORS, INK, axes_or_new, literal

_MARKS: dict[str, dict[str, Any]] = {
    "held too": {"marker": "D", "s": 22, "color": COLORS["held"], "linewidths": 0},
    "conflict": {"s": 130, "facecolors": "none", "edgecolors": COLORS["conflict"], "lw": 1.6},
    "head-on": {"marker": "X", "s": 130, "color": COLORS["conflict"], "edgecolors": "white"},
}


def train_diagram(
    plan: Plan,
    ax: Axes | None = None,
    *,
    window: tuple[int, int] | None = None,
    title: str | None = None,
    legend: bool = True,
    top: str | None = None,
) -> Axes:
    """Draw a plan against its timetable, with conflicts marked and single track shaded.

    A train that was given a delay is *late*, even if it is held too. One that loses time only
    for the sake of others is *held*.

    Parameters
    ----------
    plan
        A schedule or a result. For a problem, its trains run late and nobody is held.
    ax
        The axes to draw on; by default a new figure, sized for the line.
    window
        The first and last minute to show, in the timetable's minutes. By default all of it,
        or of a long day the hours in which the disturbance starts.
    title, legend
        A title for the axes, and whether to explain the colours above them.
    top
        A station whose end of the line is drawn at the top.
    """
    drawing = Drawing(plan, top)
    table, (start, end) = drawing.table, window or drawing.view()
    trains = drawing.in_view(start, end)
    busy = len(trains) > BUSY or (window is None and len(table.trains) > BUSY)
    height = float(np.clip(1.6 + 0.19 * len(drawing.position), 3.2, 24))
    ax = axes_or_new(ax, (11 if busy else 7.5, max(height, 4.5 * busy)))

    keys: dict[str, Artist] = {}
    for name, paths, width, dotted in drawing.lines(trains, busy):
        lines = LineCollection(paths, colors=COLORS[name], linewidths=width)
        lines.set(linestyle=":" if dotted else "-", alpha=0.55 if busy and name == "on time" else 1)
        if keys.setdefault(name, ax.add_collection(lines)) is lines:
            lines.set_label(name)
    for name, marks in drawing.marks().items():
        x, y, _ = zip(*marks, strict=True)
        keys[name] = dots = ax.scatter(x, y, zorder=4, label=name, **_MARKS[name])
        if busy and name == "conflict":
            dots.set_sizes([30])
    for name, color, a, b in drawing.bands():
        keys[name] = ax.axhspan(a, b, color=color, zorder=0, label=name)
    for name, *outline in drawing.closures():
        (keys[name],) = ax.fill(*outline, color=COLORS[name], zorder=0.5, label=name)
    if (now := drawing.problem.start) is not None:
        keys["now"] = ax.axvline(now, color=INK, ls="--", lw=1, label=drawing.start_label(now))
    _frame(ax, drawing, start, end)
    _name_trains(ax, drawing, trains, busy)
    first, last = drawing.span
    if start > first or end < last:
        ax.set_xlabel(f"Time of day (part of {table.clock(first)} to {table.clock(last)})")
    columns = max(int(ax.bbox.width / ax.figure.dpi * 1.1), 3)
    if legend:
        ax.legend(
            handles=list(keys.values()), loc="lower right", bbox_to_anchor=(1, 1), ncols=columns,
            borderaxespad=0.1, columnspacing=1.1, handlelength=1.4, frameon=False,
        )  # fmt: skip
    if title:
        pad = 7 + 15 * np.ceil(len(keys) / columns) if legend else None
        ax.set_title(literal(title), loc="left", pad=pad)
    return ax


def _name_trains(ax: Axes, drawing: Drawing, trains: list[int], busy: bool) -> None:
    # The layout is not final yet, and long names of stations will take some of the width.
    names = max((len(label.get_text()) for label in ax.get_yticklabels()), default=0)
    width, height = np.multiply(ax.bbox.size, 72 / ax.figure.dpi)
    (start, end), (bottom, top) = ax.get_xlim(), ax.get_ylim()
    letter = 5.4 * (end - start) / max(width - 3 * names, 60), 9.5 * (bottom - top) / height
    halo = withStroke(linewidth=2.5, foreground="white")
    look: dict[str, Any] = {"ha": "center", "va": "center", "path_effects": [halo]}
    for x, y, text, color in place_names(drawing, trains, (start, end), letter, busy):
        ax.text(x, y, literal(text), color=color, size=7.5, zorder=5, **look)


def _frame(ax: Axes, drawing: Drawing, start: int, end: int) -> None:
    table, length, count = drawing.table, drawing.length, len(drawing.position)
    points_high = ax.bbox.height * 72 / ax.figure.dpi
    margin = length * 26 / max(points_high - 52, 60)
    ax.set_ylim(length + margin, -margin)
    shown = drawing.stations(0 if count <= 6 else 6.5 * (length + 2 * margin) / points_high)
    names = [name if len(name) <= 44 else f"{name[:30]}…{name[-12:]}" for name in shown.values()]
    ax.set_yticks(list(shown), list(map(literal, names)), size=7.5 if count > 12 else None)
    ax.grid(axis="y", color="#DDDDDD", linewidth=0.6)
    ax.set_axisbelow(True)
    pad = max((end - start) * 0.025, 1)
    ax.set_xlim(start - pad, end + pad)
    step = tick_step(end - start, max(ax.bbox.width / ax.figure.dpi * 1.3, 2))
    ax.xaxis.set_major_locator(MultipleLocator(step, offset=-table.origin % step))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda minute, _: table.clock(round(minute))))
    ax.set(xlabel="Time of day", ylabel="Station")
    ax.spines[["top", "right"]].set_visible(False)
