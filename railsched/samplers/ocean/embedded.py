"""A simulated sampler made to work through a chip's wiring, as the real annealer must."""

from __future__ import annotations

from typing import Any

import dimod

from railsched.checks import positive_number, require
from railsched.encoders.decoding import in_order
from railsched.errors import InputError, listing
from railsched.samplers.starts import ocean_start

require("dwave.embedding", "dwave")

from dwave.embedding import EmbeddedStructure, unembed_sampleset  # noqa: E402
from dwave.samplers import SimulatedAnnealingSampler  # noqa: E402

from railsched.devices.embedding import (  # noqa: E402
    Embedding,
    chip,
    find_embedding,
    physical_qubits,
)


class EmbeddedSampler(dimod.Sampler):  # type: ignore[misc]
    """Embed a model in a flawless chip, simulate the physical qubits, and vote on each chain.

    Sample sets have a ``chain_break_fraction`` per shot, and ``chain_strength``,
    ``physical_qubits`` and ``longest_chain`` in their ``info``. The embedding is kept for as
    long as the models have the same couplers and the seed is the same.

    Parameters
    ----------
    sampler
        Samples the embedded model. By default, Ocean's simulated annealing.
    topology
        ``"pegasus"`` or ``"zephyr"``.
    embedding
        Chains to use, in place of searching for some.
    """

    def __init__(
        self,
        sampler: dimod.Sampler | None = None,
        topology: str = "pegasus",
        embedding: Embedding | None = None,
    ) -> None:
        self._sampler = SimulatedAnnealingSampler() if sampler is None else sampler
        self._graph = chip(topology)
        self._given = embedding
        self._kept: tuple[object, Any] = (None, None)

    @property
    def parameters(self) -> dict[str, Any]:
        """The keywords of `sample`: the inner sampler's, ``chain_strength`` and ``seed``."""
        return {**self._sampler.parameters, "chain_strength": [], "seed": []}

    @property
    def properties(self) -> dict[str, Any]:
        """The inner sampler's properties."""
        return {"child_properties": self._sampler.properties}

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        chain_strength: float | None = None,
        seed: int | None = None,
        **parameters: Any,
    ) -> dimod.SampleSet:
        """Sample a model. `chain_strength` is in its Ising units; by default Ocean chooses it."""
        if chain_strength is not None:
            chain_strength = positive_number(chain_strength, "the chain strength")
        if not bqm.num_variables:
            return dimod.SampleSet.from_samples_bqm([], bqm)
        chains = self._chains(bqm, seed)
        physical = chains.embed_bqm(bqm, chain_strength=chain_strength, smear_vartype=dimod.SPIN)
        if seed is not None and "seed" in self._sampler.parameters:
            parameters["seed"] = seed
        if (given := parameters.pop("initial_states", None)) is not None:
            owner = {qubit: label for label, chain in chains.items() for qubit in chain}
            bits = in_order(given, [owner[qubit] for qubit in physical.variables])
            reads = parameters.get("num_reads", len(bits))
            parameters |= ocean_start((bits, physical.variables), physical, reads)
        raw = self._sampler.sample(physical, **parameters)
        shots = unembed_sampleset(raw, chains, bqm, chain_break_fraction=True)
        shots.info.update(
            # Ocean sets no strength when every chain is a single qubit.
            chain_strength=float(chains.chain_strength or chain_strength or 0),
            physical_qubits=physical_qubits(chains),
            longest_chain=max(map(len, chains.values())),
        )
        return shots

    def _chains(self, bqm: dimod.BinaryQuadraticModel, seed: int | None) -> Any:
        key = (tuple(bqm.variables), frozenset(map(frozenset, bqm.quadratic)), seed)
        kept_key, chains = self._kept
        if key != kept_key:
            found = self._given or find_embedding(bqm, self._graph, seed)
            if missing := [label for label in bqm.variables if label not in found]:
                raise InputError(f"the embedding has no chain for {listing(missing, 3)}")
            used = self._graph.subgraph(qubit for chain in found.values() for qubit in chain)
            chains = EmbeddedStructure(sorted(used.edges), found)
            self._kept = (key, chains)
        return chains
