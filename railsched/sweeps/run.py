"""Run a function over a grid of inputs, on any executor, without losing finished work."""

from __future__ import annotations

import functools
import inspect
import itertools
import math
import os
from collections.abc import Callable, Iterable, Mapping, Set
from concurrent.futures import Executor
from contextlib import closing
from typing import Any

import pandas as pd
from tqdm import tqdm

from railsched.checks import whole_number
from railsched.devices.guard import Account, CapError, Charge
from railsched.errors import InputError, listing
from railsched.storage.records import digest
from railsched.sweeps.files import content
from railsched.sweeps.fingerprint import describe
from railsched.sweeps.store import Cell, CellStore, Rows, restore
from railsched.sweeps.workers import Runner, Task, run_capped, run_here, run_locally, run_on

MAX_CELLS = 1_000_000

Grid = Mapping[str, Iterable[Any]] | Iterable[Mapping[str, Any]]


class SweepError(RuntimeError):
    """Some cells of a sweep failed, after all the others had finished.

    Attributes
    ----------
    table
        The table of the cells that finished.
    failures
        Each failed cell's inputs, with its exception.
    """

    table: pd.DataFrame
    failures: list[tuple[Cell, BaseException]]


def sweep(
    function: Callable[..., Any],
    grid: Grid,
    *,
    fixed: Mapping[str, Any] | None = None,
    seed: int = 0,
    store: str | os.PathLike[str] | None = None,
    executor: Executor | None = None,
    workers: int | None = None,
    name: str | None = None,
    progress: bool = True,
    max_qpu_seconds: float | None = None,
    budget: float | None = None,
) -> pd.DataFrame:
    """Call a function for every cell of a grid, and collect the results in a tidy table.

    Parameters
    ----------
    function
        Takes a cell's inputs as keywords, and ``seed`` if it has that parameter. Returns a dict
        (one row), a list of dicts or a DataFrame (several), or a single value.
    grid
        A dict of lists, for every combination, or a list of dicts, for just those cells.
    fixed
        Arguments that every cell gets, such as a problem. They are not shown in the table.
    seed
        Each cell's seed derives from this and the cell's arguments, and from nothing else.
    store
        A folder in which each cell is kept as it finishes. A second call computes only what
        is missing or damaged.
    executor
        A `concurrent.futures` executor or a Dask client, which is left open. By default the
        cells run in local processes.
    workers
        How many local processes; one per core by default. With 1 the cells run in this process.
    name
        Identifies the function in the store, in place of its code and the variables it reads.
    progress
        Whether to show a progress bar on standard error.
    max_qpu_seconds, budget
        The most QPU time, and the most US dollars on IonQ's hardware, for all the cells together.
        By default it is the least cap that a cell gives its device, again for all together.

    Returns
    -------
    pandas.DataFrame
        The grid's inputs, the cell's ``seed`` and the results, in the order of the grid.

    Raises
    ------
    SweepError
        If a cell fails. The others are finished, stored, and in the error's ``table``.
    """
    seed = whole_number(seed, "the seed", 0, 2**31 - 1)
    run = _runner(executor, workers)
    account = Account(" in rs.sweep", max_qpu_seconds=max_qpu_seconds, budget=budget)
    cells, fixed = _cells(grid), dict(fixed or {})
    seeded = _takes_seed(function, cells, fixed)
    folder = None if store is None else CellStore(store)
    named: set[str] = set()
    identity = None if folder is None else _identity(function, name, named)
    shared = {label: describe(value, named) for label, value in fixed.items()}
    read = functools.cache(content)

    keys, about, tasks, done = [], {}, {}, {}
    for cell in cells:
        paths = named.copy()
        inputs = shared | {label: describe(value, paths) for label, value in cell.items()}
        if seeded and "seed" not in inputs:
            inputs["seed"] = cell["seed"] = int(digest([seed, inputs]), 16) % 2**31
        source, stored = {"function": identity, "inputs": inputs}, None
        if folder is not None:
            files = {path: found for path in paths if (found := read(path))}
            source, stored = folder.find(source, files)
        keys.append(key := digest(source))
        if stored is not None:
            done[key] = stored["rows"]
            account.note({label: Charge(*cost) for label, cost in stored.get("jobs", {}).items()})
        else:
            about[key], tasks[key] = source, Task(function, fixed | cell)

    errors: dict[str, BaseException] = {}
    quiet: dict[str, Any] = {} if progress else {"disable": True}
    bar = tqdm(total=len(done) + len(tasks), initial=len(done), unit="cell", desc="sweep", **quiet)
    with bar, closing(run_capped(run, tasks, account)) as outcomes:
        for key, outcome in outcomes:
            if isinstance(outcome, BaseException):
                errors[key] = outcome
                bar.set_postfix(failed=len(errors))
            else:
                done[key], jobs = outcome
                # A cell whose deadline left a paid job in the queue must run again, to collect it.
                if folder is not None and not any(job.pending for job in jobs.values()):
                    try:
                        folder.save(key, about[key] | ({"jobs": jobs} if jobs else {}), done[key])
                    except InputError as unsaved:
                        errors[key] = unsaved
            bar.update()

    pairs = list(zip(cells, keys, strict=True))
    table = _table([(cell, done[key]) for cell, key in pairs if key in done])
    if failures := [(cell, errors[key]) for cell, key in pairs if key in errors]:
        cell, cause = failures[0]
        if not done and all(isinstance(error, CapError) for error in errors.values()):
            raise cause
        error = SweepError(
            f"{len(failures):,} of {len(cells):,} cells failed, first "
            f"({listing(f'{k}={v!r}' for k, v in cell.items())}) with {type(cause).__name__}: "
            f"{cause}; the finished cells are in this error's .table"
        )
        error.table, error.failures = table, failures
        raise error from cause
    return table


def _runner(executor: Any, workers: int | None) -> Runner:
    if executor is None:
        count = None if workers is None else whole_number(workers, "workers", 1, 1024)
        return run_here if count == 1 else lambda tasks: run_locally(tasks, count)
    if workers is not None:
        raise InputError("give a sweep either an executor or a number of workers, not both")
    if hasattr(executor, "get_executor"):
        executor = executor.get_executor(pure=False)
    if not isinstance(executor, Executor):
        raise InputError(f"{executor!r} is neither a concurrent.futures executor nor a Dask client")
    return lambda tasks: run_on(executor, tasks)


def _cells(grid: Any) -> list[Cell]:
    if isinstance(grid, pd.DataFrame):
        grid = grid.to_dict("records")
    if isinstance(grid, Mapping):
        axes = {}
        for label, values in grid.items():
            if isinstance(values, str | bytes | Mapping | Set) or not isinstance(values, Iterable):
                raise InputError(f"the grid's {label} must be a list of values, not {values!r}")
            axes[label] = list(itertools.islice(values, MAX_CELLS + 1))
            if not axes[label]:
                raise InputError(f"the grid's {label} has no values")
        if math.prod(map(len, axes.values())) > MAX_CELLS:
            raise InputError(f"the grid has more than {MAX_CELLS:,} cells")
        grid = (dict(zip(axes, row, strict=True)) for row in itertools.product(*axes.values()))
    cells = list(itertools.islice(grid, MAX_CELLS + 1)) if isinstance(grid, Iterable) else [grid]
    if not all(isinstance(cell, Mapping) for cell in cells):
        raise InputError("a grid is a dict of lists or a list of dicts")
    if not 0 < len(cells) <= MAX_CELLS:
        raise InputError(f"a grid must have from 1 to {MAX_CELLS:,} cells")
    return [dict(cell) for cell in cells]


def _takes_seed(function: Callable[..., Any], cells: list[Cell], fixed: Cell) -> bool:
    """Check that every cell fits the function, and say whether the function wants a seed."""
    if not callable(function):
        raise InputError(f"a sweep needs a function first and then a grid, not {function!r}")
    signature = inspect.signature(function)
    seeded = "seed" in signature.parameters
    for labels in dict.fromkeys(tuple(cell) for cell in cells):
        if twice := [label for label in labels if label in fixed]:
            raise InputError(f"{listing(twice)} is both in the grid and fixed")
        try:
            signature.bind(**dict.fromkeys([*fixed, *labels, *["seed"] * seeded]))
        except TypeError as error:
            raise InputError(f"the grid does not fit the function: {error}") from None
    return seeded


def _identity(function: Any, name: str | None, paths: set[str]) -> Any:
    if name is not None:
        bound = getattr(function, "args", ()), getattr(function, "keywords", {})
        return {"name": str(name), "bound": describe(bound, paths)}
    try:
        return describe(function, paths)
    except InputError as error:
        raise InputError(f"{error}, or give the sweep a name") from None


def _table(finished: list[tuple[Cell, Rows]]) -> pd.DataFrame:
    """Build the table from stored forms only, so that fresh and resumed sweeps agree."""
    labels = list(dict.fromkeys(label for cell, _ in finished for label in cell))
    labels.sort(key=lambda label: label == "seed")
    inputs = pd.DataFrame([cell for cell, rows in finished for _ in rows], columns=labels)
    results = pd.DataFrame(
        [{k: restore(v) for k, v in row.items()} for _, rows in finished for row in rows]
    )
    echoes = [k for k in labels if k in results and results[k].equals(inputs[k])]
    results = results.drop(columns=echoes).rename(columns={k: f"{k}_result" for k in labels})
    return pd.concat([inputs, results], axis=1)
