"""The book's look: one colour per thing, and a stamp that says where data come from."""

from __future__ import annotations

import sys
import warnings
from typing import Literal

import matplotlib as mpl
import matplotlib.pyplot as plt
from matplotlib.axes import Axes

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, VERMILION = "#0072B2", "#E69F00", "#009E73", "#D55E00"
PURPLE, SKY, GREY, INK = "#CC79A7", "#56B4E9", "#8A8A8A", "#222222"

#: The colour of each thing that the book draws more than once. Black and grey are for whatever
#: a figure compares against. Every other thing has its own, most from Paul Tol's safe schemes.
COLORS = {
    # Train diagrams
    "planned": GREY,
    "on time": INK,
    "late": ORANGE,
    "held": BLUE,
    "conflict": "#CC3311",
    "zone": "#F7F2D6",
    "closed": "#F2B8AC",
    "one track": "#D9D3EA",
    # States of a QUBO, and the paper's penalties
    "optimal": "#004488",
    "feasible": "#6699CC",
    "infeasible": "#EE8866",
    "overlapping": "#117733",
    "split": "#CC6677",
    # Terms of a QUBO
    "objective": INK,
    "one-hot": SKY,
    "domain-wall": "#AA4499",
    "running": "#44AA99",
    "dwell": "#BBCC33",
    "headway": "#882255",
    "turnaround": "#DDCC77",
    "single track": "#999933",
    "order": "#9970AB",
    "passing": "#225555",
    "platform": "#77AADD",
    # Where samples come from
    "hardware": VERMILION,
    "measured": INK,
    "exact": INK,
    "random": GREY,
    "chip": "#E8A87C",
    "decisions": "#1B9E5A",
    "anneal": "#332288",
    "sa": "#DDAA33",
    "sqa": GREEN,
    "tabu": "#8C510A",
    "qaoa": PURPLE,
    "xy": "#5AAE61",
}

#: Shades, light to dark, for the levels of an ordered setting such as ``dmax`` or layers.
LEVELS = ("#8FBCDB", "#3B83B8", "#0A3D62")

Source = Literal["hardware", "simulated", "measured", "computed", "recorded simulation", "model"]
SOURCES = {
    "hardware": "recorded on hardware",
    "simulated": "simulated here",
    "measured": "measured on the line",
    "computed": "computed here",
    "model": "a fitted model, not hardware",
    "recorded simulation": "simulated by the paper's authors",
}


def use_style() -> None:
    """Give every later figure the book's look."""
    mpl.rcParams.update(
        {
            "figure.figsize": (7.5, 3.6),
            "figure.dpi": 100,
            "figure.constrained_layout.use": True,
            "font.size": 10,
            "axes.titlesize": 10.5,
            "axes.titlelocation": "left",
            "axes.spines.top": False,
            "axes.spines.right": False,
            "axes.prop_cycle": mpl.rcsetup.cycler(
                color=[BLUE, ORANGE, GREEN, VERMILION, PURPLE, SKY]
            ),
            "grid.color": "#E4E4E4",
            "axes.axisbelow": True,
            "legend.frameon": False,
            "legend.fontsize": 9,
        }
    )
    # Seaborn's grids of plots choose their own layout, and say so each time.
    warnings.filterwarnings("ignore", "The figure layout has changed to tight")
    if "ipykernel" in sys.modules:
        from matplotlib_inline.backend_inline import set_matplotlib_formats

        set_matplotlib_formats("retina")  # type: ignore[no-untyped-call]


def stamp(ax: Axes, *sources: Source) -> None:
    """Write at the foot of the figure that holds `ax` where its data come from."""
    text = "Data: " + "; ".join(SOURCES[source] for source in sources)
    figure = ax.get_figure(root=True)
    assert figure is not None
    figure.text(1, -0.01, text, ha="right", va="top", size=8, color="#666666", style="italic")


def axes_or_new(ax: Axes | None, size: tuple[float, float] | None = None) -> Axes:
    """Return `ax`, or the axes of a new figure."""
    return plt.subplots(figsize=size, layout="constrained")[1] if ax is None else ax


def literal(text: str) -> str:
    """Keep matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")
