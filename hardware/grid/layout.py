"""The grid of surface-code patches."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from edpc.support.errors import InputError
from edpc.support.pictures import paint

if TYPE_CHECKING:
    import networkx as nx

Patch = tuple[int, int]

PLAIN, DATA, PORT, MISSING = b".QPx"
UP, DOWN, LEFT, RIGHT = range(4)
NO_CELL = -1


@dataclass(frozen=True)
class Layout:
    """Rows of `.` (a patch), `Q` (a site for data), `P` (a port) and `x` (no patch).

    People name a patch by (row, column). Arrays name it by its *cell*, row × width + column.

    Args:
        rows: One string for each row, all of one length.

    Example:
        >>> layout = edpc.Layout(("P..", ".Q.", "x.."))
        >>> layout.patches, layout.cell((1, 1))
        (8, 4)
    """

    rows: tuple[str, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", tuple(self.rows))
        if not self.rows or not self.rows[0]:
            raise InputError("a layout needs at least one cell")
        for number, row in enumerate(self.rows):
            if len(row) != self.width:
                raise InputError(f"row {number} has {len(row)} cells but row 0 has {self.width}; pad it with x")
            if unknown := row.strip(".QPx"):
                raise InputError(f"row {number} holds {unknown[0]!r}; a cell is one of Q . P x")

    @classmethod
    def standard(cls, qubits: int) -> Layout:
        """The paper's layout: three ancillas for each data site, inside a ring that has the ports."""
        across = math.isqrt(max(qubits, 1) - 1) + 1
        down = -(-max(qubits, 1) // across)
        return cls(standard_rows(down, across))

    @property
    def height(self) -> int:
        return len(self.rows)

    @property
    def width(self) -> int:
        return len(self.rows[0])

    @cached_property
    def patches(self) -> int:
        """How many cells are patches."""
        return int(np.count_nonzero(self.kinds != MISSING))

    @cached_property
    def kinds(self) -> NDArray[np.uint8]:
        """Each cell's letter, as `PLAIN`, `DATA`, `PORT` or `MISSING`."""
        return np.frombuffer("".join(self.rows).encode(), np.uint8).copy()

    @cached_property
    def sites(self) -> NDArray[np.int32]:
        """The cells meant for data, row by row."""
        return np.flatnonzero(self.kinds == DATA).astype(np.int32)

    @cached_property
    def ports(self) -> NDArray[np.int32]:
        """The cells where rotations are allowed, row by row."""
        return np.flatnonzero(self.kinds == PORT).astype(np.int32)

    @cached_property
    def neighbours(self) -> NDArray[np.int32]:
        """For each cell, the patch that lies `UP`, `DOWN`, `LEFT` and `RIGHT` of it, or `NO_CELL`."""
        cells = np.where(self.kinds == MISSING, NO_CELL, np.arange(self.kinds.size)).reshape(self.height, self.width)
        framed = np.pad(cells, 1, constant_values=NO_CELL)
        around = np.stack([framed[:-2, 1:-1], framed[2:, 1:-1], framed[1:-1, :-2], framed[1:-1, 2:]], axis=-1)
        around[cells == NO_CELL] = NO_CELL
        return around.reshape(-1, 4).astype(np.int32)

    def cell(self, patch: Patch) -> int:
        return patch[0] * self.width + patch[1]

    def patch(self, cell: int) -> Patch:
        return divmod(int(cell), self.width)

    def graph(self) -> nx.Graph:
        """The patches as a networkx graph on (row, column), each with its letter as `kind`."""
        import networkx as nx

        graph = nx.grid_2d_graph(self.height, self.width)
        nx.set_node_attributes(graph, {(row, column): self.rows[row][column] for row, column in graph}, "kind")
        graph.remove_nodes_from([patch for patch, kind in graph.nodes(data="kind") if kind == "x"])
        return graph

    def __str__(self) -> str:
        return "\n".join(self.rows)

    def _repr_svg_(self) -> str:
        return paint("layout", self).svg


def standard_rows(down: int, across: int) -> tuple[str, ...]:
    """The paper's pattern, with so many rows and columns of data sites."""
    ring, lane, data = "." + ".P" * across + "..", "." * (2 * across + 3), "P" + ".Q" * across + ".P"
    return (ring, *(lane, data) * down, lane, ring)


def is_standard(layout: Layout) -> bool:
    """Whether `Layout.standard` gives it: the paper's pattern, and as nearly square as can be."""
    return layout == Layout.standard(len(layout.sites))
