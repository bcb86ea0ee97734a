"""`edpc convert --unroll` writes the text that the format says a loop stands for."""

import pytest

import edpc
from edpc.cli import main
from tests.verification.rules_judge import unrolled

HEAD = ["SCHEDULE 1", "ROW P.", "ROW ..", "INPUT 0 0,0"]
ONCE = ["COIN 0.25", "BIT 0 rec[-1] rec[-2]", "1 WHEN 0=1", "0 T 0,0", "2 H 0,0 1,1", "END", "1 S 0,0"]


def converted(tmp_path, body, *flags):
    (tmp_path / "in.sched").write_text("\n".join([*HEAD, *body, "OUTPUT 0 0,0"]), encoding="utf-8")
    return main(["convert", str(tmp_path / "in.sched"), "--unroll", "-o", str(tmp_path / "out.sched"), *flags])


def test_loops_are_written_out_as_the_judge_does(tmp_path):
    inner = ["REPEAT 2 EVERY 1", *ONCE, "DONE", "REPEAT 0 EVERY 1", "0 T 0,0", "DONE"]
    body = ["COIN 1.0", "REPEAT 3 EVERY 5", *inner, "DONE", "BIT 1 rec[-7]"]
    assert converted(tmp_path, body) == 0
    assert (tmp_path / "out.sched").read_text(encoding="utf-8").splitlines()[4:-1] == unrolled(body)


def test_a_loop_on_bits_stays(tmp_path):
    assert converted(tmp_path, ["REPEAT 2 EVERY 5", "WHILE 0=1 EVERY 3", "1 T 0,0", "DONE", "DONE"]) == 0
    lines = (tmp_path / "out.sched").read_text(encoding="utf-8").splitlines()[4:-1]
    assert lines == ["WHILE 0=1 EVERY 3", "1 T 0,0", "DONE", "WHILE 0=1 EVERY 3", "6 T 0,0", "DONE"]


def test_a_compiled_loop_is_still_proved(tmp_path):
    source = 'OPENQASM 3; include "stdgates.inc"; qubit q; for int i in [1:17] { h q; t q; }'
    schedule = edpc.compile(source, limits=edpc.Limits(unroll_below=0), effort=0)
    edpc.write_schedule(schedule, tmp_path / "in.sched")
    assert main(["convert", str(tmp_path / "in.sched"), "--unroll", "-o", str(tmp_path / "out.sched")]) == 0
    flat = edpc.read_schedule(tmp_path / "out.sched")
    assert schedule.has_loops and not flat.has_loops and flat.depth == schedule.depth
    assert edpc.verify(flat, source).verified


@pytest.mark.parametrize(
    ("loop", "flag"), [("1000000000000 EVERY 1", "--max-gates"), ("3 EVERY 1000000000", "--max-step")]
)
def test_past_a_limit_nothing_is_written(tmp_path, capsys, loop, flag):
    assert converted(tmp_path, [f"REPEAT {loop}", "0 T 0,0", "DONE"]) == 2
    assert flag in capsys.readouterr().err and not (tmp_path / "out.sched").exists()
