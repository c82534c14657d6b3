"""The content of the files and folders that a sweep's inputs name."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple

from railsched.errors import InputError
from railsched.storage.records import digest

MAX_FILES, MAX_BYTES = 10_000, 10**10
# What is hidden, and what a store of cells or jobs gains as the sweep runs, is no input.
_NO_INPUT = re.compile(r"\..*|__pycache__|(\w+-)?[0-9a-f]{32}(\.json)?")


class Content(NamedTuple):
    """A digest of some files, and the POSIX time at which the last of them changed."""

    digest: str
    changed: float


def content(name: str) -> Content | None:
    """Return the content of the file or the folder of this name, or None if there is none."""
    path = os.path.expanduser(name) if "\0" not in name else ""
    files = [Path(path)] if os.path.isfile(path) else []
    for folder, folders, names in os.walk(path):
        folders[:] = [inner for inner in folders if not _NO_INPUT.fullmatch(inner)]
        inside = (Path(folder, file) for file in names if not _NO_INPUT.fullmatch(file))
        files += filter(os.path.isfile, inside)
        if len(files) > MAX_FILES:
            break
    if len(files) > MAX_FILES or sum(file.stat().st_size for file in files) > MAX_BYTES:
        raise InputError(f"{name} is too large for a sweep to tell if it has changed; name a part")
    found = {file.relative_to(path).as_posix(): _digest(file) for file in files}
    return Content(digest(found), max(file.stat().st_mtime for file in files)) if files else None


def _digest(file: Path) -> str:
    with file.open("rb") as data:
        return hashlib.file_digest(data, "sha256").hexdigest()
