"""The time and money that an experiment takes, and the paper's Table I worked out again."""

from __future__ import annotations

import pandas as pd

from railsched.analysis.experiments import GATE_PROBLEMS
from railsched.checks import whole_number
from railsched.devices.prices import ADVANTAGE, ARIA, AnnealerPrices, Estimate, GatePrices
from railsched.encoders.encodings import encode
from railsched.encoders.qubo import Qubo
from railsched.model.baltimore import PAPER_PROBLEMS, PENALTIES, baltimore

__all__ = [
    "ADVANTAGE",
    "ARIA",
    "AnnealerPrices",
    "Estimate",
    "GatePrices",
    "paper_costs",
    "qaoa_gates",
]

# The paper embeds 182 variables in 503 qubits. Readout time barely depends on this ratio.
_QUBITS_PER_VARIABLE = 503 / 182


def qaoa_gates(qubo: Qubo, layers: int = 1) -> tuple[int, int]:
    """Count the one-qubit and two-qubit gates of the paper's circuit, with the plain mixer."""
    layers = whole_number(layers, "layers", 1)
    return qubo.bqm.num_variables * (1 + 2 * layers), qubo.bqm.num_interactions * layers


def paper_costs(
    annealer: AnnealerPrices = ADVANTAGE, gates: GatePrices = ARIA, circuits: int = 40
) -> pd.DataFrame:
    """Estimate the paper's whole campaign, beside what its Table I reports.

    On the annealer, 30 problems have two settings of the penalties and two annealing times,
    with 25,000 reads in jobs of 500. On Aria-1, four problems have two settings and one or two
    layers, with `circuits` circuits of 1,024 shots each; the paper says 30 to 50.

    Returns
    -------
    pandas.DataFrame
        A row per device: ``jobs``, ``quantum_hours`` (annealing or gates alone), ``hours``,
        ``usd``, ``paper_hours`` and ``paper_usd``.
    """
    annealing, qaoa = Estimate(), Estimate()
    for case in PAPER_PROBLEMS:
        problem = baltimore(*case)
        qubits = round(len(problem.timetable) * (problem.dmax + 1) * _QUBITS_PER_VARIABLE)
        for time in (10, 1000):
            annealing += annealer.estimate(25_000, time, qubits=qubits, reads_per_job=500)
    for trains, dmax, disturbed in GATE_PROBLEMS:
        # The disturbed problem ran only in simulation.
        for layers in () if disturbed else (1, 2):
            counts = qaoa_gates(encode(baltimore(trains, dmax), 4, 2), layers)
            qaoa += gates.estimate(*counts, circuits=circuits)
    rows = {
        "D-Wave Advantage_system6.3": (annealing * len(PENALTIES), 0.5, 1000.0),
        "IonQ Aria-1": (qaoa * len(PENALTIES), 21.0, 67_000.0),
    }
    return pd.DataFrame(
        [
            (e.jobs, e.quantum_seconds / 3600, e.seconds / 3600, e.usd, *paper)
            for e, *paper in rows.values()
        ],
        index=pd.Index(list(rows), name="device"),
        columns=["jobs", "quantum_hours", "hours", "usd", "paper_hours", "paper_usd"],
    )
