"""Definitions are compiled once, and their calls do what the inlined program does."""

import pytest

import edpc
from edpc.circuits.loops import without_counted_loops
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.tree import definitions_in
from tests.circuits.reference import QASM3
from tests.oracles import assert_implements

ROLLED = edpc.Limits(unroll_below=0)
MOVED = f"""{QASM3}qubit[3] q;
def f(qubit a, qubit b) {{ {"h a; t a; cx a, b; s b; " * 4} }}
def g(qubit a, qubit b, qubit c) {{ f(a, b); f(c, a); }}
g(q[0], q[1], q[2]); g(q[1], q[0], q[2]);"""
AND = "def f(qubit a, qubit b, qubit c, qubit d) { ccx a, b, c; cx c, d; ccx a, b, c; h a; h b; h d; }"


@pytest.mark.parametrize(
    "options",
    [{}, {"strategy": "pauli", "settle": True}, {"chip": True}, {"chip": True, "strategy": "pauli", "settle": True}],
    ids=str,
)
def test_calls_on_other_qubits_implement_the_inlined_circuit(options):
    supply = {"factories": 1} if options.get("chip") else {}
    result = edpc.verify(edpc.compile(MOVED, limits=ROLLED, effort=0, **options, **supply), MOVED)
    schedule = result.schedule
    assert result.verified and [each.name for each in definitions_in(schedule.tree)] == ["f", "g"]
    assert schedule.count(Op.CALL) == 6
    assert_implements(schedule.with_copies(schedule.unrolled()), edpc.read_circuit(MOVED), shots=1)


@pytest.mark.parametrize(("between", "t_count"), [("", 8), ("h q[2];", 16)])
def test_a_target_is_known_in_a_definition_only_if_it_is_at_every_call(between, t_count):
    """Two Toffolis that are no AND merge into eight T."""
    call = "f(q[0], q[1], q[2], q[3]);"
    text = f"{QASM3}qubit[4] q; {AND} reset q[2]; {call} {between} {call}"
    schedule = edpc.compile(text, limits=ROLLED, effort=0)
    assert schedule.t_count == t_count and edpc.verify(schedule, text).verified


def test_clean_ancillas_serve_every_definition():
    text = f"{QASM3}qubit[4] q; gate f a, b, c, d {{ ctrl(3) @ x a, b, c, d; h a; }} f q[0], q[1], q[2], q[3];"
    text += "f q[3], q[1], q[2], q[0];"
    schedule = edpc.compile(text, limits=ROLLED, effort=0)
    assert schedule.count(Op.CALL) == 2 and len(schedule.inputs) == 4 and edpc.verify(schedule, text).verified


def test_the_error_of_synthesis_is_shared_among_all_calls():
    levels = "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; g{n} a; }}" for n in range(4))
    text = f"{QASM3}qubit q; gate g0 a {{ rz(0.3) a; h a; }} {levels} g4 q;"
    circuit = edpc.read_circuit(text, limits=ROLLED)
    rolled = edpc.verify(edpc.compile(circuit, effort=0), circuit)
    unrolled = edpc.verify(rolled.schedule.with_copies(rolled.schedule.unrolled()), without_counted_loops(circuit))
    assert rolled.verified and rolled.synthesis_error == pytest.approx(unrolled.synthesis_error)
    assert 0 < rolled.synthesis_error <= 1e-3


def test_a_simplified_program_keeps_its_calls():
    again = edpc.to_qasm(edpc.simplify(MOVED, limits=ROLLED))
    assert again.count("def ") == 2
    assert_implements(edpc.compile(again, effort=0), edpc.read_circuit(MOVED), shots=1)
