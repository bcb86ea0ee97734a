"""Writing a plan a gate at a time from Python, for routers that know nothing of rows and frames."""

import operator
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from edpc.circuits.circuit import Gate
from edpc.circuits.gates import IS_PAULI, IS_ROTATION, NONE, X_EIGHTHS, Kind
from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.plan import PAULI_OF_KIND, PAULIS, Action, Plan, Rows
from edpc.compiler.strategy import Block
from edpc.hardware.grid.layout import Patch
from edpc.hardware.schedule.operations import HADAMARD_STEPS
from edpc.hardware.schedule.schedule import Schedule

Path = Sequence[Patch]

_MAY_FOLLOW = {Kind.IF: (Kind.END,), Kind.ELSE: (Kind.IF,), Kind.END: (Kind.IF, Kind.ELSE)}


class ScheduleBuilder:
    """Turns gates and their paths into operations and Pauli frames, each as early as its patches and outcomes allow.

    It takes paths as they come: whether they are legal is for the verifier to say.

    Args:
        block: What `Strategy.route` was given.

    Attributes:
        placement: The patch on which each qubit stands by now.

    Example:
        >>> circuit = edpc.read_circuit("OPENQASM 2.0; qreg q[2]; cx q[0], q[1];")
        >>> builder = edpc.ScheduleBuilder(edpc.Block(circuit, edpc.Layout(("Qx", ".Q")), ((0, 0), (1, 1))))
        >>> builder.add(circuit[0], [(0, 0), (1, 0), (1, 1)])
        >>> result = edpc.verify(builder.schedule(), circuit)
        >>> result.verified, result.depth
        (True, 2)
    """

    def __init__(self, block: Block) -> None:
        self.placement, self._block = list(block.placement), block
        self._rows: list[tuple[int, int, list[int], Sequence[int]]] = []  # an action, its argument, cells and times
        self._free: dict[Patch, int] = defaultdict(int)
        self._frames: dict[int, int] = defaultdict(int)  # when all of a qubit's are known
        self._bits: dict[int, int] = defaultdict(int)  # likewise
        self._guard, self._marker = 0, Kind.END  # when the present condition is known, and the latest marker
        self._conditions = _numbered(block.circuit.conditions)
        self._assignments = _numbered(block.circuit.assignments)

    def free_at(self, patch: Patch) -> int:
        """The step from which nothing that was added so far uses this patch."""
        return self._free[patch]

    def add(self, gate: Gate, *paths: Path, times: Sequence[int] | None = None) -> None:
        """Do the next gate. `times` gives each edge of a single path its step, in place of the earliest two steps.

        A CNOT takes a path from its control to its target, a rotation one from its qubit to a port, and a CCZ three
        such. A Hadamard takes its qubit and the far corner of a 2×2 block. With no path, a gate is done in place.
        """
        kind, sites = gate.kind, [[self.placement[qubit]] for qubit in gate.qubits]
        if not sites:
            return self._add_marker(gate)
        routes = [[(operator.index(row), operator.index(column)) for row, column in path] for path in paths] or sites
        if len(routes) != (3 if kind == Kind.CCZ else 1) or not all(routes):
            raise ValueError(f"a {kind.name} takes {'three paths' if kind == Kind.CCZ else 'one path'} of patches")
        path, known = routes[0], max(self._guard, *(self._frames[qubit] for qubit in gate.qubits))
        if kind == Kind.CNOT:
            known = max(known, self._add_path(Action.CNOT, path, times))
        elif IS_ROTATION[kind] or kind == Kind.CCZ:
            known = self._add_rotation(kind, routes, times, known)
        elif kind == Kind.H:
            (row, column), (far_row, far_column) = path[0], path[-1]
            square = [path[0], path[-1], (row, far_column), (far_row, column)]
            start = self._start(square)
            self._add_row(Action.HADAMARD, 0, square[: min(len(path), 2)], start)
            self._free.update(dict.fromkeys(square, start + HADAMARD_STEPS))
        elif IS_PAULI[kind]:
            bit = NONE if gate.bit is None else gate.bit
            self._add_row(Action.PAULI, PAULIS * (1 + bit) + PAULI_OF_KIND[kind], path[:1], 0)
            known = max(known, self._bits[bit])
        else:  # a measurement or a reset
            self._free[path[0]] = start = self._start(path[:1])
            self._add_row(Action[kind.name], NONE if gate.bit is None else gate.bit, path[:1], start)
            known = max(known, start)
            if gate.bit is not None:
                self._bits[gate.bit] = max(self._bits[gate.bit], known)
        self._frames.update(dict.fromkeys(gate.qubits, known))

    def move(self, qubit: int, path: Path, times: Sequence[int] | None = None) -> None:
        """Move a qubit along a path, from its patch to an empty one."""
        path = [(operator.index(row), operator.index(column)) for row, column in path]
        self._frames[qubit] = max(self._frames[qubit], self._add_path(Action.MOVE, path, times))
        self.placement[qubit] = path[-1]

    def schedule(self) -> Schedule:
        """All that was added."""
        if self._marker != Kind.END:
            raise ValueError("an IF was added without its END")
        actions, args, cells, times = zip(*self._rows, strict=True) if self._rows else ((),) * 4
        start = np.cumsum([0, *map(len, cells)], dtype=np.int32)
        flat = (np.array([each for row in column for each in row], np.int32) for column in (cells, times))
        rows = Rows(np.array(actions, np.uint8), np.array(args, np.int32), start, *flat, np.array([len(actions)]))  # type: ignore[call-arg, arg-type]
        first, last = (np.array(self._cells(each), np.int32) for each in (self._block.placement, self.placement))
        return lower(Plan(self._block.layout, first, last, rows), self._block.circuit)

    def _add_path(self, action: Action, path: Path, times: Sequence[int] | None) -> int:
        """Gives the step at which the whole path has ended."""
        start = self._start(path)
        times = [start + edge % 2 for edge in range(len(path) - 1)] if times is None else list(times)
        if len(times) != len(path) - 1 or not all(0 <= operator.index(time) < 2**31 - 1 for time in times):
            raise ValueError(f"a path of {len(path)} patches takes {len(path) - 1} times, each a step from 0")
        self._rows.append((action, 0, self._cells(path), [*times, 0]))
        for edge, time in enumerate(times):
            for patch in path[edge : edge + 2]:
                self._free[patch] = max(self._free[patch], time + 1)
        return max(times, default=start - 1) + 1

    def _add_rotation(self, kind: Kind, paths: Sequence[Path], times: Sequence[int] | None, known: int) -> int:
        """Copy each qubit to its port, rotate once the frames are known, and measure the copies away."""
        copy, release = (Action.COPY_X, Action.RELEASE_X) if X_EIGHTHS[kind] else (Action.COPY_Z, Action.RELEASE_Z)
        ends = [self._add_path(copy, path, times) if len(path) > 1 else self._start(path) for path in paths]
        time = max(known, *ends)
        self._add_row(Action.ROTATE, kind, [path[-1] for path in paths], time)
        for path in paths:
            self._free[path[-1]] = time + (len(path) == 1)  # a port starts one rotation in a step
            if len(path) > 1:
                self._add_row(release, 0, [path[-1], path[0]], time)
        return time

    def _add_marker(self, gate: Gate) -> None:
        if gate.assignment:
            bit, sources, *_ = gate.assignment
            self._bits[bit] = max(self._guard, *(self._bits[each] for each in (bit, *sources)))
            return self._add_row(Action.ASSIGN, self._assignments[gate.assignment], [], 0)
        if self._marker not in _MAY_FOLLOW[gate.kind]:
            raise ValueError(f"an {gate.kind.name} was added out of turn")
        self._add_row(Action[gate.kind.name], self._conditions.get(gate.condition, 0), [], 0)
        self._marker = gate.kind
        if gate.kind != Kind.ELSE:
            self._guard = max((self._bits[bit] for bit, _ in gate.condition or ()), default=0)

    def _add_row(self, action: Action, arg: int, patches: Path, time: int) -> None:
        self._rows.append((action, arg, self._cells(patches), [time] * len(patches)))

    def _start(self, patches: Path) -> int:
        return max(self._guard, *(self._free[patch] for patch in patches))

    def _cells(self, patches: Path) -> list[int]:
        layout = self._block.layout
        for row, column in patches:
            if not (0 <= row < layout.height and 0 <= column < layout.width):
                raise ValueError(f"{row},{column} is outside the grid")
        return list(map(layout.cell, patches))


def _numbered(items: Sequence[Hashable]) -> dict[Hashable, int]:
    return {item: number for number, item in enumerate(items)}
