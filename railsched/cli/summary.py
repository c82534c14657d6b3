"""A result for people, and the same for programs."""

from __future__ import annotations

from typing import Any

from railsched.cli.console import print_table, say
from railsched.errors import listing
from railsched.io.selection import counted
from railsched.model.notes import assumed
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.solvers.result import Result

JSON_VERSION = 1
_MOST_HOLDS, _MOST_CONFLICTS = 25, 3


def all_notes(problem: Problem) -> list[str]:
    """Return what could change the answer: the reader's notes, and then the rules'."""
    notes = [*problem.timetable.notes, *problem.notes]
    if problem.start is not None and problem.past.all():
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


def result_fields(result: Result) -> dict[str, Any]:
    """Return the JSON object of a result, with the solver's details at the top level."""
    names = ("status", "objective", "total_delay", "bound", "runtime", "solver", "message")
    fields = {name: getattr(result, name) for name in names} | problem_fields(result.problem)
    plan = result.schedule
    fields["holds"] = None if plan is None else plan.holds().to_dict("records")
    fields["conflicts"] = list(map(str, Schedule(result.problem).conflicts()))
    return fields | {name: value for name, value in result.details.items() if name not in fields}


def print_result(result: Result) -> None:
    """Print the problem, the verdict, the conflicts that the delays cause, and the holds."""
    problem = result.problem
    for line in (repr(problem), *_reports(problem), *repr(result).splitlines()):
        say(line)
    if result.schedule is not None and result.total_delay:
        say(_meaning(result.schedule))
    untouched = Schedule(problem)
    if conflicts := untouched.conflicts():
        say()
        first = f", the first {_MOST_CONFLICTS} being" * (len(conflicts) > _MOST_CONFLICTS)
        say(f"If nobody stepped in, there would be {counted(len(conflicts), 'conflict')}{first}:")
        for conflict in conflicts[:_MOST_CONFLICTS]:
            say(f"  {conflict}")
    if result.schedule is not None:
        _print_holds(result.schedule, untouched.total_delay)


def _reports(problem: Problem) -> list[str]:
    """Name the trains that a live feed reports late, the latest first."""
    worst: dict[str, int] = {}
    for (train, *_), minutes in sorted(problem.reported.items(), key=lambda item: -item[1]):
        worst.setdefault(train, minutes)
    late = [f"{train} by {minutes} min" for train, minutes in worst.items() if minutes > 0]
    return [f"Reported late, at worst: {listing(late, 6)}."] if late else []


def _meaning(schedule: Schedule) -> str:
    """Say what the total adds up, since it is far more than any train's delay."""
    problem, table = schedule.problem, schedule.problem.timetable
    delay = (schedule.times - table.arrival) * schedule.constraints.counted[: len(table)]
    text = (
        f"Total delay is summed over stops: trains are late at {(delay > 0).sum():,} of them, "
        f"by {delay.max():,} min at most."
    )
    if history := delay[problem.past[: len(table)]].clip(0).sum():
        text += f" {history:,} min of it is already history."
    return text


def _print_holds(schedule: Schedule, primary: int) -> None:
    """Print which trains are held, where and for whom; on a busy line, the longest holds."""
    holds = schedule.holds()
    say()
    if holds.empty:
        say("No train is held.")
        return
    trains = holds["train"].nunique()
    say(
        f"{trains:,} {'train is' if trains == 1 else 'trains are'} held, which adds "
        f"{schedule.total_delay - primary:,} min to the {primary:,} min of primary delay:"
    )
    shown = holds.nlargest(_MOST_HOLDS, "minutes").sort_index()
    rows = shown[["train", "text", "minutes", "rule", "arrival"]].to_numpy().tolist()
    print_table(("train", "hold", "minutes", "rule", "next stop at"), rows)
    if len(shown) < len(holds):
        say(f"These are the {len(shown)} longest of {len(holds):,} holds; --json lists them all.")
