"""The rules sorted by what a QUBO needs to say them: a pair of events, or an order bit too.

Everything here is in *holds*, the minutes by which events lie after their earliest times.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from railsched.model.arrays import Bools, Ints
from railsched.model.constraints import Arcs, Constraints

FAR = 2**40


class Bands(NamedTuple):
    """Forbidden differences, ``low < hold[second] - hold[first] < high``; a gap's low is -FAR."""

    first: Ints
    second: Ints
    low: Ints
    high: Ints
    rule: Ints

    def where(self, which: Bools) -> Bands:
        """Return some of the bands."""
        return Bands(*(column[which] for column in self))


class Gated(NamedTuple):
    """Gaps, ``hold[head] - hold[tail] >= lead``, that apply while order bit `bit` equals `side`."""

    tail: Ints
    head: Ints
    lead: Ints
    bit: Ints
    side: Ints
    rule: Ints


class Gaps(NamedTuple):
    """The arcs in holds, ``hold[head] - hold[tail] >= lead``, and what the windows make of them.

    One is `needed` if some holds would miss it, and `hopeless` if all would.
    """

    tail: Ints
    head: Ints
    lead: Ints
    needed: Bools
    hopeless: Bools

    @classmethod
    def of(cls, rules: Constraints) -> Gaps:
        """Return the gap of each of the rules' arcs."""
        tail, head, slack = rules.arcs.tail, rules.arcs.head, rules.latest - rules.earliest
        lead = rules.arcs.minutes - (rules.earliest[head] - rules.earliest[tail])
        two = tail != head
        return cls(tail, head, lead, lead > -slack[tail] * two, lead > slack[head] * two)


class _Roles(NamedTuple):
    """Marks on the needed arcs of choices: what the windows leave of each choice."""

    forced: Bools  # only this side fits
    narrow: Bools  # both sides fit, and all their arcs join the same two events
    wide: Bools  # both sides fit, and concern more events


class Conditions:
    """The rules of a problem, less those that hold anywhere in the windows.

    Say that train b may reach X and Y a minute after train a, the headway is 2, and either can be
    held for 3. At each station b's hold must exceed a's by 1, or fall short of it by 3: a band
    from -3 to 1. That both stations take the same side concerns four events. So it is left out,
    or with `order` it takes an order bit and four gated gaps. If holds were at most 2, only a
    could lead, and the bands would be plain gaps that need no bit.

    Attributes
    ----------
    names
        The rules' names, which the ``rule`` columns index. The order rule's is the last.
    bands, gated
        What pairs of events can say, and the rest.
    order_left_out
        Whether some times keep these conditions and may yet break the order rule.
    """

    def __init__(self, rules: Constraints, order: bool) -> None:
        self.names = (*rules.names, "order")
        self._arcs = arcs = rules.arcs
        self._gaps = tail, head, lead, needed, hopeless = Gaps.of(rules)
        roles = self._roles(rules)

        # Each headway comparison is a band. What its arcs say beyond that is the order rule.
        there, back = rules.mirrors.T
        apart = Bands(tail[there], head[there], -lead[back], lead[there], rules.rule[there])
        self._rule = rule = rules.rule.astype(np.int64)
        rule[there] = rule[back] = len(rules.names)
        # A band that fits only one way round says that way already.
        roles.forced[there[hopeless[back]]] = roles.forced[back[hopeless[there]]] = False
        ordering = rule == len(rules.names)
        self.order_left_out = not order and bool((ordering & (roles.forced | roles.wide)).any())
        held = ~ordering | order

        plain = (~arcs.optional & needed) | (roles.forced & held)
        parts = [
            Bands(tail, head, np.full(len(arcs), -FAR), lead, rule).where(plain),
            apart.where(needed[there] & needed[back]),
            *self._on_one_pair(roles.narrow & ~ordering),
        ]
        bands = Bands(*np.hstack(parts))
        self.bands = bands.where(bands.high - bands.low > 1)
        k = np.flatnonzero(roles.wide & held)
        _, first, bit = np.unique(arcs.choice[k], return_index=True, return_inverse=True)
        self.gated = Gated(tail[k], head[k], lead[k], bit, arcs.side[k], rule[k][first][bit])

    def _roles(self, rules: Constraints) -> _Roles:
        arcs, (tail, head, _, needed, hopeless) = rules.arcs, self._gaps
        # A choice with a side that always holds asks for nothing.
        live = arcs.of_choices(~Arcs.either(rules.without(needed))) & needed
        planned_fits, reverse_fits = Arcs.sides(rules.without(hopeless))
        free = live & arcs.of_choices(planned_fits & reverse_fits)
        only_reverse = arcs.of_choices(reverse_fits & ~planned_fits)
        pair = np.minimum(tail, head) * len(rules) + np.maximum(tail, head)
        some_pair = np.zeros(rules.choices + 1, np.int64)
        some_pair[arcs.choice[free]] = pair[free]
        strays = free & (pair != some_pair[arcs.choice])
        wide = free & arcs.of_choices(Arcs.either(~rules.without(strays)))
        return _Roles(live & ~free & (arcs.side == only_reverse), free & ~wide, wide)

    def _on_one_pair(self, which: Bools) -> list[Bands]:
        """Each side allows a span of differences, so forbid those below, above and between."""
        arcs, lead = self._arcs[which], self._gaps.lead[which]
        _, first, choice = np.unique(arcs.choice, return_index=True, return_inverse=True)
        a, b, rule = arcs.tail[first], arcs.head[first], self._rule[which][first]
        along = arcs.tail == a[choice]
        least, most = np.full((2, len(a)), -FAR), np.full((2, len(a)), FAR)
        np.maximum.at(least, (arcs.side, choice), np.where(along, lead, -FAR))
        np.minimum.at(most, (arcs.side, choice), np.where(along, FAR, -lead))
        # A side that contradicts itself leaves the other to hold.
        for side in (0, 1):
            empty = least[side] > most[side]
            least[side, empty], most[side, empty] = least[1 - side, empty], most[1 - side, empty]
        far = np.full(len(a), -FAR)
        return [
            Bands(a, b, far, least.min(axis=0), rule),
            Bands(b, a, far, -most.max(axis=0), rule),
            Bands(a, b, most.min(axis=0), least.max(axis=0), rule),
        ]
