"""The flags ``--delay`` and ``--weight``, for ids that may hold ``=``, ``@`` or ``:``."""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from railsched.checks import positive_number, whole_number
from railsched.errors import InputError
from railsched.model.problem import MAX_MINUTES, Place
from railsched.model.timetable import Timetable


def parse_amounts(flags: Iterable[str], table: Timetable, name: str = "delay") -> dict[Place, Any]:
    """Read ``TRAIN=X`` and ``TRAIN@STATION=X``, where X is a ``"delay"`` or a ``"weight"``."""
    unit = "MINUTES" if name == "delay" else "W"
    values: dict[Place, Any] = {}
    for flag in flags:
        who, _, amount = (part.strip() for part in flag.rpartition("="))
        if not who:
            raise InputError(f"--{name} takes TRAIN={unit} or TRAIN@STATION={unit}, not {flag!r}")
        place, what = parse_place(who, table), f"the {name} of train {who}"
        value: Any = amount
        with suppress(ValueError):
            value = float(amount)
        if name == "delay":
            value = whole_number(value, what, most=MAX_MINUTES)
        else:
            value = positive_number(value, what, or_zero=True)
        if values.setdefault(place, value) != value:
            raise InputError(f"{what} is given twice, as {values[place]} and {value}")
    return values


def parse_place(who: str, table: Timetable) -> Place:
    """Take `who` as a train if there is one, or else cut it at the ``@`` that makes sense."""
    with suppress(InputError):
        return _train(who, table)
    places, errors = [], []
    cuts = [k for k, mark in enumerate(who) if mark == "@"]
    for k in cuts:
        with suppress(InputError):
            train = _train(who[:k], table)
            try:
                places.append((train, table.stop_labels[table.event(train, who[k + 1 :])]))
            except InputError as error:
                errors.append(error)
    if len(places) > 1:
        raise InputError(f"{who} could mean {places[0]} or {places[1]}; use a --delays file")
    if places:
        return places[0]
    if errors:
        raise errors[-1]
    # This raises the error that suggests the nearest train. A time belongs to its id.
    return table.train_id(who[: cuts[-1]] if cuts and ":" not in who[cuts[-1] :] else who)


def _train(name: str, table: Timetable) -> str:
    """Return a train's id, and add a note to the timetable if the name could mean another."""
    train = table.train_id(name)
    for other, number in table.numbers.items():
        note = f"{name} was taken as a train's id; it is also the number of train {other}."
        if number == name == train != other and note not in table.notes:
            table.notes += (note,)
    return train
