"""The one store of jobs, and the steps that keep a job from being paid for twice."""

from __future__ import annotations

import itertools
import sys
import threading
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Protocol

import filelock

from railsched.devices.guard import Guard
from railsched.devices.remote import TRIES, BusyError, RefusedError, Remote, UnclearError
from railsched.errors import InputError, ServiceError
from railsched.storage.atomic import naming
from railsched.storage.records import DamagedRecordError, read_record, write_record

FORMAT = 1
STORE = ".railsched"

Job = dict[str, Any]

# Threads that share a device must not each be allowed the same last job.
_ONE_AT_A_TIME = threading.Lock()


class JobFailedError(ServiceError):
    """The service reports that a job failed or was cancelled."""


class Service(Protocol):
    """What follows a job once it is sent. Each request makes a single attempt."""

    def find(self, label: str) -> str | None:
        """Return the id of the job with this label, if the service lists one."""

    def fetch(self, job_id: str) -> dict[str, Any] | None:
        """Return a job's result, or None if it is unfinished, or raise `JobFailedError`."""

    def cost(self, job: Job) -> float:
        """Return what a job and its failed attempts count for, in the unit of the cap."""


class Order(NamedTuple):
    """A job to be sent.

    Attributes
    ----------
    about
        What to record of it, ``usd`` at least.
    submit
        Sends it under a label, and returns its id.
    to_come, estimate
        The cost of this job and of all that the run may send after it, and that in words.
    """

    about: Job
    submit: Callable[[str], str]
    to_come: float
    estimate: str


class Run:
    """The jobs of one experiment: a folder with a file for each. All count against the `guard`."""

    def __init__(self, folder: Path, guard: Guard, service: Service, remote: Remote) -> None:
        self.folder, self.remote = folder, remote
        self._guard, self._service, self._announced = guard, service, False
        #: The records by key, as last seen.
        self.jobs: dict[str, Job] = {}
        for path in sorted(folder.glob("[!.]*.json")):
            self._load(path.stem)

    def saved(self) -> list[Job]:
        """Return the jobs that need not be sent again."""
        return [job for job in self.jobs.values() if job["state"] != "failed"]

    def allow(self, order: Order) -> None:
        """Ask the guard for the rest of the run, and say once what that will cost."""
        self._guard.allow(order.to_come)
        if not self._announced:
            print(order.estimate, file=sys.stderr)
        self._announced = True

    def finish(self, key: str, prepare: Callable[[], Order]) -> Job:
        """Take a job from whatever state it is in to ``done``; `prepare` it if it must be sent."""
        job = self._load(key)
        if job is not None and job["state"] == "done":
            return job
        with naming(self.folder):
            self.folder.mkdir(parents=True, exist_ok=True)
        try:
            # Another process on the same run waits here, and then finds the job done.
            with filelock.FileLock(self.folder / ".lock", timeout=self.remote.left()):
                job = self._load(key)
                if job is None or job["state"] == "failed":
                    job = self._send(key, job, prepare())
                if job["state"] == "sending":
                    job = self._trace(key, job)
                return job if job["state"] == "done" else self._collect(key, job)
        except filelock.Timeout:
            raise self.remote.late() from None

    def _send(self, key: str, failed: Job | None, order: Order) -> Job:
        label, failures, lost = f"railsched-{uuid.uuid4().hex}", 0, 0.0
        if failed is not None:
            failures, lost = failed.get("failures", 0) + 1, failed["usd"] + failed["failed_usd"]
            label = f"{_first_label(failed)}_{failures}"
        history = {"failures": failures, "failed_usd": lost}
        job = {**order.about, **history, "state": "sending", "label": label, "id": None}
        for attempt in itertools.count():
            # A request that the deadline cuts off would leave its job in doubt.
            self.remote.left(least=min(2.0, self.remote.timeout / 10))
            with _ONE_AT_A_TIME:
                self.allow(order)
                self._save(key, job)
            try:
                job_id = self.remote.once(lambda: order.submit(label))
            except UnclearError as error:
                return self._save(key, job | {"reason": str(error)})
            except (RefusedError, BusyError, InputError) as error:
                if failed is None:
                    self._path(key).unlink()
                    del self.jobs[key]
                    self._guard.note(label, 0, False)
                else:
                    self._save(key, failed)
                if not isinstance(error, BusyError) or attempt == TRIES - 1:
                    raise
                self.remote.pause(attempt)
            else:
                break
        return self._save(key, job | {"state": "sent", "id": job_id})

    def _trace(self, key: str, job: Job) -> Job:
        """Look for a job whose acceptance was never confirmed."""
        for attempt in range(4):
            try:
                if job_id := self.remote.once(lambda: self._service.find(job["label"])):
                    return self._save(key, job | {"state": "sent", "id": job_id, "reason": None})
            except (RefusedError, BusyError, UnclearError):
                pass
            self.remote.pause(attempt)
        raise ServiceError(
            f"{job.get('reason') or 'a run was interrupted'} while job {job['label']} was being "
            "sent; it may have been accepted, so it is not sent again: if your dashboard does "
            f"not list it, delete {self._path(key)} and run again"
        )

    def _collect(self, key: str, job: Job) -> Job:
        attempt = 0
        try:
            while (result := self.remote.read(lambda: self._service.fetch(job["id"]))) is None:
                self.remote.pause(attempt // 2)
                attempt += 1
        except JobFailedError as error:
            self._save(key, job | {"state": "failed", "reason": str(error)})
            raise ServiceError(
                f"{self.remote.name} job {job['id']} ended without a result ({error}); the same "
                "run again keeps the finished jobs and replaces this one"
            ) from None
        except RefusedError as error:
            raise ServiceError(
                f"{error} for job {job['id']}; to send it again, delete {self._path(key)}"
            ) from None
        return self._save(key, job | {"state": "done", "result": result})

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json"

    def _load(self, key: str) -> Job | None:
        try:
            job = read_record(self._path(key), "job", FORMAT)
        except DamagedRecordError as error:
            raise InputError(
                f"{error}, and its job may have been paid for; delete it to send the job again"
            ) from None
        return job and self._seen(key, job)

    def _save(self, key: str, job: Job) -> Job:
        write_record(self._path(key), "job", FORMAT, job)
        return self._seen(key, job)

    def _seen(self, key: str, job: Job) -> Job:
        self.jobs[key], pending = job, job["state"] in ("sending", "sent")
        self._guard.note(_first_label(job), self._service.cost(job), pending)
        return job


def _first_label(job: Job) -> str:
    """A replacement has the label of the job that failed, with a number added."""
    return str(job["label"]).partition("_")[0]
