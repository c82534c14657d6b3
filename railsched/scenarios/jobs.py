"""Running the algorithm's jobs: in a loop, or as a sweep that has an executor and a store."""

from __future__ import annotations

import os
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from tqdm import tqdm

from railsched.storage.records import digest
from railsched.sweeps.fingerprint import describe
from railsched.sweeps.run import SweepError, sweep

# Part of every stored job's identity. It goes up when the same inputs give another result.
FORMAT = 1

Row = dict[str, Any]


@dataclass(frozen=True)
class Jobs:
    """Where jobs run and are kept. `inputs` holds all else on which their results depend."""

    executor: Executor | None
    store: str | os.PathLike[str] | None
    inputs: tuple[Any, ...]

    def under(self, *inputs: Any) -> Jobs:
        """Return the jobs that depend on some more inputs."""
        return Jobs(self.executor, self.store, (*self.inputs, *inputs))

    def run(self, job: Callable[..., Row], cells: list[Row]) -> list[Row]:
        """Return the result of `job` for each cell of keywords."""
        if not cells or (self.executor is None and self.store is None):
            bar = tqdm(cells, desc="planning", unit="scenario", delay=1)
            return [job(**cell) for cell in (bar if len(cells) > 1 else cells)]
        name = None if self.store is None else f"hybrid {FORMAT} {digest(describe(self.inputs))}"
        try:
            table = sweep(
                _Boxed(job),
                [{"cell": cell} for cell in cells],
                store=self.store,
                executor=self.executor,
                workers=1 if self.executor is None else None,
                name=name,
                progress=len(cells) > 1,
            )
        except SweepError as error:
            raise error.failures[0][1] from None
        return list(table["row"])


@dataclass(frozen=True)
class _Boxed:
    """Keeps a job's inputs and results in one column each, so that the table alters no types."""

    job: Callable[..., Row]

    def __call__(self, cell: Row) -> Row:
        return {"row": self.job(**cell)}
