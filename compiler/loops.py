"""A circuit with loops is compiled a run of gates at a time, and the runs' schedules are joined by the loops' markers.

Every run starts and ends with the qubits on the same patches, and starts when the one before it is over.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from edpc.circuits.circuit import Circuit, Loop
from edpc.circuits.gates import IS_LOOP_MARKER, Kind
from edpc.circuits.loops import with_rounds_grouped
from edpc.hardware.grid.layout import NO_CELL
from edpc.hardware.schedule.loops import is_record
from edpc.hardware.schedule.operations import IS_OPERATION, Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import COUNT_BITS, Statements
from edpc.support.errors import InputError

LATEST_STEP = 10**18
GROUPS, FEWEST_GROUPED, LONGEST_GROUP = (4, 2), 16, 100_000  # rounds in one, rounds of the loop, and gates


def in_groups(circuit: Circuit) -> Circuit:
    """A router needs some steps to fill the grid and to empty it. With several rounds in one, that counts for less."""

    def group_of(_: int, rounds: int, gates: int) -> int:
        return next((group for group in GROUPS if rounds >= FEWEST_GROUPED and group * gates <= LONGEST_GROUP), 1)

    return with_rounds_grouped(circuit, group_of)


def runs_of(circuit: Circuit) -> list[tuple[Circuit, int]]:
    """The gates between loop markers, and how often each run is done."""
    if not circuit.loops:
        return [(circuit, 1)]
    return [(replace(circuit, gates=circuit.gates.select(span), loops=()), times) for span, times in circuit.spans()]


def joined(circuit: Circuit, runs: Sequence[Schedule]) -> Schedule:
    """`runs` has a schedule for each of `runs_of(circuit)`."""
    if len(runs) == 1:
        return runs[0]
    pieces, opened, now, records = list[Statements](), list[tuple[Statements, Loop, int]](), 0, 0
    for run, marker in zip(runs, [*_markers(circuit), None], strict=True):
        pieces.append(_moved(run.statements, now, records))
        now, records = now + run.depth, records + int(run.records)
        if marker and marker[0] == Kind.LOOP:
            pieces.append(_opener(marker[1]))
            opened.append((pieces[-1], marker[1], now))
        elif marker:
            opener, loop, start = opened.pop()
            opener.time[0] = period = now - start
            now = start + period * (1 if loop.rounds is None else loop.rounds)
            pieces.append(_marker(Op.DONE, []))
        if now > LATEST_STEP:
            raise InputError(f"the schedule would last over {LATEST_STEP:.0e} steps; give its loops fewer rounds")
    columns = [np.concatenate(column) for column in zip(*pieces, strict=True)]
    arg_start = np.cumsum(np.concatenate([[0], *(np.diff(piece.arg_start) for piece in pieces)]), dtype=np.int32)
    return replace(runs[0], statements=Statements(*columns)._replace(arg_start=arg_start), outputs=runs[-1].outputs)


def _markers(circuit: Circuit) -> Iterator[tuple[Kind, Loop]]:
    gates = circuit.gates.select(IS_LOOP_MARKER[circuit.gates.kind])
    for kind, arg in zip(gates.kind.tolist(), gates.arg.tolist(), strict=True):
        yield Kind(kind), circuit.loops[arg] if kind == Kind.LOOP else Loop(None)


def _moved(body: Statements, steps: int, records: int) -> Statements:
    args = (body.args + records * is_record(body)).astype(np.int32)
    return body._replace(time=body.time + steps * IS_OPERATION[body.op], args=args)


def _opener(loop: Loop) -> Statements:
    if loop.rounds is not None:
        return _marker(Op.REPEAT, list(divmod(loop.rounds, 1 << COUNT_BITS)))
    return _marker(Op.UNTIL if loop.until else Op.WHILE, [2 * bit + value for bit, value in loop.condition])


def _marker(op: Op, args: list[int]) -> Statements:
    cells = np.full((2, 1), NO_CELL, np.int32)
    arg_start = np.array([0, len(args)], np.int32)
    return Statements(
        np.array([op], np.uint8), np.zeros(1, np.int64), cells[0], cells[1], arg_start, np.array(args, np.int32)
    )
