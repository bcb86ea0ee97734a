"""A drawn chip with fewer of its factories, or the same grid off a chip."""

from collections import Counter
from dataclasses import replace

import numpy as np

from edpc.hardware.grid.layout import Layout
from edpc.hardware.machine.chip import groups_on
from edpc.hardware.machine.machine import Machine


def ranks(machine: Machine, chip: Layout) -> list[int]:
    """For each factory, its place from 1 among those that make the same kind of state."""
    seen, places = Counter[str](), []
    for group in groups_on(machine, chip):
        seen[group.state] += 1
        places.append(seen[group.state])
    return places


def with_first_factories(machine: Machine, chip: Layout, count: int) -> Layout:
    """So many stay for each kind of state. The others' cells become `x`, so the rectangle keeps its size."""
    cells, kept = np.array([list(row) for row in chip.rows]), []
    for factory, rank in zip(chip.factories, ranks(machine, chip), strict=True):
        if rank <= count:
            kept.append(factory)
        else:
            cells[factory.area] = "x"
    return replace(chip, rows=tuple(map("".join, cells)), factories=tuple(kept))


def off_chip(chip: Layout) -> Layout:
    """The same patches, whose ports get their states from outside."""
    return Layout(tuple(row.replace("F", "x") for row in chip.rows))
