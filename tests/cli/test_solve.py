import json
import os
import subprocess
import sys
import threading
from pathlib import Path

import dimod
import numpy as np
import pytest

import railsched as rs
from railsched.cli import main
from railsched.cli.app import build_parser
from railsched.cli.delays import parse_amounts
from railsched.model.timetable import clock
from railsched.solvers.registry import SOLVERS
from tests.support import timetable

LINE = "train,station,arrival,vehicle\n1,A,8:00,V\n1,B,8:10,V\n2,B,8:14,V\n2,A,8:24,V\n"
SMALL = "baltimore:2 --disturbed --dmax 2"


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("line.csv").write_text(LINE)

    def command(line, *more):
        code = main([*line.split(), *more])
        return code, *capsys.readouterr()

    return command


@pytest.fixture
def solver(monkeypatch):
    """Put a function in the place of the exact solver."""

    def use(function):
        monkeypatch.setitem(SOLVERS, "exact", "railsched.solvers.registry:stand_in")
        monkeypatch.setattr("railsched.solvers.registry.stand_in", function, raising=False)

    return use


def test_it_says_who_is_held_where_and_for_how_long(run):
    code, out, err = run("solve baltimore:11 --disturbed --dmax 6")
    assert (code, err) == (0, "")
    assert "optimal: total delay 36 min" in out
    assert "add 12 min to the 24 min of primary delay" in out
    assert out.startswith("08:17  hold 11 before Mount Royal until 08:19, after 1\n")
    assert "08:40  hold 14 at Camden Station until 08:42, after 4" in out
    assert "summed over stops" in out
    assert "If nobody stepped in, there would be" in out


def test_a_busy_line_shows_its_longest_holds(run):
    stops = (f"{k},{s},{8 + h}:{2 * k:02d}\n" for k in range(30) for h, s in enumerate("AB"))
    Path("busy.csv").write_text("train,station,arrival\n" + "".join(stops))
    _, out, _ = run("solve busy.csv --delay 0=1 --dmax 1 --headway 2")
    assert "the 25 longest of 29 orders" in out
    assert len(out.splitlines()) < 40


def test_json_of_a_plan_with_a_long_hold(run):
    code, out, err = run("solve line.csv --delay 1=40 --json")
    found = json.loads(out)
    expected = {"status": "optimal", "total_delay": 160, "trains": 2, "stops": 4, "dmax": 15}
    assert code == 0
    assert found.items() >= (expected | {"bound": 160 / 15, "solver": "exact"}).items()
    hold = {"train": "2", "station": "B", "arrival": "08:54", "minutes": 40, "waits_for": "1"}
    assert found["holds"] == [hold | {"rule": "turnaround", "text": "waits at B for 1", "event": 2}]
    assert [conflict[:10] for conflict in found["conflicts"]] == ["turnaround"]
    assert all(note in err for note in found["notes"])
    assert json.loads(run("solve line.csv --json")[1])["dmax"] == 15
    assert json.loads(run("solve baltimore:4 --json")[1])["dmax"] == 6


def test_json_stays_one_strict_object(run, solver):
    def chatty(problem):
        print("hello")
        details = {"gap": float("nan"), "angles": np.array([1.5, np.inf]), "status": "other"}
        return rs.Result(problem, "unknown", details=details)

    solver(chatty)
    code, out, _ = run(f"solve {SMALL} --json")
    found = json.loads(out)
    assert (code, found["status"], found["total_delay"]) == (1, "unknown", None)
    assert (found["gap"], found["angles"]) == (None, [1.5, None])


@pytest.mark.parametrize(
    ("flags", "total"),
    [
        ("--delay 1=5", 20),
        ("--delay 1@B=5", 15),
        ("--delay 1=5 --preparation 0", 14),
        ("--delay 1=5 --preparation 0 --dwell 0", 12),
        ("--delay 1=5 --counted A", 10),
        ("--delay 1=5 --window 7:00-8:12", 10),
        ("--delay 1=5 --station B", 10),
        ("--delays late.csv", 15),
        ("--delays late.csv --delay 1@B=1", 3),
    ],
)
def test_flags_reach_the_problem(run, flags, total):
    Path("late.csv").write_text("train,station,minutes\n1,B,5\n")
    assert json.loads(run(f"solve line.csv --json {flags}")[1])["total_delay"] == total


def test_a_skipped_row_of_delays_is_reported(run):
    Path("late.csv").write_text("train,minutes\n1,5\n2 is late too\n")
    err = run("solve line.csv --delays late.csv")[2]
    assert "note: late.csv: skipped the remarks in row 3." in err


def test_delays_for_ids_with_marks_in_them():
    stops = [("A", 0), ("B@1", 5), ("A", 9)]
    table = timetable({"a=b": stops, "7@05:00": stops, "7": stops, "7@B": [("1", 0)]})
    flags = ["a=b=1", "7@05:00=2", "7@05:00@B@1=3", "7@A#2=4"]
    places = ["a=b", "7@05:00", ("7@05:00", "B@1"), ("7", "A#2")]
    assert parse_amounts(flags, table) == dict(zip(places, [1, 2, 3, 4], strict=True))
    with pytest.raises(rs.InputError, match="could mean"):
        parse_amounts(["7@B@1=1"], table)


def test_every_output(run):
    files = "--out p.csv --plot p.svg --plot-window 8:20-8:50 --qubo m.bqm --ilp m.lp"
    assert run(f"solve {SMALL} --p-sum 40 {files}")[0] == 0
    assert sorted(os.listdir()) == ["line.csv", "m.bqm", "m.lp", "p.csv", "p.svg"]
    assert (
        Path("p.csv")
        .read_text()
        .startswith("train,station,planned,arrival,delay,departure,name\n1,PS")
    )
    assert "part of 08:14 to 08:59" in Path("p.svg").read_text()
    with Path("m.bqm").open("rb") as file:
        assert dimod.BinaryQuadraticModel.from_file(file).offset == 6 * 40


def test_the_diagram_as_a_page(run):
    assert run(f"solve {SMALL} --plot p.html")[0] == 0
    assert "Camden Station" in Path("p.html").read_text(encoding="utf-8")


def test_export_needs_no_plan(run):
    assert run("export line.csv --delay 1=9 --dmax 1 --ilp m.mps --qubo m.bqm")[0] == 0
    assert Path("m.mps").read_text().endswith("ENDATA\n")


def test_no_plan_leaves_the_output_alone(run):
    Path("plan.csv").write_text("old")
    code, out, _ = run("solve line.csv --delay 1=9 --dmax 1 --out plan.csv")
    assert (code, Path("plan.csv").read_text()) == (1, "old")
    assert "smallest dmax that works is 9" in out


def test_one_failed_output_holds_back_the_others(run, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr("pulp.LpProblem.writeLP", full)
    Path("plan.csv").write_text("old")
    code, _, err = run(f"solve {SMALL} --out plan.csv --ilp m.lp")
    assert (code, err) == (2, "error: m.lp cannot be written: No space left on device\n")
    assert (sorted(os.listdir()), Path("plan.csv").read_text()) == (["line.csv", "plan.csv"], "old")


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("", "required"),
        ("solve none.csv", "there is no file none.csv"),
        ("solve none.zip", "there is no file none.zip"),
        ("solve baltimore:3", "takes N = 1, 2, 4"),
        ("solve baltimore:2 --route 1", "--route is for a GTFS feed"),
        ("solve line.csv --disturbed", "--disturbed is for baltimore:N"),
        ("solve .", "no GTFS feed"),
        ("solve line.csv --dmax 0", "dmax must be at least 1"),
        ("solve line.csv --headway 0", "headway must be at least 1"),
        ("solve line.csv --delay 1", "TRAIN=MINUTES"),
        ("solve line.csv --delay 9=1", "there is no train '9'"),
        ("solve line.csv --delay 1@Z=1", "there is no station 'Z'"),
        ("solve line.csv --delay 1=-1", "at least 0"),
        ("solve line.csv --delay 1=nan", "whole number"),
        ("solve line.csv --delay 1=1 --delay 1=2", "given twice"),
        ("solve line.csv --weight 1=-2", "the weight of train 1 must be"),
        ("solve line.csv --weight 1", "--weight takes TRAIN=W"),
        ("solve line.csv --single-track A Z", "there is no station 'Z'"),
        ("solve line.csv --now soon", "in --now"),
        ("solve line.csv --realtime line.csv", "--realtime is for a GTFS feed"),
        ("solve line.csv --layers 2", "no option layers"),
        ("solve line.csv --out line.csv", "would overwrite an input"),
        ("solve line.csv --out link.csv", "would overwrite an input"),
        ("solve baltimore:2 --delays line.csv --out line.csv", "would overwrite an input"),
        ("solve feed --out feed/stops.txt", "would overwrite an input"),
        ("solve line.csv --out a --qubo ./a", "would overwrite the file of --out"),
        ("solve line.csv --out none/plan.csv", "there is no folder"),
        ("solve line.csv --out feed", "a folder or a device"),
        ("solve line.csv --out plan.xlsx", "must end in one of .csv"),
        ("solve line.csv --plot plan.doc", "must end in one of .png"),
        ("solve line.csv --plot-window 8:00-9:00", "needs --plot"),
        ("export line.csv", "say what to write"),
    ],
)
def test_bad_input_exits_with_2(run, line, message):
    Path("link.csv").symlink_to("line.csv")
    Path("feed").mkdir()
    Path("feed/stops.txt").touch()
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert message in err.splitlines()[-1]
    assert Path("line.csv").read_text() == LINE


@pytest.mark.parametrize(
    ("error", "code", "lines"),
    [
        (rs.ServiceError("the job failed"), 1, 1),
        (rs.MissingExtraError("numba is not installed"), 2, 1),
        (KeyboardInterrupt(), 130, 0),
        (MemoryError(), 1, 1),
        (ZeroDivisionError(), 1, 1),
    ],
)
def test_no_ending_is_a_traceback(run, solver, error, code, lines):
    def fail(problem):
        raise error

    solver(fail)
    ended, out, err = run(f"solve {SMALL} --json")
    assert (ended, len(err.splitlines())) == (code, lines)
    if isinstance(error, rs.ServiceError):
        assert json.loads(out)["message"] == "the job failed"


def test_a_long_solve_shows_its_progress_and_ctrl_c_keeps_the_plan(run, solver, monkeypatch):
    plan = rs.solve(rs.baltimore(2, disturbed=True, dmax=2)).schedule
    shown, lines = threading.Event(), []

    def slow(problem, *, progress=None):
        progress(rs.Progress(seconds=0.0, objective=6.0, bound=4.5))
        assert shown.wait(60)
        return rs.Result(problem, "feasible", plan, details={"interrupted": True})

    solver(slow)
    monkeypatch.setattr("railsched.cli.progress._PROGRESS_SECONDS", 0.01)
    monkeypatch.setattr(
        "railsched.cli.progress.note", lambda text, _: (lines.append(text), shown.set())
    )
    code, out, err = run(f"solve {SMALL} --out plan.csv --json")
    assert lines == ["best plan 12 min, bound 9 min; Ctrl-C stops and keeps the best plan"]
    assert (code, json.loads(out)["total_delay"], Path("plan.csv").exists()) == (130, 12, True)
    assert "best plan so far" in err


def test_terminal_codes_in_ids_are_shown_not_obeyed(run):
    Path("line.csv").write_text(LINE.replace("2,", "\x1b[2J,"))
    _, out, _ = run("solve line.csv --delay 1=5")
    assert "\\x1b[2J" in out
    assert "\x1b" not in out


def test_a_closed_pipe_is_quiet_and_nothing_heavy_is_loaded():
    script = (
        "import sys; from railsched.cli import main; code = main(['solve', '--help']); "
        "assert not {'matplotlib', 'numba', 'qiskit'} & set(sys.modules); sys.exit(code)"
    )
    reader, writer = os.pipe()
    os.close(reader)
    quiet = {name: value for name, value in os.environ.items() if name != "PYTHONUNBUFFERED"}
    done = subprocess.run(
        [sys.executable, "-c", script], stdout=writer, stderr=subprocess.PIPE, env=quiet
    )
    os.close(writer)
    assert (done.returncode, done.stderr) in [(141, b""), (0, b"")]


def test_a_real_feed(run, sources, expected):
    name = "gtfs/caltrain_2023.zip"
    case = json.loads((expected / "lines.json").read_text())[name]
    delays = " ".join(f"--delay {train}={minutes}" for train, minutes in case["delays"].items())
    flags = f"--route {case['route']} --date {case['date']} {delays} --json --plot plan.png"
    flags += " --alone --vehicles named"
    found = json.loads(run(f"solve {flags}", str(sources / name))[1])
    assert all(found[key] == case[key] for key in ("trains", "stops", "dmax", "total_delay"))
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")


def test_the_manual_names_every_flag():
    manual = (Path(__file__).parents[2] / "book/reference/cli.md").read_text(encoding="utf-8")
    commands = build_parser()._subparsers._group_actions[0].choices.values()
    flags = {flag for command in commands for flag in command._option_string_actions}
    assert {flag for flag in flags - {"-h"} if f"`{flag}" not in manual} == set()


def test_closures_and_short_turns(run):
    stops = rs.metro(8, 4, interval=8).to_frame()
    stops.assign(arrival=stops["arrival"].map(clock)).to_csv("metro.csv", index=False)
    _, out, _ = run("solve metro.csv --closed S02 S03 07:02-07:10")
    assert out.startswith("07:03  hold ")
    assert "until 07:10, when the line reopens" in out
    assert "optimal" in run("solve metro.csv --one-track S02 S03 07:00-07:20")[1]
    found = json.loads(run("solve metro.csv --delay u0=25 --turn-at S03 --json")[1])
    assert found["options"][0]["option"] == "turn u0 at S03"
    assert any(order["text"].startswith("turn u0 back at S03") for order in found["orders"])
    turned = json.loads(run("solve metro.csv --delay u0=25 --turn u0@S03 --json")[1])
    assert (turned["total_delay"], turned["dropped_stops"]) == (found["total_delay"], 2)
    for flags, words in {
        "--closed S02 S03 07:30-07:10": "not after its start",
        "--closed S02 S03 07:30": "HH:MM-HH:MM",
        "--turn u0": "TRAIN@STATION",
        "--turn-at Nowhere": "no station",
        "--out plan.pb": "must end in",
    }.items():
        code, _, err = run(f"solve metro.csv {flags}")
        assert code == 2
        assert words in err
