"""Compile time against a peer, both timed in one run.

python benchmarks/speed.py [--circuits FOLDER] [--peer PATH]

The peer is liblsqecc's `lsqecc_slicer`, and the like comparison is of whole processes: the peer's, which writes no
schedule, and `edpc compile` from starting Python to the written file. A warm time is that of `edpc.compile` on a
circuit that has been read. Times are CPU seconds, of all threads. Without a peer, the tests' plain networkx version of
the paper's EDPC stands in, warm, on the circuits of up to 6,000 gates.
"""

import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from statistics import geometric_mean

from common import EDPC, ROOT, SUITE, circuits_named, least_usages, parser_for, random_circuit

import edpc
from edpc.support.tables import Table

PEER_OPTIONS = "-I qasm -L edpc --disttime 1 --nostagger --local --noslices -f machine"
PEER_GATES = {"CNOT": "cx", "H": "h", "S": "s", "S_DAG": "sdg", "T": "t", "T_DAG": "tdg", "X": "x", "Z": "z"}
LARGEST_FOR_REFERENCE = 6000
HEADINGS = ["circuit", "peer, s", "whole, s", "warm, s", "warm at effort 0, s", "× whole", "× warm", "× effort 0"]


def peer_seconds(peer: Path, circuit: edpc.Circuit, folder: Path) -> float:
    """The peer reads one register and eight gates, so it gets the circuit without measurements and resets."""
    gates = [gate for gate in circuit.without_ccz() if gate.kind.name in PEER_GATES]
    lines = [f"{PEER_GATES[gate.kind.name]} {','.join(f'q[{qubit}]' for qubit in gate.qubits)};" for gate in gates]
    path = folder / "peer.qasm"
    path.write_text("\n".join(["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{circuit.qubits}];", *lines, ""]))
    command = [peer, *PEER_OPTIONS.split(), "-P", "wave", "-i", path]
    return least_usages([command], repeats=1 if len(gates) > 2000 else 3)[0].cpu


def cpu_seconds(work: Callable[..., object], *arguments: object, **options: object) -> float:
    started = time.process_time()
    work(*arguments, **options)
    return time.process_time() - started


def reference_seconds(circuit: edpc.Circuit) -> float:
    sys.path.append(str(ROOT))
    from tests.compiler.paper.reference import reference_depth

    return cpu_seconds(reference_depth, circuit.without_ccz(), "edpc")


def times(path: Path, peer: Path | None, folder: Path) -> list[float] | None:
    circuit = edpc.read_circuit(path)
    if not peer and circuit.gate_count > LARGEST_FOR_REFERENCE:
        return None
    theirs = peer_seconds(peer, circuit, folder) if peer else reference_seconds(circuit)
    ours = [least_usages([[EDPC, "compile", path, "-o", folder / "ours.sched"]], repeats=2)[0].cpu]
    ours += [min(cpu_seconds(edpc.compile, circuit, effort=effort) for _ in range(2)) for effort in (1, 0)]
    return [theirs, *ours, *(theirs / seconds for seconds in ours)]


def main() -> None:
    parser = parser_for(__doc__)
    parser.add_argument("--peer", type=Path)
    arguments = parser.parse_args()
    suite = circuits_named(arguments.circuits, *SUITE)
    large = random_circuit("cnot_n1024")
    edpc.compile(suite[0])
    with tempfile.TemporaryDirectory() as folder:
        rows = {path.stem: row for path in suite if (row := times(path, arguments.peer, Path(folder)))}
        rows["geometric mean"] = [geometric_mean(column) for column in zip(*rows.values(), strict=True)]
        if row := times(large, arguments.peer, Path(folder)):
            rows["cnot_n1024"] = row
    print(Table([[name, *(f"{value:.3g}" for value in row)] for name, row in rows.items()], HEADINGS))


if __name__ == "__main__":
    main()
