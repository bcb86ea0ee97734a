"""What each operation does to the groups, and which gates it leaves on the wires.

Each function takes one operation through the cases of what its patches hold (see `groups`). An outcome is either
*random*, when the measured Pauli anticommutes with one that a group fixes: then it is 0 or 1 with equal probability,
and the groups are regrouped and take it as a frame. Or it is *determined*, by the frames and at most one measurement of
a wire. So the paper's long-range CNOT leaves one CNOT on the wires, and sums of outcomes that its frames cancel.

Record r has the variable r + 1. Where a record is neither a random outcome nor the plain result of measuring a wire,
the sum `difference(r)` says by how much it differs from its variable.
"""

import numpy as np

from edpc.circuits.gates import NONE, Kind
from edpc.support.kernels import subkernel
from edpc.verification.segments.groups import (
    AXIS,
    BRANCH,
    LOGICAL,
    NEXT,
    OUTCOME,
    PARKED,
    PARKED_BY,
    PARKED_IN,
    QUBITS,
    RECORD,
    WIRE,
    PatchStates,
    absorb,
    apply_frame,
    couple,
    expose,
    flips,
    give_wire,
    in_one_group,
    is_wire,
    join,
    leave,
    place,
    repeats,
    split,
    write,
    write_gate,
)
from edpc.verification.segments.parities import add, clear, pour, toggle
from edpc.verification.segments.program import AXIS_OF, EIGHTHS, NON_CLIFFORD, X_AXIS, Z_AXIS

_ROTATION = np.zeros((2, 8), np.int64)  # the kind, by axis and eighths of a turn
_ROTATION[AXIS_OF[EIGHTHS > 0], EIGHTHS[EIGHTHS > 0]] = np.flatnonzero(EIGHTHS)


@subkernel
def difference(board: PatchStates, record: int) -> int:
    """The number of the sum by which a record differs from its variable."""
    return flips(len(board.patches), 0) + record


@subkernel
def add_record(board: PatchStates, target: int, record: int) -> None:
    """Add a record's value to a sum."""
    toggle(board.sums, target, record + 1)
    add(board.sums, target, difference(board, record))


@subkernel
def _random(board: PatchStates) -> None:
    """The record is random. `OUTCOME` held what the frames add to it, and now holds the result without them."""
    toggle(board.sums, OUTCOME, board.counts[RECORD] + 1)


@subkernel
def _determined(board: PatchStates, wire: int, axis: int) -> None:
    """The record is `OUTCOME`, plus the result of measuring a wire unless that is `NONE`."""
    record = board.counts[RECORD]
    if wire == NONE:
        toggle(board.sums, OUTCOME, record + 1)
    else:
        write(board, Kind.MEASURE_X if axis == X_AXIS else Kind.MEASURE_Z, wire, NONE, NONE, record + 1)
    pour(board.sums, difference(board, record), OUTCOME)


@subkernel
def prepare(board: PatchStates, patch: int, axis: int, heir_of: int) -> None:
    """A fresh qubit, unless one of the circuit's was measured away on `heir_of` and now comes back."""
    patches = board.patches
    wire, variable = patches[heir_of, PARKED], patches[heir_of, PARKED_BY]
    if wire == NONE or patches[heir_of, PARKED_IN] != board.counts[BRANCH]:
        place(board, patch, NONE, 1 - axis, Z_AXIS)
        return
    patches[heir_of, PARKED] = NONE
    place(board, patch, wire >> 1, axis, wire & 1)
    write(board, Kind.Z if wire & 1 else Kind.X, wire >> 1, NONE, NONE, variable)


@subkernel
def move(board: PatchStates, old: int, new: int) -> None:
    """Put what one patch holds, frames and all, on an empty one."""
    join(board, new, board.patches[old, AXIS], old)
    leave(board, old)
    for axis in range(2):
        pour(board.sums, flips(new, axis), flips(old, axis))


@subkernel
def measure(board: PatchStates, patch: int, axis: int) -> None:
    """Measure a patch away."""
    patches, sums = board.patches, board.sums
    alone, fresh = patches[patch, NEXT] == patch, patches[patch, WIRE] == NONE
    pour(sums, OUTCOME, flips(patch, axis))
    if not alone and repeats(board, patch, 1 - axis):  # a copy, which leaves a frame on the rest of its group
        _random(board)
        other = leave(board, patch)
        pour(sums, flips(other, 1 - patches[other, AXIS]), OUTCOME)
    elif alone and fresh:
        if patches[patch, AXIS] == axis:
            _random(board)
            clear(sums, OUTCOME)
        else:
            _determined(board, NONE, axis)
        leave(board, patch)
    else:
        expose(board, patch, axis)
        wire, logical = patches[patch, WIRE], patches[patch, LOGICAL]
        _determined(board, wire, logical)
        leave(board, patch)
        if alone and wire < board.counts[QUBITS]:
            patches[patch, PARKED], patches[patch, PARKED_IN] = 2 * wire + logical, board.counts[BRANCH]
            patches[patch, PARKED_BY] = board.counts[RECORD] + 1
    clear(sums, flips(patch, 1 - axis))


@subkernel
def measure_both(board: PatchStates, a: int, b: int, axis: int) -> None:
    """Measure the product of two patches' Paulis `axis`."""
    patches, sums = board.patches, board.sums
    add(sums, OUTCOME, flips(a, axis))
    add(sums, OUTCOME, flips(b, axis))
    if not repeats(board, b, axis):
        a, b = b, a
    if not repeats(board, b, axis) or (in_one_group(board, a, b) and patches[a, AXIS] != axis):
        split(board, b)
        repeats(board, b, axis)
    if in_one_group(board, a, b):
        _determined(board, NONE, axis)
    elif not repeats(board, a, axis) and patches[a, NEXT] != a:  # a copy changes sides, and that is a CNOT
        give_wire(board, a)
        give_wire(board, b)
        couple(board, patches[b, WIRE], patches[b, LOGICAL], patches[a, WIRE], 1 - patches[a, LOGICAL])
        _random(board)
        other = leave(board, a)
        add(sums, flips(other, 1 - patches[other, AXIS]), OUTCOME)
        pour(sums, flips(a, axis), OUTCOME)
        join(board, a, axis, b)
    elif patches[a, AXIS] != axis:  # a fresh qubit whose Pauli is known, so this measures the other by itself
        give_wire(board, b)
        _determined(board, patches[b, WIRE], patches[b, LOGICAL])
    elif patches[a, WIRE] == NONE or patches[b, WIRE] == NONE:
        if patches[a, WIRE] != NONE:
            a, b = b, a
        _random(board)
        absorb(board, a, b)
    else:
        couple(board, patches[a, WIRE], patches[a, LOGICAL], patches[b, WIRE], patches[b, LOGICAL])
        _determined(board, patches[b, WIRE], patches[b, LOGICAL])
        couple(board, patches[a, WIRE], patches[a, LOGICAL], patches[b, WIRE], patches[b, LOGICAL])


@subkernel
def _is_bell_half(board: PatchStates, patch: int, beside: int) -> bool:
    """Whether `patch` holds no wire and forms a group of two with a patch other than `beside`."""
    patches, other = board.patches, board.patches[patch, NEXT]
    return patches[patch, WIRE] == NONE and other != patch and other != beside and patches[other, NEXT] == patch


@subkernel
def measure_bell(board: PatchStates, a: int, b: int) -> None:
    """XX and then ZZ of two patches, which are left empty."""
    patches, sums, record = board.patches, board.sums, board.counts[RECORD]
    if _is_bell_half(board, a, b):
        a, b = b, a
    if _is_bell_half(board, b, a):  # teleportation: the other half takes the place of `a`
        far = patches[b, NEXT]
        turned = patches[far, AXIS] ^ patches[b, AXIS]
        for axis in range(2):
            board.counts[RECORD] = record + 1 - axis
            _random(board)
            pour(sums, OUTCOME, flips(a, axis))
            pour(sums, OUTCOME, flips(b, axis))
            pour(sums, flips(far, axis ^ turned), OUTCOME)
        patches[b, NEXT] = NONE
        join(board, far, patches[a, AXIS] ^ turned, a)
        leave(board, a)
        return
    axis = patches[b if patches[b, NEXT] != b else a, AXIS]
    board.counts[RECORD] = record + 1 - axis
    measure_both(board, a, b, axis)
    board.counts[RECORD] = record + axis
    if in_one_group(board, a, b):  # the two agree now, so they act as one patch
        pour(sums, flips(b, 1 - axis), flips(a, 1 - axis))
        clear(sums, flips(a, axis))
        leave(board, a)
        measure(board, b, 1 - axis)
        return
    measure_both(board, a, b, 1 - axis)
    for patch in (a, b):
        split(board, patch)
        leave(board, patch)
        for axis in range(2):
            clear(sums, flips(patch, axis))


@subkernel
def rotate(board: PatchStates, patch: int, kind: int) -> None:
    """An S or a T about either axis, as a gate on the patch's wire. A T first needs the frame that would invert it."""
    axis = AXIS_OF[kind]
    expose(board, patch, axis)
    if NON_CLIFFORD[kind]:
        apply_frame(board, patch, axis)
    add(board.sums, flips(patch, 1 - axis), flips(patch, axis))
    write_gate(board, _ROTATION[board.patches[patch, LOGICAL], EIGHTHS[kind]], board.patches[patch, WIRE], NONE)


@subkernel
def hadamard(board: PatchStates, patch: int) -> None:
    """Exchange the patch's frames. A plain wire gets a gate, and a member of a group only changes its axis."""
    patches, after, z, x = board.patches, board.sums.after, flips(patch, Z_AXIS), flips(patch, X_AXIS)
    after[z], after[x] = after[x], after[z]
    if is_wire(board, patch):
        write_gate(board, Kind.H, patches[patch, WIRE], NONE)
    else:
        patches[patch, AXIS] ^= 1


@subkernel
def ccz(board: PatchStates, a: int, b: int, c: int) -> None:
    """A CCZ on three wires, between Hadamards on those whose X the patch holds."""
    patches = board.patches
    for patch, second, third in ((a, b, c), (b, c, a), (c, a, b)):
        if in_one_group(board, patch, second) or in_one_group(board, patch, third):
            split(board, patch)
        expose(board, patch, Z_AXIS)
        apply_frame(board, patch, Z_AXIS)
    for sweep in range(2):
        for patch in (a, b, c):
            if patches[patch, LOGICAL] == X_AXIS:
                write_gate(board, Kind.H, patches[patch, WIRE], NONE)
        if sweep == 0:
            write(board, Kind.CCZ, patches[a, WIRE], patches[b, WIRE], patches[c, WIRE], NONE)
