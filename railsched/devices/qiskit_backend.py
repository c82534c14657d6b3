"""A remote Qiskit back end, IBM's devices included, under a cap and with its jobs stored."""

from __future__ import annotations

import copy
import os
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numpy as np

from railsched import clock
from railsched.checks import require, whole_number
from railsched.devices.circuits import TIMEOUT, GateDevice
from railsched.devices.guard import SECONDS, Guard
from railsched.devices.ionq import IonQBackend
from railsched.devices.jobs import Job, JobFailedError, Order, Run
from railsched.devices.remote import DeadlineError, RefusedError, Remote
from railsched.encoders.qubo import Bits
from railsched.errors import InputError, ServiceError
from railsched.storage.records import digest

require("qiskit", "qaoa")
from qiskit import QuantumCircuit, transpile  # noqa: E402
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2  # noqa: E402
from qiskit.providers import BackendV2  # noqa: E402

JOB_SECONDS = 30
# Whatever is not known to run on this machine is taken to charge.
_LOCAL = (
    "qiskit_aer.",
    "qiskit.primitives.statevector_sampler",
    "qiskit.providers.basic_provider",
    "qiskit.providers.fake_provider",
    "qiskit_ibm_runtime.fake_provider",
)


def is_qiskit(backend: Any) -> bool:
    """Return whether this is a back end or a sampler of Qiskit's."""
    return isinstance(backend, BackendV2 | BaseSamplerV2)


def is_remote(backend: Any) -> bool:
    """Return whether this is Qiskit's, and neither a local simulator nor a fake device."""
    return is_qiskit(backend) and not type(device_of(backend)).__module__.startswith(_LOCAL)


def device_of(target: Any) -> Any:
    """Return the back end behind a sampler, or the target itself if it names none."""
    # A sampler's back end is a method in IBM's library, and a property or absent elsewhere.
    device = None if isinstance(target, BackendV2) else getattr(target, "backend", None)
    return (device() if callable(device) else device) or target


def routed(circuit: QuantumCircuit, target: Any) -> QuantumCircuit:
    """Compile a circuit for the target's back end, if it has one."""
    if not isinstance(device := device_of(target), BackendV2):
        return circuit
    return transpile(circuit, device, optimization_level=2, seed_transpiler=0)


def remote_backend(target: Any, **settings: Any) -> GateDevice:
    """Put a remote back end behind the guard, with some of the `settings` of `QiskitBackend`."""
    if not _is_ionq(device := device_of(target)):
        return QiskitBackend(target, **settings)
    from qiskit_ionq.helpers import resolve_credentials

    # Through SamplerV2, IonQ's back ends return wrong bits without an error.
    account, noise = device.provider.credentials, getattr(device.options, "noise_model", None)
    # An address that the provider found by itself may come from any .env file.
    url = None if account["url"] == resolve_credentials()["url"] else account["url"]
    shared = {k: settings[k] for k in ("store", "timeout", "name") if k in settings}
    return IonQBackend(device.name, noise=noise, token=account["token"], url=url, **shared)


def _is_ionq(device: Any) -> bool:
    return type(device).__module__.startswith("qiskit_ionq")


class QiskitBackend(GateDevice):
    """Runs circuits on a remote Qiskit back end, saving each job so that none is paid for twice.

    Pass it to `QAOASampler` as its ``backend``. It has been tested against stand-ins, and never
    against a real device.

    Parameters
    ----------
    target
        A Qiskit back end, or a ``SamplerV2`` that has been set up already, as for a session.
    max_qpu_seconds
        The most QPU time that all runs of this back end may use, counting what a resumed run has
        used already. Without it nothing is sent.
    max_job_seconds
        The QPU time at which a job is stopped, and at which it counts until the service reports
        less. By default the ``max_execution_time`` of IBM's sampler, or else 30.
    store
        The folder for jobs; ``.railsched`` by default.
    timeout
        Seconds after which a run gives up, counted from `reserve`.
    name
        Tells apart runs of the same circuit. A run with a new name draws new shots.
    """

    def __init__(
        self,
        target: Any,
        *,
        max_qpu_seconds: float | None = None,
        max_job_seconds: int | None = None,
        store: str | os.PathLike[str] | None = None,
        timeout: float = TIMEOUT,
        name: str = "",
    ) -> None:
        if not is_qiskit(target):
            raise InputError(f"a Qiskit back end or SamplerV2 is needed, not {target!r}")
        if _is_ionq(device := device_of(target)):
            raise InputError("IonQ charges in dollars, so use rs.IonQBackend with a budget")
        if max_job_seconds is not None:
            max_job_seconds = whole_number(max_job_seconds, "max_job_seconds", 1)
        ibm = any(kind.__name__ == "IBMBackend" for kind in type(device).__mro__)
        self._jobs = (_IbmJobs if ibm else _Jobs)(target, max_job_seconds)
        self.device = str(getattr(device, "name", type(device).__name__))
        self._name, self.num_qubits = str(name), getattr(device, "num_qubits", None)
        #: The last circuit that was run, as the back end was given it.
        self.routed: QuantumCircuit | None = None
        guard = Guard(SECONDS, max_qpu_seconds, " in rs.solve or rs.QiskitBackend")
        super().__init__(guard, store, timeout, 10**6)

    def run(self, circuit: QuantumCircuit, shots: int) -> Bits:
        """Run a bound circuit, and return a row per shot in which column i is qubit i."""
        bits = super().run(circuit, shots)
        self.routed = routed(circuit, self._jobs.target)
        return bits

    def _open(self, first: str) -> Run:
        key = digest([self.device, self._jobs.settings, self._name, first])
        remote = Remote(self.device, None, self._timeout, _explain)
        return Run(self._folder / f"qiskit-{key}", self.guard, self._jobs, remote)

    def _order(self, circuit: QuantumCircuit, shots: int, left: int) -> Order:
        ready = routed(circuit.measure_all(inplace=False), self._jobs.target)
        limit = self._jobs.limit
        return Order(
            {"device": self.device, "shots": shots, "seconds": limit, "usd": 0.0},
            lambda label: self._jobs.submit(ready, shots, label),
            left * limit,
            f"{self.device}: circuits of {shots:,} shots, at most {left:,} more, each stopped at "
            f"{limit:,} s, so up to {left * limit:,} s of QPU time to come",
        )

    def _finish(self, key: str, prepare: Callable[[], Order]) -> Job:
        self._jobs.leaving = False
        try:
            return super()._finish(key, prepare)
        except (DeadlineError, KeyboardInterrupt):
            # If no later run could collect the job, cancel it in the queue or see it to its end.
            if self._jobs.retrieve is None and self._run.jobs.get(key, {}).get("state") == "sent":
                self._jobs.leaving = True
                late = self._run.remote
                self._run.remote = Remote(self.device, None, 2 * self._jobs.limit, _explain)
                with suppress(ServiceError):
                    super()._finish(key, prepare)
                self._run.remote = late
            raise

    def _shots(self, job: Job, key: str, qubits: int) -> Bits:
        counts = job["result"]["counts"]
        rows = np.array([[bit == "1" for bit in state[::-1]] for state in counts], np.int8)
        return np.random.default_rng(int(key, 16)).permutation(rows.repeat([*counts.values()], 0))

    def __repr__(self) -> str:
        return f"QiskitBackend({self.device!r}, run={digest([self._jobs.settings, self._name])!r})"


class _Jobs:
    """Any provider's jobs. Qiskit limits no job's time, so one that overruns is cancelled."""

    def __init__(self, target: Any, limit: int | None) -> None:
        self.target, self.limit = target, limit or JOB_SECONDS
        #: Whatever else the results depend on, and how to find a job by its id, if there is a way.
        self.settings = ""
        self.retrieve = getattr(device_of(target), "retrieve_job", None)
        self.leaving = False
        self._held: dict[str, Any] = {}
        self._running_since: dict[str, float] = {}

    def submit(self, circuit: QuantumCircuit, shots: int, label: str) -> str:
        job = self._start(circuit, shots, label)
        self._held[str(job.job_id())] = job
        return str(job.job_id())

    def _start(self, circuit: QuantumCircuit, shots: int, label: str) -> Any:
        target = self.target
        options: dict[str, Any] = {}
        if isinstance(target, BackendSamplerV2):
            # Its own job is a thread of this process, which hides the provider's.
            target, options = target.backend, target.options.run_options or {}
        return target.run([circuit], shots=shots, **options)

    def find(self, label: str) -> str | None:
        return None

    def fetch(self, job_id: str) -> dict[str, Any] | None:
        if job_id not in self._held:
            if self.retrieve is None:
                raise RefusedError(
                    "this back end offers no retrieve_job, so a later run cannot ask"
                )
            self._held[job_id] = self.retrieve(job_id)
        job = self._held[job_id]
        status = getattr(status := job.status(), "name", status)
        if status in ("ERROR", "CANCELLED"):
            raise JobFailedError(getattr(job, "error_message", str)() or status.lower())
        if status == "DONE":
            result = job.result()
            shots = result if hasattr(result, "get_counts") else result[0].join_data()
            counts = {state: int(count) for state, count in sorted(shots.get_counts().items())}
            return {"counts": counts, "seconds": self._usage(job)}
        if self._overran(job_id) if status == "RUNNING" else self.leaving:
            job.cancel()
            raise JobFailedError("cancelled" if self.leaving else "it ran past max_job_seconds")
        return None

    def _overran(self, job_id: str) -> bool:
        return clock.passed(self._running_since.setdefault(job_id, clock.now()) + self.limit)

    def _usage(self, job: Any) -> float | None:
        return None

    def cost(self, job: Job) -> float:
        used = job.get("result", {}).get("seconds") or job["seconds"]
        return float(used + job["failures"] * job["seconds"])


class _IbmJobs(_Jobs):
    """IBM's service stops a job itself, lists jobs by their tags, and reports their QPU time."""

    def __init__(self, target: Any, limit: int | None) -> None:
        from qiskit_ibm_runtime import SamplerV2

        device = device_of(target)
        own = not isinstance(target, BackendV2 | BackendSamplerV2)
        sampler = target if own else SamplerV2(mode=device)
        self._options = copy.deepcopy(sampler.options)
        super().__init__(sampler, limit or self._options.max_execution_time)
        self._service, self.retrieve = device.service, device.service.job
        # A higher limit must not make a new run.
        self._options.max_execution_time = JOB_SECONDS
        self.settings = repr(self._options) if own else ""
        self._options.max_execution_time = self.limit

    def _start(self, circuit: QuantumCircuit, shots: int, label: str) -> Any:
        options = copy.deepcopy(self._options)
        options.environment.job_tags = [*(options.environment.job_tags or []), label]
        mode = self.target.mode or self.target.backend()
        return type(self.target)(mode=mode, options=options).run([circuit], shots=shots)

    def find(self, label: str) -> str | None:
        return next((str(job.job_id()) for job in self._service.jobs(job_tags=[label])), None)

    def _overran(self, job_id: str) -> bool:
        return False

    def _usage(self, job: Any) -> float | None:
        return float(job.usage() or 0) or None


def _explain(error: BaseException) -> tuple[int | None, str]:
    # IBM's library raises an error of its own while it handles the one that has the status.
    status = getattr(error, "status_code", getattr(error.__context__, "status_code", None))
    return status if isinstance(status, int) else None, str(error)
