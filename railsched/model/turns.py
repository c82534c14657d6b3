"""Short turns: a train ends early, and its vehicle's next trip begins there."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from railsched.errors import InputError, listing
from railsched.model.arrays import Bools, Ints
from railsched.model.pieces import carried_over
from railsched.model.timetable import Timetable
from railsched.model.vehicles import turnarounds

if TYPE_CHECKING:
    from railsched.model.problem import Problem

LONGEST_WAIT = 60


class Turn(NamedTuple):
    """A short turn that has been made.

    Attributes
    ----------
    train, station, back
        The train, where it ends, and its vehicle's next trip.
    minute
        When it is due there, with its primary delay.
    dropped
        For each stop that is no longer made: the station, the ones before and after it (blank at
        an end), and the planned minute.
    """

    train: str
    station: str
    back: str
    minute: int
    dropped: tuple[tuple[str, str, str, int], ...]


def short_turn(problem: Problem, train: str, station: str) -> Problem:
    """Return the problem in which a train turns back at a station."""
    if problem.passing is not None:
        raise InputError("turn the train before giving the problem passing times")
    table = problem.timetable
    stop = table.event(train, station)
    out, back, resume = _trips(problem, stop)
    keep = np.ones(len(table), bool)
    # One stop alone is no trip.
    keep[stop + (stop > out.start) : out.stop] = False
    keep[back.start : resume + (resume == back[-1])] = False
    if not keep.any():
        raise InputError(f"without trains {table.train[stop]} and {table.train[resume]} none runs")
    rows = np.flatnonzero(keep)
    rest = table.select(rows)
    stops = dict(zip(rows.tolist(), range(len(rows)), strict=True))
    delays, rest.links = _handed_on(problem, keep, stop, resume)

    def kept(given: Any, legs: bool = False) -> dict[Any, int]:
        """Return what is given by train or by stop, less what belongs to dropped stops."""
        found: dict[Any, int] = {p: v for p, v in given.items() if p in rest.trains}
        for place, value in given.items():
            new = None if isinstance(place, str) else stops.get(table.event(*place[:2]))
            if new is not None and not (legs and new in rest.starts):
                found[rest.train[new], rest.stop_labels[new], *place[2:]] = value
        return found

    # Forecasts for the trip back are for a vehicle that comes from the end of the line.
    reported = {e: late for e, late in problem.reported.items() if e[0] != table.train[resume]}
    dropped = tuple(map(tuple, _calls(table)[~keep].tolist()))
    due = int(problem.earliest[stop])
    turn = Turn(table.train[stop], table.station[stop], table.train[resume], due, dropped)
    return problem.replace(
        **carried_over(problem, rest, stops),
        delays=kept(problem.delays) | delays,
        extra=kept(problem.extra, legs=True),
        reported=kept(reported),
        counted=problem.counted and [s for s in problem.counted if s in rest.stations],
        caught=(),
        turns=(*problem.turns, turn),
        # If the fault that started the plan is dropped, what was past is still past.
        now=problem.start if len(kept(problem.delays)) < len(problem.delays) else problem.now,
    )


def _trips(problem: Problem, stop: int) -> tuple[range, range, int]:
    """Return the stops of a train and of its trip back, and where that one is to begin."""
    table = problem.timetable
    train, where = table.train[stop], table.name(table.station[stop])
    out, (ends, begins) = table.events(train), turnarounds(table)
    following = begins[ends == out[-1]]
    if stop == out[-1]:
        raise InputError(f"train {train} ends at {where} anyway")
    if not len(following):
        raise InputError(f"train {train} cannot turn back, since its vehicle has no next trip")
    if len(following) > 1 or (begins == following[0]).sum() > 1:
        trips = listing(table.train[following])
        raise InputError(f"train {train} cannot turn back, since it is split or joined for {trips}")
    back = table.events(table.train[following[0]])
    calls = [i for i in back if table.station[i] == table.station[stop]]
    if not calls:
        raise InputError(
            f"train {train} cannot turn back at {where}, since its vehicle's next trip, "
            f"{table.train[back.start]}, does not call there"
        )
    if problem.past[problem.events.leaving[stop]]:
        raise InputError(f"train {train} has left {where} by {table.clock(problem.start or 0)}")
    return out, back, calls[0]


def _handed_on(
    problem: Problem, keep: Bools, stop: int, resume: int
) -> tuple[dict[str, int], tuple[tuple[str, str], ...]]:
    """Return the delay and the links by which a vehicle goes on past any cancelled trips."""
    table, (ends, begins) = problem.timetable, turnarounds(problem.timetable)
    pairs = list(zip(table.train[ends], table.train[begins], strict=True))
    train, back, left = table.train[stop], table.train[resume], set(table.train[keep])
    brings = [train] if train in left else [a for a, b in pairs if b == train]
    takes = [back] if back in left else [b for a, b in pairs if a == back]
    links = {link for link in table.links if left >= set(link)}
    if any(train in link or back in link for link in table.links):
        links |= {(a, b) for a in brings for b in takes}
    # A vehicle that is late to start is no sooner there for its next trip.
    first = {b: resume if b == back else table.events(b).start for b in takes if train not in left}
    late = {b: int(problem.earliest[stop] - table.departure[i]) for b, i in first.items()}
    delays = {b: minutes for b, minutes in late.items() if minutes > problem.delays.get(b, 0)}
    return delays, tuple(sorted(links))


def _calls(table: Timetable) -> Ints:
    """Return a row per stop, as in `Turn.dropped`."""
    before, after = np.roll(table.station, 1), np.roll(table.station, -1)
    before[table.starts[:-1]] = after[table.starts[1:] - 1] = ""
    return np.column_stack([table.station, before, after, table.departure.astype(object)])


def dropped_stops(problem: Problem) -> int:
    """Count the stops that short turns have dropped."""
    return sum(len(turn.dropped) for turn in problem.turns)


def dropped_minutes(problem: Problem) -> int:
    """Price the dropped stops: each costs the planned wait for the next train that way."""
    if not problem.turns:
        return 0
    station, before, after, minute = _calls(problem.timetable).T
    total = 0
    for here, came, goes, due in (call for turn in problem.turns for call in turn.dropped):
        same_way = ((before == came) & bool(came)) | ((after == goes) & bool(goes))
        waits = minute[(station == here) & same_way] - due
        total += min([LONGEST_WAIT, *waits[waits >= 0]])
    return int(total)
