"""Ocean's own samplers as solvers, on the QUBO itself or through a Pegasus embedding."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from contextvars import copy_context
from functools import partial
from typing import Any

import dimod
import numpy as np

from railsched import clock
from railsched.checks import require, whole_number
from railsched.encoders.qubo import PairPenalty, Qubo
from railsched.errors import InputError
from railsched.model.problem import Problem
from railsched.samplers.ocean.rounds import rounds
from railsched.samplers.table import SAMPLERS, make_sampler
from railsched.solvers.result import Progress, Result
from railsched.solvers.sampling import as_states, best_of, safe_qubo

require("dwave.samplers", "dwave")

from railsched.devices.embedding import find_embedding_by  # noqa: E402
from railsched.samplers.ocean.embedded import EmbeddedSampler  # noqa: E402

MAX_SAMPLE_BITS = 2_000_000_000
MAX_SWEEPS = 10_000_000
MAX_TABU_VARIABLES = 10_000
# Seconds past the limit and its tenth, after which a round that has not ended is left behind.
_GRACE = 0.6
# Seconds for which Ctrl-C waits for the read under way.
_AFTER_CTRL_C = 3.0


def _solve(
    name: str,
    problem: Problem,
    *,
    reads: int | None = None,
    sweeps: int | None = None,
    chain_strength: float | None = None,
    initial_states: Any = None,
    p_sum: float | None = None,
    p_pair: PairPenalty | None = None,
    encoding: str = "one-hot",
    order: bool | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    progress: Callable[[Progress], object] | None = None,
) -> Result:
    began, deadline, entry = clock.now(), clock.after(time_limit), SAMPLERS[name]
    if chain_strength is not None and not entry.embedded:
        raise InputError("only sa-pegasus, sqa-pegasus and dwave have a chain strength")
    length = whole_number(entry.sweeps if sweeps is None else sweeps, "sweeps", 1, MAX_SWEEPS)
    if reads is not None or time_limit is None:
        reads = whole_number(entry.reads if reads is None else reads, "reads", 1)
    made: list[_Tally] = []
    stop = threading.Event()

    def draw() -> None:
        qubo = safe_qubo(problem, p_sum, p_pair, encoding, order=order, time_limit=time_limit)
        _check_size(name, len(qubo.labels), reads)
        made.append(tally := _Tally(qubo))
        sampler, options = make_sampler(name), dict[str, Any]()
        if entry.embedded:
            if (chains := find_embedding_by(deadline, qubo.bqm, seed)) is None:
                return
            sampler = EmbeddedSampler(make_sampler(name.removesuffix("-pegasus")), embedding=chains)
            options = {"chain_strength": chain_strength}
        rules = qubo.problem.constraints
        unheld = rules.cost(rules.earliest) / problem.dmax
        options["initial_states"] = as_states(qubo, initial_states)
        for shots in rounds(sampler, qubo.bqm, reads, length, seed, deadline, stop, **options):
            if tally.add(shots) and progress is not None:
                progress(Progress(clock.now() - began, tally.best, None))
            if reads is None and tally.best <= unheld + 1e-9:
                return

    interrupted = _run(draw, stop, None if time_limit is None else 1.1 * time_limit + _GRACE)
    if made and made[0].kept:
        walls = "the domain-wall encoding, " * (entry.embedded and encoding == "one-hot")
        return made[0].result(f"{walls}more reads", interrupted)
    if interrupted:
        raise KeyboardInterrupt
    missing = "no embedding was found" if entry.embedded else "no read was finished"
    message = f"{missing} in the time given; allow more, or choose anneal or exact"
    return Result(problem, "unknown", message=message)


def _run(work: Callable[[], None], stop: threading.Event, seconds: float | None) -> bool:
    """Work in a thread, since Ocean swallows a Ctrl-C in its own; return whether one came."""
    pool, end = ThreadPoolExecutor(1), clock.after(seconds)
    job = pool.submit(copy_context().run, work)
    try:
        while wait([job], 0.05).not_done and not clock.passed(end):
            pass
        if job.done():
            job.result()
        return False
    except KeyboardInterrupt:
        stop.set()
        wait([job], _AFTER_CTRL_C)
        return True
    finally:
        stop.set()
        pool.shutdown(wait=False)


def _check_size(name: str, variables: int, reads: int | None) -> None:
    whole_number(reads or 1, "reads", 1, MAX_SAMPLE_BITS // variables)
    if name == "tabu" and variables > MAX_TABU_VARIABLES:
        raise InputError(
            f"tabu search keeps a dense matrix, so it takes {MAX_TABU_VARIABLES:,} variables "
            f"and not {variables:,}; choose anneal or sa, or a smaller problem"
        )


class _Tally:
    """Shots in little memory: of each round, the best shot of each outcome stands for all."""

    def __init__(self, qubo: Qubo) -> None:
        self.qubo, self.best = qubo, math.inf
        self.kept: list[dimod.SampleSet] = []
        self._breaks = [np.zeros(0)]

    def add(self, shots: dimod.SampleSet) -> bool:
        """Count a round, and return whether it has the best plan so far."""
        table = self.qubo.decode(shots).sort_values("objective", kind="stable")
        outcomes = table.groupby(["feasible", "broken"], observed=True, dropna=False, sort=False)
        record = shots.record[outcomes.head(1).index]
        record["num_occurrences"] = outcomes["num_occurrences"].sum()
        self._breaks.append(np.asarray(table.get("chain_break_fraction", [])))
        self.kept.append(dimod.SampleSet(record, shots.variables, shots.info, shots.vartype))
        before = self.best
        self.best = min([before, *table["objective"][table["feasible"]][:1]])
        return self.best < before

    def result(self, advice: str, interrupted: bool) -> Result:
        wanted = ("sweeps", "chain_strength", "physical_qubits", "longest_chain")
        details = {key: value for key, value in self.kept[0].info.items() if key in wanted}
        if len(breaks := np.hstack(self._breaks)):
            details["chain_break_fraction"] = float(breaks.mean())
            details["unbroken_fraction"] = float((breaks == 0).mean())
        details |= {"interrupted": True} if interrupted else {}
        return best_of(self.qubo, dimod.concatenate(self.kept[:]), advice=advice, **details)


solve_sa, solve_sqa, solve_tabu, solve_sa_pegasus, solve_sqa_pegasus = (
    partial(_solve, name) for name in ("sa", "sqa", "tabu", "sa-pegasus", "sqa-pegasus")
)
