"""OpenQASM's subroutines and indexed loops stay rolled, and do what Python makes of the same program."""

import random
from pathlib import Path

import cirq
import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.quantum_info import Operator

from edpc.api.limits import Limits
from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from edpc.circuits.loops import without_counted_loops
from edpc.circuits.qasm_writer import qasm_lines
from edpc.circuits.tree import definitions_in, loops_in
from tests.circuits.reference import QASM3, classical_run, unitary

CASES = Path(__file__).parents[1] / "data" / "cases"
QUBITS = 64


def rolled(text):
    return read_circuit(QASM3 + text, limits=Limits(unroll_below=0))


def names(circuit):
    return [definition.name for definition in definitions_in(circuit.tree)]


def assert_does(circuit, cnots):
    """On random basis states."""
    for seed in range(3):
        start = random.Random(seed).choices((0, 1), k=circuit.qubits)
        expected = list(start)
        for control, target in cnots:
            expected[target] ^= expected[control]
        assert classical_run(circuit, start) == expected


@pytest.mark.parametrize(
    ("control", "target", "is_rolled"),
    [
        ("i", "24 + j", True),
        ("17 - i", "63 - j", True),
        ("2 * i + 24", "j", True),
        ("0", "i + j + 1", False),  # rotating takes more gates than it saves
        ("(i + j) % 3", "24 + j", True),
        ("i - 5", "24 + j", False),  # wraps around to the register's end
        ("i", "i + j + 1", False),
        ("i * j % 23", "24 + j", False),
        ("i * i // 16", "24 + j", False),
    ],
)
def test_nested_loops_over_a_register(control, target, is_rolled):
    gate = f"cx q[{control}], q[{target}]; cx q[{target}], q[{control}];".replace("//", "/")
    circuit = rolled(f"qubit[{QUBITS}] q; for int i in [0:17] {{ for int j in [0:21] {{ {gate} }} }}")
    pairs = [eval(f"{control}, {target}", {"i": i, "j": j}) for i in range(18) for j in range(22)]
    assert_does(circuit, [each for pair in pairs for each in (pair, pair[::-1])])
    assert (len(circuit) < 500) == is_rolled


def test_a_window_shifts_within_a_shift():
    circuit = rolled("""qubit[8] a; qubit[16] b; qubit[40] c;
        def fan(qubit on, qubit[16] r) { for int k in [0:14] { cx on, r[k]; cx r[k], r[k + 1]; cx r[k], on; } }
        for int i in [0:7] { for int j in [0:15] { cx a[i], b[j]; fan(b[j], c[i + j:i + j + 15]); } }""")
    cnots = []
    for i, j in ((i, j) for i in range(8) for j in range(16)):
        on, r = 8 + j, 24 + i + j
        cnots += [(i, on), *(each for k in range(r, r + 15) for each in ((on, k), (k, k + 1), (k, on)))]
    assert_does(circuit, cnots)
    assert list(loops_in(circuit.tree)) and len(circuit) < len(cnots) / 3


def test_a_billion_gates_in_three_loops_are_stored_in_few():
    circuit = read_circuit(f"""{QASM3}qubit[1000] a; qubit[1000] b; qubit[1000] c;
        for int i in [0:999] {{ for int j in [0:999] {{ for int k in [0:999] {{ ccx a[i], b[j], c[k]; }} }} }}""")
    assert circuit.count(Kind.CCZ) == 10**9 and len(circuit) < 100_000


@pytest.mark.parametrize(("name", "t_count"), [("call_tree", 2 * 6**10), ("indexed_loop", 10**8)])
def test_long_programs_are_read_and_written_rolled(name, t_count):
    circuit = read_circuit(CASES / f"{name}.qasm")
    again = read_circuit("\n".join(qasm_lines(circuit)))
    assert circuit.t_count == again.t_count == t_count and len(circuit) == len(again) < 2000


def test_a_body_is_run_again_when_what_it_reads_has_changed():
    circuit = rolled("""qubit[6] q; qubit g; int far = 1;
        def inner(qubit[3] r, int k) { cx r[k], r[far]; }
        def outer(qubit[3] r) { inner(r, 0); }
        def aside(qubit a) { cx a, g; }
        outer(q[0:2]); outer(q[3:5]); far = 2; outer(q[0:2]); inner(q[0:2], 1); aside(q[2]); aside(q[4]);""")
    assert_does(circuit, [(0, 1), (3, 4), (0, 2), (1, 2), (2, 6), (4, 6)])


def test_each_call_returns_its_own_bit():
    circuit = rolled("""qubit[3] q; def read(qubit a) -> bit { return measure a; }
        if (read(q[0]) ^ read(q[1])) x q[2];""")
    assert "read" in names(circuit)
    assert [classical_run(circuit, [a, b, 0])[2] for a in (0, 1) for b in (0, 1)] == [0, 1, 1, 0]


def test_gates_stay_calls_under_modifiers():
    text = """gate f a, b { h a; cx a, b; s b; } gate g a, b, c { f a, b; inv @ f c, a; pow(2) @ f b, c; }
        qubit[3] q; g q[0], q[1], q[2]; inv @ g q[2], q[0], q[1]; ctrl @ f q[1], q[2], q[0];"""
    circuit = rolled(text)
    assert {"f", "f_dag", "g", "g_dag", "ctrl_f"} <= set(names(circuit))
    assert Operator(unitary(without_counted_loops(circuit))).equiv(Operator(qasm3.loads(QASM3 + text)))


def test_a_small_program_gets_a_bit_for_each_call():
    body = "h a; " * 100 + "bit m = measure a; if (m) x a;"
    circuit = read_circuit(f"{QASM3}qubit[2] q; def f(qubit a) {{ {body} }} f(q[0]); f(q[1]);")
    assert not circuit.loops and circuit.own_bits == 2


def test_qiskits_composite_gates_are_definitions():
    inner, outer = QuantumCircuit(2, name="inner"), QuantumCircuit(3)
    inner.h(0), inner.t(0), inner.cx(0, 1), inner.s(1)
    gate = inner.to_gate()
    for qubits in ([0, 1], [2, 0], [0, 1]):
        outer.append(gate, qubits)
    circuit = read_circuit(outer, limits=Limits(unroll_below=0))
    assert names(circuit) == ["inner", "inner@2"]
    assert Operator(unitary(without_counted_loops(circuit))).equiv(Operator(outer))


def test_cirqs_subcircuits_are_definitions():
    a, b, c = cirq.LineQubit.range(3)
    inner = cirq.CircuitOperation(cirq.FrozenCircuit(cirq.H(b), cirq.T(b), cirq.CNOT(b, a), cirq.S(a), tags=["inner"]))
    outer = cirq.Circuit(inner, inner.with_qubits(c, a), inner**-1, inner.with_qubits(b, a))
    circuit = read_circuit(outer, limits=Limits(unroll_below=0))
    assert names(circuit)[0] == "inner"
    assert Operator(unitary(without_counted_loops(circuit))).equiv(Operator(outer.unitary(qubit_order=[c, b, a])))


@pytest.mark.parametrize(
    ("control", "first", "step", "is_rolled"),
    [("i % 3", 0, 1, True), ("(2 * i + 1) % 3", 5, 2, True), ("i // 4 % 2", 1, 1, True), ("i * i & 3", 200, -1, True),
     ("i // 50", 0, 1, False)],
)  # fmt: skip
def test_a_periodic_loop_runs_over_its_period(control, first, step, is_rolled):
    values = range(first, first + 101 * step, step)
    body = f"cx q[{control}], q[4]; cx q[4], q[5]; cx q[5], q[{control}];".replace("//", "/")
    circuit = rolled(f"qubit[6] q; for int i in [{first}:{step}:{values[-1]}] {{ {body} }}")
    controls = [eval(control, {"i": i}) for i in values]
    assert_does(circuit, [pair for each in controls for pair in ((each, 4), (4, 5), (5, each))])
    assert bool(circuit.loops) == is_rolled
