"""Products of Paulis on any number of qubits, as Python's integers, and Clifford operations as lists of them."""

from collections.abc import Iterator, Mapping

Pauli = tuple[int, int, int]  # (x, z, r) is iʳ · X on the bits of x · Z on the bits of z
IDENTITY: Pauli = (0, 0, 0)


def positive(x: int, z: int) -> Pauli:
    """The product with the sign +, which has a Y wherever it has both bits."""
    return x, z, (x & z).bit_count() & 3


def z_and_x(qubit: int) -> tuple[Pauli, Pauli]:
    return (0, 1 << qubit, 0), (1 << qubit, 0, 0)


def is_negative(pauli: Pauli) -> bool:
    return (pauli[2] - (pauli[0] & pauli[1]).bit_count()) & 2 == 2


def product(first: Pauli, second: Pauli, quarters: int = 0) -> Pauli:
    """first · second · i^quarters."""
    phase = first[2] + second[2] + 2 * (first[1] & second[0]).bit_count() + quarters
    return first[0] ^ second[0], first[1] ^ second[1], phase & 3


def negated(pauli: Pauli) -> Pauli:
    return pauli[0], pauli[1], pauli[2] ^ 2


def anticommute(first: Pauli, second: Pauli) -> bool:
    return (first[0] & second[1] ^ first[1] & second[0]).bit_count() & 1 == 1


def turned(pauli: Pauli, axis: Pauli) -> Pauli:
    """V · pauli · V†, where V is the quarter turn about `axis`: S if that is Z."""
    return product(axis, pauli, 3) if anticommute(pauli, axis) else pauli


def conjugated(pauli: Pauli, axis: Pauli, other: Pauli | None = None) -> Pauli:
    """V · pauli · V†, where V is the quarter turn about `axis`, or with `other` that Pauli controlled by `axis`."""
    if other is None:
        return turned(pauli, axis)
    return turned(turned(turned(pauli, axis), other), negated(product(axis, other)))


def bits_of(mask: int) -> Iterator[int]:
    """The positions of the ones, from the lowest."""
    while mask:
        lowest = mask & -mask
        yield lowest.bit_length() - 1
        mask ^= lowest


def turns_to_identity(images: Mapping[int, tuple[Pauli, Pauli]]) -> Iterator[Pauli]:
    """The axes of quarter turns that take each qubit's pair of `images` to its own Z and X, but for signs.

    Every turn, or group of three, lowers the rank of the map less the identity. So a gate between two long products
    takes three turns however many qubits it touches.
    """
    pairs: list[tuple[Pauli, Pauli]] = []  # a Pauli, and its image so far
    for qubit, pair in images.items():
        pairs += zip(z_and_x(qubit), pair, strict=True)
    while pairs := [(own, image) for own, image in pairs if own[:2] != image[:2]]:
        for axis in _lowering_turns(pairs):
            pairs = [(own, turned(image, axis)) for own, image in pairs]
            yield axis


def _lowering_turns(pairs: list[tuple[Pauli, Pauli]]) -> list[Pauli]:
    def difference(pair: tuple[Pauli, Pauli]) -> Pauli:
        return positive(pair[0][0] ^ pair[1][0], pair[0][1] ^ pair[1][1])

    if single := [difference(pair) for pair in pairs if anticommute(*pair)]:
        return [min(single, key=lambda axis: (axis[0] | axis[1]).bit_count())]
    own, first = pairs[0][0], difference(pairs[0])
    second = difference(next(pair for pair in pairs if anticommute(pair[0], first)))
    both = positive(first[0] ^ second[0], first[1] ^ second[1])
    return [first, second, both] if anticommute(own, second) else [both]
