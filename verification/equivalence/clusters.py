"""One run of a program on a basis state, for programs of any width whose qubits stay almost unentangled.

That is so of reversible arithmetic, in whichever order its gates come. The state is a product of small *clusters*,
and a wire leaves its cluster as soon as it is no longer entangled with the rest.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.gates import NONE, Kind
from edpc.support.kernels import kernel, subkernel
from edpc.support.references import by_address
from edpc.verification.equivalence.state_vector import MATRICES
from edpc.verification.segments.program import ADD, ARG, AXIS_OF, BIT, KIND, ONE_QUBIT_GATES, PAULIS, RESETS, A, B

_ROOM, _LARGEST, _SMALLEST = 1 << 23, 18, 6  # amplitudes in all, and the bounds on the wires in a cluster
DONE, UNSURE, IMPOSSIBLE = range(3)
_NOTHING = 1e-20  # a probability that is only rounding
_LIKELY = 1e-6


class Clusters(NamedTuple):
    """A cluster is named after its first wire. Bit k of an amplitude's index belongs to its k-th wire."""

    cluster: NDArray[np.int64]
    size: NDArray[np.int64]
    wires: NDArray[np.int64]
    amplitudes: NDArray[np.complex128]
    work: NDArray[np.int64]  # one entry: how many more amplitudes may be handled


class Trajectory(NamedTuple):
    """`history[first[b] + k]` is the k-th value of bit b. If `forced`, the measurements must give those values."""

    rows: NDArray[np.int32]
    tests: NDArray[np.int64]  # for each condition, 2 × bit + value for each test, and then NONE
    values: NDArray[np.bool_]
    draws: NDArray[np.float64]  # for each variable, what decides it if it is random
    history: NDArray[np.int8]
    first: NDArray[np.int64]
    forced: bool


def room_for_clusters(wires: int, work: int) -> Clusters:
    largest = int(np.clip((_ROOM // max(wires, 1)).bit_length() - 1, _SMALLEST, _LARGEST))
    cluster, size, members = (np.zeros(shape, np.int64) for shape in (wires, wires, (wires, largest)))
    amplitudes = np.empty((wires, 1 << min(largest, wires)), np.complex128)
    return Clusters(cluster, size, members, amplitudes, np.array([work]))


@subkernel
def _mask(state: Clusters, wire: int) -> int:
    """The bit of a wire in its cluster, whose amplitudes are about to be handled."""
    state.work[0] -= 1 << state.size[state.cluster[wire]]
    position = 0
    while state.wires[state.cluster[wire], position] != wire:
        position += 1
    return 1 << position


@subkernel
def _apply(state: Clusters, kind: int, wire: int) -> None:
    """Apply a one-qubit gate to the state vector of the wire's cluster."""
    home, mask, amplitudes = state.cluster[wire], _mask(state, wire), state.amplitudes
    for index in range(1 << state.size[home]):
        if not index & mask:
            zero, one = amplitudes[home, index], amplitudes[home, index | mask]
            amplitudes[home, index] = MATRICES[kind, 0, 0] * zero + MATRICES[kind, 0, 1] * one
            amplitudes[home, index | mask] = MATRICES[kind, 1, 0] * zero + MATRICES[kind, 1, 1] * one


@subkernel
def density(state: Clusters, wire: int) -> tuple[float, float, complex]:
    """A wire's probabilities of 0 and of 1, and the entry below the diagonal of its density matrix."""
    home, mask, zeros, ones, across = state.cluster[wire], _mask(state, wire), 0.0, 0.0, 0j
    for index in range(1 << state.size[home]):
        if not index & mask:
            zero, one = state.amplitudes[home, index], state.amplitudes[home, index | mask]
            zeros, ones = zeros + zero.real**2 + zero.imag**2, ones + one.real**2 + one.imag**2
            across += one * zero.conjugate()
    return zeros, ones, across


@subkernel
def _release(state: Clusters, wire: int) -> None:
    """Give a wire a cluster of its own, if it is not entangled."""
    home, amplitudes = state.cluster[wire], state.amplitudes
    size = state.size[home]
    if size == 1:
        return
    zeros, ones, across = density(state, wire)
    zero, one = (zeros + 0j, across) if zeros > ones else (across.conjugate(), ones + 0j)
    norm = (zero.real**2 + zero.imag**2 + one.real**2 + one.imag**2) ** -0.5
    zero, one, mask, left_over = zero * norm, one * norm, _mask(state, wire), 0.0
    for index in range(1 << size):
        if not index & mask:
            rest = zero * amplitudes[home, index | mask] - one * amplitudes[home, index]
            left_over += rest.real**2 + rest.imag**2
    if left_over > _NOTHING:
        return
    new_home, kept = state.wires[home, 1] if home == wire else home, 0
    for index in range(1 << size):
        if not index & mask:
            rest = zero.conjugate() * amplitudes[home, index] + one.conjugate() * amplitudes[home, index | mask]
            amplitudes[new_home, kept] = rest
            kept += 1
    kept = 0
    for position in range(size):
        other = state.wires[home, position]
        if other != wire:
            state.wires[new_home, kept], state.cluster[other] = other, new_home
            kept += 1
    state.size[new_home] = kept
    state.cluster[wire], state.size[wire], state.wires[wire, 0] = wire, 1, wire
    amplitudes[wire, 0], amplitudes[wire, 1] = zero, one


@subkernel
def _cnot(state: Clusters, control: int, target: int) -> bool:
    """Apply a CNOT, joining two clusters if need be. False if the joint one would be too large."""
    home, other, amplitudes = state.cluster[control], state.cluster[target], state.amplitudes
    if home != other:
        size, more = state.size[home], state.size[other]
        if size + more > state.wires.shape[1]:
            return False
        for index in range((1 << size + more) - 1, -1, -1):
            amplitudes[home, index] = amplitudes[home, index & (1 << size) - 1] * amplitudes[other, index >> size]
        for position in range(more):
            state.wires[home, size + position] = state.wires[other, position]
            state.cluster[state.wires[other, position]] = home
        state.size[home] += more
    on, flip = _mask(state, control), _mask(state, target)
    for index in range(1 << state.size[home]):
        if index & on and index & flip:
            mate = index ^ flip
            amplitudes[home, index], amplitudes[home, mate] = amplitudes[home, mate], amplitudes[home, index]
    _release(state, control)
    _release(state, target)
    return True


@subkernel
def _project(state: Clusters, wire: int, value: bool, probability: float) -> None:
    """Keep the part of the state in which `wire` has `value`, whose probability is given, and normalize it."""
    home, mask = state.cluster[wire], _mask(state, wire)
    for index in range(1 << state.size[home]):
        state.amplitudes[home, index] *= probability**-0.5 if bool(index & mask) == value else 0.0
    _release(state, wire)


@kernel
def run_on(run: Trajectory, state: Clusters, inputs: NDArray[np.bool_]) -> tuple[int, int]:
    """How the run ends, and on which row. The rows hold no CCZ or RZ."""
    run, state = by_address(run), by_address(state)
    for wire in range(len(state.size)):
        state.cluster[wire], state.size[wire], state.wires[wire, 0] = wire, 1, wire
        state.amplitudes[wire, 0], state.amplitudes[wire, 1] = not inputs[wire], inputs[wire]
    values, times_set, skipping = run.values, np.zeros(len(run.first), np.int64), False
    for row in range(len(run.rows)):
        kind, a, arg = run.rows[row, KIND], run.rows[row, A], run.rows[row, ARG]
        if state.work[0] < 0:
            return UNSURE, row
        if kind == Kind.IF:
            for test in run.tests[arg]:
                if test != NONE:
                    times = times_set[test >> 1]
                    skipping |= (run.history[run.first[test >> 1] + times - 1] if times else 0) != test & 1
        elif kind == Kind.ELSE or kind == Kind.END:
            skipping = kind == Kind.ELSE and not skipping
        elif skipping:
            pass
        elif kind == ADD:
            values[a] ^= values[arg]
        elif kind == BIT:
            run.history[run.first[a] + times_set[a]] = values[arg]
            times_set[a] += 1
        elif ONE_QUBIT_GATES[kind]:
            if not PAULIS[kind] or values[arg]:
                _apply(state, kind, a)
        elif kind == Kind.CNOT:
            if not _cnot(state, a, run.rows[row, B]):
                return UNSURE, row
        else:
            in_x, is_reset = AXIS_OF[kind], RESETS[kind]
            if in_x:
                _apply(state, Kind.H, a)
            zeros, ones, _ = density(state, a)
            value = ones > zeros if is_reset or min(zeros, ones) < _LIKELY else run.draws[arg] < ones
            if is_reset and min(zeros, ones) > _NOTHING and state.size[state.cluster[a]] > 1:
                return UNSURE, row
            if not is_reset:
                if run.forced:
                    bit = run.rows[row + 1, A]
                    wanted = run.history[run.first[bit] + times_set[bit]]
                    value = wanted == 1
                    if wanted == NONE or (ones if value else zeros) < _LIKELY:
                        return IMPOSSIBLE if wanted != NONE and (ones if value else zeros) < _NOTHING else UNSURE, row
                values[arg] = value
            _project(state, a, value, ones if value else zeros)
            if is_reset and value:
                _apply(state, Kind.X, a)
            if in_x:
                _apply(state, Kind.H, a)
    return DONE, len(run.rows)


@kernel
def bloch_vectors(state: Clusters, wires: NDArray[np.int64]) -> NDArray[np.float64]:
    """The expected X, Y and Z of each of these wires."""
    vectors, state = np.empty((len(wires), 3)), by_address(state)
    for index in range(len(wires)):
        zeros, ones, across = density(state, wires[index])
        vectors[index, 0], vectors[index, 1], vectors[index, 2] = 2 * across.real, 2 * across.imag, zeros - ones
    return vectors
