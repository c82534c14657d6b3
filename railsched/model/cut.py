"""Cut a small problem out of a large one."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from railsched.errors import InputError
from railsched.model.arrays import Bools
from railsched.model.closures import Closure
from railsched.model.conflicts import Conflict
from railsched.model.pieces import carried_over
from railsched.model.problem import Place, Problem
from railsched.model.schedule import Schedule
from railsched.model.timetable import Timetable
from railsched.model.user_rules import After, Either


def cut(
    problem: Problem,
    *,
    window: tuple[int | str, int | str] | None = None,
    trains: Iterable[str] | None = None,
    stations: Iterable[str] | None = None,
) -> Problem:
    """Return the problem of only some stops, with their delays and extra running times.

    The piece holds every conflict inside its stations and hours. It keeps the weights, the single
    track and the rules of your own that concern its stops alone. It knows nothing of the trains and
    stations that are left out, so its best plan need not be part of a plan for the whole. Its
    timetable's notes name any rule that it loses.

    Parameters
    ----------
    problem
        The whole problem.
    window
        A first and a last time, as ``"HH:MM"`` or in the timetable's minutes. Keep the stops that
        are planned in it or that a delay brings into it, and what their conflicts need.
    trains, stations
        Keep the stops of these trains, at these stations (by id or name).
    """
    if problem.passing is not None:
        raise InputError("cut the problem before giving it passing times, or use cut_zone")
    table = problem.timetable
    keep = np.ones(len(table), bool)
    if trains is not None:
        keep &= np.isin(np.arange(len(table)), [i for t in _ids(trains) for i in table.events(t)])
    if stations is not None:
        keep &= np.isin(table.station, [table.station_id(name) for name in _ids(stations)])
    conflicts = [c for c in Schedule(problem).conflicts() if keep[list(c.events)].all()]
    if window is not None:
        if not isinstance(window, tuple | list) or len(window) != 2:
            raise InputError(f"a window is a first and a last minute, not {window!r}")
        keep = _in_hours(problem, keep, conflicts, *map(table.minute, window))
    events = np.flatnonzero(keep)
    if not len(events):
        raise InputError("no event is left after the cut; widen the window or keep more")
    piece = table.select(events)

    # A stop that begins a trip of the piece is timed by its departure.
    arrives, leaves = problem.earliest[events], problem.events.departures(problem.unheld)[events]
    arrives[piece.starts[:-1]] = leaves[piece.starts[:-1]]
    late = arrives - piece.arrival
    followed = np.isin(piece.train, [event[0] for event in problem.reported])
    reported: dict[Any, int] = {}
    for i in np.flatnonzero(followed):
        reported[piece.train[i], piece.stop_labels[i]] = int(late[i])
        if i + 1 not in piece.starts:
            left = int(leaves[i] - piece.departure[i])
            reported[piece.train[i], piece.stop_labels[i], "departure"] = left
    late[followed] = 0
    added = np.zeros(len(table), np.int64)
    for (train, station), minutes in problem.extra.items():
        added[table.event(train, station)] = minutes
    added = np.cumsum(added)[events]
    delays: dict[Place, int] = {piece.train[i]: int(late[i]) for i in piece.starts[:-1]}
    extra = {}
    for i in piece.legs + 1:
        place = (piece.train[i], piece.stop_labels[i])
        if late[i] > late[i - 1]:
            delays[place] = int(late[i])
        if added[i] > added[i - 1]:
            extra[place] = int(added[i] - added[i - 1])

    counted = problem.counted and [s for s in problem.counted if s in piece.stations]
    if counted == []:
        raise InputError("delay is counted at none of the stations that are left after the cut")
    zone = problem.zone if set(problem.zone or ()) <= set(piece.stations) else None
    stops = dict(zip(events.tolist(), range(len(piece)), strict=True))
    part = problem.replace(
        **carried_over(problem, piece, stops),
        delays=delays,
        extra=extra,
        counted=counted,
        zone=zone,
        reported=reported,
        single_track=_sections(problem, piece, keep),
        closures=_closures(problem, piece, keep),
        caught=(),
    )
    if lost := list(_lost_rules(problem, part, stops, conflicts)):
        part = part.replace(rules=[*part.rules, *lost])
    # A fault that began outside the piece must not be known in it any sooner.
    too_soon = problem.start is not None and (part.start is None or part.start < problem.start)
    return part.replace(now=problem.start) if too_soon else part


def _in_hours(
    problem: Problem, chosen: Bools, conflicts: list[Conflict], start: int, end: int
) -> Bools:
    """Return those of the `chosen` stops that belong to the hours from `start` to `end`."""
    table = problem.timetable
    arrives, leaves = problem.earliest, problem.events.departures(problem.unheld)
    keep = (start <= table.arrival) & (table.arrival <= end) | (start <= leaves) & (arrives <= end)
    for section in problem.sections:
        under_way = (leaves[section.enter] < end) & (start < arrives[section.leave])
        keep[section.enter[under_way]] = keep[section.leave[under_way]] = True
    # Who follows whom shows only on a leg, so a conflict brings along the stops on either side.
    rows = np.flatnonzero(chosen)
    for conflict in conflicts:
        stops = np.array(conflict.events)
        if arrives[stops].min() <= end and start <= leaves[stops].max():
            near = rows.take(np.searchsorted(rows, stops) + np.array([[-1], [0], [1]]), mode="clip")
            keep[near[table.train[near] == table.train[stops]]] = True
    # A train keeps all that lies between the first and the last of its stops.
    stop = pd.Series(np.arange(len(table)))
    kept = stop.where(keep & chosen).groupby(table.train)
    return chosen & stop.between(kept.transform("min"), kept.transform("max")).to_numpy()


def _lost_rules(
    problem: Problem, part: Problem, stops: Mapping[int, int], conflicts: list[Conflict]
) -> Iterator[After | Either]:
    """Restate the rules behind the conflicts that the piece's own timetable no longer shows.

    That happens at its edges, where a stop becomes a train's first, last or only one.
    """
    whole, plan, piece = Schedule(problem), Schedule(part), part.timetable
    rules, row = whole.constraints, problem.events.row
    arcs, short = rules.arcs, rules.shortfall(problem.unheld)
    tails, heads = (np.where(problem.events.is_clock, -1, row)[e] for e in (arcs.tail, arcs.head))

    def moved(event: int) -> tuple[Any, int]:
        stop, leaves = stops[row[event]], problem.events.is_departure[event]
        place = piece.train[stop], piece.stop_labels[stop], "departure" if leaves else "arrival"
        return place, (plan.departures if leaves else plan.times)[stop]

    def restated(arc: int) -> After:
        (first, early), (second, late) = moved(arcs.tail[arc]), moved(arcs.head[arc])
        return After(first, second, late - early + short[arc], rules.names[rules.rule[arc]])

    shown = {frozenset(conflict.events) for conflict in plan.conflicts()}
    for pair in dict.fromkeys(frozenset(conflict.events) for conflict in conflicts):
        if not pair <= stops.keys() or frozenset(map(stops.get, pair)) in shown:
            continue
        among = np.isin(tails, list(pair)) & np.isin(heads, list(pair))
        broken = among & (short > 0)
        yield from map(restated, np.flatnonzero(broken & ~arcs.optional).tolist())
        for choice in np.unique(arcs.choice[broken & arcs.optional]):
            sides = [among & (arcs.choice == choice) & (arcs.side == side) for side in (0, 1)]
            if all((side & broken).any() for side in sides):
                one, other = ([*map(restated, np.flatnonzero(side).tolist())] for side in sides)
                yield Either(one, other, one[0].name)


def _sections(problem: Problem, piece: Timetable, keep: Bools) -> list[tuple[str, str]]:
    """Return the single track that the piece can hold, and refuse a cut that would hide a meet."""
    table, kept, sections = problem.timetable, np.cumsum([0, *keep]), []
    for section in problem.sections:
        if any(set(section.ends) <= set(route) for route in piece.patterns[0]):
            sections.append(section.ends)
            continue
        train = np.searchsorted(table.starts, section.enter, "right")
        before = kept[section.leave] > kept[table.starts[train - 1]]
        after = kept[table.starts[train]] > kept[section.enter + 1]
        crosses = before & after & (kept[table.starts[train]] - kept[table.starts[train - 1]] > 1)
        if len(set(section.up[crosses])) == 2:
            ends = " and ".join(map(table.name, section.ends))
            raise InputError(
                f"the piece has trains both ways on the single track, but none that calls at both "
                f"{ends}; keep those, or cut problem.replace(single_track=[])"
            )
    return sections


def _closures(problem: Problem, piece: Timetable, keep: Bools) -> list[Closure]:
    """Return the closures that the piece can hold, and refuse a cut that would hide one."""
    closures = []
    for works in problem.works:
        if any(set(works.section.ends) <= set(route) for route in piece.patterns[0]):
            closures.append(works.closure)
            continue
        runs = works.touched(problem, problem.unheld)
        if keep[works.section.enter[runs]].any() or keep[works.section.leave[runs]].any():
            raise InputError(
                f"the piece has trains that meet the closure ({works}), but none that calls at "
                "both its ends; keep those, or cut problem.replace(closures=[])"
            )
    return closures


def _ids(given: Iterable[str]) -> list[str]:
    return [given] if isinstance(given, str) else [str(name) for name in given]
