"""How near compiling for a machine comes to its supply rate, and how long it and `edpc size` take.

It exits with 1 if a goal is missed.
"""

import sys
import time
from pathlib import Path
from statistics import geometric_mean

from common import SUITE, circuits_named, parser_for

import edpc
from edpc.circuits.algorithms import ising
from edpc.support.tables import Table

COUNTS = (1, 2, 4, 8, 16, 64)
RUNS = 20
MOST_OVER_RATE = {1: 1.05, 2: 1.05, 4: 1.15}
SIZED, MOST_SIZING_SECONDS = "gf2^32_mult", 60
TROTTER_STEPS, MOST_OVER_BLIND = 49, 2  # on 11 × 11 qubits, that is 50,127 gates


def ratios(path: Path) -> tuple[list[float], list[float]]:
    """For each count, the mean duration over T count ÷ rate, and over the duration of the blind schedule."""
    circuit = edpc.read_circuit(path)
    blind = edpc.compile(circuit)
    over_rate, over_blind = [], []
    for count in COUNTS:
        fitted = edpc.simulate(edpc.compile(circuit, factories=count), factories=count, runs=RUNS)
        over_rate.append(fitted.steps / fitted.estimate_steps)
        over_blind.append(fitted.steps / edpc.simulate(blind, factories=count, runs=RUNS).steps)
    return over_rate, over_blind


def compile_time_ratio() -> float:
    """The CPU time of compiling an unrolled Ising circuit for 8 factories, over that for none."""
    edpc.compile("\n".join(ising(2, 1)), factories=8)  # loads the kernels
    circuit, seconds = edpc.read_circuit("\n".join(ising(11, TROTTER_STEPS))), []
    for machine in ({}, {"factories": 8}):
        started = time.process_time()
        schedule = edpc.compile(circuit, **machine)
        seconds.append(time.process_time() - started)
    result = edpc.simulate(schedule, factories=8)
    print(
        f"{circuit.gate_count:,} gates take {seconds[0]:.1f} s of CPU, and {seconds[1]:.1f} s for 8 factories, "
        f"on which they take {result.steps:,.0f} steps, {result.steps / result.estimate_steps:.3f} of T count ÷ rate"
    )
    return seconds[1] / seconds[0]


def show(title: str, rows: dict[str, list[float]]) -> dict[int, float]:
    means = [geometric_mean(column) for column in zip(*rows.values(), strict=True)]
    lines = [[name, *(f"{ratio:.3f}" for ratio in row)] for name, row in (*rows.items(), ("geometric mean", means))]
    print(f"{title}\n{Table(lines, ['factories', *map(str, COUNTS)])}\n", flush=True)
    return dict(zip(COUNTS, means, strict=True))


def main() -> int:
    paths = circuits_named(parser_for(__doc__).parse_args().circuits, *SUITE)
    found = {path.stem: ratios(path) for path in paths}
    over_rate = show("Duration over T count ÷ rate", {name: pair[0] for name, pair in found.items()})
    over_blind = show("Duration over that of compiling blind", {name: pair[1] for name, pair in found.items()})
    missed = [f"{count} factories above {most}" for count, most in MOST_OVER_RATE.items() if over_rate[count] > most]
    missed += [f"{count} factories worse than blind" for count, ratio in over_blind.items() if ratio > 1.001]
    missed += [f"compile time above {MOST_OVER_BLIND} times"] * (compile_time_ratio() > MOST_OVER_BLIND)
    for path in paths:
        if path.stem == SIZED:
            started = time.process_time()
            tried = len(edpc.size(path).points)
            seconds = time.process_time() - started
            print(f"edpc size {SIZED}: {tried} counts in {seconds:.1f} s of CPU")
            missed += [f"sizing above {MOST_SIZING_SECONDS} s"] * (seconds > MOST_SIZING_SECONDS)
    print(f"Missed: {'; '.join(missed)}." if missed else "Every goal is met.")
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
