"""Plans, QUBOs and ILPs as files, each written whole or not at all."""

from __future__ import annotations

import csv
import os
import re
import shutil
import tempfile
import warnings
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Literal

import pandas as pd

from railsched.encoders.encodings import encode
from railsched.encoders.penalties import is_safe
from railsched.encoders.qubo import Qubo
from railsched.errors import InputError, listing
from railsched.io.files import FilePath, as_path
from railsched.io.tables.cells import protected
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.solvers.result import Result, Round
from railsched.storage.atomic import atomic_path, naming

PLAN_SUFFIXES = (".csv", ".txt", "")
ILP_SUFFIXES = (".mps", ".lp")
_PLAN_COLUMNS = ("train", "station", "planned", "arrival", "delay")


def check_output(path: FilePath, suffixes: Sequence[str] = ()) -> Path:
    """Return `path` if a file can be written there and, if `suffixes` are given, it has one."""
    target = as_path(path)
    if suffixes and target.suffix.lower() not in suffixes:
        raise InputError(f"the name {target} must end in one of {listing(filter(None, suffixes))}")
    with naming(target):
        folder = target.resolve().parent
        if os.fspath(path).endswith(("/", os.sep)) or (target.exists() and not target.is_file()):
            raise InputError(f"{path} cannot be written: it is a folder or a device")
        if not folder.is_dir():
            raise InputError(f"{target} cannot be written: there is no folder {folder}")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{target} cannot be written: it is read-only")
        tempfile.TemporaryFile(dir=folder).close()
    return target


def writing(path: FilePath, suffixes: Sequence[str] = ()) -> AbstractContextManager[Path]:
    """Check a user's path, and return its `atomic_path`."""
    return atomic_path(check_output(path, suffixes))


def write_plan(plan: Schedule | Result | pd.DataFrame, path: FilePath) -> None:
    """Write a plan as CSV in UTF-8: ``train, station, planned, arrival, delay, departure, name``.

    Text that a spreadsheet would run as a formula gets an apostrophe in front.

    Parameters
    ----------
    plan
        A schedule, a result that has one, or a table with the first five of those columns and any
        others, such as ``scenario``.
    path
        A ``.csv`` file, which is replaced only once the new one is complete.
    """
    if isinstance(plan, Result):
        if plan.schedule is None:
            raise InputError(f"there is no plan to write: the result is {plan.status}")
        plan = plan.schedule
    frame = plan.to_frame() if isinstance(plan, Schedule) else plan
    if not isinstance(frame, pd.DataFrame):
        raise InputError(f"write_plan needs a Schedule, a Result or a table, not {plan!r:.60}")
    if missing := [column for column in _PLAN_COLUMNS if column not in frame]:
        raise InputError(f"the plan has no column {listing(missing)}")
    with writing(path, PLAN_SUFFIXES) as scratch:
        dump_plan(frame, scratch)


def dump_plan(frame: pd.DataFrame, path: Path) -> None:
    """Write a plan's table straight to `path`."""
    safe = frame.astype(object).where(frame.notna(), "").map(protected).rename(columns=protected)
    # A spreadsheet set to split at semicolons would start a new cell inside a bare field.
    split = any(re.search("[;\t\r]", str(v)) for c in safe for v in safe[c].unique())
    quoting: Literal[0, 2] = csv.QUOTE_NONNUMERIC if split else csv.QUOTE_MINIMAL
    safe.to_csv(path, index=False, lineterminator="\n", quoting=quoting)


def write_qubo(qubo: Qubo | Round | Problem, path: FilePath) -> None:
    """Write a QUBO in dimod's file format, with its labels and its offset.

    ``dimod.BinaryQuadraticModel.from_file`` reads it back. Penalties that are known to be too
    small get a warning.

    Parameters
    ----------
    qubo
        What `encode` returned, one of a result's rounds, or a problem
        to encode with the default penalties.
    path
        The file, by custom with the suffix ``.bqm``.
    """
    if not isinstance(qubo, Qubo | Round | Problem):
        raise InputError(f"write_qubo needs a Qubo or a Problem, not {qubo!r:.60}")
    with writing(path) as scratch:
        dump_qubo(encode(qubo) if isinstance(qubo, Problem) else qubo, scratch)


def dump_qubo(qubo: Qubo | Round, path: Path) -> None:
    """Write a QUBO straight to `path`."""
    with qubo.bqm.to_file() as content, path.open("wb") as file:
        shutil.copyfileobj(content, file)
    if isinstance(qubo, Qubo) and is_safe(qubo) is False:
        warnings.warn(
            "With these penalties the QUBO's ground state is not a timetable; "
            "leave them out to get safe ones.",
            stacklevel=3,
        )


def write_ilp(problem: Problem, path: FilePath) -> None:
    """Write the textbook ILP (Eqs. 1-9), whose optimum is the weighted delay in minutes.

    ``t7`` is the time of event 7: the arrivals are the plan's rows, counting from 0, and the
    departures of their own follow. ``y7`` takes a side in a choice, such as who goes first.
    ``one`` is fixed at 1 and carries the objective's constant.

    Parameters
    ----------
    problem
        The problem to write. With no ``dmax``, it is solved first, to find windows that hold
        its best plan.
    path
        A name that ends in ``.mps`` or ``.lp``, which chooses the format.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"write_ilp needs a Problem, not {problem!r:.60}")
    with writing(path, ILP_SUFFIXES) as scratch:
        dump_ilp(problem, scratch)


def dump_ilp(problem: Problem, path: Path) -> None:
    """Write the ILP straight to `path`."""
    from railsched.encoders.ilp import build_ilp
    from railsched.search.windows import roomy

    model = build_ilp(roomy(problem).constraints).model
    # PuLP writes no constant, and solvers disagree on its sign in MPS.
    constant = model.objective.constant
    model.setObjective(model.objective - constant + constant * model.add_variable("one", 1, 1))
    write = model.writeMPS if path.suffix.lower() == ".mps" else model.writeLP
    write(str(path))
