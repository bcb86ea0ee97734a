"""`edpc simplify`, against Qiskit's reading of its files and against state vectors."""

import itertools
import json

import openqasm3
import pytest
from qiskit import qasm2, qasm3
from qiskit.quantum_info import Operator

import edpc
from edpc.circuits.gates import Kind
from edpc.cli import main
from tests.circuits.reference import QASM2, QASM3, assert_close, distance, probabilities, qiskit_probabilities, unitary
from tests.circuits.test_classical import PROGRAMS, RandomProgram, classical_run

START = f"{QASM3}qubit[4] q; bit[3] c; h q; t q; cx q[0], q[3];"
ENDING = "h q; c = measure q[1:3];"
ROLLED = edpc.Limits(unroll_below=0)


def loaded(text):
    return qasm2.loads(text, strict=True) if text.startswith("OPENQASM 2") else qasm3.loads(text)


def of_source_bits(readings, count):
    found = {}
    for reading, probability in readings.items():
        found[reading[-count:]] = found.get(reading[-count:], 0) + probability
    return found


@pytest.mark.parametrize("options", [{}, {"ccz": True}, {"optimize": False}])
def test_qiskit_reads_the_same_unitary(options):
    text = f"""{QASM2}qreg a[2]; qreg b[2]; ccx a[0], a[1], b[0]; swap a[0], b[1]; t a[1]; y b[0]; rx(pi/4) a[0];
        sx b[1]; ccz b[1], a[1], b[0]; swap a[1], a[0]; ccx a[0], a[1], b[0];"""
    written = edpc.to_qasm(edpc.simplify(text, **options))
    assert "qreg a[2];\nqreg b[2];" in written and ("ccx" in written) == ("ccz" in options)
    assert distance(Operator(loaded(written)).data, unitary(edpc.read_circuit(text))) < 1e-9
    assert edpc.compile(written, **options | {"optimize": False}).t_count == edpc.compile(text, **options).t_count


def test_angles_are_synthesized_and_the_file_says_with_what_error(tmp_path, capsys):
    source, output = tmp_path / "in.qasm", tmp_path / "out.qasm"
    source.write_text(f"{QASM2}qreg q[2]; rz(0.1) q[0]; cx q[0], q[1]; rz(0.2) q[0];")
    assert main(["simplify", str(source), "-o", str(output), "--epsilon", "0.01", "--json"]) == 0
    facts, text = json.loads(capsys.readouterr().out), output.read_text()
    error = distance(Operator(loaded(text)).data, unitary(edpc.read_circuit(source)))
    assert error == pytest.approx(facts["synthesis_error"], rel=1e-3) and 0 < error < 0.01
    assert f"error of {error:.2g}" in text and "rz" not in text
    assert facts["t_count"] == edpc.compile(source, epsilon=0.01).t_count == edpc.read_circuit(output).t_count


@pytest.mark.parametrize(
    ("middle", "version"),
    [
        ("ctrl(3) @ x q[0], q[1], q[2], q[3];", 2),
        ("c = measure q[0:2]; if (c == 5) { t q[3]; cx q[3], q[1]; c[0] = measure q[1]; }", 2),
        ("bit x = measure q[0]; if (x) t q[1]; else { h q[2]; t q[2]; } if (!x) y q[3];", 2),
        ("bit d = measure q[0]; if (d) { d = measure q[1]; h q[2]; }", 3),
        ("c[1] = measure q[0]; if (c[1]) z q[2]; if (!c[1]) t q[3];", 3),
        ("c = measure q[0:2]; bit d = measure q[3]; if (c[0] && !c[2] && d) h q[1]; else { h q[3]; t q[3]; }", 3),
    ],
)
def test_qiskit_finds_the_same_probabilities(middle, version):
    source = edpc.read_circuit(START + middle + ENDING)
    simplified = edpc.simplify(source)
    text = edpc.to_qasm(simplified)
    assert text.startswith(f"OPENQASM {version}")
    assert_close(of_source_bits(qiskit_probabilities(loaded(text)), source.source_bits), probabilities(source))
    assert edpc.compile(text, optimize=False).t_count == edpc.compile(source).t_count
    assert edpc.run(simplified, optimize=False).verified


def test_a_rotation_in_a_while_is_as_precise_as_in_a_run():
    text = f"{QASM3}qubit[2] q; bit f; while (!f) {{ rz(0.3) q[0]; h q[1]; f = measure q[1]; }}"
    options = {"epsilon": 0.1, "odds": {"f": 0.01}}
    simplified = edpc.simplify(text, **options)
    assert edpc.simplify(text, epsilon=0.1).t_count < simplified.t_count == edpc.run(text, **options).schedule.t_count
    assert "sampled iterations" in simplified.notices[-1]


def test_a_parity_is_an_assignment():
    source = edpc.read_circuit(f"{START}c = measure q[0:2]; if (!(c[0] ^ c[1] ^ c[2])) z q[3]; {ENDING}")
    text = edpc.to_qasm(edpc.simplify(source))
    openqasm3.parse(text)
    assert "c[0] ^ c[1] ^ c[2]" in text
    assert_close(of_source_bits(probabilities(edpc.read_circuit(text)), 3), probabilities(source))


def test_loops_stay_rolled():
    text = f"""{QASM3}qubit[2] q; bit f;
        for int i in [1:1000001] {{ h q[0]; t q[0]; for int j in [1:3] {{ t q[1]; cx q[0], q[1]; }} }}
        while (!f) {{ h q[1]; t q[1]; t q[1]; t q[1]; f = measure q[1]; }}"""
    written = edpc.to_qasm(edpc.simplify(text, limits=ROLLED))
    assert {"for_loop", "while_loop"} <= set(loaded(written).count_ops()) and written.count("\n") < 50
    assert edpc.compile(written, optimize=False, limits=ROLLED).t_count == edpc.compile(text, limits=ROLLED).t_count


@pytest.mark.parametrize("seed", range(PROGRAMS // 2))
def test_any_control_flow_is_read_back_the_same(seed):
    body = RandomProgram(seed).block(2, ["return a"])[0]
    source = edpc.read_circuit(
        f"""def f(qubit[4] q, uint[2] a) -> uint[2] {{ uint[2] b = 1; {body} return b; }}
        qubit[4] q; bit[2] c = measure q[0:1]; if (f(q, uint[2](c)) == 1) x q[2];""",
        limits=ROLLED,
    )
    again = edpc.read_circuit(edpc.to_qasm(source), limits=ROLLED)
    assert again.count(Kind.CNOT) == source.count(Kind.CNOT)
    for ones in itertools.product((0, 1), repeat=4):
        assert classical_run(again, ones) == classical_run(source, ones)


@pytest.mark.parametrize(
    "source", [".v x 4 Q q_x é\nBEGIN\nRz(1e-7) x\ntof 4 Q q_x\nT é\nEND", "OPENQASM 3;\nh $0; cx $0, $2; rx(0.3) $1;"]
)
def test_any_names_and_angles_are_legal(source):
    circuit = edpc.read_circuit(source)
    assert distance(Operator(loaded(edpc.to_qasm(circuit))).data, unitary(circuit)) < 1e-9


def test_the_x_basis_is_written_with_hadamards():
    circuit = edpc.read_circuit("RX 0 1\nH 1\nMX 0\nH 0\nMX 1 0\nRX 0\nM 0\n")
    assert_close(qiskit_probabilities(loaded(edpc.to_qasm(circuit))), probabilities(circuit))


def test_the_command_writes_to_standard_output_and_spares_its_input(tmp_path, capsys):
    source = tmp_path / "in.qasm"
    source.write_text(text := f"{QASM2}qreg q[1]; t q; t q;")
    assert main(["simplify", str(source)]) == 0
    assert capsys.readouterr().out == f"{QASM2}qreg q[1];\ns q[0];\n"
    for wrong in (["-o", str(source)], ["--json"], ["--epsilon", "2"], ["--synthesis", "best"]):
        assert main(["simplify", str(source), *wrong]) == 2
    assert source.read_text() == text
