import json
import pickle
import warnings

import dimod
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import railsched as rs
from railsched import safe_penalties
from railsched.encoders import ground
from railsched.encoders.penalties import is_safe
from railsched.solvers.sampling import NoPlanError, safe_qubo
from tests.encoders.cases import followers, meet
from tests.support import problems, railways

ENCODINGS = st.sampled_from(["one-hot", "domain-wall"])
SMALL = problems(max_events=4, max_dmax=2) | railways(max_events=3, max_dmax=2)


def spectrum_is_safe(qubo):
    table = rs.spectrum(qubo)
    return table["no_penalty"][table["energy"] < table["energy"].min() + 1e-9].all()


def has_plan(problem, encoding):
    return rs.spectrum(rs.encode(problem, 4, 2, encoding))["no_penalty"].any()


def usual_or_none(problem, encoding, usual):
    """Return a solver's QUBO, which is refused exactly where no state spells a plan."""
    assume(not problem.past.all())
    if rs.spectrum(rs.encode(problem, 4, 2, encoding))["feasible"].any():
        return safe_qubo(problem, encoding=encoding, order=False, usual=usual)
    with pytest.raises(NoPlanError):
        safe_qubo(problem, encoding=encoding, usual=usual)
    return None


@pytest.fixture
def very_late():
    """Leaving this train without a time saves 6 at each stop, which p_sum 4 does not outweigh."""
    return rs.baltimore(1, dmax=2).with_delays({"1": 12})


@settings(max_examples=60)
@given(SMALL, ENCODINGS)
def test_they_are_safe_and_a_fifth_less_is_not(problem, encoding):
    if not has_plan(problem, encoding):
        with pytest.raises(rs.InputError, match="no plan fits"):
            safe_penalties(problem, encoding, order=False)
        return
    safe = safe_penalties(problem, encoding, order=False)
    assert safe.proven
    assert spectrum_is_safe(rs.encode(problem, encoding=encoding, **safe))
    needed = not spectrum_is_safe(rs.encode(problem, 1e-5, 1e-5, encoding))
    less = rs.encode(problem, 0.8 * safe["p_sum"], 0.8 * safe["p_pair"], encoding)
    assert spectrum_is_safe(less) != needed


@settings(max_examples=60)
@given(SMALL, ENCODINGS)
def test_beyond_proof_the_bound_is_safe_and_says_so(problem, encoding):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ground, "MAX_VARIABLES", -1)
        safe = safe_penalties(problem, encoding, order=False)
        default = usual_or_none(problem, encoding, (0.1, 0.1))
    assert not safe.proven
    assert "bound" in repr(safe)
    if has_plan(problem, encoding):
        assert spectrum_is_safe(rs.encode(problem, encoding=encoding, **safe))
    if default is not None:
        assert spectrum_is_safe(default)


@settings(max_examples=60)
@given(SMALL, ENCODINGS, st.sampled_from([0.25, 0.5, 1, 2]), st.sampled_from([0.25, 0.5, 1]))
def test_usual_penalties_are_kept_exactly_where_they_are_safe(problem, encoding, p_sum, p_pair):
    usual = rs.encode(problem, p_sum, p_pair, encoding)
    if (qubo := usual_or_none(problem, encoding, (p_sum, p_pair))) is not None:
        assert spectrum_is_safe(qubo)
        assert is_safe(usual) == spectrum_is_safe(usual) == (qubo.bqm == usual.bqm)


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
@pytest.mark.parametrize("problem", [meet(2, weights={"up": 3}), followers(2)])
def test_order_bits_leave_them_safe_and_tight(problem, encoding):
    safe = safe_penalties(problem, encoding, order=True)
    qubo = rs.encode(problem, encoding=encoding, order=True, **safe)
    assert ("order", 0) in qubo.labels
    assert spectrum_is_safe(qubo)
    assert not spectrum_is_safe(qubo.with_penalties(0.8 * qubo.p_sum, 0.8 * qubo.p_pair))


def test_penalties_found_for_another_encoding_get_a_warning():
    problem = rs.baltimore(2, 2, True)
    safe = pickle.loads(pickle.dumps(safe_penalties(problem, "domain-wall")))
    with pytest.warns(UserWarning, match="pass encoding='domain-wall' too"):
        assert not spectrum_is_safe(rs.encode(problem, **safe))
    with warnings.catch_warnings(action="error"):
        assert spectrum_is_safe(rs.encode(problem, **safe, encoding="domain-wall"))
    assert json.loads(json.dumps(safe)) == safe


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda p: safe_penalties(p.timetable), "a QUBO needs a Problem"),
        (lambda p: rs.envelope(rs.encode(p), 4, 2), "a range of each penalty"),
        (lambda p: rs.encode(p).state(rs.solve(p)), "such as result.schedule"),
        (lambda p: rs.encode_constrained(p).state(rs.solve(p)), "such as result.schedule"),
    ],
)
def test_the_wrong_kind_of_argument_is_named(call, message):
    with pytest.raises(rs.InputError, match=message):
        call(rs.baltimore(1, 2))


def test_the_headline_problem_needs_far_less_than_the_paper_uses():
    assert safe_penalties(rs.baltimore(11, 6, True)) == {"p_sum": 1.2, "p_pair": 0.17}


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
def test_the_papers_problems_keep_its_penalties(encoding):
    for instance in rs.PAPER_PROBLEMS:
        qubo = safe_qubo(rs.baltimore(*instance), encoding=encoding)
        assert (qubo.p_sum, qubo.p_pair, qubo.p_rule) == (4, 2, {})


def test_solve_raises_default_penalties_and_keeps_given_ones(very_late):
    with warnings.catch_warnings(action="error"):
        assert rs.solve(very_late, dimod.ExactSolver()).details["p_sum"] > 6
        assert rs.solve(very_late, dimod.ExactSolver(), p_sum=7).details["p_sum"] == 7
    with pytest.warns(UserWarning, match="breaks a rule"):
        assert rs.solve(very_late, dimod.ExactSolver(), p_sum=6).details["p_sum"] == 6


def test_a_problem_without_a_plan_is_not_sampled():
    sampler = dimod.TrackingComposite(dimod.RandomSampler())
    for solver in (sampler, "sa", "qaoa"):
        result = rs.solve(meet(1), solver)
        assert (result.status, result.details["reads"]) == ("infeasible", 0)
        assert "the smallest dmax that works is 2" in result.message
    assert not sampler.inputs


def test_a_time_limit_cuts_short_the_search_for_the_edge_but_changes_no_default():
    problem = rs.baltimore(11, 2, True)
    assert safe_qubo(problem, time_limit=1e-9).bqm == safe_qubo(problem).bqm
    assert not safe_penalties(problem, time_limit=1e-9).proven


def test_each_rule_can_have_its_own_penalty():
    problem = rs.baltimore(4, 2, True)
    plain, own = rs.encode(problem), rs.encode(problem, p_pair={"headway": 6})
    assert np.array_equal(own.matrix("headway"), 3 * plain.matrix("headway"))
    assert np.array_equal(own.matrix("running"), plain.matrix("running"))
    with pytest.raises(rs.InputError, match="no rule 'hedway'"):
        rs.encode(problem, p_pair={"hedway": 6})
    with pytest.warns(UserWarning, match="breaks a rule"):
        assert safe_qubo(problem, p_pair={"headway": 0.01}).p_rule == {"headway": 0.01}


def test_a_line_too_large_for_proof_still_gets_a_bound_and_a_warning():
    problem = rs.Problem(rs.metro(60), dmax=4, delays={"u29": 30})
    assert safe_qubo(problem).p_sum > 30 / 4
    with pytest.warns(UserWarning, match="breaks a rule"):
        safe_qubo(problem, p_sum=4)
