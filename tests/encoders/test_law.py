import dimod
import numpy as np
import pandas as pd
import pytest

import railsched as rs
from tests.support import timetable

SMALL = pd.DataFrame({"from": "MR", "to": "CS", "minutes": [11, 12, 12, 12, 16]})


def test_a_lone_train_has_exactly_the_law_at_unit_temperature():
    problem = rs.baltimore(1, dmax=2)
    qubo = rs.encode_law(problem, SMALL)
    states = dimod.ExactSolver().sample(qubo.bqm)
    good = qubo.decode(states)["feasible"].to_numpy()
    passing = rs.passing_times(problem, qubo.times(states)[0][good])
    weights = np.exp(-states.record.energy[good])
    assert rs.PassingLaw(SMALL).distance(problem, passing, weights).max() < 1e-9
    assert weights.sum() > 0.999 * np.exp(-states.record.energy).sum()


def test_fitted_on_the_first_days_it_lies_within_the_target_of_the_later_ones():
    days = rs.dataset("passing-times").groupby("period")
    early, later = (rs.PassingLaw(rows, longest=25) for _, rows in days)
    assert early.set_aside["minutes"].tolist() == [34, 35, 51]
    problem = rs.baltimore(11, dmax=6, disturbed=True)
    qubo = rs.encode_law(problem, early)
    for seed in range(3):
        shots = rs.EventAnnealer().sample(
            qubo.bqm, num_reads=3000, num_sweeps=10, beta_range=(1, 1), seed=seed
        )
        qubo = qubo.refit(shots)
    good = qubo.decode(shots)["feasible"].to_numpy()
    passing = rs.passing_times(problem, qubo.times(shots)[0][good])
    assert good.sum() > 500
    assert (later.distance(problem, passing) < 0.4).all()


def test_feasible_samples_are_the_conflict_free_schedules_of_their_scenarios():
    law = rs.PassingLaw(rs.dataset("passing-times"), longest=25)
    qubo = rs.encode_law(rs.baltimore(11, dmax=3, disturbed=True), law)
    shots = rs.EventAnnealer().sample(qubo.bqm, num_reads=60, beta_range=(1, 1), seed=1)
    rows = qubo.decode(shots)
    plans = [qubo.schedule(shots, row) for row in rows.index]
    assert 0 < rows["feasible"].sum() < 60
    assert [not plan.conflicts() for plan in plans] == rows["feasible"].tolist()
    assert [plan.total_delay for plan in plans] == rows["total_delay"].tolist()


def test_stops_inside_the_zone_point_to_the_cut():
    problem = rs.baltimore(2).replace(zone=("PS", "CS"))
    law = pd.DataFrame({"from": ["PS", "CS"], "to": ["CS", "PS"], "minutes": 17})
    with pytest.raises(rs.InputError, match="cut_zone"):
        rs.encode_law(problem, law)
    assert len(rs.encode_law(rs.cut_zone(problem), law).labels) == 4 * 7


def test_a_rule_on_two_events_is_held_and_one_on_more_is_refused():
    table = timetable({"a": [("MR", 0), ("CS", 13)], "b": [("MR", 9), ("CS", 22)]})
    problem, law = rs.Problem(table, 2, zone=("MR", "CS")), SMALL.assign(minutes=12)
    wait = rs.After(("a", "MR"), ("b", "MR"), 11, name="connection")
    qubo = rs.encode_law(problem.replace(rules=[wait]), law)
    states = dimod.ExactSolver().sample(qubo.bqm)
    unpunished = states.record.energy < 6
    assert (qubo.decode(states)["feasible"] == unpunished).all()
    assert qubo.times(states)[0][unpunished].tolist() == [[0, 13, 11, 24]]
    either = rs.Either([wait], [rs.After(("a", "CS"), ("b", "CS"), 10)], name="platform")
    with pytest.raises(rs.InputError, match="'platform' needs"):
        rs.encode_law(problem.replace(rules=[either]), law)


def test_a_long_stop_points_to_the_cut():
    table = timetable({"a": [("PS", 0), ("MR", 3, 8), ("CS", 21)]})
    with pytest.raises(rs.InputError, match=r"departures of their own.*cut_zone"):
        rs.encode_law(rs.Problem(table, 2, zone=("MR", "CS")), SMALL)


def test_the_default_penalties_outweigh_the_holds_of_a_plan():
    table = timetable({"a": [("MR", 0), ("CS", 13)], "b": [("MR", 2), ("CS", 15)]})
    problem = rs.Problem(table, 2, delays={"a": 2}, zone=("MR", "CS"))
    law = SMALL[SMALL["minutes"] == 12]
    for named, safe in (({}, True), ({"p_sum": 12, "p_pair": 6}, False)):
        qubo = rs.encode_law(problem, law, hold=20, **named)
        assert qubo.decode(dimod.ExactSolver().sample(qubo.bqm).lowest())["feasible"].all() == safe
