"""A *walk*: an order for a circuit's gates that keeps few qubits alive at once.

Gates on different qubits commute, noise included, and a qubit can be measured as soon as its last
gate is done. So a simulator may take one qubit, apply only the gates in its backward light cone,
measure it and forget it. Along a line of stations the next qubit's cone adds only a few qubits,
and parts of a circuit that share no gate are never alive together.
"""

from __future__ import annotations

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, Literal, NamedTuple

from railsched.errors import InputError


class Step(NamedTuple):
    """Bring a qubit to life, apply a gate, or measure a qubit and drop it."""

    kind: Literal["open", "gate", "close"]
    #: The gate's number in the circuit; -1 for the other kinds.
    gate: int
    qubits: tuple[int, ...]
    #: Where those qubits stand among the live ones, oldest first.
    places: tuple[int, ...]
    #: How many qubits are alive, counting one that is being opened or closed.
    live: int


@dataclass(frozen=True)
class Walk:
    """The steps, the most qubits alive at once, and the amplitudes that one shot touches."""

    steps: tuple[Step, ...]
    width: int
    work: int


def read_circuit(circuit: Any) -> tuple[list[Any], Walk]:
    """Return a bound circuit's gates and their walk. Every qubit is measured at the end."""
    if circuit.num_parameters:
        raise InputError("the circuit has free angles; bind them with assign_parameters")
    number = {qubit: k for k, qubit in enumerate(circuit.qubits)}
    gates, wires, measured = [], [], set[int]()
    for op in circuit.data:
        qubits = tuple(number[qubit] for qubit in op.qubits)
        if op.name == "measure":
            measured.update(qubits)
        elif op.name != "barrier":
            if measured.intersection(qubits):
                raise InputError(f"the gate {op.name} follows a measurement of its qubit")
            gates.append(op)
            wires.append(qubits)
    return gates, _walk(circuit.num_qubits, tuple(wires))


@lru_cache(maxsize=64)
def _walk(size: int, wires: tuple[tuple[int, ...], ...]) -> Walk:
    # Sets of gates and of qubits are the bits of an integer.
    cone, reach = [0] * size, [1 << qubit for qubit in range(size)]
    for gate, qubits in enumerate(wires):
        first, last = qubits[0], qubits[-1]
        joined = cone[first] | cone[last] | 1 << gate, reach[first] | reach[last]
        for qubit in qubits:
            cone[qubit], reach[qubit] = joined

    steps: list[Step] = []
    live: list[int] = []
    done = opened = 0

    def add(kind: Literal["gate", "close"], gate: int, qubits: tuple[int, ...]) -> None:
        for qubit in qubits:
            if qubit not in live:
                live.append(qubit)
                steps.append(Step("open", -1, (qubit,), (len(live) - 1,), len(live)))
        steps.append(Step(kind, gate, qubits, tuple(map(live.index, qubits)), len(live)))

    waiting = list(range(size))
    while waiting:
        qubit = min(waiting, key=lambda q: (reach[q] & ~opened).bit_count())
        todo = [gate for gate in range(len(wires)) if (cone[qubit] & ~done) >> gate & 1]
        for gate in _late_opening(todo, wires, set(live)):
            add("gate", gate, wires[gate])
        add("close", -1, (qubit,))
        done, opened = done | cone[qubit], opened | reach[qubit]
        waiting.remove(qubit)
        live.remove(qubit)
    width = max((step.live for step in steps), default=0)
    return Walk(tuple(steps), width, sum(1 << step.live for step in steps))


def _late_opening(todo: list[int], wires: tuple[tuple[int, ...], ...], live: set[int]) -> list[int]:
    """Order gates so that all that can be done on the live qubits comes before opening another."""
    order = []
    while todo:
        blocked: set[int] = set()
        later = []
        for gate in todo:
            if live.issuperset(wires[gate]) and blocked.isdisjoint(wires[gate]):
                order.append(gate)
            else:
                blocked.update(wires[gate])
                later.append(gate)
        todo = later
        if todo:
            live.add(min(set(wires[todo[0]]) - live))
    return order
