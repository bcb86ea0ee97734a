"""Deciding whether two Clifford programs with measurements do the same, with Stim's simulator.

Each qubit starts entangled with a reference, and each outcome and bit is copied to a qubit of its own. The
stabilizers that are left on the references, the outputs and the bits then say everything about a program.
"""

from collections import Counter
from collections.abc import Hashable
from dataclasses import replace
from typing import Any

import numpy as np
import stim

from edpc.circuits.gates import Kind
from edpc.verification.equivalence.findings import Finding, Namer, product_name
from edpc.verification.segments.program import (
    ADD,
    ARG,
    AXIS_OF,
    BIT,
    CLASSICAL,
    EIGHTHS,
    KIND,
    MARKERS,
    MEASURES,
    NON_CLIFFORD,
    ONE,
    PAULIS,
    RESETS,
    A,
    Program,
    each_row,
)

_MOST_QUBITS = 8_000
_MOST_SAMPLES = 16
_GATES: dict[int, str] = {Kind.X: "cx", Kind.Y: "cy", Kind.Z: "cz"}  # a Pauli is controlled by its variable
_GATES |= {Kind.H: "h", Kind.S: "s", Kind.S_DAG: "s_dag", Kind.SX: "sqrt_x", Kind.SX_DAG: "sqrt_x_dag"}

_History = dict[tuple[int, int], bool]  # for a bit and a count from 1, the value that it is given that time


def applies_to(program: Program) -> bool:
    return not program.has(NON_CLIFFORD) and _width(program) <= _MOST_QUBITS


def dephased(program: Program) -> Program:
    """A program whose only non-Clifford gate is one T, with a measurement in its place, if it has no block.

    A stabilizer that survives the T commutes with it, and so survives the measurement: this can still be refuted.
    """
    (at,) = np.nonzero(NON_CLIFFORD[program.rows[:, KIND]])
    if len(at) != 1 or program.has(MARKERS) or not EIGHTHS[kind := program.rows[at[0], KIND]]:
        return program
    rows = program.rows.copy()
    rows[at, KIND] = Kind.MEASURE_X if AXIS_OF[kind] else Kind.MEASURE_Z
    rows[at, ARG] = 1 + rows[:, [A, ARG]].max()
    return replace(program, rows=rows, is_whole=False)


def _width(program: Program) -> int:
    outcomes = program.count(MEASURES | RESETS) + len(program.random_outcomes())
    return 2 * (program.qubits + program.count(CLASSICAL)) + program.wires + outcomes


def compare_stabilizers(expected: Program, found: Program, name: Namer) -> Finding | None:
    """Where `found` is not whole, or either has a block, it can only be refuted."""
    if expected.has(MARKERS) or found.has(MARKERS):
        samples = range(min(_MOST_SAMPLES, _MOST_QUBITS // _width(found)))
        return next(filter(None, (_compare_one_history(expected, found, seed, name) for seed in samples)), None)
    mine, theirs = _Purified(expected), _Purified(found)
    if failed := mine.first_not_kept_by(theirs, name):
        return Finding(False, f"expected {failed[0]} to be +1, found it {failed[1]}", failed[2])
    if not found.is_whole:
        return None
    if failed := theirs.first_not_kept_by(mine, name):
        return Finding(False, f"expected {failed[0]} to be {failed[1]}, found it always +1", failed[2])
    return Finding(True, "Stim finds the same stabilizers on the inputs, the outputs and the bits")


def _compare_one_history(expected: Program, found: Program, seed: int, name: Namer) -> Finding | None:
    """Draw the schedule's bits. The circuit must be able to give them, and the schedule must keep its stabilizers."""
    theirs = _Purified(found, {}, seed)
    try:
        mine = _Purified(expected, dict(theirs.history or {}), seed)
    except _ImpossibleError as error:
        bit, value = error.args
        return Finding(False, f"given the bits before it, expected bit {bit} to be {1 - value}, found {value}")
    if mine.kept == theirs.kept and (failed := mine.first_not_kept_by(theirs, name)):
        return Finding(
            False, f"for some values of the bits, expected {failed[0]} to be +1, found it {failed[1]}", failed[2]
        )
    return None


class _ImpossibleError(Exception):
    pass


class _Purified:
    """A program's state. `kept` lists what is not thrown away, and those are the simulator's last qubits.

    With a `history`, each bit takes the value that stands there, or else is drawn and entered.
    """

    def __init__(self, program: Program, history: _History | None = None, seed: int = 0) -> None:
        self.simulator, self.history = stim.TableauSimulator(seed=seed), history
        self.numbers: dict[Hashable, int] = {}
        self.wires = [self.qubit(("wire", wire)) for wire in range(program.wires)]
        self.times_set = Counter[int]()
        self.simulator.x(self.qubit(ONE))
        self.simulator.h(*map(self.qubit, program.random_outcomes().tolist()))
        for qubit in range(program.qubits):
            self.simulator.h(qubit)
            self.simulator.cx(qubit, self.qubit(("input", qubit)))
        skipping = False
        for row, (kind, a, b, _, arg) in enumerate(each_row(program.rows)):
            if kind == Kind.IF:
                bits = history or {}
                skipping = any(
                    bits.get((bit, self.times_set[bit]), 0) != value for bit, value in program.conditions[arg]
                )
            elif MARKERS[kind]:
                skipping = kind == Kind.ELSE and not skipping
            elif not skipping:
                self._apply(row, kind, a, b, arg)
        self.numbers.update({("output", qubit): self.wires[wire] for qubit, wire in program.outputs.items()})
        self.kept: list[tuple[str, Any]] = [("input", qubit) for qubit in range(program.qubits)]
        self.kept += [("output", qubit) for qubit in sorted(program.outputs)]
        self.kept += [
            ("bit", (bit, turn + 1)) for bit, times in sorted(self.times_set.items()) for turn in range(times)
        ]
        self.hidden = len(self.numbers)
        self.simulator.set_num_qubits(self.hidden + len(self.kept))
        for offset, place in enumerate(self.kept):
            self.simulator.swap(self.numbers[place], self.hidden + offset)

    def qubit(self, place: Hashable) -> int:
        """The simulator's qubit for a variable, or for anything else with a name."""
        return self.numbers.setdefault(place, len(self.numbers))

    def _apply(self, row: int, kind: int, a: int, b: int, arg: int) -> None:
        simulator, wires = self.simulator, self.wires
        if kind == ADD:
            simulator.cx(self.qubit(arg), self.qubit(a))
        elif kind == BIT:
            self.times_set[a] += 1
            turn = a, self.times_set[a]
            simulator.cx(self.qubit(arg), self.qubit(("bit", turn)), self.qubit(arg), self.qubit(("witness", turn)))
            if self.history is not None:
                self._fix_bit(self.history, turn)
        elif PAULIS[kind]:
            getattr(simulator, _GATES[kind])(self.qubit(arg), wires[a])
        elif kind == Kind.CNOT:
            simulator.cx(wires[a], wires[b])
        elif MEASURES[kind]:
            (simulator.xcx if kind == Kind.MEASURE_X else simulator.cx)(wires[a], self.qubit(arg))
        elif RESETS[kind]:
            wires[a] = self.qubit(("reset", row))
            (simulator.h if kind == Kind.RESET_X else simulator.z)(wires[a])
        else:
            getattr(simulator, _GATES[kind])(wires[a])

    def _fix_bit(self, history: _History, turn: tuple[int, int]) -> None:
        qubit = self.qubit(("bit", turn))
        if turn not in history:
            history[turn] = self.simulator.measure(qubit)
        elif self.simulator.peek_z(qubit) == (1 if history[turn] else -1):
            raise _ImpossibleError(turn[0], int(history[turn]))
        else:
            self.simulator.postselect_z(qubit, desired_value=history[turn])

    def first_not_kept_by(self, other: "_Purified", name: Namer) -> tuple[str, str, int | None] | None:
        """A stabilizer of this state that the other lacks, what it is there, and a qubit that it involves."""
        # Stim eliminates from the first qubit on, so the stabilizers that avoid the hidden ones are listed last.
        for stabilizer in reversed(self.simulator.canonical_stabilizers()):
            if stabilizer[: self.hidden].weight:
                return None
            part = stabilizer[self.hidden :] * stabilizer.sign
            value = other.simulator.peek_observable_expectation(stim.PauliString(other.hidden) + part)
            if value != 1:
                return self._describe(part, name, "random" if value == 0 else "always -1")
        return None

    def _describe(self, part: stim.PauliString, name: Namer, value: str) -> tuple[str, str, int | None]:
        def place_name(index: int) -> str:
            role, which = self.kept[index]
            return f"bit {which[0]}" if role == "bit" else f"{role} {name(which)}"

        factors = {index: "_XYZ"[part[index]] for index in part.pauli_indices()}
        # A reference's Y is the opposite of its input's.
        transposed = sum(letter == "Y" and self.kept[index][0] == "input" for index, letter in factors.items())
        outputs = [self.kept[index][1] for index in factors if self.kept[index][0] == "output"]
        return product_name(factors, place_name, (part.sign == -1) != transposed % 2), value, next(iter(outputs), None)
