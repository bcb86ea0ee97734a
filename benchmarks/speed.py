"""Compile time against a peer, both timed in one run.

python benchmarks/speed.py [--circuits FOLDER] [--peer PATH]

The peer is liblsqecc's `lsqecc_slicer`. Without one it is the tests' plain networkx version of the paper's EDPC, on the
circuits of up to 6,000 gates. A warm time is that of `edpc.compile` on a circuit that has been read. A whole time is
that of `edpc compile`, from starting Python to the written schedule.
"""

import argparse
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from statistics import geometric_mean

from common import CIRCUITS, circuits_in, seconds_of

import edpc
from edpc.support.tables import Table

PEER_OPTIONS = "-I qasm -L edpc --disttime 1 --nostagger --local --noslices -f machine"
PEER_GATES = {"CNOT": "cx", "H": "h", "S": "s", "S_DAG": "sdg", "T": "t", "T_DAG": "tdg", "X": "x", "Z": "z"}
LARGEST_FOR_REFERENCE = 6000
HEADINGS = ["circuit", "peer, s", "effort 0, s", "default, s", "whole, s", "× effort 0", "× default", "× whole"]


def peer_seconds(peer: Path, circuit: edpc.Circuit, folder: Path) -> float:
    """The peer reads one register and eight gates, so it gets the circuit without measurements and resets."""
    gates = [gate for gate in circuit.without_ccz() if gate.kind.name in PEER_GATES]
    lines = [f"{PEER_GATES[gate.kind.name]} {','.join(f'q[{qubit}]' for qubit in gate.qubits)};" for gate in gates]
    path = folder / "peer.qasm"
    path.write_text("\n".join(["OPENQASM 2.0;", 'include "qelib1.inc";', f"qreg q[{circuit.qubits}];", *lines, ""]))
    command = [peer, *PEER_OPTIONS.split(), "-P", "wave", "-i", path]
    return seconds_of(subprocess.run, command, check=True, capture_output=True, repeats=1 if len(gates) > 2000 else 3)[
        0
    ]


def reference_seconds(circuit: edpc.Circuit) -> float:
    sys.path.append(str(Path(__file__).resolve().parents[1]))
    from tests.compiler.paper.reference import reference_depth

    return seconds_of(reference_depth, circuit.without_ccz(), "edpc")[0]


def times(path: Path, peer: Path | None, folder: Path) -> list[float] | None:
    circuit = edpc.read_circuit(path)
    if not peer and circuit.gate_count > LARGEST_FOR_REFERENCE:
        return None
    theirs = peer_seconds(peer, circuit, folder) if peer else reference_seconds(circuit)
    ours = [seconds_of(edpc.compile, circuit, effort=effort, repeats=3)[0] for effort in (0, 1)]
    command = [Path(sysconfig.get_path("scripts")) / "edpc", "compile", path, "-o", folder / "ours.sched"]
    ours.append(seconds_of(subprocess.run, command, check=True, capture_output=True)[0])
    return [theirs, *ours, *(theirs / seconds for seconds in ours)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--circuits", type=Path, default=CIRCUITS)
    parser.add_argument("--peer", type=Path)
    arguments = parser.parse_args()
    suite = circuits_in(arguments.circuits, "suite/*.qasm")
    (large,) = circuits_in(arguments.circuits, "random/cnot_n1024.qasm")
    edpc.compile(suite[0])
    with tempfile.TemporaryDirectory() as folder:
        rows = {path.stem: row for path in suite if (row := times(path, arguments.peer, Path(folder)))}
        rows["geometric mean"] = [geometric_mean(column) for column in zip(*rows.values(), strict=True)]
        if row := times(large, arguments.peer, Path(folder)):
            rows[large.stem] = row
    print(Table([[name, *(f"{value:.3g}" for value in row)] for name, row in rows.items()], HEADINGS))


if __name__ == "__main__":
    main()
