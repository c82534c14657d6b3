"""Time to the optimum with 99% confidence: `EventAnnealer` against tuned stock samplers.

A time is that of one call ``sampler.sample(bqm, num_reads=R)``, with R the fewest reads that hold
a feasible optimum 99 times in 100. It is CPU time, over all threads, and includes all that the call
does: reading the model, sampling, and building the sample set. Nothing about a model is kept
between calls. Encoding, decoding, imports and numba's one compilation are left out for everyone.

Each rival runs on both encodings, and tries a grid of penalties and settings; its best few are run
again for longer, and the best of those counts. The rivals get integer labels, which OpenJij needs,
and the tree solver is given its order of elimination for nothing. `EventAnnealer` keeps the paper's
QUBO and penalties. With ``--all``, the strongest rivals also run on the paper's other problems.
"""

from __future__ import annotations

import itertools
import math
import statistics
import sys
import time
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache
from typing import Any

import dimod
import numpy as np
import openjij
from dwave import samplers
from dwave.samplers.tree.utilities import min_fill_heuristic

import railsched as rs
from railsched.analysis.tts import repeats_needed

Case = tuple[int, int, bool]
Settings = dict[str, Any]

HEADLINE = (12, 6, True)
OURS = "EventAnnealer"
SEEDS = itertools.count(1)
# Bit flips gain from penalties near the least that work.
PENALTIES = {
    "one-hot": [(4, 2), (1.5, 1)],
    "domain-wall": [(0.125, 0.125), (0.25, 0.125), (0.25, 0.25), (0.5, 0.25)],
}
SHOWN = ("num_sweeps", "beta_range", "beta_min", "beta_max", "beta", "tenure", "lower_bound_z")


def grid(**levels: Any) -> list[Settings]:
    return [dict(zip(levels, row, strict=True)) for row in itertools.product(*levels.values())]


def rivals(bqm: dimod.BinaryQuadraticModel, encoding: str) -> Iterator[tuple[str, Any, Any]]:
    """Yield each rival's name, sampler and settings."""
    wall = encoding == "domain-wall"
    sweeps = [5, 10, 20, 40, 80] if wall else [300, 3000]
    cooling = [None, (2, 10), (3, 20), (5, 15), (5, 30), (8, 20)] if wall else [(1, 5), (3, 12)]
    annealing = grid(num_sweeps=sweeps, beta_range=cooling)
    yield "annealing", samplers.SimulatedAnnealingSampler(), annealing
    jij = grid(num_sweeps=sweeps[-4:], beta_min=[1.5, 5] if wall else [1.5], beta_max=[20])
    yield "OpenJij annealing", openjij.SASampler(), jij
    yield "OpenJij quantum annealing", openjij.SQASampler(), grid(num_sweeps=[30], beta=[5, 30])
    yield "steepest descent", samplers.SteepestDescentSolver(), [{}]
    # With the coefficient at 1, lower_bound_z alone sets the length of a tabu search.
    searches = grid(
        tenure=[tenure for tenure in (3, 8, 14, 20, 30) if tenure < len(bqm)],
        lower_bound_z=[3_000, 30_000, 300_000] if wall else [400_000, 1_200_000, 3_000_000],
        timeout=[None],
        num_restarts=[0],
        coefficient_z_first=[1],
    )
    yield "tabu", samplers.TabuSampler(), searches
    width, order = min_fill_heuristic(bqm)
    if width <= 22:
        yield (
            "tree decomposition",
            samplers.TreeDecompositionSolver(),
            [{"elimination_order": order}],
        )


@cache
def optimum(case: Case) -> int:
    return rs.solve(rs.baltimore(*case)).total_delay


@dataclass
class Trial:
    """One sampler at one setting on one QUBO."""

    qubo: rs.Qubo
    optimum: int
    sampler: Any
    bqm: dimod.BinaryQuadraticModel
    settings: Settings
    hits: int = 0
    reads: int = 0
    first: float = math.inf
    further: float = 0.0

    def call(self, reads: int) -> tuple[float, dimod.SampleSet]:
        options = {**self.settings, "num_reads": reads}
        # OpenJij would give every read the same seed, and the tree solver needs none.
        if "seed" in self.sampler.parameters and "openjij" not in type(self.sampler).__module__:
            options["seed"] = next(SEEDS)
        start = time.process_time()
        shots = self.sampler.sample(self.bqm, **options)
        shots.resolve()
        return time.process_time() - start, shots

    def run(self, budget: float) -> Trial:
        """Estimate afresh the chance per read, and the cost of the first and of further reads."""
        self.hits = self.reads = 0
        reads, spent = 1, 0.0
        while spent < budget / 2:
            seconds, shots = self.call(reads)
            columns = [shots.variables.index(v) for v in self.bqm.variables]
            table = self.qubo.decode(shots.record.sample[:, columns])
            found = table.feasible & (table.total_delay == self.optimum)
            self.hits += int(shots.record.num_occurrences[found].sum())
            self.reads, spent = self.reads + reads, spent + seconds
            if reads == 1:
                self.first = self.further = min(self.first, seconds)
            else:
                self.further = max(seconds - self.first, seconds / 2) / (reads - 1)
            if isinstance(self.sampler, samplers.TreeDecompositionSolver) or self.reads > 2000:
                break
            reads = max(2, min(int((budget - spent) / self.further), 20 * reads, 2000))
        return self

    def estimate(self) -> float:
        needed = repeats_needed(self.hits / self.reads)
        return self.first + (needed - 1) * self.further

    def measure(self, budget: float) -> float:
        """Time the very call that a user would make, if it fits the budget."""
        if self.estimate() > max(budget, 2 * self.first):
            return self.estimate()
        reads = int(repeats_needed(self.hits / self.reads))
        repeats = int(np.clip(budget / self.estimate(), 3, 300))
        return statistics.median(self.call(reads)[0] for _ in range(repeats))


def entrants(case: Case, encodings: list[str]) -> dict[str, list[Trial]]:
    problem, best = rs.baltimore(*case), optimum(case)
    qubo, ours = rs.encode(problem, 4, 2), rs.EventAnnealer()
    trials = {OURS: [Trial(qubo, best, ours, qubo.bqm, own) for own in grid(num_sweeps=[1, 2, 3])]}
    for encoding in encodings:
        for p_sum, p_pair in PENALTIES[encoding]:
            # Penalties keep up with the cost of a minute, which is 1 / dmax.
            scale = 6 / problem.dmax
            qubo = rs.encode(problem, p_sum * scale, p_pair * scale, encoding)
            bqm = qubo.bqm.relabel_variables_as_integers(inplace=False)[0]
            for name, sampler, settings in rivals(bqm, encoding):
                own = [Trial(qubo, best, sampler, bqm, setting) for setting in settings]
                trials.setdefault(f"{name}, {encoding}", []).extend(own)
    return trials


def race(entries: dict[str, list[Trial]], budget: float) -> dict[str, tuple[float, Trial]]:
    """Return each sampler's time to solution and the trial behind it, the quickest first."""
    best = {}
    for name, trials in entries.items():
        trials = sorted((trial.run(budget) for trial in trials), key=Trial.estimate)
        finalists = [trial.run(8 * budget) for trial in trials[:4] if trial.hits] or trials[:1]
        timed = [(trial.measure(2 * budget), trial) for trial in finalists]
        best[name] = min(timed, key=lambda pair: pair[0])
    return dict(sorted(best.items(), key=lambda item: item[1][0]))


def lead(best: dict[str, tuple[float, Trial]]) -> str:
    rival = next(name for name in best if name != OURS)
    ours, theirs = 1e3 * best[OURS][0], 1e3 * best[rival][0]
    return f"{ours:.3f} ms against {theirs:.3f} ms ({rival}): ratio {theirs / ours:.1f}"


def describe(trial: Trial) -> str:
    settings = [f"{name}={value}" for name, value in trial.settings.items() if name in SHOWN]
    hits = f"{trial.hits:,} of {trial.reads:,} reads optimal"
    return ", ".join([hits, f"penalties {trial.qubo.p_sum:g} and {trial.qubo.p_pair:g}", *settings])


def main() -> None:
    race(entrants((1, 2, False), ["domain-wall"]), 1e-4)  # imports and compiles
    best = race(entrants(HEADLINE, list(PENALTIES)), 0.06)
    print(f"12 trains, dmax 6, disturbed. {OURS} and its strongest rival:\n  {lead(best)}\n")
    for name, (seconds, trial) in best.items():
        found = f"{1e3 * seconds:9.3f} ms  {describe(trial)}" if trial.hits else "too few optima"
        print(f"  {name:39}{found}", flush=True)
    print("\nOther problems (trains, dmax, disturbed), on domain walls, with shorter tuning")
    usual = [(2, 2, True), (12, 2, True), (4, 6, True), (8, 6, True), (11, 6, True)]
    for case in rs.PAPER_PROBLEMS if "--all" in sys.argv else usual:
        entries = entrants(case, ["domain-wall"]).items()
        strong = {name: trials for name, trials in entries if "OpenJij" not in name}
        print(f"  {case!s:16}{lead(race(strong, 0.025))}", flush=True)


if __name__ == "__main__":
    main()
