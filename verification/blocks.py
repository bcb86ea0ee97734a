"""The proof of one basic block, on just the qubits and patches that it acts on.

So its cost does not depend on the size of the grid. And blocks that differ only in where they stand become one text,
which is proved once.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Gates
from edpc.hardware.grid.layout import NO_CELL, Layout, Patch
from edpc.hardware.schedule.operations import IS_OPERATION, PATCHES, Op
from edpc.hardware.schedule.schedule import Schedule, source_of
from edpc.hardware.schedule.statements import Copies, Statements, joined_ranges
from edpc.hardware.schedule.tree import Block
from edpc.verification.equivalence.meaning import proved
from edpc.verification.rules.holding import cells_of, follow_block
from edpc.verification.segments.provers import Prover


class BlockProver:
    """For a legal schedule with the circuit's qubits. A block finds each qubit on its input's patch."""

    def __init__(self, schedule: Schedule, circuit: Circuit, prover: Prover) -> None:
        self._schedule, self._prover = replace(schedule, source=source_of(schedule)), prover
        self._circuit = replace(circuit, bits=np.iinfo(np.int32).max, own_bits=0, scratch=0, loops=())
        self._inputs, self._outputs = (self._by_qubit(ends) for ends in (schedule.inputs, schedule.outputs))
        self._qubit_on = np.full(schedule.layout.kinds.size, NONE)
        self._qubit_on[self._inputs] = np.arange(circuit.qubits)
        self._last, self._proved = schedule.tree.children[-1], set[bytes]()

    def _by_qubit(self, ends: Mapping[int, Patch]) -> NDArray[np.int64]:
        cells = np.full(self._circuit.qubits, NO_CELL)
        cells[list(ends)] = cells_of(self._schedule.layout, ends)
        return cells

    def proves(self, block: Block, gates: Gates) -> bool:
        """Whether it names no earlier record, does these gates, and leaves each qubit on its input's patch.

        The schedule's last block leaves each on its output's.
        """
        if block.interface.reach:
            return False
        body, is_last = _without_ancillas(block.statements), block is self._last
        ends, named = self._outputs if is_last else self._inputs, _named_cells(body)
        moved = np.flatnonzero(ends != self._inputs) if is_last else named[:0]
        qubits = np.setdiff1d(np.concatenate([gates.a, gates.b, gates.c, self._qubit_on[named], moved]), [NONE])
        kept = np.flatnonzero(ends[qubits] != NO_CELL)
        numbers = _by_first_use(np.concatenate([self._inputs[qubits], ends[qubits[kept]], named]))
        outputs, named = np.split(numbers[len(qubits) :], [len(kept)])
        body, gates = _with_named_cells(body, named), _on_qubits(gates, qubits)
        columns = (np.array(len(qubits)), kept, outputs, body.op, *body[2:], *gates)  # all but the times
        key = hashlib.blake2b(b"".join(column.size.to_bytes(8) + column.tobytes() for column in columns)).digest()
        if key not in self._proved:
            holds = np.arange(numbers.max(initial=0) + 1) < len(qubits)
            follow_block(holds, Block(body))
            if not np.array_equal(np.flatnonzero(holds), np.sort(outputs)):
                return False
            alone = replace(
                self._schedule.with_copies(Copies(body, np.arange(block.span.start, block.span.stop, dtype=np.int32))),
                layout=Layout(("." * len(holds),)),
                inputs={qubit: (0, qubit) for qubit in range(len(qubits))},
                outputs={qubit: (0, cell) for qubit, cell in zip(kept.tolist(), outputs.tolist(), strict=True)},
            )
            if not proved(alone, replace(self._circuit, qubits=len(qubits), gates=gates), self._prover):
                return False
            self._proved.add(key)
        return True


def _without_ancillas(body: Statements) -> Statements:
    """With no Hadamard's block, no region and no source, none of which bears on the meaning."""
    of_operations = np.where(body.op == Op.MERGE, body.b, body.op == Op.CCZ)
    counts = np.where(IS_OPERATION[body.op], of_operations, np.diff(body.arg_start))
    return body._replace(
        b=np.where(body.op == Op.H, np.int32(NO_CELL), body.b),
        arg_start=np.append(0, np.cumsum(counts)).astype(np.int32),
        args=body.args[joined_ranges(body.arg_start[:-1], counts)],
    )


def _cell_places(body: Statements) -> tuple[NDArray[np.bool_], NDArray[np.bool_], NDArray[np.bool_], NDArray[np.int32]]:
    """Which entries of `a`, `b` and `args` name a patch, and by how many bits each of those `args` is shifted."""
    op = np.repeat(body.op, np.diff(body.arg_start))
    shifts = 2 * (op[IS_OPERATION[op]] == Op.MERGE).astype(np.int32)
    return PATCHES[body.op] > 0, PATCHES[body.op] > 1, IS_OPERATION[op], shifts


def _named_cells(body: Statements) -> NDArray[np.int32]:
    in_a, in_b, in_args, shifts = _cell_places(body)
    return np.concatenate([body.a[in_a], body.b[in_b], body.args[in_args] >> shifts])


def _with_named_cells(body: Statements, cells: NDArray[np.int32]) -> Statements:
    """With others in the places of `_named_cells`."""
    in_a, in_b, in_args, shifts = _cell_places(body)
    a, b, args = body.a.copy(), body.b.copy(), body.args.copy()
    a[in_a], b[in_b], others = np.split(cells, np.cumsum([in_a.sum(), in_b.sum()]))
    args[in_args] = others << shifts | args[in_args] & (1 << shifts) - 1
    return body._replace(a=a, b=b, args=args)


def _by_first_use(cells: NDArray[np.integer]) -> NDArray[np.int32]:
    """The cells numbered from 0, in the order in which they first come."""
    _, first, which = np.unique(cells, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(first)).astype(np.int32)[which]


def _on_qubits(gates: Gates, qubits: NDArray[np.integer]) -> Gates:
    """With each qubit's place among these, which rise."""
    a, b, c = (np.searchsorted(np.append(NONE, qubits), each).astype(each.dtype) - 1 for each in gates[1:4])
    return gates._replace(a=a, b=b, c=c)
