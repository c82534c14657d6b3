"""A real D-Wave annealer as a dimod sampler."""

from __future__ import annotations

import json
import os
from typing import Any, Self

import dimod
import numpy as np
from tqdm import tqdm

from railsched.checks import positive_number, require, whole_number
from railsched.devices.guard import SECONDS, Guard
from railsched.devices.jobs import STORE, Job, Run
from railsched.devices.prices import ADVANTAGE, Estimate
from railsched.devices.remote import DeadlineError
from railsched.encoders.decoding import in_order
from railsched.errors import InputError
from railsched.storage.records import digest, writable_folder

require("dwave.system", "dwave")
from railsched.devices.dwave_batches import Batches, canonical, gather  # noqa: E402
from railsched.devices.leap import Leap  # noqa: E402

MAX_READS = 1_000_000
TIMEOUT = 3600
CAP_SECONDS = 10


class DWaveAnnealer(dimod.Sampler):  # type: ignore[misc]
    """Samples any binary quadratic model on a D-Wave annealer, saving each job as it arrives.

    It has been tested against a stand-in for the service, and never against the service itself.

    Parameters
    ----------
    device
        ``"pegasus"``, ``"zephyr"`` or a solver's name. By default the solver in Ocean's
        configuration, or else the largest annealer.
    store
        The folder for jobs and embeddings; ``.railsched`` by default.
    timeout
        Seconds after which connecting, or a call of `sample`, gives up.
    usd_per_hour
        The price of QPU time, for the estimate. The default is inferred from the paper.
    max_qpu_seconds
        The most QPU time that all runs of this annealer may use, counting what a resumed run has
        used already. A run that would pass it sends nothing.
    **config
        Ocean's settings, such as ``token``, ``profile`` or ``region``.
    """

    def __init__(
        self,
        device: str | None = None,
        *,
        store: str | os.PathLike[str] | None = None,
        timeout: float = TIMEOUT,
        usd_per_hour: float = ADVANTAGE.usd_per_hour,
        max_qpu_seconds: float = CAP_SECONDS,
        **config: Any,
    ) -> None:
        self._timeout = positive_number(timeout, "the timeout")
        self._rate = positive_number(usd_per_hour, "usd_per_hour", or_zero=True)
        self.guard = Guard(SECONDS, CAP_SECONDS if max_qpu_seconds is None else max_qpu_seconds)
        if device is not None:
            # A stored hybrid run knows its sampler by its public attributes.
            self.device = device
        self._leap = Leap(device, self._timeout, config)
        self._folder = writable_folder(STORE if store is None else store, "jobs")

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that `sample` takes."""
        names = "num_reads", "annealing_time", "chain_strength", "seed", "name", "time_limit"
        own = {*self._leap.sampler.properties["parameters"], "initial_states"} - {"label"}
        return {name: [] for name in (*names, *sorted(own))}

    @property
    def properties(self) -> dict[str, Any]:
        """The device's name and its own properties."""
        return {"device": self._leap.sampler.solver.name, **self._leap.sampler.properties}

    def estimate(
        self,
        bqm: dimod.BinaryQuadraticModel | None = None,
        *,
        num_reads: int = 1000,
        annealing_time: float = 20,
        seed: int | None = None,
    ) -> Estimate:
        """Embed a model and return the jobs, QPU time and price of sampling it. Sends no job.

        With no model, it is the most that any can take: one on all the device's qubits.
        """
        model, whole = (
            (dimod.BQM("SPIN"), self._leap.sampler.nodelist) if bqm is None else (bqm, [])
        )
        batches = self._batches(model, num_reads, annealing_time, None, seed, self._timeout)
        return batches.estimate(batches.reads, len(whole))

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        num_reads: int = 1000,
        annealing_time: float = 20,
        chain_strength: float | None = None,
        seed: int | None = None,
        name: str = "",
        time_limit: float | None = None,
        **options: Any,
    ) -> dimod.SampleSet:
        """Sample a model, or resume doing so: the same call again pays only for what is missing.

        Parameters
        ----------
        bqm
            The model.
        num_reads
            How many anneals; they are split into jobs that fit the device.
        annealing_time
            Microseconds per anneal.
        chain_strength
            The coupling within a chain; by default Ocean's uniform torque compensation.
        seed
            Chooses the embedding; None means 0. The device takes no seed.
        name
            Tells apart runs with the same settings. A run with a new name draws new samples.
        time_limit
            Seconds after which to give up, in place of the annealer's ``timeout``.
        **options
            The device's own, such as ``anneal_schedule``, which takes the annealing time's place.
            For a reverse anneal, ``initial_state`` is one sample of the model.

        Returns
        -------
        dimod.SampleSet
            With each sample's ``chain_break_fraction``. ``info`` has the ``device``, ``job_ids``,
            ``qpu_seconds`` as the device reports them, ``estimated_usd``, ``qubits``,
            ``longest_chain``, ``chain_strength`` and the ``embedding``.
        """
        for unknown in options.keys() - self.parameters.keys():
            raise InputError(f"DWaveAnnealer has no option {unknown}")
        seconds = positive_number(time_limit or self._timeout, "the time limit")
        batches = self._batches(bqm, num_reads, annealing_time, chain_strength, seed, seconds)
        batches.options = _plain(options, bqm)
        if not bqm.num_variables:
            return dimod.SampleSet.from_samples_bqm([], bqm)
        # The device as asked for, not as found, so that a run outlasts a recalibration.
        key = digest([self._leap.sampler.client.config.solver, str(name), batches.settings()])
        run = Run(self._folder / f"dwave-{key}", self.guard, self._leap, batches.remote)
        jobs: list[Job] = []
        with tqdm(total=batches.reads, desc="D-Wave", unit="read", delay=2, leave=False) as bar:
            while left := batches.reads - sum(job["reads"] for job in jobs):
                try:
                    jobs.append(run.finish(f"{len(jobs):04}", lambda: batches.order(left)))
                except DeadlineError as late:
                    late.finished = gather(bqm, jobs) if jobs else None
                    raise
                bar.update(jobs[-1]["reads"])
        return gather(bqm, jobs)

    def _batches(
        self, bqm: Any, reads: int, anneal: float, strength: Any, seed: Any, seconds: float
    ) -> Batches:
        least, most = self._leap.sampler.properties["annealing_time_range"]
        if not least <= positive_number(anneal, "the annealing time") <= most:
            raise InputError(f"the annealing time must be {least:g} to {most:g} µs, not {anneal:g}")
        return Batches(
            self._leap,
            self._leap.remote(seconds),
            self._folder / "embeddings",
            canonical(bqm),
            whole_number(reads, "reads", 1, MAX_READS),
            float(anneal),
            None if strength is None else positive_number(strength, "the chain strength"),
            whole_number(seed or 0, "the seed", 0, 2**31 - 1),
            self._rate,
        )

    def close(self) -> None:
        """Release the connection's threads."""
        self._leap.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"DWaveAnnealer({self.properties['device']!r})"


def _plain(options: dict[str, Any], bqm: dimod.BinaryQuadraticModel) -> dict[str, Any]:
    """Return a device's options as a job keeps them, with a spin per variable for a first state."""
    options = dict(options)
    if (given := options.pop("initial_states", options.get("initial_state"))) is not None:
        bits = in_order(given, sorted(bqm.variables, key=repr))
        if len(bits) != 1:
            raise InputError(f"a reverse anneal sets out from one state, not {len(bits):,}")
        options["initial_state"] = np.where(bits[0] > 0, 1, -1)
    return dict(json.loads(json.dumps(options, default=lambda array: array.tolist())))
