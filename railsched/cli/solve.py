"""``railsched solve``: reschedule a timetable and say who is held."""

from __future__ import annotations

import argparse
import inspect
import sys
from contextlib import redirect_stdout
from pkgutil import resolve_name

from railsched.cli.console import note, print_json
from railsched.cli.export import QUBO_OPTIONS, wanted_qubo
from railsched.cli.outputs import add_model_flags, add_output_flags, check_outputs, write_outputs
from railsched.cli.progress import showing_progress
from railsched.cli.solver_flags import add_solver_flags, solver_options
from railsched.cli.source import add_source_flags, load_problem
from railsched.cli.summary import print_result, result_fields
from railsched.errors import ServiceError
from railsched.solvers.options import options as rank
from railsched.solvers.registry import DECISIONS, SOLVERS
from railsched.solvers.result import Result


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the command."""
    about = "find the plan with the least total delay"
    parser = subparsers.add_parser(
        "solve", help=about, description=about, usage="%(prog)s SOURCE [options]"
    )
    add_source_flags(parser)
    parser.add_argument(
        "--turn-at", action="append", metavar="STATION", help="weigh short turns here; repeatable"
    )
    parser.add_argument("--rounds", type=int, metavar="N", help="of decisions (default: 200)")
    add_output_flags(parser)
    add_model_flags(parser)
    add_solver_flags(parser, "exact")
    parser.set_defaults(run=_run)


def _run(args: argparse.Namespace) -> int:
    check_outputs(args)
    problem = load_problem(args)
    qubo, options = wanted_qubo(args, problem), solver_options(args)
    options |= {} if args.rounds is None else {"rounds": args.rounds}
    takes = inspect.signature(resolve_name(SOLVERS[args.solver])).parameters
    if qubo is not None and args.encoding != DECISIONS:
        # The penalties may be meant for the file alone.
        options = {k: v for k, v in options.items() if k in takes or k not in QUBO_OPTIONS}
    try:
        # Whatever a library prints must not end up in the JSON.
        with redirect_stdout(sys.stderr), showing_progress(problem) as hear:
            if "progress" in takes or args.encoding == DECISIONS:
                options["progress"] = hear
            ranked = rank(problem, args.turn_at or (), args.solver, **options)
    except ServiceError as error:
        if args.json:
            failed = Result(problem, "unknown", solver=args.solver, message=str(error))
            print_json(result_fields(failed))
        raise
    result, shown = ranked["result"][0], ranked.drop(columns="result") if args.turn_at else None
    if qubo is not None and result.problem.turns != problem.turns:
        qubo = wanted_qubo(args, result.problem)
    try:
        if result.schedule is not None:
            write_outputs(args, result.schedule, result.schedule, problem=result.problem, qubo=qubo)
    finally:
        # A full disk must not lose a long search.
        if args.json:
            print_json(result_fields(result, shown))
        else:
            print_result(result, shown)
    if any(one.details.get("interrupted") for one in ranked["result"]):
        note("Stopped by Ctrl-C" + ("; this is the best plan so far." if result.schedule else "."))
        return 130
    return int(result.schedule is None)
