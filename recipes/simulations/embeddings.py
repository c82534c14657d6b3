"""Embed QUBOs in flawless chips with minorminer: data/embeddings.csv, a row per search.

``line`` is ``baltimore`` for the paper's 30 problems, and ``metro`` for the first few trains of
the 13-station metro. Takes some ten minutes of CPU. Finished searches are kept in
``~/.cache/railsched/embeddings``, so a second run resumes; delete that folder to start afresh.
"""

from __future__ import annotations

import itertools
from pathlib import Path
from typing import Any

import railsched as rs
from railsched.devices.embedding import find_embedding, physical_qubits
from railsched.encoders.encodings import ENCODINGS
from railsched.io.bundled import DATA
from railsched.storage.atomic import atomic_path

STORE = Path.home() / ".cache" / "railsched" / "embeddings"
HEADLINE = (11, 6, True)
METRO_TRAINS = {"one-hot": (2, 4, 6), "domain-wall": (2, 4, 6, 10)}
INPUTS = ("line", "trains", "dmax", "disturbed", "encoding", "topology", "seed")


def model(line: str, trains: int, dmax: int, disturbed: bool, encoding: str) -> Any:
    if line == "metro":
        return rs.encode(rs.Problem(rs.metro(trains), dmax), 4, 2, encoding).bqm
    return rs.encode(rs.baltimore(trains, dmax, disturbed), 4, 2, encoding).bqm


def cell(topology: str, seed: int, variables: int, couplers: int, **problem: Any) -> dict[str, int]:
    """The counts are inputs only so that a stored search of another QUBO is not reused."""
    # A search that the clock cuts short would depend on the machine.
    chains = find_embedding(model(**problem), topology, seed, timeout=3600)
    return {"qubits": physical_qubits(chains), "longest_chain": max(map(len, chains.values()))}


def grid() -> list[dict[str, Any]]:
    searches = [
        ("baltimore", *instance, encoding, topology, seed)
        for instance, encoding, topology in itertools.product(
            rs.PAPER_PROBLEMS, ENCODINGS, ("pegasus", "zephyr")
        )
        for seed in range(8 if (instance, topology) == (HEADLINE, "pegasus") else 3)
    ]
    searches += [
        ("metro", trains, 6, False, encoding, "pegasus", 0)
        for encoding, sizes in METRO_TRAINS.items()
        for trains in sizes
    ]
    cells = []
    for search in searches:
        bqm = model(*search[:5])
        counts = {"variables": bqm.num_variables, "couplers": bqm.num_interactions}
        cells.append(dict(zip(INPUTS, search, strict=True)) | counts)
    return cells


def main() -> None:
    table = rs.sweep(cell, grid(), store=STORE, workers=1, name="embeddings")
    with atomic_path(DATA / "embeddings.csv") as path:
        table.to_csv(path, index=False, lineterminator="\n")


if __name__ == "__main__":
    main()
