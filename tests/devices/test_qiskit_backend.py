import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeBrisbane, FakeManilaV2
from qiskit_ionq import IonQProvider

import railsched as rs
from railsched.samplers.gates.backends import LocalBackend
from railsched.samplers.gates.noise import IDEAL
from tests.devices.stand_ins import IonQ, serving
from tests.samplers.gates.reference import aer_law, bound, p_value

TINY = rs.baltimore(1, 2)
LINE = [[k, k + 1] for k in range(6)]


def line():
    return GenericBackendV2(7, coupling_map=LINE, noise_info=False, seed=1)


@pytest.mark.parametrize(
    "make",
    [
        AerSimulator,
        line,
        lambda: StatevectorSampler(seed=1),
        lambda: BackendSamplerV2(backend=line(), options={"seed_simulator": 1}),
    ],
)
def test_shots_have_the_law_of_the_circuit_however_it_is_routed(make):
    circuit = bound((1, 2), 1, "xy")[1]
    assert p_value(LocalBackend(make(), seed=1).run(circuit, 4000), aer_law(circuit, IDEAL)) > 1e-3


def test_ibms_own_sampler_keeps_the_order_of_the_bits():
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.cx(0, 1)
    circuit.measure_all()
    shots = LocalBackend(SamplerV2(mode=FakeManilaV2())).run(circuit, 200)
    assert shots.mean(0).round().tolist() == [1, 1, 0]


def test_a_whole_run_is_repeatable():
    runs = [rs.solve(TINY, "qaoa", backend=AerSimulator(), max_circuits=4, seed=1) for _ in "ab"]
    assert runs[0].objective == 0
    assert runs[0].details == runs[1].details


def test_a_run_on_a_model_of_brisbane_reports_its_routing():
    result = rs.solve(TINY, "qaoa", backend=FakeBrisbane(), max_circuits=1, shots=400)
    assert result.status == "feasible"
    assert result.details["routed_two_qubit_gates"] >= 18


@pytest.mark.parametrize(
    ("problem", "options", "message"),
    [
        (rs.baltimore(2, 2), {}, "needs 18 qubits and the back end takes 7"),
        (TINY, {"time_limit": 5}, "cannot be cut short"),
    ],
)
def test_refusals(problem, options, message):
    with pytest.raises(rs.InputError, match=message):
        rs.solve(problem, "qaoa", backend=line(), **options)


def test_ionqs_back_ends_go_through_the_client_that_has_a_budget(monkeypatch, tmp_path):
    with serving(IonQ(), monkeypatch, tmp_path) as service:
        options = {"mixer": "xy", "max_circuits": 1}
        provider = IonQProvider()
        with pytest.raises(rs.InputError, match="no cap is set"):
            rs.solve(TINY, "qaoa", backend=provider.get_backend("qpu.forte-1"), **options)
        assert not service.posts
        there = rs.solve(TINY, "qaoa", backend=provider.get_backend("simulator"), **options).details
    here = rs.solve(TINY, "qaoa", **options).details["optimum_probability"]
    assert abs(there["optimum_probability"] - here) < 4 * there["optimum_probability_error"]
