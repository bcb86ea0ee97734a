"""`edpc simplify`: from a circuit to the gates that the router would get."""

from typing import Annotated

import typer

from edpc.api.limits import Limits
from edpc.api.options import CompilerOptions, flags_of
from edpc.api.simplifying import simplified
from edpc.circuits.qasm_writer import qasm_lines, qasm_version
from edpc.cli.options import CircuitFile, Json, Odds, Seed, output_option, probabilities
from edpc.cli.output import check_outputs, show
from edpc.support.files import STANDARD_STREAM, written_whole
from edpc.support.progress import log
from edpc.support.tables import counted

_HELP = {name: flag.help for name, flag in flags_of(CompilerOptions).items()}


def simplify(
    circuit: CircuitFile,
    limits: Limits,
    output: Annotated[str, output_option("The OpenQASM file. Default: standard output.")] = STANDARD_STREAM,
    optimize: Annotated[bool | None, typer.Option(help=_HELP["optimize"])] = None,
    epsilon: Annotated[float | None, typer.Option(metavar="E", help=_HELP["epsilon"])] = None,
    synthesis: Annotated[str | None, typer.Option(metavar="NAME", help=_HELP["synthesis"])] = None,
    ccz: Annotated[bool | None, typer.Option(help="Keep each Toffoli in one piece.")] = None,
    seed: Seed = 0,
    odds: Odds = None,
    as_json: Json = False,
) -> None:
    """Write a circuit as the router would get it: in Clifford+T, and simplified.

    It is OpenQASM 2 where that can express it, and otherwise 3. Run with --no-optimize, it has the T count of a
    default run of the original.
    """
    check_outputs([output], [circuit], as_json)
    given = {"optimize": optimize, "epsilon": epsilon, "synthesis": synthesis, "ccz": ccz}
    original, result, error = simplified(circuit, given, seed, probabilities(odds), limits)
    with written_whole(output) as file:
        file.writelines(f"{line}\n".encode() for line in qasm_lines(result))
    for notice in result.notices[len(original.notices) :]:
        log.warning(notice)
    if output != STANDARD_STREAM:
        version = qasm_version(result)
        counts = {"qubits": result.qubits, "gates": result.gate_count, "t_count": result.t_count}
        before = {"source_gates": original.gate_count, "source_t_count": original.t_count}
        text = f"{counted(result.qubits, 'qubit')}, {counted(result.gate_count, 'gate')}, {result.t_count:,} T"
        data = {"output": output, "qasm_version": version, **counts, **before, "synthesis_error": error}
        show(f"Wrote {output} in OpenQASM {version}: {text}.", data, as_json)
