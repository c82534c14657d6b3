"""One cell of a table as text, the way that its author sees it."""

from __future__ import annotations

import datetime as dt
import re
from decimal import Decimal
from numbers import Integral, Real

import pandas as pd

# A spreadsheet stores a time as a moment on the eve of its calendar, or after it if past 24:00.
_DAY_ZERO = {
    1900: dt.datetime(1899, 12, 31),
    1904: dt.datetime(1904, 1, 1),
}
#: What a spreadsheet shows for a failed formula, in any language, or for a column too narrow.
SPREADSHEET_ERROR = re.compile(r"#[¡¿]?[^\W\d_a-z][^\sa-z]+[!?]|#N/?[ABDV]|#{3,}|Err:\d{3}")
#: What is printed where there is no time.
NO_TIME = re.compile(r"[-–—−|¦│↓↑.…·/x:\s]*|n/?a|nan|nat|null|none|pass", re.IGNORECASE)
# What a spreadsheet would run, after any apostrophes. A signed number is harmless.
_FORMULA = re.compile(r"(?![-+][0-9]+(?:[.:][0-9]+)?\Z)'*(?:\s*[=+\-@＝＋－＠]|[\t\r\n])")


def protected(value: object) -> object:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{value}" if isinstance(value, str) and _FORMULA.match(value) else value


def unprotected(text: str) -> str:
    """Undo `protected`. A name such as 's-Hertogenbosch keeps its apostrophe."""
    return text.removeprefix("'") if _FORMULA.match(text) else text


def cell_text(value: object) -> str:
    """Write a value as it was typed: 7 and not 7.0, times as HH:MM:SS, nothing for a blank."""
    if isinstance(value, str):
        return value.strip().strip("\u200b")
    if value is None or value is pd.NA or value is pd.NaT:
        return ""
    if isinstance(value, bool | Integral):
        return str(value)
    if isinstance(value, Real | Decimal):
        number = float(value)
        return "" if number != number else str(int(number)) if number.is_integer() else str(value)
    if isinstance(value, dt.datetime):
        moment = value.replace(tzinfo=None)
        if moment.year == 1899:
            return cell_text(moment.time())
        if moment.year in _DAY_ZERO:
            return _span(moment - _DAY_ZERO[moment.year])
        return (moment + dt.timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, dt.time):
        return _span(dt.datetime.combine(dt.date.min, value, None) - dt.datetime.min)
    if isinstance(value, dt.timedelta):
        return _span(value)
    return str(value).strip()


def _span(span: dt.timedelta) -> str:
    total = round(span.total_seconds())
    minutes, seconds = divmod(abs(total), 60)
    return f"{'-' * (total < 0)}{minutes // 60:02d}:{minutes % 60:02d}:{seconds:02d}"
