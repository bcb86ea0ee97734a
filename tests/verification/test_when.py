"""WHEN and COIN: their text, their measures, and what they compute."""

from dataclasses import replace

import pytest

from edpc.api.reading import read_circuit
from edpc.circuits.circuit import Assignment, Circuit
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.circuits.tree import Block, Repeat, Seq
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.reader import parse_schedule, read_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.support.errors import InputError, ScheduleError
from edpc.verification.rules.legality import first_fault
from edpc.verification.verdict import verify
from tests.oracles import implements
from tests.paths import SCHEDULES
from tests.verification.samples import schedule_of

EXAMPLE = SCHEDULES / "when" / "unbooked_branch.sched"


def on_a_port(text):
    return schedule_of("P. ..", "0,0", *text.split("; "))


def test_the_depth_leaves_a_block_out_and_the_t_count_includes_it():
    schedule = read_schedule(EXAMPLE)
    assert (schedule.depth, schedule.t_count, schedule.active_volume) == (0, 2, 0)
    looped = on_a_port("REPEAT 1000 EVERY 2; 5 WHEN 0=0; 0 T 0,0; 40 H 0,0 1,1; END; DONE")
    assert (looped.depth, looped.t_count, looped.active_volume) == (2003, 1000, 2003)
    times = [each.time for each in looped.with_copies(looped.unrolled())]
    assert times[:8] == [5, 0, 40, None, 7, 0, 40, None]


@pytest.mark.parametrize("probability", [0.0, 1.0, 0.5, 0.1 + 0.2, 1 - 2**-53, 5e-324])
def test_a_coin_is_written_as_it_was_read(probability):
    schedule = on_a_port(f"coin {probability!r} # any; BIT 0 rec[-1]; 3 when 0=1; 1 T 0,0; END; COIN .5")
    again = parse_schedule(text := format_schedule(schedule))
    assert f"COIN {probability!r}\nBIT 0 rec[-1]\n3 WHEN 0=1\n1 T 0,0\nEND\nCOIN 0.5\n" in text
    assert again[0].probability == probability and list(again) == list(schedule) and schedule.records == 2


def test_a_loop_within_a_when_is_unrolled_on_its_own_clock():
    schedule = on_a_port("COIN 1; 9 WHEN 0=0; REPEAT 3 EVERY 2; 1 T 0,0; COIN 0; DONE; END; BIT 0 rec[-4]")
    assert [each.time for each in schedule if each.op == Op.T] == [1, 3, 5]
    assert schedule[-1].records == (0,) and schedule.depth == 9 and first_fault(schedule) is None
    with pytest.raises(InputError, match="line 6: the loops within WHENs come to over"):
        on_a_port("0 WHEN 0=0; REPEAT 1000000000000 EVERY 1; 0 T 0,0; DONE; END")


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("WHEN 0=1; END", "WHEN needs a start time"),
        ("0 WHEN; END", "expected a test"),
        ("0 WHEN 0=1; ELSE; END", "can have no ELSE"),
        ("0 WHEN 0=1; IF 0=1; END; END", "END the WHEN of line 6"),
        ("IF 0=1; 0 WHEN 0=1; END; END", "END the IF of line 6"),
        ("0 WHEN 0=1; WHILE 0=1 EVERY 1; DONE; END", "cannot hold WHILE"),
        ("0 WHEN 0=1", "this WHEN has no END"),
        ("0 COIN 0.5", "COIN takes no time"),
        ("COIN 0.5 0.5", "expected the end of the line"),
        *((f"COIN {word}", "a decimal number from 0 to 1") for word in ("", "1.5", "-0.1", "nan", "1/2", "1_0", "½")),
    ],
)
def test_bad_text_is_refused(text, complaint):
    with pytest.raises(ScheduleError, match=complaint):
        on_a_port(text)


def test_a_fault_within_a_when_has_its_own_line_and_times():
    fault = first_fault(on_a_port("0 WHEN 0=0; 50 T 0,0; END; 7 WHEN 0=0; 20 H 0,0 1,1; 22 T 0,0; END"))
    assert (fault.rule, fault.line, fault.time) == ("order", 11, 7)
    assert "T 0,0 at step 22 starts before the previous operation on 0,0 ends, at step 23" in fault.message


@pytest.mark.parametrize(("old", "new"), [("0=1", "0=0"), ("3 T 0,1", "3 T_DAG 0,1"), ("END\n0 S 0,1", "4 S 0,1\nEND")])
def test_a_changed_when_is_refuted(old, new):
    schedule = parse_schedule(EXAMPLE.read_text(encoding="utf-8").replace(old, new))
    circuit = read_circuit(EXAMPLE.with_suffix(".qasm"))
    assert verify(schedule, circuit).verified is False and not implements(schedule, circuit, shots=None)


def mixture(*probabilities):
    """T if the first coin shows 1, and then TX if the second does."""
    rows = []
    for bit, kind in enumerate((Kind.T, Kind.TX)):
        marker = [(each, NONE, NONE, NONE, bit) for each in (Kind.ASSIGN, Kind.IF)]
        rows += [*marker, (kind, 0, NONE, NONE, NONE), (Kind.END, NONE, NONE, NONE, NONE)]
    coins = tuple(Assignment(bit, probability=each) for bit, each in enumerate(probabilities))
    return Circuit(1, 2, gates_from_rows(rows), conditions=(((0, 1),), ((1, 1),)), assignments=coins, own_bits=2)


MIXTURE = "COIN 0.3; BIT 0 rec[-1]; 0 WHEN 0=1; 0 T 0,0; END; COIN 0.6; BIT 1 rec[-1]; 0 WHEN 1=1; 0 TX 0,0; END"
MERGE = "; 0 PREP_Z 1,1; 0 MERGE Z:1,1 VIA 0,1; 1 MEASURE_Z 1,1"  # it does nothing, but calls for the other extraction


@pytest.mark.parametrize("more", ["", MERGE])
@pytest.mark.parametrize(
    ("changes", "is_right"),
    [
        ({}, True),
        ({"COIN 0.3": "COIN 0.3001"}, False),
        ({"COIN 0.3": "COIN 0.6"}, False),
        ({"COIN 0.3": "COIN .6", "COIN 0.6": "COIN 0.3"}, False),
        ({"BIT 1 rec[-1]": "BIT 1 rec[-2]"}, False),
        ({"WHEN 1=1": "WHEN 1=0"}, False),
    ],
)
def test_coins_are_held_to_the_circuits(changes, is_right, more):
    text = MIXTURE + more
    for old, new in changes.items():
        text = text.replace(old, new)
    verdict = verify(on_a_port(text), mixture(0.3, 0.6), prover="stim")
    assert verdict.verified is is_right is implements(on_a_port(text), mixture(0.3, 0.6), shots=None)
    assert not is_right or "the same rotations" in verdict.reason


@pytest.mark.parametrize(("probability", "is_right"), [(0.14644660940672624, True), (0.5, False), (0.146, False)])
def test_a_coin_can_stand_for_a_measurement_with_its_probability(probability, is_right):
    circuit = read_circuit("OPENQASM 2.0; qreg q[1]; creg c[1]; reset q; h q; t q; h q; measure q -> c; reset q;")
    schedule = on_a_port(f"0 MEASURE_Z 0,0; 0 PREP_Z 0,0; COIN {probability}; BIT 0 rec[-1]")
    assert verify(schedule, circuit).verified is is_right


def test_coins_in_a_loop_are_proved_for_every_iteration():
    once, nothing = mixture(0.3, 0.6), Block(gates_from_rows([]))
    circuit = once.with_tree(Seq((nothing, Repeat(once.tree, 10**9), nothing)))
    schedule = on_a_port(f"REPEAT 1000000000 EVERY 1; {MIXTURE}; DONE")
    assert verify(schedule, circuit).verified is True
    assert not verify(schedule, replace(circuit, assignments=mixture(0.6, 0.3).assignments)).verified


def test_the_odds_that_a_schedule_states_are_those_of_the_circuit():
    def verdict(line, odds):
        schedule = parse_schedule(format_schedule(on_a_port(MIXTURE)).replace("ROW", f"{line}\nROW", 1))
        assert line in format_schedule(schedule)
        return verify(schedule, replace(mixture(0.3, 0.6), odds=odds))

    assert verdict("ODDS 1 0.01", {1: 0.01}).verified
    assert verdict("ODDS 1 0.001", {1: 0.01}).reason.startswith("line 3: meaning: expected ODDS 1 0.01 for bit 1")
    assert verdict("ODDS 1 0.01", {}).verified is verdict("", {1: 0.01}).verified is False
