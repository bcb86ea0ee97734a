"""The search for a layout and a placement: a few floorplans are tried, and the best is then changed a cell at a time.

Each trial packs the whole program, and costs the patches that it used times its depth. Work is counted in cells
visited, not in seconds, so the same seed gives the same schedule on any computer.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.layout.floorplans import DEAD_END, Cells, bus, meshes, neighbours_of, open_sides, trimmed
from edpc.compiler.layout.placement import Affinity, interaction_graph
from edpc.compiler.layout.ports import LEAD, PortSupply, rim, triples_of, with_port_rows, with_ports
from edpc.compiler.pbc.packing import Grid, Packed, pack
from edpc.compiler.pbc.products import Opcode
from edpc.compiler.pbc.queues import PARTS, Queues, Work
from edpc.compiler.pbc.regions import Ports
from edpc.hardware.grid.layout import DATA, MISSING, PLAIN, PORT, Layout
from edpc.support.progress import tracked

CALL = 6_000  # what a trial costs beside its visits


class Task(NamedTuple):
    """The basic blocks of one circuit, with how often each is done. All have the same layout and placement."""

    works: Sequence[Work]
    times: Sequence[int]
    ranks: Sequence[NDArray[np.int32]]
    affinity: Affinity
    has_ccz: bool
    chip: Layout | None = None  # whose factories and ports are fixed

    @property
    def size(self) -> int:
        return sum(map(len, self.ranks))


def affinity_of(qubits: int, works: Sequence[tuple[Queues, int]]) -> Affinity:
    """Each product, of queues that are done so many times, pulls its qubits together as a ring."""
    sides, to_port, pairs, pulls = np.zeros(qubits, np.uint8), np.zeros(qubits), [], []
    most = max(times for _, times in works)
    for queues, times in works:
        bounds = queues.part_start[::PARTS]
        sizes, qubit = np.diff(bounds), queues.factors >> 2
        is_merged = np.repeat(queues.opcode != Opcode.FRAME, sizes)
        np.bitwise_or.at(sides, qubit[is_merged], (queues.factors[is_merged] & 3).astype(np.uint8))
        to_port += np.bincount(qubit, np.repeat(queues.needs_state / sizes, sizes), qubits) * (times / most)
        following = np.arange(len(qubit)) + 1
        following[bounds[1:] - 1] = bounds[:-1]
        one, other = qubit[is_merged].astype(np.int64), qubit[following][is_merged].astype(np.int64)
        pairs.append(np.minimum(one, other) * qubits + np.maximum(one, other))
        pulls.append(np.full(len(one), times / most / 2))
    codes, which = np.unique(np.concatenate(pairs), return_inverse=True)
    distinct = np.stack(np.divmod(codes, max(qubits, 1)), axis=1)
    return Affinity(sides, interaction_graph(qubits, distinct, np.bincount(which, np.concatenate(pulls))), to_port)


class Trial(NamedTuple):
    """`cost` is infinite if some product found no room."""

    task: Task
    cells: Cells
    sites: NDArray[np.int32]
    cost: float
    depth: float
    use: NDArray[np.int64]
    effort: int


class Search:
    """`beside` is how many patches stand outside the grid, such as factories: they make depth count for more.

    `gaps` are those of T and CCZ states on a layout that the user gave, which is then not changed.
    """

    def __init__(
        self, port_supply: PortSupply, beside: float, gaps: tuple[NDArray, NDArray] | None, is_given: bool
    ) -> None:
        self.port_supply, self.beside, self.gaps, self.is_given = port_supply, beside, gaps, is_given
        self.spent = 0

    @property
    def waits_for_states(self) -> bool:
        return bool(self.gaps) or np.isfinite(self.port_supply.t_rate)

    def floorplans(self, task: Task, sides: NDArray[np.uint8], is_serial: bool = False) -> Iterator[tuple[Task, Cells]]:
        """Those that are worth a trial, with their ports, the likeliest first; or those for one merge at a time."""
        count = max(self.port_supply.counts, default=0)
        rotates = any((work.queues.opcode == Opcode.ROTATION).any() for work in task.works)
        for plan in [bus(sides, count)] if is_serial else meshes(sides, count):
            if task.has_ccz:
                yield task, with_port_rows(plan, (count + 2) // 3)
            elif (cells := with_ports(plan, (count or None) if rotates else 0)) is not None:
                yield task, cells

    def grid(self, task: Task, cells: Cells, sites: NDArray[np.int32]) -> Grid:
        kinds = np.append(cells, np.uint8(MISSING))
        is_lane, is_port = kinds != MISSING, kinds == PORT
        is_lane[sites] = False
        triples = triples_of(cells, may_skip=False) if task.has_ccz else np.zeros((0, 3), np.int32)
        gap, ccz_gap = self.gaps or (
            np.full(len(kinds), LEAD * sharers / rate if rate else np.inf)
            for sharers, rate in (
                (is_port.sum(), self.port_supply.t_rate),
                (is_port.sum() / 3, self.port_supply.ccz_rate),
            )
        )
        triples, own = triples[np.isfinite(ccz_gap[triples[:, 1]])], np.arange(len(kinds), dtype=np.int32)
        ports = Ports(is_port, np.repeat(own[:, None], 4, axis=1), gap, np.zeros_like(is_port))
        return Grid(neighbours_of(cells.shape), cells.shape[1], sites, is_lane, ports, triples, ccz_gap, own)

    def area(self, cells: Cells, sites: NDArray[np.int32], use: NDArray[np.int64] | None) -> float:
        """The patches that a trial pays for in each step, or before its `use` is known the fewest that are likely."""
        if use is None:
            return self.beside + (len(sites) + np.count_nonzero(cells != MISSING)) / 2
        return (len(sites) + np.count_nonzero(self.kept_lanes(cells, use))) * (not self.is_given) + self.beside + 1e-6

    def trial(self, task: Task, cells: Cells, sites: NDArray[np.int32], to_beat: float = np.inf) -> Trial:
        grid, use, depth, effort = self.grid(task, cells, sites), np.zeros(cells.size + 1, int), 0.0, 0
        deadline = to_beat / self.area(cells, sites, None)
        for work, times, rank in zip(task.works, task.times, task.ranks, strict=True):
            packed = pack(work.queues, rank, grid, (deadline - depth) / max(times, 1))
            use, effort = use + packed.use, effort + packed.effort + CALL + 8 * len(rank) + cells.size
            depth += times * packed.depth if packed.stuck is None else np.inf
            if depth == np.inf:
                break
        self.spent += effort
        return Trial(task, cells, sites, self.area(cells, sites, use) * depth, depth, use[:-1], effort)

    def last_trials(self, best: Trial) -> Iterator[Trial]:
        """Those whose packings become schedules. Each must be used before the next is asked for."""
        yield best

    def layout_of(
        self, trial: Trial, packings: Sequence[Packed], needs_spare: bool
    ) -> tuple[Layout, NDArray[np.int64]]:
        """The layout, of its own making with only the patches that are used, and each old cell's number on it."""
        kinds, numbers = trial.cells, np.arange(trial.cells.size)
        if not self.is_given:
            is_kept = self.kept_lanes(trial.cells, trial.use) | (trial.cells.ravel() == DATA)
            kinds, numbers, _ = trimmed(trial.cells, is_kept, needs_spare or not len(trial.sites))
        return Layout(tuple(row.tobytes().decode() for row in kinds)), numbers

    def kept_lanes(self, cells: Cells, use: NDArray[np.int64]) -> NDArray[np.bool_]:
        """A port that has factories stays, though it was not used."""
        return (use[: cells.size] > 0) | (cells.ravel() == PORT) & bool(self.port_supply.counts)

    def improved(self, start: Trial, budget: float, most: int, may_move: bool, seed: int) -> Trial:
        """Simulated annealing, for as many trials as the budget allows."""
        random, best, current = np.random.default_rng(seed), start, start
        count = int(min((budget - self.spent) / start.effort, most))
        for number in tracked(range(count), "annealing the layout"):
            temperature = 0.3 / (len(start.sites) + self.beside + 8) * (1 - number / count) * min(count / most, 1)
            allowed = current.cost * (1 - temperature * math.log(1 - random.random()))
            changes = self._changes(current, random, may_move)
            found = next((change for change in changes if _has_sides(*change, current.task.affinity)), None)
            if found and (trial := self.trial(current.task, *found, allowed)).cost <= allowed:
                current = trial
                best = min(best, trial, key=lambda each: each.cost)
        return best

    def _changes(
        self, trial: Trial, random: np.random.Generator, may_move: bool
    ) -> Iterator[tuple[Cells, NDArray[np.int32]]]:
        height, width = trial.cells.shape
        for _ in range(30):
            cells, sites, choice = trial.cells.copy(), trial.sites.copy(), random.random()
            flat, qubit = cells.reshape(-1), random.integers(len(sites))
            if self.is_given:
                there = random.choice(np.flatnonzero(flat == DATA))
                sites[sites == there], sites[qubit] = sites[qubit], there
            elif (choice < 0.5 or trial.task.chip) and may_move:
                row, column = np.divmod(sites[qubit], width) + random.integers(-3, 4, 2)
                there = min(max(row, 0), height - 1) * width + min(max(column, 0), width - 1)
                there = sites[random.integers(len(sites))] if choice < 0.2 else there
                if flat[there] in ((MISSING, DEAD_END) if trial.task.chip else (PORT,)) or there == sites[qubit]:
                    continue
                flat[sites[qubit]], flat[there] = flat[there], DATA
                sites[sites == there], sites[qubit] = sites[qubit], there
            elif trial.task.chip or not self._change_a_lane(trial, flat, random):
                continue
            yield cells, sites

    def _change_a_lane(self, trial: Trial, flat: Cells, random: np.random.Generator) -> bool:
        """Take away one that is little used, add one, or change the ports. False if there is nothing to do that to."""
        choice, is_fixed = random.random(), bool(self.port_supply.counts) or trial.task.has_ccz
        is_lane = (flat == PLAIN) | (flat == PORT) & (not is_fixed)
        if choice < 0.55:
            used = np.flatnonzero(is_lane & (trial.use > 0))
            if len(used):
                flat[used[np.argmin(trial.use[used] * random.exponential(size=len(used)))]] = MISSING
            return len(used) > 0
        ring = rim(trial.cells.shape)
        if choice < 0.85:
            near = open_sides(is_lane.reshape(trial.cells.shape)).ravel() > 0
            if len(missing := np.flatnonzero((flat == MISSING) & near)):
                cell = random.choice(missing)
                flat[cell] = PORT if cell in ring and not is_fixed else PLAIN
            return len(missing) > 0
        cell, ports = random.choice(ring), np.flatnonzero(flat == PORT)
        if flat[cell] == DATA or trial.task.has_ccz or (is_fixed and (flat[cell] == PORT or not len(ports))):
            return False
        if is_fixed:
            flat[random.choice(ports)] = PLAIN
        flat[cell] = PLAIN if flat[cell] == PORT else PORT
        return True


def _has_sides(cells: Cells, sites: NDArray[np.int32], affinity: Affinity) -> bool:
    is_lane = (cells != MISSING) & (cells != DEAD_END)
    is_lane.flat[sites] = False
    return not (affinity.sides & ~open_sides(is_lane).flat[sites]).any()
