"""Any Qiskit gate with a definition or a matrix."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, QuantumRegister
from qiskit.circuit import AnnotatedOperation, ControlModifier, Gate, InverseModifier, Parameter, PowerModifier, library
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import SparsePauliOp, random_clifford, random_unitary

from edpc.api.reading import read_circuit
from tests.circuits.reference import assert_acts_as, assert_close, probabilities, refusal


class MatrixOnly(Gate):
    def __init__(self):
        super().__init__("matrix_only", 2, [])

    def __array__(self, dtype=None, copy=None):
        return random_unitary(4, seed=1).data


def named_like_a_standard_gate():
    inner = QuantumCircuit(1, name="h")
    inner.t(0)
    return inner.to_gate()


def alone(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits[::-1])
    return circuit


OPERATIONS = {
    "open control": lambda: library.CXGate(ctrl_state=0),
    "open controls": lambda: library.CCXGate(ctrl_state=1),
    "many controls": lambda: library.MCXGate(4),
    "controlled phase": lambda: library.MCPhaseGate(0.3, 3),
    "unitary on 1": lambda: library.UnitaryGate(random_unitary(2, seed=0)),
    "unitary on 3": lambda: library.UnitaryGate(random_unitary(8, seed=0)),
    "matrix only": MatrixOnly,
    "own h": named_like_a_standard_gate,
    "qft": lambda: library.QFTGate(3),
    "permutation": lambda: library.PermutationGate([2, 0, 1]),
    "diagonal": lambda: library.DiagonalGate(np.exp(1j * np.arange(4))),
    "pauli": lambda: library.PauliGate("XYZ"),
    "linear function": lambda: library.LinearFunction([[1, 1], [0, 1]]),
    "state preparation": lambda: library.StatePreparation([0.6, 0, 0, 0.8j]),
    "clifford": lambda: random_clifford(3, seed=0),
    "annotated": lambda: AnnotatedOperation(library.SGate(), [InverseModifier(), ControlModifier(2), PowerModifier(3)]),
    "adder": lambda: library.HalfAdderGate(1),
}


@pytest.mark.parametrize("name", OPERATIONS)
def test_an_operation_acts_as_in_qiskit(name):
    source = alone(OPERATIONS[name]())
    assert_acts_as(read_circuit(source), source)


@pytest.mark.parametrize("seed", range(5))
def test_random_circuits_act_as_in_qiskit(seed):
    source = random_circuit(4, 8, seed=seed)
    assert_acts_as(read_circuit(source), source)


def test_a_wide_permutation_is_swaps():
    circuit = read_circuit(alone(library.PermutationGate([*range(1, 40), 0])))
    assert (circuit.gate_count, circuit.t_count) == (3 * 39, 0)


def test_loops_boxes_and_instructions_with_bits():
    inner = QuantumCircuit(1, 1)
    inner.measure(0, 0)
    source = QuantumCircuit(2, 2)
    source.x(0)
    source.initialize([0, 1], 0)
    with source.for_loop(range(1, 4)) as turn:
        source.rx(turn * np.pi / 12, 1)
    with source.for_loop(range(2)), source.box():
        source.rx(np.pi / 12, 1)
    source.append(inner.to_instruction(), [0], [1])
    source.append(inner.to_instruction(), [1], [0])
    assert_close(probabilities(read_circuit(source)), {"10": 0.25, "11": 0.75})


def test_names_and_notices():
    source = QuantumCircuit(QuantumRegister(1, "left"), QuantumRegister(2, "right"))
    source.delay(10, 0)
    source.append(library.PauliEvolutionGate(SparsePauliOp(["XX", "ZI"]), 0.3), [0, 1])
    circuit = read_circuit(source)
    assert circuit.qubit_names == ("left[0]", "right[0]", "right[1]")
    assert len(circuit.notices) == 2


def test_a_matrix_that_qiskit_rounds_is_told():
    exact, rounded = (alone(library.UnitaryGate(library.RZZGate(angle).to_matrix())) for angle in (0.3, 1e-6))
    assert not read_circuit(exact).notices
    assert "rounded a matrix" in read_circuit(rounded).notices[0]


def test_what_has_no_meaning_is_refused():
    assert "mystery has neither" in refusal(alone(Gate("mystery", 1, []))).message
    assert "theta has no value" in refusal(alone(library.RZGate(Parameter("theta")))).message
    assert "finite" in refusal(alone(library.RZGate(float("nan")))).message
    assert "no qubits" in refusal(QuantumCircuit()).message
