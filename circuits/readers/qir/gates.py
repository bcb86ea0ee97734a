"""The gates of the instruction sets in use. QIR itself fixes none, so these are the names that its producers write."""

import math

from edpc.circuits.gates import Kind
from edpc.circuits.rows import inverted, row
from edpc.circuits.synthesis.angles import rx, rz
from edpc.circuits.synthesis.standard_gates import STANDARD_GATES, Standard

_OTHER_NAMES = {"cnot": "cx", "ccnot": "ccx", "toffoli": "ccx", "i": "id", "r1": "p"}


def _rzz(angle: float, a: int, b: int) -> bytes:
    return row(Kind.CNOT, a, b) + rz(angle, b) + row(Kind.CNOT, a, b)


def _rxx(angle: float, a: int, b: int) -> bytes:
    return row(Kind.CNOT, a, b) + rx(angle, a) + row(Kind.CNOT, a, b)


def _ryy(angle: float, a: int, b: int) -> bytes:
    turn = row(Kind.SX, a) + row(Kind.SX, b)
    return turn + _rzz(angle, a, b) + inverted(turn)


def _rxxyyzz(x: float, y: float, z: float, a: int, b: int) -> bytes:
    return _rxx(x, a, b) + _ryy(y, a, b) + _rzz(z, a, b)


def _phased_x(angle: float, phase: float, qubit: int) -> bytes:
    return rz(-phase, qubit) + rx(angle, qubit) + rz(phase, qubit)


GATES = {name: gate for name, gate in STANDARD_GATES.items() if gate.lower and gate.qubits}
GATES |= {name: GATES[same] for name, same in _OTHER_NAMES.items()}
GATES |= {
    "ryy": Standard(1, 2, _ryy),
    "rxxyyzz": Standard(3, 2, _rxxyyzz),
    **dict.fromkeys(("zz", "zzmax"), Standard(0, 2, lambda a, b: _rzz(math.pi / 2, a, b))),
    **dict.fromkeys(("phasedx", "phased_rx", "rxy", "u1q"), Standard(2, 1, _phased_x)),
}
