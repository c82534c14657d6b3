"""Exact methods, dispatching rules and local search, which work on `Constraints`."""
