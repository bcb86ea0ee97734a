"""The files here are made up, in the form that liblsqecc's slicer writes."""

import json

import pytest

import edpc
from edpc.cli import main

# Qubits 0 and 1, the idle qubit 2, a magic state 5 and a factory.
GRID = [". . . . .", ". 0 . 1 .", ". . . . 2", ". . . 5 F"]
CNOT = [
    "BellBasedCNOT 0 1 3 4 [ExtendSplit (1,1),(0,1)];",
    "BellBasedCNOT 0 1 3 4 [Move (0,1),(0,2)];",
    "BellBasedCNOT 0 1 3 4 [Move (0,2),(1,2)];",
    "BellBasedCNOT 0 1 3 4 [MergeContract (1,3),(1,2)];",
]
T = [
    "RequestMagicState 5 0;BellBasedCNOT 0 5 6 7 [];",
    "BellBasedCNOT 0 5 6 7 [ExtendSplit (1,1),(2,1);BellPrepare (3,2),(2,2)];",
    "BellBasedCNOT 0 5 6 7 [MergeContract (3,3),(3,2);BellMeasure (2,2),(2,1)];MeasureSinglePatch 5 Z;"
    "RequestYState 8 0 [PrepareY (0,1)];",
    "MultiBodyMeasure 8:Z,0:Z [TwoPatchMeasure (0,1),(1,1)];MeasureSinglePatch 8 X;ZGate 0;",
]
S = [
    "RequestYState 9 1 [PrepareY (2,3)];",
    "MultiBodyMeasure 9:Z,1:Z [TwoPatchMeasure (2,3),(1,3)];MeasureSinglePatch 9 X;",
]
H = ["HGate 1;RotateSingleCellPatch 1;", *(f"BusyRegion (1,3),(1,4),StepsToClear({left});" for left in (2, 1, 0))]
ALL = "\n".join(["", *CNOT, *T, *S, *H, ""])
GATES = "cx q[0],q[1]; t q[0]; s q[1]; h q[1];"


def cell(word):
    kind, text = ("DistillationQubit", "") if word == "F" else ("Qubit", f"Id: {word}")
    return None if word == "." else {"patch_type": kind, "text": text}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "slices.json").write_text(json.dumps([[[*map(cell, row.split())] for row in GRID]]))
    return tmp_path


def convert(folder, text, arch="slices.json"):
    (folder / "run.lli").write_text(text)
    return main(["convert", "run.lli", "-o", "out.sched", *["--arch", arch] * bool(arch)])


@pytest.mark.parametrize(
    ("gates", "verified"),
    [(GATES, True), (GATES.replace("s q[1];", ""), False), (GATES.replace("q[0],q[1]", "q[1],q[0]"), False)],
)
def test_the_operations_are_checked_against_a_circuit_up_to_frames(gates, verified, folder):
    assert convert(folder, ALL) == 0
    schedule = edpc.read_schedule("out.sched")
    assert (schedule.layout.rows, schedule.depth) == ((".....", ".Q.Q.", "...PQ", "...Px"), 14)
    circuit = f'OPENQASM 2.0; include "qelib1.inc"; qreg q[3];\n{gates}'
    assert edpc.verify(schedule, circuit, up_to_frames=True).verified is verified


@pytest.mark.parametrize(
    ("old", "new", "rule"),
    [("(1,3),(1,4)", "(1,3),(2,4)", "state"), ("Move (0,1),(0,2)", "Move (0,1),(9,1)", "geometry")],
)
def test_a_broken_rule_is_named(old, new, rule, folder, capsys):
    assert convert(folder, ALL.replace(old, new)) == 1
    assert rule in capsys.readouterr().err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("Init 3 |+>;MultiBodyMeasure 0:Z,3:Z;", "line 1: no operation can be rebuilt from this Init; run the"),
        ("HGate 0\nHGate 1", "ends in a semicolon"),
        (ALL.replace("[Move (0,1),(0,2)]", "[Move (0,1)]"), "line 3: expected two patches"),
        (ALL.replace("ZGate 0", "Reset 0"), "this Reset"),
        (ALL.replace("MagicState 5", "MagicState 15"), "no patch 15"),
        (ALL.replace("Patch 5 Z", "Patch 5 X"), "measured in Z"),
        (ALL.replace("MeasureSinglePatch 5 Z;", ""), "whose state has been measured"),
        (ALL.replace("Patch 5 Z;", "Patch 5 Z;HGate 0;"), "before the S that fixes up its T"),
        ("\n".join(["HGate 0;", *CNOT]), "boundaries turned"),
        ("\n".join(T[:2]), "ends in the middle"),
        (json.dumps([[[None]]]), "give this file to --arch"),
    ],
    ids=lambda text: text[-20:],
)
def test_what_cannot_be_rebuilt_gets_one_line_and_no_file(text, words, folder, capsys):
    assert convert(folder, text) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert words in line and not (folder / "out.sched").exists()


@pytest.mark.parametrize("slices", [None, "", "{}", "[[]]", "[[[1]]]", '[[[null], [null, {"text": 1}]]]'])
def test_the_slices_are_needed(slices, folder, capsys):
    (folder / "slices.json").write_text(slices or "")
    assert convert(folder, ALL, None if slices is None else "slices.json") == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert "liblsqecc's" in line


def test_a_state_is_rotated_only_when_its_whole_path_is_joined(folder):
    late = ALL.replace(";BellMeasure (2,2),(2,1)];", "];\nBellBasedCNOT 0 5 6 7 [BellMeasure (2,2),(2,1)];")
    assert convert(folder, late) == 0
    times = {each.op.name: each.time for each in edpc.read_schedule("out.sched")}
    assert times["T"] == times["BELL_MEASURE"] + 1
