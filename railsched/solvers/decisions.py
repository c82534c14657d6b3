"""The encoding ``decisions``: a problem of any size, in rounds of a few bits."""

from __future__ import annotations

import itertools
from collections.abc import Callable
from typing import Any

import dimod
import numpy as np

from railsched import clock
from railsched.checks import whole_number
from railsched.devices.guard import Account, dearest
from railsched.encoders.decoding import in_order
from railsched.errors import InputError, listing, option
from railsched.model.arrays import Ints
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.samplers.base import seeded
from railsched.samplers.table import SAMPLERS, make_sampler, sweeps_of
from railsched.search.dispatch import rules_with_room
from railsched.search.local.decisions import Decisions
from railsched.solvers.result import Listener, Progress, Result, Round

BITS, MOST_BITS, ROUNDS, READS = 10, 200, 200, 100
# The states of a round that are replanned, and the rounds after which the best plan is taken up.
_TRIED, _CYCLE = 8, 40
# A worse plan is taken on if it costs about this share more of what the holds cost.
_HEAT = 0.1

Draw = Callable[..., dimod.SampleSet]


def solve_decisions(
    problem: Problem,
    solver: str | dimod.Sampler,
    *,
    bits: int = BITS,
    rounds: int | None = None,
    seed: int | None = None,
    time_limit: float | None = None,
    progress: Listener | None = None,
    max_qpu_seconds: float | None = None,
    budget: float | None = None,
    **options: Any,
) -> Result:
    """Improve first-ready's plan round by round, with a sampler choosing the orders to reverse.

    With a time limit and no `rounds`, a sampler that is free goes on until the time is up.
    """
    bits = whole_number(bits, "bits", 1, MOST_BITS)
    count = whole_number(ROUNDS if rounds is None else rounds, "rounds", 1)
    draw, began, deadline = _sampling(solver, options), clock.now(), clock.after(time_limit)

    def goes_on(number: int) -> bool:
        # A run that has paid for a job keeps to the rounds for which its cap was checked.
        return number < count or (rounds is None and time_limit is not None and not account.ledger)

    def run() -> Result:
        numbers = itertools.takewhile(goes_on, itertools.count())
        return _search(problem, draw, bits, numbers, seed or 0, began, deadline, progress)

    account = Account(max_qpu_seconds=max_qpu_seconds, budget=budget)
    labels = [("order", k) for k in range(bits)]
    return account.run_whole(run, lambda: count * dearest(lambda bqm: draw(bqm, 0), labels))


def _search(
    problem: Problem,
    draw: Draw,
    bits: int,
    numbers: Any,
    seed: int,
    began: float,
    deadline: float,
    progress: Listener | None,
) -> Result:
    rules, best = rules_with_room(problem, deadline)
    if best is None:
        message = "first-ready gives no plan to set out from; try the exact solver"
        return Result(problem, "unknown", message=message)
    day, rng = Decisions(rules, best, seed), np.random.default_rng([seed, 1])
    floor, least = float(rules.cost(rules.earliest)), float(rules.cost(best))
    made: list[Round] = []
    details: dict[str, Any] = {"first_objective": least / problem.dmax, "sampling_seconds": 0.0}
    try:
        for number in numbers:
            if number and not number % _CYCLE:
                day.restart(best)
            chosen = day.choose(bits)
            if not len(chosen.options) or (number and clock.passed(deadline)):
                break
            bqm, asked = day.model(chosen), clock.now()
            states = _proposals(bqm, draw, int(rng.integers(2**31 - 1)))
            details["sampling_seconds"] += clock.now() - asked
            prices = day.price(chosen, states)
            # A state that leaves the cost as it is has mostly undone itself.
            order = np.argsort(np.where(prices == 0, np.inf, prices), kind="stable")[:1]
            order = order[prices[order] <= _HEAT * (least - floor) * rng.exponential()]
            day.price(chosen, states[order], accept=True)
            flipped = states[order].any(axis=0)
            made.append(_round(problem, bqm, flipped, day.times))
            if day.cost < least - 1e-9:
                best, least = day.times, day.cost
                if progress is not None:
                    progress(Progress(clock.now() - began, least / problem.dmax, None))
    except KeyboardInterrupt:
        details["interrupted"] = True
    details |= {"rounds": len(made), "bits": max((len(one.bqm) for one in made), default=0)}
    return Result(problem, "feasible", Schedule(problem, best), details=details, rounds=tuple(made))


def _proposals(bqm: dimod.BinaryQuadraticModel, draw: Draw, seed: int) -> Any:
    """Return the lowest few of a sampler's states that reverse anything, as rows of booleans."""
    if not any([*bqm.linear.values(), *bqm.quadratic.values()]):  # Not worth a sampler's time.
        return np.zeros((0, len(bqm)), bool)
    states = np.unique(in_order(draw(bqm, seed), list(bqm.variables)) > 0, axis=0)
    states = states[states.any(axis=1)]
    energies = bqm.energies((states.view(np.int8), bqm.variables))
    return states[np.argsort(energies, kind="stable")[:_TRIED]]


def _round(problem: Problem, bqm: dimod.BinaryQuadraticModel, flipped: Any, times: Ints) -> Round:
    held = np.flatnonzero(times != problem.unheld)
    state = dict(zip(bqm.variables, flipped.astype(int).tolist(), strict=True))
    return Round(bqm, state, problem, (held, times[held]))


def _sampling(solver: str | dimod.Sampler, options: dict[str, Any]) -> Draw:
    """Return a function from a model and a seed to shots, given a solver's options."""
    if not isinstance(solver, dimod.Sampler):
        if solver not in SAMPLERS:
            raise InputError(f"decisions need a sampler; choose from {listing(SAMPLERS)}")
        own = {name: options.pop(name) for name in SAMPLERS[solver].settings if name in options}
        if "max_circuits" in SAMPLERS[solver].settings:
            # The ramp's angles are good enough to be run as they are, at one circuit a round.
            own.setdefault("max_circuits", 1)
        solver = make_sampler(solver, **own)
    known, wishes = solver.parameters, {"num_reads": READS, "angles": "ramp"}
    wishes["num_reads"] = options.pop("reads", options.pop("shots", READS))
    if "num_sweeps" in known or "num_restarts" in known:
        wishes |= sweeps_of(solver, options.pop("sweeps", 20))
    for name in options.keys() - known.keys():
        raise InputError(f"with decisions, this sampler has no option {option(name)}")
    given = {name: value for name, value in wishes.items() if name in known} | options

    def draw(bqm: dimod.BinaryQuadraticModel, seed: int) -> dimod.SampleSet:
        # On a chip the seed chooses the embedding, which is best found once.
        return solver.sample(bqm, **given, **seeded(solver, seed * ("chain_strength" not in known)))

    return draw
