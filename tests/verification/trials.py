"""Verdicts on altered schedules, held to a judge that follows every branch.

For a long run: python -m tests.verification.trials FAMILY FIRST_SEED LAST_SEED
The families are those of `FAMILIES`, and `programs`.
"""

import sys
from collections import Counter, defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from edpc.circuits.circuit import Assignment, Circuit, Loop
from edpc.circuits.gates import IS_UNITARY, NONE, Kind, gates_from_rows
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.writer import format_schedule
from edpc.support.errors import ScheduleError
from edpc.verification.equivalence import stabilizers
from edpc.verification.equivalence.comparison import first_mismatch
from edpc.verification.equivalence.meaning import expected_program
from edpc.verification.equivalence.witness import find_witness
from edpc.verification.rules.legality import first_fault
from edpc.verification.segments.program import program_of
from edpc.verification.segments.reading import as_written
from edpc.verification.segments.readings import extract
from edpc.verification.verdict import verify
from tests.oracles import REFERENCE, implements, run_circuit
from tests.verification.alterations import altered, pick, without_frames
from tests.verification.samples import CLIFFORD, COLLAPSES, UNITARY, compiled

FAMILIES = {
    "paths": [{}, {}, {"optimize": False}, {"strategy": "edpc"}, {"strategy": "swap"}, {"ccz": True}],
    "loops": [{}, {"optimize": False}],
    "merges": [{"strategy": "pauli"}, {"strategy": "pauli"}, {"strategy": "pauli", "settle": True}],
}
BITS, ITERATIONS = 3, 2
_SIZES = {"CNOT": 2, "CCZ": 3}
_INVERSES = {"H": "H", "CNOT": "CNOT", "S": "S_DAG", "SX": "SX_DAG", "X": "X"}


class Program:
    """A random circuit as a list of parts: gates, assignments, and blocks of (tests, gates, other gates)."""

    def __init__(self, random, qubits, length, collapses=4):
        self.random, self.qubits, self.collapses = random, qubits, collapses
        self.names = [name for name in pick(random, [CLIFFORD, UNITARY, UNITARY]) if _SIZES.get(name, 1) <= qubits]
        self.parts = [self.gate() for _ in range(2)] + [("MEASURE_Z", 0, 0)]
        self.parts += [self.part() for _ in range(length)]

    def gate(self, qubits=None):
        qubits = self.random.permutation(self.qubits).tolist() if qubits is None else qubits
        if self.random.random() < 0.25 and self.collapses:
            self.collapses -= 1
            name = pick(self.random, COLLAPSES)
            return (name, qubits[0], *[self.bit()] * name.startswith("MEASURE"))
        name = pick(self.random, [name for name in self.names if _SIZES.get(name, 1) <= len(qubits)])
        return (name, *qubits[: _SIZES.get(name, 1)])

    def bit(self):
        return int(self.random.integers(BITS))

    def assignment(self):
        return Assignment(self.bit(), tuple({self.bit() for _ in range(self.bit())}), self.random.random() < 0.3)

    def part(self):
        random, roll = self.random, self.random.random()
        if roll < 0.1:
            return self.assignment()
        if roll < 0.2:
            return pick(random, "XYZ"), int(random.integers(self.qubits)), self.bit()
        if roll > 0.45:
            return self.gate()
        tests = {pick(random, [0, self.bit()]): int(random.integers(2)) for _ in range(pick(random, [1, 1, 2]))}
        own = random.permutation(self.qubits)[: random.integers(1, self.qubits + 1)]
        branches = (
            [self.assignment() if random.random() < 0.1 else self.gate(random.permutation(own).tolist()) for _ in size]
            for size in (range(random.integers(1, 4)), range(pick(random, [0, 0, 1, 2])))
        )
        return [tuple(sorted(tests.items())), *branches]

    def changed(self):
        """The parts with one moved, dropped or added, or with a gate on the other side of a marker."""
        random = self.random
        parts = [[part[0], *map(list, part[1:])] if isinstance(part, list) else part for part in self.parts]
        lists = [parts, parts, *(branch for part in parts if isinstance(part, list) for branch in part[1:])]
        source, how = pick(random, [each for each in lists if each]), random.integers(5)
        index = int(random.integers(len(source)))
        if how == 0:
            source.insert(index, self.gate())
        elif how == 1:
            del source[index]
        elif how == 2 and not isinstance(source[index], list):
            target = pick(random, lists)
            target.insert(int(random.integers(len(target) + 1)), source.pop(index))
        else:
            source.insert(max(index + pick(random, [-2, -1, 1, 2]), 0), source.pop(index))
        return parts

    def commuted(self, part):
        """The same as one part. A block gets a Clifford before it, which each branch undoes and does again."""
        if not isinstance(part, list):
            return [part]
        names = [pick(self.random, list(_INVERSES)) for _ in range(self.random.integers(4))]
        there = [(name, *self.random.permutation(self.qubits)[: _SIZES.get(name, 1)].tolist()) for name in names]
        back = [(_INVERSES[name], *qubits) for name, *qubits in reversed(there)]
        return [*there, [part[0], *([*back, *branch, *there] if branch else [] for branch in part[1:])], *back]

    def circuit(self, parts):
        """What names a bit whose records a schedule could not name is left out, as `Circuit` demands."""
        rows, conditions, assignments = [], [], []

        def add(part, named, in_block=False):
            if isinstance(part, Assignment):
                assignments.append(part._replace(sources=tuple(sorted(named.intersection(part.sources)))))
                rows.append((Kind.ASSIGN, NONE, NONE, NONE, len(assignments) - 1))
                return {part.bit}
            name, *operands = part
            size = _SIZES.get(name, 1)
            bits = operands[size:]
            if name in "XYZ" and (in_block or not named.issuperset(bits)):
                bits = []
            rows.append((Kind[name], *(*operands[:size], NONE, NONE)[:3], *(bits or [NONE])))
            return set(bits)

        named = set()
        for part in parts:
            if not isinstance(part, list):
                named |= add(part, named)
                continue
            conditions.append(part[0])
            unsure = set()
            for marker, branch in zip((Kind.IF, Kind.ELSE), part[1:], strict=True):
                if branch or marker == Kind.IF:
                    rows.append((marker, NONE, NONE, NONE, len(conditions) - 1 if marker == Kind.IF else NONE))
                own = set()
                for gate in branch:
                    own |= add(gate, named - unsure | own, in_block=True)
                unsure |= own
            rows.append((Kind.END, NONE, NONE, NONE, NONE))
            named -= unsure
        tables = {"conditions": tuple(conditions), "assignments": tuple(assignments)}
        return Circuit(self.qubits, BITS, gates_from_rows(rows), **tables)


def judged(schedule, circuit):
    """A few drawn histories refute most wrong schedules, long before all could be followed."""
    return implements(schedule, circuit, shots=3) and implements(schedule, circuit, shots=None)


def sets_bits_alike(schedule, circuit):
    """The format asks for one BIT for each measurement and assignment, even in a branch that is never taken."""
    bits = (gate.assignment.bit if gate.assignment else gate.bit for gate in circuit if not IS_UNITARY[gate.kind])
    return Counter(bit for bit in bits if bit is not None) == Counter(s.bit for s in schedule if s.op == Op.BIT)


def check(schedule, circuit, tally, prover="auto"):
    """Hold the verdict on a legal schedule, and that on the same with no frames, to the judge."""
    is_right = sets_bits_alike(schedule, circuit) and judged(schedule, circuit)
    verdict = verify(schedule, circuit, prover=prover)
    assert verdict.verified in (is_right, None), verdict.reason
    tally["right" if is_right else "wrong", verdict.verified] += 1
    if is_right:
        assert_not_refuted(schedule, circuit)
    bare = without_frames(schedule)
    verdict = verify(bare, circuit, up_to_frames=True)
    tally["right, stripped" if is_right else "wrong, stripped", verdict.verified] += 1
    assert verdict.verified is not False or not is_right, verdict.reason
    if verdict.verified:
        completed = verdict.completed
        assert [each for each in completed if each.time is not None] == [each for each in bare if each.time is not None]
        assert first_fault(completed) is None and judged(completed, circuit), "the frames that were added are wrong"


def assert_not_refuted(schedule, circuit):
    """By the methods for wide schedules, which a small and right one seldom reaches."""
    expected, found = expected_program(schedule, circuit), extract(schedule, as_written(schedule))
    findings = [find_witness(expected, found, str, runs=6)]
    if stabilizers.applies_to(expected) and stabilizers.applies_to(clifford := stabilizers.dephased(found)):
        findings.append(stabilizers.compare_stabilizers(expected, clifford, str))
    assert all(finding.same for finding in findings if finding), findings


def check_repeated(schedule, circuit, tally, prover="auto"):
    """The same for both as the bodies of loops. The judge is given the loops unrolled."""
    body = np.transpose(circuit.gates).tolist()
    rows = [(Kind.LOOP, NONE, NONE, NONE, 0), *body, (Kind.DONE, NONE, NONE, NONE, NONE)]
    looped = replace(circuit, gates=gates_from_rows(rows), loops=(Loop(ITERATIONS),))
    lines = format_schedule(schedule).splitlines()
    lines.insert(schedule.line(len(schedule) - 1), "DONE")
    lines.insert(schedule.line(0) - 1, f"REPEAT {ITERATIONS} EVERY {schedule.depth + 1}")
    if not first_fault(rolled := parse_schedule("\n".join(lines))):
        straight = (
            rolled.with_copies(rolled.unrolled()),
            replace(circuit, gates=gates_from_rows(body * ITERATIONS)),
        )
        is_right, verdict = sets_bits_alike(*straight) and judged(*straight), verify(rolled, looped, prover=prover)
        assert verdict.verified in (is_right, None), verdict.reason
        tally["right" if is_right else "wrong", verdict.verified] += 1


def trial(family, seed, alterations=6):
    """How often right and wrong schedules got each verdict, among those made from one random circuit."""
    random, tally = np.random.default_rng(seed), Counter()
    hold, collapses = (check_repeated, 1) if family == "loops" else (check, 4)
    program = Program(random, int(random.integers(2, 4)), int(random.integers(2, 4 + collapses)), collapses)
    circuit, options = program.circuit(program.parts), pick(random, FAMILIES[family])
    schedule = original = compiled(circuit, **options)
    try:
        verdict = verify(original, circuit)
        assert verdict.verified and "state vector" not in verdict.reason, verdict.reason
        hold(original, circuit, tally)
        for number in range(alterations):
            if number % 3:
                schedule = _legal_alteration(original, random)
            else:
                schedule = compiled(program.circuit(program.changed()), **options)
            hold(schedule, circuit, tally, pick(random, ["stim", "fast"]))
    except Exception as error:
        error.add_note(f"{family}, seed {seed}, {options}\n{program.parts}\n{format_schedule(schedule)}")
        raise
    return tally


def trial_of_programs(seed, alterations=12):
    """The normal forms alone, on circuits that commute a Clifford through their blocks. True must be right."""
    random, tally = np.random.default_rng(seed), Counter()
    program = Program(random, 3, int(random.integers(2, 7)), collapses=3)
    circuit = program.circuit(program.parts)
    program.parts = [new for part in program.parts for new in program.commuted(part)]
    for number in range(alterations + 1):
        other = program.circuit(parts := program.changed() if number else program.parts)
        is_proved = not first_mismatch(*(program_of(each, [0, 1, 2]) for each in (circuit, other)))
        is_right = same_circuits(circuit, other)
        assert is_right or not is_proved, f"seed {seed}: {parts}"
        assert is_proved or number, f"seed {seed}: {parts}"
        tally["right" if is_right else "wrong", is_proved or None] += 1
    return tally


def same_circuits(one, other):
    """Whether each history of the bits leaves the same mixture, on a random entangled state."""
    state = np.random.default_rng(0).normal(size=(2 ** (one.qubits + 1), 2)) @ [1, 1j]
    difference = defaultdict(int)
    for sign, circuit in ((1, one), (-1, other)):
        for branch in run_circuit(circuit, state):
            column = branch.matrix((*range(one.qubits), REFERENCE))
            difference[branch.history] += sign * column @ column.conj().T
    return all(np.allclose(each, 0) for each in difference.values())


def _legal_alteration(schedule, random):
    while True:
        try:
            if not first_fault(changed := altered(schedule, random)):
                return changed
        except ScheduleError:
            continue


if __name__ == "__main__":
    family, first, last = sys.argv[1:]
    run = trial_of_programs if family == "programs" else partial(trial, family)
    total = sum((run(seed) for seed in range(int(first), int(last) + 1)), Counter())
    for (kind, verified), times in sorted(total.items(), key=str):
        print(f"{kind}, verified {verified}: {times}")
