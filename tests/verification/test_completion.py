"""Up to frames: the frames that are worked out are right, and what no frames can mend is refuted."""

import pytest
from hypothesis import given, settings

from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.verification.completion.framing import with_frames
from edpc.verification.verdict import verify
from tests.oracles import assert_implements, circuit_of, small_circuits
from tests.verification.samples import (
    CLIFFORD,
    COLLAPSES,
    FRAMES,
    UNITARY,
    compiled,
    in_time_order,
    random_circuit,
    schedule_of,
    without_frames,
)


def completed(schedule, circuit):
    """The completed schedule, as it is read back from its file, once that has been verified in full."""
    verdict = verify(schedule, circuit, up_to_frames=True)
    assert verdict.verified, verdict.reason
    result = parse_schedule(format_schedule(verdict.completed))
    assert verify(result, circuit).verified
    assert [each for each in result if each.time is not None] == [each for each in schedule if each.time is not None]
    return result


@settings(max_examples=30)
@given(small_circuits(3, 14, feedback=True, ccz=True))
def test_the_completed_schedule_matches_a_state_vector(circuit):
    assert_implements(completed(without_frames(compiled(circuit, optimize=False)), circuit), circuit, shots=2)


@pytest.mark.parametrize("options", [{}, {"optimize": False}, {"ccz": True}, {"strategy": "edpc"}], ids=str)
@pytest.mark.parametrize("listed", [lambda schedule: schedule, in_time_order], ids=["by gate", "by time"])
def test_a_wide_schedule_gets_its_frames_back(options, listed):
    circuit = random_circuit(30, 150, seed=7)
    bare = without_frames(listed(compiled(circuit, **options)))
    assert verify(bare, circuit).verified is False
    assert any(each.op in FRAMES for each in completed(bare, circuit))


def test_a_wide_schedule_with_measurements_gets_its_frames_back():
    circuit = random_circuit(30, 300, seed=8, names=UNITARY + COLLAPSES)
    completed(without_frames(compiled(circuit)), circuit)


def test_the_signs_of_merged_rotations_are_worked_out():
    circuit = circuit_of(1, ("T", 0), ("S", 0), ("TX", 0), ("TX", 0), ("TX", 0), ("T", 0), ("T", 0))
    schedule = schedule_of("P", "0,0", "0 T 0,0", "1 TX 0,0", "2 S_DAG 0,0")
    assert_implements(completed(schedule, circuit), circuit)


def test_a_schedule_that_is_right_already_is_left_alone():
    circuit = random_circuit(4, 20, seed=9)
    schedule = compiled(circuit)
    assert verify(schedule, circuit, up_to_frames=True).completed is schedule


def test_a_t_that_would_have_to_wait_for_its_frame_breaks_causality():
    path = ["0 BELL_PREP 0,0 1,0", "0 PREP_X 2,0", "0 MZZ 3,0 2,0", "1 BELL_MEASURE 1,0 2,0"]
    for time, verified in ((1, False), (2, True)):
        schedule = schedule_of("P . . Q", "3,0", *path, f"{time} T 0,0", f"{time} MEASURE_X 0,0")
        verdict = verify(schedule, circuit_of(1, ("T", 0)), up_to_frames=True)
        assert verdict.verified is verified
        assert verified or (verdict.fault.rule, verdict.fault.line) == ("causality", 12)


def test_two_early_ts_that_merge_are_not_called_wrong():
    """Without their X frame they are S or S_DAG, which a later Z frame could put right."""
    path = ["0 BELL_PREP 0,0 1,0", "0 PREP_X 2,0", "0 MZZ 3,0 2,0", "5 BELL_MEASURE 1,0 2,0"]
    schedule = schedule_of("P . . Q", "3,0", *path, "1 T 0,0", "2 T 0,0", "2 MEASURE_X 0,0")
    assert verify(schedule, circuit_of(1, ("S", 0)), up_to_frames=True).verified is not False


@pytest.mark.parametrize("extra", [("S", 3), ("CNOT", 5, 2), ("T", 4)], ids=str)
def test_a_missing_gate_is_wrong_whatever_the_frames(extra):
    circuit = random_circuit(40, 200, seed=10, names=(*CLIFFORD * 3, "T"))
    longer = circuit_of(40, *((gate.kind.name, *gate.qubits) for gate in circuit), extra)
    verdict = verify(without_frames(compiled(circuit)), longer, up_to_frames=True)
    assert verdict.verified is False and "whatever the frames" in verdict.reason


def test_a_frame_that_would_flip_its_own_record_ends_the_search():
    schedule = schedule_of("Q", "0,0", "0 MEASURE_Z 0,0", "BIT 0 rec[-1]", "0 PREP_Z 0,0")
    framed, _ = with_frames(schedule, {(0, 0, 0): {0}}, keep_own=True)
    assert [each.op for each in framed if each.time is not None] == [each.op for each in schedule if each.time == 0]
