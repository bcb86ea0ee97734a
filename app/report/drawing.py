"""Layouts and the steps of a schedule as SVG, which is how they show themselves in a notebook."""

import math
from collections.abc import Iterable, Iterator, Sequence
from html import escape

import numpy as np

from edpc.hardware.grid.layout import DATA, NO_FACTORY, PLAIN, PORT, Layout, Patch
from edpc.hardware.schedule.operations import IS_OPERATION, IS_ROTATION, QUBITS, STEPS, Op
from edpc.hardware.schedule.schedule import Schedule, Statement
from edpc.report.chips import Exit, exits_possible, exits_used, rectangles
from edpc.report.iterations import unrolled_near
from edpc.report.tracks import Tracks, follow
from edpc.support.errors import InputError
from edpc.support.pictures import Picture

# Okabe and Ito's colours, which people with any common colour blindness can tell apart.
GATE_COLOURS = ("#0072b2", "#e69f00", "#009e73", "#cc79a7", "#56b4e9", "#d55e00")

_INK, _PAPER, _STATE, _FACTORY = "#263040", "#ffffff", "#8a4fbf", "#eee4f7"
_GROUND = {PLAIN: "#eef0f4", PORT: "#e2e5ec", DATA: "#c3c9d6"}
_CELL_PIXELS, _WIDEST_PIXELS = 36, 900
_CELL = 20  # in the drawing's own units


def draw_layout(layout: Layout) -> Picture:
    """The patches, with the sites for data darker and a diamond on each port."""
    return _picture(layout, _size_of(layout), exits_possible(layout), ())


def draw_floor_plan(schedule: Schedule) -> Picture:
    """The layout with the qubits where they start, and with the exits and cultivating patches that are used."""
    layout = schedule.layout
    homes = {qubit: layout.cell(patch) for qubit, patch in schedule.inputs.items() if _is_inside(layout, patch)}
    shapes = (_tile(layout, cell, _INK) + _label(layout, cell, str(qubit), _PAPER) for qubit, cell in homes.items())
    return _picture(layout, _size_of(layout), exits_used(schedule), shapes)


def _size_of(layout: Layout) -> str:
    return f"A {'chip' if layout.chip else 'grid'} of {layout.height} by {layout.width} cells"


def draw_step(schedule: Schedule, step: int, qubit_names: Sequence[str] = ()) -> Picture:
    """The qubits and the gates that are under way from `step` to the next, by the written times."""
    if not 0 <= step <= schedule.depth:
        raise InputError(f"there is no step {step}; this schedule has the steps 0 to {schedule.depth}")
    title, exits = f"Step {step:,} of {schedule.depth:,}", exits_used(schedule)
    schedule, _ = unrolled_near(schedule, step)
    body, tracks = schedule.statements, follow(schedule)
    start, end = body.time, body.time + STEPS[body.op]
    running = np.flatnonzero(IS_OPERATION[body.op] & (start <= step) & ((step < end) | (step == start)))
    begins, arrives, ends = tracks.spans(start, end)
    holding = (begins <= step) & (step < ends)
    ancillas, data = np.flatnonzero(holding & (step < arrives)), np.flatnonzero(holding & (arrives <= step))
    gates = np.union1d(tracks.gate[running], tracks.gate[tracks.lifetimes.opener[ancillas]])
    colours = {gate: GATE_COLOURS[rank % len(GATE_COLOURS)] for rank, gate in enumerate(gates.tolist())}
    layout, lives = schedule.layout, tracks.lifetimes
    shapes = [_tile(layout, lives.cell[life], colours[tracks.gate[lives.opener[life]]], 0.3) for life in ancillas]
    shapes += _paths(schedule, tracks, colours, set(running.tolist()))
    merges = [(schedule[index], colours[tracks.gate[index]]) for index in running[body.op[running] == Op.MERGE]]
    shapes += [shape for merge, colour in merges for shape in _region(layout, merge, colour)]
    for cell, qubit in zip(lives.cell[data], lives.qubit[data].tolist(), strict=True):
        name = qubit_names[qubit] if qubit < len(qubit_names) else str(qubit)
        shapes += [_tile(layout, cell, _INK), _label(layout, cell, name, _PAPER)]
    for index in running[IS_ROTATION[body.op[running]] | (body.op[running] == Op.H)].tolist():
        shapes += _marks(schedule, index, colours[tracks.gate[index]])
    shapes += [shape for merge, colour in merges for shape in _paulis(merge, colour)]
    return _picture(layout, title, exits, shapes)


def touching_sides(merge: Statement) -> Iterator[tuple[str, Patch, Patch]]:
    """Each Pauli of a merge, its patch, and the patch of the region beside it: Z above or below, X to a side."""
    region = set(merge.region)
    for pauli, (row, column) in zip(merge.paulis, merge.patches, strict=True):
        vertical, horizontal = [(row - 1, column), (row + 1, column)], [(row, column - 1), (row, column + 1)]
        for sides in {"Z": [vertical], "X": [horizontal], "Y": [vertical, horizontal]}[pauli]:
            yield from [(pauli, (row, column), side) for side in sides if side in region][:1]


def _region(layout: Layout, merge: Statement, colour: str) -> Iterator[str]:
    """A merge's region, joined up and joined to the sides that it touches."""
    region = {patch for patch in merge.region if _is_inside(layout, patch)}
    yield from (_tile(layout, layout.cell(patch), colour, 0.3) for patch in sorted(region))
    links = [((r, c), other) for r, c in sorted(region) for other in ((r + 1, c), (r, c + 1)) if other in region]
    links += [(patch, side) for _, patch, side in touching_sides(merge)]
    path = "".join("M{} {}L{} {}".format(*_middle(one), *_middle(other)) for one, other in links)
    yield f'<path d="{path}" stroke="{colour}" stroke-width="7"/>'


def _paulis(merge: Statement, colour: str) -> Iterator[str]:
    for pauli, patch, side in touching_sides(merge):
        x, y = ((one + other) // 2 for one, other in zip(_middle(patch), _middle(side), strict=True))
        yield f'<circle cx="{x}" cy="{y}" r="4.5" fill="{_PAPER}" stroke="{colour}"/>'
        yield f'<text x="{x}" y="{y + 2.3}" font-size="6.5" fill="{_INK}">{pauli}</text>'


def _paths(schedule: Schedule, tracks: Tracks, colours: dict[int, str], running: set[int]) -> Iterator[str]:
    """Each edge of the gates that are under way: thick while it runs, and thin before and after."""
    body, layout = schedule.statements, schedule.layout
    edges = np.isin(tracks.gate, list(colours)) & (QUBITS[body.op] == 2) & (body.a >= 0) & (body.b >= 0)
    for index in np.flatnonzero(edges).tolist():
        (x1, y1), (x2, y2) = _centre(layout, body.a[index]), _centre(layout, body.b[index])
        width = 7 if index in running else 2
        yield f'<path d="M{x1} {y1}L{x2} {y2}" stroke="{colours[tracks.gate[index]]}" stroke-width="{width}"/>'


def _marks(schedule: Schedule, index: int, colour: str) -> Iterator[str]:
    """A rotation's name on its ports and its states on their sources, or a Hadamard's block with its name."""
    layout, statement = schedule.layout, schedule[index]
    cells = [layout.cell(patch) for patch in statement.patches if _is_inside(layout, patch)]
    if statement.op == Op.H and cells:
        (x1, x2), (y1, y2) = map(sorted, zip(_centre(layout, cells[0]), _centre(layout, cells[-1]), strict=True))
        size = f'width="{x2 - x1 + _CELL - 1}" height="{y2 - y1 + _CELL - 1}"'
        corner = f'x="{x1 - (_CELL - 1) / 2}" y="{y1 - (_CELL - 1) / 2}"'
        yield f'<rect {corner} {size} rx="3" fill="{colour}" fill-opacity="0.25" stroke="{colour}"/>'
        yield _label(layout, cells[-1], "H", _INK) if len(cells) > 1 else _badge(layout, cells[0], "H", colour)
    else:
        for source, port in zip(statement.sources, statement.patches, strict=False):
            if _is_inside(layout, source) and _is_inside(layout, port):
                (x1, y1), (x2, y2) = _middle(source), _middle(port)
                yield f'<path d="M{x1} {y1}L{x2} {y2}" stroke="{_STATE}" stroke-width="2.5"/>'
                yield f'<path class="state" fill="{_STATE}" stroke="{_PAPER}" d="{_diamond(x1, y1)}"/>'
        yield from (_badge(layout, cell, statement.op.name.replace("_DAG", "†"), colour) for cell in cells)


def _badge(layout: Layout, cell: int, text: str, colour: str) -> str:
    x, y = _centre(layout, cell)
    ring = f'<circle cx="{x}" cy="{y}" r="8" fill="{_PAPER}" stroke="{colour}" stroke-width="2"/>'
    return ring + _label(layout, cell, text, _INK)


def _picture(layout: Layout, title: str, exits: Iterable[Exit], shapes: Iterable[str]) -> Picture:
    width, height = _CELL * layout.width, _CELL * layout.height
    scale = min(_CELL_PIXELS, _WIDEST_PIXELS / max(layout.width, layout.height)) / _CELL
    head = (
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 {width} {height}" width="{width * scale:.0f}" '
        f'height="{height * scale:.0f}" role="img" font-family="sans-serif" text-anchor="middle" '
        f'stroke-linecap="round"><title>{title}</title><rect width="100%" height="100%" fill="{_PAPER}"/>'
    )
    return Picture("".join([head, *_ground(layout), *_chip(layout, exits), *shapes, "</svg>"]))


def _ground(layout: Layout) -> Iterator[str]:
    for kind, colour in _GROUND.items():
        centres = (_centre(layout, cell) for cell in np.flatnonzero(layout.kinds == kind).tolist())
        yield f'<path fill="{colour}" d="{"".join(f"M{x - 9} {y - 9}h18v18h-18z" for x, y in centres)}"/>'
    centres = (_centre(layout, cell) for cell in layout.ports.tolist())
    yield f'<path fill="none" stroke="{_INK}" d="{"".join(_diamond(x, y) for x, y in centres)}"/>'


def _diamond(x: int, y: int) -> str:
    return f"M{x} {y - 5}l5 5-5 5-5-5z"


def _chip(layout: Layout, exits: Iterable[Exit]) -> Iterator[str]:
    """The chip's edge, each factory in its rectangle, and an arrowhead from each exit to its port."""
    if layout.chip:
        yield f'<rect width="100%" height="100%" fill="none" stroke="{_INK}"/>'
    for number, (preset, *cells) in enumerate(rectangles(layout)):
        y, x, height, width = (_CELL * each for each in cells)
        if height and width:
            box = f'x="{x + 1}" y="{y + 1}" width="{width - 2}" height="{height - 2}"'
            yield f'<rect class="factory" {box} rx="2" fill="{_FACTORY}" stroke="{_STATE}"/>'
            name = escape(f"F{number} {preset}")
            size = min(12, 0.3 * min(width, height), 1.5 * max(width, height) / len(name))
            place = f"translate({x + width // 2} {y + height // 2})" + " rotate(-90)" * (height > width)
            yield f'<text transform="{place}" y="{size / 3:.1f}" font-size="{size:.1f}" fill="{_INK}">{name}</text>'
    for source, port in exits:
        (x1, y1), (x2, y2) = _centre(layout, source), _centre(layout, port)
        if layout.factory_of_cell[source] == NO_FACTORY:
            yield _tile(layout, source, _STATE, 0.2)
        turn = math.degrees(math.atan2(y2 - y1, x2 - x1))
        place = f"translate({x1} {y1}) rotate({turn:.0f})"
        yield f'<path class="exit" transform="{place}" fill="{_STATE}" d="M7 -4.5l6 4.5-6 4.5z"/>'


def _centre(layout: Layout, cell: int) -> tuple[int, int]:
    return _middle(layout.patch(cell))


def _middle(patch: Patch) -> tuple[int, int]:
    return _CELL * patch[1] + _CELL // 2, _CELL * patch[0] + _CELL // 2


def _is_inside(layout: Layout, patch: Patch) -> bool:
    return patch[0] < layout.height and patch[1] < layout.width


def _tile(layout: Layout, cell: int, colour: str, opacity: float = 1) -> str:
    x, y = _centre(layout, cell)
    return f'<rect x="{x - 9}" y="{y - 9}" width="18" height="18" rx="2" fill="{colour}" opacity="{opacity}"/>'


def _label(layout: Layout, cell: int, text: str, colour: str) -> str:
    x, y = _centre(layout, cell)
    size = min(9, 28 / max(len(text), 1))
    return f'<text x="{x}" y="{y + size / 3:.1f}" font-size="{size:.1f}" fill="{colour}">{escape(text)}</text>'
