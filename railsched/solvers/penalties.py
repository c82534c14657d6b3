"""Penalties under which no ground state of the QUBO pays any: by proof, or else by argument."""

from __future__ import annotations

import math

import numpy as np

from railsched import clock
from railsched.encoders.encodings import PenaltyFor, encode
from railsched.encoders.ground import TOLERANCE, GroundProgram, OutOfReachError, deadline_after
from railsched.encoders.qubo import Qubo
from railsched.errors import InputError
from railsched.model.arrays import Bools, Floats
from railsched.model.problem import Problem
from railsched.solvers.dispatch import solve_first_ready
from railsched.solvers.exact import solve_exact


class SafePenalties(dict[str, float]):
    """The keywords ``p_sum`` and ``p_pair`` of `encode`, and how they were found.

    Attributes
    ----------
    proven
        True if they come from exact ground states, so that a fifth less of both is unsafe
        wherever a penalty is needed. False if they are a bound: safe, but perhaps far too large.
    """

    def __init__(self, p_sum: float, p_pair: float, encoding: str, proven: bool) -> None:
        for name, value in (("p_sum", p_sum), ("p_pair", p_pair)):
            self[name] = penalty = PenaltyFor(value)
            penalty.encoding = encoding
        self.proven = proven

    def __repr__(self) -> str:
        basis = "proven by exact ground states" if self.proven else "a bound, safe by argument"
        return f"p_sum {self['p_sum']:g}, p_pair {self['p_pair']:g} ({basis})"


def safe_penalties(
    problem: Problem, encoding: str = "one-hot", *, order: bool = False, time_limit: float = 20
) -> SafePenalties:
    """Return small penalties under which every ground state, ties included, has no penalty.

    Any larger ones are safe too. Use them as ``encode(problem, **safe)``, with the same
    `encoding` and `order` as here; another encoding gets a warning. Without the order rule, a
    ground state may still overtake.

    Parameters
    ----------
    problem, encoding, order
        As in `encode`.
    time_limit
        Seconds after which to give up the proof and return a bound.

    Raises
    ------
    InputError
        If every state is proven to have a penalty, because no plan fits within ``dmax``.
    """
    if not isinstance(problem, Problem):
        raise InputError(f"safe_penalties needs a Problem, not a {type(problem).__name__}")
    deadline = deadline_after(time_limit)
    qubo = encode(problem, 1, 1, encoding, order=order)
    bound = _bound(qubo, deadline)
    try:
        limits = _Thresholds(GroundProgram(qubo, deadline), bound)
        if limits.optimum is None:
            raise InputError(
                f"no plan fits within dmax {problem.dmax}, so no penalties are safe; "
                "rs.smallest_dmax finds a dmax that is large enough"
            )
        # Each penalty's own least value, while the other is ample, sets their ratio.
        of_sum, of_pair = _weights(qubo, 1, 0), _weights(qubo, 0, 1)
        own = [limits.least(bound * of_pair, of_sum), limits.least(bound * of_sum, of_pair)]
        # One that is needed only to break ties gets the cost of a minute.
        ray = [p or 1 / problem.dmax for p in own]
        scale = limits.least(0 * bound, _weights(qubo, *ray), start=float(any(own))) or 1
    except OutOfReachError:
        return SafePenalties(bound[1], bound[2], encoding, proven=False)
    # At the threshold a state with a penalty ties with the optimum, so step just past it.
    p_sum, p_pair = (_round_up(1.01 * scale * p) for p in ray)
    return SafePenalties(p_sum, p_pair, encoding, proven=True)


def is_safe(qubo: Qubo) -> bool | None:
    """Return whether every ground state is without penalty, or None if no quick proof tells."""
    return raise_until_safe(qubo, np.zeros(len(qubo.weights), bool), math.inf)[1]


def raise_until_safe(qubo: Qubo, free: Bools, deadline: float) -> tuple[Floats, bool | None]:
    """Return the terms' weights with the `free` ones raised if need be, and whether that is safe.

    The verdict is None if it is out of reach, or if the problem has no plan at any penalties.
    """
    now, bound = np.array([0, *qubo.weights[1:]]), _bound(qubo, deadline)
    if (now >= bound).all():
        return now, True
    ample = np.where(free, np.maximum(now, bound), now)
    try:
        limits = _Thresholds(GroundProgram(qubo, deadline, quick=True), bound)
        if limits.optimum is None:
            return now, None
        # If slightly smaller penalties leave no state below the optimum, these leave no tie.
        shy = now * (1 - 1e-4)
        scale = limits.least(shy * ~free, shy * free, start=1)
    except OutOfReachError:
        if (ample >= bound).all():
            return ample, True
        return ample, False if ample[1] < _primary_cost(qubo) else None
    if scale == math.inf:
        return ample, False
    if scale > 1:
        now[free] = [_round_up(1.25 * scale * p) for p in now[free]]
    return now, True if now[1:].all() else None


def _weights(qubo: Qubo, p_sum: float, p_pair: float) -> Floats:
    """Return a weight for each of the QUBO's terms: none for the objective, then the penalties."""
    return np.array([0, p_sum, *[p_pair] * (len(qubo.unit_terms) - 2)], float)


def _round_up(value: float) -> float:
    """Round a positive number up to two significant digits."""
    digits = 1 - math.floor(math.log10(value))
    return round(math.ceil(value * 10.0**digits - 1e-9) / 10.0**digits, digits)


def _bound(qubo: Qubo, deadline: float) -> Floats:
    """Return weights that are safe, because each costs more than breaking a rule could save.

    No state saves more than the holds of some feasible plan cost, except that a one-hot event
    without a time also sheds its own primary delay. A broken rule pays `p_pair` twice at least.
    """
    problem, rules = qubo.problem, qubo.problem.constraints
    # Without a plan the bound is huge, so one is worth a moment even when time is up.
    seconds = None if deadline == math.inf else min(max(deadline - clock.now(), 0.25), 2)
    plan = solve_first_ready(problem, time_limit=seconds).schedule
    if plan is None and (left := deadline - clock.now()) > 0:
        plan = solve_exact(problem, time_limit=min(left, 1)).schedule
    worst = rules.cost(rules.latest if plan is None else plan.event_times)
    saving = float(worst - rules.cost(rules.earliest)) / problem.dmax
    spare = 0.1 / problem.dmax
    shed = _primary_cost(qubo)
    return _weights(qubo, _round_up(saving + shed + spare), _round_up(saving / 2 + spare))


def _primary_cost(qubo: Qubo) -> float:
    """Return the most that leaving one event without a time saves in any plan."""
    if qubo.encoding != "one-hot":
        return 0.0
    linear = qubo.unit_terms["objective"].to_numpy_vectors(range(len(qubo.labels)))[0]
    return float(linear[np.unique(qubo.starts)[:-1]].max(initial=0))


class _Thresholds:
    """Where a QUBO's penalties become safe, found from exact ground states.

    Attributes
    ----------
    optimum
        The lowest energy of a state without penalty, or None if there is no such state.
    """

    def __init__(self, program: GroundProgram, bound: Floats) -> None:
        self._program = program
        best = self._lowest(bound)
        self.optimum = None if best[1:].any() else float(best[0])

    def _lowest(self, penalties: Floats) -> Floats:
        return self._program.lowest([1, *penalties[1:]]).parts

    def least(self, base: Floats, step: Floats, start: float = 0) -> float:
        """Return the least x from `start` at which no state lies below the optimum.

        The weights are ``base + x * step``. Each state that lies below says how far to go next,
        and the result is infinite if no step lifts it.
        """
        assert self.optimum is not None
        x = start
        while True:
            parts = self._lowest(base + x * step)
            short = self.optimum - parts[0] - parts @ (base + x * step)
            if short <= TOLERANCE:
                return x
            if parts @ step == 0:
                return math.inf
            x += float(short / (parts @ step))
