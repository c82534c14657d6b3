"""Runs that railsched 0.1.0 stored, against the stand-ins, resume with nothing paid for twice."""

import shutil
from pathlib import Path

import pytest

import railsched as rs
from tests.devices.stand_ins import IonQ, Leap, serving

TWO = rs.baltimore(2, 2, disturbed=True)
ONE = rs.baltimore(1, 2).with_delays({"1": 1})
#: So late that, at the penalties 4 and 2, the ground state drops the train.
LATE = rs.baltimore(1, 2).with_delays({"1": 12})
LONG = {"reads": 2000, "annealing_time": 1000}
FORTE = {"device": "forte-1", "budget": 400, "max_circuits": 4, "shots": 64}


@pytest.fixture
def leap(monkeypatch, tmp_path):
    shutil.copytree(Path(__file__).parent / "stored", tmp_path / ".railsched")
    with serving(Leap(), monkeypatch, tmp_path) as service:
        yield service


@pytest.fixture
def ionq(monkeypatch, tmp_path):
    shutil.copytree(Path(__file__).parent / "stored", tmp_path / ".railsched")
    with serving(IonQ(), monkeypatch, tmp_path) as service:
        yield service


@pytest.mark.parametrize(
    ("problem", "options", "job", "feasible"),
    [
        (TWO, {}, "job-0", 0.25),
        (TWO, {"p_sum": 4}, "job-0", 0.25),
        (TWO, {"encoding": "domain-wall"}, "job-1", 1),
        (LATE, {}, "job-2", 0),
    ],
)
def test_a_finished_annealer_run_is_read_back(leap, problem, options, job, feasible):
    details = rs.solve(problem, "dwave", reads=20, **options).details
    assert (details["job_ids"], details["feasible_fraction"], leap.posts) == ([job], feasible, 0)


def test_an_unfinished_annealer_run_pays_only_for_the_rest(leap):
    details = rs.solve(TWO, "dwave", **LONG).details
    assert (details["reads"], details["job_ids"]) == (2000, ["job-3", "job-0", "job-1"])


def test_an_annealer_run_with_unsafe_defaults_is_read_but_not_extended(leap):
    result = rs.solve(LATE, "dwave", **LONG)
    assert (result.details["job_ids"], leap.posts) == (["job-4"], 0)
    assert "not safe" in result.message
    fresh = rs.solve(LATE, "dwave", reads=20, seed=1)
    assert (fresh.objective, leap.posts) == (12, 1)
    assert fresh.details["p_sum"] > 4


def test_unsafe_penalties_given_today_are_not_taken_for_old_defaults(leap):
    with pytest.warns(UserWarning, match="breaks a rule"):
        assert rs.solve(LATE, "dwave", reads=30, p_sum=4, p_pair=2).status == "unknown"
    assert (rs.solve(LATE, "dwave", reads=30).objective, leap.posts) == (12, 2)


@pytest.mark.parametrize(
    ("problem", "options", "objective", "feasible"),
    [
        (ONE, {}, 1, 11),
        (ONE, {"mixer": "xy"}, 1, 62),
        (ONE, {"encoding": "domain-wall"}, 1, 38),
        (LATE, {}, 12, 16),
    ],
)
def test_a_finished_gate_run_is_read_back_without_a_quote(
    ionq, problem, options, objective, feasible
):
    ionq.quote = None
    result = rs.solve(problem, "ionq", **FORTE, **options)
    assert (result.objective, result.details["feasible_fraction"]) == (objective, feasible / 64)
    assert (result.details["estimated_usd"], ionq.posts) == (390, 0)


def test_an_unfinished_gate_run_pays_only_for_the_rest(ionq):
    for _ in range(2):
        result = rs.solve(ONE, "ionq", seed=1, encoding="domain-wall", **FORTE)
        assert (result.details["circuits"], ionq.posts) == (4, 2)


def test_a_gate_run_with_unsafe_defaults_is_read_but_not_extended(ionq):
    result = rs.solve(LATE, "ionq", seed=1, **FORTE)
    assert (result.details["circuits"], ionq.posts) == (2, 0)
    assert "not safe" in result.message
    fresh = rs.solve(LATE, "ionq", seed=2, **FORTE)
    assert (fresh.details["p_sum"] > 4, ionq.posts) == (True, 4)
