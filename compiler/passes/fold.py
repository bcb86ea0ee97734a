"""The rotation merger: rotations about the same Pauli axis become one, if all between them commutes with that axis.

Each operand has a random *tag* that stands for its axis, seen from the start of the circuit. A Clifford gate adds tags
as it multiplies Paulis. Any other gate changes the tags of the axes that do not commute with it, so two rotations have
equal tags only if they can merge (or with a probability of 2⁻¹²⁶). A tableau gives their signs.

`fold` is for the routers, which pay for Clifford gates: it keeps each sum where that needs no CNOT. `fold_forward` is
for synthesis and Pauli-based compilation: a sum that is a Clifford gate joins the tableau, and uncovers further pairs.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.circuits.synthesis.angles import EIGHTH, ROUNDING
from edpc.compiler.passes.axial import HALF_TURN, IS_BRANCH_MARKER, SINGLES, SLOTS, Axial, Opcode, phase_on, with_phase
from edpc.support.bits import count_bits
from edpc.support.kernels import kernel, subkernel
from edpc.support.random_numbers import RandomState, random_state, random_word, word_at
from edpc.support.references import by_address

LARGEST_TABLEAU = 8192  # qubits. Beyond it, nothing merges across a gate that mixes X with Z, so no sign arises.
TAG, CHECK, WHERE = range(3)
PARITIES = 8
OBSTACLE, WALL = -1, -2  # in place of a scope: a gate that lets pass what commutes with it, or nothing on its qubits


class _Axes(NamedTuple):
    tags: NDArray[np.int64]  # for each operand, two words
    tableau: NDArray[np.int64]  # for each operand: XᵃZᵇ, as the words of a and then those of b
    phase: NDArray[np.int64]  # and the power of i before it
    terms: NDArray[np.int64]  # a hash table of (TAG, CHECK, WHERE); WHERE is 2 × (PARITIES × gate + parity) + negated
    found: NDArray[np.int64]  # for each parity of the present gate, its row of `terms` and whether it is negated
    random: RandomState


class Sums(NamedTuple):
    """For each gate, the `angles` in radians on its parities, and the `earlier` gate that it took up, or `NONE`."""

    angles: NDArray[np.float64]
    earlier: NDArray[np.int64]


def fold(gates: Axial) -> Axial:
    """The same gates with merged angles, many of them 0. It takes what `cancel` gives when it moves Hadamards.

    The `HADAMARD` that stands before a conditional's markers there gives new tags to the qubits that it names.
    """
    if _terms(gates) < 2:
        return gates
    folded = gates._replace(arg=gates.arg.copy())
    _fold(folded, _axes_of(gates))
    return folded


def angles_of(gates: Axial) -> NDArray[np.float64]:
    """For each gate, its angle, or if there are gadgets one for each parity. That of a CCZ is π."""
    shifts = 3 * np.arange(PARITIES - 1 if (gates.opcode == Opcode.GADGET).any() else 1)
    eighths = np.select([_is_term(gates), gates.opcode == Opcode.CCZ], [gates.arg, HALF_TURN])[:, None] >> shifts
    return EIGHTH * ((eighths + 1 & 7) - 1)


def fold_forward(gates: Axial, angles: NDArray[np.float64], branches: int = OBSTACLE) -> Sums:
    """Add each of the `angles` to the next about its axis. Equal CCZs cancel, and a branch merges within itself.

    `branches` is what their gates are to the rotations outside them.
    """
    sums = Sums(angles.copy(), np.full(len(angles), NONE))
    is_inside = np.cumsum(gates.opcode == Opcode.IF) > np.cumsum(gates.opcode == Opcode.END)
    branch = np.cumsum(IS_BRANCH_MARKER[gates.opcode])
    for scope in (np.where(is_inside, branches, 0), np.where(is_inside, branch, OBSTACLE)):
        if (scope[_is_term(gates) | (gates.opcode == Opcode.CCZ)] >= 0).any():
            own = gates._replace(operands=gates.operands.copy())
            _fold_forward(own, _axes_of(gates), sums, scope, np.zeros(gates.wires, np.int32))
    return sums


def folded_forward(gates: Axial) -> Axial:
    """The gates after `fold_forward`, where all angles are whole eighths. The verifier follows it without a claim."""
    eighths = np.rint(fold_forward(gates, angles_of(gates), WALL).angles / EIGHTH).astype(np.int32) & 7
    phases = (eighths << 3 * np.arange(eighths.shape[1])).sum(axis=1, dtype=np.int32)
    is_gone = (gates.opcode == Opcode.CCZ) & (phases == 0)
    return gates._replace(arg=np.where(_is_term(gates), phases, gates.arg)).select(~is_gone)


def _is_term(gates: Axial) -> NDArray[np.bool_]:
    return (gates.opcode == Opcode.PHASE) | (gates.opcode == Opcode.GADGET)


def _terms(gates: Axial) -> int:
    counts = np.bincount(gates.opcode, minlength=len(Opcode))
    return int(counts[Opcode.PHASE] + counts[Opcode.CCZ] + 7 * counts[Opcode.GADGET])


def _axes_of(gates: Axial) -> _Axes:
    words, terms = -(-gates.qubits // 64) if gates.qubits <= LARGEST_TABLEAU else 0, _terms(gates)
    qubit, tableau = np.arange(gates.qubits if words else 0), np.zeros((2 * gates.qubits, 2 * words), np.int64)
    tableau[2 * qubit + 1, qubit // 64] = tableau[2 * qubit, words + qubit // 64] = 1 << qubit % 64
    return _Axes(
        np.empty((2 * gates.qubits, 2), np.int64),
        tableau,
        np.zeros(2 * gates.qubits, np.int64),
        np.zeros((terms + terms // 4 + 1, 3), np.int64),
        np.zeros((PARITIES, 2), np.int64),
        random_state(0),
    )


@kernel
def _fold(gates: Axial, axes: _Axes) -> None:
    """Merge each rotation with an earlier one about the same axis, changing only `gates.arg`."""
    gates, axes = by_address(gates), by_address(axes)
    for operand in range(len(axes.tags)):
        _disturb(axes, operand)
    for gate in range(len(gates.opcode)):
        opcode = gates.opcode[gate]
        if not _commute_through(gates, axes, gate):
            if opcode == Opcode.PHASE or opcode == Opcode.GADGET:
                _merge_back(gates, axes, gate)
            _obstruct(gates, axes, gate, opcode == Opcode.MEASURE)


@kernel
def _fold_forward(gates: Axial, axes: _Axes, sums: Sums, scope: NDArray[np.int64], basis: NDArray[np.int32]) -> None:
    """Rotations merge with those of the same `scope`. `basis` has each wire's Hadamards so far."""
    gates, axes, sums = by_address(gates), by_address(axes), by_address(sums)
    for operand in range(len(axes.tags)):
        _disturb(axes, operand)
    for gate in range(len(gates.opcode)):
        opcode, operands = gates.opcode[gate], gates.operands[gate]
        for slot in range(SLOTS):
            if operands[slot] != NONE:
                operands[slot] ^= basis[operands[slot] >> 1]
        if scope[gate] < 0:
            _obstruct(gates, axes, gate, scope[gate] == WALL)
        elif opcode == Opcode.HADAMARD:
            basis[operands[0] >> 1] ^= 1
        elif opcode == Opcode.PHASE and gates.arg[gate] % 2 == 0:
            _commute_quarters(gates, axes, gate, 1, gates.arg[gate] // 2)
        elif opcode == Opcode.PHASE or opcode == Opcode.GADGET:
            for parity in range(1, PARITIES if opcode == Opcode.GADGET else 2):
                _merge_forward(gates, axes, sums, gate, parity, scope[gate])
        elif opcode == Opcode.CCZ:
            _cancel_ccz(gates, axes, sums, gate, scope[gate])
        elif not _commute_through(gates, axes, gate):
            _obstruct(gates, axes, gate, False)


@subkernel
def _commute_through(gates: Axial, axes: _Axes, gate: int) -> bool:
    """Take a CNOT or a Pauli into the tableau. False for any other gate."""
    opcode, a, b = gates.opcode[gate], gates.operands[gate, 0], gates.operands[gate, 1]
    if opcode == Opcode.CNOT and (axes.tableau.shape[1] or (a ^ b) & 1):
        _multiply(axes, a ^ 1, b)
        _multiply(axes, b ^ 1, a)
    elif opcode == Opcode.PHASE and gates.arg[gate] == HALF_TURN:
        axes.phase[a ^ 1] += 2
    else:
        return False
    return True


@subkernel
def _commute_quarters(gates: Axial, axes: _Axes, gate: int, parity: int, quarters: int) -> None:
    """Take from none to three quarter turns about a parity of a gate's operands into the tableau."""
    for slot in range(SLOTS):
        if parity >> slot & 1:
            other = gates.operands[gate, slot] ^ 1
            if quarters % 2 and not axes.tableau.shape[1]:
                _disturb(axes, other)
                continue
            axes.phase[other] -= quarters
            for factor in range(SLOTS * (quarters % 2)):
                if parity >> factor & 1:
                    _multiply(axes, other, gates.operands[gate, factor])


@subkernel
def _obstruct(gates: Axial, axes: _Axes, gate: int, is_wall: bool) -> None:
    """Let pass only what commutes with a gate, whether or not it happens, or if it `is_wall` nothing on its qubits."""
    for operand in gates.operands[gate]:
        if 0 <= operand < len(axes.tags):
            _disturb(axes, operand ^ 1)
            if is_wall or gates.opcode[gate] == Opcode.HADAMARD or gates.opcode[gate] == Opcode.RESET:
                _disturb(axes, operand)


@subkernel
def _disturb(axes: _Axes, operand: int) -> None:
    """Give an axis a fresh tag, so that no later rotation about it merges with an earlier one."""
    for word in range(2):
        axes.tags[operand, word] = np.int64(random_word(axes.random))


@subkernel
def _toggle(axes: _Axes, operand: int, tag: int, check: int) -> None:
    """Disturb an axis on behalf of a term, in a way that a second call undoes."""
    axes.tags[operand, 0] ^= np.int64(word_at(tag, 0))
    axes.tags[operand, 1] ^= np.int64(word_at(check, 0))


@subkernel
def _phase_of_product(axes: _Axes, left: int, right: int) -> int:
    """2 if moving the Z part of `left` past the X part of `right` gives a minus, and otherwise 0."""
    words, overlap = axes.tableau.shape[1] // 2, 0
    for word in range(words):
        overlap ^= axes.tableau[left, words + word] & axes.tableau[right, word]
    return 2 * (count_bits(overlap) & 1)


@subkernel
def _multiply(axes: _Axes, operand: int, factor: int) -> None:
    """Multiply one axis by another: its Pauli, its phase and its tag."""
    axes.phase[operand] = axes.phase[operand] + axes.phase[factor] + _phase_of_product(axes, operand, factor) & 3
    for word in range(axes.tableau.shape[1]):
        axes.tableau[operand, word] ^= axes.tableau[factor, word]
    for word in range(2):
        axes.tags[operand, word] ^= axes.tags[factor, word]


@subkernel
def _look_up(gates: Axial, axes: _Axes, gate: int, parity: int, scope: int) -> None:
    """Fill `found` for one parity."""
    tag, check, phase = 0, scope, 0
    for slot in range(SLOTS):
        if parity >> slot & 1:
            operand = gates.operands[gate, slot]
            tag, check = tag ^ axes.tags[operand, 0], check ^ axes.tags[operand, 1]
            phase += axes.phase[operand]
            for earlier in range(slot):
                if parity >> earlier & 1:
                    phase += _phase_of_product(axes, gates.operands[gate, earlier], operand)
    axes.found[parity, 0], axes.found[parity, 1] = _row_of(axes.terms, tag | 1, check), phase >> 1 & 1


@subkernel
def _row_of(terms: NDArray[np.int64], tag: int, check: int) -> int:
    """The row of a term, whose `tag` is odd. If there is none it is made, with WHERE 0."""
    row = (tag >> 1 & 0x7FFFFFFF) * len(terms) >> 31
    while terms[row, TAG] and (terms[row, TAG] != tag or terms[row, CHECK] != check):
        row = row + 1 if row + 1 < len(terms) else 0
    terms[row, TAG], terms[row, CHECK] = tag, check
    return row


@subkernel
def _merge_forward(gates: Axial, axes: _Axes, sums: Sums, gate: int, parity: int, scope: int) -> None:
    """Take up the rotation that stands on the axis of one parity, if any. A term obstructs while it stands."""
    _look_up(gates, axes, gate, parity, scope)
    term, negated = axes.terms[axes.found[parity, 0]], axes.found[parity, 1]
    where, term[WHERE] = term[WHERE], 2 * (PARITIES * gate + parity) + negated
    if where:
        other, other_parity = divmod(where >> 1, PARITIES)
        earlier = sums.angles[other, other_parity - 1]
        angle = sums.angles[gate, parity - 1] + (earlier if negated == where & 1 else -earlier)
        angle = angle if abs(angle) < 7 else math.atan2(math.sin(angle), math.cos(angle))
        sums.angles[gate, parity - 1], sums.angles[other, other_parity - 1], sums.earlier[gate] = angle, 0, other
        eighths = round(angle / EIGHTH)
        if eighths % 2 or abs(angle - eighths * EIGHTH) >= ROUNDING:
            return
        term[WHERE] = 0
        _commute_quarters(gates, axes, gate, parity, eighths >> 1 & 3)
    for slot in range(SLOTS):
        if parity >> slot & 1:
            _toggle(axes, gates.operands[gate, slot] ^ 1, term[TAG], term[CHECK])


@subkernel
def _cancel_ccz(gates: Axial, axes: _Axes, sums: Sums, gate: int, scope: int) -> None:
    """Cancel a CCZ against one that stands on the same three axes with the same signs, or else let it stand."""
    tag, check = np.int64(0), np.int64(scope)
    for operand in gates.operands[gate]:
        tag ^= np.int64(word_at(axes.tags[operand, 0], 1 + (axes.phase[operand] & 3)))
        check ^= np.int64(word_at(axes.tags[operand, 1], 1 + (axes.phase[operand] & 3)))
    term = axes.terms[_row_of(axes.terms, int(tag) | 1, int(check))]
    if term[WHERE]:
        other, term[WHERE] = (term[WHERE] >> 1) // PARITIES, 0
        sums.angles[gate, 0], sums.angles[other, 0], sums.earlier[gate] = 0, 0, other
    else:
        term[WHERE] = 2 * (PARITIES * gate + 1)
    for operand in gates.operands[gate]:
        _toggle(axes, operand ^ 1, tag ^ axes.tags[operand, 0], check ^ axes.tags[operand, 1])


@subkernel
def _merge_back(gates: Axial, axes: _Axes, gate: int) -> None:
    """Add each angle of `gate` to an earlier one about the same axis, keeping the sum where it needs no CNOT."""
    parities = PARITIES if gates.opcode[gate] == Opcode.GADGET else 2
    for parity in range(1, parities):
        _look_up(gates, axes, gate, parity, 0)
    # An S on all seven parities is the identity, and turns each T of a CCZ into its inverse and a Pauli.
    saved = 0
    for parity in range(1, parities):
        own, earlier = phase_on(gates.arg[gate], parity), _earlier_angle(gates, axes, parity)
        weight = 2 if SINGLES >> 3 * (parity - 1) & 1 else 3
        saved += weight * (int((own + earlier + 2) % HALF_TURN == 0) - int((own + earlier) % HALF_TURN == 0))
    extra = 2 if parities == PARITIES and saved > 0 else 0
    for parity in range(1, parities):
        row, negated = axes.found[parity, 0], axes.found[parity, 1]
        own, earlier = (phase_on(gates.arg[gate], parity) + extra) & 7, _earlier_angle(gates, axes, parity)
        other, other_parity = divmod(axes.terms[row, WHERE] >> 1, PARITIES)
        is_simpler_here = count_bits(parity) == 1 and count_bits(other_parity) > 1
        if earlier and not is_simpler_here:
            total = -own - earlier if negated != axes.terms[row, WHERE] & 1 else own + earlier
            gates.arg[other], own = with_phase(gates.arg[other], other_parity, total), 0
        elif own:
            if earlier:
                gates.arg[other] = with_phase(gates.arg[other], other_parity, 0)
            own, axes.terms[row, WHERE] = own + earlier, 2 * (PARITIES * gate + parity) + negated
        gates.arg[gate] = with_phase(gates.arg[gate], parity, own)


@subkernel
def _earlier_angle(gates: Axial, axes: _Axes, parity: int) -> int:
    """The eighths that stand earlier on the axis of `parity`, with the sign that they would have here."""
    where = axes.terms[axes.found[parity, 0], WHERE]
    eighths = phase_on(gates.arg[(where >> 1) // PARITIES], (where >> 1) % PARITIES) if where else 0
    return -eighths & 7 if axes.found[parity, 1] != where & 1 else eighths
