"""The program that a legal schedule carries out, by whichever extraction takes its statements."""

from collections.abc import Iterator
from dataclasses import replace

from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.verification.segments.program import MEASURES, Program
from edpc.verification.segments.reading import Listing, Reading, as_written, coins_of


def read(
    schedule: Schedule, listing: Listing, *, defer_frames: bool = False, lacking: bool = False, every: int = 0
) -> Reading:
    """The program of a legal schedule with no loop, whose inputs are numbered from 0, and one segment in `every`.

    A wire's frames are written as Paulis before it is next used. If `defer_frames`, they are propagated as far
    as they can be, which lets later frames cancel them but may take quadratic time. If `lacking`, the Paulis
    that have a patch in column `C` are no part of the program: they are the frames that would have to be added.
    Rows of the kind `PLACE` then say in the same way where each wire is at the end of a basic block.
    """
    if _needs_tableau(schedule):
        from edpc.verification.segments.merges import read_merges

        reading = read_merges(schedule, listing, lacking, every)
    else:
        from edpc.verification.segments.extraction import read_surgery

        reading = read_surgery(schedule, listing, defer_frames, lacking, every)
    return reading._replace(program=replace(reading.program, coins=coins_of(schedule)))


def extract(schedule: Schedule, listing: Listing, *, defer_frames: bool = False, lacking: bool = False) -> Program:
    return read(schedule, listing, defer_frames=defer_frames, lacking=lacking).program


def readings(schedule: Schedule, every: int = 0) -> Iterator[Reading]:
    """The schedule's program as the file lists it, and then, if that may help, with each gate's operations together."""
    yield (first := read(schedule, as_written(schedule), every=every))
    if not _needs_tableau(schedule) and (first.program.wires > first.program.qubits or first.program.has(MEASURES)):
        from edpc.verification.segments.pieces import piece_by_piece

        yield read(schedule, piece_by_piece(schedule), every=every)


def _needs_tableau(schedule: Schedule) -> bool:
    return bool(schedule.count(Op.MERGE) or schedule.owed)
