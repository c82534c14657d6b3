"""The errors that the package raises on purpose, and the words that its messages share."""

from __future__ import annotations

from collections.abc import Iterable
from contextvars import ContextVar

#: Set by the command, whose users know flags and not arguments.
ON_COMMAND_LINE = ContextVar("on_command_line", default=False)


class _PlainError(Exception):
    def _render_traceback_(self) -> list[str]:
        """IPython shows these lines in place of a traceback."""
        return [f"{type(self).__name__}: {self}"]


class InputError(_PlainError, ValueError):
    """An argument or a file cannot be used; the message names the cause in one sentence."""


class ServiceError(_PlainError, RuntimeError):
    """A cloud service refused a job, failed it, or did not answer in time."""


class MissingExtraError(_PlainError, ImportError):
    """An optional dependency is not installed; the message gives the install command."""


def option(name: str, value: object = None, *, flag: str | None = None) -> str:
    """Name a setting as its user types it: ``headway=1`` in Python, ``--headway 1`` in a shell.

    `flag` is its name on the command line, where that differs by more than hyphens.
    """
    if not ON_COMMAND_LINE.get():
        return name if value is None else f"{name}={value!r}"
    flag = f"--{flag or name.replace('_', '-')}"
    return flag if value is None or value is True else f"{flag} {value}"


def listing(names: Iterable[object], most: int = 12) -> str:
    """Join `names` for a message, cut short after `most` of them."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
