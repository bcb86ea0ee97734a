"""The Clifford+T circuit that a schedule's preamble says it carries out, and how far that is from the source."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from edpc.circuits import tree as source_tree
from edpc.circuits.circuit import Circuit, Construction
from edpc.circuits.errors import CircuitError
from edpc.circuits.loops import without_counted_loops
from edpc.circuits.scratch import widened
from edpc.circuits.synthesis.words import Approximation, apply_sequences, is_in_a_loop
from edpc.hardware.schedule.schedule import Schedule, source_of
from edpc.hardware.schedule.tree import Repeat, loops_in
from edpc.support.errors import InputError
from edpc.support.tables import counted
from edpc.verification.ands import AndError, with_stated_ands
from edpc.verification.clean_ancillas import with_ancillas_as_ends
from edpc.verification.combining import CombiningError, combined
from edpc.verification.faults import Fault
from edpc.verification.phasing import PhasingError, with_stated_batches
from edpc.verification.protocols import ProtocolError, stated_protocols, with_stated_protocols
from edpc.verification.unstated import inferred_unroll_factors, possible_decompositions

DEFAULT_TOLERANCE = 1e-3
_ANGLE_TOLERANCE = 1e-4  # radians by which a line may round an angle. Its sequences are held to the exact one.
_ODDS_ROUNDING = 1e-6  # the share by which a line may round a probability
_ROUNDING = 1 + 1e-9  # by which a sum of errors may exceed the one that is stated


class Expected(NamedTuple):
    """A circuit that is within `error` of the source, unless there is a `fault`.

    `grounds` has a phrase for each thing that a verdict must name if it relies on this circuit. `source` is the
    source as it was read for this, and `schedule` has the clean ancillas of that as inputs and outputs.
    """

    circuit: Circuit
    error: float = 0.0
    fault: Fault | None = None
    grounds: tuple[str, ...] = ()
    source: Circuit | None = None
    schedule: Schedule | None = None


def expected_circuits(schedule: Schedule, circuit: Circuit, epsilon: float | None) -> Iterator[Expected]:
    """The one that the preamble describes, or if it states no decomposition each that it may, the likeliest first.

    A schedule that implements any of them implements the source. `epsilon` is the tolerance that the user gave. With
    None it is the default, or more if the schedule states more.
    """
    stated, unlikely, ancillas = schedule.derivation.decomposition, [], 0
    if stated and circuit.reread and stated != circuit.construction.value:
        try:
            circuit = circuit.reread(Construction(stated))
        except CircuitError as error:
            raise InputError(f"with the schedule's DECOMPOSITION {stated}, {error.message}") from None
    for source in [circuit] if stated else possible_decompositions(circuit):
        has_ancillas = source.scratch or schedule.derivation.batches or schedule.derivation.fallback_ancillas
        wide = widened(source, len(schedule.inputs)) if has_ancillas else source
        expected = _derived(schedule, wide, epsilon)
        ancillas = ancillas or expected.circuit.scratch
        if (opened := schedule if expected.fault else with_ancillas_as_ends(schedule, expected.circuit)) is not None:
            expected = expected._replace(source=source, schedule=opened)
            expected = expected._replace(fault=expected.fault or _false_odds(schedule, expected.circuit))
            if expected.fault or expected.circuit.angles:
                unlikely.append(expected)
            else:
                yield expected
    yield from unlikely
    if ancillas:
        message = f"expected a first PREP_Z and a last MEASURE_Z for {counted(ancillas, 'clean ancilla')}"
        line = preamble_line(schedule, "DECOMPOSITION") if stated else None
        yield Expected(circuit, 0.0, Fault("meaning", message, line))


def unroll_factors(schedule: Schedule, circuit: Circuit) -> Mapping[int, int]:
    """Those that the schedule states, which must not be false. They do not apply to a circuit with other loops."""
    if not schedule.derivation.unroll_factors:
        return inferred_unroll_factors(schedule, circuit)
    is_alike = len(list(loops_in(schedule.tree))) == len(list(source_tree.loops_in(circuit.tree)))
    return schedule.derivation.unroll_factors if is_alike else {}


def _false_unrolling(schedule: Schedule, circuit: Circuit) -> Fault | None:
    loops, sources = list(loops_in(schedule.tree)), list(source_tree.loops_in(circuit.tree))
    for number, factor in schedule.derivation.unroll_factors.items():
        loop = loops[number] if number < len(loops) else None
        if not (isinstance(loop, Repeat) and len(loop.body.children) == 1):
            message = f"expected loop {number} to be a REPEAT that holds no other loop, as UNROLL names it"
        elif len(loops) != len(sources):
            continue
        elif not (isinstance(wanted := sources[number], source_tree.Repeat) and len(wanted.body.children) == 1):
            message = f"expected the circuit's loop {number} to be counted and to hold no other, as UNROLL names it"
        elif loop.count != wanted.count // factor:
            message = (
                f"expected REPEAT {wanted.count // factor} for the circuit's {wanted.count:,} iterations unrolled by "
                f"{factor}, found REPEAT {loop.count} on line {schedule.line(loop.span.start)}"
            )
        else:
            continue
        return Fault("meaning", message, preamble_line(schedule, "UNROLL", number))
    return None


def _false_odds(schedule: Schedule, circuit: Circuit) -> Fault | None:
    """The simulator draws outcomes by the ODDS lines, so they must be those that were worked out for the circuit."""
    stated = schedule.derivation.odds
    for bit in sorted({*stated, *circuit.odds}):
        wanted, found = circuit.odds.get(bit), stated.get(bit)
        if wanted is None or found is None or abs(found - wanted) > _ODDS_ROUNDING * wanted + 1e-15:
            said = ["no ODDS" if each is None else f"ODDS {bit} {each:.9g}" for each in (wanted, found)]
            line = None if found is None else preamble_line(schedule, "ODDS", bit)
            return Fault("meaning", f"expected {said[0]} for bit {bit}, found {said[1]}", line)
    return None


def _derived(schedule: Schedule, circuit: Circuit, epsilon: float | None) -> Expected:
    derivation = schedule.derivation
    if fault := _false_unrolling(schedule, circuit):
        return Expected(circuit, 0.0, fault)
    try:
        circuit = combined(circuit, derivation.chains)
    except CombiningError as error:
        message = f"expected a COMBINE line that keeps the circuit's meaning, but {error}"
        return Expected(circuit, 0.0, Fault("meaning", message, preamble_line(schedule, "COMBINE", error.chain)))
    try:
        circuit = with_stated_batches(circuit, derivation.batches)
    except PhasingError as error:
        message = f"expected a PHASING line that keeps the circuit's meaning, but {error}"
        line = preamble_line(schedule, "PHASING", error.batch.rotations[0])
        return Expected(circuit, 0.0, Fault("meaning", message, line))
    try:
        circuit = with_stated_ands(circuit, derivation.ands)
    except AndError as error:
        keyword, first, last = error.line
        message = f"expected the circuit's gates from {first} to {last} to be what {keyword} says, but {error}"
        return Expected(circuit, 0.0, Fault("meaning", message, preamble_line(schedule, keyword, first)))
    return _synthesized(schedule, circuit, epsilon)


def _synthesized(schedule: Schedule, circuit: Circuit, epsilon: float | None) -> Expected:
    derivation, written = schedule.derivation, _written_angles(schedule, circuit)
    if not written:
        return Expected(circuit)
    try:
        protocols = stated_protocols(schedule, circuit, written)
    except ProtocolError as error:
        keyword = "FALLBACK_ANCILLAS" if error.angle is None else derivation.angles[error.angle]
        return Expected(circuit, 0.0, Fault("meaning", str(error), preamble_line(schedule, keyword, error.angle)))
    approximation = Approximation(
        {angle: schedule.synthesis[near] for angle, near in written.items() if near in schedule.synthesis},
        {angle: derivation.mixtures[near] for angle, near in written.items() if near in derivation.mixtures},
        derivation.seed,
        protocols,
    )
    summed = approximation.summed_error(circuit)
    worst = max(written, key=approximation.error_of)
    furthest = written[worst], approximation.error_of(worst)
    fault = _repeated_draw(schedule, circuit, written) or _excess(schedule, summed, epsilon, *furthest)
    if fault := fault or _excess_in_a_loop(schedule, circuit, approximation):
        return Expected(circuit, summed, fault)
    phrase = _phrase(circuit, approximation, summed, derivation.stated_error if epsilon is None else None)
    circuit = with_stated_protocols(apply_sequences(circuit, approximation), protocols, derivation.fallback_ancillas)
    return Expected(circuit, summed, None, (phrase,))


def _written_angles(schedule: Schedule, circuit: Circuit) -> dict[float, float]:
    """For each of the circuit's angles that has a Clifford+T sequence or a mixture, the angle on that line."""
    known = {*schedule.synthesis, *schedule.derivation.angles}
    if not known or not circuit.angles:
        return {}
    written = np.sort(list(known))
    nearest = written[np.searchsorted(written[:-1] / 2 + written[1:] / 2, circuit.angles)]
    pairs = zip(circuit.angles, nearest.tolist(), strict=True)
    return {angle: angle if angle in known else near for angle, near in pairs if abs(angle - near) <= _ANGLE_TOLERANCE}


def _repeated_draw(schedule: Schedule, circuit: Circuit, written: dict[float, float]) -> Fault | None:
    for angle, is_repeated in zip(circuit.angles, is_in_a_loop(circuit).tolist(), strict=True):
        if is_repeated and written.get(angle) in schedule.derivation.mixtures:
            message = (
                f"expected a single sequence for {angle!r}, which a loop repeats, found a mixture; "
                "the errors of one draw do not average out over the iterations"
            )
            return Fault("meaning", message, preamble_line(schedule, "MIXTURE", written[angle]))
    return None


def _excess(schedule: Schedule, summed: float, epsilon: float | None, angle: float, furthest: float) -> Fault | None:
    """The fault of a summed error beyond what is stated or allowed. `angle` has the `furthest` sequence."""
    stated, keyword = schedule.derivation.stated_error, schedule.derivation.angles.get(angle, "SYNTHESIS")
    if stated is not None and summed > stated * _ROUNDING:
        message = (
            f"expected a summed synthesis error within the {stated:.3g} that is stated, found {summed:.3g}; the "
            f"furthest sequence is on line {preamble_line(schedule, keyword, angle)}, at {furthest:.3g}"
        )
        return Fault("meaning", message, preamble_line(schedule, "SYNTHESIS_ERROR"))
    tolerance = max(DEFAULT_TOLERANCE, (stated or 0) * _ROUNDING) if epsilon is None else epsilon
    if summed <= tolerance:
        return None
    message = (
        f"expected the sequences of the {keyword} lines to be within {tolerance:.3g} of their angles in all, found "
        f"{summed:.3g}; the furthest is that of {angle!r}, at {furthest:.3g}. If that much is meant, allow it with "
        "--epsilon"
    )
    return Fault("meaning", message, preamble_line(schedule, keyword, angle))


def _excess_in_a_loop(schedule: Schedule, circuit: Circuit, approximation: Approximation) -> Fault | None:
    """The simulator multiplies each loop's stated part by its iterations, and counts the rest once."""
    total, parts = schedule.derivation.stated_error, schedule.derivation.loop_errors
    if total is None or not parts:
        return None
    line = preamble_line(schedule, "SYNTHESIS_ERROR")
    outside, *inside = approximation.errors_by_loop(circuit)
    if len(parts) > len(inside):  # the schedule may have been unrolled, with a part for each copy of a loop
        with suppress(CircuitError):
            outside, *inside = approximation.errors_by_loop(without_counted_loops(circuit))
    if len(parts) != len(inside):
        return Fault("meaning", f"expected one part for each loop on bits, so {len(inside)}, found {len(parts)}", line)
    places = [*(f"in loop {number} on bits" for number in range(len(parts))), "outside the loops on bits"]
    for place, stated, found in zip(places, [*parts, total - sum(parts)], [*inside, outside], strict=True):
        if found > stated + total * (_ROUNDING - 1):
            return Fault("meaning", f"expected a synthesis error within {stated:.3g} {place}, found {found:.3g}", line)
    return None


def _phrase(circuit: Circuit, approximation: Approximation, summed: float, stated: float | None) -> str:
    phrase = f"synthesized angles, with a summed error of {summed:.2g}"
    if approximation.mixtures or approximation.protocols:
        phrase += " for the average over the draws of their mixtures"
    if source_tree.has_loop_on_bits(circuit.tree) and is_in_a_loop(circuit).any():
        phrase += ", counting one iteration of each loop on measured bits (every further one adds its part again)"
    if stated is not None:
        phrase += f", within the {stated:.2g} that the schedule states"
    return phrase


def preamble_line(schedule: Schedule, keyword: str, subject: float | None = None) -> int:
    """Where a statement stands in the schedule's file, or would stand."""
    if keyword == "SYNTHESIS":
        assert subject is not None
        return source_of(schedule).synthesis_lines[subject]
    derivation = schedule.derivation
    first = 2 + len(schedule.assumptions) + len(schedule.synthesis)
    wanted = keyword, subject
    return derivation.source_lines.get(wanted) or first + list(derivation.statements()).index(wanted)
