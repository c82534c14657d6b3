"""The store of cloud jobs, and the steps that keep a job from being paid for twice."""

from __future__ import annotations

import itertools
import os
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any, Protocol

import filelock

from railsched.devices.remote import TRIES, BusyError, RefusedError, Remote, UnclearError
from railsched.errors import InputError, ServiceError
from railsched.storage.records import DamagedRecordError, read_record, writable_folder, write_record

FORMAT = 1
DEFAULT_STORE = ".railsched"

Job = dict[str, Any]


class JobFailedError(ServiceError):
    """The service reports that a job failed or was cancelled."""


class Service(Protocol):
    """The requests that follow a job once it is sent. Each makes a single attempt."""

    def find(self, label: str) -> str | None:
        """Return the id of the job with this label, if the service lists one."""

    def fetch(self, job_id: str) -> dict[str, Any] | None:
        """Return a job's result, or None if it is unfinished, or raise `JobFailedError`."""


def jobs_folder(store: str | os.PathLike[str] | None) -> Path:
    """Return the writable folder that holds a store's runs."""
    return writable_folder(DEFAULT_STORE if store is None else store, "jobs")


class Run:
    """The jobs of one experiment: a folder with a file for each."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder

    def load(self, key: str) -> Job | None:
        """Return a job's record, or None if the job was never sent."""
        try:
            return read_record(self._path(key), "job", FORMAT)
        except DamagedRecordError as error:
            raise InputError(
                f"{error}, and its job may have been paid for; delete it to send the job again"
            ) from None

    def jobs(self) -> list[Job]:
        """Return every record."""
        found = (self.load(path.stem) for path in sorted(self.folder.glob("[!.]*.json")))
        return [job for job in found if job is not None]

    def spent(self) -> float:
        """Return the estimated dollars of all that may have been accepted, failures included."""
        return float(sum(job["usd"] + job["failed_usd"] for job in self.jobs()))

    def finish(
        self,
        key: str,
        remote: Remote,
        service: Service,
        prepare: Callable[[], tuple[Job, Callable[[str], str]]],
    ) -> Job:
        """Take a job from whatever state it is in to ``done``, and return its record.

        `prepare` is called only if the job must be sent. It returns what to record (``usd`` at
        least) and a function that submits the job under a label and returns its id.
        """
        job = self.load(key)
        if job is not None and job["state"] == "done":
            return job
        self.folder.mkdir(parents=True, exist_ok=True)
        try:
            # Another process on the same run waits here, and then finds the job done.
            with filelock.FileLock(self.folder / ".lock", timeout=remote.left()):
                job = self.load(key)
                if job is None or job["state"] == "failed":
                    job = self._send(key, remote, job, *prepare())
                if job["state"] == "sending":
                    job = self._trace(key, remote, service, job)
                return job if job["state"] == "done" else self._collect(key, remote, service, job)
        except filelock.Timeout:
            raise remote.late() from None

    def _send(
        self, key: str, remote: Remote, failed: Job | None, about: Job, submit: Callable[[str], str]
    ) -> Job:
        label = f"railsched-{uuid.uuid4().hex}"
        history = {"failures": 0, "failed_usd": 0.0}
        if failed is not None:
            history = {
                "failures": failed.get("failures", 0) + 1,
                "failed_usd": failed["usd"] + failed["failed_usd"],
            }
        job = {**about, **history, "state": "sending", "label": label, "id": None}
        for attempt in itertools.count():
            # A request that the deadline cuts off would leave its job in doubt.
            remote.left(least=min(2.0, remote.timeout / 10))
            self._save(key, job)
            try:
                job_id = remote.once(lambda: submit(label))
            except UnclearError as error:
                return self._save(key, job | {"reason": str(error)})
            except (RefusedError, BusyError, InputError) as error:
                if failed is None:
                    self._path(key).unlink()
                else:
                    self._save(key, failed)
                if not isinstance(error, BusyError) or attempt == TRIES - 1:
                    raise
                remote.pause(attempt)
            else:
                break
        return self._save(key, job | {"state": "sent", "id": job_id})

    def _trace(self, key: str, remote: Remote, service: Service, job: Job) -> Job:
        """Look for a job whose acceptance was never confirmed."""
        for attempt in range(4):
            try:
                if job_id := remote.once(lambda: service.find(job["label"])):
                    return self._save(key, job | {"state": "sent", "id": job_id, "reason": None})
            except (RefusedError, BusyError, UnclearError):
                pass
            remote.pause(attempt)
        raise ServiceError(
            f"{job.get('reason') or 'a run was interrupted'} while job {job['label']} was being "
            "sent; it may have been accepted, so it is not sent again: if your dashboard does "
            f"not list it, delete {self._path(key)} and run again"
        )

    def _collect(self, key: str, remote: Remote, service: Service, job: Job) -> Job:
        attempt = 0
        try:
            while (result := remote.read(lambda: service.fetch(job["id"]))) is None:
                remote.pause(attempt // 2)
                attempt += 1
        except JobFailedError as error:
            self._save(key, job | {"state": "failed", "reason": str(error)})
            raise ServiceError(
                f"{remote.name} job {job['id']} ended without a result ({error}); the same run "
                "again keeps the finished jobs and replaces this one"
            ) from None
        except RefusedError as error:
            raise ServiceError(f"{error} for the job in {self._path(key)}") from None
        return self._save(key, job | {"state": "done", "result": result})

    def _path(self, key: str) -> Path:
        return self.folder / f"{key}.json"

    def _save(self, key: str, job: Job) -> Job:
        write_record(self._path(key), "job", FORMAT, job)
        return job
