"""What of a problem's weights and rules carries over to a timetable with fewer stops."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from railsched.errors import listing
from railsched.model.timetable import Timetable
from railsched.model.user_rules import After, Either, events_of

if TYPE_CHECKING:
    from railsched.model.problem import Problem


def carried_over(problem: Problem, piece: Timetable, stops: Mapping[int, int]) -> dict[str, Any]:
    """Return the timetable, weights and rules for a piece, given the new number of each stop."""
    table, weight = problem.timetable, problem.constraints.weight

    def moved(event: Any) -> Any:
        if not isinstance(event, tuple):
            return event
        stop = stops[table.event(*event[:2])]
        return piece.train[stop], piece.stop_labels[stop], *event[2:]

    def relabel(rule: After) -> After:
        return replace(rule, first=moved(rule.first), second=moved(rule.second))

    rules, lost = list[After | Either](), []
    for rule in problem.rules:
        inside = [table.event(*event[:2]) in stops for event in events_of(rule)]
        if all(inside) and isinstance(rule, After):
            rules.append(relabel(rule))
        elif all(inside):
            one, other = ([*map(relabel, side)] for side in rule.sides)
            rules.append(Either(one, other, rule.name))
        elif any(inside):
            lost.append(f"{rule.name} ({rule})")
    if lost:
        piece.notes += (f"The piece leaves out rules that reach beyond it: {listing(lost, 3)}.",)
    weights = {
        (piece.train[new], piece.stop_labels[new]): float(weight[old])
        for old, new in stops.items()
        if problem.constraints.counted[old] and weight[old] != 1
    }
    return {"timetable": piece, "rules": rules, "weights": weights}
