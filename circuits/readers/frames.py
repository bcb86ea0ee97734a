"""A Pauli that depends on one bit needs no conditional block: it is tracked in software, as a frame."""

from collections.abc import Sequence

import numpy as np

from edpc.circuits.circuit import Condition
from edpc.circuits.gates import IS_MARKER, IS_MEASUREMENT, IS_PAULI, NONE, Gates, Kind


def with_frames(gates: Gates, conditions: Sequence[Condition]) -> tuple[Gates, tuple[Condition, ...]]:
    """`gates` with each block of Paulis on one bit made into frames, and the conditions that are still in use.

    A frame names the records of its bit, so a block stays if that bit was last set inside a block, or never.
    """
    if not conditions:
        return gates, ()
    copies = np.ones(len(gates.kind), np.int8)
    depends_on = np.full(len(gates.kind), NONE, np.int32)
    others_before = np.cumsum(~(IS_PAULI | IS_MARKER)[gates.kind])
    events = np.flatnonzero((IS_MARKER | IS_MEASUREMENT)[gates.kind])
    usable: dict[int, bool] = {}
    start = middle = NONE
    for at, kind, arg in zip(events.tolist(), gates.kind[events].tolist(), gates.arg[events].tolist(), strict=True):
        if kind == Kind.IF:
            start, middle = at, NONE
        elif kind == Kind.ELSE:
            middle = at
        elif kind == Kind.END:
            (bit, value), *more = conditions[gates.arg[start]]
            if not more and usable.get(bit) and others_before[at] == others_before[start]:
                middle = at if middle == NONE else middle
                depends_on[start:at] = bit
                # A Pauli that applies when the bit is 0 is applied always, and undone when the bit is 1.
                copies[slice(middle, at) if value else slice(start, middle)] = 2
                copies[[start, middle, at]] = 0
            start = NONE
        else:
            usable[arg] = start == NONE
    origin = np.repeat(np.arange(len(copies)), copies)
    framed = gates.select(origin)
    is_frame = (depends_on[origin] != NONE) & (np.diff(origin, append=NONE) != 0)
    framed.arg[is_frame] = depends_on[origin[is_frame]]
    is_if = framed.kind == Kind.IF
    used, framed.arg[is_if] = np.unique(framed.arg[is_if], return_inverse=True)
    return framed, tuple(conditions[number] for number in used)
