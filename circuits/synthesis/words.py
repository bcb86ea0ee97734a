"""Sequences in the letters H, S, T, X, Y and Z, applied from left to right, in the place of a circuit's Z rotations."""

import hashlib
import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Gates, Kind
from edpc.circuits.synthesis.distances import Mixture, mixture_error, sequence_error
from edpc.circuits.tree import Block, Seq, While, blocks_of, nodes_of

_MOST_USES = 10**300  # more would overflow a float, and no budget can be shared among as many
_EIGHTHS = {"T": 1, "S": 2, "Z": 4}
_ROTATIONS = (
    {1: Kind.T, 2: Kind.S, -1: Kind.T_DAG},  # about Z
    {1: Kind.TX, 2: Kind.SX, -1: Kind.TX_DAG},  # about X
)
_PAULIS = {(False, False): (), (True, False): (Kind.Z,), (False, True): (Kind.X,), (True, True): (Kind.Y,)}


class Branch(NamedTuple):
    """One of the two sequences of a protocol. With fallback it has a `mending` sequence."""

    probability: float
    sequence: str
    mending: str | None = None


Protocol = tuple[Branch, ...]


class Assessed(NamedTuple):
    """A protocol, its error, and the probability that it needs a mending sequence."""

    protocol: Protocol
    error: float
    fallback: float


@dataclass(frozen=True)
class Approximation:
    """The sequence, mixture or protocol that stands for each angle. `seed` picks what is drawn from the mixtures."""

    sequences: Mapping[float, str]
    mixtures: Mapping[float, Mixture] = field(default_factory=dict)
    seed: int = 0
    protocols: Mapping[float, Assessed] = field(default_factory=dict)

    def error_of(self, angle: float) -> float:
        """The error of one rotation. It is 0 for an angle that has nothing here, and so stays as it is."""
        if angle in self.protocols:
            return self.protocols[angle].error
        if angle in self.mixtures:
            return mixture_error(angle, self.mixtures[angle])
        return sequence_error(angle, self.sequences[angle]) if angle in self.sequences else 0.0

    def summed_error(self, circuit: Circuit) -> float:
        """With one iteration of each loop on bits."""
        return math.fsum(self.errors_by_loop(circuit))

    def errors_by_loop(self, circuit: Circuit) -> list[float]:
        """The part of that outside every loop on bits, and then in each, less its inner such loops."""
        errors = np.array([self.error_of(angle) for angle in circuit.angles])
        return [math.fsum(times * errors[angles].sum() for angles, times in each) for each in _by_loop(circuit)]


def angle_uses(circuit: Circuit) -> NDArray[np.float64]:
    """How often the circuit rotates by each of its angles, with the iterations that it expects and at least one."""
    uses, parts = np.zeros(len(circuit.angles)), _by_loop(circuit)
    for part, iterations in zip(parts, [1, *(circuit.expected_iterations or [1] * (len(parts) - 1))], strict=True):
        for angles, times in part:
            np.add.at(uses, angles, times * max(iterations, 1))
    return uses


def rotates_in_a_loop_on_bits(circuit: Circuit) -> bool:
    return any(len(angles) for part in _by_loop(circuit)[1:] for angles, _ in part)


def _by_loop(circuit: Circuit) -> list[list[tuple[NDArray[np.int32], float]]]:
    """Outside every loop on bits and in each: the angles of each block's rotations, and how often it is repeated."""
    whiles = ((node.body, times) for node, times in nodes_of(circuit.tree) if isinstance(node, While))
    return [
        [(_angles_in(block), float(min(times, _MOST_USES))) for block, times in blocks_of(*part, into_whiles=False)]
        for part in ((circuit.tree, 1), *whiles)
    ]


def _angles_in(block: Block) -> NDArray[np.int32]:
    return block.gates.arg[block.gates.kind == Kind.RZ]


def is_in_a_loop(circuit: Circuit) -> NDArray[np.bool_]:
    """For each angle, whether a loop or a call repeats a rotation by it."""
    found = np.zeros(len(circuit.angles), bool)
    for block, _ in blocks_of(Seq(tuple(child for child in circuit.tree.children if not isinstance(child, Block)))):
        found[_angles_in(block)] = True
    return found


def word_gates(sequence: str) -> list[Kind]:
    """`sequence` as rotations about Z and X in turn, then at most one Pauli and one Hadamard.

    Hadamards and Paulis are moved to the end. The first swap the axis of what they pass, the second its sign.
    """
    turns: list[tuple[int, int]] = []  # the axis (0 for Z, 1 for X), and -1, 1 or 2 eighths
    half_turns = [False, False]  # the Pauli that has been put off, by axis
    swapped = 0
    for letter in sequence.replace("Y", "ZX").replace("I", ""):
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


def apply_sequences(circuit: Circuit, approximation: Approximation) -> Circuit:
    """`circuit` with each rotation that has a sequence, or draws one, replaced by the gates of that sequence.

    A rotation about X is read as H, RZ, H. Those two Hadamards are taken into its sequence.
    """
    has_sequence = np.array(
        [angle in approximation.sequences or angle in approximation.mixtures for angle in circuit.angles]
    )
    if not has_sequence.any():
        return circuit
    gates = circuit.gates
    rotations = np.flatnonzero(gates.kind == Kind.RZ)
    is_taken = has_sequence[gates.arg[rotations]]
    at = rotations[is_taken]
    sequences, sequence_numbers = _drawn(circuit.angles, gates.arg[rotations], approximation)
    about_x = _between_hadamards(circuit, at)
    forms, form_numbers = np.unique(2 * sequence_numbers[is_taken] + about_x, return_inverse=True)
    pieces = [
        bytes(word_gates(f"H{sequences[form // 2]}H" if form % 2 else sequences[form // 2])) for form in forms.tolist()
    ]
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
    expanded.arg[is_left] = (np.cumsum(~has_sequence) - 1)[expanded.arg[is_left]]
    return replace(circuit, gates=expanded, angles=tuple(np.array(circuit.angles)[~has_sequence].tolist()))


def _drawn(
    angles: tuple[float, ...], angle_numbers: NDArray[np.int32], approximation: Approximation
) -> tuple[list[str], NDArray[np.int64]]:
    """A list of sequences, and the place in it of each rotation's sequence.

    Rotation n draws with the n-th 64 bits of SHAKE-128 of the seed, which no version of any library can change: the
    highest 53 pick the sequence, and the lowest says whether it stands between two Zs.
    """
    sequences = [approximation.sequences.get(angle, "I") for angle in angles]
    places = angle_numbers.astype(np.int64)
    if not approximation.mixtures:
        return sequences, places
    draws = np.frombuffer(hashlib.shake_128(str(approximation.seed).encode()).digest(8 * len(places)), "<u8")
    fractions, is_twirled = (draws >> 11) / 2**53, (draws & 1).astype(np.int64)
    by_angle = np.split(np.argsort(places), np.cumsum(np.bincount(places, minlength=len(angles))))
    for angle, rotations in zip(angles, by_angle, strict=False):
        if mixture := approximation.mixtures.get(angle):
            ends = np.cumsum([probability for probability, _ in mixture])
            picks = np.searchsorted(ends[:-1] / ends[-1], fractions[rotations], side="right")
            places[rotations] = len(sequences) + 2 * picks + is_twirled[rotations]
            sequences += [form for _, sequence in mixture for form in (sequence, f"Z{sequence}Z")]
    return sequences, places


def _between_hadamards(circuit: Circuit, at: np.ndarray) -> np.ndarray:
    """Which of the gates `at` have an H on their qubit just before and just after them. No H serves twice."""
    hadamard_on = np.append(np.where(circuit.gates.kind == Kind.H, circuit.gates.a, NONE), NONE)
    qubits = circuit.gates.a[at]
    between = (hadamard_on[at - 1] == qubits) & (hadamard_on[at + 1] == qubits)
    for number in np.flatnonzero(between[1:] & between[:-1] & (np.diff(at) == 2)):
        between[number + 1] = not between[number]
    return between
