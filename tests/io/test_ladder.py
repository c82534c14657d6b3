import dimod
import highspy
import pytest

import railsched as rs
from railsched.cli import main


def test_the_lines_are_seeded_full_and_always_have_a_plan():
    for trains in range(2, 12):
        problem = rs.branch_line(trains, seed=trains)
        assert problem == rs.branch_line(trains, seed=trains)
        assert not problem.notes
        assert rs.Schedule(problem.replace(delays={})).feasible
        assert rs.solve(problem, "planned-order").status == "feasible"


def test_the_small_rungs_have_their_stored_optima():
    for rung in rs.dataset("ladder").query("trains <= 8").itertuples():
        assert (
            rs.solve(rs.branch_line(rung.trains, rung.seed)).total_delay == rung.best == rung.bound
        )


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
def test_the_files_agree_and_anyones_bits_are_checked(tmp_path, monkeypatch, capsys, encoding):
    small = rs.dataset("ladder").query("trains <= 4")
    monkeypatch.setattr("railsched.io.ladder.dataset", lambda _: small)
    assert main(["export", "ladder", "--folder", str(tmp_path), "--encoding", encoding]) == 0
    assert "branch-04" in capsys.readouterr().out
    best = rs.solve(rs.branch_line(4))
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "branch-04.lp"))
    highs.run()
    assert highs.getObjectiveValue() == pytest.approx(best.total_delay)
    with (tmp_path / "branch-04.bqm").open("rb") as file:
        bqm = dimod.BinaryQuadraticModel.from_file(file)
    state = rs.encode(best.problem, encoding=encoding).state(best.schedule)
    bits = "".join(str(state[label]) for label in bqm.variables)
    table = rs.check_bits(
        tmp_path / "branch-04.json", [bits, "01" * (len(bits) // 2) + "0" * (len(bits) % 2)]
    )
    assert table["feasible"].tolist() == [True, False]
    assert (table["excess"][0], table["energy"][0]) == (0, pytest.approx(bqm.energy(state)))
    with pytest.raises(rs.InputError, match="0s and 1s"):
        rs.check_bits(tmp_path / "branch-04.json", "0101")
