"""Each operation of a schedule as lattice surgery on cubes and pipes.

An operation starts at its written time, or as soon after as its patches are ready. Only rotations, which are written
with no steps, and short cubes can hold one up. Frames are Paulis, so they change no block and no failure.
"""

from collections.abc import Iterator, Sequence
from copy import deepcopy

import networkx as nx

from edpc.hardware.grid.layout import MISSING, Patch
from edpc.hardware.schedule.operations import IS_ROTATION, IS_T, PAULI_LETTERS, TABLE, Op
from edpc.hardware.schedule.schedule import Schedule, Statement
from edpc.physical.blocks import OTHER, TURNED, UPRIGHT, Graph, GraphBuilder
from edpc.physical.window import Window, refusal

_SIDES = {"Z": ((-1, 0), (1, 0)), "X": ((0, -1), (0, 1))}  # from where a patch is merged by each Pauli
_MEASURED = {Op.MEASURE_X: "X", Op.MEASURE_Z: "Z"}
_UNUSED_BY_HADAMARD = 5  # of the twelve patch-steps that it books


class Lowering:
    """The blocks of a window whose inputs are prepared in `basis`. The patches in `outputs` are still to be measured.

    `active_volume` is the format's measure, with the steps and the ancillas that rotations add.
    """

    def __init__(self, schedule: Schedule, window: Window, basis: str) -> None:
        self.builder, self._schedule = GraphBuilder(), schedule
        self._rotated: dict[Patch, int] = {}  # when, for the ports whose rotation is left to their measurement
        for patch in window.inputs:
            self.builder.prepare(patch, basis, 0)
        for (statement, line), following in zip(window.operations, _following(window), strict=True):
            if IS_ROTATION[statement.op]:
                self._rotate(statement, following, line)
            else:
                self._lower(statement)
        self.steps, self.outputs = max(self.builder.steps, len(window.steps)), sorted(self.builder.held)
        for patch in self.outputs:
            self.builder.idle(patch, self.steps)
        ops = [statement.op for statement, _ in window.operations]
        self.active_volume = self.builder.cubes + _UNUSED_BY_HADAMARD * ops.count(Op.H)
        self.t_count = int(IS_T[ops].sum())

    def closed(self, bases: Sequence[str]) -> Graph:
        """With each output measured in its basis."""
        builder = deepcopy(self.builder)
        for patch, basis in zip(self.outputs, bases, strict=True):
            builder.measure(patch, basis, self.steps)
        return builder.graph()

    def _lower(self, statement: Statement) -> None:
        op, time, patches = statement.op, statement.time or 0, statement.patches
        if op in (Op.PREP_X, Op.PREP_Z):
            self.builder.prepare(patches[0], PAULI_LETTERS[TABLE[op].axis], time)
        elif op in _MEASURED and patches[0] in self._rotated:
            self.builder.measure(patches[0], "Y", max(self._rotated.pop(patches[0]), time - 1))
        elif op in _MEASURED:
            self.builder.measure(patches[0], _MEASURED[op], time)
        elif op == Op.H:
            self._hadamard(time, *patches)
        elif op == Op.MERGE:
            self._long_merge(time, dict(zip(patches, statement.paulis, strict=True)), statement.region)
        else:
            self._pair(op, time, *patches)

    def _pair(self, op: Op, time: int, first: Patch, second: Patch) -> int:
        """One merge of two neighbours. A patch that it fills or empties is in the basis of their seam."""
        kinds = dict.fromkeys((first, second), UPRIGHT + ("Z" if first[0] == second[0] else "X"))
        kept = [patch for patch, holds in zip(kinds, TABLE[op].after, strict=True) if holds]
        return self.builder.merge(time, kinds, [(first, second)], kept)

    def _hadamard(self, time: int, patch: Patch, diagonal: Patch) -> None:
        """A Hadamard in time leaves the patch turned. A move round a corner turns it back, and two bring it home."""
        corner = (patch[0], diagonal[1])
        kinds = {patch: TURNED + "X", corner: "ZZX", diagonal: UPRIGHT + "X"}
        time = self.builder.merge(time, kinds, [(patch, corner), (corner, diagonal)], [diagonal])
        self._pair(Op.MOVE, self._pair(Op.MOVE, time, diagonal, corner), corner, patch)

    def _long_merge(self, time: int, paulis: dict[Patch, str], region: tuple[Patch, ...]) -> None:
        """The region measures one Pauli on all patches. Those that want the other are between two Hadamards in time.

        A Hadamard in space would spare those two rounds, but bloq's can lower the distance.
        """
        common = max("ZX", key=list(paulis.values()).count)
        kinds = {patch: (UPRIGHT if pauli == common else TURNED) + OTHER[common] for patch, pauli in paulis.items()}
        cells = dict.fromkeys(region, 2 * common + OTHER[common])
        touching = nx.Graph((cell, other) for cell in region for other in _beside(cell, "XZ") if other in cells)
        touching.add_node(region[0])
        seams = list(nx.bfs_edges(touching, region[0]))  # a tree: a ring of cubes would be an observable of its own
        seams += [(patch, next(at for at in _beside(patch, pauli) if at in cells)) for patch, pauli in paulis.items()]
        self.builder.merge(time, kinds | cells, seams, paulis)

    def _rotate(self, statement: Statement, following: Op | None, line: int) -> None:
        """Every rotation is a quarter turn: a merge with a fresh patch, which is then measured in Y.

        With no FROM, a port that is measured next in the other basis is itself measured in Y.
        """
        (port,), time, axis = statement.patches, statement.time or 0, PAULI_LETTERS[TABLE[statement.op].axis]
        if not statement.sources and following in _MEASURED and _MEASURED[following] != axis:
            self._rotated[port] = time
            return
        for place in (port, *self._vacancies(port, OTHER[axis])):
            for source in sorted(self._vacancies(place, axis), key=lambda cell: cell not in statement.sources):
                time = time if place == port else self._pair(Op.MOVE, time, port, place)
                kinds = dict.fromkeys((place, source), UPRIGHT + OTHER[axis])
                time = self.builder.merge(time, kinds, [(place, source)], kinds)
                self.builder.measure(source, "Y", time)
                if place != port:
                    self._pair(Op.MOVE, time, place, port)
                return
        reason = "needs an empty cell beside its port, and all of them hold; leave one empty with another --layout"
        raise refusal(self._schedule, line, f"{statement.op.name} {reason}")

    def _vacancies(self, patch: Patch, pauli: str) -> list[Patch]:
        """The empty cells on two sides. Those that are no patch of the grid come first, as they hold nothing up."""
        layout = self._schedule.layout

        def is_patch(cell: Patch) -> bool:
            is_inside = 0 <= cell[0] < layout.height and 0 <= cell[1] < layout.width
            return is_inside and layout.kinds[layout.cell(cell)] != MISSING

        empty = (cell for cell in _beside(patch, pauli) if cell not in self.builder.held)
        return sorted(empty, key=lambda cell: (is_patch(cell), self.builder.vacant_from(cell)))


def _beside(patch: Patch, paulis: str) -> Iterator[Patch]:
    return ((patch[0] + down, patch[1] + right) for pauli in paulis for down, right in _SIDES[pauli])


def _following(window: Window) -> list[Op | None]:
    """For each operation, the next on its first patch."""
    found: list[Op | None] = []
    upcoming: dict[Patch, Op] = {}
    for statement, _ in reversed(window.operations):
        found.append(upcoming.get(statement.patches[0]))
        upcoming |= dict.fromkeys(statement.patches, statement.op)
    return found[::-1]
