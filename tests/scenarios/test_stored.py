"""Runs that the releases stored: the second in ``stored/second``, and the first in the rest."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import railsched as rs
from railsched.scenarios import run
from railsched.scenarios.scenario import Planner
from tests.support import timetable

COLUMNS = ["from", "to", "minutes"]
LAW = pd.DataFrame(
    [("CS", "MR", 12), ("CS", "MR", 15), ("MR", "CS", 11), ("MR", "CS", 16)], columns=COLUMNS
)


@pytest.fixture
def stored(tmp_path, monkeypatch):
    for name in ("sample_traffic", "draw_traffic"):
        monkeypatch.delattr(run, name)
    return shutil.copytree(Path(__file__).parent / "stored", tmp_path / "stored")


@pytest.mark.parametrize(
    ("folder", "trains", "options", "delays"),
    [
        ("anneal", 4, {}, [19, 34]),
        ("second", 4, {"seed": 2}, [32, 26]),
        ("exact", 4, {"sampler": "exact"}, [26, 31]),
        ("sqa", 2, {"sampler": "sqa"}, [0, 3]),
        ("pegasus", 2, {"sampler": "sa-pegasus", "reads": 50}, [1, 2]),
    ],
)
def test_they_resume_with_nothing_computed(stored, monkeypatch, folder, trains, options, delays):
    monkeypatch.setattr(Planner, "__call__", None)
    problem = rs.baltimore(trains, disturbed=trains == 4)
    result = rs.hybrid(problem, LAW, scenarios=2, store=stored / folder, **{"seed": 1, **options})
    assert [plan.total_delay for plan in result.schedules.values()] == delays
    assert all(plan.feasible for plan in result.schedules.values())


def test_a_plan_with_no_headway_on_a_ring_is_made_again_once(stored, monkeypatch):
    ring = {"1": [("A", 10), ("B", 15), ("C", 20)], "2": [("C", 8), ("A", 13), ("B", 18)]}
    problem = rs.Problem(timetable(ring), 6, delays={"1": 3}, zone=("A", "B"))
    law = pd.DataFrame([("A", "B", 4)], columns=COLUMNS)
    for _ in range(2):
        result = rs.hybrid(
            problem, law, scenarios=1, seed=1, sampler="exact", store=stored / "ring"
        )
        assert result.schedules[0].feasible
        assert result.expected_delay == 9 + 4
        monkeypatch.setattr(Planner, "__call__", None)


def test_a_stored_scenario_without_a_plan_is_counted(stored):
    law = pd.DataFrame([("CS", "MR", 14), ("MR", "CS", 14), ("MR", "CS", 30)], columns=COLUMNS)
    result = rs.hybrid(rs.baltimore(2), law, scenarios=2, seed=2, store=stored / "second")
    assert (result.failed, result.schedules[1].total_delay) == ([0], 0)
    assert result.expected_delay == result.worst_delay / 2 >= 8
