"""The mean T count under each synthesis, and the CPU time that fallback takes for a thousand distinct angles.

python benchmarks/synthesis.py [--circuits FOLDER]
"""

import random
import time

from common import circuits_named, parser_for

import edpc
from edpc.compiler.options import SYNTHESES, Options
from edpc.compiler.passes.synthesis import prepared
from edpc.support.tables import Table

CIRCUITS = ("qft_n29", "ising_n98", "ising_10x10_loop")
ANGLES = 1000


def mean_t(circuit: edpc.Circuit, synthesis: str) -> int:
    figures = edpc.run(circuit, synthesis=synthesis, effort=0).as_dict()
    return round(figures.get("mean_t_count", figures["t_count"]))


def seconds_for_angles() -> float:
    generator = random.Random(0)
    gates = "".join(f"rz({generator.uniform(-3, 3)}) q; h q;" for _ in range(ANGLES))
    circuit, started = edpc.read_circuit(f"OPENQASM 2.0; qreg q[1]; {gates}"), time.process_time()
    prepared(circuit, Options(synthesis="fallback"))
    return time.process_time() - started


def main() -> None:
    rows = []
    for path in circuits_named(parser_for(__doc__).parse_args().circuits, *CIRCUITS):
        circuit = edpc.read_circuit(path)
        rows.append((path.stem, *(mean_t(circuit, synthesis) for synthesis in SYNTHESES)))
    print(Table(rows, ("circuit", *SYNTHESES)))
    print(f"{ANGLES:,} distinct angles with fallback: {seconds_for_angles():.1f} s")


if __name__ == "__main__":
    main()
