"""Floor plans of chips: a rectangle with factories along one or two sides, and a mesh of sites in all the rest.

A plan is drawn with its factories at the top and the bottom. One with factories at its sides is the transpose of that.
"""

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.layout.floorplans import Cells
from edpc.compiler.layout.meshing import FIELDS, Canvas, Mesh, canvas_of, draw, squeeze
from edpc.hardware.grid.layout import MISSING, PLAIN, FactoryBlock, Layout
from edpc.hardware.machine.chip import Room
from edpc.hardware.machine.presets import CCZ, STATE_QUBITS, T
from edpc.hardware.machine.supply import ChipFactory
from edpc.hardware.schedule.operations import X, Y, Z
from edpc.support.random_numbers import random_state

WIDTHS = 14  # that are tried about the square's, beside those that the factories fill exactly
OBLONG = 0.02  # what a rectangle twice as long as it is wide is taken to cost beyond its area, in longer paths
SQUEEZES, MOST_SQUEEZED = (0.97, 0.93, 0.89), 1500  # shares of the cells between the factories, and the most such cells
_Y_STATES = ChipFactory("", T, 0, Room(1, 1, 1))  # a patch that is set aside as the source of S rotations


class Request(NamedTuple):
    """`counts` has how many qubits need no side, X, Z and both. With `for_paths`, each T factory has a port for Z
    rotations and one for X, and lanes run all round it."""

    counts: tuple[int, ...]
    factories: tuple[ChipFactory, ...]
    for_paths: bool = False


class _Design(NamedTuple):
    """`blocks` has a row of `FIELDS` for each factory."""

    mesh: Mesh
    blocks: NDArray[np.int64]
    is_transposed: bool

    @property
    def price(self) -> float:
        return _price(self.mesh.height, self.mesh.width)

    def with_height(self, height: int) -> "_Design":
        return _Design(Mesh(height, *self.mesh[1:]), self.blocks, self.is_transposed)


def chip_for_paths(qubits: int, factories: tuple[ChipFactory, ...]) -> Layout:
    """The standard layout's pattern, with a lane on every side of each site."""
    factories += (_Y_STATES,) * all(each.makes == CCZ for each in factories)
    return least_chip(Request((0, 0, 0, max(qubits, 1)), factories, for_paths=True), (2, 2))


def chips_for_merges(sides: NDArray[np.uint8], factories: tuple[ChipFactory, ...], is_serial: bool) -> Iterator[Layout]:
    """The least chip of each family that is worth a trial, the likeliest first; or those for one merge at a time."""
    request = Request(tuple(np.bincount(sides, minlength=Y + 1).tolist()), factories)
    if is_serial:
        yield from _squeezed(request)
        return
    yield least_chip(request, (3, 3))
    for pauli, turned in ((Z, 1), (X, -1)):
        for share, period in ((1 / 3, 4), (1 / 2, 5), (2 / 3, 7), (5 / 6, 13)):
            if request.counts[pauli] + request.counts[0] >= share * len(sides):
                yield least_chip(request, (3, period)[::turned])
    yield least_chip(request, (3, 2))
    yield least_chip(request, (2, 2))


def with_cultivation(layout: Layout, preset: str, spare: int) -> Layout:
    """A chip with no factory whose patches cultivate, and with about so many `spare` patches in rows of their own."""
    rows = round(spare / layout.width)
    above, below = (("." * layout.width,) * count for count in (rows - rows // 2, rows // 2))
    return Layout((*above, *layout.rows, *below), cultivation=preset)


@lru_cache(maxsize=64)
def least_chip(request: Request, periods: tuple[int, int]) -> Layout:
    """Lanes come every so many rows and columns."""
    design = _least_design(request, periods)
    return _layout_of(design, _drawn(design, request)[0], request)


@lru_cache(maxsize=64)
def _least_design(request: Request, periods: tuple[int, int]) -> _Design:
    """The first design that has room at some height sets a price. Each other is drawn only at heights below that."""
    best: _Design | None = None
    for design in _designs(request, periods):
        width, least = design.mesh.width, design.mesh.height
        if best is None:
            best = _first_with_room(design, request)
            continue
        for height in range(int(best.price / width), least - 1, -1):
            if _price(height, width) < best.price:
                if _drawn(tried := design.with_height(height), request)[1]:
                    break
                best = tried
    assert best, "the widest design has room for any qubits"
    return best


def _first_with_room(design: _Design, request: Request) -> _Design | None:
    width, qubits = design.mesh.width, sum(request.counts)
    taken = int((design.blocks[:, FIELDS.HEIGHT] * design.blocks[:, FIELDS.WIDTH]).sum())
    height = max(design.mesh.height, (taken + 3 * qubits // 2) // width)
    highest = height + 4 * qubits + 8
    while height <= highest:
        if not (lacking := _drawn(design.with_height(height), request)[1]):
            return design.with_height(height)
        height += max(lacking // (4 * width), 1)
    return None


def _price(height: int, width: int) -> float:
    return height * width * (1 + OBLONG * math.log2(height / width) ** 2)


@lru_cache(maxsize=16)
def _squeezed(request: Request) -> tuple[Layout, ...]:
    """Rectangles too small for a mesh, in which lanes give way to sites. They suit few merges at once."""
    mesh, found = _least_design(request, (3, 3)).mesh, []
    taken = sum(each.room.cells for each in request.factories)
    between = mesh.height * mesh.width - taken
    designs = list(_designs(request, (3, 3))) if between <= MOST_SQUEEZED else []
    for share in SQUEEZES if designs else ():
        heights = (int((taken + share * between) / each.mesh.width) for each in designs)
        tried = [
            each.with_height(height)
            for each, height in zip(designs, heights, strict=True)
            if height >= each.mesh.height
        ]
        design = min(tried, key=lambda each: _drawn(each, request)[1], default=None)
        if design is None or squeeze(canvas := _drawn(design, request)[0], design.mesh, random_state(0)):
            break
        found.append(_layout_of(design, canvas, request))
    return tuple(dict.fromkeys(found))


def _designs(request: Request, periods: tuple[int, int]) -> Iterator[_Design]:
    """Each has the least height that its factories allow. The squarest come first."""
    factories, qubits = request.factories, sum(request.counts)
    side = math.sqrt(sum(each.room.cells for each in factories) + 2.3 * qubits)
    ports = np.array([STATE_QUBITS[each.makes] for each in factories], np.int64)
    kinds = {each: _rectangles(each.room, STATE_QUBITS[each.makes]) for each in set(factories)}
    for variant in range(max(map(len, kinds.values()), default=1)):
        shapes = np.array([kinds[each][variant % len(kinds[each])] for each in factories], np.int64).reshape(-1, 2)
        slots = shapes[:, 1] + (request.for_paths & (ports == 1))
        halves = int(max(slots[::2].sum(), slots[1::2].sum()))
        widths = {
            halves,
            halves + 1,
            int(slots.sum()),
            *np.rint(side * np.geomspace(0.5, 2, WIDTHS)).astype(int).tolist(),
        }
        for width in sorted((each for each in widths if each >= max(halves, 3)), key=lambda each: abs(each - side)):
            for blocks in _bands(shapes, slots, ports, width):
                top, bottom = (
                    int(blocks[blocks[:, FIELDS.IS_BELOW] == each, FIELDS.HEIGHT].max(initial=-1)) for each in (0, 1)
                )
                for is_transposed, phase, on_lanes in product(
                    (False, True)[: 2 - (ports > 1).any()], (1, 0, 2), (False, True)
                ):
                    down, across = periods[:: -1 if is_transposed else 1]
                    lane_row, least = top + 1 if factories else 1, top + 1 + max(bottom + 1, 0) + 1
                    if phase < across and (factories or not on_lanes) and not (on_lanes and request.for_paths):
                        mesh = Mesh(max(least, 2), width, down, across, lane_row, phase, on_lanes, request.for_paths)
                        yield _Design(mesh, blocks, is_transposed)


def _rectangles(room: Room, narrowest: int) -> list[tuple[int, int]]:
    """The heights and widths that waste least of those that fit."""
    sides = range(room.short, max(room.long, math.isqrt(room.cells)) + 2)
    pairs = {(side, max(-(-room.cells // side), room.long if side < room.long else room.short)) for side in sides}
    fitting = {(height, max(width, narrowest)) for pair in pairs for height, width in (pair, pair[::-1])}
    ranked = sorted(fitting, key=lambda each: (math.prod(each) + abs(each[0] - each[1]) / 4, each))
    return [each for each in ranked[:4] if math.prod(each) <= 1.15 * math.prod(ranked[0]) + 0.5]


def _bands(
    shapes: NDArray[np.int64], slots: NDArray[np.int64], ports: NDArray[np.int64], width: int
) -> Iterator[NDArray[np.int64]]:
    """Factories from the left along the top and from the right along the bottom: in turns, or the top first."""
    for is_below in dict.fromkeys(map(tuple, (np.arange(len(slots)) % 2 == 1, np.cumsum(slots) > width))):
        below = np.array(is_below, np.bool_)
        if slots[below].sum() <= width:
            left = np.where(below, width - np.cumsum(slots * below), np.cumsum(slots * ~below) - slots)
            yield np.column_stack([below, left, shapes, ports]).astype(np.int64)


def _drawn(design: _Design, request: Request) -> tuple[Canvas, int]:
    """With a measure of how many sites it lacks."""
    none, x, z, both = request.counts
    canvas = canvas_of(design.mesh, (none, z, x, both) if design.is_transposed else request.counts)
    return canvas, draw(canvas, design.mesh, design.blocks)


def _layout_of(design: _Design, canvas: Canvas, request: Request) -> Layout:
    height = design.mesh.height
    cells: Cells = canvas.cells[1:-1, 1:-1].copy()
    cells[(cells == PLAIN) & ~canvas.is_reached[1:-1, 1:-1]] = MISSING
    factories = []
    for each, (is_below, left, rows, columns, _) in zip(request.factories, design.blocks.tolist(), strict=True):
        top = height - rows if is_below else 0
        assert (cells[top : top + rows, left : left + columns] == MISSING).all()
        cells[top : top + rows, left : left + columns] = ord("F") if each.preset else PLAIN
        corners = ((top, left), (top + rows - 1, left + columns - 1))
        turned = ((column, row) if design.is_transposed else (row, column) for row, column in corners)
        factories += [FactoryBlock(each.preset, *turned)] if each.preset else []
    return layout_from(cells.T if design.is_transposed else cells, factories)


def layout_from(cells: Cells, factories: Sequence[FactoryBlock], cultivation: str | None = None) -> Layout:
    return Layout(tuple(row.tobytes().decode() for row in cells), tuple(factories), cultivation, chip=True)
