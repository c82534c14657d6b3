"""Histograms of the authors' QAOA results: data/qaoa-recorded*.csv. Needs RAILSCHED_DATA."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import dimod
import pandas as pd

import railsched as rs
from railsched.io.bundled import DATA
from railsched.io.sources import pickles
from railsched.io.sources.annealer import _MALFORMED, _QUBO, _labels, _ours
from railsched.io.sources.archive import RESULTS, Archive

SETTING = ["source", "trains", "dmax", "disturbed", "qubits", "penalties", "layers"]
NAMES = {penalties["p_sum"]: name for name, penalties in rs.PENALTIES.items()}
_SOURCES = {
    "IonQ Aria Experiments": "aria-1",
    "IonQ Simulations": "ionq-simulator",
    "IBM Simulations": "ibm-simulator",
}


@dataclass(frozen=True, eq=False)
class QaoaResults:
    """The repeated runs of one setting.

    Attributes
    ----------
    source
        ``"aria-1"``, the real device, or ``"ionq-simulator"`` or ``"ibm-simulator"``.
    trains, dmax, disturbed
        The Baltimore instance.
    layers
        The layers of the circuit.
    qubo
        Our encoding of the same problem, with the same penalties.
    samples
        A row per run, with its recorded energy plus the constant that Eq. 16 drops.
    """

    source: str
    trains: int
    dmax: int
    disturbed: bool
    layers: int
    qubo: rs.Qubo
    samples: dimod.SampleSet


def read_qaoa_results(source: Path | None = None) -> list[QaoaResults]:
    """Read every setting from a zip or clone of the authors' repository, or ``RAILSCHED_DATA``."""
    archive = Archive(source, RESULTS)
    files = archive.find(rf"QAOA Results/({'|'.join(_SOURCES)})/((?:summary|expt)\.[^/]*)\.json")
    if not files:
        raise rs.InputError(f"{archive.path} holds no QAOA results (QAOA Results/)")
    results = []
    for file in files:
        try:
            # A simulator's file is named after its QUBO; the device's names one in each run.
            by_qubo = defaultdict(list)
            for run in json.loads(archive.read(file.string)):
                by_qubo[run.get("qubo_name") or file[2][file[2].index("qubo_") :]].append(run)
            layers = 2 if "two-layer" in file[2] else 1
            for name, runs in by_qubo.items():
                results.append(_results(archive, _SOURCES[file[1]], layers, name, runs))
        except _MALFORMED as error:
            cause = (
                error if isinstance(error, rs.InputError) else f"it is malformed ({error!r:.80})"
            )
            raise rs.InputError(f"cannot read {file.string}: {cause}") from error
    return results


def _results(
    archive: Archive, source: str, layers: int, name: str, runs: list[dict[str, Any]]
) -> QaoaResults:
    match, definition = re.fullmatch(_QUBO, name), archive.find(re.escape(f"{name}.json"))
    if not (match and definition):
        raise rs.InputError(f"its QUBO, {name}.json, is missing")
    labels, qubo = _labels(pickles.load(archive.read(definition[0].string))), _ours(match)
    samples = dimod.SampleSet.from_samples(
        ([run["vars"] for run in runs], [labels[i] for i in range(len(labels))]),
        "BINARY",
        energy=[run["energy"] + qubo.bqm.offset for run in runs],
        sort_labels=False,
    )
    instance = int(match["trains"]), int(match["dmax"]), match["delays"] != "no"
    return QaoaResults(source, *instance, layers, qubo, samples)


def judged(results: QaoaResults) -> pd.DataFrame:
    """Decode each run's result, and find its passing time from Mount Royal to Camden Station."""
    qubo, table = results.qubo, results.qubo.decode(results.samples)
    south = rs.crossings(qubo.problem)["from"].to_numpy() == "MR"
    return table.assign(
        **{name: getattr(results, name) for name in SETTING if hasattr(results, name)},
        qubits=len(qubo.labels),
        penalties=NAMES[qubo.p_sum],
        objective=table["objective"].where(table["feasible"]),
        minutes=rs.passing_times(qubo.problem, qubo.times(results.samples)[0])[:, south][:, 0],
    ).round(4)


def tables(source: Path | None = None) -> dict[str, pd.DataFrame]:
    """Count the runs by energy, and the feasible ones by passing time."""
    runs = pd.concat(map(judged, read_qaoa_results(source)), ignore_index=True)
    by_energy = runs.groupby([*SETTING, "energy", "feasible", "objective"], dropna=False)
    by_passing = runs[runs["feasible"]].groupby([*SETTING, "minutes"])
    return {
        "qaoa-recorded": by_energy.size().reset_index(name="runs"),
        "qaoa-recorded-passing": by_passing.size().reset_index(name="runs"),
    }


if __name__ == "__main__":
    for name, table in tables().items():
        table.to_csv(DATA / f"{name}.csv", index=False)
        print(f"data/{name}.csv: {len(table):,} rows")
