"""The protocols that a schedule states, in the place of the circuit's rotations.

The compiler writes their gates with the same function, so nothing is taken from that on trust. `channels` multiplies
out the gates of one rotation. Here it is checked that every rotation has just those, and that their order does no harm.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Mapping

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_LOOP_MARKER, IS_MARKER, NONE, Kind
from edpc.circuits.synthesis.protocols import (
    Expanded,
    Row,
    has_fallback,
    is_conditional,
    program_start,
    rows_of,
    skeleton,
    with_protocols,
)
from edpc.circuits.synthesis.words import Assessed, Branch
from edpc.hardware.schedule.schedule import Schedule
from edpc.verification.channels import alone, assessed

_IS_BARRIER = (IS_MARKER | IS_LOOP_MARKER).tolist()


class ProtocolError(ValueError):
    """A statement that cannot be carried out. `angle` is the one on its line, or None for the count of ancillas."""

    def __init__(self, message: str, angle: float | None) -> None:
        super().__init__(message)
        self.angle = angle


def stated_protocols(schedule: Schedule, circuit: Circuit, written: Mapping[float, float]) -> dict[float, Assessed]:
    """For each of the circuit's angles that has one. `written` gives the angle on its line."""
    stated, ancillas, found = schedule.derivation.protocols, schedule.derivation.fallback_ancillas, {}
    if ancillas > schedule.patches:
        raise ProtocolError(f"expected fewer ancillas than the {schedule.patches:,} patches, found {ancillas:,}", None)
    for angle, is_inside in zip(circuit.angles, is_conditional(circuit).tolist(), strict=True):
        if (near := written.get(angle)) is None or near not in stated:
            continue
        first, second = protocol = tuple(Branch(*each) for each in stated[near])
        if is_inside:
            raise ProtocolError(f"expected no coin for {angle!r}, by which a conditional block rotates", near)
        if has_fallback(protocol) and not ancillas:
            raise ProtocolError("expected a FALLBACK_ANCILLAS line with a count of 1 or more, found none", near)
        if skeleton(first.sequence) != skeleton(second.sequence):
            raise ProtocolError("expected two sequences that differ only in Paulis, found other gates", near)
        found[angle] = assessed(angle, protocol)
    return found


def with_stated_protocols(circuit: Circuit, protocols: Mapping[float, Assessed], ancillas: int) -> Circuit:
    if not protocols and not ancillas:
        return circuit
    expanded = with_protocols(circuit, protocols, ancillas)
    if not is_expansion(circuit, expanded, protocols):
        raise AssertionError("the gates of the protocols do not stand for the circuit")
    return expanded.circuit


def is_expansion(source: Circuit, expanded: Expanded, protocols: Mapping[float, Assessed]) -> bool:
    """Whether each gate of `source` is there once, as itself or as its protocol, in an order that keeps the meaning."""
    (circuit, origins), groups = expanded, defaultdict[int, list[Row]](list)
    for origin, row in zip(origins, rows := rows_of(circuit), strict=True):
        groups[origin].append(row)
    resets = [(Kind.RESET_X, qubit, NONE, NONE, NONE) for qubit in range(source.qubits, circuit.qubits)]
    first = rows[program_start(circuit) :][: len(resets)]
    if not groups.pop(NONE, []) == resets == first or sorted(groups) != list(range(len(source))):
        return False
    wanted = {}
    for angle, stated in protocols.items():
        one = alone(angle, stated)
        wanted[angle] = _renamed(one, rows_of(one)[one.scratch :], 0, 1, 0)
    for origin, (kind, a, b, c, arg) in enumerate(rows_of(source)):
        if kind != Kind.RZ:
            is_same = groups[origin] == [(kind, a, b, c, arg)]
        elif (angle := source.angles[arg]) in wanted:
            is_same = _renamed(circuit, groups[origin], a, source.qubits, source.bits) == wanted[angle]
        else:
            is_same = [(*row[:4], circuit.angles[row[4]]) for row in groups[origin]] == [(kind, a, b, c, angle)]
        if not is_same:
            return False
    return _keeps_order(source, circuit, (each for each in zip(origins, rows, strict=True) if each[0] != NONE))


def _renamed(circuit: Circuit, rows: list[Row], qubit: int, first_ancilla: int, first_bit: int) -> list[Hashable]:
    """A protocol's rows, with its ancilla and its bits numbered as they come. Any other wire gets no number."""
    numbers = {qubit: 0}

    def name(wire: int) -> Hashable:
        is_own = wire == qubit or wire >= first_ancilla or ~wire >= first_bit
        return (numbers.setdefault(wire, len(numbers)), circuit.odds.get(~wire)) if is_own else None

    renamed: list[Hashable] = []
    for row in rows:
        if row[0] == Kind.IF:
            renamed.append(frozenset((name(~bit), value) for bit, value in circuit.conditions[row[4]]))
        else:
            coin = circuit.assignments[row[4]][1:] if row[0] == Kind.ASSIGN else None
            renamed.append((row[0], coin, *map(name, _wires(circuit, row))))
    return renamed


def _wires(circuit: Circuit, row: Row) -> Iterator[int]:
    """Its qubits, and the complements of its bits."""
    kind, *qubits, arg = row
    yield from (qubit for qubit in qubits if qubit != NONE)
    if kind == Kind.ASSIGN:
        yield from (~bit for bit in (circuit.assignments[arg].bit, *circuit.assignments[arg].sources))
    elif kind == Kind.IF:
        yield from (~bit for bit, _ in circuit.conditions[arg])
    elif arg != NONE and kind != Kind.RZ and not _IS_BARRIER[kind]:
        yield ~arg


def _keeps_order(source: Circuit, circuit: Circuit, rows: Iterable[tuple[int, Row]]) -> bool:
    """The source's wires see its gates in their order, and nothing passes a marker or enters a protocol's branch.

    A protocol leaves its ancilla as it found it and sets each bit that it reads, so those may serve in any order, but
    one protocol at a time.
    """
    blocks, markers = [], 0
    for kind in source.gates.kind.tolist():
        blocks.append(2 * markers + _IS_BARRIER[kind])
        markers += _IS_BARRIER[kind]
    latest, left, block, inside = dict[int, int](), set[tuple[int, int]](), 0, None
    for origin, row in rows:
        if blocks[origin] < block or inside not in (None, origin):
            return False
        block = blocks[origin]
        if _IS_BARRIER[row[0]] and block % 2 == 0:
            inside = origin if row[0] == Kind.IF else None
        for wire in _wires(circuit, row):
            if (before := latest.setdefault(wire, origin)) != origin:
                if (wire, origin) in left or (origin < before and -source.bits <= wire < source.qubits):
                    return False
                left.add((wire, before))
                latest[wire] = origin
    return True
