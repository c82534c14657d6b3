"""With nothing named, every ground state is a best plan."""

import itertools

import dimod
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import railsched as rs
from railsched import clock
from railsched.encoders import ground, overtaking
from railsched.encoders.penalties import most_saved
from tests.support import problems, railways, timetable

ENCODINGS = ["one-hot", "domain-wall"]
SMALL = problems(max_events=4, max_dmax=2) | railways(max_events=3, max_dmax=2)


def lowest(qubo):
    table = rs.spectrum(qubo)
    return table[table["energy"] < table["energy"].min() + 1e-9]


def slow_leader():
    """A train loses time on the way, and its follower would gain by passing it."""
    table = timetable({"a": [("X", 0), ("Y", 5)], "b": [("X", 1), ("Y", 6)]})
    return rs.Problem(table, 2, delays={("a", "Y"): 2}, headway=1, now=0)


def convoy(seed):
    """Two or three trains that follow closely, with all that can make overtaking pay."""
    rng = np.random.default_rng(seed)
    count, route = (2, "ABC") if seed % 2 else (3, "AB")
    trains, delays, weights = {}, {}, {}
    for k, name in enumerate("abc"[:count]):
        runs = 4 + (rng.random(len(route)) < 0.15)
        times = k * rng.integers(1, 3) + k + np.cumsum(runs)
        trains[name] = list(zip(route, times.tolist(), strict=True))
        delays[name if rng.random() < 0.6 else (name, rng.choice([*route]))] = rng.integers(5)
        weights[name] = rng.choice([1, 1, 1, 1, 0, 0.5, 3])
    counted = None if rng.random() < 0.8 else [route[0]]
    more = {
        "delays": delays,
        "weights": weights,
        "counted": counted,
        "now": 0 if seed % 5 else None,
    }
    return rs.Problem(timetable(trains), rng.integers(2, 5), headway=rng.integers(1, 3), **more)


def a_best_state_overtakes(rules):
    held = np.indices(rules.latest - rules.earliest + 1).reshape(len(rules), -1)
    times = rules.earliest[:, None] + held
    broken = rules.broken(times)
    overtakes = broken.pop("order")
    cost = np.where(np.any(list(broken.values()), axis=0), np.inf, rules.cost(times))
    return bool(overtakes[(cost == cost.min()) & (cost < np.inf)].any())


@settings(max_examples=80)
@given(SMALL, st.sampled_from(ENCODINGS), st.integers(0, 40), st.booleans())
def test_every_ground_state_is_a_best_plan(problem, encoding, late, proof):
    problem = problem.with_delays({problem.timetable.trains[0]: late})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(ground, "MAX_VARIABLES", 3000 if proof else -1)
        qubo = rs.encode(problem, encoding=encoding)
    best = rs.solve(problem)
    assume(best.schedule is not None and len(qubo.labels) <= 18)
    found = lowest(qubo)
    assert found["feasible"].all()
    assert np.allclose(found[["energy", "objective"]], best.objective)


def test_the_order_rule_is_held_exactly_where_a_best_state_would_overtake(monkeypatch):
    seen = set()
    for seed in range(160):
        rules = convoy(seed).constraints
        if (saved := most_saved(rules)) == 0 and not rules.feasible(rules.earliest):
            continue
        needed = a_best_state_overtakes(rules)
        assert overtaking.needs_order(rules, saved) == needed, seed
        with monkeypatch.context() as patch:
            patch.setattr(overtaking, "_MOST_ARCS", 0)
            seen.add((needed, overtaking.needs_order(rules, saved)))
    # The arguments alone are sure, though not exact.
    assert seen == {(False, False), (False, True), (True, True)}


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_a_follower_does_not_pass_a_slow_leader(encoding):
    problem = slow_leader()
    assert not lowest(rs.encode(problem, 4, 2, encoding))["feasible"].any()
    assert not rs.encode(problem, encoding=encoding, order=False).order
    safe = rs.safe_penalties(problem, encoding)
    for named in ({}, {"p_sum": 9}, {"p_pair": 9}, {"p_pair": {"order": 9}}, safe):
        qubo = rs.encode(problem, encoding=encoding, **named)
        assert qubo.order
        assert (lowest(qubo)["total_delay"] == rs.solve(problem).total_delay).all()
        assert lowest(qubo)["feasible"].all()
    assert "order_left_out" not in rs.solve(problem, "sa", encoding=encoding, seed=1).details


def test_a_very_late_train_is_kept_and_a_named_penalty_is_not_touched():
    problem = rs.baltimore(11).with_delays({"1": 30})
    assert rs.ground_state(rs.encode(problem, 4, 2)).broken
    for qubo in (rs.encode(problem), rs.encode(problem, p_pair=2), rs.encode(problem, 30)):
        found = rs.ground_state(qubo)
        assert (found.broken, found.objective) == ((), pytest.approx(rs.solve(problem).objective))
    assert rs.encode(problem, p_pair=2).p_pair == 2
    assert rs.encode(problem, 1).p_sum == 1


def test_the_papers_problems_keep_the_papers_qubo():
    for instance, encoding in itertools.product(rs.PAPER_PROBLEMS, ENCODINGS):
        problem = rs.baltimore(*instance)
        assert rs.encode(problem, encoding=encoding).bqm == rs.encode(problem, 4, 2, encoding).bqm


def test_a_regular_line_of_any_length_needs_no_order_bits():
    qubo = rs.encode(rs.Problem(rs.metro(), 6, delays={"u29": 9}))
    assert qubo.order_left_out


def test_the_default_does_not_depend_on_the_clock(monkeypatch):
    problem = rs.baltimore(12, 10).with_delays({("1", "CS"): 7, "2": 50}).replace(now=0)
    usual = rs.encode(problem)
    monkeypatch.setattr(clock, "now", itertools.count(step=1e6).__next__)
    assert rs.encode(problem).bqm == usual.bqm


@pytest.mark.parametrize(("late", "window"), [(3, 15), (25, 25)])
def test_without_a_dmax_the_window_is_15_or_the_least_that_works(late, window):
    trips = {"a": [("X", 0), ("Y", 5)], "b": [("Y", 9), ("X", 14)]}
    problem = rs.Problem(timetable(trips, {"a": "v", "b": "v"}), delays={"a": late})
    qubo = rs.encode(problem)
    assert len(qubo.labels) == 4 * (window + 1)
    assert rs.ground_state(qubo).objective == pytest.approx(4 * late / 15)
    assert len(rs.optimal_states(qubo)) == 1
    result = rs.solve(problem, "sa", encoding="domain-wall", seed=1)
    assert (result.status, result.total_delay) == ("feasible", 4 * late)
    assert result.details["window"] == window
    draws = rs.BoltzmannSampler(problem).sample(qubo.bqm, num_reads=20, seed=1)
    assert qubo.decode(draws)["feasible"].all()


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("size", [0.3, 8])
@pytest.mark.parametrize("order", [False, True])
def test_an_edit_of_the_model_is_followed(encoding, size, order):
    rng = np.random.default_rng(1)
    for _ in range(3):
        qubo = rs.encode(slow_leader(), 4, 2, encoding, order=order)
        assert qubo.ising.num_variables == len(qubo.labels)
        assert not qubo.edited
        for a, b in rng.permutation(len(qubo.labels))[:8].reshape(-1, 2):
            qubo.bqm.add_linear(qubo.labels[a], size * rng.normal())
            qubo.bqm.add_quadratic(qubo.labels[a], qubo.labels[b], size * rng.normal())
        least = dimod.ExactSolver().sample(qubo.bqm).first.energy
        assert rs.ground_state(qubo).energy(4, 2) == pytest.approx(least)
        assert rs.spectrum(qubo)["energy"].iloc[0] == pytest.approx(least)
        assert qubo.ising.binary.copy().is_almost_equal(qubo.bqm)
        assert dimod.quicksum(qubo.terms.values()).is_almost_equal(qubo.bqm)


def test_what_cannot_follow_an_edit_refuses_it():
    qubo = rs.encode(rs.baltimore(1, 2))
    qubo.bqm.scale(2)
    with pytest.raises(rs.InputError, match="an envelope would ignore the edit"):
        rs.envelope(qubo)
    qubo.bqm.fix_variable(qubo.labels[0], 0)
    for call in (rs.ground_state, rs.spectrum):
        with pytest.raises(rs.InputError, match="gained, lost or renamed variables"):
            call(qubo)


def test_the_model_may_be_numbered_or_turned_into_spins_in_place():
    qubo = rs.encode(rs.baltimore(1, 2))
    before = rs.spectrum(qubo)
    qubo.bqm.change_vartype("SPIN").relabel_variables_as_integers()
    assert rs.spectrum(qubo).equals(before)
