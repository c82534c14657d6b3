"""How large ``dmax`` must be, why a smaller one will not do, and which rules contradict."""

from __future__ import annotations

import bisect
import math
from collections import deque

import numpy as np

from railsched import clock
from railsched.errors import InputError, listing
from railsched.model.arrays import Ints
from railsched.model.constraints import CLOSED, HEADWAY, RULES, TURNAROUND, Constraints
from railsched.model.problem import MAX_MINUTES, Problem
from railsched.search.precedence import left_shift
from railsched.search.windows import longest_hold, narrowest, some_plan
from railsched.solvers.result import Result

_MOST_CAUSES = 3
_VERBS = {HEADWAY: "stays behind", TURNAROUND: "waits for the vehicle of"}
# Seconds that the cure may take even if the proof has used up the time limit.
_GRACE = 0.25


def feasible_dmax(problem: Problem) -> int:
    """Return a ``dmax`` with which the problem has a plan: its own, or else a larger one.

    This is quick, because it tries dispatching rules and not a search. For the same reason
    `smallest_dmax` may be smaller.
    """
    return max(longest_hold(problem, _a_plan(problem)), problem.dmax)


def smallest_dmax(problem: Problem) -> int:
    """Return the smallest ``dmax`` with which the problem has a plan, whatever its own is."""
    return longest_hold(problem, narrowest(problem, _a_plan(problem), 1, math.inf)[0])


def _a_plan(problem: Problem) -> Ints:
    if (times := some_plan(problem, math.inf)) is None:
        raise InputError(_hopeless(problem, math.inf)[0])
    return times


def infeasible(problem: Problem, time_limit: float | None = None) -> Result:
    """Return the result for a problem whose window is proven to have no plan: cause and cure.

    If it has no ``dmax`` and a wider window has a plan, it is not infeasible.
    """
    deadline = clock.after(time_limit)
    times = some_plan(problem, deadline + _GRACE)
    message = "" if problem.unlimited else f"there is no plan with dmax {problem.dmax}; "
    if problem.unlimited and (times is not None or clock.passed(deadline + _GRACE)):
        message = f"no plan was found with holds of up to {problem.width} min; try the exact solver"
        return Result(problem, "unknown", message=message)
    if times is None:
        cure, culprits = _hopeless(problem, deadline + _GRACE)
        details = {"smallest_dmax": None} | ({"contradictory_rules": culprits} if culprits else {})
        return Result(problem, "infeasible", message=message + cure, details=details)
    times, proven = narrowest(problem, times, problem.dmax + 1, deadline)
    dmax = longest_hold(problem, times)
    if proven:
        message += f"the smallest dmax that works is {dmax}"
    else:
        message += f"dmax {dmax} works, and the search for a smaller one was cut short"
    message += f". In a plan with that dmax, {_explain(problem.replace(dmax=dmax), times)}."
    cures = {"smallest_dmax": dmax if proven else None, "feasible_dmax": dmax}
    return Result(problem, "infeasible", message=message, details=cures)


def _hopeless(problem: Problem, deadline: float) -> tuple[str, list[int]]:
    """Say why no ``dmax`` helps, with the positions of the user's rules that are to blame.

    Without any one of those rules, the others among them can be kept.
    """
    culprits: list[int] = []

    def fails(first: int) -> bool:
        rules = [problem.rules[k] for k in (*range(first), *culprits)]
        return some_plan(problem.replace(rules=rules), deadline) is None

    # The shortest run of rules that fails together with the culprits ends with a further culprit.
    count = len(problem.rules)
    while count := bisect.bisect_left(range(count), True, key=fails):
        count -= 1
        culprits.insert(0, count)
    words, hope = f"no dmax up to {MAX_MINUTES:,} min gives a plan", "try a larger dmax"
    if problem.unlimited:
        words = hope = "there is no plan"
    if clock.passed(deadline):
        return f"{hope}; more time may find the cause", []
    if not culprits:
        return f"{words}; check the extra running times", []
    named = listing((f"{problem.rules[k].name!r} ({problem.rules[k]})" for k in culprits), 5)
    if len(culprits) == 1:
        return f"{words}, because the rule {named} cannot be kept", culprits
    return f"{words}, because these rules contradict each other: {named}", culprits


def _explain(problem: Problem, times: Ints) -> str:
    """Trace the longest hold in a plan back to its cause, in words."""
    table, rules, row = problem.timetable, problem.constraints, problem.events.row
    train, station = problem.events.trains(table), table.station[row]
    t = left_shift(rules, times)
    hold = t - rules.earliest
    worst = int(np.lexsort((t, -hold))[0])
    causes, last = [], worst
    for arc in _chain(rules, t, worst):
        last, held, code = rules.arcs.tail[arc], rules.arcs.head[arc], rules.rule[arc]
        where = table.name(station[held])
        if code == CLOSED:
            causes.append(f"waits at {where} for the line to reopen")
        elif train[last] not in (train[held], ""):
            verb = _VERBS.get(code, "waits for")
            causes.append(f"{verb} train {train[last]} ({rules.names[code]} at {where})")
        elif code >= len(RULES):
            causes.append(f"has a rule to keep ({rules.names[code]} at {where}), and before that")
        elif held < len(table) and (
            extra := problem.extra.get((train[held], table.stop_labels[held]))
        ):
            causes.append(f"needs {extra} min more to reach {where} (running), and before that")
    causes = causes or ["has running times to keep, and before that"]
    if (late := rules.earliest[last] - rules.planned[last]) > 0:
        causes.append(f"is {late} min late")
    if len(causes) > _MOST_CAUSES + 1:
        causes[_MOST_CAUSES:] = [f"is delayed by way of other trains by train {train[last]}"]
    text = ", which ".join(causes).replace("that, which", "that").removesuffix(", and before that")
    where = table.name(station[worst])
    return f"train {train[worst]} is held {hold[worst]} min at {where}: it {text}"


def _chain(rules: Constraints, t: Ints, end: int) -> list[int]:
    """Return the shortest run of arcs, each kept to the minute, from `end` to an unheld event."""
    arcs = rules.arcs
    tight = (rules.shortfall(t) == 0) & arcs.in_force(rules.orders(t))
    into: dict[int, list[int]] = {}
    for arc in np.flatnonzero(tight & (t > rules.earliest)[arcs.head]).tolist():
        into.setdefault(arcs.head[arc], []).append(arc)
    queue, chains = deque([end]), {end: list[int]()}
    while t[event := queue.popleft()] > rules.earliest[event]:
        for arc in into[event]:
            if (cause := arcs.tail[arc]) not in chains:
                chains[cause] = [*chains[event], arc]
                queue.append(cause)
    return chains[event]
