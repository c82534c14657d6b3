"""A fault on the way is known once its train has left the stop before, and no sooner.

A plan for faults alone starts from the first. For the others, a rule does the same work: two trains
that only a fault brings into conflict cannot have changed places before it was known.
"""

from __future__ import annotations

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from railsched.model.arrays import Ints
from railsched.model.constraints import ALWAYS, CLOSED, HEADWAY, PLATFORM, SINGLE_TRACK, Constraints
from railsched.model.rules import compile_rules

if TYPE_CHECKING:
    from railsched.model.problem import Problem

# A delay is followed from one train to the next across gaps of up to this many minutes.
_REACH = 60
_IN_ADVANCE, _NEVER = -(2**40), 2**40


def knock_on(problem: Problem, faults: list[int]) -> dict[int, Ints]:
    """Return each event's delay if all trains kept their order, by the minute it is known from."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    table, planned = problem.timetable, problem.events.planned
    rules = compile_rules(problem, planned, planned + _REACH * ~problem.events.is_clock)
    arcs, slack = rules.arcs, -rules.shortfall(planned)
    forward = ~arcs.optional | (arcs.side == 0) | ~np.isin(rules.rule, (HEADWAY, SINGLE_TRACK))
    forward &= rules.rule != CLOSED
    ends = arcs.tail[forward], arcs.head[forward]
    late = problem.unheld - planned
    known = {_IN_ADVANCE: np.where(problem.events.is_departure, 0, late)}
    for stop in faults:
        known[_IN_ADVANCE][stop : table.events(table.train[stop]).stop] = 0
        when = int(problem.history.times[stop - 1, 1]) + 1
        known.setdefault(when, np.zeros_like(late))[stop] = late[stop]
    for works in (works for works in problem.works if not works.closure.one_track):
        waits = problem.events.leaving[works.section.enter[works.touched(problem, problem.unheld)]]
        known.setdefault(works.start, np.zeros_like(late))[waits] = works.end - planned[waits]
    np.maximum.at(known[_IN_ADVANCE], ends[1], -slack[forward])
    # A delay shrinks by the slack of each arc, so what is left of it is a shortest path. The paths
    # begin at a node for each minute, and the later an event is, the nearer it lies to that.
    own = np.array(list(known.values()))
    source, event = np.nonzero(own > 0)
    tails, heads = np.append(ends[0], len(late) + source), np.append(ends[1], event)
    lengths = np.append(slack[forward].clip(0), own.max() - own[source, event])
    edges = pd.Series(lengths).groupby([tails, heads]).min()
    size = len(late) + len(known)
    graph = csr_array((edges, tuple(map(edges.index.get_level_values, (0, 1)))), (size, size))
    lost = dijkstra(graph, indices=range(len(late), size), limit=own.max())[:, : len(late)]
    return dict(zip(known, (own.max() - lost).clip(0).astype(np.int64), strict=True))


def unforeseen(rules: Constraints, unheld: Ints, delays: dict[int, Ints]) -> Constraints:
    """Fix the planned order of the choices that are made before the `delays` that prompt them."""
    arcs, slack = rules.arcs, -rules.shortfall(rules.planned)
    meeting = arcs.optional & np.isin(rules.rule, (HEADWAY, SINGLE_TRACK))
    ahead, behind = (np.flatnonzero(meeting & (arcs.side == side)) for side in (0, 1))
    prompted, made = np.full((2, rules.choices), _NEVER)
    for when, late in delays.items():
        np.minimum.at(prompted, arcs.choice[ahead[late[arcs.tail[ahead]] > slack[ahead]]], when)
    np.minimum.at(made, arcs.choice[behind], unheld[arcs.head[behind]])
    fixed = arcs.of_choices((made < prompted) & (prompted < _NEVER))
    # One arc that always holds settles a stretch, and leaves its conflicts to be told as ever.
    ahead = ahead[fixed[ahead]]
    first = ahead[np.unique(arcs.option[ahead], return_index=True)[1]]
    rows = np.append(np.arange(len(arcs)), first)
    option = np.append(arcs.option, np.full(len(first), ALWAYS))
    more = dataclasses.replace(arcs[rows], option=option)
    keep = np.append(~fixed | np.isin(rules.rule, (HEADWAY, PLATFORM)), np.ones(len(first), bool))
    return dataclasses.replace(rules, arcs=more, rule=rules.rule[rows]).subset(keep)


def limited_knowledge(problem: Problem) -> bool:
    """Tell if a fault that is not foreseen, or an assumption that gives way, alters the rules."""
    if problem.start != problem.now or problem.history.gave_way:
        return True
    if not (problem.faults or problem.reported):
        return False
    own = problem.constraints
    rules = compile_rules(problem, own.earliest, own.latest)
    loosened = problem.history.contradicted(rules, problem.events, problem.past)
    settled = np.count_nonzero(~own.arcs.optional) > np.count_nonzero(~rules.arcs.optional)
    return bool(loosened.any() or (problem.faults and settled))
