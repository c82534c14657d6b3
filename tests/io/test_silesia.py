import json

import pytest

import railsched as rs
from railsched.io.sources.silesia import read_silesia


def test_a_case_is_stated_in_holds(tmp_path):
    events = [{"train": t, "station": "S", "weight": w} for t, w in (("a", 1), ("b", 2.5))]
    case = {
        "dmax": 9,
        "optimum": 3,
        "dwave_hybrid": [3, 4],
        "events": [*events, {"train": "clock", "station": "clock", "weight": 1000}],
        "always": [[1, 2, -5]],
        "either": [[[[0, 1, 1]], [[1, 0, 3]]]],
    }
    (tmp_path / "case.json").write_text(json.dumps(case))
    problem = read_silesia(tmp_path / "case.json").problem
    assert problem.timetable.arrival[1] - problem.timetable.arrival[0] == 1
    assert (rs.solve(problem).schedule.times - problem.earliest).tolist() == [0, 1]


def test_another_file_is_refused(tmp_path):
    (tmp_path / "case.json").write_text("{}")
    with pytest.raises(rs.InputError, match="cannot be read as a Silesian case"):
        read_silesia(tmp_path / "case.json")


def test_the_lesson_tables_say_what_the_lesson_does():
    cases, plans = rs.dataset("silesia-cases").set_index("case"), rs.dataset("silesia-plans")
    assert (cases["hybrid_worst"] == cases["optimum"]).tolist() == [True] * 4 + [False] * 6
    assert (cases["hybrid_best"] > cases["optimum"])[4:].all()
    proofs = plans[plans["proven"]]
    assert (proofs["delay"] == proofs["case"].map(cases["optimum"])).all()
    seconds = proofs.pivot_table("seconds", "case", "solver", "min")
    assert seconds["exact"].notna().sum() == 10
    assert seconds["exact"].sum() < seconds.filter(like="cp-sat").min(axis=1).sum()
    rule = plans[plans["solver"] == "first-ready"].set_index("case")["delay"]
    assert (rule > 2 * cases["optimum"])[4:].any()
    assert (cases["domain-wall variables"] > 5760).all()
    assert cases["domain-wall qubits"][9] > 20_000
