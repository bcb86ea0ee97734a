"""Words, their gates and their errors, against plain matrices."""

import math
import random
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from qiskit.quantum_info import Choi, Kraus
from qiskit.synthesis import gridsynth_rz

from edpc.api.limits import Limits
from edpc.api.reading import read_circuit
from edpc.circuits.circuit import Circuit, Loop
from edpc.circuits.errors import CircuitError
from edpc.circuits.gates import X_EIGHTHS, Z_EIGHTHS, Kind, gates_from_rows
from edpc.circuits.synthesis.distances import mixture_error, sequence_error
from edpc.circuits.synthesis.words import Approximation, apply_sequences, word_gates
from edpc.compiler.passes import gridsynth
from edpc.compiler.passes.approximation import approximate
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
        assert sequence_error(angle, word) == pytest.approx(abs(np.sqrt(first / second) - 1))
    assert sequence_error(math.pi / 4 + 2e-12, "HHT") == pytest.approx(1e-12, rel=1e-3)


def synthesized(source, epsilon, **options):
    found = approximate(source, epsilon, **options)
    return apply_sequences(source, found), found, found.summed_error(source)


def rotation(angle):
    return np.diag([1, np.exp(1j * angle)])


def repeated_rotation(angle, rounds):
    rows = [(Kind.LOOP, -1, -1, -1, 0), (Kind.RZ, 0, -1, -1, 0), (Kind.DONE, -1, -1, -1, -1)]
    return Circuit(1, 0, gates_from_rows(rows), (angle,), loops=(Loop(rounds),))


@pytest.fixture
def no_search(monkeypatch):
    monkeypatch.setattr(gridsynth, "_batch", None)


def test_an_error_below_double_precision_is_seen():
    pi = Fraction("3.14159265358979323846264338327950288419716939937510")
    missing = float(pi / 4 - Fraction("0.7853981633974483"))
    assert sequence_error(0.7853981633974483, "HSHSHS" * 99 + "T") == pytest.approx(missing / 2, rel=1e-9, abs=0)
    assert sequence_error(1e22, "I") == pytest.approx(2 * math.sin(abs(math.atan2(math.sin(1e22), math.cos(1e22))) / 4))


@pytest.mark.parametrize("epsilon", [0.5, 1e-3, 1e-10])
def test_the_whole_circuit_is_within_epsilon(epsilon):
    source = read_circuit(MIXED)
    circuit, found, error = synthesized(source, epsilon)
    assert not circuit.angles and not circuit.count(Kind.RZ)
    assert set(found.sequences) == set(source.angles)
    assert distance(unitary(circuit), unitary(source)) <= error <= epsilon
    assert error > epsilon * 0.8, "a budget that is left unspent costs T gates"
    assert circuit.count(Kind.H) <= source.count(Kind.RZ)


def test_the_words_do_not_depend_on_earlier_calls():
    requests = [gridsynth.Request(angle, 1e-6) for angle in np.random.default_rng(0).uniform(0, 1, 12).tolist()]
    first = gridsynth.gridsynth(requests)
    for request in reversed(requests):
        gridsynth_rz(*request)
    assert list(gridsynth._batch.__wrapped__(tuple(requests))) == first


@pytest.mark.usefixtures("no_search")
def test_angles_near_a_multiple_of_an_eighth_turn_are_rounded():
    circuit, found, error = synthesized(read_circuit("qreg q[1];\nrz(1e-4) q; rx(0.7854) q; rz(1e-4) q;"), 1e-3)
    assert found.sequences == {1e-4: "I", 0.7854: "T"}
    assert [gate.kind for gate in circuit] == [Kind.TX]
    assert error == pytest.approx(1e-4 + (0.7854 - math.pi / 4) / 2)


def test_tiny_angles_are_not_dropped_beyond_the_budget():
    circuit, _, error = synthesized(read_circuit("qreg q[30];\nrz(1e-4) q;"), 1e-3)
    assert circuit.t_count > 30
    assert error <= 1e-3


def test_a_loop_has_single_words_whose_errors_add_up_over_its_rounds():
    _, found, error = synthesized(repeated_rotation(2.05, 10**14), 1e-3, mixed=True)
    assert not found.mixtures
    assert 1e-4 < error == pytest.approx(10**14 * sequence_error(2.05, found.sequences[2.05]))
    assert error <= 1e-3


@pytest.mark.parametrize(("rounds", "advice"), [(10**16, r"give --epsilon 0\.011 or"), (10**400, "fewer iterations")])
def test_a_budget_too_small_to_share_is_refused(rounds, advice):
    with pytest.raises(CircuitError, match=advice):
        approximate(repeated_rotation(0.3, rounds), 1e-3)


@pytest.mark.usefixtures("no_search")
def test_the_limit_on_gates_holds_before_anything_is_synthesized():
    with pytest.raises(CircuitError, match="--max-gates"):
        approximate(read_circuit("qreg q[100];\nrz(0.3) q;", limits=Limits(gates=4000)), 1e-3)


def test_a_hadamard_between_two_rotations_serves_one_of_them():
    source = read_circuit("qreg q[2];\n" + "h q[0]; rz(0.7854) q[0];" * 3 + "h q[0]; rz(0.3) q[1]; rz(1.5708) q[0];")
    circuit = apply_sequences(source, Approximation({0.7854: "T", 1.5708: "S"}))
    assert [gate.kind.name for gate in circuit] == ["TX", "T", "TX", "RZ", "S"]
    assert circuit[3].angle == 0.3
    assert distance(unitary(circuit), unitary(source)) < 1e-4


def entangled_distance(angle, mixture):
    """The trace distance between what the twirled mixture and the rotation make of half a Bell pair."""
    forms = [math.sqrt(chance / 2) * product(form) for chance, word in mixture for form in (word, f"Z{word}Z")]
    return np.abs(np.linalg.eigvalsh(Choi(Kraus(forms)).data - Choi(Kraus([rotation(angle)])).data)).sum() / 4


def test_a_mixtures_error_bounds_the_distance_of_its_channel():
    words = random_words(100)
    for angle, first, second in zip(np.linspace(-3, 3, 50), words[:50], words[50:], strict=True):
        mixture = [(0.3, first), (0.7, second)]
        assert entangled_distance(angle, mixture) <= mixture_error(angle, mixture) + 1e-12
    assert mixture_error(0.01, [(1, "I")]) == pytest.approx(sequence_error(0.01, "I"), rel=0.01), "nothing cancels"


def test_mixtures_halve_the_t_count_within_the_same_budget():
    source = read_circuit(MIXED)
    circuit, found, error = synthesized(source, 1e-10, mixed=True)
    assert error <= 1e-10
    assert circuit.t_count < 0.55 * synthesized(source, 1e-10)[0].t_count
    for angle, mixture in found.mixtures.items():
        assert entangled_distance(angle, mixture) == pytest.approx(found.error_of(angle), rel=0.01, abs=1e-14)
    drawn = [apply_sequences(source, replace(found, seed=seed)).gates.kind.tolist() for seed in (0, 1)]
    assert circuit.gates.kind.tolist() == drawn[0] != drawn[1]


def test_each_rotation_draws_its_word_and_its_twirl_by_itself():
    source = read_circuit("qreg q[4000];\nrz(0.3) q;")
    circuit = apply_sequences(source, Approximation({}, {0.3: [(0.75, "HTH"), (0.25, "S")]}))
    counts = [circuit.count(kind) for kind in (Kind.TX, Kind.TX_DAG, Kind.S)]
    assert counts == pytest.approx([1500, 1500, 1000], abs=120)
