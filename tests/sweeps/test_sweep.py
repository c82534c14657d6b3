import contextlib
import functools
import json
import os
import shutil
import signal
import subprocess
import sys
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal

import railsched as rs
from railsched.analysis import experiments
from railsched.sweeps.run import SweepError

GRID = {"n": [1, 2, 3], "kind": ["a", "NA"]}
here = functools.partial(rs.sweep, workers=1, progress=False)


def notebook(source, **variables):
    """Define a function as a notebook does: in __main__, with no file behind it."""
    scope = {"__name__": "__main__", **variables}
    exec(source, scope)
    return scope["cell"]


def draw():
    return notebook(
        "def cell(n, kind, seed):\n"
        "    rng = np.random.default_rng(seed)\n"
        "    return {'x': rng.random(), 'k': rng.integers(9), 'odd': n % 2 == 1, 'text': kind,\n"
        "            'gap': None if n == 2 else np.float32(n) / 3, 'far': -np.inf, 'nan': np.nan,\n"
        "            'pair': (n, np.arange(2)), 'map': {(1, 'a'): {'float': 'inf'}}}",
        np=np,
    )


def files(store):
    return sorted((store / "cells").glob("[!.]*.json"))


def until(condition):
    for _ in range(6000):
        if condition():
            return
        time.sleep(0.02)
    pytest.fail("the condition never came true")


def test_the_table_is_tidy_and_in_the_order_of_the_grid(capsys):
    table = here(lambda n, kind: [{"row": k} for k in range(n)], GRID, progress=True)
    assert list(table) == ["n", "kind", "row"]
    assert table.values.tolist()[:4] == [[1, "a", 0], [1, "NA", 0], [2, "a", 0], [2, "a", 1]]
    assert "6/6" in capsys.readouterr().err or "TQDM_DISABLE" in os.environ


def test_values_frames_and_clashing_names_become_columns():
    assert here(lambda n: n / 2, {"n": range(2)})["value"].tolist() == [0, 0.5]
    frame = pd.DataFrame({"y": [5, 6]}, index=pd.Index(["p", "q"], name="at"))
    assert here(lambda n: frame, [{"n": 1}]).values.tolist() == [[1, "p", 5], [1, "q", 6]]
    assert list(here(lambda n, m: {"n": n, "m": 0}, [{"n": 1, "m": 2}])) == ["n", "m", "m_result"]


def test_a_cells_seed_depends_on_the_seed_and_its_inputs_only():
    whole = here(draw(), GRID, seed=5)
    alone = here(draw(), [{"kind": "NA", "n": np.int64(3)}], seed=5)
    pinned = here(lambda n, kind, seed: 0, {"n": [3]}, fixed={"kind": "NA"}, seed=5)
    assert whole["seed"].is_unique
    assert whole["seed"].iloc[-1] == alone["seed"][0] == pinned["seed"][0]
    assert not set(whole["seed"]) & set(here(draw(), GRID, seed=6)["seed"])
    assert here(lambda seed: seed, {"seed": [7]})["value"][0] == 7


def test_a_notebooks_function_gives_one_table_on_every_executor():
    expected = here(draw(), GRID)
    assert_frame_equal(rs.sweep(draw(), GRID, workers=2), expected, check_exact=True)
    for pool in ThreadPoolExecutor(3), ProcessPoolExecutor(1, get_context("spawn")):
        with pool:
            assert_frame_equal(rs.sweep(draw(), GRID, executor=pool), expected, check_exact=True)
            assert pool.submit(abs, -1).result() == 1


def test_fresh_and_resumed_tables_are_identical(tmp_path):
    here(draw(), {"n": [2], "kind": ["a"]}, store=tmp_path)
    for _ in range(2):
        table = here(draw(), GRID, store=tmp_path)
        assert_frame_equal(table, here(draw(), GRID), check_exact=True)
    assert table["map"][0] == {(1, "a"): {"float": "inf"}}
    assert [table[c].dtype.kind for c in ("x", "k", "odd", "gap", "far")] == list("fibff")
    for path in files(tmp_path):
        json.loads(path.read_text(), parse_constant=pytest.fail)


def test_only_missing_and_damaged_cells_are_computed_again(tmp_path):
    calls = []

    def cell(n):
        calls.append(n)
        return {"y": 1000 + n}

    first = here(cell, {"n": range(7)}, store=tmp_path)
    gone, empty, cut, altered, swapped, sound, _ = files(tmp_path)
    gone.unlink()
    empty.write_bytes(b"")
    cut.write_bytes(cut.read_bytes()[:90])
    altered.write_text(altered.read_text().replace('"y": 1', '"y": 2'))
    shutil.copy(sound, swapped)
    assert_frame_equal(here(cell, {"n": range(7)}, store=tmp_path), first)
    assert len(calls) == 7 + 5


def test_a_newer_format_is_refused_by_name_and_left_alone(tmp_path):
    here(draw(), GRID, store=tmp_path)
    path = files(tmp_path)[0]
    path.write_text(newer := json.dumps({"format": "railsched-cell", "version": 2}))
    with pytest.raises(rs.InputError, match=f"{path.name} is a cell of format 2"):
        here(draw(), GRID, store=tmp_path)
    assert path.read_text() == newer


def test_a_stored_cell_of_format_1_is_still_found_and_read(tmp_path):
    shutil.copytree(Path(__file__).parent / "stored", tmp_path, dirs_exist_ok=True)
    table = here(
        lambda problem, reads, seed: pytest.fail("the stored cell was not used"),
        {"reads": [10]},
        fixed={"problem": rs.baltimore(2, 2, True)},
        seed=1,
        store=tmp_path,
        name="format-1",
    )
    assert table.drop(columns="seed").values.tolist() == [[10, "feasible", 6.5, np.inf, None]]


def test_the_key_follows_the_code_and_all_that_it_reads(tmp_path):
    def value(function, **fixed):
        return here(function, {"n": [2]}, fixed=fixed, store=tmp_path)["value"][0]

    source = "def times(n): return n * k\ndef cell(n): return times(n)"
    assert [value(notebook(source, k=k)) for k in (3, 4)] == [6, 8]
    assert value(notebook(source.replace("*", "+"), k=4)) == 6
    assert [value(lambda n, k=k: n * k) for k in (5, 6)] == [10, 12]
    assert [value(functools.partial(lambda n, k: n * k, k=k)) for k in (7, 8)] == [14, 16]
    base = rs.baltimore(2, 2)
    problems = base, base.with_delays({"1": 1}), base.replace(dmax=3), rs.baltimore(4, 2)
    size = notebook("def cell(n, p): return p.earliest.sum() + p.dmax")
    sizes = [value(size, p=p) for p in problems]
    assert len(set(sizes)) == 4
    count = len(files(tmp_path))
    value(notebook("# a remark\n\n" + source, k=3))
    value(size, p=rs.baltimore(2, 2))
    assert len(files(tmp_path)) == count


@pytest.mark.parametrize("fault", ["1 / 0", "object()", "os._exit(1)"])
def test_a_failing_cell_loses_no_other(tmp_path, fault):
    cell = notebook(f"def cell(n): return {fault} if n == 1 else n", os=os)
    workers = 2 if "exit" in fault else 1
    with pytest.raises(SweepError, match=r"1 of 5 cells failed, first \(n=1\)") as caught:
        rs.sweep(cell, {"n": range(5)}, store=tmp_path, workers=workers)
    assert caught.value.table["value"].tolist() == [0, 2, 3, 4]
    assert len(files(tmp_path)) == 4


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({"n": 3}, {}, "n must be a list"),
        ({"n": "abc"}, {}, "n must be a list"),
        ({"n": []}, {}, "n has no values"),
        ([], {}, "from 1 to"),
        ([1, 2], {}, "list of dicts"),
        ({"n": range(2000), "m": range(2000)}, {}, "more than 1,000,000"),
        ({"n": [1], "m": [1]}, {}, "unexpected keyword argument 'm'"),
        ({"n": [1]}, {"fixed": {"n": 2}}, "both in the grid and fixed"),
        ({"n": [object()]}, {}, "cannot tell one object from another"),
        ({"n": [1]}, {"seed": -1}, "seed"),
        ({"n": [1]}, {"executor": "dask"}, "neither"),
        ({"n": [1]}, {"store": __file__}, "not a writable folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(grid, options, message):
    with pytest.raises(rs.InputError, match=message):
        rs.sweep(lambda n: 1 / 0, grid, **options)


SCRIPT = """
import os, sys, time
import railsched as rs

def cell(n, seed):
    with open(os.getcwd() + "/calls", "a") as log:
        print(n, file=log)
    while n >= 3 and os.path.exists(os.getcwd() + "/hold"):
        time.sleep(0.02)
    return seed % 1000 / 7

rs.sweep(cell, {"n": range(6)}, store="store", workers=int(sys.argv[1])).to_json("table.json")
"""


@pytest.mark.skipif(os.name != "posix", reason="kills a process group")
def test_a_killed_local_sweep_resumes(tmp_path):
    (tmp_path / "run.py").write_text(SCRIPT)
    (tmp_path / "hold").touch()
    process = subprocess.Popen([sys.executable, "run.py", "2"], cwd=tmp_path, process_group=0)
    try:
        until(lambda: len(files(tmp_path / "store")) == 3)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    (tmp_path / "hold").unlink()
    (tmp_path / "calls").unlink()
    subprocess.run([sys.executable, "run.py", "1"], cwd=tmp_path, check=True)
    assert (tmp_path / "calls").read_text().split() == ["3", "4", "5"]
    unbroken = here(lambda n, seed: seed % 1000 / 7, {"n": range(6)})
    assert (tmp_path / "table.json").read_text() == unbroken.to_json()


@pytest.mark.skipif(os.name != "posix", reason="sends SIGKILL")
def test_a_dask_sweep_survives_the_death_of_a_worker(tmp_path):
    distributed = pytest.importorskip("distributed")
    cell = notebook(
        "def cell(n, seed):\n"
        "    if n == 5 and not mark.exists():\n"
        "        mark.write_text(str(os.getpid()))\n"
        "        time.sleep(600)\n"
        "    return seed % 1000 / 7",
        mark=(mark := tmp_path / "victim"),
        os=os,
        time=time,
    )
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "dashboard": False}
    with (
        distributed.LocalCluster(
            n_workers=0, host="127.0.0.1", protocol="tcp://", scheduler_kwargs=loopback
        ) as cluster,
        distributed.Client(cluster) as client,
        ThreadPoolExecutor(1) as background,
    ):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", cluster.scheduler_address]
        command += ["--host=127.0.0.1", "--nthreads=1", "--no-nanny", "--no-dashboard"]
        command += ["--dashboard-address=127.0.0.1:0", f"--local-directory={tmp_path}"]
        workers = {process.pid: process for process in map(subprocess.Popen, [command] * 2)}
        try:
            client.wait_for_workers(2, timeout=120)
            running = background.submit(
                rs.sweep, cell, {"n": range(12)}, executor=client, store=tmp_path
            )
            until(lambda: mark.exists() and mark.read_text() and files(tmp_path))
            workers[int(mark.read_text())].kill()
            table = running.result(timeout=120)
            assert len(client.nthreads()) == 1
        finally:
            client.close()
            for process in workers.values():
                process.kill()
                process.wait()
    assert_frame_equal(table, here(cell, {"n": range(12)}), check_exact=True)
    assert len(files(tmp_path)) == 12


def test_the_papers_grids_have_both_sizes(monkeypatch):
    monkeypatch.setenv("RAILSCHED_SIZE", "full")
    annealing = pd.DataFrame(experiments.annealing_grid("dwave"))
    assert len(annealing) == 120
    assert set(annealing["reads"]) == {25_000}
    assert set(annealing["annealing_time"]) == {10, 1000}
    assert len(experiments.qaoa_grid()) == 5 * 2 * 2 * 50
    monkeypatch.delenv("RAILSCHED_SIZE")
    assert len(experiments.qaoa_grid()) == 5 * 2 * 2 * 2


def test_cells_of_the_papers_grids_run_and_repeat():
    grid = experiments.annealing_grid()[:2] + experiments.qaoa_grid()[:2]
    table = here(experiments.paper_cell, grid)
    assert table["objective"].tolist() == [0] * 4
    assert table["feasible_fraction"].between(0, 1, inclusive="right").all()
    assert_frame_equal(table, here(experiments.paper_cell, grid), check_exact=True)


def test_a_cell_cut_short_by_ctrl_c_is_not_stored(tmp_path):
    def stubborn(x):
        with contextlib.suppress(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
        return {"best so far": x}

    with pytest.raises(KeyboardInterrupt):
        rs.sweep(stubborn, {"x": [1, 2]}, store=tmp_path, workers=1)
    assert not list(tmp_path.glob("*.json"))
