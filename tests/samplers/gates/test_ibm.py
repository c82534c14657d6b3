import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

import railsched as rs
from railsched.encoders.circuits import gate_counts
from railsched.samplers.gates.ibm import IbmSimulator, aer_noise, compact, route
from railsched.samplers.gates.noise import IDEAL
from railsched.samplers.gates.simulator import LightConeSimulator
from tests.samplers.gates.reference import aer_law, all_bits, bound, misread, p_value


@pytest.mark.parametrize("mixer", ["x", "xy"])
def test_routing_adds_gates_and_changes_nothing_else(mixer):
    circuit = bound((1, 2), 1, mixer)[1]
    small = compact(route(circuit, "brisbane"), "brisbane")[0]
    assert gate_counts(small)[1] > gate_counts(circuit)[1]
    shots = np.concatenate([LightConeSimulator(seed=k).run(small, 1000) for k in range(5)])
    assert p_value(shots[:, :6], aer_law(circuit, IDEAL)) > 1e-3


@pytest.mark.parametrize("aer", [False, True])
def test_column_i_is_qubit_i(aer):
    circuit = QuantumCircuit(4)
    circuit.x(0)
    for control, target in [(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (0, 3)]:
        circuit.cx(control, target)
    circuit.measure_all()
    assert IbmSimulator("brisbane", 1, aer).run(circuit, 200).mean(0).round().tolist() == [
        1,
        1,
        0,
        1,
    ]


def test_depolarising_noise_in_place_of_decay_moves_the_law_little():
    circuit = bound((1, 2))[1]
    routed = route(circuit, "brisbane")
    noise = compact(routed, "brisbane")[1]
    bare = routed.remove_final_measurements(inplace=False)
    bare.save_probabilities(list(noise.sites))
    aer = AerSimulator(
        method="density_matrix", noise_model=aer_noise(frozenset(noise.sites), "brisbane")
    )
    law = misread(aer.run(bare).result().data()["probabilities"], map(noise.flip, range(6)))
    small, fast = compact(routed, "brisbane")[0], LightConeSimulator(noise)
    ours = np.array([fast.probability(small, bits[None])[0] for bits in all_bits(6)])
    assert np.abs(ours - law).sum() / 2 < 0.015
    assert np.abs(aer_law(circuit, IDEAL) - law).sum() / 2 > 0.06
    assert p_value(IbmSimulator("brisbane", 2).run(circuit, 20_000), ours) > 1e-3
    assert p_value(IbmSimulator("brisbane", 2, aer=True).run(circuit, 5000), law) > 1e-3


@pytest.mark.parametrize("backend", [None, "aer"])
def test_a_whole_run_reports_its_routing(backend):
    options = {"noise": "brisbane", "backend": backend, "max_circuits": 4}
    result = rs.solve(rs.baltimore(1, 2), "qaoa", seed=1, **options)
    assert result.objective == 0
    assert result.details["routed_two_qubit_gates"] >= 2 * result.details["two_qubit_gates"] == 18


@pytest.mark.parametrize("aer", [False, True])
def test_a_heron_reads_the_bits_in_the_circuits_order(aer):
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.cx(0, 2)
    circuit.measure_all()
    assert IbmSimulator("fez", 1, aer).run(circuit, 200).mean(0).round().tolist() == [1, 0, 1]
