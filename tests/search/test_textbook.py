import pytest
from hypothesis import given, settings

import railsched as rs
from tests.support import brute_force, railways

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("solver", ["ilp", "cbc"])
@settings(max_examples=25)
@given(problem=railways())
def test_agrees_with_brute_force(solver, problem):
    result, best = rs.solve(problem, solver), brute_force(problem)
    assert result.status == ("infeasible" if best is None else "optimal")
    assert result.objective == (None if best is None else best / problem.dmax)


@pytest.mark.parametrize("solver", ["exact", "ilp", "cbc"])
def test_extra_running_time_is_kept(solver):
    result = rs.solve(rs.baltimore(1).with_extra({("1", "CS"): 3}), solver)
    assert result.schedule.times.tolist() == [12, 30]
    assert result.bound == result.objective == 0.5


@pytest.mark.parametrize("solver", ["ilp", "cbc"])
@pytest.mark.parametrize("limit", [0.001, 0.5])
def test_a_stopped_run_claims_nothing_false(solver, limit):
    table = rs.metro(60, 3)
    problem = rs.Problem(table, delays={t: 4 + k % 9 for k, t in enumerate(table.trains[::5])})
    best, result = rs.solve(problem).objective, rs.solve(problem, solver, time_limit=limit)
    assert result.status != "infeasible"
    assert result.bound <= best
    assert (result.schedule is None) == (result.status == "unknown")
    assert result.status != "optimal" or result.objective == best


@pytest.mark.parametrize("solver", ["ilp", "cbc"])
def test_a_model_too_large_for_the_time_is_not_begun(solver):
    problem = rs.Problem(rs.metro())
    assert rs.solve(problem, solver, time_limit=0.01).status == "optimal"
    result = rs.solve(problem.with_delays({"u3": 9}), solver, time_limit=0.01)
    assert result.status == "unknown"
    assert "could not find a plan within its time limit of 0.01 s" in result.message
