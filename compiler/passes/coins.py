"""A circuit's coins drawn once and for all, for a reader that knows no coin."""

import random
from dataclasses import replace

from edpc.circuits.circuit import Circuit, Condition
from edpc.circuits.gates import IS_PAULI, NONE, Kind, gates_from_rows
from edpc.circuits.synthesis.protocols import Row, rows_of


def with_coins_drawn(circuit: Circuit, seed: int) -> Circuit:
    """Without them, and without the Paulis and branches that their outcomes rule out. No loop may repeat a coin."""
    if all(each.probability is None for each in circuit.assignments):
        return circuit
    generator, drawn, is_skipping = random.Random(seed), dict[int, int](), False
    rows, numbers, unbooked = list[Row](), dict[Condition, int](), set[int]()
    for kind, a, b, c, arg in rows_of(circuit):
        if kind == Kind.ASSIGN and (probability := circuit.assignments[arg].probability) is not None:
            drawn[circuit.assignments[arg].bit] = generator.random() < probability
        elif kind == Kind.IF:
            tests = circuit.conditions[arg]
            if not (is_skipping := any(drawn.get(bit, value) != value for bit, value in tests)):
                left = tuple(test for test in tests if test[0] not in drawn)
                number = arg if left == tests else numbers.setdefault(left, len(circuit.conditions) + len(numbers))
                rows.append((kind, a, b, c, number))
                unbooked |= {number} if arg in circuit.unbooked else set()
        elif is_skipping:
            is_skipping = kind != Kind.END
        elif IS_PAULI[kind] and arg in drawn:
            rows += [(kind, a, b, c, NONE)] * drawn[arg]
        else:
            rows.append((kind, a, b, c, arg))
    return replace(
        circuit,
        gates=gates_from_rows(rows),
        assignments=tuple(each for each in circuit.assignments if each.probability is None),  # the coins come last
        conditions=(*circuit.conditions, *numbers),
        unbooked=frozenset(unbooked),
    )
