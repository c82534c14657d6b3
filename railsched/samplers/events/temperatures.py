"""The annealer's default temperatures, read from the energy scales of the model."""

from __future__ import annotations

import math

import numpy as np

from railsched.jit import compiled
from railsched.model.arrays import Floats
from railsched.samplers.events.model import EventModel


@compiled
def scales(m: EventModel) -> tuple[float, float, float, float]:
    """Return four energies, of which the first is NaN if some bias is not finite.

    They are the least cost of moving an event by a slot, the most for a train, the most for
    moving a train across its windows, and the strongest coupling between chains.
    """
    largest = strongest = check = 0.0
    for bias in m.linear:
        largest, check = max(largest, abs(bias)), check + 0 * bias
    for bias in m.tables:
        largest, check = max(largest, bias), check + 0 * bias
    for bias in m.coupling:
        strongest, check = max(strongest, abs(bias)), check + 0 * bias
    # Smaller differences are rounding, as left by a change from spins to bits.
    noise = 1e-13 * max(largest, strongest)
    step, slope, span = np.inf, 0.0, 0.0
    for train in range(len(m.train_start) - 1):
        own_slope = own_span = 0.0
        for e in range(m.train_start[train], m.train_start[train + 1]):
            low, high = np.inf, -np.inf
            for s in range(m.event_start[e], m.event_start[e + 1]):
                low, high = min(low, m.linear[s]), max(high, m.linear[s])
            if high - low > noise:
                rise = (high - low) / (m.event_start[e + 1] - m.event_start[e] - 1)
                step, own_slope, own_span = min(step, rise), own_slope + rise, own_span + high - low
        slope, span = max(slope, own_slope), max(span, own_span)
    if slope == 0:
        slope = span = strongest or largest or 1.0
        step = slope / 4
    for biases in (m.tables, m.coupling):
        for bias in biases:
            if noise < abs(bias) < step:
                step = abs(bias)
    return max(step, 1e-4 * slope) + check, slope, span, strongest


@compiled
def ladder(
    sweeps: int, hot: float, cold: float, soft: float, firm: float, part: float
) -> tuple[Floats, Floats]:
    """Return each sweep's inverse temperature, and its share of the couplings between chains.

    The first goes geometrically from `hot` to `cold`. The second goes from `soft` to `firm`
    during the first `part` of the sweeps, and is 1 after that.
    """
    betas, shares = np.empty(sweeps, np.float64), np.empty(sweeps, np.float64)
    ramp = int(sweeps * part)
    for k in range(sweeps):
        done = k / (sweeps - 1) if sweeps > 1 else 1.0
        betas[k] = hot * math.pow(cold / hot, done) if hot > 0 else cold * done
        shares[k] = soft * math.pow(firm / soft, k / ramp) if k < ramp else 1.0
    return betas, shares
