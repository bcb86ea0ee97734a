"""The two ways of the bounded T-operator set algorithm (Algorithm 2) to connect a layer of CNOTs.

Here `jobs` names cells in place of qubits, and a set of paths is `Rows` whose arguments are the gates.
"""

from edpc.circuits.gates import NONE
from edpc.compiler.paths.paper.jobs import Indices, Jobs, Records, records
from edpc.compiler.paths.paper.operator_graph import (
    NO_PATH,
    OperatorGraph,
    add_found_path,
    find_path,
    least_length,
    remove_path,
)
from edpc.compiler.paths.plan import Action, Rows, add_cell, add_row
from edpc.support.kernels import subkernel


def empty_buckets(cells: int) -> Records:
    """Gates by the least length that their path can have, as linked lists. They are empty between calls."""
    return records(cells, first=NONE, after=NONE)


@subkernel
def greedy_operator_set(graph: OperatorGraph, buckets: Records, jobs: Jobs, gates: Indices, paths: Rows) -> None:
    """Add to `paths` the shortest path that any of the CNOTs has, remove it from the graph, and so on.

    Paths only get longer as edges go, so a gate is searched again only when its old length is the least.
    """
    pending, length = 0, len(buckets)
    for index in range(len(gates) - 1, -1, -1):
        if jobs[gates[index]].action == Action.CNOT:
            least = least_length(graph, jobs[gates[index]].a, jobs[gates[index]].b)
            buckets[index].after, buckets[least].first = buckets[least].first, index
            pending, length = pending + 1, min(length, least)
    while pending:
        while buckets[length].first == NONE:
            length += 1
        index = buckets[length].first
        buckets[length].first = buckets[index].after
        gate = gates[index]
        found = find_path(graph, jobs[gate].a, jobs[gate].b)
        if found > length:
            buckets[index].after, buckets[found].first = buckets[found].first, index
            continue
        pending -= 1
        if found != NO_PATH:
            add_row(paths, Action.CNOT, gate)
            add_found_path(graph, paths, jobs[gate].a, jobs[gate].b)
            remove_path(graph, paths, paths.used[0] - 1)


@subkernel
def colour_l_paths(width: int, jobs: Jobs, gates: Indices, colours: Indices, clashes: Indices) -> int:
    """Colour the CNOTs so that the L-shaped paths of one colour share no edge, and count the colours (Theorem 3.3).

    A path runs along the lane above its control and then along the lane left of its target, so it can clash only
    with the others of that row or that column. `clashes` is scratch space.
    """
    count = 0
    for index in range(len(gates)):
        for colour in range(count + 1):
            clashes[colour] = False
        row, column = divmod(jobs[gates[index]].a, width)
        to_row, to_column = divmod(jobs[gates[index]].b, width)
        for other in range(index):
            control, target = jobs[gates[other]].a, jobs[gates[other]].b
            if control // width == row and _overlap(column, to_column - 1, control % width, target % width - 1):
                clashes[colours[other]] = True
            if target % width == to_column and _overlap(row - 1, to_row, control // width - 1, target // width):
                clashes[colours[other]] = True
        colour = 0
        while clashes[colour]:
            colour += 1
        colours[index], count = colour, max(count, colour + 1)
    return count


@subkernel
def l_paths_of_colour(width: int, jobs: Jobs, gates: Indices, colours: Indices, colour: int, paths: Rows) -> None:
    """Make `paths` the L-shaped paths of the gates that have this colour."""
    paths.used[0] = 0
    for index in range(len(gates)):
        if colours[index] == colour:
            _add_l_path(width, jobs, gates[index], paths)


@subkernel
def _add_l_path(width: int, jobs: Jobs, gate: int, paths: Rows) -> None:
    """Add a CNOT's path along the row above its control, and then along the column left of its target."""
    control, target = jobs[gate].a, jobs[gate].b
    add_row(paths, Action.CNOT, gate)
    add_cell(paths, control, 0)
    cell, last = control - width, target - 1
    while cell != last:
        add_cell(paths, cell, 0)
        if cell % width != last % width:
            cell += 1 if cell % width < last % width else -1
        else:
            cell += width if cell < last else -width
    add_cell(paths, last, 0)
    add_cell(paths, target, 0)


@subkernel
def _overlap(a: int, b: int, c: int, d: int) -> bool:
    """Whether the stretches a–b and c–d of one lane share an edge."""
    return max(min(a, b), min(c, d)) < min(max(a, b), max(c, d))
