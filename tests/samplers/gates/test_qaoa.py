import json
import time

import dimod
import dimod.testing
import numpy as np
import pytest
from hypothesis import assume, given, settings

import railsched as rs
from railsched.encoders.circuits import qaoa_circuit
from railsched.encoders.optima import optimal_states
from railsched.samplers.gates.noise import ARIA_1, IDEAL
from railsched.samplers.gates.simulator import LightConeSimulator
from railsched.samplers.gates.variational import cvar_of
from tests import support
from tests.samplers.gates.reference import aer_law, all_bits

TINY, EXAMPLE = rs.baltimore(1, 2), rs.baltimore(2, 2, disturbed=True)


class Recorder:
    """An outside back end that notes what it is asked."""

    def __init__(self):
        self.calls, self.simulator = [], LightConeSimulator(seed=7)

    def reserve(self, circuit, shots, count):
        self.calls.append(("reserve", circuit.num_parameters, shots, count))

    def run(self, circuit, shots):
        self.calls.append([(op.name, op.params) for op in circuit.data])
        return self.simulator.run(circuit, shots)


@pytest.mark.parametrize(
    "bqm",
    [
        dimod.BQM("SPIN"),
        dimod.BQM({"a": 1.0}, {}, 3, "BINARY"),
        dimod.BQM({("x", 1): -1, 0: 2}, {(0, "c"): -3, ("c", ("x", 1)): 0}, 1.5, "SPIN"),
        rs.encode(TINY, encoding="domain-wall").bqm,
    ],
)
def test_it_samples_any_model(bqm):
    sampler = rs.QAOASampler(max_circuits=8)
    dimod.testing.assert_sampler_api(sampler)
    samples = sampler.sample(bqm, seed=1, num_reads=200)
    dimod.testing.assert_sampleset_energies(samples, bqm)
    assert samples.vartype is bqm.vartype
    if len(bqm):
        assert len(samples) == 200
        assert samples.first.energy == pytest.approx(dimod.ExactSolver().sample(bqm).first.energy)


@pytest.mark.parametrize("seed", [3, None])
def test_an_outside_back_end_is_warned_and_asked_the_same_again(seed):
    first, second = Recorder(), Recorder()
    for backend in (first, second):
        sampler = rs.QAOASampler(backend=backend, max_circuits=7)
        samples = sampler.sample(rs.encode(TINY).bqm, shots=50, seed=seed, keep="all")
    assert first.calls == second.calls
    assert first.calls[0] == ("reserve", 0, 50, 7)
    assert len(first.calls) - 1 == samples.info["circuits"] == len(samples) / 50 == 7


def test_a_back_end_that_refuses_runs_nothing():
    class Dear(Recorder):
        def reserve(self, circuit, shots, count):
            raise rs.InputError("too dear")

    backend = Dear()
    with pytest.raises(rs.InputError, match="too dear"):
        rs.solve(TINY, "qaoa", backend=backend)
    assert not backend.calls


def test_a_back_end_that_answers_in_spins_is_caught():
    class Spins(Recorder):
        def run(self, circuit, shots):
            return 2 * super().run(circuit, shots) - 1

    with pytest.raises(rs.InputError, match="each 0 or 1"):
        rs.solve(TINY, "qaoa", backend=Spins())


def test_the_papers_method_on_its_largest_problem():
    result, again = (rs.solve(EXAMPLE, "qaoa", noise="aria-1", seed=1) for _ in range(2))
    details = json.loads(json.dumps(result.details))
    assert details == again.details
    assert 20 <= details["circuits"] <= 50
    assert details["reads"] == 1024 * details["circuits"]
    assert 0 < details["optimum_probability"] < 0.001
    assert details["optimum_probability_error"] == 0


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
def test_optimum_probability_is_that_of_the_final_circuit(encoding):
    details = rs.solve(TINY, "qaoa", noise="aria-1", encoding=encoding, seed=2).details
    qubo = rs.encode(TINY, details["p_sum"], details["p_pair"], encoding)
    law = aer_law(qaoa_circuit(qubo.bqm).assign_parameters(details["angles"]), ARIA_1)
    states = qubo.decode(all_bits(len(qubo.labels)))
    best = states["feasible"] & (states["objective"] == 0)
    assert details["optimum_probability"] == pytest.approx(law[best].sum())


def test_on_aer_the_probability_is_counted():
    counted = rs.solve(TINY, "qaoa", mixer="xy", backend="aer", max_circuits=1).details
    exact = rs.solve(TINY, "qaoa", mixer="xy", max_circuits=1).details["optimum_probability"]
    assert abs(counted["optimum_probability"] - exact) < 4 * counted["optimum_probability_error"]


@pytest.mark.parametrize("seed", range(10))
def test_one_ideal_xy_layer_is_a_hundred_times_the_plain_one(seed):
    result = rs.solve(EXAMPLE, "qaoa", mixer="xy", seed=seed)
    assert result.objective == 6
    assert result.details["optimum_probability"] >= 100 * 0.0004


def test_the_xy_figure_is_aers_too():
    details = rs.solve(EXAMPLE, "qaoa", mixer="xy", seed=0).details
    qubo = rs.encode(EXAMPLE)
    law = aer_law(qaoa_circuit(qubo.bqm, 1, "xy").assign_parameters(details["angles"]), IDEAL)
    words = optimal_states(qubo) @ (1 << np.arange(18))
    assert len(words) == 2
    assert details["optimum_probability"] == pytest.approx(law[words].sum())


def test_cvar_is_the_mean_of_the_best_shots_and_is_what_is_minimised():
    assert [cvar_of(np.array([4.0, 1, 3, 2]), alpha) for alpha in (1, 0.5, 1e-9)] == [2.5, 1.5, 1]
    samples = rs.QAOASampler().sample(rs.encode(TINY).bqm, cvar=0.25, seed=1)
    assert samples.info["costs"][-1] == pytest.approx(np.sort(samples.record.energy)[:256].mean())


@settings(max_examples=25)
@given(support.railways(max_events=4))
def test_the_optimal_states_are_all_that_brute_force_finds(problem):
    qubo, least = rs.encode(problem), support.brute_force(problem)
    assume(qubo.labels and (states := optimal_states(qubo)) is not None)
    best = {
        times
        for times in support.all_times(problem)
        if support.cost(problem, times) == least and not support.broken_rules(problem, times)
    }
    assert set(map(tuple, qubo.event_times(states)[0])) == best


def crossing_trains():
    """Two trains whose order takes a bit of its own, and a third that is past."""
    trains = {"a": [("A", 2)], "b": [("B", 2)], "c": [("C", 2)], "d": [("D", 0)]}
    a, b, c = ("a", "A"), ("b", "B"), ("c", "C")
    rule = rs.Either([rs.After(a, b, 1), rs.After(a, c, 1)], [rs.After(b, a, 2)])
    return rs.Problem(support.timetable(trains), 2, rules=[rule], now=1, weights={"c": 0.5})


@pytest.mark.parametrize(
    ("encoding", "mixer"), [("one-hot", "x"), ("one-hot", "xy"), ("domain-wall", "x")]
)
def test_order_bits_weights_and_past_events(encoding, mixer):
    problem, options = crossing_trains(), {"encoding": encoding, "mixer": mixer}
    result = rs.solve(problem, "qaoa", layers=2, seed=0, max_circuits=8, **options)
    details = result.details
    qubo = rs.encode(problem, details["p_sum"], details["p_pair"], encoding)
    assert ("order", 0) in qubo.labels
    assert result.objective == rs.solve(problem).objective == 0.75
    law = aer_law(qaoa_circuit(qubo.bqm, 2, mixer).assign_parameters(details["angles"]), IDEAL)
    states = qubo.decode(all_bits(len(qubo.labels)))
    best = states["feasible"] & (states["objective"] == 0.75)
    assert details["optimum_probability"] == pytest.approx(law[best].sum())
    if mixer == "xy":
        assert law[states["objective"].notna()].sum() == pytest.approx(1)


def test_a_time_limit_ends_the_run_with_what_it_has():
    result = rs.solve(TINY, "qaoa", mixer="xy", time_limit=1e-9)
    assert (result.details["circuits"], result.status) == (1, "feasible")


@pytest.mark.parametrize("backend", [None, "aer"])
def test_a_circuit_too_slow_for_the_time_limit_is_given_up(backend):
    options = {"noise": "aria-1", "layers": 2, "shots": 100_000, "backend": backend}
    result = rs.solve(rs.baltimore(1, 6), "qaoa", time_limit=0.01, **options)
    assert (result.status, result.details) == ("unknown", {})
    assert "no room to finish a circuit; allow more time" in result.message


def test_a_deadline_that_is_met_changes_no_shot():
    circuit = qaoa_circuit(rs.encode(TINY).bqm).assign_parameters([0.3, 0.2])
    timed = LightConeSimulator(ARIA_1, 1, time.perf_counter() + 600).run(circuit, 500)
    assert (timed == LightConeSimulator(ARIA_1, 1).run(circuit, 500)).all()


def test_a_back_end_that_times_out_ends_the_run_with_what_it_has():
    class Slow(Recorder):
        def run(self, circuit, shots):
            if len(self.calls) > 3:
                raise TimeoutError("the queue is long")
            return super().run(circuit, shots)

    result = rs.solve(TINY, "qaoa", backend=(backend := Slow()))
    assert (result.details["circuits"], result.message) == (3, "the queue is long")
    assert result.objective == 0
    with pytest.raises(TimeoutError):
        rs.solve(TINY, "qaoa", backend=backend)


def test_a_run_without_a_plan_says_what_to_try():
    result = rs.solve(EXAMPLE, "qaoa", shots=1, max_circuits=2, seed=1)
    assert result.status == "unknown"
    assert "the domain-wall encoding, the xy mixer, more shots" in result.message


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (rs.baltimore(12), {}, r"196 qubits would need about 10\^51 GiB"),
        (rs.baltimore(4, 2), {"backend": "aer"}, "30 qubits would need 16 GiB"),
        (rs.baltimore(2, 6, True), {"layers": 3, "mixer": "xy"}, "alive at once.*GiB"),
        (TINY, {"noise": "aria"}, "no noise model 'aria'"),
        (TINY, {"noise": 4.25}, "two-qubit error must be at most 0.75"),
        (TINY, {"noise": "nan"}, "two-qubit error must be zero or a positive number"),
        (TINY, {"noise": "aria-1", "backend": Recorder()}, "brings its own noise"),
        (TINY, {"backend": "ionq"}, "backend must be"),
        (TINY, {"angles": [0.1]}, "takes 2 angles.*not 1"),
        (TINY, {"angles": "best"}, "'ramp', 'random' or numbers, not 'best'"),
        (TINY, {"angles": [0.1, np.nan]}, "finite"),
        (TINY, {"cvar": 10}, "at most 1"),
        (TINY, {"cvar": 0}, "cvar must be a positive number"),
        (TINY, {"shots": 0}, "shots must be at least 1"),
        (TINY, {"layers": 1.5}, "layers must be a whole number"),
        (TINY, {"mixer": "xy", "encoding": "domain-wall"}, "needs the one-hot encoding"),
    ],
)
def test_refusals(problem, options, message):
    with pytest.raises(rs.InputError, match=message):
        rs.solve(problem, "qaoa", **options)
