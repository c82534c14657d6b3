"""Fitting a QUBO to a chip's wiring: a chain of physical qubits for each variable."""

from __future__ import annotations

import math
import pickle
import subprocess
import sys
from collections.abc import Hashable
from functools import cache
from typing import Any

import dimod

from railsched import clock
from railsched.checks import require
from railsched.errors import InputError

require("minorminer", "dwave")
require("dwave.graphs", "dwave")

import dwave.graphs  # noqa: E402
import minorminer  # noqa: E402

Embedding = dict[Hashable, list[int]]

_SEARCH = """
import minorminer, pickle, sys
pickle.dump(minorminer.find_embedding(**pickle.load(sys.stdin.buffer)), sys.stdout.buffer)
"""


@cache
def chip(topology: str) -> Any:
    """Return the graph of a flawless ``"pegasus"`` (P16) or ``"zephyr"`` (Z12) chip."""
    if topology == "pegasus":
        return dwave.graphs.pegasus_graph(16)
    if topology == "zephyr":
        return dwave.graphs.zephyr_graph(12)
    raise InputError(f"the topology must be pegasus or zephyr, not {topology!r}")


def find_embedding(
    bqm: dimod.BinaryQuadraticModel,
    topology: Any = "pegasus",
    seed: int | None = None,
    timeout: float = 300,
) -> Embedding:
    """Embed a model with minorminer's default search. The same seed gives the same chains.

    `topology` is a name for `chip`, or a networkx graph. The search gives up after `timeout`
    seconds.
    """
    graph = chip(topology) if isinstance(topology, str) else topology
    return _chains(bqm, minorminer.find_embedding(**_task(bqm, graph, seed), timeout=timeout))


def find_embedding_by(
    deadline: float, bqm: dimod.BinaryQuadraticModel, seed: int | None = None
) -> Embedding | None:
    """Do as `find_embedding` for Pegasus, but return None at a `clock.now` deadline.

    Minorminer looks at its clock only between passes, which can take seconds, and holds Python's
    lock meanwhile. So it runs in a process of its own, which can be ended.
    """
    if deadline == math.inf:
        return find_embedding(bqm, seed=seed)
    task = _task(bqm, chip("pegasus"), seed)
    left = clock.left(deadline)
    # Once it has chains it goes on shortening them, so it is told to stop well before the end.
    given, command = pickle.dumps({**task, "timeout": left / 2}), [sys.executable, "-c", _SEARCH]
    try:
        done = subprocess.run(command, input=given, capture_output=True, timeout=left, check=True)
    except subprocess.TimeoutExpired:
        return None
    chains = pickle.loads(done.stdout)
    return _chains(bqm, chains) if chains or deadline - clock.now() > left / 2 else None


def _task(bqm: dimod.BinaryQuadraticModel, graph: Any, seed: int | None) -> dict[str, Any]:
    """Return minorminer's arguments, with the variables numbered."""
    _check_fit(bqm, graph)
    labels = list(bqm.variables)
    _, (rows, columns, _), _ = bqm.to_numpy_vectors(labels)
    edges = sorted(
        (min(edge), max(edge)) for edge in zip(rows.tolist(), columns.tolist(), strict=True)
    )
    # A loop tells minorminer of a variable that has no coupler.
    edges += [(i, i) for i, label in enumerate(labels) if not bqm.degree(label)]
    options = {} if seed is None else {"random_seed": seed}
    return {"S": edges, "T": list(graph.edges), **options}


def _chains(bqm: dimod.BinaryQuadraticModel, chains: dict[int, list[int]]) -> Embedding:
    labels = list(bqm.variables)
    if len(chains) < len(labels):
        raise InputError(
            f"no embedding of these {len(labels):,} variables was found; "
            "take fewer trains, a smaller dmax or the domain-wall encoding"
        )
    return {label: list(chains[i]) for i, label in enumerate(labels)}


def physical_qubits(embedding: Embedding) -> int:
    """Count the qubits in all chains."""
    return sum(map(len, embedding.values()))


def _check_fit(bqm: dimod.BinaryQuadraticModel, graph: Any) -> None:
    """Refuse at once what no search could fit."""
    for what, needed, offered in (
        ("qubits", bqm.num_variables, graph.number_of_nodes()),
        ("couplers", bqm.num_interactions, graph.number_of_edges()),
    ):
        if needed > offered:
            raise InputError(
                f"the QUBO needs at least {needed:,} {what} and the chip has {offered:,}; "
                "take fewer trains or a smaller dmax"
            )
