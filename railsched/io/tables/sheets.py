"""A CSV file, an Excel sheet or a DataFrame as numbered rows of text, and finding its header."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

import pandas as pd

from railsched.errors import InputError, listing
from railsched.io import limits
from railsched.io.files import FilePath, as_path
from railsched.io.limits import check_table_size
from railsched.io.tables.cells import NO_TIME, SPREADSHEET_ERROR, cell_text, unprotected
from railsched.io.tables.clock import read_times, without_footnote
from railsched.io.tables.excel import XLS_MAGIC, ZIP_MAGIC, read_workbook
from railsched.io.tables.headings import Headings, heading_key
from railsched.io.text import decode, plain_name, split_rows

Row = tuple[object, list[str]]

MOST_TITLE_ROWS = 100


@dataclass
class Sheet:
    """The rows of a table that hold anything, each with its number, and what was assumed."""

    name: str
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    title: str = ""

    def error(self, row: object, cause: str) -> InputError:
        """Return an error that names the file, the row and the cause."""
        return InputError(f"{self.name}, row {row}: {cause}")

    def note(self, text: str) -> None:
        """Keep a sentence on what was assumed, under the file's name."""
        self.notes.append(f"{self.name}: {text}.")

    def ids(self, what: str, cells: Iterable[tuple[object, str]]) -> list[str]:
        """Return the names that a column holds, given as pairs of a row and a text."""
        cells = list(cells)
        names = {text: plain_name(unprotected(text)) for text in {text for _, text in cells}}
        if broken := set(filter(SPREADSHEET_ERROR.fullmatch, names)):
            row, text = next(cell for cell in cells if cell[1] in broken)
            raise self.error(row, f"the {what} is the spreadsheet error {text}")
        if rounded := sorted(text for text in names if re.fullmatch(r"\d\.\d+E\+\d\d", text)):
            self.note(f"a spreadsheet rounded the {what} {rounded[0]}, so several may share a name")
        # pandas writes whole numbers as 11.0 if one is missing. Beside 11.1, that is a name.
        decimals = [text for text in names if re.fullmatch(r"\d+\.\d+", text)]
        if all(text.endswith(".0") for text in decimals):
            names.update({text: text.removesuffix(".0") for text in decimals})
        return [names[text] for _, text in cells]

    def times(self, texts: Iterable[str]) -> dict[str, int]:
        """Return the minutes of those texts that are times, with or without a footnote."""
        bare = {text: without_footnote(text) for text in dict.fromkeys(texts)}
        times = read_times(bare)
        if marked := [text for text in bare if text not in times and bare[text] != text]:
            plain = read_times([*times, *(bare[text] for text in marked)])
            times |= {text: plain[bare[text]] for text in marked if bare[text] in plain}
            self.note(f"times with a footnote count as ordinary stops: {listing(marked, 5)}")
        return times

    def find_header(self, required: Headings) -> int | None:
        """Return the position of the first row that names all the `required` columns."""
        rows = enumerate(self.rows[:MOST_TITLE_ROWS])
        return next((k for k, row in rows if not _lacking(row, required)), None)


class Columns:
    """The rows below a sheet's header, less repeats of it and lines of prose, column by column.

    ``at`` has the position of each column of `headings` that the header names.
    """

    def __init__(self, sheet: Sheet, header: int, headings: Headings) -> None:
        self.sheet = sheet
        self.header, self.names = sheet.rows[header]
        keys = [heading_key(name) for name in self.names]
        self.at: dict[str, int] = {}
        for column, known in headings.items():
            if key := next((key for key in known if key in keys), None):
                self.at[column] = at = keys.index(key)
                if keys.count(key) > 1:
                    raise sheet.error(self.header, f"two columns are called {self.names[at]}")
        self.records: list[Row] = []
        skipped = []
        for row, cells in sheet.rows[header + 1 :]:
            if cells.count("") == len(cells) - 1 and _is_remark(cells[-1]):
                # Only words with a figure among them could have been meant as data.
                skipped += [row] * bool(re.search(r"\d", cells[-1]))
            elif len(cells) > len(keys):
                raise sheet.error(row, f"{cells[-1]!r:.40} lies beyond the last named column")
            elif cells != self.names:
                self.records.append((row, cells + [""] * (len(keys) - len(cells))))
        if skipped:
            sheet.note(f"skipped the remarks in row {listing(skipped)}")

    def __getitem__(self, column: str) -> list[str]:
        """Return a column's cells, or blanks if there is no such column."""
        at = self.at.get(column)
        return ["" if at is None else cells[at] for _, cells in self.records]

    def ids(self, column: str, what: str = "") -> list[str]:
        """Return the names of `what` that a column holds."""
        rows = (row for row, _ in self.records)
        return self.sheet.ids(what or column, zip(rows, self[column], strict=True))

    def unread(self) -> Iterator[tuple[str, list[str]]]:
        """Yield the heading and the cells of each column that is not among the `headings`."""
        for k, name in enumerate(self.names):
            if k not in self.at.values():
                yield name, [cells[k] for _, cells in self.records]

    def unread_times(self, bare: bool = False) -> Iterator[tuple[str, list[str]]]:
        """Yield those that are full of times. With `bare`, 0805 and 08.05 may be times too."""
        for name, cells in self.unread():
            texts = {without_footnote(text) for text in set(cells) if not NO_TIME.fullmatch(text)}
            times = read_times(text for text in texts if bare or not re.fullmatch(r"[\d.]+", text))
            if 2 * len(times) > len(texts):
                yield name, cells

    def refusal(self, name: str, what: str, remedy: str) -> InputError:
        """Return the error for a column that could matter and is not understood."""
        cause = f"the column {name!r:.40} is full of {what}, and it is unclear what they mean"
        return self.sheet.error(self.header, f"{cause}; {remedy}, and remove any other")


def _lacking(row: Row, required: Headings) -> list[str]:
    keys = set(map(heading_key, row[1]))
    return [column for column, known in required.items() if keys.isdisjoint(known)]


def _is_remark(text: str) -> bool:
    # A row of data with another separator also ends up in a single cell.
    data = re.search(r"[;|\t]|,\s*\d+:\d\d", text)
    comment = text.startswith(("#", "`")) and not SPREADSHEET_ERROR.fullmatch(text)
    return comment or (text.count(" ") > 1 and not data)


def read_sheet(
    source: FilePath | pd.DataFrame,
    required: Headings,
    encoding: str | None,
    sheet: str | None,
    otherwise: Callable[[Sheet], int | None] = lambda _: None,
) -> tuple[Sheet, int]:
    """Return a table and the position of its header, from `sheet` or the one sheet that has it.

    The header names the `required` columns, or else is what `otherwise` finds.
    """
    tables = [table for table in _sheets(source, encoding, sheet) if table.rows]
    name = "the table" if isinstance(source, pd.DataFrame) else str(source)
    if not tables:
        raise InputError(f"{name} is empty")
    found = []
    for table in tables:
        header = table.find_header(required)
        if header is not None or (header := otherwise(table)) is not None:
            found.append((table, header))
    if len(found) > 1:
        titles = listing(table.title for table, _ in found)
        raise InputError(f"{name} has such a table on several sheets; choose a sheet: {titles}")
    if found:
        return found[0]
    row = min(tables[0].rows[:MOST_TITLE_ROWS], key=lambda r: len(_lacking(r, required)))
    has = listing((f"{cell!r:.40}" for cell in row[1] if cell), 8)
    raise tables[0].error(
        row[0],
        f"there is no column {' or '.join(_lacking(row, required))}; "
        f"the header needs {listing(required)} and has {has}",
    )


def _sheets(
    source: FilePath | pd.DataFrame, encoding: str | None, sheet: str | None
) -> list[Sheet]:
    if isinstance(source, pd.DataFrame):
        return [_frame_sheet(source)]
    path = as_path(source)
    data, name = limits.read_bytes(path, limits.MAX_TABLE_BYTES), str(path)
    if data.startswith((ZIP_MAGIC, XLS_MAGIC)):
        pages = read_workbook(data, name, sheet)
        names = {title: f"{name}, sheet {title}" if len(pages) > 1 else name for title in pages}
        return [Sheet(names[t], _tidy(enumerate(rows, 1)), title=t) for t, rows in pages.items()]
    if sheet is not None:
        raise InputError(f"{name} is no workbook, so it has no sheet {sheet!r}")
    text, notes = decode(data, name, encoding)
    return [Sheet(name, _tidy(split_rows(text, name)), notes)]


def _frame_sheet(frame: pd.DataFrame) -> Sheet:
    check_table_size("the table", len(frame), frame.size)
    labels = frame.index
    # The index holds data if it has a name, or if it is the text down the side of a grid.
    if any(name is not None and name not in frame.columns for name in labels.names):
        frame = frame.reset_index(allow_duplicates=True)
    elif labels.inferred_type == "string":
        frame = frame.reset_index(names="", allow_duplicates=True)
    rows = zip(labels, frame.itertuples(index=False, name=None), strict=True)
    return Sheet("the table", _tidy([("of headings", list(frame.columns)), *rows]))


def _tidy(rows: Iterable[tuple[object, Iterable[object]]]) -> list[Row]:
    """Trim the cells, and drop empty rows, the left margin and the empty end of each row."""
    kept = []
    for number, values in rows:
        cells = [cell_text(value) for value in values]
        while cells and not cells[-1]:
            cells.pop()
        if cells:
            kept.append((number, cells))
    margin = 0
    while kept and not any(cells[margin] for _, cells in kept):
        margin += 1
    return [(number, cells[margin:]) for number, cells in kept] if margin else kept
