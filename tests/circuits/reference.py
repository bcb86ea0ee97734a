"""Plain runs of our circuits and of Qiskit's, to set side by side."""

import itertools
from collections import defaultdict

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CCZGate, CXGate, RZGate, UnitaryGate
from qiskit.quantum_info import Operator, Statevector

from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from edpc.circuits.tree import Subroutine
from edpc.support.errors import InputError
from tests.oracles import MATRICES, Branch, after_gate, run_circuit

QASM2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
QASM3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'
_GATES = {Kind[name]: UnitaryGate(matrix) for name, matrix in MATRICES.items() if name != "I"}
_GATES |= {Kind.CNOT: CXGate(), Kind.CCZ: CCZGate()}


def unitary(circuit):
    """The matrix of one of our circuits, with qubit 0 as the lowest bit, as in Qiskit."""
    if circuit.scratch:
        return one_history(circuit, np.eye(2**circuit.source_qubits))
    same = QuantumCircuit(circuit.qubits)
    for gate in circuit:
        assert gate.bit is None
        same.append(RZGate(gate.angle) if gate.kind == Kind.RZ else _GATES[gate.kind], gate.qubits)
    return Operator(same).data


def one_history(circuit, columns):
    """What becomes of these states, with the clean ancillas' outcomes drawn at random. Those start in |1⟩."""
    count, dice = circuit.source_qubits, np.random.default_rng(len(circuit))
    names = [*reversed(range(count)), *(("column", at) for at in range(columns.shape[1].bit_length() - 1))]
    branch = Branch(columns.astype(complex), names)
    for qubit in range(count, circuit.qubits):
        branch.prepare(np.array([0, 1]), (qubit,))
    for gate in circuit:
        branches = after_gate(branch, gate, {})
        branch = branches[dice.integers(len(branches))]
    for qubit in range(count, circuit.qubits):
        branch = max(branch.measured_away(np.eye(2), (qubit,)), key=lambda each: each.chance)
    return branch.matrix(names).reshape(columns.shape) * np.sqrt(columns.shape[1] / branch.chance)


def distance(first, second):
    """In operator norm, with the global phases aligned."""
    overlap = np.vdot(first, second)
    return np.linalg.norm(first * np.exp(1j * np.angle(overlap)) - second, 2)


def assert_acts_as(circuit, expected):
    assert distance(unitary(circuit), Operator(expected).data) < 1e-7


def zeros(qubits):
    state = np.zeros(2 ** (qubits + 1), complex)
    state[0] = 1
    return state


def reading(branch, bits):
    """The bits of one history, with bit 0 on the right."""
    return "".join(str(branch.bit(bit)) for bit in reversed(range(bits)))


def probabilities(circuit, words=None):
    """The probability of each reading, from |0…0⟩."""
    found = defaultdict(float)
    for branch in run_circuit(circuit, zeros(circuit.source_qubits), words):
        found[reading(branch, circuit.source_bits)] += branch.chance
    return {value: p for value, p in found.items() if p > 1e-12}


def qiskit_probabilities(circuit):
    """The same for a Qiskit circuit, by Qiskit's state vectors."""
    start = (Statevector.from_int(0, 2**circuit.num_qubits), 0)
    found = defaultdict(float)
    for state, bits in _qiskit_branches(circuit, range(circuit.num_qubits), range(circuit.num_clbits), [start]):
        found[format(bits, f"0{circuit.num_clbits}b") if circuit.num_clbits else ""] += np.vdot(state, state).real
    return {value: p for value, p in found.items() if p > 1e-12}


def _qiskit_branches(circuit, all_qubits, all_bits, branches):
    for instruction in circuit.data:
        operation = instruction.operation
        qubits = [all_qubits[circuit.find_bit(qubit).index] for qubit in instruction.qubits]
        own_bits = [all_bits[circuit.find_bit(bit).index] for bit in instruction.clbits]
        before, branches = branches, []
        for state, bits in before:
            if operation.name == "if_else":
                tested, value = operation.condition
                tested = [tested] if tested in circuit.clbits else tested
                found = sum((bits >> all_bits[circuit.find_bit(bit).index] & 1) << at for at, bit in enumerate(tested))
                block = operation.params[0 if found == value else 1]
                branches += _qiskit_branches(block, qubits, own_bits, [(state, bits)]) if block else [(state, bits)]
            elif operation.name in ("measure", "reset"):
                for outcome in (0, 1):
                    jump = np.outer(np.eye(2)[outcome if own_bits else 0], np.eye(2)[outcome])
                    after = state.evolve(Operator(jump), qubits)
                    if np.linalg.norm(after.data) > 1e-9:
                        branches.append(
                            (after, bits & ~(1 << own_bits[0]) | outcome << own_bits[0] if own_bits else bits)
                        )
            else:
                branches.append((state if operation.name == "barrier" else state.evolve(operation, qubits), bits))
    return branches


def assert_close(found, expected, tolerance=1e-9):
    assert sum(found.values()) == pytest.approx(1)
    for value in {*found, *expected}:
        assert found.get(value, 0) == pytest.approx(expected.get(value, 0), abs=tolerance), value


def contents(circuit):
    """All that a circuit means, in a form that can be compared."""
    return circuit.qubits, circuit.bits, list(circuit)


def refusal(source, **options):
    with pytest.raises(InputError) as caught:
        read_circuit(source, **options)
    assert "\n" not in str(caught.value)
    return caught.value


def classical_run(circuit, ones):
    """The qubits at the end, for a circuit of X, CNOT and measurements on a basis state, with loops and calls."""
    qubits, bits, gates = list(ones), [0] * circuit.bits, list(circuit)
    definitions = {}

    def holds(condition):
        return all(bits[bit] == value for bit, value in condition)

    def run(at, active):
        """Up to the next DONE, whose place is returned."""
        taken = True
        while at < len(gates) and (gate := gates[at]).kind != Kind.DONE:
            if isinstance(gate.loop, Subroutine):
                if not gate.loop.is_call:
                    definitions[gate.loop.name] = at + 1
                elif active:
                    run(definitions[gate.loop.name], True)
                at = run(at + 1, False)
            elif gate.kind == Kind.LOOP:
                count, condition, until = gate.loop
                for done in itertools.count():
                    assert done < 100
                    if not (active and (holds(condition) != until if count is None else done < count)):
                        break
                    run(at + 1, True)
                at = run(at + 1, False)
            elif gate.kind in (Kind.IF, Kind.ELSE, Kind.END):
                taken = gate.kind == Kind.END or (holds(gate.condition) if gate.kind == Kind.IF else not taken)
            elif not (active and taken):
                pass
            elif gate.kind == Kind.ASSIGN:
                bit, sources, inverted, _ = gate.assignment
                bits[bit] = (sum(bits[source] for source in sources) + inverted) % 2
            elif gate.kind == Kind.MEASURE_Z:
                bits[gate.bit] = qubits[gate.qubits[0]]
            elif gate.kind == Kind.CNOT:
                qubits[gate.qubits[1]] ^= qubits[gate.qubits[0]]
            else:
                assert gate.kind == Kind.X
                qubits[gate.qubits[0]] ^= gate.bit is None or bits[gate.bit]
            at += 1
        return at

    run(0, True)
    return qubits
