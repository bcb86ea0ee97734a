"""A schedule with calls is legal only if its text unrolled is, and a call is a barrier."""

import random
from collections import Counter
from itertools import chain

import pytest

from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.reader import parse_schedule
from edpc.verification.rules.legality import first_fault
from tests.verification.rules_judge import broken_rule, unrolled
from tests.verification.test_rules_judged import CHIP, FACTORIES, TIMES, block, chip_text, text_of

RECORDS = ["COIN 0.5"] * 3  # for a block to name


def steps_of(lines):
    """Without a rotation's last step, so that some seams break `port`."""
    return parse_schedule(text_of(unrolled(lines))).depth


def random_body(rng, definitions, now=0):
    lines = []
    for _ in range(rng.randint(1, 2)):
        if rng.random() < 0.7:
            lines += [*RECORDS, *block(rng, now, rng.random() < 0.2)[0]]
        if not definitions:
            continue
        now = max(now, steps_of([*chain(*definitions.values()), *lines])) + rng.choice([0, 1, 1, 1, 1])
        name = rng.choice(list(definitions))
        steps = steps_of([*chain(*definitions.values()), f"0 CALL {name}"]) + rng.choice([0, 1, 1, 1, 1])
        call, count = [f"{max(now - (rng.random() < 0.05), 0)} CALL {name}"], rng.choice([1, 1, 1, 0, 2, 9])
        if rng.random() < 0.15:
            call = [f"{now} PREP_Z 1,2", *call, f"{now + steps} MEASURE_Z 1,2"]
        lines += call if count == 1 else [f"REPEAT {count} EVERY {steps}", *call, "DONE"]
        now += count * steps
    return lines


def test_the_verdict_is_that_of_the_judge_but_for_barriers():
    rng, seen = random.Random(0), Counter()
    for _ in range(100 * TIMES):
        definitions = {}
        for name in "fg"[: rng.randint(1, 2)]:
            definitions[name] = [f"DEFINE {name}", *random_body(rng, definitions), "DONE"]
        text = text_of([*chain(*definitions.values()), *random_body(rng, definitions)])
        schedule = parse_schedule(text)
        expected, fault = broken_rule(text), first_fault(schedule)
        if expected:
            assert fault, text
        elif fault and "REPEAT 0" not in text:  # a definition is checked even if its call is never reached
            assert (fault.rule, schedule[fault.statement].op) == ("order", Op.CALL), f"{fault} for\n{text}"
        seen[fault and fault.rule] += 1
    assert seen[None] > 10 and {"state", "order", "overlap", "port"} <= set(seen)


TURN = "DEFINE turn; 0 H 0,0 1,1; DONE; "
LAST_T = "DEFINE f; 2 T 0,0; DONE; "


@pytest.mark.parametrize(
    ("template", "good", "bad", "rule", "words"),
    [
        (TURN + "0 H 0,2 1,1; {} CALL turn", 3, 2, "order", "starts 1 step before all above it is over"),
        (TURN + "4 T 0,2; {} CALL turn", 5, 4, "order", "starts 1 step before"),
        (TURN + "0 CALL turn; {} T 0,2", 3, 1, "order", "starts 2 steps too soon"),
        (LAST_T + "0 CALL f; {} T 0,0", 3, 2, "order", "lasts 3 steps"),
        (TURN + "REPEAT 1000000000 EVERY {}; 0 CALL turn; DONE", 3, 2, "order", "lasts 3 steps"),
        (TURN + "REPEAT 1000 EVERY 3; 0 CALL turn; DONE; {} T 0,2", 3000, 2999, "order", "too soon"),
        (TURN + "REPEAT 9 EVERY {}; 0 CALL turn; 3 H 0,2 1,1; DONE", 6, 5, "order", "before all above"),
        (TURN + "WHILE 0=0 EVERY {}; 0 CALL turn; DONE", 3, 2, "order", "an iteration takes 3 steps"),
        (LAST_T + "WHILE 0=0 EVERY 3; 0 CALL f; DONE; {} T 0,2", 5, 4, "order", "before its period ends"),
        ("DEFINE f; WHILE 0=0 EVERY 7; 0 T 0,0; DONE; DONE; 0 CALL f; {} T 0,2", 7, 6, "order", "lasts 7 steps"),
        (TURN + "0 PREP_Z {0}; 0 CALL turn; 3 MEASURE_Z {0}", "1,2", "1,0", "state", "needs 1,0 to be empty"),
        ("DEFINE f; FRAME_X {}; DONE; DEFINE g; 0 CALL f; DONE; 0 CALL g", "0,2", "0,1", "state", "a qubit on 0,1"),
        ("DEFINE f; 0 MOVE 0,0 1,0; {}; DONE; 0 CALL f", "1 MOVE 1,0 0,0", "1 T 1,0", "state", "not leave 0,0"),
        (
            "DEFINE f; 2 MEASURE_Z 0,0; {0} PREP_Z 0,0; {0} MEASURE_Z 0,0; 2 PREP_Z 0,0; DONE; 5 CALL f",
            *(2, 0, "overlap", "holds a qubit as its definition starts"),
        ),
        (
            "DEFINE f; 0 PREP_Z 1,2; 2 MEASURE_Z 1,2; FRAME_X 0,0 rec[-1]; {} T 0,0; DONE; 0 CALL f",
            *(2, 1, "causality", "(in f"),
        ),
        (
            "DEFINE f; 0 T {}; DONE; DEFINE g; 0 CALL f; DONE; 0 CALL g",
            *("0,0", "7,7", "geometry", "7,7, which is no patch of the grid (in f, called on line 11 of g, called on"),
        ),
    ],
)
def test_a_seam_at_the_edge_of_a_rule(template, good, bad, rule, words):
    assert first_fault(parse_schedule(text_of(template.format(good)))) is None
    fault = first_fault(parse_schedule(text_of(template.format(bad))))
    assert fault.rule == rule and words in fault.message


@pytest.mark.parametrize(("source", "rule"), [("0,0", None), ("0,2", "source")])
def test_a_factory_has_one_exit_for_all_definitions(source, rule):
    body = ["DEFINE f", "0 T 1,0 FROM 0,0", "DONE", "0 CALL f", f"1 T 1,{source[-1]} FROM {source}"]
    text = chip_text(body, f"{CHIP}; {FACTORIES}")
    fault = first_fault(parse_schedule(text))
    assert (fault and fault.rule) == broken_rule(text) == rule


def test_a_tree_of_calls_is_never_expanded():
    lines = ["DEFINE level0", "0 T 0,0", "DONE"]
    for level in range(1, 21):
        calls = [f"{number * 6 ** (level - 1)} CALL level{level - 1}" for number in range(6)]
        lines += [f"DEFINE level{level}", *calls, "DONE"]
    schedule = parse_schedule(text_of([*lines, "0 CALL level20"]))
    assert first_fault(schedule) is None
    assert (schedule.t_count, schedule.depth) == (6**20, 6**20 - 1)
