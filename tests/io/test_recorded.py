import datetime
import json
import os
import pickle
import zipfile

import dimod
import numpy as np
import pandas as pd
import pytest

import railsched as rs
from railsched.io.sources import pickles
from railsched.io.sources.annealer import _QUBO, _each, _labels, _ours
from railsched.io.sources.archive import RESULTS, Archive
from recipes.annealer import tables

RUN = "qubo_2t_delays_124_525_2_2.0_4.0"
KEY = ["trains", "disturbed", "dmax", "p_pair", "p_sum", "anneal_us"]


def read_qubos(source):
    """Yield each of the authors' QUBOs, with its constant restored, beside our encoding of it."""

    def read(archive, match):
        stored = pickles.load(archive.read(match.string))
        labels = _labels(stored)
        weights = {(labels[i], labels[j]): weight for (i, j), weight in stored["qubo"].items()}
        return dimod.BinaryQuadraticModel.from_qubo(weights, stored["sum_ofset"]), _ours(match)

    archive = Archive(source, RESULTS)
    return _each(read, archive, archive.find(_QUBO + r"\.json"))


@pytest.fixture(scope="module")
def computed(sources):
    with pytest.warns(UserWarning, match="skipped") as caught:
        made = tables(sources)
    return made, [str(warning.message) for warning in caught]


def test_the_two_broken_files_are_named_and_skipped(computed):
    made, (empty, short) = computed
    assert len(made["annealer-runs"]) == 104
    assert "qubo_11t_delays_124_525_2_20.0_40.0_Adv" in empty
    assert "is empty" in empty
    assert "qubo_12t_delays_124_525_2_2.0_4.0_Adv" in short
    assert "damaged" in short


def test_the_committed_tables_are_current(computed):
    for name, table in computed[0].items():
        pd.testing.assert_frame_equal(rs.dataset(name), table, check_dtype=False)


def test_every_expected_row_is_reproduced(computed, expected):
    runs, passing = computed[0]["annealer-runs"].set_index(KEY), computed[0]["annealer-passing"]
    rows = pd.read_csv(expected / "dwave-runs.csv").set_index(KEY)
    assert sorted(rows.index) == list(runs.index)
    same = [name for name in rows if not name.startswith("passing")]
    pd.testing.assert_frame_equal(runs.loc[rows.index, same], rows[same], check_exact=True)
    for key, row in rows.iterrows():
        own = passing[passing["run"] == runs.loc[key, "run"]].groupby("minutes")
        for ours, theirs in (("strict", "passing"), ("relaxed", "passing_relaxed")):
            counts = {str(minutes): n for minutes, n in own[ours].sum().items() if n}
            assert counts == json.loads(row[theirs])


def test_every_qubo_of_the_authors_equals_ours(sources):
    pairs = list(read_qubos(sources))
    assert len(pairs) == 78
    for theirs, ours in pairs:
        assert theirs.shape == ours.bqm.shape
        assert theirs.is_almost_equal(ours.bqm, places=10)


def test_a_clone_reads_like_the_zip_and_energies_are_ours(sources, tmp_path):
    with zipfile.ZipFile(sources / "authors-results.zip") as archive:
        archive.extractall(tmp_path / "clone", [n for n in archive.namelist() if RUN in n])
    only = {"trains": 2, "dmax": 2, "disturbed": True, "p_sum": 4, "anneal_us": 10}
    (cloned,) = rs.read_annealer_runs(tmp_path, **only)
    (zipped,) = rs.read_annealer_runs(sources / "authors-results.zip", **only)
    assert cloned.samples == zipped.samples
    assert np.allclose(zipped.samples.record.energy, zipped.qubo.bqm.energies(zipped.samples))
    with pytest.raises(rs.InputError, match="no setting size"):
        rs.read_annealer_runs(tmp_path, size=2)


def test_a_run_that_is_not_there_is_refused_with_what_is(sources):
    with pytest.raises(rs.InputError, match=r"no run with trains=11, dmax=6; dmax may be 2$"):
        rs.read_annealer_runs(sources, trains=11, dmax=6)


def test_other_annealing_times_are_read_and_misnamed_runs_are_not(sources, tmp_path):
    split = RUN.replace("2.0_4.0", "20.0_40.0")
    with zipfile.ZipFile(sources / "authors-results.zip") as archive:
        files = {name.rsplit("/", 1)[-1]: name for name in archive.namelist()}
        shots = archive.read(files[f"{RUN}_Advantage_system6.3_25000_10.json"])
        for stem in (RUN, split):
            (tmp_path / f"{stem}.json").write_bytes(archive.read(files[f"{stem}.json"]))
            (tmp_path / f"{stem}_Advantage_system6.3_25000_100.json").write_bytes(shots)
    with pytest.warns(UserWarning, match="20.0_40.0.*not those of the problem in its name"):
        (run,) = rs.read_annealer_runs(tmp_path)
    assert (run.settings["p_sum"], run.settings["anneal_us"]) == (4, 100)


def test_a_broken_qubo_is_named_and_a_stray_file_is_not_taken_for_the_source(tmp_path):
    (tmp_path / "authors-results.md").write_text("notes")
    with zipfile.ZipFile(tmp_path / "authors-results.zip", "w") as archive:
        archive.writestr(f"top/QUBOs/{RUN}.json", b"")
    with pytest.warns(UserWarning, match=f"skipped top/QUBOs/{RUN}.json: the file is empty"):
        assert list(read_qubos(tmp_path)) == []


def test_a_pickle_cannot_run_anything(tmp_path):
    class Call:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "made"),)

    (tmp_path / f"{RUN}_Advantage_system6.3_25000_10.json").write_bytes(pickle.dumps(Call()))
    (tmp_path / f"{RUN}_Advantage_system6.3_25000_1.json").write_bytes(pickle.dumps([1]))
    with pytest.warns(UserWarning, match="skipped") as caught:
        assert list(rs.read_annealer_runs(tmp_path)) == []
    assert "malformed" in str(caught[0].message)
    assert "mkdir, which is not allowed" in str(caught[1].message)
    assert not (tmp_path / "made").exists()


@pytest.mark.parametrize("protocol", [3, 4, 5])
def test_plain_data_survive_and_object_arrays_do_not(protocol):
    day, numbers = datetime.datetime(2024, 1, 11), np.arange(6.0).reshape(2, 3)
    stored = pickles.load(pickle.dumps([day, np.float64(2), numbers, np.array([None])], protocol))
    assert stored[:2] == [day, 2]
    assert (pickles.array(stored[2]) == numbers).all()
    with pytest.raises(ValueError, match="not of numbers"):
        pickles.array(stored[3])


def test_a_source_without_runs_says_so(tmp_path, monkeypatch):
    with pytest.raises(rs.InputError, match="holds no annealer runs"):
        rs.read_annealer_runs(tmp_path)
    with pytest.raises(rs.InputError, match="no file"):
        rs.read_annealer_runs(tmp_path / "absent.zip")
    monkeypatch.delenv("RAILSCHED_DATA", raising=False)
    with pytest.raises(rs.InputError, match="RAILSCHED_DATA"):
        rs.read_annealer_runs()


def test_the_figures_that_the_annealing_chapter_states():
    runs = rs.dataset("annealer-runs")
    assert runs["shots"].sum() == 2_600_000
    assert (runs["unbroken"] > runs["shots"] / 2).all()
    assert (runs.query("dmax == 6 and trains >= 6")["optimal"] == 0).all()
    assert (runs.query("dmax == 2 and p_sum == 4")["optimal"] > 0).all()
    assert runs.query("dmax == 6 and trains == 4")["optimal"].sum() == 1
    tight = runs.query("dmax == 2 and disturbed and trains >= 4")
    feasible = tight.pivot(index=["trains", "anneal_us"], columns="p_sum", values="feasible")
    assert (feasible[40] / feasible[4]).between(1.9, 4).all()
