"""`edpc sample`: a schedule's failure rate, measured on a noisy surface-code circuit."""

from collections.abc import Callable
from dataclasses import replace
from typing import Annotated, Any

import typer

from edpc.api.limits import Limits
from edpc.api.options import CompilerOptions, MachineOptions
from edpc.cli.options import Basis, Json, NoiseModel, Plot, Seed, Window, WorkerCount, file_option, output_option
from edpc.cli.output import check_outputs, files_of, show
from edpc.cli.view import parse_steps
from edpc.physical import measuring
from edpc.studies.figures import plot_format
from edpc.support.errors import InputError
from edpc.support.files import STANDARD_STREAM
from edpc.support.progress import log


def sample(
    circuit: Annotated[str, typer.Argument(metavar="FILE", help="A schedule, or a circuit to compile, or -.")],
    compiler: CompilerOptions,
    machine: MachineOptions,
    limits: Limits,
    distance: Annotated[str, typer.Option(metavar="D,D", help="Odd code distances.")] = "3,5",
    noise: Annotated[
        str | None, typer.Option(metavar="P,P", help="Physical error rates. Default: the machine's, or 0.001.")
    ] = None,
    noise_model: NoiseModel = None,
    shots: Annotated[int, typer.Option(metavar="N", help="For each distance and noise.")] = measuring.SHOTS,
    max_errors: Annotated[int | None, typer.Option(metavar="N", help="Stop sooner, at so many errors.")] = None,
    basis: Basis = None,
    steps: Window = None,
    output: Annotated[str | None, output_option("sinter's CSV. Shots that it has are not taken again.")] = None,
    plot: Plot = None,
    write_machine: Annotated[str | None, file_option("Write a machine whose error model is fitted.")] = None,
    workers: WorkerCount = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Measure how often a schedule fails under physical noise, and set that beside the published fits.

    Each T is replaced by an S. A circuit is compiled first, with no twists.
    """
    if plot:
        plot_format(plot)
    check_outputs([output, plot, write_machine], [circuit, machine.get("machine"), *files_of(compiler)], as_json)
    distances = _numbers("--distance", distance, int, "3,5,7")
    if write_machine and len(set(distances)) < 2:
        raise InputError("--write-machine fits errors to at least two distances; give them, as in --distance 3,5")
    found = measuring.sample(
        circuit,
        distance=distances,
        noise=None if noise is None else _numbers("--noise", noise, float, "0.001,0.002"),
        noise_model=noise_model or "stim",
        shots=shots,
        max_errors=max_errors,
        basis=basis or "Z",
        steps=parse_steps(steps),
        csv=output,
        workers=workers,
        seed=seed,
        limits=limits,
        **compiler,
        **machine,
    )
    table = found.table()
    if plot:
        found.plot(plot)
    if write_machine:
        try:
            found.write_machine(write_machine)
        except InputError:
            log.warning("what was measured:\n%s", table)  # which may have taken hours
            raise
        table = replace(table, notes=[*table.notes, *found.fit.sentences()])
    if write_machine != STANDARD_STREAM:
        show(table, found.as_dict(), as_json)


def _numbers(flag: str, text: str, kind: Callable[[str], Any], example: str) -> list[Any]:
    try:
        return [kind(word) for word in text.replace(",", " ").split()]
    except ValueError:
        raise InputError(f"{flag} is {text!r}; give numbers with commas between, such as {example}") from None
