"""The low end of a spectrum that is small enough to list."""

from __future__ import annotations

import math

import numpy as np

from railsched.analysis.spectrum import levels
from railsched.encoders.qubo import Qubo
from railsched.plots.widgets.chart import Axis, Chart


class LowEnd:
    """Every state of a QUBO, grouped once so that any penalties cost one multiplication."""

    def __init__(self, qubo: Qubo) -> None:
        table, rules = levels(qubo), qubo.problem.constraints
        self._planes = table[["objective", "per_sum", "per_pair"]].to_numpy(float)
        self._feasible, self._counts = table["feasible"].to_numpy(), table["count"].to_numpy()
        low = min(0, math.floor(self._planes[:, 0].min()))
        worst = float(rules.cost(rules.latest)) / qubo.problem.dmax
        high = math.ceil(1.4 * self._planes[self._feasible, 0].max(initial=worst) + 1)
        self._step = 2.0 ** math.ceil(math.log2((high - low) / 60))
        self._bins = np.arange(low, high + self._step, self._step)
        self._x = Axis("Energy (units of the objective)", low - self._step, high + self._step)
        self._y = Axis("States", 0.4, 3e4, log=True)

    def chart(self, p_sum: float, p_pair: float) -> Chart:
        """Draw how many feasible and infeasible states lie at each low energy."""
        energy = (self._planes @ [1, p_sum, p_pair]).round(6)
        good, bad = energy[self._feasible], energy[~self._feasible]
        chart = Chart(self._x, self._y, "The spectrum", source="computed")
        if len(good) and len(bad):
            chart.title += ": split" if bad.min() > good.max() else ": overlapping"
            span = f"run from {good.min():.2f} to" if np.ptp(good) else "lie at"
            chart.note = (
                f"Feasible states {span} {good.max():.2f} and infeasible ones start at "
                f"{bad.min():.2f}."
            )
        edges = np.append(self._bins, self._bins[-1] + self._step) - self._step / 2
        for name, rows, width in (
            ("infeasible", ~self._feasible, 0.9),
            ("feasible", self._feasible, 0.55),
        ):
            counts = np.histogram(energy[rows], edges, weights=self._counts[rows])[0]
            color = "optimal" if name == "feasible" else name
            chart.bars(self._bins, counts, color, name, width=width * self._step)
        return chart
