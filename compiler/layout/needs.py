"""What a gate list asks of each qubit's site, and whether a placement on a layout can give it."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.layout.distances import open_cells
from edpc.compiler.layout.ports import fed_ports
from edpc.compiler.passes.axial import X_AXIS, Z_AXIS, Axial, Opcode
from edpc.hardware.grid.layout import DOWN, LEFT, NO_CELL, RIGHT, UP, Layout
from edpc.hardware.machine.supply import Supply
from edpc.hardware.schedule.operations import X, Z

WAYS_OF_AXIS = {Z_AXIS: [UP, DOWN], X_AXIS: [LEFT, RIGHT]}


class Needs(NamedTuple):
    """Counts of gates. Those with two columns are by qubit and then axis."""

    pairs: NDArray[np.int64]  # distinct rows of (control, target)
    cnots: NDArray[np.int64]  # for each of those
    paths: NDArray[np.int64]
    rotations: NDArray[np.int64]
    t_gates: NDArray[np.int64]
    hadamards: NDArray[np.int64]


def needs_of(gates: Axial) -> Needs:
    def by_axis(*operands: NDArray[np.int32]) -> NDArray[np.int64]:
        return np.bincount(np.concatenate(operands, axis=None), minlength=2 * gates.qubits).reshape(-1, 2)

    first, is_rotation = gates.operands[:, 0], gates.rotations()
    cnot_operands = gates.operands[gates.opcode == Opcode.CNOT, :2]
    codes, cnots = np.unique(
        (cnot_operands[:, 0].astype(np.int64) >> 1) * gates.qubits + (cnot_operands[:, 1] >> 1), return_counts=True
    )
    rotations = by_axis(first[is_rotation], gates.operands[gates.opcode == Opcode.CCZ])
    return Needs(
        np.stack(np.divmod(codes, max(gates.qubits, 1)), axis=1),
        cnots,
        by_axis(cnot_operands) + rotations,
        rotations,
        by_axis(first[is_rotation & (gates.arg % 2 == 1)]),
        by_axis(first[gates.opcode == Opcode.HADAMARD])[:, 0],
    )


def has_block(layout: Layout, is_open: NDArray[np.bool_], sites: NDArray[np.int32]) -> NDArray[np.bool_]:
    """Which sites are a corner of a 2×2 block whose other patches are open."""
    around, found = layout.neighbours, np.zeros(len(sites), np.bool_)
    for vertical in (UP, DOWN):
        for horizontal in (LEFT, RIGHT):
            next_row = around[sites, vertical]
            found |= is_open[next_row] & is_open[around[sites, horizontal]] & is_open[around[next_row, horizontal]]
    return found


def first_lack(
    needs: Needs, layout: Layout, sites: NDArray[np.int32], supply: Supply | None, name: Callable[[int], str]
) -> str | None:
    """Why some gate cannot be done with the qubits on `sites`, or None if each can."""
    from scipy import ndimage

    def at(qubit: np.integer) -> str:
        return "{} on {},{}".format(name(int(qubit)), *layout.patch(sites[qubit]))

    is_open = open_cells(layout, sites)
    region = np.append(ndimage.label(is_open[:NO_CELL].reshape(layout.height, layout.width))[0], 0)
    exits = {axis: region[layout.neighbours[sites][:, ways]] for axis, ways in WAYS_OF_AXIS.items()}
    for axis, way, gates, sides in (
        (Z_AXIS, "vertical", "a CNOT's control or a Z rotation", "above or below"),
        (X_AXIS, "horizontal", "a CNOT's target or an X rotation", "left or right of"),
    ):
        for qubit in np.flatnonzero((needs.paths[:, axis] > 0) & ~exits[axis].any(axis=1)):
            return f"{at(qubit)} has no {way} way out, which {gates} needs; put a free patch {sides} it"
        fed = fed_ports(layout, supply, X if axis == X_AXIS else Z)
        on_a_chip = [(needs.rotations, fed, f"port with a source {sides} it", "put a P beside a factory's exit")]
        for counts, ports, what, advice in (
            (needs.rotations, layout.ports, "port for its rotations", "put a P where its free patches lead"),
            *on_a_chip * bool(supply and supply.axes is not None),
            (needs.t_gates, fed, "port that a factory feeds", "feed a port that it can reach"),
        ):
            is_reached = np.isin(exits[axis], region[ports[is_open[ports]]]).any(axis=1)
            for qubit in np.flatnonzero((counts[:, axis] > 0) & ~is_reached):
                return f"{at(qubit)} has no {way} way to a {what}; {advice}"
    for qubit in np.flatnonzero((needs.hadamards > 0) & ~has_block(layout, is_open, sites)):
        return f"{at(qubit)} has no 2×2 block for its Hadamard; free three patches around one of its corners"
    start, end = exits[Z_AXIS][needs.pairs[:, 0], :, None], exits[X_AXIS][needs.pairs[:, 1], None, :]
    for control, target in needs.pairs[~((start == end) & (start > 0)).any(axis=(1, 2))]:
        return (
            f"no free patches join the top or bottom of {at(control)} to a side of {at(target)}, "
            "as their CNOT needs; open a way between them"
        )
    return None
