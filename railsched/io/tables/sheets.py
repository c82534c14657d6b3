"""A CSV file, an Excel sheet or a DataFrame as numbered rows of text, and finding its header."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from railsched.errors import InputError, listing
from railsched.io import limits
from railsched.io.files import FilePath, as_path
from railsched.io.limits import check_table_size
from railsched.io.tables.cells import SPREADSHEET_ERROR, cell_text, unprotected
from railsched.io.tables.clock import read_times, without_footnote
from railsched.io.tables.excel import XLS_MAGIC, ZIP_MAGIC, read_workbook
from railsched.io.text import decode, plain_name, split_rows

Row = tuple[object, list[str]]

#: For each column, the headings that stand for it, best first.
Headings = Mapping[str, Sequence[str]]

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

    def ids(self, what: str, cells: Iterable[tuple[object, str]]) -> list[str]:
        """Return the names that a column holds, given as pairs of a row and a text."""
        cells = list(cells)
        names = {text: plain_name(unprotected(text)) for text in {text for _, text in cells}}
        if broken := set(filter(SPREADSHEET_ERROR.fullmatch, names)):
            row, text = next(cell for cell in cells if cell[1] in broken)
            raise self.error(row, f"the {what} is the spreadsheet error {text}")
        if rounded := sorted(text for text in names if re.fullmatch(r"\d\.\d+E\+\d\d", text)):
            self.notes.append(
                f"{self.name}: a spreadsheet seems to have rounded the {what} {rounded[0]}, "
                "which can give several the same name."
            )
        # pandas writes whole numbers as 11.0 if one is missing. Beside 11.1, that is a name.
        decimals = [text for text in names if re.fullmatch(r"\d+\.\d+", text)]
        if all(text.endswith(".0") for text in decimals):
            names.update({text: text.removesuffix(".0") for text in decimals})
        return [names[text] for _, text in cells]

    def column_ids(self, what: str, records: list[Row], at: int | None) -> list[str]:
        """Return the names in column `at` of `records`, or blanks if there is no such column."""
        return self.ids(what, ((row, "" if at is None else cells[at]) for row, cells in records))

    def times(self, texts: Iterable[str]) -> dict[str, int]:
        """Return the minutes of those texts that are times, with or without a footnote."""
        bare = {text: without_footnote(text) for text in dict.fromkeys(texts)}
        times = read_times(bare)
        if marked := [text for text in bare if text not in times and bare[text] != text]:
            plain = read_times([*times, *(bare[text] for text in marked)])
            times |= {text: plain[bare[text]] for text in marked if bare[text] in plain}
            self.notes.append(
                f"{self.name}: times with a footnote count as ordinary stops: {listing(marked, 5)}."
            )
        return times

    def find_header(self, headings: Headings, required: Sequence[str]) -> int | None:
        """Return the position of the first row that names all the `required` columns."""
        rows = enumerate(self.rows[:MOST_TITLE_ROWS])
        return next((k for k, row in rows if not _lacking(row, headings, required)), None)

    def columns(self, header: int, headings: Headings) -> dict[str, int]:
        """Return where the row at position `header` has each column that it names."""
        number, cells = self.rows[header]
        keys = [heading_key(cell) for cell in cells]
        found = {}
        for column, names in headings.items():
            if name := next((name for name in names if name in keys), None):
                if keys.count(name) > 1:
                    raise self.error(number, f"two columns are called {cells[keys.index(name)]}")
                found[column] = keys.index(name)
        return found

    def records(self, header: int) -> Iterator[Row]:
        """Yield the rows below the header at its width, less repeats of it and lines of prose."""
        names = self.rows[header][1]
        skipped = []
        for number, cells in self.rows[header + 1 :]:
            if cells == names:
                continue
            lone = cells.count("") == len(cells) - 1
            if lone and _is_remark(cells[-1]):
                # Only words with a figure among them could have been meant as data.
                skipped += [number] * bool(re.search(r"\d", cells[-1]))
            elif len(cells) > len(names):
                raise self.error(number, f"{cells[-1]!r:.40} lies beyond the last named column")
            else:
                yield number, cells + [""] * (len(names) - len(cells))
        if skipped:
            self.notes.append(f"{self.name}: skipped the remarks in row {listing(skipped)}.")


def _lacking(row: Row, headings: Headings, required: Sequence[str]) -> list[str]:
    keys = set(map(heading_key, row[1]))
    return [column for column in required if not keys.intersection(headings[column])]


def _is_remark(text: str) -> bool:
    # A row of data with another separator also ends up in a single cell.
    data = re.search(r"[;|\t]|,\s*\d+:\d\d", text)
    comment = text.startswith(("#", "`")) and not SPREADSHEET_ERROR.fullmatch(text)
    return comment or (text.count(" ") > 1 and not data)


def heading_key(text: str) -> str:
    """Reduce a heading to its letters and digits, less any remark in brackets."""
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", text[:200].casefold())


def read_sheet(
    source: FilePath | pd.DataFrame,
    headings: Headings,
    required: Sequence[str],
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
        header = table.find_header(headings, required)
        if header is not None or (header := otherwise(table)) is not None:
            found.append((table, header))
    if len(found) > 1:
        titles = listing(table.title for table, _ in found)
        raise InputError(f"{name} has such a table on several sheets; choose a sheet: {titles}")
    if found:
        return found[0]
    row = min(tables[0].rows[:MOST_TITLE_ROWS], key=lambda r: len(_lacking(r, headings, required)))
    has = listing((f"{cell!r:.40}" for cell in row[1] if cell), 8)
    raise tables[0].error(
        row[0],
        f"there is no column {' or '.join(_lacking(row, headings, required))}; "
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
        return [
            Sheet(f"{name}, sheet {title}" if len(pages) > 1 else name, _tidy(rows), title=title)
            for title, rows in pages.items()
        ]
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
