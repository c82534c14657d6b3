"""From SOURCE and the flags that describe it to a problem."""

from __future__ import annotations

import argparse
import re
from typing import Any

from railsched.cli.console import note
from railsched.cli.delays import parse_amounts, parse_place
from railsched.cli.summary import all_notes
from railsched.errors import InputError, listing
from railsched.io.files import as_path
from railsched.io.gtfs.feed import is_feed
from railsched.io.gtfs.read import read_gtfs
from railsched.io.gtfs.realtime import read_realtime
from railsched.io.gtfs.runs import VEHICLES
from railsched.io.selection import minute_of
from railsched.io.tables.clock import DAY
from railsched.io.tables.read import read_delays, read_timetable
from railsched.io.tables.stops import LONGEST_NIGHT_RUN
from railsched.model.baltimore import SIZES, baltimore
from railsched.model.closures import Closure
from railsched.model.problem import Problem
from railsched.model.timetable import NotFoundError, Timetable

_BALTIMORE = re.compile(r"baltimore:(?![\\/])(.*)", re.IGNORECASE)
_ONLY_FOR = {
    "disturbed": ["baltimore:N"],
    "route": ["a GTFS feed"],
    "all_rail": ["a GTFS feed"],
    "alone": ["a GTFS feed"],
    "vehicles": ["a GTFS feed"],
    "realtime": ["a GTFS feed"],
    "date": ["a GTFS feed"],
    "trains_in": ["a table"],
    "sheet": ["a table"],
    "window": ["a table", "a GTFS feed"],
    "station": ["a table", "a GTFS feed"],
}


def add_timetable_flags(parser: argparse.ArgumentParser) -> None:
    """Add SOURCE and the flags for reading it."""
    parser.add_argument(
        "source",
        metavar="SOURCE",
        help="baltimore:N (the paper's instances), a CSV or Excel file, or a GTFS zip or folder",
    )
    add = parser.add_argument_group("timetable").add_argument
    add("--route", action="append", metavar="ID", help="a GTFS route, by id or name; repeatable")
    add("--all-rail", action="store_true", help="every rail route of a GTFS feed")
    add("--alone", action="store_true", help="leave out the other routes on the same track")
    add("--vehicles", choices=VEHICLES, help="of trips without one in the feed (default: inferred)")
    add("--date", metavar="YYYY-MM-DD", help="the GTFS day of service")
    add("--window", metavar="HH:MM-HH:MM", help="keep the trains that stop in this time")
    add("--station", action="append", metavar="ID", help="keep only this station; repeatable")
    add("--sheet", metavar="NAME", help="the timetable's sheet in a workbook")
    add("--trains-in", choices=["rows", "columns"], help="where a printed grid has its trains")
    add("--file-encoding", metavar="NAME", help="the encoding of text files, such as cp1250")
    parser.set_defaults(disturbed=False, realtime=None)


def add_source_flags(parser: argparse.ArgumentParser) -> None:
    """Add SOURCE, and the flags for reading it, for its delays and for the rules."""
    add_timetable_flags(parser)
    add = parser.add_argument_group("disruption").add_argument
    add(
        "--delay",
        action="append",
        metavar="TRAIN=MINUTES",
        help="a late train, or TRAIN@STATION=MINUTES for late from there on; repeatable",
    )
    add("--delays", metavar="FILE", help="a table of train, minutes and optionally station")
    add("--disturbed", action="store_true", help="the paper's delays, for baltimore:N")
    add("--realtime", action="append", metavar="FILE", help="live trip updates; repeatable")
    add("--now", metavar="HH:MM", help="plan from this time on; what lies before it is history")

    stretch: dict[str, Any] = {"action": "append", "nargs": 3, "metavar": ("A", "B", "HH:MM-HH:MM")}
    add("--closed", help="no train enters this stretch in these hours; repeatable", **stretch)
    add("--one-track", help="it has one track in these hours; repeatable", **stretch)
    add("--turn", action="append", metavar="TRAIN@STATION", help="a short turn; repeatable")
    add = parser.add_argument_group("rules, in minutes").add_argument
    add("--dmax", type=int, metavar="N", help="the longest hold (default: no limit)")
    add("--headway", type=int, metavar="N", help="between following trains (default: 2 or 1)")
    add("--dwell", type=int, metavar="N", help="at a platform (default: 1)")
    add("--preparation", type=int, metavar="N", help="of a vehicle between trips (default: 3)")
    add("--counted", action="append", metavar="ID", help="count delay only here; repeatable")
    add("--uncounted", action="append", metavar="ID", help="count no delay here; repeatable")
    add(
        "--single-track",
        action="append",
        nargs=2,
        metavar=("A", "B"),
        help="the stations at the ends of a section with one track; repeatable",
    )
    add(
        "--weight",
        action="append",
        metavar="TRAIN=W",
        help="what a minute of this train's delay costs, or TRAIN@STATION=W; repeatable",
    )


def load_problem(args: argparse.Namespace) -> Problem:
    """Return the problem that the flags describe, and print what was assumed to standard error."""
    problem = read_source(args)
    try:
        problem = _with_flags(problem, args)
    except InputError as error:
        cuts = [f"--{name}" for name in ("window", "station", "realtime") if getattr(args, name)]
        # The reader of a file of delays adds the row, in an error of its own.
        if not cuts or NotFoundError not in (type(error), type(error.__context__)):
            raise
        raise InputError(f"{error} (it may have been left out by {' or '.join(cuts)})") from None
    for text in all_notes(problem):
        note(text)
    return problem


def _with_flags(problem: Problem, args: argparse.Namespace) -> Problem:
    """Return the problem with the rules and the delays that the flags give."""
    table = problem.timetable
    rules = ("dmax", "headway", "dwell", "preparation", "counted", "single_track")
    changes = {rule: getattr(args, rule) for rule in rules if getattr(args, rule) is not None}
    if args.uncounted:
        counted = args.counted or problem.counted or table.stations
        dropped = {s for name in args.uncounted for s in table.station_ids(name)}
        changes["counted"] = [s for c in counted for s in table.station_ids(c) if s not in dropped]
    if args.now is not None and args.realtime is None:
        changes["now"] = _on_the_day(table, args.now, "--now")
    changes["closures"] = [
        _closure(table, flag, *given)
        for flag, all_given in (("--closed", args.closed), ("--one-track", args.one_track))
        for given in all_given or ()
    ]
    problem = problem.replace(weights=parse_amounts(args.weight or [], table, "weight"), **changes)
    if args.delays is not None:
        problem = problem.with_delays(read_delays(args.delays, table, encoding=args.file_encoding))
    problem = problem.with_delays(parse_amounts(args.delay or [], table))
    for turn in args.turn or ():
        if isinstance(place := parse_place(turn, problem.timetable), str):
            raise InputError(f"--turn takes TRAIN@STATION, not {turn!r}")
        problem = problem.short_turn(*place)
    return problem


def _on_the_day(table: Timetable, time: str, flag: str) -> int:
    """Return a time in the timetable's minutes, in which 00:30 may be 24:30."""
    minute = minute_of(time, flag) - table.origin
    return minute + DAY * bool(minute < table.arrival.min() and minute + DAY <= table.arrival.max())


def _closure(table: Timetable, flag: str, a: str, b: str, hours: str) -> Closure:
    if len(ends := re.split("[-–]", hours)) != 2:
        raise InputError(f"{flag} takes two stations and then HH:MM-HH:MM, not {hours!r}")
    start, end = (minute_of(end.strip(), flag) - table.origin for end in ends)
    if 0 < end + DAY - start <= LONGEST_NIGHT_RUN:
        end += DAY
    elif end <= table.arrival.min():
        start, end = (minute + _on_the_day(table, ends[0], flag) - start for minute in (start, end))
    return Closure(a, b, start, end, flag == "--one-track")


def read_source(args: argparse.Namespace) -> Problem:
    """Return the problem that SOURCE gives, before the flags for delays and rules."""
    if match := _BALTIMORE.fullmatch(args.source):
        _refuse_other_flags(args, "baltimore:N")
        if match[1] not in map(str, SIZES):
            raise InputError(f"baltimore:N takes N = {listing(SIZES)}, not {match[1]!r}")
        return baltimore(int(match[1]), disturbed=args.disturbed)
    path = as_path(args.source)
    shared = {"window": args.window, "stations": args.station, "encoding": args.file_encoding}
    if is_feed(path):
        _refuse_other_flags(args, "a GTFS feed")
        shared |= {"all_rail": args.all_rail, "alone": args.alone}
        shared["vehicles"] = args.vehicles or VEHICLES[0]
        if args.realtime is not None:
            live = read_realtime(path, args.realtime, args.route, args.date, now=args.now, **shared)
            return live.problem
        return Problem(read_gtfs(path, args.route, args.date, **shared))
    if not path.exists():
        hint = "; the paper's instances are baltimore:N" * (path.name.lower() == "baltimore")
        raise InputError(f"there is no file {path}{hint}")
    _refuse_other_flags(args, "a table")
    return Problem(read_timetable(path, trains_in=args.trains_in, sheet=args.sheet, **shared))


def _refuse_other_flags(args: argparse.Namespace, kind: str) -> None:
    for name, kinds in _ONLY_FOR.items():
        if getattr(args, name) and kind not in kinds:
            flag = f"--{name.replace('_', '-')}"
            raise InputError(f"{flag} is for {' or '.join(kinds)}, not for {args.source}")
