"""The authors' D-Wave runs, from a zip or a clone of their repository."""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Hashable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import dimod
import numpy as np
import pandas as pd

from railsched.encoders.encodings import encode
from railsched.encoders.qubo import Qubo
from railsched.errors import InputError, listing
from railsched.io.files import FilePath
from railsched.io.sources import pickles
from railsched.io.sources.archive import RESULTS, Archive
from railsched.model.baltimore import baltimore
from railsched.model.zone import crossings

_QUBO = (
    r"(?P<stem>qubo_(?P<trains>\d+)t_delays_(?P<delays>no|124_525)_(?P<dmax>\d+)"
    r"_(?P<p_pair>\d+\.?\d*)_(?P<p_sum>\d+\.?\d*)(?:_stochastic(?P<w>\d+))?)"
)
_RUN = _QUBO + r"_(?P<device>Advantage\w*\.\d+)_\d+_(?P<anneal_us>\d+(?:\.\d+)?)\.json"

# What unpacking a file of the wrong shape raises.
_MALFORMED = (ValueError, KeyError, IndexError, TypeError, AttributeError)

_T = TypeVar("_T")


@dataclass(frozen=True, eq=False, repr=False)
class AnnealerRun:
    """One problem as the real annealer sampled it.

    Attributes
    ----------
    settings
        ``trains``, ``disturbed``, ``dmax``, ``p_pair``, ``p_sum`` and ``anneal_us``.
    qubo
        Our encoding of the same problem, which decodes the samples.
    samples
        The shots, with the labels and energies of `qubo`, a ``chain_break_fraction``, and
        the number of the ``job`` that each came from.
    timing
        D-Wave's account of each job, in microseconds.
    """

    settings: dict[str, Any]
    qubo: Qubo
    samples: dimod.SampleSet
    timing: pd.DataFrame

    def __repr__(self) -> str:
        settings = ", ".join(f"{name} {value}" for name, value in self.settings.items())
        return f"{self.samples.record.num_occurrences.sum():,} recorded shots: {settings}"


def read_annealer_runs(source: FilePath | None = None, **only: float) -> Iterator[AnnealerRun]:
    """Read the runs on D-Wave's Advantage_system6.3, one at a time, in order of their settings.

    Nothing in the files is executed. A broken file is named in a warning, and skipped. Only
    runs with no delays, or with the paper's, are read.

    Parameters
    ----------
    source
        A zip or a clone of the authors' repository, or the folder that holds it. By default,
        the folder in the variable ``RAILSCHED_DATA``.
    **only
        Settings that a run must have, as in ``trains=8, dmax=6, disturbed=True``.
    """
    archive = Archive(source, RESULTS)
    found = [(_settings(match), match) for match in archive.find(_RUN)]
    if not found:
        raise InputError(f"{archive.path} holds no annealer runs (solutions/LR_timetable/)")
    if unknown := set(only) - set(found[0][0]):
        raise InputError(f"runs have no setting {min(unknown)}; they have {', '.join(found[0][0])}")
    found.sort(key=lambda item: tuple(item[0].values()))
    for name, value in only.items():
        offered = sorted({settings[name] for settings, _ in found})
        found = [item for item in found if item[0][name] == value]
        if not found:
            asked = ", ".join(f"{key}={wanted!r}" for key, wanted in only.items())
            raise InputError(
                f"{archive.path} has no run with {asked}; {name} may be {listing(offered)}"
            )
    return _each(_run, archive, [match for _, match in found])


def _settings(match: re.Match[str]) -> dict[str, Any]:
    anneal_us = float(match["anneal_us"])
    return {
        "trains": int(match["trains"]),
        "disturbed": match["delays"] != "no",
        "dmax": int(match["dmax"]),
        "p_pair": float(match["p_pair"]),
        "p_sum": float(match["p_sum"]),
        "anneal_us": int(anneal_us) if anneal_us.is_integer() else anneal_us,
    }


def _ours(match: re.Match[str]) -> Qubo:
    problem = baltimore(int(match["trains"]), int(match["dmax"]), match["delays"] != "no")
    if match["w"]:
        exits = crossings(problem)[["train", "to"]].itertuples(index=False, name=None)
        problem = problem.with_extra(dict.fromkeys(exits, int(match["w"])))
    return encode(problem, float(match["p_sum"]), float(match["p_pair"]))


def _labels(stored: dict[str, Any]) -> dict[int, Hashable]:
    return {i: (s, str(train), int(t)) for i, (s, train, t) in stored["qbit_inds"].items()}


def _each(
    read: Callable[[Archive, re.Match[str]], _T], archive: Archive, matches: list[re.Match[str]]
) -> Iterator[_T]:
    for match in matches:
        try:
            content = read(archive, match)
        except _MALFORMED as error:
            cause = error if isinstance(error, InputError) else f"it is malformed ({error!r:.80})"
            warnings.warn(f"skipped {match.string}: {cause}", stacklevel=2)
        else:
            yield content


def _run(archive: Archive, match: re.Match[str]) -> AnnealerRun:
    jobs = [job.state for job in pickles.load(archive.read(match.string)).values()]
    definition = archive.find(re.escape(f"{match['stem']}.json"))
    if not definition:
        raise InputError(f"its QUBO, {match['stem']}.json, is missing")
    labels, qubo = _labels(pickles.load(archive.read(definition[0].string))), _ours(match)
    records = [pickles.array(job["_record"]) for job in jobs]
    record = np.concatenate(records)
    if record["sample"].shape[1] != len(qubo.labels):
        raise InputError(f"its shots do not have the problem's {len(qubo.labels)} variables")
    column = {label: i for i, label in labels.items()}
    bits = np.take(record["sample"], [column[label] for label in qubo.labels], axis=1)
    energy = record["energy"] + qubo.bqm.offset
    # Only the file's name says which problem it holds, so some of its energies must bear that out.
    some = slice(None, None, 1 + len(bits) // 200)
    if not np.allclose(energy[some], qubo.bqm.energies((bits[some], qubo.labels))):
        raise InputError("its energies are not those of the problem in its name")
    samples = dimod.SampleSet.from_samples(
        (bits, qubo.labels),
        "BINARY",
        energy=energy,
        num_occurrences=record["num_occurrences"],
        chain_break_fraction=record["chain_break_fraction"],
        job=np.repeat(np.arange(len(jobs)), [len(part) for part in records]),
        info={"device": match["device"]},
        sort_labels=False,
    )
    timing = pd.DataFrame([job["_info"]["timing"] for job in jobs])
    return AnnealerRun(_settings(match), qubo, samples, timing)
