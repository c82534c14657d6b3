"""From samples of any of the dimod models to a table of verdicts."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cache
from itertools import compress
from typing import Any

import dimod
import numpy as np
import pandas as pd
from numpy.typing import NDArray

from railsched.checks import expect
from railsched.errors import InputError, listing
from railsched.model.arrays import Bools, Ints
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule

_FEW_RULES = 10


def in_order(samples: Any, labels: list[Hashable]) -> NDArray[Any]:
    """Return the values with a row per sample and a column for each of the `labels`."""
    array, found = dimod.as_samples(samples)
    if not len(array):
        return np.zeros((0, len(labels)), np.int8)
    # A sample set's rows lie apart in its record, which slows every pass over them.
    array = np.ascontiguousarray(array)
    if found == labels or found == list(range(len(labels))):
        return array
    position = {label: k for k, label in enumerate(found)}
    if missing := [label for label in labels if label not in position]:
        raise InputError(f"the samples have no variable {listing(missing, 3)}")
    return np.take(array, [position[label] for label in labels], axis=1)


def event_labels(problem: Problem) -> list[tuple[str, str]]:
    """Return each event's station and train; a departure's station ends in ``#departure``."""
    table, events = problem.timetable, problem.events
    stops = np.asarray(table.stop_labels, object)[events.row]
    stops[events.is_departure] += "#departure"
    stops[events.is_clock] = "clock"
    return list(zip(stops, events.trains(table), strict=True))


def times_of(schedule: Schedule, problem: Problem) -> Ints:
    """Return the minute of each of the problem's events in a schedule."""
    expect(schedule, Schedule, "a state needs a Schedule, such as result.schedule")
    if len(schedule.event_times) != len(problem.constraints):
        raise InputError("the schedule belongs to another timetable")
    return schedule.event_times


def verdicts(problem: Problem, times: Ints, valid: Bools, fault: str) -> dict[str, Any]:
    """Return the columns that judge times (events by shots); those not `valid` break `fault`.

    The last column, ``only_order``, marks the shots that keep every rule but perhaps that one.
    """
    rules = problem.constraints
    broken = {fault: ~valid}
    for rule, found in rules.broken(times).items():
        broken[rule] = (found & valid) | broken.get(rule, False)
    count = np.sum(list(broken.values()), axis=0, dtype=np.min_scalar_type(len(broken)))
    total_delay = np.where(valid, rules.total_delay(times), np.nan)
    plain = (rules.weight == rules.counted).all()
    cost = total_delay if plain else np.where(valid, rules.cost(times), np.nan)
    return {
        "objective": cost / problem.dmax,
        "total_delay": total_delay,
        "feasible": count == 0,
        "relaxed": count == broken.get("running", 0),
        "broken": _named(broken),
        "only_order": count == broken.get("order", 0),
    }


def _named(broken: dict[str, Bools]) -> pd.Categorical:
    """Name the set of rules that each shot breaks."""
    if len(broken) > _FEW_RULES:
        sets, code = np.unique(list(broken.values()), axis=1, return_inverse=True)
        return pd.Categorical(np.array([", ".join(compress(broken, s)) for s in sets.T])[code])
    bits = (found.astype(np.int16) << k for k, found in enumerate(broken.values()))
    names, category = _combinations(tuple(broken))
    return pd.Categorical.from_codes(category.take(sum(bits)), dtype=names, validate=False)


@cache
def _combinations(rules: tuple[str, ...]) -> tuple[pd.CategoricalDtype, NDArray[np.int16]]:
    """Name every set of rules, and give the name's position for each code with a bit per rule."""
    codes = range(1 << len(rules))
    names = [", ".join(rule for k, rule in enumerate(rules) if code >> k & 1) for code in codes]
    category, distinct = pd.factorize(np.array(names))
    return pd.CategoricalDtype(distinct.tolist()), category.astype(np.int16)


def with_vectors(columns: dict[str, Any], samples: Any) -> pd.DataFrame:
    """Make the table, with ``num_occurrences`` and a sample set's other vectors."""
    columns["num_occurrences"] = np.ones(len(columns["feasible"]), np.int64)
    if isinstance(samples, dimod.SampleSet):
        for name, vector in samples.data_vectors.items():
            if vector.ndim == 1 and (name == "num_occurrences" or name not in columns):
                columns[name] = vector.copy()
    return pd.DataFrame(columns, copy=False)
