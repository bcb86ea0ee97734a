"""Whether a schedule keeps the format's rules, and if not, where it first breaks one."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.chip import misplaced_factory
from edpc.hardware.grid.layout import MISSING, NO_CELL, Layout, Patch
from edpc.hardware.schedule.operations import (
    CCZ_SPAN,
    IS_BIT,
    IS_LOOP_MARKER,
    NAMES_DEFINITION,
    TABLE,
    TESTS_BITS,
    Shape,
)
from edpc.hardware.schedule.schedule import Schedule, source_of
from edpc.hardware.schedule.statements import Statements, when_markers
from edpc.hardware.schedule.unbooked import Whens, whens_of
from edpc.support.errors import InputError
from edpc.verification.faults import Fault, end_line, fault_at, patch_name
from edpc.verification.rules import geometry, timeline
from edpc.verification.rules.calls import first_fault_with_calls
from edpc.verification.rules.claims import BY_INPUT, Claims, first_clash, room_for_claims
from edpc.verification.rules.cycles import first_cycle
from edpc.verification.rules.holding import cells_of
from edpc.verification.rules.interiors import interiors
from edpc.verification.rules.knowledge import HOLDS, knowledge_at_start
from edpc.verification.rules.sources import first_bad_source
from edpc.verification.rules.unrolling import MOST_STATEMENTS, Cutting, TooLong, shortened

_FEW_BITS = 100_000

_SHAPES = {
    Shape.VERTICAL: "needs two patches of which one is directly above the other",
    Shape.HORIZONTAL: "needs two patches that lie side by side in a row",
    Shape.NEIGHBOURS: "needs two patches that share an edge",
    Shape.BLOCK: "needs a second patch diagonal to the first, which names its 2×2 block",
    Shape.THREE_PORTS: f"needs three different ports in one row or column, within {CCZ_SPAN} cells",
    Shape.REGION: "needs at least one patch after VIA",
}
_UNLESS_ASSUMED = {
    Shape.BLOCK: f"{_SHAPES[Shape.BLOCK]}, or ASSUME IN_PLACE_HADAMARD",
    Shape.REGION: "needs ASSUME LONG_MERGES before the rows",
}
_FLAWS = {
    geometry.NO_SUCH_PATCH: ("geometry", "needs {patch}, which is no patch of the grid"),
    geometry.NO_PORT: ("port", "is a rotation, and {patch} is no port"),
    geometry.NAMED_TWICE: ("geometry", "names {patch} twice"),
    geometry.SPLIT_REGION: ("geometry", "has a region in pieces: no shared edges join {patch} to its first patch"),
    geometry.NO_Z_SIDE: ("geometry", "needs a patch of its region directly above or below {patch}"),
    geometry.NO_X_SIDE: ("geometry", "needs a patch of its region directly left or right of {patch}"),
}

_BREACHES = {
    timeline.IS_EMPTY: ("state", "needs a qubit on {patch}, which is empty"),
    timeline.IS_TAKEN: ("state", "needs {patch} to be empty, but it holds a qubit"),
    timeline.UNBALANCED: ("state", "closes a branch that does not leave {patch} as it found it"),
    timeline.TOO_SOON: ("order", "starts before the previous operation on {patch} ends, at step {until}"),
    timeline.FRAME_UNKNOWN: ("causality", "starts before the frame of {patch} is known, at step {until}"),
    timeline.OUTCOMES_UNKNOWN: (
        "causality",
        "starts before its bits and the records that it reads are known, at step {until}",
    ),
    timeline.BITS_UNKNOWN: ("causality", "starts before the bits of its IF are known, at step {until}"),
}


def first_fault(schedule: Schedule) -> Fault | None:
    """The first breach of a rule in file order, or None for a legal schedule. Syntax is the reader's to check.

    With loops it is the first breach in the text unrolled, though only a few iterations are. Definitions are checked
    before their callers.
    """
    if misplaced := misplaced_factory(schedule.layout):
        factory, message = misplaced
        return Fault("geometry", message, source_of(schedule).grid_lines[0 if factory is None else 1 + factory])
    if NAMES_DEFINITION[schedule.statements.op[:1]].any():
        return first_fault_with_calls(schedule, _first_fault_without_calls)
    return _first_fault_without_calls(schedule)


def _first_fault_without_calls(schedule: Schedule) -> Fault | None:
    return _first_fault_with_loops(schedule) if schedule.has_loops else _first_fault_in_block(schedule)


def _first_fault_with_loops(schedule: Schedule) -> Fault | None:
    try:
        fault = _fault_when_cut(schedule, Cutting())
    except TooLong as too_long:
        fault = _fault_when_cut(schedule, Cutting(boldly=True))
        if not fault or fault.rule == "causality":
            message = (
                f"checking this loop would take more than {MOST_STATEMENTS:,} statements, as too many of its "
                "iterations overlap each other or other work; let it run alone, or give it fewer and longer iterations"
            )
            raise InputError(message, schedule.source and schedule.source.path, schedule.line(*too_long.args)) from None
    if not fault or (fault.statement is not None and IS_LOOP_MARKER[schedule.statements.op[fault.statement]]):
        return fault
    # Cuts move what follows them, so the message is taken from a text in which nothing is moved.
    true = _fault_when_cut(schedule, Cutting(boldly=True, true_times=True))
    if true and (true.rule, true.line) == (fault.rule, fault.line):
        return replace(true, message=f"{true.message} (with the loops unrolled)")
    return replace(fault, message=f"{fault.message} (with a few iterations of each loop unrolled)")


def _fault_when_cut(schedule: Schedule, cutting: Cutting) -> Fault | None:
    text, whole, barrier = shortened(schedule, cutting)
    if barrier:
        return fault_at(schedule, barrier[0], "order", barrier[1])
    fault = _first_fault_in_block(schedule.with_copies(text), whole)
    return (
        replace(fault, statement=int(text.origins[fault.statement])) if fault and fault.statement is not None else fault
    )


def _first_fault_in_block(schedule: Schedule, whole: bool = True) -> Fault | None:
    """For a schedule with no loop. Unless the text is `whole`, nothing is asked of how it ends."""
    if fault := _misplaced_end(schedule, "INPUT", schedule.inputs):
        return fault
    layout = schedule.layout
    body, bits = _with_small_bits(schedule.statements)
    inputs = cells_of(layout, schedule.inputs)
    counts = np.bincount(inputs, minlength=2 * layout.kinds.size)
    grid = geometry.grounds_of(schedule)
    well_placed, flaw, flawed_cell = geometry.check_geometry(body, grid, counts)
    misplaced = first_bad_source(schedule, well_placed)
    if not misplaced and flaw != geometry.FINE:
        misplaced = _flaw(schedule, well_placed, flaw, flawed_cell)
    step = np.int32 if schedule.depth < 2**30 else np.int64  # times are most of the memory that this takes
    at_start = partial(knowledge_at_start, layout.kinds.size, inputs, bits, schedule.records)
    known, claims = at_start(step), room_for_claims(counts, step)
    claims.statement[claims.first[inputs]] = BY_INPUT
    claims.after[inputs] += 1
    count = len(schedule) if misplaced is None or misplaced.statement is None else misplaced.statement
    whens = whens_of(body, layout, count)
    if inner := _first_fault_within(schedule, whens):
        misplaced, count = inner[0], int(whens.closer[inner[1]]) + 1
    count = int(when_markers(body.op)[0][len(whens.opener) :].min(initial=count))  # a WHEN is followed whole or not
    index, breach, cell, until = timeline.follow_qubits(body, count, known, claims, grid, whens)
    if breach != timeline.KEPT:
        fault = _breach(schedule, index, breach, cell, until)
    elif misplaced:
        fault = misplaced
    elif not whole:
        return _clash(schedule, claims)
    else:
        fault = _misplaced_end(schedule, "OUTPUT", schedule.outputs) or _wrong_ending(
            schedule, known.now[: known.cells, HOLDS], claims
        )
    if not fault:
        claims.end[claims.after[cells_of(layout, schedule.outputs)] - 1] = claims.forever
    if fault := _clash(schedule, claims) or fault:
        return fault
    cycle = first_cycle(body, whens, claims, partial(at_start, np.int64))
    return cycle and _cycle(schedule, *cycle)


def _first_fault_within(schedule: Schedule, whens: Whens) -> tuple[Fault, int] | None:
    """The first breach within a WHEN, and the number of that WHEN."""
    if not len(whens.opener):
        return None
    text, origins = interiors(schedule, whens)
    if not (fault := _first_fault_in_block(text)):
        return None
    number = int(np.searchsorted(whens.closer, origins[fault.statement]))
    text, own_origins = interiors(schedule, whens, number)
    if with_true_times := _first_fault_in_block(text):
        fault, origins = with_true_times, own_origins
    opener = int(whens.opener[number])
    message = f"{fault.message} (within the WHEN of line {schedule.line(opener)})"
    time = int(schedule.statements.time[opener])
    return replace(fault, message=message, statement=int(origins[fault.statement]), time=time), number


def _with_small_bits(body: Statements) -> tuple[Statements, int]:
    """The statements with their bits numbered without gaps if need be, and how many numbers there are."""
    setters, ifs = np.flatnonzero(IS_BIT[body.op]), np.flatnonzero(TESTS_BITS[body.op])
    tests = np.array([at for index in ifs for at in range(body.arg_start[index], body.arg_start[index + 1])], np.int64)
    bits, ranks = np.unique(np.concatenate([body.a[setters], body.args[tests] >> 1]), return_inverse=True)
    if (highest := int(bits.max(initial=0))) <= _FEW_BITS + len(bits):
        return body, highest + 1
    body = body._replace(a=body.a.copy(), args=body.args.copy())
    body.a[setters], body.args[tests] = ranks[: len(setters)], 2 * ranks[len(setters) :] + body.args[tests] % 2
    return body, len(bits)


def _exists(layout: Layout, patch: Patch) -> bool:
    return (
        0 <= patch[0] < layout.height and 0 <= patch[1] < layout.width and layout.kinds[layout.cell(patch)] != MISSING
    )


def _misplaced_end(schedule: Schedule, word: str, ends: Mapping[int, Patch]) -> Fault | None:
    """An input or output on a patch that does not exist, or that another one has."""
    owners: dict[Patch, int] = {}
    for qubit, patch in ends.items():
        if not _exists(schedule.layout, patch):
            rule, complaint = "geometry", "which is no patch of the grid"
        elif owners.setdefault(patch, qubit) != qubit:
            rule, complaint = "state", f"as {word} {owners[patch]} does"
        else:
            continue
        message, time = f"{word} {qubit} names {patch_name(patch)}, {complaint}", schedule.depth * (word == "OUTPUT")
        return Fault(rule, message, end_line(schedule, word, qubit), None, patch, time)
    return None


def _flaw(schedule: Schedule, index: int, flaw: int, cell: int) -> Fault:
    layout, statement = schedule.layout, schedule[index]
    if flaw in (geometry.MISSHAPEN, geometry.NOT_ASSUMED):
        complaints = _SHAPES if flaw == geometry.MISSHAPEN else _UNLESS_ASSUMED
        return fault_at(schedule, index, "geometry", complaints[TABLE[statement.op].shape])
    missing = (patch for patch in (*statement.patches, *statement.region) if not _exists(layout, patch))
    patch = next(missing, layout.patch(cell)) if flaw == geometry.NO_SUCH_PATCH else layout.patch(cell)
    rule, complaint = _FLAWS[flaw]
    return fault_at(schedule, index, rule, complaint.format(patch=patch_name(patch)), patch)


def _cycle(schedule: Schedule, index: int, closer: int) -> Fault:
    complaint = f"waits for line {schedule.line(closer)} to empty its patch, but that step's operations wait in a cycle"
    return fault_at(schedule, index, "order", complaint)


def _breach(schedule: Schedule, index: int, breach: int, cell: int, until: int) -> Fault:
    if breach == timeline.NO_RECORD:
        return fault_at(schedule, index, "syntax", "names a record that has not been measured yet")
    rule, complaint = _BREACHES[breach]
    patch = schedule.layout.patch(cell)
    complaint = complaint.format(patch=patch_name(patch), until=until)
    return fault_at(schedule, index, rule, complaint, None if cell == NO_CELL else patch)


def _wrong_ending(schedule: Schedule, holds: NDArray[np.int64], claims: Claims) -> Fault | None:
    """An output that is empty, or else a patch that holds and is no output."""
    layout = schedule.layout
    for qubit, patch in schedule.outputs.items():
        if not holds[layout.cell(patch)]:
            message = f"OUTPUT {qubit} names {patch_name(patch)}, which is empty at the end"
            return Fault("state", message, end_line(schedule, "OUTPUT", qubit), None, patch, schedule.depth)
    left_over = np.setdiff1d(np.flatnonzero(holds), cells_of(layout, schedule.outputs))
    if not len(left_over):
        return None
    patch, index = layout.patch(left_over[0]), int(claims.statement[claims.after[left_over[0]] - 1])
    complaint = f"leaves a qubit on {patch_name(patch)} that is still there at the end, but is no OUTPUT"
    if index != BY_INPUT:
        return fault_at(schedule, index, "state", complaint, patch)
    qubit = next(qubit for qubit, place in schedule.inputs.items() if place == patch)
    return Fault("state", f"INPUT {qubit} {complaint}", end_line(schedule, "INPUT", qubit), None, patch, schedule.depth)


def _clash(schedule: Schedule, claims: Claims) -> Fault | None:
    if not (clash := first_clash(claims)):
        return None
    is_rotation, cell = divmod(clash.place, schedule.layout.kinds.size)
    patch, other = schedule.layout.patch(cell), int(claims.statement[clash.listed_first])
    index, rival = int(claims.statement[clash.listed_second]), "an INPUT"
    if other != BY_INPUT:
        rival = f"line {schedule.line(other)}"
    if is_rotation:
        return fault_at(schedule, index, "port", f"rotates on {patch_name(patch)} in the same step as {rival}", patch)
    mine, theirs = _span(claims, clash.listed_second), _span(claims, clash.listed_first)
    complaint = f"takes {patch_name(patch)} {mine}, but {rival} has it {theirs}"
    start = int(max(claims.start[clash.listed_first], claims.start[clash.listed_second]))
    return replace(fault_at(schedule, index, "overlap", complaint, patch), time=start)


def _span(claims: Claims, entry: int) -> str:
    return f"from step {claims.start[entry]} " + (
        "on" if claims.end[entry] == claims.forever else f"to {claims.end[entry]}"
    )
