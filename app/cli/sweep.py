"""`edpc sweep`: a grid of runs, into a CSV file."""

from typing import Annotated

import typer

from edpc.api.limits import Limits
from edpc.cli.options import Json, Plot, Scheduler, WorkerCount
from edpc.cli.output import Exit, check_outputs, show
from edpc.studies.figures import plot_format
from edpc.studies.sweep import running as sweeping


def sweep(
    study: Annotated[str, typer.Argument(metavar="STUDY", help="A TOML file of circuits and settings.")],
    output: Annotated[
        str, typer.Option("--output", "-o", metavar="FILE", help="The CSV file. Rows that it has are not run again.")
    ],
    limits: Limits,
    plot: Plot = None,
    workers: WorkerCount = None,
    scheduler: Scheduler = None,
    recompute: Annotated[
        bool, typer.Option("--recompute", help="Replace rows from a release whose figures have since been corrected.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Run a grid over circuits, compiler options, machine values and seeds. Run it again to resume.

    A study's keys are the options of `edpc run` and the keys of a machine file. Each list is an axis:

    ```
    circuits = ["adder.qasm", "more/*.qasm"]
    factories = [1, 2, 4, 8]
    reaction = [0, 1]
    seed = [0, 1, 2]
    plot = { x = "factories", y = ["steps", "total_spacetime"] }
    ```

    A task that fails gets a row with its error, the rest go on, and the exit code is 2.
    """
    if plot:
        plot_format(plot)
    check_outputs([output, plot], [study], as_json)
    done = sweeping.sweep(study, output, workers=workers, scheduler=scheduler, recompute=recompute, limits=limits)
    if plot and len(done.failed) < len(done.rows):
        done.plot(plot)
    show(done, done.as_dict(), as_json)
    if done.failed:
        raise typer.Exit(
            Exit.ILLEGAL_OR_WRONG if any(row["verified"] is False for row in done.rows) else Exit.BAD_INPUT
        )
