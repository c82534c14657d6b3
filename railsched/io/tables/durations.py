"""Delays and passing times, in the unit that the cell or its heading names."""

from __future__ import annotations

import re
import unicodedata

from railsched.errors import InputError

# The seconds in each unit. Minutes come first, for headings such as "minute(s)".
_UNITS = {
    r"m|mins?|minut[a-z]*": 60,
    r"s|se[ck]s?|se[ck][ou]nd[a-z]*": 1,
    r"h|hrs?|hours?|std": 3600,
    r"ms|millis[a-z]*": 0.001,
    r"days?": 86_400,
}
_AMOUNT = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:e[-+]?\d+)?) ?([a-z]*)\.?")
_CLOCK = re.compile(r"\+?(\d+):([0-5]\d)(?::([0-5]\d))?")
# 2:30 is taken for hours, as 0:05 is. Nobody can tell what 14:30 is.
_MOST_HOURS = 2


def unit_of(text: str) -> float | None:
    """Return the seconds in the unit that a heading such as ``delay (s)`` names, if it does."""
    words = re.findall(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+", re.sub(r"\w+(:\w+)+", "", text[:200]))
    found = (s for unit, s in _UNITS.items() for word in words if re.fullmatch(unit, word.lower()))
    return next(found, None)


def read_seconds(text: str, heading: str) -> tuple[float, bool]:
    """Return a duration in seconds, and whether it was written as a number of minutes."""
    plain, unit = unicodedata.normalize("NFKC", text[:100]).lower(), unit_of(heading) or 60
    if (amount := _AMOUNT.fullmatch(plain)) and (own := unit_of(amount[2]) if amount[2] else unit):
        return float(amount[1].replace(",", ".")) * own, own == 60
    if not (match := _CLOCK.fullmatch(plain)):
        cause = f"{text!r:.40} is not a number of minutes" if text else "the minutes are missing"
        raise InputError(cause)
    first, second, third = (int(part or 0) for part in match.groups())
    form = re.search(r"\b([hm])\w*:\w", heading.lower().replace("_", " "))
    if not match[3] and form and form[1] == "m":
        return first * 60 + second, False
    if not match[3] and not form and (first > _MOST_HOURS or unit < 60):
        raise InputError(f"{text} could be h:mm or mm:ss; say which in the heading {heading!r:.40}")
    return first * 3600 + second * 60 + third, False
