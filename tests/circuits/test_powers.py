"""Powers of gates, against NumPy's and SciPy's powers of Qiskit's matrices."""

import math
from fractions import Fraction

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import AnnotatedOperation, ControlModifier, PowerModifier
from qiskit.circuit.library import HGate, RZGate, TGate
from scipy.linalg import block_diag, fractional_matrix_power

from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from tests.circuits.reference import QASM3, assert_acts_as, contents, distance, unitary

DEFINITIONS = """
gate phased a { gphase(0.4); rx(0.3) a; }
gate word a { h a; t a; }
gate apart a, b { rx(0.3) a; word b; gphase(1); }
gate bond a, b { h a; cx a, b; rz(0.3) b; cx a, b; t a; h a; }
gate cycle a, b { cx a, b; p(0.2) b; cx b, a; x a; }
gate dense a, b { rzz(0.3) a, b; rx(0.2) a; ry(0.5) b; }
gate nested a, b { pow(3) @ bond b, a; inv @ word a; }
gate clifford a, b { h a; cx a, b; s b; }
"""
GATES = {
    **dict.fromkeys(["t", "y", "h", "sx", "rx(pi/4)", "ry(0.3)", "p(3*pi/2 + 0.1)", "rz(7)", "U(1, 2, 3)"], 1),
    **dict.fromkeys(["phased", "word"], 1),
    **dict.fromkeys(["crx(4)", "cp(5)", "swap", "iswap", "rzz(7)", "apart", "bond", "cycle", "dense", "nested"], 2),
    "clifford": 2,
}


def applied(modifiers, gate, controls):
    """The controls come last, as the highest bits."""
    own, count = range(GATES[gate]), GATES[gate] + controls
    operands = ", ".join(f"q[{at}]" for at in (*range(len(own), count), *own))
    return read_circuit(f"{QASM3}{DEFINITIONS}qubit[{count}] q; {'ctrl @ ' * controls}{modifiers} {gate} {operands};")


def matrix_of(gate):
    controlled = unitary(applied("", gate, 1))
    half = len(controlled) // 2
    return controlled[half:, half:] / controlled[0, 0]


def under(controls, matrix):
    return block_diag(np.eye(len(matrix) * (2**controls - 1)), matrix)


@pytest.mark.parametrize("gate", GATES)
def test_a_whole_power_is_folded(gate):
    matrix = matrix_of(gate)
    for exponent, controls in ((3, 2), (-6, 0), (1_000_003, 0), (-1_000_001, 1)):
        circuit = applied(f"pow({exponent}) @", gate, controls)
        assert len(circuit) < 1000 and not circuit.loops
        assert distance(unitary(circuit), under(controls, np.linalg.matrix_power(matrix, exponent))) < 1e-7


@pytest.mark.parametrize("gate", ["p(3*pi/2 + 0.1)", "rz(7)", "U(1, 2, 3)", "phased", "cp(5)", "rzz(7)", "nested"])
def test_a_fractional_power_is_the_principal_one(gate):
    matrix = matrix_of(gate)
    root = fractional_matrix_power(matrix, 0.3)
    assert distance(unitary(applied("pow(0.3) @", gate, 1)), under(1, root)) < 1e-7
    chain = fractional_matrix_power(np.linalg.matrix_power(fractional_matrix_power(matrix, 1.7), 7), -0.5)
    assert distance(unitary(applied("pow(-0.5) @ pow(7) @ pow(1.7) @", gate, 0)), chain) < 1e-7


@pytest.mark.parametrize(
    ("power", "plain"),
    [
        ("pow(1000000001) @ t a;", "t a;"),
        ("pow(3**100) @ p(pi / 4) a; pow(10**30) @ p(pi / 5) a; pow(2**60) @ p(pi / 2**62) a;", "t a; t a;"),
        ("pow(10**18 + 1) @ h a; pow(10**18) @ cx a, b; pow(-10**18 - 1) @ swap a, b;", "h a; swap a, b;"),
        ("pow(0.5) @ p(3 * pi / 2) a; pow(0.5) @ inv @ z a; pow(0.5) @ p(-pi) a;", "tdg a; s a; s a;"),
        ("ctrl @ pow(0.5) @ rz(2 * pi) a, b; ctrl @ pow(0.5) @ pow(3) @ gphase(pi / 2) a;", "s a; tdg a;"),
    ],
)
def test_an_exact_gate_stays_exact(power, plain):
    found, expected = (read_circuit(f"{QASM3}qubit a; qubit b; {text}") for text in (power, plain))
    assert_acts_as(found, unitary(expected))
    assert (found.t_count, found.angles) == (expected.t_count, ())


def test_a_huge_multiple_of_an_angle_keeps_its_digits():
    pi = Fraction(314159265358979323846264338327950288419716939937510, 10**50)
    (angle,) = read_circuit(f"{QASM3}qubit q; pow(3**50) @ rz(0.3) q;").angles
    assert math.remainder(angle - float(Fraction(0.3) * 3**50 % (2 * pi)), math.tau) == pytest.approx(0, abs=1e-12)


def test_phase_estimation_has_two_rotations_for_each_digit():
    text = f"{QASM3}qubit[50] c; qubit a; for int k in [0:49] ctrl @ pow(2**k) @ rz(0.3) c[k], a;"
    assert read_circuit(text).count(Kind.RZ) == 100


def test_a_wide_gate_that_cannot_be_folded_is_a_loop():
    gate = "gate g a, b, c, d, e, f { h a; cx a, b; t b; ccx b, c, d; cx e, f; }"
    circuit = read_circuit(f"{QASM3}{gate} qubit[6] q; pow(10**9) @ g q[0], q[1], q[2], q[3], q[4], q[5];")
    assert circuit.t_count == 8 * 10**9 and len(circuit) < 20


def test_qiskits_powers_are_folded_too():
    source = QuantumCircuit(2)
    source.append(AnnotatedOperation(RZGate(0.3), [PowerModifier(2**30), ControlModifier(1)]), [0, 1])
    for gate in (TGate(), HGate()):
        source.append(AnnotatedOperation(gate, PowerModifier(10**9 + 1)), [0])
    expected = read_circuit(f"{QASM3}qubit a; qubit b; crz(0.3 * 2**30) a, b; t a; h a;")
    assert_acts_as(circuit := read_circuit(source), unitary(expected))
    assert len(contents(circuit)[2]) < 10
