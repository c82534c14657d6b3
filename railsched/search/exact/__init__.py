"""Solvers that work on the rules themselves: proven optima and dispatching rules.

A solve enters at `solve`, which hands the rules to `search`. That directs these steps:

1. `precedence` narrows the windows, and `dispatch` gives a first plan.
2. `reduction` splits the choices that matter so far into independent parts.
3. `time_indexed` (for headways) or `branching` (for single track) solves each part. On a slow one,
   `queues` and then the annealer work on the whole problem beside them. Methods know nothing of
   each other: each gives plans and bounds to an `Answer`, and stops when the two meet.
4. If the parts' times break a choice that was left out, the search goes back to step 2 with more.

If there is no plan, `feasibility` says why. `textbook` stands apart: it is the solvers ``ilp`` and
``cbc``. The reference page on solvers gives the reason why each step keeps the optimum.
"""
