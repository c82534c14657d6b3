"""The tables behind chapter 5: that they are current, and what the chapter says of them."""

import runpy
from pathlib import Path

import pandas as pd
import pytest

import railsched as rs
from railsched.analysis.tts import success_interval, time_to_solution
from railsched.devices.embedding import find_embedding

RECIPES = Path(__file__).parents[2] / "recipes" / "simulations"


def recipe(name):
    return runpy.run_path(str(RECIPES / f"{name}.py"))


def test_the_embeddings_are_those_of_the_current_qubos():
    code, table = recipe("embeddings"), rs.dataset("embeddings")
    grid = pd.DataFrame(code["grid"]())
    assert table[grid.columns].to_dict("records") == grid.to_dict("records")
    assert (table["qubits"] >= table["variables"]).all()
    for row in table.query("trains == 2 and dmax == 6 and disturbed and seed == 0").index:
        # Another build of minorminer may draw other random numbers.
        found = code["cell"](**grid.to_dict("records")[row])
        assert found["qubits"] == pytest.approx(table["qubits"][row], rel=0.25)


def test_domain_walls_more_than_halve_the_qubits_of_the_headline_problem():
    rows = rs.dataset("embeddings").query(
        "trains == 11 and dmax == 6 and disturbed and topology == 'pegasus'"
    )
    qubits = rows.groupby("encoding")["qubits"]
    assert qubits.min()["one-hot"] <= 503 <= qubits.max()["one-hot"]
    assert 2 * qubits.max()["domain-wall"] < qubits.min()["one-hot"]


def test_both_encodings_were_tuned_on_the_same_grid():
    tuning = rs.dataset("encoding-tuning")
    one_hot, wall = (
        rows[["solver", "p_sum", "p_pair", "chain", "cooling", "reads"]].to_numpy().tolist()
        for _, rows in tuning.groupby("encoding")
    )
    assert one_hot == wall
    tuning = tuning[tuning["safe"]]
    for aim in ("feasible", "optimal"):
        chosen = tuning[tuning[f"most_{aim}"]].set_index(["solver", "encoding"])[aim]
        assert chosen.to_dict() == tuning.groupby(["solver", "encoding"])[aim].max().to_dict()


def test_the_trials_of_the_headline_problem_can_be_repeated():
    trial = recipe("encoding_trials")["trial"]
    rows = rs.dataset("encoding-trials").query("trains == 11 and solver == 'sa'")
    optimal = {}
    for row in rows.query("setting == 'optimal'").to_dict("records"):
        counts = {kind: row.pop(kind) for kind in ("feasible", "near", "optimal")}
        del row["setting"]
        assert trial(**row) == pytest.approx(counts, abs=40)
        optimal[row["encoding"]] = counts["optimal"] / row["reads"]
    assert optimal["one-hot"] < 0.01
    assert optimal["domain-wall"] > 0.5


def test_embedded_one_hot_is_tuned_as_well_as_in_chapter_3():
    qubo = rs.encode(rs.baltimore(8, 6, disturbed=True))
    sampler = rs.EmbeddedSampler(embedding=find_embedding(qubo.bqm, seed=1))
    setting = {"chain_strength": 5.5, "beta_range": (0.4, 1.5), "num_sweeps": 4000}
    theirs = qubo.decode(sampler.sample(qubo.bqm, num_reads=200, seed=1, **setting))["feasible"]
    ours = rs.dataset("encoding-trials").query(
        "trains == 8 and solver == 'sa-pegasus' and encoding == 'one-hot' and setting == 'feasible'"
    )
    assert success_interval(theirs.sum(), 200)[0] < (ours["feasible"] / ours["reads"]).item()


def test_the_timings_cover_every_local_solver_and_size():
    code, table = recipe("timings"), rs.dataset("timings").fillna({"encoding": ""})
    cells = [(name, *series) for name, _ in code["problems"]() for series in code["series"]()]
    assert list(table[["problem", "solver", "encoding"]].itertuples(index=False)) == cells
    assert (table["tts"].isna() == (table["hits"] == 0)).all()
    for row in table.query("hits > 0").itertuples():
        assert row.tts == pytest.approx(time_to_solution(row.hits / row.tries, row.seconds), 0.02)


def test_only_solvers_built_for_the_problem_reach_the_optimum_of_both_whole_lines():
    whole = rs.dataset("timings").query("variables > 10_000 and hits > 0")
    assert set(whole["solver"]) <= {"exact", "ilp", "cbc", "anneal", "events", "first-ready"}
    assert (whole["solver"].value_counts()[["exact", "ilp", "cbc", "anneal"]] == 2).all()
