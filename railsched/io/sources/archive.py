"""The files of a data repository, alike from a zip file and from a clone."""

from __future__ import annotations

import os
import re
import zipfile
from pathlib import Path

from railsched.errors import InputError
from railsched.io import limits
from railsched.io.files import FilePath, as_path, reading

MAX_MEMBER_BYTES = 200_000_000

#: What each source may be called in a folder of sources: its zip, or its repository's name.
RESULTS = ("authors-results", "quantum-stochastic-optimization-railways")
GATE_SHOTS = ("gate-shots", RESULTS[-1])
PASSING_TIMES = ("passing-times", "Baltimore-Light-RailLink-data")


class Archive:
    """A zip file or a folder, whose files are read on demand.

    Parameters
    ----------
    source
        The zip or the clone, or a folder that holds it under one of `names`. By default, the
        folder in the variable ``RAILSCHED_DATA``.
    names
        `RESULTS`, `GATE_SHOTS` or `PASSING_TIMES`.
    """

    def __init__(self, source: FilePath | None, names: tuple[str, ...]) -> None:
        source = source or os.environ.get("RAILSCHED_DATA")
        if not source:
            raise InputError(
                f"give the path of a zip or clone of {names[-1]}, or set RAILSCHED_DATA"
            )
        self.path = as_path(source)
        with reading(self.path):
            if self.path.is_dir():
                inside = (found for name in names for found in sorted(self.path.glob(f"{name}*")))
                usable = (found for found in inside if found.is_dir() or found.suffix == ".zip")
                self.path = next(usable, self.path)
            if self.path.is_dir():
                files = (file for file in self.path.rglob("*") if file.is_file())
                members = [file.relative_to(self.path).as_posix() for file in files]
            else:
                with zipfile.ZipFile(self.path) as archive:
                    members = archive.namelist()
        self._members = sorted(name for name in members if "__MACOSX" not in name)

    def find(self, pattern: str) -> list[re.Match[str]]:
        """Match a regular expression to the end of each path; ``match.string`` is the path."""
        wanted = re.compile(f"(?:^|/)(?:{pattern})$")
        return [match for name in self._members if (match := wanted.search(name))]

    def read(self, name: str) -> bytes:
        """Return the content of one file."""
        with reading(name):
            if self.path.is_dir():
                file: Path = self.path / name
                limits.check_bytes(name, file.stat().st_size, MAX_MEMBER_BYTES)
                return file.read_bytes()
            with zipfile.ZipFile(self.path) as archive:
                limits.check_bytes(name, archive.getinfo(name).file_size, MAX_MEMBER_BYTES)
                return archive.read(name)
