"""Conditions become frames or flat blocks, and keep their meaning."""

import itertools
import random

import pytest
from qiskit import QuantumCircuit, qasm3
from qiskit.circuit.classical import expr

from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from tests.circuits.reference import assert_close, probabilities, qiskit_probabilities

START = "qubit[4] q; bit[3] c; bit out;\nh q[0:2]; c = measure q[0:2];\n"


def tail(text):
    """The gates after `START`, in short."""
    gates = list(read_circuit(START + text))[6:]
    return " ".join(gate.kind.name + str(gate.condition or ("" if gate.bit is None else gate.bit)) for gate in gates)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("if (c[1] == 1) { x q[3]; z q[0]; } else { }", "X1 Z1"),
        ("if (!c[2]) y q[3];", "Y Y2"),
        ("if (c[0]) x q[3]; else rz(pi) q[3];", "X0 Z Z0"),
        ("if (c[0]) s q[3];", "IF((0, 1),) S END"),
        ("if (c == 2) x q[3];", "IF((0, 0), (1, 1), (2, 0)) X END"),
        ("if (c[0:1] != 0) x q[3];", "IF((0, 0), (1, 0)) ELSE X END"),
        ("if (c[0]) { if (c[1]) t q[3]; }", "IF((0, 1), (1, 1)) T END"),
        ("if (out) x q[3];", "IF((3, 1),) X END"),
        ("if (c[0]) c[1] = measure q[3]; if (c[1]) x q[3];", "IF((0, 1),) MEASURE_Z1 END IF((1, 1),) X END"),
    ],
)
def test_a_pauli_on_one_bit_is_a_frame_and_the_rest_are_blocks(text, expected):
    assert tail(text) == expected


def test_a_condition_that_cannot_hold_is_told():
    circuit = read_circuit(START + "if (c == 8) x q[3];")
    assert len(circuit) == 6
    assert "never hold" in circuit.notices[0]


def random_test(dice, depth):
    """A condition in OpenQASM, and the same in Python."""
    if depth and dice.random() < 0.7:
        (a, python_a), (b, python_b) = random_test(dice, depth - 1), random_test(dice, depth - 1)
        sign, word = dice.choice([("&&", "and"), ("||", "or"), ("^", "!="), ("==", "=="), ("&", "and"), ("|", "or")])
        negation, python_negation = dice.choice([("", ""), ("!", "not")])
        return f"{negation}(({a}) {sign} ({b}))", f"({python_negation} (bool({python_a}) {word} bool({python_b})))"
    bit, number, sign = dice.randrange(3), dice.randrange(-1, 10), dice.choice(["==", "!=", "<", "<=", ">", ">="])
    both = [f"c {sign} {number}", f"{number} {sign} c"]
    return dice.choice([(f"c[{bit}]", f"c >> {bit} & 1"), *((text, text) for text in both)])


@pytest.mark.parametrize("seed", range(40))
def test_compound_and_nested_conditions_decide_as_python_does(seed):
    dice = random.Random(seed)
    (outer, python_outer), (inner, python_inner), (last, python_last) = (random_test(dice, 2) for _ in range(3))
    text = f"if ({outer}) {{ x q[3]; if ({inner}) {{ }} else x q[3]; }} else if ({last}) {{ sx q[3]; sx q[3]; }}"
    circuit = read_circuit(f"{START}{text} out = measure q[3];")
    flips = f"bool({python_inner} if {python_outer} else {python_last})"
    assert_close(probabilities(circuit), {f"{eval(flips, {'c': c}):d}{c:03b}": 1 / 8 for c in range(8)})
    depths = itertools.accumulate((gate.kind == Kind.IF) - (gate.kind == Kind.END) for gate in circuit)
    assert set(depths) <= {0, 1}


def test_a_nested_branch_may_change_what_it_tests():
    assert tail("if (c[0]) { c[0] = measure q[3]; if (c[1]) x q[3]; }").startswith("ASSIGN IF((4, 1),) MEASURE_Z0")
    assert tail("if (c[0]) { c[1] = measure q[3]; if (c[1]) x q[3]; }").endswith("IF((0, 1), (1, 1)) X END")


def test_dynamic_circuits_have_qiskits_probabilities_directly_and_through_openqasm():
    source = QuantumCircuit(3, 3)
    source.ry(1.1, 0)
    source.h(1)
    source.measure([0, 1], [0, 1])
    with source.if_test((source.clbits[0], 0)) as otherwise:
        source.rx(0.7, 2)
        with source.if_test((source.cregs[0], 2)):
            source.reset(1)
    with otherwise:
        source.h(0)
        source.measure(0, 1)
    with source.if_test((source.clbits[1], 1)):
        source.x(2)
    source.measure(2, 2)
    source.measure(1, 0)
    for form in (source, qasm3.dumps(source)):
        assert_close(probabilities(read_circuit(form)), qiskit_probabilities(source))


def test_qiskits_expressions_are_conditions():
    source = QuantumCircuit(4, 4)
    source.h(range(3))
    source.measure(range(3), range(3))
    a, b, c, _ = source.clbits
    test = expr.logic_or(expr.logic_and(expr.bit_xor(a, b), expr.logic_not(c)), expr.greater(source.cregs[0], 6))
    with source.if_test(test):
        source.x(3)
    source.measure(3, 3)
    for form in (source, qasm3.dumps(source)):
        assert_close(probabilities(read_circuit(form)), {f"{c in (1, 2, 7):d}{c:03b}": 1 / 8 for c in range(8)})
