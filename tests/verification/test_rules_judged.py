"""Random schedules with branches, merges and loops get the plain judge's verdict on their text unrolled."""

import os
import random
from collections import Counter

import pytest

from edpc.hardware.schedule.reader import parse_schedule
from edpc.support.errors import InputError, ScheduleError
from edpc.verification.rules.legality import first_fault
from tests.verification.rules_judge import broken_rule

TIMES = int(os.environ.get("EDPC_TEST_TIMES", 1))  # for a long run by hand
HEAD = "SCHEDULE 1; ASSUME LONG_MERGES; ROW PPP; ROW PPP; INPUT 0 0,0; INPUT 1 0,2"
DATA, SPARE = ["0,0", "0,2"], ["0,1", "1,0", "1,1", "1,2"]


def text_of(body):
    lines = [*HEAD.split("; "), *(body.split("; ") if isinstance(body, str) else body), "OUTPUT 0 0,0", "OUTPUT 1 0,2"]
    return "\n".join(lines)


def verdict_on(text):
    try:
        fault = first_fault(parse_schedule(text))
    except ScheduleError as error:
        return error.rule
    return fault and fault.rule


def gadget(rng, now):
    """A few statements that leave the same patches holding, and that start about step `now`."""
    a, spare, t = rng.choice(DATA), rng.choice(SPARE), max(0, now + rng.choice([0, 0, 0, 0, -1, -2, 3]))
    below, frame = "1" + a[1:], f"FRAME_{rng.choice('XZ')}"
    record, turn = f"rec[-{rng.choice([1, 1, 1, 2, 3])}]", rng.choice(["T", "TX", "S", "SX", "T_DAG"])
    return rng.choice(
        [
            [f"{t} {turn} {a}"],
            [f"{t} H {a} 1,1"],
            [f"{frame} {a} {record}"],
            [f"BIT {rng.randrange(2)} {record}"],
            ["COIN 0.25"],
            [f"{t} MEASURE_Z {a}", f"{t} PREP_X {a}"],
            [f"{t} PREP_Z {spare}", f"{t + rng.choice([0, 0, 2, 9])} MEASURE_{rng.choice('XZ')} {spare}"],
            [
                f"{t} PREP_Z {spare}",
                f"{frame} {spare} {record}",
                f"{t + 1} {turn} {spare}",
                f"{t + 1} MEASURE_Z {spare}",
            ],
            [f"{t} PREP_X {below}", f"{t} MZZ {a} {below}", f"{t + 1} MEASURE_X {below}", f"FRAME_Z {a} rec[-1]"],
            [f"{t} MOVE {a} {below}", f"{t + 1} {turn} {below}", f"{t + 1} MOVE {below} {a}"],
            [f"{t} MERGE {rng.choice('XYZ')}:0,0 {rng.choice('XYZ')}:0,2 VIA " + " ".join(rng.sample(SPARE, 4))],
            [f"{t} PREP_Z 0,1", f"{t} CCZ 0,0 0,1 0,2", f"{t} MEASURE_X 0,1"],
        ]
    )


def block(rng, now, loops, in_branch=False):
    """Some statements, and about when they end."""
    lines = []
    for _ in range(rng.randint(1, 3)):
        kind = rng.random()
        if loops and kind < 0.45:
            body, end = block(rng, now, loops - 1, in_branch)
            count, period = rng.choice([0, 1, 2, 7, 12, 19]), max(0, end - now + rng.choice([0, 0, 0, 4, -1, -3, -6]))
            lines += [f"REPEAT {count} EVERY {period}", *body, "DONE"]
            now = max(now, end + (count - 1) * period - rng.choice([0, 0, 0, 2, count * period // 2]))
        elif not in_branch and 0.6 < kind <= 0.8:
            lines += [f"{now} WHEN {rng.randrange(2)}=1", *block(rng, 0, rng.random() < 0.2, True)[0], "END"]
            now += rng.choice([0, 0, 1])
        elif not in_branch and kind > 0.8:
            first, now = block(rng, now, 0, True)
            second, now = block(rng, now, 0, True) if rng.random() < 0.4 else ([], now)
            lines += [f"IF {rng.randrange(2)}=1", *first, *["ELSE"] * bool(second), *second, "END"]
        else:
            lines += gadget(rng, now)
            now += rng.choice([0, 1, 3, 3, 3])
    return lines, now


def random_text(rng, loops):
    late = rng.choice([0, 0, 0, 2, rng.randrange(60)])
    opening = ["0 BELL_PREP 1,0 1,1", "1 BELL_MEASURE 1,0 1,1", f"{late + 2} PREP_Z 1,2", f"{late + 2} MEASURE_Z 1,2"]
    middle, now = block(rng, 2, loops)
    return text_of([*opening, *middle, *block(rng, now, 0)[0]])


@pytest.mark.parametrize(("loops", "count"), [(0, 700), (1, 400), (2, 100)])
def test_the_verdict_is_that_of_the_judge(loops, count):
    rng, seen = random.Random(loops), Counter()
    for _ in range(count * TIMES):
        text = random_text(rng, loops)
        expected, found = broken_rule(text), verdict_on(text)
        assert (expected is None) == (found is None), f"{expected} against {found} for\n{text}"
        seen[found] += 1
    assert seen[None] > count // 10
    assert {"order", "overlap", "causality"} <= set(seen)


def test_cycles_are_those_of_the_judge():
    rng, cycles = random.Random(0), 0
    for _ in range(500 * TIMES):
        lines = ["0 PREP_Z 1,1", "0 MEASURE_Z 1,1"]
        for spare, start in rng.sample([(spare, start) for spare in SPARE[:2] for start in (0, 1, 1)], 4):
            work = [f"FRAME_X {spare} rec[-1]", f"1 T {spare}"] if start == 0 or rng.random() < 0.3 else []
            if rng.random() < 0.25:
                uses = [f"0 {op} {place}" for place in {spare, rng.choice(SPARE)} for op in ("PREP_Z", "MEASURE_Z")]
                lines += ["BIT 0 rec[-1]", f"1 WHEN {rng.randrange(2)}=1", *uses, "END"]
            else:
                lines += [f"{start} PREP_Z {spare}", *work, f"1 MEASURE_Z {spare}"]
        text = text_of(lines)
        rule = verdict_on(text)
        assert broken_rule(text) == rule, text
        cycles += rule == "order"
    assert 50 < cycles / TIMES < 450


CHIP = "SCHEDULE 1; CHIP; ASSUME CULTIVATION cultivation-d3; ROW FFFF; ROW PPPP; ROW .P.x; ROW FFF."
FACTORIES = "FACTORY a 0,0 0,2; FACTORY a 0,3 0,3; FACTORY b 3,2 3,0"
SECOND_EXIT = "PREP_Z 1,1; PREP_Z 1,3; CCZ 1,1 1,2 1,3 FROM 0,1 0,2 0,3; MEASURE_X 1,1; MEASURE_X 1,3"
CHANGES = [
    ("; ASSUME CULTIVATION cultivation-d3", ""),
    ("0,0 0,2", "0,0 0,3"),
    ("0,2; FACTORY a 0,3 0,3", "0,3"),
    ("3,2", "3,1"),
]


def on_a_chip(rng, now):
    """A few statements, whose sources are most often ones that could serve."""
    column, turn = rng.choice([0, 2]), rng.choice(["T", "T_DAG", "S", "TX", "SX_DAG"])
    port, row = f"1,{column}", rng.choice([0, 2, 2])
    near = rng.choice(["1,1", "1,1", "1,3"]) if "X" in turn else f"{row},{column}"
    source = near if rng.random() < 0.9 else f"{rng.randrange(5)},{rng.randrange(5)}"
    three = rng.choice(["0,0 0,1 0,2"] * 6 + ["2,0 2,1 2,2", "0,0 0,1 0,3", "0,2 0,1 0,0"])
    return rng.choice(
        [
            *[[f"{now} {turn} {port} FROM {source}"]] * 4,
            [f"{now} {turn} {port}" + f" FROM {source}" * (rng.random() < 0.7)],
            [f"{now} PREP_Z {near}", f"{now + rng.choice([0, 1, 3])} MEASURE_Z {near}"],
            [f"{now} PREP_Z 1,1", f"{now} CCZ 1,0 1,1 1,2 FROM {three}", f"{now} MEASURE_X 1,1"],
            [f"{now} {line}" for line in SECOND_EXIT.split("; ")],
            [f"{now} PREP_Z {near}", f"{now} {turn} {port} FROM {source}", f"{now} MEASURE_Z {near}"],
            [f"{now} WHEN 0=0", f"{rng.randrange(3)} {turn} {port} FROM {source}", "END"],
            [f"REPEAT 9 EVERY {rng.choice([1, 2])}", f"{now} {turn} {port} FROM {source}", "DONE"],
        ]
    )


def chip_text(body, head=f"{CHIP}; {FACTORIES}"):
    return "\n".join([*head.split("; "), "INPUT 0 1,0", "INPUT 1 1,2", *body, "OUTPUT 0 1,0", "OUTPUT 1 1,2"])


def test_the_verdict_on_a_chip_is_that_of_the_judge():
    rng, seen = random.Random(0), Counter()
    for _ in range(300 * TIMES):
        head = f"{CHIP}; {FACTORIES}".replace(*rng.choice(CHANGES + [("", "")] * 12))
        text = chip_text([line for now in range(3) for line in on_a_chip(rng, now + rng.randrange(2))], head)
        expected, found = broken_rule(text), verdict_on(text)
        assert (expected is None) == (found is None), f"{expected} against {found} for\n{text}"
        seen[found] += 1
    assert seen[None] > 20 and {"geometry", "source", "state", "overlap", "port"} <= set(seen)


@pytest.mark.parametrize(("turn", "rule"), [("S", None), ("T", "order")])
def test_a_rotation_and_the_lifetimes_on_its_source_can_wait_in_a_cycle(turn, rule):
    """The qubit on 1,1 comes after the TX that takes a state from there, which needs an outcome from after the CCZ."""
    ccz = ["1 PREP_Z 1,1", "1 PREP_Z 1,3", "1 CCZ 1,1 1,2 1,3 FROM 0,1 0,2 0,3", "1 MEASURE_Z 1,3"]
    later = ["FRAME_Z 1,0 rec[-1]", "2 MEASURE_Z 1,1", f"1 {turn}X 1,0 FROM 1,1"]
    text = chip_text(ccz + later, f"{CHIP}; FACTORY a 0,0 0,3; FACTORY b 3,0 3,2")
    assert verdict_on(text) == broken_rule(text) == rule


BILLION = "REPEAT 1000000000 EVERY 4; 0 T 0,0; 0 H 0,0 1,1; DONE"


@pytest.mark.parametrize(
    ("template", "good", "bad", "rule", "time"),
    [
        (BILLION + "; {} T 0,0", 3_999_999_999, 3_999_999_998, "order", 3_999_999_998),
        (
            BILLION + "; {0} PREP_Z 1,0; 2000000004 MEASURE_Z 1,0",
            2_000_000_003,
            2_000_000_002,
            "overlap",
            2_000_000_002,
        ),
        ("{0} PREP_Z 1,0; 200000004 MEASURE_Z 1,0; " + BILLION, 200_000_003, 200_000_002, "overlap", 200_000_002),
        ("REPEAT 1000000000 EVERY {}; 0 T 0,0; DONE", 1, 0, "port", 0),
        ("REPEAT 100000 EVERY {}; REPEAT 100000 EVERY 3; 0 H 0,0 1,1; DONE; DONE", 300_000, 299_999, "order", 299_999),
        (
            "REPEAT 1000000000 EVERY 3; 0 T 0,0; {0} PREP_Z 1,1; {0} MEASURE_Z 1,1; FRAME_X 0,0 rec[-1]; DONE",
            3,
            4,
            "causality",
            3,
        ),
        ("REPEAT 1000000000 EVERY {}; 0 WHEN 0=0; 7 H 0,0 1,1; END; 0 H 0,2 1,1; DONE", 3, 2, "overlap", 2),
        ("0 H 0,0 1,1; WHILE 0=0 EVERY 1; {} T 0,2; DONE", 3, 2, "order", None),
        ("WHILE 0=0 EVERY {}; 0 H 0,0 1,1; DONE", 3, 2, "order", None),
        ("UNTIL 0=0 EVERY 5; 0 H 0,0 1,1; DONE; {} T 0,2", 5, 4, "order", None),
        ("WHILE 0=0 EVERY 2; 0 T 0,0; {} T 0,0; DONE", 1, 2, "port", 2),
        ("REPEAT 1000000000 EVERY {}; WHILE 0=0 EVERY 2; 0 T 0,0; DONE; 3 T 0,2; DONE", 3, 2, "order", None),
        ("WHILE 0=0 EVERY 2; 0 MOVE 0,0 1,0; {}", "1 MOVE 1,0 0,0; DONE", "DONE; 2 MOVE 1,0 0,0", "state", 2),
    ],
)
def test_a_long_loop_at_the_edge_of_a_rule(template, good, bad, rule, time):
    assert first_fault(parse_schedule(text_of(template.format(good)))) is None
    fault = first_fault(parse_schedule(text_of(template.format(bad))))
    assert (fault.rule, fault.time) == (rule, time)


def test_two_long_loops_side_by_side_are_refused_with_a_reason():
    side_by_side = "REPEAT 1000000000 EVERY 2; 0 T 0,0; DONE; REPEAT 1000000000 EVERY 3; 0 T 0,2; DONE"
    with pytest.raises(InputError, match="line 7: checking this loop would take more than"):
        first_fault(parse_schedule(text_of(side_by_side)))
