"""Digests of a sweep's inputs that are the same in every process and on every machine."""

from __future__ import annotations

import dataclasses
import dis
import functools
import inspect
import itertools
from collections.abc import Iterator, Mapping, Set
from contextlib import suppress
from datetime import date, time, timedelta
from enum import Enum
from pathlib import PurePath
from types import CodeType, FunctionType, ModuleType
from typing import Any

import dimod
import numpy as np
import pandas as pd

from railsched.encoders.qubo import Qubo
from railsched.errors import InputError
from railsched.model.following import levels_matter
from railsched.model.foresight import limited_knowledge
from railsched.model.problem import Problem
from railsched.model.timetable import Timetable
from railsched.storage.records import digest

_LOGGING = {"append", "extend"}
# Code with these calls meant something else in cells stored by 0.2, unless it has the keyword.
_NEW_DEFAULTS = {"Problem": "dmax", "encode": "p_sum", "read_gtfs": "alone"}
_NEW_DEFAULTS |= dict.fromkeys(["read_realtime", "cut"], "")
# The module under which stored keys know a public name, wherever it is defined.
_STORED_AS = {
    "BoltzmannSampler": "solvers.boltzmann.sampler",
    "DWaveAnnealer": "solvers.cloud.dwave",
    "EmbeddedSampler": "solvers.ocean.embedded",
    "EventAnnealer": "solvers.events.sampler",
    "IonQBackend": "solvers.cloud.ionq",
    "LightConeSimulator": "solvers.gates.simulator",
    "Noise": "solvers.gates.noise",
    "QAOASampler": "solvers.gates.qaoa",
    "SimulatedQuantumAnnealer": "solvers.ocean.path_integral",
    "feasible_dmax": "solvers.exact.feasibility",
    "find_embedding": "solvers.ocean.embedding",
    "list_trains": "io.selection",
    "optimal_states": "solvers.gates.optima",
    "safe_penalties": "solvers.penalties",
    "smallest_dmax": "solvers.exact.feasibility",
}


def describe(value: Any, paths: set[str] | None = None, parents: tuple[Any, ...] = ()) -> Any:
    """Return plain JSON values that differ whenever `value` could make a result differ.

    A file is described by its name. Whatever could be such a name is added to `paths`.
    """
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Problem | Timetable | Qubo | dimod.BinaryQuadraticModel):
        paths = None
    # Such text as "/" and "." is far more often a separator than a folder.
    if paths is not None and (
        isinstance(value, PurePath) or (isinstance(value, str) and value.strip("./\\~"))
    ):
        paths.add(str(value))
    if isinstance(value, Enum | PurePath | date | time | timedelta | bytes | complex):
        return {type(value).__name__: str(value)}
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, float):
        return value if np.isfinite(value) else {"float": str(value)}
    if any(value is parent for parent in parents):
        return {"recursion": True}
    inner = functools.partial(describe, paths=paths, parents=(*parents, value))
    if isinstance(value, list | tuple | range):
        return [inner(item) for item in value]
    if isinstance(value, Mapping):
        return {"mapping": sorted(([inner(k), inner(v)] for k, v in value.items()), key=digest)}
    if isinstance(value, Set):
        return {"set": sorted(map(inner, value), key=digest)}
    if isinstance(value, FunctionType):
        return {"function": _name(value), "code": _code(value, paths, (*parents, value))}
    if isinstance(value, type | ModuleType | np.ufunc) or inspect.isbuiltin(value):
        return {"name": _name(value)}
    return {type(value).__name__: digest(inner(_parts(value)))}


def _parts(value: Any) -> Any:
    if isinstance(value, np.ndarray | pd.Index):
        return value.tolist()
    if isinstance(value, pd.Series):
        return value.index, [None if item is pd.NA else item for item in value]
    if isinstance(value, pd.DataFrame):
        return list(value.items())
    if isinstance(value, Timetable):
        stays = value.departure - value.arrival
        parts = value.train, value.station, value.arrival, value.vehicle, value.origin
        return _extended(
            parts,
            stays=stays.any() and stays.tolist(),
            tracks=value.single_track,
            links=value.links,
            levels=levels_matter(value) and (value.levels, value.routes),
        )
    if isinstance(value, Qubo):
        later = {"p_rule": value.p_rule, "order": value.order, "bqm": value.edited and value.bqm}
        return _extended((value.problem, value.p_sum, value.p_pair), **later, terms=value.own_terms)
    if isinstance(value, dimod.BinaryQuadraticModel):
        return value.vartype, list(value.linear.items()), dict(value.quadratic), value.offset
    if isinstance(value, functools.partial):
        return value.func, value.args, value.keywords
    if inspect.ismethod(value):
        return value.__func__, value.__self__
    if isinstance(value, CodeType):
        keywords = {k for c in value.co_consts if isinstance(c, tuple) for k in c}
        changed = [
            n for n in value.co_names if n in _NEW_DEFAULTS and _NEW_DEFAULTS[n] not in keywords
        ]
        code = value.co_code, value.co_consts, value.co_names, value.co_varnames
        return _extended(code, defaults=changed)
    if dataclasses.is_dataclass(value):
        fields = {field.name: getattr(value, field.name) for field in dataclasses.fields(value)}
        if isinstance(value, Problem):
            fields["limited_knowledge"] = limited_knowledge(value) or None
            # Leaving out what is unset keeps stored keys valid when a release adds a field.
            return {name: item for name, item in fields.items() if item or item == 0}
        return fields
    if hasattr(value, "__wrapped__"):
        return value.__wrapped__
    if value is Ellipsis or isinstance(value, slice):
        return repr(value)
    raise InputError(
        f"a sweep cannot tell one {type(value).__name__} from another; "
        "pass plain values and make it inside the function"
    )


def _extended(parts: tuple[Any, ...], **later: Any) -> tuple[Any, ...]:
    """Add what later releases know of a thing only if it is set, so that stored keys stay valid."""
    given = {name: value for name, value in later.items() if value}
    return (*parts, given) if given else parts


def _name(value: Any) -> str:
    name = getattr(value, "__qualname__", value.__name__)
    module = str(getattr(value, "__module__", ""))
    if module.startswith("railsched.") and name in _STORED_AS:
        module = f"railsched.{_STORED_AS[name]}"
    return f"{module}:{name}"


def _code(function: FunctionType, paths: set[str] | None, parents: tuple[Any, ...]) -> str | None:
    """Digest a function's code, defaults and the outer variables that it reads."""
    outermost = next(p for p in parents if isinstance(p, FunctionType))
    foreign = function.__module__ != outermost.__module__ and not function.__closure__
    # Library code goes by its name, so that an upgrade keeps the finished cells.
    if foreign or str(function.__module__).startswith("railsched."):
        return None
    scope = dict(function.__globals__)
    for name, cell in zip(function.__code__.co_freevars, function.__closure__ or (), strict=True):
        with suppress(ValueError):
            scope[name] = cell.cell_contents
    uses = list(_outer_names(function.__code__, set(function.__code__.co_freevars)))
    # What the function itself writes to is a log or a counter, and no input.
    names = {name for name, _ in uses} - {name for name, written in uses if written}
    values = {name: scope[name] for name in names if name in scope}
    values |= {f"default {k}": v for k, v in enumerate(function.__defaults__ or ())}
    values |= {f"default {k}": v for k, v in (function.__kwdefaults__ or {}).items()}
    found = {"the code": describe(function.__code__, paths)}
    for name, value in values.items():
        try:
            found[name] = describe(value, paths, parents)
        except InputError:
            found[name] = _name(type(value))
    return digest(found)


def _outer_names(code: CodeType, free: set[str]) -> Iterator[tuple[str, bool]]:
    """Yield each use of a global or enclosed variable, and whether it writes to it."""
    for step, after in itertools.pairwise(dis.get_instructions(code)):
        if step.opname.endswith("_GLOBAL") or ("DEREF" in step.opname and step.argval in free):
            logs = after.opname in ("LOAD_ATTR", "LOAD_METHOD") and after.argval in _LOGGING
            yield step.argval, step.opname.startswith("STORE") or logs
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _outer_names(constant, free)
