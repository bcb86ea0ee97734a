"""The processor's instructions for counting the bits of a 64-bit word, for use inside kernels."""

from typing import Any

from numba import types
from numba.core.cgutils import false_bit
from numba.extending import intrinsic

_ON_A_WORD = types.int64(types.int64)


@intrinsic
def count_bits(context: Any, word: Any) -> Any:
    return _ON_A_WORD, lambda context, builder, signature, words: builder.ctpop(words[0])


@intrinsic
def lowest_bit(context: Any, word: Any) -> Any:
    """The position of the lowest set bit, or 64."""
    return _ON_A_WORD, lambda context, builder, signature, words: builder.cttz(words[0], false_bit)


@intrinsic
def leading_zeros(context: Any, word: Any) -> Any:
    return _ON_A_WORD, lambda context, builder, signature, words: builder.ctlz(words[0], false_bit)
