"""A schedule with its counted loops unrolled, for tools that read only straight-line text."""

from dataclasses import replace

import numpy as np

from edpc.api.limits import Limits
from edpc.hardware.schedule.markers import size_without_repeats, without_repeats
from edpc.hardware.schedule.operations import OPENS_LOOP, TESTS_BITS
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import Repeat, loops_in
from edpc.support.errors import InputError


def unrolled(schedule: Schedule, limits: Limits) -> Schedule:
    """Loops on measured bits stay. The result is refused before it is made if it is past the limits."""
    repeats = [loop for loop in loops_in(schedule.tree) if isinstance(loop, Repeat)]
    if not repeats:
        return schedule
    path, longest = schedule.source and schedule.source.path, max(repeats, key=size_without_repeats)
    for found, most, what, flag in (
        (size_without_repeats(schedule.tree), limits.gates, "statements", "--max-gates"),
        (schedule.depth, limits.step, "steps", "--max-step"),
    ):
        if found > most:
            message = f"unrolled, this has {found:,} {what}, past the limit of {most:,}; raise it with {flag}"
            raise InputError(message, path, schedule.line(longest.span.start))
    copies, derivation = without_repeats(schedule.statements, schedule.tree), schedule.derivation
    on_bits = np.flatnonzero((OPENS_LOOP & TESTS_BITS)[schedule.statements.op])
    if len(derivation.loop_errors) == len(on_bits):
        numbers = np.searchsorted(on_bits, copies.origins[np.isin(copies.origins, on_bits)])
        derivation = replace(derivation, loop_errors=tuple(derivation.loop_errors[number] for number in numbers))
    flat = schedule.with_copies(copies)
    if flat.source and schedule.source and (strays := schedule.source.off_grid):
        first = np.flatnonzero(np.isin(copies.origins, list(strays))).tolist()
        flat = replace(flat, source=flat.source._replace(off_grid={at: strays[copies.origins[at]] for at in first}))
    return replace(flat, derivation=replace(derivation, unroll_factors={}))
