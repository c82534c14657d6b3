"""Every rule in every encoding, against the rules written out plainly."""

import dimod
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

import railsched as rs
from railsched.analysis.spectrum import levels, states
from railsched.encoders.constrained import encode_constrained
from railsched.encoders.ground import ground_state
from railsched.sweeps.fingerprint import describe
from tests.encoders.cases import followers, meet
from tests.support import all_times, broken_rules, brute_force, cost, railways, timetable

ENCODINGS = ["one-hot", "domain-wall"]
both = pytest.mark.parametrize("encoding", ENCODINGS)


@st.composite
def networks(draw):
    """A few lone events under choices that the windows seldom settle."""
    count = draw(st.integers(2, 4))
    table = timetable({str(k): [(f"S{k}", draw(st.integers(0, 1)))] for k in range(count)})
    event = st.sampled_from([(str(k), f"S{k}") for k in range(count)])
    after = st.builds(rs.After, event, event, st.integers(-2, 3))
    side = st.lists(after, min_size=1, max_size=2)
    rules = draw(st.lists(st.builds(rs.Either, side, side), min_size=1, max_size=2))
    now = draw(st.sampled_from([None, None, None, 1]))
    return rs.Problem(table, draw(st.integers(1, 8 // count + 1)), rules=rules, now=now)


def plans_of(problem, allowed=()):
    return {t for t in all_times(problem) if broken_rules(problem, t) <= set(allowed)}


def check_every_state(problem, encoding, order):
    qubo = rs.encode(problem, 3, 1, encoding, order=order)
    size = len(qubo.labels)
    bits = states(np.arange(2**size), size)
    parts = np.array([term.energies((bits, qubo.labels)) for term in qubo.terms.values()])
    assert parts.min() >= 0
    free, table = ~parts[1:].any(axis=0), qubo.decode(bits)
    assert (table["no_penalty"] == free).all()
    times, valid = qubo.event_times(bits[free])
    assert valid.all()
    assert set(map(tuple, times)) == plans_of(problem, ["order"] * qubo.order_left_out)
    assert not (order and qubo.order_left_out)
    objectives = [cost(problem, t) / problem.dmax for t in times]
    assert table["energy"][free].to_numpy() == pytest.approx(objectives)
    assert table["objective"][free].to_numpy() == pytest.approx(objectives)
    assert ground_state(qubo).energy(3, 1) == pytest.approx(table["energy"].min())
    return qubo


@settings(max_examples=150)
@given(railways(max_events=4) | networks(), st.sampled_from(ENCODINGS), st.booleans())
def test_states_without_penalty_are_exactly_the_feasible_plans(problem, encoding, order):
    assume(len(rs.encode(problem, encoding=encoding, order=order).labels) <= 14)
    check_every_state(problem, encoding, order)


@both
@pytest.mark.parametrize("problem", [meet(2), followers(2)])
def test_a_meet_and_an_overtaking_take_one_order_bit(problem, encoding):
    qubo = check_every_state(problem, encoding, order=True)
    assert [label for label in qubo.labels if label[0] == "order"] == [("order", 0)]
    assert rs.spectrum(qubo)["no_penalty"].sum() == len(plans_of(problem))


@settings(max_examples=100)
@given(railways(max_dmax=4, spread=3) | networks(), st.sampled_from(ENCODINGS), st.randoms())
def test_a_schedule_has_a_penalty_just_if_it_breaks_a_rule(problem, encoding, random):
    qubo, rules = rs.encode(problem, encoding=encoding, order=True), problem.constraints
    windows = list(zip(rules.earliest.tolist(), rules.latest.tolist(), strict=True))
    rng = np.random.default_rng(random.getrandbits(30))
    for t in ([int(rng.integers(a, b + 1)) for a, b in windows] for _ in range(5)):
        state, broken = qubo.state(rs.Schedule(problem, t)), broken_rules(problem, t)
        (row,) = qubo.decode(state).itertuples()
        assert (row.energy - row.objective < 1e-9) == row.no_penalty == row.feasible == (not broken)
        assert set(filter(None, row.broken.split(", "))) == broken
        assert qubo.times(state)[0].tolist() == [t[: len(problem.timetable)]]
        assert qubo.schedule(state).event_times.tolist() == t


@settings(max_examples=100)
@given(railways(max_events=5, max_dmax=3, spread=3), st.sampled_from(ENCODINGS))
def test_the_ground_state_is_the_optimum_of_brute_force(problem, encoding):
    best = brute_force(problem)
    ground = ground_state(rs.encode(problem, 500, 500, encoding, order=True))
    assert ground.penalised == (best is None) == bool(ground.broken)
    assert ground.penalised or ground.objective == pytest.approx(best / problem.dmax)


@both
@pytest.mark.parametrize("problem", [meet(), followers(5)])
def test_the_polynomial_is_cubic_and_is_the_qubo_with_its_products_right(problem, encoding):
    qubo = rs.encode(problem, 0.7, 0.3, encoding, order=True)
    labels = [label for label in qubo.labels if label[0] != "product"]
    assert (qubo.polynomial.degree, qubo.polynomial.variables) == (3, set(labels))
    assert len(qubo.labels) - len(labels) <= problem.dmax * len(problem.constraints.arcs)
    samples = np.random.default_rng(1).integers(0, 2, (200, len(labels))), labels
    assert qubo.polynomial.energies(samples) == pytest.approx(qubo.decode(samples)["energy"])


@both
def test_dimods_own_solver_finds_the_optimum_of_the_polynomial(encoding):
    qubo = rs.encode(meet(2), encoding=encoding)
    best = dimod.ExactPolySolver().sample_poly(qubo.polynomial).truncate(1)
    assert qubo.schedule(best).feasible
    assert best.first.energy == pytest.approx(brute_force(meet(2)) / 2)


@both
def test_an_either_about_two_events_needs_no_extra_bit(encoding):
    a, b = ("a", "X"), ("b", "Y")
    platform = rs.Either([rs.After(a, b, 2)], [rs.After(b, a, 1), rs.After(a, b, -3)])
    problem = rs.Problem(timetable({"a": [("X", 0)], "b": [("Y", 0)]}), 6, rules=[platform])
    assert (check_every_state(problem, encoding, order=False).event >= 0).all()


def test_leaving_out_the_order_rule_is_said_only_where_it_matters():
    assert "left to decode" in repr(rs.encode(followers(), 4, 2))
    assert "; with the order rule" in repr(rs.encode(followers(), order=True))
    assert "order rule" not in repr(rs.encode(rs.baltimore(2)))


def test_solve_can_hold_the_order_rule():
    problem = followers(2).replace(delays={("a", "Y"): 3}, now=0)
    assert ground_state(rs.encode(problem, 4, 2)).broken == ("order",)
    assert ground_state(rs.encode(problem, order=True)).broken == ()
    assert "order_left_out" in rs.solve(problem, dimod.ExactSolver(), order=False).details
    assert rs.solve(problem, dimod.ExactSolver()).total_delay == brute_force(problem)


@both
def test_many_named_rules_decode_by_name_whatever_they_are_called(encoding):
    names = ["objective", encoding, "order", *(f"rule {k}" for k in range(70))]
    a, b = ("a", "X"), ("b", "Y")
    rules = [rs.After(a, b, 1 + k % 2, name=name) for k, name in enumerate(names)]
    problem = rs.Problem(timetable({"a": [("X", 0)], "b": [("Y", 0)]}), 2, rules=rules)
    qubo = check_every_state(problem, encoding, order=False)
    (row,) = qubo.decode(qubo.state(rs.Schedule(problem, [0, 1]))).itertuples()
    assert set(row.broken.split(", ")) == set(names[1::2])


@settings(max_examples=40)
@given(railways(max_events=4) | networks(), st.sampled_from(ENCODINGS))
def test_levels_hold_every_rule(problem, encoding):
    qubo = rs.encode(problem, 2.75, 0.5, encoding, order=True)
    assume(len(qubo.labels) <= 14)
    groups, table = levels(rs.encode(problem, 1, 1, encoding, order=True)), rs.spectrum(qubo)
    energy = groups["objective"] + 2.75 * groups["per_sum"] + 0.5 * groups["per_pair"]
    assert np.allclose(np.sort(np.repeat(energy, groups["count"])), table["energy"])
    assert groups["count"][groups["feasible"]].sum() == table["no_penalty"].sum()


@settings(max_examples=60)
@given(railways(max_events=4) | networks())
def test_the_constrained_model_has_the_feasible_plans_and_their_objective(problem):
    model = encode_constrained(problem)
    assume(len(model.cqm.variables) <= 8)
    samples = dimod.ExactCQMSolver().sample_cqm(model.cqm)
    table = model.decode(samples)
    allowed = table[table["is_feasible"]]
    assert allowed["feasible"].all()
    plans = {tuple(model.schedule(samples, row).event_times) for row in allowed.index}
    assert plans == plans_of(problem)
    for t in list(plans)[:3]:
        state = model.state(rs.Schedule(problem, t))
        assert model.cqm.check_feasible(state)
        assert model.cqm.objective.energy(state) == pytest.approx(cost(problem, t) / problem.dmax)
    if plans:
        least = samples.record.energy[allowed.index].min()
        assert least == pytest.approx(brute_force(problem) / problem.dmax)


def test_the_constrained_model_counts_no_early_arrival_and_refuses_stray_times():
    problem = rs.baltimore(1, dmax=3).with_passing([12])
    model = encode_constrained(problem)
    for t in ([12, 25], [15, 28]):
        state = model.state(rs.Schedule(problem, t))
        assert model.cqm.check_feasible(state)
        assert model.cqm.objective.energy(state) == pytest.approx(cost(problem, t) / 3)
    assert model.decode([[12.5, 25], [0, 25]])["broken"].tolist() == ["window", "window"]
    with pytest.raises(rs.InputError, match="whole minute"):
        model.schedule([[0, 25]])
    with model.cqm.to_file() as file:
        assert dimod.ConstrainedQuadraticModel.from_file(file).is_equal(model.cqm)


def test_a_qubo_with_another_option_is_another_cell_of_a_sweep():
    options = [{}, {"order": True}, {"p_pair": {"headway": 3}}, {"p_pair": {"headway": 4}}]
    assert len({str(describe(rs.encode(followers(), **own))) for own in options}) == 4
