"""The vehicles of a GTFS feed's trains: its blocks, its linked trips, and a guess for the rest."""

from __future__ import annotations

from collections import defaultdict, deque
from itertools import pairwise

import numpy as np
import pandas as pd

from railsched.io.gtfs.feed import Feed
from railsched.io.gtfs.stations import groups

SHORTEST_WAIT, LONGEST_WAIT = 4, 60
_HALF_A_DAY = 720

#: A train and one that needs its vehicle next, as rows of a table of trains.
Link = tuple[int, int]


def read_transfers(feed: Feed) -> pd.DataFrame:
    """Return the ``from_trip_id`` and the ``to_trip_id`` of the trips that share a vehicle."""
    trips = ["from_trip_id", "to_trip_id"]
    rows = feed.table("transfers.txt", [], [*trips, "transfer_type"])
    return rows.loc[rows["transfer_type"].isin(["4", "5"]), trips]


def assign_vehicles(
    trains: pd.DataFrame, transfers: pd.DataFrame, infer: bool
) -> tuple[pd.DataFrame, list[Link]]:
    """Return each train's ``vehicle`` and whether that is ``inferred``, and the links left over.

    Those are the joins and splits, and the links from one day of service to the next.

    Parameters
    ----------
    trains
        A row per train, numbered from 0: its ``train``, ``date``, ``block`` and ``railway``, its
        ``origin`` and ``terminus``, and the minutes of its ``start`` and ``end``.
    transfers
        What `read_transfers` returns.
    infer
        Whether a train with neither a block nor a link takes a vehicle that is waiting.
    """
    named, date = _linked(trains, transfers), trains["date"].to_numpy()
    gives, takes = (np.bincount([link[k] for link in named], minlength=len(trains)) for k in (0, 1))
    name, chained = trains["block"].to_numpy(object, copy=True), []
    blocks = trains[name != ""].sort_values(["start", "end", "train"])
    for _, block in blocks.groupby(["date", "block"])["train"]:
        for a, b in pairwise(block.index):
            # Where a link disagrees with the block, the rest of the block is another vehicle's.
            if (gives[a] or takes[b]) and (a, b) not in named:
                name[b] = f"{name[b]} from {block[b]}"
            else:
                name[b] = name[a]
                chained.append((a, b))
    chained += [(a, b) for a, b in named if gives[a] == takes[b] == 1 and date[a] == date[b]]
    free = (name == "") & (gives == 0)
    guessed = _longest_waiting(trains[free], trains[free & (takes == 0)]) if infer else []
    first = groups(len(trains), chained + guessed)
    several = np.bincount(first)[first] > 1
    name = np.where(several & (name == ""), "trip " + trains["train"].to_numpy(object), name)
    found = {"vehicle": name[first], "inferred": trains.index.isin([b for _, b in guessed])}
    return pd.DataFrame(found), sorted(named.difference(chained))


def _linked(trains: pd.DataFrame, transfers: pd.DataFrame) -> set[Link]:
    """Return the trains that the transfers link. The second may be of the next day of service."""
    rows = trains[["train", "date", "start", "end"]].reset_index(names="row")
    pairs = transfers.merge(rows, left_on="from_trip_id", right_on="train")
    pairs = pairs.merge(rows, left_on="to_trip_id", right_on="train", suffixes=("", "_next"))
    wait = pairs["start_next"] - pairs["end"]
    near = (wait.abs() < _HALF_A_DAY) & (pairs["row"] != pairs["row_next"])
    pairs = pairs[near & (pairs["date"] <= pairs["date_next"])]
    return set(zip(pairs["row"], pairs["row_next"], strict=True))


def _longest_waiting(arriving: pd.DataFrame, leaving: pd.DataFrame) -> list[Link]:
    """Give each train that leaves the vehicle that has waited longest at its first station."""
    waiting: dict[tuple[object, ...], deque[tuple[int, int]]] = defaultdict(deque)
    ends = arriving.sort_values(["end", "train"])[["end", "date", "railway", "terminus"]]
    for row, end, *place in ends.itertuples():
        waiting[*place].append((end, row))
    links = []
    starts = leaving.sort_values(["start", "train"])[["start", "date", "railway", "origin"]]
    for row, start, *place in starts.itertuples():
        queue = waiting[*place]
        while queue and start - queue[0][0] > LONGEST_WAIT:
            queue.popleft()
        if queue and start - queue[0][0] >= SHORTEST_WAIT:
            links.append((queue.popleft()[1], row))
    return links
