"""Hamming-weight phasing (Gidney, arXiv:1709.06648).

Commuting rotations by one angle give a phase that depends only on how many of their axes are −1. Adders count that,
and each bit of the count gets one rotation. An adder's carry takes four T or one CCZ, and is undone by a measurement.

The last levels of adders take as long as the first but save few rotations. With a `depth`, they are left out, and the
count stays a sum of several bits of each weight.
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
from edpc.circuits.scratch import with_ancillas, with_tested_bits
from edpc.circuits.synthesis.angles import rz
from edpc.circuits.synthesis.rotations import angle_at, rotation_places
from edpc.circuits.synthesis.splicing import spliced
from edpc.compiler.passes.pauli_columns import KIND_OF_STEP, PauliColumns, onto_wires
from edpc.hardware.schedule.batches import Batch
from edpc.support.progress import log

SMALLEST_BATCH = 3  # the count of two rotations has two bits
T_FOR_AN_AND = 4
_CLIFFORDS = {Kind.CNOT, *np.flatnonzero(IS_ONE_QUBIT_GATE & ~IS_T).tolist()}

Adders = tuple[tuple[int, ...], ...]


class Prices(NamedTuple):
    """In T gates: of a rotation that stays alone, and of one on a digit of the count."""

    alone: float
    counted: float


class Phased(NamedTuple):
    circuit: Circuit
    batches: tuple[Batch, ...]


def phased_within(
    circuit: Circuit,
    most: int,
    prices: Callable[[float], Prices],
    sites: int | None,
    depth: int | None = None,
    ccz: bool = False,
) -> Phased:
    """In batches of at most `most`, or smaller ones if their ancillas would not fit a layout with so many `sites`."""
    sets, asked = commuting_sets(circuit), most
    while True:
        found = phased(circuit, in_batches(circuit, sets, most, prices, depth), depth, ccz)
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
    circuit: Circuit, sets: list[list[int]], most: int, prices: Callable[[float], Prices], depth: int | None = None
) -> list[list[int]]:
    """The parts of the sets, of at most so many rotations, that take fewest T. `prices` are those for an angle."""
    return [
        places[part] for places in sets for part in cut(len(places), most, prices(angle_at(circuit, places[0])), depth)
    ]


@lru_cache(maxsize=1 << 10)
def cut(rotations: int, most: int, prices: Prices, depth: int | None) -> list[slice]:
    """The batches of one set."""
    if (most := min(most, rotations)) < SMALLEST_BATCH:
        return []
    costs = np.array([adders_and_digits(size, depth) for size in range(1, most + 1)]) @ [T_FOR_AN_AND, prices.counted]
    if depth:  # the T then hardly depend on the sizes, and fewer batches take fewer steps
        costs = costs + prices.counted / 2
    costs[: SMALLEST_BATCH - 1] = prices.alone * np.arange(1, min(most + 1, SMALLEST_BATCH))
    least, first = np.zeros(rotations + 1), [0]
    for left in range(1, rotations + 1):
        totals = least[left - 1 :: -1][:most] + costs[:left]
        first.append(1 + int(np.argmin(totals.round(6))))
        least[left] = totals[first[-1] - 1]
    ends = [0]
    while ends[-1] < rotations:
        ends.append(ends[-1] + first[rotations - ends[-1]])
    return [slice(start, end) for start, end in pairwise(ends) if end - start >= SMALLEST_BATCH]


@lru_cache(maxsize=1 << 14)
def adders_and_digits(size: int, depth: int | None) -> tuple[int, int]:
    """How many of each a batch of this size has."""
    if depth is None:
        return size - size.bit_count(), size.bit_length()
    bits = [size]  # of each weight
    for _ in range(depth):
        if max(bits) < 3:
            break
        bits = [own - 2 * (own // 3) + lower // 3 for lower, own in pairwise([0, *bits, 0])]
    return size - sum(bits), sum(bits)


def phased(circuit: Circuit, parts: list[list[int]], depth: int | None = None, ccz: bool = False) -> Phased:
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
            adders, digits = _adder_tree(sorted(wires), max(circuit.qubits, max(wires) + 1), depth)
            batches.append(Batch(tuple(numbers[each] for each in part), wires, tuple(gates), adders, ccz))
            rows[place] = _rows(batches[-1], digits, abs(angle), circuit)
    ancillas = max((batch.qubits for batch in batches), default=circuit.qubits) - circuit.qubits
    return Phased(spliced(with_tested_bits(with_ancillas(circuit, ancillas), ancillas), rows), tuple(sorted(batches)))


def _adder_tree(wires: Sequence[int], first_carry: int, depth: int | None) -> tuple[Adders, list[tuple[int, int]]]:
    """The adders level by level, and the weight and the qubit of each bit that they leave, from the lightest.

    Each takes the bits that are ready first, and among those neighbours. The whole count needs a half adder where a
    digit has an even number of bits. That comes first, where it delays nothing. A tree of limited depth has none.
    """
    bits, carries, weight = [(0, order, wire) for order, wire in enumerate(wires)], count(first_carry), 1
    adders, digits = list[tuple[int, tuple[int, ...]]](), list[tuple[int, int]]()
    while bits:
        higher = []
        while len(bits) >= (size := 3 if depth else 2 + len(bits) % 2):
            if depth and heapq.nsmallest(size, bits)[-1][0] >= depth:
                break
            levels, orders, inputs = zip(*[heapq.heappop(bits) for _ in range(size)], strict=True)
            level, carry = levels[-1] + 1, next(carries)
            adders.append((level, (*inputs, carry)))
            heapq.heappush(bits, (level, orders[-1], inputs[-1]))
            higher.append((level, orders[-1], carry))
        digits += sorted((weight, wire) for *_, wire in bits)
        bits, weight = sorted(higher), 2 * weight
    return tuple(adder for _, adder in sorted(adders, key=lambda each: each[0])), digits


def _rows(batch: Batch, digits: list[tuple[int, int]], angle: float, circuit: Circuit) -> bytes:
    rows = [row(Kind.RESET_Z, wire) for wire in sorted(batch.wires) if wire >= circuit.qubits]
    gates = b"".join([row(KIND_OF_STEP[name], *qubits) for name, qubits in batch.gates])
    rows += [gates, *((_added_by_ccz if batch.ccz else _added_by_t)(inputs, carry) for *inputs, carry in batch.adders)]
    rows += [rz(weight * angle, qubit) for weight, qubit in digits]
    for *inputs, carry in reversed(batch.adders):
        number = carry - circuit.qubits
        rows.append(_undone(inputs, carry, circuit.bits + number, len(circuit.conditions) + number))
    return b"".join([*rows, inverted(gates)])


def _summed(inputs: list[int]) -> bytes:
    return b"".join([row(Kind.CNOT, qubit, inputs[-1]) for qubit in inputs[:-1]])


def _less_third(inputs: list[int]) -> bytes:
    """The carry of a, b and c is c ⊕ (a ⊕ c)(b ⊕ c)."""
    return b"".join([row(Kind.CNOT, third, qubit) for third in inputs[2:] for qubit in inputs[:2]])


def _added_by_t(inputs: list[int], carry: int) -> bytes:
    """Twice the carry is a + b + c − (a ⊕ b ⊕ c), so each of the four rotations joins it to a single other qubit."""

    def with_carry(kind: Kind, qubit: int) -> bytes:
        return row(Kind.CNOT, carry, qubit) + row(kind, qubit) + row(Kind.CNOT, carry, qubit)

    return b"".join([
        row(Kind.RESET_X, carry), *(with_carry(Kind.T, qubit) for qubit in inputs),
        row(Kind.T, carry) * (len(inputs) == 2), _summed(inputs), with_carry(Kind.T_DAG, inputs[-1]),
        row(Kind.SX, carry),
    ])  # fmt: skip


def _added_by_ccz(inputs: list[int], carry: int) -> bytes:
    (a, b), shift = inputs[:2], _less_third(inputs)
    return b"".join([
        row(Kind.RESET_X, carry), shift, row(Kind.CCZ, a, b, carry), inverted(shift), row(Kind.H, carry),
        *(row(Kind.CNOT, third, carry) for third in inputs[2:]), _summed(inputs),
    ])  # fmt: skip


def _undone(inputs: list[int], carry: int, bit: int, condition: int) -> bytes:
    """The outcome 1 leaves a minus sign where the carry was 1."""
    (a, b), shift = inputs[:2], _less_third(inputs)
    return b"".join([
        _summed(inputs), row(Kind.MEASURE_X, carry, arg=bit), *(row(Kind.Z, third, arg=bit) for third in inputs[2:]),
        shift, row(Kind.IF, arg=condition), row(Kind.H, b), row(Kind.CNOT, a, b), row(Kind.H, b), row(Kind.END),
        inverted(shift),
    ])  # fmt: skip
