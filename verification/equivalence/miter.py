"""Refuting a schedule whose circuit is unitary, at any size.

The schedule is cut where it first departs from the circuit. What comes after the cut, then the circuit backwards,
then what comes before the cut, is the identity exactly if the two agree. Round a local fault almost all of that
cancels, and the few rotations that are left are multiplied out on one Pauli at a time.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator

import numpy as np
import stim
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, Kind
from edpc.verification.equivalence.findings import Finding, Namer
from edpc.verification.equivalence.heisenberg import Labels, NormalForm
from edpc.verification.equivalence.pauli_sums import (
    MOST_PRODUCTS,
    MOST_TERMS,
    ROUNDING,
    Terms,
    as_terms,
    list_name,
    pulled_back,
    sum_name,
)
from edpc.verification.segments.program import (
    ARG,
    KIND,
    MARKERS,
    MEASURES,
    ONE,
    ORIGIN,
    PAULIS,
    RESETS,
    A,
    Program,
    as_rows,
    without_ccz,
)

_INVERSE = np.arange(len(PAULIS), dtype=np.int32)
for _kind in (Kind.S, Kind.SX, Kind.T, Kind.TX):
    _INVERSE[[_kind, Kind[f"{_kind.name}_DAG"]]] = Kind[f"{_kind.name}_DAG"], _kind
_MOST_ROTATIONS = 5_000
_MOST_ANCILLAS = 1_000


def is_unitary(program: Program) -> bool:
    return not program.has(MEASURES | RESETS | MARKERS) and len(program.outputs) == program.wires


def refute_unitary(expected: Program, found: Program, cut: int | None, name: Namer) -> Finding | None:
    """How `found`, with no random outcome, differs from a unitary program. `cut` is the statement to look round."""
    if finding := _collapse(found, name):
        return finding
    if found.has(MARKERS) or found.count(MEASURES | RESETS) > _MOST_ANCILLAS:
        return None
    rows, wires, first_ancilla = _purified(found)
    rows = np.concatenate([rows, _renaming(found)])
    at = min(first_ancilla, int(np.append(rows[:, ORIGIN] == cut, True).argmax()))
    backwards = without_ccz(expected.rows)[::-1].copy()
    backwards[:, KIND] = _INVERSE[backwards[:, KIND]]
    miter, labels = np.concatenate([rows[at:], backwards, rows[:at]]), Labels()
    left = NormalForm(range(wires), labels, {ONE: 1}, set()).run(miter).rotations
    if len(left) > _MOST_ROTATIONS:
        return None
    form, budget = _Recording(wires, labels, set(left.values())).run(miter), MOST_PRODUCTS
    for operand in _suspects(form, found.qubits):
        terms, budget = _through(form.paulis[operand], form.axes, budget)
        if budget < 0:
            return None
        wanted = stim.PauliString(found.qubits)
        wanted[operand >> 1] = "ZX"[operand & 1]
        if not terms:
            continue
        terms = _on_qubits(terms, found.qubits)
        if terms.get(str(wanted), (wanted, 0.0))[1] < 1 - ROUNDING:
            where, pauli = "at the end" if at == len(rows) else "there", _operand_name(operand, name)
            words = f"{where}, expected {pauli} to be the circuit's +{pauli}, found {sum_name(terms, name)}"
            return Finding(False, words, operand >> 1)
    return None


def refute_up_to_frames(expected: Program, found: Program, name: Namer) -> Finding | None:
    """How `found` differs from a unitary program whatever Paulis are added to it.

    Those only change signs, of the Paulis and of the rotations. So an output's Pauli is still a sum of the same
    Paulis of the inputs, less any that are reached in two ways and may cancel.
    """
    if not is_unitary(expected):
        return None
    if not is_unitary(found):
        return _collapse(found, name)
    mine, theirs = (_Unmerged(found.wires).run(without_ccz(program.rows)) for program in (expected, found))
    budget = MOST_PRODUCTS
    for operand in range(2 * found.qubits):
        wanted, budget = _through(mine.paulis[operand], mine.axes, budget)
        ways = [theirs.paulis[2 * found.outputs[operand >> 1] + (operand & 1)]]
        for axis in reversed(theirs.axes):
            if not wanted or len(ways) > MOST_TERMS or budget < 0:
                break
            ways, budget = ways + [axis * way for way in ways if not way.commutes(axis)], budget - len(ways)
        if budget < 0:
            return None
        if not wanted or len(ways) > MOST_TERMS:
            continue
        reached = Counter(str(way / way.sign) for way in ways)
        needed = {text for text, (_, weight) in wanted.items() if abs(weight) > ROUNDING}
        if not reached.keys() >= needed or not wanted.keys() >= {text for text in reached if reached[text] == 1}:
            words = f"whatever the frames, expected {_operand_name(operand, name)} at the end to come from the inputs'"
            return Finding(False, f"{words} {list_name(wanted, name)}, found {list_name(reached, name)}", operand >> 1)
    return None


def _through(pauli: stim.PauliString, axes: list[stim.PauliString], budget: int) -> tuple[Terms, int]:
    """A Pauli before the rotations, or nothing if that has too many terms, and what is left of the budget."""
    terms = as_terms(pauli)
    for axis in reversed(axes):
        terms, budget = pulled_back(terms, axis), budget - len(terms)
        if len(terms) > MOST_TERMS or budget < 0:
            return {}, budget
    return terms, budget


def _on_qubits(terms: Terms, qubits: int) -> Terms:
    """A sum of Paulis, given that every wire after the qubits is |0⟩."""
    result: Terms = {}
    for pauli, weight in terms.values():
        if not pauli[qubits:].pauli_indices("XY"):
            text = str(part := pauli[:qubits])
            result[text] = part, weight + result.get(text, (part, 0.0))[1]
    return {text: term for text, term in result.items() if abs(term[1]) > ROUNDING}


def _operand_name(operand: int, name: Namer) -> str:
    return f"{'ZX'[operand & 1]} {name(operand >> 1)}"


def _collapse(found: Program, name: Namer) -> Finding | None:
    """A measurement of the qubits, with no other wire yet that could hold a copy, cannot be undone."""
    first = found.rows[(MEASURES | RESETS | MARKERS)[found.rows[:, KIND]]][:1]
    if not MEASURES[first[:, KIND]].any():
        return None
    qubit = int(first[0, A])
    return Finding(False, f"expected no measurement of the circuit's qubits, found one of {name(qubit)}", qubit)


def _gate(kind: Kind, a: int, b: int = NONE) -> tuple[int, ...]:
    return kind, a, b, NONE, NONE, NONE


def _purified(found: Program) -> tuple[NDArray[np.int32], int, int]:
    """The rows as a unitary on further wires that start as |0⟩, the number of wires, and the first row on those."""
    rows, wire_of = without_ccz(found.rows), dict[int, int]()
    odd = np.flatnonzero((MEASURES | RESETS)[rows[:, KIND]] | (PAULIS[rows[:, KIND]] & (rows[:, ARG] != ONE))).tolist()
    parts = [rows[: odd[0]] if odd else rows]
    for index, following in zip(odd, [*odd[1:], len(rows)], strict=False):
        kind, wire, variable = rows[index, [KIND, A, ARG]].tolist()
        turn = [_gate(Kind.H, wire)]
        if RESETS[kind]:  # a schedule's program resets only wires that are new
            gates = turn * (kind == Kind.RESET_X)
        else:
            outcome = wire_of.setdefault(variable, found.wires + len(wire_of))
            cnot = _gate(Kind.CNOT, wire, outcome) if MEASURES[kind] else _gate(Kind.CNOT, outcome, wire)
            gates = [*turn, cnot, *turn] if kind in (Kind.MEASURE_X, Kind.Z) else [cnot]
        parts += [as_rows(gates), rows[index + 1 : following]]
    return np.concatenate(parts), found.wires + len(wire_of), odd[0] if odd else np.iinfo(np.int32).max


def _renaming(found: Program) -> NDArray[np.int32]:
    """CNOTs that bring each qubit from the wire where it ends to the wire of its own number."""
    wire_of, qubit_on = dict(found.outputs), {wire: qubit for qubit, wire in found.outputs.items()}
    rows = []
    for qubit in sorted(wire_of):
        if (wire := wire_of[qubit]) != qubit:
            rows += [_gate(Kind.CNOT, *pair) for pair in ((wire, qubit), (qubit, wire), (wire, qubit))]
            del qubit_on[wire]
            if (displaced := qubit_on.pop(qubit, None)) is not None:
                wire_of[displaced], qubit_on[wire] = wire, displaced
    return as_rows(rows)


class _Recording(NormalForm):
    """Keeps the Paulis of the rotations in some rows."""

    def __init__(self, wires: int, labels: Labels, rows: set[int]) -> None:
        super().__init__(range(wires), labels, {ONE: 1}, set())
        self.wanted, self.axes = rows, list[stim.PauliString]()

    def rotate(self, operand: int, eighths: int, row: int) -> None:
        if row in self.wanted:
            self.axes.append(self.paulis[operand] * self.paulis[operand].sign)
        super().rotate(operand, eighths, row)


class _Unmerged(NormalForm):
    """Keeps the Pauli of every rotation, with the sign that makes it +1 eighth."""

    def __init__(self, wires: int) -> None:
        super().__init__(range(wires), Labels(), defaultdict(int, {ONE: 1}), set())
        self.axes: list[stim.PauliString] = []

    def rotate(self, operand: int, eighths: int, row: int) -> None:
        self.axes.append(self.paulis[operand] * (1 if eighths == 1 else -1))


def _suspects(form: _Recording, qubits: int) -> Iterator[int]:
    """The operands of the qubits that the Clifford changes, and then those that a rotation may."""
    for operand in range(2 * qubits):
        pauli = form.paulis[operand]
        if pauli.weight != 1 or pauli.sign != 1 or pauli[operand >> 1] != (3, 1)[operand & 1]:
            yield operand
    for qubit in sorted({qubit for axis in form.axes for qubit in axis.pauli_indices() if qubit < qubits}):
        yield from (2 * qubit, 2 * qubit + 1)
