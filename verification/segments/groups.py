"""What the patches hold while a schedule is read, in terms of the wires of the program that it carries out.

The patches that hold are split into *groups*. The members of a group agree in one Pauli each, their `AXIS`, so a
group is one qubit in a repetition code. That qubit is a wire, whose Pauli `LOGICAL` is the one that is repeated.
A group with no wire is a fresh state, in which the product of the members' other Paulis is +1: |+⟩, |0⟩, a Bell
pair, and so on. On top of that each patch has two frames, which are sums of outcomes. Every function here rewrites
this description by an exact identity, and writes the gates that the identity leaves on the wires.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, Kind
from edpc.support.kernels import subkernel
from edpc.verification.segments.parities import Parities, add, pop, pour
from edpc.verification.segments.program import ARG, KIND, ORIGIN, X_AXIS, Z_AXIS, A, B, C

NEXT, WIRE, AXIS, LOGICAL, PARKED, PARKED_BY, PARKED_IN = FIELDS = range(7)
ROWS, WIRES, STATEMENT, RECORD, VARIABLES, BRANCH, QUBITS, LACKING = range(8)  # in `counts`
OUTCOME = 1  # the sum in which a measurement's result is worked out


class PatchStates(NamedTuple):
    """`patches` has the `FIELDS` of each patch. `NEXT` links a group in a ring, and is `NONE` on an empty patch."""

    patches: NDArray[np.int32]
    sums: Parities
    rows: NDArray[np.int32]
    counts: NDArray[np.int64]


@subkernel
def flips(patch: int, axis: int) -> int:
    """The sum that is 1 when a patch's frame flips its Pauli `axis`: for Z the X frame, and for X the Z frame."""
    return OUTCOME + 1 + 2 * patch + axis


@subkernel
def write(board: PatchStates, kind: int, a: int, b: int, c: int, arg: int) -> None:
    """Add a row. Once they are full the last one is overwritten, and the caller starts again with more room."""
    rows, row = board.rows, min(board.counts[ROWS], len(board.rows) - 1)
    rows[row, KIND], rows[row, A], rows[row, B], rows[row, C], rows[row, ARG] = kind, a, b, c, arg
    rows[row, ORIGIN] = board.counts[STATEMENT]
    board.counts[ROWS] += 1


@subkernel
def write_gate(board: PatchStates, kind: int, a: int, b: int) -> None:
    """Add a gate on one or two wires to the program."""
    write(board, kind, a, b, NONE, NONE)


@subkernel
def place(board: PatchStates, patch: int, wire: int, axis: int, logical: int) -> None:
    """Make a patch a group of its own."""
    patches = board.patches
    patches[patch, NEXT], patches[patch, WIRE] = patch, wire
    patches[patch, AXIS], patches[patch, LOGICAL] = axis, logical


@subkernel
def join(board: PatchStates, patch: int, axis: int, member: int) -> None:
    """Put a patch that is in no group into the group of `member`."""
    patches = board.patches
    place(board, patch, patches[member, WIRE], axis, patches[member, LOGICAL])
    patches[patch, NEXT], patches[member, NEXT] = patches[member, NEXT], patch


@subkernel
def leave(board: PatchStates, patch: int) -> int:
    """Take a patch out of its group, and return a member that stays, or the patch itself if it was alone."""
    patches, other = board.patches, patch
    while patches[other, NEXT] != patch:
        other = patches[other, NEXT]
    patches[other, NEXT] = patches[patch, NEXT]
    patches[patch, NEXT] = NONE
    return other


@subkernel
def is_wire(board: PatchStates, patch: int) -> bool:
    """Whether a patch holds a wire all by itself."""
    return board.patches[patch, NEXT] == patch and board.patches[patch, WIRE] != NONE


@subkernel
def repeats(board: PatchStates, patch: int, axis: int) -> bool:
    """Whether a patch's Pauli `axis` is the one that its group repeats. A lone wire or a Bell pair is made to."""
    patches, other = board.patches, board.patches[patch, NEXT]
    if patches[patch, AXIS] == axis:
        return True
    fresh = patches[patch, WIRE] == NONE
    if patches[other, NEXT] != patch or fresh == (other == patch):
        return False
    patches[other, AXIS] ^= 1
    patches[other, LOGICAL] ^= 1
    patches[patch, AXIS] = axis
    return True


@subkernel
def give_wire(board: PatchStates, patch: int) -> None:
    """Give a patch's group a wire, if it has none."""
    patches, wire = board.patches, board.counts[WIRES]
    if patches[patch, WIRE] == NONE:
        board.counts[WIRES] += 1
        write_gate(board, Kind.RESET_X, wire, NONE)
        while patches[patch, WIRE] == NONE:
            patches[patch, WIRE], patches[patch, LOGICAL] = wire, Z_AXIS
            patch = patches[patch, NEXT]


@subkernel
def couple(board: PatchStates, control: int, control_axis: int, target: int, target_axis: int) -> None:
    """Multiply the Pauli `target_axis` of one wire by the Pauli `control_axis` of another: a CNOT in some basis."""
    if control_axis != target_axis:
        write_gate(board, Kind.H, target, NONE)
    if control_axis == Z_AXIS:
        write_gate(board, Kind.CNOT, control, target)
    else:
        write_gate(board, Kind.CNOT, target, control)
    if control_axis != target_axis:
        write_gate(board, Kind.H, target, NONE)


@subkernel
def split(board: PatchStates, patch: int) -> None:
    """Give each member of a patch's group a wire of its own. The patch keeps the group's."""
    patches = board.patches
    give_wire(board, patch)
    while patches[patch, NEXT] != patch:
        other, wire = patches[patch, NEXT], board.counts[WIRES]
        board.counts[WIRES] += 1
        patches[patch, NEXT] = patches[other, NEXT]
        write_gate(board, Kind.RESET_X if patches[other, AXIS] == X_AXIS else Kind.RESET_Z, wire, NONE)
        couple(board, patches[patch, WIRE], patches[patch, LOGICAL], wire, patches[other, AXIS])
        place(board, other, wire, Z_AXIS, Z_AXIS)


@subkernel
def expose(board: PatchStates, patch: int, axis: int) -> None:
    """Make a patch's Pauli `axis` the Pauli `LOGICAL` of a wire."""
    if not repeats(board, patch, axis):
        split(board, patch)
        repeats(board, patch, axis)
    give_wire(board, patch)


@subkernel
def apply_frame(board: PatchStates, patch: int, axis: int) -> None:
    """Write as Paulis on the wire the frame that flips an exposed patch's `axis`, and so clear it.

    Where the frames are being worked out, the Paulis name the patch instead: they are the frame that it lacks.
    """
    patches, frame, lacking = board.patches, flips(patch, axis), board.counts[LACKING]
    other = patches[patch, NEXT]
    while other != patch and not lacking:
        add(board.sums, flips(other, patches[other, AXIS]), frame)
        other = patches[other, NEXT]
    kind = Kind.X if (axis if lacking else patches[patch, LOGICAL]) == Z_AXIS else Kind.Z
    wire, named = (NONE, patch) if lacking else (patches[patch, WIRE], NONE)
    while board.sums.after[frame]:
        write(board, kind, wire, NONE, named, pop(board.sums, frame))


@subkernel
def decode(board: PatchStates, patch: int) -> None:
    """Make a patch exactly a wire: alone, in the wire's basis, and with no frame."""
    patches = board.patches
    split(board, patch)
    for axis in range(2):
        repeats(board, patch, axis)
        apply_frame(board, patch, axis)
    if patches[patch, AXIS] != patches[patch, LOGICAL]:
        write_gate(board, Kind.H, patches[patch, WIRE], NONE)
        patches[patch, LOGICAL] ^= 1


@subkernel
def absorb(board: PatchStates, patch: int, member: int) -> None:
    """Merge a fresh group into another, after a measurement that compared the Paulis that the two repeat."""
    patches = board.patches
    while patches[patch, NEXT] != patch:
        other = patches[patch, NEXT]
        patches[patch, NEXT] = patches[other, NEXT]
        add(board.sums, flips(other, patches[other, AXIS]), OUTCOME)
        join(board, other, patches[other, AXIS], member)
    pour(board.sums, flips(patch, patches[patch, AXIS]), OUTCOME)
    join(board, patch, patches[patch, AXIS], member)


@subkernel
def in_one_group(board: PatchStates, patch: int, other: int) -> bool:
    """Whether `other` is in the ring of `patch`."""
    member = board.patches[patch, NEXT]
    while member != patch and member != other:
        member = board.patches[member, NEXT]
    return member == other
