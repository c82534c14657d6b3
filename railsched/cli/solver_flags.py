"""The flags that choose a solver and set its options."""

from __future__ import annotations

import argparse
from collections.abc import Iterable
from typing import Any

from railsched.encoders.encodings import ENCODINGS
from railsched.solvers.registry import DECISIONS, SOLVERS

# Each flag is passed on, if given, as the solver's option of the same name.
_OPTIONS: dict[str, dict[str, Any]] = {
    "seed": {"type": int, "metavar": "N", "help": "make a random solver repeatable"},
    "time_limit": {"type": float, "metavar": "SECONDS", "help": "return the best plan by then"},
    "reads": {"type": int, "metavar": "N", "help": "samples to draw from an annealer"},
    "sweeps": {"type": int, "metavar": "N", "help": "length of each simulated anneal"},
    "p_sum": {"type": float, "metavar": "P", "help": "penalty for bits that spell no time"},
    "p_pair": {"type": float, "metavar": "P", "help": "half the penalty for a broken rule"},
    "encoding": {"choices": [*ENCODINGS, DECISIONS], "help": "what the bits stand for"},
    "bits": {"type": int, "metavar": "N", "help": "the most bits in a round of decisions"},
    "chain_strength": {"type": float, "metavar": "J", "help": "coupling inside embedded chains"},
    "annealing_time": {"type": float, "metavar": "MICROSECONDS", "help": "of a D-Wave anneal"},
    "layers": {"type": int, "metavar": "N", "help": "QAOA layers"},
    "mixer": {"choices": ["x", "xy"], "help": "QAOA mixer"},
    "angles": {
        "metavar": "START",
        "help": "QAOA starting angles: ramp, random, or each beta then each gamma, with commas",
    },
    "max_circuits": {"type": int, "metavar": "N", "help": "the most QAOA circuits to run"},
    "noise": {
        "metavar": "MODEL",
        "help": "simulated noise for QAOA: aria-1, aria-1-fitted, brisbane, fez, "
        "or a two-qubit error such as 0.01",
    },
    "shots": {"type": int, "metavar": "N", "help": "shots per QAOA circuit"},
    "cvar": {"type": float, "metavar": "ALPHA", "help": "optimise this best fraction of shots"},
    "device": {"metavar": "NAME", "help": "the cloud device to use"},
    "budget": {
        "type": float,
        "metavar": "USD",
        "help": "the most for the whole run on IonQ hardware",
    },
    "usd_per_circuit": {
        "type": float,
        "metavar": "USD",
        "help": "your price for a circuit on IonQ hardware, needed if IonQ gives no quote",
    },
    "max_qpu_seconds": {
        "type": float,
        "metavar": "SECONDS",
        "help": "the most QPU time for the whole run on D-Wave (default: 10)",
    },
    "store": {"metavar": "FOLDER", "help": "where cloud jobs are saved (default: .railsched)"},
}


def add_solver_flags(parser: argparse.ArgumentParser, default: str) -> None:
    """Add ``--solver`` and every solver's options."""
    group = parser.add_argument_group("solver")
    group.add_argument(
        "--solver",
        choices=list(SOLVERS),
        default=default,
        metavar="NAME",
        help=f"{', '.join(SOLVERS)} (default: {default})",
    )
    add_options(group, _OPTIONS)


def add_options(group: argparse._ArgumentGroup, names: Iterable[str]) -> None:
    """Add the flags for these options."""
    for name in names:
        group.add_argument(f"--{name.replace('_', '-')}", **_OPTIONS[name])


def solver_options(args: argparse.Namespace, names: Iterable[str] = _OPTIONS) -> dict[str, Any]:
    """Return the options that were given, as keywords for `solve`."""
    return {name: getattr(args, name) for name in names if getattr(args, name) is not None}
