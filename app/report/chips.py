"""What a chip adds to a picture: where its factories stand, and where states leave them or the patches."""

from typing import NamedTuple

import numpy as np

from edpc.hardware.grid.layout import NO_FACTORY, Layout
from edpc.hardware.schedule.operations import NEEDS_STATE
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import rotation_cells

Exit = tuple[int, int]  # the cell that a magic state comes from, and the port that takes it


class Rectangle(NamedTuple):
    """A factory's cells, as far as they are on the grid."""

    preset: str
    top: int
    left: int
    height: int
    width: int


def rectangles(layout: Layout) -> list[Rectangle]:
    found = []
    for factory in layout.factories:
        rows, columns = range(layout.height)[factory.area[0]], range(layout.width)[factory.area[1]]
        found.append(Rectangle(factory.preset, rows.start, columns.start, len(rows), len(columns)))
    return found


def exits_used(schedule: Schedule) -> list[Exit]:
    """Those of factories, and those of the patches that cultivate."""
    if not schedule.layout.chip:
        return []
    body = schedule.statements
    index, ports, sources = rotation_cells(body)
    counts = NEEDS_STATE[body.op[index]] | (schedule.layout.factory_of_cell[sources] != NO_FACTORY)
    pairs = np.column_stack([sources, ports])[counts & (sources >= 0) & (ports >= 0)]
    return [(source, port) for source, port in np.unique(pairs, axis=0).tolist()]


def exits_possible(layout: Layout) -> list[Exit]:
    """Wherever a port touches a factory. It takes a schedule to say which are used."""
    return [
        (layout.cell((row + down, column + across)), layout.cell((row, column)))
        for row, column in map(layout.patch, layout.ports.tolist() if layout.factories else ())
        for down, across in ((-1, 0), (1, 0), (0, -1), (0, 1))
        if 0 <= row + down < layout.height and 0 <= column + across < layout.width
        if layout.rows[row + down][column + across] == "F"
    ]
