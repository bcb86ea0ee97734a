"""The check of `PHASING` statements, and the circuit that they describe. It shares nothing with the compiler's pass.

A batch is right if its rotations can be commuted to the place of the last, its Clifford gates make each axis Z on one
qubit, and its adders keep the weighted sum of those qubits. The circuit that is built here resets each ancilla before
it is used, and undoes every gate in the opposite order, so the ancillas start clean and are returned.
"""

from collections.abc import Sequence

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_LOOP_MARKER, NONE, Kind
from edpc.circuits.rows import inverted, row
from edpc.circuits.scratch import with_ancillas
from edpc.circuits.synthesis.angles import rz
from edpc.circuits.synthesis.rotations import angle_at, rotation_places
from edpc.circuits.synthesis.splicing import spliced
from edpc.hardware.schedule.batches import Batch
from edpc.verification.combining import IS_CLIFFORD, Axes

_KINDS = {"H": Kind.H, "S": Kind.S, "X": Kind.X, "CX": Kind.CNOT}


class PhasingError(Exception):
    """This statement does not hold."""

    def __init__(self, batch: Batch, message: str) -> None:
        super().__init__(message)
        self.batch = batch


def with_stated_batches(circuit: Circuit, batches: Sequence[Batch]) -> Circuit:
    """The same operation with each batch in the place of its last rotation, and with their clean ancillas."""
    if not batches:
        return circuit
    members, pieces, first_ancilla = _members(circuit, batches), dict[int, bytes](), circuit.qubits
    axes, lanes, owners = Axes(), dict[int, list[int]](), dict[int, tuple[Batch, int]]()
    start, under_way, in_branch = min(members), 0, False
    columns = (column[start : max(members) + 1].tolist() for column in circuit.gates)
    for place, (kind, a, b, c, arg) in enumerate(zip(*columns, strict=True), start):
        if a == NONE:
            in_branch = {Kind.IF: True, Kind.END: False}.get(kind, in_branch)
            stopped, why = under_way * bool(IS_LOOP_MARKER[kind]), "a loop begins or ends"
        elif IS_CLIFFORD[kind] and arg == NONE and not in_branch:
            axes.conjugate(kind, a, b)
            continue
        else:
            stopped, why = axes.disturbed(kind, a, b, c), "a gate that does not commute with it stands"
        if stopped:
            batch, number = owners[stopped & -stopped]
            raise PhasingError(batch, f"{why} between rotation {number} and rotation {batch.rotations[-1]}")
        if place in members:
            batch, number = members[place]
            lane = ~under_way & under_way + 1
            under_way, owners[lane], pieces[place] = under_way | lane, members[place], b""
            axes.zs[a] |= lane
            axes.negated |= lane * (angle_at(circuit, place) < 0)
            lanes.setdefault(batch.rotations[0], []).append(lane)
            if number == batch.rotations[-1]:
                own = lanes.pop(batch.rotations[0])
                under_way ^= sum(own)
                _check_gates(batch, own, axes.take(sum(own)), first_ancilla)
                pieces[place] = _gates(batch, abs(angle_at(circuit, place)), first_ancilla)
    return spliced(with_ancillas(circuit, max(batch.qubits for batch in batches) - first_ancilla), pieces)


def _members(circuit: Circuit, batches: Sequence[Batch]) -> dict[int, tuple[Batch, int]]:
    """The batch and the number of the rotation in each place."""
    places, kinds, members = rotation_places(circuit).tolist(), circuit.gates.kind, dict[int, tuple[Batch, int]]()
    in_branch = np.cumsum((kinds == Kind.IF).astype(int) - (kinds == Kind.END)) > 0
    for batch in batches:
        first, last = batch.rotations[0], batch.rotations[-1]
        if last >= len(places):
            raise PhasingError(batch, f"the circuit has no rotation {last}: it has {len(places):,}, from 0")
        if batch.qubits > circuit.qubits + len(batch.wires) + len(batch.adders):
            raise PhasingError(batch, f"qubit {batch.qubits - 1} is beyond the ancillas that it can need")
        for number in batch.rotations:
            place = places[number]
            if kinds[place] != Kind.RZ or in_branch[place]:
                raise PhasingError(batch, f"rotation {number} is none by an arbitrary angle that always happens")
            if abs(angle_at(circuit, place)) != abs(angle_at(circuit, places[first])):
                raise PhasingError(batch, f"rotations {first} and {number} have different angles")
            if place in members:
                raise PhasingError(batch, f"rotation {number} belongs to two such lines")
            members[place] = batch, number
    return members


def _check_gates(batch: Batch, lanes: list[int], arrived: Axes, first_ancilla: int) -> None:
    """Z on each wire, taken back through the gates, must be its rotation's axis, but for Zs on clean ancillas."""
    wanted = Axes()
    for lane, wire in zip(lanes, batch.wires, strict=True):
        wanted.zs[wire] |= lane
    for name, qubits in reversed(batch.gates):
        wanted.conjugate(Kind.S_DAG if name == "S" else _KINDS[name], qubits[0], qubits[-1])
    wrong = wanted.negated ^ arrived.negated
    for qubit in {*wanted.xs, *wanted.zs, *arrived.xs, *arrived.zs}:
        wrong |= wanted.xs[qubit] ^ arrived.xs[qubit]
        wrong |= wanted.zs[qubit] ^ arrived.zs[qubit] if qubit < first_ancilla else 0
    if wrong:
        at = lanes.index(wrong & -wrong)
        message = f"its gates do not take the axis of rotation {batch.rotations[at]} to +Z on qubit {batch.wires[at]}"
        raise PhasingError(batch, message)


def _gates(batch: Batch, angle: float, first_ancilla: int) -> bytes:
    """`weights` has what each qubit counts for. Their sum, over the qubits that are 1, stays the Hamming weight."""
    weights, used = dict.fromkeys(batch.wires, 1), {*batch.wires, *(q for _, qubits in batch.gates for q in qubits)}
    if len(weights) < len(batch.wires):
        raise PhasingError(batch, "two of its rotations have the same qubit")
    forward = b"".join(row(Kind.RESET_Z, qubit) for qubit in sorted(used) if qubit >= first_ancilla)
    steps = [b"".join(row(_KINDS[name], *qubits) for name, qubits in batch.gates)]
    forward += steps[0]
    for *inputs, carry in batch.adders:
        name = "ADD:" + ",".join(map(str, (*inputs, carry)))
        if carry < first_ancilla or carry in used:
            raise PhasingError(batch, f"the carry of {name} is no clean ancilla")
        weight, *others = {weights.pop(qubit, 0) for qubit in inputs}
        if others or not weight:
            raise PhasingError(batch, f"{name} does not add bits of the count that have one weight")
        used.add(carry)
        weights |= {inputs[-1]: weight, carry: 2 * weight}
        steps.append(_adder(inputs, carry))
        forward += row(Kind.RESET_Z, carry) + steps[-1]
    turns = (rz(weight * angle, qubit) for qubit, weight in sorted(weights.items(), key=lambda each: each[::-1]))
    return forward + b"".join(turns) + inverted(b"".join(steps))


def _adder(inputs: list[int], carry: int) -> bytes:
    """The carry of three bits is c + (a + c)(a + b + 1)."""
    a, b, c = inputs[0], inputs[1], inputs[-1]
    toffoli = row(Kind.H, carry) + row(Kind.CCZ, a, b, carry) + row(Kind.H, carry)
    if len(inputs) == 2:
        return toffoli + row(Kind.CNOT, a, b)
    before = row(Kind.CNOT, a, b) + row(Kind.CNOT, c, a) + row(Kind.X, b)
    return before + toffoli + row(Kind.X, b) + row(Kind.CNOT, c, carry) + row(Kind.CNOT, b, c)
