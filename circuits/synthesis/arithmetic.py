"""Sums and products of registers, lowest qubit first, with each carry in a temporary AND (Gidney, arXiv:1709.06648)."""

from collections.abc import Sequence
from functools import partial

from edpc.circuits.gates import Kind
from edpc.circuits.rows import AND, Rows, inverted, row
from edpc.circuits.synthesis.controls import Controls, many_x

_cx = partial(row, Kind.CNOT)


def add(addend: Sequence[int], total: Sequence[int], builder: Controls) -> Rows:
    """Adds `addend` to `total`, which is at least as long and wraps round."""
    rising, falling, carry = [], [], None
    for at, digit in enumerate(total):
        inputs = [qubit for qubit in (*addend[at : at + 1], carry) if qubit is not None]
        summing = b"".join(_cx(qubit, digit) for qubit in inputs)
        carrying, carry = b"", builder.scratch()
        if at < len(total) - 1:
            carrying = row(AND, inputs[0], digit, carry)
            if len(inputs) == 2:  # the majority of three is c ^ (a ^ c)(b ^ c)
                carrying = _cx(inputs[1], inputs[0]) + _cx(inputs[1], digit) + carrying + _cx(inputs[1], carry)
        rising.append(carrying)
        falling.append(inverted(carrying) + summing)
    return b"".join(rising + falling[::-1])


def multiply(
    first: Sequence[int], second: Sequence[int], total: Sequence[int], controls: Sequence[int], builder: Controls
) -> Rows:
    """Adds the product of two registers to `total`, which wraps round."""

    def shifted_copy(place: int, deciding: Sequence[int]) -> Rows:
        digits = second[: len(total) - place]
        if not builder.has_scratch:
            return b"".join(_increment([*deciding, digit], total[place + at :]) for at, digit in enumerate(digits))
        copy = [builder.scratch() for _ in digits]
        copying = b"".join(row(AND, deciding[0], digit, held) for digit, held in zip(digits, copy, strict=True))
        return copying + add(copy, total[place:], builder) + inverted(copying)

    places = enumerate(first[: len(total)])
    return b"".join(builder.joined([*controls, digit], partial(shifted_copy, place)) for place, digit in places)


def _increment(controls: Sequence[int], total: Sequence[int]) -> bytes:
    return b"".join(many_x([*controls, *total[:at]], total[at]) for at in reversed(range(len(total))))
