import numpy as np
import pytest
from hypothesis import given, settings

from edpc.compiler.driver import compile_circuit
from edpc.compiler.options import Options
from edpc.hardware.schedule.operations import IS_OPERATION, STEPS
from edpc.hardware.schedule.reader import parse_schedule, read_schedule
from edpc.report.tracks import NONE, follow
from tests.oracles import small_circuits
from tests.paths import SCHEDULES


def gates_of(schedule):
    """The qubits of each gate."""
    tracks = follow(schedule)
    gates = np.unique(tracks.gate[tracks.gate != NONE])
    return [sorted(set(tracks.qubit[tracks.gate == gate].tolist()) - {NONE}) for gate in gates]


def qubits_at(schedule, step):
    body, tracks = schedule.statements, follow(schedule)
    _, arrives, ends = tracks.spans(body.time, body.time + STEPS[body.op])
    here = (arrives <= step) & (step < ends)
    lives = tracks.lifetimes
    return sorted(zip(lives.qubit[here].tolist(), map(schedule.layout.patch, lives.cell[here]), strict=True))


@pytest.mark.parametrize(
    ("name", "gates"),
    [
        ("valid/long_cnot", [[0, 1]]),
        ("valid/crossing_cnots", [[0, 1], [2, 3]]),
        ("valid/cnot_ladder", [[0, 1], [1, 2], [2, 3], [3, 4]]),
        ("valid/remote_t", [[0]]),
        ("extensions/remote_ccz", [[0, 1, 2]]),
    ],
)
def test_operations_that_share_ancillas_are_one_gate(name, gates):
    assert gates_of(read_schedule(SCHEDULES / f"{name}.sched")) == gates


def test_merges_that_share_an_ancilla_are_one_gate():
    assert len(gates_of(read_schedule(SCHEDULES / "merges" / "fan_out.sched"))) == 1


def test_a_qubit_is_followed_through_teleportation():
    text = "SCHEDULE 1\nROW Q....\nINPUT 7 0,0\n0 BELL_PREP 0,1 0,2\n1 MOVE 0,2 0,3\n1 BELL_MEASURE 0,0 0,1\n"
    schedule = parse_schedule(text + "5 MOVE 0,3 0,4\nOUTPUT 7 0,4\n")
    assert [qubits_at(schedule, step) for step in (1, 2, 5, 6)] == [[(7, (0, column))] for column in (0, 3, 3, 4)]
    assert gates_of(schedule) == [[7], [7]]


@settings(max_examples=20)
@given(small_circuits(feedback=True))
@pytest.mark.parametrize("strategy", ["spacetime", "swap"])
def test_each_qubit_is_on_one_patch_at_every_step(strategy, circuit):
    # Simplifying can do a swap by renaming the outputs, which leaves no track.
    schedule = compile_circuit(circuit, Options(strategy=strategy, effort=0, optimize=False)).schedule
    for step in range(0, schedule.depth, 3):
        assert [qubit for qubit, _ in qubits_at(schedule, step)] == list(range(circuit.qubits))
    assert qubits_at(schedule, schedule.depth) == sorted(schedule.outputs.items())


@pytest.mark.parametrize("path", sorted(SCHEDULES.glob("invalid/[!s]*")) + sorted(SCHEDULES.glob("invalid/state*")))
def test_a_broken_schedule_is_followed_to_its_end(path):
    schedule = read_schedule(path)
    assert np.array_equal(follow(schedule).gate != NONE, IS_OPERATION[schedule.statements.op])
