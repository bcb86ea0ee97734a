"""The factories that stand on a chip, and the room that each needs there."""

import math
from dataclasses import replace
from typing import NamedTuple

from edpc.hardware.grid.layout import FactoryBlock, Layout
from edpc.hardware.machine.error_models import ROUNDING
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import CCZ, CULTIVATED_DISTANCE, STATE_QUBITS
from edpc.support.errors import InputError
from edpc.support.values import BadValue

FIX_UP_CELLS = 6  # with which a CCZ's fix-ups are only a choice of measurement basis (arXiv:1905.08916)


class Room(NamedTuple):
    """A factory fits a rectangle of at least `cells` cells whose sides are at least these, either way round."""

    short: int
    long: int
    cells: int

    def fits(self, rows: int, columns: int) -> bool:
        return min(rows, columns) >= self.short and max(rows, columns) >= self.long and rows * columns >= self.cells

    def __str__(self) -> str:
        sides = f"{self.short} × {self.long} cells"
        if self.cells == self.short * self.long:
            return sides
        return f"{self.cells} cells" + f", in a rectangle of at least {sides}" * (self.long > 1)


def room_for(machine: Machine, group: Factories, distance: int) -> Room:
    """For one factory of `group`, with its buffer and, if it makes CCZ states, their fix-ups."""
    factory = machine.unchecked_figures(group, distance)
    short, long = sorted(-(-side // distance) for side in factory.shape or (1, 1))
    own = short * long if factory.shape else math.ceil(factory.footprint_patches(distance) / ROUNDING)
    stored = STATE_QUBITS[factory.makes] * max(group.buffer - factory.states, 0)
    return Room(short, long, own + stored + FIX_UP_CELLS * (factory.makes == CCZ))


def groups_on(machine: Machine, layout: Layout) -> tuple[Factories, ...]:
    """One factory for each of a chip's rectangles: the machine's first of that preset, or else one with no buffer."""
    groups = {preset: _group_of(machine, preset) for preset in dict.fromkeys(each.preset for each in layout.factories)}
    return tuple(groups[each.preset] for each in layout.factories)


def cultivation_on(machine: Machine, layout: Layout) -> Factories | None:
    """What an empty patch of the chip does, if it cultivates."""
    if layout.cultivation is None:
        return None
    group = replace(_group_of(machine, layout.cultivation), buffer=1)
    if not cultivates(group):
        raise InputError(f"a patch cannot run {group.preset}; assume a cultivation of T states, such as cultivation-d3")
    return group


def cultivates(group: Factories) -> bool:
    """Whether a single patch could do what this factory does."""
    return group.preset.startswith("cultivation") and group.state != CCZ


def misfit(machine: Machine, layout: Layout, distance: int) -> str | None:
    """Why the chip cannot be built at this distance, or None if it can."""
    if layout.cultivation and distance < CULTIVATED_DISTANCE:
        return f"cultivation on its patches ends at distance {CULTIVATED_DISTANCE}, so distance {distance} is too small"
    blocks: dict[tuple[Factories, int, int], FactoryBlock] = {}
    for block, group in zip(layout.factories, groups_on(machine, layout), strict=True):
        blocks.setdefault((group, len(block.rows), len(block.columns)), block)
    for (group, rows, columns), block in blocks.items():
        if not (room := room_for(machine, group, distance)).fits(rows, columns):
            buffer = f" with a buffer of {group.buffer}" * (group.buffer > 1)
            return f"`{block}` has {rows} × {columns} cells, but at distance {distance}{buffer} it needs {room}"
    return None


def _group_of(machine: Machine, preset: str) -> Factories:
    try:
        bare = Factories(preset=preset, buffer=1)
    except BadValue as error:
        raise InputError(f"the chip names a factory that edpc does not know: {error.message}") from None
    group = next((each for each in machine.factories or () if each.preset == bare.preset), bare)
    return replace(group, count=1, ports=None)
