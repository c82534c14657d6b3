"""The rules of a problem as plain arrays, which is all that encoders and solvers see.

There are two kinds of rule: an *arc*, "this event at least so long after that one", and a *choice*
between two sets of arcs. Headway, order, single track and a user's rules are all cases of them.
"""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TypeVar

import numpy as np

from railsched.model.arrays import Bools, Floats, Ints

ALWAYS = -1

#: The railway's own rules. A user's rules are numbered after them, whatever their names.
RULES = (
    "running",
    "dwell",
    "turnaround",
    "passing",
    "headway",
    "single track",
    "closed",
    "platform",
)
RUNNING, DWELL, TURNAROUND, PASSING, HEADWAY, SINGLE_TRACK, CLOSED, PLATFORM = range(len(RULES))

_FINEST_WEIGHT = 10**6

Options = TypeVar("Options", int, Ints)


@dataclass(frozen=True, eq=False)
class Arcs:
    """Rules ``t[head] >= t[tail] + minutes``, each in force `ALWAYS` or if its option is taken.

    Choice ``d`` has the options ``2 * d`` (the planned order) and ``2 * d + 1`` (the reverse).
    The methods here name that arithmetic, so that other code need not know it.
    """

    tail: Ints
    head: Ints
    minutes: Ints
    option: Ints

    @classmethod
    def always(cls, tail: Ints, head: Ints, minutes: Ints) -> Arcs:
        """Make arcs that belong to no choice."""
        return cls(tail, head, minutes, np.full(len(tail), ALWAYS))

    @classmethod
    def between(cls, one: tuple[Ints, Ints, Ints], other: tuple[Ints, Ints, Ints]) -> Arcs:
        """Make choices of one arc a side, from the tails, heads and minutes of each side."""
        tail, head, minutes = np.stack([one, other], axis=2).reshape(3, -1)
        return cls(tail, head, minutes, np.arange(len(tail)))

    @classmethod
    def join(cls, *parts: Arcs) -> Arcs:
        """Put sets of arcs one after the other, and number the choices of each after the last's."""
        moved, before = [], 0
        for part in parts:
            option = np.where(part.option == ALWAYS, ALWAYS, part.option + 2 * before)
            moved.append(dataclasses.replace(part, option=option))
            before += part.choices
        return cls.stack(*moved)

    @classmethod
    def stack(cls, *parts: Arcs) -> Arcs:
        """Put sets of arcs one after the other, with their choices as they are numbered."""
        columns = (np.array([p.tail, p.head, p.minutes, p.option], np.int64) for p in parts)
        return cls(*np.concatenate([np.empty((4, 0), np.int64), *columns], axis=1))

    @property
    def choices(self) -> int:
        """The number of choices."""
        return int(self.choice.max(initial=ALWAYS)) + 1

    @property
    def choice(self) -> Ints:
        """The choice of each arc, or `ALWAYS`."""
        return self.choice_of(self.option)

    @property
    def side(self) -> Ints:
        """For each arc of a choice: 0 in the planned order, and 1 in the reverse."""
        return self.option % 2

    @property
    def optional(self) -> Bools:
        """Whether each arc belongs to a choice."""
        return np.asarray(self.option != ALWAYS)

    def in_force(self, taken: Bools) -> Bools:
        """Mark the arcs that always hold, and those of the options marked in `taken`."""
        return np.asarray(np.append(taken, True)[self.option])

    def of_choices(self, marked: Bools) -> Bools:
        """Mark the arcs of the `marked` choices."""
        return np.asarray(np.append(marked, False)[self.choice])

    @staticmethod
    def choice_of(option: Options) -> Options:
        """Return the choice that an option belongs to."""
        return option // 2

    @staticmethod
    def option_of(choice: Options, side: Options | int) -> Options:
        """Return the option on that `side` of a choice."""
        return 2 * choice + side

    @staticmethod
    def opposite(option: Options) -> Options:
        """Return the other option of the same choice."""
        return option ^ 1

    @staticmethod
    def sides(options: Bools) -> tuple[Bools, Bools]:
        """Split marks per option into marks per choice: the planned order's, and the reverse's."""
        return options[::2], options[1::2]

    @staticmethod
    def options(planned: Bools, reverse: Bools | bool) -> Bools:
        """Join marks per choice into marks per option: the inverse of `sides`."""
        return np.stack(np.broadcast_arrays(planned, reverse), axis=1).ravel()

    @staticmethod
    def either(options: Bools) -> Bools:
        """Return, for each choice, whether one of its two options is marked."""
        return np.asarray(np.logical_or(*Arcs.sides(options)))

    def __getitem__(self, which: Bools | Ints) -> Arcs:
        which = np.flatnonzero(which) if which.dtype == bool else which
        return Arcs(self.tail[which], self.head[which], self.minutes[which], self.option[which])

    def __len__(self) -> int:
        return len(self.tail)

    def given(self, taken: Bools) -> Arcs:
        """Return the arcs in force when the options marked in `taken` are taken."""
        return self[self.in_force(taken)]


@dataclass(frozen=True, eq=False)
class Constraints:
    """Everything that makes a vector ``t`` of event times feasible, and what it costs.

    The methods take ``t`` with the events along the first axis. A second axis holds many
    schedules at once.

    Attributes
    ----------
    planned, earliest, latest
        Per event: ``earliest <= t <= latest`` (Eq. 2), and delay is measured from ``planned``.
    counted, weight
        Per event: whether its delay is part of the total, and what a minute of it costs (Eq. 9).
    arcs
        Those that are `ALWAYS` in force hold, and so does every arc of one option of each choice.
        Choices that the windows settle are left out.
    rule, names
        Per arc, the position in ``names`` of the rule behind it.
    twins
        What `twins` says of each event's train, if that is known.
    """

    planned: Ints
    earliest: Ints
    latest: Ints
    counted: Bools
    weight: Floats
    arcs: Arcs
    rule: Ints
    names: tuple[str, ...] = RULES
    twins: Ints | None = None

    def __len__(self) -> int:
        return len(self.planned)

    @cached_property
    def choices(self) -> int:
        """The number of choices."""
        return self.arcs.choices

    @cached_property
    def mirrors(self) -> Ints:
        """A row per headway comparison (Eq. 5): its arc in the planned order, and in the reverse.

        The comparisons along a stretch make one choice, and that is the order rule.
        """
        own = np.flatnonzero((self.rule == HEADWAY) & self.arcs.optional)
        side = self.arcs.side[own]
        return np.column_stack([own[side == 0], own[side == 1]])

    def subset(self, keep: Bools) -> Constraints:
        """Return the rules with only the arcs to `keep`. A choice goes if an option is emptied.

        The two arcs of a headway comparison must stay or go together.
        """
        goes = Arcs.either(self.without(keep))
        keep = keep & ~self.arcs.of_choices(goes)
        arcs = self.arcs[keep]
        choice = np.append(np.cumsum(~goes) - 1, ALWAYS)[arcs.choice]
        arcs = dataclasses.replace(arcs, option=Arcs.option_of(choice, arcs.side))
        return dataclasses.replace(self, arcs=arcs, rule=self.rule[keep])

    def total_delay(self, t: Ints) -> Ints:
        """Return the minutes of delay at the counted events. Being early earns nothing."""
        total: Ints = self._late(t).sum(axis=0, dtype=np.int64)
        return total

    def cost(self, t: Ints) -> Floats:
        """Return the weighted minutes of delay, which solvers minimise."""
        whole, unit = self.whole_weights()
        if unit == 1 and (whole == self.counted).all():
            return np.asarray(self.total_delay(t), np.float64)
        # Summing whole numbers gives equal plans exactly equal costs.
        return np.asarray(whole[self.counted] @ self._late(t) / (1 / unit), np.float64)

    def _late(self, t: Ints) -> Ints:
        return np.asarray(np.maximum(t[self.counted] - _column(self.planned[self.counted], t), 0))

    def whole_weights(self) -> tuple[Ints, float]:
        """Return the weights as whole multiples of a unit, and that unit."""
        return self._whole_weights

    @cached_property
    def _whole_weights(self) -> tuple[Ints, float]:
        shares = (Fraction(w).limit_denominator(_FINEST_WEIGHT) for w in np.unique(self.weight))
        parts = min(math.lcm(*(share.denominator for share in shares)), _FINEST_WEIGHT)
        return np.rint(self.weight * parts).astype(np.int64), 1 / parts

    def shortfall(self, t: Ints) -> Ints:
        """Return the minutes by which each arc is missed; zero or less where it is kept."""
        short: Ints = _column(self.arcs.minutes, t) - (t[self.arcs.head] - t[self.arcs.tail])
        return short

    def kept(self, t: Ints) -> Bools:
        """Return, for each option, whether all its arcs hold."""
        return self.without(self.shortfall(t) > 0)

    def orders(self, t: Ints) -> Bools:
        """Return the options that the times `t` take: one of each choice that is no conflict."""
        planned, reverse = Arcs.sides(self.kept(t))
        return Arcs.options(planned, reverse & ~planned)

    def without(self, marked: Bools) -> Bools:
        """Return, for each option, whether none of its arcs is `marked`."""
        if marked.ndim == 1:
            clear = np.ones(2 * self.choices + 1, bool)
            clear[self.arcs.option[marked]] = False
            return clear[:-1]
        hit = np.zeros((2 * self.choices, *marked.shape[1:]), bool)
        for layer in self._layers:
            hit[self.arcs.option[layer]] |= marked[layer]
        return ~hit

    @cached_property
    def _layers(self) -> list[Ints]:
        """The first arc of every option, then the second, and so on."""
        option = self.arcs.option
        order = np.argsort(option, kind="stable")[np.count_nonzero(option == ALWAYS) :]
        place = np.arange(len(order)) - np.searchsorted(option[order], option[order])
        by_place = order[np.argsort(place, kind="stable")]
        return np.split(by_place, np.cumsum(np.bincount(place))[:-1])

    def broken(self, t: Ints) -> dict[str, Bools]:
        """Return, for each rule but the windows, whether each schedule breaks it."""
        missed = self.shortfall(t) > 0
        neither = ~Arcs.either(self.without(missed))
        close = missed[self.mirrors[:, 0]] & missed[self.mirrors[:, 1]]
        found: dict[str, Bools] = {}
        for code in np.flatnonzero(np.bincount(self.rule)):
            own = self.arcs.choice[self.rule == code]
            breaks = missed[(self.rule == code) & ~self.arcs.optional].any(axis=0)
            choices = close if code == HEADWAY else neither[np.unique(own[own != ALWAYS])]
            name = self.names[code]
            found[name] = np.asarray(breaks | choices.any(axis=0) | found.get(name, False))
        found["order"] = np.asarray(self.swapped(t).any(axis=0) | found.get("order", False))
        return found

    @cached_property
    def ties(self) -> Ints:
        """Rows of two successive comparisons of one stretch, as positions in `mirrors`."""
        option = self.arcs.option[self.mirrors[:, 0]]
        before = np.flatnonzero(option[:-1] == option[1:])
        return np.column_stack([before, before + 1])

    def swapped(self, t: Ints) -> Bools:
        """Return, for each of the `ties`, whether its two trains change places."""
        leads = []
        for comparisons in self.ties.T:
            ahead, behind = (self.arcs[k] for k in self.mirrors[comparisons].T)
            # A departure that is no event of its own shifts the two arcs, by opposite amounts.
            shift = _column((behind.minutes - ahead.minutes) // 2, t)
            leads.append(np.sign(t[ahead.head] - t[ahead.tail] + shift))
        swaps: Bools = leads[0] * leads[1] < 0
        return swaps

    def feasible(self, t: Ints) -> Bools:
        """Return whether each schedule keeps every rule, the windows included."""
        outside = (t < _column(self.earliest, t)) | (t > _column(self.latest, t))
        missed = self.shortfall(t) > 0
        kept = self.without(missed)
        wrong = outside.any(axis=0) | missed[~self.arcs.optional].any(axis=0)
        return np.asarray(~wrong & Arcs.either(kept).all(axis=0))


def _column(values: Ints, like: Ints) -> Ints:
    return values.astype(like.dtype, copy=False).reshape(-1, *[1] * (like.ndim - 1))
