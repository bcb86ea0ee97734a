"""Damaged files give a sound circuit or an error of ours. EDPC_FUZZ sets how many are tried."""

import io
import os
import random
import re

import numpy as np
import pytest
from qiskit import QuantumCircuit, qpy

from edpc.api.limits import Limits
from edpc.api.reading import read_circuit
from edpc.circuits.gates import IS_MEASUREMENT, IS_PAULI, NONE, Kind
from edpc.circuits.readers.qasm.flat import FlatReader
from edpc.support.errors import InputError
from tests.circuits.reference import contents
from tests.hardware.spellings import damaged

COUNT = int(os.environ.get("EDPC_FUZZ", 300))
LIMITS = Limits(qubits=50, gates=5000).with_inputs({"k": 1})
SAMPLES = {
    "qasm2": """OPENQASM 2.0;
include "qelib1.inc"; // note
gate g(a, b) x, y { U(a, -b/2, pi^2) x; barrier x; CX x, y; }
opaque o(a) x;
qreg q[3]; qreg r[3]; creg c[3];
h q; cx q, r; g(sin(0.5), 1e-3) q[0], r[2]; ccx q[0], q[1], r[0]; rz(pi*-0.25) q[1];
measure q -> c; reset q[1]; measure r[0] -> c[1];
if (c == 5) u1(pi/4) r[1];
""",
    "qasm3": """OPENQASM 3.0;
include "stdgates.inc"; /* note */
const int[8] n = 3; const float a = π / 2**n; angle[4] b = 1.5;
gate g(t) x, y { gphase(t); ctrl @ rz(t * a) x, y; inv @ pow(2) @ s y; }
qubit[n + 1] q; qubit r; bit[n] c; bit d = measure r;
let w = q[0:2:3] ++ q[{1}]; let v = {r, w[0]};
for uint i in [0:n - 1] { negctrl @ g(i % 2) r, q[i], q[i + 1]; pow(0.5) @ z w[-1]; }
c = measure w; c[0] = measure q[3]; delay[5ns] q; box { rx(0.25) q[0]; }
if (c[0] == 1) { x q[1]; } else { z q[1]; }
if (!d && uint[3](c) >= 2 || c == "101") { if (c[1] ^ c[2]) h r; else reset r; }
""",
    "program": """OPENQASM 3.0;
input uint[2] k; const int n = 2; array[int[8], 2, 2] t = {{1, 0}, {2, 1}}; stretch w;
def f(qubit[n] r, readonly array[int[8], #dim=1] a, angle[3] x) -> bit { rz(x) r[a[0] % n]; return measure r[1]; }
qubit[4] q; bit[n] c; bit d = 1; uint[2] u = k; float z = 0.5; angle[3] y;
for int i in t[0] { u[i] = f(q[0:1], t[1], pi); if (u == 3) break; }
while (d) { ctrl(3) @ v q[0], q[1], q[2], q[3]; d = measure q[2]; y[2] = d; y >>= 1; }
switch (u + 1) { case 1, 2 { p(y) q[0]; } default { c = bit[2](rotl(u, 1)); } }
z *= 2; c[0] ^= d & ~c[1]; xy(z) q[sizeof(t)], q[0];
#pragma braket unitary([[0, 1.0im], [1, 0]]) q[1]
""",
    "qc": """# note
.v a b c d
.i a b
.c 0 0
BEGIN twice (x y)
T* x; tof x y
END twice
BEGIN
H a
t3 a,b',c
twice^2 c d
Zd a b c d
swap a b c
END
""",
    "stim": """QUBIT_COORDS(1, 2) 0 # note
RX 0 1
H[tag] 2
REPEAT 3 {
    CX 0 1 2 3
    DEPOLARIZE1(0.01) 0
    MPP !X0*Y1 Z2*Z2
    REPEAT 2 {
        MRY(0.1) !3
        CZ rec[-1] 0 sweep[1] 2
    }
    DETECTOR rec[-2]
}
SPP_DAG X0*Z1
ISWAP 1 3
MXX 0 !2
MPAD 1
XCZ 1 rec[-1]
""",
}
WORD = re.compile(r"\w+(?:\.\w+)?|\s+|[^\w\s]")
ODD_WORDS = ["0", "-1", "1e308", "0.0", str(2**31), str(10**30), "**", "<<", "~", "$1", "()", "[]", "{}", "true", "int"]


def sort_of(word):
    return word[0].isalpha(), word[0].isdigit(), word[0].isspace()


def reworded(text, count):
    """Changes of whole words, which reach further into a reader than changes of bytes."""
    dice, words = random.Random(0), WORD.findall(text)
    for _ in range(count):
        changed = list(words)
        for _ in range(dice.randint(1, 2)):
            at = dice.randrange(len(changed))
            alike = [word for word in words if sort_of(word) == sort_of(changed[at])] or words
            new = dice.choice(dice.choice([alike, alike, words, ODD_WORDS]))
            changed[at : at + dice.choice([0, 1, 1, 1, 3])] = [new]
        yield "".join(changed).encode()


def assert_sound(circuit):
    kind, a, b, c, arg = circuit.gates
    assert all(((column >= NONE) & (column < circuit.qubits)).all() for column in (a, b, c))
    assert not (((a == b) | (a == c)) & (a != NONE) | (b == c) & (b != NONE)).any()
    assert ((a != NONE) == (kind < Kind.IF)).all() and np.isfinite(circuit.angles).all()
    assert (arg[IS_MEASUREMENT[kind]] >= 0).all() and (arg[IS_MEASUREMENT[kind]] < circuit.bits).all()
    depth = np.cumsum(kind == Kind.IF) - np.cumsum(kind == Kind.END)
    assert np.isin(depth, (0, 1)).all()
    sets = np.where(IS_MEASUREMENT[kind], arg, NONE)
    sets[kind == Kind.ASSIGN] = [circuit.assignments[number].bit for number in arg[kind == Kind.ASSIGN]]
    for frame in np.flatnonzero(IS_PAULI[kind] & (arg != NONE)):
        latest = np.flatnonzero(sets[:frame] == arg[frame])[-1]
        assert depth[frame] == depth[latest] == 0


def outcome(path):
    try:
        circuit = read_circuit(path, limits=LIMITS)
    except InputError as error:
        assert error.message.isprintable()
        return None
    assert_sound(circuit)
    return contents(circuit)


def test_a_damaged_qpy_file_gives_only_our_own_errors(tmp_path):
    """Each takes a process of its own, so there are few."""
    source, path = QuantumCircuit(4, 1), tmp_path / "circuit.qpy"
    source.mcx([0, 1, 2], 3)
    with source.if_test((0, 1)):
        source.rz(0.3, 1)
    qpy.dump(source, saved := io.BytesIO())
    for data in damaged([saved.getvalue()], COUNT // 500):
        path.write_bytes(data)
        outcome(path)


@pytest.mark.parametrize("name", SAMPLES)
def test_damage_gives_only_our_own_errors(name, tmp_path, monkeypatch):
    path, text = tmp_path / f"circuit.{name}", SAMPLES[name]
    accepted, count = 0, COUNT // (4 if name == "program" else 1)
    for data in (text.encode(), *damaged([text.encode()], count), *reworded(text, count)):
        path.write_bytes(data)
        found = outcome(path)
        accepted += found is not None
        assert accepted, "the undamaged sample must be read"
        if found and name not in ("stim", "qc"):
            with monkeypatch.context() as patch:
                patch.setattr(FlatReader, "read", lambda self, text, start, *_: start)
                assert outcome(path) == found, data
    assert count / 20 < accepted < 2 * count
