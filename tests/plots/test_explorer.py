import html
import re

import dimod
import IPython.display
import numpy as np
import pandas as pd
import pytest

import railsched as rs


def parts(widget):
    panel, view = widget.children
    return {control.description: control for control in panel.children}, view


def test_the_default_explorer_follows_its_controls():
    control, view = parts(rs.plots.penalty_explorer())
    assert "ground state is feasible" in view.value
    assert "from 6.00 to 8.00 and infeasible ones start at 6.50." in view.value
    assert "spectrum: overlapping" in view.value
    control["p_sum"].value = 3.5
    assert "ground state is tied" in view.value
    control["p_sum"].value, control["p_pair"].value = 4, 0.25
    assert "ground state is infeasible" in view.value
    assert "Breaks turnaround" in view.value
    control["p_sum"].value = 0.25
    assert "no single time for train 1 at Mount Royal" in view.value
    control["Instance"].value = "One train"
    control["dmax"].value = 5
    control["Encoding"].value = "domain-wall"
    control["p_sum"].value = control["p_pair"].value = 40
    assert "spectrum: split" in view.value
    control["Instance"].value, control["dmax"].value = "Two trains, one vehicle", 1
    assert "ground state is" in view.value


def single_track(name="A"):
    rows = [("up", name, 0), ("up", "B", 5), ("down", "B", 5), ("down", name, 10)]
    return rs.Problem(
        rs.Timetable(pd.DataFrame(rows, columns=["train", "station", "arrival"])),
        delays={"up": 2},
        dmax=2,
        single_track=[(name, "B")],
    )


@pytest.mark.parametrize("encoding", ["one-hot", "domain-wall"])
def test_the_ground_state_on_single_track_is_the_spectrums(encoding):
    problem = single_track()
    control, view = parts(rs.plots.penalty_explorer(problem))
    control["Encoding"].value = encoding
    for p_sum, p_pair in [(0.25, 4), (1.25, 0.2), (40, 20), (4, 0.1)]:
        control["p_sum"].value, control["p_pair"].value = p_sum, p_pair
        lowest = rs.spectrum(rs.encode(problem, p_sum, p_pair, encoding)).iloc[0]
        assert f"with energy {lowest['energy']:.2f}" in view.value
        assert ("ground state is feasible" in view.value) == lowest["feasible"]
    assert "Breaks single track" in view.value


def test_shots_are_the_samplers_and_stand_beside_the_hardwares():
    problem = rs.baltimore(8, 6, disturbed=True)
    control, view = parts(rs.plots.penalty_explorer(problem))
    qubo = rs.encode(problem, 4, 2)
    shots = rs.ChipModel().sample(qubo.bqm, num_reads=100, annealing_time=10, seed=1)
    said = re.search(r"Of 100 modelled shots, (\d+) (is|are) feasible", view.value)
    feasible = qubo.decode(shots)["feasible"].sum()
    assert said.groups() == (str(feasible), "is" if feasible == 1 else "are")
    runs = rs.dataset("annealer-runs").query("trains == 8 and dmax == 6 and disturbed")
    assert f"overlapping gave {runs.query('p_sum == 4').feasible.sum() / 50_000:.1%}" in view.value
    assert "D-Wave, 10 µs" in view.value
    control["p_sum"].value = 3
    assert "D-Wave, 10 µs" not in view.value
    assert "D-Wave" not in parts(rs.plots.penalty_explorer(problem.with_delays({"1": 4})))[1].value


def test_axes_stay_put():
    control, view = parts(rs.plots.penalty_explorer(rs.baltimore(2, 2, disturbed=True)))
    frames = re.compile(r'class="rs-frame".*')
    before = frames.findall(view.value)
    control["p_sum"].value, control["p_pair"].value = 0.02, 40
    assert frames.findall(view.value) == before
    assert len(before) == 4


def test_the_sliders_reach_safe_penalties_for_a_very_late_train():
    control, view = parts(rs.plots.penalty_explorer(rs.baltimore(1, 2).with_delays({"1": 200})))
    control["p_sum"].index = len(control["p_sum"].options) - 1
    assert "ground state is feasible" in view.value


def test_a_users_names_stay_text():
    name = "<script>$x$"
    view = parts(rs.plots.penalty_explorer(single_track(name)))[1]
    assert html.escape(name) in view.value
    assert name not in view.value


@pytest.mark.parametrize("sampler", ["sa", "tabu", "anneal"])
def test_the_sampling_explorer_takes_a_problem(monkeypatch, sampler):
    shown, problem = [], single_track()
    monkeypatch.setattr(IPython.display, "display", shown.append)
    assert rs.plots.sampling_explorer(problem) is None
    control, view = parts(*shown)
    control["Sampler"].value, control["p_sum"].value = sampler, 6
    best = re.search(r"best shot: ([\d.]+), optimum ([\d.]+)", view.value).groups()
    assert np.allclose(np.array(best, float), rs.solve(problem).objective)


@pytest.mark.parametrize("explorer", ["penalty_explorer", "sampling_explorer"])
def test_a_problem_too_large_gets_one_sentence(explorer):
    with pytest.raises(rs.InputError, match=r"^[^.]* rs\.cut$"):
        getattr(rs.plots, explorer)(rs.baltimore(12, dmax=40))


def test_a_proof_out_of_reach_leaves_the_shots(monkeypatch):
    control, view = parts(rs.plots.penalty_explorer(rs.baltimore(4, 2)))
    monkeypatch.setattr("railsched.encoders.ground.MAX_VARIABLES", 5)
    control["Encoding"].value = "domain-wall"
    assert "rs.cut" in view.value
    assert "Of 100 modelled shots" in view.value


def test_with_no_dmax_the_ground_state_is_the_best_of_all_plans():
    rows = [("up", "A", 0), ("up", "B", 20), ("down", "B", 20), ("down", "A", 40)]
    table = rs.Timetable(pd.DataFrame(rows, columns=["train", "station", "arrival"]))
    problem = rs.Problem(table, delays={"up": 30}, single_track=[("A", "B")], weights={"up": 9})
    best = rs.solve(problem)
    assert (best.schedule.event_times - problem.unheld).max() > rs.encode(problem).problem.width
    control, view = parts(rs.plots.penalty_explorer(problem))
    for name in ("p_sum", "p_pair"):
        control[name].index = len(control[name].options) - 1
    assert f"it is the best plan, with energy {best.objective:.2f}" in view.value


@pytest.mark.parametrize("explorer", ["penalty_explorer", "sampling_explorer"])
def test_a_problem_with_no_plan_is_explored_all_the_same(monkeypatch, explorer):
    shown = []
    monkeypatch.setattr(IPython.display, "display", shown.append)
    hopeless = rs.baltimore(2, 2).with_delays({"1": 8})
    assert rs.solve(hopeless).status == "infeasible"
    widget = getattr(rs.plots, explorer)(hopeless) or shown[0]
    assert " 0 are feasible" in parts(widget)[1].value


def test_the_default_sampler_is_the_chips_model_and_says_so():
    text = rs.plots.penalty_explorer().children[1].value
    assert "a fitted model, not hardware" in text
    assert "modelled shots" in text
    assert "D-Wave, 10 µs" in text


def test_an_explorer_takes_a_qubo_with_a_term_the_order_rule_and_any_sampler():
    problem = rs.baltimore(2, 2, True)
    qubo = rs.encode(problem)
    term = dimod.BinaryQuadraticModel({qubo.labels[1]: -3.0}, {}, 0, "BINARY")
    qubo = qubo.with_term("mine", term)
    control, view = parts(rs.plots.penalty_explorer(qubo, sampler=dimod.RandomSampler()))
    control["p_sum"].value, control["p_pair"].value = 40, 20
    text = view.value
    assert "RandomSampler" in text
    assert f"best plan, with energy {rs.ground_state(qubo).objective:.2f}" in text
    text = rs.plots.penalty_explorer(rs.baltimore(4, 3, True), order=True).children[1].value
    assert "The ground state is feasible" in text
