"""Circuits as people save them and hand them over."""

import gzip
import io
import re
import sys

import pytest
import stim
from qiskit import qasm2, qpy

from edpc.api.reading import read_circuit
from tests.circuits.reference import contents, refusal
from tests.hardware.spellings import SPELLINGS, TYPINGS
from tests.paths import CASES

SAMPLES = ["toffoli_adder_compact.qasm", "qasm3_spacing.qasm", "negated_product.stim", "toffoli_chain.qc"]


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("way", SPELLINGS | TYPINGS)
def test_a_file_gives_the_clean_result_however_it_is_saved(sample, way, tmp_path):
    data = (SPELLINGS | TYPINGS)[way]((CASES / sample).read_text())
    if way in TYPINGS and sample.endswith(".qasm"):
        data = data.replace(b"#", b"//")
    path = tmp_path / "my circuit.txt"
    path.write_bytes(data)
    assert contents(read_circuit(path)) == contents(read_circuit(CASES / sample))


@pytest.mark.parametrize("sample", SAMPLES)
def test_standard_input_and_text_are_read(sample, monkeypatch):
    text, expected = (CASES / sample).read_text(), contents(read_circuit(str(CASES / sample)))
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(text.encode("utf-16"))))
    assert contents(read_circuit("-")) == contents(read_circuit(text)) == expected


def test_objects_give_what_their_files_give():
    for name, load in (("t_written_as_rz.qasm", qasm2.load), ("negated_product.stim", stim.Circuit.from_file)):
        options = {"custom_instructions": qasm2.LEGACY_CUSTOM_INSTRUCTIONS} if load is qasm2.load else {}
        circuit = read_circuit(load(str(CASES / name), **options))
        assert contents(circuit) == contents(read_circuit(CASES / name))
        assert read_circuit(circuit) is circuit


@pytest.mark.parametrize(
    ("data", "words"),
    [
        (None, "no such file"),
        (b"", "empty"),
        (b" \n\n", "empty"),
        (b'OPENQASM 2.0;\ninclude "qelib1.inc";', "no qubits"),
        (b"OPENQASM 4.0;", "must be 2 or 3"),
        (b"SCHEDULE 1\nROW Q", "this is a schedule"),
        (b"\x89PNG\0\0\0", "not a text file"),
        (b"qreg q[1];\nfoo q;", "line 2: there is no gate 'foo'"),
    ],
)
def test_an_unusable_file_is_named(data, words, tmp_path):
    path = tmp_path / "circuit.qasm"
    if data is not None:
        path.write_bytes(data)
    assert re.match(f"{re.escape(str(path))}.*{words}", str(refusal(path)))


@pytest.mark.parametrize("data", [b"DECLARE ro BIT\nH 0", b'{"gates": []}', b"\x89PNG\0\0\0"])
def test_another_format_gets_the_list_of_ours(data, tmp_path):
    (path := tmp_path / "circuit.dat").write_bytes(data)
    assert "OpenQASM 2, OpenQASM 3, Stim, .qc or QPY" in refusal(path).message


def test_a_qpy_file_gives_its_circuit(tmp_path):
    source, path = qasm2.load(str(CASES / "toffoli_adder_compact.qasm")), tmp_path / "saved"
    qpy.dump(source, saved := io.BytesIO())
    path.write_bytes(gzip.compress(saved.getvalue()))
    assert contents(read_circuit(path)) == contents(read_circuit(source))
    path.write_bytes(saved.getvalue()[:100])
    assert "damaged" in refusal(path).message


def test_another_kind_of_object_is_refused():
    assert "cannot be read from list" in refusal([1]).message


def test_includes_are_found_beside_the_file_that_names_them(tmp_path):
    (tmp_path / "lib").mkdir()
    (tmp_path / "main.qasm").write_text('OPENQASM 2.0;\ninclude "lib/outer.inc";\nqreg q[1];\nouter q;')
    (tmp_path / "lib" / "outer.inc").write_text('include "inner.inc";\ngate outer a { inner a; h a; }')
    inner = tmp_path / "lib" / "inner.inc"
    inner.write_bytes("gate inner a { t a; }".encode("utf-16"))
    assert [gate.kind.name for gate in read_circuit(tmp_path / "main.qasm")] == ["T", "H"]
    inner.write_text("\n\ngate inner a { foo a; }")
    assert re.search(r"main.qasm, line 2: .*inner.inc', line 3: there is no gate", str(refusal(tmp_path / "main.qasm")))
    inner.write_text('include "outer.inc";')
    assert "includes itself" in refusal(tmp_path / "main.qasm").message


def test_a_notice_is_logged_with_the_files_name(tmp_path, caplog):
    path = tmp_path / "noisy.stim"
    path.write_text("X_ERROR(0.1) 0\nTICK\nX_ERROR(0.1) 0\nM 0")
    read_circuit(path)
    assert caplog.messages == [f"{path}: noise and annotations are left out (TICK, X_ERROR)"]
