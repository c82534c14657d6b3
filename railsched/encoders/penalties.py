"""Penalties under which no ground state of a QUBO pays any: by proof, or else by argument.

Weights here are arrays over a QUBO's terms, with 0 in the objective's place.
"""

from __future__ import annotations

import math

import numpy as np

from railsched.encoders.ground import TOLERANCE, GroundProgram, OutOfReachError
from railsched.encoders.qubo import Qubo
from railsched.errors import InputError
from railsched.model.arrays import Bools, Floats
from railsched.model.constraints import Constraints
from railsched.search.dispatch import quick_plan
from railsched.search.precedence import tighten


def most_saved(rules: Constraints) -> float:
    """Return the most that breaking rules can save: what the holds of some plan cost.

    If no plan is found, it is the cost of the longest holds; if none can exist, it is 0.
    """
    if (times := quick_plan(rules, math.inf)) is None:
        times = rules.earliest if tighten(rules) is None else rules.latest
    return float(rules.cost(times) - rules.cost(rules.earliest))


def least_safe(qubo: Qubo, saved: float, deadline: float) -> tuple[float, float, bool]:
    """Return small safe values of ``p_sum`` and ``p_pair``, and whether they are proven small."""
    bound = _bound(qubo, saved)
    try:
        limits = _Thresholds(GroundProgram(qubo, deadline), bound)
        if limits.optimum is None:
            raise InputError(
                f"no plan fits within dmax {qubo.problem.width}, so no penalties are safe; "
                "rs.smallest_dmax finds a dmax that is large enough"
            )
        # Each penalty's own least value, while the other is ample, sets their ratio.
        of_sum, of_pair = _weights(qubo, 1, 0), _weights(qubo, 0, 1)
        own = [limits.least(bound * of_pair, of_sum), limits.least(bound * of_sum, of_pair)]
        # One that is needed only to break ties gets the cost of a minute.
        ray = [p or 1 / qubo.problem.dmax for p in own]
        scale = limits.least(0 * bound, _weights(qubo, *ray), start=float(any(own))) or 1
    except OutOfReachError:
        return bound[1], bound[2], False
    # At the threshold a state with a penalty ties with the optimum, so step just past it.
    p_sum, p_pair = (round_up(1.01 * scale * p) for p in ray)
    return p_sum, p_pair, True


def is_safe(qubo: Qubo) -> bool | None:
    """Return whether every ground state is without penalty, or None if no quick proof tells."""
    if qubo.edited:
        return None
    fixed = np.zeros(len(qubo.weights), bool)
    return raise_until_safe(qubo, fixed, most_saved(qubo.problem.constraints))[1]


def raise_until_safe(qubo: Qubo, free: Bools, saved: float) -> tuple[Floats, bool | None]:
    """Return the terms' weights with the `free` ones raised if need be, and whether that is safe.

    The verdict is None if it is out of reach, or if the problem has no plan at any penalties.
    The proof is limited in work and not in time, so a resumed job gets the weights that it had.
    """
    now, bound = np.array([0, *qubo.weights[1:]]), _bound(qubo, saved)
    if (now >= bound).all():
        return now, True
    ample = np.where(free, np.maximum(now, bound), now)
    try:
        limits = _Thresholds(GroundProgram(qubo, quick=True), bound)
        if limits.optimum is None:
            return now, None
        # If slightly smaller penalties leave no state below the optimum, these leave no tie.
        shy = now * (1 - 1e-4)
        scale = limits.least(shy * ~free, shy * free, start=1)
    except OutOfReachError:
        if (ample >= bound).all():
            return ample, True
        return ample, False if ample[1] < _primary_cost(qubo) and not qubo.own_terms else None
    if scale == math.inf:
        return ample, False
    if scale > 1:
        now[free] = [round_up(1.25 * scale * p) for p in now[free]]
    return now, True if now[1:].all() else None


def _weights(qubo: Qubo, p_sum: float, p_pair: float) -> Floats:
    return np.array([0, p_sum, *[p_pair] * len(qubo.rules)], float)


def round_up(value: float) -> float:
    """Round a positive number up to two significant digits."""
    digits = 1 - math.floor(math.log10(value))
    return round(math.ceil(value * 10.0**digits - 1e-9) / 10.0**digits, digits)


def _bound(qubo: Qubo, saved: float) -> Floats:
    """Return weights that are safe, because each costs more than breaking a rule could save.

    A one-hot event without a time also sheds its own primary delay. A broken rule pays `p_pair`
    twice at least.
    """
    saving, spare = saved / qubo.problem.dmax, 0.1 / qubo.problem.dmax
    for term in qubo.own_terms.values():
        saving += sum(map(abs, [*term.linear.values(), *term.quadratic.values()]))
    shed = _primary_cost(qubo)
    return _weights(qubo, round_up(saving + shed + spare), round_up(saving / 2 + spare))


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
