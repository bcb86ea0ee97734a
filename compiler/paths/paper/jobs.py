"""A circuit's gates as the paper's routers see them."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import IS_PAULI, NONE, X_EIGHTHS, Z_EIGHTHS, Kind
from edpc.compiler.paths.plan import PAULI_OF_KIND, PAULIS, Action
from edpc.hardware.grid.layout import Layout
from edpc.support.errors import InputError

Indices = NDArray[np.int64]
Records = NDArray[np.void]
Jobs = Records

# The opcodes that the algorithms tell apart, as bits so that a step can ask for several.
INSTANT, HADAMARD, ROTATION, CNOT = 1, 2, 4, 8


def _action(kind: Kind) -> int:
    if IS_PAULI[kind]:
        return Action.PAULI
    if Z_EIGHTHS[kind] or X_EIGHTHS[kind]:
        return Action.COPY_Z if Z_EIGHTHS[kind] else Action.COPY_X
    return Action.HADAMARD if kind == Kind.H else Action.__members__.get(kind.name, _NO_ACTION)


_NO_ACTION = -1
_ACTION_OF_KIND = np.array([_action(kind) for kind in Kind])
_OPCODES = {Action.HADAMARD: HADAMARD, Action.COPY_Z: ROTATION, Action.COPY_X: ROTATION, Action.CNOT: CNOT}
OPCODE_OF_ACTION = np.array([_OPCODES.get(action, INSTANT) for action in Action])


def records(count: int, kind: type[np.integer] = np.int64, **fields: ArrayLike) -> Records:
    """Columns, or one value for all, as an array of records: each array that a kernel takes slows its compilation."""
    table = np.empty(count, [(name, kind) for name in fields])
    for name, column in fields.items():
        table[name] = column
    return table


def jobs_of(circuit: Circuit, sites: NDArray[np.int32] | None = None) -> Jobs:
    """For each gate, the `action` and `arg` of its row in a plan, and its qubits `a` and `b`, control first.

    A rotation's action is the copy that would take it to a port, and its argument is its `Kind`. With `sites`,
    cells stand in place of the qubits.
    """
    kind, a, b, _, arg = circuit.gates
    action = _ACTION_OF_KIND[kind]
    if (action == _NO_ACTION).any():
        raise ValueError("the paper's routers take a circuit without CCZ and RZ")
    arg = np.where(IS_PAULI[kind], PAULIS * (1 + arg) + PAULI_OF_KIND[kind], arg)
    arg = np.where(OPCODE_OF_ACTION[action] == ROTATION, kind, arg)
    if sites is not None:
        a, b = np.append(sites, NONE)[np.stack([a, b])]
    return records(len(circuit), action=action, arg=arg, a=a, b=b)


def require_magic_states(circuit: Circuit, layout: Layout, t_ports: NDArray[np.bool_] | None) -> None:
    """Refuse T gates if `t_ports`, which marks the cells where they may happen, marks no port."""
    if t_ports is not None and circuit.t_count and not t_ports[layout.ports].any():
        raise InputError("the circuit has T gates but no port is fed with magic states; add a factory")
