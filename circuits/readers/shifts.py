"""Loops whose qubits shift along registers. They stay rolled if the registers are rotated under a fixed body."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE
from edpc.circuits.readers.definitions import GATES_A_CALL, MOST_DONE, MOST_STORED, Size
from edpc.circuits.readers.draft import Draft
from edpc.circuits.readers.permutations import CNOTS_A_SWAP, swaps
from edpc.circuits.rows import CALL, Rows, as_table, relabeled

# Of the gates between two rotations: the share that a rotation is meant to add, and the most that it may by default.
USUAL_SHARE, MOST_SHARE = 0.005, 0.05

Permutation = NDArray[np.intp]


def is_worth_rolling(draft: Draft, iteration: Rows, count: int) -> bool:
    """Whether so many iterations like this one are too large to unroll."""
    size, below = draft.definitions.size(iteration), draft.limits.unroll_below
    is_large = count * size.stored >= MOST_STORED if below is None else count * size.done >= max(below, 1)
    return is_large and size.stored > 2 * CNOTS_A_SWAP  # it takes two SWAPs an iteration to rotate there and back


def shifted_loop(draft: Draft, samples: Sequence[Rows], count: int) -> Rows | None:
    """A rolled loop, or None if there is none that is at most half as large as the unrolled one.

    `samples` are the first iteration, the middle one and the last. Each qubit of theirs must be affine in the index.
    """
    if (moves := _moves(samples, count, len(draft.qubit_names))) is None:
        return None
    step, cycles = np.arange(len(draft.qubit_names)), swaps(moves)[1]
    step[list(cycles)] = list(cycles.values())
    size, rotating = draft.definitions.size(samples[0]), CNOTS_A_SWAP * len(cycles)
    together = _iterations_together(size, rotating, count)
    turns, rest = divmod(count, together)
    is_smaller = (together + rest) * size.stored + 2 * rotating <= count * size.stored // 2
    is_wanted = draft.limits.unroll_below is not None or count * size.stored > MOST_DONE
    if not (is_smaller and (is_wanted or rotating / MOST_SHARE <= together * size.done)):
        return None
    copies = [relabeled(samples[0], _power(step, number)) for number in range(together)]
    draft.has_shifts = True
    turn, back = np.argsort(_power(step, together)), _power(step, turns * together)
    return b"".join([draft.repeated(b"".join([*copies, _moved(turn)]), turns), *copies[:rest], _moved(back)])


def _moves(samples: Sequence[Rows], count: int, qubits: int) -> dict[int, int] | None:
    """For each qubit that shifts, the one that takes its part in the next iteration. None if one has two such."""
    first, middle, last = map(as_table, samples)
    is_call = first["kind"] >= CALL
    for other in (middle, last):
        if not np.array_equal(other["kind"], first["kind"]) or (other["arg"] != first["arg"])[is_call].any():
            return None
    starts, halfway, ends = (each["qubits"][first["qubits"] > NONE].astype(np.int64) for each in (first, middle, last))
    strides, uneven = np.divmod(ends - starts, count - 1)
    if uneven.any() or (starts + (count - 1) // 2 * strides != halfway).any():
        return None
    is_used, moves = np.zeros(qubits, bool), dict[int, int]()
    for stride in np.unique(strides).tolist():
        own, sources = np.unique(starts[strides == stride]), np.zeros(qubits, bool)
        for number in range(count - 1 if stride else 1):
            sources[own + number * stride] = True
        reached = sources.copy()
        reached[own + (count - 1) * stride] = True
        if (is_used & reached).any():
            return None
        is_used |= reached
        moves |= {qubit: qubit + stride for qubit in np.flatnonzero(sources).tolist() if stride}
    return moves


def _iterations_together(size: Size, rotating: int, count: int) -> int:
    """A power of two."""
    wanted = math.ceil(rotating / USUAL_SHARE) // max(size.done, 1) + 1
    most = min(count // 4, MOST_STORED // 2 // (size.own + GATES_A_CALL * size.calls.total()))
    return 1 << min((wanted - 1).bit_length(), max(most, 1).bit_length() - 1)


def _power(step: Permutation, exponent: int) -> Permutation:
    if not exponent:
        return np.arange(len(step))
    even = _power(step[step], exponent // 2)
    return step[even] if exponent % 2 else even


def _moved(targets: Permutation) -> bytes:
    return swaps({wire: target for wire, target in enumerate(targets.tolist()) if wire != target})[0]
