"""The one guard on spending: no job is sent unless the cap covers the whole run.

A device has a `Guard`, which it asks before every job. Alone, that checks the device's own cap.
Inside a larger run it asks that run's `Account` instead. The parts of a run that work apart, such
as a sweep's cells, each get a `Share`, at first of nothing. A part that needs more stops with a
`Claim`; the run adds the claims up, and either refuses them all or runs those parts again. The
store of jobs makes that free, and the parts need no contact with each other.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from contextvars import ContextVar
from itertools import combinations
from typing import Any, NamedTuple, TypeVar

import dimod

from railsched.checks import positive_number
from railsched.errors import InputError, option

Value = TypeVar("Value")

#: The units in which devices charge, each named after the option that caps it.
SECONDS, DOLLARS = "max_qpu_seconds", "budget"
_AMOUNT = {SECONDS: "{:,.3f} s of QPU time", DOLLARS: "USD {:,.2f}"}
_ROUNDING = 1e-9


class CapError(InputError):
    """A run could pass its cap, so nothing more is sent."""


class Charge(NamedTuple):
    """What a job counts for, failed attempts included, and whether it is yet to be collected."""

    unit: str
    amount: float
    pending: bool = False


#: Charges by the job's label, so that a job seen twice counts once.
Ledger = Mapping[str, Charge]


class Claim(NamedTuple):
    """The `amount` that a device may still need, with its own `cap` and all it has spent."""

    unit: str
    amount: float
    cap: float | None
    ledger: Ledger


class _Stop(BaseException):
    """Carries a claim out of a `Share`, past any ``except Exception`` in the user's code."""


_RUN: ContextVar[Account | None] = ContextVar("run", default=None)


def _total(ledger: Ledger, unit: str) -> float:
    return sum(charge.amount for charge in ledger.values() if charge.unit == unit)


def _checked(unit: str, cap: float | None) -> float | None:
    return None if cap is None else positive_number(cap, option(unit), or_zero=True)


class Guard:
    """One device's cap, and what its jobs have cost. With no cap, nothing may be spent."""

    def __init__(self, unit: str, cap: float | None, where: str = "") -> None:
        self.unit, self.cap, self._where = unit, _checked(unit, cap), where
        self._ledger: dict[str, Charge] = {}

    @property
    def spent(self) -> float:
        """The cost of every job that the device has sent or found in the store."""
        return _total(self._ledger, self.unit)

    def note(self, label: str, amount: float, pending: bool) -> None:
        """Count a job, here and in the run that the device is part of."""
        self._ledger[label] = charge = Charge(self.unit, amount, pending)
        Account().note({label: charge})

    def allow(self, amount: float) -> None:
        """Return only if so much more may be spent."""
        if amount:
            Account(self._where).allow(Claim(self.unit, amount, self.cap, self._ledger))


class Account:
    """What a run has spent, as part of whichever run is under way.

    Its `caps`, by unit, take the place of the devices' own. `where` ends the advice of a refusal.
    """

    def __init__(self, where: str = "", **caps: float | None) -> None:
        self.ledger: dict[str, Charge] = {}
        self._caps = {unit: _checked(unit, cap) for unit, cap in caps.items() if cap is not None}
        self._where, self._outer = where, _RUN.get()

    def note(self, ledger: Ledger) -> None:
        """Count some jobs."""
        self.ledger |= ledger
        if self._outer is not None:
            self._outer.note(ledger)

    def allow(self, claim: Claim) -> float:
        """Return how much may still be spent, unless that is less than is claimed."""
        unit, cap = claim.unit, self._caps.get(claim.unit, claim.cap)
        if self._outer is not None:
            return self._outer.allow(claim._replace(cap=cap))
        spent = _total({**claim.ledger, **self.ledger}, unit)
        if cap is not None and spent + claim.amount <= cap + _ROUNDING:
            return max(cap - spent, claim.amount)
        amount, whole = _AMOUNT[unit].format, spent + claim.amount
        raise CapError(
            f"this run could take {amount(whole)}"
            + (f", of which {amount(spent)} is spent already," if spent else "")
            + (" and no cap is set" if cap is None else f" and the cap is {cap:,.10g}")
            + f", so no {'more jobs were' if spent else 'job was'} sent; make it smaller, or "
            f"allow it with {option(unit, math.ceil(whole - _ROUNDING))}{self._where}"
        )

    def share_out(self, claims: Mapping[str, Claim]) -> dict[str, Share]:
        """Allow all the claims or none, under the least of their caps, and divide what is spare."""
        shares: dict[str, Share] = {}
        for unit in sorted({claim.unit for claim in claims.values()}):
            own = {key: claim for key, claim in claims.items() if claim.unit == unit}
            ledger = {label: c for claim in own.values() for label, c in claim.ledger.items()}
            cap = min((claim.cap for claim in own.values()), key=lambda c: -1 if c is None else c)
            wanted = sum(claim.amount for claim in own.values())
            scale = self.allow(Claim(unit, wanted, cap, ledger)) / wanted
            shares |= {key: Share(c._replace(amount=c.amount * scale)) for key, c in own.items()}
        return shares

    def run(self, call: Callable[[], Value]) -> Value:
        """Make a call in which every device spends from this account."""
        token = _RUN.set(self)
        try:
            return call()
        finally:
            _RUN.reset(token)

    def run_whole(self, call: Callable[[], Value], most: Callable[[], float]) -> Value:
        """Make a call whose parts are not known ahead, if the cap covers the `most` it may cost.

        That is asked only if a job has to be sent, so a finished run is read back under any cap.
        """
        share = Share()
        outcome = share.attempt(call)
        self.note(share.ledger)
        if not isinstance(outcome, Claim):
            return outcome
        rest = most() - _total(share.ledger, outcome.unit)
        self.allow(outcome._replace(amount=max(rest, outcome.amount)))
        return self.run(call)


class Share(Account):
    """What one part of a run may spend on top of the jobs known of: a claim that was `granted`."""

    def __init__(self, granted: Claim | None = None) -> None:
        self.granted = granted or Claim(SECONDS, 0, None, {})
        self.ledger, self._outer = dict(self.granted.ledger), None

    def allow(self, claim: Claim) -> float:
        """Return how much may still be spent, or stop the `attempt` if that is too little."""
        unit, amount, _, known = self.granted
        room = amount + _total(known, unit) - _total(self.ledger, unit)
        if claim.unit != unit or claim.amount > room + _ROUNDING:
            raise _Stop(claim._replace(ledger={**claim.ledger, **self.ledger}))
        return max(room, claim.amount)

    def attempt(self, call: Callable[[], Value]) -> Value | Claim:
        """Return what a call returns, or else the claim at which it stopped."""
        try:
            return self.run(call)
        except _Stop as stop:
            claim: Claim = stop.args[0]
            return claim


def dearest(sample: Callable[[dimod.BinaryQuadraticModel], object], labels: list[Any]) -> float:
    """Return what a device would claim to `sample` these bits, all coupled. Nothing is sent."""
    pairs = dict.fromkeys(combinations(labels, 2), 1.0)
    dense = dimod.BinaryQuadraticModel(dict.fromkeys(labels, 1.0), pairs, 0, "BINARY")
    claim = Share().attempt(lambda: sample(dense))
    return claim.amount if isinstance(claim, Claim) else 0.0
