"""The tables of a GTFS feed, in a zip file or a folder, as text."""

from __future__ import annotations

import csv
import io
import re
import zipfile
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path, PurePosixPath
from typing import IO, Any, cast

import numpy as np
import pandas as pd

from railsched.errors import InputError, listing, option
from railsched.io import limits, text
from railsched.io.files import reading
from railsched.model.arrays import Texts

_REQUIRED = ("routes.txt", "trips.txt", "stop_times.txt", "stops.txt")
_OPTIONAL = ("agency.txt", "calendar.txt", "calendar_dates.txt", "frequencies.txt", "transfers.txt")
_FREE_TEXT = ("stop_name", "long_name", "agency_name", "desc", "headsign")
_BLANK_OR_NUMBER = re.compile(r"[-+\d.\s]*")
_ONE_LINE = ("trips.txt", "stop_times.txt")
_ROWS_AT_ONCE = 500_000


def is_feed(path: Path) -> bool:
    """Tell a feed from a table: it is a folder, or a zip file that is no spreadsheet."""
    with reading(path):
        if path.is_dir():
            return True
        if not path.is_file() or not zipfile.is_zipfile(path):
            return path.suffix.lower() == ".zip"
        limits.check_bytes(path, path.stat().st_size, limits.MAX_FEED_BYTES)
        with zipfile.ZipFile(path) as archive:
            return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())


class Feed:
    """A feed's tables, read on demand and never unpacked to disk."""

    def __init__(self, path: Path, encoding: str | None = None) -> None:
        self.path, self.encoding = path, encoding
        self.notes: list[str] = []
        with reading(path):
            if path.is_dir():
                files = [*path.glob("*"), *path.glob("*/*")]
                self._members = self._find([f.relative_to(path).as_posix() for f in files])
                size = sum((path / name).stat().st_size for name in self._members.values())
                limits.check_bytes(path, size, limits.MAX_FEED_UNPACKED)
            else:
                limits.check_bytes(path, path.stat().st_size, limits.MAX_FEED_BYTES)
                with zipfile.ZipFile(path) as archive:
                    self._members = self._find(archive.namelist())
                    members = map(archive.getinfo, self._members.values())
                    limits.check_unpacked(path, members, limits.MAX_FEED_UNPACKED)

    def _find(self, names: list[str]) -> dict[str, str]:
        """Return the tables in the topmost folder that has any."""
        folders: dict[PurePosixPath, dict[str, str]] = {}
        for name in names:
            member = PurePosixPath(name.replace("\\", "/"))
            if member.name.lower() in _REQUIRED + _OPTIONAL and "__MACOSX" not in member.parts:
                folders.setdefault(member.parent, {})[member.name.lower()] = name
        depth = min((len(folder.parts) for folder in folders), default=0)
        top = sorted(folder for folder in folders if len(folder.parts) == depth)
        if len(top) > 1:
            raise InputError(f"{self.path} holds several feeds; choose one of {listing(top)}")
        found = folders[top[0]] if top else {}
        zips = [name for name in names if name.lower().endswith(".zip") and "__MACOSX" not in name]
        if zips and not found:
            raise InputError(
                f"{self.path} is no GTFS feed but holds {listing(zips)}; take out the one you want"
            )
        if missing := [name for name in _REQUIRED if name not in found]:
            raise InputError(f"{self.path} is no GTFS feed: it has no {listing(missing)}")
        return found

    def __contains__(self, name: str) -> bool:
        return name in self._members

    def note(self, sentence: str) -> None:
        """Add a sentence to the notes, once."""
        if sentence not in self.notes:
            self.notes.append(sentence)

    def error(self, name: str, row: object, cause: str) -> InputError:
        """Return an error that names the feed, the table, the row and the cause."""
        return InputError(f"{self.path}, {name}, row {row}: {cause}")

    def faults(self, name: str, values: pd.Series, form: str) -> dict[Any, InputError]:
        """Return by row an error for these values of a column, which lack the right `form`."""
        return {
            row: self.error(name, row, f"{values.name} must be {form}, not {value!r:.40}")
            for row, value in values.items()
        }

    def require(self, name: str, values: pd.Series, good: pd.Series, form: str) -> None:
        """Refuse the first of a column's `values` that is not `good`."""
        if not good.all():
            raise self.faults(name, values[~good].head(1), form).popitem()[1]

    def table(
        self,
        name: str,
        required: Sequence[str],
        optional: Sequence[str] = (),
        only: Callable[[str], bool] | None = None,
    ) -> pd.DataFrame:
        """Return columns of trimmed text, indexed by row number, blank where they are absent.

        With `only`, keep the rows whose first required column it accepts. A table that the feed
        lacks has no rows.
        """
        columns = [*required, *optional]
        parts, numbers = [np.empty((0, len(columns)), object)], [np.empty(0, np.int64)]
        for rows in self._rows(name, required) if name in self else ():
            if only is not None:
                rows = rows[_each(lambda cell: only(_trim(cell)), rows[columns[0]]).astype(bool)]
            blank = np.full(len(rows), "", object)
            cells = np.column_stack(
                [_each(_trim, rows[c]) if c in rows else blank for c in columns]
            )
            filled = cells.astype(bool).any(axis=1)
            parts.append(cells[filled])
            numbers.append(rows.index.to_numpy()[filled])
            if sum(map(len, parts)) > limits.MAX_FEED_ROWS:
                raise InputError(
                    f"{self.path}, {name} has more than the limit of {limits.MAX_FEED_ROWS:,} rows "
                    f"to read; choose fewer routes, with {option('alone', True)}"
                )
        table = pd.DataFrame(np.vstack(parts), np.concatenate(numbers), columns, dtype=object)
        return table.drop_duplicates()

    def _rows(self, name: str, required: Sequence[str]) -> Iterator[pd.DataFrame]:
        """Yield a table's rows below its header, many at a time, as categories."""
        with reading(where := f"{self.path}, {name}"), self._open(name) as file:
            # Only the start of a file, and its letters outside ASCII, can tell its encoding.
            sample = file.read(1000) + file.readline()
            blocks = iter(lambda: file.read(50_000) + file.readline(), b"")
            sample += b"".join(islice((block for block in blocks if not block.isascii()), 5))
            encoding, notes = text.choose_encoding(sample, name, self.encoding)
            for note in notes:
                self.note(note)
            lines = io.TextIOWrapper(file, encoding)
            try:
                yield from self._parse(name, lines, required)
            except UnicodeError:
                raise InputError(text.not_text(where, encoding)) from None
            except (csv.Error, pd.errors.ParserError):
                raise InputError(
                    f"{where} is not valid CSV; is a quotation mark left open?"
                ) from None

    def _parse(self, name: str, lines: IO[str], required: Sequence[str]) -> Iterator[pd.DataFrame]:
        head = list(islice(((k, row) for k, row in _numbered(lines) if _trim("".join(row))), 100))
        if not head:
            return
        (top, header), *body = head
        headings = [_trim(cell).lower() for cell in header]
        if missing := [column for column in required if column not in headings]:
            hint = "; GTFS starts with a header, separated by commas" * (len(headings) == 1)
            raise self.error(name, top, f"there is no column {listing(missing)}{hint}")
        # Commas that end every row are harmless.
        while body and all(row[len(headings) :][:1] == [""] for _, row in body):
            headings.append("")
        for rows in self._cells(name, lines, headings):
            if name in _ONE_LINE and any(
                "\n" in "".join(rows[k].cat.categories.tolist()) for k in rows
            ):
                self.note(f"In {name}, quotation marks enclose line breaks, which may hide rows.")
            rows = rows.set_axis(headings, axis=1).set_axis(rows.index + 1)
            yield rows.loc[top + 1 :, ~rows.columns.duplicated()]

    def _cells(self, name: str, lines: IO[str], headings: list[str]) -> Iterator[pd.DataFrame]:
        """Yield the rows as they stand, or mended if any has more fields than the header."""
        read = partial(
            pd.read_csv,
            names=range(len(headings)),
            dtype="category",
            na_filter=False,
            skipinitialspace=True,
            skip_blank_lines=False,
            low_memory=False,
            chunksize=_ROWS_AT_ONCE,
        )
        with suppress(pd.errors.ParserError):
            lines.seek(0)
            yield from read(lines)
            return
        # With `usecols`, pandas lets long rows pass, and only an open quotation mark stops it.
        lines.seek(0)
        deque(read(lines, usecols=[0]), 0)
        rows, mended = _numbered(lines), []
        while batch := {k - 1: row for k, row in islice(rows, _ROWS_AT_ONCE)}:
            for k, row in batch.items():
                if len(row) > len(headings) and _mend(headings, row):
                    mended.append(k + 1)
                if any(map(_trim, row[len(headings) :])):
                    raise self.error(name, k + 1, "there are more fields than the header has")
            cells = pd.DataFrame(batch.values(), list(batch)).reindex(columns=range(len(headings)))
            yield cells.fillna("").astype("category")
        if mended:
            self.note(
                f"{name} has more fields than its header in row {listing(mended, 5)}; the spare "
                "commas were taken to be part of a name."
            )

    @contextmanager
    def _open(self, name: str) -> Iterator[IO[bytes]]:
        if self.path.is_dir():
            with (self.path / self._members[name]).open("rb") as file:
                yield file
        else:
            with zipfile.ZipFile(self.path) as archive, archive.open(self._members[name]) as member:
                yield member


def _trim(cell: str) -> str:
    """Strip spaces, and the mark with which old programs end a file."""
    return cell.strip().strip("\x1a")


def _each(function: Callable[[str], object], cells: pd.Series) -> Texts:
    """Apply a function once to each of the distinct texts in a column of categories."""
    texts = cast(pd.Categorical, cells.array)
    return np.array(list(map(function, texts.categories.tolist())), object).take(texts.codes)


def _numbered(lines: IO[str]) -> Iterator[tuple[int, list[str]]]:
    lines.seek(0)
    return enumerate(csv.reader(lines, skipinitialspace=True), 1)


def _mend(headings: Sequence[str], row: list[str]) -> bool:
    """Put together again a name that commas outside quotation marks have split, if any was."""
    spare = len(row) - len(headings)
    for k in reversed(range(len(headings))):
        if headings[k].endswith(_FREE_TEXT) and not _BLANK_OR_NUMBER.fullmatch(row[k + 1]):
            row[k : k + spare + 1] = [", ".join(row[k : k + spare + 1])]
            return True
    return False
