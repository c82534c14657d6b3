"""A sweep's results as plain rows, and the files that keep them."""

from __future__ import annotations

import math
import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from railsched.errors import InputError
from railsched.storage.records import (
    DamagedRecordError,
    digest,
    read_record,
    writable_folder,
    write_record,
)
from railsched.sweeps.files import Content

FORMAT = 1

Rows = list[dict[str, Any]]
Cell = dict[str, Any]


class CellStore:
    """A folder with a file for each finished cell."""

    def __init__(self, store: str | os.PathLike[str]) -> None:
        self.folder = writable_folder(store, "cells")

    def find(self, source: Cell, files: Mapping[str, Content]) -> tuple[Cell, Cell | None]:
        """Add the `files` to a cell's `source`, and return it with what is saved of the cell."""
        if not files:
            return source, self._load(digest(source))
        whole = source | {"files": {name: found.digest for name, found in files.items()}}
        if cell := self._load(digest(whole)):
            return whole, cell
        # Releases up to 0.2 keyed a file by its name. Such a cell holds if it is the newer.
        cell, changed = self._load(key := digest(source)), max(f.changed for f in files.values())
        fresh = cell and (self.folder / f"{key}.json").stat().st_mtime > changed
        return whole, cell if fresh else None

    def _load(self, key: str) -> Cell | None:
        try:
            cell = read_record(self.folder / f"{key}.json", "cell", FORMAT)
        except DamagedRecordError:
            return None
        return cell if cell and cell.get("key") == key and "rows" in cell else None

    def save(self, key: str, about: dict[str, Any], rows: Rows) -> None:
        """Keep a cell's rows, beside a description of where they came from."""
        content = {"key": key, **about, "rows": rows}
        write_record(self.folder / f"{key}.json", "cell", FORMAT, content)


def to_rows(result: Any) -> Rows:
    """Turn what a function returned into rows of strict JSON values."""
    if isinstance(result, pd.Series):
        result = result.to_dict()
    if isinstance(result, pd.DataFrame):
        named = any(name is not None for name in result.index.names)
        result = result.reset_index(drop=not named).to_dict("records")
    if isinstance(result, Mapping):
        result = [result]
    if not (isinstance(result, list) and all(isinstance(row, Mapping) for row in result)):
        result = [{"value": result}]
    return [{str(name): _plain(value, name) for name, value in row.items()} for row in result]


def _plain(value: Any, column: object) -> Any:
    if isinstance(value, np.generic | np.ndarray) and value.dtype.kind not in "mM":
        value = value.tolist()
    if value is None or value is pd.NA:
        return None
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if type(value) in (bool, int, float, str):
        return value
    if isinstance(value, list | tuple):
        return [_plain(item, column) for item in value]
    if isinstance(value, Mapping):
        return {"mapping": [_plain(item, column) for item in value.items()]}
    raise InputError(
        f"the result {column!r} is a {type(value).__name__}; a sweep keeps numbers, text, "
        "booleans, None, and lists and dicts of those"
    )


def restore(value: Any) -> Any:
    """Undo the spelling that strict JSON forces on a row's value."""
    if isinstance(value, list):
        return [restore(item) for item in value]
    if isinstance(value, dict) and "float" in value:
        return float(value["float"])
    if isinstance(value, dict):
        return {_hashable(restore(key)): restore(item) for key, item in value["mapping"]}
    return value


def _hashable(key: Any) -> Any:
    return tuple(map(_hashable, key)) if isinstance(key, list) else key
