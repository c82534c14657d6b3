"""A light chart that writes itself as SVG, fast enough to draw by the thousand.

Positions are percentages of the frame and text keeps its size, so one drawing fits any screen.
Each mark is one line of the output, which lets a page store a repeated mark once.
"""

from __future__ import annotations

import json
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from html import escape

import numpy as np
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from railsched.errors import InputError
from railsched.plots.style import BLUE, COLORS, INK, SOURCES, Source

_STRETCH = '<svg viewBox="0 0 100 100" preserveAspectRatio="none">'
_LONGEST_TICK = 20

#: In pixels: the width of a letter, the height of a line, and a chart's width on a small phone.
LETTER, LINE, _PHONE = 7.0, 14, 290


def as_html(text: object) -> str:
    """Return `text` as one line of HTML that shows it literally."""
    return escape(" ".join(str(text).split()))


@dataclass(frozen=True)
class Axis:
    """One axis of a `Chart`. Its ends are fixed, so it stays put while a control moves.

    Attributes
    ----------
    label
        What it measures, with the unit.
    start, end
        The values at the left and right, or at the bottom and top.
    log
        Whether the scale is logarithmic.
    ticks
        Values to mark, or a name for each; by default round numbers.
    format
        How to write a tick, such as ``".0%"``.
    """

    label: str
    start: float
    end: float
    log: bool = False
    ticks: Sequence[float] | Mapping[float, str] | None = None
    format: str = ",.10g"

    def __post_init__(self) -> None:
        ends = self.start, self.end
        if self.start == self.end or not all(map(math.isfinite, ends)):
            raise InputError(f"the axis {self.label!r} needs two different, finite ends")
        if self.log and min(ends) <= 0:
            raise InputError(f"the logarithmic axis {self.label!r} needs ends above zero")

    def place(self, values: ArrayLike) -> list[float]:
        """Return how far along the axis each value lies, in per cent."""
        at, start, end = np.asarray(values, float).ravel(), self.start, self.end
        if self.log:
            at, start, end = np.log(np.maximum(at, 1e-300)), math.log(start), math.log(end)
        places: list[float] = ((at - start) * (100 / (end - start))).round(2).tolist()
        return places

    @cached_property
    def _marks(self) -> list[tuple[float, str]]:
        ticks = self.ticks
        if ticks is None:
            ticks = _round_numbers(*sorted((self.start, self.end)), self.log)
        if not isinstance(ticks, Mapping):
            ticks = {value: format(value, self.format) for value in ticks}
        marks = zip(self.place(list(ticks)), map(str, ticks.values()), strict=True)
        return [(at, name) for at, name in marks if 0 <= at <= 100]


@lru_cache(256)
def _round_numbers(low: float, high: float, log: bool) -> list[float]:
    if log:
        powers = range(math.ceil(math.log10(low)), math.floor(math.log10(high)) + 1)
        return [10.0**k for k in powers[:: len(powers) // 5 + 1]] or [low, high]
    return [float(v) + 0.0 for v in MaxNLocator(6, steps=[1, 2, 5, 10]).tick_values(low, high)]


class Chart:
    """A figure for `explore`. Each method adds marks and returns the chart.

    A `color` is a name in `COLORS` or a CSS colour, and a `label` goes into the legend.
    Coordinates are numbers or sequences. Whatever lies beyond the axes is cut off.

    Parameters
    ----------
    x, y
        Each an `Axis`, or just ``(label, start, end)``.
    title, note
        A line above the chart, and a sentence below it.
    source
        Where the data come from: one or several of the names that `stamp` takes.
    height
        Of the frame, in pixels.
    wide
        Whether to take a whole row; otherwise two charts share one where there is room.
    """

    def __init__(
        self,
        x: Axis | tuple[str, float, float],
        y: Axis | tuple[str, float, float],
        title: str = "",
        *,
        note: str = "",
        source: Source | Sequence[Source] = (),
        height: int = 170,
        wide: bool = False,
    ) -> None:
        self.x, self.y = (axis if isinstance(axis, Axis) else Axis(*axis) for axis in (x, y))
        self.title, self.note, self.height, self.wide = title, note, height, wide
        self._sources = [SOURCES[s] for s in ([source] if isinstance(source, str) else source)]
        self._marks: list[str] = []
        self._legend: dict[str, str] = {}
        self._picks = ""

    def line(
        self,
        x: ArrayLike,
        y: ArrayLike,
        color: str = BLUE,
        label: str = "",
        *,
        width: float = 2,
        dashed: bool = False,
    ) -> Chart:
        """Join the points; a NaN lifts the pen."""
        pen = f'fill="none" stroke="{_css(color)}" stroke-width="{width:g}"'
        pen += ' stroke-dasharray="4 3"' * dashed
        return self._add(self._path(x, y, pen), label, f'<path d="M0 6H16" {pen}/>')

    def area(
        self, x: ArrayLike, y: ArrayLike, color: str = BLUE, label: str = "", *, opacity: float = 1
    ) -> Chart:
        """Fill the polygon with these corners; a NaN starts another."""
        fill = f'fill="{_css(color)}" fill-opacity="{opacity:g}"'
        return self._add(self._path(x, y, fill), label, f'<path d="M2 0h12v12H2z" {fill}/>')

    def bars(
        self,
        at: ArrayLike,
        size: ArrayLike,
        color: str = BLUE,
        label: str = "",
        *,
        width: ArrayLike = 0.8,
        base: ArrayLike = 0,
        horizontal: bool = False,
    ) -> Chart:
        """Draw a bar from `base` to ``base + size`` at each position; `base` stacks them."""
        middle, length, wide, foot = _arrays(at, size, width, base)
        left, right, top, gap = middle - wide / 2, middle + wide / 2, foot + length, foot * np.nan
        across = np.column_stack([left, left, right, right, gap])[length != 0]
        along = np.column_stack([foot, top, top, foot, gap])[length != 0]
        x, y = (along, across) if horizontal else (across, along)
        return self.area(x, y, color, label)

    def points(
        self,
        x: ArrayLike,
        y: ArrayLike,
        color: str = BLUE,
        label: str = "",
        *,
        size: float = 3.5,
        hollow: bool = False,
    ) -> Chart:
        """Draw dots of radius `size`."""
        paint = f'stroke="{_css(color)}" stroke-width="1.8" fill="none"'
        paint = f'r="{size:g}" ' + (paint if hollow else f'fill="{_css(color)}"')
        dots = (f'<circle cx="{a:g}%" cy="{b:g}%" {paint}/>' for a, b in self._inside(x, y))
        key = f'<circle cx="8" cy="6" style="r:{min(size, 5):g}px" {paint}/>'
        return self._add("".join(dots), label, key)

    def text(
        self,
        x: float,
        y: float,
        text: str,
        color: str = INK,
        *,
        anchor: str = "middle",
        dy: float = 0,
    ) -> Chart:
        """Write `text`, with its `anchor` (start, middle or end) moved up by `dy` pixels."""
        for a, b in self._inside(x, y):
            self._add(
                f'<text class="rs-label" x="{a:g}%" y="{b:g}%" dy="{4 - dy:g}" '
                f'text-anchor="{as_html(anchor)}" fill="{_css(color)}">{as_html(text)}</text>'
            )
        return self

    def picks(self, **stops: Sequence[float]) -> Chart:
        """Let a click set two controls, the first by x and the second by y, given their values."""
        axes = zip(stops.items(), (self.x, self.y), strict=False)
        places = [
            [name, list(zip(values, axis.place(values), strict=True))]
            for (name, values), axis in axes
        ]
        self._picks = f' data-picks="{as_html(json.dumps(places, default=float))}"'
        return self

    def html(self) -> str:
        """Return the chart as HTML, for the style sheet that `explore` brings."""
        ticks = [(100 - at, _shortened(name)) for at, name in self.y._marks]
        margin = _PHONE - least_width(self.y)
        grid = "".join(
            f'<line x2="100%" y1="{at:g}%" y2="{at:g}%" stroke="#E8E8E8"/>'
            f'<text x="-6" y="{at:g}%" dy="4" text-anchor="end">{as_html(name)}</text>'
            for at, name in ticks
        ) + "".join(
            f'<text x="{at:g}%" y="100%" dy="15" text-anchor="middle">{as_html(name)}</text>'
            for at, name in self.x._marks
        )
        keys = "".join(
            f'<span><svg width="16" height="12">{key}</svg> {as_html(label)}</span>'
            for label, key in self._legend.items()
        )
        title, x, y = as_html(self.title), as_html(self.x.label), as_html(self.y.label)
        source = f" <i>Data: {'; '.join(self._sources)}.</i>" if self._sources else ""
        head = (
            f'<div class="rs-chart{" rs-wide" * self.wide}"><b>{title}</b><div>{y}</div>'
            f'<div style="margin-left:{margin:.0f}px"><svg class="rs-frame" role="img" '
            f'height="{self.height:d}" aria-label="{title or "Chart"}: {y} against {x}"'
            f"{self._picks}>{grid}"
        )
        foot = f'</svg><div class="rs-x">{x}</div></div><div class="rs-foot">'
        legend = f'<div class="rs-legend">{keys}</div>'
        note = f'<div class="rs-note">{as_html(self.note)}{source}</div></div></div>'
        return "\n".join([head, *self._marks, foot, legend, note])

    def _add(self, mark: str, label: str = "", key: str = "") -> Chart:
        self._marks.append(mark)
        if label:
            self._legend.setdefault(label, key)
        return self

    def _inside(self, x: ArrayLike, y: ArrayLike) -> list[tuple[float, float]]:
        across, up = _arrays(x, y)
        places = zip(self.x.place(across), self.y.place(up), strict=True)
        return [(a, 100 - b) for a, b in places if 0 <= a <= 100 and 0 <= b <= 100]

    def _path(self, x: ArrayLike, y: ArrayLike, paint: str) -> str:
        across, up = _arrays(x, y)
        steps, move = [], "M"
        for a, b in zip(self.x.place(across), self.y.place(up), strict=True):
            if math.isfinite(a + b):
                steps.append(f"{move}{a:g} {100 - b:g}")
            move = "L" if math.isfinite(a + b) else "M"
        return f'{_STRETCH}<path d="{"".join(steps)}" {paint}/></svg>'


def least_width(y: Axis) -> float:
    """Return the pixels that a small phone has left for the frame, beside the ticks of `y`."""
    return _PHONE - 10 - LETTER * max((len(_shortened(name)) for _, name in y._marks), default=0)


def _arrays(*values: ArrayLike) -> Sequence[np.ndarray]:
    flat = [np.asarray(v, float).ravel() for v in values]
    if len({len(v) for v in flat} - {1}) > 1:
        raise InputError("the coordinates of a chart's marks must be equally many")
    return np.broadcast_arrays(*flat)


def _css(color: str) -> str:
    return as_html(COLORS.get(color, color))


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_TICK else f"{name[: _LONGEST_TICK - 1]}…"
