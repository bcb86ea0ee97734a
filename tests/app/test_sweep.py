import csv
import json
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path

import pytest

import edpc
from edpc.cli import main
from edpc.studies.executors.workers import Workers
from edpc.studies.sweep import jobs
from tests.paths import ROOT

STUDY = 'circuits = ["a.qasm"]\nfactories = [1, 2]\nbuffer = [1, 3]\nseed = [0, 1]\nruns = 2\n'


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples" / "toffoli.qasm", "a.qasm")
    Path("study.toml").write_text(STUDY)


@pytest.fixture
def in_this_process(monkeypatch):
    """Workers that have the kernels loaded already, and that a test can watch."""

    @contextmanager
    def started(*_):
        with ThreadPoolExecutor(1) as executor:
            yield Workers(executor, lambda: 1)

    monkeypatch.setattr("edpc.studies.sweep.running.started_workers", started)


def lines(path):
    return sorted(Path(path).read_text().splitlines())


def test_each_row_is_what_compile_and_simulate_give(in_this_process):
    rows = edpc.sweep("study.toml", "rows.csv").rows
    assert [(row["factories"], row["buffer"], row["seed"]) for row in rows] == [
        (count, buffer, seed) for count in (1, 2) for buffer in (1, 3) for seed in (0, 1)
    ]
    for row in rows:
        machine = {"factories": row["factories"], "buffer": row["buffer"]}
        alone = edpc.simulate(edpc.compile("a.qasm", **machine), runs=2, seed=row["seed"], **machine)
        assert (row["depth"], row["steps"], row["verified"], row["error"]) == (alone.depth, alone.steps, True, None)
        assert row["clifford_steps"] + row["magic_steps"] + row["decoder_steps"] == pytest.approx(row["steps"])


def test_it_compiles_again_only_for_another_supply(in_this_process, monkeypatch):
    supplies, candidates = [], jobs.candidates_for_supply
    monkeypatch.setattr(jobs, "candidates_for_supply", lambda *given: supplies.append(given[2]) or candidates(*given))
    assert edpc.sweep("study.toml", "rows.csv").compilations == 2
    assert [len(supply.rate) for supply in supplies] == [1, 2]
    assert edpc.sweep("study.toml", "rows.csv").resumed == 8 and len(supplies) == 2


def test_rows_follow_the_content_of_a_circuit_and_not_the_version(in_this_process, monkeypatch):
    def resumed(name):
        return edpc.sweep(edpc.Study([name]), "rows.csv").resumed

    text = Path("a.qasm").read_text()
    Path("renamed.qasm").write_text(f"// a comment\n{text}")
    assert (resumed("a.qasm"), resumed("renamed.qasm")) == (0, 1)
    Path("a.qasm").write_text(f"{text}h q[0];\n")
    assert (resumed("a.qasm"), resumed("a.qasm")) == (0, 1)
    monkeypatch.setattr("edpc.studies.sweep.running.__version__", "9.0.0")
    assert resumed("a.qasm") == 1


def test_rows_follow_the_content_of_a_machine_file(in_this_process):
    study = edpc.Study(["a.qasm"], {"machine": "machine.toml"})
    for text, resumed in (("s_steps = 2", 0), ("s_steps = 2  # the same", 1), ("s_steps = 3", 0)):
        Path("machine.toml").write_text(text)
        assert edpc.sweep(study, "rows.csv").resumed == resumed


def test_a_failed_task_is_recorded_and_the_rest_go_on(in_this_process, capsys):
    Path("broken.qasm").write_text("OPENQASM 2.0;\nqreg q[1];\nfrobnicate q[0];\n")
    shutil.copy("a.qasm", "=copy$^$.qasm")
    Path("study.toml").write_text('circuits = ["broken.qasm", "absent.qasm", "*copy*", "a.qasm"]\nfactories = [0, 1]')
    for resumed in (0, 8):
        assert main(["sweep", "study.toml", "-o", "rows.csv", "--plot", "rows.png", "--json"]) == 2
        found = json.loads(capsys.readouterr().out)
        assert (found["tasks"], found["failed"], found["resumed"]) == (8, 6, resumed)
    rows = {
        (row["circuit"], row["factories"]): row for row in csv.DictReader(Path("rows.csv").read_text().splitlines())
    }
    assert "line 3" in rows["broken.qasm", "1"]["error"] and "no factory" in rows["a.qasm", "0"]["error"]
    assert rows["'=copy$^$.qasm", "1"]["steps"] == rows["a.qasm", "1"]["steps"] != ""
    assert Path("rows.png").read_bytes().startswith(b"\x89PNG")


def test_a_worker_of_another_version_stops_the_sweep(in_this_process, monkeypatch):
    monkeypatch.setattr(jobs, "__version__", "older")
    with pytest.raises(edpc.InputError, match="one version everywhere"):
        edpc.sweep("study.toml", "rows.csv")
    assert len(lines("rows.csv")) == 1


@pytest.mark.parametrize("plot", [{}, {"x": "circuit", "y": ["depth", "steps", "failure"]}, {"x": "estimate_steps"}])
def test_the_plot_has_a_curve_for_each_other_setting(in_this_process, plot):
    study = edpc.Study(["a.qasm"], {"factories": [1, "unlimited"], "reaction": [0, 2], "seed": [0, 1]}, plot=plot)
    edpc.sweep(study, "rows.csv").plot("rows.svg")
    assert "reaction = 2" in Path("rows.svg").read_text() and "seed =" not in Path("rows.svg").read_text()


def test_a_killed_sweep_resumes_with_no_row_lost_or_doubled(in_this_process):
    Path("study.toml").write_text(STUDY.replace("[0, 1]", str(list(range(12)))))
    program = "import edpc; edpc.sweep('study.toml', 'killed.csv', workers=1)"
    with subprocess.Popen([sys.executable, "-c", program]) as process:
        while process.poll() is None and not (Path("killed.csv").exists() and len(lines("killed.csv")) > 3):
            time.sleep(0.005)
        process.kill()
    Path("killed.csv").write_bytes(Path("killed.csv").read_bytes()[:-20])
    assert 1 < edpc.sweep("study.toml", "killed.csv").resumed < 48
    edpc.sweep("study.toml", "whole.csv")
    assert lines("killed.csv") == lines("whole.csv")
