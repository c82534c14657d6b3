import json
import os
import shutil
import socket
import subprocess
import sys
import threading
from pathlib import Path

import dimod
import dimod.testing
import pytest

import railsched as rs
from tests.devices.stand_ins import TOKEN, Leap, fails, serving

PROBLEM = rs.baltimore(2, 2, disturbed=True)
BQM = rs.encode(PROBLEM).bqm
THREE_JOBS = {"num_reads": 2000, "annealing_time": 1000}


@pytest.fixture(autouse=True)
def leap(monkeypatch, tmp_path, capfd):
    with serving(Leap(), monkeypatch, tmp_path) as service:
        yield service
    saved = [path.read_text() for path in tmp_path.glob(".railsched/**/*.json")]
    assert TOKEN not in "".join([*saved, *capfd.readouterr()])


def sample(bqm=BQM, settings=None, **options):
    with rs.DWaveAnnealer(**settings or {}) as annealer:
        return annealer.sample(bqm, **options)


def reads(samples):
    return samples.record.num_occurrences.sum()


@pytest.mark.parametrize(("encoding", "quick"), [("one-hot", False), ("domain-wall", True)])
def test_the_worked_example_is_solved(leap, encoding, quick):
    leap.quick = quick
    result = rs.solve(PROBLEM, "dwave", reads=100, encoding=encoding, seed=3)
    assert (result.status, result.objective, result.details["reads"]) == ("feasible", 6, 100)
    assert json.loads(json.dumps(result.details))["job_ids"] == ["job-0"]
    assert leap.jobs["job-0"]["params"] == {"num_reads": 100, "annealing_time": 20}
    assert (("GET", "problems/job-0") in leap.requests) != quick


@pytest.mark.parametrize("quick", [False, True])
@pytest.mark.parametrize("vartype", ["SPIN", "BINARY"])
def test_every_bit_comes_back_under_its_own_label(leap, vartype, quick):
    leap.quick = quick
    labels = ["z", 3, ("a", 1), 0, "b", 10, 9, "y", 2, 1, "c"]
    wanted = dict(zip(labels, [1, 1, 0, 1, 0, 0, 0, 1, 1, 1, 0], strict=True))
    bqm = dimod.BQM({v: 1 - 2 * bit for v, bit in wanted.items()}, {}, 5, "SPIN")
    bqm.add_quadratic_from((u, v, 0.05) for k, u in enumerate(labels[:6]) for v in labels[:k])
    bqm.change_vartype(vartype)
    samples = sample(bqm, num_reads=20, chain_strength=2)
    assert {v: int(value > 0) for v, value in samples.first.sample.items()} == wanted
    assert samples.info["longest_chain"] > 1
    assert samples.vartype is bqm.vartype
    dimod.testing.assert_sampleset_energies(samples, bqm)


def test_it_is_a_dimod_sampler():
    with rs.DWaveAnnealer() as annealer:
        dimod.testing.assert_sampler_api(annealer)
        assert not len(annealer.sample(dimod.BQM("SPIN")))
        assert annealer.sample_qubo({("a", "a"): -1}, num_reads=5).first.sample == {"a": 1}


@pytest.mark.parametrize(("time", "jobs"), [(1, 4), (1000, 31)])
def test_reads_are_split_within_the_limits_as_estimated(leap, capfd, time, jobs):
    leap.quick = True
    with rs.DWaveAnnealer(max_qpu_seconds=40) as annealer:
        estimate = annealer.estimate(BQM, num_reads=25_000, annealing_time=time)
        assert leap.posts == 0
        samples = annealer.sample(BQM, num_reads=25_000, annealing_time=time)
    assert reads(samples) == 25_000
    assert estimate.jobs == leap.posts == len(leap.jobs) <= jobs
    assert samples.info["qpu_seconds"] == pytest.approx(estimate.seconds)
    assert str(estimate) in capfd.readouterr().err


def test_the_cap_on_qpu_time_counts_earlier_sittings_and_failures(leap):
    def capped(seconds):
        return rs.solve(PROBLEM, "dwave", reads=2000, annealing_time=1000, max_qpu_seconds=seconds)

    fails(lambda: capped(2), r"2\.\d+ s of QPU time and the cap is 2,", rs.InputError)
    assert leap.posts == 0
    leap.failing.add("job-1")
    fails(lambda: capped(2.5), "without a result")
    fails(lambda: capped(2.5), "spent already", rs.InputError)
    assert (capped(3.5).details["reads"], capped(0).details["reads"], leap.posts) == (2000, 2000, 4)


def test_one_cap_covers_all_that_an_annealer_runs_by_the_time_reported(leap):
    with rs.DWaveAnnealer(max_qpu_seconds=1) as annealer:
        leap.slower = 100
        assert annealer.sample(BQM, num_reads=10).info["qpu_seconds"] > 1
        fails(lambda: annealer.sample(BQM, num_reads=10, name="b"), "cap", rs.InputError)
    assert leap.posts == 1


def test_the_embedding_is_reused_and_only_a_new_run_is_paid_for(leap, monkeypatch):
    first = sample()
    monkeypatch.setattr("railsched.devices.dwave_batches.find_embedding", None)
    assert sample() == first
    backward = dimod.BQM(dict(reversed(list(BQM.linear.items()))), BQM.quadratic, 0, "BINARY")
    assert sample(backward).info == first.info
    assert leap.posts == 1
    others = sample(rs.encode(PROBLEM, 40, 20).bqm), sample(annealing_time=5), sample(name="two")
    assert all(other.info["embedding"] == first.info["embedding"] for other in others)
    assert leap.posts == 4


def test_an_interrupted_run_resumes_even_after_a_recalibration(leap):
    leap.faults["POST"].extend([None, 403])
    fails(lambda: sample(**THREE_JOBS), "refused")
    dead = json.loads(next(Path().glob(".railsched/jobs/dwave-*/0000.json")).read_text())
    dead, device = dead["content"]["chains"][0][0], leap.solvers["P"]["properties"]
    device["qubits"].remove(dead)
    device["couplers"] = [pair for pair in device["couplers"] if dead not in pair]
    samples = sample(**THREE_JOBS)
    assert (reads(samples), len(leap.jobs)) == (2000, 3)
    assert not any(dead in chain for chain in samples.info["embedding"].values())
    # Read through another job's chains, these would be random bits, far above this energy.
    assert samples.record.energy[:20].min() <= 8
    assert samples.record.energy[-20:].min() <= 8


@pytest.mark.parametrize("fault", ["drop", "garbage", ("accept", 500), ("accept", 503)])
def test_a_job_accepted_without_a_word_is_found_and_not_sent_again(leap, fault):
    leap.faults["POST"].extend([None, fault])
    assert reads(sample(**THREE_JOBS)) == 2000
    assert leap.posts == 3


def test_a_job_in_doubt_waits_until_it_can_be_found(leap):
    leap.lists = False
    leap.faults["POST"].append("drop")
    for _ in range(2):
        fails(sample, "may have been accepted")
    leap.lists = True
    assert (reads(sample()), leap.posts) == (1000, 1)


def test_passing_trouble_is_ridden_out_and_a_failed_job_is_replaced(leap):
    leap.faults["POST"].append(429)
    leap.faults["GET"].extend([503, "drop", "garbage", 429])
    leap.failing.add("job-1")
    fails(lambda: sample(**THREE_JOBS), "job-1 ended without a result.*no luck")
    assert sample(**THREE_JOBS).info["job_ids"] == ["job-0", "job-2", "job-3"]


@pytest.mark.parametrize("stall", ["queue", "GET", "POST"])
def test_the_deadline_holds_and_the_run_resumes(leap, stall):
    sample(name="finds the embedding")
    leap.held = stall == "queue"
    if not leap.held:
        leap.faults[stall].append("trickle")
    fails(lambda: sample(settings={"timeout": 1}), "within 1 s")
    leap.held = False
    leap.faults.get(stall, []).clear()
    assert (reads(sample()), leap.posts) == (1000, 2)


def test_the_time_limit_returns_the_best_plan_so_far(leap):
    options = {"reads": 2000, "annealing_time": 1000}
    leap.faults["POST"].extend([None, 403])
    fails(lambda: rs.solve(PROBLEM, "dwave", **options), "refused")
    leap.held = True
    result = rs.solve(PROBLEM, "dwave", time_limit=1.5, **options)
    assert (result.objective, result.details["job_ids"]) == (6, ["job-0"])
    assert "resumes" in result.message


def test_a_killed_command_resumes_without_paying_twice(leap):
    leap.held = True
    command = [sys.executable, "-m", "railsched", "solve", "baltimore:2", "--disturbed"]
    process = subprocess.Popen([*command, "--dmax", "2", "--solver", "dwave"])
    try:
        while ("GET", "problems/job-0") not in leap.requests and process.poll() is None:
            threading.Event().wait(0.02)
    finally:
        process.kill()
        process.wait()
    leap.held = False
    assert leap.posts == 1
    assert (rs.solve(PROBLEM, "dwave").objective, leap.posts) == (6, 1)


def test_the_device_and_token_come_from_oceans_configuration(leap, monkeypatch):
    def device(*choice):
        with rs.DWaveAnnealer(*choice) as annealer:
            return annealer.properties["device"]

    assert [device(), device("zephyr"), device("Z")] == ["P", "Z", "Z"]
    fails(lambda: device("Advantage_system6.3"), "no annealer 'Advantage", rs.InputError)
    fails(lambda: rs.DWaveAnnealer(token=f"{TOKEN}x"), "does not accept")
    monkeypatch.delenv("DWAVE_API_TOKEN")
    fails(device, "^no D-Wave API token: .*DWAVE_API_TOKEN", rs.InputError)
    config = Path(os.environ["DWAVE_CONFIG_FILE"])
    config.write_text(f"[defaults]\ntoken = {TOKEN}\nsolver = Z\n")
    assert [device(), device("pegasus")] == ["Z", "P"]
    config.write_text(f"token = {TOKEN}\n")
    fails(device, "malformed", rs.InputError)


def test_a_job_that_never_left_is_not_in_doubt(leap):
    with rs.DWaveAnnealer() as annealer, socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        address = f"http://127.0.0.1:{deaf.getsockname()[1]}/v0.4"
        fails(lambda: rs.DWaveAnnealer(endpoint=address), "cannot be reached")
        leap.stop()
        fails(lambda: annealer.sample(BQM), "cannot be reached")
    assert not list(Path().glob(".railsched/jobs/dwave-*/*.json"))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"num_reads": 0}, "reads"),
        ({"annealing_time": 5000}, "1 to 2000"),
        ({"chain_strength": -1}, "chain strength"),
        ({"sweeps": 3}, "no option sweeps"),
        ({"bqm": dimod.BQM({0: float("nan")}, {}, 0, "SPIN")}, "finite"),
        ({"bqm": rs.encode(rs.baltimore(12)).bqm}, "196"),
    ],
)
def test_bad_input_sends_nothing(leap, options, message):
    fails(lambda: sample(**options), message, rs.InputError)
    assert leap.posts == 0


def test_a_device_without_a_timing_model_gets_cautious_jobs(leap):
    del leap.solvers["P"]["properties"]["problem_timing_data"]
    with rs.DWaveAnnealer() as annealer:
        assert annealer.estimate(BQM, num_reads=25_000, annealing_time=1000).jobs == 32


def test_a_stored_job_of_format_1_is_not_paid_for_again(leap):
    shutil.copytree(Path(__file__).parent / "stored" / "first", ".railsched")
    samples = sample(dimod.BQM({"a": 1, "b": -1}, {"ab": 2}, 0, "BINARY"), num_reads=2)
    assert (samples.first.sample, leap.posts) == ({"a": 0, "b": 1}, 0)


def test_a_reverse_anneal_passes_through_and_counts_against_the_cap(leap):
    problem = rs.baltimore(2, 2, True)
    schedule = [[0, 1], [100, 0.5], [1900, 0.5], [2000, 1]]
    options = {"anneal_schedule": schedule, "initial_state": rs.Schedule(problem)}
    with pytest.raises(rs.InputError, match="no job was sent"):
        rs.solve(problem, "dwave", reads=6000, **options)
    rs.solve(problem, "dwave", reads=10, **options)
    (sent,) = (job["params"] for job in leap.jobs.values())
    assert sent["anneal_schedule"] == schedule
    assert "annealing_time" not in sent
    assert sent["initial_state"].count(1) >= 6
    with pytest.raises(rs.InputError, match="no option colour"):
        rs.solve(problem, "dwave", colour=1)
