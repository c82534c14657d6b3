import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit_ibm_runtime import SamplerV2

import railsched as rs
from tests.devices.remote_qiskit import Forgetful, IBMBackend, Provider, ibm_run
from tests.devices.stand_ins import fails

TINY = rs.baltimore(1, 2)
KINDS = pytest.mark.parametrize("kind", [Forgetful, Provider, IBMBackend])


@pytest.fixture(autouse=True)
def _offline(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(SamplerV2, "run", ibm_run)
    monkeypatch.setattr("railsched.devices.remote.FIRST_PAUSE", 0.001)


def solve(backend, cap=120, **options):
    small = {"mixer": "xy", "max_circuits": 4, "shots": 64}
    return rs.solve(TINY, "qaoa", backend=backend, max_qpu_seconds=cap, **small, **options)


def circuit():
    made = QuantumCircuit(3)
    made.x(0)
    made.cx(0, 2)
    made.swap(1, 2)
    made.measure_all()
    return made


def ctrl_c():
    # This runs in a request's thread, which the main thread has yet to begin waiting for.
    time.sleep(0.2)
    signal.raise_signal(signal.SIGINT)
    return "QUEUED"


@KINDS
def test_nothing_is_sent_without_a_cap_that_covers_the_run(kind):
    backend = kind()
    fails(lambda: solve(backend, None), "120.000 s.*no cap.*max_qpu_seconds=120", rs.InputError)
    fails(lambda: solve(backend, 119), "the cap is 119", rs.InputError)
    sampler = rs.QAOASampler(backend=BackendSamplerV2(backend=backend))
    fails(lambda: sampler.sample(rs.encode(TINY).bqm), "rs.QiskitBackend", rs.InputError)
    assert len(backend.queue) == 0
    assert (solve(backend, 20, max_job_seconds=5).objective, len(backend.queue)) == (0, 4)


@KINDS
def test_column_i_is_qubit_i(kind):
    shots = rs.QiskitBackend(kind(), max_qpu_seconds=30).run(circuit(), 3)
    assert shots.tolist() == [[1, 1, 0]] * 3


@KINDS
def test_a_failed_job_loses_none_before_it_and_counts_against_the_cap(kind):
    backend = kind()
    backend.queue.states["job-2"] = "ERROR"
    fails(lambda: solve(backend), "job-2 ended without a result")
    fails(lambda: solve(backend, 90), "spent already", rs.InputError)
    resumed = solve(backend, 150)
    assert (resumed.details["circuits"], len(backend.queue)) == (4, 5)
    assert (solve(kind(), None).details, len(backend.queue)) == (resumed.details, 5)


def test_ibm_gets_the_limit_and_a_label_and_its_report_is_what_counts():
    device = IBMBackend()
    own = SamplerV2(mode=device, options={"environment": {"job_tags": ["mine"]}})
    backend = rs.QiskitBackend(own, max_qpu_seconds=32)
    backend.run(circuit(), 3)
    about = device.queue.job("job-0").about
    assert (about["limit"], about["tags"][0], backend.spent) == (30, "mine", 2)
    assert own.options.environment.job_tags == ["mine"]
    own.options.max_execution_time = 7
    rs.QiskitBackend(own, max_qpu_seconds=7, name="new").run(circuit(), 3)
    assert device.queue.job("job-1").about["limit"] == 7


def test_a_job_that_ibm_accepted_without_a_word_is_found(monkeypatch):
    def lose_the_reply(*given, **options):
        ibm_run(*given, **options)
        raise ConnectionResetError

    monkeypatch.setattr(SamplerV2, "run", lose_the_reply)
    assert (solve(backend := IBMBackend()).objective, len(backend.queue)) == (0, 4)


def test_a_job_that_runs_past_its_limit_is_cancelled():
    backend = Provider()
    backend.queue.states["job-0"] = "RUNNING"
    fails(lambda: solve(backend, max_job_seconds=1), "ran past max_job_seconds")
    assert backend.queue.states["job-0"] == "CANCELLED"


@pytest.mark.parametrize("stop", ["deadline", "Ctrl-C"])
@KINDS
def test_a_queued_job_is_kept_or_else_cancelled(kind, stop):
    device, presses = kind(), iter([ctrl_c] * (stop == "Ctrl-C"))
    device.queue.states["job-0"] = lambda: next(presses, lambda: "QUEUED")()
    backend = rs.QiskitBackend(device, max_qpu_seconds=30, timeout=1.5)
    with pytest.raises(TimeoutError if stop == "deadline" else KeyboardInterrupt):
        backend.run(circuit(), 3)
    cancelled = device.queue.states["job-0"] == "CANCELLED"
    assert cancelled == (kind is Forgetful)
    assert len(rs.QiskitBackend(kind(), max_qpu_seconds=60).run(circuit(), 3)) == 3
    assert len(device.queue) == 1 + cancelled


def test_a_running_job_that_no_later_run_could_collect_is_seen_to_its_end():
    device, states = Forgetful(), iter([ctrl_c, lambda: "RUNNING"])
    device.queue.states["job-0"] = lambda: next(states, lambda: "DONE")().replace(
        "QUEUED", "RUNNING"
    )
    with pytest.raises(KeyboardInterrupt):
        rs.QiskitBackend(device, max_qpu_seconds=30).run(circuit(), 3)
    assert (len(rs.QiskitBackend(Forgetful()).run(circuit(), 3)), len(device.queue)) == (3, 1)


def test_a_killed_run_resumes_without_paying_twice():
    script = (
        f"import os, sys; sys.path.insert(0, {str(Path(__file__).parents[2])!r})\n"
        "from tests.devices.test_remote_qiskit import Provider, solve\n"
        "backend = Provider()\n"
        "backend.queue.states['job-1'] = lambda: os._exit(9)\n"
        "solve(backend)"
    )
    assert subprocess.run([sys.executable, "-c", script]).returncode == 9
    fails(lambda: solve(Forgetful()), "no retrieve_job.*to send it again, delete")
    assert (solve(backend := Provider()).details["circuits"], len(backend.queue)) == (4, 4)


def test_the_options_need_a_qiskit_back_end():
    fails(lambda: solve(None), "max_qpu_seconds only with a Qiskit back end", rs.InputError)
