"""`edpc size`: how many factories are worth having."""

from typing import Annotated

import typer

from edpc.api.limits import Limits
from edpc.api.options import CompilerOptions, MachineOptions
from edpc.cli.options import CircuitFile, Json, Plot, Runs, Seed
from edpc.cli.output import check_outputs, show
from edpc.studies.figures import plot_format
from edpc.studies.sizing import search as sizing
from edpc.support.errors import InputError


def size(
    circuit: CircuitFile,
    compiler: CompilerOptions,
    machine: MachineOptions,
    limits: Limits,
    plot: Plot = None,
    max_factories: Annotated[int, typer.Option(metavar="N", help="The most to try.")] = sizing.MOST_FACTORIES,
    runs: Runs = sizing.RUNS,
    seed: Seed = 0,
    factories: Annotated[int | None, typer.Option(hidden=True)] = None,
    as_json: Json = False,
) -> None:
    """Find how many magic-state factories are worth having, compiling and simulating for each count.

    It names the count with the least space-time, factories included, and the least count within 10% of the duration
    under unlimited supply.
    """
    if factories is not None:
        raise InputError("size chooses the number of factories; bound its search with --max-factories")
    if plot:
        plot_format(plot)
    check_outputs([plot], [circuit], as_json)
    found = sizing.size(
        circuit, runs=runs, seed=seed, max_factories=max_factories, limits=limits, **compiler, **machine
    )
    if plot:
        found.plot(plot)
    show(found, found.as_dict(), as_json)
