import _thread
import threading
import time

import dimod
import pytest
from dwave.embedding import is_valid_embedding
from dwave.samplers import PathIntegralAnnealingSampler, SimulatedAnnealingSampler

import railsched as rs
from railsched import clock
from railsched.devices.embedding import chip, find_embedding, find_embedding_by
from railsched.samplers.ocean.rounds import rounds
from railsched.solvers import ocean as stock
from tests.support import timetable


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
@pytest.mark.parametrize("solver", ["sa", "sqa", "tabu", "sa-pegasus", "sqa-pegasus"])
def test_each_finds_the_worked_example_and_repeats(solver, encoding):
    options = {"reads": 60, "sweeps": 100, "seed": 3, "encoding": encoding}
    first, again = (rs.solve(rs.baltimore(2, 2, True), solver, **options) for _ in range(2))
    assert (first.status, first.objective, first.details["reads"]) == ("feasible", 6, 60)
    assert first.details == again.details
    assert ("chain_strength" in first.details) == solver.endswith("pegasus")


def test_single_track_and_weights_reach_the_samplers():
    table = timetable({"up": [("A", 0), ("B", 4)], "down": [("B", 4), ("A", 8)]})
    problem = rs.Problem(table, 8, delays={"up": 3}, single_track=[("A", "B")], weights={"down": 4})
    for solver in ("sa", "tabu"):
        assert rs.solve(problem, solver, seed=1).objective == rs.solve(problem).objective


def test_simulated_quantum_annealing_has_a_transverse_field(monkeypatch):
    seen, real = {}, PathIntegralAnnealingSampler.sample
    spy = lambda self, bqm, **given: seen.update(given) or real(self, bqm, **given)  # noqa: E731
    monkeypatch.setattr(PathIntegralAnnealingSampler, "sample", spy)
    bqm = rs.encode(rs.baltimore(1, 2)).bqm
    shots = rs.SimulatedQuantumAnnealer().sample(bqm, num_sweeps=100, seed=1)
    dimod.testing.assert_sampleset_energies(shots, bqm)
    assert seen["Hd_field"][0] > seen["Hp_field"][0]
    assert seen["Hp_field"][-1] > seen["Hd_field"][-1] == 0


def test_weak_chains_break():
    qubo = rs.encode(rs.baltimore(1, 6))
    sampler = rs.EmbeddedSampler()
    dimod.testing.assert_sampler_api(sampler)
    weak, strong = (
        sampler.sample(qubo.bqm, chain_strength=strength, num_reads=50, num_sweeps=100, seed=1)
        for strength in (0.05, 10)
    )
    dimod.testing.assert_sampleset_energies(weak, qubo.bqm)
    assert (
        weak.record.chain_break_fraction.mean() > 0.02 > strong.record.chain_break_fraction.mean()
    )
    assert strong.info["physical_qubits"] > len(qubo.labels)


def test_an_embedding_covers_lone_variables():
    bqm = dimod.BQM({"lone": 1}, {("a", "b"): 1, ("b", "c"): 1, ("a", "c"): 1}, 0, "SPIN")
    chains = find_embedding(bqm, "zephyr", seed=1)
    assert is_valid_embedding(chains, dimod.to_networkx_graph(bqm), chip("zephyr"))


@pytest.mark.parametrize(("limit", "whole"), [(2, False), (600, True)])
def test_reads_are_shortened_only_if_a_whole_one_would_not_fit(monkeypatch, limit, whole):
    now = 0.0

    class Slow(SimulatedAnnealingSampler):
        def sample(self, bqm, num_reads, num_sweeps, seed, interrupt_function=lambda: False):
            nonlocal now
            for _ in range(num_reads):
                now += 0.01 * num_sweeps
                if interrupt_function():
                    break
            return dimod.SampleSet.from_samples_bqm([{"x": 0}], bqm)

    monkeypatch.setattr(clock, "now", lambda: now)
    bqm = dimod.Binary("x")
    made = list(rounds(Slow(), bqm, None, 200, 1, limit, threading.Event()))
    assert limit <= now <= 1.1 * limit
    assert (made[0].info["sweeps"] == 200) == whole


@pytest.mark.parametrize("solver", ["sa", "sqa", "tabu"])
def test_a_time_limit_ends_a_run_that_would_take_hours(solver):
    result = rs.solve(rs.baltimore(2, 2, True), solver, reads=10**5, sweeps=10**7, time_limit=2)
    assert 0 < result.details["reads"] < 10**5


def test_a_time_limit_is_used_up_unless_reads_are_given_or_nobody_is_held():
    options = {"sweeps": 20, "time_limit": 1, "p_sum": 4, "p_pair": 2, "seed": 1}
    problem = rs.baltimore(2, 2, disturbed=True)
    assert rs.solve(problem, "sa", **options).details["reads"] > 100
    assert rs.solve(problem, "sa", reads=7, **options).details["reads"] == 7
    assert rs.solve(rs.baltimore(1, 2), "tabu", time_limit=3600).total_delay == 0


@pytest.mark.parametrize("solver", ["sa", "tabu"])
def test_ctrl_c_keeps_the_best_plan(solver):
    def press(progress):
        if progress.objective == 6:
            _thread.interrupt_main()

    result = rs.solve(rs.baltimore(2, 2, True), solver, seed=3, time_limit=3600, progress=press)
    assert (result.objective, result.details["interrupted"]) == (6, True)


def test_what_cannot_be_begun_in_time_is_left_behind(monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(stock, "rounds", lambda *_, **__: release.wait() and [])
    result = rs.solve(rs.baltimore(1, 2), "sa", time_limit=0.01)
    release.set()
    assert (result.status, result.message[:20]) == ("unknown", "no read was finished")


def test_a_time_limit_changes_no_embedding():
    bqm = rs.encode(rs.baltimore(1, 2)).bqm
    assert find_embedding_by(time.perf_counter() + 100, bqm, 1) == find_embedding(bqm, seed=1)


def test_running_out_of_time_to_embed_is_no_fault_of_the_input():
    result = rs.solve(rs.baltimore(12), "sa-pegasus", time_limit=1e-3, seed=1)
    assert (result.status, result.message) == (
        "unknown",
        "no embedding was found in the time given; allow more, or choose anneal or exact",
    )


def test_a_very_late_train_is_not_dropped():
    assert rs.solve(rs.baltimore(1, 2).with_delays({"1": 60}), "sa", seed=1).total_delay == 120


def test_what_cannot_work_is_refused():
    with pytest.raises(rs.InputError, match="the chip has 5,640"):
        rs.solve(rs.Problem(rs.metro(), 2), "sa-pegasus")
    with pytest.raises(rs.InputError, match="takes 10,000 variables and not 11,700"):
        rs.solve(rs.Problem(rs.metro(), 5), "tabu")
    with pytest.raises(rs.InputError, match="no chain for"):
        rs.EmbeddedSampler(embedding={"other": [30]}).sample(rs.encode(rs.baltimore(1)).bqm)
    with pytest.raises(rs.InputError, match="have a chain strength"):
        rs.solve(rs.baltimore(1), "sa", chain_strength=2)
    with pytest.raises(rs.InputError, match="reads must be at least 1"):
        rs.solve(rs.baltimore(1), "sqa", reads=0)
