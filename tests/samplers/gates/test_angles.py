import warnings

import numpy as np
import pytest

import railsched as rs
from railsched.encoders.penalties import is_safe

TWO = rs.baltimore(2, 2)
BEST = {"encoding": "domain-wall", "layers": 3, "noise": "aria-1-fitted"}


@pytest.mark.parametrize("late", [0, 3, 4, 5, 6])
def test_three_layers_on_walls_are_optimal_in_a_fifth_of_shots(late):
    problem = TWO.with_delays({"1": late})
    runs = [rs.solve(problem, "qaoa", seed=seed, **BEST).details for seed in range(3)]
    assert np.median([run["optimum_probability"] for run in runs]) >= 0.2
    assert max(run["circuits"] for run in runs) <= 100
    assert is_safe(rs.encode(problem, runs[0]["p_sum"], runs[0]["p_pair"], "domain-wall"))


def first(bqm, **options):
    return rs.QAOASampler(max_circuits=1).sample(bqm, shots=1, seed=5, **options).info["angles"]


def test_only_walls_start_on_the_ramp_unless_asked():
    walls, one_hot = rs.encode(TWO, encoding="domain-wall").bqm, rs.encode(TWO).bqm
    drawn = np.random.default_rng(5).uniform(-2 * np.pi, 2 * np.pi, 2).tolist()
    assert first(one_hot) == first(walls, angles="random") == drawn
    assert first(walls) == first(walls, angles="ramp") != drawn


def test_the_ramp_follows_the_scale_of_the_energies():
    bqm = rs.encode(TWO).bqm
    small, large = (first(bqm * scale, layers=2, angles="ramp") for scale in (1, 10))
    assert small == pytest.approx(large * np.array([1, 1, 10, 10]))


@pytest.mark.parametrize("angles", [[-0.7, 0.4], np.array([-0.7, 0.4]), "-0.7,0.4", "[-.7, .4]"])
def test_one_circuit_runs_the_given_angles(angles):
    assert first(rs.encode(TWO).bqm, angles=angles) == [-0.7, 0.4]


def test_the_angles_of_one_run_serve_another():
    problem = TWO.with_delays({"1": 5})
    tuned = rs.solve(problem, "qaoa", seed=0, **BEST).details
    again = rs.solve(problem, "qaoa", angles=tuned["angles"], max_circuits=1, **BEST).details
    assert again["optimum_probability"] == tuned["optimum_probability"]


def test_default_penalties_are_raised_for_a_late_train_and_given_ones_are_kept():
    late = rs.baltimore(1, 2).with_delays({"1": 12})
    with warnings.catch_warnings(action="error"):
        assert rs.solve(late, "qaoa", max_circuits=1).details["p_sum"] > 6
    with pytest.warns(UserWarning, match="breaks a rule"):
        assert rs.solve(late, "qaoa", p_sum=4, max_circuits=1).details["p_sum"] == 4
