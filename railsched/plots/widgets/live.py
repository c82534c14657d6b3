"""Controls that redraw a figure in JupyterLab, and a still figure where there is no kernel."""

from __future__ import annotations

import base64
import io
from collections.abc import Callable
from typing import Any

import matplotlib.pyplot as plt

from railsched.checks import require
from railsched.plots.widgets.explore import in_notebook, publishing, sentence


def live(draw: Callable[..., str | None], **controls: Any) -> None:
    """Show controls above a figure, and redraw the figure whenever one of them moves.

    Parameters
    ----------
    draw
        Takes the controls' values by name, makes one matplotlib figure, and may return a line
        of text to show with it. An `InputError` is shown in place of the figure.
    **controls
        ipywidgets controls. A published page has no kernel to answer them, so it gets the
        figure for their starting values, and a line on how to run the widget.
    """
    require("anywidget", "widgets")
    from IPython.display import display

    if publishing():
        # Text is printed, since the book would number anything displayed as a figure.
        if text := draw(**{name: control.value for name, control in controls.items()}):
            print(text)
        plt.show()
        names = ", ".join(control.description or name for name, control in controls.items())
        print(f"This is a still. Run 'make lab' and open this chapter to set: {names}.")
        return

    def frame(**values: Any) -> str:
        before, png = set(plt.get_fignums()), io.BytesIO()
        try:
            with plt.ioff():
                text = draw(**values)
                plt.gcf().savefig(png, format="png", dpi=130, bbox_inches="tight")
        finally:
            for number in set(plt.get_fignums()) - before:
                plt.close(number)
        source = f"data:image/png;base64,{base64.b64encode(png.getvalue()).decode()}"
        return f'<div><img alt="Figure" src="{source}"></div>{sentence(text) if text else ""}'

    for control in controls.values():
        if hasattr(control, "continuous_update"):
            control.continuous_update = False
    display(in_notebook([(frame, list(controls))], controls))
