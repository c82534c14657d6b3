"""The ground state at any penalties: a map of what it breaks, and its train diagram."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from functools import cache, cached_property

import numpy as np

from railsched.encoders.ground import TOLERANCE, Plane, envelope
from railsched.encoders.qubo import Qubo
from railsched.errors import listing
from railsched.model.arrays import Floats
from railsched.model.baltimore import PENALTIES
from railsched.model.conflicts import find_conflicts
from railsched.model.schedule import Schedule
from railsched.plots.diagram.drawing import Drawing
from railsched.plots.explorer.shots import Best
from railsched.plots.style import COLORS, INK
from railsched.plots.widgets.chart import Axis, Chart
from railsched.plots.widgets.trains import draw_trains, empty_diagram


class Ground:
    """The ground states of a QUBO over the `stops` of both penalties, beside its `best` plan."""

    def __init__(self, qubo: Qubo, best: Best | None, stops: Sequence[float]) -> None:
        self._qubo, self._best, self._stops = qubo, best, stops
        self._ends = stops[0] / 1.25, stops[-1] * 1.25
        self._drawn = cache(self._draw)
        planes = envelope(qubo, self._ends, self._ends)
        # A state that only overtakes may tie with the best plan, which is then the one to show.
        self._planes = [
            dataclasses.replace(plane, times=best.plan.event_times.astype(float), broken=())
            if best and not plane.penalised and plane.objective > best.energy - TOLERANCE
            else plane
            for plane in planes
        ]

    def _lowest(self, p_sum: float, p_pair: float) -> list[Plane]:
        """Return the states that tie for the lowest energy, those that break most first."""
        energy = {plane: float(plane.energy(p_sum, p_pair)) for plane in self._planes}
        ties = [p for p in energy if energy[p] <= min(energy.values()) + TOLERANCE]
        return sorted(ties, key=lambda plane: -len(plane.broken))

    def map(self, p_sum: float, p_pair: float, note: str) -> Chart:
        """Divide the penalties by what the ground state breaks, and ring the ones given."""
        x, y = (Axis(name, *self._ends, log=True) for name in ("p_sum", "p_pair"))
        chart = Chart(x, y, "What the ground state breaks", note=note, source="computed")
        for name, corners in self._regions.items():
            color = "feasible" if name == "nothing" else name if name in COLORS else "infeasible"
            color = "#777777" if name == "several" else color
            opacity = 0.1 if name == "nothing" else 0.9
            chart.area(corners[:, 0], corners[:, 1], color, name, opacity=opacity)
        for name, paper in PENALTIES.items():
            at = paper["p_sum"], paper["p_pair"]
            chart.points(*at, name).text(*at, name, anchor="end" if at[0] > 9 else "start", dy=-14)
        chart.points(p_sum, p_pair, INK, "your penalties", size=7, hollow=True)
        return chart.picks(p_sum=self._stops, p_pair=self._stops)

    @cached_property
    def _regions(self) -> dict[str, Floats]:
        # Straight edges bend on logarithmic axes, most of all near their ends.
        half = np.geomspace(1e-3, 0.5, 14)
        steps = np.concatenate([[0], half, 1 - half[-2::-1]])[:, None]
        outlines: dict[str, list[Floats]] = {}
        for plane in sorted(self._planes, key=lambda plane: (len(plane.broken), plane.broken)):
            assert plane.region is not None
            name = "several" if len(plane.broken) > 1 else "".join(plane.broken) or "nothing"
            edges = zip(plane.region, np.roll(plane.region, -1, axis=0), strict=True)
            points = [a + steps * (b - a) if (abs(a - b) > 1e-9).all() else a for a, b in edges]
            outlines.setdefault(name, []).extend([*points, np.full(2, np.nan)])
        return {name: np.vstack(points) for name, points in outlines.items()}

    def verdict(self, p_sum: float, p_pair: float) -> str:
        """Say whether the ground state is a plan."""
        ties = self._lowest(p_sum, p_pair)
        energy = f"{ties[0].energy(p_sum, p_pair):.2f}"
        if not ties[0].broken:
            return f"The ground state is feasible: it is the best plan, with energy {energy}."
        if not ties[-1].broken:
            return f"The ground state is tied: a broken state matches the best plan at {energy}."
        start = f"The ground state is infeasible, with energy {energy}"
        if self._best is None:
            return f"{start}. This problem has no plan."
        return f"{start} against the best plan's {self._best.energy:.2f}."

    def diagram(self, p_sum: float, p_pair: float) -> Chart:
        """Draw the ground state, in which an event may have no time at all."""
        return self._drawn(self._lowest(p_sum, p_pair)[0])

    def _draw(self, plane: Plane) -> Chart:
        problem = self._qubo.problem
        table, rules, rows = problem.timetable, problem.constraints, problem.events.row
        lost = np.isnan(plane.times)
        times = np.where(lost, rules.earliest, plane.times).astype(np.int64)
        conflicts = [
            c for c in find_conflicts(problem, rules, times) if not lost[[*c.events]].any()
        ]
        drawing = Drawing(Schedule(problem, times))
        stops = np.column_stack([np.arange(len(table)), problem.events.leaving])
        drawing.actual = np.where(lost[stops], np.nan, drawing.actual)
        chart = draw_trains(empty_diagram(drawing, "The ground state", wide=False), drawing)
        faults = [str(conflict) for conflict in conflicts]
        if ringed := [conflict.events[-1] for conflict in conflicts]:
            y = drawing.y[rows[ringed]]
            chart.points(times[ringed], y, "conflict", "conflict", size=7, hollow=True)
        if lost.any():
            trains, stations = table.train[rows[lost]], table.station[rows[lost]]
            chart.points(times[lost], drawing.y[rows[lost]], "conflict", "no time")
            places = (
                f"train {t} at {table.name(s)}" for t, s in zip(trains, stations, strict=True)
            )
            faults.insert(0, f"{self._qubo.encoding}: no single time for {listing(places, 1)}")
        chart.note = f"Breaks {listing(faults, 2)}." if faults else "Breaks no rule."
        return chart
