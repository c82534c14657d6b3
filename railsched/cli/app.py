"""The commands, and how each way of ending becomes an exit code."""

from __future__ import annotations

import argparse
import io
import os
import sys
import traceback
import warnings
from collections.abc import Sequence
from pkgutil import resolve_name

from railsched import __version__
from railsched.cli.console import note
from railsched.errors import ON_COMMAND_LINE, InputError, MissingExtraError, ServiceError

# Each module has add_parser(subparsers), which sets `run` to a function that returns the exit code.
_COMMANDS = ("solve", "trains", "hybrid", "export")


def build_parser() -> argparse.ArgumentParser:
    """Return the parser of the whole command line."""
    parser = argparse.ArgumentParser(
        prog="railsched",
        description="Reschedule delayed trains with classical and quantum optimisation.",
        epilog="Exit code: 0 with a plan, 1 with none, 2 for bad input. "
        "Try: railsched solve baltimore:11 --disturbed",
    )
    parser.add_argument("--version", action="version", version=f"railsched {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for command in _COMMANDS:
        resolve_name(f"railsched.cli.{command}:add_parser")(subparsers)
    return parser


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A station's name must not end the run on a terminal that cannot show it.
        sys.stdout.reconfigure(errors="backslashreplace")
    token = ON_COMMAND_LINE.set(True)
    try:
        code = _run(argv)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        _drop_stdout()
        return 141
    except (InputError, MissingExtraError, OSError, ServiceError) as error:
        note(str(error), "error")
        _drop_stdout()
        return 1 if isinstance(error, ServiceError) else 2
    except MemoryError:
        note("out of memory; choose fewer trains, fewer stations or a smaller dmax", "error")
        return 1
    except Exception as error:
        if os.environ.get("RAILSCHED_DEBUG"):
            traceback.print_exc()
        note(f"{error!r}; this is a bug, and RAILSCHED_DEBUG=1 shows where", "error")
        return 1
    finally:
        ON_COMMAND_LINE.reset(token)
    return code


def _run(argv: Sequence[str] | None) -> int:
    try:
        args = build_parser().parse_args(argv)
    except SystemExit as stop:
        return int(stop.code or 0)
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: note(str(message))
        return int(args.run(args))


def _drop_stdout() -> None:
    """Keep Python from failing once more as it flushes an unwritable stream on the way out."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
