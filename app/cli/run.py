"""`edpc run`: compile, verify and simulate."""

import os
from typing import Annotated

from edpc.api import verbs
from edpc.api.limits import Limits
from edpc.api.options import CompilerOptions, MachineOptions
from edpc.cli.options import (
    CircuitFile,
    CompilingWorkers,
    Engine,
    Json,
    Odds,
    Prover,
    Runs,
    Scheduler,
    Seed,
    Trace,
    file_option,
    output_option,
    probabilities,
)
from edpc.cli.output import check_outputs, files_of, finish
from edpc.cli.view import Steps, parse_steps
from edpc.hardware.schedule.writer import write_schedule
from edpc.support.errors import InputError
from edpc.support.files import display_name


def run(
    circuit: CircuitFile,
    compiler: CompilerOptions,
    machine: MachineOptions,
    limits: Limits,
    output: Annotated[str | None, output_option("Write the schedule: .sched or .sched.gz.")] = None,
    report: Annotated[str | None, file_option("Write a page of HTML that plays the run in a browser.")] = None,
    steps: Steps = None,
    trace: Trace = None,
    runs: Runs = 1,
    seed: Seed = 0,
    engine: Engine = "auto",
    odds: Odds = None,
    prover: Prover = "auto",
    workers: CompilingWorkers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Compile a circuit, prove the schedule, and simulate the machine that runs it."""
    check_outputs([output, report, trace], [circuit, *files_of(compiler), machine.get("machine")], as_json)
    if steps and not report:
        raise InputError("--steps chooses what a report plays; give --report FILE too")
    window = parse_steps(steps)
    result = verbs.run(
        circuit,
        runs=runs,
        seed=seed,
        engine=engine,
        odds=probabilities(odds),
        prover=prover,
        workers=workers,
        scheduler=scheduler,
        limits=limits,
        **compiler,
        **machine,
    )
    if output:
        write_schedule(result.schedule, output)
    if trace and result.simulation:
        result.write_trace(trace)
    if report:
        from edpc.report.page import write_report

        write_report(result, report, steps=window, title=os.path.basename(display_name(circuit)))
    finish(result, [output, report, trace], as_json)
