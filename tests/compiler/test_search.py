"""The calendar against a set of busy steps, and the sweep against Dijkstra's algorithm on (cell, time)."""

import networkx as nx
import numba
import numpy as np

from edpc.compiler.paths.spacetime.board import board_for
from edpc.compiler.paths.spacetime.calendar import MEMORY, book, busy_steps
from edpc.compiler.paths.spacetime.lanes import LANES
from edpc.compiler.paths.spacetime.search import HORIZONTAL, VERTICAL, End, find_path
from edpc.compiler.paths.spacetime.tuning import Tuning
from edpc.hardware.grid.layout import Layout
from edpc.support.references import by_address

LAYOUT = Layout.standard(9)
TOLL, WEIGHT = 10, 3
EXACT = Tuning(patch_cost=TOLL, congestion=0, history=0, lateness=0, detours=99, heuristic_weight=100)


@numba.njit
def book_and_read(calendar, cell, start, end, read_from):
    book(calendar, cell, start, end)
    return busy_steps(calendar, cell, read_from)


@numba.njit
def cnot_path(board, control, target):
    source, goal = End(control, VERTICAL, 0, WEIGHT), End(target, HORIZONTAL, 0, WEIGHT)
    return find_path(by_address(board), source, goal, 0, False)


def empty_board():
    return board_for(LAYOUT, LAYOUT.sites, [LAYOUT.ports], EXACT)


def test_the_calendar_remembers_the_latest_steps():
    random, calendar, busy = np.random.default_rng(0), empty_board().calendar, set()
    for _ in range(3000):
        horizon = int(calendar.horizon[0])
        jump = 5000 * (random.random() < 0.002)
        start, read_from = (
            max(horizon + jump - int(random.choice([10, 70, MEMORY]) * random.random()), 0) for _ in "ab"
        )
        end = start + int(random.integers(1, 40))
        busy |= set(range(start, end))
        read_from = max(read_from, end - MEMORY)
        assert book_and_read(calendar, 3, start, end, read_from) == sum(
            1 << k for k in range(32) if read_from + k in busy
        )
    assert calendar.horizon[0] > 4 * MEMORY


def cheapest(control, target, busy):
    """A node is a cell and the time of the edge into it."""
    graph, data = nx.DiGraph(), set(LAYOUT.sites.tolist())
    for cell, time in np.ndindex(LAYOUT.kinds.size, LANES):
        if cell in LAYOUT.neighbours[control, :2]:
            graph.add_edge("start", (cell, time), weight=WEIGHT * time)
        for out in {time - 2, time - 1, time + 1, time + 2} & set(range(LANES)):
            held = range(min(time, out), max(time, out) + 1)
            if cell not in data and not any((cell, step) in busy for step in held):
                graph.add_weighted_edges_from(
                    ((cell, time), (other, out), TOLL * len(held)) for other in LAYOUT.neighbours[cell]
                )
                if target in LAYOUT.neighbours[cell, 2:]:
                    graph.add_edge((cell, time), ("end", out), weight=TOLL * len(held))
                    graph.add_edge(("end", out), "end", weight=WEIGHT * out)
    graph.remove_nodes_from((-1, time) for time in range(LANES))
    return nx.dijkstra_path_length(graph, "start", "end")


def test_the_sweep_finds_the_cheapest_path_through_the_gaps():
    for seed in range(12):
        random, board = np.random.default_rng(seed), empty_board()
        busy = {tuple(entry) for entry in np.argwhere(random.random((LAYOUT.kinds.size, 20)) < 0.4).tolist()}
        for cell, step in busy:
            book_and_read(board.calendar, cell, step, step + 1, 0)
        control, target = random.permutation(LAYOUT.sites.tolist())[:2]
        length = cnot_path(board, control, target)
        times = board.path[1:length, 1]
        cost = WEIGHT * (times[0] + times[-1]) + TOLL * (np.abs(np.diff(times)) + 1).sum()
        assert cost == cheapest(control, target, busy)
