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
from railsched.checks import expect, positive_number, whole_number
from railsched.devices.guard import Account
from railsched.encoders.law import P_PAIR, P_SUM
from railsched.errors import InputError, listing
from railsched.model.law import PassingLaw
from railsched.model.problem import Problem
from railsched.samplers.table import SAMPLERS, capacity, make_sampler
from railsched.scenarios.device import Device
from railsched.scenarios.draws import draw_traffic, most_draws, sample_traffic
from railsched.scenarios.jobs import Jobs
from railsched.scenarios.reorder import most_windows
from railsched.scenarios.result import HybridResult
from railsched.scenarios.scenario import Plan, Planner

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
    max_qpu_seconds: float | None = None,
    budget: float | None = None,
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
        Makes the result repeatable, on any executor. With a `store` or a cloud device, no seed
        means the seed 0, so that the same call resumes.
    rounds
        The most orders to try for a scenario. It stops sooner if an order comes up again, or
        after two rounds without a gain.
    widen
        Whether to double the problem's ``dmax``, if it has one, for a scenario that has no plan.
        Otherwise that scenario has failed, but the figures still count it as if widened.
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
        A folder that keeps the traffic and each finished scenario, so that a run resumes.
    max_qpu_seconds, budget
        The most QPU time, or US dollars on IonQ, for the whole run; by default the device's cap.
    """
    began = clock.now()
    problem = _with_zone(problem, zone)
    law = observed if isinstance(observed, PassingLaw) else PassingLaw(observed)
    shares = law.shares(problem)
    most = min(MAX_SCENARIOS, MAX_ARRIVALS // len(problem.events))
    scenarios = whole_number(scenarios, "the number of scenarios", 1, most)
    rounds = whole_number(rounds, "rounds", 1, 100)
    tolerance = positive_number(tolerance, "the tolerance")
    deadline = None
    if time_limit is not None:
        deadline = time.time() + positive_number(time_limit, "the time limit")
        if store is not None:
            raise InputError("a store keeps only finished scenarios, so it takes no time limit")
    device = _device(sampler, store, sampler_options, reads, max_variables, p_sum, p_pair)
    metered = device is not None and device.metered
    if executor is not None and metered:
        raise InputError("a cloud sampler keeps one account of its jobs, so it takes no executor")
    if seed is None:
        seed = 0 if metered or store is not None else secrets.randbits(31)
    seed = whole_number(seed, "the seed", 0, 2**31 - 1)
    seeds = np.random.SeedSequence(seed).generate_state(scenarios + 1).tolist()
    inputs = (shares, scenarios, tolerance, device and device.identity())

    def traffic_job(seed: int) -> dict[str, Any]:
        if device is None:
            return dataclasses.asdict(draw_traffic(shares, scenarios, seed))
        return dataclasses.asdict(
            sample_traffic(problem, shares, device, scenarios, tolerance, seed)
        )

    def everything() -> tuple[dict[str, Any], list[Plan]]:
        # The traffic is the same whether or not holds are limited.
        jobs = Jobs(None, store, (problem.replace(dmax=problem.dmax), *inputs))
        (traffic,) = jobs.run(traffic_job, [{"seed": seeds[0]}])
        cells = [
            {"passing": list(map(int, passing)), "entries": list(map(int, entries)), "seed": own}
            for passing, entries, own in zip(
                traffic["passing"], traffic["entries"], seeds[1:], strict=False
            )
        ]
        planner = Planner(problem, device, rounds, bool(widen) and not problem.unlimited, deadline)
        return traffic, _plan(planner, cells, Jobs(executor, store, (problem, *inputs, rounds)))

    def most_cost() -> float:
        assert device is not None
        asks = scenarios * (rounds - 1) * most_windows(len(shares))
        return device.most_cost(scenarios, most_draws(len(shares)), asks)

    account = Account(max_qpu_seconds=max_qpu_seconds, budget=budget)
    traffic, plans = account.run_whole(everything, most_cost)
    return HybridResult(
        problem,
        law,
        np.array(traffic["passing"], np.int64).reshape(-1, len(shares)),
        plans,
        count=scenarios,
        windows=pd.DataFrame(traffic["windows"]),
        corrected=traffic["corrected"],
        sampler=sampler if isinstance(sampler, str) else type(sampler).__name__,
        seed=seed,
        runtime=clock.now() - began,
    )


def _plan(planner: Planner, cells: list[dict[str, Any]], jobs: Jobs) -> list[Plan]:
    """Plan each scenario. One that fails for its ``dmax`` gets the holds that it would need."""
    plans = jobs.under(planner.widen).run(planner, cells)
    stale = [k for k, plan in enumerate(plans) if planner.outdated(cells[k]["passing"], plan)]
    again = jobs.under(planner.widen, "planned again").run(planner, [cells[k] for k in stale])
    for k, plan in zip(stale, again, strict=True):
        plans[k] = plan
    if planner.widen or planner.problem.unlimited or not any(plan["held"] for plan in plans):
        return plans
    failed = [k for k, plan in enumerate(plans) if plan["status"] == "infeasible"]
    wider = _plan(dataclasses.replace(planner, widen=True), [cells[k] for k in failed], jobs)
    for k, plan in zip(failed, wider, strict=True):
        plans[k] = plan | {"status": "infeasible"} if plan["held"] else plan
    return plans


def _with_zone(problem: Problem, zone: Sequence[str] | None) -> Problem:
    expect(problem, Problem, "hybrid needs a Problem")
    if zone is None and problem.zone is None:
        raise InputError("the problem has no zone; name its two end stations with zone=(A, B)")
    problem = problem.replace(zone=problem.zone if zone is None else zone, passing=None)
    problem.require_no_clock()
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
        if sampler not in SAMPLERS:
            raise InputError(f"{sampler!r} is no sampler; choose from {listing(SAMPLERS)} or exact")
        stores = "store" in SAMPLERS[sampler].settings
        sampler = make_sampler(sampler, **({"store": store} if stores else {}))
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
