"""One cap for a whole solve, hybrid or sweep, against the stand-ins."""

import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

import railsched as rs
from railsched.analysis.experiments import paper_cell, paper_grid
from railsched.cli import main
from tests.devices.remote_qiskit import Provider
from tests.devices.stand_ins import IonQ, Leap, fails, serving

ONE, TWO = rs.baltimore(1, 2), rs.baltimore(2, 2, disturbed=True)
LAW = pd.DataFrame(
    [("CS", "MR", 14), ("CS", "MR", 15), ("MR", "CS", 12), ("MR", "CS", 15)],
    columns=["from", "to", "minutes"],
)
#: Four cells of 0.86 s each.
GRID = paper_grid(
    [(1, 2, False)], solver=["dwave"], reads=[800], annealing_time=[1000], repeat=range(4)
)


@pytest.fixture
def leap(monkeypatch, tmp_path):
    with serving(Leap(), monkeypatch, tmp_path) as service:
        yield service


@pytest.fixture
def ionq(monkeypatch, tmp_path):
    with serving(IonQ(), monkeypatch, tmp_path) as service:
        yield service


def seconds(leap):
    return sum(job["answer"]["timing"]["qpu_access_time"] for job in leap.jobs.values()) / 1e6


def refusal(call):
    """Return the cap that a refused call asks for."""
    with pytest.raises(rs.InputError, match="no job was sent") as caught:
        call()
    return int(str(caught.value).rpartition("=")[2].split()[0])


def test_the_plain_command_is_capped_at_ten_seconds(leap, capsys):
    command = "solve baltimore:1 --dmax 2 --solver dwave --reads 250000 --annealing-time 2000"
    assert (main(command.split()), leap.posts) == (2, 0)
    message = capsys.readouterr().err
    assert "532." in message and "the cap is 10," in message and "--max-qpu-seconds 533" in message


def test_threads_that_share_a_device_share_its_cap(leap):
    def sample(name):
        with suppress(rs.InputError):
            annealer.sample(rs.encode(ONE).bqm, num_reads=800, annealing_time=1000, name=name)

    with rs.DWaveAnnealer(max_qpu_seconds=2) as annealer, ThreadPoolExecutor(4) as pool:
        list(pool.map(sample, "abcd"))
    assert leap.posts == 2


@pytest.mark.parametrize("where", ["here", "threads", "processes"])
def test_a_sweep_has_one_cap_and_begins_only_if_that_covers_it(leap, where):
    with ThreadPoolExecutor(3) as pool:
        on = {"here": {"workers": 1}, "threads": {"executor": pool}, "processes": {"workers": 2}}

        def sweep(**options):
            return rs.sweep(paper_cell, GRID, fixed={"max_qpu_seconds": 3}, **on[where], **options)

        assert (refusal(sweep), leap.posts) == (4, 0)
        table = sweep(max_qpu_seconds=4)
        assert (len(table), leap.posts) == (4, 4)
        if where != "processes":
            assert (sweep().equals(table), leap.posts) == (True, 4)


def test_the_default_cap_holds_for_all_of_a_sweeps_cells(leap):
    grid = [cell | {"reads": 4000} for cell in GRID]
    assert refusal(lambda: rs.sweep(paper_cell, grid, workers=1)) == 18
    assert leap.posts == 0


def test_a_sweep_on_ionq_has_one_budget(ionq):
    def cell(seed, repeat):
        options = {"device": "forte-1", "budget": 200, "max_circuits": 2, "shots": 16}
        return rs.solve(ONE, "ionq", seed=seed, **options).details["estimated_usd"]

    def sweep(**options):
        return rs.sweep(cell, {"repeat": range(3)}, workers=1, store="s", **options)

    assert (refusal(sweep), ionq.posts) == (585, 0)
    assert (sweep(budget=585)["value"].sum(), ionq.posts) == (585, 6)


def test_cells_that_pay_again_and_again_stop_at_the_cap_however_often_they_are_run(leap):
    def cell(calls, seed):
        for call in range(calls):
            # A broad handler in the user's code must not swallow the guard's question.
            with suppress(Exception):
                rs.solve(ONE, "dwave", reads=800, annealing_time=1000, seed=seed + call)
        return calls

    def sweep(cap):
        return rs.sweep(cell, {"calls": [1, 5]}, workers=1, store="s", max_qpu_seconds=cap)

    for _ in range(3):
        with pytest.raises(rs.SweepError, match="spent already") as caught:
            sweep(4)
        assert (len(caught.value.table), leap.posts) == (1, 4)
    assert (len(sweep(6)), leap.posts) == (2, 6)


def test_a_sweep_inside_a_sweep_spends_from_the_outer_cap(leap):
    def outer(part):
        return rs.sweep(paper_cell, GRID[2 * part : 2 * part + 2], workers=1)["objective"].sum()

    assert refusal(lambda: rs.sweep(outer, {"part": [0, 1]}, workers=1, max_qpu_seconds=3)) == 4
    assert (len(rs.sweep(outer, {"part": [0, 1]}, workers=1)), leap.posts) == (2, 4)


def test_a_cell_whose_deadline_left_a_job_queued_runs_again_to_collect_it(leap):
    def cell(reads):
        result = rs.solve(ONE, "dwave", reads=reads, annealing_time=1000, time_limit=2)
        return result.details["reads"]

    leap.faults["POST"].extend([None, 403])
    fails(lambda: rs.solve(ONE, "dwave", reads=1500, annealing_time=1000), "refused")
    leap.held = True
    assert rs.sweep(cell, {"reads": [1500]}, workers=1, store="s")["value"][0] < 1500
    leap.held = False
    assert rs.sweep(cell, {"reads": [1500]}, workers=1, store="s")["value"][0] == 1500
    assert len(leap.jobs) == 2


def test_a_sweep_killed_with_its_workers_resumes_within_the_same_cap(leap):
    script = (
        "import railsched as rs; from railsched.analysis.experiments import paper_cell\n"
        f"rs.sweep(paper_cell, {GRID!r}, workers=2, store='s', max_qpu_seconds=4)"
    )
    leap.held = True
    process = subprocess.Popen([sys.executable, "-c", script], start_new_session=True)
    try:
        while leap.posts < 2 and process.poll() is None:
            threading.Event().wait(0.02)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    leap.held = False
    assert leap.posts == 2
    table = rs.sweep(paper_cell, GRID, workers=1, store="s", max_qpu_seconds=4)
    assert (len(table), leap.posts) == (4, 4)


@pytest.mark.parametrize("store", [None, "s"])
def test_a_hybrid_on_dwave_finishes_within_the_cap_it_asks_for_and_resumes(leap, store):
    def hybrid(**options):
        problem, size = rs.baltimore(4, disturbed=True), {"max_variables": 12, "reads": 200}
        return rs.hybrid(problem, LAW, scenarios=3, sampler="dwave", store=store, **size, **options)

    cap = refusal(lambda: hybrid(max_qpu_seconds=0.5))
    assert (cap <= 10, leap.posts) == (True, 0)
    leap.failing.add("job-2")
    fails(hybrid, "job-2 ended without a result")
    result, jobs = hybrid(), leap.posts
    assert len({str(job["data"]) + str(job["params"]) for job in leap.jobs.values()}) > 3
    assert (len(result.schedules), result.seed, seconds(leap) < cap) == (3, 0, True)
    assert (hybrid(max_qpu_seconds=0).to_frame().equals(result.to_frame()), leap.posts) == (
        True,
        jobs,
    )


def test_the_hybrid_command_on_ionq_does_not_begin_what_its_budget_cannot_finish(ionq, capsys):
    LAW.to_csv("times.csv", index=False)
    command = "hybrid baltimore:2 --observed times.csv --scenarios 3 --solver ionq --device forte-1"
    assert main([*command.split(), "--max-variables", "8", "--budget", "6000"]) == 2
    assert "no job was sent" in (message := capsys.readouterr().err)
    assert ("--budget" in message, ionq.posts) == (True, 0)


@pytest.mark.parametrize("device", ["ionq", "qiskit"])
def test_a_hybrid_of_circuits_finishes_within_the_cap_it_asks_for_and_resumes(ionq, device):
    provider = Provider()
    sent, unit, price = (ionq.jobs, "budget", 97.5)
    if device == "qiskit":
        sent, unit, price = provider.queue, "max_qpu_seconds", 30

    def hybrid(cap=None):
        backend = rs.IonQBackend("forte-1") if device == "ionq" else provider
        options = {"max_variables": 8, "reads": 100, "sampler_options": {"mixer": "xy"}, unit: cap}
        sampler = rs.QAOASampler(backend=backend, max_circuits=1)
        return rs.hybrid(rs.baltimore(2), LAW, scenarios=3, sampler=sampler, **options)

    cap = refusal(hybrid)
    assert (refusal(lambda: hybrid(cap - 1)), len(sent)) == (cap, 0)
    result, jobs = hybrid(cap), len(sent)
    assert len(result.schedules) == 3 and 0 < jobs * price <= cap
    assert (hybrid().to_frame().equals(result.to_frame()), len(sent)) == (True, jobs)


def test_a_hybrid_in_a_sweep_spends_from_the_sweeps_cap(leap):
    def cell(seed, repeat):
        return rs.hybrid(ONE, LAW, scenarios=2, sampler="dwave", seed=seed).expected_delay

    def sweep(cap):
        return rs.sweep(cell, {"repeat": range(4)}, workers=1, max_qpu_seconds=cap)

    cap = refusal(lambda: sweep(1))
    assert (len(sweep(cap)), 0 < seconds(leap) < cap) == (4, True)


def test_a_full_store_sends_nothing(leap, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    rs.solve(ONE, "dwave", reads=10)
    monkeypatch.setattr(os, "fsync", full)
    fails(lambda: rs.solve(ONE, "dwave", reads=11), r"0000\.json.*No space", rs.InputError)
    assert (leap.posts, len(list(Path().glob(".railsched/jobs/dwave-*/*.json")))) == (1, 1)
