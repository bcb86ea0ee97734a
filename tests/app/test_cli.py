import csv
import io
import json
import logging
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import typer

import edpc
from edpc.cli import COMMANDS, _application, main, output
from edpc.hardware.machine.presets import PRESETS
from edpc.support.progress import Progress
from edpc.verification.verdict import Verdict
from tests.paths import ROOT, SCHEDULES

SCHEDULE_KEYS = {"t_count", "operations", "patches", "depth", "spacetime", "active_volume"}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    shutil.copy(ROOT / "examples" / "toffoli.qasm", "c.qasm")


@pytest.fixture
def printed(capsys):
    def run(*arguments, code=0):
        assert main([*map(str, arguments), "--json"]) == code
        return json.loads(capsys.readouterr().out)

    return run


def pair(kind, name):
    return SCHEDULES / kind / f"{name}.sched", "--circuit", SCHEDULES / kind / f"{name}.qasm"


def test_the_three_commands_agree_with_run(printed):
    machine = ("--factories", 2, "--seed", 3)
    whole = printed("run", "c.qasm", "-o", "whole.sched", "--runs", 4, *machine)
    assert whole.keys() >= SCHEDULE_KEYS | {"qubits", "gates", "verified", "steps", "stall_steps", "lower_bound"}
    assert whole.pop("seconds").keys() == {"read", "compile", "verify", "simulate"}
    parts = printed("compile", "c.qasm", "-o", "c.sched.gz", *machine)
    parts |= printed("verify", "c.sched.gz", "--circuit", "c.qasm")
    parts |= printed("simulate", "c.sched.gz", "--runs", 4, "--engine", "simpy", *machine)
    del parts["seconds"]
    assert parts == whole
    assert edpc.format_schedule(edpc.read_schedule("c.sched.gz")) == Path("whole.sched").read_text()


def test_the_summary_names_what_a_person_looks_for(capsys):
    assert main(["run", "c.qasm", "--factories", "2", "--runs", "20"]) == 0
    text = capsys.readouterr().out
    for words in ("7 T", "depth", "lower bound", "patches", "space-time", "active volume", "stalls", "% busy", "±"):
        assert words in text


@pytest.mark.parametrize("strategy", ["spacetime", "edpc", "edpci", "vdp", "swap"])
def test_each_strategy_runs_with_factories(printed, strategy):
    options = ("--strategy", strategy, "--placement", "rows", "--no-optimize", "--factories", 2)
    assert printed("run", "c.qasm", *options)["verified"] is True


def test_an_illegal_schedule_exits_1_with_its_rule_and_line(printed):
    for name in ("order_too_soon", "syntax_unknown_operation"):
        for command in ("verify", "simulate"):
            found = printed(command, SCHEDULES / "invalid" / f"{name}.sched", code=1)
            assert (found["verified"], found["rule"]) == (False, name.split("_")[0])
            assert found["line"] > 0 and "steps" not in found


def test_missing_frames_are_wrong_until_they_are_worked_out(printed):
    schedule, *circuit = pair("wrong", "no_frames")
    assert printed("verify", schedule, *circuit, code=1)["rule"] == "meaning"
    assert printed("verify", schedule, *circuit, "--up-to-frames", "-o", "whole.sched")["verified"] is True
    assert printed("verify", "whole.sched", *circuit)["verified"] is True


def test_what_is_not_proved_exits_3(printed, monkeypatch):
    monkeypatch.setattr("edpc.verification.verdict.verify", lambda *_, **__: Verdict(None, "Too hard."))
    assert printed("verify", *pair("valid", "toffoli"), code=3)["verified"] is None


def test_a_fault_of_our_own_does_not_pass_for_a_verdict(printed, monkeypatch):
    monkeypatch.setattr("edpc.verification.verdict.verify", lambda *_, **__: 1 / 0)
    assert "fault in edpc" in printed("verify", *pair("valid", "toffoli"), code=70)["error"]


def test_ctrl_c_inside_a_kernel_is_no_fault(monkeypatch, capsys):
    def interrupted(*_, **__):
        try:
            raise KeyboardInterrupt
        except KeyboardInterrupt as cause:
            raise SystemError("returned a result with an exception set") from cause

    monkeypatch.setattr("edpc.api.fitting.compile_for", interrupted)
    assert main(["compile", "c.qasm", "-o", "c.sched"]) == 130
    assert (capsys.readouterr().err, os.listdir()) == ("", ["c.qasm"])


@pytest.mark.parametrize(
    ("command", "complaint"),
    [
        ("run absent.qasm", "absent.qasm: no such file"),
        ("run empty.qasm", "empty.qasm"),
        ("run broken.qasm", "broken.qasm, line 3"),
        ("run c.qasm --factory 15-to-2", "did you mean"),
        ("run c.qasm --factories 0", "no factory"),
        ("run c.qasm --factories 2 --ccz", "8-to-ccz"),
        ("run c.qasm --factory 8-to-ccz", "give --ccz"),
        ("run c.qasm --factories many", "edpc run --help"),
        ("run c.qasm --factorys 2", "--factor"),
        ("run c.qasm --max-qubits 2", "--max-qubits"),
        ("run c.qasm --max-qubits 0", "--max-qubits"),
        ("run c.qasm --steps 1:5", "--report"),
        ("run c.qasm -o c.qasm", "choose another name"),
        ("run c.qasm -o a --trace a", "choose another name"),
        ("run c.qasm -o nowhere/c.sched", "folder does not exist"),
        ("run c.qasm -o - --trace -", "standard output"),
        ("compile c.qasm", "--output"),
        ("verify absent.sched", "absent.sched: no such file"),
        ("verify - --circuit -", "standard input"),
        ("verify c.sched -o d.sched", "--up-to-frames"),
        ("verify c.sched --up-to-frames -o d.sched", "--circuit"),
        ("size c.qasm --factories 3", "--max-factories"),
        ("size c.qasm --plot curve.bmp", ".png"),
        ("rum c.qasm", "run"),
    ],
)
def test_bad_input_gets_one_line_and_exit_2(capsys, command, complaint):
    Path("empty.qasm").touch()
    Path("broken.qasm").write_text("OPENQASM 2.0;\nqreg q[1];\nfrobnicate q[0];\n")
    assert main(command.split()) == 2
    out, err = capsys.readouterr()
    assert out == "" and err.count("\n") == 1 and complaint in err


def test_commands_can_be_piped(capsys, monkeypatch):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(Path("c.qasm").read_bytes())))
    assert main(["compile", "-", "-o", "-"]) == 0
    assert edpc.verify(edpc.parse_schedule(capsys.readouterr().out), "c.qasm").verified


def test_the_trace_has_a_row_for_each_operation(printed):
    found = printed("run", "c.qasm", "--factories", 1, "--trace", "trace.csv")
    rows = list(csv.DictReader(Path("trace.csv").read_text().splitlines()))
    assert len(rows) == found["operations"]
    assert max(float(row["end"]) for row in rows) == found["steps"]


def test_run_writes_a_report():
    assert main(["run", "c.qasm", "--factories", "1", "--report", "run.html", "--steps", "0:20"]) == 0
    assert "<html" in Path("run.html").read_text(encoding="utf-8")


def test_every_preset_is_listed_with_its_source(printed):
    assert {each["name"]: each["source"] for each in printed("factories")["factories"]} == {
        name: preset.source for name, preset in PRESETS.items()
    }


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_takes_json_and_explains_each_option(name, capsys):
    command = typer.main.get_command(_application(name)).commands[name]
    assert any("--json" in each.opts for each in command.params)
    assert all(each.help or each.hidden for each in command.params)
    assert main([name, "--help"]) == 0 and "Usage" in capsys.readouterr().out


def test_long_work_shows_progress_and_short_work_none(capsys, monkeypatch):
    with output.progress_shown():
        logging.getLogger("edpc").info("routing")
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(output, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr(output, "LOG_SECONDS", 0.01)
    shown, deadline = "", time.monotonic() + 30
    with output.progress_shown():
        logging.getLogger("edpc").info("routing")
        while "routing" not in shown and time.monotonic() < deadline:
            shown += capsys.readouterr().err
    assert " s] routing" in shown


def test_counted_work_is_shown_with_its_fraction_and_the_time_left(capsys, monkeypatch):
    monkeypatch.setattr(output, "QUIET_SECONDS", 0.01)
    monkeypatch.setattr(output, "LOG_SECONDS", 0.01)
    shown, deadline = "", time.monotonic() + 30
    with output.progress_shown(), Progress("sweeping", 4, "rows") as progress:
        progress.advance()
        logging.getLogger("edpc").info("routing")
        while "left" not in shown and time.monotonic() < deadline:
            shown += capsys.readouterr().err
    assert " s] sweeping: 1 of 4 rows (25%), about " in shown


def test_the_help_lists_the_version_flag(capsys):
    assert main(["--help"]) == 0 and "--version" in capsys.readouterr().out
    assert main(["--version"]) == 0 and capsys.readouterr().out == f"edpc {edpc.__version__}\n"


def test_a_closed_pipe_is_no_verdict():
    reader, writer = os.pipe()
    os.close(reader)
    ended = subprocess.run([sys.executable, "-m", "edpc", "factories"], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (ended.returncode, ended.stderr) == (141, b"")


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_ends_even_a_long_call_into_compiled_code():
    program = (
        "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"  # a background job ignores it
        "import hashlib; from edpc.cli import process; process.SECONDS_TO_TIDY_UP = 0.1; process.take_over_process()\n"
        "print(flush=True); hashlib.pbkdf2_hmac('sha512', b'', b'', 2**31 - 1)"
    )
    with subprocess.Popen([sys.executable, "-c", program], stdout=subprocess.PIPE) as process:
        try:
            process.stdout.readline()
            time.sleep(0.5)
            process.send_signal(signal.SIGINT)
            assert process.wait(60) in (130, -signal.SIGINT)
        finally:
            process.kill()
