"""Families of circuits for benchmarks and experiments. The same arguments always give the same circuit."""

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import Kind
from edpc.circuits.limits import CircuitLimits
from edpc.circuits.readers.draft import Draft
from edpc.circuits.rows import row
from edpc.circuits.synthesis.standard_gates import ccx

_LIMITS = CircuitLimits()


def random_cnots(
    qubits: int, layers: int = 1, density: float = 1.0, seed: int = 0, *, limits: CircuitLimits = _LIMITS
) -> Circuit:
    """Layers of CNOTs on disjoint random pairs. Each layer involves the share `density` of the qubits, or one pair."""
    draft = _draft(qubits, 2, limits)
    pairs = min(max(1, round(_involved(qubits, layers, density) / 2)), qubits // 2)
    chosen = _chosen(qubits, 2 * pairs, layers, seed, limits, 2)
    return draft.finish(b"".join(row(Kind.CNOT, *pair) for layer in chosen for pair in layer.reshape(-1, 2).tolist()))


def rotations(
    qubits: int, layers: int = 1, density: float = 1.0, seed: int = 0, *, limits: CircuitLimits = _LIMITS
) -> Circuit:
    """Layers of rotations, each on a random share `density` of the qubits, or on one.

    The layers are T and TX in turn, so that those on one qubit do not merge.
    """
    draft = _draft(qubits, 1, limits)
    chosen = _chosen(qubits, max(1, round(_involved(qubits, layers, density))), layers, seed, limits, 1)
    kinds = (Kind.T, Kind.TX)
    return draft.finish(
        b"".join(row(kinds[at % 2], qubit) for at, layer in enumerate(chosen) for qubit in sorted(layer.tolist()))
    )


def adder(bits: int, *, limits: CircuitLimits = _LIMITS) -> Circuit:
    """The ripple-carry adder of Cuccaro et al. (arXiv:quant-ph/0410184), on 2 `bits` + 2 qubits.

    It adds `a` and `carry_in` to `b`, lowest bit first, and flips `carry_out` if the sum overflows.
    """
    if bits < 1:
        raise CircuitError("an adder needs numbers of at least 1 bit, which is 4 qubits")
    draft = Draft(limits)
    sizes = {"carry_in": 1, "a": bits, "b": bits, "carry_out": 1}
    carry_in, a, b, carry_out = (draft.add_qubits(name, size) for name, size in sizes.items())
    places = list(zip([*carry_in, *a[:-1]], b, a, strict=True))
    carries = [row(Kind.CNOT, z, y) + row(Kind.CNOT, z, x) + ccx(x, y, z) for x, y, z in places]
    sums = [ccx(x, y, z) + row(Kind.CNOT, z, x) + row(Kind.CNOT, x, y) for x, y, z in reversed(places)]
    return draft.finish(b"".join([*carries, row(Kind.CNOT, a[-1], carry_out[0]), *sums]))


def half_cknot(controls: int, *, limits: CircuitLimits = _LIMITS) -> Circuit:
    """The first half of a NOT with many controls, on 2 `controls` − 1 qubits: a binary tree of logical ANDs.

    Each AND takes four T gates and an ancilla that starts in |0⟩. The last ancilla ends with the AND of all the
    controls, and nothing is uncomputed.
    """
    if controls < 2:
        raise CircuitError("half-cknot needs at least 2 controls, which is 3 qubits")
    draft = Draft(limits)
    nodes = [*draft.add_qubits("control", controls), *draft.add_qubits("ancilla", controls - 1)]
    return draft.finish(
        b"".join(_and(nodes[2 * at], nodes[2 * at + 1], target) for at, target in enumerate(nodes[controls:]))
    )


def _and(a: int, b: int, target: int) -> bytes:
    """|a, b, 0⟩ to |a, b, ab⟩. Its T gates are those four of a Toffoli's seven that involve the target."""
    phases = row(Kind.T, target)
    for control, kind in ((a, Kind.T_DAG), (b, Kind.T), (a, Kind.T_DAG)):
        phases += row(Kind.CNOT, control, target) + row(kind, target)
    return row(Kind.H, target) + phases + row(Kind.CNOT, b, target) + row(Kind.H, target) + row(Kind.S, target)


def _draft(qubits: int, fewest: int, limits: CircuitLimits) -> Draft:
    if qubits < fewest:
        raise CircuitError(f"the number of qubits is {qubits}; give {fewest} or more")
    draft = Draft(limits)
    draft.add_qubits("q", qubits)
    return draft


def _involved(qubits: int, layers: int, density: float) -> float:
    if layers < 1:
        raise CircuitError(f"the number of layers is {layers}; give 1 or more")
    if not 0 < density <= 1:
        raise CircuitError(f"the density is {density}; give a share above 0 and up to 1")
    return qubits * density


def _chosen(qubits: int, count: int, layers: int, seed: int, limits: CircuitLimits, width: int) -> list[np.ndarray]:
    limits.check_gates(layers * count // width)
    generator = np.random.default_rng(seed)
    return [generator.choice(qubits, count, replace=False) for _ in range(layers)]
