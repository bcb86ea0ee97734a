"""`edpc compare`: one table of every strategy."""

from typing import Annotated

import typer

from edpc.api.limits import Limits
from edpc.api.options import CompilerOptions
from edpc.cli.options import CircuitFile, Json, Seed
from edpc.cli.output import Exit, show
from edpc.compiler.options import STRATEGIES


def compare(
    circuit: CircuitFile,
    options: CompilerOptions,
    limits: Limits,
    strategy: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help=f"Compare only this one of {', '.join(STRATEGIES)}. Repeat it for more."),
    ] = None,
    seed: Seed = 0,
    as_json: Json = False,
) -> None:
    """Compile and verify a circuit with every strategy, and set the costs beside the estimator's formula.

    One layer of parallel CNOTs also gets the entanglement bound, which holds for network coding too.
    """
    from edpc.api.reading import read_circuit
    from edpc.api.settings import compiler_options
    from edpc.studies.comparison import compare_strategies

    strategies = list(dict.fromkeys(name.lower() for name in strategy or STRATEGIES))
    shared = compiler_options(options, seed, limits)
    comparison = compare_strategies(read_circuit(circuit, limits=limits), strategies, shared)
    show(comparison, comparison.as_dict(), as_json)
    verdicts = [entry.verified for entry in comparison.entries.values()]
    if not all(verdicts):
        raise typer.Exit(Exit.ILLEGAL_OR_WRONG if False in verdicts else Exit.NOT_PROVED)
