import json
import zipfile

import numpy as np
import pandas as pd
import pytest

import railsched as rs
from recipes import qaoa
from recipes.qaoa import read_qaoa_results
from recipes.simulations import qaoa_runs, qaoa_walls


def test_every_recorded_energy_is_ours_for_the_same_bits(sources):
    results = read_qaoa_results(sources)
    for setting in results:
        decoded = setting.qubo.decode(setting.samples)
        assert np.allclose(decoded["energy"], setting.samples.record.energy)
    assert sum(len(s.samples) for s in results if s.source == "aria-1") == 16
    assert sum(len(s.samples) for s in results if s.source == "ibm-simulator") == 30
    assert sum(s.source == "ionq-simulator" for s in results) == 20


def test_the_committed_tables_are_current(sources):
    for name, table in qaoa.tables(sources).items():
        pd.testing.assert_frame_equal(rs.dataset(name), table, check_dtype=False)


def test_a_row_of_our_own_runs_comes_out_the_same_again():
    setting = (
        "noise == 'aria-1-fitted' and qubits == 6 and penalties == 'overlapping' and seed == 0"
    )
    (stored,) = rs.dataset("qaoa-runs").query(setting).to_dict("records")
    assert qaoa_runs.run("aria-1-fitted", (1, 2, False), "overlapping", 1, 0) == pytest.approx(
        stored
    )


def test_rows_of_the_domain_wall_tables_come_out_the_same_again():
    stored = rs.dataset("qaoa-penalties").query("late == 5 and layers == 3 and p_sum == p_pair")
    again = pd.DataFrame(qaoa_walls.penalties(5, 3, 0.25, 0.25))
    pd.testing.assert_frame_equal(again, stored.reset_index(drop=True), rtol=0.01)
    first = rs.dataset("qaoa-reach").iloc[0].to_dict()
    assert qaoa_walls.reach(2) == pytest.approx(first, rel=0.15)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("README.md", "", "holds no QAOA results"),
        ("QAOA Results/IBM Simulations/summary.5.qubo_1t.json", "[{", "qubo_1t.json: it is malf"),
        (
            "QAOA Results/IonQ Simulations/summary.5.qubo_1t_delays_no_2_2.0_4.0.json",
            json.dumps([{"energy": 0, "vars": [0]}]),
            "its QUBO, qubo_1t_delays_no_2_2.0_4.0.json, is missing",
        ),
    ],
)
def test_a_broken_archive_is_named(tmp_path, name, content, message):
    with zipfile.ZipFile(tmp_path / "results.zip", "w") as archive:
        archive.writestr(name, content)
    with pytest.raises(rs.InputError, match=message):
        read_qaoa_results(tmp_path / "results.zip")
