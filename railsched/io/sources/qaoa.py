"""The authors' QAOA results: each run's best bit string, and the final shots of real devices."""

from __future__ import annotations

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from railsched.encoders.qubo import Qubo
from railsched.errors import InputError
from railsched.io.files import FilePath
from railsched.io.sources import pickles
from railsched.io.sources.annealer import _MALFORMED, _QUBO, _each, _labels, _ours
from railsched.io.sources.archive import GATE_SHOTS, RESULTS, Archive

_SOURCES = {
    "IonQ Aria Experiments": "aria-1",
    "IonQ Simulations": "ionq-simulator",
    "IBM Simulations": "ibm-simulator",
}
_DEVICES = {"ionq-qpu-aria": "aria-1", "ibm-qpu-brisbane": "brisbane"}
_SHOTS = rf"(?P<file>result\.(?:[^/]*\.)?(?P<device>{'|'.join(_DEVICES)})\.{_QUBO}\.json\.pkl)"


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
    qubo: Qubo
    samples: dimod.SampleSet


def read_qaoa_results(source: FilePath | None = None) -> list[QaoaResults]:
    """Read every setting from a zip or clone of the authors' repository, or ``RAILSCHED_DATA``."""
    archive = Archive(source, RESULTS)
    files = archive.find(rf"QAOA Results/({'|'.join(_SOURCES)})/((?:summary|expt)\.[^/]*)\.json")
    if not files:
        raise InputError(f"{archive.path} holds no QAOA results (QAOA Results/)")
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
            cause = error if isinstance(error, InputError) else f"it is malformed ({error!r:.80})"
            raise InputError(f"cannot read {file.string}: {cause}") from error
    return results


def _results(
    archive: Archive, source: str, layers: int, name: str, runs: list[dict[str, Any]]
) -> QaoaResults:
    match, definition = re.fullmatch(_QUBO, name), archive.find(re.escape(f"{name}.json"))
    if not (match and definition):
        raise InputError(f"its QUBO, {name}.json, is missing")
    labels, qubo = _labels(pickles.load(archive.read(definition[0].string))), _ours(match)
    samples = dimod.SampleSet.from_samples(
        ([run["vars"] for run in runs], [labels[i] for i in range(len(labels))]),
        "BINARY",
        energy=[run["energy"] + qubo.bqm.offset for run in runs],
        sort_labels=False,
    )
    instance = int(match["trains"]), int(match["dmax"]), match["delays"] != "no"
    return QaoaResults(source, *instance, layers, qubo, samples)


@dataclass(frozen=True, eq=False, repr=False)
class GateRun:
    """One whole QAOA run on a real device.

    Attributes
    ----------
    file
        The name of the authors' file.
    settings
        ``device``, ``trains``, ``disturbed``, ``dmax``, ``p_pair``, ``p_sum`` and ``layers``.
    qubo
        Our encoding of the same problem, which decodes the samples.
    angles
        The final circuit's angles, each β and then each γ, as `qaoa_circuit` takes them.
    samples
        The final circuit's distinct shots, with the labels and energies of `qubo`.
    lowest_energy
        The lowest energy in any shot of the circuits before it.
    circuits, seconds
        How many circuits the search for angles took, and how long, queues included.
    """

    file: str
    settings: dict[str, Any]
    qubo: Qubo
    angles: list[float]
    samples: dimod.SampleSet
    lowest_energy: float
    circuits: int
    seconds: float

    def __repr__(self) -> str:
        settings = ", ".join(f"{name} {value}" for name, value in self.settings.items())
        return f"{self.samples.record.num_occurrences.sum():,} recorded shots: {settings}"


def read_gate_runs(source: FilePath | None = None) -> Iterator[GateRun]:
    """Read the runs on IonQ's Aria-1 and IBM's Brisbane, with every shot of their final circuits.

    Nothing in the files is executed. A broken file is named in a warning, and skipped.

    Parameters
    ----------
    source
        A zip or a clone of the authors' repository, or the folder that holds it. By default,
        the folder in the variable ``RAILSCHED_DATA``.
    """
    archive = Archive(source, GATE_SHOTS)
    files = archive.find(_SHOTS)
    if not files:
        raise InputError(f"{archive.path} holds no shots of gate devices (QAOA Results/*/*.pkl)")
    return _each(_gate_run, archive, files)


def _gate_run(archive: Archive, match: re.Match[str]) -> GateRun:
    stored, qubo = pickles.load(archive.read(match.string)).state, _ours(match)
    search = stored["_min_eigen_solver_result"].state
    shots = [sample.state for sample in stored["_samples"]]
    # The authors number their variables station by station from the north, and then by train.
    theirs = sorted(qubo.labels, key=lambda label: ("PS", "MR", "CS").index(label[0]))  # type: ignore[index]
    bits = np.array([pickles.array(shot["x"]) for shot in shots]).astype(np.int8)
    if bits.shape[1:] != (len(theirs),):
        raise InputError(f"its shots do not have the problem's {len(theirs)} variables")
    total = search["_eigenstate"].state["shots"]
    samples = dimod.SampleSet.from_samples_bqm(
        (bits[:, [theirs.index(label) for label in qubo.labels]], qubo.labels),
        qubo.bqm,
        num_occurrences=[round(shot["probability"] * total) for shot in shots],
        sort_labels=False,
    )
    if not np.allclose(samples.record.energy - qubo.bqm.offset, [shot["fval"] for shot in shots]):
        raise InputError("its energies are not those of the problem in its name")
    angles = pickles.array(search["_optimal_point"]).tolist()
    settings = {
        "device": _DEVICES[match["device"]],
        "trains": int(match["trains"]),
        "disturbed": match["delays"] != "no",
        "dmax": int(match["dmax"]),
        "p_pair": qubo.p_pair,
        "p_sum": qubo.p_sum,
        "layers": len(angles) // 2,
    }
    # Qiskit's values leave out the constant of the Ising form.
    lowest = search["_best_measurement"]["value"].real + qubo.ising.offset
    effort = int(search["_cost_function_evals"]), float(search["_optimizer_time"])
    return GateRun(match["file"], settings, qubo, angles, samples, lowest, *effort)
