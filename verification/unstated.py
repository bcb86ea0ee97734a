"""What is inferred of a schedule that does not state its compiler's choices: an earlier release's, or another's.

Nothing here has to be trusted. Every choice gives a circuit that equals the source, and the proof is against that.
"""

from collections.abc import Iterator
from contextlib import suppress

from edpc.circuits import tree as source
from edpc.circuits.circuit import Circuit, Construction
from edpc.circuits.errors import CircuitError
from edpc.circuits.limits import CircuitLimits
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import Repeat, While, loops_in

_FACTORS = range(1, 9)


def possible_decompositions(circuit: Circuit) -> Iterator[Circuit]:
    """The source in each decomposition, the likeliest first. Only a proof tells them apart."""
    yield circuit
    for construction in (Construction.SCRATCH, Construction.BORROWED, Construction.PLAIN):
        if circuit.reread and construction != circuit.construction:
            with suppress(CircuitError):  # one that is beyond the limits is not the schedule's
                yield circuit.reread(construction)


def inferred_unroll_below(schedule: Schedule, limits: CircuitLimits) -> int | None:
    """A schedule with no call, whose only loops are on bits, had all counted loops unrolled, even round those."""
    has_only_whiles = {type(loop) for loop in loops_in(schedule.tree)} == {While} and not schedule.count(Op.CALL)
    return limits.gates if has_only_whiles and limits.unroll_below is None else limits.unroll_below


def inferred_unroll_factors(schedule: Schedule, circuit: Circuit) -> dict[int, int]:
    """For each innermost counted loop, the least factor that gives the schedule's count."""
    factors = {}
    for number, (loop, wanted) in enumerate(zip(loops_in(schedule.tree), source.loops_in(circuit.tree), strict=False)):
        if isinstance(loop, Repeat) and isinstance(wanted, source.Repeat) and len(wanted.body.children) == 1:
            factors[number] = next((factor for factor in _FACTORS if wanted.count // factor == loop.count), 1)
    return factors
