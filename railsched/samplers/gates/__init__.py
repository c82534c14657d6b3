"""Simulated gate-based computers: their noise, Aer, and a faster simulator for shallow circuits."""
