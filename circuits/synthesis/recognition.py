"""Finds a controlled gate in a definition that spells it out in small angles, as exporters write `mcx`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from edpc.circuits.gates import IS_UNITARY, Kind
from edpc.circuits.rows import Rows, as_table, length
from edpc.circuits.synthesis.controls import Controls, cost, flipped
from edpc.circuits.synthesis.matrices import NOISE, Matrix, evolved

MOST_QUBITS = 12
MOST_GATES = 5000


def has_angles(rows: Rows) -> bool:
    return bool((as_table(rows)["kind"] == Kind.RZ).any())


def cheapest_form(rows: Rows, qubits: int, plain: Callable[[], Rows], controls: Controls) -> Rows:
    """`rows`, or cheaper ones that do the same. `plain` gives the same gate with no scratch qubit."""
    if not (3 <= qubits <= MOST_QUBITS and length(rows) <= MOST_GATES and has_angles(rows)):
        return rows
    kinds = as_table(spelled := plain())["kind"]
    if len(kinds) > MOST_GATES or not np.isin(kinds, np.flatnonzero(IS_UNITARY)).all():
        return rows
    found = as_controlled(partial(evolved, spelled), qubits, controls)
    return rows if found is None or cost(found) >= cost(rows) else found


def as_controlled(act: Callable[[Matrix], Matrix], qubits: int, controls: Controls) -> Rows | None:
    """The rows of a gate that `act` applies to columns, if it is a gate on one qubit under all the others.

    Such a gate leaves all but two amplitudes of a random state alone, up to a common phase, and no other gate does.
    """
    state = np.exp(2j * np.pi * np.random.default_rng(0).random((1 << qubits, 1)))
    ratios = (act(state) / state)[:, 0]
    for common in ratios[[0, 1, -1]]:
        changed = np.flatnonzero(abs(ratios - common) > NOISE).tolist()
        if len(changed) == 1:
            changed = sorted([changed[0], changed[0] ^ 1 << qubits - 1])
        if len(changed) == 2 and (changed[0] ^ changed[1]).bit_count() == 1:
            pair = np.zeros((1 << qubits, 2), complex)
            pair[changed, [0, 1]] = 1
            target = (changed[0] ^ changed[1]).bit_length() - 1
            others = [qubit for qubit in range(qubits) if qubit != target]
            rows = controls.one_qubit(act(pair)[changed] / common, others, target)
            return flipped(others, [changed[0] >> qubit & 1 for qubit in others], rows)
    return None
