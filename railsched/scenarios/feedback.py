"""Step 6, the feedback: what the rest of the line says about holding a train at the zone."""

from __future__ import annotations

import numpy as np

from railsched.model.arrays import Bools, Floats, Ints, components
from railsched.model.constraints import Arcs
from railsched.model.traffic import train_of
from railsched.scenarios.line import Line
from railsched.search.precedence import push


class Feedback:
    """When each train can reach the zone under a `plan`, and what holding it there would cost.

    Attributes
    ----------
    ready
        Each event's time if its train gives way to no other train that crosses the zone.
    reach
        Per crossing: the longest hold worth considering, which is 0 for a train in no dispute.
    disputes
        The positions in ``line.choices`` of the pairs that such holds could bring together.
    group
        Per crossing: a number shared by the trains that disputes link.
    """

    def __init__(self, line: Line, plan: Ints | None, longest: int) -> None:
        self.line, rules = line, line.rules
        self.ready = self._ready(plan)
        # The minutes by which each option's follower would have to fall back.
        need = np.full(2 * rules.choices + 1, -(2**40))
        np.maximum.at(need, rules.arcs.option, rules.shortfall(self.ready))
        stay, swap = (need[Arcs.option_of(line.choices, side)] for side in (0, 1))
        clash = (stay > 0) & (swap > 0)
        start = np.zeros(len(line.entry), np.int64)
        np.maximum.at(start, line.behind[clash], stay[clash])
        np.maximum.at(start, line.ahead[clash], swap[clash])
        swapped = line.swaps(self.ready[line.entry])
        first = np.where(swapped, line.behind, line.ahead)
        second = np.where(swapped, line.ahead, line.behind)
        knock = Arcs.always(first, second, np.where(swapped, swap, stay))
        room = (rules.latest - self.ready)[line.entry].clip(0, longest)
        self.reach = push(knock, np.minimum(start, room), room)
        self.disputes = np.flatnonzero(self.reach[first] + knock.minutes > 0)
        self.group = components(len(start), first[self.disputes], second[self.disputes])
        onward = rules.arcs[~rules.arcs.optional]
        self._onward = onward[np.argsort(onward.tail, kind="stable")]
        self._begin = np.searchsorted(self._onward.tail, np.arange(len(rules) + 1))
        self._pushed = [self._push(crossing) for crossing in range(len(start))]

    def _ready(self, plan: Ints | None) -> Ints:
        rules, scenario = self.line.rules, self.line.scenario
        arcs, start = rules.arcs, rules.earliest.copy()
        if plan is None:
            return push(arcs[~arcs.optional], start, rules.latest)
        taken = rules.orders(plan)
        for side in Arcs.sides(taken):
            side[self.line.choices] = False
        arcs, train = arcs.given(taken), train_of(scenario.timetable, scenario.events.row)
        own = train[arcs.tail] == train[arcs.head]
        others = arcs[~own]
        np.maximum.at(start, others.head, plan[others.tail] + others.minutes)
        return push(arcs[own], start, rules.latest)

    def _push(self, crossing: int) -> dict[int, int]:
        """Return the minutes that a train's longest hold adds to each event that it reaches."""
        arcs, ready, reach = self._onward, self.ready, int(self.reach[crossing])
        added = {int(self.line.entry[crossing]): reach} if reach else {}
        todo = list(added)
        for tail in todo:
            for k in range(self._begin[tail], self._begin[tail + 1]):
                head = int(arcs.head[k])
                more = min(
                    added[tail], int(ready[tail] + added[tail] + arcs.minutes[k] - ready[head])
                )
                if more > added.get(head, 0):
                    added[head] = more
                    todo.append(head)
        return added

    def _times(self, crossing: int, events: Ints) -> Ints:
        """Return the times of some `events`, with a row for each hold of a train at the entry."""
        added = np.array([self._pushed[crossing].get(event, 0) for event in events.tolist()], int)
        spared = np.arange(self.reach[crossing], -1, -1)[:, None]
        return np.asarray(self.ready[events] + np.maximum(added - spared, 0))

    def of_holding(self, crossing: int) -> Floats:
        """Return the cost that each hold adds to the trip, and to all that must wait for it."""
        rules, events = self.line.rules, np.array(list(self._pushed[crossing]))
        late = np.maximum(self._times(crossing, events) - rules.planned[events], 0)
        return np.asarray((late - late[0]) @ rules.weight[events])

    def of_meeting(self, dispute: int) -> tuple[Floats, Bools]:
        """Return, for each hold of two trains, the cost outside the zone and a conflict in it.

        The rows are the holds of the train that the timetable has ahead.
        """
        line, rules = self.line, self.line.rules
        a, b, choice = line.ahead[dispute], line.behind[dispute], line.choices[dispute]
        options = Arcs.option_of(choice, np.arange(2))
        stay, swap = (rules.arcs[np.flatnonzero(rules.arcs.option == k)] for k in options)
        lead = self._times(b, stay.head)[None] - self._times(a, stay.tail)[:, None]
        swapped = lead[:, :, [np.argmax(stay.tail == line.entry[a])]] < 0
        short = np.maximum(np.where(swapped, swap.minutes + lead, stay.minutes - lead), 0)
        weight = np.where(swapped, rules.weight[stay.tail], rules.weight[stay.head])
        events = line.scenario.events
        place = events.row[stay.tail] + events.is_departure[stay.tail] / 2
        before, after = place < line.entry[a], place > line.leave[a]
        # Time that a follower loses at one station stays lost at the next.
        lost = sum(
            (np.maximum.accumulate(short[..., side], axis=2) * weight[..., side]).sum(axis=2)
            for side in (before, after)
        )
        return np.asarray(lost, float), np.asarray(short[..., ~before & ~after].any(axis=2))
