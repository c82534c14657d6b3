"""Moved to `railsched.encoders.optima`."""

from railsched.encoders.optima import least_objective as least_objective
from railsched.encoders.optima import optimal_states as optimal_states
