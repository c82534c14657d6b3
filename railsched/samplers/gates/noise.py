"""From a data sheet's average errors to the channels that the simulators apply."""

from __future__ import annotations

import dataclasses
from dataclasses import dataclass

from railsched.checks import positive_number
from railsched.errors import InputError


@dataclass(frozen=True)
class Noise:
    """Depolarising noise after every gate, and bit flips at readout.

    A gate on k qubits with average error r is the perfect gate followed by the channel
    ``ρ -> (1 - λ) ρ + λ I / d`` on its qubits, where ``d = 2**k`` and ``λ = r d / (d - 1)``.
    That channel's average gate fidelity is exactly ``1 - r``. Idle qubits do not decay.

    Attributes
    ----------
    one_qubit, two_qubit
        Average gate errors, at most 1/2 and 3/4, at which a gate erases its qubits.
    readout
        The probability that a measured bit is flipped, at most 1/2.
    """

    one_qubit: float = 0.0
    two_qubit: float = 0.0
    readout: float = 0.0

    def __post_init__(self) -> None:
        for name, most in (("one_qubit", 0.5), ("two_qubit", 0.75), ("readout", 0.5)):
            what = f"the {name.replace('_', '-')} error"
            if positive_number(getattr(self, name), what, or_zero=True) > most:
                raise InputError(f"{what} must be at most {most}, not {getattr(self, name)}")

    def depolarising(self, gate: str, qubits: tuple[int, ...]) -> float:
        """Return λ, the probability that this gate leaves its qubits random."""
        return 2 * self.one_qubit if len(qubits) == 1 else 4 * self.two_qubit / 3

    def flip(self, qubit: int) -> float:
        """Return the probability that this qubit is misread."""
        return self.readout

    def __bool__(self) -> bool:
        return bool(self.one_qubit or self.two_qubit or self.readout)


IDEAL = Noise()

#: IonQ's Aria-1, from Table D.1. Its errors of preparation and measurement are put at readout.
ARIA_1 = Noise(one_qubit=0.0004, two_qubit=0.0425, readout=0.0048)

#: The same, with the two-qubit error that best fits the shots of the paper's 16 runs on Aria-1,
#: which had IonQ's error mitigation. The table ``qaoa-fidelity`` holds what it is fitted to.
ARIA_1_FITTED = dataclasses.replace(ARIA_1, two_qubit=0.01)

NoiseOption = Noise | str | float | None
IBM_CHIPS = ("brisbane", "fez")
_NAMED = {"aria-1": ARIA_1, "aria-1-fitted": ARIA_1_FITTED, "none": IDEAL, "ideal": IDEAL}


def as_noise(noise: NoiseOption) -> Noise:
    """Read a name, or a number that stands for Aria-1 with another two-qubit error."""
    if isinstance(noise, Noise):
        return noise
    if noise is None:
        return IDEAL
    if isinstance(noise, str) and noise in _NAMED:
        return _NAMED[noise]
    try:
        rate = float(noise) if isinstance(noise, str) else noise
    except ValueError:
        raise InputError(
            f"there is no noise model {noise!r}; choose from aria-1, aria-1-fitted, brisbane, fez, "
            "none or a two-qubit error such as 0.01"
        ) from None
    return dataclasses.replace(ARIA_1, two_qubit=rate)
