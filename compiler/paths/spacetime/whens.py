"""Conditional blocks that book no time: which they are, and which patches each may use.

A WHEN holds all its patches for as long as it runs. So a block on one qubit is kept to a small tree of patches, and
each is given one step of the calendar, in which no other path crosses it. Those of one step can then run at once.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE
from edpc.compiler.layout.distances import FAR, distances
from edpc.compiler.passes.axial import IS_BRANCH_MARKER, X_AXIS, Z_AXIS, Axial, Opcode
from edpc.compiler.paths.plan import Action, Rows, add_cell, add_row, with_room
from edpc.compiler.paths.spacetime.calendar import WORDS, Calendar, book
from edpc.compiler.paths.spacetime.ports import Pools
from edpc.hardware.grid.layout import DOWN, LEFT, NO_CELL, RIGHT, UP, Layout
from edpc.hardware.machine.supply import NO_POOL, Supply
from edpc.hardware.schedule.operations import X, Z
from edpc.support.kernels import kernel

Cells = NDArray[np.int32]

_WAYS = {Z_AXIS: [UP, DOWN], X_AXIS: [LEFT, RIGHT]}


class WhenGroup(NamedTuple):
    """Adjacent blocks on the same qubits, which share their patches and their step."""

    blocks: list[tuple[int, Axial]]  # the index of each one's condition, and its gates
    qubits: NDArray[np.int32]
    reads: list[int]  # the bits that they test or name
    states: float  # how many T states they are expected to take


def split_off_whens(gates: Axial, circuit: Circuit) -> tuple[Axial, dict[int, WhenGroup]]:
    """The gates with only an IF and an END left of each group, and the groups by where that IF stands."""
    if not circuit.unbooked:
        return gates, {}
    markers = np.flatnonzero(IS_BRANCH_MARKER[gates.opcode]).tolist()
    is_kept, groups, last = np.ones(len(gates.opcode), np.bool_), dict[int, WhenGroup](), (NONE, NONE - 1)
    for opener, closer in pairwise(markers):
        condition, inner = int(gates.arg[opener]), gates.select(slice(opener + 1, closer))
        is_block = gates.opcode[opener] == Opcode.IF and gates.opcode[closer] == Opcode.END
        if not (is_block and condition in circuit.unbooked and inner.steps().any()):
            continue
        wires = np.unique(inner.operands[inner.operands != NONE] >> 1)
        assigned = [circuit.assignments[number] for number in inner.arg[inner.opcode == Opcode.ASSIGN]]
        reads = [bit for bit, _ in circuit.conditions[condition]] + [bit for each in assigned for bit in each.sources]
        states = np.count_nonzero(inner.rotations() & (inner.arg % 2 == 1)) * circuit.probability_of(condition)
        group = WhenGroup([(condition, inner)], wires[wires < gates.qubits], reads, states)
        if opener == last[1] + 1 and np.array_equal((before := groups[last[0]]).qubits, group.qubits):
            group = WhenGroup(before.blocks + group.blocks, group.qubits, before.reads + reads, before.states + states)
            opener = last[0]
        is_kept[opener + 1 : closer], groups[opener], last = False, group, (opener, closer)
    places = np.cumsum(is_kept) - 1
    return gates.select(is_kept), {int(places[opener]): group for opener, group in groups.items()}


def free_during(calendar: Calendar, step: int) -> NDArray[np.bool_]:
    """For each cell and then `NO_CELL`, whether nothing is booked in this step."""
    is_clear = calendar.busy[(step >> 5) % WORDS] >> np.uint32(step & 31) & 1 == 0
    return np.append(is_clear | (calendar.free_from <= step), False)


@kernel
def book_step(calendar: Calendar, cells: Cells, step: int) -> None:
    """Book one step of each of these cells."""
    for cell in cells:
        book(calendar, cell, step, step + 1)


class RegionFinder:
    """Finds a tree of patches that has what the gates of one qubit need: sides, a 2×2 block, and ports."""

    def __init__(self, layout: Layout, supply: Supply | None, pools: Pools, supply_weight: int) -> None:
        self.layout, self.pools, self.weight = layout, pools, supply_weight / 100
        self.pool = np.array(supply.source_of_cell)[layout.ports] if supply else np.full(len(layout.ports), NO_POOL)
        self.is_fed = (self.pool != NO_POOL) | (supply is None)
        self.axes = np.append(pools.axes, 0)[self.pool] if len(pools.axes) else np.full(len(self.pool), X | Z)

    def needs(self, group: WhenGroup) -> tuple[list[int], bool, list[NDArray[np.bool_]]]:
        """The axes on which paths leave the qubit, whether it has a Hadamard, and for each axis the ports that suit."""
        axes, needs_state, has_hadamard = set[int](), False, False
        for _, gates in group.blocks:
            axes.update((gates.operands[gates.rotations(), 0] & 1).tolist())
            needs_state |= bool((gates.arg[gates.rotations()] % 2).any())
            has_hadamard |= bool((gates.opcode == Opcode.HADAMARD).any())
        sets = [(self.axes & (X if axis == X_AXIS else Z) > 0) & (self.is_fed | (not needs_state)) for axis in axes]
        return sorted(axes), has_hadamard, sets

    def region(
        self, site: int, needs: tuple[list[int], bool, list[NDArray[np.bool_]]], is_free: NDArray[np.bool_], step: int
    ) -> tuple[list[int], list[int]] | None:
        """Its cells, and the chosen ones among the layout's ports. None if the free cells hold no such tree."""
        (axes, has_hadamard, port_sets), around, all_ports = needs, self.layout.neighbours, self.layout.ports
        if not all(is_free[all_ports[ports]].any() for ports in port_sets):
            return None
        corners = [
            [around[site, vertical], around[site, horizontal], around[around[site, vertical], horizontal]]
            for vertical in (UP, DOWN)
            for horizontal in (LEFT, RIGHT)
        ]
        starts = [corner for corner in corners if is_free[corner].all() and (has_hadamard or len(axes) > 1)]
        if not starts and not has_hadamard:
            starts = [[cell] for cell in around[site, _WAYS[axes[0] if axes else Z_AXIS]] if is_free[cell]]
        if not starts:
            return None
        both = np.logical_and.reduce(port_sets) if port_sets else np.zeros(0, np.bool_)
        region, chosen = list[int](), list[int]()
        for ports in [both] if both.any() else port_sets:
            found = distances(self.layout, is_free, np.unique(region or starts).astype(np.int32))
            waits = np.append(np.maximum(self.pools.spent_until - step, 0), 0)[self.pool] if self.weight else 0
            scores = np.where(ports & (found[all_ports] < FAR), found[all_ports] + self.weight * waits, np.inf)
            if scores[best := int(scores.argmin())] == np.inf:
                return None
            path = self._way_back(found, all_ports[best])
            region += path + ([] if region else next(start for start in starts if path[-1] in start))
            chosen.append(best)
        region = region or starts[0]
        for sides in (around[site, _WAYS[axis]] for axis in axes):
            if not np.isin(sides, region).any():
                found = distances(self.layout, is_free, np.unique(region).astype(np.int32))
                if found[sides].min() == FAR:
                    return None
                region += self._way_back(found, sides[found[sides].argmin()])
        return region, chosen

    def take_states(self, chosen: list[int], states: float, step: int) -> None:
        """Count them against the pools of these ports."""
        spent, interval = self.pools.spent_until, self.pools.interval
        for pool in self.pool[chosen][self.pool[chosen] != NO_POOL]:
            spent[pool] = max(spent[pool], step) + states / len(chosen) * interval[pool]

    def _way_back(self, found: NDArray[np.int32], cell: int) -> list[int]:
        path = [int(cell)]
        while found[path[-1]]:
            around = self.layout.neighbours[path[-1]]
            path.append(int(around[found[around].argmin()]))
        return path


def cells_used(rows: Rows, width: int) -> Cells:
    """Those that the rows name, and the two other corners of each Hadamard's block."""
    used = rows.used[0]
    first = rows.start[:used][rows.action[:used] == Action.HADAMARD]
    one, other = rows.cells[first], rows.cells[first + 1]
    corners = one - one % width + other % width, other - other % width + one % width
    return np.concatenate([rows.cells[: rows.start[used]], *corners])


def with_when(rows: Rows, condition: int, step: int, inner: Rows) -> Rows:
    """`rows`, or a larger copy, with a WHEN round the `inner` rows."""
    count, cells = inner.used[0], inner.start[inner.used[0]]
    rows = with_room(rows, count + 2, cells + 1)
    add_row(rows, Action.WHEN.value, condition)
    add_cell(rows, NO_CELL, step)
    row, at = rows.used[0], rows.start[rows.used[0]]
    rows.action[row : row + count], rows.arg[row : row + count] = inner.action[:count], inner.arg[:count]
    rows.start[row : row + count + 1] = at + inner.start[: count + 1]
    rows.cells[at : at + cells], rows.times[at : at + cells] = inner.cells[:cells], inner.times[:cells]
    rows.used[0] += count
    add_row(rows, Action.END.value, 0)
    return rows
