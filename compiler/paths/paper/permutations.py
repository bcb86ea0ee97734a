"""Partial permutations of the rotated grid by SWAPs, in three phases: along lines, across them, and along them again.

The lines are the rows or the columns, whichever ends sooner.
"""

from typing import NamedTuple

import numpy as np

from edpc.circuits.gates import NONE
from edpc.compiler.paths.paper.jobs import Indices
from edpc.compiler.paths.paper.swap_grid import CELLS_PER_SWAP, ROWS_PER_SWAP, Grid, local_swap, write_swap
from edpc.compiler.paths.plan import Rows, with_room
from edpc.support.kernels import kernel, subkernel

_NEVER = np.iinfo(np.int64).max


class Lines(NamedTuple):
    """The grid as `number` lines: place `p` of line `n` is the site `n * line_step + p * place_step`."""

    number: int
    length: int
    line_step: int
    place_step: int


def permute(grid: Grid, goal: Indices, rows: Rows) -> Rows:
    """Take the qubit on each site to that site's `goal`; those with the goal NONE may end anywhere.

    A line of length L is sorted in L rounds of two steps, so on an L₁ × L₂ grid this takes at most 4 L₁ + 2 L₂.
    """
    most_swaps = len(goal) * max(grid.down, grid.across) * 3 // 2
    rows = with_room(rows, ROWS_PER_SWAP * most_swaps, CELLS_PER_SWAP * most_swaps)
    _permute(grid, goal, rows)
    return rows


@kernel
def _permute(grid: Grid, goal: Indices, rows: Rows) -> None:
    """Write the SWAPs that take each qubit to its goal, along the lines that `best_lines` prefers."""
    _three_phases(grid, best_lines(grid, goal, rows)[0], goal, rows, True)


@kernel
def best_lines(grid: Grid, goal: Indices, rows: Rows) -> tuple[Lines, tuple[int, int]]:
    """Try the rows and the columns on a copy of the grid, writing nothing, and give the better with its cost.

    The cost is the time at which the last goal is reached, and then the sum of the times at which sites are free.
    """
    best, best_cost = Lines(grid.down, grid.across, grid.across, 1), (_NEVER, 0)
    for lines in (best, Lines(grid.across, grid.down, 1, grid.across)):
        trial = Grid(grid.down, grid.across, grid.cell, grid.holder.copy(), grid.site.copy(), grid.free_at.copy())
        _three_phases(trial, lines, goal, rows, False)
        latest = total = 0
        for site in range(len(goal)):
            total += trial.free_at[grid.cell[site]]
            if goal[site] != NONE:
                latest = max(latest, trial.free_at[grid.cell[goal[site]]])
        if (latest, total) < best_cost:
            best, best_cost = lines, (latest, total)
    return best, best_cost


@kernel
def _three_phases(grid: Grid, lines: Lines, goal: Indices, rows: Rows, write: bool) -> None:
    """Route a permutation by sorting along `lines`, across them, and along them again."""
    goal_of_qubit = np.full(len(grid.site), NONE)
    for site in range(len(goal)):
        if goal[site] != NONE:
            goal_of_qubit[grid.holder[site]] = goal[site]
    crossings = Lines(lines.length, lines.number, lines.place_step, lines.line_step)
    _sort_lines(grid, lines, _crossing_places(lines, goal), rows, write)
    for phase in (crossings, lines):
        wanted = np.full(len(goal), NONE)
        for qubit in range(len(goal_of_qubit)):
            if goal_of_qubit[qubit] != NONE:
                wanted[grid.site[qubit]] = _place(phase, goal_of_qubit[qubit])
        _sort_lines(grid, phase, wanted, rows, write)


@subkernel
def _place(lines: Lines, site: int) -> int:
    """How far along its line a site is."""
    return site // lines.place_step % lines.length


@subkernel
def _line(lines: Lines, site: int) -> int:
    """The line that a site lies on."""
    return site // lines.line_step % lines.number


@kernel
def _crossing_places(lines: Lines, goal: Indices) -> Indices:
    """For each site with a goal, the place in its line at which its qubit will cross to the goal's line.

    Qubits that leave one line need different places, and so do those that enter one. That is an edge colouring of
    a bipartite graph, which König's alternating chains always complete. Places that cost no detour come first.
    """
    places = np.full(len(goal), NONE)
    leaving, entering = np.full(len(goal), NONE), np.full(len(goal), NONE)  # by line and place: the site that does
    for site in range(len(goal)):
        if goal[site] == NONE:
            continue
        source, target = _line(lines, site) * lines.length, _line(lines, goal[site]) * lines.length
        start, end = _place(lines, site), _place(lines, goal[site])
        out = _best_place(leaving[source:], leaving[source:], lines.length, start, end)
        into = _best_place(entering[target:], entering[target:], lines.length, start, end)
        place = _best_place(leaving[source:], entering[target:], lines.length, start, end)
        if place == NONE:
            _exchange_along_chain(lines, goal, places, leaving, entering, entering[target + out], out, into)
            place = out
        places[site], leaving[source + place], entering[target + place] = place, site, site
    return places


@subkernel
def _best_place(users: Indices, other_users: Indices, length: int, start: int, end: int) -> int:
    """Of the places that are free in both lists, one with the least detour, and then the nearest to `start`."""
    best, best_cost = NONE, 0
    for place in range(length):
        cost = (abs(place - start) + abs(place - end)) * length + abs(place - start)
        if users[place] == NONE and other_users[place] == NONE and (best == NONE or cost < best_cost):
            best, best_cost = place, cost
    return best


@subkernel
def _exchange_along_chain(
    lines: Lines, goal: Indices, places: Indices, leaving: Indices, entering: Indices, site: int, old: int, new: int
) -> None:
    """Move `site` from place `old` to `new`, which is free in the line that it enters; then whoever that displaces."""
    by_leaving = True
    while site != NONE:
        source, target = _line(lines, site) * lines.length, _line(lines, goal[site]) * lines.length
        displaced = leaving[source + new] if by_leaving else entering[target + new]
        if leaving[source + old] == site:
            leaving[source + old] = NONE
        if entering[target + old] == site:
            entering[target + old] = NONE
        places[site], leaving[source + new], entering[target + new] = new, site, site
        site, old, new, by_leaving = displaced, new, old, not by_leaving


@kernel
def _sort_lines(grid: Grid, lines: Lines, wanted: Indices, rows: Rows, write: bool) -> None:
    """Odd-even transposition sort of every line by the `wanted` place of each site, which it uses up.

    Neighbouring lines swap on opposite parities, since they share ancillas. A line is sorted once it has been
    quiet for a turn of each parity.
    """
    taken, sorted_after = np.full(lines.length, NONE), np.full(lines.number, NONE)
    for line in range(lines.number):
        if _fill_in_order(wanted[line * lines.line_step :], lines, taken, line):
            sorted_after[line] = 2
    turn, last_turn = 1, 2
    while turn <= last_turn:
        for line in range(lines.number):
            if turn > sorted_after[line]:
                continue
            for place in range((turn + line) % 2, lines.length - 1, 2):
                site = line * lines.line_step + place * lines.place_step
                after = site + lines.place_step
                if wanted[site] > wanted[after]:
                    wanted[site], wanted[after] = wanted[after], wanted[site]
                    sorted_after[line] = last_turn = turn + 2
                    start = local_swap(grid, site, after)
                    if write:
                        write_swap(grid, site, after, start, rows)
        turn += 1


@subkernel
def _fill_in_order(wanted: Indices, lines: Lines, taken: Indices, line: int) -> bool:
    """Give the places of one line that nobody wants to the sites that want none, keeping those in their order.

    Return whether anything has to move; if not, there is no need to fill.
    """
    moves = False
    for place in range(lines.length):
        if wanted[place * lines.place_step] != NONE:
            taken[wanted[place * lines.place_step]] = line
            moves |= wanted[place * lines.place_step] != place
    place = 0
    for site in range(0, moves * lines.length * lines.place_step, lines.place_step):
        if wanted[site] == NONE:
            while taken[place] == line:
                place += 1
            wanted[site] = place
            place += 1
    return moves
