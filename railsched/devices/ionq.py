"""QAOA on IonQ's cloud: its simulator, or its hardware within a budget."""

from __future__ import annotations

import os
import re
import sys
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from railsched.checks import positive_number, require, whole_number
from railsched.devices.prices import ARIA, GatePrices
from railsched.errors import InputError
from railsched.storage.records import digest

require("qiskit_ionq", "ionq")
require("filelock", "ionq")

from qiskit import QuantumCircuit  # noqa: E402

from railsched.devices.ionq_api import IonQApi  # noqa: E402
from railsched.devices.ionq_circuits import billed_gates, circuit_key, draw, translated  # noqa: E402
from railsched.devices.jobs import Job, Run, jobs_folder  # noqa: E402

# An outcome has to fit in one unsigned integer.
MAX_QUBITS = 64
TIMEOUT = 86_400


class IonQBackend:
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
        By default from the environment or a ``.env`` file, as qiskit-ionq reads them.
    """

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
        short = re.fullmatch(r"(?:ionq[_.])?(?:qpu\.)?([a-z][a-z0-9-]*)", str(device).lower())
        if short is None or short[1] == "qpu":
            raise InputError(f"{device!r} is no IonQ device; name simulator or one like forte-1")
        self._paid = short[1] != "simulator"
        self.device = f"qpu.{short[1]}" if self._paid else "simulator"
        self.noise = None if noise in (None, "ideal") else str(noise)
        if self._paid and self.noise:
            raise InputError(f"a noise model is for the simulator; {self.device} has its own noise")
        self.budget = (
            None if budget is None else positive_number(budget, "the budget", or_zero=True)
        )
        self._timeout = positive_number(timeout, "the timeout")
        if not isinstance(prices, GatePrices | None):
            raise InputError(f"prices must be GatePrices, not {prices!r}")
        if usd_per_circuit is not None:
            if prices is not None:
                raise InputError("give either prices or usd_per_circuit, not both")
            prices = GatePrices(0, 0, positive_number(usd_per_circuit, "usd_per_circuit"))
        self._prices, self._name = prices, str(name)
        self._api = IonQApi(self.device, token, url)
        self._folder = jobs_folder(store)
        self._runs: dict[Path, Run] = {}
        self._reserved = self._unpriced = self._qubits = 0
        self._asked: Counter[str] = Counter()
        self._quotes: dict[tuple[int, ...], float | None] = {}

    @property
    def spent(self) -> float:
        """The estimated dollars of this back end's runs, earlier sittings included."""
        return round(sum(run.spent() for run in self._runs.values()), 2)

    def reserve(self, circuit: QuantumCircuit, shots: int, count: int) -> None:
        """Begin a run of up to `count` such circuits: show its cost, and check the budget."""
        self._asked.clear()
        self._begin(translated(circuit), shots, whole_number(count, "the number of circuits", 1))
        self._reserved = count

    def _run_of(self, circuit: QuantumCircuit, shots: int) -> Run:
        key = digest([self.device, self.noise, self._name, circuit_key(circuit, shots)])
        return Run(self._folder / f"ionq-{key}")

    def _begin(self, circuit: QuantumCircuit, shots: int, count: int) -> None:
        self._reserved, shots = 0, self._shots(shots)
        self._remote = self._api.remote(self._timeout)
        self._run = self._run_of(circuit, shots)
        self._runs[self._run.folder] = self._run
        saved = [job for job in self._run.jobs() if job["state"] != "failed"]
        # What is saved can be read even if the device, or its quote, is no longer to be had.
        price, basis = (saved[-1]["usd"], "as before") if saved else self._price(circuit, shots)
        self._unpriced = to_send = max(count - len(saved), 0)
        circuits = "1 circuit" if count == 1 else f"up to {count:,} circuits"
        text = f"IonQ {self.device}: {circuits} of {shots:,} shots, {len(saved):,} saved; "
        if self._paid:
            text += f"USD {price:,.2f} each {basis}, so up to USD {to_send * price:,.2f} to come"
        print(text if self._paid else f"{text}free", file=sys.stderr)
        if to_send:
            self._afford(to_send * price)

    def run(self, circuit: QuantumCircuit, shots: int) -> NDArray[np.int8]:
        """Run a bound circuit, and return a row per shot in which column i is qubit i."""
        circuit, shots = translated(circuit), self._shots(shots)
        if circuit.parameters or "measure" not in circuit.count_ops():
            raise InputError("a circuit needs values for its parameters, and measurements")
        if not self._reserved:
            self._begin(circuit, shots, 1)
        same = circuit_key(circuit, shots)
        # A circuit that comes up again in one run gets new shots.
        key = digest([same, self._asked[same]])

        def prepare() -> tuple[Job, Any]:
            price, _ = self._price(circuit, shots)
            self._afford(price * max(self._unpriced, 1))
            self._unpriced = 0
            about = {"device": self.device, "noise": self.noise, "shots": shots, "usd": price}
            return about, lambda label: self._api.submit(circuit, shots, self.noise, label)

        job = self._run.finish(key, self._remote, self._api, prepare)
        self._asked[same] += 1
        exact = not self._paid and self.noise is None
        rng = np.random.default_rng(int(digest([self._name, key]), 16))
        return draw(job["result"]["probabilities"], circuit.num_qubits, shots, exact, rng)

    def _shots(self, shots: int) -> int:
        return whole_number(shots, "shots", 1, 10_000 if self._paid else 1_000_000)

    def _price(self, circuit: QuantumCircuit, shots: int) -> tuple[float, str]:
        """Check that the device takes a circuit, and return its price and the source of that."""
        self._qubits = self._qubits or min(self._remote.read(self._api.qubits), MAX_QUBITS)
        if circuit.num_qubits > self._qubits:
            raise InputError(
                f"the circuit needs {circuit.num_qubits} qubits and {self.device} has "
                f"{self._qubits}"
            )
        if not self._paid:
            return 0.0, ""
        size = *billed_gates(circuit), circuit.num_qubits, shots
        if size not in self._quotes:
            self._quotes[size] = self._remote.read(lambda: self._api.quote(*size))
        quote = self._quotes[size]
        if quote is None and self._prices is None:
            raise InputError(
                f"IonQ gave no quote in dollars for {self.device}, so no budget can be kept; give "
                "your own price (usd_per_circuit, or prices in Python), or use the free simulator"
            )
        listed = (self._prices or ARIA).estimate(*size[:2], shots=shots).usd
        if quote is not None and quote >= listed:
            return quote, "by IonQ's quote"
        return listed, "at the given prices" if self._prices else "at Aria-1's prices of 2023"

    def _afford(self, usd: float) -> None:
        if not self._paid:
            return
        spent = self.spent
        if self.budget is None or round(spent + usd, 2) > self.budget:
            limit = (
                "no budget is set"
                if self.budget is None
                else f"the budget is USD {self.budget:,.2f}"
            )
            before = f", USD {spent:,.2f} of it spent already," if spent else ""
            raise InputError(
                f"this run on {self.device} could cost USD {spent + usd:,.2f}{before} and {limit}; "
                "set a budget that covers it, or use the free simulator"
            )

    def __repr__(self) -> str:
        return f"IonQBackend({self.device!r}, noise={self.noise!r}, budget={self.budget!r})"
