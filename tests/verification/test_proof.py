"""Right schedules are proved by their normal forms: the compiler's, and those that others would write."""

from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edpc.api.reading import read_circuit
from edpc.verification.equivalence.comparison import first_mismatch
from edpc.verification.equivalence.lockstep import same_in_lockstep
from edpc.verification.equivalence.meaning import proved
from edpc.verification.rules.legality import first_fault
from edpc.verification.segments.program import program_of
from edpc.verification.segments.provers import Prover
from edpc.verification.verdict import verify
from tests.oracles import assert_implements, circuit_of, small_circuits
from tests.verification.samples import COLLAPSES, UNITARY, compiled, in_time_order, random_circuit, schedule_of

OPTIONS = [{}, {"ccz": True}, {"optimize": False}, {"strategy": "edpc"}, {"strategy": "vdp"}, {"strategy": "swap"}]
HEADER = 'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[2];\ncreg c[1];\n'


def assert_proved(schedule, circuit):
    """By the method that works at any size."""
    assert first_fault(schedule) is None
    assert proved(schedule, circuit, Prover("stim"))


@settings(max_examples=50)
@given(small_circuits(4, 20, feedback=True, ccz=True), st.sampled_from(OPTIONS))
def test_the_compilers_output_is_proved_and_a_state_vector_agrees(circuit, options):
    schedule = compiled(circuit, **options)
    assert_proved(schedule, circuit)
    assert_implements(schedule, circuit, shots=1)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_a_wide_circuit_with_measurements_is_proved(options):
    circuit = random_circuit(70, 700, seed=3, names=UNITARY * 2 + COLLAPSES)
    assert_proved(compiled(circuit, **options), circuit)


@pytest.mark.parametrize("options", OPTIONS, ids=str)
def test_a_file_in_time_order_is_proved(options):
    circuit = random_circuit(30, 150, seed=4)
    schedule = in_time_order(compiled(circuit, **options))
    times = [statement.time for statement in schedule if statement.time is not None]
    assert times == sorted(times)
    assert_proved(schedule, circuit)


def gates(text):
    """`T 0, CNOT 0 1` as a program on three qubits."""
    rows = [(name, *map(int, rest)) for name, *rest in map(str.split, filter(None, text.split(",")))]
    return program_of(circuit_of(3, *rows), [0, 1, 2])


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ("T 0, T 0", "S 0", True),
        ("T 0, T 0", "S_DAG 0", False),
        ("X 0, T 0, X 0", "T_DAG 0", True),
        ("T 0, CNOT 0 1, T 0", "CNOT 0 1, S 0", True),
        ("T 1, CNOT 0 1, T 1", "CNOT 0 1, S 1", False),
        ("T 0, TX 0, TX_DAG 0, T_DAG 0", "", True),
        ("T 0, TX 0, T_DAG 0, TX_DAG 0", "", False),
        ("T 0, TX 0", "TX 0, T 0", False),
        ("CCZ 0 1 2", "CCZ 2 0 1", True),
        ("CCZ 0 1 2, CCZ 1 2 0", "", True),
        ("X 0, CCZ 0 1 2, X 0", "CCZ 0 1 2, H 2, CNOT 1 2, H 2", True),
        ("X 0, CCZ 0 1 2, X 0", "CCZ 0 1 2", False),
        ("T 0, MEASURE_Z 0 0, T 0", "MEASURE_Z 0 0, S 0", True),
        ("H 0, MEASURE_Z 0 0", "MEASURE_X 0 0, H 0", True),
        ("Z 0, MEASURE_Z 0 0", "MEASURE_Z 0 0", True),
        ("X 0, MEASURE_Z 0 0", "MEASURE_Z 0 0, X 0", False),
        ("MEASURE_Z 0 0, MEASURE_Z 1 1", "MEASURE_Z 1 0, MEASURE_Z 0 1", False),
        ("MEASURE_Z 0 0, MEASURE_Z 1 0", "MEASURE_Z 1 0, MEASURE_Z 0 0", False),
        ("H 0, S 0, RESET_Z 0", "RESET_X 0, H 0", True),
        ("RESET_Z 0, RESET_Z 0", "RESET_Z 0", True),
        ("RESET_Z 0", "RESET_Z 0, X 0", False),
        ("CNOT 0 1, RESET_Z 0", "RESET_Z 0, CNOT 0 1", False),
        ("MEASURE_Z 0 0, X 1 0, H 1", "H 1, MEASURE_Z 0 0, Z 1 0", True),
        ("MEASURE_Z 0 0, X 1 0, T 1", "T 1, MEASURE_Z 0 0, X 1 0", False),
        ("MEASURE_Z 0 0, T 1, X 1 0, T 1", "MEASURE_Z 0 0, S 1, X 1 0", False),
    ],
)
def test_normal_forms_agree_only_where_the_gates_do(one, other, same):
    assert (first_mismatch(gates(one), gates(other)) is None) is same
    assert (first_mismatch(gates(other), gates(one)) is None) is same


@pytest.mark.parametrize("seed", range(10))
def test_a_ccz_has_the_normal_form_of_its_thirteen_gates(seed):
    circuit = random_circuit(5, 60, seed, (*UNITARY, *["CCZ"] * 8, "MEASURE_Z"))
    whole, expanded = (program_of(each, list(range(5))) for each in (circuit, circuit.without_ccz()))
    assert first_mismatch(whole, expanded) is None


@pytest.mark.parametrize(
    ("circuit", "schedule"),
    [
        pytest.param(
            circuit_of(2, ("H", 1), ("CNOT", 0, 1), ("H", 1)),
            schedule_of(
                "Q . Q", "0,0 2,0", "0 PREP_X 1,0", "0 MZZ 0,0 1,0", "1 H 1,0", "4 MZZ 1,0 2,0", "5 MEASURE_X 1,0",
                "FRAME_Z 2,0 rec[-3] rec[-1]", "FRAME_Z 0,0 rec[-2]",
            ),
            id="CZ by a Hadamard on the ancilla",
        ),
        pytest.param(
            circuit_of(1, ("MEASURE_Z", 0, 0)),
            schedule_of("Q .", "0,0", "0 PREP_X 1,0", "0 MZZ 0,0 1,0", "1 MEASURE_Z 1,0", "BIT 0 rec[-1] rec[-2]"),
            id="a measurement of a copy",
        ),
        pytest.param(
            circuit_of(1, ("MEASURE_Z", 0, 0), ("RESET_Z", 0)),
            schedule_of("Q", "0,0", "0 MEASURE_Z 0,0", "BIT 0 rec[-1]", "0 PREP_Z 0,0"),
            id="one measurement for a measurement and a reset",
        ),
        pytest.param(
            circuit_of(1, ("RESET_X", 0)),
            schedule_of("Q.Q", "0,0", "0 MEASURE_Z 0,0", "2 PREP_X 0,2", outputs="0,2"),
            id="a reset that ends elsewhere",
        ),
        pytest.param(
            circuit_of(1, ("H", 0), ("MEASURE_Z", 0, 0)),
            schedule_of("Q", "0,0", "0 MEASURE_X 0,0", "BIT 0 rec[-1]", outputs="-"),
            id="a last measurement with no output",
        ),
        pytest.param(
            circuit_of(2, ("MEASURE_Z", 0, 0), ("CNOT", 0, 1), ("CNOT", 1, 0), ("CNOT", 0, 1), ("IF", 0), ("H", 0),
                       ("END",), conditions=[((0, 1),)]),
            schedule_of("QQ", "0,0 0,1", "0 MEASURE_Z 0,0", "BIT 0 rec[-1]", "0 PREP_Z 0,0", "FRAME_X 0,0 rec[-1]",
                        "IF 0=1", "0 H 0,1", "END", outputs="0,1 0,0"),
            id="a block on qubits that a SWAP has renamed",
        ),
    ],
)  # fmt: skip
def test_other_ways_to_do_a_gate_are_proved(circuit, schedule):
    assert_implements(schedule, circuit, shots=None)
    assert_proved(schedule, circuit)


def test_a_record_of_a_skipped_branch_is_zero():
    circuit = circuit_of(2, ("MEASURE_Z", 0, 0), ("IF", 0), ("T", 1), ("END",), conditions=[((0, 1),)])
    block = ["IF 0=1", "0 PREP_X 0,1", "0 MZZ 1,1 0,1", "FRAME_X 0,1 rec[-1]", "1 T 0,1", "1 MEASURE_X 0,1", "END"]
    for frame, right in (("FRAME_Z 1,1 rec[-1]", True), ("FRAME_Z 1,1 rec[-2]", False)):
        schedule = schedule_of("QP .Q", "0,0 1,1", "0 MEASURE_Z 0,0", "BIT 0 rec[-1]", *block, frame, outputs="- 1,1")
        assert verify(schedule, circuit).verified is right


def spider_nest(qubits):
    """T on each of the fifteen parities of four qubits. That is the identity, and yet no two of them merge."""
    rows = []
    for parity in range(1, 16):
        target, *others = (qubit for qubit in range(4) if parity >> qubit & 1)
        ladder = [("CNOT", other, target) for other in others]
        rows += [*ladder, ("T", target), *ladder]
    return circuit_of(qubits, *rows)


@pytest.mark.parametrize(("qubits", "verified"), [(5, True), (30, None)])
def test_an_identity_that_the_normal_form_misses_is_proved_if_small_and_never_called_wrong(qubits, verified):
    verdict = verify(compiled(spider_nest(qubits), optimize=False), circuit_of(qubits))
    assert verdict.verified is verified
    assert ("state vector gives" if verified else "not proved") in verdict.reason


def test_sequences_are_held_to_epsilon_and_to_the_schedule():
    circuit = read_circuit(HEADER + "rz(0.3) q[0];\ncx q[0],q[1];\nrx(0.3) q[1];\n")
    schedule = compiled(circuit, epsilon=1e-2)
    verdict = verify(schedule, circuit, epsilon=1e-2)
    assert verdict.verified and 1e-5 < verdict.synthesis_error <= 1e-2
    tighter = verify(schedule, circuit, epsilon=verdict.synthesis_error / 2)
    assert (tighter.verified, tighter.fault.line) == (False, 2)
    assert verify(replace(schedule, synthesis={0.30000001: schedule.synthesis[0.3]}), circuit, epsilon=1e-2).verified
    for other in ({}, compiled(circuit, epsilon=1e-4).synthesis):
        assert verify(replace(schedule, synthesis=other), circuit, epsilon=1e-2).verified is False


@pytest.mark.parametrize(
    ("circuit", "lines", "outputs", "words"),
    [
        (circuit_of(3), [], None, "expected INPUT 2"),
        (circuit_of(1), ["0 MEASURE_Z 0,1"], "0,0", "INPUT 1 is no qubit"),
        (circuit_of(1), ["0 H 0,1"], None, "idle qubit 1"),
        (circuit_of(2), ["0 MEASURE_Z 0,1"], "0,0", "expected OUTPUT 1"),
        (circuit_of(2, ("MEASURE_Z", 1, 4)), ["0 MEASURE_Z 0,1"], "0,0", "BIT 4"),
        (replace(circuit_of(2), bits=1), ["BIT 0"], None, "BIT 0"),
    ],
)
def test_qubits_and_bits_must_be_the_circuits(circuit, lines, outputs, words):
    verdict = verify(schedule_of("QQ", "0,0 0,1", *lines, outputs=outputs), circuit)
    assert verdict.verified is False and words in verdict.reason and verdict.fault.line


def test_idle_qubits_beyond_the_circuits_are_allowed():
    assert verify(schedule_of("QQ", "0,0 0,1", "0 H 0,0"), circuit_of(1, ("H", 0))).verified


def test_nothing_implements_nothing():
    assert verify(schedule_of("Q", ""), circuit_of(0)).verified


BLOCK = [("IF", 0), ("H", 1), ("END",)]


@pytest.mark.parametrize(
    ("one", "other", "same"),
    [
        ([("T", 2), *BLOCK, ("T_DAG", 2)], BLOCK, True),
        ([("MEASURE_Z", 2, 1), *BLOCK], [*BLOCK, ("MEASURE_Z", 2, 1)], True),
        ([("MEASURE_Z", 2, 0), *BLOCK], [*BLOCK, ("MEASURE_Z", 2, 0)], False),
        ([("T", 1), *BLOCK, ("T_DAG", 1)], BLOCK, False),
        (
            [("MEASURE_Z", 1, 1), *BLOCK, ("MEASURE_Z", 1, 2)],
            [("MEASURE_Z", 1, 1), ("MEASURE_Z", 1, 2), *BLOCK],
            False,
        ),
    ],
)
def test_only_what_a_block_neither_touches_nor_tests_may_cross_it(one, other, same):
    programs = [program_of(circuit_of(3, *each, conditions=[((0, 1),)]), [0, 1, 2]) for each in (one, other)]
    assert same_in_lockstep(*programs) is same_in_lockstep(*programs[::-1]) is same
