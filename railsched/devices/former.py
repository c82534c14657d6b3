"""Runs that railsched 0.1.0 stored, when the default penalties were 4 and 2 even if unsafe.

Such a run has been paid for, so the same call reads it back. It is never extended.
"""

from __future__ import annotations

from railsched.encoders.encodings import encode
from railsched.encoders.qubo import PairPenalty, Qubo
from railsched.model.problem import Problem

UNSAFE = (
    "the stored jobs of this run have penalties of 4 and 2, which are not safe for this problem, "
    "so none was added; give another seed for a new run with safe penalties"
)


def former_qubo(
    problem: Problem, p_sum: float | None, p_pair: PairPenalty | None, encoding: str
) -> Qubo | None:
    """Return the QUBO with the former defaults, or None if the call leaves no penalty to them."""
    if p_sum is not None and p_pair is not None:
        return None
    return encode(problem, 4 if p_sum is None else p_sum, 2 if p_pair is None else p_pair, encoding)
