"""The pauli strategy, from the runs of a circuit to their schedules on one layout."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from operator import attrgetter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.compiler.jobs import for_each_block
from edpc.compiler.layout.floorplans import Cells, fitting_sites, with_only
from edpc.compiler.layout.placement import anneal_for_merges
from edpc.compiler.layout.ports import PortSupply, gaps_of
from edpc.compiler.options import Options
from edpc.compiler.pbc.chips import ChipSearch
from edpc.compiler.pbc.compaction import compacted
from edpc.compiler.pbc.gadgets import needs_constant, statements_of
from edpc.compiler.pbc.packing import pack
from edpc.compiler.pbc.products import Commuting, Opcode, commute_cliffords
from edpc.compiler.pbc.queues import Work, ranks, work_of
from edpc.compiler.pbc.search import Search, Task, Trial, affinity_of
from edpc.hardware.grid.layout import MISSING, NO_CELL, Layout
from edpc.hardware.machine.supply import Supply
from edpc.hardware.schedule.operations import Y
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError
from edpc.support.jobs import RunAll
from edpc.support.progress import tracked

LIMITS = (np.inf, 1, 4)  # on the weight of a product, beyond which a CNOT is run
MANY_QUBITS, LIMITS_FOR_MANY = 1024, (16, 4)  # in a rolled program: with no limit, the work would be quadratic
SERIAL, LONGEST_BUS = 0.5, 200  # from so many steps for a product, up to so many qubits, one lane may be enough
CROWDINGS = (1.0, 0.0, 0.9)
_COST = attrgetter("cost")


class Budget(NamedTuple):
    """Cells visited in all trials, trials for each qubit, and moves of the first placement for each qubit.

    A search pays only if it can have many trials, so beyond so many `products` it is soon given up.
    """

    visits: float
    trials: int
    moves: int
    products: int

    def visits_for(self, task: Task) -> float:
        return self.visits * min(self.products / max(task.size, 1), 1) ** 8


BUDGETS = (
    Budget(1e7, 0, 300, 2200),
    Budget(8e7, 150, 600, 2200),
    Budget(3e8, 1000, 2000, 20_000),
    Budget(3e9, 5000, 4000, 200_000),
)


def by_merges(
    runs: Sequence[tuple[Circuit, int]],
    options: Options,
    sites: NDArray[np.int32] | None,
    supply: Supply | None,
    run_all: RunAll,
) -> Iterator[list[Schedule]]:
    """A schedule for each run, which is done so many times. With a supply, more follow on other numbers of ports.

    `supply` is that of the layout in the options. If there is none, only its totals count.
    """
    tasks = _Tasks(runs, options, run_all)
    if options.layout and options.layout.chip:
        assert supply
        search: Search = ChipSearch(supply, options.layout)
        yield from _candidates(search, _on_given_layout(search, tasks, options.layout, sites, options))
        return
    if options.chip and supply:
        search = ChipSearch(supply, None, options.spare_patches)
        yield from _candidates(search, _on_own_layout(search, tasks, options, 1))
        return
    if options.layout:
        gaps = supply and (
            gaps_of(supply.source_of_cell, supply.rate),
            gaps_of(supply.ccz_source_of_cell, supply.ccz_rate),
        )
        search = Search(PortSupply(), 1, gaps, is_given=True)
        yield _schedules(search, _on_given_layout(search, tasks, options.layout, sites, options))
        return
    port_supply = PortSupply.of(supply, options.ports)
    for number in range(max(len(port_supply.counts), 1) if options.effort else 1):
        counts = port_supply.counts[number : number + 1]
        search = Search(port_supply._replace(counts=counts), supply.patches if supply else 0, None, is_given=False)
        yield _schedules(search, _on_own_layout(search, tasks, options, 1 / max(len(port_supply.counts), 1)))


class _Tasks(dict[tuple[float, bool], Task]):
    """The runs as products, for a limit on their weight and with or without controlled Paulis."""

    def __init__(self, runs: Sequence[tuple[Circuit, int]], options: Options, run_all: RunAll) -> None:
        super().__init__()
        self.runs, self.options, self.circuit, self.run_all = runs, options, runs[0][0], run_all
        self.limits: Sequence[float] = LIMITS if any(circuit.count(Kind.CNOT) for circuit, _ in runs) else LIMITS[:1]
        if len(runs) > 1 and len(self.limits) > 1 and self.circuit.qubits > MANY_QUBITS:
            self.limits = LIMITS_FOR_MANY

    def __missing__(self, key: tuple[float, bool]) -> Task:
        options, times, (*others, last) = (
            self.options,
            [times for _, times in self.runs],
            [each for each, _ in self.runs],
        )
        commuting = Commuting(key[0], options.optimize, options.ccz, True, key[1], options.twists)
        works = for_each_block(partial(_work, commuting), others, self.run_all)
        works.append(_work(commuting._replace(apply_frame=options.settle or last.scratch > 0), last))
        affinity = affinity_of(
            self.circuit.qubits, [(work.queues, max(count, 1)) for work, count in zip(works, times, strict=True)]
        )
        has_ccz = any((work.queues.opcode == Opcode.CCZ).any() for work in works)
        self[key] = Task(works, times, [ranks(work.queues, CROWDINGS[0]) for work in works], affinity, has_ccz)
        return self[key]


def _work(commuting: Commuting, circuit: Circuit) -> Work:
    return work_of(commute_cliffords(circuit, commuting))


def _on_own_layout(search: Search, tasks: _Tasks, options: Options, share: float) -> Trial:
    """First the limit is chosen, then the floorplan, then the ranks, and what budget is left goes to annealing."""
    budget, best = BUDGETS[options.effort], None
    for controlled in (True, False):
        for limit in tracked(tasks.limits, "commuting Cliffords through"):
            if best is None or _is_worth_running_cnots(best, limit, search.spent < budget.visits_for(best.task)):
                task = tasks[limit, controlled]
                best = _cheaper(
                    best, next(_trials(search, search.floorplans(task, _sides(task, options)), options), None)
                )
        if best:
            break
    if best is None:
        raise InputError("the circuit has T gates beside its Toffolis, but no factory makes T states; add one")
    task, visits = best.task, budget.visits_for(best.task) * share
    is_serial = best.depth > SERIAL * sum(times * len(rank) for times, rank in zip(task.times, task.ranks, strict=True))
    if is_serial and len(best.sites) <= LONGEST_BUS:
        best = min(
            [best, *_trials(search, search.floorplans(task, _sides(task, options), is_serial), options)], key=_COST
        )
    for plan in islice(search.floorplans(task, _sides(task, options)), 1, None):
        if search.spent + best.effort > 2 * visits:
            break
        best = min([best, *_trials(search, [plan], options)], key=_COST)
    return _improved(search, best, options, visits, options.placement == "auto")


def _is_worth_running_cnots(best: Trial, limit: float, can_afford: bool) -> bool:
    """Not while the products are light anyway. A middling limit is tried if the tight one won or they are heavy."""
    queues = [work.queues for work in best.task.works]
    weight = sum(len(each.factors) for each in queues) / max(sum(len(each.opcode) for each in queues), 1)
    has_controlled = any((each.opcode == Opcode.CONTROLLED).any() for each in queues)
    return weight > 3 if limit == 1 else can_afford and (has_controlled or weight > 8)


def _cheaper(best: Trial | None, trial: Trial | None) -> Trial | None:
    return min(filter(None, (best, trial)), key=_COST, default=None)


def _sides(task: Task, options: Options) -> NDArray[np.uint8]:
    """Qubits that stand in order get both sides."""
    return task.affinity.sides if options.placement == "auto" else np.full_like(task.affinity.sides, Y)


def _trials(search: Search, plans: Iterable[tuple[Task, Cells]], options: Options) -> Iterator[Trial]:
    """A trial on each of these floorplans that has room."""
    for task, cells in plans:
        if (sites := fitting_sites(cells, _sides(task, options))) is None:
            continue
        if options.placement == "auto":
            sites = anneal_for_merges(cells, task.affinity, sites, BUDGETS[options.effort].moves, options.seed)
        if (trial := search.trial(task, with_only(cells, sites), sites)).cost < np.inf:
            yield trial


def _improved(search: Search, best: Trial, options: Options, visits: float, may_move: bool) -> Trial:
    for crowding in CROWDINGS[1:]:
        if search.spent + best.effort <= 2 * visits:
            task = best.task._replace(ranks=[ranks(work.queues, crowding) for work in best.task.works])
            best = min(best, search.trial(task, best.cells, best.sites, best.cost), key=_COST)
    if not best.cost or (search.is_given and not may_move):
        return best
    most = BUDGETS[options.effort].trials * min(len(best.sites), best.task.size // 4)
    return search.improved(best, visits, most, may_move, options.seed)


def _on_given_layout(
    search: Search, tasks: _Tasks, layout: Layout, given: NDArray[np.int32] | None, options: Options
) -> Trial:
    cells, qubits = layout.kinds.reshape(layout.height, layout.width), tasks.circuit.qubits
    if given is None and len(layout.sites) < qubits:
        raise InputError(f"the circuit has {qubits} qubits but the layout has {len(layout.sites)} sites; add more Q")
    may_place, trials = given is None and options.placement == "auto", list[Trial]()
    for controlled in (True, False):
        for limit in tracked(tasks.limits, "commuting Cliffords through"):
            task, sites = tasks[limit, controlled], layout.sites[:qubits] if given is None else given
            if may_place and (fitting := fitting_sites(cells, task.affinity.sides)) is not None:
                sites = anneal_for_merges(cells, task.affinity, fitting, BUDGETS[options.effort].moves, options.seed)
            trials.append(search.trial(task, cells, sites))
        if (best := min(trials, key=_COST)).cost < np.inf:
            return _improved(search, best, options, BUDGETS[options.effort].visits_for(best.task) / 4, may_place)
    if tasks.circuit.unbooked:  # a WHEN needs one region for all its products, and an IF only one for each
        booked = [(replace(circuit, unbooked=frozenset()), times) for circuit, times in tasks.runs]
        return _on_given_layout(search, _Tasks(booked, options, tasks.run_all), layout, given, options)
    raise InputError(_lack(search, trials[0], tasks.circuit))


def _lack(search: Search, trial: Trial, circuit: Circuit) -> str:
    grid, task = search.grid(trial.task, trial.cells, trial.sites), trial.task
    stuck = ((work, pack(work.queues, rank, grid).stuck) for work, rank in zip(task.works, task.ranks, strict=True))
    opcode, paulis, *_ = next(work.products[index] for work, index in stuck if index is not None)
    qubits = [qubit for qubit in range(circuit.qubits) if any((x | z) >> qubit & 1 for x, z, _ in paulis)]
    names = ", ".join(map(circuit.qubit_name, qubits[:4])) + ", …" * (len(qubits) > 4)
    goal = {Opcode.ROTATION: " and a port that gets states", Opcode.CCZ: " and three ports in a row"}.get(opcode, "")
    return (
        f"on this layout no region of free patches joins {names}{goal}; each qubit needs a connected lane above or "
        "below it and one beside it. Add those, or leave the layout to the pauli strategy"
    )


def _candidates(search: Search, best: Trial) -> Iterator[list[Schedule]]:
    return (_schedules(search, trial) for trial in search.last_trials(best))


def _schedules(search: Search, trial: Trial) -> list[Schedule]:
    task, grid = trial.task, search.grid(trial.task, trial.cells, trial.sites)
    packings = [
        pack(work.queues, rank, grid, room=1 + trial.use.sum())
        for work, rank in zip(task.works, task.ranks, strict=True)
    ]
    if search.waits_for_states:
        packings = [compacted(work.queues, each, trial.sites) for work, each in zip(task.works, packings, strict=True)]
    needs_spare = any(map(needs_constant, task.works))
    layout, numbers = search.layout_of(trial, packings, needs_spare)
    cell_of = np.append(numbers, NO_CELL).astype(np.int32)
    spares = np.setdiff1d(np.flatnonzero(layout.kinds != MISSING), cell_of[trial.sites])
    if needs_spare and not len(spares):
        raise InputError("a bit that is set to 1 takes a free patch, and the layout has none; add one")
    ends, spare = dict(enumerate(map(layout.patch, cell_of[trial.sites].tolist()))), int(np.append(spares, NO_CELL)[0])
    bodies = (
        statements_of(work, packed, trial.sites, cell_of, spare, layout.chip)
        for work, packed in zip(task.works, packings, strict=True)
    )
    return [Schedule(layout, ends, body, ends, long_merges=True) for body in bodies]
