"""A real D-Wave annealer as a dimod sampler, and as a solver."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any, Self

import dimod
from tqdm import tqdm

from railsched.checks import positive_number, require, whole_number
from railsched.devices.prices import ADVANTAGE, Estimate
from railsched.errors import InputError
from railsched.storage.records import digest

require("dwave.system", "dwave")
require("filelock", "dwave")

from railsched.devices.dwave_batches import Batches, canonical, gather  # noqa: E402
from railsched.devices.jobs import Job, Run, jobs_folder  # noqa: E402
from railsched.devices.leap import Leap  # noqa: E402

MAX_READS = 1_000_000
TIMEOUT = 3600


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
        max_qpu_seconds: float | None = None,
        **config: Any,
    ) -> None:
        self._timeout = positive_number(timeout, "the timeout")
        self._rate = positive_number(usd_per_hour, "usd_per_hour", or_zero=True)
        self.max_qpu_seconds = max_qpu_seconds
        if max_qpu_seconds is not None:
            positive_number(max_qpu_seconds, "max_qpu_seconds", or_zero=True)
        self._runs: dict[Path, tuple[Run, Batches]] = {}
        self._leap = Leap(device, self._timeout, config)
        self._folder = jobs_folder(store)
        # For `solve_dwave`: when its one deadline began, and what had finished by the end of it.
        self._start: float | None = None
        self._finished: list[Job] = []

    @property
    def parameters(self) -> dict[str, list[str]]:
        """The keywords that `sample` takes."""
        return {k: [] for k in ("num_reads", "annealing_time", "chain_strength", "seed", "name")}

    @property
    def properties(self) -> dict[str, Any]:
        """The device's name and its own properties."""
        return {"device": self._leap.sampler.solver.name, **self._leap.sampler.properties}

    def estimate(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        num_reads: int = 1000,
        annealing_time: float = 20,
        seed: int | None = None,
    ) -> Estimate:
        """Embed a model and return the jobs, QPU time and price of sampling it. Sends no job."""
        batches = self._batches(bqm, num_reads, annealing_time, None, seed)
        return batches.estimate(batches.reads)

    def sample(
        self,
        bqm: dimod.BinaryQuadraticModel,
        *,
        num_reads: int = 1000,
        annealing_time: float = 20,
        chain_strength: float | None = None,
        seed: int | None = None,
        name: str = "",
        **unknown: Any,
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

        Returns
        -------
        dimod.SampleSet
            With each sample's ``chain_break_fraction``. ``info`` has the ``device``, ``job_ids``,
            ``qpu_seconds`` as the device reports them, ``estimated_usd``, ``qubits``,
            ``longest_chain``, ``chain_strength`` and the ``embedding``.
        """
        if unknown:
            raise InputError(f"DWaveAnnealer has no option {next(iter(unknown))}")
        jobs: list[Job] = []
        self._finished = jobs
        batches = self._batches(bqm, num_reads, annealing_time, chain_strength, seed)
        if not bqm.num_variables:
            return dimod.SampleSet.from_samples_bqm([], bqm)
        run = self._run(batches, name)
        self._runs[run.folder] = run, batches
        saved = sum(job["reads"] for job in run.jobs() if job["state"] != "failed")
        to_come = batches.estimate(batches.reads - saved)
        print(
            f"D-Wave {self.properties['device']}: {batches.reads:,} reads, {saved:,} saved; "
            f"to come {to_come} (QPU time at USD {self._rate:,g} an hour)",
            file=sys.stderr,
        )

        def prepare() -> tuple[Job, Callable[[str], str]]:
            self._afford(batches.estimate(left).seconds)
            return batches.prepare(left)

        with tqdm(total=batches.reads, desc="D-Wave", unit="read", delay=2, leave=False) as bar:
            while left := batches.reads - sum(job["reads"] for job in jobs):
                jobs.append(run.finish(f"{len(jobs):04}", batches.remote, self._leap, prepare))
                bar.update(jobs[-1]["reads"])
        return gather(bqm, jobs)

    def _run(self, batches: Batches, name: str = "") -> Run:
        # The device as asked for, not as found, so that a run outlasts a recalibration.
        asked = self._leap.sampler.client.config.solver
        return Run(self._folder / f"dwave-{digest([asked, str(name), batches.settings()])}")

    def _afford(self, seconds: float) -> None:
        if self.max_qpu_seconds is None:
            return
        used = sum(batches.used(job) for run, batches in self._runs.values() for job in run.jobs())
        if used + seconds > self.max_qpu_seconds:
            before = f", {used:,.3f} s of it used already," if used else ""
            raise InputError(
                f"this run could take {used + seconds:,.3f} s of QPU time{before} and the cap is "
                f"{self.max_qpu_seconds:g} s; raise max_qpu_seconds, or take fewer or shorter reads"
            )

    def _batches(self, bqm: Any, reads: int, anneal: float, strength: Any, seed: Any) -> Batches:
        least, most = self._leap.sampler.properties["annealing_time_range"]
        if not least <= positive_number(anneal, "the annealing time") <= most:
            raise InputError(f"the annealing time must be {least:g} to {most:g} µs, not {anneal:g}")
        return Batches(
            self._leap,
            self._leap.remote(self._timeout, self._start),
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
