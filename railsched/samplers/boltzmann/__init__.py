"""Exact draws and counts of feasible schedules."""
