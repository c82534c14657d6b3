"""The ``anneal`` solver: simulated annealing over who goes first."""
