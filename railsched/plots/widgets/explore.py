"""One widget for two places: JupyterLab, where Python answers, and a page that has no kernel."""

from __future__ import annotations

import base64
import gzip
import inspect
import itertools
import json
import math
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import partial
from importlib.resources import files
from typing import Any

from railsched.checks import require
from railsched.errors import InputError, listing
from railsched.plots.widgets.chart import Chart, as_html

Draw = Callable[..., Chart | str | Iterable[Chart | str]]
# A function that returns HTML, and the names of the controls that it takes.
Part = tuple[Callable[..., str], list[str]]

#: The most combinations of its controls that a page stores for one function.
MOST_FRAMES = 10_000


def publishing() -> bool:
    """Return whether this notebook is being run to make a page of the book."""
    return os.environ.get("RAILSCHED_PUBLISHING") == "1"


def explore(*draws: Draw, page: Mapping[str, Sequence[Any]] | None = None, **controls: Any) -> Any:
    """Return controls above charts that follow them, in JupyterLab and on a published page.

    Parameters
    ----------
    *draws
        Functions that return a `Chart`, a sentence, or several of either. Each is given the
        values of the controls that it names, and is called again only when one of those moves.
        An `InputError` is shown as a sentence.
    page
        Fewer values for some of the controls, to be used on the page. The page stores each
        function's result for every combination of its controls. With one value, a control is
        left off the page.
    **controls
        ipywidgets sliders, drop-down lists and check boxes.
    """
    require("anywidget", "widgets")
    parts: list[Part] = [(partial(_html, draw), _names(draw, controls)) for draw in draws]
    if unknown := set(page or ()) - set(controls):
        raise InputError(f"page names {listing(sorted(unknown))}, but there is no such control")
    return _page(parts, controls, page or {}) if publishing() else in_notebook(parts, controls)


def _names(draw: Draw, controls: Mapping[str, Any]) -> list[str]:
    parameters = inspect.signature(draw).parameters
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    return [name for name in controls if takes_all or name in parameters]


def _html(draw: Draw, /, **values: Any) -> str:
    result = draw(**values)
    items = [result] if isinstance(result, Chart | str) else result
    return "\n".join(item.html() if isinstance(item, Chart) else sentence(item) for item in items)


def _render(draw: Callable[..., str], values: Mapping[str, Any]) -> str:
    try:
        return draw(**values)
    except InputError as error:
        return sentence(str(error))


def sentence(text: str) -> str:
    """Return the HTML of a widget's verdict."""
    return f"<p>{as_html(text)}</p>"


def _asset(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def in_notebook(parts: list[Part], controls: dict[str, Any]) -> Any:
    """Return the ipywidgets controls above a view that the kernel redraws."""
    import anywidget
    import ipywidgets
    import traitlets

    class View(anywidget.AnyWidget):  # type: ignore[misc]
        _esm = _asset("widget.js") + "export default { render };"
        _css = _asset("widget.css")
        value = traitlets.Unicode().tag(sync=True)
        # The settings that `value` shows. The browser dims it while the controls say otherwise.
        shows = traitlets.List[Any]().tag(sync=True)

    view, picking = View(), False
    drawn: dict[int, tuple[list[Any], str]] = {}

    def redraw(_: object = None) -> None:
        if picking:
            return
        with view.hold_sync():
            view.shows = [
                [c.model_id, c.get_state("index" if hasattr(c, "options") else "value")]
                for c in controls.values()
            ]
            try:
                for k, (draw, names) in enumerate(parts):
                    values = {name: controls[name].value for name in names}
                    if k not in drawn or drawn[k][0] != list(values.values()):
                        drawn[k] = list(values.values()), _render(draw, values)
                view.value = "\n".join(html for _, html in drawn.values())
            except KeyboardInterrupt:
                view.value = sentence("Stopped. Move a control to draw again.")
                raise
            except Exception as error:
                # JupyterLab hides what a callback raises, and the old picture would pass for new.
                view.value = sentence(f"{type(error).__name__}: {error}")
                raise

    def pick(_: object, chosen: dict[str, float], buffers: object) -> None:
        nonlocal picking
        picking = True
        try:
            for name, value in chosen.items():
                controls[name].value = value
        finally:
            picking = False
        redraw()

    view.on_msg(pick)
    for control in controls.values():
        control.observe(redraw, ["value", "index"])
        if not getattr(control, "continuous_update", True):
            control.add_class("rs-lazy")
        if hasattr(control.style, "description_width"):
            control.style.description_width = "initial"
    redraw()
    panel = ipywidgets.GridBox(list(controls.values())).add_class("rs-controls")
    return ipywidgets.VBox([panel, view]).add_class("rs-lab")


def _stops(name: str, control: Any) -> list[tuple[str, Any]]:
    """Return the label and the value of each setting of a control."""
    if hasattr(control, "options"):
        options = control.options
        pairs = options.items() if isinstance(options, Mapping) else options
        pairs = [o if isinstance(o, list | tuple) and len(o) == 2 else (o, o) for o in pairs]
        return [(str(label), value) for label, value in pairs]
    if isinstance(control.value, bool):
        return [("no", False), ("yes", True)]
    if not type(control).__name__.endswith(("IntSlider", "FloatSlider")):
        raise InputError(f"a page cannot list the values of {name}; give some in page=")
    count = math.floor((control.max - control.min) / control.step + 1e-9) + 1
    values = (round(control.min + k * control.step, 10) for k in range(count))
    return [(f"{value:g}", value) for value in values]


def _page(parts: list[Part], controls: dict[str, Any], fewer: Mapping[str, Sequence[Any]]) -> Any:
    """Draw every frame now, and return HTML whose script only looks them up."""
    from IPython.display import HTML

    stops, fields = {}, []
    for name, control in controls.items():
        if name not in fewer:
            stops[name] = _stops(name, control)
        elif hasattr(control, "options"):
            stops[name] = [stop for stop in _stops(name, control) if stop[1] in fewer[name]]
        else:
            stops[name] = [(f"{value:g}", value) for value in fewer[name]]
        fields.append(_field(name, control, stops[name]))
    most = max(math.prod(len(stops[name]) for name in names) for _, names in parts)
    if most > MOST_FRAMES:
        raise InputError(
            f"a page stores at most {MOST_FRAMES:,} settings of the controls, not {most:,}; "
            "give fewer values in page="
        )
    lines: dict[str, int] = {}
    tables = []
    for draw, names in parts:
        grid = itertools.product(*([value for _, value in stops[name]] for name in names))
        frames = (_render(draw, dict(zip(names, values, strict=True))) for values in grid)
        numbered = [[lines.setdefault(s, len(lines)) for s in f.split("\n")] for f in frames]
        tables.append({"names": names, "frames": numbered})
    labels = {name: [label for label, _ in stops[name]] for name in stops}
    data = json.dumps({"labels": labels, "lines": list(lines), "parts": tables})
    packed = base64.b64encode(gzip.compress(data.encode(), 6, mtime=0)).decode()
    return HTML(
        f'<style>{_asset("widget.css")}</style><div class="rs-page mathjax_ignore">'
        f'<div class="rs-controls">{"".join(fields)}</div>'
        '<div class="rs-view" aria-live="polite"></div></div>'
        f"<script>{{{_asset('widget.js')}"
        f'publish(document.currentScript.previousElementSibling, "{packed}");}}</script>'
    )


def _field(name: str, control: Any, stops: list[tuple[str, Any]]) -> str:
    """Return the HTML control that stands for an ipywidgets one."""
    values = [value for _, value in stops]
    if control.value not in values:
        raise InputError(f"the page's values for {name} must include its first, {control.value}")
    start, named = values.index(control.value), f'name="{as_html(name)}" autocomplete="off"'
    if "Slider" in type(control).__name__:
        field = f'<input type="range" {named} max="{len(stops) - 1}" value="{start}"><output>'
        field += "</output>"
    elif isinstance(control.value, bool) and not hasattr(control, "options"):
        field = f'<input type="checkbox" {named}{" checked" * start}>'
    else:
        options = (
            f"<option{' selected' * (k == start)}>{as_html(label)}</option>"
            for k, (label, _) in enumerate(stops)
        )
        field = f"<select {named}>{''.join(options)}</select>"
    title = as_html(control.description or name)
    return f"<label{' hidden' * (len(stops) == 1)}><span>{title}</span>{field}</label>"
