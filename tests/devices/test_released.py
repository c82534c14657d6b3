"""What the first and second releases stored, against the stand-ins, is not paid for again."""

import shutil
from pathlib import Path

import pytest

import railsched as rs
from tests.devices.stand_ins import IonQ, Leap, serving

TWO = rs.baltimore(2, 2, disturbed=True)
ONE = rs.baltimore(1, 2).with_delays({"1": 1})
#: So late that, at the penalties 4 and 2, the ground state drops the train.
LATE = rs.baltimore(1, 2).with_delays({"1": 12})
#: The first release's defaults.
PAPER = {"p_sum": 4, "p_pair": 2}
RANDOM = {**PAPER, "angles": "random"}
WALLS = {"encoding": "domain-wall"}
FORTE = {"device": "forte-1", "shots": 64}

pytestmark = pytest.mark.filterwarnings("ignore:with these penalties")


@pytest.fixture(autouse=True)
def stores(tmp_path):
    shutil.copytree(Path(__file__).parent / "stored", tmp_path, dirs_exist_ok=True)


@pytest.fixture
def leap(monkeypatch, tmp_path):
    with serving(Leap(), monkeypatch, tmp_path) as service:
        yield service


@pytest.fixture
def ionq(monkeypatch, tmp_path):
    with serving(IonQ(), monkeypatch, tmp_path) as service:
        yield service


@pytest.mark.parametrize(
    ("store", "problem", "options", "job", "feasible"),
    [
        ("first", TWO, PAPER, "job-0", 0.25),
        ("first", TWO, PAPER | WALLS, "job-1", 1),
        ("first", LATE, PAPER, "job-2", 0),
        ("second", TWO, {}, "job-0", 0.25),
        ("second", TWO, WALLS, "job-1", 1),
        ("second", LATE, {}, "job-2", 0.9),
    ],
)
def test_a_finished_annealer_run_is_read_back(leap, store, problem, options, job, feasible):
    details = rs.solve(problem, "dwave", reads=20, store=store, **options).details
    assert (details["job_ids"], details["feasible_fraction"], leap.posts) == ([job], feasible, 0)


def test_an_unfinished_annealer_run_pays_only_for_the_rest(leap):
    result = rs.solve(TWO, "dwave", reads=2000, annealing_time=1000, store="first", **PAPER)
    assert result.details["reads"] == 2000
    assert result.details["job_ids"] == ["job-3", "job-0", "job-1"]


@pytest.mark.parametrize(
    ("store", "circuits", "problem", "options", "objective", "feasible"),
    [
        ("first", 4, ONE, RANDOM, 1, 11),
        ("first", 4, ONE, PAPER | {"mixer": "xy"}, 1, 62),
        ("first", 4, ONE, RANDOM | WALLS, 1, 38),
        ("first", 4, LATE, RANDOM, 12, 16),
        ("second", 2, ONE, {}, 2.5, 2),
        ("second", 2, ONE, {"mixer": "xy"}, 1, 62),
        ("second", 2, ONE, WALLS, 1, 53),
        ("second", 2, LATE, {}, 12, 7),
    ],
)
def test_a_finished_gate_run_is_read_back_with_no_quote_or_budget(
    ionq, store, circuits, problem, options, objective, feasible
):
    ionq.quote = None
    result = rs.solve(problem, "ionq", store=store, max_circuits=circuits, **FORTE, **options)
    assert (result.objective, result.details["feasible_fraction"]) == (objective, feasible / 64)
    assert (result.details["estimated_usd"], ionq.posts) == (97.5 * circuits, 0)


def test_an_unfinished_gate_run_pays_only_for_the_rest(ionq):
    options = {"budget": 400, "max_circuits": 4, **FORTE, **RANDOM, **WALLS}
    for _ in range(2):
        result = rs.solve(ONE, "ionq", seed=1, store="first", **options)
        assert (result.details["circuits"], ionq.posts) == (4, 2)
