"""Each algorithm computes what it says, with the right phases, whatever its measurements give."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from qiskit import qasm2
from qiskit.quantum_info import Operator
from scipy.linalg import expm

from edpc.api.reading import read_circuit
from edpc.circuits import algorithms
from tests.circuits.reference import distance, unitary
from tests.oracles import MATRICES, REFERENCE, run_circuit


def assert_maps(lines, mapping, scrap):
    """On a superposition of the numbers in `mapping`, which leave out the qubits `scrap`. Those start as |1⟩."""
    circuit = read_circuit("\n".join(lines))
    assert qasm2.loads("\n".join(lines)).num_qubits == circuit.qubits
    data = [qubit for qubit in reversed(range(circuit.qubits)) if qubit not in scrap]
    before, after = np.zeros((2, 2 ** len(data)))
    before[list(mapping)] = after[list(mapping.values())] = np.random.default_rng(0).normal(size=len(mapping))
    state = reduce(np.kron, [before, *[[0, 1]] * len(scrap), [1, 0]]).reshape([2] * (circuit.qubits + 1))
    branches = run_circuit(circuit, state.transpose([*np.argsort([*data, *scrap]), circuit.qubits]))
    assert len(branches) >= 2**circuit.bits
    for branch in branches:
        columns = branch.matrix((*data, *scrap, REFERENCE)).reshape(len(after), -1)
        assert np.linalg.norm(after @ columns) == pytest.approx(np.linalg.norm(after) * np.linalg.norm(columns))


@pytest.mark.parametrize("toffolis", [False, True])
@pytest.mark.parametrize(("bits", "copies"), [(2, 1), (4, 1), (2, 2)])
def test_the_adder_adds(bits, copies, toffolis):
    def sums(a, b):
        return sum(((a >> at) + (b >> at)) % 2**bits << at for at in range(0, size, bits))

    size = bits * copies
    mapping = {a | b << size: a | sums(a, b) << size for a, b in product(range(2**size), repeat=2)}
    assert_maps(algorithms.gidney_adder(bits, copies, toffolis=toffolis), mapping, range(2 * size, 3 * size - copies))


@pytest.mark.parametrize("toffolis", [False, True])
@pytest.mark.parametrize("bits", [1, 3])
def test_the_lookup_adds_the_entry_at_the_address(bits, toffolis):
    table = algorithms.table_of(bits, 3, seed=1)
    mapping = {
        control | address << 1 | out << bits + 1: control | address << 1 | (out ^ control * table[address]) << bits + 1
        for control, address, out in product(range(2), range(2**bits), range(8))
    }
    assert len(set(table)) > 1
    assert_maps(algorithms.lookup(bits, 3, seed=1, toffolis=toffolis), mapping, range(bits + 1, 2 * bits + 1))


def test_the_ising_loop_is_trotter_steps():
    def pauli(letter, *qubits):
        return reduce(np.kron, [MATRICES[letter if qubit in qubits else "I"] for qubit in range(4)])

    bonds = sum(pauli("Z", *bond) for bond in [(0, 1), (2, 3), (0, 2), (1, 3)]) * algorithms.BOND_ANGLE
    field = sum(pauli("X", qubit) for qubit in range(4)) * algorithms.FIELD_ANGLE
    expected = np.linalg.matrix_power(expm(-0.5j * field) @ expm(-0.5j * bonds), 3)
    assert distance(unitary(read_circuit("\n".join(algorithms.ising(2, 3)))), expected) < 1e-9


def test_the_ising_lattice_has_each_bond_once():
    circuit = read_circuit("\n".join(algorithms.ising(5, 1)))
    bonds = [(site, site + 1) for site in range(25) if site % 5 < 4] + [(site, site + 5) for site in range(20)]
    assert sorted(gate.qubits for gate in circuit if len(gate.qubits) == 2) == sorted(2 * bonds)


@pytest.mark.parametrize("qubits", [1, 2, 5])
def test_the_fourier_transform_is_the_discrete_one(qubits):
    found = Operator(qasm2.loads("\n".join(algorithms.fourier_transform(qubits)))).data
    assert np.allclose(found, np.fft.ifft(np.eye(2**qubits), norm="ortho"))


def test_its_smallest_angle_is_written_in_full():
    circuit = qasm2.loads("\n".join(algorithms.fourier_transform(40)))
    assert min(angle for each in circuit.data for angle in each.params) == np.pi / 2**39
