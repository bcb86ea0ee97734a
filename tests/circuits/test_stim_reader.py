"""The Stim reader, against Stim's own flows and samples."""

import pytest
import stim

from edpc.api.reading import read_circuit
from edpc.circuits.gates import Kind
from tests.circuits.reference import contents, probabilities, refusal

STIM_NAMES = {Kind.SX: "SQRT_X", Kind.SX_DAG: "SQRT_X_DAG", Kind.RESET_Z: "R", Kind.RESET_X: "RX"}
STIM_NAMES |= {Kind.MEASURE_Z: "M", Kind.MEASURE_X: "MX"}
GATES = [
    gate
    for gate in stim.gate_data().values()
    if (gate.is_single_qubit_gate or gate.is_two_qubit_gate) and (gate.is_unitary or gate.flows)
]


def as_stim(circuit):
    lines, bits = [f"I {circuit.qubits - 1}"], 0
    for gate in circuit:
        name, qubits = STIM_NAMES.get(gate.kind, gate.kind.name), " ".join(map(str, gate.qubits))
        if name in ("M", "MX"):
            assert gate.bit == bits
            bits += 1
        elif gate.bit is not None:
            name = f"C{name} rec[{gate.bit - bits}]"
        lines.append(f"{name} {qubits}")
    return stim.Circuit("\n".join(lines))


def assert_same_flows(text):
    source = stim.Circuit(text)
    found = as_stim(read_circuit(text + "\n"))
    assert found.has_all_flows(source.flow_generators())
    assert source.has_all_flows(found.flow_generators())


@pytest.mark.parametrize("gate", GATES, ids=lambda gate: gate.name)
def test_every_gate_has_stims_flows(gate):
    for name in gate.aliases:
        assert_same_flows(f"{name} 2 0 1 3" if gate.is_reset else f"{name} 2 0 1 2")
    if gate.produces_measurements:
        assert_same_flows(f"{gate.name} !2 0 !1 !3")


@pytest.mark.parametrize(
    "text",
    [
        "MPP X0*Y1*Z2 !Y0*Y2 X1*!X2*Y0 !Z1",
        "MPP X0*Z0*Z1*X1 X0*Y1*X0",
        "SPP X0*Y1*Z2 !Y0*X1 Z1\nSPP_DAG !X0 Y1*Y2 Z0*Z0",
        "M 0 1\nCX rec[-1] 2\nCY rec[-2] 1\nCZ 0 rec[-1] rec[-2] 2\nXCZ 1 rec[-1]\nYCZ 2 rec[-2] 0 1",
        "M 0\nREPEAT 3 {\n  MX 1\n  REPEAT 2 {\n    H 0\n    MR 0\n    CX rec[-3] 2\n  }\n  CZ rec[-1] 1\n}\nM 2",
        "h[a #tag] 0 # note\nrepeat[b] 2 { cnot 0 1\ns 1\n}",
    ],
)
def test_products_feedback_and_repeats_have_stims_flows(text):
    assert_same_flows(text)


@pytest.mark.parametrize(("name", "gates"), [("SQRT_Y", 2), ("H_YZ", 2), ("C_XYZ", 3)])
def test_stims_decompositions_are_tidied(name, gates):
    assert len(read_circuit(f"{name} 0\n")) <= gates


def test_the_comparison_notices_a_lost_sign():
    assert not as_stim(read_circuit("MPP X0*X1\n")).has_all_flows(stim.Circuit("MPP !X0*X1").flow_generators())


def test_noise_and_annotations_are_left_out_with_one_notice():
    noise = {"after_clifford_depolarization": 0.01, "before_measure_flip_probability": 0.01}
    source = stim.Circuit.generated("surface_code:rotated_memory_x", distance=3, rounds=4, **noise)
    circuit = read_circuit(source)
    (notice,) = circuit.notices
    assert "DEPOLARIZE2" in notice and "DETECTOR" in notice
    assert contents(circuit) == contents(read_circuit(source.without_noise().flattened()))
    assert as_stim(circuit).has_all_flows(source.without_noise().flow_generators())


def test_constant_records_keep_their_places():
    text = "HERALDED_ERASE(0) 0\nMPAD 0 1\nMPP !Z0*Z0\nCX rec[-1] 0 rec[-3] 1 sweep[0] 1\nM(0) 0 1\n"
    (sample,) = stim.Circuit(text).compile_sampler().sample(1)
    assert probabilities(read_circuit(text)) == {"".join(str(int(bit)) for bit in sample[::-1]): pytest.approx(1)}


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("T 0", "Gate not found"),
        ("CX 0 0", "Stim cannot read"),
        ("CX rec[-2] 0", "no rec[-2]: the record has length 1"),
        ("CX rec[-0] 0", "no rec[-0]"),
        ("CX 0 rec[-1]", "only a control"),
        ("MPP X0*Z0", "not Hermitian"),
        ("REPEAT 2 {", "never closed"),
        ("REPEAT 0 {", "1 or more"),
        ("}", "closes no"),
        ("H é", "Stim"),
    ],
)
def test_a_fault_is_named_with_its_line(line, words):
    error = refusal(f"M 0\n\n{line}\nH 0\n")
    assert words in error.message
    assert error.line == 3


def test_what_stim_exports_has_the_same_record():
    source = stim.Circuit("H 0\nMPP !X0*Y1\nMRY !1\nMXX 0 1\nMPAD 1\nCX rec[-2] 1\nSPP X0*Z1\nMY 1\nRX 0\nMX 0")
    exported = source.to_qasm(open_qasm_version=3, skip_dets_and_obs=True)
    assert probabilities(read_circuit(exported)) == pytest.approx(probabilities(read_circuit(source)))
