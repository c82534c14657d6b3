"""Checks of arguments and of optional dependencies."""

from __future__ import annotations

import importlib.util
import math
from numbers import Real
from typing import Any

from railsched.errors import InputError, MissingExtraError


def require(module: str, extra: str) -> None:
    """Raise `MissingExtraError` unless `module`, part of the wheel's `extra`, is installed."""
    try:
        found = importlib.util.find_spec(module) is not None
    except ImportError:
        found = False
    if not found:
        raise MissingExtraError(
            f'{module} is not installed; in a clone of railsched, run: pip install ".[{extra}]"'
        )


def whole_number(value: object, what: str, least: int = 0, most: int | None = None) -> int:
    """Return `value` as an int, or raise an `InputError` that calls it `what`."""
    if isinstance(value, bool) or not isinstance(value, Real) or float(value) % 1 != 0:
        raise InputError(f"{what} must be a whole number, not {value!r}")
    number = int(float(value))
    if number < least:
        raise InputError(f"{what} must be at least {least}, not {number}")
    if most is not None and number > most:
        raise InputError(f"{what} must be at most {most:,}, not {number:,}")
    return number


def positive_number(value: object, what: str, *, or_zero: bool = False) -> float:
    """Return `value` as a finite float above zero, or raise an `InputError` about `what`."""
    if isinstance(value, Real) and not isinstance(value, bool):
        number = float(value)
        if math.isfinite(number) and (number > 0 or (or_zero and number == 0)):
            return number
    kind = "zero or a positive number" if or_zero else "a positive number"
    raise InputError(f"{what} must be {kind}, not {value!r}")


def fraction(value: object, what: str, *, or_zero: bool = False, or_one: bool = False) -> float:
    """Return `value` as a float between 0 and 1, or raise an `InputError` about `what`."""
    number = positive_number(value, what, or_zero=or_zero)
    if number > 1 or (number == 1 and not or_one):
        raise InputError(f"{what} must be {'at most' if or_one else 'below'} 1, not {value!r}")
    return number


def expect(value: object, kind: Any, need: str) -> None:
    """Refuse a `value` of another `kind`, with the words of the `need` that it fails."""
    if not isinstance(value, kind):
        raise InputError(f"{need}, not a {type(value).__name__}")
