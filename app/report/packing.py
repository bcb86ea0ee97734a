"""Columns of numbers, packed small enough to travel inside a page. `packing.js` is the inverse."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

FINEST = 1 << 16  # a column that has fractions is rounded up to this many parts of 1, so that its steps are kept

Columns = Mapping[str, ArrayLike]


def pack_tables(tables: Mapping[str, Columns]) -> dict[str, Any]:
    return {name: {key: _pack(column) for key, column in table.items()} for name, table in tables.items()}


def _pack(column: ArrayLike) -> dict[str, Any]:
    """Differences, with their signs in the lowest bit, one byte of each at a time: that is what deflates best."""
    values = np.asarray(column, np.float64)
    scale = 1 if np.array_equal(values, np.floor(values)) else FINEST
    while scale > 1 and np.abs(values).max() * scale >= 2**51:  # JavaScript's integers end at 2**53
        scale //= 2
    differences = np.diff(np.ceil(values * scale), prepend=0).astype(np.int64)
    folded = ((differences << 1) ^ (differences >> 63)).astype("<u8")
    width = (int(folded.max(initial=0)).bit_length() + 7) // 8
    planes = folded.view(np.uint8).reshape(-1, 8).T[:width].tobytes()
    return {"length": len(values), "scale": scale, "planes": base64.b64encode(zlib.compress(planes)).decode()}
