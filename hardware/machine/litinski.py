"""The error model of Litinski's 15-to-1 distillation (arXiv:1905.06903), for many choices of distances at once.

Fifteen π/8 rotations about products of Z act on five qubits: qubit 1 is the output, and the others are checks. Seen
from the ideal circuit, a fault flips some of the five in the X basis, so it is enough to follow the probability of each
of the 32 patterns of flips. That leaves out the interference between coherent faults, which the source's density matrix
keeps: it is under 0.1% at the published points. In return nothing cancels, so errors far below 10⁻¹⁶ keep their digits.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Numbers = Any  # a number, or an array with one for each factory

_PATTERNS = np.arange(32)
# For each step: the qubits that are stored during it, and its rotations. After a colon come the first and the last
# qubit that the rotation's ancilla region runs along. A rotation without one is done on the qubit's own patch.
_LEVEL_1 = (
    ("234", "2 3 4 234:24"),
    ("1234", "123:13 124:14"),
    ("12345", "134:14 145:15 5"),
    ("12345", "125:15 135:15"),
    ("12345", "12345:15 345:35"),
    ("2345", "245:25 235:25"),
)
_LEVEL_2 = (
    ("23", "2:12 3:35"),
    ("2345", "4:14 5:55"),
    ("12345", "123:13 234:25"),
    ("12345", "134:14 124:15"),
    ("12345", "125:15 145:15"),
    ("12345", "135:15 12345:15"),
    ("12345", "245:15 345:35"),
    ("235", "235:25"),
)


class Distances(NamedTuple):
    """One level's code distances: against X errors and Z errors on the checks, and in time. The output's are `x`."""

    x: Numbers
    z: Numbers
    m: Numbers


class Design(NamedTuple):
    """A factory's figures. `cycles` are those of one attempt, and `length` and `width` count data qubits."""

    discard: Numbers
    error: Numbers
    qubits: Numbers
    cycles: Numbers
    length: Numbers
    width: Numbers


def patch_error(p: float, distance: Numbers) -> Numbers:
    """The fit that these designs rest on, for one patch in one cycle. Beyond its threshold, distance does not help."""
    return 0.1 * min(100 * p, 1.0) ** ((distance + 1) / 2)


def one_level(p: float, d: Distances) -> Design:
    """Each rotation uses a physical T gate."""
    misread = d.m * patch_error(p, d.m) / 2
    on_patch = 2 * p / 3 + d.m**2 / d.z * patch_error(p, d.z) / 2 + d.z * patch_error(p, d.m) / 4
    discard, error = _distil(_LEVEL_1, p, d, d.m, 2 * p / 3 + 1.5 * misread, on_patch, 0)
    length, width = d.x + 4 * d.z, 3 * d.x
    return Design(discard, error, 2 * (length * width + 2 * d.m), 6 * d.m, length, width)


def two_levels(p: float, blocks: Numbers, inner: Distances, d: Distances) -> Design:
    """So many `blocks` of one level, half on either side, feed the rotations of a second.

    The source gives no rectangle. This one holds all its qubits, and is as wide as two blocks and a lane between them.
    """
    first = one_level(p, inner)
    step = np.maximum(first.cycles / (blocks / 2) / (1 - first.discard), d.m)
    carried = (10 * d.m + blocks / 4 * first.length) * patch_error(p, d.m) / 2
    discard, error = _distil(_LEVEL_2, p, d, step, first.error + 1.5 * carried, 0, d.m)
    qubits = 6 * (d.x + 4 * d.z) * d.x + blocks * (first.qubits + first.length * d.m) + 40 * d.m**2 + 4 * d.x * d.m
    width = np.maximum(2 * first.width + d.m, 3 * d.x)
    return Design(discard, error, qubits, 7.5 * step, np.maximum(-(-qubits // (2 * width)), d.x + 4 * d.z), width)


def _distil(
    steps: tuple[tuple[str, str], ...],
    p: float,
    d: Distances,
    cycles: Numbers,
    by_ancilla: Numbers,
    on_patch: Numbers,
    lane: Numbers,
) -> tuple[Numbers, Numbers]:
    """The probabilities of a discard and of a wrong output, where a step lasts `cycles`.

    A rotation flips its qubits with the probability `on_patch`, or `by_ancilla` and more for the length of its ancilla
    region, which a `lane` adds to. A fault of π/4 counts as half a flip.
    """
    x_error, z_error, m_error = (patch_error(p, each) for each in d)
    flips = np.zeros((len(_PATTERNS), np.size(d.x)))
    flips[0] = 1
    done: tuple[int, ...] = ()

    def fault(probability: Numbers, after: NDArray[np.float64]) -> NDArray[np.float64]:
        probability = np.minimum(probability, 0.5)
        return (1 - probability) * flips + probability * after

    for number, (stored, rotations) in enumerate(steps):
        for qubits, _, span in (rotation.partition(":") for rotation in rotations.split()):
            done += (sum(1 << int(qubit) - 1 for qubit in qubits),)
            length = lane + sum(d.z if at > 1 else d.x for at in range(int(span[0]), int(span[1]) + 1)) if span else 0
            flips = fault(
                by_ancilla + length * d.x / d.m * m_error / 4 if span else on_patch, flips[_PATTERNS ^ done[-1]]
            )
            if span[:1] == stored[0] == "1":
                flips = fault(length * d.m / d.x * x_error / 2, flips[_PATTERNS ^ 1])
        for qubit in (1 << int(each) - 1 for each in stored):
            is_leaving = qubit == 1 and number == len(steps) - 2  # the output is consumed during the last step
            half = (d.m + 2 * d.x if is_leaving else cycles) / 2
            x_rate, z_rate = (x_error, x_error) if qubit == 1 else (d.z / d.x * x_error, d.x / d.z * z_error)
            flips = fault(half * x_rate, _after_an_x(done, qubit) @ flips)
            flips = fault(half * z_rate, flips[_PATTERNS ^ qubit])
    return flips[2:].sum(axis=0), flips[1] / (flips[0] + flips[1])


@cache
def _after_an_x(done: tuple[int, ...], qubit: int) -> NDArray[np.float64]:
    """The matrix of the flips that an X error causes, by reversing each rotation that was done on its qubit."""
    amplitudes = (_PATTERNS == 0).astype(complex)
    for rotation in done:
        if rotation & qubit:
            amplitudes = amplitudes + 1j * amplitudes[_PATTERNS ^ rotation]
    weights = amplitudes.real**2 + amplitudes.imag**2
    return (weights / weights.sum())[_PATTERNS[:, None] ^ _PATTERNS]
