import math

import dimod
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import chisquare

import railsched as rs
from tests.support import all_times, broken_rules, problems, railways, timetable


def enumerated(problem):
    kept = [times for times in all_times(problem) if not broken_rules(problem, times)]
    return np.array(kept, np.int64).reshape(-1, len(problem.timetable))


def weights(problem, times, beta):
    weight = np.exp(-beta * problem.constraints.total_delay(times.T) / problem.dmax)
    return weight / weight.sum()


def overtaking():
    table = timetable({"a": [("A", 0), ("B", 5)], "b": [("A", 2), ("B", 7)]})
    return rs.Problem(table, 4, zone=("A", "B"))


@settings(max_examples=40)
@given(problems(max_events=6, max_dmax=2))
def test_counts_and_means_agree_with_enumeration(problem):
    times, sampler = enumerated(problem), rs.BoltzmannSampler(problem)
    assert sampler.count() == len(times)
    if not len(times):
        with pytest.raises(rs.InputError, match="no feasible schedule"):
            sampler.sample()
        return
    objective = problem.constraints.total_delay(times.T) / problem.dmax
    for beta in (0, 1.3, -0.7):
        assert sampler.mean_objective(beta) == pytest.approx(
            weights(problem, times, beta) @ objective
        )
    assert sampler.mean_objective(math.inf) == pytest.approx(objective.min())
    assert rs.encode(problem).decode(sampler.sample(num_reads=50, seed=1)).feasible.all()


@settings(max_examples=40)
@given(railways(max_events=5), st.sampled_from(["one-hot", "domain-wall"]), st.booleans())
def test_every_rule_is_counted_and_drawn_without_penalty(problem, encoding, order):
    times = np.array([t for t in all_times(problem) if not broken_rules(problem, t)])
    sampler, qubo = rs.BoltzmannSampler(problem), rs.encode(problem, encoding=encoding, order=order)
    assert sampler.count() == len(times)
    if len(times) and qubo.labels:
        objective = problem.constraints.cost(times.T) / problem.dmax
        assert sampler.mean_objective() == pytest.approx(objective.mean())
        shots = qubo.decode(sampler.sample(qubo.bqm, num_reads=20, seed=1))
        assert shots[["feasible", "no_penalty"]].all(axis=None)
        assert shots["energy"].to_numpy() == pytest.approx(shots["objective"].to_numpy())


@pytest.mark.parametrize("beta", [0, 1])
def test_draws_follow_the_law_and_keep_the_order_rule(beta):
    problem = overtaking()
    assert any(broken_rules(problem, times) == {"order"} for times in all_times(problem))
    times, qubo, sampler = enumerated(problem), rs.encode(problem), rs.BoltzmannSampler(problem)
    drawn = qubo.times(sampler.sample(qubo.bqm, num_reads=40_000, beta=beta, seed=1))[0]
    found, counts = np.unique(drawn, axis=0, return_counts=True)
    assert np.array_equal(found, times)
    assert chisquare(counts, 40_000 * weights(problem, times, beta)).pvalue > 1e-3
    passing = rs.passing_times(problem, times)
    exact = np.bincount(passing.ravel(), np.repeat(weights(problem, times, beta), 2)) / 2
    shares = sampler.passing_shares(beta)
    assert shares["share"].to_numpy() == pytest.approx(exact[shares["minutes"]])


def test_the_worked_example_has_seven_schedules_and_two_best():
    problem = rs.baltimore(2, 2, disturbed=True)
    sampler = rs.BoltzmannSampler(problem)
    assert sampler.count() == 7
    coldest = sampler.sample(beta=math.inf, num_reads=200, seed=1).aggregate()
    assert coldest.record.energy == pytest.approx([6, 6])


def test_the_paper_problems_have_treewidth_five_at_most_with_the_order_rule():
    samplers = [rs.BoltzmannSampler(rs.baltimore(*key)) for key in rs.PAPER_PROBLEMS]
    assert max(sampler.properties["treewidth"] for sampler in samplers) == 5


def test_counts_are_exact_beyond_64_bits():
    table = timetable({str(k): [("A", 100 * k), ("B", 100 * k + 5)] for k in range(30)})
    assert rs.BoltzmannSampler(rs.Problem(table, 6)).count() == 28**30


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
def test_it_is_a_dimod_sampler_that_decode_reads(encoding):
    problem = rs.baltimore(8, 6, disturbed=True)
    sampler, qubo = rs.BoltzmannSampler(problem), rs.encode(problem, encoding=encoding)
    dimod.testing.assert_sampler_api(sampler)
    for bqm in (qubo.bqm, qubo.ising):
        shots = sampler.sample(bqm, num_reads=100, seed=3)
        table = qubo.decode(shots)
        assert table.feasible.all()
        assert shots.record.energy == pytest.approx(table.objective.to_numpy())
        assert shots == sampler.sample(bqm, num_reads=100, seed=3)
    assert rs.solve(problem, sampler, beta=math.inf, encoding=encoding).total_delay == 32


def test_bad_input_is_refused():
    with pytest.raises(rs.InputError, match="30,000,000 entries"):
        rs.BoltzmannSampler(rs.Problem(rs.metro(40, 8), 15))
    with pytest.raises(rs.InputError, match="needs a Problem"):
        rs.BoltzmannSampler(rs.encode(overtaking()))
    sampler = rs.BoltzmannSampler(overtaking())
    with pytest.raises(rs.InputError, match="not a QUBO of the problem"):
        sampler.sample(rs.encode(rs.baltimore(1)).bqm)
    with pytest.raises(rs.InputError, match="beta"):
        sampler.sample(beta=math.nan)
    with pytest.raises(rs.InputError, match="num_reads"):
        sampler.sample(num_reads=10**10)
