"""How fast the verifier is, how much memory it takes, and how many altered schedules it settles.

python benchmarks/verification.py [--circuits FOLDER]

Times are CPU seconds for `verify`, the rules and the proof together.
Memory is the peak of a whole `edpc verify` process, which also reads both files.
"""

import os
import sys
import tempfile
import time
from collections import Counter
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import EDPC, circuits_named, parser_for, random_circuit, usage_of

import edpc
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.circuits.generators import random_cnots
from edpc.hardware.schedule.operations import Op
from edpc.verification.rules.legality import first_fault
from edpc.verification.verdict import verify

PAPER = {"strategy": "edpci", "placement": "rows", "optimize": False}
MUTATIONS = 20
SWAPS = {Op.T: Op.T_DAG, Op.TX: Op.TX_DAG, Op.FRAME_X: Op.FRAME_Z, Op.PREP_X: Op.PREP_Z, Op.MEASURE_X: Op.MEASURE_Z}


def report(name: str, schedule: edpc.Schedule, circuit: edpc.Circuit) -> None:
    start = time.process_time()
    verdict = verify(schedule, circuit)
    seconds = time.process_time() - start
    if not verdict.verified:
        sys.exit(f"{name}: {verdict.reason}")
    size = f"{schedule.operations:,} operations, {schedule.t_count:,} T"
    print(f"{name}: {size}, {seconds:.1f} s, {schedule.operations / seconds:,.0f} operations a second", flush=True)


def peak_megabytes(schedule: edpc.Schedule, circuit: Path) -> int:
    with tempfile.TemporaryDirectory() as folder:
        edpc.write_schedule(schedule, path := os.path.join(folder, "large.sched"))
        return round(usage_of(EDPC, "verify", path, "--circuit", circuit).megabytes)


def alternating_rotations(qubits: int, count: int) -> edpc.Circuit:
    """T and TX in turn on each qubit, so that none merges with another."""
    rows, gate = np.full((count, 5), NONE), np.arange(count)
    rows[:, 0], rows[:, 1] = np.where(gate // qubits % 2, Kind.TX, Kind.T), gate % qubits
    return edpc.Circuit(qubits, 0, gates_from_rows(rows))


def settle_mutations(path: Path) -> None:
    circuit, random, verdicts = edpc.read_circuit(path), np.random.default_rng(0), Counter[bool | None]()
    schedule, start = edpc.compile(circuit), time.process_time()
    while verdicts.total() < MUTATIONS:
        op = schedule.statements.op.copy()
        index = random.choice(np.flatnonzero(np.isin(op, list(SWAPS))))
        op[index] = SWAPS[op[index]]
        altered = replace(schedule, statements=schedule.statements._replace(op=op))
        if not first_fault(altered):
            verdicts[verify(altered, circuit).verified] += 1
    counts = f"{verdicts[False]} refuted, {verdicts[True]} proved harmless, {verdicts[None]} not proved"
    print(f"{path.stem}, {MUTATIONS} legal mutations: {counts}, {(time.process_time() - start) / MUTATIONS:.1f} s each")


def main() -> None:
    folder = parser_for(__doc__).parse_args().circuits
    path, *altered = circuits_named(folder, "multiplier_n400", "gf2^32_mult", "hwb8", "multiplier_n75")
    edpc.run(random_cnots(4))  # loads the kernels
    circuit = edpc.read_circuit(path)
    print("goals for multiplier_n400: 500,000 operations a second, 8 s, 400 MB")
    for name, options in (("the default compiler", {}), ("the paper's EDPCI", PAPER)):
        schedule = edpc.compile(circuit, **options)
        report(f"multiplier_n400 by {name}", schedule, circuit)
        print(f"  edpc verify peaks at {peak_megabytes(schedule, path)} MB")
    others = {
        "cnot_n4096": edpc.read_circuit(random_circuit("cnot_n4096")),
        "two layers of CNOTs on 10,000 qubits": random_cnots(10_000, layers=2),
        "two million T on 16 qubits": alternating_rotations(16, 2_000_000),
    }
    for name, circuit in others.items():
        report(name, edpc.compile(circuit, effort=0), circuit)
    for path in altered:
        settle_mutations(path)


if __name__ == "__main__":
    main()
