"""Hamming-weight phasing (Gidney, arXiv:1709.06648).

Commuting rotations by one angle give a phase that depends only on how many of their axes are −1. Adders count that,
and each bit of the count gets one rotation. Their Toffolis are onto clean ancillas, so the next pass makes them ANDs.
"""

import heapq
from collections import Counter
from collections.abc import Callable, Container, Iterator, Sequence
from functools import lru_cache
from itertools import count, pairwise
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_LOOP_MARKER, IS_ONE_QUBIT_GATE, IS_T, NONE, Kind
from edpc.circuits.paulis import bits_of
from edpc.circuits.rows import inverted, row
from edpc.circuits.scratch import with_ancillas
from edpc.circuits.synthesis.angles import rz
from edpc.circuits.synthesis.rotations import angle_at, rotation_places
from edpc.circuits.synthesis.splicing import spliced
from edpc.compiler.passes.pauli_columns import KIND_OF_STEP, PauliColumns, onto_wires
from edpc.hardware.schedule.batches import Batch
from edpc.support.progress import log

SMALLEST_BATCH = 3  # the count of two rotations has two bits
T_FOR_AN_AND = 4
_CLIFFORDS = {Kind.CNOT, *np.flatnonzero(IS_ONE_QUBIT_GATE & ~IS_T).tolist()}


class Prices(NamedTuple):
    """In T gates: of a rotation that stays alone, and of one on a digit of the count."""

    alone: float
    counted: float


class Phased(NamedTuple):
    circuit: Circuit
    batches: tuple[Batch, ...]


def phased_within(circuit: Circuit, most: int, prices: Callable[[float], Prices], sites: int | None) -> Phased:
    """In batches of at most `most`, or smaller ones if their ancillas would not fit a layout with so many `sites`."""
    sets, asked = commuting_sets(circuit), most
    while True:
        found = phased(circuit, in_batches(circuit, sets, most, prices))
        if sites is None or found.circuit.qubits <= sites or not found.batches:
            break
        largest = max(len(batch.rotations) for batch in found.batches)
        most = largest - max((found.circuit.qubits - sites) // 2, 1)
    if most < asked:
        done = f"batches have at most {most:,} rotations" if found.batches else "no rotations are batched"
        log.warning("the layout has too few data sites for the ancillas of --phasing %s, so %s", asked, done)
    return found


def commuting_sets(circuit: Circuit) -> list[list[int]]:
    """The places of rotations by one angle or its opposite, each of which can be commuted to any later one."""
    sizes = {place: abs(angle_at(circuit, place)) for place in np.flatnonzero(circuit.gates.kind == Kind.RZ).tolist()}
    uses = Counter(sizes.values())
    sizes = {place: size for place, size in sizes.items() if uses[size] >= SMALLEST_BATCH}
    axes, found = PauliColumns(), list[list[int]]()
    growing, size_of = dict[float, dict[int, int]](), dict[int, float]()  # the place of each axis, by size

    def stop(blocked: int) -> None:
        """A set ends where any of it is blocked. One that is too small only loses those, and may yet grow."""
        for size in {size_of[number] for number in bits_of(blocked)}:
            if len(growing[size]) >= SMALLEST_BATCH:
                found.append(list(growing[size].values()))
                blocked |= sum(1 << number for number in growing[size])
            growing[size] = {number: place for number, place in growing[size].items() if not blocked >> number & 1}
        axes.pop(blocked)

    for place, qubit, blocked in _walk(circuit, axes, sizes):
        if blocked:
            stop(blocked)
        if qubit != NONE:
            size_of[number := axes.add(qubit)] = sizes[place]
            growing.setdefault(sizes[place], {})[number] = place
    stop(axes.used)
    return sorted(found)


def _walk(circuit: Circuit, axes: PauliColumns, wanted: Container[int]) -> Iterator[tuple[int, int, int]]:
    """Push `axes` through the Clifford gates that always happen.

    For each other gate it gives the place, the qubit if that place is `wanted`, and the axes that cannot pass.
    """
    is_conditional = False
    for place, (kind, a, b, c, arg) in enumerate(zip(*(column.tolist() for column in circuit.gates), strict=True)):
        qubits = (a,) if b == NONE else (a, b) if c == NONE else (a, b, c)
        if a == NONE:
            is_conditional = kind == Kind.IF or (is_conditional and kind != Kind.END)
            yield place, NONE, axes.used if IS_LOOP_MARKER[kind] else 0
        elif is_conditional or arg != NONE or kind not in _CLIFFORDS:
            yield place, a if place in wanted and not is_conditional else NONE, axes.blocked_by(kind, qubits)
        elif axes.used:
            axes.push_through(kind, qubits)


def in_batches(
    circuit: Circuit, sets: list[list[int]], most: int, prices: Callable[[float], Prices]
) -> list[list[int]]:
    """The parts of the sets, of at most so many rotations, that take fewest T. `prices` are those for an angle."""
    parts = []
    for places in sets if most >= SMALLEST_BATCH else ():
        ends = _ends(len(places), min(most, len(places)), prices(circuit.angles[circuit.gates.arg[places[0]]]))
        parts += [places[start:end] for start, end in pairwise(ends) if end - start >= SMALLEST_BATCH]
    return parts


@lru_cache(maxsize=1 << 10)
def _ends(rotations: int, most: int, prices: Prices) -> list[int]:
    """Where each part ends. A batch of n has n ANDs less one for each 1 in n, and a rotation for each digit."""
    costs = np.array([T_FOR_AN_AND * (n - n.bit_count()) + prices.counted * n.bit_length() for n in range(1, most + 1)])
    costs[: SMALLEST_BATCH - 1] = prices.alone * np.arange(1, min(most + 1, SMALLEST_BATCH))
    least, first = np.zeros(rotations + 1), [0]
    for left in range(1, rotations + 1):
        totals = least[left - 1 :: -1][:most] + costs[:left]
        first.append(1 + int(np.argmin(totals.round(6))))
        least[left] = totals[first[-1] - 1]
    ends = [0]
    while ends[-1] < rotations:
        ends.append(ends[-1] + first[rotations - ends[-1]])
    return ends


def phased(circuit: Circuit, parts: list[list[int]]) -> Phased:
    """Each part becomes a batch in the place of its last rotation. All batches use the same clean ancillas."""
    numbers = {place: number for number, place in enumerate(rotation_places(circuit).tolist())}
    part_of = {place: part for part in parts for place in part}
    axes, axis_of, rows, batches = PauliColumns(), dict[int, int](), dict.fromkeys(part_of, b""), list[Batch]()
    for place, qubit, _ in _walk(circuit, axes, part_of):
        if qubit == NONE:
            continue
        angle, part = angle_at(circuit, place), part_of[place]
        axis_of[place] = axes.add(qubit, angle < 0)
        if place == part[-1]:
            gates, wire_of = onto_wires(axes.pop(sum(1 << axis_of[each] for each in part)), circuit.qubits)
            wires = tuple(wire_of[axis_of[each]] for each in part)
            adders, digits = _adder_tree(sorted(wires), max(circuit.qubits, max(wires) + 1))
            batches.append(Batch(tuple(numbers[each] for each in part), wires, tuple(gates), adders))
            rows[place] = _rows(batches[-1], digits, abs(angle), circuit.qubits)
    ancillas = max((batch.qubits for batch in batches), default=circuit.qubits) - circuit.qubits
    return Phased(spliced(with_ancillas(circuit, ancillas), rows), tuple(sorted(batches)))


def _adder_tree(wires: Sequence[int], first_carry: int) -> tuple[tuple[tuple[int, ...], ...], list[int]]:
    """The adders level by level, and the qubit of each digit of the count, from the lowest.

    Each takes the bits that are ready first, and among those neighbours. A half adder is needed only if a digit has an
    even number of bits, and comes first, where it delays nothing.
    """
    bits, carries = [(0, order, wire) for order, wire in enumerate(wires)], count(first_carry)
    adders, digits = list[tuple[int, tuple[int, ...]]](), list[int]()
    while bits:
        higher = []
        while len(bits) > 1:
            levels, orders, inputs = zip(*[heapq.heappop(bits) for _ in range(2 + len(bits) % 2)], strict=True)
            level, carry = levels[-1] + 1, next(carries)
            adders.append((level, (*inputs, carry)))
            heapq.heappush(bits, (level, orders[-1], inputs[-1]))
            higher.append((level, orders[-1], carry))
        digits.append(bits[0][2])
        bits = sorted(higher)
    return tuple(adder for _, adder in sorted(adders, key=lambda each: each[0])), digits


def _rows(batch: Batch, digits: list[int], angle: float, first_ancilla: int) -> bytes:
    copies = b"".join([row(Kind.RESET_Z, wire) for wire in sorted(batch.wires) if wire >= first_ancilla])
    gates = b"".join([row(KIND_OF_STEP[name], *qubits) for name, qubits in batch.gates])
    adders = [_full_adder(*adder) if len(adder) == 4 else _half_adder(*adder) for adder in batch.adders]
    counting = b"".join([row(Kind.RESET_Z, each[-1]) + rows for each, rows in zip(batch.adders, adders, strict=True)])
    rotations = b"".join([rz(angle * 2**power, qubit) for power, qubit in enumerate(digits)])
    return copies + gates + counting + rotations + inverted(gates + b"".join(adders))


def _toffoli(a: int, b: int, target: int) -> bytes:
    return row(Kind.H, target) + row(Kind.CCZ, a, b, target) + row(Kind.H, target)


def _half_adder(a: int, b: int, carry: int) -> bytes:
    return _toffoli(a, b, carry) + row(Kind.CNOT, a, b)


def _full_adder(a: int, b: int, c: int, carry: int) -> bytes:
    """The majority is c, unless a and b agree and c differs from them."""
    return b"".join([
        row(Kind.CNOT, a, b), row(Kind.CNOT, c, a), row(Kind.X, b), _toffoli(a, b, carry), row(Kind.X, b),
        row(Kind.CNOT, c, carry), row(Kind.CNOT, b, c),
    ])  # fmt: skip
