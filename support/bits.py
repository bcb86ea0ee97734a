"""Counting the bits of a 64-bit word. Inside kernels each is one of the processor's instructions."""

from typing import Any

from edpc.support.kernels import native

_WORD = 2**64 - 1
_instruction = native("edpc.support.kernels.intrinsics")


@_instruction
def count_bits(word: Any) -> int:
    return (int(word) & _WORD).bit_count()


@_instruction
def lowest_bit(word: Any) -> int:
    """The position of the lowest set bit, or 64."""
    return (int(word) & -int(word)).bit_length() - 1 if word else 64


@_instruction
def leading_zeros(word: Any) -> int:
    return 64 - (int(word) & _WORD).bit_length()
