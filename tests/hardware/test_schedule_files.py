import re
from dataclasses import replace

import numpy as np
import pytest

from edpc.hardware.schedule import writer as schedule_writer
from edpc.hardware.schedule.operations import Op, keyword
from edpc.hardware.schedule.reader import parse_schedule, read_schedule
from edpc.hardware.schedule.schedule import Statement
from edpc.hardware.schedule.writer import format_schedule, write_schedule
from edpc.support.errors import InputError, ScheduleError
from edpc.support.limits import FileLimits
from tests.hardware.spellings import SPELLINGS, TYPINGS, damaged
from tests.paths import SCHEDULES

WELL_FORMED = [path for path in sorted(SCHEDULES.glob("*/*.sched")) if not path.name.startswith("syntax")]
HEAD = "SCHEDULE 1\nROW QP\nROW ..\nINPUT 0 0,0\n"
EVERYTHING = """\
SCHEDULE 1
ASSUME IN_PLACE_HADAMARD
SYNTHESIS -1.5e-07 I
SYNTHESIS 0.3 HTSHX
ROW PPPx
ROW Q...
INPUT 3 1,0
0 BELL_PREP 1,1 1,2
1 BELL_MEASURE 1,1 1,2
FRAME_X 1,0 rec[-2] rec[-1]
FRAME_Z 1,0
BIT 12 rec[-1]
IF 12=1 0=0
2 H 1,0
ELSE
1000000000 CCZ 0,0 0,1 0,2
END
5 H 1,0 0,1
OUTPUT 3 1,0
"""


def plainly_split(text):
    """Each statement's words, by the format's rules and no code of the reader's."""
    lines = (line.partition("#")[0].upper().split() for line in text.split("\n"))
    return [words for words in lines if words]


def test_every_kind_of_statement_is_read():
    schedule = parse_schedule(EVERYTHING)
    assert schedule.in_place_hadamard
    assert schedule.synthesis == {-1.5e-7: "I", 0.3: "HTSHX"}
    assert schedule.inputs == schedule.outputs == {3: (1, 0)}
    assert list(schedule) == [
        Statement(Op.BELL_PREP, 0, ((1, 1), (1, 2))),
        Statement(Op.BELL_MEASURE, 1, ((1, 1), (1, 2))),
        Statement(Op.FRAME_X, patches=((1, 0),), records=(0, 1)),
        Statement(Op.FRAME_Z, patches=((1, 0),)),
        Statement(Op.BIT, records=(1,), bit=12),
        Statement(Op.IF, tests=((12, 1), (0, 0))),
        Statement(Op.H, 2, ((1, 0),)),
        Statement(Op.ELSE),
        Statement(Op.CCZ, 10**9, ((0, 0), (0, 1), (0, 2))),
        Statement(Op.END),
        Statement(Op.H, 5, ((1, 0), (0, 1))),
    ]
    assert format_schedule(schedule) == EVERYTHING


@pytest.mark.parametrize("path", WELL_FORMED, ids=lambda path: path.stem)
def test_an_example_is_written_back_word_for_word(path):
    text, schedule = path.read_text(encoding="utf-8"), read_schedule(path)
    assert plainly_split(format_schedule(schedule)) == plainly_split(text)
    for index, statement in enumerate(schedule):
        assert keyword(statement.op) in text.split("\n")[schedule.line(index) - 1]
    if stated := re.search(r"# depth (\d+), patches (\d+), active volume (\d+)", text):
        assert (schedule.depth, schedule.patches, schedule.active_volume) == tuple(map(int, stated.groups()))


def test_a_schedule_from_no_file_knows_the_lines_that_it_would_have():
    read = parse_schedule(EVERYTHING)
    assert [replace(read, source=None).line(index) for index in range(len(read))] == list(range(8, 19))


@pytest.mark.parametrize("name", ["a b.sched", "a b.sched.gz"])
def test_records_are_counted_across_the_writers_chunks(name, tmp_path, monkeypatch):
    monkeypatch.setattr(schedule_writer, "_CHUNK_STATEMENTS", 7)
    schedule = read_schedule(SCHEDULES / "valid" / "toffoli.sched")
    write_schedule(schedule, tmp_path / name)
    assert all(map(np.array_equal, read_schedule(tmp_path / name).statements, schedule.statements))
    assert (tmp_path / name).read_bytes().startswith(b"\x1f\x8b" if name.endswith("gz") else b"SCHEDULE 1\n")


@pytest.mark.parametrize("way", SPELLINGS | TYPINGS)
def test_any_way_of_saving_gives_the_same_schedule(way, tmp_path):
    (tmp_path / "saved.sched").write_bytes((SPELLINGS | TYPINGS)[way](EVERYTHING))
    schedule = read_schedule(tmp_path / "saved.sched")
    assert format_schedule(schedule) == EVERYTHING
    assert way in TYPINGS or schedule.line(0) == 8


@pytest.mark.parametrize(
    ("text", "line", "complaint"),
    [
        ("ROW Q\nINPUT 0 0,0\n", 1, "starts with `SCHEDULE 1`"),
        ("SCHEDULE 2\n", 1, "no version that edpc knows"),
        ("SCHEDULE 1\n", 1, "the grid must come first"),
        ("SCHEDULE 1\nASSUME MAGIC\n", 2, "the only assumption"),
        ("SCHEDULE 1\nSYNTHESIS pi/8 T\n", 2, "no angle"),
        ("SCHEDULE 1\nSYNTHESIS 1e999 T\n", 2, "no angle"),
        ("SCHEDULE 1\nSYNTHESIS 0.1 TI\n", 2, "no word"),
        ("SCHEDULE 1\nSYNTHESIS 0.1 T\nSYNTHESIS .10 S\n", 3, "another word, on line 2"),
        ("SCHEDULE 1\nROW Q .\n", 2, "no spaces"),
        ("SCHEDULE 1\nROW Qr\n", 2, "'r' is no cell"),
        ("SCHEDULE 1\nROW Q.\nROW .\n", 3, "1 cells but the first has 2"),
        (HEAD + "ROW ..\n", 5, "ROW belongs before the inputs"),
        (HEAD + "INPUT 0 1,0\n", 5, "already input on line 4"),
        (HEAD + "INPUT -1 1,0\n", 5, "write `INPUT QUBIT ROW,COLUMN`"),
        (HEAD + "0 PREP_X 1,0\nINPUT 1 1,1\n", 6, "INPUT belongs after the rows"),
        (HEAD + "OUTPUT 0 0,0\nOUTPUT 0 0,1\n", 6, "already output on line 5"),
        (HEAD + "OUTPUT 0 0,0\n0 PREP_X 1,0\n", 6, "the outputs come last"),
        (HEAD + "0 OUTPUT 0 0,0\n", 5, "with no time"),
        (HEAD + "0 MEASUR_Z 0,0\n", 5, "did you mean MEASURE_Z?"),
        (HEAD + "0 CNOT 0,0 1,0\n", 5, "the operations are BELL_MEASURE"),
        (HEAD + "7\n", 5, "followed by an operation"),
        (HEAD + "-1 PREP_X 1,0\n", 5, "no time step"),
        (HEAD + "0.5 PREP_X 1,0\n", 5, "no time step"),
        (HEAD + "PREP_X 1,0\n", 5, "needs a start time"),
        (HEAD + "0 FRAME_X 0,0\n", 5, "takes no time"),
        (HEAD + "0 MZZ 0,0\n", 5, "found nothing; write `TIME MZZ ROW,COLUMN ROW,COLUMN`"),
        (HEAD + "0 PREP_X 1, 0\n", 5, "expected a patch such as 2,3 but found '1,'"),
        (HEAD + "0 PREP_X 1,0 1,1\n", 5, "expected the end of the line"),
        (HEAD + "FRAME_X 0,0 rec[-1]\n", 5, "nothing has been measured yet"),
        (HEAD + "0 MEASURE_Z 0,0\nBIT 0 rec[-2]\n", 6, "from rec[-1] to rec[-1]"),
        (HEAD + "0 MEASURE_Z 0,0\nBIT 0 rec[-0]\n", 6, "names no record"),
        (HEAD + "0 MEASURE_Z 0,0\nBIT 0 rec[0]\n", 6, "a record such as rec[-1]"),
        (HEAD + "BIT c0\n", 5, "the number of a bit"),
        (HEAD + "IF\nEND\n", 5, "a test such as 3=1"),
        (HEAD + "IF 0=2\nEND\n", 5, "a test such as 3=1"),
        (HEAD + "IF 0=1\nOUTPUT 0 0,0\n", 5, "has no END"),
        (HEAD + "IF 0=1\nIF 1=1\nEND\nEND\n", 6, "do not nest"),
        (HEAD + "IF 0=1\nELSE\nELSE\nEND\n", 7, "already has an ELSE"),
        (HEAD + "END\n", 5, "has no IF"),
    ],
)
def test_bad_syntax_is_named_with_its_line(text, line, complaint):
    with pytest.raises(ScheduleError, match=re.escape(complaint)) as caught:
        parse_schedule(text, "mine.sched")
    assert (caught.value.rule, caught.value.path, caught.value.line) == ("syntax", "mine.sched", line)


@pytest.mark.parametrize(
    ("text", "limits", "complaint"),
    [
        ("", {}, "the file is empty"),
        ("OPENQASM 2.0;\nqreg q[2];\n", {}, "this is no schedule"),
        (HEAD + f"{10**18} PREP_X 1,0\n", {}, "line 5: .* limit of 1,000,000,000; raise it with --max-step"),
        (HEAD + f"{2**64} PREP_X 1,0\n", {"step": 10**30}, "limit"),
        (HEAD + "11 PREP_X 1,0\n", {"step": 10}, "limit of 10;"),
        (HEAD, {"cells": 3}, "line 3: .* limit of 3 cells"),
        (HEAD + f"BIT {2**32}\n", {}, "names a bit above"),
        (HEAD + f"IF {2**32}=1\nEND\n", {}, "names a bit above"),
        (HEAD + f"INPUT {2**64} 1,0\n", {}, "names a qubit above"),
    ],
)
def test_unusable_input_is_not_called_an_illegal_schedule(text, limits, complaint):
    with pytest.raises(InputError, match=complaint) as caught:
        parse_schedule(text, limits=FileLimits(**limits))
    assert not isinstance(caught.value, ScheduleError)


def test_each_limit_is_reached_and_can_be_raised():
    assert parse_schedule(HEAD + "10 PREP_X 1,0\n", limits=FileLimits(step=10, cells=4)).depth == 10
    late = parse_schedule(HEAD + f"{10**15} PREP_X 1,0\n", limits=FileLimits(step=10**15))
    assert f"\n{10**15} PREP_X" in format_schedule(late)


def test_a_patch_beyond_the_grid_is_kept_as_written_and_never_wraps_round():
    schedule = parse_schedule(HEAD + f"0 MZZ 0,0 0,2\n0 CCZ 0,1 1,1 {2**32},0\n")
    assert [statement.patches for statement in schedule] == [((0, 0), (0, 2)), ((0, 1), (1, 1), (2**32, 0))]
    with pytest.raises(ScheduleError, match="line 5: a patch beyond the grid"):
        format_schedule(schedule)


def test_damaged_files_give_only_our_errors(tmp_path, count=1000):
    samples = [EVERYTHING.encode(), *(path.read_bytes() for path in WELL_FORMED if path.stat().st_size < 600)]
    refused = 0
    for data in damaged(samples, count):
        (tmp_path / "damaged").write_bytes(data)
        try:
            written = format_schedule(read_schedule(tmp_path / "damaged"))
        except InputError as error:
            assert error.path and "\n" not in str(error)
            refused += 1
        else:
            assert format_schedule(parse_schedule(written)) == written
    assert 0 < refused < count
