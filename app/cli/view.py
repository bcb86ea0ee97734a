"""`edpc view`: a schedule, playing in the browser."""

import re
from dataclasses import replace
from typing import Annotated

import typer

from edpc.api import stages, verbs
from edpc.api.limits import Limits
from edpc.api.options import MachineOptions
from edpc.api.settings import Sampling, machine_of
from edpc.cli.options import (
    Engine,
    Json,
    Odds,
    Runs,
    ScheduleFile,
    Seed,
    Source,
    Tolerance,
    UpToFrames,
    output_option,
    probabilities,
)
from edpc.cli.output import check_outputs, finish
from edpc.support.errors import InputError, ScheduleError

Steps = Annotated[
    str | None,
    typer.Option(
        metavar="A:B",
        help="The simulated steps that the report plays; either end may be left out. Default: all, or as many as fit.",
    ),
]

_STEPS = re.compile(r"\s*([0-9]{1,18})?\s*:\s*([0-9]{1,18})?\s*")


def view(
    schedule: ScheduleFile,
    output: Annotated[str, output_option("The page to write: a .html file.")],
    machine: MachineOptions,
    limits: Limits,
    circuit: Source = None,
    up_to_frames: UpToFrames = False,
    epsilon: Tolerance = None,
    steps: Steps = None,
    runs: Runs = 1,
    seed: Seed = 0,
    engine: Engine = "auto",
    odds: Odds = None,
    as_json: Json = False,
) -> None:
    """Simulate a schedule, and write one page of HTML that plays the run. It works offline.

    The circuit, if one is given, names the qubits. The page of an illegal or wrong schedule opens at its first
    fault, and the exit code is 1.
    """
    from edpc.report.fault import up_to_syntax_error
    from edpc.report.page import write_report

    check_outputs([output], [schedule, circuit, machine.get("machine")], as_json)
    window, chosen = parse_steps(steps), machine_of(machine)
    sampling = Sampling(runs, seed, engine, probabilities(odds))
    try:
        result = verbs.verify(schedule, circuit, up_to_frames=up_to_frames, epsilon=epsilon, limits=limits)
    except ScheduleError as error:
        result = up_to_syntax_error(error, limits)
    if result.verified is not False:
        with stages.blamed_on(schedule):
            result = stages.simulated(replace(result, machine=chosen), sampling)
    write_report(result, output, steps=window)
    finish(result, [output], as_json)


def parse_steps(text: str | None) -> tuple[int | None, int | None] | None:
    """The two ends of `--steps`."""
    if text is None:
        return None
    if not (match := _STEPS.fullmatch(text)):
        raise InputError(f"--steps is {text!r}; give the first and the last step, such as 100:400")
    first, last = (None if end is None else int(end) for end in match.groups())
    if last is not None and last < (first or 0):
        raise InputError(f"--steps {first}:{last} ends before it starts; give {last}:{first}")
    return first, last
