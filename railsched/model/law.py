"""How long the zone takes: a probability for each whole minute, in each direction."""

from __future__ import annotations

import warnings
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from railsched.checks import positive_number, whole_number
from railsched.errors import InputError, listing
from railsched.model.arrays import Floats, Ints
from railsched.model.problem import MAX_MINUTES, Problem

Direction = tuple[str, str]


class PassingLaw(Mapping[Direction, "pd.Series[float]"]):
    """The observed shares of passing times. ``law[from, to]`` is a Series indexed by minutes.

    A passing time is the arrival at the zone's exit, less the arrival at its entry, less the
    dwell. Times are rounded to whole minutes, halves upward, and nothing is smoothed.

    Parameters
    ----------
    observed
        A table with the columns ``from``, ``to`` and ``minutes``, and optionally ``count`` for
        how often each row was seen. Other columns are ignored.
    longest
        Set aside the times that round to more minutes than this. By default all are kept.

    Attributes
    ----------
    set_aside
        The rows that were set aside: ``from``, ``to``, ``minutes`` and ``count``.
    """

    def __init__(self, observed: pd.DataFrame, longest: float | None = None) -> None:
        rows = _tidy(observed)
        limit = np.inf if longest is None else positive_number(longest, "longest")
        self.set_aside = rows[rows["minutes"] > limit].reset_index(drop=True)
        rows = rows[rows["minutes"] <= limit]
        if rows.empty:
            raise InputError(f"every observed passing time is longer than {limit:g} minutes")
        if rows["minutes"].max() > MAX_MINUTES:
            raise InputError(
                f"a passing time of {rows['minutes'].max():,} minutes is longer than a day; "
                "set such values aside with longest"
            )
        self._counts = {
            (str(a), str(b)): group.groupby("minutes")["count"].sum()
            for (a, b), group in rows.groupby(["from", "to"])
        }

    def __getitem__(self, direction: Direction) -> pd.Series[float]:
        counts = self._counts[direction]
        shares: pd.Series[float] = (counts / counts.sum()).rename("share")
        return shares

    def __iter__(self) -> Iterator[Direction]:
        return iter(self._counts)

    def __len__(self) -> int:
        return len(self._counts)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, PassingLaw)
            and list(self) == list(other)
            and all(self[direction].equals(other[direction]) for direction in self)
        )

    def shares(self, problem: Problem) -> Floats:
        """Return the law as an array: a row for each of the `crossings`, a column per minute.

        The law may call the stations by their ids or by their names. Times that were observed
        elsewhere than across the zone are left out, with a warning.
        """
        table, (entry, leave) = problem.timetable, problem.zone_ends
        found: dict[Direction, list[pd.Series[float]]] = {}
        unused = []
        for (a, b), counts in self._counts.items():
            try:
                ends = table.station_id(a), table.station_id(b)
            except InputError:
                ends = ("", "")
            if set(ends) == set(problem.zone or ()):
                found.setdefault(ends, []).append(counts)
            else:
                unused.append(f"{a!r} to {b!r} ({counts.sum():,g})")
        directions = list(zip(table.station[entry], table.station[leave], strict=True))
        rows = {}
        for a, b in dict.fromkeys(directions):
            if (a, b) not in found:
                seen = listing((f"{x} to {y}" for x, y in self), 6)
                raise InputError(
                    f"trains cross the zone from {a} to {b}, but passing times were observed "
                    f"only from {seen}"
                )
            rows[a, b] = pd.concat(found[a, b])
        if unused:
            zone = " and ".join(map(table.name, problem.zone or ()))
            warnings.warn(
                f"These observed times are left out, as they are not between {zone}: "
                f"{listing(unused, 6)}.",
                stacklevel=1,
            )
        width = max((int(row.index.max()) for row in rows.values()), default=0) + 1
        dense = {d: np.bincount(row.index, row / row.sum(), width) for d, row in rows.items()}
        return np.array([dense[d] for d in directions], np.float64).reshape(len(entry), width)

    def draw(self, problem: Problem, scenarios: int, seed: int | None = None) -> Ints:
        """Draw independent passing times: a row per scenario, a column per crossing."""
        count = whole_number(scenarios, "scenarios", 1, 1_000_000)
        rng, shares = np.random.default_rng(seed), self.shares(problem)
        columns = [rng.choice(len(row), count, p=row) for row in shares]
        return np.array(columns, np.int64).reshape(-1, count).T

    def distance(self, problem: Problem, passing: Ints, weights: Floats | None = None) -> pd.Series:
        """Return, by direction, the Wasserstein distance in minutes from pooled passing times.

        `passing` has a row per sample and a column per crossing, and `weights` a value per row.
        """
        table, (entry, leave) = problem.timetable, problem.zone_ends
        shares, passing = self.shares(problem), np.atleast_2d(passing)
        ends = pd.DataFrame({"from": table.station[entry], "to": table.station[leave]})
        found = {
            direction: off_law(shares[columns[0]], passing[:, columns], weights)
            for direction, columns in ends.groupby(["from", "to"]).indices.items()
        }
        return pd.Series(found, name="distance").rename_axis(["from", "to"])

    def __repr__(self) -> str:
        lines = [
            f"{a} to {b}: {counts.sum():,.0f} passing times from {counts.index.min()} to "
            f"{counts.index.max()} min, mean {np.average(counts.index, weights=counts):.1f}"
            for (a, b), counts in self._counts.items()
        ]
        if len(self.set_aside):
            aside = self.set_aside
            lines.append(
                f"set aside: {aside['count'].sum():,.0f} ({listing(aside['minutes'])} min)"
            )
        return "\n".join(lines)


def area_between(values: Floats | Ints, a: Floats | Ints, b: Floats | Ints) -> Floats:
    """Return the Wasserstein distance of weights on sorted `values`, along the last axis."""
    difference = a / a.sum(-1, keepdims=True) - b / b.sum(-1, keepdims=True)
    return np.asarray(np.abs(difference.cumsum(-1))[..., :-1] @ np.diff(values))


def off_law(shares: Floats, passing: Ints, weights: Floats | None = None) -> float:
    """Return how far the pooled rows of `passing` lie from a law's `shares` of each minute."""
    if not passing.size:
        return float("nan")
    each = None if weights is None else np.repeat(weights, passing.size // len(passing))
    low = min(int(passing.min()), 0)
    seen = np.bincount(passing.ravel() - low, each, len(shares) - low)
    law = np.pad(shares, (-low, len(seen) + low - len(shares)))
    return float(area_between(np.arange(len(seen)), seen, law))


def _tidy(observed: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(observed, pd.DataFrame):
        raise InputError("observed passing times must be a table; read a file with read_observed")
    if missing := [name for name in ("from", "to", "minutes") if name not in observed.columns]:
        raise InputError(f"the observed passing times have no column {listing(missing)}")
    rows = observed[["from", "to"]].astype(str)
    for name in ("from", "to"):
        if observed[name].isna().any():
            row = observed.index[int(observed[name].isna().argmax())]
            raise InputError(f"row {row} of the observed passing times has no {name!r} station")
    for name in ("minutes", "count"):
        given = observed.get(name, pd.Series(1, observed.index))
        numbers = pd.to_numeric(given, errors="coerce").to_numpy(float, na_value=np.nan)
        for k in np.flatnonzero(~((numbers >= 0) & (numbers < 1e12)))[:1]:
            raise InputError(
                f"row {observed.index[k]} of the observed passing times has {name} "
                f"{given.iloc[k]}, which is not a number of zero or more"
            )
        rows[name] = np.floor(numbers + 0.5).astype(np.int64) if name == "minutes" else numbers
    rows = rows[rows["count"] > 0]
    if rows.empty:
        raise InputError("there are no observed passing times")
    return rows.groupby(["from", "to", "minutes"], as_index=False)[["count"]].sum()
