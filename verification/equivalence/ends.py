"""Whether a schedule has the circuit's qubits and bits, which comes before any question of what it does to them."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.circuits.tree import Block, Call, Node, Repeat, Seq
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import coin_probabilities
from edpc.verification.faults import Fault, end_line, last_line
from edpc.verification.segments.program import MEASURES


def with_idle_qubits(circuit: Circuit, schedule: Schedule) -> Circuit:
    """The circuit with an idle qubit for each further one that the schedule takes in and gives out."""
    more = range(circuit.qubits, len(schedule.inputs))
    if not more or not all(qubit in schedule.inputs and qubit in schedule.outputs for qubit in more):
        return circuit
    names = (*map(circuit.qubit_name, range(circuit.qubits)), *(f"(idle qubit {qubit})" for qubit in more))
    return replace(circuit, qubits=len(schedule.inputs), qubit_names=names)


def unmatched_ends(schedule: Schedule, circuit: Circuit) -> Fault | None:
    """A qubit or a coin that the schedule and the circuit do not both have."""
    return _odd_qubit(schedule, circuit) or _missing_output(schedule, circuit) or _odd_coin(schedule, circuit)


def _odd_coin(schedule: Schedule, circuit: Circuit) -> Fault | None:
    """A circuit has coins only where the schedule's preamble says that it draws from a mixture, and how."""
    wanted = np.array([each.probability for each in circuit.assignments if each.probability is not None])
    coins = np.flatnonzero(schedule.statements.op == Op.COIN.value) if len(wanted) else np.arange(0)
    found = coin_probabilities(schedule.statements, coins)
    for at in np.flatnonzero(~np.isin(found, wanted))[:1].tolist():
        nearest, index = float(wanted[np.abs(wanted - found[at]).argmin()]), int(coins[at])
        message = (
            f"expected a COIN with a probability of the circuit's, such as {nearest!r}, found {float(found[at])!r}"
        )
        return Fault("meaning", message, schedule.line(index), index)
    return None


def _odd_qubit(schedule: Schedule, circuit: Circuit) -> Fault | None:
    for word, ends in (("INPUT", schedule.inputs), ("OUTPUT", schedule.outputs)):
        if (qubit := max(ends, default=-1)) >= circuit.qubits:
            message = f"{word} {qubit} is no qubit of the circuit, which has {circuit.qubits}"
            return Fault("meaning", message, end_line(schedule, word, qubit), None, ends[qubit])
    if len(schedule.inputs) == circuit.qubits:
        return None
    qubit = min(set(range(circuit.qubits)).difference(schedule.inputs))
    line = end_line(schedule, "INPUT", max(schedule.inputs)) if schedule.inputs else None
    return Fault("meaning", f"expected INPUT {qubit} for {circuit.qubit_name(qubit)}, found none", line)


def _missing_output(schedule: Schedule, circuit: Circuit) -> Fault | None:
    if len(schedule.outputs) == circuit.qubits:
        return None
    is_measured, is_decided = np.zeros((2, circuit.qubits + 1), np.bool_)  # the spare entry takes unused operands
    for block, always_runs in _blocks_from_the_end(circuit.tree, True, set()):
        gates, last = block.gates, np.full(circuit.qubits + 1, -1)
        for column in (gates.a, gates.b, gates.c):
            np.maximum.at(last, column, np.arange(len(block)))
        is_certain = np.cumsum((gates.kind == Kind.IF).astype(int) - (gates.kind == Kind.END)) == 0
        ending = np.flatnonzero((last >= 0) & ~is_decided)
        is_measured[ending], is_decided[ending] = (MEASURES[gates.kind] & is_certain)[last[ending]] & always_runs, True
    for qubit in sorted(set(schedule.inputs).difference(schedule.outputs)):
        if not is_measured[qubit]:
            name = circuit.qubit_name(qubit)
            message = (
                f"expected OUTPUT {qubit}, as {name} does not end in a measurement that always happens, found none"
            )
            return Fault("meaning", message, end_line(schedule, "INPUT", qubit), None, schedule.inputs[qubit])
    return None


def _blocks_from_the_end(node: Node, always_runs: bool, seen: set[Node]) -> Iterator[tuple[Block, bool]]:
    """Each at its last use, and whether that is in no loop that may have no iteration."""
    if node in seen:
        return
    seen.add(node)
    if isinstance(node, Block):
        yield node, always_runs
    elif isinstance(node, Seq):
        for child in reversed(node.children):
            yield from _blocks_from_the_end(child, always_runs, seen)
    else:
        has_an_iteration = isinstance(node, Call) or (isinstance(node, Repeat) and node.count > 0)
        yield from _blocks_from_the_end(node.body, always_runs and has_an_iteration, seen)


def odd_bit(schedule: Schedule, circuit: Circuit) -> Fault | None:
    """A bit of the source that the two do not set equally often. Their loops must be the same, if they have any."""
    body, gates = schedule.statements, circuit.gates
    setters, measurements = np.flatnonzero(body.op == Op.BIT), gates.select(MEASURES[gates.kind])
    assigned = [circuit.assignments[number].bit for number in gates.arg[gates.kind == Kind.ASSIGN]]
    expected, found = (
        Counter(bit for bit in bits if bit < circuit.source_bits)
        for bits in (measurements.arg.tolist() + assigned, body.a[setters].tolist())
    )
    if expected == found:
        return None
    bit = min((expected - found) | (found - expected))
    what = "measurement into or assignment to" if bit in assigned else "measurement into"
    message = f"expected one BIT {bit} for each {what} that bit, so {expected[bit]}, found {found[bit]}"
    if found[bit]:
        index = int(setters[body.a[setters] == bit][-1])
        return Fault("meaning", message, schedule.line(index), index)
    if not len(qubits := measurements.a[measurements.arg == bit].tolist()):
        return Fault("meaning", message, last_line(schedule))
    message += f"; it measures {circuit.qubit_name(qubits[0])}"
    return Fault("meaning", message, end_line(schedule, "INPUT", qubits[0]))
