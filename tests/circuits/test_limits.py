"""A mistake of size is refused before it is expanded, and each limit can be raised."""

import tracemalloc

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate

from edpc.api.limits import Limits
from edpc.api.reading import read_circuit
from tests.circuits.reference import refusal


def doubling(levels, parameter=""):
    first = f"gate g0{parameter} a {{ t a; }}\n"
    halves = ("(x/2)", "(x/3+1)") if parameter else ("", "")
    rest = (f"gate g{n + 1}{parameter} a {{ g{n}{halves[0]} a; g{n}{halves[1]} a; }}\n" for n in range(levels))
    return f"qreg q[1];\n{first}{''.join(rest)}g{levels}{parameter.replace('x', '1')} q[0];"


def doubling_in_qiskit(levels):
    circuit = QuantumCircuit(1)
    circuit.t(0)
    for _ in range(levels):
        gate, gate.definition = Gate("twice", 1, []), circuit
        circuit = QuantumCircuit(1)
        for _ in range(2):
            circuit.append(gate, [0])
    return circuit


def loop_in_qiskit(count):
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(count)) as index:
        circuit.rz(index, 0)
    return circuit


def chain(levels):
    rest = "".join(f"gate g{n + 1} a {{ g{n} a; }}\n" for n in range(levels))
    return f"qreg q[1];\ngate g0 a {{ t a; }}\n{rest}g{levels} q[0];"


TOO_LARGE = {
    "register": ("qreg q[1000000000];\n", "qubits"),
    "register beyond 64 bits": (f"qreg q[{10**30}];\n", "qubits"),
    "bits": ("qreg q[1];\ncreg c[1000000000];", "gates"),
    "physical qubit": ("OPENQASM 3;\nx $999999999;", "qubits"),
    "doubling with parameters": (doubling(40, "(x)"), "gates"),
    "doubling of nothing": (doubling(40, "(x)").replace("t a;", ""), "gates"),
    "recursion": ("qubit q;\ndef f(qubit a) { t a; f(a); f(a); }\nf(q);", "nesting"),
    "loop": ("qubit q;\nfor int i in [0:10**12] rz(i) q;", "gates"),
    "loop beyond 64 bits": ("qubit q;\nfor int i in [0:10**30] rz(i) q;", "gates"),
    "nested loops": ("qubit q;\nfor int i in [0:99999] for int j in [0:99999] rz(i + j) q;", "gates"),
    "growing loops": ("qubit q;\nfor int i in [0:10**6] for int j in [0:i] rz(j) q;", "gates"),
    "chain of definitions": (chain(200), "nesting"),
    "parentheses": ("qreg q[1];\nrz(" + "(" * 10_000 + "1" + ")" * 10_000 + ") q[0];", "nesting"),
    "blocks": ("qubit q;\n" + "{" * 10_000, "nesting"),
    "deep repeats": ("REPEAT 1 {\n" * 10_000, "nesting"),
    "high qubit": ("H 16000000\n", "qubits"),
    "loop in qiskit": (loop_in_qiskit(10**12), "gates"),
}


@pytest.mark.parametrize("name", TOO_LARGE)
def test_it_is_refused_before_it_is_expanded(name):
    source, limit = TOO_LARGE[name]
    tracemalloc.start()
    try:
        error = refusal(source)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert f"--max-{limit}" in error.message
    assert peak < 20e6


@pytest.mark.parametrize(
    ("source", "limit", "needed"),
    [
        ("qreg a[3];\nqreg b[4];", "qubits", 7),
        ("H 6\n", "qubits", 7),
        (QuantumCircuit(7), "qubits", 7),
        ("qreg q[1];\n" + "t q[0];" * 8, "gates", 8),
        ("qreg q[3];\n" + "ccx q[0],q[1],q[2];" * 2, "gates", 30),
        (doubling(3), "gates", 8),
        (doubling_in_qiskit(3), "gates", 8),
        ("qubit q;\nfor int i in [1:2] for int j in [1:4] rz(i * j) q;", "gates", 8),
        ("qubit q;\nfor int i in [1:4] for int j in [1:i] rz(j) q;", "gates", 10),
        (chain(120), "nesting", 121),
    ],
)
def test_a_limit_is_exact_and_can_be_raised(source, limit, needed):
    read_circuit(source, limits=Limits(**{limit: needed}))
    assert f"--max-{limit}" in refusal(source, limits=Limits(**{limit: needed - 1})).message


def test_a_definition_is_stored_once():
    assert read_circuit(doubling(40)).t_count == read_circuit(doubling_in_qiskit(40)).t_count == 2**40


def test_nesting_beyond_pythons_stack_is_an_error_of_ours():
    assert "too deeply nested" in refusal(chain(3000), limits=Limits(nesting=10**6)).message


def test_an_empty_loop_costs_nothing():
    assert len(read_circuit("H 0\nREPEAT 1000000000000 {\nTICK\n}")) == 1
