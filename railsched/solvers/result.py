"""What every solver returns."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, field
from typing import Any

import dimod

from railsched.errors import listing
from railsched.model.arrays import Ints
from railsched.model.notes import assumed, idle_closures, track
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.search.answer import Status

__all__ = ["Listener", "Progress", "Result", "Round", "Status"]


@dataclass(frozen=True)
class Progress:
    """How far a solver has come, as told to its ``progress`` function.

    Attributes
    ----------
    seconds
        Wall time since it began.
    objective, bound
        As in `Result`: that of the best plan so far, and a proven lower bound. Either may be None.
    """

    seconds: float
    objective: float | None
    bound: float | None


@dataclass(frozen=True, repr=False, eq=False)
class Round:
    """One round of the encoding ``decisions``.

    Attributes
    ----------
    bqm
        Its QUBO, in weighted minutes. The bit ``("order", k)`` reverses one order of trains.
    state
        The bits that were taken; all 0 if the plan stayed as it was.
    """

    bqm: dimod.BinaryQuadraticModel
    state: dict[Hashable, int]
    _problem: Problem
    _held: tuple[Ints, Ints]

    @property
    def schedule(self) -> Schedule:
        """The plan for the whole day in which the round ended."""
        times = self._problem.unheld.copy()
        times[self._held[0]] = self._held[1]
        return Schedule(self._problem, times)

    def __repr__(self) -> str:
        bits = f"{sum(self.state.values())} of {len(self.state)} orders reversed"
        return f"{bits}; total delay {self.schedule.total_delay:,} min"


Listener = Callable[[Progress], object]


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of `solve`.

    Attributes
    ----------
    problem
        The problem that was solved.
    status
        ``"optimal"`` or ``"infeasible"`` only when proven; otherwise ``"feasible"`` with a plan
        and ``"unknown"`` without one.
    schedule
        The plan, which has passed the conflict check, or None.
    bound
        A proven lower bound on the objective, or None.
    runtime
        Seconds of wall time.
    solver
        The solver's name.
    message
        Why there is no plan and what to change, or anything else that the reader should know.
    details
        The solver's own figures, as plain numbers and text.
    rounds
        Under the encoding ``decisions``, each `Round`.
    """

    problem: Problem
    status: Status
    schedule: Schedule | None = None
    bound: float | None = None
    runtime: float = 0.0
    solver: str = ""
    message: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    rounds: tuple[Round, ...] = ()

    def __post_init__(self) -> None:
        if self.schedule is not None and not self.schedule.feasible:
            found = listing(self.schedule.conflicts(), 3)
            raise RuntimeError(f"a solver returned a plan with conflicts ({found})")

    @property
    def objective(self) -> float | None:
        """The plan's weighted delay divided by ``dmax`` (Eq. 9), or None without a plan."""
        return None if self.schedule is None else self.schedule.objective

    @property
    def total_delay(self) -> int | None:
        """The plan's minutes of delay at the counted stations, or None without a plan."""
        return None if self.schedule is None else self.schedule.total_delay

    def __repr__(self) -> str:
        text: str = self.status
        if self.schedule is not None:
            text += f": total delay {self.total_delay:,} min, objective {self.objective:.4g}"
            if self.status != "optimal" and self.bound is not None:
                text += f", bound {self.bound:.4g}"
            text += track(self.problem)
        text += f" ({self.solver}, {self.runtime:.2f} s)"
        return "\n".join(
            filter(None, [text, assumed(self.problem), *idle_closures(self.problem), self.message])
        )
