import itertools
import math
import multiprocessing
import unittest
from concurrent.futures import ThreadPoolExecutor

import dimod
import dimod.testing
import numpy as np
import pytest
from scipy.stats import chisquare

import railsched as rs
from railsched.samplers.events.model import build
from tests.support import timetable

QUBO = rs.encode(rs.baltimore(12, 6, disturbed=True))


@dimod.testing.load_sampler_bqm_tests(rs.EventAnnealer)
class TestDimodChecks(unittest.TestCase):
    def test_api(self):
        dimod.testing.assert_sampler_api(rs.EventAnnealer())


def ragged(seed, ring=True):
    """Return a shuffled model with uneven, gapped windows and random couplings, and its events."""
    rng = np.random.default_rng(seed)
    windows = {
        ("A", "x"): [0, 1, 4],
        ("B", "x"): [5, 7],
        ("C", "x"): [8, 9, 10],
        ("C", "y"): [20, 22],
        ("A", "y"): [30],
        ("A", "z"): [1, 2],
    }
    events = [[(*stop, minute) for minute in minutes] for stop, minutes in windows.items()]
    labels = [label for event in events for label in event]
    bqm = dimod.BQM("BINARY")
    bqm.offset = 1.5
    for k in rng.permutation(len(labels)):
        bqm.add_linear(labels[k], rng.normal(0, 0.4))
    pairs = [(0, 1), (1, 2), (2, 3), (3, 4), (0, 5), (1, 5), (0, 0), (2, 2)] + [(0, 2)] * ring
    for a, b in pairs:
        for u, v in itertools.product(events[a], events[b]):
            if u != v:
                bqm.add_quadratic(u, v, rng.normal(0, 0.4))
    return bqm, events


def one_hot_states(bqm, events):
    return np.array([[v in on for v in bqm.variables] for on in itertools.product(*events)], "i1")


def assert_boltzmann(bqm, events, beta, reads=20_000, sweeps=30):
    states = one_hot_states(bqm, events)
    energy = bqm.energies((states, bqm.variables))
    law = np.exp(-beta * (energy - energy.min()))
    shots = rs.EventAnnealer().sample(
        bqm, num_reads=reads, num_sweeps=sweeps, beta_range=(beta, beta), seed=1
    )
    dimod.testing.assert_sampleset_energies(shots.truncate(50, sorted_by=None), bqm)
    counts = np.array([(shots.record.sample == state).all(axis=1).sum() for state in states])
    seen = law > 1e-12
    assert counts[seen].sum() == reads
    assert chisquare(counts[seen], reads * law[seen] / law[seen].sum()).pvalue > 1e-3


@pytest.mark.parametrize(("ring", "beta"), [(False, 0.8), (True, 0.8), (True, 0)])
def test_a_fixed_temperature_gives_the_boltzmann_law(ring, beta):
    assert_boltzmann(*ragged(2, ring), beta)


def test_the_law_holds_where_weights_underflow():
    bqm, events = ragged(3, ring=False)
    # Every path pays 2,000 once: either at the first event, or on its link to the second.
    for u in events[0][1:]:
        bqm.add_linear(u, 2000)
    for v in events[1]:
        bqm.add_quadratic(events[0][0], v, 2000)
    assert_boltzmann(bqm, events, 0.8)


def test_a_train_whose_ends_are_tied_together_still_moves():
    events = [[(stop, "x", 10 * k + m) for m in range(3)] for k, stop in enumerate("ABC")]
    bqm = dimod.BQM({v: 0.2 * (v[2] % 10) for event in events for v in event}, {}, 0, "BINARY")
    for a, b in itertools.combinations(events, 2):
        for u, v in itertools.product(a, b):
            bqm.add_quadratic(u, v, 100.0 * (u[2] % 10 != v[2] % 10))
    assert_boltzmann(bqm, events, 1, reads=4000)


@pytest.mark.parametrize("seed", range(5))
def test_it_finds_the_best_one_hot_state_of_any_couplings(seed):
    bqm, events = ragged(seed)
    best = bqm.energies((one_hot_states(bqm, events), bqm.variables)).min()
    for model in (bqm, bqm.change_vartype("SPIN", inplace=False)):
        shots = rs.EventAnnealer().sample(model, seed=seed)
        dimod.testing.assert_sampleset_energies(shots, model, precision=10)
        assert shots.first.energy == pytest.approx(best)


@pytest.mark.parametrize(("penalty", "scale"), [(2, 1), (20, 1), (1e6, 1), (2, 1e-9), (2, 1e9)])
def test_any_scale_of_penalties_and_energies(penalty, scale):
    qubo = rs.encode(QUBO.problem, 2 * penalty, penalty)
    table = qubo.decode(rs.EventAnnealer().sample(qubo.bqm * scale, num_reads=50, seed=1))
    assert (table.feasible & (table.total_delay == 36)).mean() > 0.9


def test_other_labels_are_free_bits():
    bqm = dimod.generators.gnp_random_bqm(10, 0.6, "SPIN", random_state=4)
    odd = ["abc", b"abc", ("A", "x", 1.5), ("A", "x", ">=", 3), ("A", "x", 2**70), (1, 2)]
    bqm.relabel_variables(dict(enumerate(odd)))
    best = dimod.ExactSolver().sample(bqm).first.energy
    assert rs.EventAnnealer().sample(bqm, seed=1).first.energy == pytest.approx(best)
    mixed = QUBO.bqm.copy()
    mixed.add_linear_from({"on": -1, "off": 1})
    first = rs.EventAnnealer().sample(mixed, num_reads=100, seed=1).first
    assert (first.sample["on"], first.sample["off"], first.energy) == (1, 0, pytest.approx(5))


def test_a_vehicle_is_one_chain_and_storage_is_linear():
    qubo = rs.encode(rs.baltimore(2, 6))
    linear, quadratic, _ = qubo.bqm.to_numpy_vectors(sort_labels=False)
    assert build(qubo.labels, linear, *quadratic).chain_start.tolist() == [0, 6]
    bqm = rs.encode(rs.Problem(rs.metro(200, 10), 4)).bqm
    linear, quadratic, _ = bqm.to_numpy_vectors(sort_labels=False)
    model = build(bqm.variables, linear, *quadratic)
    assert sum(map(np.size, model)) < 4 * (bqm.num_variables + bqm.num_interactions)


def draw(threads=None, reads=64, seed=5):
    options = {"beta_range": (1, 1), "seed": seed, "num_threads": threads}
    return rs.EventAnnealer().sample(QUBO.bqm, num_reads=reads, **options).record.sample


def test_a_seed_gives_the_same_samples_however_the_work_is_shared():
    alone = draw(1)
    assert len(np.unique(alone, axis=0)) == 64
    assert not np.array_equal(alone, draw(seed=6))
    assert np.array_equal(alone[:3], draw(reads=3))
    with ThreadPoolExecutor(3) as pool:
        assert all(np.array_equal(alone, other) for other in pool.map(draw, [2, 3, 7, None]))


def same_in_child(expected):
    raise SystemExit(int(not np.array_equal(draw(2), expected)))


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_it_works_in_a_forked_process_after_use():
    child = multiprocessing.get_context("fork").Process(target=same_in_child, args=(draw(2),))
    child.daemon = True
    child.start()
    child.join(60)
    assert child.exitcode == 0


def test_a_time_limit_drops_sweeps_and_reads():
    shots = rs.EventAnnealer().sample(QUBO.bqm, num_reads=10**4, num_sweeps=10**7, time_limit=1e-6)
    assert shots.info["num_sweeps"] == 30
    assert 0 < len(shots) < 10**4
    assert shots.record.energy == pytest.approx(QUBO.bqm.energies(shots))


@pytest.mark.parametrize(
    "options",
    [
        {"num_reads": 0},
        {"num_reads": 10**12},
        {"num_sweeps": 1.5},
        {"seed": -1},
        {"beta_range": 3},
        {"beta_range": (-1, 1)},
        {"num_threads": 0},
        {"time_limit": 0},
    ],
)
def test_bad_options_are_refused(options):
    with pytest.raises(rs.InputError, match=next(iter(options)).replace("_", ".")):
        rs.EventAnnealer().sample(QUBO.bqm, **options)


def test_bad_models_are_refused():
    with pytest.raises(rs.InputError, match=r"qubo\.bqm"):
        rs.EventAnnealer().sample(QUBO)
    for bias in (math.nan, math.inf):
        with pytest.raises(rs.InputError, match="finite"):
            rs.EventAnnealer().sample_qubo({("a", "b"): bias})
    with pytest.warns(dimod.exceptions.SamplerUnknownArgWarning):
        rs.EventAnnealer().sample(QUBO.bqm, annealing_time=10)


def test_feasible_samples_at_a_fixed_temperature_match_the_exact_control():
    shots = rs.EventAnnealer().sample(QUBO.bqm, num_reads=2000, beta_range=(1.5, 1.5), seed=1)
    objective = QUBO.decode(shots).query("feasible")["objective"]
    exact = rs.BoltzmannSampler(QUBO.problem).mean_objective(1.5)
    assert objective.mean() == pytest.approx(exact, abs=3 * objective.sem())
    assert objective.sem() < 0.05


def test_order_bits_and_departures_are_annealed_with_their_penalties():
    trains = {
        "a": [("A", 0), ("B", 5, 9), ("C", 14)],
        "b": [("A", 3), ("B", 8, 12), ("C", 17)],
        "x": [("C", 17), ("B", 22), ("A", 27)],
    }
    problem = rs.Problem(timetable(trains), 6, delays={("a", "B"): 5}, single_track=[("B", "C")])
    problem = problem.replace(now=0)
    qubo = rs.encode(problem, 40, 20, order=True)
    assert ("order", 0) in qubo.labels
    shots = rs.EventAnnealer().sample(qubo.bqm, num_reads=100, seed=1)
    dimod.testing.assert_sampleset_energies(shots, qubo.bqm)
    assert shots.first.energy == pytest.approx(rs.solve(problem, "anneal", seed=1).objective)
    table = qubo.decode(shots)
    assert table["feasible"][table["no_penalty"]].all()
