"""``railsched hybrid``: plan for many scenarios of traffic in a zone."""

from __future__ import annotations

import argparse
import sys
from collections.abc import Sequence
from contextlib import redirect_stdout
from typing import TYPE_CHECKING, Any

from railsched.cli.console import note, print_json, print_table, say
from railsched.cli.outputs import add_output_flags, check_outputs, write_outputs
from railsched.cli.solver_flags import add_solver_flags, solver_options
from railsched.cli.source import add_source_flags, load_problem
from railsched.cli.summary import problem_fields
from railsched.errors import InputError, ServiceError
from railsched.io.tables.read import read_observed
from railsched.model import notes
from railsched.model.law import PassingLaw

if TYPE_CHECKING:
    from railsched.scenarios import HybridResult

_MOST_ROWS = 10
_OWN = ("seed", "time_limit", "reads", "p_sum", "p_pair", "store")


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the command."""
    about = "plan for many scenarios of road traffic in a zone"
    usage = "%(prog)s SOURCE --zone STATION STATION --observed TIMES.csv [options]"
    parser = subparsers.add_parser("hybrid", help=about, description=about, usage=usage)
    add = parser.add_argument_group("scenarios").add_argument
    add("--zone", nargs=2, metavar="STATION", help="the zone's two ends, by id or name")
    add("--observed", required=True, metavar="TIMES.csv", help="a table of from, to and minutes")
    add("--longest", type=float, metavar="MINUTES", help="set longer observed times aside")
    add("--scenarios", type=int, default=100, metavar="N", help="how many (default: 100)")
    add("--rounds", type=int, default=6, metavar="N", help="most orders to try (default: 6)")
    add("--max-variables", type=int, metavar="N", help="the largest QUBO for the sampler")
    add_source_flags(parser)
    add_output_flags(parser)
    add_solver_flags(parser, "anneal")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    from railsched.scenarios import hybrid

    check_outputs(args)
    law = PassingLaw(read_observed(args.observed, encoding=args.file_encoding), args.longest)
    problem = load_problem(args)
    if args.zone is None and problem.zone is None:
        raise InputError("name the zone's two end stations with --zone STATION STATION")
    try:
        # Whatever a library prints must not end up in the JSON.
        with redirect_stdout(sys.stderr):
            result = hybrid(
                problem,
                law,
                zone=args.zone,
                scenarios=args.scenarios,
                rounds=args.rounds,
                widen=args.dmax is None,
                max_variables=args.max_variables,
                **_sampling(args),
            )
    except ServiceError as error:
        if args.json:
            none = {"status": "unknown", "objective": None, "total_delay": None}
            print_json(none | {"message": str(error)} | problem_fields(problem))
        raise
    try:
        if result.schedules and (args.out or args.plot):
            plans = sorted(result.schedules, key=result.scenarios["total_delay"].__getitem__)
            middle = plans[len(plans) // 2]
            write_outputs(args, result.to_frame() if args.out else None, result.schedules[middle])
            if args.plot:
                note(f"The diagram shows scenario {middle}, which has the median delay.")
    finally:
        # A file that cannot be written must not cost the result.
        if not args.json:
            _print(result)
        else:
            print_json(_fields(result, args.solver))
            if result.failed:
                note(result.message.splitlines()[0])
    return int(not result.schedules)


def _sampling(args: argparse.Namespace) -> dict[str, Any]:
    """Sort the solver's flags into those of `hybrid`, of the device, and of each call."""
    from railsched.samplers.table import SAMPLERS, make_sampler

    options = solver_options(args)
    if options.pop("encoding", "one-hot") != "one-hot":
        raise InputError("the QUBOs of hybrid are one-hot; leave out --encoding")
    own = {name: options.pop(name) for name in _OWN if name in options}
    if "shots" in options:
        own["reads"] = options.pop("shots")
    if "sweeps" in options:
        options["num_sweeps"] = options.pop("sweeps")
    sampler = args.solver
    if sampler in SAMPLERS:
        settings = {name for entry in SAMPLERS.values() for name in entry.settings}
        device = {name: options.pop(name) for name in list(options) if name in settings}
        kept = {"store": args.store} if "store" in SAMPLERS[sampler].settings else {}
        sampler = make_sampler(sampler, **device, **kept) if device else sampler
    return own | {"sampler": sampler, "sampler_options": options}


def _fields(result: HybridResult, solver: str) -> dict[str, Any]:
    mean, planned = result.expected_delay, bool(result.schedules)
    return {
        "status": result.status,
        "objective": result.objective,
        "total_delay": mean,
        "p90_delay": result.p90_delay,
        "worst_delay": result.worst_delay,
        **problem_fields(result.problem),
        "zone": result.problem.zone,
        "scenarios": len(result.scenarios),
        "planned": len(result.schedules),
        "failed": result.failed,
        "total_delays": result.scenarios["total_delay"].tolist(),
        "largest_dmax": result.scenarios["dmax"].max(),
        "distance": result.distance.reset_index().to_dict("records"),
        "corrected": result.corrected,
        "set_aside": result.law.set_aside.to_dict("records"),
        "late": result.late().to_dict("records") if planned else None,
        "holds": result.holds().to_dict("records") if planned else None,
        "orders": result.orders(0).to_dict("records") if planned else None,
        "solver": solver,
        "seed": result.seed,
        "runtime": result.runtime,
        "message": result.message,
    }


def _print(result: HybridResult) -> None:
    name = result.problem.timetable.name
    verdict, *rest = repr(result).splitlines()
    problem = result.problem
    for line in (repr(problem), notes.assumed(problem), verdict + notes.track(problem), *rest):
        say(line)
    if not result.schedules:
        return
    late = result.late().query("chance > 0").sort_values(["chance", "mean_delay"], ascending=False)
    _section(
        "Trains that may end their trip late",
        ("train", "at", "chance", "mean minutes"),
        [(t, name(s), f"{p:.0%}", f"{m:.1f}") for t, s, p, m, _ in late.itertuples(index=False)],
    )
    _section(
        "Holds in nine plans out of ten",
        ("train", "held before", "planned", "plans", "minutes"),
        [
            (train, name(station), planned, f"{share:.0%}", f"{least} to {most}")
            for train, station, planned, share, least, _, most in result.holds().values
        ],
    )
    orders = result.orders(0)
    settled = orders["share"] >= 0.9
    for title, rows in (
        ("Changes of order in nine plans out of ten", orders[settled & orders["swapped"]]),
        ("Orders that depend on the traffic", orders[~settled]),
    ):
        pairs = [(a, b, name(s), f"{p:.0%}") for a, b, s, p, _ in rows.itertuples(index=False)]
        _section(title, ("first", "second", "at", "plans"), pairs)
    say("All other trains keep the timetable's order in nine plans out of ten.")


def _section(title: str, headings: tuple[str, ...], rows: Sequence[Sequence[str]]) -> None:
    say()
    say(f"{title}:" if rows else f"{title}: none.")
    if rows:
        print_table(headings, rows[:_MOST_ROWS])
    if len(rows) > _MOST_ROWS:
        say(f"These are {_MOST_ROWS} of {len(rows):,}; --json lists them all.")
