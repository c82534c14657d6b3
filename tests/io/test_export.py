import csv

import dimod
import highspy
import pandas as pd
import pytest

import railsched as rs
from tests.support import timetable


def written(plan, path):
    rs.write_plan(plan, path)
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def schedule(*trains):
    return rs.Schedule(rs.Problem(timetable({train: [("Genève", 1450)] for train in trains})))


def test_a_plan_from_a_result_reads_back_as_a_timetable(tmp_path):
    result = rs.solve(rs.baltimore(2, dmax=2, disturbed=True))
    rows = written(result, tmp_path / "plan.csv")
    assert list(rows[0].items()) == [
        ("train", "1"),
        ("station", "PS"),
        ("planned", "08:14"),
        ("arrival", "08:19"),
        ("delay", "5"),
        ("departure", "08:19"),
        ("name", "Penn Station"),
    ]
    assert (rs.read_timetable(tmp_path / "plan.csv").arrival == result.schedule.times + 480).all()


def test_only_formulas_are_changed(tmp_path):
    plain = ["007", "NA", "1e5", "-5", "+3", "a=b", "1@05:00", 'say "x", y', "a;=1+1", "a\r=b"]
    formulas = ["=1+1", "+A1", "-2+3", "@SUM(A1)", "\t=1", " =1", "＝1"]
    rows = written(schedule(*plain, *formulas), tmp_path / "plan.csv")
    assert [row["train"] for row in rows] == plain + [f"'{text}" for text in formulas]
    assert (rows[0]["station"], rows[0]["arrival"]) == ("Genève", "24:10")
    assert '"a;=1+1"' in (tmp_path / "plan.csv").read_text(encoding="utf-8")


def test_a_table_keeps_its_scenarios_and_negative_delays(tmp_path):
    frame = schedule("1").to_frame().assign(delay=-2, scenario=3)
    row = written(frame, tmp_path / "plan.csv")[0]
    assert (row["delay"], row["scenario"]) == ("-2", "3")


def test_a_failure_leaves_the_old_file(tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "plan.csv"
    path.write_text("old")
    with pytest.raises(rs.InputError, match="no plan to write"):
        rs.write_plan(rs.Result(rs.baltimore(1), "unknown"), path)
    monkeypatch.setattr("os.fsync", full)
    with pytest.raises(rs.InputError, match=r"plan\.csv cannot be written: No space"):
        rs.write_plan(schedule("1"), path)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("plan.csv", "old")]


def test_a_private_file_stays_private(tmp_path):
    (tmp_path / "plan.csv").touch(0o600)
    rs.write_plan(schedule("1"), tmp_path / "plan.csv")
    assert (tmp_path / "plan.csv").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
def test_dimod_reads_the_qubo_back(tmp_path, encoding):
    qubo = rs.encode(rs.baltimore(4, dmax=2, disturbed=True), encoding=encoding)
    rs.write_qubo(qubo, tmp_path / "model.bqm")
    with (tmp_path / "model.bqm").open("rb") as file:
        assert dimod.BinaryQuadraticModel.from_file(file) == qubo.bqm


@pytest.mark.parametrize("name", ["model.mps", "model.LP"])
@pytest.mark.parametrize(("trains", "total"), [(11, 36), (1, 10)])
def test_highs_finds_the_total_delay_in_the_ilp(tmp_path, name, trains, total):
    rs.write_ilp(rs.baltimore(trains, disturbed=True), tmp_path / name)
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str((tmp_path / name).rename(tmp_path / name.lower())))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(total)


def meet():
    """Train d has a long stop and holds up u on a single track. Train c waits for u."""
    rows = [
        ("d", "A", 0, 0), ("d", "B", 5, 8), ("d", "C", 13, 13),
        ("u", "C", 13, 13), ("u", "B", 18, 18), ("c", "B", 20, 20),
    ]  # fmt: skip
    table = rs.Timetable(pd.DataFrame(rows, columns=["train", "station", "arrival", "departure"]))
    rules = {"single_track": [("B", "C")], "rules": [rs.After(("u", "B"), ("c", "B"), 2)]}
    return rs.Problem(table, 2, delays={"d": 3}, weights={"u": 2.5}, **rules)


# Train d is 3, 3 and 1 min late, u 1 min at both stops, and c 1 min.
MEET_COST = 7 + 2 * 2.5 + 1


def test_the_ilp_holds_departures_single_track_weights_and_own_rules(tmp_path):
    rs.write_ilp(meet(), tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(MEET_COST)


def test_the_qubo_holds_them_too(tmp_path):
    rs.write_qubo(rs.encode(meet(), 20, 20, "domain-wall"), tmp_path / "model.bqm")
    with (tmp_path / "model.bqm").open("rb") as file:
        bqm = dimod.BinaryQuadraticModel.from_file(file)
    assert ("B#departure", "d", ">=", 10) in bqm.variables
    assert dimod.ExactSolver().sample(bqm).first.energy == pytest.approx(MEET_COST / 2)


def test_a_plan_reads_back_with_its_departures_or_without(tmp_path):
    plan = rs.Schedule(meet())
    rs.write_plan(plan, tmp_path / "plan.csv")
    assert (rs.read_timetable(tmp_path / "plan.csv").departure == plan.departures).all()
    rs.write_plan(plan.to_frame().iloc[:, :5], tmp_path / "plan.csv")
    assert (rs.read_timetable(tmp_path / "plan.csv").departure == plan.times).all()


def test_a_qubo_is_safe_unless_its_penalties_are_named(tmp_path):
    problem = rs.Problem(rs.baltimore(1).timetable, 2, delays={"1": 10})
    rs.write_qubo(problem, tmp_path / "q.bqm")
    with (tmp_path / "q.bqm").open("rb") as file:
        bqm = dimod.BinaryQuadraticModel.from_file(file)
    assert dimod.ExactSolver().sample(bqm).first.energy == pytest.approx(20 / 2)
    with pytest.warns(UserWarning, match="not a timetable"):
        rs.write_qubo(rs.encode(problem, 4, 2), tmp_path / "q.bqm")


def test_the_ilp_of_a_problem_without_dmax_holds_its_best_plan(tmp_path):
    """It is better to hold the light train for 30 minutes than the heavy one for 2."""
    table = timetable({"up": [("A", 0), ("B", 2)], "down": [("B", 2), ("A", 32)]})
    rules = {"single_track": [("A", "B")], "weights": {"down": 100}}
    problem = rs.Problem(table, delays={"up": 2}, **rules)
    rs.write_ilp(problem, tmp_path / "model.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "model.mps"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(2 * 32)


@pytest.mark.parametrize("name", ["plan.pb", "plan.xlsx", "plan.tsv", "plan.csv.gz"])
def test_a_name_that_promises_another_format_is_refused(tmp_path, name):
    with pytest.raises(rs.InputError, match=r"must end in one of \.csv"):
        rs.write_plan(schedule("1"), tmp_path / name)
    assert not list(tmp_path.iterdir())
