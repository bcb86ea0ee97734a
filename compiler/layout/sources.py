"""Where each port of a chip gets its states: each factory's exit, and the patches that are set aside as sources."""

from collections import Counter
from itertools import combinations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.layout.floorplans import neighbours_of
from edpc.compiler.layout.needs import has_block
from edpc.hardware.grid.chip import misplaced_factory
from edpc.hardware.grid.layout import DOWN, LEFT, MISSING, NO_CELL, PLAIN, PORT, UP, Layout
from edpc.hardware.machine.presets import CCZ
from edpc.hardware.machine.supply import NO_POOL, Supply
from edpc.hardware.schedule.operations import AXIS, CCZ_SPAN, Op, X, Z
from edpc.hardware.schedule.statements import Statements, rotation_cells, with_sources
from edpc.support.errors import InputError

_Door = tuple[int, int, int]  # a factory's cell, a way out of it, and the port there


class Sources(NamedTuple):
    """Arrays by cell have one more entry, for `NO_CELL`.

    `single[port, way]` is the cell that way from a port whose states it takes, and `of_ccz[port]` the same for the
    ports of `triples`. `rate` has the states in a step of each such cell.
    """

    single: NDArray[np.int32]
    of_ccz: NDArray[np.int32]
    triples: NDArray[np.int32]
    rate: NDArray[np.float64]


def exits_of(layout: Layout, supply: Supply) -> Sources:
    """Each factory's exit is the cell, or for CCZ states the three cells, that its ports serve best."""
    if misplaced := misplaced_factory(layout):
        raise InputError(misplaced[1])
    size, triples = layout.kinds.size + 1, []
    around, kinds = neighbours_of((layout.height, layout.width)), np.append(layout.kinds, np.uint8(MISSING))
    found = Sources(np.full((size, 4), NO_CELL, np.int32), np.full(size, NO_CELL, np.int32), around[:0], np.zeros(size))
    for number, (block, factory) in enumerate(zip(layout.factories, supply.factories, strict=True)):
        cells = np.flatnonzero(layout.factory_of_cell == number)
        is_port = kinds[around[cells]] == PORT
        doors = [(int(cells[at]), int(way), int(around[cells[at], way])) for at, way in np.argwhere(is_port)]
        merit = {door: 1 + 4 * (kinds[around[door[2], door[1]]] in (PLAIN, PORT)) for door in doors}
        if factory.makes == CCZ:
            free = [door for door in doors if door[1] in (UP, DOWN) and found.of_ccz[door[2]] == NO_CELL]
            choices: list[tuple[_Door, ...]] = [each for each in combinations(free, 3) if _lie_together(each)]
            need = f"three ports directly above or below it, within {CCZ_SPAN} cells"
        else:
            choices = [
                tuple(door for door in doors if door[0] == cell) for cell in dict.fromkeys(door[0] for door in doors)
            ]
            need = "a port beside one of its cells"
        if not choices:
            raise InputError(f"`{block}` has no exit; it needs {need}, so put a P there")
        for cell, way, port in (chosen := max(choices, key=lambda each: sum(map(merit.__getitem__, each)))):
            found.rate[cell] = factory.rate
            if factory.makes == CCZ:
                found.of_ccz[port] = cell
            else:
                found.single[port, way ^ 1] = cell
        triples += [[port for *_, port in chosen]] * (factory.makes == CCZ)
    return found._replace(triples=np.array(triples, np.int32).reshape(-1, 3))


def _lie_together(doors: tuple[_Door, ...]) -> bool:
    return len({way for _, way, _ in doors}) == 1 and doors[-1][2] - doors[0][2] < CCZ_SPAN


def check_reach(layout: Layout, sources: Sources) -> None:
    """Refuse a chip with a factory whose states no site can get."""
    from scipy import ndimage

    part = np.append(ndimage.label((layout.kinds != MISSING).reshape(layout.height, layout.width))[0], 0)
    ports, ways = np.nonzero(sources.single != NO_CELL)
    cells = np.append(sources.single[ports, ways], sources.of_ccz[sources.triples])
    ports, factory = np.append(ports, sources.triples), layout.factory_of_cell[cells]
    is_reached = np.isin(part[ports], part[layout.sites]) | (not len(layout.sites))
    for at in np.flatnonzero(~np.isin(factory, factory[is_reached])):
        row, column = layout.patch(ports[at])
        raise InputError(
            f"no patches join the port {row},{column} to a site, so the states of `{layout.factories[factory[at]]}` "
            "cannot be reached; open a way to it"
        )


class Routable(NamedTuple):
    """A chip as a router of paths sees it: a plain layout on which no path crosses a source."""

    layout: Layout
    supply: Supply
    sources: Sources

    def with_sources(self, body: Statements) -> Statements | None:
        """None if some rotation is on a port that has no source on the side that it needs."""
        index, ports, _ = rotation_cells(body)
        single, op = self.sources.single[ports], body.op[index]
        cells = np.where(AXIS[op] == X, single[:, LEFT:].max(axis=1), single[:, :LEFT].max(axis=1))
        cells = np.where(op == Op.CCZ, self.sources.of_ccz[ports], cells)
        return None if (cells == NO_CELL).any() else with_sources(body, cells)


def routable(chip: Layout, supply: Supply) -> Routable:
    sources = exits_of(chip, supply)
    check_reach(chip, sources)
    kinds = chip.kinds.copy()
    if supply.cultivation or not (sources.single != NO_CELL).any():
        _set_patches_aside(chip, kinds, sources, supply.cultivation.rate if supply.cultivation else 1)
    serves = (sources.single != NO_CELL)[:NO_CELL]
    kinds[(kinds == PORT) & ~serves.any(axis=1) & (sources.of_ccz[:NO_CELL] == NO_CELL)] = PLAIN
    ports, middles = np.flatnonzero(serves.any(axis=1)), sources.triples[:, 1]
    sharers = Counter(sources.single.ravel().tolist())
    rates = [sum(sources.rate[cell] / sharers[cell] for cell in sources.single[port].tolist()) for port in ports]
    pools = np.full((2, len(kinds)), NO_POOL)
    pools[0, ports], pools[1, middles] = np.arange(len(ports)), np.arange(len(middles))
    supply = supply._replace(
        source_of_cell=tuple(pools[0].tolist()),
        rate=tuple(map(float, rates)),
        ccz_source_of_cell=tuple(pools[1].tolist()),
        ccz_rate=tuple(sources.rate[sources.of_ccz[middles]].tolist()),
        axes=tuple((Z * serves[ports, :LEFT].any(axis=1) | X * serves[ports, LEFT:].any(axis=1)).tolist()),
        triples=tuple(map(tuple, sources.triples.tolist())),
    )
    return Routable(Layout(tuple(row.tobytes().decode() for row in kinds.reshape(chip.height, -1))), supply, sources)


def _set_patches_aside(chip: Layout, kinds: NDArray[np.uint8], sources: Sources, rate: float) -> None:
    """Give each port that lacks a source along an axis a neighbour that no path needs, and take that from `kinds`."""
    around, before = chip.neighbours, _openings(chip, kinds, sources.triples)
    for port in np.setdiff1d(chip.ports, sources.triples).tolist():
        for ways in ((UP, DOWN), (LEFT, LEFT + 1)):
            if (sources.single[port, list(ways)] != NO_CELL).any():
                continue
            for way in sorted(ways, key=lambda way: (around[around[port, way]] != NO_CELL).sum()):
                if (cell := around[port, way]) == NO_CELL or chip.kinds[cell] != PLAIN:
                    continue
                kept, kinds[cell] = kinds[cell], MISSING
                if np.array_equal(_openings(chip, kinds, sources.triples), before):
                    sources.single[port, way], sources.rate[cell] = cell, rate
                    break
                kinds[cell] = kept


def _openings(chip: Layout, kinds: NDArray[np.uint8], triples: NDArray[np.int32]) -> NDArray[np.int64]:
    """What paths can do: which sides and blocks of the sites are open, and which of those and the ports are joined."""
    from scipy import ndimage

    is_open = np.append((kinds == PLAIN) | (kinds == PORT), False)
    is_open[triples] = False  # a CCZ holds its three ports while the paths to them are found
    part = np.append(ndimage.label(is_open[:NO_CELL].reshape(chip.height, chip.width))[0], 0)
    sides = part[chip.neighbours[np.append(chip.sites, triples)]].reshape(-1, 2).max(axis=1)
    ends = np.append(sides, part[chip.ports])
    _, first, which = np.unique(ends, return_index=True, return_inverse=True)
    return np.concatenate([first[which], ends > 0, has_block(chip, is_open, chip.sites)])
