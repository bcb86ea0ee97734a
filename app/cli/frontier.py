"""`edpc frontier`: the cheapest machines for a circuit."""

import os
from typing import Annotated

import typer

from edpc.api.limits import Limits
from edpc.api.options import CompilerOptions
from edpc.cli.options import (
    CircuitFile,
    Json,
    Odds,
    Plot,
    Runs,
    Scheduler,
    Seed,
    WorkerCount,
    file_option,
    output_option,
    probabilities,
)
from edpc.cli.output import check_outputs, files_of, show
from edpc.hardware.schedule.writer import write_schedule
from edpc.studies.figures import plot_format
from edpc.studies.frontier import question
from edpc.support.files import STANDARD_STREAM, display_name


def frontier(
    circuit: CircuitFile,
    compiler: CompilerOptions,
    limits: Limits,
    machine: Annotated[str | None, file_option("A machine in TOML, for its physics, delays and error budget.")] = None,
    factory: Annotated[
        str | None, typer.Option(metavar="NAMES", help="The presets to try, by name or prefix, with commas between.")
    ] = None,
    reaction: Annotated[float | None, typer.Option(metavar="STEPS", help="The decoder's reaction time.")] = None,
    max_physical_qubits: Annotated[int | None, typer.Option(metavar="N", help="The most for a point.")] = None,
    max_seconds: Annotated[float | None, typer.Option(metavar="S", help="The longest run for a point.")] = None,
    long_merges: Annotated[bool, typer.Option(help="Whether the hardware can merge many patches at once.")] = True,
    output: Annotated[str | None, output_option("Write the cheapest point's schedule.")] = None,
    write_machine: Annotated[str | None, file_option("Write its machine, as TOML.")] = None,
    plot: Plot = None,
    report: Annotated[str | None, file_option("Write a page of HTML that also plays that point.")] = None,
    runs: Runs = 1,
    seed: Seed = 0,
    odds: Odds = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Find the machines that are Pareto-optimal in physical qubits and time, each with a proved schedule.

    A compiler option that is given is held fixed: `--settle` rules out a deferred Clifford frame, for example.
    """
    if plot:
        plot_format(plot)
    outputs = [output, write_machine, plot, report]
    check_outputs(outputs, [circuit, machine, *files_of(compiler)], as_json)
    found = question.frontier(
        circuit,
        machine=machine,
        factory=factory,
        reaction=reaction,
        max_physical_qubits=max_physical_qubits,
        max_seconds=max_seconds,
        long_merges=long_merges,
        runs=runs,
        seed=seed,
        odds=probabilities(odds),
        workers=workers,
        scheduler=scheduler,
        limits=limits,
        **compiler,
    )
    if output:
        write_schedule(found.cheapest.schedule, output)
    if write_machine:
        found.cheapest.write_machine(write_machine)
    if plot:
        found.plot(plot)
    if report:
        found.write_report(report, title=os.path.basename(display_name(circuit)))
    if STANDARD_STREAM not in outputs:
        show(found, found.as_dict(), as_json)
