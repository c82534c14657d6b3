"""Samplers of binary quadratic models, each with the interface of dimod."""
