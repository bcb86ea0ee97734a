"""`edpc convert`: other tools' schedules in, and Stim or a floor plan out."""

import re
from typing import TYPE_CHECKING, Annotated

import typer

from edpc.api.limits import Limits
from edpc.api.results import measures
from edpc.cli.options import Basis, Json, NoiseModel, Window, file_option, output_option
from edpc.cli.output import check_outputs, show
from edpc.formats.liblsqecc import is_liblsqecc, parse_liblsqecc
from edpc.formats.stim_export import to_stim
from edpc.formats.unrolled import unrolled
from edpc.formats.wisq import parse_wisq
from edpc.hardware.grid.reader import read_layout
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.writer import write_schedule
from edpc.report.drawing import draw_floor_plan, draw_layout
from edpc.support.errors import InputError, ScheduleError
from edpc.support.files import STANDARD_STREAM, display_name, read_text, written_whole
from edpc.support.tables import counted
from edpc.verification.rules.legality import first_fault

if TYPE_CHECKING:
    import stim

    from edpc.physical.experiment import Experiment

_JSON = re.compile(r"\s*[{\[]")
_SLICES = re.compile(r"\s*\[\s*\[\s*\[\s*(null|\{)")


def convert(
    source: Annotated[
        str, typer.Argument(metavar="IN", help="wisq's JSON, liblsqecc's instructions, a schedule, a .layout, or -.")
    ],
    output: Annotated[str, output_option("A .sched, .sched.gz, .stim or .svg file, or - for a schedule.")],
    limits: Limits,
    arch: Annotated[str | None, file_option("wisq's grid if it is separate, or liblsqecc's JSON slices.")] = None,
    unroll: Annotated[bool, typer.Option("--unroll", help="Write counted loops and calls out.")] = False,
    distance: Annotated[
        int | None, typer.Option(metavar="D", help="Write a .stim file on physical qubits, at this code distance.")
    ] = None,
    noise: Annotated[float | None, typer.Option(metavar="P", help="Its physical error rate. Default 0.")] = None,
    noise_model: NoiseModel = None,
    basis: Basis = None,
    steps: Window = None,
    as_json: Json = False,
) -> None:
    """Turn the output of wisq or liblsqecc into a schedule, or a schedule into a Stim circuit or a floor plan.

    A schedule that breaks a rule is still written as .sched or .svg, and the exit code is 1. `edpc view` shows the
    fault.
    """
    kind = _kind_of(output)
    check_outputs([output], [source, arch], as_json)
    if distance is None and {noise, noise_model, basis, steps} != {None}:
        raise InputError(
            "--noise, --noise-model, --basis and --steps are for a physical circuit; give its --distance too"
        )
    if distance is not None and kind != "stim":
        raise InputError("--distance is for a physical circuit, so end the name in .stim", output)
    if kind == "svg" and source.lower().endswith(".layout"):
        layout = read_layout(source, limits)
        _write(draw_layout(layout).svg, output)
        show(f"Wrote {output}: {layout.patches:,} patches.", {"output": output, "patches": layout.patches}, as_json)
        return
    schedule = _read(source, arch, limits)
    schedule = unrolled(schedule, limits) if unroll else schedule
    if distance is not None:
        from edpc.cli.view import parse_steps
        from edpc.physical.experiment import Design, exported

        design = Design(basis, parse_steps(steps), noise_model)
        _write_physical(schedule, *exported(schedule, design, distance, noise), output, as_json)
        return
    if kind == "sched":
        write_schedule(schedule, output)
    else:
        _write(to_stim(schedule) if kind == "stim" else draw_floor_plan(schedule).svg, output)
    if kind != "stim" and (fault := first_fault(schedule)):
        name = schedule.source.path if schedule.source else "standard output" if output == "-" else output
        raise ScheduleError(fault.message, name, fault.line, fault.rule)
    if output != STANDARD_STREAM:
        size = f"{schedule.operations:,} operations on {schedule.patches:,} patches, depth {schedule.depth:,}"
        data = {"output": output, "qubits": len(schedule.inputs), **measures(schedule)}
        show(f"Wrote {output}: {size}.", data, as_json)


def _write_physical(
    schedule: Schedule, experiment: "Experiment", circuit: "stim.Circuit", output: str, as_json: bool
) -> None:
    notes = experiment.notes()
    _write("".join(f"# {note}\n" for note in notes) + str(circuit), output)
    sizes = {"physical_qubits": circuit.num_qubits, "detectors": circuit.num_detectors}
    data = {"output": output, "qubits": len(schedule.inputs), **measures(schedule), **sizes}
    size = f"{circuit.num_qubits:,} qubits, {circuit.num_detectors:,} detectors"
    text = "\n".join([f"Wrote {output}: {size}, {counted(experiment.observables, 'observable')}.", *notes])
    show(text, data | experiment.as_dict() | {"notes": notes}, as_json)


def _kind_of(output: str) -> str:
    name = ".sched" if output == STANDARD_STREAM else output.lower().removesuffix(".gz")
    if not name.endswith((".sched", ".stim", ".svg")):
        raise InputError("the name says what to write, so end it in .sched, .sched.gz, .stim or .svg", output)
    return name.rpartition(".")[2]


def _write(content: object, output: str) -> None:
    with written_whole(output) as file:
        file.write(f"{content}\n".encode())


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
