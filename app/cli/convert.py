"""`edpc convert`: other tools' schedules in, Stim out."""

import re
from typing import Annotated

import typer

from edpc.api.limits import Limits
from edpc.api.results import measures
from edpc.cli.options import Json
from edpc.cli.output import check_outputs, show
from edpc.formats.liblsqecc import is_liblsqecc, parse_liblsqecc
from edpc.formats.stim_export import to_stim
from edpc.formats.wisq import parse_wisq
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.writer import write_schedule
from edpc.support.errors import InputError, ScheduleError
from edpc.support.files import STANDARD_STREAM, display_name, read_text, written_whole
from edpc.verification.rules.legality import first_fault

_JSON = re.compile(r"\s*[{\[]")
_SLICES = re.compile(r"\s*\[\s*\[\s*\[\s*(null|\{)")


def convert(
    source: Annotated[
        str, typer.Argument(metavar="IN", help="wisq's JSON, liblsqecc's instructions, a schedule, or -.")
    ],
    output: Annotated[
        str,
        typer.Option("--output", "-o", metavar="OUT", help="A .sched, .sched.gz or .stim file, or - for a schedule."),
    ],
    limits: Limits,
    arch: Annotated[
        str | None,
        typer.Option(metavar="FILE", help="wisq's grid if it is a separate file, or liblsqecc's JSON slices."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Turn the output of wisq or liblsqecc into a schedule, or a Clifford schedule into a Stim circuit.

    A schedule that breaks a rule is still written as .sched, so that `edpc view` can show the fault, and the exit
    code is 1.
    """
    for_stim = _names_a_stim_file(output)
    check_outputs([output], [source, arch], as_json)
    schedule = _read(source, arch, limits)
    if for_stim:
        circuit = to_stim(schedule)
        with written_whole(output) as file:
            file.write(f"{circuit}\n".encode())
    else:
        write_schedule(schedule, output)
        if fault := first_fault(schedule):
            name = schedule.source.path if schedule.source else "standard output" if output == "-" else output
            raise ScheduleError(fault.message, name, fault.line, fault.rule)
    if output != STANDARD_STREAM:
        size = f"{schedule.operations:,} operations on {schedule.patches:,} patches, depth {schedule.depth:,}"
        show(
            f"Wrote {output}: {size}.",
            {"output": output, "qubits": len(schedule.inputs), **measures(schedule)},
            as_json,
        )


def _names_a_stim_file(output: str) -> bool:
    name = output.lower().removesuffix(".gz")
    if not name.endswith((".sched", ".stim")) and output != STANDARD_STREAM:
        raise InputError("the name says what to write, so end it in .sched, .sched.gz or .stim", output)
    return name.endswith(".stim")


def _read(source: str, arch: str | None, limits: Limits) -> Schedule:
    text, name = read_text(source, limits), display_name(source)
    if is_liblsqecc(text):
        return parse_liblsqecc(text, name, arch, limits)
    if _SLICES.match(text):
        advice = "convert its instructions from --local --printlli sliced, and give this file to --arch"
        raise InputError(f"liblsqecc's slices do not say which gate or measurement is done; {advice}", name)
    if _JSON.match(text):
        return parse_wisq(text, name, arch, limits)
    schedule = parse_schedule(text, name, limits)
    if arch is not None:
        raise InputError("a schedule holds its own grid; --arch is for the files of wisq and liblsqecc", name)
    return schedule
