"""Gates under controls and to powers: their action, their cost, and their proof."""

import cmath
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3, transpile
from qiskit.circuit import AnnotatedOperation, ControlModifier, PowerModifier, library
from qiskit.quantum_info import Operator, random_statevector, random_unitary
from qiskit.synthesis import OneQubitEulerDecomposer

import edpc
from edpc.api.reading import read_circuit
from edpc.circuits.circuit import Construction
from edpc.hardware.grid.layout import Layout
from tests.circuits.reference import QASM3, assert_acts_as, distance, one_history, unitary
from tests.oracles import assert_implements

THREE = f"{QASM3}qubit[4] q; h q[0:2];\nctrl(3) @ x q[0], q[1], q[2], q[3];"


def alone(operation, idle=0):
    circuit = QuantumCircuit(operation.num_qubits + idle)
    circuit.append(operation, range(operation.num_qubits))
    return circuit


def controlled(gate, count, state=None):
    return gate.control(count, ctrl_state=state, annotated=False)


def composite():
    inner = QuantumCircuit(2, global_phase=0.4)
    inner.h(0)
    inner.cx(0, 1)
    inner.ry(0.3, 1)
    inner.cx(0, 1)
    return inner.to_gate()


def root(gate, controls=1):
    return AnnotatedOperation(gate, [PowerModifier(0.5), *[ControlModifier(controls)] * bool(controls)])


EXACT = {
    "x": (lambda: library.MCXGate(5, ctrl_state=9), 16),
    "z": (lambda: controlled(library.ZGate(), 3), 8),
    "y": (lambda: controlled(library.YGate(), 4), 12),
    "h": (lambda: controlled(library.HGate(), 3), 10),
    "s": (lambda: controlled(library.SGate(), 2), 7),
    "t": (lambda: controlled(library.TGate(), 1), 5),
    "swap": (lambda: controlled(library.SwapGate(), 3), 12),
    "root of x": (lambda: root(library.XGate()), 3),
    "root of x under 3": (library.C3SXGate, 11),
    "root of swap": (lambda: root(library.SwapGate(), 0), 3),
    "matrix": (lambda: library.UnitaryGate(library.CSXGate().to_matrix()), 3),
    "multiplier": (lambda: library.MultiplierGate(1), 8),
}
OTHERS = {
    "rotation": lambda: controlled(library.RYGate(0.3), 3, 5),
    "any": lambda: controlled(library.UnitaryGate(random_unitary(2, seed=1)), 2),
    "two targets": lambda: AnnotatedOperation(library.UnitaryGate(random_unitary(4, seed=1)), ControlModifier(2, 1)),
    "composite": lambda: controlled(composite(), 2),
    "root of a composite": lambda: root(composite(), 2),
    "cu": lambda: controlled(library.CUGate(1, 2, 3, 4), 1),
    "phase": lambda: controlled(library.GlobalPhaseGate(0.3), 3),
    "several targets": lambda: library.MCMTGate(library.HGate(), 3, 2),
    "controlled multiplier": lambda: AnnotatedOperation(library.MultiplierGate(1), ControlModifier(1)),
}


@pytest.mark.parametrize("name", [*EXACT, *OTHERS])
def test_with_and_without_ancillas_it_acts_as_in_qiskit(name):
    source = alone(EXACT[name][0]() if name in EXACT else OTHERS[name]())
    circuit = read_circuit(source)
    assert_acts_as(circuit, source)
    assert_acts_as(borrowing := circuit.reread(Construction.BORROWED), source)
    assert not borrowing.scratch
    if name in EXACT:
        assert not circuit.angles and circuit.t_count <= EXACT[name][1]


@pytest.mark.parametrize("result_qubits", [3, 4])
def test_a_multiplier_adds_the_product_to_any_state(result_qubits):
    source = alone(library.MultiplierGate(2, result_qubits))
    circuit, state = read_circuit(source), random_statevector(2**source.num_qubits, seed=0)
    assert circuit.t_count <= 36 and not circuit.angles
    for each in (circuit, circuit.reread(Construction.BORROWED)):
        assert distance(one_history(each, state.data[:, None]), state.evolve(source).data[:, None]) < 1e-9


@pytest.mark.parametrize(("controls", "idle"), [(3, 1), (4, 1), (4, 2), (5, 1)])
def test_one_idle_qubit_keeps_it_exact(controls, idle):
    source = alone(library.MCXGate(controls), idle)
    circuit = read_circuit(source).reread(Construction.BORROWED)
    assert not circuit.angles
    assert_acts_as(circuit, source)


@pytest.mark.parametrize("version", [qasm2, qasm3])
@pytest.mark.parametrize("controls", [3, 4, 6, 15])
def test_the_mcx_that_qiskit_exports_is_recognized(version, controls):
    source = alone(library.MCXGate(controls, ctrl_state=2))
    circuit = read_circuit(version.dumps(source))
    assert (circuit.t_count, circuit.scratch, circuit.angles) == (4 * (controls - 1), controls - 1, ())
    if controls < 6:
        assert_acts_as(circuit, source)


def test_a_gate_is_not_taken_for_its_name():
    text = qasm2.dumps(alone(library.MCXGate(3))).replace("p(pi/8) q0", "p(pi/8 + 1e-6) q0", 1)
    assert_acts_as(
        read_circuit(text),
        qasm2.loads(text, custom_instructions=[qasm2.CustomInstruction("p", 1, 1, library.PhaseGate, builtin=True)]),
    )


@pytest.mark.parametrize("gate", [library.HalfAdderGate, library.FullAdderGate, library.ModularAdderGate])
def test_an_adder_costs_no_more_than_in_qiskit(gate):
    source = alone(gate(3))
    basis = ["h", "s", "sdg", "t", "tdg", "cx", "x", "z"]
    counts = transpile(source, basis_gates=basis, qubits_initially_zero=False, seed_transpiler=0).count_ops()
    assert edpc.compile(source).t_count <= counts["t"] + counts["tdg"]


@pytest.mark.parametrize(
    ("gate", "matrix"),
    [
        ("U(1, 2, 3)", library.UGate(1, 2, 3).to_matrix() * cmath.exp(0.5j)),
        ("u3(1, 2, 3)", library.UGate(1, 2, 3).to_matrix() * cmath.exp(-2.5j)),
        ("u2(2, 3)", library.U2Gate(2, 3).to_matrix() * cmath.exp(-2.5j)),
    ],
)
def test_version_3_has_the_phases_of_the_specification(gate, matrix):
    circuit = read_circuit(f"{QASM3}qubit[2] q;\nctrl @ {gate} q[1], q[0];")
    assert distance(unitary(circuit), np.block([[np.eye(2), 0 * matrix], [0 * matrix, matrix]])) < 1e-9


@pytest.mark.parametrize("t_count", range(1, 11))
def test_a_sequence_that_was_multiplied_out_is_exact_again(t_count):
    word, dice = QuantumCircuit(1), np.random.default_rng(t_count)
    for _ in range(t_count):
        word.p(dice.integers(4) * np.pi / 2, 0)
        word.h(0)
        word.t(0)
    word.sx(0)
    merged = alone(library.UGate(*OneQubitEulerDecomposer("U").angles(Operator(word).data)))
    for circuit in (read_circuit(merged), read_circuit(qasm2.dumps(merged))):
        assert not circuit.angles and circuit.t_count <= t_count
        assert_acts_as(circuit, word)


def test_many_controls_in_a_branch_are_proved():
    result = edpc.run(f"{QASM3}qubit[5] q; h q; bit c = measure q[4];\nif (c) ctrl(3) @ z q[0], q[1], q[2], q[3];")
    assert (result.verified, result.t_count) == (True, 8)
    assert_implements(result.schedule, result.circuit.reread(Construction.BORROWED), shots=2)


def test_a_root_of_a_gate_that_holds_a_power():
    text = f"{QASM3}gate g a {{ pow(3) @ rx(0.2) a; }}\nqubit q; pow(0.5) @ g q;"
    assert_acts_as(read_circuit(text), Operator(library.RXGate(0.3)))


@pytest.mark.parametrize("strategy", ["spacetime", "edpc", "swap"])
def test_ancillas_are_no_inputs_and_are_counted_apart(strategy):
    result = edpc.run(THREE, strategy=strategy)
    assert (result.verified, result.t_count, result.qubits, result.scratch_qubits) == (True, 8, 4, 2)
    assert sorted(result.schedule.inputs) == sorted(result.schedule.outputs) == [0, 1, 2, 3]
    assert "4 qubits and 2 clean ancillas" in str(result)
    assert_implements(result.schedule, read_circuit(THREE).reread(Construction.BORROWED), shots=2)
    read_back = edpc.parse_schedule(edpc.format_schedule(result.schedule))
    assert edpc.verify(read_back, pickle.loads(pickle.dumps(result.circuit))).verified is True
    assert edpc.verify(read_back, THREE.replace("q[2], q[3]", "q[3], q[2]")).verified is False


def test_frames_are_worked_out_around_ancillas():
    completed = edpc.verify(edpc.compile(THREE), THREE, up_to_frames=True)
    assert completed.verified is edpc.verify(completed.schedule, THREE).verified is True


@pytest.mark.parametrize("source", [THREE, THREE.replace("[4]", "[5]")])
def test_a_layout_with_no_room_does_without_ancillas(source, caplog):
    rows = "PPPPPPPPPPP", "P.........P", "P.Q.Q.Q.Q.P", "P.........P", "P.Q.......P", "P.........P", "PPPPPPPPPPP"
    schedule = edpc.compile(source, layout=Layout(rows), epsilon=0.1)
    assert "give it" in caplog.text
    result = edpc.verify(schedule, source, epsilon=0.1)
    assert (result.verified, result.circuit.scratch, bool(schedule.synthesis)) == (True, 0, source == THREE)


def test_the_studies_fit_the_circuit_to_a_small_layout_too():
    source, options = THREE.replace("[4]", "[5]"), {"layout": Layout.standard(5), "effort": 0}
    assert len(options["layout"].sites) < read_circuit(source).qubits
    assert edpc.compare(source, ["spacetime"], **options).entries["spacetime"].verified
    assert edpc.size(source, runs=1, max_factories=1, **options).points
    assert edpc.frontier(source, strategy="spacetime", factory="cultivation-d5", **options).points


def test_a_further_circuit_has_ancillas_beside_the_earlier_qubits():
    earlier = edpc.compile("qreg q[7];\nh q;")
    schedule = edpc.compile(THREE, after=earlier)
    assert schedule.inputs == earlier.outputs and schedule.t_count == 8
    assert edpc.verify(schedule, THREE).verified is True


def test_a_schedule_of_qiskits_definition_still_verifies():
    schedule = edpc.compile(read_circuit(THREE).reread(Construction.PLAIN), epsilon=0.1)
    assert schedule.synthesis and edpc.verify(schedule, THREE, epsilon=0.1).verified is True
