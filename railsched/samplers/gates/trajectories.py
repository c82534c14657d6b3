"""Noisy shots, each with errors of its own, simulated side by side.

Depolarising noise is a random Pauli error. Such an error is never applied to the amplitudes: it
is carried along as two masks of bits, the shot's *frame*. Moving it past a rotation about a Pauli
string reverses the angle if the two anticommute, and does nothing else; at the end its X part
flips the measured bits. All shots therefore do the same arithmetic but for signs, and run as the
lanes of vector instructions. A state is ``[basis state, real or imaginary part, lane]``.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from railsched.jit import compiled
from railsched.model.arrays import Floats, Ints
from railsched.samplers.gates.rotations import DEPOLARISE, OPEN, ROTATE

LANES = 64

Singles = NDArray[np.float32]


@compiled
def _sign(mask: int) -> int:
    """Return -1 if an odd number of bits is set, and otherwise 1."""
    for shift in (32, 16, 8, 4, 2, 1):
        mask ^= mask >> shift
    return 1 - 2 * (mask & 1)


@compiled
def _rotate(old: Singles, new: Singles, x: int, z: int, cos: np.float32, sin: Singles) -> None:
    """Apply ``cos - i sin P``, where P has the X part `x` and the Z part `z`."""
    # P is X^x Z^z times i for each Y, so -iP has real entries for one Y and imaginary otherwise.
    swap = int(_sign(x & z) > 0)
    factor = -1 if x & z and swap else 1
    for j in range(len(new)):
        sign = factor * _sign((j ^ x) & z)
        for part in range(2):
            weight = np.float32(-sign if swap and part else sign)
            out, same, other = new[j, part], old[j, part], old[j ^ x, part ^ swap]
            for lane in range(len(out)):
                out[lane] = cos * same[lane] + weight * sin[lane] * other[lane]


@compiled
def _norms(state: Singles, place: int) -> Floats:
    """Return each lane's probabilities that the qubit at `place` is 0 and that it is 1."""
    norms = np.zeros((2, state.shape[2]))
    for j in range(len(state)):
        re, im, total = state[j, 0], state[j, 1], norms[j >> place & 1]
        for lane in range(len(total)):
            total[lane] += re[lane] * re[lane] + im[lane] * im[lane]
    return norms


@compiled
def _collapse(old: Singles, new: Singles, place: int, weights: Singles) -> None:
    """Drop the qubit at `place`, weighting its halves; in each lane one weight is zero."""
    for j in range(len(new)):
        zero = j + (j >> place << place)
        for part in range(2):
            out, a, b = new[j, part], old[zero, part], old[zero + (1 << place), part]
            for lane in range(len(out)):
                out[lane] = weights[0, lane] * a[lane] + weights[1, lane] * b[lane]


@compiled
def shoot(
    rows: Ints, values: Floats, width: int, wanted: Ints, rng: np.random.Generator, stop: Ints
) -> tuple[Ints, Floats]:
    """Run a `program` once for each entry of `wanted`, whose length is a multiple of `LANES`.

    An entry of -1 draws a shot. Any other entry forces that outcome, qubit i being its bit i.
    Returns the outcomes, and the probability of each given the errors that its shot met.
    Another thread may set ``stop[0]``, which ends the run early with nothing of use.
    """
    outcomes, odds = np.zeros(len(wanted), np.int64), np.ones(len(wanted))
    # Each step writes to the other array: loops that work in place are not vectorised.
    state = np.empty((1 << width, 2, LANES), np.float32)
    spare = np.empty_like(state)
    sin, weights = np.empty(LANES, np.float32), np.empty((2, LANES), np.float32)
    for first in range(0, len(wanted), LANES):
        frame_x, frame_z = np.zeros(LANES, np.int64), np.zeros(LANES, np.int64)
        state[0, 0], state[0, 1] = 1, 0
        for k in range(len(rows)):
            if stop[0]:
                return outcomes, odds
            kind, live, x, z, place, place_z = rows[k]
            if kind == OPEN:
                state[1 << place : 2 << place] = 0
            elif kind == ROTATE:
                sine = math.sin(values[k] / 2)
                for lane in range(LANES):
                    sin[lane] = sine * _sign((x & frame_z[lane]) ^ (z & frame_x[lane]))
                cos = np.float32(math.cos(values[k] / 2))
                _rotate(state, spare[: 1 << live], place, place_z, cos, sin)
                state, spare = spare, state
            elif kind == DEPOLARISE:
                for lane in range(LANES):
                    draw = rng.random()
                    if draw < values[k]:
                        # Any of the 16 pairs of Paulis, doing nothing included, is as likely.
                        pauli = int(16 * draw / values[k])
                        frame_x[lane] ^= x * (pauli & 1) | z * (pauli >> 1 & 1)
                        frame_z[lane] ^= x * (pauli >> 2 & 1) | z * (pauli >> 3 & 1)
            else:
                norms = _norms(state[: 1 << live], place)
                for lane in range(LANES):
                    shot, total = first + lane, norms[0, lane] + norms[1, lane]
                    flip = (frame_x[lane] >> x & 1) ^ int(rng.random() < values[k])
                    bit = int(rng.random() * total < norms[1, lane])
                    if wanted[shot] >= 0:
                        bit = (wanted[shot] >> x & 1) ^ flip
                    outcomes[shot] |= (bit ^ flip) << x
                    possible = norms[bit, lane] > 1e-30
                    odds[shot] *= norms[bit, lane] / total if possible else 0.0
                    weights[bit, lane] = 1 / math.sqrt(norms[bit, lane]) if possible else 0.0
                    weights[1 - bit, lane] = 0
                _collapse(state, spare[: 1 << (live - 1)], place, weights)
                state, spare = spare, state
    return outcomes, odds
