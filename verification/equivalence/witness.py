"""Refuting a wide schedule by an input on which it does what the circuit cannot.

The schedule runs on a basis state, and the circuit is then made to give the same bits. It must be able to, and must
end in the same state. Two inputs that give the same outcomes must also end with the same relative phase.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.verification.equivalence.clusters import (
    DONE,
    IMPOSSIBLE,
    Trajectory,
    bloch_vectors,
    room_for_clusters,
    run_on,
)
from edpc.verification.equivalence.findings import Finding, Namer
from edpc.verification.segments.program import ADD, ARG, BIT, KIND, MEASURES, ONE, RESETS, A, Program, without_ccz

_MOST_WORK = 600_000_000  # amplitudes that each program may handle, over all runs
_MOST_RUNS = 1500
_MOST_BITS = 1 << 24
_NEIGHBOURS = 7  # inputs that are compared with each first one
_DENSITIES = (0.5, 0.9, 0.5, 0.75, 0.98, 0.25)  # of ones, since a gate with many controls needs them all
_ZEROS = 3  # the first runs start from all zeros, as most circuits are meant to
_FEW_RANDOM_OUTCOMES = 4
_VISIBLE = 1e-5
_MOST_NAMED = 6


class _Ending(NamedTuple):
    """A run in which no wire ends entangled."""

    inputs: NDArray[np.bool_]
    outcomes: bytes
    overlap: complex  # of the schedule's outputs with the circuit's
    discarded: list[NDArray[np.complex128]]  # the states of the other wires of each


class _Sampler:
    def __init__(self, program: Program, first: NDArray[np.int64], history: NDArray[np.int8], forced: bool) -> None:
        rows = without_ccz(program.rows)
        tests = np.full((len(program.conditions), max(map(len, program.conditions), default=0)), NONE)
        for row, condition in zip(tests, program.conditions, strict=True):
            row[: len(condition)] = [2 * bit + value for bit, value in condition]
        variables = 1 + max(rows[:, ARG].max(initial=0), rows[rows[:, KIND] == ADD, A].max(initial=0))
        self.run = Trajectory(rows, tests, np.zeros(variables, np.bool_), np.zeros(variables), history, first, forced)
        self.state, self.random_outcomes = room_for_clusters(program.wires, _MOST_WORK), program.random_outcomes()
        self.outputs = np.array([program.outputs[qubit] for qubit in sorted(program.outputs)], np.int64)
        self.others = np.setdiff1d(np.arange(program.wires), self.outputs)

    def on(self, inputs: NDArray[np.bool_]) -> tuple[int, int]:
        values = self.run.values
        values[:], values[self.random_outcomes], values[ONE] = False, self.run.draws[self.random_outcomes] < 0.5, True
        return run_on(self.run, self.state, np.pad(inputs, (0, len(self.state.size) - len(inputs))))


def find_witness(expected: Program, found: Program, name: Namer, runs: int = _MOST_RUNS) -> Finding | None:
    """The programs must set each bit equally often, and have no RZ."""
    tested = [bit for program in (expected, found) for condition in program.conditions for bit, _ in condition]
    if max(tested, default=0) > _MOST_BITS:
        return None
    times = np.bincount(expected.rows[expected.rows[:, KIND] == BIT, A], minlength=max(tested, default=0) + 1)
    first, history = np.cumsum(times) - times, np.zeros(times.sum() + 1, np.int8)
    mine, theirs = _Sampler(expected, first, history, True), _Sampler(found, first, history, False)
    generator, qubits = np.random.default_rng(0), sorted(expected.outputs)
    has_phases, has_bits, base = not expected.has(RESETS), expected.has(MEASURES), None
    for number in range(runs):
        if min(mine.state.work[0], theirs.state.work[0]) < 0:
            break
        if not (base and number % (_NEIGHBOURS + 1)):
            theirs.run.draws[:], base = generator.random(len(theirs.run.draws)), None
            # Many faults at once entangle too much.
            if len(theirs.random_outcomes) > _FEW_RANDOM_OUTCOMES and number % 2:
                theirs.run.draws[theirs.random_outcomes] = 1
                theirs.run.draws[generator.choice(theirs.random_outcomes)] = 0
        inputs = generator.random(expected.qubits) < (generator.choice(_DENSITIES) if number > _ZEROS else 0)
        if base and has_bits and number > _ZEROS:  # a near input is likelier to give the same bits
            inputs = base.inputs ^ (generator.random(expected.qubits) < generator.choice((2, 8)) / len(inputs))
        history[:] = NONE
        if theirs.on(inputs)[0] != DONE:
            continue
        status, row = mine.on(inputs)
        if status == IMPOSSIBLE:
            qubit, bit = int(mine.run.rows[row, A]), int(mine.run.rows[row + 1, A])
            before = mine.run.rows[:row]
            value = int(history[first[bit] + np.count_nonzero((before[:, KIND] == BIT) & (before[:, A] == bit))] == 1)
            words = f"expected bit {bit}, from {name(qubit)}, to be {1 - value}, found {value}"
            return Finding(False, f"on {_input_name(inputs, name)}, {words}", qubit)
        if status != DONE:
            continue
        wanted, got = bloch_vectors(mine.state, mine.outputs), bloch_vectors(theirs.state, theirs.outputs)
        if np.abs(wanted - got).max(initial=0) > _VISIBLE:
            at = int(np.abs(wanted - got).max(axis=1).argmax())
            words = f"expected {name(qubits[at])} to end {_state_name(wanted[at])}, found it {_state_name(got[at])}"
            return Finding(False, f"on {_input_name(inputs, name)}, {words}", qubits[at])
        ending = _ending(mine, theirs, inputs) if has_phases else None
        if base and ending and (finding := _wrong_phase(base, ending, name)):
            return finding
        base = base or ending
    return None


def _ending(mine: _Sampler, theirs: _Sampler, inputs: NDArray[np.bool_]) -> _Ending | None:
    if any((runner.state.size[runner.state.cluster] > 1).any() for runner in (mine, theirs)):
        return None
    wanted, got = (runner.state.amplitudes[runner.outputs, :2] for runner in (mine, theirs))
    discarded = [runner.state.amplitudes[runner.others, :2] for runner in (mine, theirs)]
    return _Ending(inputs, theirs.run.values.tobytes(), (wanted.conj() * got).sum(axis=1).prod(), discarded)


def _wrong_phase(one: _Ending, other: _Ending, name: Namer) -> Finding | None:
    mine, theirs = ((a.conj() * b).sum(axis=1).prod() for a, b in zip(one.discarded, other.discarded, strict=True))
    ratio = other.overlap * one.overlap.conjugate() * theirs * mine.conjugate()
    if one.outcomes != other.outcomes or abs(abs(ratio) - 1) > _VISIBLE or abs(np.angle(ratio)) < 10 * _VISIBLE:
        return None
    changed = np.flatnonzero(one.inputs != other.inputs).tolist()
    words = f"expected the circuit's relative phase, found it off by {np.angle(ratio) / np.pi:.3g}π"
    inputs = f"{_input_name(one.inputs, name)}, and the same with {_listed(changed, name)} flipped"
    return Finding(False, f"between {inputs}, {words}", changed[0])


def _listed(qubits: list[int], name: Namer) -> str:
    more = f" and {len(qubits) - _MOST_NAMED} more" * (len(qubits) > _MOST_NAMED)
    return ", ".join(map(name, qubits[:_MOST_NAMED])) + more


def _input_name(inputs: NDArray[np.bool_], name: Namer) -> str:
    ones = np.flatnonzero(inputs).tolist()
    return f"the input with 1 on {_listed(ones, name)}" if ones else "the input of all zeros"


def _state_name(vector: NDArray[np.float64]) -> str:
    for axis, kets in enumerate((("+", "-"), ("+i", "-i"), ("0", "1"))):
        if abs(vector[axis]) > 1 - 1e-12:
            return f"as |{kets[int(vector[axis] < 0)]}⟩"
    return "at ({:.6g}, {:.6g}, {:.6g}) in the Bloch sphere".format(*vector.round(9) + 0.0)
