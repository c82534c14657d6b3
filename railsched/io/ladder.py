"""The ladder of `branch_line` problems as files for other solvers, and a check of their answers."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from railsched.encoders.encodings import encode
from railsched.errors import InputError
from railsched.io.bundled import dataset
from railsched.io.export import write_ilp, write_qubo
from railsched.io.files import FilePath, as_path, reading
from railsched.model.ladder import branch_line
from railsched.model.problem import Problem
from railsched.model.timetable import Timetable
from railsched.storage.atomic import naming
from railsched.storage.records import read_record, write_record

FORMAT = 1


def write_ladder(folder: FilePath, encoding: str = "one-hot") -> Iterator[str]:
    """Write each rung as a problem, a QUBO and an LP file, and yield a line about it."""
    target = as_path(folder)
    with naming(target):
        target.mkdir(parents=True, exist_ok=True)
    for rung in dataset("ladder").query("seed == 0").to_dict("records"):
        problem = branch_line(rung["trains"])
        qubo, path = (
            encode(problem, encoding=encoding),
            target / f"branch-{rung['trains']:02d}.json",
        )
        write_qubo(qubo, path.with_suffix(".bqm"))
        write_ilp(problem, path.with_suffix(".lp"))
        rules = {"dmax": problem.dmax, "headway": problem.headway, "delays": dict(problem.delays)}
        content = {
            "stops": problem.timetable.to_frame().to_dict("list"),
            "problem": rules | {"single_track": problem.single_track},
            "qubo": {
                name: getattr(qubo, name) for name in ("p_sum", "p_pair", "encoding", "order")
            },
            "best": rung["best"],
            "bound": rung["bound"],
        }
        write_record(path, "instance", FORMAT, content)
        value = "optimum" if rung["best"] == rung["bound"] else "best known"
        yield f"{path.stem}: {len(qubo.labels):,} bits, {value} {rung['best']:,} min"


def check_bits(instance: FilePath, bits: Any) -> pd.DataFrame:
    """Judge anyone's answers to a rung of the ladder that ``railsched export ladder`` has written.

    Parameters
    ----------
    instance
        The rung's ``.json`` file.
    bits
        A string of 0s and 1s in the order of its QUBO's variables, several such strings, or any
        dimod samples.

    Returns
    -------
    pandas.DataFrame
        The table of `Qubo.decode`, with the ``excess`` of each feasible answer over the best known
        total delay, in minutes.
    """
    with reading(path := as_path(instance)):
        if (rung := read_record(path, "instance", FORMAT)) is None:
            raise InputError(f"there is no file {path}")
    qubo = encode(
        Problem(Timetable(pd.DataFrame(rung["stops"])), **rung["problem"]), **rung["qubo"]
    )
    if isinstance(bits, str):
        bits = bits.split()
    if isinstance(bits, list | tuple) and all(isinstance(text, str) for text in bits):
        for text in bits:
            if len(text) != len(qubo.labels) or set(text) - {"0", "1"}:
                raise InputError(f"an answer is {len(qubo.labels):,} 0s and 1s, not {text!r:.40}")
        bits = np.array([list(map(int, text)) for text in bits], np.int8)
    table = qubo.decode(bits)
    return table.assign(excess=(table["total_delay"] - rung["best"]).where(table["feasible"]))
