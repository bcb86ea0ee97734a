"""What a check of meaning finds."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

Namer = Callable[[int], str]  # gives a qubit's name

_MOST_FACTORS = 8


class Finding(NamedTuple):
    """A proof that two programs do the same or that they do not, in words."""

    same: bool
    reason: str
    qubit: int | None = None


def product_name(factors: Mapping[int, str], name: Namer, negative: bool = False) -> str:
    """A product of Paulis as a message gives it: `-X q[0] · Z q[3]`."""
    words = [f"{letter} {name(qubit)}" for qubit, letter in sorted(factors.items())]
    if len(words) > _MOST_FACTORS:
        words[_MOST_FACTORS:] = [f"… ({len(words)} qubits)"]
    return "+-"[negative] + " · ".join(words)
