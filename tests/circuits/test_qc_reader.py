"""The .qc format, against the same gates in OpenQASM."""

import pytest

from edpc.api.reading import read_circuit
from tests.circuits.reference import QASM3, assert_acts_as, assert_close, probabilities, refusal, unitary

START = ".v a b c 4\n.i a b\nBEGIN pair (x y)\nT x\ntof x y\nEND pair\nBEGIN\n"


@pytest.mark.parametrize(
    ("gates", "plain"),
    [
        ("H a; P b; S* c; Td 4; Y a", "h a; s b; sdg c; tdg d; y a;"),
        ("tof a\ncnot a b\nX a b c\nZd a b 4", "x a; cx a, b; ccx a, b, c; ccz a, b, d;"),
        ("t4 a,b',c,4", "x b; c3x a, b, c, d; x b;"),
        ("Z a b c 4; S a b; H c a", "h d; c3x a, b, c, d; h d; cs a, b; ch c, a;"),
        ("swap a b; f3 a b c", "swap a, b; cswap a, b, c;"),
        ("cz a b; ccz a b c; CX b a; cswap 4 a b", "cz a, b; ccz a, b, c; cx b, a; cswap d, a, b;"),
        ("Rz(0.3) a; Rx(-3pi/2^4) b; Ry (pi) c; Rz(-(pi)/3)^2 4", "p(.3) a; rx(-3*pi/16) b; y c; p(-2*pi/3) d;"),
        ("T^1000000001 a; S*^3 a b", "t a; cs a, b;"),
        ("pair^2 c a; pair* b 4", "t c; cx c, a; t c; cx c, a; cx b, d; tdg b;"),
    ],
)
def test_gates_act_as_in_openqasm(gates, plain):
    expected = read_circuit(f"{QASM3}qubit a; qubit b; qubit c; qubit d; {plain}")
    assert_acts_as(read_circuit(f"{START}{gates}\nEND"), unitary(expected))


@pytest.mark.parametrize(
    ("gate", "words"),
    [
        ("H e", "'e' is no wire"),
        ("Z a b a", "'a' twice"),
        ("Q a", "no gate 'Q'"),
        ("pair a", "takes 2"),
        ("H", "target"),
        ("Rz a", "takes an angle"),
        ("Rz(0.3) a b", "one wire"),
        ("Rz(1 2) a", "end of the value"),
        ("cz a", "no gate 'cz'"),
    ],
)
def test_a_fault_is_named_with_its_line(gate, words):
    error = refusal(f"{START}{gate}\nEND")
    assert words in error.message and error.line == 8


def test_the_main_circuit_may_have_its_name_and_measure():
    circuit = read_circuit(
        ".v a b\n.i a\n.o b\n.c 0\n.ov b\nBEGIN main()\nX a\nreset b\ntof a b\nmeasure b\nEND main\n"
    )
    assert_close(probabilities(circuit), {"1": 1})


def test_a_file_that_is_cut_short_is_refused():
    assert "END" in refusal(f"{START}H a").message
