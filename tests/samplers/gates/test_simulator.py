import dataclasses

import dimod
import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import average_gate_fidelity
from qiskit_aer.noise import depolarizing_error

import railsched as rs
from railsched.encoders.circuits import qaoa_circuit
from railsched.samplers.gates import simulator
from railsched.samplers.gates.aer import AerBackend
from railsched.samplers.gates.light_cone import read_circuit
from railsched.samplers.gates.noise import ARIA_1, IDEAL, Noise
from railsched.samplers.gates.simulator import LightConeSimulator
from tests.samplers.gates.reference import aer_law, all_bits, bound, p_value

# Errors large enough for each of the three kinds to show in the shots.
LOUD = Noise(one_qubit=0.02, two_qubit=0.03, readout=0.04)
CASES = [(layers, mixer) for layers in (1, 2) for mixer in ("x", "xy")]


def test_the_channels_have_the_average_errors_of_the_data_sheet():
    for qubits, error in (((0,), 0.0004), ((0, 1), 0.0425)):
        channel = depolarizing_error(ARIA_1.depolarising("any", qubits), len(qubits))
        assert 1 - average_gate_fidelity(channel.to_quantumchannel()) == pytest.approx(error)


@pytest.mark.parametrize("noise", [IDEAL, ARIA_1, LOUD])
@pytest.mark.parametrize(("layers", "mixer"), CASES)
def test_means_probabilities_and_shots_are_aers(layers, mixer, noise):
    bqm, circuit = bound((1, 2), layers, mixer)
    law, bits, fast = aer_law(circuit, noise), all_bits(6), LightConeSimulator(noise, seed=1)
    mean = law @ bqm.energies((bits, bqm.variables))
    assert fast.expectation(circuit, bqm) == pytest.approx(mean, abs=1e-9)
    assert fast.probability(circuit, bits[[9, 17, 34]]) == pytest.approx(
        (law[[9, 17, 34]].sum(), 0)
    )
    shots = np.concatenate([fast.run(circuit, 5000) for _ in range(8)])
    assert p_value(shots, law) > 1e-3


@pytest.mark.parametrize("kind", ["one_qubit", "two_qubit", "readout"])
def test_the_test_of_shots_notices_half_of_one_kind_of_error(kind):
    circuit = bound((1, 2), 2, "xy")[1]
    quieter = dataclasses.replace(LOUD, **{kind: getattr(LOUD, kind) / 2})
    shots = LightConeSimulator(quieter, seed=1).run(circuit, 40_000)
    assert p_value(shots, aer_law(circuit, LOUD)) < 1e-6


@pytest.mark.parametrize(("layers", "mixer"), CASES)
def test_a_chain_whose_qubits_are_dropped_on_the_way(layers, mixer):
    chain = dimod.BQM("BINARY")
    chain.add_linear_from(((event, "t", k), 0.3 * k - 1) for event in range(4) for k in range(2))
    chain.add_quadratic_from(((e, "t", 1), (e + 1, "t", 0), 2.0 + e) for e in range(3))
    circuit = qaoa_circuit(chain, layers, mixer).assign_parameters(np.arange(1, 2 * layers + 1) / 3)
    law, fast = aer_law(circuit, LOUD), LightConeSimulator(LOUD, seed=2)
    assert read_circuit(circuit)[1].width < 8
    mean = law @ chain.energies((all_bits(8), chain.variables))
    assert fast.expectation(circuit, chain) == pytest.approx(mean, abs=1e-9)
    assert p_value(fast.run(circuit, 40_000), law) > 1e-3


@pytest.mark.parametrize("seed", range(6))
def test_random_circuits(seed):
    rng, circuit = np.random.default_rng(seed), QuantumCircuit(5)
    for name in rng.choice(["h", "x", "rx", "ry", "rz", "cx", "rxx", "ryy", "rzz"], 25):
        qubits = rng.permutation(5)[: 2 if name in ("cx", "rxx", "ryy", "rzz") else 1].tolist()
        getattr(circuit, name)(*[rng.uniform(-4, 4)] * name.startswith("r"), *qubits)
    shots = LightConeSimulator(LOUD, seed).run(circuit, 20_000)
    assert p_value(shots, aer_law(circuit, LOUD)) > 1e-3


@pytest.mark.parametrize(("layers", "mixer"), [(1, "x"), (2, "x"), (1, "xy")])
def test_eighteen_connected_qubits_match_the_state_vector(layers, mixer):
    bqm, circuit = bound((2, 2, True), layers, mixer)
    law, bits, fast = aer_law(circuit, IDEAL), all_bits(18), LightConeSimulator(seed=3)
    mean = law @ bqm.energies((bits, bqm.variables))
    assert fast.expectation(circuit, bqm) == pytest.approx(mean, abs=1e-8)
    top = np.argsort(law)[-3:]
    assert fast.probability(circuit, bits[top])[0] == pytest.approx(law[top].sum())
    assert p_value(fast.run(circuit, 20_000), law) > 1e-3


def test_eighteen_noisy_qubits_have_shots_with_the_exact_mean():
    bqm, circuit = bound((2, 2, True), 2)
    fast = LightConeSimulator(ARIA_1, seed=4)
    energies = bqm.energies((fast.run(circuit, 20_000), bqm.variables))
    assert abs(energies.mean() - fast.expectation(circuit, bqm)) < 4 * energies.std() / 20_000**0.5


def test_the_light_cones_of_the_papers_largest_problem_are_small():
    assert [read_circuit(bound((2, 2, True), layers)[1])[1].width for layers in (1, 2)] == [4, 6]


@pytest.mark.parametrize("noise", [IDEAL, ARIA_1])
def test_probabilities_averaged_over_errors_agree_with_exact_ones(noise, monkeypatch):
    circuit, states = bound((1, 2), 2, "xy")[1], all_bits(6)[[9, 18, 0]]
    exact = LightConeSimulator(noise).probability(circuit, states)[0]
    monkeypatch.setattr(simulator, "_EXACT_ENTRIES", 0)
    estimate, error = LightConeSimulator(noise, seed=5).probability(circuit, states)
    assert abs(estimate - exact) < 4 * error + 1e-5
    assert error < exact / 20


def test_aer_as_a_back_end_has_the_same_law_and_bit_order():
    circuit = bound((1, 2), 1, "xy")[1]
    assert p_value(AerBackend(LOUD, seed=6).run(circuit, 5000), aer_law(circuit, LOUD)) > 1e-3


def test_a_dense_circuit_runs_without_noise_and_is_refused_with_it():
    circuit = QuantumCircuit(19)
    circuit.x(0)
    for qubit in [*range(18), *reversed(range(18))]:
        circuit.rzz(0.3, qubit, qubit + 1)
    for qubit in range(18):
        circuit.rzz(0.3, qubit, qubit + 1)
    only = np.eye(19, dtype=np.int8)[:1]
    assert (LightConeSimulator().run(circuit, 3) == only).all()
    assert LightConeSimulator().probability(circuit, only) == pytest.approx((1, 0))
    with pytest.raises(rs.InputError, match=r"19 qubits alive at once.*512 MiB"):
        LightConeSimulator(ARIA_1).run(circuit, 1)


def test_circuits_that_it_cannot_run_are_refused():
    with pytest.raises(rs.InputError, match="free angles"):
        LightConeSimulator().run(qaoa_circuit(bound((1, 2))[0]), 1)
    circuit = QuantumCircuit(3, 1)
    circuit.ccx(0, 1, 2)
    with pytest.raises(rs.InputError, match="no gate ccx"):
        LightConeSimulator().run(circuit, 1)
    circuit.measure(0, 0)
    circuit.x(0)
    with pytest.raises(rs.InputError, match="follows a measurement"):
        LightConeSimulator().run(circuit, 1)
