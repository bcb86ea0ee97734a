"""Rotations that draw their sequence with a coin each time that they run, as gates.

The two sequences of such a *protocol* differ only in Paulis, which the coin's bit applies. Without fallback they act on
the rotated qubit, between two Zs that a second coin applies. With fallback they act on a clean ancilla:

1. The ancilla becomes a copy of the qubit in the Z basis.
2. The sequence acts on it.
3. The parity of the two is measured. At 0 the rotation is done; at 1, which is rare, another one is.
4. In that case the ancilla is flipped back and the sequence's mending acts on it, in a branch that books no time.
5. The ancilla is measured in the X basis, and a Z on the qubit makes up for the outcome.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence, Set
from dataclasses import replace
from functools import lru_cache
from itertools import groupby
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Assignment, Circuit, Condition
from edpc.circuits.gates import IS_LOOP_MARKER, IS_MARKER, NONE, Kind, gates_from_rows
from edpc.circuits.scratch import with_ancillas
from edpc.circuits.synthesis.words import Assessed, Protocol, word_gates
from edpc.circuits.tree import Block

Row = tuple[int, int, int, int, int]

_X_PART, _Z_PART = (Kind.X, Kind.Y), (Kind.Z, Kind.Y)
_INVERSES = {Kind.T_DAG: Kind.T, Kind.TX_DAG: Kind.TX}
_IS_BARRIER = IS_MARKER | IS_LOOP_MARKER


class Expanded(NamedTuple):
    """`origins` has, for each gate, the index of the one that it stands for, or NONE for an ancilla's reset."""

    circuit: Circuit
    origins: list[int]


def has_fallback(protocol: Protocol) -> bool:
    return protocol[0].mending is not None


@lru_cache(maxsize=1 << 12)
def skeleton(sequence: str) -> tuple[Kind, ...]:
    """Its gates, less all that Paulis can change."""
    return tuple(_INVERSES.get(kind, kind) for kind in word_gates(sequence) if kind not in (*_X_PART, *_Z_PART))


@lru_cache(maxsize=1 << 12)
def _either(first: str, second: str) -> list[tuple[Kind, bool]]:
    """The gates of `first`, and marked among them the Paulis that make them those of `second`."""
    own, other = word_gates(first), word_gates(second)
    gates, x, z = list[tuple[Kind, bool]](), False, False  # the marked Pauli so far
    for kind, wanted in zip(own, other, strict=False):
        if kind in (Kind.T, Kind.T_DAG, Kind.S):
            gates += [(Kind.X, True)] * (x != (kind != wanted))
            x = kind != wanted
        elif kind in (Kind.TX, Kind.TX_DAG, Kind.SX):
            gates += [(Kind.Z, True)] * (z != (kind != wanted))
            z = kind != wanted
        else:
            break
        gates.append((kind, False))
    paulis = [kind for kind in (*own, *other) if kind in (*_X_PART, *_Z_PART)]
    gates += [(Kind.X, True)] * ((x + sum(kind in _X_PART for kind in paulis)) % 2)
    gates += [(Kind.Z, True)] * ((z + sum(kind in _Z_PART for kind in paulis)) % 2)
    return gates + [(kind, False) for kind in own if kind in (*_X_PART, *_Z_PART, Kind.H)]


def rows_of(circuit: Circuit) -> list[Row]:
    return list(zip(*(column.tolist() for column in circuit.gates), strict=True))


def program_start(circuit: Circuit) -> int:
    """The index of the first gate after the definitions."""
    first = circuit.tree.children[0]
    assert isinstance(first, Block)
    return first.span.start


def is_conditional(circuit: Circuit) -> np.ndarray:
    """For each angle, whether a rotation by it stands in a conditional block, which can hold no protocol."""
    kind, found = circuit.gates.kind, np.zeros(len(circuit.angles), bool)
    is_inside = np.cumsum(kind == Kind.IF) > np.cumsum(kind == Kind.END)
    found[circuit.gates.arg[is_inside & (kind == Kind.RZ)]] = True
    return found


def _layers(circuit: Circuit, is_taken: Sequence[bool]) -> list[int]:
    """For each gate, an odd number if it is a rotation that is taken, and else an even one.

    A gate's number is no less than that of any earlier gate on its qubits or bits, and nothing passes a marker. So a
    stable sort by them keeps the meaning, and brings together rotations that can run at once.
    """
    reached, floor, top, layers = defaultdict[int, int](int), 0, 0, []
    for kind, *qubits, arg in rows_of(circuit):
        wires = [qubit for qubit in qubits if qubit != NONE]
        if _IS_BARRIER[kind]:
            floor = top
        elif kind == Kind.ASSIGN:
            wires += [~bit for bit in (circuit.assignments[arg].bit, *circuit.assignments[arg].sources)]
        elif kind != Kind.RZ and arg != NONE:
            wires.append(~arg)
        layer, is_odd = max([floor, *(reached[wire] for wire in wires)]), kind == Kind.RZ and is_taken[arg]
        layers.append(layer + is_odd)
        reached.update(dict.fromkeys(wires, layer + 2 * is_odd))
        top = max(top, layer + 2 * is_odd)
    return layers


def widest_layer(circuit: Circuit, angles: Set[float]) -> int:
    """The most rotations by these angles that would run at once, given an ancilla for each."""
    layers = _layers(circuit, [angle in angles for angle in circuit.angles])
    return max(Counter(layer for layer in layers if layer % 2).values(), default=0)


def with_protocols(circuit: Circuit, protocols: Mapping[float, Assessed], ancillas: int) -> Expanded:
    """`circuit` with the protocols in the place of their angles' rotations, and with so many more clean ancillas."""
    is_taken = [angle in protocols for angle in circuit.angles]
    writer, layers, start = _Writer(circuit, protocols, ancillas), _layers(circuit, is_taken), program_start(circuit)
    writer.copy(range(start), layers)
    writer.add(NONE, [_row(Kind.RESET_X, ancilla) for ancilla in writer.ancillas])
    writer.copy(range(start, len(circuit)), layers)
    gates = gates_from_rows(writer.rows)
    is_left = gates.kind == Kind.RZ
    gates.arg[is_left] = (np.cumsum(np.logical_not(is_taken)) - 1)[gates.arg[is_left]]
    bits = range(circuit.bits, circuit.bits + len(writer.bits))
    expanded = replace(
        with_ancillas(circuit, ancillas),
        bits=bits.stop,
        own_bits=circuit.own_bits + len(bits),
        bit_names=circuit.bit_names and (*circuit.bit_names, *(f"own[{bit}]" for bit in bits)),
        gates=gates,
        angles=tuple(angle for angle in circuit.angles if angle not in protocols),
        assignments=(*circuit.assignments, *writer.coins),
        conditions=(*circuit.conditions, *writer.conditions),
        unbooked=circuit.unbooked | set(writer.conditions.values()),
        odds={**circuit.odds, **writer.odds},
    )
    return Expanded(expanded, writer.origins)


class _Rotation(NamedTuple):
    place: int
    qubit: int
    angle: float


def _row(kind: Kind, a: int = NONE, b: int = NONE, arg: int = NONE) -> Row:
    return kind, a, b, NONE, arg


class _Writer:
    """The rows so far, and the bits, coins and conditions that they add to the circuit's."""

    def __init__(self, circuit: Circuit, protocols: Mapping[float, Assessed], ancillas: int) -> None:
        self.circuit, self.source, self.protocols = circuit, rows_of(circuit), protocols
        self.ancillas = range(circuit.qubits, circuit.qubits + ancillas)
        self.rows, self.origins = list[Row](), list[int]()
        self.bits, self.odds = dict[tuple, int](), dict[int, float]()
        self.coins, self.conditions = dict[Assignment, int](), dict[Condition, int]()

    def copy(self, places: range, layers: list[int]) -> None:
        """These of the circuit's gates, by their layers."""
        for layer, group in groupby(sorted(places, key=layers.__getitem__), layers.__getitem__):
            rows = [(place, self.source[place]) for place in group]
            if layer % 2:
                self._rotate([_Rotation(place, row[1], self.circuit.angles[row[4]]) for place, row in rows])
            else:
                self.rows += [row for _, row in rows]
                self.origins += [place for place, _ in rows]

    def add(self, origin: int, rows: list[Row]) -> None:
        self.rows += rows
        self.origins += [origin] * len(rows)

    def _rotate(self, rotations: list[_Rotation]) -> None:
        """Rotations on distinct qubits. Markers keep their order in a schedule, so a batch goes stage by stage."""
        waiting = []
        for each in rotations:
            if has_fallback(self.protocols[each.angle].protocol):
                waiting.append(each)
            else:
                self.add(each.place, self._twirled(each))
        # Each ancilla serves rotations that are neighbours in the text, and so likely on the grid.
        batches = -(-len(waiting) // max(len(self.ancillas), 1))
        for batch in (waiting[first::batches] for first in range(batches)):
            for stage in zip(*map(self._stages, batch, self.ancillas), strict=True):
                for each, rows in zip(batch, stage, strict=True):
                    self.add(each.place, rows)

    def _twirled(self, rotation: _Rotation) -> list[Row]:
        twirl = self._bit("twirl", rotation.qubit)
        flip = _row(Kind.Z, rotation.qubit, arg=twirl)
        return [self._coin(twirl, 0.5), flip, *self._drawn(rotation.qubit, rotation.angle), flip]

    def _stages(self, rotation: _Rotation, ancilla: int) -> list[list[Row]]:
        (_, qubit, angle), sign = rotation, self._bit("sign", ancilla)
        failed = self._bit("fallback", ancilla, angle)
        self.odds[failed] = self.protocols[angle].fallback
        return [
            _compared(ancilla, qubit, self._bit("copy", ancilla)),
            self._drawn(ancilla, angle),
            _compared(ancilla, qubit, failed),
            list(self._mendings(ancilla, angle, failed)),
            [_row(Kind.MEASURE_X, ancilla, arg=sign), _row(Kind.Z, qubit, arg=sign), _row(Kind.Z, ancilla, arg=sign)],
        ]

    def _drawn(self, qubit: int, angle: float) -> list[Row]:
        (first, second), coin = self.protocols[angle].protocol, self._bit("coin", qubit)
        gates = _either(first.sequence, second.sequence)
        rows = [_row(kind, qubit, arg=coin if is_drawn else NONE) for kind, is_drawn in gates]
        return [self._coin(coin, second.probability), *rows]

    def _mendings(self, ancilla: int, angle: float, failed: int) -> Iterator[Row]:
        for side, branch in enumerate(self.protocols[angle].protocol):
            if gates := word_gates(branch.mending or ""):
                condition = tuple(sorted([(self._bit("coin", ancilla), side), (failed, 1)]))
                number = self.conditions.setdefault(condition, len(self.circuit.conditions) + len(self.conditions))
                yield from (_row(Kind.IF, arg=number), *(_row(kind, ancilla) for kind in gates), _row(Kind.END))

    def _coin(self, bit: int, probability: float) -> Row:
        coin = Assignment(bit, probability=probability)
        return _row(Kind.ASSIGN, arg=self.coins.setdefault(coin, len(self.circuit.assignments) + len(self.coins)))

    def _bit(self, *name: object) -> int:
        return self.bits.setdefault(name, self.circuit.bits + len(self.bits))


def _compared(ancilla: int, qubit: int, bit: int) -> list[Row]:
    """Measure the parity of the two into `bit`, and make it even."""
    cnot = _row(Kind.CNOT, qubit, ancilla)
    return [cnot, _row(Kind.MEASURE_Z, ancilla, arg=bit), _row(Kind.X, ancilla, arg=bit), cnot]
