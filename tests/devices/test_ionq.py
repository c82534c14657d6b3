import json
import shutil
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import XXPlusYYGate
from qiskit.quantum_info import Statevector

import railsched as rs
from railsched.analysis.costs import ARIA
from tests.devices.stand_ins import TOKEN, IonQ, fails, serving


@pytest.fixture(autouse=True)
def ionq(monkeypatch, tmp_path, capfd):
    with serving(IonQ(), monkeypatch, tmp_path) as service:
        yield service
    saved = [path.read_text() for path in tmp_path.glob(".railsched/**/*.json")]
    assert TOKEN not in "".join([*saved, *capfd.readouterr()])


def circuit(angle=1.0, qubits=3):
    made = QuantumCircuit(qubits)
    made.x(0)
    made.ry(angle, 1)
    made.measure_all()
    return made


def records():
    return sorted(Path(".railsched").glob("jobs/*/*.json"))


def forte(budget=1000, **options):
    return rs.IonQBackend("forte-1", budget=budget, **options)


def test_column_i_is_qubit_i(ionq):
    made = QuantumCircuit(6, 6)
    made.x([0, 1, 3])
    made.measure(range(6), range(5, -1, -1))
    shots = rs.IonQBackend().run(made, 7)
    assert shots.dtype == np.int8
    assert shots.tolist() == [[1, 1, 0, 1, 0, 0]] * 7
    assert ionq.jobs["job-0"]["backend"] == "simulator"


def test_gates_reach_the_device_unchanged_and_counts_add_up():
    made = QuantumCircuit(3)
    made.h(range(3))
    made.rzz(0.7, 0, 2)
    made.cp(0.9, 1, 0)
    made.append(XXPlusYYGate(1.1), [1, 2])
    made.cry(0.4, 2, 0)
    made.rx(0.5, range(3))
    expected = Statevector(made).probabilities()
    made.measure_all()
    shots = forte().run(made, 1001)
    assert len(shots) == 1001
    assert np.bincount(shots @ [1, 2, 4]) == pytest.approx(1001 * expected, abs=1)


def test_hardware_gets_nothing_without_a_budget_that_covers_the_run(ionq, capfd):
    fails(lambda: forte(None).reserve(circuit(), 1024, 40), "3,900.00.*no cap", rs.InputError)
    fails(lambda: forte(3899).reserve(circuit(), 1024, 40), "3,899.*budget=3900", rs.InputError)
    fails(lambda: forte(None).run(circuit(), 10), "no cap", rs.InputError)
    ionq.quote = 200
    fails(lambda: forte(3900).reserve(circuit(), 1024, 40), "USD 8,000", rs.InputError)
    forte(8000).reserve(circuit(), 1024, 40)
    assert "USD 200.00 each" in capfd.readouterr().err
    assert ionq.posts == 0


@pytest.mark.parametrize("current", [True, False])
def test_both_forms_of_quotes_results_and_failures_are_read(ionq, current):
    ionq.current, ionq.quote = current, 500
    fails(lambda: forte(300).run(circuit(), 10), "USD 500.00 and the cap", rs.InputError)
    assert ionq.posts == 0
    backend = forte(1000)
    assert (backend.run(circuit(np.pi), 2).tolist(), backend.spent) == ([[1, 1, 0]] * 2, 500)
    ionq.failing.add("job-1")
    fails(lambda: backend.run(circuit(), 2), "no luck")


@pytest.mark.parametrize(("quote", "unit"), [(None, "usd"), (5, "credits"), (-1, "usd")])
def test_hardware_gets_nothing_with_neither_a_quote_nor_prices(ionq, quote, unit):
    ionq.quote, ionq.unit = quote, unit
    fails(lambda: forte().run(circuit(), 10), "no quote", rs.InputError)
    problem, options = rs.baltimore(1, 2), {"device": "forte-1", "budget": 500, "max_circuits": 2}
    fails(lambda: rs.solve(problem, "ionq", **options), "usd_per_circuit", rs.InputError)
    assert ionq.posts == 0
    backend = forte(prices=ARIA)
    backend.run(circuit(), 10)
    assert backend.spent == 97.5
    assert rs.solve(problem, "ionq", usd_per_circuit=30, **options).details["estimated_usd"] == 60


def test_a_resumed_run_reads_what_is_saved_and_prices_the_rest_afresh(ionq):
    def experiment(angles):
        backend = forte(700)
        backend.reserve(circuit(), 10, 3)
        return [backend.run(circuit(angle), 10).tolist() for angle in angles]

    first = experiment([1])
    ionq.quote = 500
    fails(lambda: experiment([1, 2]), "USD 1,097.50", rs.InputError)
    ionq.quote = None
    ionq.retired.add("qpu.forte-1")
    assert (experiment([1]), ionq.posts) == (first, 1)


def test_a_lost_job_is_found_on_a_later_page(ionq):
    ionq.jobs |= {f"other-{k}": {"name": None} for k in range(7)}
    ionq.faults["POST"].append("drop")
    assert len(forte().run(circuit(), 10)) == 10
    assert (ionq.posts, ionq.requests.count(("GET", "jobs"))) == (1, 4)


def test_a_list_whose_pages_go_round_in_a_circle_ends(ionq, monkeypatch):
    monkeypatch.setattr(ionq, "_page", lambda _: {"jobs": [], "next": "1"})
    ionq.faults["POST"].append("drop")
    fails(lambda: forte().run(circuit(), 10), "may have been accepted")


def test_what_is_spent_counts_against_the_budget_on_resuming(ionq):
    def experiment(budget, angles, count=3):
        backend = forte(budget)
        backend.reserve(circuit(), 10, count)
        return [backend.run(circuit(angle), 10).tolist() for angle in angles], backend.spent

    first, spent = experiment(292.5, [1, 2])
    assert spent == 195
    fails(lambda: experiment(200, [1, 2, 3]), "USD 195.00 is spent", rs.InputError)
    again, spent = experiment(292.5, [1, 2, 3])
    assert (again[:2], spent, ionq.posts) == (first, 292.5, 3)
    fails(lambda: experiment(292.5, [1, 2, 3, 4]), "USD 390.00", rs.InputError)
    assert experiment(None, [1, 2, 3])[0] == again
    assert ionq.posts == 3


def test_one_budget_covers_all_that_a_back_end_runs(ionq):
    backend = forte(200)
    backend.run(circuit(), 10)
    backend.run(circuit(), 10)
    fails(lambda: backend.run(circuit(2), 10), "budget", rs.InputError)
    assert ionq.posts == 2


@pytest.mark.parametrize("fault", ["drop", "garbage", ("accept", 502), ("accept", 503)])
def test_a_job_accepted_without_a_word_is_found_and_not_sent_again(ionq, fault):
    ionq.faults["POST"].append(fault)
    assert len(forte().run(circuit(), 10)) == 10
    assert ionq.posts == 1


def test_a_job_in_doubt_is_never_sent_again_until_its_record_is_deleted(ionq):
    ionq.faults["POST"].append(503)
    for _ in range(2):
        fails(lambda: forte().run(circuit(), 10), "may have been accepted")
    assert ionq.posts == 1
    records()[0].unlink()
    assert len(forte().run(circuit(), 10)) == 10


def test_a_job_turned_down_costs_nothing(ionq):
    backend = forte(97.5)
    ionq.faults["POST"].extend([400, 429, 429])
    fails(lambda: backend.run(circuit(), 10), "refused.*HTTP 400")
    assert backend.spent == 0
    backend.run(circuit(), 10)
    assert (len(ionq.jobs), backend.spent) == (1, 97.5)


def test_a_failed_job_is_counted_and_replaced_only_by_another_run(ionq):
    ionq.failing.add("job-0")
    fails(lambda: forte().run(circuit(), 10), "job-0 ended without a result.*no luck")
    fails(lambda: forte(100).run(circuit(), 10), "spent already", rs.InputError)
    backend = forte(195)
    backend.run(circuit(), 10)
    assert (ionq.posts, backend.spent) == (2, 195)


def test_polling_rides_out_trouble_but_not_for_ever(ionq):
    ionq.faults["GET"].extend([503, "drop", "garbage", 429, 500])
    assert len(rs.IonQBackend().run(circuit(), 10)) == 10
    ionq.faults["GET"].extend([503] * 100)
    fails(lambda: rs.IonQBackend().run(circuit(2), 10), "HTTP 503")


@pytest.mark.parametrize("stall", ["queue", "GET", "POST"])
def test_the_deadline_holds_and_the_run_resumes(ionq, stall):
    ionq.held = stall == "queue"
    if not ionq.held:
        ionq.faults[stall].append("trickle")
    fails(lambda: rs.IonQBackend(timeout=0.7).run(circuit(), 10), "within 0.7 s")
    ionq.held = False
    ionq.faults.get(stall, []).clear()
    assert len(rs.IonQBackend().run(circuit(), 10)) == 10
    assert ionq.posts == 1


def test_two_runs_at_once_share_one_job(ionq):
    with ThreadPoolExecutor(2) as pool:
        one, two = pool.map(lambda backend: backend.run(circuit(), 10), [forte(), forte()])
    assert np.array_equal(one, two)
    assert ionq.posts == 1


def test_a_damaged_or_newer_record_stops_the_run(ionq):
    forte().run(circuit(), 10)
    (path,) = records()
    record = json.loads(path.read_text())
    assert (record["format"], record["version"]) == ("railsched-job", 1)
    for text, message in (json.dumps(record | {"version": 2}), "format 2"), ("{", "damaged"):
        path.write_text(text)
        fails(lambda: forte().run(circuit(), 10), f"{path.name} is.*{message}", rs.InputError)
        assert (path.read_text(), ionq.posts) == (text, 1)


def test_tokens_are_asked_for_and_never_shown(ionq, monkeypatch):
    fails(lambda: rs.IonQBackend(token=f"{TOKEN}x").run(circuit(), 1), "does not accept")
    fails(lambda: rs.IonQBackend(token=f"{TOKEN}\nx"), "not a valid", rs.InputError)
    assert TOKEN not in repr(rs.IonQBackend())
    monkeypatch.delenv("IONQ_API_KEY")
    fails(rs.IonQBackend, "^no IonQ API token.*IONQ_API_KEY$", rs.InputError)
    Path(".env").write_text(f"IONQ_API_KEY={TOKEN}\nIONQ_API_URL={ionq.url}\n")
    assert len(rs.IonQBackend().run(circuit(), 1)) == 1


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: forte().run(circuit(qubits=9), 10), "needs 9 qubits and qpu.forte-1 has 8"),
        (lambda: forte().run(circuit(), 10_001), "at most 10,000"),
        (lambda: forte().run(QuantumCircuit(1), 10), "measurements"),
        (lambda: forte(noise="aria-1"), "for the simulator"),
        (lambda: forte(float("inf")), "budget"),
        (lambda: rs.IonQBackend("../jobs"), "no IonQ device"),
        (lambda: rs.IonQBackend("tempo-9").run(circuit(), 1), "no device qpu.tempo-9"),
        (lambda: rs.IonQBackend("ionq_qpu.aria-1").run(circuit(), 1), "retired"),
    ],
)
def test_bad_input_sends_nothing(ionq, call, message):
    fails(call, message, rs.InputError)
    assert ionq.posts == 0


@pytest.mark.parametrize("mixer", ["x", "xy"])
def test_an_unseeded_optimisation_resumes_where_it_broke_off(ionq, mixer):
    options = {"device": "forte-1", "budget": 6 * 97.5, "mixer": mixer, "max_circuits": 6}
    problem = rs.baltimore(1, 2).with_delays({"1": 1})
    ionq.faults["POST"].extend([None, None, 400])
    fails(lambda: rs.solve(problem, "ionq", **options), "refused")
    resumed = rs.solve(problem, "ionq", **options)
    assert len(ionq.jobs) == resumed.details["circuits"] == 6
    assert (resumed.status, resumed.objective) == ("feasible", rs.solve(problem).objective)
    assert resumed.details["estimated_usd"] == 585
    assert resumed.details == rs.solve(problem, "ionq", store="unbroken", **options).details
    rs.solve(problem, "ionq", seed=1, **options)
    assert len(ionq.jobs) == 18


def test_the_time_limit_returns_the_best_plan_so_far(ionq):
    problem = rs.baltimore(1, 2)
    rs.solve(problem, "ionq", noise="aria-1", mixer="xy", max_circuits=2)
    assert ionq.jobs["job-0"]["noise"]["model"] == "aria-1"
    ionq.held = True
    result = rs.solve(problem, "ionq", noise="aria-1", mixer="xy", time_limit=1.5)
    assert (result.objective, result.details["circuits"]) == (0, 1)
    assert "resumes" in result.message
    fails(lambda: rs.solve(rs.baltimore(12), "ionq"), "needs 196 qubits", rs.InputError)


def test_a_stored_job_of_format_1_is_not_paid_for_again(ionq):
    shutil.copytree(Path(__file__).parent / "stored" / "first", ".railsched")
    assert forte(None).run(circuit(np.pi), 2).tolist() == [[1, 1, 0]] * 2
    assert ionq.posts == 0
