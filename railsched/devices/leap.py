"""D-Wave's Leap service through Ocean, one attempt at a time."""

from __future__ import annotations

import base64
import threading
from contextlib import suppress
from typing import Any

import dimod
import numpy as np
from dwave.cloud.coders import decode_qp_numpy
from dwave.cloud.config import load_config
from dwave.cloud.config.exceptions import ConfigFileError
from dwave.cloud.exceptions import SolverFailureError, SolverNotFoundError
from dwave.system import DWaveSampler

from railsched.devices.jobs import Job, JobFailedError
from railsched.devices.prices import ADVANTAGE
from railsched.devices.remote import Remote, checked_token
from railsched.errors import InputError, listing

_ADVICE = (
    "D-Wave API token: get one from your Leap account at https://cloud.dwavesys.com/leap/ and "
    "set DWAVE_API_TOKEN or run `dwave setup`"
)
# Left alone, Ocean repeats a POST after some errors and polls without end. With these settings
# it makes one request and stops, and the job store decides what to do next.
_ONCE = {"http_retry_total": 0, "polling_timeout": 1e-9, "poll_strategy": "long-polling"}


class Leap:
    """A `DWaveSampler` on the chosen device, and the requests that follow its jobs."""

    def __init__(self, device: str | None, timeout: float, config: dict[str, Any]) -> None:
        if device is not None:
            topology = str(device).lower() in ("pegasus", "zephyr")
            choice = {"topology__type": device.lower()} if topology else {"name": str(device)}
            config = config | {"solver": choice | {"order_by": "-num_active_qubits"}}
        settings = None
        # The parser's message would quote the file's lines, and so perhaps the token.
        with suppress(ConfigFileError, ValueError):
            settings = load_config(**config)
        if settings is None:
            raise InputError("the D-Wave configuration file or profile is missing or malformed")
        self._token = checked_token(settings.get("token"), _ADVICE)
        remote = self.remote(timeout)
        self.sampler = remote.read(lambda: self._connect(config, device))
        self._first_answers: dict[str, dimod.SampleSet] = {}

    def _connect(self, config: dict[str, Any], device: str | None) -> DWaveSampler:
        sampler = DWaveSampler.__new__(DWaveSampler)
        try:
            sampler.__init__(**config | _ONCE | {"token": self._token, "client": "qpu"})
        except Exception as error:
            # Each attempt starts a client with threads of its own.
            if hasattr(sampler, "client"):
                sampler.close()
            elif isinstance(error, ValueError):
                raise InputError(f"the D-Wave configuration is not valid ({error})") from None
            if isinstance(error, SolverNotFoundError):
                wanted = "annealer" if device is None else f"annealer {device!r}"
                raise InputError(
                    f"D-Wave offers this account no {wanted} now; `dwave solvers --list` names "
                    "the devices, or choose pegasus or zephyr"
                ) from None
            raise
        return sampler

    def remote(self, timeout: float) -> Remote:
        """Start a deadline."""
        return Remote("D-Wave", self._token, timeout, _explain)

    def submit(self, bqm: dimod.BinaryQuadraticModel, label: str, **parameters: Any) -> str:
        """Send a model on the device's own qubits, and return the job's id."""
        samples = self.sampler.sample(bqm, label=label, **parameters)
        job_id = samples.wait_id()
        if job_id is None:
            samples.resolve()
        self._first_answers[job_id] = samples
        return str(job_id)

    def find(self, label: str) -> str | None:
        """Return the id of the job with this label, if Leap lists one."""
        listed = self._get("problems/", "problems", label=label)
        return next((str(job["id"]) for job in listed if job.get("label") == label), None)

    def fetch(self, job_id: str) -> dict[str, Any] | None:
        """Return a job's result, or None if it is unfinished."""
        # A quick job comes back with its submission; for any other, this fails at once.
        with suppress(Exception):
            first = self._first_answers.pop(job_id)
            record = first.record
            return _packed(first.variables, record.sample, record.num_occurrences, first.info)
        job = self._get(f"problems/{job_id}/", "problem")
        if job["status"] in ("FAILED", "CANCELLED"):
            raise JobFailedError(job.get("error_message") or job["status"].lower())
        if job["status"] != "COMPLETED":
            return None
        answer = decode_qp_numpy(job)
        qubits = answer["active_variables"]
        return _packed(qubits, answer["solutions"][:, qubits], answer["num_occurrences"], answer)

    def seconds(
        self, qubits: int, reads: int, annealing_time: float, options: dict[str, Any]
    ) -> float:
        """Return the QPU time of a job, by the device's own timing model."""
        try:
            settings = timed(annealing_time, options)
            time = self.sampler.solver.estimate_qpu_access_time(qubits, reads, **settings)
        except (KeyError, ValueError):
            # The device has no timing model that Ocean can read: assume the slowest readout.
            if options:
                raise InputError(
                    f"the QPU time of a job with {listing(options)} cannot be estimated"
                ) from None
            return ADVANTAGE.estimate(reads, annealing_time, qubits=ADVANTAGE.qubits).seconds
        return float(time) / 1e6

    def cost(self, job: Job) -> float:
        """Return a job's QPU seconds: as reported, or else estimated, and its failures' too."""
        settings = job["reads"], job["annealing_time"], job.get("options", {})
        expected = self.seconds(sum(map(len, job["chains"])), *settings)
        reported = job.get("result", {}).get("timing", {}).get("qpu_access_time", 1e6 * expected)
        return float(reported / 1e6 + job.get("failures", job["failed_usd"] > 0) * expected)

    def _get(self, path: str, kind: str, **query: str) -> Any:
        with self.sampler.client.create_session() as session:
            session.set_accept(f"application/vnd.dwave.sapi.{kind}+json", "3.0.0", "~=3.0")
            response = session.get(path, params=query)
            response.raise_for_status()
            return response.json()

    def close(self) -> None:
        """End the client's threads, without waiting for a request that hangs."""
        threading.Thread(target=self.sampler.close, daemon=True).start()


def timed(annealing_time: float, options: dict[str, Any]) -> dict[str, Any]:
    """Return a job's options with its annealing time, unless a schedule takes that one's place."""
    return options | ({} if "anneal_schedule" in options else {"annealing_time": annealing_time})


def _explain(error: BaseException) -> tuple[int | None, str]:
    if isinstance(error, SolverFailureError):
        # Leap read the submission and turned it down, without giving it an id.
        return 400, str(error)
    status = getattr(error, "error_code", None) or getattr(error.__cause__, "error_code", None)
    status = status or getattr(getattr(error, "response", None), "status_code", None)
    return status if isinstance(status, int) else None, str(error)


def _packed(qubits: Any, spins: Any, occurrences: Any, info: dict[str, Any]) -> dict[str, Any]:
    return {
        "qubits": [int(qubit) for qubit in qubits],
        "bits": base64.b64encode(np.packbits(spins > 0, axis=1).tobytes()).decode(),
        "occurrences": occurrences.tolist(),
        "timing": dict(info["timing"]),
    }


def unpacked(result: dict[str, Any]) -> dimod.SampleSet:
    """Return a stored result as spins on the device's qubits, without their energies."""
    packed = np.frombuffer(base64.b64decode(result["bits"]), np.uint8)
    rows = packed.reshape(len(result["occurrences"]), -1)
    spins = 2 * np.unpackbits(rows, axis=1, count=len(result["qubits"])).astype(np.int8) - 1
    return dimod.SampleSet.from_samples(
        (spins, result["qubits"]),
        "SPIN",
        np.zeros(len(rows)),
        num_occurrences=result["occurrences"],
    )
