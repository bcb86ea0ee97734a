"""Words, their gates and their errors, against plain matrices."""

import math
import random

import numpy as np
import pytest
from qiskit.synthesis import gridsynth_rz

from edpc.api.limits import Limits
from edpc.api.reading import read_circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.circuits.synthesis import approximation as synthesis
from edpc.circuits.synthesis import gridsynth
from edpc.circuits.synthesis.approximation import apply_words, synthesis_error, synthesize, word_error
from edpc.circuits.synthesis.words import word_gates
from tests.circuits.reference import distance, unitary
from tests.oracles import MATRICES

MIXED = """qreg q[2];
rz(0.37) q[0]; rx(-0.37) q[1]; cx q[0],q[1]; ry(2.5) q[0]; rz(0.37) q[1]; rz(pi/2 + 0.37) q[1];
rz(-100.1) q[0]; rx(0.9) q[0]; rz(1e-9) q[0]; rz(0.785398) q[1]; t q[0];
"""


def product(names):
    matrix = np.eye(2)
    for name in names:
        matrix = MATRICES[name] @ matrix
    return matrix


def random_words(count):
    dice = random.Random(0)
    return ["".join(dice.choices("HHHSTTTXYZI", k=dice.randrange(1, 40))) for _ in range(count)]


def test_a_word_runs_as_alternating_rotations_with_at_most_one_hadamard():
    for word in random_words(300):
        gates = word_gates(word)
        assert distance(product(gate.name for gate in gates), product(word)) < 1e-12
        assert Kind.H not in gates[:-1]
        axes = [bool(Z_EIGHTHS[gate]) for gate in gates if Z_EIGHTHS[gate] or X_EIGHTHS[gate]]
        assert axes[1:] == [not axis for axis in axes[:-1]]
        assert len(gates) <= len(axes) + 2


def test_a_words_error_is_the_operator_norm():
    for angle, word in zip(np.linspace(-9, 9, 200), random_words(200), strict=True):
        first, second = np.linalg.eigvals(product(word) @ np.diag([1, np.exp(-1j * angle)]))
        # The best global phase lies midway between the two eigenvalues.
        assert word_error(angle, word) == pytest.approx(abs(np.sqrt(first / second) - 1))
    assert word_error(math.pi / 4 + 2e-12, "HHT") == pytest.approx(1e-12, rel=1e-3)


@pytest.mark.parametrize("epsilon", [0.5, 1e-3, 1e-10])
def test_the_whole_circuit_is_within_epsilon(epsilon):
    source = read_circuit(MIXED)
    circuit, words, error = synthesize(source, epsilon)
    assert not circuit.angles and not circuit.count(Kind.RZ)
    assert set(words) == set(source.angles)
    assert distance(unitary(circuit), unitary(source)) <= error == synthesis_error(source, words) <= epsilon
    assert error > epsilon / 4, "a budget that is left unspent costs T gates"
    assert circuit.count(Kind.H) <= source.count(Kind.RZ)


def test_the_words_do_not_depend_on_earlier_calls():
    angles = np.random.default_rng(0).uniform(0, 1, 12).tolist()
    first = gridsynth.gridsynth(angles, 1e-6)
    gridsynth._batch.cache_clear()
    for angle in reversed(angles):
        gridsynth_rz(angle, 1e-6)
    assert gridsynth.gridsynth(angles, 1e-6) == first


def test_angles_near_a_multiple_of_an_eighth_turn_are_rounded(monkeypatch):
    monkeypatch.setattr(synthesis, "gridsynth", None)
    circuit, words, error = synthesize(read_circuit("qreg q[1];\nrz(1e-4) q; rx(0.7854) q; rz(1e-4) q;"), 1e-3)
    assert words == {1e-4: "I", 0.7854: "T"}
    assert [gate.kind for gate in circuit] == [Kind.TX]
    assert error == pytest.approx(1e-4 + (0.7854 - math.pi / 4) / 2)


def test_tiny_angles_are_not_dropped_beyond_the_budget():
    circuit, _, error = synthesize(read_circuit("qreg q[30];\nrz(1e-4) q;"), 1e-3)
    assert circuit.t_count > 30
    assert error <= 1e-3


def test_a_budget_too_small_to_check_is_refused():
    with pytest.raises(CircuitError, match=r"give --epsilon 1\.1e-11 or more"):
        synthesize(read_circuit("qreg q[100];\nrz(0.3) q;"), 1e-12)


def test_the_limit_on_gates_holds_before_anything_is_synthesized(monkeypatch):
    monkeypatch.setattr(synthesis, "gridsynth", None)
    with pytest.raises(CircuitError, match="--max-gates"):
        synthesize(read_circuit("qreg q[100];\nrz(0.3) q;", limits=Limits(gates=4000)), 1e-3)


def test_a_hadamard_between_two_rotations_serves_one_of_them():
    source = read_circuit("qreg q[2];\n" + "h q[0]; rz(0.7854) q[0];" * 3 + "h q[0]; rz(0.3) q[1]; rz(1.5708) q[0];")
    circuit = apply_words(source, {0.7854: "T", 1.5708: "S"})
    assert [gate.kind.name for gate in circuit] == ["TX", "T", "TX", "RZ", "S"]
    assert circuit[3].angle == 0.3
    assert distance(unitary(circuit), unitary(source)) < 1e-4
