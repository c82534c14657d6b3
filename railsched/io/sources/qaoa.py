"""The final shots of the authors' QAOA runs on real devices."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import dimod
import numpy as np

from railsched.encoders.qubo import Qubo
from railsched.errors import InputError
from railsched.io.files import FilePath
from railsched.io.sources import pickles
from railsched.io.sources.annealer import _QUBO, _each, _ours
from railsched.io.sources.archive import GATE_SHOTS, Archive

_DEVICES = {"ionq-qpu-aria": "aria-1", "ibm-qpu-brisbane": "brisbane"}
_SHOTS = rf"(?P<file>result\.(?:[^/]*\.)?(?P<device>{'|'.join(_DEVICES)})\.{_QUBO}\.json\.pkl)"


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
