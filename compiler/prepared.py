"""The first step of every strategy: the circuit in Clifford+T, and what the schedule's preamble must say of that."""

from dataclasses import dataclass, field

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.synthesis.approximation import synthesize
from edpc.compiler.options import Options
from edpc.hardware.schedule.preamble import Derivation
from edpc.support.errors import InputError


@dataclass(frozen=True)
class Prepared:
    """`circuit` has no angle left. `error` is summed over all of its rotations."""

    circuit: Circuit
    words: dict[float, str]
    error: float
    derivation: Derivation = field(default_factory=Derivation)


def prepared(circuit: Circuit, options: Options) -> Prepared:
    try:
        return Prepared(*synthesize(circuit, options.epsilon))
    except CircuitError as refusal:
        raise InputError(refusal.message) from None
