"""The grid of surface-code patches."""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from operator import index
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.support.errors import InputError
from edpc.support.pictures import paint

if TYPE_CHECKING:
    import networkx as nx

Patch = tuple[int, int]

PLAIN, DATA, PORT, MISSING = b".QPx"
UP, DOWN, LEFT, RIGHT = range(4)
NO_CELL = NO_FACTORY = -1
LETTERS = ".QPxF"


class FactoryBlock(NamedTuple):
    """A factory on a chip: its preset, and two opposite corners of its rectangle."""

    preset: str
    corner: Patch
    opposite: Patch

    @property
    def rows(self) -> range:
        return range(min(self.corner[0], self.opposite[0]), max(self.corner[0], self.opposite[0]) + 1)

    @property
    def columns(self) -> range:
        return range(min(self.corner[1], self.opposite[1]), max(self.corner[1], self.opposite[1]) + 1)

    @property
    def area(self) -> tuple[slice, slice]:
        """Its part of an array by row and column."""
        return slice(self.rows.start, self.rows.stop), slice(self.columns.start, self.columns.stop)

    def __str__(self) -> str:
        return "FACTORY {} {},{} {},{}".format(self.preset, *self.corner, *self.opposite)


@dataclass(frozen=True)
class Layout:
    """Rows of `.` (a patch), `Q` (a site for data), `P` (a port) and `x` (no patch).

    A *chip* is a whole machine: its factories stand in it, on cells marked `F`, and every cell is paid for.

    People name a patch by (row, column). Arrays name it by its *cell*, row × width + column.

    Args:
        rows: One string for each row, all of one length.
        factories: On a chip, the preset and two opposite corners of each factory.
        cultivation: On a chip, the preset by which an empty patch cultivates a T state, if it can.
        chip: Whether it is a chip. Any of the above makes it one.

    Example:
        >>> layout = edpc.Layout(("P..", ".Q.", "x.."))
        >>> layout.patches, layout.cell((1, 1))
        (8, 4)
        >>> edpc.Layout(("FFF", "xPx", "...", "xQx"), factories=[("cultivation-d3", (0, 0), (0, 2))]).chip
        True
    """

    rows: tuple[str, ...]
    factories: tuple[FactoryBlock, ...] = ()
    cultivation: str | None = None
    chip: bool = False

    def __post_init__(self) -> None:
        object.__setattr__(self, "rows", tuple(self.rows))
        if not self.rows or not self.rows[0]:
            raise InputError("a layout needs at least one cell")
        for number, row in enumerate(self.rows):
            if len(row) != self.width:
                raise InputError(f"row {number} has {len(row)} cells but row 0 has {self.width}; pad it with x")
            if unknown := row.strip(LETTERS):
                raise InputError(f"row {number} holds {unknown[0]!r}; a cell is one of Q . P x, or on a chip F")
        object.__setattr__(self, "factories", tuple(map(_checked_block, self.factories)))
        has_parts = self.factories or self.cultivation or any("F" in row for row in self.rows)
        object.__setattr__(self, "chip", bool(self.chip or has_parts))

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
        """Each cell's letter, as `PLAIN`, `DATA`, `PORT` or `MISSING`. A factory's cell counts as missing."""
        return np.frombuffer("".join(self.rows).replace("F", "x").encode(), np.uint8).copy()

    @cached_property
    def factory_of_cell(self) -> NDArray[np.int32]:
        """For each cell and for `NO_CELL`, the number of the factory that stands on it, or `NO_FACTORY`."""
        numbers = np.full((self.height, self.width), NO_FACTORY, np.int32)
        for number, factory in enumerate(self.factories):
            numbers[factory.area] = number
        return np.append(numbers, np.int32(NO_FACTORY))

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
        graph.remove_nodes_from([patch for patch, kind in graph.nodes(data="kind") if kind in "xF"])
        return graph

    def lines(self, before_a_row: str = "") -> list[str]:
        """As a layout file has it, or with "ROW " a schedule."""
        assumed = ["CHIP"] * self.chip + [f"ASSUME CULTIVATION {self.cultivation}"] * bool(self.cultivation)
        return [*assumed, *(before_a_row + row for row in self.rows), *map(str, self.factories)]

    def __str__(self) -> str:
        return "\n".join(self.lines())

    def __repr__(self) -> str:
        parts = f", factories={self.factories!r}, cultivation={self.cultivation!r}, chip=True" * self.chip
        return f"Layout(rows={self.rows!r}{parts})"

    def _repr_svg_(self) -> str:
        return paint("layout", self).svg


def _checked_block(given: tuple) -> FactoryBlock:
    try:
        preset, (top, left), (bottom, right) = given
        corners = (index(top), index(left)), (index(bottom), index(right))
        if min(map(min, corners)) >= 0 and preset.split() == [preset]:
            return FactoryBlock(preset, *corners)
    except (AttributeError, TypeError, ValueError):
        pass
    raise InputError(f"a factory is {given!r}; give its preset and two corners, such as ('15-to-1', (0, 0), (2, 3))")


def standard_rows(down: int, across: int) -> tuple[str, ...]:
    """The paper's pattern, with so many rows and columns of data sites."""
    ring, lane, data = "." + ".P" * across + "..", "." * (2 * across + 3), "P" + ".Q" * across + ".P"
    return (ring, *(lane, data) * down, lane, ring)


def is_standard(layout: Layout) -> bool:
    """Whether `Layout.standard` gives it: the paper's pattern, and as nearly square as can be."""
    return layout == Layout.standard(len(layout.sites))
