"""The gates of one bloq on wires of its own, and the wires that a bloq has while its parts are added."""

import heapq
from collections.abc import Sequence
from typing import NamedTuple

from edpc.circuits.readers.definitions import Defined
from edpc.circuits.readers.draft import Draft
from edpc.circuits.rows import Rows, length, relabeled


class Piece(NamedTuple):
    """Its left registers come in on its first `inputs` wires, and its right registers leave on `outputs`.

    Its other wires hold nothing before and after. `size` counts the rows that it does, with those of its parts.
    """

    body: Rows | Defined
    inputs: int
    width: int
    outputs: Sequence[int]
    size: int

    @staticmethod
    def of(rows: Rows, inputs: int, width: int | None = None, outputs: Sequence[int] | None = None) -> "Piece":
        width = inputs if width is None else width
        return Piece(rows, inputs, width, range(inputs) if outputs is None else outputs, length(rows))

    @property
    def is_in_place(self) -> bool:
        return list(self.outputs) == list(range(self.inputs))

    def on(self, wires: Sequence[int]) -> Rows:
        return relabeled(self.body, wires) if isinstance(self.body, bytes | bytearray) else self.body.on(wires)


class Wires:
    """The lowest free wire is always taken first, so that a part that is used again finds the same ancillas."""

    def __init__(self, draft: Draft, inputs: int) -> None:
        self._draft, self._inputs = draft, inputs
        self._free: list[int] = []
        self.width, self.size, self.rows = inputs, 0, bytearray()

    def placed(self, piece: Piece, inputs: Sequence[int]) -> tuple[Rows, list[int]]:
        """The rows of `piece` on `inputs`, which are yet to be added, and the wires of its outputs."""
        wires = [*inputs, *(heapq.heappop(self._free) for _ in range(min(piece.width - len(inputs), len(self._free))))]
        missing = piece.width - len(wires)
        self._draft.limits.check_qubits(self.width + missing)
        wires += range(self.width, self.width + missing)
        self.width, self.size = self.width + missing, self.size + piece.size
        outputs = [wires[each] for each in piece.outputs]
        if len(outputs) < len(wires):
            self.release(list(set(wires).difference(outputs)))
        return piece.on(wires) if piece.size else b"", outputs

    def add(self, piece: Piece, inputs: Sequence[int]) -> list[int]:
        rows, outputs = self.placed(piece, inputs)
        self.emit(rows)
        return outputs

    def emit(self, rows: Rows) -> None:
        self._draft.extend(self.rows, rows)

    def release(self, wires: Sequence[int]) -> None:
        for wire in wires:
            heapq.heappush(self._free, wire)

    def piece(self, outputs: Sequence[int], name: str | None = None) -> Piece:
        """With a `name`, its rows are a definition of the circuit."""
        body = self._draft.define(name, self.rows, range(self.width)) if name and self.rows else self.rows
        return Piece(body, self._inputs, self.width, outputs, max(self.size, length(self.rows)))
