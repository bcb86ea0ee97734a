import json

import pytest
from qiskit import qasm2

from edpc.api.reading import read_circuit
from edpc.circuits import generators
from edpc.cli import main
from tests.circuits.reference import contents


@pytest.mark.parametrize(
    ("arguments", "circuit"),
    [
        ("random-cnots --qubits 20 --layers 3 --density 0.5 --seed 4", generators.random_cnots(20, 3, 0.5, 4)),
        ("rotations --layers 2", generators.rotations(16, 2)),
        ("adder --bits 3", generators.adder(3)),
        ("adder --qubits 31", generators.adder(14)),
        ("half-cknot --controls 8", generators.half_cknot(8)),
        ("half-cknot --qubits 16", generators.half_cknot(8)),
    ],
)
def test_the_file_holds_the_circuit(arguments, circuit, tmp_path, capsys):
    path = tmp_path / "out.qasm"
    assert main(["generate", *arguments.split(), "-o", str(path), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert contents(read_circuit(path)) == contents(circuit)
    assert (summary["qubits"], summary["gates"]) == (qasm2.load(path).num_qubits, circuit.gate_count)
    assert main(["generate", *arguments.split()]) == 0
    assert capsys.readouterr().out == path.read_text()


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("ghz", "choose one of"),
        ("random-cnots --qubits 1", "2 or more"),
        ("random-cnots --density 50", "up to 1"),
        ("rotations --density nan", "up to 1"),
        ("rotations --layers 0", "1 or more"),
        ("rotations --layers 1000000000000", "--max-gates"),
        ("adder --bits 1000000000", "--max-qubits"),
        ("adder --qubits 3", "4 qubits"),
        ("adder --layers 2", "has no --layers"),
        ("half-cknot --controls 4 --qubits 7", "give one"),
        ("half-cknot --controls 1", "at least 2"),
        ("adder --toffolis", "has no --toffolis"),
        ("gidney-adder --bits 1", "2 or more"),
        ("gidney-adder --copies 1000000000", "--max-qubits"),
        ("lookup --bits 30000", "--max-gates"),
        ("lookup --width 0", "1 or more"),
        ("ising --steps 0", "1 or more"),
        ("ising --side 1000", "--max-qubits"),
        ("qft --qubits 90000", "--max-gates"),
    ],
)
def test_a_bad_request_gets_one_line_and_no_file(arguments, words, tmp_path, capsys):
    assert main(["generate", *arguments.split(), "-o", str(tmp_path / "out.qasm")]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("arguments", "qubits", "t_count"),
    [
        ("gidney-adder --bits 32", 95, 4 * 31),
        ("gidney-adder --bits 4 --copies 3 --toffolis", 33, 3 * 3 * 14),
        ("lookup --bits 3 --width 5", 12, 4 * 7),
        ("ising --side 10 --steps 100000", 100, 0),
        ("qft --qubits 3", 3, 6),
    ],
)
def test_an_algorithm_has_its_textbook_size(arguments, qubits, t_count, tmp_path, capsys):
    assert main(["generate", *arguments.split(), "-o", str(tmp_path / "out.qasm"), "--json"]) == 0
    summary = json.loads(capsys.readouterr().out)
    assert (summary["qubits"], summary["t_count"]) == (qubits, t_count)
