"""The search for rotations that merge and the verifier's check of them, each against state vectors."""

import itertools
import math
import random

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.synthesis import synth_qft_full

from edpc.api.reading import read_circuit
from edpc.circuits.circuit import Circuit, Loop
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.circuits.synthesis.rotations import rotation_places
from edpc.compiler.passes import fold
from edpc.compiler.passes.merging import merge_angles
from edpc.verification.combining import CombiningError, combined
from tests.oracles import run_circuit

QUBITS = 3
ANGLES = (0.37, -0.37, math.pi / 8, 3 * math.pi / 8, -math.pi / 8)
CLIFFORDS = [Kind.X, Kind.Y, Kind.Z, Kind.H, Kind.S, Kind.S_DAG, Kind.SX, Kind.SX_DAG, *[Kind.CNOT] * 4]
ROTATIONS = [Kind.T, Kind.T_DAG, Kind.TX, Kind.TX_DAG, Kind.CCZ, Kind.CCZ, *[Kind.RZ] * 9]


def gate(kind, *qubits, arg=NONE):
    return (kind, *(*qubits, NONE, NONE, NONE)[:3], arg)


def circuit_of(rows, **more):
    return Circuit(QUBITS, 1, gates_from_rows(rows), ANGLES, (((0, 1),),), **more)


def random_circuit(dice):
    def unitary():
        kind = dice.choice(CLIFFORDS + ROTATIONS)
        qubits = dice.sample(range(QUBITS), {Kind.CNOT: 2, Kind.CCZ: 3}.get(kind, 1))
        return gate(kind, *qubits, arg=dice.randrange(len(ANGLES)) if kind == Kind.RZ else NONE)

    def some():
        return [unitary() for _ in range(dice.randrange(1, 5))]

    qubit = dice.randrange(QUBITS)
    middle = dice.choice([
        [],
        [gate(dice.choice([Kind.MEASURE_Z, Kind.MEASURE_X]), qubit, arg=0)],
        [gate(dice.choice([Kind.X, Kind.Y, Kind.Z]), qubit, arg=0)],
        [gate(Kind.IF, arg=0), *some(), gate(Kind.END)],
        [gate(Kind.IF, arg=0), *some(), gate(Kind.ELSE), *some(), gate(Kind.END)],
    ])  # fmt: skip
    return circuit_of([gate(Kind.MEASURE_X, 0, arg=0), *some(), *some(), *middle, *some(), *some()])


def act_alike(first, second):
    state = np.random.default_rng(0).normal(size=(2 ** (QUBITS + 1), 2)) @ [1, 1j]
    for one, other in zip(run_circuit(first, state), run_circuit(second, state), strict=True):
        left, right = (branch.matrix(range(QUBITS)) for branch in (one, other))
        if one.history != other.history or abs(np.vdot(left, right)) != pytest.approx(max(one.chance, other.chance)):
            return False
    return True


def test_merged_circuits_act_as_before_and_the_verifier_agrees():
    dice, merges = random.Random(0), 0
    for _ in range(600):
        source = random_circuit(dice)
        circuit, chains = merge_angles(source)
        if chains:
            merges += 1
            assert act_alike(source, circuit)
            assert list(combined(source, chains)) == list(circuit)
    assert merges > 100


def test_the_verifier_accepts_only_claims_that_keep_the_meaning():
    dice, accepted, refused = random.Random(1), 0, 0
    for _ in range(250):
        source = random_circuit(dice)
        numbers = range(len(rotation_places(source)))
        claims = [[pair] for pair in itertools.combinations(numbers, 2)]
        for picked in (dice.sample(numbers, 4) for _ in range(10) if len(numbers) > 3):
            claims += [[sorted(picked[:2]), sorted(picked[2:])], [sorted(picked[:3])]]
        for chains in claims:
            try:
                circuit = combined(source, chains)
            except CombiningError:
                refused += 1
            else:
                accepted += 1
                assert act_alike(source, circuit), chains
    assert refused > accepted > 150


def test_a_circuit_and_its_inverse_come_to_cliffords():
    half = synth_qft_full(5)
    half.ccx(0, 1, 2)
    half.ry(0.4, 2)
    source = read_circuit(half.compose(half.inverse()))
    circuit, chains = merge_angles(source)
    assert (circuit.t_count, circuit.angles) == (0, ())
    assert list(combined(source, chains)) == list(circuit)


def test_a_circuit_stays_as_it_is_unless_two_arbitrary_angles_meet():
    source = QuantumCircuit(2)
    source.rz(0.3, 0)
    source.t([0, 1, 1])
    source.rz(0.3, 1)
    circuit = read_circuit(source)
    assert merge_angles(circuit) == (circuit, ())


@pytest.mark.parametrize(
    ("between", "chain", "words"),
    [
        ([gate(Kind.LOOP, arg=0), gate(Kind.X, 1), gate(Kind.DONE)], (0, 1), "a loop begins or ends"),
        ([gate(Kind.RESET_Z, 0)], (0, 1), "does not commute"),
        ([gate(Kind.IF, arg=0), gate(Kind.X, 0), gate(Kind.END)], (0, 1), "conditional gate"),
        ([gate(Kind.CNOT, 1, 0)], (0, 1), "axes differ"),
        ([gate(Kind.H, 0), *[gate(Kind.CCZ, 0, 1, 2)] * 3], (1, 2, 3), "only in pairs"),
        ([gate(Kind.H, 0)], (0, 2), "no rotation 2"),
    ],
)
def test_what_stands_between_two_rotations_keeps_them_apart(between, chain, words):
    source = circuit_of([gate(Kind.RZ, 0, arg=0), *between, gate(Kind.RZ, 0, arg=1)], loops=(Loop(3),))
    assert not merge_angles(source).chains
    with pytest.raises(CombiningError, match=words):
        combined(source, [chain])


def test_merging_is_sound_on_too_many_qubits_for_a_tableau(monkeypatch):
    monkeypatch.setattr(fold, "LARGEST_TABLEAU", 0)
    dice = random.Random(2)
    pairs = [(source, merge_angles(source)) for source in (random_circuit(dice) for _ in range(200))]
    assert sum(bool(merged.chains) for _, merged in pairs) > 20
    for source, (circuit, chains) in pairs:
        assert not chains or (act_alike(source, circuit) and list(combined(source, chains)) == list(circuit))
