"""Seeded circuits for the compiler's tests, and the checks that most of them end with."""

import numpy as np

from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.verification.verdict import verify
from tests.oracles import ONE_QUBIT_GATES, circuit_of

ROUTERS = ("spacetime", "edpc", "edpci", "vdp", "swap")
EVERY_GATE = (*ONE_QUBIT_GATES, *["CNOT"] * 8, "H", "H", "CCZ")


def random_circuit(qubits, gates, seed, names=EVERY_GATE):
    random = np.random.default_rng(seed)
    sizes = {"CNOT": 2, "CCZ": 3}
    chosen = random.choice([name for name in names if sizes.get(name, 1) <= qubits], gates).tolist()
    return circuit_of(qubits, *((name, *random.permutation(qubits)[: sizes.get(name, 1)]) for name in chosen))


def proved(circuit, **options):
    """The compilation, once the verifier has proved it and its lower bound has held."""
    compilation = compile_circuit(circuit, Options(**options))
    verdict = verify(compilation.schedule, circuit)
    assert verdict.verified, verdict.reason
    assert (compilation.lower_bound or 0) <= compilation.schedule.depth
    return compilation
