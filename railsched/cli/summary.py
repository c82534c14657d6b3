"""A result for people, and the same for programs."""

from __future__ import annotations

from typing import Any

import pandas as pd

from railsched.cli.console import print_table, say
from railsched.errors import listing
from railsched.io.selection import counted
from railsched.model.notes import assumed
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.model.turns import dropped_stops
from railsched.solvers.result import Result

JSON_VERSION = 1
_MOST_HOLDS, _MOST_CONFLICTS = 25, 3


def all_notes(problem: Problem) -> list[str]:
    """Return what could change the answer: the reader's notes, and then the rules'."""
    notes = [*problem.timetable.notes, *problem.notes]
    if problem.start is not None and not problem.movable.any():
        now = problem.timetable.clock(problem.start)
        notes.append(f"Every train has finished by {now}, so there is nothing left to plan.")
    return notes


def problem_fields(problem: Problem) -> dict[str, Any]:
    """Return what every command's JSON says about the problem."""
    table = problem.timetable
    return {
        "format_version": JSON_VERSION,
        "trains": len(table.trains),
        "stops": len(table),
        "stations": len(table.stations),
        "dmax": problem.dmax,
        "now": None if problem.start is None else table.clock(problem.start),
        "assumed": assumed(problem),
        "notes": all_notes(problem),
    }


def result_fields(result: Result, options: pd.DataFrame | None = None) -> dict[str, Any]:
    """Return the JSON object of a result, with the solver's details at the top level."""
    names = ("status", "objective", "total_delay", "bound", "runtime", "solver", "message")
    fields = {name: getattr(result, name) for name in names} | problem_fields(result.problem)
    plan = result.schedule
    fields["holds"] = None if plan is None else plan.holds().to_dict("records")
    fields["orders"] = None if plan is None else plan.orders().to_dict("records")
    fields["dropped_stops"] = dropped_stops(result.problem)
    fields["options"] = None if options is None else options.to_dict("records")
    fields["conflicts"] = list(map(str, Schedule(result.problem).conflicts()))
    return fields | {name: value for name, value in result.details.items() if name not in fields}


def print_result(result: Result, options: pd.DataFrame | None = None) -> None:
    """Print the orders, the problem, the verdict, any `options`, and the conflicts avoided."""
    problem, untouched = result.problem, Schedule(result.problem)
    if result.schedule is not None:
        _print_orders(result.schedule)
    for line in (repr(problem), *_reports(problem), *repr(result).splitlines()):
        say(line)
    if result.schedule is not None and result.total_delay:
        say(_meaning(result.schedule, untouched.total_delay))
    if options is not None:
        say()
        say("Options, by delay plus the minutes that passengers wait at dropped stops:")
        rows = [
            [words, "no plan" if pd.isna(delay) else int(delay), stops, minutes, status]
            for words, delay, stops, minutes, _, status in options.itertuples(index=False)
        ]
        print_table(("option", "delay", "dropped stops", "their minutes", "status"), rows)
    if conflicts := untouched.conflicts():
        say()
        first = f", the first {_MOST_CONFLICTS} being" * (len(conflicts) > _MOST_CONFLICTS)
        say(f"If nobody stepped in, there would be {counted(len(conflicts), 'conflict')}{first}:")
        for conflict in conflicts[:_MOST_CONFLICTS]:
            say(f"  {conflict}")


def _reports(problem: Problem) -> list[str]:
    """Name the trains that a live feed reports late, the latest first."""
    worst: dict[str, int] = {}
    for (train, *_), minutes in sorted(problem.reported.items(), key=lambda item: -item[1]):
        worst.setdefault(train, minutes)
    late = [f"{train} by {minutes} min" for train, minutes in worst.items() if minutes > 0]
    return [f"Reported late, at worst: {listing(late, 6)}."] if late else []


def _meaning(schedule: Schedule, primary: int) -> str:
    """Say what the total adds up, since it is far more than any train's delay."""
    problem, table = schedule.problem, schedule.problem.timetable
    delay = (schedule.times - table.arrival) * schedule.constraints.counted[: len(table)]
    text = (
        f"Total delay is summed over stops: trains are late at {(delay > 0).sum():,} of them, "
        f"by {delay.max():,} min at most."
    )
    if held := schedule.total_delay - primary:
        text += f" Holds add {held:,} min to the {primary:,} min of primary delay."
    if dropped := dropped_stops(problem):
        text += f" {counted(dropped, 'stop')} dropped by short turns do not count."
    if history := delay[problem.past[: len(table)]].clip(0).sum():
        text += f" {history:,} min of it is already history."
    return text


def _print_orders(schedule: Schedule) -> None:
    """Print the orders; on a busy line, the short turns and the longest holds."""
    orders = schedule.orders()
    rank = orders["minutes"].rank(method="first", ascending=False)
    shown = orders[(rank <= _MOST_HOLDS) | (orders["minutes"] == 0)]
    for order in shown.to_dict("records"):
        say(f"{order['time']}  {order['text']}")
    if orders.empty:
        say("No train is held.")
    if len(shown) < len(orders):
        say(f"These are the {len(shown)} longest of {len(orders):,} orders; --json lists them all.")
    say()
