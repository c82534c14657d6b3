"""Ocean's own samplers as solvers, on the QUBO itself or through a Pegasus embedding."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import dimod
import numpy as np

from railsched import clock
from railsched.checks import require, whole_number
from railsched.encoders.qubo import PairPenalty, Qubo
from railsched.errors import InputError
from railsched.model.arrays import Floats
from railsched.model.problem import Problem
from railsched.solvers.result import Progress, Result
from railsched.solvers.sampling import best_of, safe_qubo

require("dwave.samplers", "dwave")

from dwave import samplers  # noqa: E402

from railsched.devices.embedding import find_embedding_by, physical_qubits  # noqa: E402
from railsched.samplers.ocean.batches import GRACE, batch_sizes, gather  # noqa: E402
from railsched.samplers.ocean.embedded import EmbeddedSampler  # noqa: E402
from railsched.samplers.ocean.path_integral import SimulatedQuantumAnnealer  # noqa: E402

MAX_SAMPLE_BITS = 2_000_000_000
MAX_SWEEPS = 10_000_000
MAX_TABU_VARIABLES = 10_000

# Rough seconds, for sizing a first batch and refusing the hopeless: to sweep over a variable (for
# tabu, over a pair of them), to set up a coupler, and to set up an entry of tabu's dense matrix.
_SWEEP = {samplers.SimulatedAnnealingSampler: 2e-8, SimulatedQuantumAnnealer: 3e-6}
_TABU_SWEEP, _COUPLER, _TABU_ENTRY = 2e-9, 2e-6, 5e-8


class _Batch(NamedTuple):
    qubo: Qubo
    shots: dimod.SampleSet
    sweeps: int
    chain_breaks: Floats


def _solver(
    kind: type, usual_reads: int, usual_sweeps: int, embedded: bool = False
) -> Callable[..., Result]:
    def solve(
        problem: Problem,
        *,
        reads: int | None = None,
        sweeps: int = usual_sweeps,
        chain_strength: float | None = None,
        p_sum: float | None = None,
        p_pair: PairPenalty | None = None,
        encoding: str = "one-hot",
        order: bool | None = None,
        seed: int | None = None,
        time_limit: float | None = None,
        progress: Callable[[Progress], object] | None = None,
    ) -> Result:
        began = clock.now()
        deadline = began + (time_limit or math.inf)
        if chain_strength is not None and not embedded:
            raise InputError("only sa-pegasus, sqa-pegasus and dwave have a chain strength")
        sweeps = whole_number(sweeps, "sweeps", 1, MAX_SWEEPS)
        variables = _check_size(problem, kind, encoding, time_limit)
        count = usual_reads if time_limit is None else math.inf
        if reads is not None:
            count = whole_number(reads, "reads", 1, MAX_SAMPLE_BITS // max(variables, 1))

        def draw() -> Iterator[_Batch]:
            qubo = safe_qubo(problem, p_sum, p_pair, encoding, order=order, time_limit=time_limit)
            sampler, size, options = kind(), len(qubo.labels), {}
            if embedded:
                if (chains := find_embedding_by(deadline, qubo.bqm, seed)) is None:
                    return
                sampler, size = EmbeddedSampler(sampler, embedding=chains), physical_qubits(chains)
                options = {"chain_strength": chain_strength}
            rng, pace = np.random.default_rng(seed), size * _SWEEP.get(kind, _TABU_SWEEP * size)
            floor = problem.constraints.cost(problem.constraints.earliest) / problem.dmax
            least = math.inf
            for number, length in batch_sizes(count, sweeps, pace, deadline):
                own = {**options, **_length(kind, length), "seed": int(rng.integers(2**31 - 1))}
                shots = sampler.sample(qubo.bqm, num_reads=number, **own)
                breaks = shots.data_vectors.get("chain_break_fraction", np.zeros(0))
                shots, best = _digest(qubo, shots)
                yield _Batch(qubo, shots, length, breaks)
                if progress is not None and best < least:
                    least = best
                    progress(Progress(clock.now() - began, best, None))
                if best <= floor + 1e-9 and count == math.inf:
                    return

        batches, interrupted = gather(draw, deadline)
        if not batches and interrupted:
            raise KeyboardInterrupt
        if not batches:
            missing = "no embedding was found" if embedded else "no read was finished"
            message = f"{missing} in the time given; allow more, or choose anneal or exact"
            return Result(problem, "unknown", message=message)
        details = {"interrupted": True} if interrupted else {}
        result = _result(batches, details)
        if embedded and encoding == "one-hot" and result.schedule is None:
            hint = "; the domain-wall encoding fares far better through an embedding"
            return dataclasses.replace(result, message=result.message + hint)
        return result

    return solve


def _check_size(problem: Problem, kind: type, encoding: str, time_limit: float | None) -> int:
    """Refuse, before encoding, what cannot be begun; return about how many variables there are."""
    rules, walls = problem.constraints, encoding == "domain-wall"
    spans = rules.latest - rules.earliest
    widths = spans[spans > 0] + (not walls)
    variables = int(widths.sum())
    seconds = _COUPLER * (2 * variables if walls else float(widths @ widths))
    if kind is samplers.TabuSampler:
        seconds += _TABU_ENTRY * variables**2
        if variables > MAX_TABU_VARIABLES:
            raise InputError(
                f"tabu search keeps a dense matrix, so it takes {MAX_TABU_VARIABLES:,} variables "
                f"and not {variables:,}; choose anneal or sa, or a smaller problem"
            )
    if time_limit is not None and seconds > time_limit + GRACE:
        raise InputError(
            f"a QUBO of {variables:,} variables takes about {math.ceil(seconds):,} s to set up, "
            f"and the time limit is {time_limit:g} s; raise it, or choose anneal or exact"
        )
    return variables


def _length(kind: type, sweeps: int) -> dict[str, Any]:
    if kind is samplers.TabuSampler:
        # Its default is to stop by the clock, which no seed can repeat.
        steps = {"coefficient_z_first": sweeps, "lower_bound_z": 0}
        return {"timeout": None, "num_restarts": 0, **steps}
    return {"num_sweeps": sweeps}


def _digest(qubo: Qubo, shots: dimod.SampleSet) -> tuple[dimod.SampleSet, float]:
    """Let the best shot of each outcome stand for all, and return the best plan's objective."""
    table = qubo.decode(shots).reset_index(drop=True).sort_values("objective", kind="stable")
    outcomes = table.groupby(["feasible", "broken"], observed=True, dropna=False, sort=False)
    record = shots.record[outcomes.head(1).index]
    record["num_occurrences"] = outcomes["num_occurrences"].sum()
    best = float(table["objective"].where(table["feasible"], math.inf).min())
    return dimod.SampleSet(record, shots.variables, shots.info, shots.vartype), best


def _result(batches: list[_Batch], details: dict[str, Any]) -> Result:
    qubo, first, _, breaks = batches[0]
    if len(breaks):
        breaks = np.hstack([batch.chain_breaks for batch in batches])
        details |= {
            **{k: first.info[k] for k in ("chain_strength", "physical_qubits", "longest_chain")},
            "chain_break_fraction": float(breaks.mean()),
            "unbroken_fraction": float((breaks == 0).mean()),
        }
    shots = dimod.concatenate([batch.shots for batch in batches])
    return best_of(qubo, shots, sweeps=max(batch.sweeps for batch in batches), **details)


solve_sa = _solver(samplers.SimulatedAnnealingSampler, 100, 1000)
solve_sqa = _solver(SimulatedQuantumAnnealer, 50, 200)
solve_tabu = _solver(samplers.TabuSampler, 10, 1000)
# Chains make feasible shots rare, as they do on hardware, so these take more reads.
solve_sa_pegasus = _solver(samplers.SimulatedAnnealingSampler, 1000, 1000, embedded=True)
solve_sqa_pegasus = _solver(SimulatedQuantumAnnealer, 200, 200, embedded=True)
