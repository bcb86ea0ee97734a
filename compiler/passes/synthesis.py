"""The first step of every strategy: the circuit in Clifford+T, and what the schedule's preamble must say of that."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import IS_T, Kind
from edpc.circuits.tree import blocks_of
from edpc.compiler.options import Options
from edpc.compiler.passes.ands import T_FOR_A_CCZ, may_have_ands, with_ands
from edpc.hardware.machine.presets import T
from edpc.hardware.machine.supply import Supply
from edpc.hardware.schedule.preamble import Derivation
from edpc.support.errors import InputError
from edpc.support.progress import log

T_AT_THE_ENDS = 2  # of a sequence, which the simplifier may merge with those of its neighbours
STEPS_ROUND_A_T = 3  # that an ancilla spends for each T beyond the injection: on merges, and on waiting for its qubit
MOST_MENDING_COST = 3  # in other T gates. A mending holds up the other ancillas, so it is worth making it rarer.
_QUBITS: WeakKeyDictionary[Circuit, dict[tuple[object, ...], int]] = WeakKeyDictionary()


@dataclass(frozen=True)
class Prepared:
    """`circuit` has no angle left. `error` is summed over all of its rotations."""

    circuit: Circuit
    sequences: dict[float, str] = field(default_factory=dict)
    error: float = 0.0
    derivation: Derivation = field(default_factory=Derivation)

    @property
    def mean_t(self) -> float:
        """The T that a run uses on average, a CCZ counting as its seven."""
        circuit, skipped = self.circuit, 0.0
        for block, times in blocks_of(circuit.tree) if circuit.unbooked else ():
            kind, so_far = block.gates.kind, np.cumsum(IS_T[block.gates.kind])
            inside = so_far[kind == Kind.END] - so_far[kind == Kind.IF]
            for condition, count in zip(block.gates.arg[kind == Kind.IF].tolist(), inside.tolist(), strict=True):
                skipped += times * count * (condition in circuit.unbooked) * (1 - circuit.probability_of(condition))
        return circuit.t_count - skipped


def prepared(circuit: Circuit, options: Options) -> Prepared:
    """Merge first and synthesize last."""
    try:
        return _synthesized(circuit, options) if circuit.angles else _with_ands(Prepared(circuit), options)
    except CircuitError as refusal:
        raise InputError(refusal.message) from None


def with_ancillas_for(supply: Supply | None, options: Options) -> Options:
    """With as many ancillas for fallback as the supply keeps busy, unless the options give a number."""
    if options.synthesis != "fallback" or options.fallback_ancillas or not supply:
        return options
    if supply.cultivation or options.spare_patches is not None:
        return options
    rate = sum(supply.rate) + sum(each.rate for each in supply.factories if each.makes == T)
    busy = round(rate * (supply.t_steps + STEPS_ROUND_A_T), 6)
    return replace(options, fallback_ancillas=max(math.ceil(busy), 1)) if math.isfinite(busy) else options


def qubits_needed(circuit: Circuit, options: Options) -> int:
    """What a layout must hold. It is asked often, and takes a synthesis to answer."""
    if not (circuit.angles and (options.phasing or options.synthesis == "fallback")) or options.layout:
        return circuit.qubits
    known = _QUBITS.setdefault(circuit, {})
    synthesis = options.synthesis, options.fallback_ancillas, options.coins, options.adder_depth
    if (key := (options.phasing, options.epsilon, *synthesis, options.optimize, options.ccz)) not in known:
        known[key] = prepared(circuit, options).circuit.qubits
    return known[key]


def _synthesized(circuit: Circuit, options: Options) -> Prepared:
    from edpc.compiler.passes.merging import Merged, merge_angles

    circuit, chains = merge_angles(circuit) if options.optimize else Merged(circuit)
    if options.synthesis == "fallback" and circuit.angles and not _most_ancillas(circuit, options):
        log.warning("the layout has no site for an ancilla, so synthesis is mixed, with no fallback; add more Q")
    plain = _approximated(circuit, options, Derivation(chains=chains))
    return _with_phasing(circuit, options, plain) if options.phasing and circuit.angles else plain


def _with_phasing(circuit: Circuit, options: Options, plain: Prepared) -> Prepared:
    """Batches are chosen by what the rotations cost in `plain`, and kept only if the whole then takes fewer T."""
    from edpc.compiler.passes.phasing import Prices, phased_within

    mean = (plain.mean_t - circuit.t_count) / circuit.count(Kind.RZ)

    def prices(angle: float) -> Prices:
        own = plain.sequences[angle].count("T") if angle in plain.sequences else mean
        return Prices(own - T_AT_THE_ENDS, max(own, mean) - T_AT_THE_ENDS)

    def cost(ready: Prepared) -> float:
        return ready.mean_t - (7 - T_FOR_A_CCZ) * options.ccz * ready.circuit.count(Kind.CCZ)

    room = len(options.layout.sites) - (plain.circuit.qubits > circuit.qubits) if options.layout else None
    counted, batches = phased_within(circuit, options.phasing, prices, room, options.adder_depth, options.ccz)
    if not batches:
        return plain
    stated = Derivation(chains=plain.derivation.chains, batches=batches)
    return min(plain, _approximated(counted, options, stated), key=cost)


def _most_ancillas(circuit: Circuit, options: Options) -> float:
    if options.synthesis != "fallback":
        return 0
    room = max(len(options.layout.sites) - circuit.qubits, 0) if options.layout else math.inf
    return min(room, options.fallback_ancillas or math.inf)


def _approximated(circuit: Circuit, options: Options, stated: Derivation) -> Prepared:
    from edpc.circuits.synthesis.protocols import has_fallback, widest_layer, with_protocols
    from edpc.circuits.synthesis.words import apply_sequences
    from edpc.compiler.passes.approximation import approximate

    most, mixed = _most_ancillas(circuit, options), options.synthesis != "single"
    cost = min(most, MOST_MENDING_COST, widest_layer(circuit, set(circuit.angles))) if most else 0
    found = approximate(circuit, options.epsilon, mixed=mixed, coins=options.coins, fallback=cost, seed=options.seed)
    protocols = {angle: each.protocol for angle, each in found.protocols.items()}
    widest = widest_layer(circuit, {angle for angle in protocols if has_fallback(protocols[angle])}) if most else 0
    ancillas = widest and math.ceil(widest / math.ceil(widest / min(most, widest)))  # the fewest for as few batches
    derivation = replace(
        stated,
        mixtures=found.mixtures,
        seed=found.seed if found.mixtures else 0,
        protocols=protocols,
        fallback_ancillas=ancillas,
    )
    error, in_loops = found.summed_error(circuit), found.errors_by_loop(circuit)[1:]
    if in_loops or protocols:  # for the simulator, which knows their iterations but not where their rotations were
        derivation = replace(derivation, stated_error=error, loop_errors=tuple(in_loops))
    ready = Prepared(circuit, dict(found.sequences), error, derivation)

    def in_clifford_t(source: Circuit) -> Circuit:
        gates = apply_sequences(source, found)
        return with_protocols(gates, found.protocols, ancillas).circuit if protocols else gates

    return _with_ands(ready, options, in_clifford_t)


def _with_ands(
    ready: Prepared, options: Options, in_clifford_t: Callable[[Circuit], Circuit] = lambda same: same
) -> Prepared:
    """ANDs are sought before the sequences go in, since those hide that a rotation keeps the computational basis."""
    if not (options.optimize and may_have_ands(ready.circuit)):
        return replace(ready, circuit=in_clifford_t(ready.circuit))
    circuit, lines = with_ands(ready.circuit, in_clifford_t, ccz=options.ccz)
    return replace(ready, circuit=circuit, derivation=replace(ready.derivation, ands=lines))
