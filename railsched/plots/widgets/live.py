"""Controls that redraw a figure in JupyterLab, and a still figure where there is no kernel."""

from __future__ import annotations

import io
from collections.abc import Callable
from html import escape
from typing import Any

import matplotlib.pyplot as plt

from railsched.checks import require
from railsched.errors import InputError
from railsched.plots.widgets.explore import panel, publishing


def live(draw: Callable[..., str | None], **controls: Any) -> None:
    """Show controls above a figure, and redraw the figure whenever one of them moves.

    Parameters
    ----------
    draw
        Takes the controls' values by name, makes one matplotlib figure, and may return a line
        of text to show above it. An `InputError` is shown in place of the figure.
    **controls
        ipywidgets controls. A published page has no kernel to answer them, so it gets the
        figure for their starting values, and a line on how to run the widget.
    """
    require("ipywidgets", "widgets")
    import ipywidgets
    from IPython.display import display

    def values() -> dict[str, Any]:
        return {name: control.value for name, control in controls.items()}

    if publishing():
        # Text is printed, since the book would number anything displayed as a figure.
        if text := draw(**values()):
            print(text)
        plt.show()
        names = ", ".join(control.description or name for name, control in controls.items())
        print(f"This is a still. Run 'make lab' and open this chapter to set: {names}.")
        return

    readout = ipywidgets.HTML(layout={"min_height": "2em"})
    readout.add_class("railsched-readout")
    picture = ipywidgets.Image(format="png", layout={"max_width": "100%", "width": "760px"})

    def redraw(_: object = None) -> None:
        before = set(plt.get_fignums())
        readout.value, text = "Computing…", None
        try:
            with plt.ioff():
                text = draw(**values())
                png = io.BytesIO()
                plt.gcf().savefig(png, format="png", dpi=130, bbox_inches="tight")
            picture.value, picture.layout.visibility = png.getvalue(), "visible"
        except InputError as error:
            text, picture.layout.visibility = str(error), "hidden"
        finally:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)
            readout.value = escape(text or "")

    for control in controls.values():
        if hasattr(control, "continuous_update"):
            control.continuous_update = False
        control.observe(redraw, "value")
    redraw()
    display(ipywidgets.VBox([panel(controls.values()), readout, picture]))
