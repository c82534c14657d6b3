import os
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize_scalar

import railsched as rs
from railsched.io.sources.qaoa import read_gate_runs
from railsched.samplers.gates.noise import ARIA_1, as_noise
from recipes.qaoa import read_qaoa_results
from recipes.qaoa_shots import Scored

NAME = "QAOA Results/x/result.ionq-qpu-aria.qubo_1t_delays_no_2_2.0_4.0.json.pkl"


@pytest.fixture(scope="module")
def runs(sources):
    return list(read_gate_runs(sources))


def test_the_figures_of_every_run_are_the_expected_and_the_committed_ones(runs, expected):
    ours = pd.DataFrame([Scored(run).summary() for run in runs])
    stored = rs.dataset("qaoa-hardware")[ours.columns]
    pd.testing.assert_frame_equal(ours, stored, check_dtype=False, atol=1e-4)
    ours = ours.assign(file=[run.file for run in runs], p_sum=[run.qubo.p_sum for run in runs])
    theirs = pd.read_csv(expected / "gate-runs.csv")
    pd.testing.assert_frame_equal(ours[theirs.columns], theirs, check_dtype=False, atol=6e-4)


def test_the_reported_result_is_the_best_of_the_final_shots(runs, sources):
    def key(run, layers):
        return len(run.qubo.labels), run.qubo.p_sum, layers, round(run.samples.first.energy, 6)

    reported = {key(r, r.layers) for r in read_qaoa_results(sources) if r.source == "aria-1"}
    assert reported == {key(r, r.settings["layers"]) for r in runs if "aria" in r.file}


def test_a_row_of_the_simulated_fidelities_comes_out_the_same_again(runs):
    stored = rs.dataset("qaoa-fidelity").query("run == 4")["fidelity"]
    assert Scored(runs[4]).fidelities()["fidelity"].to_numpy() == pytest.approx(stored, abs=1e-4)


def test_the_fitted_error_is_the_least_squares_fit_to_a_tenth_of_a_per_cent():
    seen = rs.dataset("qaoa-hardware").set_index("run")["fidelity"]
    curves = np.log(rs.dataset("qaoa-fidelity").pivot(index="error", columns="run")["fidelity"])

    def misfit(error):
        return sum((np.exp(np.interp(error, c.index, c)) - seen[k]) ** 2 for k, c in curves.items())

    best = minimize_scalar(misfit, bounds=(0, ARIA_1.two_qubit)).x
    assert as_noise("aria-1-fitted").two_qubit == round(best, 3)
    assert as_noise("aria-1").two_qubit == 0.0425


class Folder:
    """Makes a folder when it is unpickled in the ordinary way."""

    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return os.mkdir, (str(self.path),)


@pytest.mark.parametrize("content", ["call", "qiskit", "empty", "list"])
def test_a_file_that_is_no_result_is_named_and_runs_nothing(tmp_path, content):
    data = {
        "call": pickle.dumps(Folder(tmp_path / "made")),
        "qiskit": pickle.dumps(Folder(tmp_path / "made"), 0).replace(b"posix\n", b"qiskit\nos."),
        "empty": b"",
        "list": pickle.dumps([1]),
    }[content]
    with zipfile.ZipFile(tmp_path / "shots.zip", "w") as archive:
        archive.writestr(NAME, data)
    with pytest.warns(UserWarning, match="skipped QAOA Results/x/result"):
        assert not list(read_gate_runs(tmp_path / "shots.zip"))
    assert not (tmp_path / "made").exists()


def test_an_archive_without_shots_is_refused(tmp_path):
    with pytest.raises(rs.InputError, match="holds no shots of gate devices"):
        read_gate_runs(tmp_path)
