"""``railsched export``: write a problem's QUBO or ILP without solving it."""

from __future__ import annotations

import argparse
from pathlib import Path

from railsched.cli.console import say
from railsched.cli.outputs import add_model_flags, check_outputs, write_outputs
from railsched.cli.solver_flags import add_options, solver_options
from railsched.cli.source import add_source_flags, load_problem
from railsched.encoders.encodings import encode
from railsched.encoders.qubo import Qubo
from railsched.errors import InputError
from railsched.io.ladder import write_ladder
from railsched.model.notes import assumed
from railsched.model.problem import Problem
from railsched.solvers.registry import DECISIONS, solve
from railsched.solvers.result import Round

QUBO_OPTIONS = ("p_sum", "p_pair", "encoding", "bits")


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the command."""
    about = "write the QUBO or the ILP without solving"
    parser = subparsers.add_parser(
        "export", help=about, description=about, usage="%(prog)s SOURCE [options]"
    )
    add_source_flags(parser)
    add_model_flags(parser)
    add_options(parser.add_argument_group("QUBO"), QUBO_OPTIONS)
    parser.add_argument("--folder", help="for the SOURCE ladder: where to write all its problems")
    parser.set_defaults(run=_run)


def wanted_qubo(args: argparse.Namespace, problem: Problem) -> Qubo | Round | None:
    """Return the QUBO that ``--qubo`` asks for, if it does."""
    options = solver_options(args, QUBO_OPTIONS)
    if args.qubo is None:
        return None
    if args.encoding != DECISIONS and args.bits is None:
        return encode(problem, **options)
    if not (first := solve(problem, "chip", rounds=1, **options).rounds):
        raise InputError("no order makes a train wait, so there is no decision to encode")
    return first[0]


def _run(args: argparse.Namespace) -> int:
    if args.source == "ladder" and args.folder is not None:
        for line in write_ladder(args.folder, args.encoding or "one-hot"):
            say(line)
        return 0
    if args.folder is not None or (args.source == "ladder" and not Path("ladder").exists()):
        raise InputError("the ladder is written with: railsched export ladder --folder FOLDER")
    if args.qubo is None and args.ilp is None:
        raise InputError("say what to write: --qubo MODEL.bqm, --ilp MODEL.mps or both")
    check_outputs(args)
    problem = load_problem(args)
    qubo = wanted_qubo(args, problem)
    write_outputs(args, problem=problem, qubo=qubo)
    if qubo is not None:
        words = f"the first round, of {len(qubo.bqm)} bits" if isinstance(qubo, Round) else qubo
        say(f"{args.qubo}: {words}")
    if args.ilp is not None:
        limit = "" if problem.unlimited else f", dmax {problem.dmax}"
        say(f"{args.ilp}: ILP of {problem.timetable!r}{limit}")
    if line := assumed(problem):
        say(line)
    return 0
