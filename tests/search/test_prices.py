"""The aides of a slow search: the bound from prices is true, and platoons find the best plan."""

import numpy as np
import pytest
from hypothesis import given, settings

import railsched as rs
from railsched.search.answer import Answer
from railsched.search.exact import search
from railsched.search.horizon import Horizon
from railsched.search.local.platoons import Platoons
from railsched.search.local.search import LocalSearch
from railsched.search.precedence import tighten
from railsched.search.prices.bound import raise_bound
from tests.search.test_unlimited import long_delays
from tests.solvers import cases
from tests.support import railways

WORKS = rs.Problem(
    rs.metro(40, 6, interval=3, running=3),
    closures=[rs.Closure("S03", "S04", "07:15", "07:27", one_track=True)],
)


def priced(problem, sight):
    """The bound from prices alone, for an answer that knows no plan to cap it."""
    horizon, answer = Horizon(problem), Answer()
    low = tighten(horizon.lifted()).low
    horizon.reach(low + sight)
    rules = horizon.lifted()
    raise_bound(problem, rules, low, tighten(rules).forced, sight, answer)
    return answer.bound


def assert_true_bound(problem, sight):
    """Return the shares of what holds cost that the bound explains, and that cost."""
    best = rs.solve(problem)
    if best.schedule is None or not best.problem.constraints.weight.any():
        return 0, 0
    assert best.status == "optimal"
    floor, optimum = rs.Schedule(best.problem).objective, best.objective
    bound = priced(best.problem, sight) / problem.dmax
    assert bound <= optimum + 1e-9
    return bound - floor, optimum - floor


def works(seed):
    """A metro with dwells, uneven runs, closures of any length, delays, weights and history."""
    rng = np.random.default_rng(seed)
    stops = rs.metro(14, 5, interval=int(rng.integers(3, 6)), layover=4).to_frame()
    if seed % 2:
        stops["arrival"] += stops.groupby("train").cumcount() * 2
        stops["departure"] = stops["arrival"] + rng.integers(0, 3, len(stops))
    table, closures = rs.Timetable(stops), []
    for _ in range(1 + (seed % 5 == 0)):
        a, b = np.sort(rng.choice(table.stations, 2, replace=False))
        start = 420 + int(rng.integers(2, 18))
        closures.append(rs.Closure(a, b, start, start + int(rng.integers(3, 12)), seed % 4 > 0))
    train, station = str(rng.choice(table.trains)), str(rng.choice(table.stations))
    news = [
        {},
        {"delays": {train: 5}},
        {"delays": {(train, station): 5}},
        {"now": 420 + int(rng.integers(15))},
        {"now": 428, "reported": {(train, station): 4}},
        {"weights": {train: 2.5}, "counted": table.stations[1:]},
    ]
    return rs.Problem(table, closures=closures, **news[rng.integers(len(news))])


@pytest.mark.parametrize("make", [works, long_delays, cases.line, cases.queue])
def test_the_bound_is_true_and_explains_much(make):
    found = [assert_true_bound(make(seed), [3, 12, 40][seed % 3]) for seed in range(15)]
    explained, whole = np.sum(found, axis=0)
    assert explained > 0.2 * whole


@settings(max_examples=60)
@given(railways())
def test_the_bound_is_true_of_every_kind_of_rule(problem):
    assert_true_bound(problem, 4)


def test_the_bound_on_one_track_is_close():
    explained, whole = assert_true_bound(WORKS, 30)
    assert explained > 0.9 * whole > 0


def test_platoons_beat_first_ready():
    first, best = (rs.solve(WORKS, solver) for solver in ("first-ready", "exact"))
    rules, (one,) = WORKS.replace(dmax=30).constraints, WORKS.works
    enter, local = WORKS.events.leaving[one.section.enter], LocalSearch(rules)
    lanes = [enter[one.bound(WORKS) & (one.section.up == way)] for way in (False, True)]
    Platoons(local, lanes, tighten(rules).forced).regroup(first.schedule.event_times, np.inf)
    assert rs.Schedule(WORKS, local.times).feasible
    assert best.total_delay <= local.cost < 1.03 * best.total_delay < first.total_delay


@pytest.mark.parametrize("seed", range(8))
def test_aides_that_start_at_once_change_no_optimum(monkeypatch, seed):
    alone = rs.solve(works(seed))
    monkeypatch.setattr(search, "_HEAD_START", 0.0)
    helped = rs.solve(works(seed))
    assert (helped.status, helped.objective) == ("optimal", alone.objective)
