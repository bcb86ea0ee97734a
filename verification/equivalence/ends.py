"""Whether a schedule has the circuit's qubits and bits, which comes before any question of what it does to them."""

from collections import Counter
from dataclasses import replace

import numpy as np

from edpc.circuits.circuit import Circuit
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
    """A qubit or a bit that the schedule and the circuit do not both have."""
    return _odd_qubit(schedule, circuit) or _missing_output(schedule, circuit) or _odd_bit(schedule, circuit)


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
    for qubit in sorted(set(schedule.inputs).difference(schedule.outputs)):
        if last[qubit] < 0 or not MEASURES[gates.kind[last[qubit]]]:
            name = circuit.qubit_name(qubit)
            message = f"expected OUTPUT {qubit}, as {name} does not end in a measurement, found none"
            return Fault("meaning", message, input_line(schedule, qubit), None, schedule.inputs[qubit])
    return None


def _odd_bit(schedule: Schedule, circuit: Circuit) -> Fault | None:
    body, measurements = schedule.statements, circuit.gates.select(MEASURES[circuit.gates.kind])
    setters = np.flatnonzero(body.op == Op.BIT)
    expected, found = Counter(measurements.arg.tolist()), Counter(body.a[setters].tolist())
    if expected == found:
        return None
    bit = min((expected - found) | (found - expected))
    message = f"expected one BIT {bit} for each measurement into that bit, so {expected[bit]}, found {found[bit]}"
    if found[bit]:
        index = int(setters[body.a[setters] == bit][-1])
        return Fault("meaning", message, schedule.line(index), index)
    qubit = int(measurements.a[measurements.arg == bit][0])
    return Fault("meaning", f"{message}; it measures {circuit.qubit_name(qubit)}", input_line(schedule, qubit))
