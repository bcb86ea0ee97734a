"""Rotations by arbitrary angles as Clifford+T, within one error budget for the whole circuit.

Errors add up along a circuit, and over the iterations of its loops. Sequences are sought at about an equal share of the
budget, and each angle then takes the one that spends the budget best.
"""

import heapq
import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.synthesis.angles import nearest_eighths
from edpc.circuits.synthesis.protocols import is_conditional
from edpc.circuits.synthesis.words import Approximation, angle_uses, is_in_a_loop
from edpc.compiler.passes.candidates import Candidate, candidates, exact_sequences, reduced, sequence_requests
from edpc.compiler.passes.gridsynth import gridsynth
from edpc.support.progress import Progress

SMALLEST_SHARE = 1e-18  # far below the precision in which an angle is read
_LARGEST_SHARE = 0.25
_T_A_BIT = 3  # a sequence's T gates for each halving of its error
_WRITTEN_WITH_FALLBACK = 3.5  # the same for all that a fallback writes: its sequence, and two mendings
_SEARCHES = 1000  # for sequences, shared among the angles. An angle that needs more gets them.
_PROTOCOL_SEARCHES = (1, 2.5, 1.5, 0.5, 4)  # in shares. The first meets the budget, and the others help to spend it.
_TIGHTENINGS = (1, 0.7, 0.25)  # of the share, until the budget is met
_SPENT = 1 - 1e-9  # of the budget; the rest is for the rounding of whoever adds the errors up


def approximate(
    circuit: Circuit, epsilon: float, *, mixed: bool = False, coins: bool = False, fallback: float = 0, seed: int = 0
) -> Approximation:
    """A sequence for each angle, or with `mixed` perhaps a mixture or a protocol, within `epsilon` in all.

    A mixture is drawn once, so what a loop repeats needs `coins`, and takes a protocol. With `fallback`, which is what
    a T of a mending costs in other T gates, every rotation that may be mixed is offered one.
    """
    if not circuit.angles:
        return Approximation({})
    uses = angle_uses(circuit)
    is_rounded, share = _plan(circuit.angles, uses, epsilon)
    is_repeated = is_in_a_loop(circuit)
    may_mix = (~is_repeated & mixed).tolist()
    _check_size(circuit, is_rounded, share, _WRITTEN_WITH_FALLBACK if fallback else _T_A_BIT / (2 if mixed else 1))
    sequences = [exact_sequences(angle) for angle in circuit.angles]
    may_toss = ~is_rounded & ~is_conditional(circuit) & np.where(is_repeated, coins and mixed, fallback > 0)
    protocols = _protocols(circuit.angles, np.flatnonzero(may_toss).tolist(), share * _SPENT, fallback)
    wanted = {
        number: (circuit.angles[number], may_mix[number])
        for number in np.flatnonzero(~is_rounded).tolist()
        if not _suffices(protocols[number], share) or _is_small(circuit.angles[number], share, may_mix[number])
    }
    for tightening in _TIGHTENINGS:
        for number, found in zip(wanted, _search(list(wanted.values()), share * tightening), strict=True):
            sequences[number] += found
        offers = [candidates(*each) for each in zip(circuit.angles, sequences, may_mix, protocols, strict=True)]
        if chosen := _cheapest(offers, uses.tolist(), epsilon * _SPENT):
            pairs = list(zip(circuit.angles, chosen, strict=True))
            return Approximation(
                {angle: each.sequences[0][1] for angle, each in pairs if len(each.sequences) == 1},
                {angle: each.sequences for angle, each in pairs if len(each.sequences) > 1},
                seed,
                {angle: each.protocol for angle, each in pairs if each.protocol},
            )
    raise CircuitError(f"synthesis found no sequences within epsilon {epsilon:.3g}; raise --epsilon")


def _protocols(angles: Sequence[float], numbers: list[int], share: float, fallback: float) -> list[list[Candidate]]:
    """Some for each of the angles that have those numbers, and none for the others."""
    found: list[list[Candidate]] = [[] for _ in angles]
    if numbers:
        from edpc.compiler.passes.protocols import protocols_for

        errors = tuple(share * factor for factor in _PROTOCOL_SEARCHES[: max(_SEARCHES // 2 // len(numbers), 1)])
        with Progress("synthesizing", len(numbers), "angles") as progress:
            for number in numbers:
                found[number] += protocols_for(angles[number], errors, fallback)
                if fallback and not _suffices(found[number], share):
                    found[number] += protocols_for(angles[number], errors, 0)
                progress.advance(1)
    return found


def _suffices(offers: list[Candidate], share: float) -> bool:
    return any(each.error <= share for each in offers)


def _is_small(angle: float, share: float, mixed: bool) -> bool:
    """Whether the angle is so near an exact one that a sequence, or a mixture with that one, may beat a protocol."""
    return abs(nearest_eighths(angle)[1]) < (math.sqrt(share) if mixed else 8 * share)


def _plan(angles: Sequence[float], uses: NDArray[np.float64], epsilon: float) -> tuple[NDArray[np.bool_], float]:
    """Which angles to round to a multiple of π/4, and the error allowed to each of the other rotations.

    A sequence's T count grows as the logarithm of 1/error, so equal shares are best. Rounding an angle saves its whole
    sequence but leaves less for the others. The nearest are rounded, as many as make the estimated T count least.
    """
    distances = 2 * np.sin(np.abs([nearest_eighths(angle)[1] for angle in angles]) / 4)
    order = np.argsort(distances, kind="stable")
    left = epsilon * _SPENT - np.cumsum([0, *(distances * uses)[order]])
    others = np.cumsum([0, *uses[order][::-1]])[::-1]
    shares = np.minimum(left / np.maximum(others, 1), _LARGEST_SHARE)
    possible = np.where(others > 0, shares >= SMALLEST_SHARE, left >= 0)
    if not possible.any():
        needed = 1.1 * SMALLEST_SHARE * uses.sum()
        advice = f"give --epsilon {needed:.2g} or more" if needed < 1 else "give its loops fewer iterations"
        raise CircuitError(f"epsilon {epsilon:.3g} is too small to share among {uses.sum():.3g} rotations; {advice}")
    costs = np.where(possible, -others * np.log2(np.maximum(shares, SMALLEST_SHARE)), np.inf)
    count = int(np.argmin(costs))
    is_rounded = np.zeros(len(order), bool)
    is_rounded[order[:count]] = True
    return is_rounded, float(shares[count])


def _check_size(circuit: Circuit, is_rounded: NDArray[np.bool_], share: float, gates_a_bit: float) -> None:
    """The limit bounds what is held in memory, so the body of a loop counts once."""
    if rotations := np.count_nonzero(~is_rounded[circuit.gates.arg[circuit.gates.kind == Kind.RZ]]):
        length = -gates_a_bit * math.log2(share)
        circuit.limits.check_gates((len(circuit) if circuit.loops else circuit.gate_count) + int(rotations * length))


def _search(wanted: list[tuple[float, bool]], share: float) -> list[list[str]]:
    """Some sequences for each angle, which comes with whether it may be mixed."""
    forms = [(reduced(angle, share), mixed) for angle, mixed in wanted]
    distinct = sorted({(form.size, mixed) for form, mixed in forms})
    asked = {
        (size, mixed): sequence_requests(size, share, mixed, _SEARCHES // len(distinct)) for size, mixed in distinct
    }
    requests = [request for each in asked.values() for request in each]
    found = dict(zip(requests, gridsynth(requests), strict=True))
    return [[form.sequence(found[request]) for request in asked[form.size, mixed]] for form, mixed in forms]


def _cheapest(offers: list[list[Candidate]], uses: list[float], budget: float) -> list[Candidate] | None:
    """One candidate for each angle. From the most exact, it takes the step that saves most T for its error."""
    chosen = [0] * len(offers)
    left = budget - math.fsum(times * each[0].error for times, each in zip(uses, offers, strict=True))
    if left < 0:
        return None

    def steps_from(number: int) -> list[tuple[float, int, int, int]]:
        now = offers[number][chosen[number]]
        return [
            ((other.error - now.error) / (now.t_count - other.t_count), number, chosen[number], place)
            for place, other in enumerate(offers[number])
            if place > chosen[number]
        ]

    steps = sorted(step for number in range(len(offers)) for step in steps_from(number))
    while steps:
        _, number, start, end = heapq.heappop(steps)
        cost = uses[number] * (offers[number][end].error - offers[number][start].error)
        if start == chosen[number] and cost <= left:
            chosen[number], left = end, left - cost
            for step in steps_from(number):
                heapq.heappush(steps, step)
    return [each[place] for each, place in zip(offers, chosen, strict=True)]
