"""How large a file may be."""

from __future__ import annotations

import os
import zipfile
from collections.abc import Iterable
from pathlib import Path

from railsched.errors import InputError
from railsched.io.files import reading
from railsched.model.timetable import MAX_EVENTS

MAX_TABLE_BYTES = 100_000_000
MAX_WORKBOOK_UNPACKED = 300_000_000
MAX_ROWS = MAX_EVENTS + 1000
MAX_CELLS = 10_000_000
MAX_FEED_BYTES = 1_000_000_000
MAX_FEED_UNPACKED = 4_000_000_000
MAX_FEED_ROWS = 2_000_000
# Real tables pack to between a fifth and a thirtieth of their size.
MAX_PACKING_RATIO = 200
_ALWAYS_SAFE_BYTES = 20_000_000


def check_bytes(name: object, size: int, limit: int, verb: str = "is") -> None:
    """Refuse a file of more than `limit` bytes."""
    if size > limit:
        raise InputError(f"{name} {verb} {size / 1e6:,.1f} MB; the limit is {limit / 1e6:,g} MB")


def check_unpacked(name: object, members: Iterable[zipfile.ZipInfo], limit: int) -> None:
    """Refuse members that would unpack too far. zipfile never reads past a declared size."""
    members = list(members)
    check_bytes(name, sum(member.file_size for member in members), limit, "unpacks to")
    for member in members:
        if member.file_size > max(_ALWAYS_SAFE_BYTES, MAX_PACKING_RATIO * member.compress_size):
            raise InputError(
                f"{name}: {member.filename} unpacks to {member.file_size / 1e6:,.0f} MB, past "
                f"the limit of {MAX_PACKING_RATIO} times its packed size"
            )


def check_table_size(name: object, rows: int, cells: int) -> None:
    """Refuse a table of too many rows or cells."""
    for count, limit, what in ((rows, MAX_ROWS, "rows"), (cells, MAX_CELLS, "cells")):
        if count > limit:
            raise InputError(f"{name} has more than the limit of {limit:,} {what}")


def check_events(name: object, count: int) -> None:
    """Refuse a timetable of too many events before it is built."""
    if count > MAX_EVENTS:
        raise InputError(f"{name} gives at least {count:,} stops; the limit is {MAX_EVENTS:,}")


def read_bytes(path: Path, limit: int) -> bytes:
    """Return the content of a file of at most `limit` bytes."""
    with reading(path), path.open("rb") as file:
        check_bytes(path, os.fstat(file.fileno()).st_size, limit)
        data = file.read(limit + 1)
    # A pipe declares no size.
    check_bytes(path, len(data), limit, "is more than")
    return data
