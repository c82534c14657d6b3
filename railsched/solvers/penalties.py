"""Moved to `railsched.encoders.penalties`."""

from railsched.encoders.penalties import is_safe as is_safe
