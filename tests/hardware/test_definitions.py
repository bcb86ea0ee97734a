"""Definitions and calls are read, written and measured as the text that they stand for."""

from dataclasses import replace

import numpy as np
import pytest

import edpc
from edpc.hardware.schedule.markers import statements_of
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.tree import Block, Call, Definition, Seq, definitions_in
from tests.hardware.test_tree import schedule_of
from tests.verification.rules_judge import unrolled

COPY = ["1 PREP_X 1,0", "1 MZZ 0,0 1,0", "2 MEASURE_X 1,0", "FRAME_Z 0,0 rec[-1] rec[-2]", "2 T 0,0"]
NESTED = [
    *["DEFINE COIN†(CALL)", *COPY, "DONE"],
    *["DEFINE twice", "REPEAT 2 EVERY 4", "COIN 0.5", "1 CALL COIN†(CALL)", "DONE", "DONE"],
    *["DEFINE idle", "0 T 0,0", "DONE"],
    *["3 CALL twice", "COIN 0.25", "BIT 0 rec[-1]", "20 CALL COIN†(CALL)"],
]


def test_calls_stand_for_the_text_unrolled():
    rolled, flat = schedule_of(NESTED), schedule_of(unrolled(NESTED))
    assert edpc.format_schedule(rolled).splitlines()[4:-1] == NESTED
    assert all(map(np.array_equal, rolled.unrolled().statements, flat.statements))
    for measure in ("depth", "active_volume", "operations", "t_count", "records"):
        assert getattr(rolled, measure) == getattr(flat, measure)
    assert rolled.count(Op.CALL) == 4
    again = replace(rolled, statements=statements_of(rolled.tree), source=None)
    assert edpc.format_schedule(again).splitlines()[4:-1] == NESTED[:13] + NESTED[16:]


def test_copies_of_a_definition_get_names_of_their_own():
    schedule, nothing = schedule_of(COPY), Block(schedule_of([]).statements)
    calls = [Call(Definition("add #1", schedule.tree)) for _ in range(2)]
    tree = Seq((nothing, calls[0], nothing, calls[1], nothing), (0, 0, 0, 3, 0))
    found = definitions_in(replace(schedule, statements=statements_of(tree), source=None).tree)
    assert [(each.name, each.subroutine) for each in found] == [("add_1", "add_1"), ("add_1@2", "add_1")]


def chain(depth):
    inner = [f"DEFINE f{level}; 0 CALL f{level - 1}; DONE" for level in range(1, depth)]
    return "; ".join(["DEFINE f0; 0 T 0,0; DONE", *inner, f"0 CALL f{depth - 1}"])


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        ("DEFINE f; 0 CALL f; DONE", 2, "'f' calls itself"),
        ("DEFINE f; 0 CALL g; DONE; DEFINE g; 0 CALL f; DONE", 2, "'g' is not defined above"),
        ("DEFINE adder; DONE; 0 CALL addr", 3, "did you mean 'adder'?"),
        ("DEFINE f; DONE; DEFINE f; DONE", 3, "already defined on line 5"),
        ("0 T 0,0; DEFINE f; DONE", 2, "before any operation"),
        ("DEFINE f; DEFINE g; DONE; DONE", 2, "in no other definition"),
        ("DEFINE f; 0 T 0,0", 1, "this DEFINE has no DONE"),
        ("DEFINE; DONE", 1, "expected the name of a definition"),
        ("DEFINE f; DONE; CALL f", 3, "CALL needs a start time"),
        ("DEFINE f; DONE; IF 0=1; 0 CALL f; END", 4, "a block cannot hold CALL"),
        ("DEFINE f; OWED H 0,0; DONE", 3, "owed gates come last"),
        ("DEFINE f; COIN 1; DONE; BIT 0 rec[-1]", 4, "names no record"),
        ("DEFINE f; DONE; COIN 1; REPEAT 2 EVERY 1; 0 CALL f; DONE; BIT 0 rec[-1]", 7, "names no record"),
        (f"DEFINE f; 0 T 0,0; DONE; DEFINE g; {10**17 - 1} CALL f; DONE; 0 CALL g", 5, "past the limit"),
        (f"DEFINE f; DONE; DEFINE g; 0 CALL f; {10**17 - 1} CALL f; DONE; 0 CALL g", 3, "lasts 1e+17 steps"),
        pytest.param(chain(101), 302, "nested more than 100 deep", id="deep"),
    ],
)
def test_bad_definitions_and_calls_are_refused(text, line, words):
    with pytest.raises(edpc.InputError) as refusal:
        schedule_of(text.split("; "))
    assert refusal.value.line == 4 + line and words in refusal.value.message


def test_calls_may_nest_to_the_limit():
    schedule = schedule_of(chain(100).split("; "))
    assert edpc.verify(schedule).verified and schedule.t_count == len(schedule.unrolled().origins) == 1
