"""Many products of Paulis at once, and the Clifford gates that turn commuting ones into Z on a qubit each."""

from collections import defaultdict
from collections.abc import Sequence

from edpc.circuits.gates import IS_PAULI, X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.circuits.paulis import bits_of

Step = tuple[str, tuple[int, ...]]
KIND_OF_STEP = {"H": Kind.H, "S": Kind.S, "X": Kind.X, "CX": Kind.CNOT}
_X_TURNS = (X_EIGHTHS // 2).tolist()
_Z_TURNS = (Z_EIGHTHS // 2).tolist()
_KEEPS_X = {kind for kind in Kind if X_EIGHTHS[kind]} | {Kind.X, Kind.MEASURE_X}
_KEEPS_Z = {kind for kind in Kind if Z_EIGHTHS[kind]} | {Kind.Z, Kind.MEASURE_Z, Kind.RZ, Kind.CCZ}


class PauliColumns:
    """Bit k of `x` and `z` says whether product k has X or Z on a qubit, or with both Y. `minus` has its sign."""

    def __init__(self) -> None:
        self.x, self.z, self.minus, self.used = defaultdict[int, int](int), defaultdict[int, int](int), 0, 0

    def add(self, qubit: int, is_negative: bool = False) -> int:
        """The number of a new product, which is Z on one qubit."""
        bit = self.used + 1 & ~self.used
        self.z[qubit], self.used, self.minus = self.z[qubit] | bit, self.used | bit, self.minus | bit * is_negative
        return bit.bit_length() - 1

    def pop(self, mask: int) -> "PauliColumns":
        """These products alone, under the same numbers, which become free here."""
        taken = PauliColumns()
        for source, target in ((self.x, taken.x), (self.z, taken.z)):
            for qubit, column in list(source.items()):
                if column & mask:
                    target[qubit] = column & mask
                if column & ~mask:
                    source[qubit] = column & ~mask
                else:
                    del source[qubit]
        taken.minus, taken.used = self.minus & mask, mask
        self.minus, self.used = self.minus & ~mask, self.used & ~mask
        return taken

    def blocked_by(self, kind: int, qubits: Sequence[int]) -> int:
        """The products that may not commute with a gate."""
        if kind == Kind.CNOT:
            return self.x[qubits[0]] | self.z[qubits[1]]
        found = 0
        for qubit in qubits:
            found |= self.x[qubit] * (kind not in _KEEPS_X) | self.z[qubit] * (kind not in _KEEPS_Z)
        return found

    def push_through(self, kind: int, qubits: Sequence[int]) -> None:
        """P becomes G P G†, for a Clifford gate G."""
        x, z, a, b = self.x, self.z, qubits[0], qubits[-1]
        if kind == Kind.CNOT:
            self.minus ^= x[a] & z[b] & ~(z[a] ^ x[b])
            x[b], z[a] = x[a] ^ x[b], z[a] ^ z[b]
        elif kind == Kind.H:
            x[a], z[a], self.minus = z[a], x[a], self.minus ^ x[a] & z[a]
        elif IS_PAULI[kind]:
            self.minus ^= x[a] * (kind != Kind.X) ^ z[a] * (kind != Kind.Z)
        for _ in range(_Z_TURNS[kind]):
            z[a], self.minus = z[a] ^ x[a], self.minus ^ x[a] & z[a]
        for _ in range(_X_TURNS[kind]):
            x[a], self.minus = x[a] ^ z[a], self.minus ^ z[a] & ~x[a]


def onto_wires(products: PauliColumns, first_ancilla: int) -> tuple[list[Step], dict[int, int]]:
    """Gates after which each product is +Z on its own qubit, and those qubits. The products must commute.

    One that is a product of others cannot have a qubit in place, so its parity is copied to a clean ancilla.
    """
    steps, wires, supports = _diagonalize(products), dict[int, int](), dict.fromkeys(bits_of(products.used), 0)
    for qubit, column in products.z.items():
        for number in bits_of(column):
            supports[number] |= 1 << qubit
    basis: dict[int, int] = {}  # by each vector's highest bit
    for number in sorted(supports, key=lambda number: (supports[number].bit_count(), supports[number])):
        rest = supports[number]
        while rest.bit_length() in basis:
            rest ^= basis[rest.bit_length()]
        if rest:
            basis[rest.bit_length()] = rest
        else:
            wires[number] = first_ancilla + len(wires)
            steps += [("CX", (qubit, wires[number])) for qubit in bits_of(supports.pop(number))]
    steps += _isolate(supports, wires)
    return steps + [("X", (wires[number],)) for number in bits_of(products.minus)], wires


def _diagonalize(products: PauliColumns) -> list[Step]:
    """Each pass of the last loop leaves one more qubit with no X in any product."""
    steps, x, z = list[Step](), products.x, products.z

    def apply(name: str, *qubits: int) -> None:
        steps.append((name, qubits))
        products.push_through(KIND_OF_STEP[name], qubits)

    for qubit in sorted(x):
        if x[qubit] and x[qubit] == z[qubit]:
            apply("S", qubit)
        if x[qubit] and not z[qubit]:
            apply("H", qubit)
    for pivot in sorted(x):
        if bit := x[pivot] & -x[pivot]:
            for qubit in [qubit for qubit in x if x[qubit] & bit and qubit != pivot]:
                apply("CX", pivot, qubit)
            if z[pivot] & bit:
                apply("S", pivot)
            apply("H", pivot)
            for qubit in [qubit for qubit in z if z[qubit] & bit and qubit != pivot]:
                apply("CX", qubit, pivot)
    return steps


def _isolate(supports: dict[int, int], wires: dict[int, int]) -> list[Step]:
    """For independent products of Zs. Those with a qubit that no other has go first, as they disturb none."""
    steps, taken = list[Step](), 0
    while supports:
        once, twice = taken, taken
        for support in supports.values():
            once, twice = once | support, twice | once & support
        choices = {
            number: own
            for number, support in supports.items()
            if (own := support if support.bit_count() == 1 else support & ~twice)
        }
        if not choices:
            lightest = min(supports, key=lambda number: supports[number].bit_count())
            choices = {lightest: supports[lightest] & ~taken}
        for number, own in choices.items():
            wires[number] = wire = own.bit_length() - 1
            controls, taken = supports.pop(number) ^ 1 << wire, taken | 1 << wire
            steps += [("CX", (qubit, wire)) for qubit in bits_of(controls)]
            if controls and twice >> wire & 1:
                supports |= {other: support ^ controls for other, support in supports.items() if support >> wire & 1}
    return steps
