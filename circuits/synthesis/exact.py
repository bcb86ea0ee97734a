"""The short Clifford+T sequence that a general gate on one qubit is, when a transpiler has multiplied it out."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import Kind
from edpc.circuits.rows import row
from edpc.circuits.synthesis.angles import EIGHTH, eighths, u
from edpc.circuits.synthesis.matrices import NOISE

MOST_T = 10


class _Table(NamedTuple):
    """Matsumoto and Amano's normal forms but for their first Clifford gate, and how each turns the Bloch sphere."""

    sequences: list[tuple[Kind, ...]]
    turns: NDArray[np.float64]
    entries: list[float]  # the sizes of all their entries, sorted


def exact_sequence(angles: Sequence[float], qubit: int) -> bytes | None:
    """The rows of `u` with these angles, if it needs no more than `MOST_T` T gates and its angles do not show that."""
    theta, phi, lam = angles
    if eighths(theta) is not None or not math.isfinite(phi + lam):
        return None
    sequences, turns, entries = _table()
    height = abs(math.cos(theta))
    if entries[bisect_left(entries, height - NOISE)] > height + NOISE:
        return None
    rests = turns.transpose(0, 2, 1) @ _turn(theta, phi, lam)
    for at in np.flatnonzero(abs(rests - rests.round()).max(axis=(1, 2)) < NOISE)[:1].tolist():
        return u(*_cliffords()[_key(rests[at])], qubit) + b"".join(row(kind, qubit) for kind in sequences[at])
    return None


def _turn(theta: float, phi: float, lam: float) -> NDArray[np.float64]:
    def about_z(angle: float) -> NDArray[np.float64]:
        return np.array([[math.cos(angle), -math.sin(angle), 0], [math.sin(angle), math.cos(angle), 0], [0, 0, 1]])

    return about_z(phi) @ about_z(theta)[np.ix_([1, 2, 0], [1, 2, 0])] @ about_z(lam)


def _key(turn: NDArray[np.float64]) -> bytes:
    return turn.round().astype(np.int8).tobytes()


@cache
def _cliffords() -> dict[bytes, tuple[float, float, float]]:
    quarters = [count * math.pi / 2 for count in range(4)]
    every = [(theta, phi, lam) for theta in quarters for phi in quarters for lam in quarters]
    return {_key(_turn(*angles)): angles for angles in reversed(every)}


@cache
def _table() -> _Table:
    t, h, s = _turn(0, 0, EIGHTH), _turn(math.pi / 2, 0, math.pi), _turn(0, 0, math.pi / 2)
    syllables = {(Kind.T, Kind.H): h @ t, (Kind.T, Kind.H, Kind.S): s @ h @ t}
    level: list[tuple[Kind, ...]] = [(Kind.T,), *syllables]
    sequences, turns = list(level), [np.array([t, *syllables.values()])]
    for _ in range(MOST_T - 1):
        level = [(*syllable, *sequence) for syllable in syllables for sequence in level]
        sequences += level
        turns.append(np.concatenate([turns[-1] @ turn for turn in syllables.values()]))
    return _Table(sequences, np.concatenate(turns), np.unique(abs(np.concatenate(turns))).tolist())
