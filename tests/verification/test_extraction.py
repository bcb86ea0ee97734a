"""The program that is read from a schedule does what the schedule does, whatever the schedule is."""

from collections import defaultdict

import numpy as np
import pytest

from edpc.hardware.schedule.operations import Op
from edpc.verification.equivalence.state_vector import chances_and_overlaps
from edpc.verification.rules.legality import first_fault
from edpc.verification.segments import extraction
from edpc.verification.segments.extraction import as_written, extract
from edpc.verification.segments.pieces import piece_by_piece
from edpc.verification.verdict import verify
from tests.oracles import REFERENCE, run_schedule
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
    for listing, patient in ((as_written, False), (as_written, True), (piece_by_piece, False)):
        found = chances_and_overlaps(extract(schedule, listing(schedule), patient=patient), state, probes)
        for history in {*expected, *found}:
            assert np.allclose(found[history], expected[history], atol=1e-9), (listing.__name__, patient)


def test_any_legal_operations_are_read_as_a_state_vector_runs_them():
    seen = set()
    for seed in range(60):
        schedule = random_surgery(seed)
        assert first_fault(schedule) is None
        assert_read_rightly(schedule)
        seen.update(statement.op for statement in schedule)
    assert seen == set(Op)


@pytest.mark.parametrize("strategy", ["spacetime", "edpc", "swap"])
def test_timed_paths_leave_no_ancilla_and_no_coin(strategy):
    schedule = compiled(random_circuit(16, 200, seed=1), strategy=strategy)
    program = extract(schedule, as_written(schedule))
    assert (program.wires, len(program.coins())) == (16, 0)


def test_the_reading_starts_again_when_it_runs_out_of_room(monkeypatch):
    circuit = random_circuit(9, 60, seed=2)
    schedule = compiled(circuit)
    monkeypatch.setattr(extraction, "_first_room", lambda *_: 2)
    assert verify(schedule, circuit).verified
