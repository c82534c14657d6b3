"""The local search over who goes first, which is the solver ``anneal``. It builds no QUBO.

Its state is a `plan`: the orders that hold some train back, and the earliest times that keep them.
One of its `moves` reverses such an order, reopens a few near it, and settles the conflicts that
follow in order of time, each the cheaper way but for some noise. Metropolis's rule accepts or
undoes the whole move. A conflict that neither order can settle stays at a penalty, for later moves
to mend.
"""
