"""Moving qubits from wire to wire, by SWAP gates."""

from collections.abc import Mapping

from edpc.circuits.gates import Kind
from edpc.circuits.rows import row

CNOTS_A_SWAP = 3


def swaps(moves: Mapping[int, int]) -> tuple[bytes, dict[int, int]]:
    """Two layers of SWAPs that take the state of each key to its value, and the whole permutation that they make.

    A state that is in the way goes to the wire at which its chain of moves begins.
    """
    permutation, layers = dict[int, int](), (list[tuple[int, int]](), list[tuple[int, int]]())
    targets = set(moves.values())
    for wire in sorted(moves, key=targets.__contains__):
        cycle = []
        while wire not in permutation:
            cycle.append(wire)
            permutation[wire] = wire = moves.get(wire, cycle[0])
        for turn, layer in enumerate(layers):  # two reflections make a rotation
            layer += [(cycle[at], cycle[other]) for at in range(len(cycle)) if at < (other := (turn - at) % len(cycle))]
    pairs = layers[0] + layers[1]
    return b"".join(row(Kind.CNOT, a, b) + row(Kind.CNOT, b, a) + row(Kind.CNOT, a, b) for a, b in pairs), permutation
