"""``railsched export``: write a problem's QUBO or ILP without solving it."""

from __future__ import annotations

import argparse

from railsched.cli.console import say
from railsched.cli.outputs import add_model_flags, check_outputs, write_outputs
from railsched.cli.solver_flags import add_options, solver_options
from railsched.cli.source import add_source_flags, load_problem
from railsched.encoders.encodings import encode
from railsched.encoders.qubo import Qubo
from railsched.errors import InputError
from railsched.model.notes import assumed
from railsched.model.problem import Problem

QUBO_OPTIONS = ("p_sum", "p_pair", "encoding")


def add_parser(subparsers: argparse._SubParsersAction[argparse.ArgumentParser]) -> None:
    """Add the command."""
    about = "write the QUBO or the ILP without solving"
    parser = subparsers.add_parser(
        "export", help=about, description=about, usage="%(prog)s SOURCE [options]"
    )
    add_source_flags(parser)
    add_model_flags(parser)
    add_options(parser.add_argument_group("QUBO"), QUBO_OPTIONS)
    parser.set_defaults(run=_run)


def wanted_qubo(args: argparse.Namespace, problem: Problem) -> Qubo | None:
    """Return the QUBO that ``--qubo`` asks for, if it does."""
    return None if args.qubo is None else encode(problem, **solver_options(args, QUBO_OPTIONS))


def _run(args: argparse.Namespace) -> int:
    if args.qubo is None and args.ilp is None:
        raise InputError("say what to write: --qubo MODEL.bqm, --ilp MODEL.mps or both")
    check_outputs(args)
    problem = load_problem(args)
    qubo = wanted_qubo(args, problem)
    write_outputs(args, problem=problem, qubo=qubo)
    if qubo is not None:
        say(f"{args.qubo}: {qubo!r}")
    if args.ilp is not None:
        limit = "" if problem.unlimited else f", dmax {problem.dmax}"
        say(f"{args.ilp}: ILP of {problem.timetable!r}{limit}")
    if line := assumed(problem):
        say(line)
    return 0
