"""A finished circuit with some of its gates replaced."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Gates, Kind
from edpc.circuits.rows import Rows, as_table, length


def spliced(circuit: Circuit, rows: Mapping[int, Rows]) -> Circuit:
    """`circuit` with rows in the place of the gate at each index. Its angles are those that are then in use."""
    places = sorted(rows)
    lengths, is_replaced = np.ones(len(circuit), np.int64), np.zeros(len(circuit), bool)
    lengths[places], is_replaced[places] = [length(rows[place]) for place in places], True
    is_new, new = np.repeat(is_replaced, lengths), as_table(b"".join([rows[place] for place in places]))
    gates = Gates._make(np.repeat(column, lengths) for column in circuit.gates)
    gates.kind[is_new] = new["kind"]
    gates.a[is_new], gates.b[is_new], gates.c[is_new] = new["qubits"].T
    gates.arg[is_new] = np.where(new["kind"] == Kind.RZ, 0, new["arg"])
    is_rz = gates.kind == Kind.RZ
    values = np.empty(np.count_nonzero(is_rz))
    values[is_new[is_rz]] = new["arg"][new["kind"] == Kind.RZ]
    values[~is_new[is_rz]] = np.array(circuit.angles)[gates.arg[is_rz & ~is_new]]
    angles, gates.arg[is_rz] = np.unique(values, return_inverse=True)
    return replace(circuit, gates=gates, angles=tuple(angles.tolist()))
