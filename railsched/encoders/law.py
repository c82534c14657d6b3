"""A QUBO that holds a passing-time law, so that its thermal samples are days of traffic."""

from __future__ import annotations

from functools import cached_property
from typing import Any

import dimod
import numpy as np
import pandas as pd

from railsched.checks import expect, positive_number
from railsched.encoders.choices import Choices
from railsched.encoders.conditions import Conditions
from railsched.encoders.decoding import event_labels
from railsched.encoders.penalties import round_up
from railsched.encoders.qubo import MAX_COUPLERS, MAX_VARIABLES, check_size
from railsched.errors import InputError
from railsched.model.arrays import Bools, Floats, Ints
from railsched.model.constraints import RUNNING
from railsched.model.law import PassingLaw
from railsched.model.problem import Problem
from railsched.model.schedule import Schedule
from railsched.model.traffic import unheld_times
from railsched.model.zone import passing_times
from railsched.search.dispatch import quick_plan
from railsched.search.windows import windowed

P_SUM, P_PAIR, HOLD = 12.0, 6.0, 0.3


def encode_law(
    problem: Problem,
    law: PassingLaw | pd.DataFrame,
    p_sum: float | None = None,
    p_pair: float | None = None,
    hold: float = HOLD,
) -> LawQubo:
    """Write a problem as a QUBO in which the zone follows an observed law.

    The running rule between a train's entry and exit gives way to the energy
    ``-log p(exit - entry - dwell)``, so a sampler at inverse temperature 1 gives a lone train
    the law *p*. A train may be early at the exit, but nowhere else. Delay has no cost of its
    own, because that would favour fast traffic. Where trains crowd each other, conflict-free
    samples lean away from the law, and `LawQubo.refit` corrects that.

    It holds every rule that pairs of events can say, and `LawQubo.decode` checks the order rule.
    A problem that needs more is refused. Weights play no part, as delay has no cost.

    Parameters
    ----------
    problem
        A problem with a zone and no stops inside it; `cut_zone` makes one of any other.
    law
        The law, or the table of observed passing times from which to make it.
    p_sum, p_pair
        The penalties, as in `encode`. A passing time that was never observed breaks a rule.
        They are 12 and 6 by default, or more where it takes more to keep the ground state a plan.
    hold
        The energy of each minute for which a train is held.
    """
    expect(problem, Problem, "encode_law needs a Problem")
    law = law if isinstance(law, PassingLaw) else PassingLaw(law)
    problem, shares = windowed(problem), law.shares(problem)
    if p_sum is None or p_pair is None:
        # No term is negative, so a penalty is safe if it exceeds the energy of some plan.
        ample = _energy_of_a_plan(LawQubo(problem, shares, hold=hold), shares) + 0.1
        p_sum = max(P_SUM, round_up(ample)) if p_sum is None else p_sum
        p_pair = max(P_PAIR, round_up(ample / 2)) if p_pair is None else p_pair
    return LawQubo(problem, shares, p_sum, p_pair, hold)


def _energy_of_a_plan(qubo: LawQubo, shares: Floats) -> float:
    """Return the energy of a quick plan with the commonest passing times, or 0 without one."""
    times = quick_plan(qubo.problem.with_passing(shares.argmax(axis=1)).constraints, np.inf)
    if times is None:
        return 0.0
    places = zip(event_labels(qubo.problem), times.tolist(), strict=True)
    chosen = {(*place, minute) for place, minute in places}
    return float(qubo.bqm.energy({label: int(label in chosen) for label in qubo.labels}))


class LawQubo:
    """A problem and a passing-time law as a function of bits. Make one with `encode_law`.

    Attributes
    ----------
    problem
        The problem that it encodes.
    labels
        The variables ``(station, train, minute)``, event by event.
    """

    def __init__(
        self,
        problem: Problem,
        shares: Floats,
        p_sum: float = P_SUM,
        p_pair: float = P_PAIR,
        hold: float = HOLD,
        weights: Floats | None = None,
    ) -> None:
        self.problem = problem = problem.replace(passing=None)
        self._p_sum = positive_number(p_sum, "p_sum")
        self._penalty = 2 * positive_number(p_pair, "p_pair")
        self._hold = positive_number(hold, "hold", or_zero=True)
        self._shares, self._weights = shares, shares if weights is None else weights
        entry, leave = problem.zone_ends
        if not len(entry):
            raise InputError("no train runs from one end of the zone to the other")
        if (leave - entry > 1).any():
            raise InputError("the zone has stops inside it; encode cut_zone(problem) instead")
        if not problem.movable.all() or problem.events.is_departure.any():
            raise InputError(
                "a law QUBO holds neither past events nor departures of their own (long stops, "
                "single track); encode cut_zone(problem) instead"
            )
        spans = [np.flatnonzero(row) + problem.dwell for row in shares]
        extremes = np.array([[own[0], own[-1]] for own in spans]).T
        low, high = unheld_times(
            problem.timetable, problem.earliest, entry, leave, extremes, problem.dwell
        )
        high += problem.width
        check_size(int((high - low + 1).sum()), MAX_VARIABLES, "variables")
        minutes = [np.arange(a, b + 1) for a, b in zip(low, high, strict=True)]
        for a, own in zip(entry, spans, strict=True):
            minutes[a + 1] = np.unique(minutes[a][:, None] + own)
        rules = problem.compile(low, high)
        self._rules = rules.subset(~(np.isin(rules.arcs.head, leave) & (rules.rule == RUNNING)))
        self._choices = Choices(event_labels(problem), minutes)
        self.labels = self._choices.labels
        self._add_rules()
        self._add_law()

    def _add_rules(self) -> None:
        choices, rules = self._choices, self._rules
        conditions = Conditions(rules, order=False)
        if len(conditions.gated.rule):
            name = conditions.names[conditions.gated.rule[0]]
            raise InputError(f"a law QUBO has no order bits, which the rule {name!r} needs here")
        bands, legs = conditions.bands, rules.arcs[rules.rule == RUNNING]
        widths = np.array([len(own) for own in choices.minutes])
        cells = widths[bands.first] @ widths[bands.second] + widths[legs.tail] @ widths[legs.head]
        check_size(int(cells), MAX_COUPLERS, "couplers")
        for a in self.problem.timetable.starts[:-1]:
            choices.linear[a] += self._hold * (choices.minutes[a] - choices.minutes[a][0])
        for a, b, least in zip(legs.tail, legs.head, legs.minutes, strict=True):
            spare = choices.lead(a, b) - least
            # Waiting for the timetable after a fast crossing is no hold.
            held = np.minimum(spare, choices.minutes[b] - choices.minutes[b][0])
            choices.couple(a, b, self._hold * np.maximum(held, 0))
        for a, b, low, high, _ in zip(*bands, strict=True):
            lead = choices.lead(a, b) - (rules.earliest[b] - rules.earliest[a])
            choices.couple(a, b, self._penalty * ((low < lead) & (lead < high)))

    def _add_law(self) -> None:
        for a, row in zip(self.problem.zone_ends[0], self._weights, strict=True):
            share = _share(row, self._choices.lead(a, a + 1) - self.problem.dwell)
            # Measuring from the commonest time keeps the energies of samples below the penalties.
            surprise = np.log(row.max() / np.where(share > 0, share, 1))
            surprise = np.minimum(surprise, 0.75 * self._p_sum)
            self._choices.couple(a, a + 1, np.where(share > 0, surprise, self._penalty))

    @cached_property
    def bqm(self) -> dimod.BinaryQuadraticModel:
        """The dimod model, to be sampled at inverse temperature 1."""
        return self._choices.bqm(self._p_sum)

    def times(self, samples: Any) -> tuple[Ints, Bools]:
        """Return arrival times with a row per sample, and which rows spell a schedule at all."""
        chosen, single = self._choices.read(samples)
        return self._choices.times(chosen), np.asarray(single.all(axis=1))

    def feasible(self, times: Ints) -> Bools:
        """Return whether each row of `times` keeps every rule, with passing times of the law."""
        problem, passing = self.problem, passing_times(self.problem, times)
        seen = [_share(row, own) > 0 for row, own in zip(self._shares, passing.T, strict=True)]
        spans = passing + problem.dwell
        held = times - unheld_times(
            problem.timetable, problem.earliest, *problem.zone_ends, spans, problem.dwell
        )
        within = (held <= problem.width).all(axis=1)
        return np.asarray(self._rules.feasible(times.T) & np.all(seen, axis=0) & within)

    def decode(self, samples: Any) -> pd.DataFrame:
        """Return a row per sample: ``total_delay``, ``feasible`` and ``num_occurrences``.

        The total delay is NaN if the bits spell no schedule.
        """
        times, valid = self.times(samples)
        counts = samples.record.num_occurrences if isinstance(samples, dimod.SampleSet) else 1
        return pd.DataFrame(
            {
                "total_delay": np.where(valid, self._rules.total_delay(times.T), np.nan),
                "feasible": valid & self.feasible(times),
                "num_occurrences": counts,
            }
        )

    def schedule(self, samples: Any, row: int = 0) -> Schedule:
        """Return a sample as a schedule of the scenario that has its passing times."""
        times, valid = self.times(samples)
        if not valid[row]:
            raise InputError("the sample breaks the one-hot rule, so it is no schedule")
        scenario = self.problem.with_passing(passing_times(self.problem, times[row]))
        return Schedule(scenario, times[row])

    def refit(self, samples: Any) -> LawQubo:
        """Return this QUBO with its law terms corrected for what these samples got wrong.

        Crowded trains have more conflict-free schedules at some passing times than at others,
        and a sampler has its own leanings. Each train's weight for each minute is multiplied by
        the count that the law expects over the count among the feasible samples. That asks for
        more of the awkward passing times, so fewer samples are feasible afterwards.
        """
        table = self.decode(samples)
        counts = (table["num_occurrences"] * table["feasible"]).to_numpy(float)
        width = self._shares.shape[1]
        passing = passing_times(self.problem, self.times(samples)[0]).clip(0, width - 1)
        seen = np.array([np.bincount(own, counts, width) for own in passing.T])
        # The added counts keep a minute that is rare anyway from being corrected for noise.
        ratio = (counts.sum() * self._shares + 3) / (seen + 3)
        weights = self._weights * ratio.clip(0.2, 5)
        settings = (self._p_sum, self._penalty / 2, self._hold)
        return LawQubo(self.problem, self._shares, *settings, weights / weights.max())

    def __repr__(self) -> str:
        bqm = self.bqm
        return f"law QUBO: {bqm.num_variables:,} variables, {bqm.num_interactions:,} couplers"


def _share(row: Floats, minutes: Ints) -> Floats:
    inside = (minutes >= 0) & (minutes < len(row))
    return np.where(inside, row[np.where(inside, minutes, 0)], 0.0)
