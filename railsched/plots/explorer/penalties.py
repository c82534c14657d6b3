"""The two explorers: their controls, and the panels that each shows."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import dimod
import numpy as np

from railsched.analysis.spectrum import MAX_VARIABLES as LISTABLE
from railsched.checks import expect, require
from railsched.encoders.encodings import ENCODINGS, encode, safe_penalties
from railsched.encoders.ground import OutOfReachError, ground_state
from railsched.encoders.qubo import Qubo
from railsched.errors import InputError
from railsched.model.baltimore import SIZES, baltimore
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.plots.explorer.ground import Ground
from railsched.plots.explorer.low_end import LowEnd
from railsched.plots.explorer.shots import (
    SWEEPS,
    TIMES,
    Best,
    Shots,
    recorded_note,
    recorded_runs,
    title,
)
from railsched.plots.widgets.chart import Chart
from railsched.plots.widgets.explore import explore
from railsched.search.windows import roomy
from railsched.solvers.registry import solve

#: The largest problem that an explorer takes, in variables of its one-hot QUBO.
MOST_VARIABLES = 1000

#: The stops of the penalty sliders, from what domain walls need up to the paper's.
STOPS = (0.02, 0.05, 0.1, 0.15, 0.2, *(k / 4 for k in range(1, 25)), 7, 8, 10, 12, 16, 20, 30, 40)

_INSTANCES = ("Two trains, one vehicle", "Two trains, one track", "One train")


def penalty_explorer(
    problem: Problem | Qubo | None = None,
    *,
    order: bool = False,
    sampler: dimod.Sampler | None = None,
) -> Any:
    """Return sliders for the penalties, above what they do to a problem's QUBO.

    The panels are a map of what the ground state breaks, which can be clicked; that state as a
    train diagram; a sampler's shots; and, up to 24 variables, the low end of the spectrum.

    Parameters
    ----------
    problem
        Any problem of at most 1,000 one-hot variables, or its QUBO with any terms of your own;
        `cut` takes a piece of a larger one. By default, a choice of three small ones.
    order
        Whether a problem's QUBO holds the order rule.
    sampler
        A dimod sampler to offer first, in place of the `ChipModel`. It is called at every move.
    """
    page: dict[str, Any] = {
        "sampler": [sampler or "chip"],
        "p_pair": [0.02, 0.1, 0.25, 0.5, 1, 2, 4, 20],
    }
    page["p_sum"] = [0.02, 0.1, 0.25, 0.5, 0.75, 1, 1.25, 1.5, 2, 3, 4, 6, 10, 40]

    def panels(case: _Case, shots: Shots, p_sum: float, p_pair: float) -> Iterator[Chart | str]:
        if isinstance(ground := case.ground, str):
            yield ground
        else:
            yield ground.map(p_sum, p_pair, recorded_note(case.recorded))
            yield ground.diagram(p_sum, p_pair)
            yield ground.verdict(p_sum, p_pair)
        yield shots.outcomes(case.recorded)
        yield shots.sentence()
        listable = len(case.qubo.labels) <= LISTABLE
        yield case.low_end.chart(p_sum, p_pair) if listable else shots.quality()

    menu = _Menu(_small, "Instance", _INSTANCES, _INSTANCES[0], 2)
    return _explorer(panels, page, problem, menu, order, sampler)


def sampling_explorer(
    problem: Problem | Qubo | None = None,
    *,
    order: bool = False,
    sampler: dimod.Sampler | None = None,
) -> None:
    """Show sliders for the penalties, above what each of several samplers then finds.

    Parameters
    ----------
    problem
        Any problem of at most 1,000 one-hot variables, or its QUBO with any terms of your own;
        `cut` takes a piece of a larger one. By default, a choice of the paper's.
    order
        Whether a problem's QUBO holds the order rule.
    sampler
        A dimod sampler to offer first, in place of the `ChipModel`. It is called at every move.
    """
    page: dict[str, Any] = {} if problem else {"case": [11], "disturbed": [True]}
    page |= {"p_sum": [0.2, 1, 1.25, 1.5, 2, 4, 40], "p_pair": [0.1, 0.25, 0.5, 1, 2, 20]}

    def panels(case: _Case, shots: Shots, *_: float) -> list[Chart | str]:
        return [shots.outcomes(case.recorded), shots.quality(), shots.best(), shots.sentence()]

    explorer = _explorer(
        panels, page, problem, _Menu(baltimore, "Trains", SIZES, 11, 6), order, sampler
    )
    from IPython.display import display

    display(explorer)


class _Menu(NamedTuple):
    """What an explorer offers if it is given no problem: ``make(option, dmax, disturbed)``."""

    make: Callable[..., Problem]
    title: str
    options: Sequence[Any]
    first: Any
    dmax: int


class _Case:
    """A problem in one encoding, with all that does not depend on the penalties."""

    def __init__(self, qubo: Qubo, stops: tuple[float, ...]) -> None:
        self.qubo, self.best = qubo, _best(qubo)
        if not self.qubo.labels:
            raise InputError("every event of this problem is fixed, so its QUBO has no variables")
        self.recorded, self._stops = recorded_runs(self.qubo), stops

    @cached_property
    def ground(self) -> Ground | str:
        """The ground states, or why there are none, so that a failed proof is not tried again."""
        try:
            return Ground(self.qubo, self.best, self._stops)
        except OutOfReachError as error:
            return f"There is no map: {error}."

    @cached_property
    def low_end(self) -> LowEnd:
        return LowEnd(self.qubo)


def _explorer(
    panels: Callable[..., Any],
    page: dict[str, Any],
    problem: Problem | Qubo | None,
    menu: _Menu,
    order: bool,
    own: dimod.Sampler | None,
) -> Any:
    require("ipywidgets", "widgets")
    import ipywidgets as w

    expect(own, dimod.Sampler | None, "sampler must be a dimod sampler")
    stops, choices = STOPS, {}
    if problem is None:
        choices = {
            "case": w.Dropdown(options=menu.options, value=menu.first, description=menu.title),
            "dmax": w.IntSlider(menu.dmax, 1, 6, description="dmax"),
            "disturbed": w.Checkbox(True, description="Disturbed", indent=False),
        }
        page["dmax"] = [menu.dmax]
    else:
        # Without a dmax, the QUBO's window must hold the plan that everything is judged against.
        if isinstance(problem, Qubo):
            _checked(problem.problem)
            needed = max(safe_penalties(problem, time_limit=2).values())
        else:
            problem = _checked(roomy(_checked(problem)))
            needed = max(encode(problem, order=order).weights[1:])
        # Long delays or heavy weights need larger penalties than the usual stops reach.
        while stops[-1] < 2 * needed:
            stops = (*stops, 2 * stops[-1])
        for name in ("p_sum", "p_pair"):
            page[name] += stops[len(STOPS) :]

    @lru_cache(32)
    def prepared(encoding: str, *chosen: Any) -> _Case:
        if isinstance(problem, Qubo):
            return _Case(problem.with_penalties(1, 1), stops)
        return _Case(encode(problem or menu.make(*chosen), 1, 1, encoding, order=order), stops)

    def draw(sampler: Any, p_sum: float, p_pair: float, encoding: str, **chosen: Any) -> Any:
        case = prepared(encoding, *chosen.values())
        shots = Shots(case.qubo.with_penalties(p_sum, p_pair), case.best, sampler)
        return panels(case, shots, p_sum, p_pair)

    options = [(f"{stop:g}", stop) for stop in stops]
    encodings = [problem.encoding] if isinstance(problem, Qubo) else list(ENCODINGS)
    samplers = [(title(one), one) for one in (own, *TIMES, *SWEEPS) if one is not None]
    return explore(
        draw,
        page=page,
        p_sum=w.SelectionSlider(options=options, value=4, description="p_sum"),
        p_pair=w.SelectionSlider(options=options, value=2, description="p_pair"),
        encoding=w.Dropdown(options=encodings, description="Encoding"),
        sampler=w.Dropdown(options=samplers, description="Sampler"),
        **choices,
    )


def _best(qubo: Qubo) -> Best | None:
    """Return the plan that shots and ground states are judged against, if there is one."""
    plan = solve(qubo.problem.replace(dmax=qubo.problem.width)).schedule
    if plan is None:
        return None
    if not qubo.own_terms:
        plan = Schedule(qubo.problem, plan.event_times)
        return Best(plan, plan.objective)
    safe = encode(qubo.problem, encoding=qubo.encoding, order=qubo.order or None)
    for name, term in qubo.own_terms.items():
        safe = safe.with_term(name, term)
    lowest = ground_state(safe)
    return Best(safe.schedule(lowest.state[None]), lowest.objective)


def _checked(problem: Problem) -> Problem:
    expect(problem, Problem, "an explorer needs a Problem or a QUBO")
    if (1 + problem.movable * problem.width).sum() > MOST_VARIABLES:
        raise InputError(
            f"this problem needs more than the {MOST_VARIABLES:,} variables that an explorer "
            "takes, so give it a small dmax or choose a piece of it with rs.cut"
        )
    return problem


def _small(instance: str, dmax: int, disturbed: bool) -> Problem:
    if instance == "Two trains, one track":
        four = baltimore(4, dmax)
        pair = np.array([*four.timetable.events("1"), *four.timetable.events("11")])
        return four.replace(timetable=four.timetable.select(pair), delays={"1": 5 * disturbed})
    return baltimore(1 if instance == "One train" else 2, dmax, disturbed)
