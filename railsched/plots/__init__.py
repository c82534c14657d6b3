"""Figures, one per function. Each takes data and an optional ``ax``, and returns the axes."""

from railsched.plots.diagram.figure import train_diagram
from railsched.plots.diagram.page import diagram_page
from railsched.plots.explorer.penalties import penalty_explorer, sampling_explorer
from railsched.plots.qubo import qubo_matrix, spectrum_histogram
from railsched.plots.style import COLORS, LEVELS, stamp, use_style
from railsched.plots.widgets.chart import Axis, Chart
from railsched.plots.widgets.explore import explore
from railsched.plots.widgets.live import live
from railsched.plots.widgets.trains import train_chart

__all__ = [
    "COLORS",
    "LEVELS",
    "Axis",
    "Chart",
    "diagram_page",
    "explore",
    "live",
    "penalty_explorer",
    "qubo_matrix",
    "sampling_explorer",
    "spectrum_histogram",
    "stamp",
    "train_chart",
    "train_diagram",
    "use_style",
]
