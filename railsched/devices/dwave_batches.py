"""From a model to embedded jobs that fit a D-Wave device, and from their results to samples."""

from __future__ import annotations

import bisect
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import dimod
import networkx
import numpy as np
from dwave.embedding import EmbeddedStructure, unembed_sampleset
from dwave.embedding.chain_strength import uniform_torque_compensation

from railsched.checks import expect
from railsched.devices.embedding import find_embedding
from railsched.devices.jobs import FORMAT, Job, Order
from railsched.devices.leap import Leap, timed, unpacked
from railsched.devices.prices import Estimate
from railsched.devices.remote import Remote
from railsched.errors import InputError
from railsched.storage.records import DamagedRecordError, digest, read_record, write_record

# The timing model describes a typical job, and the limit is hard.
_HEADROOM = 0.95
_SEARCH_SECONDS = 300


def canonical(bqm: dimod.BinaryQuadraticModel) -> dimod.BinaryQuadraticModel:
    """Return a model in spins 0, 1, 2, ..., the same in whatever order it was built."""
    expect(bqm, dimod.BinaryQuadraticModel, "an annealer samples a dimod model")
    linear, quadratic, _ = bqm.to_numpy_vectors(sorted(bqm.variables, key=repr), sort_indices=True)
    if not (np.isfinite(linear).all() and np.isfinite(quadratic[2]).all()):
        raise InputError("the model has a bias that is not a finite number")
    model = dimod.BinaryQuadraticModel.from_numpy_vectors(linear, quadratic, 0, bqm.vartype)
    return model.change_vartype("SPIN")


@dataclass
class Batches:
    """The reads of one `canonical` model, to be cut into jobs."""

    leap: Leap
    remote: Remote
    embeddings: Path
    model: dimod.BinaryQuadraticModel
    reads: int
    annealing_time: float
    chain_strength: float | None
    seed: int
    usd_per_hour: float
    options: dict[str, Any] = field(default_factory=dict)

    def settings(self) -> list[Any]:
        """Return all that tells this run from another, as plain values."""
        biases = [*self.model.linear.values(), *self.model.quadratic.values()]
        model = [self._graph(), [f"{bias:.10g}" for bias in biases]]
        usual = [model, self.reads, self.annealing_time, self.chain_strength, self.seed]
        return [*usual, self.options] if self.options else usual

    def _graph(self) -> list[Any]:
        return [self.model.num_variables, list(self.model.quadratic)]

    @cached_property
    def chains(self) -> list[list[int]]:
        """The qubits of each variable, found once for a graph, a device and a seed."""
        sampler = self.leap.sampler
        path = self.embeddings / f"{digest([self._graph(), sampler.edgelist, self.seed])}.json"
        with suppress(DamagedRecordError):
            if stored := read_record(path, "embedding", FORMAT):
                return list(stored["chains"])
        graph, seconds = networkx.Graph(sampler.edgelist), min(self.remote.left(), _SEARCH_SECONDS)
        try:
            found = find_embedding(self.model, graph, seed=self.seed, timeout=seconds)
        finally:
            # A search that the deadline cut short proves nothing, and is not worth keeping.
            self.remote.left()
        chains = [[int(qubit) for qubit in found[v]] for v in self.model.variables]
        self.embeddings.mkdir(exist_ok=True)
        write_record(path, "embedding", FORMAT, {"chains": chains})
        return chains

    def estimate(self, reads: int, qubits: int | None = None) -> Estimate:
        """Price this many reads, on the model's chains or on any with so many `qubits`."""
        if not reads or not (qubits or self.model.num_variables):
            return Estimate()
        qubits = qubits or sum(map(len, self.chains))
        full, rest = divmod(reads, size := self._per_job(qubits))
        sizes = [size] * full + [rest] * (rest > 0)
        seconds = sum(self._seconds(qubits, count) for count in sizes)
        usd = seconds * self.usd_per_hour / 3600
        return Estimate(len(sizes), reads * self.annealing_time / 1e6, seconds, usd)

    def _seconds(self, qubits: int, reads: int) -> float:
        return self.leap.seconds(qubits, reads, self.annealing_time, self.options)

    def _per_job(self, qubits: int) -> int:
        """Return the most reads that keep within both of the device's limits on a job."""
        limits, time = self.leap.sampler.properties, self.annealing_time
        allowed = _HEADROOM * limits.get("problem_run_duration_range", [0, 1e6])[1] / 1e6
        counts = range(1, limits["num_reads_range"][1] + 1)
        if most := bisect.bisect(counts, allowed, key=lambda n: self._seconds(qubits, n)):
            return most
        raise InputError(f"an anneal of {time:g} µs does not fit in one job")

    @cached_property
    def _embedded(self) -> tuple[dimod.BinaryQuadraticModel, float]:
        strength = self.chain_strength or float(uniform_torque_compensation(self.model))
        embedding = EmbeddedStructure(self.leap.sampler.edgelist, dict(enumerate(self.chains)))
        return embedding.embed_bqm(self.model, strength), strength

    def order(self, left: int) -> Order:
        """Describe the next job when `left` reads remain."""
        (model, strength), time = self._embedded, self.annealing_time
        reads, rest = min(left, self._per_job(sum(map(len, self.chains)))), self.estimate(left)
        about = {
            "device": self.leap.sampler.solver.name,
            "reads": reads,
            "annealing_time": time,
            "chain_strength": strength,
            "chains": self.chains,
            "usd": self.estimate(reads).usd,
        }
        sent: dict[str, Any] = timed(time, self.options) | {"num_reads": reads}
        if "initial_state" in sent:
            spins = zip(self.chains, sent["initial_state"], strict=True)
            sent["initial_state"] = {qubit: spin for chain, spin in spins for qubit in chain}
        return Order(
            about | ({"options": self.options} if self.options else {}),
            lambda label: self.leap.submit(model, label, **sent),
            rest.seconds,
            f"D-Wave {about['device']}: {self.reads:,} reads, {self.reads - left:,} saved; "
            f"to come {rest} (QPU time at USD {self.usd_per_hour:,g} an hour)",
        )


def gather(bqm: dimod.BinaryQuadraticModel, jobs: list[Job]) -> dimod.SampleSet:
    """Join finished jobs, each read through its own chains, as samples of the model."""
    labels, parts = sorted(bqm.variables, key=repr), []
    for job in jobs:
        embedding = dict(zip(labels, job["chains"], strict=True))
        qubits = unpacked(job["result"]).change_vartype(bqm.vartype)
        parts.append(unembed_sampleset(qubits, embedding, bqm, chain_break_fraction=True))
    samples = dimod.concatenate(parts)
    samples.info.update(
        device=", ".join(dict.fromkeys(job["device"] for job in jobs)),
        job_ids=[job["id"] for job in jobs],
        qpu_seconds=sum(job["result"]["timing"].get("qpu_access_time", 0) for job in jobs) / 1e6,
        estimated_usd=round(sum(job["usd"] + job["failed_usd"] for job in jobs), 2),
        qubits=sum(map(len, embedding.values())),
        longest_chain=max(map(len, embedding.values())),
        chain_strength=jobs[-1]["chain_strength"],
        embedding=embedding,
    )
    return samples
