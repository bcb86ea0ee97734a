import json
from pathlib import Path

import pytest
import stim

from edpc.cli import main
from edpc.hardware.schedule.reader import read_schedule
from tests.app.test_wisq import CNOT, GRID, LEFT_T, document
from tests.paths import SCHEDULES

LONG_CNOT = str(SCHEDULES / "valid" / "long_cnot.sched")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "grid.json").write_text(json.dumps(GRID))
    (tmp_path / "routed.json").write_text(json.dumps({"map": {"0": 6, "1": 8}, "steps": [[CNOT], [LEFT_T]]}))
    return tmp_path


def test_wisq_in(capsys):
    assert main(["convert", "routed.json", "--arch", "grid.json", "-o", "out.sched.gz", "--json"]) == 0
    printed = json.loads(capsys.readouterr().out)
    assert (printed["qubits"], printed["depth"], printed["t_count"], printed["patches"]) == (2, 4, 1, 20)
    assert read_schedule("out.sched.gz").operations == printed["operations"]


def test_stim_out():
    assert main(["convert", LONG_CNOT, "-o", "out.stim"]) == 0
    assert stim.Circuit.from_file("out.stim").has_all_flows([stim.Flow("X_ -> XX"), stim.Flow("_Z -> ZZ")])


def test_the_floor_plan_of_a_layout_file():
    Path("chip.layout").write_text("FFF\n.P.\nFACTORY cultivation-d3 0,0 0,2\n")
    assert main(["convert", "chip.layout", "-o", "plan.svg"]) == 0
    assert Path("plan.svg").read_text().count('class="exit"') == 1


def test_standard_output_holds_the_schedule_alone(capsys):
    assert main(["convert", LONG_CNOT, "-o", "-"]) == 0
    printed = capsys.readouterr().out
    assert printed.startswith("SCHEDULE 1\n") and printed.endswith("OUTPUT 1 2,2\n")


def test_a_path_through_a_data_qubit_is_named_in_the_file_that_was_written(folder, capsys):
    through = document([CNOT | {"path": [11, 16, 17, 12, 7]}], map={"0": 6, "1": 8, "2": 16})
    (folder / "through.json").write_text(json.dumps(through))
    assert main(["convert", "through.json", "-o", "out.sched", "--json"]) == 1
    printed = json.loads(capsys.readouterr().out)
    assert (printed["verified"], printed["rule"]) == (False, "state")
    assert printed["error"].startswith("out.sched, line")
    assert "BELL_PREP 3,1 3,2" in (folder / "out.sched").read_text().split("\n")[printed["line"] - 1]


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        (["routed.json", "-o", "out.sched"], "--arch"),
        (["routed.json", "--arch", "grid.json", "-o", "out.stim"], "T cannot be written for Stim"),
        ([LONG_CNOT, "-o", "out.qasm"], "end it in .sched"),
        ([LONG_CNOT, "--arch", "grid.json", "-o", "out.sched"], "holds its own grid"),
        ([LONG_CNOT, "--max-step", "1", "-o", "out.sched"], "limit of 1;"),
        (["absent.json", "-o", "out.sched"], "no such file"),
    ],
)
def test_unusable_input_gets_one_line_and_no_file(arguments, complaint, folder, capsys):
    assert main(["convert", *arguments]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert complaint in line
    assert not list(folder.glob("out*"))


@pytest.mark.parametrize("opener", ["REPEAT 2", "WHILE 0=0", "UNTIL 0=1"])
def test_loops_merges_and_owed_gates_are_copied_and_drawn(opener, folder):
    lines = ["SCHEDULE 1", "ASSUME LONG_MERGES", "ROW Q.", "INPUT 0 0,0", f"{opener} EVERY 1", "0 MERGE X:0,0 VIA 0,1"]
    (folder / "in.sched").write_text(
        text := "\n".join([*lines, "BIT 0 rec[-1]", "DONE", "OWED H 0,0", "OUTPUT 0 0,0\n"])
    )
    assert main(["convert", "in.sched", "-o", "out.sched"]) == 0
    assert (folder / "out.sched").read_text() == text
    assert ">X<" in read_schedule("out.sched").at(0).svg
