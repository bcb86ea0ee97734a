"""How fast circuits are read, beside Qiskit's and Stim's readers, and how reading scales.

Usage: python benchmarks/reading.py [CIRCUIT ...]

The flat files are random, on 1,000 qubits and with every angle different, so that few of their lines repeat.
Times are CPU seconds. Any files that are named are timed too.
"""

import multiprocessing
import random
import resource
import sys
import time
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import stim
from qiskit import qasm2, qasm3

from edpc.api.reading import read_circuit

QUBITS = 1000
STATEMENTS = 200_000
SCALING = (500_000, 5_000_000)
HEADERS = {
    2: f'OPENQASM 2.0;\ninclude "qelib1.inc";\nqreg q[{QUBITS}];\n',
    3: f'OPENQASM 3.0;\ninclude "stdgates.inc";\nqubit[{QUBITS}] q;\n',
}


def flat_qasm(version: int, statements: int) -> str:
    dice = random.Random(0)
    lines = []
    for form in dice.choices(["h q[{a}];", "t q[{a}];", "cx q[{a}], q[{b}];", "rz({angle}) q[{a}];"], k=statements):
        a = dice.randrange(QUBITS)
        lines.append(form.format(a=a, b=(a + dice.randrange(1, QUBITS)) % QUBITS, angle=dice.uniform(-3, 3)))
    return HEADERS[version] + "\n".join(lines)


def write_flat(path: str, statements: int) -> None:
    Path(path).write_text(flat_qasm(3, statements))


def flat_stim(statements: int) -> str:
    dice = random.Random(0)
    forms = dice.choices(["H {}", "S {}", "CX {} {}", "M {}"], k=statements)
    return "\n".join(form.format(*dice.sample(range(QUBITS), 2)) for form in forms)


def seconds(read: Callable[[Any], object], source: object) -> float:
    start = time.process_time()
    read(source)
    return time.process_time() - start


def measure_alone(path: str) -> tuple[float, int]:
    """The seconds that a file takes, and the bytes that it adds to the peak memory of a fresh process."""
    before = peak_bytes()
    return seconds(read_circuit, path), peak_bytes() - before


def peak_bytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def compare_readers() -> None:
    version_2, version_3, stim_text = flat_qasm(2, STATEMENTS), flat_qasm(3, STATEMENTS), flat_stim(STATEMENTS)
    loop = HEADERS[3] + f"for int i in [1:{STATEMENTS}] {{ rz(0.001 * i) q[i % {QUBITS}]; }}"
    few = STATEMENTS // 100
    cases = (
        ("OpenQASM 2", version_2, "qiskit.qasm2", STATEMENTS / seconds(qasm2.loads, version_2)),
        ("OpenQASM 3", version_3, "qiskit.qasm3", few / seconds(qasm3.loads, flat_qasm(3, few))),
        ("Stim", stim_text, "stim.Circuit", STATEMENTS / seconds(stim.Circuit, stim_text)),
        ("OpenQASM 3 loop", loop, "", 0),
        ("QuantumCircuit", qasm2.loads(version_2), "", 0),
    )
    print(f"\n{'input':16} {'gates a second':>14}")
    for name, source, peer, peer_rate in cases:
        rate = STATEMENTS / seconds(read_circuit, source)
        print(f"{name:16} {rate:14,.0f}" + (f"   {rate / peer_rate:.3g} × {peer}" if peer else ""))


def show_scaling() -> None:
    print(f"{'gates':>10} {'seconds':>8} {'µs a gate':>10} {'bytes a gate':>13}")
    for gates in SCALING:
        # A process inherits its parent's peak, so the file is written by one and read by another.
        with TemporaryDirectory() as folder, multiprocessing.Pool(1, maxtasksperchild=1) as fresh:
            path = f"{folder}/flat.qasm"
            fresh.apply(write_flat, (path, gates))
            taken, memory = fresh.apply(measure_alone, (path,))
        print(f"{gates:10,} {taken:8.2f} {1e6 * taken / gates:10.2f} {memory / gates:13.0f}")


if __name__ == "__main__":
    show_scaling()
    compare_readers()
    for path in sys.argv[1:]:
        print(f"{path}: {seconds(read_circuit, path):.2f} s")
