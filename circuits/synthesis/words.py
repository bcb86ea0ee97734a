"""Words in the letters H, S, T, X, Y and Z, applied from left to right, that stand for a Z rotation."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Gates, Kind

_ROOT_HALF = math.sqrt(0.5)
_PHASES = {"I": 1, "T": complex(_ROOT_HALF, _ROOT_HALF), "S": 1j, "Z": -1}
_EIGHTHS = {"T": 1, "S": 2, "Z": 4}
_ROTATIONS = (
    {1: Kind.T, 2: Kind.S, -1: Kind.T_DAG},  # about Z
    {1: Kind.TX, 2: Kind.SX, -1: Kind.TX_DAG},  # about X
)
_PAULIS = {(False, False): (), (True, False): (Kind.Z,), (False, True): (Kind.X,), (True, True): (Kind.Y,)}


def word_error(angle: float, word: str) -> float:
    """The distance in operator norm between `word` and the Z rotation by `angle`, at the best global phase."""
    a, b, c, d = 1 + 0j, 0j, 0j, 1 + 0j
    for letter in word.replace("Y", "ZX"):
        if letter == "H":
            a, b, c, d = (a + c) * _ROOT_HALF, (b + d) * _ROOT_HALF, (a - c) * _ROOT_HALF, (b - d) * _ROOT_HALF
        elif letter == "X":
            a, b, c, d = c, d, a, b
        else:
            c, d = c * _PHASES[letter], d * _PHASES[letter]
    d *= cmath.exp(-1j * angle)
    # What is left is a rotation. The sine of half its angle is found directly, as its cosine is too near to 1.
    half_angle = math.atan2(math.hypot(abs(a - d) / 2, abs(b)), abs(a + d) / 2)
    return 2 * math.sin(half_angle / 2)


def word_gates(word: str) -> list[Kind]:
    """`word` as rotations about Z and X in turn, then at most one Pauli and one Hadamard.

    Hadamards and Paulis are moved to the end. The first swap the axis of what they pass, the second its sign.
    """
    turns: list[tuple[int, int]] = []  # the axis (0 for Z, 1 for X), and -1, 1 or 2 eighths
    half_turns = [False, False]  # the Pauli that has been put off, by axis
    swapped = 0
    for letter in word.replace("Y", "ZX").replace("I", ""):
        if letter == "H":
            swapped ^= 1
            continue
        axis, eighths = (1 - swapped, 4) if letter == "X" else (swapped, _EIGHTHS[letter])
        eighths = -eighths if half_turns[1 - axis] else eighths
        if turns and turns[-1][0] == axis:
            eighths += turns.pop()[1]
        halves, rest = divmod(eighths + 1, 4)
        half_turns[axis] ^= halves % 2 == 1
        if rest != 1:
            turns.append((axis, rest - 1))
    rotations = [_ROTATIONS[axis][eighths] for axis, eighths in turns]
    return [*rotations, *_PAULIS[half_turns[0], half_turns[1]], *[Kind.H] * swapped]


def apply_words(circuit: Circuit, words: Mapping[float, str]) -> Circuit:
    """`circuit` with each rotation whose angle has a word replaced by the gates of that word.

    A rotation about X is read as H, RZ, H. Those two Hadamards are taken into its word.
    """
    has_word = np.array([angle in words for angle in circuit.angles], bool)
    if not has_word.any():
        return circuit
    gates = circuit.gates
    rotations = np.flatnonzero(gates.kind == Kind.RZ)
    at = rotations[has_word[gates.arg[rotations]]]
    about_x = _between_hadamards(circuit, at)
    forms, form_numbers = np.unique(2 * gates.arg[at].astype(np.int64) + about_x, return_inverse=True)
    expansions = [
        word_gates("H" * x + words[circuit.angles[number]] + "H" * x)
        for number, x in (divmod(form, 2) for form in forms.tolist())
    ]
    pieces = [bytes(expansion) for expansion in expansions]
    lengths = np.ones(len(circuit), np.int64)
    lengths[at] = np.array([len(piece) for piece in pieces])[form_numbers]
    lengths[at[about_x] - 1] = lengths[at[about_x] + 1] = 0
    is_replaced = np.zeros(len(circuit), bool)
    is_replaced[at] = True
    is_new = np.repeat(is_replaced, lengths)
    expanded = Gates._make(np.repeat(column, lengths) for column in gates)
    expanded.kind[is_new] = np.frombuffer(b"".join([pieces[number] for number in form_numbers.tolist()]), np.uint8)
    expanded.arg[is_new] = NONE
    is_left = expanded.kind == Kind.RZ
    expanded.arg[is_left] = (np.cumsum(~has_word) - 1)[expanded.arg[is_left]]
    return replace(circuit, gates=expanded, angles=tuple(angle for angle in circuit.angles if angle not in words))


def _between_hadamards(circuit: Circuit, at: np.ndarray) -> np.ndarray:
    """Which of the gates `at` have an H on their qubit just before and just after them. No H serves twice."""
    hadamard_on = np.append(np.where(circuit.gates.kind == Kind.H, circuit.gates.a, NONE), NONE)
    qubits = circuit.gates.a[at]
    between = (hadamard_on[at - 1] == qubits) & (hadamard_on[at + 1] == qubits)
    for number in np.flatnonzero(between[1:] & between[:-1] & (np.diff(at) == 2)):
        between[number + 1] = not between[number]
    return between
