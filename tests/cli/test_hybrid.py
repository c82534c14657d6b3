import json
import warnings

import pandas as pd
import pytest

from railsched.cli import main


@pytest.fixture
def run(tmp_path, capsys):
    times = tmp_path / "times.csv"
    times.write_text("from,to,minutes\nMR,CS,11.6\nMR,CS,30\nCamden Station,Mount Royal,12\n")

    def run(*flags, source="baltimore:2"):
        fixed = ["--observed", str(times), "--scenarios", "6", "--seed", "1"]
        return main(["hybrid", source, *fixed, *map(str, flags)]), *capsys.readouterr()

    return run


def test_it_writes_a_plan_for_each_scenario_and_widens_dmax(run, tmp_path):
    out, plot = tmp_path / "plans.csv", tmp_path / "plan.png"
    code, text, _ = run("--zone", "Mount Royal", "CS", "--out", out, "--plot", plot, "--json")
    fields, plans = json.loads(text), pd.read_csv(out)
    assert (code, fields["status"], fields["failed"]) == (0, "feasible", [])
    assert (fields["trains"], fields["stops"], fields["largest_dmax"]) == (2, 6, 12)
    assert list(plans)[:6] == ["train", "station", "planned", "arrival", "delay", "scenario"]
    counted = plans.query("station != 'PS'")["delay"].clip(lower=0)
    assert fields["total_delay"] == pytest.approx(counted.sum() / 6)
    assert plot.read_bytes().startswith(b"\x89PNG")


def test_it_reports_scenarios_without_a_plan_and_times_set_aside(run):
    code, text, _ = run("--dmax", 6)
    assert code == 0
    assert "3 of 6 scenarios have no plan with dmax 6" in text
    assert "set aside: 30 min" in run("--longest", 25, "--sweeps", 5)[1]


def test_no_plan_is_exit_1_and_writes_nothing(run, tmp_path):
    out = tmp_path / "plans.csv"
    code, text, _ = run("--dmax", 1, "--disturbed", "--out", out, "--json", source="baltimore:4")
    assert (code, json.loads(text)["status"], out.exists()) == (1, "infeasible", False)


def test_no_observed_row_is_dropped_without_a_word(run, tmp_path):
    times = tmp_path / "typo.csv"
    times.write_text("from,to,minutes\nMR,CS,12\nMt Royal,CS,25\nCS,MR,12\nPS,MR,2\n")
    with warnings.catch_warnings():
        warnings.simplefilter("default")
        code, _, errors = run("--observed", times, "--solver", "exact")
    assert code == 0
    assert errors.count("'Mt Royal' to 'CS' (1), 'PS' to 'MR' (1)") == 1


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--zone", "MR", "Paris"], "no station 'Paris'"),
        (["--solver", "ilp"], "no sampler"),
        (["--layers", "2"], "no option layers"),
        (["--noise", "aria-1"], "no option --noise"),
        (["--max-qpu-seconds", "2"], "the anneal sampler has no option --max-qpu-seconds"),
        (["--encoding", "domain-wall"], "one-hot"),
        (["--observed", "missing.csv"], "missing.csv"),
    ],
)
def test_bad_input_is_exit_2(run, flags, words):
    code, text, errors = run(*flags)
    assert (code, text) == (2, "")
    assert words in errors
