"""The rules for a schedule with calls. Each definition is checked once, and each call only at its seams.

A call is a barrier. All above it is over when it starts, so every frame, record and bit is known then, and no port is
still taken. The same holds at its end. It lasts a step or more, so no cycle of waits runs through it. A caller and a
definition therefore keep the rules together if each keeps them alone, and the call finds the patches as it needs them.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import Layout
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.statements import Copies, is_booked, joined_ranges, selected
from edpc.hardware.schedule.tree import Block, Call, Definition, Node, Repeat, Seq, definitions_in, own_nodes
from edpc.hardware.schedule.unbooked import named_between
from edpc.support.tables import counted
from edpc.verification.faults import Fault, fault_at, first_start, patch_name, with_call_path
from edpc.verification.rules.holding import follow_block, holding_at_start
from edpc.verification.rules.sources import first_bad_source

Check = Callable[[Schedule], Fault | None]  # of a schedule with no call

_STAND_IN = (Op.WHEN, Op.END, Op.WHEN, Op.END)


class _Needs(NamedTuple):
    """The patches that some text names, and whether each must hold a qubit at its start."""

    cells: NDArray[np.integer]
    holds: NDArray[np.bool_]


def first_fault_with_calls(schedule: Schedule, check: Check) -> Fault | None:
    needs: dict[Definition, _Needs] = {}
    definitions = definitions_in(schedule.tree)
    for definition in definitions:
        if fault := _fault_in_definition(schedule, definition, needs, check):
            return _in_its_call(schedule, fault)
    fault = _fault_without_calls(schedule, schedule.tree, check) or _broken_barrier(schedule, schedule.tree)
    if fault := fault or _unmet_need(schedule, schedule.tree, holding_at_start(schedule), needs):
        return fault
    fault = _second_exit(schedule, [*(definition.body for definition in definitions), schedule.tree])
    return fault and _in_its_call(schedule, fault)


def _in_its_call(schedule: Schedule, fault: Fault) -> Fault:
    if fault.time is not None and fault.statement is not None:
        fault = replace(fault, time=fault.time + first_start(schedule, fault.statement))
    return with_call_path(schedule, fault)


def _leaves(node: Node) -> Iterator[Block | Call]:
    """Its own blocks and calls, but for those in a loop of no iterations."""
    if isinstance(node, Block | Call):
        yield node
    elif isinstance(node, Seq):
        for child in node.children:
            yield from _leaves(child)
    elif not isinstance(node, Repeat) or node.count:
        yield from _leaves(node.body)


def _fault_in_definition(
    schedule: Schedule, definition: Definition, needs: dict[Definition, _Needs], check: Check
) -> Fault | None:
    """It is checked as a schedule whose inputs are the qubits that it needs. What it needs is added to `needs`."""
    layout, body = schedule.layout, definition.body
    found, is_own = _needs_at_start(schedule, body, needs)
    needs[definition] = _Needs((cells := np.flatnonzero(found >= 0)).astype(np.int32), found[cells] > 0)
    holds = found > 0
    unmet = _unmet_need(schedule, body, holds, needs)
    alone = replace(schedule, inputs=_ends(layout, is_own & (found > 0)), outputs=_ends(layout, is_own & holds))
    if fault := _fault_without_calls(alone, body, check, True) or _broken_barrier(schedule, body) or unmet:
        return fault
    if not len(changed := np.flatnonzero(holds != (found > 0))):
        return None
    patch = layout.patch(changed[0])
    complaint = f"closes a definition that does not leave {patch_name(patch)} as it found it"
    return fault_at(schedule, definition.span[-1], "state", complaint, patch)


def _ends(layout: Layout, holds: NDArray[np.bool_]) -> dict[int, tuple[int, int]]:
    return dict(enumerate(map(layout.patch, np.flatnonzero(holds).tolist())))


def _needs_at_start(
    schedule: Schedule, body: Seq, needs: Mapping[Definition, _Needs]
) -> tuple[NDArray[np.int8], NDArray[np.bool_]]:
    """For each cell, 1 if it must hold, 0 if it must be empty, or else -1; and whether `body` itself names it."""
    leaves = list({leaf.definition if isinstance(leaf, Call) else leaf: None for leaf in _leaves(body)})
    spans = np.array([(leaf.span.start - 1, leaf.span.stop) for leaf in leaves if isinstance(leaf, Block)])
    named = named_between(schedule.statements, schedule.layout, *spans.T.copy())
    of_blocks = map(_Needs, np.split(named.cell, named.first[1:-1]), np.split(named.holds, named.first[1:-1]))
    found, is_own = np.full(schedule.layout.kinds.size, -1, np.int8), np.zeros(schedule.layout.kinds.size, np.bool_)
    for cells, holds in reversed([next(of_blocks) if isinstance(leaf, Block) else needs[leaf] for leaf in leaves]):
        found[cells] = holds
    is_own[named.cell] = True
    return found, is_own


def _unmet_need(
    schedule: Schedule, body: Seq, holds: NDArray[np.bool_], needs: Mapping[Definition, _Needs]
) -> Fault | None:
    """Follow `holds` to the end. One iteration shows all, since each must leave the patches as the next finds them."""
    fault = None
    for leaf in _leaves(body):
        if isinstance(leaf, Block):
            follow_block(holds, leaf)
            continue
        cells, wanted = needs[leaf.definition]
        if not fault and (is_unmet := holds[cells] != wanted).any():
            patch = schedule.layout.patch(cell := cells[is_unmet.argmax()])
            wrong = "{} to be empty, but it holds a qubit" if holds[cell] else "a qubit on {}, which is empty"
            fault = fault_at(schedule, leaf.span.start, "state", f"needs {wrong.format(patch_name(patch))}", patch)
    return fault


def _fault_without_calls(schedule: Schedule, body: Seq, check: Check, is_definition: bool = False) -> Fault | None:
    text = _with_stand_ins(schedule, body)
    statements = text.statements
    # The qubits of a definition were there before its step 0, which matters to a lifetime of that instant.
    later = statements._replace(time=statements.time + is_booked(statements.op)) if is_definition else statements
    if not (fault := check(schedule.with_copies(Copies(later, text.origins)))):
        return None
    if is_definition and (with_true_times := check(schedule.with_copies(text))):
        fault = with_true_times
    elif is_definition and fault.statement is not None and fault.patch:
        complaint = f"takes {patch_name(fault.patch)}, which holds a qubit as its definition starts"
        return fault_at(schedule, int(text.origins[fault.statement]), fault.rule, complaint, fault.patch)
    return fault if fault.statement is None else replace(fault, statement=int(text.origins[fault.statement]))


def _with_stand_ins(schedule: Schedule, body: Seq) -> Copies:
    """Its own statements, with an empty WHEN at each end of a call, from which a loop sees how long that lasts."""
    calls = [node for node in own_nodes(body) if isinstance(node, Call)]
    places = np.array([call.span.start for call in calls], np.int64) - body.span.start
    copies = np.ones(len(body.span), np.int64)
    copies[places] = len(_STAND_IN)
    origins = np.repeat(np.arange(body.span.start, body.span.stop, dtype=np.int32), copies)
    text = selected(schedule.statements, origins)
    is_call, counts = text.op == Op.CALL, np.diff(text.arg_start)
    text.op[is_call] = np.tile(_STAND_IN, len(calls))
    text.time[is_call] += np.array([(call.body.start, 0, call.steps, 0) for call in calls], np.int64).ravel()
    text.time[text.op == Op.END] = 0
    arg_start = np.append(0, np.cumsum(counts * ~is_call)).astype(np.int32)
    return Copies(text._replace(arg_start=arg_start, args=text.args[np.repeat(~is_call, counts)]), origins)


class _Seams(NamedTuple):
    """When some text starts and is over, and when the first of its own calls starts and the last is over."""

    start: int
    end: int
    first_call: tuple[int, Call] | None = None
    last_call: tuple[int, Call] | None = None

    def later(self, steps: int) -> "_Seams":
        first, last = (call and (call[0] + steps, call[1]) for call in (self.first_call, self.last_call))
        return _Seams(self.start + steps, self.end + steps, first, last)

    def followed_by(self, other: "_Seams") -> "_Seams":
        if other.first_call and (early := self.end - other.first_call[0]) > 0:
            raise _NoBarrier(other.first_call[1], f"starts {counted(early, 'step')} before all above it is over")
        if self.last_call and (early := self.last_call[0] - other.start) > 0:
            raise _NoBarrier(self.last_call[1], f"is followed by work that starts {counted(early, 'step')} too soon")
        calls = self.first_call or other.first_call, other.last_call or self.last_call
        return _Seams(min(self.start, other.start), max(self.end, other.end), *calls)


class _NoBarrier(Exception):
    """The call `args[0]` is not alone in its time, as `args[1]` says."""


def _broken_barrier(schedule: Schedule, body: Seq) -> Fault | None:
    try:
        if body.interface.has_time:
            _seams(body)
    except _NoBarrier as broken:
        call, complaint = broken.args
        return fault_at(schedule, call.span.start, "order", f"lasts {counted(call.steps, 'step')}, and {complaint}")
    return None


def _seams(node: Node) -> _Seams:
    """Of a node with work or a call."""
    if isinstance(node, Block):
        return _Seams(node.start, node.steps)
    if isinstance(node, Call):
        return _Seams(0, node.steps, (0, node), (node.steps, node))
    if isinstance(node, Seq):
        timed = [_seams(child).later(offset) for child, offset in node if child.interface.has_time]
        return reduce(_Seams.followed_by, timed)
    once, count = _seams(node.body), node.count if isinstance(node, Repeat) else 1
    if count > 1 or not isinstance(node, Repeat):
        once.followed_by(once.later(node.period))
    return once._replace(end=node.steps, last_call=once.later((count - 1) * node.period).last_call)


def _second_exit(schedule: Schedule, bodies: list[Seq]) -> Fault | None:
    """A factory has one exit for all definitions together."""
    if not schedule.layout.chip:
        return None
    spans = [(leaf.span.start, len(leaf)) for body in bodies for leaf in _leaves(body) if isinstance(leaf, Block)]
    origins = joined_ranges(*np.array(spans).T).astype(np.int32)
    fault = first_bad_source(
        schedule.with_copies(Copies(selected(schedule.statements, origins), origins)), len(origins)
    )
    return fault and replace(fault, statement=int(origins[fault.statement]))
