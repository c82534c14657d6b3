"""A stored cell is found again exactly if it still answers the question."""

import functools
import os
import shutil
from pathlib import Path

import pytest

import railsched as rs

here = functools.partial(rs.sweep, workers=1, progress=False)
LINE = "train,station,arrival\n1,A,08:00\n1,B,08:{}\n"


def unused(x, seed):
    pytest.fail("the stored cell was not used")


def inputs():
    """What both releases swept over, to make the cells in stored/."""
    two = rs.baltimore(2, 2, True)
    metro = rs.Problem(rs.metro(4, 3), 15, delays={"u0": 4})
    return [two, metro, metro.timetable, rs.encode(two, 4, 2), rs.encode(two, 40, 20).bqm]


@pytest.mark.parametrize("release", ["first", "second"])
def test_the_cells_of_both_releases_are_found(tmp_path, release):
    shutil.copytree(Path(__file__).parent / "stored", tmp_path, dirs_exist_ok=True)
    table = here(unused, {"x": inputs()}, store=tmp_path, name=release)
    assert table["value"].tolist() == [f"{release} {type(x).__name__}" for x in inputs()]


def test_a_problem_whose_meaning_has_changed_is_solved_again(tmp_path):
    shutil.copytree(Path(__file__).parent / "stored", tmp_path, dirs_exist_ok=True)
    unlimited = inputs()[1].replace(dmax=None)
    table = here(lambda x, seed: "new", {"x": [unlimited]}, store=tmp_path, name="second")
    assert table["value"].tolist() == ["new"]


@pytest.mark.parametrize("given", ["in the grid", "as text", "as a folder", "in the code"])
def test_an_edited_file_is_read_again(tmp_path, given):
    (folder := tmp_path / "input").mkdir()
    path, calls = folder / "line.csv", []

    def last(file):
        calls.append(file)
        file = Path(file or path)
        return int(rs.read_timetable(file / "line.csv" if file.is_dir() else file).arrival[-1])

    file = {"in the grid": path, "as text": str(path), "as a folder": folder}.get(given)
    for minute in (10, 20, 20, 10):
        path.write_text(LINE.format(minute))
        assert here(last, {"file": [file]}, store=tmp_path / "store")["value"][0] == 480 + minute
    assert len(calls) == 2


def test_a_cell_that_knew_only_a_files_name_holds_until_the_file_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copytree(Path(__file__).parent / "stored", "store", copy_function=shutil.copy)
    Path("line.csv").write_text(LINE.format(10))
    for changed, answer in ((10**9, "second str"), (2**31 - 1, "new")):
        os.utime("line.csv", (changed, changed))
        table = here(lambda x, seed: "new", {"x": ["line.csv"]}, store="store", name="second")
        assert table["value"].tolist() == [answer]


def test_an_edited_qubo_is_another_input(tmp_path):
    qubo = rs.encode(rs.baltimore(1, 2))
    lowest = functools.partial(here, lambda q: q.bqm.offset, {"q": [qubo]}, store=tmp_path)
    before = lowest()["value"][0]
    qubo.bqm.offset += 1
    assert lowest()["value"][0] == before + 1
