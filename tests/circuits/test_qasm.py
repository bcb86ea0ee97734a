"""The OpenQASM reader, against Qiskit's two."""

import itertools
import math
import random

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import Operator

from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from edpc.circuits.readers.qasm.flat import FlatReader
from edpc.circuits.synthesis.standard_gates import STANDARD_GATES
from tests.circuits.reference import QASM2, QASM3, assert_acts_as, contents, refusal, unitary

LEGACY = {gate.name: gate for gate in qasm2.LEGACY_CUSTOM_INSTRUCTIONS if gate.name != "delay"}


def call(name, angles, qubits):
    return f"{name}({','.join(map(repr, angles))}) {','.join(f'q[{qubit}]' for qubit in qubits)};\n"


def kinds(text):
    return " ".join(gate.kind.name for gate in read_circuit(text))


@pytest.mark.parametrize("name", LEGACY)
def test_the_old_qelib1_gates_act_as_in_qiskit(name):
    gate = LEGACY[name]
    qubits = random.Random(0).sample(range(gate.num_qubits), gate.num_qubits)
    text = f"{QASM2}qreg q[{gate.num_qubits}];\n" + call(name, (2, -0.4, 1.3, 0.9)[: gate.num_params], qubits)
    assert_acts_as(read_circuit(text), qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS))


@pytest.mark.parametrize("name", sorted(STANDARD_GATES.keys() - {"global_phase"}))
def test_each_standard_gate_acts_as_in_qiskit_at_plain_and_special_angles(name):
    gate, dice = STANDARD_GATES[name], random.Random(name)
    choices = [0.37, -2.1, 41.5, *(eighths * math.pi / 4 for eighths in range(-3, 9))]
    for _ in range(12**gate.angles if gate.angles < 2 else 12):
        angles = dice.choices(choices, k=gate.angles)
        circuit = read_circuit(f"qreg q[{gate.qubits}];\n" + call(name, angles, range(gate.qubits)))
        assert_acts_as(circuit, get_standard_gate_name_mapping()[name].base_class(*angles))
        assert gate.angles or not gate.lower or gate.size == max(1, circuit.gate_count)


def test_the_general_gate_is_exact_at_every_multiple_of_an_eighth_turn():
    for angles in itertools.product([eighths * math.pi / 4 for eighths in range(8)], repeat=3):
        circuit = read_circuit("qreg q[1];\n" + call("U", angles, [0]))
        assert not circuit.angles
        assert_acts_as(circuit, get_standard_gate_name_mapping()["u"].base_class(*angles))


@pytest.mark.parametrize(
    ("gate", "expected"),
    [
        ("u3(pi/2,0,pi)", "H"),
        ("u2(0,pi)", "H"),
        ("ry(pi/2)", "Z H"),
        ("rx(-pi/4)", "TX_DAG"),
        ("u3(pi/2,-pi/2,pi/2)", "SX"),
        ("rz(0.785398163397448)", "T"),
        ("rz(0.7853981)", "RZ"),
        ("rz(16*pi)", ""),
    ],
)
def test_a_gate_of_the_set_is_found_however_it_is_written(gate, expected):
    assert kinds(f"qreg q[1];\n{gate} q[0];") == expected


def test_angles_are_kept_as_written():
    assert read_circuit("qreg q[1];\nrz(-0.3) q; rx(7.5) q; ry(1e-9) q; p(-0.3) q;").angles == (-0.3, 1e-9, 7.5)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize("version", [qasm2, qasm3])
def test_what_qiskit_writes_is_read_back(version, seed):
    source = random_circuit(4, 5, max_operands=4, seed=seed)
    assert_acts_as(read_circuit(version.dumps(source)), source)


@pytest.mark.parametrize(
    "angle",
    [
        "-2^2/7",
        "2^3^0.5",
        "2^-1",
        "1-2-0.5",
        "1/2",
        "3/4/5*pi",
        "-(1+.5e0)*2.",
        "sin(1)+ln(2)*sqrt(3)-exp(cos(tan(1)))",
    ],
)
def test_expressions_of_version_2(angle):
    text = f"{QASM2}qreg q[1];\nrz({angle}) q[0];"
    assert read_circuit(text).angles == pytest.approx(qasm2.loads(text).data[0].params)


@pytest.mark.parametrize(
    "body",
    [
        "ctrl @ x q[0], q[1]; negctrl @ h q[2], q[0]; ctrl(2) @ z q[2], q[0], q[1];",
        "ctrl(3) @ x q[3], q[0], q[1], q[2]; negctrl(2) @ ctrl @ ry(0.3) q[1], q[2], q[3], q[0];",
        "inv @ t q[0]; inv @ u3(1, 2, 3) q[1]; pow(3) @ sx q[2]; pow(-2) @ cp(0.4) q[0], q[3]; pow(0) @ h q[0];",
        "pow(0.5) @ z q[0]; pow(0.25) @ x q[1]; ctrl @ pow(0.5) @ y q[2], q[3]; pow(0.3) @ swap q[0], q[1];",
        "pow(0.5) @ cx q[0], q[1]; inv @ pow(0.5) @ h q[2]; pow(1.5) @ rz(0.4) q[3];",
        "ctrl @ rz(0.3) q[0], q[1]; ctrl @ p(0.3) q[1], q[2]; ctrl @ sx q[2], q[3];",
        "gate g(a) x, y { gphase(a); rz(a/2) x; cx x, y; t y; } g(1) q[0], q[1]; ctrl @ g(0.7) q[2], q[1], q[0];",
        "gate g(a) x { gphase(a); rx(a) x; s x; } inv @ ctrl(2) @ g(0.7) q[2], q[1], q[0]; pow(0.5) @ g(0.2) q[3];",
        "gate f x, y { negctrl @ s x, y; } gate g x, y { inv @ f y, x; h x; } negctrl @ pow(2) @ g q[3], q[0], q[1];",
        "let r = q[1:3]; h r; let e = q[{3, 0}]; t e; let both = q[0:1] ++ q[3:3]; cx both[2], both[-3];",
        "h q[0:2:3]; cx q[0], q[1:3]; s q[-1]; cx q[0:1], q[2:3];",
        "phase(τ / 3) q[0]; cphase(π / 5) q[0], q[1]; CX q[1], q[2]; cu(1, 2, 3, 4) q[2], q[3]; id q[0];",
    ],
)
def test_version_3_acts_as_in_qiskit(body):
    text = f"{QASM3}qubit[4] q;\n{body}"
    assert_acts_as(read_circuit(text), qasm3.loads(text))


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("for int i in [0:2] { cx q[i], q[i + 1]; }", "cx q[0],q[1]; cx q[1],q[2]; cx q[2],q[3];"),
        ("for uint[8] i in [3:-2:0] h q[i];", "h q[3]; h q[1];"),
        ("for i in {2, 0} { x q[i]; } for int i in [1:0] { h q[i]; }", "x q[2]; x q[0];"),
        ("for int _ in [0:2] { t q[0]; }", "t q[0]; t q[0]; t q[0];"),
        ("for float a in {0.5, 1.5} rz(a) q[0];", "rz(0.5) q[0]; rz(1.5) q[0];"),
        (
            "for int i in [1:2] { for int j in [0:i - 1] { const int k = i - j; cp(pi / 2**k) q[j], q[i]; } }",
            "cp(pi/2) q[0],q[1]; cp(pi/4) q[0],q[2]; cp(pi/2) q[1],q[2];",
        ),
        ("for int i in [0:3] { if (i % 2 == 1) x q[i]; else z q[i / 2]; }", "z q[0]; x q[1]; z q[1]; x q[3];"),
        ("const float[64] a = 2 * arcsin(0.5); gate g r { rz(a * 1.5) r; } g q[0x1];", "s q[1];"),
        ("angle[3] a = 0.8; rz(a) q[1 << 1];", "t q[2];"),
        ("let a = {q[3], q[1]}; let b = {a[1], q[0]}; cx a, b;", "cx q[3],q[1]; cx q[1],q[0];"),
        ("pow(1/2) @ s q[0];", "t q[0];"),
        ("box[10ns] { h q[0]; delay[5 dt] q; barrier; } { x q[1]; }", "h q[0]; x q[1];"),
        ("/* a; \n b */ h /**/ q[0]; // c; /*\n x q[1];;", "h q[0]; x q[1];"),
        (
            "bit[2] c; c = measure q[1:2]; bit d = measure q[0];",
            "bit[3] c; measure q[1] -> c[0]; c[1] = measure q[2]; c[2] = measure q[0];",
        ),
        ("measure q[0]; output bit[1] c; reset q[2:3];", "bit[2] c; c[1] = measure q[0]; reset q[2]; reset q[3];"),
        ("rx(pi*-0.5) q[0]; u3(pi*0.5,0,pi*1.0) q[1];", "sxdg q[0]; h q[1];"),
    ],
)
def test_version_3_means_its_plain_form(text, plain):
    start = f"{QASM3}qubit[4] q;\n"
    assert contents(read_circuit(start + text)) == contents(read_circuit(start + plain))


@pytest.mark.parametrize(
    ("text", "plain"),
    [
        ("v q[0]; si q[1]; cphaseshift(0.3) q[0], q[1]; gphase(1) q[0];", "sx q[0]; sdg q[1]; cp(0.3) q[0], q[1];"),
        ("xy(pi) q[0], q[1];", "iswap q[0], q[1];"),
        ("pswap(pi / 2) q[0], q[1];", "iswap q[0], q[1];"),
        ("gpi(pi / 2) q[0]; gpi2(0) q[1];", "y q[0]; sx q[1];"),
        ("ms(pi / 2, pi / 2, 0.3) q[0], q[1];", "ryy(0.3) q[0], q[1];"),
        ("gate x a { t a; } cphaseshift01(pi) q[0], q[1];", "z q[1]; cz q[0], q[1];"),
        ("ZZ q[0], q[1]; U1q(0.3, pi / 2) q[0];", "cz q[0], q[1]; s q; ry(0.3) q[0];"),
        ("hyz q[0]; z q[0]; hyz q[0];", "y q[0];"),
        (
            "#pragma braket unitary([[1,0,0,0], [0,1,0,0], [0,0,0,-1.0im], [0,0,1.0im,0]]) q[0], q[1]\nh q[0];",
            "cy q[0], q[1]; h q[0];",
        ),
    ],
)
def test_the_names_of_other_tools(text, plain):
    start = f"{QASM3}qubit[2] q;\n"
    assert_acts_as(read_circuit(start + text), unitary(read_circuit(start + plain)))


def test_physical_qubits_keep_their_numbers():
    circuit = read_circuit(f"{QASM3}bit c;\ncx $3, $1;\nc = measure $3;")
    assert (circuit.qubits, circuit[0].qubits, circuit.qubit_name(3)) == (4, (3, 1), "$3")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("qreg q[2];\nCX q[0],q[1]; cnot q[1],q[0]; CNOT q[0],q[1];", "CNOT CNOT CNOT"),
        (QASM2 + "gate t a { s a; }\nqreg q[1]; t q[0]; T q[0];", "S S"),
        (QASM2 + "qreg q[1]; h q[0]; gate h a { x a; h a; } h q[0];", "H X H"),
        ("gate cx a,b { CX b,a; x a; }\nqreg q[2]; cx q[0],q[1]; CX q[0],q[1];", "CNOT X CNOT"),
        ("gate H a { x a; }\nqreg q[1]; h q[0]; H q[0];", "H X"),
        (
            "OPENQASM 2.0;\nqreg input[1]; creg bit[1]; gate box() a { t a; } box input; measure input -> bit;",
            "T MEASURE_Z",
        ),
        ("OPENQASM 2;\nopaque delay(t) a; opaque unused a; qreg q[1]; delay(5) q[0]; h q[0];", "H"),
        ("openqasm 2.0;\nQREG Q[1]; CREG c[1]; RZ(PI/4) q[0]; Measure q -> C;", "T MEASURE_Z"),
        ("gate g(pi) a { rz(pi) a; }\nqreg q[1]; g(0) q;", ""),
    ],
)
def test_version_2_as_people_write_it(text, expected):
    assert kinds(text) == expected


@pytest.mark.parametrize(
    ("statement", "words"),
    [
        ("h r[0];", "'r' is not declared"),
        ("h q[2];", "no q[2]: q has size 2"),
        ("h c[0];", "not a qubit"),
        ("cx q[0];", "takes 2 qubits, not 1"),
        ("rz q[0];", "takes 1 parameter, not 0"),
        ("cx q[1], q;", "q[1] twice"),
        ("cnott q[0], q[1];", "did you mean 'cnot'"),
        ("h q[0]\nh q[1];", "expected ';'"),
        ("h q[0]", "the end of the file"),
        ("rz(1/0) q[0];", "divides by zero"),
        ("rz(1e999) q[0];", "too large"),
        ("rz(9**9**9) q[0];", "no value"),
        ("rz(nan) q[0];", "'nan' is not declared"),
        ("rz(1/2) q[0];", "write 1.0/2"),
        ("rz(pi/2^3) q[0];", "writes a power as **"),
        ("qubit[3] r; cx q, r;", "different sizes"),
        ("measure q -> c[0];", "as many bits"),
        ("qubit q;", "declared twice"),
        ("opaque o a; o q[0];", "opaque"),
        ("gate g a { g a; }", "no gate 'g'"),
        ("gate g a { h q[0]; }", "only on its own a"),
        ("gate g a { rz(x) a; }", "'x' is not declared"),
        ("gate g a { reset a; }", "only gates"),
        ("gate g a { } gate g a { }", "defined twice"),
        ("ctrl @ x q[0];", "with 1 control takes 2 qubits"),
        ("input float theta;", "--set theta=VALUE"),
        ("if (q[0]) x q[1];", "measure the qubit first"),
        ("if (c * 0.5) x q[1];", "no whole number"),
        ("const int[2] n = 2;", "does not fit"),
        ("h $0;", "cannot be mixed"),
        ('include "absent.inc";', "no such file"),
        ("/* open", "never closed"),
        ("# note", "starts with //"),
    ],
)
def test_a_fault_is_named_with_its_line(statement, words):
    error = refusal(f"{QASM3}qubit[2] q; /* two\nlines */ bit[2] c;\n\n{statement}")
    assert words in error.message
    assert error.line == 6


def test_a_fault_inside_a_block_has_its_own_line():
    assert refusal("qubit[2] q;\nfor int i in [0:2] {\n  x q[0];\n  h q[i];\n}").line == 4
    assert refusal("gate g a {\n  x a;\n  cx a, a;\n}").line == 3


def test_what_is_left_out_is_told_once():
    circuit = read_circuit("qubit q;\npragma any; thing\n@note x\ndelay[1ns] q;\ndelay[2ns] q;\nh q;")
    assert circuit.notices == ("pragmas and annotations are left out", "delays are left out")
    assert [gate.kind for gate in circuit] == [Kind.H]


@pytest.mark.parametrize("version", [qasm2, qasm3])
def test_the_short_cut_gives_what_the_grammar_gives(version, monkeypatch):
    text = version.dumps(random_circuit(6, 30, measure=True, reset=True, seed=1))
    quick = contents(read_circuit(text))
    monkeypatch.setattr(FlatReader, "read", lambda self, text, start, *_: start)
    assert contents(read_circuit(text)) == quick


def test_the_comparison_notices_a_wrong_gate():
    other = QuantumCircuit(1)
    other.tdg(0)
    circuit = read_circuit("qreg q[1];\nt q;")
    assert np.allclose(unitary(circuit), Operator(other).data.conj())
    with pytest.raises(AssertionError):
        assert_acts_as(circuit, other)
