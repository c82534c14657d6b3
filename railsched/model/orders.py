"""A plan as a dispatcher would say it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import pandas as pd

from railsched.model.turns import Turn

if TYPE_CHECKING:
    from railsched.model.schedule import Schedule

_COLUMNS = ["time", "train", "station", "minutes", "text"]
_WHY = {"closed": "when the line reopens", "turnaround": "for the vehicle of {}"}


def orders(schedule: Schedule) -> pd.DataFrame:
    """Return a row for each hold and each short turn, in the order in which they begin."""
    rows = [_turn(schedule, turn) for turn in schedule.problem.turns]
    rows += [_hold(schedule, hold) for hold in schedule.holds().to_dict("records")]
    table = pd.DataFrame(sorted(rows, key=lambda row: row[0]), columns=_COLUMNS)
    return table.assign(time=list(map(schedule.problem.timetable.clock, table["time"])))


def _hold(schedule: Schedule, hold: dict[Any, Any]) -> tuple[int, str, str, int, str]:
    table, events = schedule.problem.timetable, schedule.problem.events
    event, train = hold["event"], hold["train"]
    stop, until = events.row[event], int(schedule.event_times[event])
    standing = events.is_departure[event] or event in table.starts
    where = f"{'at' if standing else 'before'} {table.name(table.station[stop])}"
    text = f"hold {table.label(train)} {where} until {table.clock(until)}"
    if why := _WHY.get(hold["rule"], "after {}" * bool(hold["waits_for"])):
        text += ", " + why.format(table.label(hold["waits_for"]))
    return until - hold["minutes"], train, table.stop[stop], hold["minutes"], text


def _turn(schedule: Schedule, turn: Turn) -> tuple[int, str, str, int, str]:
    table, where = schedule.problem.timetable, schedule.problem.timetable.name(turn.station)
    train, back = table.label(turn.train), table.label(turn.back)
    runs, returns = turn.train in table.trains, turn.back in table.trains
    text = f"turn {train} back at {where}" if runs else f"cancel {train}"
    text += f", and start {back} at {where}" if returns else f" and {'cancel ' * runs}{back}"
    minute = int(schedule.times[table.events(turn.train)[-1]]) if runs else turn.minute
    return minute, turn.train, turn.station, 0, text
