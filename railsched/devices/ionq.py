"""QAOA on IonQ's cloud: its simulator, or its hardware within a budget."""

from __future__ import annotations

import os
import re
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np

from railsched.checks import positive_number
from railsched.devices.circuits import TIMEOUT, GateDevice
from railsched.devices.guard import DOLLARS, Guard
from railsched.devices.jobs import Job, Order, Run
from railsched.devices.prices import ARIA, GatePrices
from railsched.encoders.qubo import Bits
from railsched.errors import InputError, ServiceError, option
from railsched.storage.records import digest

if TYPE_CHECKING:
    from qiskit import QuantumCircuit


class IonQBackend(GateDevice):
    """Runs circuits on IonQ's cloud, saving each job so that none is paid for twice.

    Pass it to `QAOASampler` as its ``backend``. It has been tested against a stand-in for the
    service, and never against the service itself.

    Parameters
    ----------
    device
        ``"simulator"``, which is free, or hardware such as ``"forte-1"``.
    budget
        The most US dollars to spend, counting what a resumed run has spent already. Without it
        nothing goes to hardware.
    store
        The folder for jobs; ``.railsched`` by default.
    noise
        The simulator's noise model, such as ``"aria-1"``.
    timeout
        Seconds after which a run gives up, counted from `reserve`.
    prices, usd_per_circuit
        Your own `GatePrices`, or one price for every circuit. IonQ's quote is used when it is
        higher. With neither a quote nor one of these, nothing goes to hardware.
    name
        Tells apart runs of the same circuit. A run with a new name draws new shots.
    token, url
        By default from a ``.env`` file or the environment. A file gives the address only if it
        holds the key too.
    """

    #: An outcome has to fit in one unsigned integer.
    num_qubits = 64

    def __init__(
        self,
        device: str = "simulator",
        *,
        budget: float | None = None,
        store: str | os.PathLike[str] | None = None,
        noise: str | None = None,
        timeout: float = TIMEOUT,
        prices: GatePrices | None = None,
        usd_per_circuit: float | None = None,
        name: str = "",
        token: str | None = None,
        url: str | None = None,
    ) -> None:
        from railsched.devices.ionq_api import IonQApi

        short = re.fullmatch(r"(?:ionq[_.])?(?:qpu\.)?([a-z][a-z0-9-]*)", str(device).lower())
        if short is None or short[1] == "qpu":
            raise InputError(f"{device!r} is no IonQ device; name simulator or one like forte-1")
        self._paid = short[1] != "simulator"
        self.device = f"qpu.{short[1]}" if self._paid else "simulator"
        self.noise = None if noise in (None, "ideal") else str(noise)
        if self._paid and self.noise:
            raise InputError(f"a noise model is for the simulator; {self.device} has its own noise")
        if not isinstance(prices, GatePrices | None):
            raise InputError(f"prices must be GatePrices, not {prices!r}")
        if usd_per_circuit is not None:
            if prices is not None:
                raise InputError("give either prices or usd_per_circuit, not both")
            prices = GatePrices(0, 0, positive_number(usd_per_circuit, "usd_per_circuit"))
        self._prices, self._name = prices, str(name)
        self._api = IonQApi(self.device, token, url)
        self._qubits = 0
        self._quotes: dict[tuple[int, ...], float | None] = {}
        super().__init__(Guard(DOLLARS, budget), store, timeout, 10_000 if self._paid else 10**6)

    def _open(self, first: str) -> Run:
        key = digest([self.device, self.noise, self._name, first])
        remote = self._api.remote(self._timeout)
        return Run(self._folder / f"ionq-{key}", self.guard, self._api, remote)

    def _order(self, circuit: QuantumCircuit, shots: int, left: int) -> Order:
        self._qubits = self._qubits or min(self._run.remote.read(self._api.qubits), self.num_qubits)
        if circuit.num_qubits > self._qubits:
            raise InputError(
                f"the circuit needs {circuit.num_qubits} qubits and {self.device} has "
                f"{self._qubits}"
            )
        price, cost = 0.0, "free"
        if self._paid:
            price, basis = self._price(circuit, shots)
            cost = f"USD {price:,.2f} each {basis}, so up to USD {left * price:,.2f} to come"
        return Order(
            {"device": self.device, "noise": self.noise, "shots": shots, "usd": price},
            lambda label: self._api.submit(circuit, shots, self.noise, label),
            left * price,
            f"IonQ {self.device}: circuits of {shots:,} shots, at most {left:,} more; {cost}",
        )

    def _price(self, circuit: QuantumCircuit, shots: int) -> tuple[float, str]:
        """Return a circuit's price, and the source of that."""
        gates = Counter(len(step.qubits) for step in circuit.data)
        size = gates[1], gates[2], circuit.num_qubits, shots
        if size not in self._quotes:
            self._quotes[size] = self._run.remote.read(lambda: self._api.quote(*size))
        quote = self._quotes[size]
        if quote is None and self._prices is None:
            raise InputError(
                f"IonQ gave no quote in dollars for {self.device}, so no budget can be kept; give "
                f"your own price with {option('usd_per_circuit')}, or use the free simulator"
            )
        listed = (self._prices or ARIA).estimate(gates[1], gates[2], shots=shots).usd
        if quote is not None and quote >= listed:
            return quote, "by IonQ's quote"
        return listed, "at the given prices" if self._prices else "at Aria-1's prices of 2023"

    def _shots(self, job: Job, key: str, qubits: int) -> Bits:
        """Turn IonQ's probabilities, keyed by integers with qubit 0 lowest, into the shots."""
        probabilities, shots = job["result"]["probabilities"], job["shots"]
        rng = np.random.default_rng(int(digest([self._name, key]), 16))
        states = sorted(map(int, probabilities))
        if states[0] < 0 or states[-1] >> qubits:
            raise ServiceError(f"IonQ returned an outcome that {qubits} qubits cannot have")
        shares = np.array([probabilities[str(state)] for state in states])
        shares /= shares.sum()
        if not self._paid and self.noise is None:
            # The ideal simulator returns the distribution itself, not frequencies.
            counts = rng.multinomial(shots, shares)
        else:
            # Rounding each count may miss the total, so the largest remainders take what is left.
            counts = np.floor(shares * shots).astype(np.int64)
            counts[np.argsort(counts - shares * shots, kind="stable")[: shots - counts.sum()]] += 1
        outcomes = rng.permutation(np.repeat(np.array(states, np.uint64), counts))
        return np.asarray((outcomes[:, None] >> np.arange(qubits, dtype=np.uint64)) & 1, np.int8)

    def __repr__(self) -> str:
        return f"IonQBackend({self.device!r}, noise={self.noise!r}, budget={self.guard.cap!r})"
