"""Small JSON files with a format version and a checksum: sweep cells and cloud jobs."""

from __future__ import annotations

import hashlib
import json
import os
import tempfile
from pathlib import Path
from typing import Any

from railsched import __version__
from railsched.errors import InputError
from railsched.storage.atomic import atomic_path


class DamagedRecordError(InputError):
    """A stored file is cut short, altered, or not of the kind expected."""


def digest(value: Any) -> str:
    """Return 32 hexadecimal digits of the SHA-256 of a value's compact JSON, keys sorted."""
    text = json.dumps(value, sort_keys=True, separators=(",", ":"), allow_nan=False)
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def writable_folder(store: str | os.PathLike[str], name: str) -> Path:
    """Make the folder `name` in a store, and prove that it takes files before any work is done."""
    if not isinstance(store, str | os.PathLike):
        raise InputError(f"the store must be the path of a folder, not {store!r}")
    folder = Path(store).expanduser().resolve() / name
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise InputError(f"the store {store} is not a writable folder ({error.strerror})") from None
    return folder


def write_record(path: Path, kind: str, version: int, content: dict[str, Any]) -> None:
    """Write `content` whole or not at all."""
    record = {
        "format": f"railsched-{kind}",
        "version": version,
        "written_by": __version__,
        "checksum": digest(content),
        "content": content,
    }
    with atomic_path(path) as scratch:
        scratch.write_text(json.dumps(record, allow_nan=False) + "\n", encoding="utf-8")


def read_record(path: Path, kind: str, version: int) -> dict[str, Any] | None:
    """Return a file's content, or None if there is no file. A newer `version` is refused."""
    try:
        record = json.loads(path.read_bytes())
        found: Any = record["version"] if record["format"] == f"railsched-{kind}" else None
        if found <= version and record["checksum"] == digest(record["content"]):
            return dict(record["content"])
        newer = found > version
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"{path} cannot be read ({error.strerror})") from None
    except (ValueError, KeyError, TypeError, RecursionError):
        newer = False
    if newer:
        raise InputError(
            f"{path} is a {kind} of format {found}, and railsched {__version__} reads up to "
            f"format {version}; upgrade railsched or use another store"
        )
    raise DamagedRecordError(f"{path} is damaged")
