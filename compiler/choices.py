"""What a schedule tells the verifier of how its circuit was read and unrolled. Only what mattered is stated."""

from collections.abc import Mapping
from dataclasses import replace

from edpc.circuits.circuit import Circuit, Construction
from edpc.circuits.tree import Call, Repeat, nodes_of
from edpc.hardware.schedule.preamble import Derivation


def with_choices(derivation: Derivation, circuit: Circuit, unroll_factors: Mapping[int, int]) -> Derivation:
    """`derivation` for a schedule of `partly_unrolled(circuit, unroll_factors)`."""
    is_decomposed = circuit.reread is not None or circuit.construction != Construction.SCRATCH
    is_rolled = any(isinstance(node, Repeat | Call) for node, _ in nodes_of(circuit.tree))
    # The numbers of gates depend on what was unrolled.
    names_gates = derivation.chains or derivation.ands or derivation.batches
    return replace(
        derivation,
        decomposition=circuit.construction.value if is_decomposed else None,
        unroll_below=circuit.limits.unroll_below if is_rolled or names_gates else None,
        odds=dict(circuit.odds),
        unroll_factors={loop: factor for loop, factor in unroll_factors.items() if factor > 1},
    )
