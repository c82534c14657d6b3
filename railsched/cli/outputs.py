"""The files that a command writes: checked before the work, and replaced together after it."""

from __future__ import annotations

import argparse
import os
import warnings
from collections.abc import Callable, Container
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import pandas as pd

from railsched.checks import require
from railsched.cli.console import note
from railsched.encoders.qubo import Qubo
from railsched.errors import InputError
from railsched.io import export
from railsched.io.files import as_path
from railsched.io.selection import window_minutes
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.solvers.result import Round

_PAGES = (".html", ".htm")
# Each flag that names an output, with the suffixes that it allows.
_SUFFIXES = {
    "out": export.PLAN_SUFFIXES,
    "plot": (".png", ".svg", ".pdf", ".jpg", ".jpeg", *_PAGES),
    "qubo": (),
    "ilp": export.ILP_SUFFIXES,
}
_INPUTS = ("source", "delays", "observed")


def add_output_flags(parser: argparse.ArgumentParser) -> None:
    """Add ``--out``, ``--plot`` and ``--json``."""
    add = parser.add_argument_group("output").add_argument
    add("--out", metavar="PLAN.csv", help="write the plan")
    add("--plot", metavar="PLAN.png", help="draw the train diagram, as PNG, SVG, PDF, JPEG or HTML")
    add("--plot-window", metavar="HH:MM-HH:MM", help="the hours that the diagram shows")
    add("--json", action="store_true", help="print one JSON object in place of the summary")


def add_model_flags(parser: argparse.ArgumentParser) -> None:
    """Add ``--qubo`` and ``--ilp``."""
    add = parser.add_argument_group("models for other solvers").add_argument
    add("--qubo", metavar="MODEL.bqm", help="write the QUBO in dimod's file format")
    add("--ilp", metavar="MODEL.mps", help="write the ILP as MPS, or as LP if the name ends in .lp")


def _given(args: argparse.Namespace, flags: Container[str]) -> dict[str, str]:
    return {
        flag: value for flag, value in vars(args).items() if flag in flags and value is not None
    }


def check_outputs(args: argparse.Namespace) -> None:
    """Refuse an output that cannot be written, or that would replace an input or another output."""
    if window_minutes(getattr(args, "plot_window", None)) and args.plot is None:
        raise InputError("--plot-window needs --plot")
    taken: dict[Path, str] = {}
    for name in [*_given(args, _INPUTS).values(), *(args.realtime or ())]:
        path = as_path(name)
        files = [*path.glob("*"), *path.glob("*/*")] if path.is_dir() else []
        tables = [file for file in files if file.suffix.lower() == ".txt"]
        taken |= dict.fromkeys([path, *tables], "an input")
    for flag, name in _given(args, _SUFFIXES).items():
        target = export.check_output(name, _SUFFIXES[flag])
        for other, role in taken.items():
            if _same_file(target, other):
                raise InputError(f"--{flag} {name} would overwrite {role}")
        if flag == "plot" and target.suffix.lower() in _PAGES:
            require("bokeh", "widgets")
        taken[target] = f"the file of --{flag}"


def _same_file(a: Path, b: Path) -> bool:
    return (
        a.samefile(b) if a.exists() and b.exists() else os.path.realpath(a) == os.path.realpath(b)
    )


def write_outputs(
    args: argparse.Namespace,
    plan: Schedule | pd.DataFrame | None = None,
    drawn: Schedule | None = None,
    *,
    problem: Problem | None = None,
    qubo: Qubo | Round | None = None,
) -> None:
    """Write the files that the flags ask for. None replaces its target until all are complete.

    Parameters
    ----------
    args
        The parsed command line.
    plan, drawn
        What ``--out`` writes and what ``--plot`` draws.
    problem, qubo
        What ``--ilp`` and ``--qubo`` write.
    """
    table = plan.to_frame() if isinstance(plan, Schedule) else plan
    content: dict[str, tuple[Callable[[Any, Path], None], object]] = {
        "out": (export.dump_plan, table),
        "plot": (lambda schedule, path: _draw(schedule, path, args.plot_window), drawn),
        "qubo": (export.dump_qubo, qubo),
        "ilp": (export.dump_ilp, problem),
    }
    with ExitStack() as stack:
        for flag, name in _given(args, _SUFFIXES).items():
            dump, what = content[flag]
            dump(what, stack.enter_context(export.writing(name)))


def _draw(schedule: Schedule, path: Path, hours: str | None) -> None:
    import matplotlib

    matplotlib.use("agg")
    import matplotlib.pyplot as plt

    from railsched.plots import diagram_page, train_diagram, use_style

    table, ends = schedule.problem.timetable, window_minutes(hours)
    window = ends and (ends[0] - table.origin, ends[1] - table.origin)
    if path.suffix.lower() in _PAGES:
        path.write_bytes(diagram_page(schedule, window=window).html.encode())
        return
    with matplotlib.rc_context(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        use_style()
        title = f"{table!r}: total delay {schedule.total_delay:,} min"
        train_diagram(schedule, window=window, title=title)
        plt.savefig(path, dpi=150)
        plt.close()
    if any("missing from font" in str(warning.message) for warning in caught):
        note("The diagram's font lacks some letters of the names.")
