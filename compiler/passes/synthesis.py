"""The first step of every strategy: the circuit in Clifford+T, and what the schedule's preamble must say of that."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.compiler.options import Options
from edpc.compiler.passes.ands import T_FOR_A_CCZ, may_have_ands, with_ands
from edpc.hardware.schedule.preamble import Derivation
from edpc.support.errors import InputError

T_AT_THE_ENDS = 2  # of a sequence, which the simplifier may merge with those of its neighbours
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
        return self.circuit.t_count


def prepared(circuit: Circuit, options: Options) -> Prepared:
    """Merge first and synthesize last."""
    try:
        return _synthesized(circuit, options) if circuit.angles else _with_ands(Prepared(circuit), options)
    except CircuitError as refusal:
        raise InputError(refusal.message) from None


def qubits_with_phasing(circuit: Circuit, options: Options) -> int:
    """What a layout must hold. It is asked often, and takes a synthesis to answer."""
    if not (options.phasing and circuit.angles) or options.layout:
        return circuit.qubits
    known = _QUBITS.setdefault(circuit, {})
    if (key := (options.phasing, options.epsilon, options.synthesis, options.optimize, options.ccz)) not in known:
        known[key] = prepared(circuit, options).circuit.qubits
    return known[key]


def _synthesized(circuit: Circuit, options: Options) -> Prepared:
    from edpc.compiler.passes.merging import Merged, merge_angles

    circuit, chains = merge_angles(circuit) if options.optimize else Merged(circuit)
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
    counted, batches = phased_within(circuit, options.phasing, prices, room)
    if not batches:
        return plain
    stated = Derivation(chains=plain.derivation.chains, batches=batches)
    return min(plain, _approximated(counted, options, stated), key=cost)


def _approximated(circuit: Circuit, options: Options, stated: Derivation) -> Prepared:
    from edpc.circuits.synthesis.words import apply_sequences
    from edpc.compiler.passes.approximation import approximate

    found = approximate(circuit, options.epsilon, mixed=options.synthesis == "mixed", seed=options.seed)
    derivation = replace(stated, mixtures=found.mixtures, seed=found.seed if found.mixtures else 0)
    error, in_loops = found.summed_error(circuit), found.errors_by_loop(circuit)[1:]
    if in_loops:  # for the simulator, which knows their iterations but not where their rotations were
        derivation = replace(derivation, stated_error=error, loop_errors=tuple(in_loops))
    ready = Prepared(circuit, dict(found.sequences), error, derivation)
    return _with_ands(ready, options, lambda gates: apply_sequences(gates, found))


def _with_ands(
    ready: Prepared, options: Options, in_clifford_t: Callable[[Circuit], Circuit] = lambda same: same
) -> Prepared:
    """ANDs are sought before the sequences go in, since those hide that a rotation keeps the computational basis."""
    if not ((options.optimize or ready.derivation.batches) and may_have_ands(ready.circuit)):
        return replace(ready, circuit=in_clifford_t(ready.circuit))
    circuit, lines = with_ands(ready.circuit, in_clifford_t, ccz=options.ccz)
    return replace(ready, circuit=circuit, derivation=replace(ready.derivation, ands=lines))
