"""The samplers by name, for solvers, the hybrid and the explorers. A new one is a row here."""

from __future__ import annotations

from dataclasses import dataclass
from pkgutil import resolve_name
from typing import Any

import dimod

from railsched.checks import require
from railsched.errors import InputError, listing, option


@dataclass(frozen=True)
class Entry:
    """How to make a sampler, and how much to ask of it.

    Attributes
    ----------
    title
        Its name in a sentence.
    maker
        Its class, imported on first use. Ocean's need the extra ``dwave``.
    reads, sweeps
        What a solver asks of it by default, if it counts in these.
    capacity
        The most variables that the hybrid gives it at once.
    embedded
        Whether it works through a Pegasus embedding.
    settings
        What it takes when it is made, and not with each call.
    backend
        The class of its back end, which then takes the `settings` in its place.
    """

    title: str
    maker: str
    reads: int = 0
    sweeps: int = 0
    capacity: int = 120
    embedded: bool = False
    settings: tuple[str, ...] = ()
    backend: str | None = None


_SA, _SQA = "dwave.samplers:SimulatedAnnealingSampler", "railsched:SimulatedQuantumAnnealer"

SAMPLERS = {
    "anneal": Entry("EventAnnealer", "railsched:EventAnnealer", capacity=200),
    "sa": Entry("simulated annealing", _SA, reads=100, sweeps=1000),
    "sqa": Entry("simulated quantum annealing", _SQA, reads=50, sweeps=200),
    "tabu": Entry("tabu search", "dwave.samplers:TabuSampler", reads=10, sweeps=1000),
    # Chains make feasible shots rare, as they do on hardware, so these take more reads.
    "sa-pegasus": Entry("embedded annealing", _SA, 1000, 1000, capacity=48, embedded=True),
    "sqa-pegasus": Entry("embedded quantum annealing", _SQA, 200, 200, capacity=48, embedded=True),
    "chip": Entry("a model of the chip", "railsched:ChipModel", capacity=48),
    "dwave": Entry(
        "D-Wave's annealer",
        "railsched:DWaveAnnealer",
        capacity=48,
        settings=("device", "max_qpu_seconds", "store"),
    ),
    "qaoa": Entry(
        "QAOA", "railsched:QAOASampler", capacity=18, settings=("noise", "backend", "max_circuits")
    ),
    "ionq": Entry(
        "QAOA on IonQ",
        "railsched:QAOASampler",
        capacity=18,
        settings=("noise", "device", "budget", "usd_per_circuit", "store", "max_circuits"),
        backend="railsched:IonQBackend",
    ),
}


def make_sampler(name: str, **settings: Any) -> dimod.Sampler:
    """Return one of the `SAMPLERS`, made with some of its settings."""
    if name not in SAMPLERS:
        raise InputError(f"{name!r} is no sampler; choose from {listing(SAMPLERS)}")
    entry = SAMPLERS[name]
    if extra := [option(setting) for setting in settings if setting not in entry.settings]:
        raise InputError(f"the {name} sampler has no option {listing(extra)}")
    if entry.maker.startswith("dwave."):
        require("dwave.samplers", "dwave")
    if entry.backend:
        circuits = settings.pop("max_circuits", None)
        settings = {"backend": resolve_name(entry.backend)(**settings), "max_circuits": circuits}
    sampler = resolve_name(entry.maker)(**settings)
    return resolve_name("railsched:EmbeddedSampler")(sampler) if entry.embedded else sampler


def capacity(sampler: dimod.Sampler) -> int:
    """Return how many variables to give any sampler at once, judging by its class."""
    known = {entry.maker.partition(":")[2]: entry for entry in SAMPLERS.values()}
    sizes = {kind: entry.capacity for kind, entry in known.items() if not entry.embedded}
    sizes |= {"EmbeddedSampler": SAMPLERS["sa-pegasus"].capacity, "ExactSolver": 16}
    kinds = (kind.__name__ for kind in type(sampler).__mro__)
    return next((sizes[kind] for kind in kinds if kind in sizes), Entry.capacity)


def sweeps_of(sampler: dimod.Sampler, sweeps: int) -> dict[str, Any]:
    """Return the keywords that make each read of a sampler so many sweeps long."""
    if "num_restarts" not in sampler.parameters:
        return {"num_sweeps": sweeps}
    # Tabu search stops by the clock unless told otherwise, which no seed can repeat.
    return {"coefficient_z_first": sweeps, "lower_bound_z": 0, "num_restarts": 0, "timeout": None}
