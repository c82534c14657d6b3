"""Stand-ins for a remote Qiskit provider and for IBM, whose queue is a folder of files."""

import json
from pathlib import Path
from types import SimpleNamespace

from qiskit.primitives import BitArray
from qiskit.providers import JobStatus
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator

LINE = [[k, k + 1] for k in range(7)]


class Queue:
    """Each job is a file, so that other processes see it. `states` overrides a job's ``DONE``."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(exist_ok=True)
        self.states = {}

    def accept(self, circuit, shots, **about):
        job_id = f"job-{len(self)}"
        counts = AerSimulator().run(circuit, shots=shots, seed_simulator=1).result().get_counts()
        (self.folder / job_id).write_text(json.dumps({"counts": counts, **about}))
        return self.job(job_id)

    def job(self, job_id):
        return Job(self, job_id)

    def jobs(self, job_tags):
        found = (self.job(path.name) for path in self.folder.iterdir())
        return [job for job in found if set(job_tags) <= set(job.about["tags"])]

    def __len__(self):
        return len(list(self.folder.iterdir()))


class Job:
    def __init__(self, queue, job_id):
        self.queue, self.id = queue, job_id
        self.about = json.loads((queue.folder / job_id).read_text())

    def job_id(self):
        return self.id

    def status(self):
        state = self.queue.states.get(self.id, "DONE")
        state = state() if callable(state) else state
        return state if "tags" in self.about else JobStatus[state]

    def cancel(self):
        self.queue.states[self.id] = "CANCELLED"

    def usage(self):
        return 2

    def result(self):
        counts = self.about["counts"]
        if "tags" in self.about:
            return [
                SimpleNamespace(join_data=lambda: BitArray.from_counts(counts, len(min(counts))))
            ]
        return SimpleNamespace(get_counts=lambda: counts)


class Forgetful(GenericBackendV2):
    """A provider that cannot look a job up by its id."""

    def __init__(self, folder="queue"):
        super().__init__(8, coupling_map=LINE, noise_info=False, seed=1)
        self.queue = Queue(folder)

    def run(self, circuits, shots):
        return self.queue.accept(circuits[0], shots)


class Provider(Forgetful):
    def retrieve_job(self, job_id):
        return self.queue.job(job_id)


class IBMBackend(Forgetful):
    """Takes jobs only through IBM's own sampler, once `ibm_run` stands for its ``run``."""

    run = None

    @property
    def service(self):
        return self.queue


def ibm_run(sampler, circuits, shots):
    options = sampler.options
    about = {"tags": options.environment.job_tags, "limit": options.max_execution_time}
    return sampler.backend().queue.accept(circuits[0], shots, **about)
