"""``railsched trains``: list a timetable's trains, to find the one that is late."""

from __future__ import annotations

import argparse

from railsched.cli.console import note, print_json, print_table, say
from railsched.cli.source import add_timetable_flags, read_source
from railsched.cli.summary import JSON_VERSION
from railsched.io.selection import choose, counted, window_minutes
from railsched.io.trains import list_trains
from railsched.model.timetable import Note


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the command."""
    about = "list the trains, with their ids, numbers, routes and times"
    parser = subparsers.add_parser(
        "trains", help=about, description=about, usage="%(prog)s SOURCE [options]"
    )
    add_timetable_flags(parser)
    parser.add_argument("--json", action="store_true", help="print one JSON object")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    # The stations pick the trains, which keep their true origin and destination.
    table = read_source(argparse.Namespace(**vars(args) | {"station": None})).timetable
    trains = list_trains(table)
    if args.station:
        stops = table.to_frame().iloc[choose(table, window_minutes(args.window), args.station)[0]]
        calls = stops["arrival"].map(table.clock).groupby(stops["train"]).agg(" ".join)
        trains = trains.join(calls.rename("calls"), on="train", how="inner")
    notes = [text for text in table.notes if isinstance(text, Note) and text.kind != "plan"]
    for text in notes:
        note(text)
    if args.json:
        listed = {"trains": trains.to_dict("records"), "notes": notes}
        print_json({"format_version": JSON_VERSION} | listed)
    else:
        shown = trains.loc[:, (trains != "").any()]
        print_table(list(shown.columns), shown.to_numpy().tolist())
        say(counted(len(trains), "train"))
    return 0
