"""What order bits and cubic terms cost, against QUBOs that do without them.

data/higher-order.csv has a row per case, encoding, form, solver and aim. Every form tries the same
grid of penalties (in multiples of its own safe ones), chain strengths and ranges of temperature.
The setting with the most feasible reads and the one with the most optimal reads are then run with
fresh seeds, on each of three embeddings. Reads are always judged by the whole problem. Takes some
five minutes.
"""

from __future__ import annotations

import itertools
from collections import Counter
from collections.abc import Iterator
from functools import cache
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from dwave.embedding.chain_strength import uniform_torque_compensation
from dwave.samplers import SimulatedAnnealingSampler

import railsched as rs
from railsched.encoders.encodings import ENCODINGS
from railsched.io.bundled import DATA
from railsched.storage.atomic import atomic_path

# Multiples of the safe p_sum, p_pair as a share of p_sum, and shares of Ocean's chain strength.
GRIDS = {
    "sa": ((1.2, 2, 4, 8), (0.125, 0.25, 0.5, 1), (None,)),
    "sa-pegasus": ((1.2, 3, 8), (0.5, 1), (0.55, 0.85)),
}
# The first and last 1 / T of an anneal, times p_sum.
COOLING = {"default": None, "narrow": (1.6, 6.0), "wide": (1.0, 20.0)}
SWEEPS, TUNING_READS = {"sa": 200, "sa-pegasus": 1000}, {"sa": 150, "sa-pegasus": 60}
READS, EMBEDDINGS = 200, 3
AIMS = {"feasible": ("feasible", "optimal"), "optimal": ("optimal", "feasible")}


def forms() -> Iterator[tuple[str, rs.Problem, str, rs.Problem, bool]]:
    """Yield each case and its problem, with a form: its name, what it encodes, and `order`."""
    slow = rs.baltimore(4, 6).with_delays({"1": 3, ("1", "CS"): 8}).replace(now=0)
    for case, problem in (("paper", rs.baltimore(11, 6, True)), ("slow tram", slow)):
        yield case, problem, "left out", problem, False
        yield case, problem, "order bits", problem, True
    line = rs.Problem(rs.light_raillink(single_track=True), 10, delays={"N0800": 9})
    meet = rs.cut(line, trains=["S0933", "N0800", "S0948", "N0820"], stations=["GR", "HV"])
    turns = [("S0933", "N0800", "GR"), ("N0800", "S0948", "HV"), ("S0948", "N0820", "GR")]
    planned = [rs.After((a, end), (b, end), 0) for a, b, end in turns]
    yield "single track", meet, "left out", meet.replace(single_track=[]), False
    yield "single track", meet, "planned order", meet.replace(single_track=[], rules=planned), False
    yield "single track", meet, "order bits", meet, False


class Setting(NamedTuple):
    solver: str
    p_sum: float
    p_pair: float
    chain: float | None
    cooling: str


def settings(qubo: rs.Qubo, solver: str) -> Iterator[Setting]:
    safe = rs.safe_penalties(qubo.problem, qubo.encoding, order=qubo.order)
    for scale, share, chain, cooling in itertools.product(*GRIDS[solver], COOLING):
        p_sum = scale * safe["p_sum"]
        p_pair = max(share * p_sum, safe["p_pair"])
        yield Setting(solver, round(p_sum, 3), round(p_pair, 3), chain, cooling)


def trials(problem: rs.Problem, qubo: rs.Qubo) -> Iterator[dict[str, Any]]:
    rules, optimum = problem.constraints, rs.solve(problem).total_delay
    embeddings = [rs.find_embedding(qubo.bqm, seed=seed) for seed in range(EMBEDDINGS)]
    embedded = [rs.EmbeddedSampler(embedding=chains) for chains in embeddings]

    @cache
    def count(setting: Setting, reads: int, seed: int) -> Counter[str]:
        tuned = qubo.with_penalties(setting.p_sum, setting.p_pair)
        sampler = SimulatedAnnealingSampler()
        options: dict[str, Any] = {"num_reads": reads, "num_sweeps": SWEEPS[setting.solver]}
        if ends := COOLING[setting.cooling]:
            options["beta_range"] = [end / setting.p_sum for end in ends]
        if setting.chain:
            sampler = embedded[seed % EMBEDDINGS]
            options["chain_strength"] = setting.chain * uniform_torque_compensation(tuned.ising)
        times, valid = qubo.event_times(sampler.sample(tuned.bqm, seed=seed, **options))
        feasible = valid & rules.feasible(times.T)
        optimal = feasible & (rules.total_delay(times.T) == optimum)
        return Counter(reads=reads, feasible=int(feasible.sum()), optimal=int(optimal.sum()))

    size = {
        "variables": qubo.bqm.num_variables,
        "couplers": qubo.bqm.num_interactions,
        "qubits": int(np.median([sum(map(len, chains.values())) for chains in embeddings])),
    }
    for solver, reads in TUNING_READS.items():
        tried = {setting: count(setting, reads, 0) for setting in settings(qubo, solver)}
        for aim, ranks in AIMS.items():
            best = max(tried, key=lambda setting: [tried[setting][rank] for rank in ranks])
            found: Counter[str] = Counter()
            for seed in range(1, EMBEDDINGS + 1):
                found.update(count(best, READS, seed))
            yield {**size, "aim": aim, **best._asdict(), **found}


def main() -> None:
    rows = [
        {"case": case, "encoding": encoding, "form": form, **row}
        for (case, problem, form, encoded, order), encoding in itertools.product(forms(), ENCODINGS)
        for row in trials(problem, rs.encode(encoded, encoding=encoding, order=order))
    ]
    with atomic_path(DATA / "higher-order.csv") as path:
        pd.DataFrame(rows).to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
