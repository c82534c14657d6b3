"""What a job on a quantum device costs, from dated prices that can be replaced."""

from __future__ import annotations

import dataclasses
import math
from dataclasses import dataclass
from typing import Any, Self

from railsched.checks import positive_number, whole_number
from railsched.errors import InputError


@dataclass(frozen=True)
class Estimate:
    """The bill for an experiment. Estimates add, and multiply by whole numbers.

    Attributes
    ----------
    jobs
        Annealer jobs, or circuits.
    quantum_seconds
        Time spent annealing, or applying gates.
    seconds
        That time plus programming, readout and other overheads.
    usd
        The price in US dollars.
    """

    jobs: int = 0
    quantum_seconds: float = 0.0
    seconds: float = 0.0
    usd: float = 0.0

    def __add__(self, other: Estimate) -> Estimate:
        pairs = zip(dataclasses.astuple(self), dataclasses.astuple(other), strict=True)
        return Estimate(*(a + b for a, b in pairs))

    def __mul__(self, count: int) -> Estimate:
        return Estimate(*(value * count for value in dataclasses.astuple(self)))

    __rmul__ = __mul__

    def __str__(self) -> str:
        size, unit = next(u for u in _UNITS if self.seconds >= 2 * u[0] or u[0] == 1)
        jobs = f"{self.jobs:,} job{'s' * (self.jobs != 1)}"
        return f"{jobs}, {self.seconds / size:,.2f} {unit}, USD {self.usd:,.2f}"


_UNITS = ((3600, "h"), (60, "min"), (1, "s"))


@dataclass(frozen=True)
class _Prices:
    def __post_init__(self) -> None:
        for field in dataclasses.fields(self):
            positive_number(getattr(self, field.name), field.name, or_zero=True)

    def replace(self, **changes: Any) -> Self:
        """Return these prices with some of them changed."""
        return dataclasses.replace(self, **changes)


@dataclass(frozen=True)
class AnnealerPrices(_Prices):
    """The price and pace of an annealer; by default, the paper's Advantage_system6.3.

    Parameters
    ----------
    usd_per_hour
        Inferred from the paper's Table I: about USD 1,000 for about 30 minutes.
    programming_us
        Once per job: Table C.1's 14,200 microseconds and the default 1,000 to cool.
    delay_us
        The pause after each read (Table C.1).
    least_readout_us, most_readout_us, qubits
        The time to read one qubit, and to read all the device's `qubits` (Table C.1).
    max_job_us, max_reads
        The limits on one job.
    """

    usd_per_hour: float = 2000.0
    programming_us: float = 15_200.0
    delay_us: float = 20.5
    least_readout_us: float = 18.0
    most_readout_us: float = 173.0
    qubits: int = 5614
    max_job_us: float = 1_000_000.0
    max_reads: int = 10_000

    def estimate(
        self,
        reads: int,
        annealing_time: float = 20,
        *,
        qubits: int = 500,
        reads_per_job: int | None = None,
    ) -> Estimate:
        """Estimate the QPU access time and price of sampling one problem.

        Parameters
        ----------
        reads, annealing_time
            How many anneals, and the microseconds that each takes.
        qubits
            The physical qubits in use. We take readout time to grow with their logarithm.
        reads_per_job
            By default as many as the limits allow. The paper's runs have 500.
        """
        reads = whole_number(reads, "reads", 1)
        anneal = positive_number(annealing_time, "the annealing time")
        share = math.log(whole_number(qubits, "qubits", 1, self.qubits), max(self.qubits, 2))
        readout = self.least_readout_us + share * (self.most_readout_us - self.least_readout_us)
        per_read = anneal + readout + self.delay_us
        most = min(self.max_reads, int((self.max_job_us - self.programming_us) // per_read))
        if most < 1:
            raise InputError(f"an anneal of {anneal:,g} microseconds does not fit in one job")
        if reads_per_job is not None:
            most = whole_number(reads_per_job, "reads_per_job", 1, most)
        jobs = -(-reads // most)
        seconds = (jobs * self.programming_us + reads * per_read) / 1e6
        return Estimate(jobs, reads * anneal / 1e6, seconds, seconds * self.usd_per_hour / 3600)


@dataclass(frozen=True)
class GatePrices(_Prices):
    """The price and pace of a trapped-ion computer; by default, the paper's Aria-1.

    Parameters
    ----------
    usd_one_qubit, usd_two_qubit
        Per gate and shot, from Azure Quantum's price list of October 2023.
    usd_minimum
        Per circuit with error mitigation, from the same list and the paper. Without
        mitigation the list has 12.4166.
    one_qubit_us, two_qubit_us, shot_us
        Microseconds per gate, and per shot to reset and read out (Table D.1).
    overhead_seconds
        Per circuit. Inferred: what Table I's 21 hours leave after the gates and shots.
    """

    usd_one_qubit: float = 0.000220
    usd_two_qubit: float = 0.000975
    usd_minimum: float = 97.50
    one_qubit_us: float = 135.0
    two_qubit_us: float = 600.0
    shot_us: float = 320.0
    overhead_seconds: float = 80.0

    def estimate(
        self, one_qubit: int, two_qubit: int, *, shots: int = 1024, circuits: int = 1
    ) -> Estimate:
        """Estimate the time and price of `circuits` circuits with these numbers of gates."""
        one = whole_number(one_qubit, "the number of one-qubit gates")
        two = whole_number(two_qubit, "the number of two-qubit gates")
        shots = whole_number(shots, "shots", 1)
        usd = max(self.usd_minimum, shots * (one * self.usd_one_qubit + two * self.usd_two_qubit))
        gates = shots * (one * self.one_qubit_us + two * self.two_qubit_us) / 1e6
        seconds = gates + shots * self.shot_us / 1e6 + self.overhead_seconds
        return Estimate(1, gates, seconds, round(usd, 2)) * whole_number(circuits, "circuits")


ADVANTAGE = AnnealerPrices()
ARIA = GatePrices()
