"""The space-time router: no rounds. It takes the most pressing available gate, books its cheapest path, and repeats."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE
from edpc.compiler.layout.distances import FAR
from edpc.compiler.passes.axial import HALF_TURN, SLOTS, X_AXIS, Axial, Opcode
from edpc.compiler.passes.dependencies import (
    DONE,
    OPEN_UNTIL,
    SIZE,
    Queue,
    finish,
    open_next,
    queue_of,
    tails,
    take_first,
)
from edpc.compiler.paths.conditions import BitTables, bit_tables
from edpc.compiler.paths.frames import bits_known, branch_times, follow_branches, wait_for
from edpc.compiler.paths.plan import Action, Plan, Rows, add_row, empty_rows, has_room, with_room
from edpc.compiler.paths.spacetime.actions import (
    DEPTH,
    DUE,
    GUARD,
    NO_WAY,
    Progress,
    do_cnot,
    do_hadamard,
    do_measurement,
    do_pauli,
    do_rotation,
    end_at,
)
from edpc.compiler.paths.spacetime.board import CROSSINGS, Board, board_for
from edpc.compiler.paths.spacetime.calendar import MEMORY, empty_calendar
from edpc.compiler.paths.spacetime.moves import do_exchange
from edpc.compiler.paths.spacetime.ports import NO_PORTS, Pools, Triples, pools_of, port_sets, ports_for
from edpc.compiler.paths.spacetime.search import ANY_WAY, End
from edpc.compiler.paths.spacetime.tuning import Tuning
from edpc.compiler.paths.spacetime.visits import LONGEST_RUN, do_ccz, do_run, list_run
from edpc.compiler.paths.spacetime.whens import (
    RegionFinder,
    WhenGroup,
    book_step,
    cells_used,
    free_during,
    split_off_whens,
    with_when,
)
from edpc.hardware.grid.layout import NO_CELL, Layout
from edpc.hardware.machine.supply import Supply
from edpc.hardware.schedule.operations import X, Y, Z
from edpc.support.errors import InputError
from edpc.support.kernels import kernel, subkernel
from edpc.support.progress import Progress as ProgressShown
from edpc.support.random_numbers import scrambled
from edpc.support.references import by_address

FINISHED, PAUSED, WANTS_CCZ, STUCK, WANTS_WHEN = range(5)
GATES_BETWEEN_PAUSES = 20_000  # Ctrl-C is noticed only outside a kernel
ROWS_FOR_A_GATE = LONGEST_RUN + 8  # at most
USUAL_CELLS_FOR_A_GATE = 16
WORK_OF_A_WHEN = 30_000  # crossings of a cell, which take about as long as setting one up


class RoutingTask(NamedTuple):
    """A gate list as the kernel takes it."""

    gates: Axial
    queue: Queue  # untouched: each attempt takes a copy
    tails: NDArray[np.int32]
    bits: BitTables
    is_unbooked: NDArray[np.bool_]  # for each gate, whether it is an IF whose gates were taken out


class RoutingJob(NamedTuple):
    """A gate list, with what every attempt to route it needs. `outer` is without what its `whens` hold."""

    gates: Axial
    outer: RoutingTask
    whens: dict[int, tuple[WhenGroup, list[RoutingTask]]]
    circuit: Circuit


class Routed(NamedTuple):
    depth: int
    total_time: int  # of all qubits until each is done, which breaks ties in depth
    plan: Plan
    work: int  # a measure of the time taken that is the same on every computer


def task_of(gates: Axial, circuit: Circuit, commute: bool) -> RoutingJob:
    """`circuit` gives the conditions and assignments. With `commute`, gates that commute may change places."""
    (outer, groups), bits = split_off_whens(gates, circuit), bit_tables(circuit)

    def plain(some: Axial, openers: list[int]) -> RoutingTask:
        is_unbooked = np.zeros(len(some.opcode), np.bool_)
        is_unbooked[openers] = True
        return RoutingTask(some, queue_of(some, commute), tails(some, some.steps(), 0), bits, is_unbooked)

    whens = {at: (group, [plain(inner, []) for _, inner in group.blocks]) for at, group in groups.items()}
    return RoutingJob(gates, plain(outer, list(groups)), whens, circuit)


def route(
    task: RoutingJob, layout: Layout, sites: NDArray[np.int32], tuning: Tuning, supply: Supply | None = None
) -> Routed:
    board = board_for(layout, sites, port_sets(layout, supply), tuning)
    with ProgressShown("routing", len(task.outer.gates.opcode)) as shown:
        return _Router(layout, supply, task).route(task.outer, board, sites, shown)


class _Router(NamedTuple):
    layout: Layout
    supply: Supply | None
    whole: RoutingJob

    def route(self, task: RoutingTask, board: Board, sites: NDArray[np.int32], shown: ProgressShown | None) -> Routed:
        (layout, supply, _), gates, tuning = self, task.gates, board.tuning
        task, pools = task._replace(queue=task.queue.copy()), pools_of(supply.rate if supply else (), supply)
        triples = finder = None
        ready, known, clock = (np.zeros(size, np.int64) for size in (gates.wires, 2 * gates.wires, 3))
        progress = Progress(sites.astype(np.int64), ready, known, branch_times(gates), clock)
        longest_gate = 3 * len(board.path) + ROWS_FOR_A_GATE
        rows = empty_rows(
            2 * len(gates.opcode) + ROWS_FOR_A_GATE, USUAL_CELLS_FOR_A_GATE * len(gates.opcode) + longest_gate
        )
        run = np.empty(LONGEST_RUN + 1, np.int64)
        while True:
            rows = with_room(rows, ROWS_FOR_A_GATE, longest_gate)
            outcome, gate = _route_some(task, board, progress, pools, rows, run, longest_gate)
            if outcome == FINISHED:
                plan = Plan(layout, sites, progress.site.astype(np.int32), rows)
                return Routed(int(progress.clock[DEPTH]), int(progress.ready.sum()), plan, int(board.counts[CROSSINGS]))
            if shown:
                shown.reach(int(np.sum(task.queue.waits == DONE)) if outcome == PAUSED else gate)
            qubits = gates.operands[gate] >> 1
            if outcome == WANTS_WHEN:
                finder = finder or RegionFinder(layout, supply, pools, tuning.supply_weight)
                rows = self._do_whens(gate, board, progress, rows, finder)
            if outcome == WANTS_CCZ:
                triples = triples or Triples(layout, supply)
                ports = triples.choose(board, progress.site[qubits], progress.ready[qubits].max())
                end = do_ccz(board, progress, rows, gates.operands[gate], ports, tuning.critical_delay)
                progress.clock[DEPTH] = max(progress.clock[DEPTH], end)
                outcome = STUCK if end == NO_WAY else PAUSED
            if outcome == STUCK:
                where = " and ".join("{},{}".format(*layout.patch(sites[qubit])) for qubit in qubits if qubit != NONE)
                raise InputError(f"the layout has no way for a gate of the data on {where}; add free patches around it")

    def _do_whens(self, opener: int, board: Board, progress: Progress, rows: Rows, finder: RegionFinder) -> Rows:
        """Book a group of WHENs in the first step in which it has room, and add its rows."""
        (group, tasks), calendar, sites = self.whole.whens[opener], board.calendar, progress.site.astype(np.int32)
        frames, bits = np.append(2 * group.qubits, 2 * group.qubits + 1), 2 * (len(sites) + np.array(group.reads))
        latest = progress.ready[group.qubits].max(), progress.known[frames].max(), progress.known[bits].max()
        step, is_open = int(max(*latest, calendar.horizon[0] - MEMORY)), board.spots["is_open"]
        allowed, needs = is_open, finder.needs(group) if len(group.qubits) == 1 else None
        for tried in range(step, max(step, calendar.horizon[0]) + 1) if needs else ():
            if needs and (
                found := finder.region(sites[group.qubits[0]], needs, is_open & free_during(calendar, tried), tried)
            ):
                step, allowed = tried, np.bincount(found[0], minlength=len(is_open)) > 0
                finder.take_states(found[1], group.states, step)
                break
        fed = [ports[allowed[ports]] for ports in port_sets(self.layout, self.supply)]
        inner = board_for(self.layout, np.flatnonzero(~allowed[:NO_CELL]).astype(np.int32), fed, board.tuning)
        plans = []
        for task in tasks:
            fresh = inner._replace(calendar=empty_calendar(len(is_open) - 1), most_detours=FAR)
            plans.append(self.route(task, fresh, sites, None).plan.rows)
        cells = np.setdiff1d(np.concatenate([cells_used(plan, self.layout.width) for plan in plans]), sites)
        while not free_during(calendar, step)[cells].all():
            step += 1
        book_step(calendar, cells, step)
        # A later rotation must not end on its ports in its step: on a chip, each would wait for the other.
        book_step(calendar, np.intersect1d(cells, self.layout.ports).astype(cells.dtype), max(step - 1, 0))
        for (condition, gates), plan in zip(group.blocks, plans, strict=True):
            rows = with_when(rows, condition, step, plan)
            assigned = [self.whole.circuit.assignments[each].bit for each in gates.arg[gates.opcode == Opcode.ASSIGN]]
            measured = gates.operands[gates.opcode == Opcode.MEASURE, 1]
            frames = np.concatenate([frames, measured, 2 * (len(sites) + np.array(assigned, np.int64))])
        # What follows waits a step for its outcomes, so that nothing which must precede it in its step can wait for it.
        progress.ready[group.qubits], progress.known[frames] = step, np.maximum(progress.known[frames], step + 1)
        progress.clock[DEPTH] = max(progress.clock[DEPTH], step)
        board.counts[CROSSINGS] += inner.counts[CROSSINGS] + WORK_OF_A_WHEN * len(tasks)
        return rows


@kernel
def _route_some(
    task: RoutingTask,
    board: Board,
    progress: Progress,
    pools: Pools,
    rows: Rows,
    run: NDArray[np.int64],
    longest_gate: int,
) -> tuple[int, int]:
    """Route gates until something needs Python. Give the reason, and the gate that it concerns."""
    task, board, progress = by_address(task), by_address(board), by_address(progress)
    pools, rows = by_address(pools), by_address(rows)
    gates, queue = task.gates, task.queue
    for _ in range(GATES_BETWEEN_PAUSES):
        if not has_room(rows, ROWS_FOR_A_GATE, longest_gate):
            break
        if queue.counts[SIZE] == 0:
            marker = queue.counts[OPEN_UNTIL]
            if marker == len(gates.opcode):
                return FINISHED, NONE
            if marker >= 0 and task.is_unbooked[marker]:
                queue.counts[OPEN_UNTIL] = marker + 1
                open_next(queue, gates.opcode)
                return WANTS_WHEN, marker
            if marker >= 0:
                _pass_marker(task, progress, rows, marker)
            open_next(queue, gates.opcode)
            continue
        gate = int(queue.heap.entries[0])
        is_done = queue.waits[gate] == DONE  # as part of a run
        if not take_first(queue, -np.inf if is_done else _key(task, board, progress, gate)) or is_done:
            continue
        end = 0 if gates.opcode[gate] == Opcode.CCZ else _do_gate(task, board, progress, pools, rows, run, gate)
        finish(queue, gates.operands, gate)
        progress.clock[DEPTH] = max(progress.clock[DEPTH], end)
        if end == NO_WAY or gates.opcode[gate] == Opcode.CCZ:
            return STUCK if end == NO_WAY else WANTS_CCZ, gate
    return PAUSED, 0


@subkernel
def _key(task: RoutingTask, board: Board, progress: Progress, gate: int) -> float:
    """Gates go in the order of their ready times, brought forward by the work that follows them."""
    operands, tuning, ready, tail = task.gates.operands, board.tuning, 0, 0
    for slot in range(SLOTS):
        if operands[gate, slot] != NONE:
            ready = max(ready, progress.ready[operands[gate, slot] >> 1])
            tail = max(tail, task.tails[gate, slot])
    key = 100 * ready - tuning.lookahead * tail
    return float(key + (scrambled(tuning.seed << 32 | gate) * tuning.jitter >> 31))


@subkernel
def _weight(task: RoutingTask, board: Board, progress: Progress, gate: int, slot: int) -> int:
    """What it costs to delay one qubit of a gate by a step: more, the closer it is to holding up the end."""
    tuning = board.tuning
    done = progress.ready[task.gates.operands[gate, slot] >> 1] + task.tails[gate, slot]
    progress.clock[DUE] = max(progress.clock[DUE], done)
    slack = progress.clock[DUE] - done
    return tuning.slack_delay + (tuning.critical_delay - tuning.slack_delay) * tuning.slack_scale // (
        tuning.slack_scale + slack
    )


@subkernel
def _do_gate(
    task: RoutingTask, board: Board, progress: Progress, pools: Pools, rows: Rows, run: NDArray[np.int64], gate: int
) -> int:
    """Book any gate but a CCZ. Give the time when it has ended, or `NO_WAY`."""
    gates = task.gates
    opcode, first, second, arg = gates.opcode[gate], gates.operands[gate, 0], gates.operands[gate, 1], gates.arg[gate]
    weight = _weight(task, board, progress, gate, 0)
    if opcode == Opcode.CNOT:
        return do_cnot(board, progress, rows, first, second, (weight, _weight(task, board, progress, gate, 1)))
    if opcode == Opcode.EXCHANGE:
        return do_exchange(board, progress, rows, first >> 1, second >> 1, weight)
    if opcode == Opcode.HADAMARD:
        return do_hadamard(board, progress, rows, first >> 1)
    if opcode == Opcode.MEASURE or opcode == Opcode.RESET:
        return do_measurement(progress, rows, gates, gate)
    if opcode == Opcode.FEEDBACK or arg == HALF_TURN:
        do_pauli(progress, rows, gates, gate, progress.site[first >> 1])
        return 0
    rotations, states = list_run(gates, task.queue, gate, run)
    if rotations >= board.tuning.shortest_run:
        source = End(progress.site[first >> 1], ANY_WAY, progress.ready[first >> 1], weight)
        ports = ports_for(board, pools, source, states, Y)
        if ports != NO_PORTS:
            return do_run(board, progress, rows, gates, task.queue, run, ports, weight)
    axis = X if first & 1 == X_AXIS else Z
    ports = ports_for(board, pools, end_at(progress, first, weight), arg % 2, axis)
    if ports == NO_PORTS:
        return NO_WAY
    return do_rotation(board, progress, rows, gates, gate, ports, weight)


@subkernel
def _pass_marker(task: RoutingTask, progress: Progress, rows: Rows, marker: int) -> None:
    """Nothing in a conditional block starts before its bits are known, and an assigned bit waits for its sources."""
    gates, bits, known = task.gates, task.bits, progress.known
    opcode, index = gates.opcode[marker], gates.arg[marker]
    if opcode == Opcode.ASSIGN:
        add_row(rows, Action.ASSIGN, index)
        time = max(bits_known(known, gates.qubits, bits.assignments, index), progress.clock[GUARD])
        wait_for(known, 2 * gates.qubits + bits.assignments.items[bits.assignments.start[index]], time)
        return
    add_row(rows, Action.IF if opcode == Opcode.IF else Action.ELSE if opcode == Opcode.ELSE else Action.END, index)
    follow_branches(known, progress.branches, gates, marker)
    if opcode != Opcode.ELSE:
        progress.clock[GUARD] = bits_known(known, gates.qubits, bits.conditions, index) if opcode == Opcode.IF else 0
