"""Tune each encoding on a small problem, then compare the encodings on others.

data/encoding-tuning.csv tries the same grid for both encodings on the disturbed problem with 4
trains and dmax 6. Among the penalties that are ``safe`` at every size compared, it marks the
setting with the most feasible reads and the one with the most optimal reads.
data/encoding-trials.csv runs those two and the paper's setting with fresh seeds.
``chain`` is the chain strength as a share of Ocean's default, ``cooling`` names the range of
temperatures, and ``near`` counts the feasible reads within five minutes of the optimum. Takes some
six minutes.
"""

from __future__ import annotations

import itertools
from functools import cache
from typing import Any

import pandas as pd
from dwave.embedding.chain_strength import uniform_torque_compensation
from dwave.samplers import SimulatedAnnealingSampler, TabuSampler

import railsched as rs
from railsched.devices.embedding import find_embedding
from railsched.encoders.encodings import ENCODINGS
from railsched.encoders.penalties import is_safe
from railsched.io.bundled import DATA
from railsched.storage.atomic import atomic_path

# The first and last 1 / T of an anneal, times p_sum. The narrow range is where chains freeze.
COOLING = {"default": None, "narrow": (1.6, 6.0), "wide": (1.0, 20.0)}
# Values of p_sum, of p_pair as a share of p_sum, of the chain strength, and of the cooling.
PENALTIES = ((0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0), (0.125, 0.25, 0.5, 1.0))
GRIDS = {
    "sa": (*PENALTIES, (1.0,), COOLING),
    "sa-pegasus": ((0.5, 1.5, 4.0), (0.5, 1.0), (0.55, 0.7, 0.85, 1.0), COOLING),
    "sqa": (*PENALTIES, (1.0,), ("default",)),
    "tabu": (*PENALTIES, (1.0,), ("default",)),
}
SWEEPS = {"sa": 200, "sa-pegasus": 4000, "sqa": 50, "tabu": 50}
SIZES = (2, 4, 8, 11)
TUNING_READS = {"sa": 500, "sa-pegasus": 200, "sqa": 30, "tabu": 200}
SETTING = ["solver", "encoding", "p_sum", "p_pair", "chain", "cooling"]
# Ties go to the next figure, since one-hot reads may never be optimal.
AIMS = {"feasible": ["feasible", "optimal", "near"], "optimal": ["optimal", "near", "feasible"]}


@cache
def layout(trains: int, encoding: str) -> Any:
    bqm = rs.encode(rs.baltimore(trains, 6, True), 4, 2, encoding).bqm
    return find_embedding(bqm, "pegasus", seed=0)


def contender(
    solver: str, qubo: rs.Qubo, sweeps: int, chain: float, cooling: str, chains: Any
) -> tuple[Any, dict[str, Any]]:
    """Return a sampler and its options. `chains` is the embedding, for a solver that needs one."""
    if solver == "tabu":
        length = {"coefficient_z_first": sweeps, "lower_bound_z": 0}
        return TabuSampler(), {"timeout": None, "num_restarts": 0, **length}
    sampler = rs.SimulatedQuantumAnnealer() if "sqa" in solver else SimulatedAnnealingSampler()
    options: dict[str, Any] = {"num_sweeps": sweeps}
    if betas := COOLING[cooling]:
        options["beta_range"] = [beta / qubo.p_sum for beta in betas]
    if chains is not None:
        sampler = rs.EmbeddedSampler(sampler, embedding=chains)
        options["chain_strength"] = chain * uniform_torque_compensation(qubo.ising)
    return sampler, options


def trial(
    trains: int,
    solver: str,
    encoding: str,
    p_sum: float,
    p_pair: float,
    chain: float,
    cooling: str,
    reads: int,
    seed: int,
) -> dict[str, int]:
    problem = rs.baltimore(trains, 6, True)
    qubo = rs.encode(problem, p_sum, p_pair, encoding)
    chains = layout(trains, encoding) if solver == "sa-pegasus" else None
    sampler, options = contender(solver, qubo, SWEEPS[solver], chain, cooling, chains)
    table = qubo.decode(sampler.sample(qubo.bqm, num_reads=reads, seed=seed, **options))
    excess = (table["total_delay"] - rs.solve(problem).total_delay).where(table["feasible"])
    kinds = {"feasible": table["feasible"], "near": excess <= 5, "optimal": excess == 0}
    return {kind: int(table["num_occurrences"][mask].sum()) for kind, mask in kinds.items()}


def tune() -> pd.DataFrame:
    grid = [
        dict(zip(SETTING, (solver, encoding, p_sum, p_sum * share, *rest), strict=True))
        | {"reads": reads, "trains": 4}
        for solver, reads in TUNING_READS.items()
        for encoding, p_sum, share, *rest in itertools.product(ENCODINGS, *GRIDS[solver])
    ]
    return mark(rs.sweep(trial, grid, workers=1))


@cache
def safe(p_sum: float, p_pair: float, encoding: str) -> bool:
    return all(is_safe(rs.encode(rs.baltimore(n, 6, True), p_sum, p_pair, encoding)) for n in SIZES)


def mark(counts: pd.DataFrame) -> pd.DataFrame:
    table = counts[[*SETTING, "reads", "feasible", "near", "optimal"]].copy()
    table["safe"] = list(map(safe, table["p_sum"], table["p_pair"], table["encoding"]))
    for aim, ranks in AIMS.items():
        ranked = table[table["safe"]].sort_values(ranks, ascending=False, kind="stable")
        best = ranked.drop_duplicates(["solver", "encoding"]).index
        table[f"most_{aim}"] = table.index.isin(best)
    return table


def compare(tuning: pd.DataFrame) -> pd.DataFrame:
    tuning = tuning[tuning["solver"].isin(["sa", "sa-pegasus"])]
    chosen = {
        "paper": tuning.query("p_sum == 4 and p_pair == 2 and chain == 1 and cooling == 'default'"),
        **{aim: tuning[tuning[f"most_{aim}"]] for aim in AIMS},
    }
    parts = []
    for name, rows in chosen.items():
        settings = rows[SETTING].to_dict("records")
        grid = [{"trains": n, **row, "reads": 500} for n in SIZES for row in settings]
        parts.append(rs.sweep(trial, grid, seed=1, workers=1).assign(setting=name))
    return pd.concat(parts)


def main() -> None:
    tuning = tune()
    for name, table in (("tuning", tuning), ("trials", compare(tuning))):
        with atomic_path(DATA / f"encoding-{name}.csv") as path:
            table.to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
