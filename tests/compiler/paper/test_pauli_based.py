from functools import reduce

import numpy as np
import pytest

from edpc.circuits.gates import Kind
from edpc.compiler.paths.paper.pauli_based import Marker, Measurement, PauliComputation, Rotation, estimate_pauli_based
from tests.compiler.paper.samples import circuit_of, gate, random_circuit, random_feedback_circuit

QUBITS = 3
ONE, X, Z = np.eye(2), np.array([[0, 1], [1, 0]]), np.diag([1, -1])
H, S, T = (X + Z) / np.sqrt(2), np.diag([1, 1j]), np.diag([1, np.exp(0.25j * np.pi)])
MATRICES = {"X": X, "Y": 1j * X @ Z, "Z": Z, "H": H, "S": S, "T": T, "SX": H @ S @ H, "TX": H @ T @ H}
MATRICES |= {f"{name}_DAG": matrix.conj().T for name, matrix in MATRICES.items()}
IDENTITY = np.eye(2**QUBITS)


def on(qubit, matrix):
    return reduce(np.kron, [matrix if each == qubit else ONE for each in range(QUBITS)])


def dense(pauli):
    return pauli.to_unitary_matrix(endian="big")


def as_matrices(step):
    """A gate or a Pauli-product step, as (unitary, the bit that it needs) or (observable, bit, correction)."""
    if isinstance(step, Rotation):
        angle = np.pi * step.eighths / 8
        return np.cos(angle) * IDENTITY - 1j * np.sin(angle) * dense(step.axis), step.if_bit
    if isinstance(step, Measurement):
        return dense(step.axis), step.bit, IDENTITY if step.correction is None else dense(step.correction)
    name, qubit = step.kind.name, step.qubits[0]
    if name == "CNOT":
        return on(qubit, np.diag([1, 0])) + on(qubit, np.diag([0, 1])) @ on(step.qubits[1], X), None
    if name in MATRICES:
        return on(qubit, MATRICES[name]), step.bit
    measured, flip = (Z, X) if name.endswith("Z") else (X, Z)
    return on(qubit, measured), step.bit, on(qubit, flip) if name.startswith("RESET") else IDENTITY


def run(steps, seed):
    """A random state after the steps, with the probability of each outcome on the way, and the bits."""
    random = np.random.default_rng(seed)
    state, chances, bits, active = random.normal(size=(2**QUBITS, 2)) @ [1, 1j], [], {}, True
    for step in steps:
        state /= np.linalg.norm(state)
        if getattr(step, "kind", None) in (Kind.IF, Kind.ELSE, Kind.END):
            holds = step.condition and all(bits.get(bit, 0) == value for bit, value in step.condition)
            active = {Kind.IF: holds, Kind.ELSE: not active, Kind.END: True}[step.kind]
        elif active:
            matrix, bit, *correction = as_matrices(step)
            if correction:
                chances.append(np.linalg.norm(state - matrix @ state) ** 2 / 4)
                bits[bit] = int(random.random() < chances[-1])
                state = correction[0] @ (state - matrix @ state) if bits[bit] else state + matrix @ state
            elif bit is None or bits[bit]:
                state = matrix @ state
    return state / np.linalg.norm(state), chances, bits


@pytest.mark.parametrize("seed", range(25))
def test_the_products_and_the_final_clifford_do_what_the_circuit_does(seed):
    circuit = random_feedback_circuit(QUBITS, 6, seed) if seed % 5 else random_circuit(QUBITS, 60, seed)
    computation = PauliComputation(circuit)
    state, chances, bits = run(computation, seed)
    expected_state, expected_chances, expected_bits = run(circuit, seed)
    assert abs(np.vdot(expected_state, dense(computation.final_clifford()) @ state)) == pytest.approx(1, abs=1e-5)
    assert chances == pytest.approx(expected_chances, abs=1e-5)
    assert bits == expected_bits


def test_only_t_rotations_are_left_of_a_unitary_circuit():
    circuit = random_circuit(10, 300, seed=0)
    steps = list(PauliComputation(circuit))
    assert len(steps) == circuit.t_count
    assert not any(isinstance(step, Marker | Measurement) or step.eighths % 2 == 0 for step in steps)


def test_the_estimate_is_two_steps_for_each_t_on_the_fast_block():
    ladder = [gate(Kind.CNOT, qubit, qubit + 1) for qubit in range(17)]
    estimate = estimate_pauli_based(circuit_of(18, [gate(Kind.T, 0), gate(Kind.S, 0), *ladder, gate(Kind.T, 17)]))
    assert estimate == (2, (1 + 18) / 2, 36 + 12 + 1, 4)
    assert estimate.spacetime == 4 * 49
    assert estimate_pauli_based(circuit_of(18, ladder)).depth == 0
