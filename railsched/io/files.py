"""The path of a user's file, and a failure to read it as one sentence."""

from __future__ import annotations

import lzma
import os
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from railsched.errors import InputError

FilePath = str | os.PathLike[str]


def as_path(path: object) -> Path:
    """Return `path` as a `Path`, with ``~`` expanded."""
    if not isinstance(path, str | os.PathLike) or not os.fspath(path) or "\0" in str(path):
        raise InputError(f"expected the path of a file, not {path!r:.60}")
    return Path(os.path.expanduser(path))


@contextmanager
def reading(name: object) -> Iterator[None]:
    """Turn a failure to read the file called `name` into an `InputError`."""
    try:
        yield
    except FileNotFoundError:
        raise InputError(f"there is no file {name}") from None
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror or error}") from None
    # zipfile raises RuntimeError for a password and for an unknown kind of compression.
    except (
        zipfile.BadZipFile,
        zlib.error,
        lzma.LZMAError,
        UnicodeDecodeError,
        EOFError,
        RuntimeError,
    ) as error:
        raise InputError(f"{name} is a damaged or protected zip file ({error})") from None
