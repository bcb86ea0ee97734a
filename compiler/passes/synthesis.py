"""The first step of every strategy: the circuit in Clifford+T, and what the schedule's preamble must say of that."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.compiler.options import Options
from edpc.compiler.passes.ands import may_have_ands, with_ands
from edpc.hardware.schedule.preamble import Derivation
from edpc.support.errors import InputError


@dataclass(frozen=True)
class Prepared:
    """`circuit` has no angle left. `error` is summed over all of its rotations."""

    circuit: Circuit
    sequences: dict[float, str] = field(default_factory=dict)
    error: float = 0.0
    derivation: Derivation = field(default_factory=Derivation)


def prepared(circuit: Circuit, options: Options) -> Prepared:
    """Merge first and synthesize last."""
    try:
        return _synthesized(circuit, options) if circuit.angles else _with_ands(Prepared(circuit), options)
    except CircuitError as refusal:
        raise InputError(refusal.message) from None


def _synthesized(circuit: Circuit, options: Options) -> Prepared:
    from edpc.circuits.synthesis.words import apply_sequences
    from edpc.compiler.passes.approximation import approximate
    from edpc.compiler.passes.merging import Merged, merge_angles

    circuit, chains = merge_angles(circuit) if options.optimize else Merged(circuit)
    found = approximate(circuit, options.epsilon, mixed=options.synthesis == "mixed", seed=options.seed)
    derivation = Derivation(chains=chains, mixtures=found.mixtures, seed=found.seed if found.mixtures else 0)
    error, in_loops = found.summed_error(circuit), found.errors_by_loop(circuit)[1:]
    if in_loops:  # for the simulator, which knows their iterations but not where their rotations were
        derivation = replace(derivation, stated_error=error, loop_errors=tuple(in_loops))
    ready = Prepared(circuit, dict(found.sequences), error, derivation)
    return _with_ands(ready, options, lambda gates: apply_sequences(gates, found))


def _with_ands(
    ready: Prepared, options: Options, in_clifford_t: Callable[[Circuit], Circuit] = lambda same: same
) -> Prepared:
    """ANDs are sought before the sequences go in, since those hide that a rotation keeps the computational basis."""
    if not (options.optimize and may_have_ands(ready.circuit)):
        return replace(ready, circuit=in_clifford_t(ready.circuit))
    circuit, lines = with_ands(ready.circuit, in_clifford_t, ccz=options.ccz)
    return replace(ready, circuit=circuit, derivation=replace(ready.derivation, ands=lines))
