"""The whole algorithm: check the inputs, sample the traffic, and plan every scenario."""

from __future__ import annotations

import dataclasses
import os
import secrets
import time
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from typing import Any

import dimod
import numpy as np
import pandas as pd

from railsched import clock
from railsched.checks import positive_number, whole_number
from railsched.encoders.law import P_PAIR, P_SUM
from railsched.errors import InputError
from railsched.model.law import PassingLaw
from railsched.model.problem import Problem
from railsched.scenarios.device import Device, capacity, is_metered, make_sampler
from railsched.scenarios.draws import draw_traffic, sample_traffic
from railsched.scenarios.jobs import Jobs
from railsched.scenarios.result import HybridResult
from railsched.scenarios.scenario import Planner

MAX_SCENARIOS = 10_000
MAX_ARRIVALS = 10_000_000


def hybrid(
    problem: Problem,
    observed: PassingLaw | pd.DataFrame,
    *,
    zone: Sequence[str] | None = None,
    scenarios: int = 100,
    sampler: str | dimod.Sampler = "anneal",
    seed: int | None = None,
    rounds: int = 6,
    widen: bool = False,
    tolerance: float = 0.25,
    max_variables: int | None = None,
    reads: int | None = None,
    p_sum: float = P_SUM,
    p_pair: float = P_PAIR,
    sampler_options: Mapping[str, Any] | None = None,
    time_limit: float | None = None,
    executor: Executor | None = None,
    store: str | os.PathLike[str] | None = None,
) -> HybridResult:
    """Plan a line for many scenarios of traffic in its zone, as in the paper's Appendix B.

    A sampler gives each scenario its passing times and an order of trains through the zone. The
    rest of the line is solved exactly for that order, and the sampler is asked for a better order
    in the light of the result. The passing times never change.

    Parameters
    ----------
    problem
        The whole line.
    observed
        A `PassingLaw`, or a table of passing times with ``from``, ``to`` and ``minutes``.
    zone
        The zone's two end stations, by id or name; by default the problem's own.
    scenarios
        How many equally likely scenarios to plan.
    sampler
        Any dimod sampler, or the name of a sampling solver. ``"exact"`` is the classical control:
        passing times are drawn straight from the law, and the exact solver chooses every order.
    seed
        Makes the result repeatable, on any executor.
    rounds
        The most orders to try for a scenario. It stops sooner if an order comes up again, or
        after two rounds without a gain.
    widen
        Whether to double ``dmax`` for a scenario that has no plan, until it has one.
    tolerance
        The minutes by which pooled passing times may lie from the law (Wasserstein distance).
    max_variables
        The most variables in one QUBO; by default a size that suits the sampler.
    reads
        Samples per call when sampling traffic; by default 400 or more.
    p_sum, p_pair
        The QUBOs' penalties.
    sampler_options
        Keywords for every call of the sampler, such as ``num_sweeps`` or ``layers``.
    time_limit
        Seconds after which no scenario or round is begun. The traffic is always sampled in full.
    executor
        A `concurrent.futures` executor or a Dask client on which to plan the scenarios.
    store
        A folder that keeps the traffic and each finished scenario, so that a run resumes. With a
        store, no seed means the seed 0.
    """
    began = clock.now()
    problem = _with_zone(problem, zone)
    law = observed if isinstance(observed, PassingLaw) else PassingLaw(observed)
    shares = law.shares(problem)
    most = min(MAX_SCENARIOS, MAX_ARRIVALS // len(problem.events))
    scenarios = whole_number(scenarios, "the number of scenarios", 1, most)
    rounds = whole_number(rounds, "rounds", 1, 100)
    tolerance = positive_number(tolerance, "the tolerance")
    if seed is None:
        seed = secrets.randbits(31) if store is None else 0
    seed = whole_number(seed, "the seed", 0, 2**31 - 1)
    deadline = None
    if time_limit is not None:
        deadline = time.time() + positive_number(time_limit, "the time limit")
        if store is not None:
            raise InputError("a store keeps only finished scenarios, so it takes no time limit")
    device = _device(sampler, store, sampler_options, reads, max_variables, p_sum, p_pair)
    if executor is not None and device is not None and is_metered(device.sampler):
        raise InputError("a cloud sampler keeps one account of its jobs, so it takes no executor")
    name = sampler if isinstance(sampler, str) else type(sampler).__name__
    inputs = (problem, shares, scenarios, tolerance, _identity(device))

    def traffic_job(seed: int) -> dict[str, Any]:
        if device is None:
            return dataclasses.asdict(draw_traffic(shares, scenarios, seed))
        return dataclasses.asdict(
            sample_traffic(problem, shares, device, scenarios, tolerance, seed)
        )

    seeds = np.random.SeedSequence(seed).generate_state(scenarios + 1).tolist()
    (traffic,) = Jobs(None, store, inputs).run(traffic_job, [{"seed": seeds[0]}])
    passing, entries = (np.array(traffic[key], np.int64) for key in ("passing", "entries"))
    cells = [
        {"passing": passing[k].tolist(), "entries": entries[k].tolist(), "seed": seeds[k + 1]}
        for k in range(len(passing))
    ]
    planner = Planner(problem, device, rounds, bool(widen), deadline)
    jobs = Jobs(executor, store, (*inputs, rounds, bool(widen)))
    plans = jobs.run(planner, cells) if cells else []
    if stale := [k for k, plan in enumerate(plans) if planner.outdated(cells[k]["passing"], plan)]:
        again = Jobs(executor, store, (*jobs.inputs, "planned again"))
        for k, plan in zip(stale, again.run(planner, [cells[k] for k in stale]), strict=True):
            plans[k] = plan
    return HybridResult(
        problem,
        law,
        passing.reshape(-1, len(shares)),
        plans,
        count=scenarios,
        windows=pd.DataFrame(traffic["windows"]),
        corrected=traffic["corrected"],
        sampler=name,
        seed=seed,
        runtime=clock.now() - began,
    )


def _with_zone(problem: Problem, zone: Sequence[str] | None) -> Problem:
    if not isinstance(problem, Problem):
        raise InputError(f"hybrid needs a Problem, not a {type(problem).__name__}")
    if zone is None and problem.zone is None:
        raise InputError("the problem has no zone; name its two end stations with zone=(A, B)")
    problem = problem.replace(zone=problem.zone if zone is None else zone, passing=None)
    if not len(problem.zone_ends[0]):
        ends = " and ".join(map(problem.timetable.name, problem.zone or ()))
        left = "" if problem.now is None else " from now on"
        raise InputError(f"no train stops at both {ends}{left}, so none crosses the zone")
    return problem


def _device(
    sampler: str | dimod.Sampler,
    store: str | os.PathLike[str] | None,
    options: Mapping[str, Any] | None,
    reads: int | None,
    max_variables: int | None,
    p_sum: float,
    p_pair: float,
) -> Device | None:
    if isinstance(sampler, str):
        if sampler == "exact":
            if options or reads is not None or max_variables is not None:
                raise InputError("exact uses no sampler, so it takes no sampler's options")
            return None
        sampler = make_sampler(sampler, store=store)
    if not isinstance(sampler, dimod.Sampler):
        raise InputError(f"sampler must be a dimod sampler or a name, not {sampler!r}")
    most = capacity(sampler) if max_variables is None else max_variables
    return Device(
        sampler,
        dict(options or {}),
        None if reads is None else whole_number(reads, "reads", 1, 100_000),
        whole_number(most, "max_variables", 4, 10_000),
        positive_number(p_sum, "p_sum"),
        positive_number(p_pair, "p_pair"),
    )


def _identity(device: Device | None) -> Any:
    """Describe a device for the store: a sampler goes by its classes and its public settings."""
    if device is None:
        return None
    samplers, settings = [device.sampler], []
    for sampler in samplers:
        inner = [*vars(sampler).values(), *(getattr(sampler, "children", None) or [])]
        samplers += [s for s in inner if isinstance(s, dimod.Sampler) and s not in samplers]
        public = {k: repr(v) for k, v in vars(sampler).items() if not k.startswith("_")}
        # A cap on spending changes no result, and raising it must not pay for a run again.
        public.pop("max_qpu_seconds", None)
        # A repr that shows an address differs from run to run.
        settings.append((type(sampler), {k: v for k, v in public.items() if " at 0x" not in v}))
    return settings, device.options, device.reads, device.max_variables, device.p_sum, device.p_pair
