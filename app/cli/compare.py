"""`edpc compare`: one table of every strategy."""

from typing import Annotated

import typer

from edpc.api.limits import Limits
from edpc.api.options import CompilerOptions
from edpc.cli.options import CircuitFile, Json, Seed
from edpc.cli.output import Exit, show


def compare(
    circuit: CircuitFile,
    options: CompilerOptions,
    limits: Limits,
    strategy: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Compare only this one, built in or installed. Repeat it for more."),
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Compile and verify a circuit with every strategy, and set the costs beside the estimator's formula.

    One layer of parallel CNOTs also gets the entanglement bound, which holds for network coding too.
    """
    from edpc.studies.comparison import compare

    comparison = compare(circuit, strategy or None, seed=seed, limits=limits, **options)  # type: ignore[misc]
    show(comparison, comparison.as_dict(), as_json)
    verdicts = [entry.verified for entry in comparison.entries.values()]
    if not all(verdicts):
        raise typer.Exit(Exit.ILLEGAL_OR_WRONG if False in verdicts else Exit.NOT_PROVED)
