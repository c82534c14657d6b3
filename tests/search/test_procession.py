"""Lines at capacity: sending trains off one at a time gives a true bound, and often the plan."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings

import railsched as rs
from railsched.search.answer import Answer
from railsched.search.exact import procession
from railsched.search.horizon import Horizon
from tests.search.test_prices import works
from tests.solvers import cases
from tests.support import railways


def rounded(seed, trains=8, stations=4, gaps=(1.7, 2, 2, 2, 2.2, 2.2, 2.4)):
    """Trains about a headway apart, whose times in seconds were rounded. Some may run short."""
    rng = np.random.default_rng(seed)
    leaves = 480 + np.cumsum(rng.choice(gaps, trains))
    times = leaves[:, None] + np.cumsum(rng.uniform(2, 4, stations))
    stays = rng.uniform(0, 1.8, stations) * (seed % 3 == 0)
    ends = rng.choice([0, 0, 1], (trains, 2)) * (seed % 4 == 2) * (stations > 3)
    rows = [
        (f"t{k}", f"S{s}", int(at), int(at + stays[s]))
        for (k, s), at in np.ndenumerate(times)
        if ends[k, 0] <= s < stations - ends[k, 1]
    ]
    table = rs.Timetable(pd.DataFrame(rows, columns=["train", "station", "arrival", "departure"]))
    late = rng.choice(table.trains, 3, replace=False).tolist()
    news = [{}, {}, {"dmax": 4}, {"now": 486}, {"weights": {late[0]: 0.5, "t4": 3}}]
    delays = dict(zip(late, rng.integers(1, 8, 3).tolist(), strict=True))
    return rs.Problem(table, delays=delays, headway=2, **news[seed % len(news)])


def check(problem, width=40):
    """Compare with the textbook model, and return whether the procession alone has a proof."""
    answer, best = Answer(), rs.solve(problem, "ilp")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(procession, "_CROWD", 1)
        patch.setattr(procession, "_WIDTHS", (width,))
        procession.solve_processions(Horizon(best.problem), answer)
    if best.schedule is None:
        assert answer.best is None
        return False
    assert answer.bound <= best.objective * problem.dmax + 1e-6
    assert answer.best is None or rs.Schedule(best.problem, answer.best).feasible
    return answer.proven


def test_rounded_timetables_are_mostly_proven():
    assert sum(check(rounded(seed)) for seed in range(30)) >= 18


@pytest.mark.parametrize("seed", range(10))
def test_the_bound_is_true_when_the_states_are_too_many(seed):
    check(rounded(seed), width=1)


@pytest.mark.parametrize("make", [works, cases.line, cases.queue])
def test_the_bound_is_true_beside_other_rules(make):
    for seed in range(6):
        check(make(seed))


@settings(max_examples=60)
@given(railways())
def test_the_bound_is_true_of_every_kind_of_rule(problem):
    check(problem)


def test_a_long_day_at_capacity_is_proven_among_all_plans():
    result = rs.solve(rounded(1, trains=300, stations=15, gaps=(2, 2, 2.2)), time_limit=30)
    assert result.status == "optimal"
    assert result.problem.unlimited
    assert len(result.schedule.holds()) > 30
