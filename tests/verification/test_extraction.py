"""The program that is read from a schedule does what the schedule does, whatever the schedule is."""

import os
from collections import defaultdict
from dataclasses import replace

import numpy as np
import pytest

from edpc.circuits.gates import Kind
from edpc.hardware.schedule.operations import IS_LOOP_MARKER, NAMES_DEFINITION, Op
from edpc.verification.equivalence.state_vector import probabilities_and_overlaps
from edpc.verification.rules.legality import first_fault
from edpc.verification.segments import extraction, readings
from edpc.verification.segments.flows import first_unsound
from edpc.verification.segments.merges import read_merges
from edpc.verification.segments.pieces import piece_by_piece
from edpc.verification.segments.program import KIND, ON_WIRES
from edpc.verification.segments.reading import as_written
from edpc.verification.segments.readings import extract, read
from edpc.verification.verdict import verify
from tests.oracles import REFERENCE, implements, run_schedule
from tests.verification.samples import compiled, random_circuit, random_surgery


def oracle_readings(schedule, state, probes):
    totals = defaultdict(lambda: np.zeros(1 + len(probes)))
    for branch in run_schedule(schedule, np.stack([state[0], 0 * state[0]], axis=-1)):
        output = branch.matrix((*schedule.outputs.values(), REFERENCE)).reshape(-1, 2)[:, 0]
        overlaps = []
        for probe in probes:
            bra = np.ones(1)
            for qubit in schedule.outputs:
                bra = np.kron(bra, probe[qubit] / np.linalg.norm(probe[qubit]))
            overlaps.append(abs(bra @ output) ** 2)
        totals[branch.history] += [branch.chance, *overlaps]
    return totals


def assert_read_rightly(schedule):
    random = np.random.default_rng(1)
    state = random.normal(size=(1, *[2] * len(schedule.inputs), 2)) @ [1, 1j]
    probes = random.normal(size=(4, 6, 2, 2)) @ [1, 1j]
    expected = oracle_readings(schedule, state, probes)
    ways = [read_merges(schedule, as_written(schedule), False, 1)]
    if not schedule.count(Op.MERGE) and not schedule.owed:
        ways += [read(schedule, listing(schedule), every=1) for listing in (as_written, piece_by_piece)]
        ways.append(read(schedule, as_written(schedule), defer_frames=True))
    for way, reading in enumerate(ways):
        found = probabilities_and_overlaps(reading.program, state, probes)
        for history in {*expected, *found}:
            assert np.allclose(found[history], expected[history], atol=1e-9), way
        assert first_unsound(reading) is None, way
    for reading in ways[:3]:
        assert [index for each in reading.segments for index in each.positions] == list(range(len(schedule)))


def test_any_legal_operations_are_read_as_a_state_vector_and_stim_run_them():
    seen = set()
    for seed in range(80 * int(os.environ.get("EDPC_TEST_TIMES", 1))):
        schedule = random_surgery(seed, merges=seed % 3 == 0)
        assert first_fault(schedule) is None
        assert_read_rightly(schedule)
        seen.update(statement.op for statement in schedule)
    apart = {Op.WHEN, Op.COIN}  # test_when.py holds these to a state vector
    assert seen == {op for op in Op if not IS_LOOP_MARKER[op] and not NAMES_DEFINITION[op]} - apart


def with_a_row_changed(reading, row):
    rows = reading.program.rows.copy()
    rows[row, KIND] = Kind.S if rows[row, KIND] == Kind.H else Kind.H
    rows[row, 2:5] = -1
    return reading._replace(program=replace(reading.program, rows=rows))


def test_stim_finds_any_row_that_is_not_what_the_schedule_does():
    schedule = compiled(random_circuit(4, 40, seed=3), ccz=True)
    reading = read(schedule, as_written(schedule), every=1)
    for row in np.flatnonzero(ON_WIRES[reading.program.rows[:, KIND]]):
        assert row in first_unsound(with_a_row_changed(reading, row)).rows


def test_stim_finds_a_frame_that_the_extraction_passed_over():
    circuit = random_circuit(4, 40, seed=3)
    schedule = compiled(circuit)
    reading, body = read(schedule, as_written(schedule), every=1), schedule.statements
    for index in np.flatnonzero(body.op == Op.FRAME_X):
        other = body._replace(op=np.where(np.arange(len(schedule)) == index, np.uint8(Op.FRAME_Z), body.op))
        unsound = first_unsound(reading._replace(listing=reading.listing._replace(body=other)))
        assert index in unsound.positions if unsound else implements(replace(schedule, statements=other), circuit)


@pytest.mark.parametrize(
    ("prover", "gates", "used"), [("auto", 40, "stim"), ("fast", 200, "fast"), ("auto", 3000, "fast")]
)
def test_a_disagreement_with_stim_is_our_fault_and_no_verdict(prover, gates, used, monkeypatch):
    circuit = random_circuit(9, gates, seed=3)
    schedule = compiled(circuit)
    verdict = verify(schedule, circuit, prover=prover)
    assert (verdict.verified, verdict.prover) == (True, used)

    def misread(*arguments, **keywords):
        reading = read(*arguments, **keywords)
        reading.program.rows[reading.program.rows[:, KIND] == Kind.T, KIND] = Kind.T_DAG
        return reading

    monkeypatch.setattr(readings, "read", misread)
    with pytest.raises(RuntimeError, match="Stim and edpc disagree"):
        verify(schedule, circuit, prover=prover)


@pytest.mark.parametrize("strategy", ["spacetime", "edpc", "swap"])
def test_timed_paths_leave_no_ancilla_and_no_random_outcome(strategy):
    schedule = compiled(random_circuit(16, 200, seed=1), strategy=strategy)
    program = extract(schedule, as_written(schedule))
    assert (program.wires, len(program.random_outcomes())) == (16, 0)


def test_the_reading_starts_again_when_it_runs_out_of_room(monkeypatch):
    circuit = random_circuit(9, 60, seed=2)
    schedule = compiled(circuit)
    monkeypatch.setattr(extraction, "_first_room", lambda *_: 2)
    assert verify(schedule, circuit).verified
