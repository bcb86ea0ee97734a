"""The gates that are known by name, and how the common ones are lowered. Names and meanings are Qiskit's."""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from edpc.circuits.gates import CCZ_AS_CLIFFORD_T, Kind
from edpc.circuits.rows import row
from edpc.circuits.synthesis.angles import rx, ry, rz, u


class Standard(NamedTuple):
    """`lower` takes the angles and then the qubits. Without it, Qiskit's definition is used.

    `size` is the number of gates that it becomes, or 1 where that depends on the angles or on Qiskit.
    """

    angles: int
    qubits: int
    lower: Callable[..., bytes] | None = None
    size: int = 1


_h = partial(row, Kind.H)
_cx = partial(row, Kind.CNOT)
_CCZ_SIZE = len(CCZ_AS_CLIFFORD_T)


def _nothing(*_: float) -> bytes:
    return b""


def cz(a: int, b: int) -> bytes:
    return _h(b) + _cx(a, b) + _h(b)


def ccx(a: int, b: int, target: int) -> bytes:
    return _h(target) + row(Kind.CCZ, a, b, target) + _h(target)


def controlled_rz(angle: float, control: int, target: int) -> bytes:
    return rz(angle / 2, target) + _cx(control, target) + rz(-angle / 2, target) + _cx(control, target)


def _cry(angle: float, control: int, target: int) -> bytes:
    return row(Kind.SX, target) + controlled_rz(angle, control, target) + row(Kind.SX_DAG, target)


def controlled_phase(angle: float, control: int, target: int) -> bytes:
    cnot = _cx(control, target)
    return rz(angle / 2, control) + cnot + rz(-angle / 2, target) + cnot + rz(angle / 2, target)


_ONE_GATE = {
    "x": Kind.X, "y": Kind.Y, "z": Kind.Z, "h": Kind.H, "s": Kind.S, "sdg": Kind.S_DAG,
    "sx": Kind.SX, "sxdg": Kind.SX_DAG, "t": Kind.T, "tdg": Kind.T_DAG,
}  # fmt: skip

STANDARD_GATES = {
    **{name: Standard(0, 1, partial(row, kind)) for name, kind in _ONE_GATE.items()},
    "id": Standard(0, 1, _nothing),
    "global_phase": Standard(1, 0, _nothing),
    **dict.fromkeys(("rz", "p", "u1"), Standard(1, 1, rz)),
    "rx": Standard(1, 1, rx),
    "ry": Standard(1, 1, ry),
    "u2": Standard(2, 1, partial(u, math.pi / 2)),
    **dict.fromkeys(("u", "u3"), Standard(3, 1, u)),
    "cx": Standard(0, 2, _cx),
    "cy": Standard(0, 2, lambda a, b: row(Kind.S_DAG, b) + _cx(a, b) + row(Kind.S, b), 3),
    "cz": Standard(0, 2, cz, 3),
    "swap": Standard(0, 2, lambda a, b: _cx(a, b) + _cx(b, a) + _cx(a, b), 3),
    **dict.fromkeys(("cp", "cu1"), Standard(1, 2, controlled_phase)),
    "crx": Standard(1, 2, lambda angle, a, b: _h(b) + controlled_rz(angle, a, b) + _h(b)),
    "cry": Standard(1, 2, _cry),
    "crz": Standard(1, 2, controlled_rz),
    "rxx": Standard(1, 2, lambda angle, a, b: _cx(a, b) + rx(angle, a) + _cx(a, b)),
    "rzz": Standard(1, 2, lambda angle, a, b: _cx(a, b) + rz(angle, b) + _cx(a, b)),
    "ccz": Standard(0, 3, partial(row, Kind.CCZ), _CCZ_SIZE),
    "ccx": Standard(0, 3, ccx, _CCZ_SIZE + 2),
    "cswap": Standard(0, 3, lambda a, b, c: _cx(c, b) + ccx(a, b, c) + _cx(c, b), _CCZ_SIZE + 4),
    **dict.fromkeys(("ch", "cs", "csdg", "csx", "dcx", "ecr", "iswap"), Standard(0, 2)),
    **dict.fromkeys(("ryy", "rzx"), Standard(1, 2)),
    **dict.fromkeys(("xx_minus_yy", "xx_plus_yy"), Standard(2, 2)),
    "r": Standard(2, 1),
    "cu3": Standard(3, 2),
    "cu": Standard(4, 2),
    "rccx": Standard(0, 3),
    **dict.fromkeys(("c3sx", "rcccx"), Standard(0, 4)),
}

# Each gate with one more control, where that has a name.
CONTROLLED = {
    "global_phase": "p", "x": "cx", "y": "cy", "z": "cz", "cx": "ccx", "cz": "ccz", "swap": "cswap",
    "p": "cp", "u1": "cp", "rx": "crx", "ry": "cry", "rz": "crz",
}  # fmt: skip
