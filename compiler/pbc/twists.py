"""Merges with no Y, for hardware without twist defects.

Before a product that has a Y, a Clifford operation with none is run that takes the Y out. Where it can, the deferred
Clifford frame takes in its inverse, so the operation is paid for once and serves the products that follow too.
"""

from collections.abc import Iterator, Sequence

from edpc.circuits.paulis import Pauli, bits_of, conjugated, positive

# One Pauli for a quarter turn about it, or two that commute for the one controlled by the other.
Clifford = tuple[Pauli, ...]

LOOKAHEAD = 8  # products
DISCOUNT = 0.9  # of what each further product would cost
MOST_SINGLES = 3  # qubits that are turned one by one, which makes no other product heavier


def has_twist(paulis: Sequence[Pauli]) -> bool:
    return any(x & z for x, z, _ in paulis)


def after(cliffords: Sequence[Clifford], paulis: Sequence[Pauli]) -> tuple[Pauli, ...]:
    """What the `paulis` have become once the `cliffords` are run."""
    for clifford in cliffords:
        touched = clifford[0][0] | clifford[0][1] | clifford[-1][0] | clifford[-1][1]
        paulis = [conjugated(pauli, *clifford) if (pauli[0] | pauli[1]) & touched else pauli for pauli in paulis]
    return tuple(paulis)


def untwisting(paulis: Sequence[Pauli], following: Sequence[Sequence[Pauli]]) -> list[Clifford]:
    """Cliffords after which these commuting `paulis` have no Y: the cheapest, given the `following` products."""

    def cost(cliffords: list[Clifford]) -> float:
        later = (DISCOUNT**place * has_twist(after(cliffords, each)) for place, each in enumerate(following, 1))
        return sum(map(len, cliffords)) + sum(later)

    fitting = [each for each in _at_once(paulis, following) if not has_twist(after(each, paulis))]
    return min(fitting, key=cost) if fitting else _one_by_one(paulis)


def _at_once(paulis: Sequence[Pauli], following: Sequence[Sequence[Pauli]]) -> Iterator[list[Clifford]]:
    """On each qubit with a Y, a turn about Z or X: the same on all, or the one that the next use of the qubit has."""
    twisted = with_x = decided = 0
    for x, z, _ in paulis:
        twisted |= x & z
    for x, z, _ in (*paulis, *(pauli for each in following for pauli in each)):
        with_x, decided = with_x | x & ~z & ~decided, decided | x ^ z
    for x in dict.fromkeys((with_x & twisted, 0, twisted)):
        if twisted.bit_count() <= MOST_SINGLES:
            yield [(positive(x & 1 << qubit, ~x & 1 << qubit),) for qubit in bits_of(twisted)]
        yield [_about(x, twisted & ~x)]


def _about(x: int, z: int) -> Clifford:
    """It multiplies a product by these factors, if that has a Y on the qubit of each."""
    lowest = (x | z) & -(x | z)
    if (x | z).bit_count() % 2:
        return (positive(x, z),)
    return positive(x & lowest, z & lowest), positive(x & ~lowest, z & ~lowest)


def _one_by_one(paulis: Sequence[Pauli]) -> list[Clifford]:
    """Each in turn loses its Ys and is gathered on one qubit. The rest commute with it, so they have no Y there."""
    cliffords, done = list[Clifford](), 0
    for pauli in paulis:
        ((x, z, _),) = after(cliffords, [pauli])
        cliffords += [_about(0, x & z)] if x & z else []
        if not has_twist(after(cliffords, paulis)):
            break
        ((x, z, _),) = after(cliffords, [pauli])
        own = (x | z) & ~done
        lowest = own & -own
        if own != lowest:
            cliffords.append((positive(z & lowest, x & lowest), positive(x & own & ~lowest, z & own & ~lowest)))
        done |= lowest
    return cliffords
