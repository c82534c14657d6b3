"""Step 5 and the output: a timetable for each scenario, and what they have in common."""

from __future__ import annotations

import math
import warnings
from collections import Counter
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from railsched.checks import whole_number
from railsched.errors import InputError, listing
from railsched.model.arrays import Ints
from railsched.model.law import PassingLaw
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.scenarios import tables
from railsched.scenarios.replay import keep_orders, unheld_by_day
from railsched.solvers.result import Status


class HybridResult:
    """The outcome of `hybrid`. Scenarios are numbered from 0 and are equally likely.

    A scenario that has no plan within ``dmax`` is in `failed`. The figures of delay count it all
    the same, with the longer holds that it needs, and as infinite if no holds are long enough.

    Attributes
    ----------
    problem, law
        The line, with its zone, and the law of passing times.
    passing
        Passing times, with a row per scenario and a column for each of the `crossings`.
    scenarios
        A row per scenario: ``status``, ``total_delay``, ``dmax``, ``rounds``, and ``rescued`` if
        no order from the sampler had a plan and the exact solver found one.
    times
        Arrival times, with a row for each scenario that has a plan.
    history
        The total delay of the best plan so far, with a row per scenario and a column per round.
    windows
        A row per window of time: its ``start``, ``trains`` and ``variables``; the sampler's
        ``passes``, ``reads`` and ``feasible`` share; and the distance from the law, in minutes,
        of the feasible samples ``raw`` and ``reweighted``.
    corrected
        The share of passing times that were moved onto the law because the sampler missed it.
    sampler, seed, runtime
        The sampler's name, the seed that repeats the run, and its seconds of wall time.
    """

    def __init__(
        self,
        problem: Problem,
        law: PassingLaw,
        passing: Ints,
        plans: list[dict[str, Any]],
        *,
        count: int,
        windows: pd.DataFrame,
        corrected: float,
        sampler: str,
        seed: int,
        runtime: float,
    ) -> None:
        self.problem, self.law, self.passing = problem, law, passing
        self.windows, self.corrected = windows, corrected
        self.sampler, self.seed, self.runtime = sampler, seed, runtime
        self._planned = [k for k, plan in enumerate(plans) if plan["status"] == "feasible"]
        self._unheld = unheld_by_day(problem, passing)
        self._timed = timed = [k for k, plan in enumerate(plans) if plan["held"]]
        held = np.array([plans[k]["held"] for k in timed], np.int64)
        self._all_events = self._unheld[timed] + held.reshape(-1, len(problem.events))
        self._events = self._all_events[np.isin(timed, self._planned)]
        self.times: Ints = self._events[:, : len(problem.timetable)]

        none = {"status": "unknown", "dmax": problem.dmax, "delays": [], "rescued": False}
        rows = pd.DataFrame(plans or [none] * count).rename_axis("scenario")
        delays = problem.constraints.total_delay(self._all_events.T)
        rows["total_delay"] = pd.Series(delays, timed, dtype=float)
        self._hopeless = (rows["status"] == "infeasible") & rows["total_delay"].isna()
        self._delays = np.append(delays, np.full(self._hopeless.sum(), math.inf))
        rows["rounds"] = rows["delays"].map(len)
        self.scenarios = rows[["status", "total_delay", "dmax", "rounds", "rescued"]]
        history = [dict(enumerate(delays, 1)) for delays in rows["delays"]]
        self.history = pd.DataFrame(history, rows.index, dtype=float).ffill(axis=1)
        self.history.columns.name = "round"

    @cached_property
    def schedules(self) -> dict[int, Schedule]:
        """The conflict-free timetable of each scenario that has one, by the scenario's number."""
        dmax = self.scenarios["dmax"]
        return {
            k: Schedule(self.problem.replace(dmax=dmax[k], passing=self.passing[k]), times)
            for k, times in zip(self._planned, self._events, strict=True)
        }

    @property
    def failed(self) -> list[int]:
        """The numbers of the scenarios that have no plan."""
        return self.scenarios.index[self.scenarios["status"] != "feasible"].tolist()

    @property
    def status(self) -> Status:
        """``"feasible"`` if a scenario has a plan, and ``"infeasible"`` if none can have one."""
        if self._planned:
            return "feasible"
        return "infeasible" if (self.scenarios["status"] == "infeasible").all() else "unknown"

    @property
    def expected_delay(self) -> float | None:
        """The mean total delay in minutes, or None without a plan."""
        return float(self._delays.mean()) if self._planned else None

    @property
    def objective(self) -> float | None:
        """The mean weighted delay divided by the problem's ``dmax``, or None without a plan."""
        costs = self.problem.constraints.cost(self._all_events.T)
        costs = np.append(costs, self._delays[len(costs) :])
        return float(costs.mean()) / self.problem.dmax if self._planned else None

    @property
    def p90_delay(self) -> float | None:
        """The least total delay that nine scenarios in ten do not exceed, in whole minutes."""
        return self._quantile(0.9)

    @property
    def worst_delay(self) -> float | None:
        """The largest total delay of any scenario, in whole minutes."""
        return self._quantile(1)

    def _quantile(self, share: float) -> float | None:
        if not self._planned:
            return None
        delay = float(np.quantile(self._delays, share, method="inverted_cdf"))
        return int(delay) if delay < math.inf else delay

    @property
    def distance(self) -> pd.Series[float]:
        """By direction, the minutes between the scenarios' pooled passing times and the law."""
        # The run has already warned of observations that are not of the zone.
        with warnings.catch_warnings(action="ignore", category=UserWarning):
            return self.law.distance(self.problem, self.passing[self._timed])

    @property
    def message(self) -> str:
        """A line each on missing plans, wider windows, and corrected passing times."""
        rows, dmax = self.scenarios, self.problem.dmax
        if not len(self.passing):
            return (
                f"the sampler returned no feasible sample for the train at "
                f"{self.windows['start'].iloc[-1]}; "
                "try more reads, larger penalties or another sampler"
            )
        wider = rows["dmax"].astype(float) > dmax
        unwidened = self._hopeless & ~wider & (not self.problem.unlimited)
        counts = {
            f"have no plan with dmax {dmax}; a larger one may plan them": unwidened,
            f"have no plan with dmax {dmax}, and count with the longer holds that they need": (
                (rows["status"] == "infeasible") & ~self._hopeless
            ),
            "have no plan, however long trains are held": self._hopeless & ~unwidened,
            "were left without a plan when time ran out": rows["status"] == "unknown",
            f"were planned with a dmax above {dmax}, at most {rows['dmax'].max()}": (
                (rows["status"] == "feasible") & wider
            ),
            "were planned by the exact solver, as no sampled order fitted": rows["rescued"],
        }
        lines = [
            f"{n.sum():,} of {len(rows):,} scenarios {text}"
            for text, n in counts.items()
            if n.any()
        ]
        if self.corrected:
            lines.append(
                f"{self.corrected:.0%} of the sampled passing times were moved onto the law"
            )
        if len(aside := self.law.set_aside):
            lines.append(f"observed passing times set aside: {listing(aside['minutes'])} min")
        return "\n".join(lines)

    def late(self, over: int = 0) -> pd.DataFrame:
        """Return each train's chance of reaching its last counted stop over `over` minutes late.

        The columns are ``train``, ``station``, ``chance``, ``mean_delay`` and ``worst_delay``.
        """
        self._some_times()
        return tables.late(self.problem, self._all_events, whole_number(over, "over"))

    def holds(self, share: float = 0.9) -> pd.DataFrame:
        """Return the holds that at least this `share` of the plans have.

        The columns are ``train``, ``station`` (the first that it reaches later for it),
        ``planned``, ``share``, and the ``least``, ``median`` and ``most`` minutes of those holds.
        """
        return tables.holds(self.problem, self._some_times(), self._unheld[self._planned], share)

    def orders(self, share: float = 0.9) -> pd.DataFrame:
        """Return which train enters the zone before which in at least this `share` of the plans.

        There is a row for each pair that are neighbours in the timetable or in some plan:
        ``first``, ``second``, ``station``, ``share``, and ``swapped`` if the timetable differs.
        """
        return tables.orders(self.problem, self._some_times(), share)

    def robust_plan(self, candidates: int = 20) -> Schedule:
        """Return the plan whose order of trains does best in a `replay` of all the scenarios.

        Delay is weighted, and only the `candidates` commonest orders through the zone are tried.
        """
        entry = self.problem.zone_ends[0]
        way = np.unique(self.problem.timetable.station[entry], return_inverse=True)[1]
        orders = [np.lexsort((times[entry], way)).tobytes() for times in self._some_times()]
        common = Counter(orders).most_common(whole_number(candidates, "candidates", 1))

        def cost(row: int) -> float:
            times = keep_orders(self.problem, self._events[row], self._unheld)
            return math.inf if times is None else self.problem.constraints.cost(times.T).sum()

        best = min((orders.index(order) for order, _ in common), key=cost)
        return self.schedules[self._planned[best]]

    def to_frame(self) -> pd.DataFrame:
        """Return all the plans, as `Schedule.to_frame` does, with a ``scenario`` column."""
        return tables.plans(self.problem, self._some_times(), self._planned)

    def _some_times(self) -> Ints:
        if not self._planned:
            raise InputError(f"no scenario has a plan: {self.message.splitlines()[0]}")
        return self._events

    def __repr__(self) -> str:
        lines = [
            f"{self.status}: plans for {len(self._planned):,} of {len(self.scenarios):,} scenarios "
            f"({self.sampler}, {self.runtime:.2f} s)"
        ]
        if self._planned:
            lines += [
                f"total delay: expected {self.expected_delay:,.1f} min, "
                f"90th percentile {self.p90_delay:,}, worst {self.worst_delay:,}",
                f"passing times lie within {self.distance.max():.2f} min of the observed law",
            ]
        return "\n".join([*lines, *self.message.splitlines()])
