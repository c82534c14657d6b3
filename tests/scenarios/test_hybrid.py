import json
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import dimod
import numpy as np
import pandas as pd
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.stats import wasserstein_distance

import railsched as rs
from railsched.scenarios.scenario import Planner
from tests.support import broken_rules, problems, timetable

ELEVEN = rs.baltimore(11, disturbed=True)
FOUR = rs.baltimore(4, disturbed=True)
MEASURED = rs.PassingLaw(rs.dataset("passing-times"), longest=25)
LAWS = {
    "bimodal": ([10, 11, 20, 21], [10, 11, 20, 21]),
    "wide": (range(6, 27), range(6, 27)),
    "slower": ([22, 23, 25], [22, 24]),
    "faster": ([5, 6], [7, 8, 9]),
    "by direction": ([9, 10, 10], [17, 19]),
    "constant": ([14], [14]),
}


def observed(north, south, ends=("CS", "MR")):
    rows = [(*ends, m) for m in north] + [(*ends[::-1], m) for m in south]
    return pd.DataFrame(rows, columns=["from", "to", "minutes"])


def pooled(result, law):
    """The largest distance from the observed table, measured on the timetables themselves."""
    runs, distances = rs.crossings(result.problem), []
    for (start, end), own in runs.groupby(["from", "to"]):
        minutes = result.times[:, own["exit"]] - result.times[:, own["entry"]] - 1
        seen = law.loc[(law["from"] == start) & (law["to"] == end), "minutes"]
        distances.append(wasserstein_distance(minutes.ravel(), seen))
    return max(distances)


class Spy(rs.EventAnnealer):
    def __init__(self):
        self._sizes = []

    def sample(self, bqm, **options):
        self._sizes.append(bqm.num_variables)
        return super().sample(bqm, **options)


class Blank(dimod.Sampler):
    parameters = properties = {}  # noqa: RUF012

    def sample(self, bqm):
        return dimod.SampleSet.from_samples_bqm(dict.fromkeys(bqm.variables, 0), bqm)


@pytest.fixture(scope="module")
def result():
    return rs.hybrid(ELEVEN, MEASURED, scenarios=40, seed=1, widen=True)


@pytest.mark.parametrize("name", LAWS)
def test_timetables_are_conflict_free_and_follow_the_law(name):
    law = observed(*LAWS[name])
    found = rs.hybrid(ELEVEN, law, scenarios=20, seed=2, widen=True)
    assert not found.failed
    assert pooled(found, law) < 0.5
    assert found.distance.max() == pytest.approx(pooled(found, law))
    assert found.corrected == 0
    for plan in found.schedules.values():
        assert not plan.conflicts()
        assert broken_rules(ELEVEN, plan.times) <= {"running"}


@pytest.mark.parametrize("sampler", ["sa", "tabu", "exact", dimod.ExactSolver()])
def test_other_samplers_follow_the_law_too(sampler):
    law = observed([10, 11, 11, 16], [12, 13, 13, 15])
    found = rs.hybrid(FOUR, law, scenarios=12, seed=3, sampler=sampler, widen=True)
    assert not found.failed
    assert pooled(found, law) < 0.5


def test_keeping_feasible_samples_does_not_make_the_traffic_lucky():
    law = rs.PassingLaw(observed(*LAWS["bimodal"]))
    # A time limit that has passed leaves just the traffic.
    sampled = rs.hybrid(ELEVEN, law, scenarios=600, seed=4, time_limit=1e-9)
    assert sampled.status == "unknown"
    assert "600 of 600 scenarios were left without a plan" in sampled.message
    assert np.abs(np.corrcoef(sampled.passing.T) - np.eye(11)).max() < 0.2
    plan = rs.solve(ELEVEN).schedule
    fair = rs.replay(plan, law.draw(ELEVEN, 1500, seed=4)).mean()
    assert rs.replay(plan, sampled.passing).mean() == pytest.approx(fair, rel=0.025)


def test_iterating_gains_without_touching_the_traffic(result):
    once = rs.hybrid(ELEVEN, MEASURED, scenarios=40, seed=1, widen=True, rounds=1)
    assert (once.passing == result.passing).all()
    assert (rs.passing_times(ELEVEN, result.times) == result.passing).all()
    assert result.expected_delay < once.expected_delay
    assert (result.history.diff(axis=1).fillna(0) <= 0).all(axis=None)
    exact = [rs.solve(plan.problem).total_delay for plan in result.schedules.values()]
    assert np.mean(exact) <= result.expected_delay <= 1.02 * np.mean(exact)


def test_the_figures_are_those_of_the_timetables(result):
    plans = list(result.schedules.values())
    delays = sorted(plan.total_delay for plan in plans)
    assert result.expected_delay == np.mean(delays)
    assert (result.p90_delay, result.worst_delay) == (delays[35], delays[39])
    frame = pd.concat(plan.to_frame().assign(scenario=k) for k, plan in enumerate(plans))
    assert result.to_frame().values.tolist() == frame[result.to_frame().columns].values.tolist()
    last = frame.query("train == '14' and station == 'MR'")["delay"]
    assert result.late(1).set_index("train").loc["14", "chance"] == (last > 1).mean()
    held = pd.concat(plan.holds() for plan in plans).groupby(["train", "station"]).size() / 40
    assert result.holds(0).set_index(["train", "station"])["share"].to_dict() == held.to_dict()
    a, b = (ELEVEN.timetable.event(train, "MR") for train in ("1", "11"))
    row = result.orders(0).query("first in ('1', '11') and second in ('1', '11')")
    ahead = (result.times[:, a] < result.times[:, b]).mean()
    assert row["share"].item() == pytest.approx(max(ahead, 1 - ahead))
    assert (result.orders()["share"] >= 0.9).all()


def test_scenarios_without_a_plan_are_counted_and_truly_have_none():
    law = observed([14], [14, 14, 30])
    found = rs.hybrid(rs.baltimore(2), law, scenarios=12, seed=1)
    assert found.failed == np.flatnonzero(found.passing[:, 0] == 30).tolist()
    assert len(found.failed) == 4
    assert "4 of 12 scenarios have no plan with dmax 6" in repr(found)
    hopeless = found.problem.with_passing(found.passing[found.failed[0]])
    assert rs.solve(hopeless).status == "infeasible"
    widened = rs.hybrid(rs.baltimore(2), law, scenarios=12, seed=1, widen=True)
    assert (widened.failed, len(found.schedules)) == ([], 8)
    for figure in ("expected_delay", "objective", "p90_delay", "worst_delay"):
        assert getattr(found, figure) == getattr(widened, figure) > 0
    assert found.late().equals(widened.late())
    assert rs.hybrid(rs.baltimore(2), observed([14], [30]), scenarios=2).status == "infeasible"


@pytest.mark.parametrize("dmax", [None, 6])
def test_a_scenario_that_no_hold_can_save_makes_the_mean_infinite(dmax):
    table = timetable({"1": [("A", 0), ("B", 10)]})
    rule = rs.After(("1", "B"), ("1", "A"), -12)
    problem = rs.Problem(table, dmax, zone=("A", "B"), rules=[rule])
    found = rs.hybrid(problem, observed([9, 20], [], ("A", "B")), scenarios=4, sampler="exact")
    assert (len(found.failed), found.expected_delay, found.worst_delay) == (2, np.inf, np.inf)
    assert "2 of 4 scenarios have no plan, however long" in repr(found)


@pytest.mark.parametrize("sampler", ["anneal", "exact"])
def test_with_no_dmax_a_train_is_held_for_as_long_as_is_best(sampler):
    problem = rs.baltimore(4, disturbed=True).replace(dmax=None)
    found = rs.hybrid(problem, observed([14], [14, 60]), scenarios=6, seed=1, sampler=sampler)
    assert (found.failed, found.message) == ([], "")
    plans = found.schedules.values()
    assert max((plan.event_times - plan.problem.unheld).max() for plan in plans) > 15
    best = [rs.solve(plan.problem).total_delay for plan in plans]
    assert np.mean(best) <= found.expected_delay <= 1.02 * np.mean(best)
    assert found.robust_plan().feasible


def test_a_sampler_that_returns_nothing_feasible_gives_no_plans():
    found = rs.hybrid(FOUR, MEASURED, scenarios=3, sampler=Blank())
    assert (found.status, found.failed, found.expected_delay) == ("unknown", [0, 1, 2], None)
    with pytest.raises(rs.InputError, match="no feasible sample"):
        found.late()


def test_no_qubo_is_larger_than_the_device():
    spy = Spy()
    found = rs.hybrid(ELEVEN, MEASURED, scenarios=5, sampler=spy, max_variables=50, seed=1)
    assert max(spy._sizes) <= 50
    assert len(found.windows) > 5
    assert found.windows["trains"].sum() == 11


@settings(max_examples=25)
@given(problems(max_events=12, max_dmax=6), st.sampled_from(["AB", "AC", "BC"]))
def test_on_any_line_a_scenario_has_a_plan_just_if_one_exists(problem, zone):
    assume(set(zone) <= set(problem.timetable.stations))
    problem = problem.replace(zone=tuple(zone))
    assume(len(problem.zone_ends[0]))
    found = rs.hybrid(
        problem, observed([0, 2, 5], [1, 4], tuple(zone)), scenarios=2, seed=1, reads=60
    )
    for k, passing in enumerate(found.passing):
        best = rs.solve(problem.with_passing(passing))
        assert (k in found.schedules) == (best.status == "optimal")
        assert k in found.failed or not found.schedules[k].conflicts()


def test_a_train_may_cross_twice():
    loop = [("Z", 0), ("A", 2), ("B", 10), ("A", 18), ("Z", 20)]
    table = timetable({"1": loop, "2": [(s, m + 3) for s, m in loop]})
    law = observed([5, 7, 11], [6, 9], ("A", "B"))
    found = rs.hybrid(rs.Problem(table), law, zone=("A", "B"), scenarios=12, seed=1)
    assert not found.failed
    assert pooled(found, law) < 0.5


def test_the_seed_alone_decides_on_any_executor():
    def run(**options):
        return rs.hybrid(FOUR, MEASURED, scenarios=6, **{"seed": 5, **options}).to_frame()

    with ThreadPoolExecutor(3) as threads, ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert run().equals(run(executor=threads))
        assert run().equals(run(executor=pool))
    assert not run().equals(run(seed=6))


def test_a_stopped_run_resumes_from_its_store(tmp_path, monkeypatch):
    def run(**options):
        spy = Spy()
        found = rs.hybrid(FOUR, MEASURED, scenarios=6, seed=5, sampler=spy, **options)
        return found.to_frame(), len(spy._sizes)

    whole, calls = run()
    plan, done = Planner.__call__, []

    def stop_at_the_fourth(self, **cell):
        if len(done) == 3:
            raise KeyboardInterrupt
        done.append(cell)
        return plan(self, **cell)

    with monkeypatch.context() as patch:
        patch.setattr(Planner, "__call__", stop_at_the_fourth)
        with pytest.raises(KeyboardInterrupt):
            run(store=tmp_path)
    resumed, fewer = run(store=tmp_path)
    assert resumed.equals(whole)
    assert 0 < fewer < calls
    assert run(store=tmp_path)[1] == 0
    assert run(store=tmp_path, p_pair=7)[1] > 0


def test_in_a_replay_a_fast_train_follows_a_slow_one():
    table = timetable({"1": [("A", 0), ("B", 10)], "2": [("A", 3), ("B", 13)]})
    plan = rs.Schedule(rs.Problem(table, 1, zone=("A", "B")))
    assert rs.replay(plan, [[9, 9], [5, 5], [14, 5], [59, 9]]).tolist() == [0, 0, 5 + 4, 50 + 49]


def test_the_robust_plan_is_the_best_of_the_scenarios_orders(result):
    means = [rs.replay(plan, result.passing).mean() for plan in result.schedules.values()]
    assert rs.replay(result.robust_plan(), result.passing).mean() == min(means)


def test_the_published_weekday_comes_within_two_per_cent_of_exact(sources, expected):
    day = json.loads((expected / "lines.json").read_text())["gtfs/baltimore_2023.zip"]
    feed = rs.read_gtfs(sources / "gtfs/baltimore_2023.zip", day["route"], day["date"])
    names = {"CS": "Camden Station", "MR": "Mt. Royal / MICA"}
    law = rs.PassingLaw(rs.dataset("passing-times").replace(names), longest=25)
    problem = rs.Problem(feed, day["dmax"], delays=day["delays"])
    found = rs.hybrid(problem, law, zone=tuple(names.values()), scenarios=4, seed=1, reads=300)
    exact = [rs.solve(plan.problem).total_delay for plan in found.schedules.values()]
    assert not found.failed
    assert found.expected_delay <= 1.02 * np.mean(exact)
    assert found.distance.max() < 0.5


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"scenarios": 0}, "scenarios must be at least 1"),
        ({"scenarios": 10**6}, "at most 10,000"),
        ({"zone": ("MR", "Paris")}, "no station 'Paris'"),
        ({"zone": ("MR", "MR")}, "two different"),
        ({"zone": ("PS", "MR")}, "observed only from"),
        ({"sampler": "cbc"}, "no sampler"),
        ({"sampler": 3}, "dimod sampler"),
        ({"sampler_options": {"layers": 2}}, "no option layers"),
        ({"max_variables": 8}, "needs 16 variables"),
        ({"time_limit": 1, "store": "unused"}, "no time limit"),
    ],
)
def test_bad_input_is_refused(options, words):
    with pytest.raises(rs.InputError, match=words):
        rs.hybrid(FOUR, MEASURED, **options)
