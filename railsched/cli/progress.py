"""Showing how far a long solve has come."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from railsched import clock
from railsched.cli.console import note
from railsched.model.problem import Problem
from railsched.solvers.result import Progress

_PROGRESS_SECONDS = 2.0


@contextmanager
def showing_progress(problem: Problem) -> Iterator[Callable[[Progress], None]]:
    """Yield a solver's `progress` option. Every two seconds, print its news if there is any."""
    start, finished = clock.now(), threading.Event()
    unit = "weighted min" if problem.weights else "min"
    latest = ""

    def hear(progress: Progress) -> None:
        nonlocal latest
        figures = {"best plan": progress.objective, "bound": progress.bound}
        latest = ", ".join(
            f"{name} {value * problem.dmax:,.10g} {unit}"
            for name, value in figures.items()
            if value is not None
        )

    def show() -> None:
        shown = ""
        while not finished.wait(_PROGRESS_SECONDS):
            if (text := latest) != shown:
                hint = "" if shown else "; Ctrl-C stops and keeps the best plan"
                note(text + hint, f"{clock.now() - start:.0f} s")
                shown = text

    watcher = threading.Thread(target=show, daemon=True)
    watcher.start()
    try:
        yield hear
    finally:
        finished.set()
        watcher.join()
