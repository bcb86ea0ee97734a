"""Inputs of the kinds that have broken other tools, and public circuits with unusual features, end to end."""

import json

import numpy as np
import pytest
from qiskit import qasm2

import edpc
from edpc.circuits.gates import Kind
from edpc.cli import main
from tests.circuits.reference import assert_close, probabilities, qiskit_probabilities, reading, refusal, unitary, zeros
from tests.oracles import assert_implements, run_schedule
from tests.paths import CASES, SHARED, needs_shared

FEATURES = SHARED / "circuits" / "features"
SMALL_FEATURES = "adder_n10 grover_5 inverseqft_n4 ipea_n2 mod5_4 qec_sm_n5 qft_n4 seca_n11 shor_n5 tof_3"
LARGE_FEATURES = "bv_n140 cc_n32 ghz_n127 ising_n98 qft_n29 square_root_n18"


def proved(name, **options):
    """The circuit of a case, and its run."""
    layout = CASES / f"{name}.layout"
    circuit = edpc.read_circuit(next(path for path in CASES.glob(f"{name}.*") if path != layout))
    result = edpc.run(circuit, **options, **({"layout": layout} if layout.exists() else {}))
    assert result.verified is True
    return circuit, result


def assert_reads(circuit, schedule, expected, tolerance=1e-6):
    """The circuit has these probabilities, and the schedule, run on a state vector, reads nothing else."""
    assert_close(probabilities(circuit, schedule.synthesis), expected, tolerance)
    generator = np.random.default_rng(0)
    for _ in range(3):
        (shot,) = run_schedule(schedule, zeros(circuit.qubits), generator)
        assert reading(shot, circuit.source_bits) in expected


def cnots(circuit):
    return circuit.without_ccz().count(Kind.CNOT)


def test_no_ports(tmp_path):
    circuit, result = proved("no_ports")
    assert_reads(circuit, result.schedule, {"01": 1})
    with_t = (CASES / "no_ports.qasm").read_text().replace("measure", "h q[0];\nt q[0];\nh q[0];\nmeasure")
    with pytest.raises(edpc.InputError, match="port"):
        edpc.run(with_t, layout=CASES / "no_ports.layout")


def test_sparse_25_qubits():
    circuit, _ = proved("sparse_25_qubits")
    assert cnots(circuit) == 4
    ones, read = set(), set()
    for gate in circuit:
        if gate.kind == Kind.MEASURE_Z:
            read |= {gate.bit} if gate.qubits[0] in ones else set()
        elif gate.kind == Kind.X or gate.qubits[0] in ones:
            ones ^= {gate.qubits[-1]}
    assert read == {3, 9, 14, 20}


def test_magic_state_wait():
    circuit, result = proved("magic_state_wait", factories=1, optimize=False)
    assert (circuit.t_count, cnots(circuit)) == (63, 54)
    assert result.steps >= 63 * 11 > result.schedule.depth
    assert_reads(circuit, result.schedule, {"10111": 1})


def test_seven_qubits():
    circuit, result = proved("seven_qubits")
    assert cnots(circuit) == 6
    assert_reads(circuit, result.schedule, {"0000000": 0.5, "1111111": 0.5})


def test_route_through_data():
    circuit, result = proved("route_through_data", placement="rows")
    idle = {result.schedule.inputs[1], result.schedule.inputs[3]}
    assert not any(idle & set(statement.patches) for statement in result.schedule if len(statement.patches) > 1)
    assert_reads(circuit, result.schedule, {"10101": 1})


def test_toffoli_adder_compact():
    circuit, result = proved("toffoli_adder_compact")
    assert (circuit.qubits, circuit.t_count, cnots(circuit)) == (8, 28, 27)
    assert_reads(circuit, result.schedule, {"100": 1})


def test_t_written_as_rz():
    circuit, result = proved("t_written_as_rz", optimize=False)
    assert circuit.t_count == result.schedule.t_count == 4
    assert not result.schedule.synthesis and not result.synthesis_error


def test_dagger_gates():
    circuit, result = proved("dagger_gates", optimize=False)
    assert_reads(circuit, result.schedule, {"00": 1})


def test_loose_epsilon():
    t_counts = []
    for epsilon in (1e-1, 1e-2, 1e-4, 1e-6):
        circuit, result = proved("loose_epsilon", epsilon=epsilon)
        assert 0 < result.synthesis_error <= epsilon
        assert_reads(circuit, result.schedule, {"10": 0.861487, "11": 0.138513}, epsilon + 1e-6)
        t_counts.append(result.schedule.t_count)
    assert t_counts == sorted(set(t_counts))


def test_negated_product():
    circuit, result = proved("negated_product")
    assert_reads(circuit, result.schedule, {"110"[::-1]: 1})  # Stim writes the first measurement on the left


def test_repeated_operand(capsys):
    assert main(["run", str(CASES / "repeated_operand.qasm")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "repeated_operand.qasm, line 6" in line and "q[2]" in line


def test_qasm3_spacing():
    circuit, result = proved("qasm3_spacing")
    assert (circuit.t_count, cnots(circuit)) == (1, 1)
    assert_reads(circuit, result.schedule, {"00": 0.426777, "10": 0.426777, "01": 0.073223, "11": 0.073223})


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("own_x_under_control", {"0": 1}),
        ("parity_through_a_bit", {"0000": 0.25, "1001": 0.25, "1010": 0.25, "0011": 0.25}),
        ("subroutine", {"10": 1}),
        ("switch_cases", {"110": 1}),
        ("braket_names", {"101": 1}),
    ],
)
def test_a_program_reads_its_right_result(name, expected):
    circuit, result = proved(name)
    assert_reads(circuit, result.schedule, expected)


def test_parity_feedback():
    circuit, _ = proved("parity_feedback")
    (frame,), (parity,) = [gate for gate in circuit if gate.kind == Kind.X], circuit.assignments
    assert (circuit.conditions, frame.qubits, parity[:3]) == ((), (14,), (frame.bit, tuple(range(14)), False))


def test_toffoli_chain():
    circuit, result = proved("toffoli_chain")
    assert circuit.qubit_names == ("x0", "x1", "y", "z")
    assert abs(unitary(circuit)[0b0111, 0]) == pytest.approx(1)
    assert_implements(result.schedule, circuit, shots=1)


@pytest.mark.parametrize(
    ("name", "most"), [("three_controls", 8), ("rotations_that_merge", 1), ("gates_across_a_branch", 0)]
)
def test_no_more_t_than_is_needed(name, most):
    circuit, result = proved(name)
    assert result.t_count <= most and not result.synthesis_error
    assert_implements(result.schedule, circuit, shots=1)


@pytest.mark.parametrize(
    "feedback",
    [
        "if (c != 0) t q[2];",
        "if (c[0] ^ c[1]) x q[2]; else { h q[2]; cx q[2], q[0]; }",
        "if (c[0]) { c[1] = measure q[2]; if (!c[1]) reset q[0]; } if (c[1]) y q[2];",
        "if (!c[1]) x q[0]; else z q[2]; measure q[2];",
    ],
)
def test_every_form_of_feedback_compiles(feedback):
    result = edpc.run(f"qubit[3] q; bit[2] c; h q; c = measure q[0:1];\n{feedback}", factories=1)
    assert result.verified is True
    assert_implements(result.schedule, result.circuit)


@needs_shared
@pytest.mark.parametrize("name", SMALL_FEATURES.split())
def test_small_public_circuits_have_qiskits_probabilities(name):
    text = (FEATURES / f"{name}.qasm").read_text()
    source = qasm2.loads(text, custom_instructions=qasm2.LEGACY_CUSTOM_INSTRUCTIONS)
    result = edpc.run(text)
    assert result.verified is True
    assert_implements(result.schedule, result.circuit, shots=1)
    if not source.num_clbits:
        source.measure_all()
        text += f"\ncreg all[{source.num_qubits}]; measure {source.qregs[0].name} -> all;"
    assert_close(probabilities(edpc.read_circuit(text), result.schedule.synthesis), qiskit_probabilities(source), 2e-3)


@needs_shared
@pytest.mark.parametrize("name", LARGE_FEATURES.split())
def test_larger_public_circuits_are_verified(name, capsys):
    assert main(["run", str(FEATURES / f"{name}.qasm"), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["verified"] is True


@needs_shared
def test_the_feedback_of_a_large_version_3_file_is_all_frames():
    circuit = edpc.read_circuit(FEATURES / "telecloning_m100.qasm3")
    frames = (circuit.gates.kind <= Kind.Z) & (circuit.gates.arg >= 0)
    assert (circuit.qubits, circuit.conditions, frames.sum()) == (201, (), 200)


@needs_shared
def test_the_invalid_public_circuit_is_refused_with_its_line():
    error = refusal(FEATURES / "vqe_uccsd_n4.qasm")
    assert "'q' is not declared" in error.message
    assert "measure q[" in (FEATURES / "vqe_uccsd_n4.qasm").read_text().splitlines()[error.line - 1]
