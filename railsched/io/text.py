"""From the bytes of a delimited text file to rows of cells."""

from __future__ import annotations

import csv
import io
import itertools
import re
import unicodedata
from collections.abc import Iterator

import chardet

from railsched.errors import InputError, option
from railsched.io.limits import MAX_ROWS, check_table_size

# These show in a file's first bytes, so they hold whatever encoding was named for other files.
_MARKED = ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp850", "mac-roman"]
_CODE_PAGES += ["cp932", "gb18030", "cp949", "cp950"]
# Beside a zero byte, these are halves of characters in UTF-16.
_BETWEEN_WORDS = re.compile(rb'(?<!\0)[,;"\s\d:\x1a]+(?!\0)')
_SEPARATORS = ",;\t|"
_INVISIBLE = dict.fromkeys(map(ord, "\xad\u200b\u200e\u200f\u2060\ufeff"))
_PLAIN = _INVISIBLE | {ord("０") + digit: str(digit) for digit in range(10)}


def plain_name(text: str) -> str:
    """Write names that look the same in the same way: any run of spaces is one plain space."""
    return " ".join(unicodedata.normalize("NFC", text).translate(_PLAIN).split())


def choose_encoding(data: bytes, name: str, given: str | None) -> tuple[str, list[str]]:
    """Return the encoding of a file that begins with `data`, and a note if it is a guess."""
    try:
        "a".encode(given or "utf-8")
    except (LookupError, TypeError, UnicodeError):
        raise InputError(f"there is no encoding {given!r}; try utf-8 or cp1252") from None
    # Ids and times would drown the few words that tell one code page from another.
    words = b" ".join(dict.fromkeys(_BETWEEN_WORDS.split(data)))
    found = chardet.detect(
        words,
        include_encodings=["ascii", "utf-8", *_MARKED, *_CODE_PAGES],
        max_bytes=len(words) + 1,
        compat_names=False,
    )["encoding"]
    if found in _MARKED:
        return found, []
    if given or found not in _CODE_PAGES:
        return given or "utf-8", []
    return found, [f"{name} was read as {found}, which is a guess; if names look wrong, {_fix()}."]


def not_text(where: str, encoding: str) -> str:
    """Say that a file cannot be decoded."""
    return f"{where}: this is not {encoding} text; {_fix()}"


def _fix() -> str:
    return f"save it as UTF-8 or set {option('encoding', flag='file-encoding')}"


def decode(data: bytes, name: str, encoding: str | None) -> tuple[str, list[str]]:
    """Return a file's text, and a note if its encoding had to be guessed."""
    encoding, notes = choose_encoding(data, name, encoding)
    try:
        text = data.decode(encoding).rstrip("\x1a\0")
    except UnicodeDecodeError as error:
        row = data[: error.start].count(b"\n") + 1
        raise InputError(not_text(f"{name}, row {row}", encoding)) from None
    if code := re.search(r"[\x00-\x08]", text):
        row = text.count("\n", 0, code.start()) + 1
        raise InputError(f"{name}, row {row}: binary data; expected a CSV file or a workbook")
    return text.replace("\ufeff", ""), notes


def split_rows(text: str, name: str) -> Iterator[tuple[int, list[str]]]:
    """Yield each row's number, as a spreadsheet would show it, and its cells."""
    separator = find_separator(text)
    lines = max(text.count("\n"), text.count("\r"))
    check_table_size(name, 0, lines + text.count(separator))
    filled = itertools.islice(re.finditer(r"[^\s,;|][^\r\n]*", text), MAX_ROWS + 1)
    check_table_size(name, sum(1 for _ in filled), 0)
    number, unpaired = 0, text.count('"') % 2
    try:
        for number, cells in enumerate(_reader(text, separator), 1):
            if unpaired and any("\n" in cell for cell in cells):
                raise InputError(f"{name}, row {number}: a quotation mark is never closed")
            yield number, cells
    except csv.Error:
        raise InputError(
            f"{name}, row {number + 1}: a cell is too long, or a quotation mark is never closed"
        ) from None


def find_separator(text: str) -> str:
    """Return the separator that Excel's ``sep=`` line names, or that splits the most rows."""
    if declared := re.match(r'"?sep=([^"\r\n])"?[\r\n]', text, re.IGNORECASE):
        return declared[1]

    def score(separator: str) -> tuple[int, int]:
        rows = itertools.islice(_reader(text[:100_000], separator), 200)
        cuts = [len(row) - 1 for row in rows if row]
        return sum(min(count, 2) for count in cuts), sum(cuts)

    best = max(_SEPARATORS, key=score)
    return best if score(best)[0] else " "


def _reader(text: str, separator: str) -> Iterator[list[str]]:
    return csv.reader(io.StringIO(text, newline=None), delimiter=separator, skipinitialspace=True)
