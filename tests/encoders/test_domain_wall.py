import itertools

import dimod
import numpy as np
import pytest
from hypothesis import given, settings

import railsched as rs
from tests.support import all_times, broken_rules, problems, timetable


def encode(problem, p_sum=4, p_pair=2):
    return rs.encode(problem, p_sum, p_pair, "domain-wall")


def every_state(qubo):
    count = len(qubo.labels)
    return (np.arange(2**count)[:, None] >> np.arange(count) & 1).astype(np.int8)


def two_trains(dmax, headway, late):
    """Two trains five minutes apart at A and far apart at B, of which the first is late."""
    table = timetable({"a": [("A", 0), ("B", 3)], "b": [("A", 5), ("B", 40)]})
    return rs.Problem(table, dmax, delays={"a": late}, headway=headway)


def test_an_event_has_dmax_bits_that_say_which_minutes_it_has_reached():
    problem = rs.baltimore(1, dmax=2)
    qubo = encode(problem)
    state = qubo.state(rs.Schedule(problem, [13, 29]))
    assert state == {
        ("MR", "1", ">=", 13): 1,
        ("MR", "1", ">=", 14): 0,
        ("CS", "1", ">=", 28): 1,
        ("CS", "1", ">=", 29): 1,
    }
    assert qubo.schedule(state).times.tolist() == [13, 29]
    assert list(qubo.terms) == ["objective", "domain-wall", "running", "headway", "turnaround"]


@settings(max_examples=60)
@given(problems(max_events=5))
def test_it_has_the_schedules_and_objectives_of_the_one_hot_encoding(problem):
    times = np.array(list(all_times(problem)))
    tables = []
    for qubo in (rs.encode(problem, 4, 2), encode(problem)):
        bits = np.array([list(qubo.state(rs.Schedule(problem, row)).values()) for row in times])
        assert (qubo.times(bits)[0] == times).all()
        tables.append(qubo.decode(bits))
    one_hot, wall = tables
    for column in ("objective", "feasible", "relaxed", "no_penalty"):
        assert wall[column].equals(one_hot[column])
    unpunished = np.array([broken_rules(problem, row) <= {"order"} for row in times])
    penalty = (wall["energy"] - wall["objective"]).to_numpy()
    assert penalty[unpunished] == pytest.approx(0)
    assert (penalty[~unpunished] > 4 - 1e-9).all()


@settings(max_examples=60)
@given(problems(max_events=4, max_dmax=4))
def test_no_term_is_negative_and_only_schedules_escape_the_wall_penalty(problem):
    qubo = encode(problem)
    bits = every_state(qubo)
    energies = {kind: term.energies((bits, qubo.labels)) for kind, term in qubo.terms.items()}
    assert min(energy.min() for energy in energies.values()) >= 0
    valid = qubo.times(bits)[1]
    assert valid.sum() == (problem.dmax + 1) ** len(problem.timetable)
    assert ((energies["domain-wall"] == 0) == valid).all()


@pytest.mark.parametrize(("dmax", "headway"), list(itertools.product((5, 6, 7), (1, 2, 3, 4))))
def test_a_headway_is_never_negative_in_wide_windows(dmax, headway):
    for late in range(2, 9):
        qubo = encode(two_trains(dmax, headway, late), p_sum=0)
        term = qubo.terms["headway"].copy()
        term.fix_variables({label: 0 for label in qubo.labels if label[0] == "B"})
        assert dimod.ExactSolver().sample(term).record.energy.min() == 0


def test_a_rule_costs_twice_p_pair_for_each_minute_that_it_is_short():
    problem = two_trains(dmax=6, headway=3, late=5)
    qubo = encode(problem, p_pair=5)
    for held in range(7):
        state = qubo.state(rs.Schedule(problem, [5 + held, 8, 8, 43]))
        assert qubo.terms["running"].energy(state) == 10 * held
        assert qubo.terms["headway"].energy(state) == 10 * max(0, 3 - abs(held - 3))


@pytest.mark.parametrize("instance", rs.PAPER_PROBLEMS, ids=str)
def test_the_ground_state_is_the_optimum_at_the_default_penalties(instance):
    from dwave.samplers import TreeDecompositionSolver

    problem = rs.baltimore(*instance)
    qubo = encode(problem)
    lowest = qubo.decode(TreeDecompositionSolver().sample(qubo.bqm, num_reads=200))
    ground = lowest[np.isclose(lowest["energy"], lowest["energy"].min())]
    assert len(ground) < 200
    assert ground["feasible"].all()
    assert ground["energy"].to_numpy() == pytest.approx(rs.solve(problem).objective)


def test_a_broken_wall_is_named_and_is_no_schedule():
    qubo = encode(rs.baltimore(1, dmax=2))
    row = qubo.decode([[0, 1, 1, 1]]).iloc[0]
    assert (row["broken"], row["feasible"]) == ("domain-wall", False)
    with pytest.raises(rs.InputError, match="domain-wall"):
        qubo.schedule([[0, 1, 1, 1]])


def test_the_model_survives_dimods_file_format():
    qubo = encode(rs.baltimore(4, dmax=3, disturbed=True))
    with qubo.bqm.to_file() as file:
        loaded = dimod.BinaryQuadraticModel.from_file(file)
    assert loaded == qubo.bqm
    assert list(loaded.variables) == qubo.labels


def test_one_hot_samples_are_refused():
    problem = rs.baltimore(1, dmax=2)
    state = rs.encode(problem).state(rs.Schedule(problem))
    with pytest.raises(rs.InputError, match="no variable"):
        encode(problem).decode(state)


def test_too_many_couplers_are_refused_before_they_are_built():
    table = timetable({str(k): [("A", 2 * k), ("B", 2 * k + 3)] for k in range(200)})
    with pytest.raises(rs.InputError, match="couplers and the limit is 50,000,000"):
        encode(rs.Problem(table, dmax=1440))


def test_the_headline_problem_embeds_in_300_qubits_of_pegasus():
    import dwave.graphs
    import minorminer

    bqm = encode(rs.baltimore(11, dmax=6, disturbed=True)).bqm
    edges = [tuple(map(bqm.variables.index, pair)) for pair in bqm.quadratic]
    pegasus = dwave.graphs.pegasus_graph(16)
    for seed in (0, 1):
        chains = minorminer.find_embedding(edges, pegasus, random_seed=seed)
        assert len(chains) == bqm.num_variables == 156
        assert sum(map(len, chains.values())) <= 300
