import pytest

import railsched as rs
from railsched.search.textbook import solve_textbook
from railsched.solvers.feasibility import infeasible
from tests.solvers import cases
from tests.support import timetable


def works(problem, dmax):
    return solve_textbook(problem.replace(dmax=dmax).constraints).status == "optimal"


def test_smallest_and_feasible_dmax_on_random_lines():
    explained = 0
    for seed in range(30):
        problem = cases.line(seed).replace(dmax=2)
        smallest, quick = rs.smallest_dmax(problem), rs.feasible_dmax(problem)
        assert works(problem, smallest)
        assert smallest == 1 or not works(problem, smallest - 1)
        assert quick >= max(smallest, problem.dmax)
        if smallest > problem.dmax:
            result = rs.solve(problem)
            assert result.details["smallest_dmax"] == smallest
            assert f"is held {smallest} min" in result.message
            explained += 1
    assert explained > 5


def test_feasible_dmax_keeps_one_that_works():
    assert rs.feasible_dmax(rs.baltimore(11, dmax=6, disturbed=True)) == 6


@pytest.mark.parametrize("solver", ["exact", "ilp", "cbc"])
def test_a_late_vehicle_is_named(solver):
    result = rs.solve(rs.baltimore(11, dmax=2).with_delays({"11": 12}), solver)
    assert (result.status, result.schedule) == ("infeasible", None)
    assert result.message == (
        "there is no plan with dmax 2; the smallest dmax that works is 8. In a plan with that "
        "dmax, train 14 is held 8 min at Camden Station: it waits for the vehicle of train 11 "
        "(turnaround at Camden Station), which is 12 min late."
    )


def test_a_train_in_the_way_is_named():
    table = timetable({"a": [("X", 0), ("Y", 5)], "b": [("X", 3), ("Y", 8)]})
    message = rs.solve(rs.Problem(table, 2, delays={("a", "Y"): 9}, now=0)).message
    assert "the smallest dmax that works is 5" in message
    assert "train a is held 5 min at X: it stays behind train b (headway at X)" in message


def test_extra_running_time_is_named():
    message = rs.solve(rs.baltimore(1, dmax=2).with_extra({("1", "CS"): 7})).message
    assert message.endswith("it needs 7 min more to reach Camden Station (running).")


def test_without_time_the_answer_works_but_is_not_called_smallest():
    problem = rs.Problem(rs.metro(20, 3), 1, delays={"u1": 12, "u2": 9, "u3": 6})
    result = infeasible(problem, time_limit=0)
    assert result.details["smallest_dmax"] is None
    assert works(problem, result.details["feasible_dmax"])


def test_a_problem_beyond_every_dmax_says_so():
    table = timetable({"a": [("X", 0), ("Y", 5), ("Z", 9)]})
    problem = rs.Problem(table, 15, extra={("a", "Y"): 1000, ("a", "Z"): 1000})
    assert "no dmax up to 1,440" in rs.solve(problem).message
    for function in (rs.smallest_dmax, rs.feasible_dmax):
        with pytest.raises(rs.InputError, match="no dmax up to 1,440"):
            function(problem)


def test_slow_traffic_in_the_zone_can_need_a_larger_dmax():
    problem = rs.baltimore(11, dmax=1).with_passing({"11": 30, "3": 12})
    smallest = rs.solve(problem).details["smallest_dmax"]
    assert works(problem, smallest)
    assert not works(problem, smallest - 1)
    assert works(problem, rs.feasible_dmax(problem))


def test_an_added_rule_is_obeyed_and_named():
    rules = [rs.After(("3", "CS"), ("6", "CS"), 10, name="connection")]
    assert rs.solve(rs.baltimore(6, 2).replace(rules=rules)).total_delay == 4
    message = rs.solve(rs.baltimore(6, 1).replace(rules=rules)).message
    assert "waits for train 3 (connection at Camden Station)" in message


def test_a_meet_on_single_track_is_named():
    table = timetable({"a": [("X", 0), ("Y", 10)], "b": [("Y", 10), ("X", 20)]})
    problem = rs.Problem(table, 2, delays={"a": 5}, single_track=[("X", "Y")])
    assert rs.solve(problem).message.endswith(
        "train b is held 5 min at Y: it waits for train a (single track at Y), which is 5 min late."
    )


@pytest.mark.parametrize("solver", ["exact", "ilp", "cbc"])
def test_only_the_rules_that_contradict_each_other_are_named(solver):
    a, b, c = ("3", "CS"), ("6", "CS"), ("1", "CS")
    rules = [
        rs.After(c, a, 1, name="harmless"),
        rs.After(a, b, 4, name="connection"),
        rs.After(c, b, 2, name="harmless"),
        rs.Either([rs.After(b, a, 1)], [rs.After(b, c, 0)], name="platform"),
        rs.After(c, ("4", "CS"), 2, name="harmless"),
    ]
    problem = rs.baltimore(6, 2).replace(rules=[rules[k] for k in (4, 1, 0, 3, 2)])
    result = rs.solve(problem, solver)
    assert (result.status, result.details["contradictory_rules"]) == ("infeasible", [1, 2, 3])
    assert (
        "contradict each other: 'connection' (6 reaches CS at least 4 min after" in result.message
    )
    with pytest.raises(rs.InputError, match="'platform'"):
        rs.feasible_dmax(problem)


def test_a_rule_that_contradicts_the_railway_is_named():
    backwards = rs.After(("1", "CS"), ("1", "MR"), name="backwards")
    message = rs.solve(rs.baltimore(4).replace(rules=[backwards])).message
    assert "the rule 'backwards' (1 reaches MR at least 0 min after 1 reaches CS) cannot" in message
