"""A lower bound for problems that are too hard to prove: let the trains bid for the track.

Put a price on each minute at each platform, and let every vehicle choose its cheapest day as if it
were alone: its delay, plus what it pays. A real plan uses no minute twice, so it pays at most the
sum of the prices. Those cheapest days, less that sum, are therefore a bound at any prices. Prices
then rise where vehicles clash and fall where nobody comes, which is Lagrangian relaxation.

One track is sold in the same way, by the minute of entry, but what it can earn is found exactly:
it is a machine that needs time to change direction, so it serves trains in platoons. Prices alone
let it work half in each direction, and so the search branches on who has it at some minute.

`market` describes the vehicles and what they buy, `bids` is the compiled part, and `bound` directs.
"""
