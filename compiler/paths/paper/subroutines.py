"""The VDP and EDP subroutines (section 3.2): times for a set of disjoint paths, so that all run in one round."""

from edpc.circuits.gates import NONE
from edpc.compiler.paths.paper.jobs import Records, records
from edpc.compiler.paths.plan import Rows
from edpc.support.kernels import subkernel

STAGE_STEPS = 2


def empty_crossings(cells: int) -> Records:
    """Scratch space. A *visit* is a position in the cells of the paths; a crossing is a cell with two.

    For each cell there is its `latest` visit, and for each visit to a crossing the `other` one and its `stage`.
    """
    return records(2 * cells, latest=0, other=NONE, stage=NONE, stack=0)


@subkernel
def vdp_subroutine(paths: Rows, start: int) -> None:
    """Give the edges of each path the times 0, 1, 0, 1, … from `start`: depth 2 for vertex-disjoint paths."""
    for path in range(paths.used[0]):
        for visit in range(paths.start[path], paths.start[path + 1]):
            paths.times[visit] = start + (visit - paths.start[path]) % 2


@subkernel
def edp_subroutine(paths: Rows, start: int, crossings: Records) -> int:
    """Time edge-disjoint paths from `start`, and return when they end: after 4 steps, or 2 if none cross.

    This is Algorithm 1. Edges at no crossing are free to go in either stage, and go in the first.
    """
    vdp_subroutine(paths, start)
    if not fragment(paths, crossings):
        return start + STAGE_STEPS
    for visit in range(paths.start[paths.used[0]] - 1):
        if max(crossings[visit].stage, crossings[visit + 1].stage) == 1:
            paths.times[visit] += STAGE_STEPS
    return start + 2 * STAGE_STEPS


@subkernel
def fragment(paths: Rows, crossings: Records) -> bool:
    """Give the two visits to each crossing different stages, and say whether there is a crossing (Theorem 3.2).

    A path that goes straight from one crossing to another has the same stage at both. Neighbouring crossings
    form straight lines (Lemma 3.1), so spreading the stages out from any one of them meets no contradiction.
    """
    visits = paths.start[paths.used[0]]
    for visit in range(visits):
        cell = paths.cells[visit]
        earlier = crossings[cell].latest
        crossings[cell].latest, crossings[visit].other, crossings[visit].stage = visit, NONE, NONE
        if earlier < visit and paths.cells[earlier] == cell:
            crossings[visit].other, crossings[earlier].other = earlier, visit
    crossed = False
    for root in range(visits):
        if crossings[root].other == NONE or crossings[root].stage != NONE:
            continue
        crossings[root].stage, crossings[0].stack, size, crossed = 0, root, 1, True
        while size:
            size -= 1
            visit = crossings[size].stack
            for tied in (visit - 1, visit + 1, crossings[visit].other):  # a path's ends are never crossings
                if crossings[tied].other != NONE and crossings[tied].stage == NONE:
                    crossings[tied].stage = (
                        1 - crossings[visit].stage if tied == crossings[visit].other else crossings[visit].stage
                    )
                    crossings[size].stack = tied
                    size += 1
    return crossed
