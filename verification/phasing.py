"""The check of `PHASING` statements, and the circuit that they describe. It shares nothing with the compiler's pass.

A batch is right if its rotations can be commuted to the place of the last, its Clifford gates make each axis Z on one
qubit, and its adders keep the weighted sum of those qubits. The circuit that is built here resets each ancilla before
it is used, and undoes every step in the opposite order, so the ancillas start clean and keep nothing.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_LOOP_MARKER, NONE, Kind
from edpc.circuits.rows import inverted, row
from edpc.circuits.scratch import with_ancillas, with_tested_bits
from edpc.circuits.synthesis.angles import rz
from edpc.circuits.synthesis.rotations import angle_at, rotation_places
from edpc.circuits.synthesis.splicing import spliced
from edpc.hardware.schedule.batches import Batch
from edpc.verification.combining import IS_CLIFFORD, Axes

_KINDS = {"H": Kind.H, "S": Kind.S, "X": Kind.X, "CX": Kind.CNOT}
# By the number of inputs, which are a, b and c. The carry is k, and a gate with the word `bit` sets or reads its bit.
_BY_T = {
    2: "RESET_X k, CNOT k a, T a, CNOT k a, CNOT k b, T b, CNOT k b, T k, CNOT a b, CNOT k b, T_DAG b, CNOT k b, SX k",
    3: "RESET_X k, CNOT k a, T a, CNOT k a, CNOT k b, T b, CNOT k b, CNOT k c, T c, CNOT k c, CNOT a c, CNOT b c, "
    "CNOT k c, T_DAG c, CNOT k c, SX k",
}
_BY_CCZ = {
    2: "RESET_X k, CCZ a b k, H k, CNOT a b",
    3: "RESET_X k, CNOT c a, CNOT c b, CCZ a b k, CNOT c b, CNOT c a, H k, CNOT c k, CNOT a c, CNOT b c",
}
_UNDONE = {
    2: "CNOT a b, MEASURE_X k bit, IF test, H b, CNOT a b, H b, END",
    3: "CNOT a c, CNOT b c, MEASURE_X k bit, Z c bit, CNOT c a, CNOT c b, IF test, H b, CNOT a b, H b, END, "
    "CNOT c b, CNOT c a",
}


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
                pieces[place] = _gates(batch, abs(angle_at(circuit, place)), circuit)
    ancillas = max(batch.qubits for batch in batches) - first_ancilla
    return spliced(with_tested_bits(with_ancillas(circuit, ancillas), ancillas), pieces)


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


def _gates(batch: Batch, angle: float, circuit: Circuit) -> bytes:
    """`weights` has what each qubit counts for. Their sum, over the qubits that are 1, stays the Hamming weight."""
    weights, used = dict.fromkeys(batch.wires, 1), {*batch.wires, *(q for _, qubits in batch.gates for q in qubits)}
    if len(weights) < len(batch.wires):
        raise PhasingError(batch, "two of its rotations have the same qubit")
    first_ancilla, gates = circuit.qubits, b"".join(row(_KINDS[name], *qubits) for name, qubits in batch.gates)
    forward = [*(row(Kind.RESET_Z, qubit) for qubit in sorted(used) if qubit >= first_ancilla), gates]
    backward = [inverted(gates)]
    for *inputs, carry in batch.adders:
        name = "ADD:" + ",".join(map(str, (*inputs, carry)))
        if carry < first_ancilla or carry in used:
            raise PhasingError(batch, f"the carry of {name} is no clean ancilla")
        weight, *others = {weights.pop(qubit, 0) for qubit in inputs}
        if others or not weight:
            raise PhasingError(batch, f"{name} does not add bits of the count that have one weight")
        used.add(carry)
        weights |= {inputs[-1]: weight, carry: 2 * weight}
        names, ancilla = dict(zip("abc", inputs, strict=False), k=carry), carry - first_ancilla
        args = {"bit": circuit.bits + ancilla, "test": len(circuit.conditions) + ancilla}
        forward += _spelled((_BY_CCZ if batch.ccz else _BY_T)[len(inputs)], names, args)
        backward.append(b"".join(_spelled(_UNDONE[len(inputs)], names, args)))
    turns = (rz(weight * angle, qubit) for qubit, weight in sorted(weights.items(), key=lambda each: each[::-1]))
    return b"".join([*forward, *turns, *reversed(backward)])


def _spelled(text: str, qubits: Mapping[str, int], args: Mapping[str, int]) -> Iterator[bytes]:
    for name, *words in map(str.split, text.split(",")):
        arg = args[words.pop()] if words and words[-1] in args else NONE
        a, b, c = [qubits[word] for word in words] + [NONE] * (3 - len(words))
        yield row(Kind[name], a, b, c, arg)
