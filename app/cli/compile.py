"""`edpc compile`: from a circuit to a schedule file."""

from typing import Annotated

from edpc.api import stages
from edpc.api.limits import Limits
from edpc.api.options import CompilerOptions, MachineOptions
from edpc.cli.options import CircuitFile, CompilingWorkers, Json, Odds, Scheduler, Seed, output_option, probabilities
from edpc.cli.output import check_outputs, files_of, finish
from edpc.hardware.schedule.writer import write_schedule


def compile(
    circuit: CircuitFile,
    output: Annotated[str, output_option("A .sched or .sched.gz file, or - for standard output.")],
    compiler: CompilerOptions,
    machine: MachineOptions,
    limits: Limits,
    seed: Seed = 0,
    odds: Odds = None,
    workers: CompilingWorkers = None,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Compile a circuit to a schedule of lattice surgery.

    Given factories, it sends each T gate to a port that will have a magic state.
    """
    check_outputs([output], [circuit, *files_of(compiler), machine.get("machine")], as_json)
    options = {**compiler, **machine}
    result = stages.compiled(circuit, options, seed, None, limits, probabilities(odds), workers, scheduler)
    write_schedule(result.schedule, output)
    finish(result, [output], as_json)
