"""Altered schedules are caught unless they are really harmless, and no method refutes a right one."""

from collections import Counter
from itertools import count, islice

import pytest

from edpc.circuits.generators import adder, random_cnots
from edpc.hardware.schedule.operations import Op
from edpc.verification.equivalence import miter, stabilizers
from edpc.verification.equivalence.ends import unmatched_ends
from edpc.verification.equivalence.state_vector import compare_states
from edpc.verification.equivalence.witness import find_witness
from edpc.verification.rules.legality import first_fault
from edpc.verification.segments.program import program_of
from edpc.verification.segments.reading import as_written
from edpc.verification.segments.readings import extract
from edpc.verification.verdict import verify
from tests.oracles import circuit_of
from tests.verification.samples import (
    CLIFFORD,
    COLLAPSES,
    UNITARY,
    compiled,
    mutated,
    random_circuit,
    with_statements,
    without_frames,
)
from tests.verification.trials import judged


def legal_mutations(schedule, number):
    altered = (mutated(schedule, seed) for seed in count())
    return islice((each for each in altered if not first_fault(each)), number)


def with_block(circuit):
    """The first half of a circuit, a measurement, and the second half as the two branches of a block."""
    rows = [(gate.kind.name, *gate.qubits, *[gate.bit] * (gate.bit is not None)) for gate in circuit]
    half, most = len(rows) // 2, 3 * len(rows) // 4
    block = [("MEASURE_Z", 0, 0), ("X", 1, 0), ("IF", 0), *rows[half:most], ("ELSE",), *rows[most:], ("END",)]
    return circuit_of(circuit.qubits, *rows[:half], *block, conditions=[((0, 1),)])


def findings(schedule, circuit, runs=24):
    """What each of the methods that can refute makes of a schedule, by itself."""
    expected, found = program_of(circuit, list(schedule.outputs)), extract(schedule, as_written(schedule))
    if miter.is_unitary(expected):
        yield "miter", miter.refute_unitary(expected, found.with_fixed_outcomes(None), len(schedule) // 2, str)
    if stabilizers.applies_to(expected) and stabilizers.applies_to(clifford := stabilizers.dephased(found)):
        yield "stabilizers", stabilizers.compare_stabilizers(expected, clifford, str)
    yield "state vector", compare_states(expected, found, str)
    yield "witness", find_witness(expected, found, str, runs=runs)


SMALL = {
    "unitary": (lambda seed: random_circuit(3, 7, seed), {"miter", "witness"}),
    "measured": (lambda seed: random_circuit(2, 9, seed, UNITARY + COLLAPSES * 2), {"witness"}),
    "Clifford": (lambda seed: random_circuit(3, 9, seed, CLIFFORD + COLLAPSES), {"stabilizers"}),
    "conditional": (lambda seed: with_block(random_circuit(2, 8, seed, CLIFFORD + COLLAPSES[:2])), {"stabilizers"}),
}


def assert_agree_with_a_state_vector(circuit, mutations):
    """Returns how often each method gave each answer."""
    answers, schedule = Counter(), compiled(circuit, optimize=False)
    for altered in (schedule, *legal_mutations(schedule, mutations)):
        is_right = judged(altered, circuit)
        assert verify(altered, circuit).verified is is_right
        for method, finding in findings(altered, circuit) if not unmatched_ends(altered, circuit) else ():
            assert finding is None or finding.same is is_right, method
            answers[method, finding and finding.same] += 1
    return answers


@pytest.mark.parametrize("kind", SMALL)
def test_every_method_agrees_with_a_state_vector_on_small_mutations(kind):
    make, methods = SMALL[kind]
    answers = sum((assert_agree_with_a_state_vector(make(seed), 5) for seed in range(4)), Counter())
    assert all(answers[method, False] for method in (*methods, "state vector"))
    assert answers["state vector", True] >= 4


def measured(circuit):
    rows = [(gate.kind.name, *gate.qubits) for gate in circuit if gate.bit is None]
    return circuit_of(circuit.qubits, *rows, *(("MEASURE_Z", qubit, qubit) for qubit in range(0, circuit.qubits, 2)))


WIDE = {
    "CNOTs": lambda: random_cnots(64, layers=2),
    "Clifford+T": lambda: random_circuit(40, 120, seed=5),
    "adder": lambda: adder(12),
    "Clifford with measurements": lambda: random_circuit(30, 150, 6, CLIFFORD * 2 + COLLAPSES[:2]),
}


@pytest.mark.parametrize("kind", WIDE)
def test_wide_mutations_are_decided(kind):
    circuit = WIDE[kind]()
    verdicts = Counter(verify(altered, circuit).verified for altered in legal_mutations(compiled(circuit), 15))
    assert verdicts[None] == 0 and verdicts[False] >= 8


def test_a_wrong_bit_of_a_wide_adder_is_found_by_an_input():
    circuit = measured(adder(15))
    statements = list(schedule := compiled(circuit))
    middle = [index for index, each in enumerate(statements) if each.op == Op.BIT][7] - 1
    statements.insert(
        middle,
        statements[middle]._replace(op=Op.FRAME_Z if statements[middle].op == Op.MEASURE_X else Op.FRAME_X, time=None),
    )
    verdict = verify(with_statements(schedule, statements), circuit)
    assert verdict.verified is False and "on the input" in verdict.reason


def test_a_wide_adder_with_no_frames_is_refuted():
    circuit = measured(adder(40))
    assert verify(without_frames(compiled(circuit)), circuit).verified is False


def test_a_dropped_record_is_blamed_on_its_measurement():
    circuit = random_circuit(40, 120, seed=5)
    statements = list(schedule := compiled(circuit))
    index = [index for index, each in enumerate(statements) if len(each.records) > 1][30]
    dropped, *kept = statements[index].records
    statements[index] = statements[index]._replace(records=tuple(kept))
    fault = verify(with_statements(schedule, statements), circuit).fault
    before = with_statements(schedule, statements[: fault.statement])
    assert dropped - before.records in (0, 1)
    assert (fault.patch, fault.time) == (schedule[fault.statement].patches[0], schedule[fault.statement].time)
