"""From the bytes of an Excel or OpenDocument workbook to rows of cells.

pandas and calamine would read ``#REF!`` and a formula without a saved value as blanks, which in a
grid mean "does not stop", and would drop the zeros of ``007``. So each format has its own library.
"""

from __future__ import annotations

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from functools import cache
from typing import Any

from railsched.errors import InputError, listing
from railsched.io import limits
from railsched.io.tables.cells import cell_text

ZIP_MAGIC, XLS_MAGIC = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_VALUE = re.compile(rb"</(?:\w+:)?(?:v|is|p)>")
_UNSAVED = "has no saved value; open the workbook in a spreadsheet and save it"

# Each sheet's title, whether it is visible, and its rows, which are read on demand.
_Pages = Iterator[tuple[str, bool, Iterable[list[str]]]]


def read_workbook(data: bytes, name: str, sheet: str | None) -> dict[str, list[list[str]]]:
    """Return the rows of the sheet called `sheet`, or of every visible sheet."""
    try:
        # openpyxl warns of styles and extensions that it drops; only the values matter here.
        with warnings.catch_warnings(action="ignore"):
            pages = list(_zipped(data, name) if data.startswith(ZIP_MAGIC) else _xls(data))
            wanted = str(sheet).strip().casefold()
            chosen = {
                title: list(_within_limits(rows, name))
                for title, visible, rows in pages
                if (visible if sheet is None else title.strip().casefold() == wanted)
            }
    except InputError:
        raise
    # On a damaged file, the libraries raise whatever their parsers happen to meet.
    except Exception as error:
        raise InputError(
            f"{name} is damaged, protected by a password or no workbook; "
            "save it again as .xlsx or CSV"
        ) from error
    if sheet is not None and not chosen:
        titles = listing(title for title, _, _ in pages)
        raise InputError(f"{name} has no sheet {sheet!r}; its sheets are {titles}")
    return chosen


def _within_limits(rows: Iterable[list[str]], name: str) -> Iterator[list[str]]:
    filled = cells = 0
    for row in rows:
        filled, cells = filled + any(row), cells + max(len(row), 1)
        limits.check_table_size(name, filled, cells)
        yield row


def _zipped(data: bytes, name: str) -> _Pages:
    """Measure a workbook by its raw text, which takes a fraction of the time that parsing does."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_unpacked(name, archive.infolist(), limits.MAX_WORKBOOK_UNPACKED)
        members = archive.namelist()
        if any(member.endswith("stop_times.txt") for member in members):
            raise InputError(f"{name} is a GTFS feed; read it with read_gtfs")
        for xml in (archive.read(m) for m in members if "worksheets/" in m or m == "content.xml"):
            filled = sum(bool(_VALUE.search(row)) for row in xml.split(b"row>"))
            limits.check_table_size(name, filled, xml.count(b"<c "))
    return (_ods if "content.xml" in members else _xlsx)(data, name)


def _xlsx(data: bytes, name: str) -> _Pages:
    from openpyxl import load_workbook

    @cache
    def book(saved_values: bool) -> Any:
        return load_workbook(io.BytesIO(data), read_only=True, data_only=saved_values)

    def cells(title: str, saved_values: bool) -> Any:
        page = book(saved_values)[title]
        # Some programs declare a wrong size, at which openpyxl would stop without a word.
        page.reset_dimensions()
        return page.iter_rows()

    def rows(title: str) -> Iterator[list[str]]:
        blanks = set()
        for row in cells(title, True):
            # A formula whose saved result is empty text has the type "str".
            empty = (cell for cell in row if cell.value is None and cell.data_type != "str")
            blanks |= {cell.coordinate for cell in empty if cell.number_format}
            yield [_shown(cell.value, cell.number_format) for cell in row]
        for cell in (cell for row in (cells(title, False) if blanks else ()) for cell in row):
            if cell.data_type == "f" and (place := cell.coordinate) in blanks:
                raise InputError(f"{name}, row {cell.row}: the formula in {place} {_UNSAVED}")

    for page in book(True).worksheets:
        yield page.title, page.sheet_state == "visible", rows(page.title)


def _ods(data: bytes, name: str) -> _Pages:
    from odfdo import Document

    def text(cell: Any) -> str:
        shown = " ".join(line.inner_text for line in cell.get_elements("text:p"))
        return shown if re.match(r"#|Err:|0\d+$", shown) else cell_text(cell.value)

    def rows(table: Any) -> Iterator[list[str]]:
        if table.xpath(".//*[@table:formula and not(@office:value-type or text:p)]"):
            raise InputError(f"{name}: a formula on the sheet {table.name} {_UNSAVED}")
        table.rstrip(aggressive=True)
        limits.check_table_size(name, table.height, table.height * table.width)
        yield from ([*map(text, row.iter_cells())] for row in table.iter_rows())

    book = Document(io.BytesIO(data))
    for k, table in enumerate(book.body.tables):
        yield str(table.name), book.get_table_displayed(k), rows(table)


def _xls(data: bytes) -> _Pages:
    import xlrd

    book = xlrd.open_workbook(
        file_contents=data, logfile=io.StringIO(), formatting_info=True, ragged_rows=True
    )

    def text(cell: Any) -> str:
        if cell.ctype == xlrd.XL_CELL_DATE:
            return cell_text(xlrd.xldate_as_datetime(cell.value, book.datemode))
        if cell.ctype == xlrd.XL_CELL_ERROR:
            return str(xlrd.error_text_from_code[cell.value])
        style = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        return _shown(cell.value, style and style.format_str)

    for page in book.sheets():
        yield page.name, not page.visibility, ([*map(text, row)] for row in page.get_rows())


def _shown(value: object, number_format: str | None) -> str:
    """Keep the zeros of an id such as 007, which Excel stores as 7 with the format ``000``."""
    text, zeros = cell_text(value), re.fullmatch("0+", number_format or "")
    return text.zfill(len(zeros[0])) if zeros and text.isdigit() and value != text else text
