"""Phase folding: merge rotations about the same Pauli axis, however many CNOTs lie between them.

Each operand has a random *tag* that stands for its axis, seen from the start of the circuit. A CNOT adds tags as
it multiplies Paulis. A rotation gives a new tag to the axis that it disturbs, so two rotations have equal tags only
if all between them commutes with both (or with a probability of 2⁻¹²⁸). A tableau of the CNOTs gives their signs.
The `HADAMARD` that `cancel` puts before a block's markers gives new tags to the block's qubits, and to no others.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.passes.axial import HALF_TURN, SINGLES, SLOTS, Axial, Opcode, phase_on, with_phase
from edpc.support.bits import count_bits
from edpc.support.kernels import kernel, subkernel
from edpc.support.random_numbers import RandomState, random_state, random_word
from edpc.support.references import by_address

LARGEST_TABLEAU = 8192  # qubits. Beyond it, nothing is folded across a CNOT of equal axes, so no sign arises.
TAG, CHECK, WHERE = range(3)
PARITIES = 8


class _Axes(NamedTuple):
    tags: NDArray[np.int64]  # for each operand, two words
    tableau: NDArray[np.int64]  # for each operand: ± XᵃZᵇ, as the words of a and then those of b
    negated: NDArray[np.int64]
    terms: NDArray[np.int64]  # a hash table of (TAG, CHECK, WHERE); WHERE is 2 × (PARITIES × gate + parity) + negated
    found: NDArray[np.int64]  # for each parity of the present gate, its row of `terms` and whether it is negated
    random: RandomState


def fold(gates: Axial) -> Axial:
    """The same gates with merged angles, many of them 0. It takes what `cancel` gives when it moves Hadamards."""
    terms = np.count_nonzero(gates.opcode == Opcode.PHASE) + 7 * np.count_nonzero(gates.opcode == Opcode.GADGET)
    if terms < 2:
        return gates
    words = -(-gates.qubits // 64) if gates.qubits <= LARGEST_TABLEAU else 0
    qubit, tableau = np.arange(gates.qubits if words else 0), np.zeros((2 * gates.qubits, 2 * words), np.int64)
    tableau[2 * qubit + 1, qubit // 64] = tableau[2 * qubit, words + qubit // 64] = 1 << qubit % 64
    axes = _Axes(
        np.empty((2 * gates.qubits, 2), np.int64),
        tableau,
        np.zeros(2 * gates.qubits, np.int64),
        np.zeros((terms + terms // 4 + 1, 3), np.int64),
        np.zeros((PARITIES, 2), np.int64),
        random_state(0),
    )
    folded = gates._replace(arg=gates.arg.copy())
    _fold(folded, axes)
    return folded


@kernel
def _fold(gates: Axial, axes: _Axes) -> None:
    """Merge each rotation into an earlier one about the same axis, changing only `gates.arg`."""
    gates, axes = by_address(gates), by_address(axes)
    for operand in range(len(axes.tags)):
        _disturb(axes, operand)
    for gate in range(len(gates.opcode)):
        opcode, a, b = gates.opcode[gate], gates.operands[gate, 0], gates.operands[gate, 1]
        if opcode == Opcode.CNOT and (axes.tableau.shape[1] or (a ^ b) & 1):
            _multiply(axes, a ^ 1, b)
            _multiply(axes, b ^ 1, a)
        elif opcode == Opcode.PHASE and gates.arg[gate] == HALF_TURN:
            axes.negated[a ^ 1] ^= 1
        else:
            if opcode == Opcode.PHASE or opcode == Opcode.GADGET:
                _merge(gates, axes, gate)
            if opcode == Opcode.HADAMARD or opcode == Opcode.MEASURE or opcode == Opcode.RESET:
                _disturb(axes, a)
            for operand in gates.operands[gate]:
                if 0 <= operand < len(axes.tags):
                    _disturb(axes, operand ^ 1)


@subkernel
def _disturb(axes: _Axes, operand: int) -> None:
    """Give an axis a fresh tag, so that no later rotation about it merges with an earlier one."""
    for word in range(2):
        axes.tags[operand, word] = np.int64(random_word(axes.random))


@subkernel
def _sign_of_product(axes: _Axes, left: int, right: int) -> int:
    """1 if moving the Z part of `left` past the X part of `right` gives a minus."""
    words, overlap = axes.tableau.shape[1] // 2, 0
    for word in range(words):
        overlap ^= axes.tableau[left, words + word] & axes.tableau[right, word]
    return count_bits(overlap) & 1


@subkernel
def _multiply(axes: _Axes, operand: int, factor: int) -> None:
    """Multiply one axis by another: its Pauli, its sign and its tag."""
    axes.negated[operand] ^= axes.negated[factor] ^ _sign_of_product(axes, operand, factor)
    for word in range(axes.tableau.shape[1]):
        axes.tableau[operand, word] ^= axes.tableau[factor, word]
    for word in range(2):
        axes.tags[operand, word] ^= axes.tags[factor, word]


@subkernel
def _look_up(gates: Axial, axes: _Axes, gate: int, parity: int) -> None:
    """Fill `found` for one parity. Its row of `terms` is made, with WHERE 0, if there is none."""
    tag = check = negated = 0
    for slot in range(SLOTS):
        if parity >> slot & 1:
            operand = gates.operands[gate, slot]
            tag, check = tag ^ axes.tags[operand, 0], check ^ axes.tags[operand, 1]
            negated ^= axes.negated[operand]
            for earlier in range(slot):
                if parity >> earlier & 1:
                    negated ^= _sign_of_product(axes, gates.operands[gate, earlier], operand)
    terms, tag = axes.terms, tag | 1
    row = (tag >> 1 & 0x7FFFFFFF) * len(terms) >> 31
    while terms[row, TAG] and (terms[row, TAG] != tag or terms[row, CHECK] != check):
        row = row + 1 if row + 1 < len(terms) else 0
    terms[row, TAG], terms[row, CHECK] = tag, check
    axes.found[parity, 0], axes.found[parity, 1] = row, negated


@subkernel
def _merge(gates: Axial, axes: _Axes, gate: int) -> None:
    """Add each angle of `gate` to an earlier one about the same axis, keeping the sum where it needs no CNOT."""
    parities = PARITIES if gates.opcode[gate] == Opcode.GADGET else 2
    for parity in range(1, parities):
        _look_up(gates, axes, gate, parity)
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
