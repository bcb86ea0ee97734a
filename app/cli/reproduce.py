"""`edpc reproduce`: the paper's experiments."""

from pathlib import Path
from typing import Annotated

import typer

from edpc.cli.options import Json
from edpc.cli.output import show
from edpc.support.errors import InputError
from edpc.support.files import STANDARD_STREAM


def reproduce(
    output: Annotated[str, typer.Option("--output", "-o", metavar="DIR", help="The folder for the tables and plots.")],
    quick: Annotated[bool, typer.Option("--quick", help="Small sizes and two samples: a check, not a result.")] = False,
    workers: Annotated[int | None, typer.Option(metavar="N", min=1, help="Processes. Default: one a core.")] = None,
    as_json: Json = False,
) -> None:
    """Run the experiments of arXiv:2110.11493: random CNOTs, half of a multi-controlled NOT, and Table 1.

    It takes some minutes. If it is interrupted, the same command goes on from where it stopped.
    """
    from edpc.studies.paper.experiments import FULL, QUICK
    from edpc.studies.paper.reproduction import reproduce_paper

    if output in ("", STANDARD_STREAM):
        raise InputError("there are several files to write; give -o the name of a folder")
    reproduction = reproduce_paper(Path(output), QUICK if quick else FULL, workers)
    show(reproduction, reproduction.as_dict(), as_json)
