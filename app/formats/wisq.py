"""Reading the JSON schedules of wisq (github.com/qqq-wisc/wisq) as timed paths.

A step of wisq's is a set of vertex-disjoint paths, which takes two of our steps. Its cells are numbered as ours
are. A path leaves out its two ends, and a T gate does not say which port it ends beside.
"""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind, gates_from_rows
from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.plan import Action, Plan, Rows, add_cell, add_row, empty_rows
from edpc.hardware.grid.layout import DATA, LEFT, NO_CELL, PLAIN, PORT, RIGHT, Layout
from edpc.hardware.grid.reader import check_cells
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statement_reader import parse_number
from edpc.hardware.schedule.statement_scanner import LARGEST_INDEX
from edpc.support.errors import InputError, ScheduleError
from edpc.support.files import DEFAULT_LIMITS, FilePath, display_name, read_text
from edpc.support.limits import FileLimits
from edpc.support.progress import log

_KINDS = {"cx": Kind.CNOT, "t": Kind.T, "tdg": Kind.T_DAG}
_STEPS_A_ROUND = 2
_ROWS_A_GATE, _MORE_CELLS_A_GATE = 3, 4  # at most: a T is a path to a port, the rotation, and the release


class _Route(NamedTuple):
    """A gate and its cells, from its first qubit to its target or its port."""

    kind: Kind
    cells: list[int]


def read_wisq(path: FilePath, arch: FilePath | None = None, limits: FileLimits = DEFAULT_LIMITS) -> Schedule:
    """Read what the compiler wisq has routed.

    Args:
        path: Its JSON file.
        arch: The JSON file of the grid, where that is separate.
        limits: Bounds on the size of the input.

    Returns:
        The schedule, with frames. Its paths are wisq's own: it is for the verifier to say whether they keep the rules.

    Example:
        >>> import json, pathlib
        >>> grid = {"height": 3, "width": 5, "alg_qubits": [6, 8], "magic_states": []}
        >>> cnot = {"id": 0, "op": "cx", "qubits": [0, 1], "path": [11, 12, 7]}
        >>> routed = {"map": {"0": 6, "1": 8}, "steps": [[cnot]], "arch": grid}
        >>> _ = pathlib.Path("routed.json").write_text(json.dumps(routed))
        >>> edpc.read_wisq("routed.json").depth
        2
    """
    return parse_wisq(read_text(path, limits), display_name(path), arch, limits)


def parse_wisq(text: str, name: str, arch: FilePath | None, limits: FileLimits) -> Schedule:
    """`read_wisq` for a file that has been read already, and that messages call `name`."""
    with _json_in(text, name) as document:
        steps = _steps(document)
        if arch is not None:
            with _json_in(read_text(arch, limits), display_name(arch)) as grid:
                layout = _layout(grid.get("arch", grid), limits)
        elif "arch" in document:
            layout = _layout(document["arch"], limits)
        else:
            raise InputError("this file of wisq's does not hold its grid; name the grid's file with --arch")
        sites = _sites(document, layout)
        rounds = [each for number, step in enumerate(steps) for each in _rounds(step, number, sites, layout)]
    if len(rounds) > len(steps):
        log.warning(
            f"wisq sends two T gates to one port in the same step. A port takes one at a time, so "
            f"{_STEPS_A_ROUND * (len(rounds) - len(steps))} steps were added."
        )
    sites = _with_idle_qubits(sites, rounds, layout)
    cells = np.array(list(sites.values()), np.int32)
    schedule = lower(Plan(layout, cells, cells, _rows(rounds)), Circuit(len(sites), 0, gates_from_rows([])))
    patches = {qubit: layout.patch(cell) for qubit, cell in sites.items()}
    return replace(schedule, inputs=patches, outputs=patches)


@contextmanager
def _json_in(text: str, name: str) -> Iterator[dict[str, Any]]:
    """The object in a file, whose name is added to any error inside the block."""
    try:
        yield _object(text)
    except InputError as error:
        error.path = error.path or name
        raise


def _object(text: str) -> dict[str, Any]:
    if not text.strip():
        raise InputError("the file is empty")
    try:
        document = json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(f"this is not JSON: {error.msg.lower()} (column {error.colno})", line=error.lineno) from None
    except (RecursionError, ValueError):
        raise InputError("this JSON nests too deeply, or holds a number of thousands of digits") from None
    if not isinstance(document, dict):
        raise InputError("this is no file of wisq's, which holds one JSON object")
    return document


def _field(holder: object, key: str, kind: type, where: str) -> Any:
    value = holder.get(key) if isinstance(holder, dict) else None
    if type(value) is not kind:
        what = {int: "a whole number", str: "a name", list: "a list", dict: "an object"}[kind]
        raise InputError(f'{where} needs {what} under "{key}"')
    return value


def _cells(values: list[Any], count: int, where: str) -> list[int]:
    for value in values:
        if type(value) is not int or not 0 <= value < count:
            raise InputError(f"{where} names {json.dumps(value):.40}, but the grid has the cells 0 to {count - 1}")
    return values


def _steps(document: dict[str, Any]) -> list[Any]:
    """A schedule that wisq did not finish is refused, because its depth would pass for that of the circuit."""
    gave_up = document.get("steps") == "timeout" or (document.get("steps") == [] and document.get("gates"))
    if gave_up or document.get("fully_routed?") is False:
        raise InputError("wisq timed out before it had routed every gate; run it again with more time")
    return _field(document, "steps", list, "a schedule of wisq's")


def _layout(grid: object, limits: FileLimits) -> Layout:
    height, width = _field(grid, "height", int, "the grid"), _field(grid, "width", int, "the grid")
    if min(height, width) < 1:
        raise InputError("the grid's height and width must be at least 1")
    check_cells(height * width, limits)
    kinds = np.full(height * width, PLAIN, np.uint8)
    for key, kind in (("alg_qubits", DATA), ("magic_states", PORT)):
        kinds[_cells(_field(grid, key, list, "the grid"), kinds.size, f'"{key}"')] = kind
    return Layout(tuple(row.tobytes().decode() for row in kinds.reshape(height, width)))


def _sites(document: dict[str, Any], layout: Layout) -> dict[int, int]:
    """Each qubit's cell."""
    written = _field(document, "map", dict, "a schedule of wisq's")
    sites: dict[int, int] = {}
    for name, cell in zip(written, _cells(list(written.values()), layout.kinds.size, '"map"'), strict=True):
        qubit = parse_number(name)
        if qubit is None or qubit > LARGEST_INDEX:
            raise InputError(f'"map" has the key {json.dumps(name):.40}, which is no number of a qubit')
        if sites.setdefault(qubit, cell) != cell:
            raise InputError(f'"map" gives qubit {qubit} two cells')
    return sites


def _with_idle_qubits(sites: dict[int, int], rounds: list[list[_Route]], layout: Layout) -> dict[int, int]:
    """wisq maps only the qubits that have gates. Those between them get the sites that nothing uses, if any."""
    used = {cell for routes in rounds for route in routes for cell in route.cells}.union(sites.values())
    idle = (qubit for qubit in range(max(sites, default=0)) if qubit not in sites)
    free = [site for site in layout.sites.tolist() if site not in used]
    return dict(sorted([*sites.items(), *zip(idle, free, strict=False)]))


def _route(gate: object, where: str, sites: dict[int, int], layout: Layout) -> _Route:
    name, qubits = _field(gate, "op", str, where), _field(gate, "qubits", list, where)
    if name.lower() not in _KINDS:
        raise InputError(f"{where} is {json.dumps(name):.40}, but wisq routes only cx, t and tdg")
    kind = _KINDS[name.lower()]
    wanted = 2 if kind == Kind.CNOT else 1
    if len(qubits) != wanted or any(type(qubit) is not int or qubit not in sites for qubit in qubits):
        raise InputError(f'{where} needs {wanted} of the qubits in "map", not {json.dumps(qubits):.40}')
    if len(set(qubits)) < wanted:
        raise InputError(f"{where} uses qubit {qubits[0]} twice")
    path = _cells(_field(gate, "path", list, where), layout.kinds.size, f"the path of {where}")
    if not path:
        raise InputError(f"{where} has an empty path")
    if kind != Kind.CNOT and not _ports_beside(path[-1], layout):
        message = f"{where} ends on cell {path[-1]}, which has no magic state to its left or right"
        raise ScheduleError(message, rule="geometry")
    return _Route(kind, [sites[qubits[0]], *path, *(sites[target] for target in qubits[1:])])


def _ports_beside(cell: int, layout: Layout) -> list[int]:
    beside = layout.neighbours[cell, [LEFT, RIGHT]].tolist()
    return [other for other in beside if other != NO_CELL and layout.kinds[other] == PORT]


def _rounds(step: object, number: int, sites: dict[int, int], layout: Layout) -> Iterator[list[_Route]]:
    """The routes of one step, each T with a port of its own. Those for which none is left make a further round."""
    if not isinstance(step, list):
        raise InputError(f"steps[{number}] is not a list of gates")
    written = [_route(gate, f"steps[{number}][{place}]", sites, layout) for place, gate in enumerate(step)]
    routes = [route for route in written if route.kind == Kind.CNOT]
    # Going from left to right and taking the left port first serves as many as can be served.
    waiting = sorted((route for route in written if route.kind != Kind.CNOT), key=lambda route: route.cells[-1])
    while True:
        taken, unserved = set[int](), []
        for route in waiting:
            if free := [port for port in _ports_beside(route.cells[-1], layout) if port not in taken]:
                taken.add(free[0])
                routes.append(_Route(route.kind, [*route.cells, free[0]]))
            else:
                unserved.append(route)
        yield routes
        if not unserved:
            return
        routes, waiting = [], unserved


def _rows(rounds: list[list[_Route]]) -> Rows:
    routes = [(_STEPS_A_ROUND * number, route) for number, routes in enumerate(rounds) for route in routes]
    rows = empty_rows(_ROWS_A_GATE * len(routes), sum(len(route.cells) + _MORE_CELLS_A_GATE for _, route in routes))

    def add(action: Action, arg: int, cells: list[int], time: int, alternating: bool = False) -> None:
        add_row(rows, int(action), int(arg))
        for position, cell in enumerate(cells):
            add_cell(rows, cell, time + (position % 2 if alternating else 0))

    for start, (kind, cells) in routes:
        add(Action.CNOT if kind == Kind.CNOT else Action.COPY_Z, 0, cells, start, alternating=True)
        if kind != Kind.CNOT:
            add(Action.ROTATE, kind, cells[-1:], start + _STEPS_A_ROUND)
            add(Action.RELEASE_Z, 0, [cells[-1], cells[0]], start + _STEPS_A_ROUND)
    return rows
