"""The exact search: the least cost under any `Constraints`, with a proof.

Once a side of every choice is taken, the earliest times are the best schedule. So the search, which
`search` directs, only chooses sides, and each of its steps keeps the best such schedule:

1. `precedence` narrows the windows, which removes only times that no plan can use.
2. `dispatch` gives a first plan, and the choices that slightly longer holds could upset are picked.
   Leaving the others out can only lower the optimum, so all that follows gives a true bound.
3. `reduction` drops the events that no hold can reach, merges those of a train that can share one
   hold, and splits what is left into parts whose optima add up.
4. `time_indexed` (for headways) or `branching` (for single track) solves each part. On a slow one,
   `queues` works on the whole problem beside them. Methods know nothing of each other: each gives
   plans and bounds to an `Answer`, and stops when the two meet.
5. Times that break no choice that was left out are optimal. Others are mended into a plan, and the
   search goes back to step 3 with more choices.

Before all that, `procession` settles the lines at capacity, where windows cannot be wide enough.
Beside a search that is slow, two `aides` narrow the gap: the local search finds better plans, and
`prices` a better bound.

One method works alone for a second before others join it, so an easy problem uses one core, and
one that the relaxation settles never loads compiled code.
"""
