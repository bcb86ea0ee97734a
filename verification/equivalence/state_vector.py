"""Deciding small cases numerically, by following every outcome of both programs on one random state.

Two different programs differ on almost every state, and almost every product state tells their results apart.
"""

from __future__ import annotations

from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import Kind
from edpc.verification.equivalence.findings import Finding, Namer
from edpc.verification.segments.program import (
    ADD,
    AXIS_OF,
    BIT,
    EIGHTHS,
    MEASURES,
    ONE,
    PAULIS,
    RESETS,
    Program,
    Row,
    each_row,
)

MOST_QUBITS = 20
_MOST_AMPLITUDES = 1 << 22  # at one time
_MOST_WORK = 1_500_000_000  # amplitudes times gates
_WORK_OF_A_CALL = 4_000
_PROBES = 4
_SAME, _DIFFERENT = 1e-10, 1e-7  # relative errors, between which nothing is concluded

_H = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
MATRICES = np.zeros((len(Kind), 2, 2), np.complex128)
MATRICES[[Kind.X, Kind.Y, Kind.Z, Kind.H]] = [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]], _H
for _kind in np.flatnonzero(EIGHTHS):
    _phase = np.diag([1, np.exp(0.25j * np.pi * EIGHTHS[_kind])])
    MATRICES[_kind] = _H @ _phase @ _H if AXIS_OF[_kind] else _phase

State = NDArray[np.complex128]
History = tuple[tuple[int, tuple[int, ...]], ...]  # each bit with every value that it was given


class _TooLargeError(Exception):
    pass


@dataclass
class _Runs:
    """Runs that have taken the same branches. The first axis of every array counts them.

    `state` has a further axis for each of `wires`. Every other wire is in a state of its own, kept in `apart`.
    """

    state: State
    wires: list[int]
    apart: dict[int, State] = field(default_factory=dict)
    values: dict[int, NDArray[np.bool_]] = field(default_factory=dict)
    bits: list[tuple[int, NDArray[np.bool_]]] = field(default_factory=list)
    skipping: bool = False

    def select(self, which: NDArray[np.integer] | NDArray[np.bool_]) -> _Runs:
        apart = {wire: state[which] for wire, state in self.apart.items()}
        values = {variable: value[which] for variable, value in self.values.items()}
        bits = [(bit, value[which]) for bit, value in self.bits]
        return replace(self, state=self.state[which], wires=list(self.wires), apart=apart, values=values, bits=bits)

    def doubled(self) -> tuple[_Runs, NDArray[np.bool_]]:
        """Each run twice, and which are the second copies."""
        count = len(self.state)
        if 2 * self.state.size > _MOST_AMPLITUDES or count * (len(self.values) + len(self.apart)) > _MOST_AMPLITUDES:
            raise _TooLargeError
        return self.select(np.tile(np.arange(count), 2)), np.arange(2 * count) >= count

    def value(self, variable: int) -> NDArray[np.bool_]:
        return self.values.get(variable, np.full(len(self.state), variable == ONE))

    def view(self, *wires: int) -> State:
        """The state with the axes of these wires last."""
        for wire in wires:
            if wire not in self.wires:
                if 2 * self.state.size > _MOST_AMPLITUDES:
                    raise _TooLargeError
                factor = self.apart.pop(wire).reshape(-1, 2, *[1] * len(self.wires))
                self.state, self.wires = self.state[:, None] * factor, [wire, *self.wires]
        return np.moveaxis(self.state, [1 + self.wires.index(wire) for wire in wires], range(-len(wires), 0))

    def apply(self, matrix: State, wire: int, where: NDArray[np.bool_] | slice = slice(None)) -> None:
        view = self.apart[wire] if wire in self.apart else self.view(wire)
        zero, one = view[where, ..., 0], view[where, ..., 1]
        if matrix[0, 1] == 0 and matrix[0, 0] == 1:
            view[where, ..., 1] = matrix[1, 1] * one
        else:
            view[where, ..., 0], view[where, ..., 1] = (row[0] * zero + row[1] * one for row in matrix)

    def measured(self, wire: int, in_x: bool, variable: int | None) -> _Runs:
        """The runs after a measurement, or with no variable a reset."""
        if wire in self.wires or wire in self.apart:
            if in_x:
                self.apply(MATRICES[Kind.H], wire)
            both = np.moveaxis(self.view(wire), -1, 0)
            self.state = both[0]
            self.wires.remove(wire)
            runs, ones = self.doubled()
            runs.state = both.reshape(-1, *both.shape[2:])
        else:
            runs, ones = self, np.zeros(len(self.state), np.bool_)
        if variable is not None:
            runs.values[variable] = ones
        runs.apart[wire] = (_H if in_x else np.eye(2)).astype(np.complex128)[ones * (variable is not None) * 1]
        return runs.select(runs.probabilities() > 1e-26)

    def probabilities(self) -> NDArray[np.float64]:
        return (np.abs(self.state.reshape(len(self.state), -1)) ** 2).sum(axis=1)


def compare_states(expected: Program, found: Program, name: Namer) -> Finding | None:
    """None if the programs are too large, or differ by too little to tell from rounding."""
    if expected.qubits > MOST_QUBITS or not found.is_whole:
        return None
    generator = np.random.default_rng(0)
    state = generator.normal(size=(1, *[2] * expected.qubits, 2)) @ np.array([1, 1j])
    probes = generator.normal(size=(_PROBES, expected.qubits, 2, 2)) @ np.array([1, 1j])
    zeros = np.zeros_like(state)
    zeros.flat[0] = 1
    with suppress(_TooLargeError):
        return _compare_on("a random input", state / np.linalg.norm(state), probes, expected, found, name)
    with suppress(_TooLargeError):  # resets may not branch on the input that is meant, but one input proves nothing
        if expected.has(RESETS) and (finding := _compare_on("all zeros", zeros, probes, expected, found, name)):
            return None if finding.same else finding
    return None


def _compare_on(
    what: str, state: State, probes: State, expected: Program, found: Program, name: Namer
) -> Finding | None:
    mine, theirs = (probabilities_and_overlaps(program, state, probes) for program in (expected, found))
    floor = np.max(list(mine.values()), axis=0) * 1e-6
    errors = {
        history: np.abs(mine[history] - theirs[history]) / (mine[history] + theirs[history] + floor)
        for history in sorted({*mine, *theirs})
    }
    history = max(errors, key=lambda history: errors[history].max())
    if errors[history].max() < _SAME:
        return Finding(True, "a state vector gives the same result for every outcome")
    if errors[history].max() < _DIFFERENT:
        return None
    bits = " ".join(f"{bit}={','.join(map(str, values))}" for bit, values in history)
    if errors[history][0] > _DIFFERENT:
        probabilities = f"with probability {mine[history][0]:.6g}, found {theirs[history][0]:.6g}"
        return Finding(False, f"on {what}, expected the bits {bits} {probabilities}")
    qubits = ", ".join(map(name, sorted(expected.outputs)))
    probe = int(errors[history].argmax())
    overlaps = f"to have the overlap {mine[history][probe]:.6g} with a test state, found {theirs[history][probe]:.6g}"
    return Finding(False, f"on {what}{f' and with the bits {bits}' * bool(bits)}, expected {qubits} {overlaps}")


def probabilities_and_overlaps(program: Program, state: State, probes: State) -> dict[History, NDArray[np.float64]]:
    """For each history of the bits, its probability, and then the overlap of its output with each probe."""
    totals: dict[History, NDArray[np.float64]] = defaultdict(lambda: np.zeros(1 + _PROBES))
    for runs in _run(program, state):
        columns = [runs.probabilities(), *(_overlaps(runs, program, probe) for probe in probes)]
        values = np.array([value for _, value in runs.bits], np.int8).reshape(len(runs.bits), len(runs.state)).T
        for row, reading in zip(values.tolist(), np.array(columns).T, strict=True):
            given = defaultdict[int, tuple[int, ...]](tuple)
            for (bit, _), value in zip(runs.bits, row, strict=True):
                if program.first_own_bit is None or bit < program.first_own_bit:
                    given[bit] += (value,)
            totals[tuple(sorted(given.items()))] += reading
    return totals


def _overlaps(runs: _Runs, program: Program, probe: State) -> NDArray[np.float64]:
    state, wires, weight = runs.state, list(runs.wires), np.ones(len(runs.state))
    for qubit, wire in program.outputs.items():
        bra = probe[qubit] / np.linalg.norm(probe[qubit])
        if wire in wires:
            state = np.tensordot(state, bra, (1 + wires.index(wire), 0))
            wires.remove(wire)
        else:
            weight *= np.abs(runs.apart[wire] @ bra) ** 2
    return weight * _Runs(state, wires).probabilities()


def _run(program: Program, state: State) -> list[_Runs]:
    runs, work = _Runs(state.copy(), list(range(program.qubits))), 0
    for outcome in program.random_outcomes().tolist():
        runs, runs.values[outcome] = runs.doubled()
        probability = program.coins.get(outcome, 0.5)
        weights = np.where(runs.values[outcome], probability, 1 - probability)
        runs.state *= np.sqrt(weights).reshape(-1, *[1] * len(runs.wires))
    groups = [runs]
    for row in each_row(program.rows):
        work += sum(runs.state.size + _WORK_OF_A_CALL for runs in groups)
        if work > _MOST_WORK or sum(runs.state.size for runs in groups) > _MOST_AMPLITUDES:
            raise _TooLargeError
        groups = [after for runs in groups for after in _after(runs, row, program) if len(after.state)]
    return groups


def _after(runs: _Runs, row: Row, program: Program) -> list[_Runs]:
    kind, a, b, c, arg = row
    if kind == Kind.IF:
        latest, holds = dict(runs.bits), runs.value(ONE)
        for bit, value in program.conditions[arg]:
            holds = holds & (latest.get(bit, False) == value)
        return [runs.select(holds), replace(runs.select(~holds), skipping=True)]
    if kind in (Kind.ELSE, Kind.END):
        runs.skipping = kind == Kind.ELSE and not runs.skipping
    elif runs.skipping:
        pass
    elif kind == ADD:
        runs.values[a] = runs.value(a) ^ runs.value(arg)
    elif kind == BIT:
        runs.bits.append((a, runs.value(arg)))
    elif MEASURES[kind] or RESETS[kind]:
        return [runs.measured(a, bool(AXIS_OF[kind]), arg if MEASURES[kind] else None)]
    elif kind == Kind.CNOT:
        view = runs.view(a, b)
        view[..., 1, :] = view[..., 1, ::-1].copy()
    elif kind == Kind.CCZ:
        runs.view(a, b, c)[..., 1, 1, 1] *= -1
    elif kind == Kind.RZ:
        runs.apply(np.diag([1, np.exp(1j * program.angles[arg])]), a)
    else:
        runs.apply(MATRICES[kind], a, runs.value(arg) if PAULIS[kind] and arg != ONE else slice(None))
    return [runs]
