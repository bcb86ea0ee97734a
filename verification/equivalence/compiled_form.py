"""The normal form of `heisenberg`, with long sequences of unitary gates done by a kernel.

The form is packed into arrays, taken through the gates, and unpacked into just what `NormalForm.run` would have made.
"""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple, Self

import numpy as np
import stim
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, Kind
from edpc.support.bits import count_bits
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address
from edpc.verification.equivalence.heisenberg import LABEL_BITS, NormalForm
from edpc.verification.segments.program import ARG, AXIS_OF, EIGHTHS, KIND, MEASURES, PAULIS, RESETS, A, B, C

Words = NDArray[np.uint64]

# Packing and unpacking cost about as much as Python takes for so many rows.
ROWS_TO_START, ROWS_FOR_A_WIRE, ROWS_FOR_A_LABEL = 4000, 20, 0.25
KEY_WORDS, LABEL_WORDS = -(-2 * LABEL_BITS // 64), -(-LABEL_BITS // 64)
PARITIES = 7  # of a CCZ's three qubits
_UNPACKED_AT_ONCE = 1 << 14
_SIGNS = (1, 1j, -1, -1j)


class _Operators(NamedTuple):
    """Each is i^`phase` × its X bits × its Z bits. The last `PARITIES` are spare, for the products of a CCZ."""

    keys: Words
    xs: Words
    zs: Words
    phase: NDArray[np.int64]


class _Events(NamedTuple):
    """The first `counts[0]` entries are keys with their labels. The others have labels that are drawn but unused."""

    keys: Words
    labels: Words
    row: NDArray[np.int32]  # of the rotation that stands about each key, or NONE
    rank: NDArray[np.int64]  # the order in which those rotations came
    slots: NDArray[np.int32]  # a hash table of the entries, with linear probing
    counts: NDArray[np.int64]  # of entries and of ranks


class CompiledForm(NormalForm):
    """Its labels must be plain `Labels`, so that every key fits `KEY_WORDS`."""

    is_wall = MEASURES | RESETS  # the kinds of row that the kernel cannot do

    def run(self, rows: NDArray[np.int32]) -> Self:
        shortest, done = ROWS_TO_START + ROWS_FOR_A_WIRE * len(self.keys) // 2, 0
        if len(rows) >= shortest:
            walls = np.concatenate(([-1], np.flatnonzero(self.is_wall[rows[:, KIND]]), [len(rows)]))
            for wall in np.flatnonzero(np.diff(walls) > shortest).tolist():
                start, stop = int(walls[wall]) + 1, int(walls[wall + 1])
                if stop - start >= ROWS_FOR_A_LABEL * len(self.labels):
                    self.run_from(done, rows[done:start])
                    self._run_unitary(rows[start:stop], start)
                    done = stop
        return self.run_from(done, rows[done:])

    def _run_unitary(self, rows: NDArray[np.int32], first_row: int) -> None:
        operands, kinds = sorted(self.keys), rows[:, KIND]
        variables = np.unique(rows[PAULIS[kinds], ARG])
        values = _packed([self.values[variable] for variable in variables.tolist()], KEY_WORDS)
        renumbered = np.array(rows, np.int32, order="C")
        for column in (A, B, C):
            renumbered[:, column] = np.searchsorted(operands, 2 * rows[:, column])
        renumbered[:, ARG] = np.searchsorted(variables, rows[:, ARG])
        counts = np.bincount(kinds, minlength=len(EIGHTHS))
        events = self._packed_events(int(counts @ (EIGHTHS % 2) + PARITIES * counts[Kind.CCZ]))
        known, operators = int(events.counts[0]), self._packed_operators(operands)
        _run_rows(renumbered, first_row, values, operators, events)
        self._unpack_operators(operands, operators)
        self._unpack_events(events, known)

    def _packed_operators(self, operands: list[int]) -> _Operators:
        count, wires = len(operands) + PARITIES, len(operands) // 2
        xs, zs = (np.zeros((count, wires // 64 + 1), np.uint64) for _ in range(2))
        phase = np.zeros(count, np.int64)
        for index, operand in enumerate(operands):
            x, z = self.paulis[operand].to_numpy(bit_packed=True)
            xs.view(np.uint8)[index, : len(x)], zs.view(np.uint8)[index, : len(z)] = x, z
            phase[index] = _SIGNS.index(self.paulis[operand].sign)
        keys = _packed([*map(self.keys.__getitem__, operands), *[0] * PARITIES], KEY_WORDS)
        return _Operators(keys, xs, zs, phase + _count_ys(xs, zs))

    def _unpack_operators(self, operands: list[int], operators: _Operators) -> None:
        self.keys.update(zip(operands, _unpacked(operators.keys), strict=False))
        wires, signs = len(operands) // 2, (operators.phase - _count_ys(operators.xs, operators.zs)) % 4
        xs, zs = (bits.view(np.uint8)[:, : -(-wires // 8)] for bits in (operators.xs, operators.zs))
        for operand, x, z, sign in zip(operands, xs, zs, signs.tolist(), strict=False):
            self.paulis[operand] = stim.PauliString.from_numpy(xs=x, zs=z, sign=_SIGNS[sign], num_qubits=wires)

    def _packed_events(self, most_new: int) -> _Events:
        """The rotations that stand come first, in their order, and then the other keys that have a label."""
        keys = [*self.rotations, *(key for key in self.labels if isinstance(key, int) and key not in self.rotations)]
        size = len(keys) + most_new
        events = _Events(
            np.zeros((size, KEY_WORDS), np.uint64),
            np.frombuffer(bytearray(os.urandom(8 * LABEL_WORDS * size)), np.uint64).reshape(size, LABEL_WORDS),
            np.full(size, NONE, np.int32),
            np.arange(size, dtype=np.int64),
            np.full(2 << size.bit_length(), NONE, np.int32),
            np.array([len(keys), len(keys)], np.int64),
        )
        events.labels[:, -1] >>= np.uint64(-LABEL_BITS % 64)
        events.keys[: len(keys)] = _packed(keys, KEY_WORDS)
        events.labels[: len(keys)] = _packed(map(self.labels.__getitem__, keys), LABEL_WORDS)
        events.row[: len(self.rotations)] = list(self.rotations.values())
        return events

    def _unpack_events(self, events: _Events, known: int) -> None:
        keys = list(_unpacked(events.keys[: events.counts[0]]))
        self.labels.update(zip(keys[known:], _unpacked(events.labels[known : len(keys)]), strict=True))
        standing = np.flatnonzero(events.row != NONE)
        standing = standing[np.argsort(events.rank[standing])]
        self.rotations = dict(zip(map(keys.__getitem__, standing.tolist()), events.row[standing].tolist(), strict=True))


def _packed(numbers: Iterable[int], words: int) -> Words:
    joined = bytearray()
    for number in numbers:
        joined += number.to_bytes(8 * words, "little")
    return np.frombuffer(joined, "<u8").reshape(-1, words).astype(np.uint64)


def _unpacked(table: Words) -> Iterator[int]:
    for start in range(0, len(table), _UNPACKED_AT_ONCE):
        part = table[start : start + _UNPACKED_AT_ONCE].astype("<u8")
        yield from [int.from_bytes(row, "little") for row in part.view(f"V{8 * table.shape[1]}").ravel().tolist()]


def _count_ys(xs: Words, zs: Words) -> NDArray[np.int64]:
    """Y is i X Z, so each Y puts one more i between Stim's sign and our phase."""
    return np.bitwise_count(xs & zs).sum(axis=1, dtype=np.int64)


@kernel
def _run_rows(rows: NDArray[np.int32], first_row: int, values: Words, operators: _Operators, events: _Events) -> None:
    """`NormalForm.run`, where a row names the Z operators of its wires, and its variable's place in `values`."""
    operators, events = by_address(operators), by_address(events)
    for entry in range(events.counts[0]):
        events.slots[_slot_of(events, events.keys, entry)] = entry
    for index in range(len(rows)):
        kind, z = rows[index, KIND], rows[index, A]
        if kind == Kind.CNOT:
            _multiply(operators, z + 1, rows[index, B] + 1)
            _multiply(operators, rows[index, B], z)
        elif kind == Kind.H:
            spare = len(operators.phase) - 1
            _copy(operators, spare, z)
            _copy(operators, z, z + 1)
            _copy(operators, z + 1, spare)
        elif kind == Kind.CCZ:
            _ccz(operators, events, (z, rows[index, B], rows[index, C]), first_row + index)
        elif PAULIS[kind]:
            if kind != Kind.Z:
                _flip(operators, z, values, rows[index, ARG])
            if kind != Kind.X:
                _flip(operators, z + 1, values, rows[index, ARG])
        elif EIGHTHS[kind]:
            axis, eighths, entry = z + AXIS_OF[kind], EIGHTHS[kind], NONE
            if eighths % 2:
                entry, eighths = _rotate(operators, events, axis, eighths == 1, first_row + index)
            _follow(operators, events, axis ^ 1, axis, entry, eighths)


@subkernel
def _ccz(operators: _Operators, events: _Events, zs: tuple[int, int, int], row: int) -> None:
    """T on each parity of an odd number of the three qubits, and its inverse on the others."""
    before_spare = len(operators.phase) - PARITIES - 1
    for parity in range(1, PARITIES + 1):
        highest = 2 if parity >= 4 else parity >> 1
        product, rest = before_spare + parity, parity ^ 1 << highest
        _copy(operators, product, zs[highest])
        if rest:
            _multiply(operators, product, before_spare + rest)
        entry, eighths = _rotate(operators, events, product, count_bits(parity) % 2 == 1, row)
        for qubit in range(3):
            if parity >> qubit & 1:
                _follow(operators, events, zs[qubit] + 1, product, entry, eighths)


@subkernel
def _rotate(operators: _Operators, events: _Events, axis: int, is_t: bool, row: int) -> tuple[int, int]:
    """Add the event of a T or its inverse, or merge it with its like. Give its entry, and the Clifford's eighths."""
    slot = _slot_of(events, operators.keys, axis)
    if events.slots[slot] == NONE:
        events.slots[slot] = events.counts[0]
        events.counts[0] += 1
        for word in range(KEY_WORDS):
            events.keys[events.slots[slot], word] = operators.keys[axis, word]
    entry, sign = np.int64(events.slots[slot]), operators.phase[axis]
    for word in range(operators.xs.shape[1]):
        sign -= count_bits(operators.xs[axis, word] & operators.zs[axis, word])
    merges = events.row[entry] != NONE
    events.row[entry], events.rank[entry] = NONE if merges else row, events.counts[1]
    events.counts[1] += 1
    positive = (sign % 4 == 0) != merges
    return entry, 0 if positive == is_t else 2 if is_t else 6  # type: ignore[return-value]


@subkernel
def _follow(operators: _Operators, events: _Events, other: int, axis: int, entry: int, eighths: int) -> None:
    """What an event (or `NONE`) and then a Clifford rotation about `axis` do to an operator that anticommutes."""
    if entry != NONE:
        for word in range(LABEL_WORDS):
            operators.keys[other, word] ^= events.labels[entry, word]
    operators.phase[other] = (operators.phase[other] - eighths // 2) % 4
    if eighths % 4:
        _multiply(operators, other, axis)


@subkernel
def _flip(operators: _Operators, operand: int, values: Words, variable: int) -> None:
    """A value's lowest bit is a plain sign, and the rest are labels."""
    is_one = values[variable, 0] & np.uint64(1)
    operators.phase[operand] += 2 * np.int64(is_one)
    operators.keys[operand, 0] ^= is_one
    for word in range(KEY_WORDS):
        operators.keys[operand, word] ^= values[variable, word]


@subkernel
def _multiply(operators: _Operators, operand: int, factor: int) -> None:
    """Multiply `operand` by `factor` from the right. Each Z that passes an X gives a minus."""
    xs, zs, passed = operators.xs, operators.zs, np.uint64(0)
    for word in range(xs.shape[1]):
        passed ^= zs[operand, word] & xs[factor, word]
        xs[operand, word] ^= xs[factor, word]
        zs[operand, word] ^= zs[factor, word]
    operators.phase[operand] = (operators.phase[operand] + operators.phase[factor] + 2 * count_bits(passed)) % 4
    for word in range(KEY_WORDS):
        operators.keys[operand, word] ^= operators.keys[factor, word]


@subkernel
def _copy(operators: _Operators, target: int, source: int) -> None:
    """Overwrite one operator with another."""
    for word in range(operators.xs.shape[1]):
        operators.xs[target, word], operators.zs[target, word] = operators.xs[source, word], operators.zs[source, word]
    for word in range(KEY_WORDS):
        operators.keys[target, word] = operators.keys[source, word]
    operators.phase[target] = operators.phase[source]


@subkernel
def _slot_of(events: _Events, keys: Words, index: int) -> int:
    """The slot that has the entry of `keys[index]`, or the empty one that would. Keys are random, so need no hash."""
    mixed, mask = np.uint64(0), len(events.slots) - 1
    for word in range(KEY_WORDS):
        mixed ^= keys[index, word]
    slot = int(mixed >> np.uint64(1)) & mask
    while events.slots[slot] != NONE:
        differences = np.uint64(0)
        for word in range(KEY_WORDS):
            differences |= events.keys[events.slots[slot], word] ^ keys[index, word]
        if not differences:
            break
        slot = (slot + 1) & mask
    return slot
