"""The entanglement bound (Theorem 3.4), which holds for every method, network coding (section 6.2) included."""

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.hardware.grid.layout import Layout


def is_parallel_cnot_layer(circuit: Circuit) -> bool:
    """Whether the circuit is some CNOTs and nothing else, no two of them on one qubit."""
    qubits = np.concatenate([circuit.gates.a, circuit.gates.b])
    return 0 < len(circuit) == circuit.count(Kind.CNOT) and len(np.unique(qubits)) == len(qubits)


def entanglement_bound(circuit: Circuit) -> int:
    """A depth that no schedule of a parallel CNOT layer can beat, with the qubits row by row on the standard layout.

    Each CNOT with one end in a region can make one Bell pair across its border. An operation across the border
    has Schmidt rank 2, so each edge there adds at most one in a step (the paper allows 4). The regions tried are
    all the rectangles that fit tightly round data or reach the edge of the grid.
    """
    if not is_parallel_cnot_layer(circuit):
        raise ValueError("the entanglement bound is for one layer of CNOTs on distinct qubits")
    layout = Layout.standard(circuit.qubits)
    rows, columns = np.divmod(layout.sites[np.stack([circuit.gates.a, circuit.gates.b])], layout.width)
    tops, bottoms = np.union1d(rows, 0), np.union1d(rows, layout.height - 1)
    lefts, rights = np.union1d(columns, 0), np.union1d(columns, layout.width - 1)
    left, right = lefts[:, None], rights[None, :]
    upright_sides = (left > 0).astype(int) + (right < layout.width - 1)
    # Each qubit is within the rectangles whose left side comes no later than `last_left`, and so on.
    last_left, first_right = np.searchsorted(lefts, columns), np.searchsorted(rights, columns)
    bound = 0
    for top in tops:
        for bottom in bottoms[bottoms >= top]:
            within = (top <= rows) & (rows <= bottom)
            both = within.all(axis=0)
            counts = np.zeros((len(lefts), len(rights)), np.int64)
            np.add.at(counts, (last_left[within], first_right[within]), 1)
            np.add.at(counts, (last_left.min(axis=0)[both], first_right.max(axis=0)[both]), -2)
            crossing = counts[::-1].cumsum(axis=0)[::-1].cumsum(axis=1)
            level_sides = int(top > 0) + int(bottom < layout.height - 1)
            border = upright_sides * (bottom - top + 1) + level_sides * (right - left + 1)
            bound = max(bound, int((-(-crossing // np.maximum(border, 1))).max()))
    return bound
