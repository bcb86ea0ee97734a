import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Statevector

from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from edpc.circuits.generators import adder, half_cknot, random_cnots, rotations
from edpc.circuits.qasm_writer import qasm_lines
from tests.circuits.reference import contents


def text_of(circuit):
    return "\n".join(qasm_lines(circuit))


def assert_maps(circuit, mapping):
    """On a superposition, so that a wrong phase shows too."""
    before, after = np.zeros((2, 2**circuit.qubits), complex)
    before[list(mapping)] = after[list(mapping.values())] = np.random.default_rng(0).normal(size=len(mapping))
    assert Statevector(before).evolve(qasm2.loads(text_of(circuit))).equiv(Statevector(after))


@pytest.mark.parametrize(("qubits", "density", "pairs"), [(16, 1, 8), (7, 1, 3), (100, 0.5, 25), (16, 0.01, 1)])
def test_each_layer_of_cnots_is_a_matching(qubits, density, pairs):
    gates = random_cnots(qubits, 5, density).gates
    assert (gates.kind == Kind.CNOT).all()
    assert [len({*a, *b}) for a, b in zip(gates.a.reshape(5, -1), gates.b.reshape(5, -1), strict=True)] == [
        2 * pairs
    ] * 5


def test_each_layer_of_rotations_is_on_distinct_qubits():
    circuit = rotations(20, 3, 0.5)
    assert circuit.t_count == 30
    assert [len(set(layer)) for layer in circuit.gates.a.reshape(3, -1)] == [10] * 3


@pytest.mark.parametrize("family", [random_cnots, rotations])
def test_the_seed_decides(family):
    first, again, other = (contents(family(30, 2, 0.5, seed)) for seed in (1, 1, 2))
    assert first == again != other


def test_the_adder_adds():
    numbers = [(carry, a, b) for carry in range(2) for a in range(8) for b in range(8)]
    assert_maps(adder(3), {c | a << 1 | b << 4: c | a << 1 | (a + b + c) << 4 for c, a, b in numbers})


@pytest.mark.parametrize("controls", [2, 3, 4, 5])
def test_half_cknot_leaves_each_and_on_an_ancilla(controls):
    def after(state):
        for node in range(controls - 1):
            state |= (state >> 2 * node & 3 == 3) << (controls + node)
        return state

    circuit = half_cknot(controls)
    assert circuit.t_count == 4 * (controls - 1)
    assert [state for state in range(2**controls) if after(state) >> (circuit.qubits - 1)] == [2**controls - 1]
    assert_maps(circuit, {state: after(state) for state in range(2**controls)})


@pytest.mark.parametrize("circuit", [random_cnots(9, 3), rotations(5, 4), adder(4), half_cknot(8)], ids=repr)
def test_the_text_reads_back_as_the_same_circuit(circuit):
    assert contents(read_circuit(text_of(circuit))) == contents(circuit)
