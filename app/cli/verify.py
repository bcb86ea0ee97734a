"""`edpc verify`: is a schedule legal, and is it the circuit?"""

from typing import Annotated

from edpc.api import verbs
from edpc.api.limits import Limits
from edpc.cli.options import Json, Prover, ScheduleFile, Source, Tolerance, UpToFrames, output_option
from edpc.cli.output import check_outputs, finish
from edpc.hardware.schedule.writer import write_schedule
from edpc.support.errors import InputError


def verify(
    schedule: ScheduleFile,
    limits: Limits,
    circuit: Source = None,
    up_to_frames: UpToFrames = False,
    output: Annotated[str | None, output_option("With --up-to-frames, write the completed schedule.")] = None,
    epsilon: Tolerance = None,
    prover: Prover = "auto",
    as_json: Json = False,
) -> None:
    """Check a schedule against the format's rules, and prove that it computes a circuit.

    Exit codes: 0 it does, 1 it is illegal or wrong, 3 it is legal but neither proved nor refuted.
    """
    if output and not (up_to_frames and circuit):
        raise InputError("-o writes the schedule with its frames completed; give --up-to-frames and --circuit too")
    check_outputs([output], [circuit], as_json)
    result = verbs.verify(schedule, circuit, up_to_frames=up_to_frames, epsilon=epsilon, prover=prover, limits=limits)
    written = output if result.verdict and result.verdict.completed else None
    if written:
        write_schedule(result.schedule, written)
    finish(result, [written], as_json)
