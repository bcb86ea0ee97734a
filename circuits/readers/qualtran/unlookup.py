"""Undoing a table lookup by measurement (Berry et al., arXiv:1902.02134, appendix C), which Qualtran only counts.

Measuring the entry in X leaves a sign that depends on the address. That sign is a polynomial in the address's bits,
and each coefficient is a parity of the outcomes. A term is one CZ between the products of its high and of its low bits,
so N entries take fewer than 2√N ANDs.
"""

from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.readers.conditions import Predicate
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.qualtran.pieces import Piece
from edpc.circuits.rows import AND, AND_DAG, row


def unlookup(bloq: Any, controls: int, inputs: int, outputs: int, draft: Draft) -> tuple[Piece, int]:
    """The piece of a `QROAMCleanAdjoint`, and its number of ANDs. Their targets are the wires that were measured."""
    if not bloq.has_data():
        raise CircuitError("its table has only a shape, and a schedule needs the entries; use build_from_data")
    if any(np.prod(shape) > 1 for shape in bloq.target_shapes):
        draft.notice("the signs that the approximate swaps of a QROAMClean leave are not undone with its table")
    switches, address = range(controls + bloq.num_controls), range(controls + bloq.num_controls, outputs)
    draft.limits.check_gates(1 << len(address))
    bits, ands = draft.own_bits(inputs - outputs), list[tuple[int, int, int]]()

    @cache
    def product(wires: tuple[int, ...]) -> int:
        if len(wires) == 1:
            return wires[0]
        first = product(wires[:-1])
        ands.append((first, wires[-1], outputs + len(ands)))
        return ands[-1][-1]

    terms: dict[int, bytearray] = {}  # by the wire of the high product, which stands between two Hadamards
    for number, mask in enumerate(_coefficients(bloq, len(address))):
        factors = [wire for at, wire in enumerate(reversed(address)) if number >> at & 1][::-1]
        middle = address.start + (len(address) - bool(switches)) // 2
        high = (*switches, *(wire for wire in factors if wire < middle))
        low = tuple(wire for wire in factors if wire >= middle)
        if mask and (high or low):
            target = product(high or low)
            gate = row(Kind.CNOT, product(low), target) if high and low else row(Kind.X, target)
            test = Predicate.odd(*(bit for at, bit in enumerate(reversed(bits)) if mask >> at & 1))
            draft.extend(terms.setdefault(target, bytearray()), draft.branch(test, gate))
    rows = [
        *(row(Kind.MEASURE_X, wire, arg=bit) for wire, bit in zip(range(outputs, inputs), bits, strict=True)),
        *(row(AND, *each) for each in ands),
        *(row(Kind.H, wire) + gates + row(Kind.H, wire) for wire, gates in terms.items()),
        *(row(AND_DAG, *each) for each in reversed(ands)),
    ]
    return Piece.of(b"".join(rows), inputs, max(inputs, outputs + len(ands)), range(outputs)), len(ands)


def _coefficients(bloq: Any, address_bits: int) -> Sequence[int]:
    """For each set of the address's bits, the target bits whose polynomial has their product as a term."""
    sizes = [
        1 << width if length > 1 else 1 for length, width in zip(bloq.data_shape, bloq.selection_bitsizes, strict=True)
    ]
    entries = np.zeros(sizes, object)
    for index in np.ndindex(*bloq.data_shape):
        for data, width in zip(bloq.data, bloq.target_bitsizes, strict=True):
            for value in np.ravel(data[index]):
                entries[index] = entries[index] << int(width) | int(value) % (1 << int(width))
    for place in range(address_bits):
        halves = entries.reshape(-1, 2, 1 << place)
        halves[:, 1] ^= halves[:, 0]
    return entries.ravel().tolist()
