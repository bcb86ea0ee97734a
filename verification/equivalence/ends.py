"""Whether a schedule has the circuit's qubits and bits, which comes before any question of what it does to them."""

from collections import Counter
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_LOOP_MARKER, Kind
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.verification.faults import Fault, input_line, output_line
from edpc.verification.segments.program import MEASURES


def with_idle_qubits(circuit: Circuit, schedule: Schedule) -> Circuit:
    """The circuit with an idle qubit for each further one that the schedule takes in and gives out."""
    more = range(circuit.qubits, len(schedule.inputs))
    if not more or not all(qubit in schedule.inputs and qubit in schedule.outputs for qubit in more):
        return circuit
    names = (*map(circuit.qubit_name, range(circuit.qubits)), *(f"(idle qubit {qubit})" for qubit in more))
    return replace(circuit, qubits=len(schedule.inputs), qubit_names=names)


def unmatched_ends(schedule: Schedule, circuit: Circuit) -> Fault | None:
    """A qubit that the schedule and the circuit do not both have."""
    return _odd_qubit(schedule, circuit) or _missing_output(schedule, circuit)


def _odd_qubit(schedule: Schedule, circuit: Circuit) -> Fault | None:
    for word, ends, line_of in (("INPUT", schedule.inputs, input_line), ("OUTPUT", schedule.outputs, output_line)):
        if (qubit := max(ends, default=-1)) >= circuit.qubits:
            message = f"{word} {qubit} is no qubit of the circuit, which has {circuit.qubits}"
            return Fault("meaning", message, line_of(schedule, qubit), None, ends[qubit])
    if len(schedule.inputs) == circuit.qubits:
        return None
    qubit = min(set(range(circuit.qubits)).difference(schedule.inputs))
    line = input_line(schedule, max(schedule.inputs)) if schedule.inputs else None
    return Fault("meaning", f"expected INPUT {qubit} for {circuit.qubit_name(qubit)}, found none", line)


def _missing_output(schedule: Schedule, circuit: Circuit) -> Fault | None:
    if len(schedule.outputs) == circuit.qubits:
        return None
    gates, last = circuit.gates, np.full(circuit.qubits + 1, -1)  # the spare entry takes the unused operands
    for column in (gates.a, gates.b, gates.c):
        np.maximum.at(last, column, np.arange(len(circuit)))
    certain = _always_happens(circuit)
    for qubit in sorted(set(schedule.inputs).difference(schedule.outputs)):
        if last[qubit] < 0 or not (MEASURES[gates.kind[last[qubit]]] and certain[last[qubit]]):
            name = circuit.qubit_name(qubit)
            message = (
                f"expected OUTPUT {qubit}, as {name} does not end in a measurement that always happens, found none"
            )
            return Fault("meaning", message, input_line(schedule, qubit), None, schedule.inputs[qubit])
    return None


def _always_happens(circuit: Circuit) -> NDArray[np.bool_]:
    """For each gate, whether it is outside every block, and every loop that may have no round."""
    kind = circuit.gates.kind
    change, opened = (kind == Kind.IF).astype(int) - (kind == Kind.END), []
    for index in np.flatnonzero(IS_LOOP_MARKER[kind]).tolist():
        if kind[index] == Kind.LOOP:
            opened.append(int(not circuit.loops[circuit.gates.arg[index]].rounds))
        change[index] = opened[-1] if kind[index] == Kind.LOOP else -opened.pop()
    return np.cumsum(change) == 0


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
        return Fault("meaning", message, schedule.line(len(schedule) - 1) if len(schedule) else None)
    return Fault("meaning", f"{message}; it measures {circuit.qubit_name(qubits[0])}", input_line(schedule, qubits[0]))
