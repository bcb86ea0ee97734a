"""How the page shows a broken schedule: where the fault is, what the rule asks, and the lines around it."""

import io
import os
from contextlib import suppress
from html import escape
from itertools import islice
from typing import Any

import numpy as np

from edpc.api.results import Result
from edpc.hardware.schedule.operations import IS_TIMED
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import definitions_in
from edpc.hardware.schedule.writer import format_schedule
from edpc.report.tracks import NONE
from edpc.report.whens import enclosing_whens
from edpc.support.errors import InputError, ScheduleError
from edpc.support.files import read_text
from edpc.support.limits import FileLimits
from edpc.verification.faults import Fault, first_start
from edpc.verification.verdict import Verdict

RULES = {
    "syntax": "Every statement must be well formed and in its part of the file, and name only records that exist. "
    "The grid shows what could be read before this line.",
    "geometry": "An operation's patches must exist and lie as it needs: MZZ one above the other, MXX side by side, a "
    "move or a Bell operation on neighbours, and H on opposite corners of a 2×2 block. A merge needs "
    "ASSUME LONG_MERGES and a connected region that lies above or below each Z, beside each X, and both for a Y. "
    "On a chip, the factories cover each F cell once.",
    "port": "Magic states arrive only at ports, so a rotation must act on a port, and a port can start only one "
    "rotation in a step.",
    "source": "On a chip, and only there, each rotation names the cell that its state comes from: above or below the "
    "port, or beside it for a rotation about X. That is a factory's one exit, or an empty patch, which gives a T state "
    "only under ASSUME CULTIVATION.",
    "state": "Read from top to bottom, each statement must find its patches holding or empty as it needs them. A "
    "branch or a definition leaves the same patches holding as it found, and at the end only the outputs hold.",
    "order": "A qubit does one thing at a time: an operation cannot start until the previous operation on each of its "
    "qubits has ended. Operations of one step cannot wait for each other in a cycle, and a loop on measured bits or "
    "a call has the machine to itself.",
    "overlap": "A patch holds one qubit at a time, from the start of the operation that fills it to the end of the one "
    "that empties it. A Hadamard takes its whole block for three steps, and a merge its region for one. A WHEN takes "
    "all the empty patches that it names for an instant.",
    "causality": "A pending X turns T into its inverse, so T and CCZ must wait until the X frame is known, and TX "
    "until the Z frame is. A conditional block must wait for its bits, and a WHEN for both frames of its qubits too.",
    "meaning": "The schedule keeps every rule, but what it computes, frames and signs included, is not the circuit.",
}

_LINES_AROUND = 4
_LONGEST_LINE = 200


def up_to_syntax_error(error: ScheduleError, limits: FileLimits) -> Result:
    """The lines before a syntax error, with that error as their fault. If they have no grid, it is raised again."""
    if not (error.line and error.path and os.path.isfile(error.path)):
        raise error
    lines, end = read_text(error.path, limits).split("\n"), error.line - 1
    for closing in ("", "\nEND", "\nDONE", "\nEND\nDONE", "\nDONE\nDONE"):
        with suppress(InputError):
            schedule = parse_schedule("\n".join(lines[:end]) + closing, error.path, limits)
            fault = Fault(error.rule, error.message, error.line)
            return Result(schedule=schedule, verdict=Verdict(False, str(fault), fault))
    raise error


def place_of(schedule: Schedule, fault: Fault) -> dict[str, Any]:
    """The step and the patch to open at. A fault that has no time takes that of the operation above it."""
    step, body = fault.time, schedule.statements
    if step is None:
        above = len(schedule) if fault.statement is None else fault.statement
        own = next((each.span for each in definitions_in(schedule.tree) if above in each.span), schedule.tree.span)
        last = own.start + np.flatnonzero(IS_TIMED[body.op[own.start : above]])[-1:]
        when = enclosing_whens(body.op)[last]
        step = first_start(schedule, above) + int(body.time[np.where(when == NONE, last, when)].sum())
    named = None if fault.statement is None else schedule[fault.statement]
    patches = named.patches + named.sources if named else ()
    others = [patch for patch in patches if patch != fault.patch]
    return {"step": min(int(step), schedule.depth), "patch": fault.patch and [*map(int, fault.patch)], "others": others}


def fault_card(schedule: Schedule, fault: Fault) -> str:
    heading = "Not the circuit" if fault.rule == "meaning" else f"Breaks the rule “{fault.rule}”"
    return (
        f'<div id="fault"><h2>{heading}{f" on line {fault.line:,}" if fault.line else ""}</h2>'
        f'<p id="complaint">{escape(fault.message)}</p>{_excerpt(schedule, fault.line) if fault.line else ""}'
        f'<p id="rule">{escape(RULES[fault.rule])}</p>'
        '<button type="button" id="show-fault">Go to the fault</button></div>'
    )


def _excerpt(schedule: Schedule, line: int) -> str:
    lines = islice(
        enumerate(io.StringIO(_text_of(schedule)), 1), max(0, line - 1 - _LINES_AROUND), line + _LINES_AROUND
    )
    rows = []
    for number, text in lines:
        tag, shown = "mark" if number == line else "span", escape(text.rstrip()[:_LONGEST_LINE])
        rows.append(f"<{tag}>{number:>{len(str(line + _LINES_AROUND))}}  {shown}</{tag}>")
    return f'<pre id="excerpt">{"".join(rows)}</pre>' if rows else ""


def _text_of(schedule: Schedule) -> str:
    """The text that the fault's line counts in, if it can be had. Standard input cannot be read twice."""
    if schedule.source is None:
        return format_schedule(schedule)
    with suppress(InputError):
        if schedule.source.path and os.path.isfile(schedule.source.path):
            return read_text(schedule.source.path)
    return ""
