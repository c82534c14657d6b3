import dimod
import numpy as np
import pytest

import railsched as rs

ENCODINGS = ["one-hot", "domain-wall"]


@pytest.mark.parametrize("encoding", ENCODINGS)
@pytest.mark.parametrize("problem", [rs.baltimore(11, 6, True), rs.branch_line(2)])
def test_a_plan_keeps_its_order_and_loses_its_idle_minutes(problem, encoding):
    qubo, rules = rs.encode(problem, encoding=encoding), problem.constraints
    best = rs.solve(problem)
    room = (rules.latest - best.schedule.event_times).min()
    idle = rs.Schedule(problem, best.schedule.event_times + room)
    row = rs.repair(qubo, qubo.state(idle)).iloc[0]
    assert room > 0
    assert (row["feasible"], row["total_delay"]) == (True, best.total_delay)
    assert row["energy"] == pytest.approx(best.objective)


@pytest.mark.parametrize("encoding", ENCODINGS)
def test_any_bits_give_the_table_of_decode(encoding):
    qubo = rs.encode(rs.baltimore(8, 6, True), encoding=encoding)
    shots = dimod.RandomSampler().sample(qubo.ising, num_reads=200, seed=1)
    shots.record.num_occurrences[:] = 3
    table = rs.repair(qubo, shots)
    assert list(table) == list(qubo.decode(shots))
    assert table["feasible"].all()
    assert table["num_occurrences"].sum() == 600


def test_a_problem_without_choices_and_no_shots_are_no_trouble():
    qubo = rs.encode(rs.baltimore(1, 2))
    assert rs.repair(qubo, np.ones((2, 6), int))["total_delay"].tolist() == [0, 0]
    assert rs.repair(qubo, np.ones((0, 6), int)).empty


def test_the_stored_table_is_that_of_a_recorded_run(sources):
    settings = {"trains": 8, "dmax": 6, "disturbed": True, "p_sum": 4, "anneal_us": 10}
    (run,) = rs.read_annealer_runs(sources, **settings)
    table = rs.repair(run.qubo, run.samples)
    share = np.average(
        table["feasible"] & (table["total_delay"] == 32), weights=table["num_occurrences"]
    )
    stored = rs.dataset("annealer-repair").merge(rs.dataset("annealer-runs")[["run", *settings]])
    stored = stored[(stored[list(settings)] == list(settings.values())).all(axis=1)]
    own = stored.query("source == 'hardware' and treatment == 'repair'")["optimal"]
    assert own.item() == pytest.approx(share, abs=1e-4)
