"""What a sampler finds at given penalties, and what the hardware recorded at the paper's."""

from __future__ import annotations

from typing import Any, NamedTuple

import dimod
import numpy as np
import pandas as pd

from railsched.analysis.tts import success_interval
from railsched.encoders.encodings import encode
from railsched.encoders.qubo import Qubo
from railsched.errors import listing
from railsched.io.bundled import dataset
from railsched.model.baltimore import PENALTIES, baltimore
from railsched.model.schedule import Schedule
from railsched.plots.diagram.drawing import Drawing
from railsched.plots.style import Source
from railsched.plots.widgets.chart import Axis, Chart
from railsched.plots.widgets.trains import empty_diagram, train_chart
from railsched.samplers.base import seeded
from railsched.samplers.chip import ChipModel
from railsched.samplers.table import SAMPLERS, make_sampler, sweeps_of

READS = 100
#: The annealing times of the chip's model, in microseconds, which are those of the recorded runs.
TIMES = {"chip": 10, "chip, slow": 1000}
#: The other samplers on offer, and the sweeps of a shot. One of the last's redraws whole trains.
SWEEPS = {"sa": 100, "tabu": 100, "anneal": 10}

_SHARE = Axis("Shots, with 95% interval", 0, 1, ticks=(0, 0.25, 0.5, 0.75, 1), format=".0%")


class Best(NamedTuple):
    """The plan of lowest energy, which is its objective unless the QUBO has terms of its own."""

    plan: Schedule
    energy: float


def title(sampler: str | dimod.Sampler) -> str:
    """Name a sampler in a menu or a legend."""
    if isinstance(sampler, dimod.Sampler):
        return SAMPLERS["chip"].title if isinstance(sampler, ChipModel) else type(sampler).__name__
    if sampler in TIMES:
        return f"{SAMPLERS['chip'].title}, {TIMES[sampler]:,} µs"
    return SAMPLERS[sampler].title


def _draw(sampler: str | dimod.Sampler, bqm: dimod.BinaryQuadraticModel) -> dimod.SampleSet:
    options: dict[str, Any] = {}
    if isinstance(sampler, dimod.Sampler):
        made = sampler
    elif sampler in TIMES:
        made, options = ChipModel(), {"annealing_time": TIMES[sampler]}
    else:
        options = sweeps_of(made := make_sampler(sampler), SWEEPS[sampler])
    reads = {"num_reads": READS} if "num_reads" in made.parameters else {}
    return made.sample(bqm, **reads, **seeded(made, 1), **options)


class Shots:
    """A seeded batch of shots from a sampler, judged against the `best` plan."""

    def __init__(self, qubo: Qubo, best: Best | None, sampler: str | dimod.Sampler) -> None:
        self._qubo, self._name, self._samples = qubo, title(sampler), _draw(sampler, qubo.bqm)
        self._outside = self._samples.info.get("extrapolates")
        self._source: Source = "simulated" if self._outside is None else "model"
        self._source = "hardware" if "job_ids" in self._samples.info else self._source
        self._sampler = (
            "chip" if self._outside is not None else sampler if sampler in list(SWEEPS) else "sa"
        )
        self._table = table = qubo.decode(self._samples)
        self._weight = table["num_occurrences"].to_numpy()
        self._reads, self._optimum = int(self._weight.sum()), best.energy if best else 0.0
        wished = sum(term.energies(self._samples) for term in qubo.own_terms.values())
        # Each shot's weighted minutes beyond the optimum, which are endless if it is infeasible.
        excess = (table["objective"] + wished - self._optimum) * qubo.problem.dmax
        self._excess = np.where(table["feasible"], excess.round(6), np.inf)
        self._feasible = int(self._weight @ np.isfinite(self._excess))
        self._optimal = int(self._weight @ (self._excess <= 0))

    def sentence(self) -> str:
        """Say how many shots are feasible and optimal, and how good a typical plan is."""
        text = f"Of {self._reads:,} {'modelled ' * (self._source == 'model')}shots, "
        verb = "is" if self._feasible == 1 else "are"
        text += f"{self._feasible:,} {verb} feasible and {self._optimal:,} optimal"
        if not self._feasible:
            return f"{text}."
        median = np.median(np.sort(self._excess.repeat(self._weight))[: self._feasible])
        return f"{text}; the median plan is {median:.0f} min worse."

    def outcomes(self, recorded: pd.DataFrame) -> Chart:
        """Draw the share of shots that are optimal, are feasible, and break each rule."""
        qubo = self._qubo
        broken = [f", {names}," for names in self._table["broken"]]
        rows = {"optimal": self._optimal, "feasible": self._feasible}
        for rule in _breakable(qubo):
            rows[f"breaks {rule}"] = int(self._weight @ [f", {rule}," in names for names in broken])
        y = Axis("Outcome", len(rows) - 0.4, -0.6, ticks=dict(enumerate(rows)))
        here = recorded[(recorded["p_sum"] == qubo.p_sum) & (recorded["p_pair"] == qubo.p_pair)]
        source: Any = [self._source, "hardware"] if len(here) else self._source
        note = f"The model extrapolates to {listing(self._outside)}." if self._outside else ""
        chart = Chart(_SHARE, y, "What a sampler finds", note=note, source=source)
        for k, count in enumerate(rows.values()):
            chart.bars(
                k, count / self._reads, self._sampler, self._name, width=0.55, horizontal=True
            )
            chart.line(success_interval(count, self._reads), k, "exact", width=1.2)
        for run, hollow in zip(here.to_dict("records"), (False, True), strict=False):
            shares = [run["optimal"] / run["shots"], run["feasible"] / run["shots"]]
            label = f"D-Wave, {run['anneal_us']:,} µs"
            chart.points(shares, [0, 1], "hardware", label, hollow=hollow, size=4)
        return chart

    def quality(self) -> Chart:
        """Draw the share of shots that come within each distance of the optimum."""
        problem = self._qubo.problem
        worst = float(problem.constraints.cost(problem.constraints.latest))
        excess = np.linspace(0, max((worst - self._optimum * problem.dmax) / 2, 4), 200)
        share = self._weight @ (self._excess[:, None] <= excess) / self._reads
        corners = np.flatnonzero(np.diff(share, prepend=-1))
        x = Axis("Delay beyond the optimum (min)", 0, excess[-1])
        y = Axis("Shots at least this good", 0, 1.02, format=".0%")
        steps = np.append(excess[corners].repeat(2)[1:], excess[-1]), share[corners].repeat(2)
        return Chart(x, y, "How good the plans are", source=self._source).line(
            *steps, self._sampler
        )

    def best(self) -> Chart:
        """Draw the best feasible shot."""
        if not self._feasible:
            return empty_diagram(Drawing(self._qubo.problem), "No shot is feasible")
        plan = self._qubo.schedule(self._samples, int(self._excess.argmin()))
        value = self._optimum + self._excess.min() / plan.problem.dmax
        return train_chart(plan, title=f"The best shot: {value:.2f}, optimum {self._optimum:.2f}")


def _breakable(qubo: Qubo) -> list[str]:
    """Return the rules that some state can break."""
    used = {kind for kind, term in qubo.unit_terms.items() if term.num_interactions}
    if "headway" in used:
        used.add("order")
    rules = qubo.problem.constraints
    return [qubo.encoding, *(rule for rule in rules.broken(rules.latest) if rule in used)]


def recorded_runs(qubo: Qubo) -> pd.DataFrame:
    """Return the annealer's runs on this very QUBO, whatever the penalties; mostly none."""
    runs, unit = dataset("annealer-runs"), qubo.with_penalties(1, 1).bqm
    runs = runs[(runs["dmax"] == qubo.problem.dmax) & (runs["variables"] == len(qubo.labels))]
    for trains, disturbed in set(zip(runs["trains"], runs["disturbed"], strict=True)):
        if encode(baltimore(trains, qubo.problem.dmax, disturbed), 1, 1).bqm.is_almost_equal(unit):
            own: pd.DataFrame = runs[(runs["trains"] == trains) & (runs["disturbed"] == disturbed)]
            return own.sort_values("anneal_us")
    return runs.iloc[:0]


def recorded_note(recorded: pd.DataFrame) -> str:
    """Say what the hardware recorded at the paper's two settings."""
    totals = recorded.groupby("p_sum")[["feasible", "optimal", "shots"]].sum()
    found = [
        f"{name} gave {run['feasible'] / run['shots']:.1%} feasible shots and "
        f"{run['optimal'] / run['shots']:.1%} optimal"
        for name, paper in PENALTIES.items()
        for run in totals[totals.index == paper["p_sum"]].to_dict("records")
    ]
    hardware = f" Recorded on D-Wave, {'; '.join(found)}." if found else ""
    return f"Dots are the paper's settings.{hardware}"
