"""Steps 1 to 3: cut out the zone, sample it in windows of time, and choose the scenarios."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from tqdm import tqdm

from railsched.encoders.law import LawQubo
from railsched.errors import InputError
from railsched.model.arrays import Floats, Ints
from railsched.model.problem import Problem
from railsched.model.zone import cut_zone, passing_times
from railsched.scenarios import balance
from railsched.scenarios.device import Device

_PASSES = 4
_LONGEST_HOLD = 12
_LEAST_FEASIBLE = 0.05
_MOST_MISPLACED = 0.04


@dataclass(frozen=True, eq=False)
class Traffic:
    """The scenarios as the sampler gave them, or none if it gave no feasible sample.

    Attributes
    ----------
    passing, entries
        A row per scenario and a column per crossing: passing times, and minutes of entry.
    windows
        A row of figures for each window of time.
    corrected
        The share of the passing times that had to be moved onto the law.
    """

    passing: Ints
    entries: Ints
    windows: list[dict[str, Any]]
    corrected: float = 0.0


@dataclass(frozen=True, eq=False)
class _Pool:
    times: Ints
    passing: Ints
    weights: Floats
    sound: bool
    figures: dict[str, Any]


def sample_traffic(
    problem: Problem, shares: Floats, device: Device, scenarios: int, tolerance: float, seed: int
) -> Traffic:
    """Sample the zone window by window, halving a window whose samples cannot match the law."""
    rng, (entry, _) = np.random.default_rng(seed), problem.zone_ends
    way = np.unique(problem.timetable.station[entry], return_inverse=True)[1]
    waiting = np.argsort(problem.earliest[entry], kind="stable")
    hold, size = _window_shape(problem, shares, device.max_variables)
    passing, entries = np.zeros((2, scenarios, len(entry)), np.int64)
    windows, surplus = [], np.zeros((2, shares.shape[1]))
    with tqdm(total=len(entry), desc="sampling the zone", unit="train", delay=1) as bar:
        while len(waiting):
            rows = waiting[:size]
            # The zone's own limit on holds is not dmax, which would filter out bad traffic unseen.
            # Nor may single track or a user's rules; the whole line holds those in step 4.
            alone = {"dmax": hold if len(rows) > 1 else 1, "single_track": (), "rules": ()}
            zone = cut_zone(problem, rows).replace(**alone)
            pool = _sample(zone, shares[rows], way[rows], device, scenarios, tolerance, rng)
            if not pool.sound and len(rows) > 1:
                size = (len(rows) + 1) // 2
                continue
            start = problem.timetable.clock(problem.earliest[entry[rows[0]]])
            windows.append({"start": start, "trains": len(rows), **pool.figures})
            if not len(pool.times):
                return Traffic(passing[:0], entries[:0], windows)
            np.subtract.at(surplus, way[rows], scenarios * shares[rows])
            waiting = waiting[len(rows) :]
            enough = tolerance / 4 * scenarios * (len(entry) - len(waiting))
            picks, surplus = balance.choose(
                pool.passing, pool.weights, way[rows], surplus, scenarios, enough, rng
            )
            passing[:, rows], entries[:, rows] = pool.passing[picks], pool.times[picks, ::2]
            bar.update(len(rows))
    final = passing.copy()
    for group in _groups(way):
        final[:, group] = balance.correct(passing[:, group], shares[group[0]], tolerance, rng)
    return Traffic(final, entries, windows, float((final != passing).mean()))


def most_draws(crossings: int) -> int:
    """Return the most calls that `sample_traffic` makes: each window takes a train or is halved."""
    return _PASSES * (crossings + (crossings - 1).bit_length())


def draw_traffic(shares: Floats, scenarios: int, seed: int) -> Traffic:
    """Draw independent passing times with no sampler, spread evenly over each train's law."""
    rng = np.random.default_rng(seed)
    points = (np.arange(scenarios) + rng.random((len(shares), scenarios))) / scenarios
    columns = [
        rng.permutation(np.searchsorted(row.cumsum(), own * row.cumsum()[-1], "right"))
        for row, own in zip(shares, points, strict=True)
    ]
    return Traffic(np.array(columns).T, np.zeros((scenarios, 0), np.int64), [])


def _window_shape(problem: Problem, shares: Floats, max_variables: int) -> tuple[int, int]:
    """Return the longest hold in the zone's QUBO, and how many trains then fit in a window."""
    laws = [np.flatnonzero(row) for row in np.unique(shares, axis=0)]

    def bits(hold: int) -> int:
        return hold + 1 + max(len(np.unique(own[:, None] + np.arange(hold + 1))) for own in laws)

    if bits(1) > max_variables:
        raise InputError(
            f"one train with this law needs {bits(1):,} variables and max_variables is "
            f"{max_variables:,}; raise it, or set rare passing times aside with longest"
        )
    hold = min(_spread(shares) + 2 * problem.headway, _LONGEST_HOLD)
    while hold > 1 and 2 * bits(hold) > max_variables:
        hold -= 1
    return hold, max_variables // bits(hold)


def _spread(shares: Floats) -> int:
    """Return the minutes that the middle 90% of the widest law spans."""
    below = shares.cumsum(axis=1)
    return int(((below > 0.05) & (below < 0.95)).sum(axis=1).max())


def _groups(way: Ints) -> list[Ints]:
    return [np.flatnonzero(way == k) for k in np.unique(way)]


def _sample(
    zone: Problem,
    shares: Floats,
    way: Ints,
    device: Device,
    scenarios: int,
    tolerance: float,
    rng: np.random.Generator,
) -> _Pool:
    """Sample, reweight and, while the weights fall short, correct the QUBO and sample again."""
    qubo, groups = LawQubo(zone, shares, device.p_sum, device.p_pair), _groups(way)
    times, counts = np.zeros((0, len(zone.timetable)), np.int64), np.zeros(0)
    passing, weights, sound, reads = times[:, ::2], counts, False, 0
    figures: dict[str, Any] = {"variables": len(qubo.labels)}
    for attempt in range(1, _PASSES + 1):
        shots = device.draw(qubo.bqm, scenarios, rng)
        new, valid = qubo.times(shots)
        valid &= qubo.feasible(new)
        times = np.concatenate([times, new[valid]])
        counts = np.concatenate([counts, shots.record.num_occurrences[valid]])
        reads += int(shots.record.num_occurrences.sum())
        figures |= {"passes": attempt, "reads": reads, "feasible": counts.sum() / max(reads, 1)}
        if figures["feasible"] < _LEAST_FEASIBLE and len(way) > 1:
            break
        if len(times):
            passing = passing_times(zone, times)
            wanted = balance.margins(passing, shares)
            weights = balance.rake(counts, wanted)
            figures["raw"] = balance.pooled_distance(passing, shares, groups, counts)
            figures["reweighted"] = balance.pooled_distance(passing, shares, groups, weights)
            effective = 1 / (weights**2 / counts).sum()
            sound = (
                figures["reweighted"] <= tolerance / 2
                and max(balance.misplaced(weights, margin) for margin in wanted) <= _MOST_MISPLACED
                and (effective >= np.clip(scenarios / 2, 20, 500) or len(way) == 1)
            )
            # Rare slow runs weigh little in those tests and much in the delay, so ask for them too.
            alone = [np.array([k]) for k in range(len(way))]
            if sound and balance.pooled_distance(passing, shares, alone, weights) <= tolerance / 8:
                break
        qubo = qubo.refit(shots)
    return _Pool(times, passing, weights, sound, figures)
