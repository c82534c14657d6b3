import dimod
import dimod.testing
import numpy as np
import pytest

import railsched as rs

SETTINGS = ["trains", "disturbed", "dmax", "p_sum", "p_pair"]


def test_it_is_a_seeded_dimod_sampler_that_says_what_it_is():
    model, qubo = rs.ChipModel(), rs.encode(rs.baltimore(4, 2, True))
    dimod.testing.assert_sampler_api(model)
    for bqm in (qubo.bqm, qubo.ising, dimod.BQM({"a": 1}, {}, 2, "BINARY")):
        shots = model.sample(bqm, num_reads=50, seed=1)
        dimod.testing.assert_sampleset_energies(shots, bqm)
        assert shots == model.sample(bqm, num_reads=50, seed=1)
        assert shots.info["source"] == "a fitted model"


def test_only_the_ratios_of_a_model_matter():
    bqm = rs.encode(rs.baltimore(2, 2, True)).bqm
    one, other = (rs.ChipModel().sample(scale * bqm, seed=1) for scale in (1, 64))
    assert (one.record.sample == other.record.sample).all()


def test_it_says_where_it_extrapolates():
    def outside(problem, encoding="one-hot", **options):
        bqm = rs.encode(problem, encoding=encoding).bqm
        return rs.ChipModel().sample(bqm, num_reads=1, **options).info["extrapolates"]

    assert outside(rs.baltimore(4, 4), annealing_time=100) == []
    assert outside(rs.baltimore(11, 6), annealing_time=1) == ["182 variables", "1 microseconds"]
    assert "bits that are not one-hot" in outside(rs.baltimore(4, 6), "domain-wall")
    assert "not hardware's" in rs.solve(rs.baltimore(2, 2), "chip", seed=1).message


def test_the_default_model_is_within_four_points_of_the_recorded_runs():
    errors = []
    for run in rs.dataset("annealer-runs").itertuples():
        qubo = rs.encode(rs.baltimore(run.trains, run.dmax, run.disturbed), run.p_sum, run.p_pair)
        shots = rs.ChipModel().sample(qubo.bqm, num_reads=600, annealing_time=run.anneal_us, seed=2)
        errors.append(qubo.decode(shots)["feasible"].mean() - run.feasible / run.shots)
    assert np.abs(errors).mean() < 0.04


def test_the_stored_response_is_the_models():
    row = rs.dataset("chip-response").query("trains == 2 and sampler == 'chip'").iloc[6]
    qubo = rs.encode(rs.baltimore(2, row["dmax"], row["disturbed"]), row["p_sum"], row["p_pair"])
    shots = rs.ChipModel(row["setting"], 0, 0).sample(qubo.bqm, num_reads=2000, seed=1)
    assert qubo.decode(shots)["feasible"].mean() == pytest.approx(row["feasible"], abs=0.02)


COLD = {"beta_range": (1e3, 1e3), "num_sweeps": 1}


@pytest.mark.parametrize(
    ("sampler", "options"),
    [
        (lambda: rs.ChipModel(1e-4, 0, 0, 0, 0), {}),
        (lambda: rs.EventAnnealer(), COLD),
        (lambda: rs.EmbeddedSampler(), COLD),
        (lambda: rs.SimulatedQuantumAnnealer(), {"num_sweeps": 1, "beta": 1e3}),
    ],
)
def test_a_cold_sampler_stays_in_the_plan_that_it_is_given(sampler, options):
    problem = rs.baltimore(4, 3, True)
    qubo, best = rs.encode(problem), rs.solve(problem)
    start = qubo.state(best.schedule)
    shots = sampler().sample(qubo.bqm, num_reads=5, seed=1, initial_states=start, **options)
    assert qubo.decode(shots)["total_delay"].tolist() == [best.total_delay] * 5


def test_a_solver_takes_a_schedule_as_its_first_state():
    problem = rs.baltimore(8, 6, True)
    best = rs.solve(problem)
    result = rs.solve(problem, "tabu", reads=1, sweeps=1, initial_states=best.schedule, seed=1)
    assert result.total_delay == best.total_delay
