"""How fast the simulator is.

python benchmarks/simulation.py [--circuits FOLDER]

Times are CPU seconds for `simulate` with its measures, the best of three.
"""

import time
from collections.abc import Callable
from functools import partial

from common import circuits_named, parser_for

import edpc
from edpc.hardware.machine.machine import IDEAL
from edpc.hardware.machine.reader import choose_machine
from edpc.sim.simulation import simulate

COMPILERS = {
    "the default compiler": {},
    "the paper's EDPCI": {"strategy": "edpci", "placement": "rows", "optimize": False},
}


def seconds(work: Callable[[], object], repeats: int = 3) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(repeats))


def main() -> None:
    paths = circuits_named(parser_for(__doc__).parse_args().circuits, "gf2^32_mult", "multiplier_n400")
    machine = choose_machine(factories=8)
    medium = edpc.compile(paths[0], factories=8)
    fast = seconds(lambda: simulate(medium, machine, engine="fast"))
    reference = seconds(lambda: simulate(medium, machine, engine="simpy"), repeats=1)
    print(f"gf2^32_mult, {medium.operations:,} operations, 8 factories")
    print(f"  fast engine {fast:.3f} s, SimPy {reference:.1f} s: {reference / fast:.0f} times (goal: 30)")
    print(f"  100 runs: {seconds(lambda: simulate(medium, machine, runs=100)):.1f} s (goal: 15)")
    slow = edpc.Machine(factories=[edpc.Factories(count=8, steps=11_000_000)])
    print(f"  factories a million times slower: {seconds(lambda: simulate(medium, slow)) / fast:.1f} times the time")

    for name, options in COMPILERS.items():
        large = edpc.compile(paths[1], **options)
        ideal, supplied = (seconds(partial(simulate, large, each)) for each in (IDEAL, machine))
        print(f"multiplier_n400 by {name}: {large.operations:,} operations, {large.t_count:,} T")
        print(f"  ideal machine: {ideal:.2f} s, {large.operations / ideal:,.0f} operations a second (goal: 5,000,000)")
        print(f"  8 factories: {supplied:.2f} s, {large.t_count / supplied:,.0f} T a second (goal: 50,000)")


if __name__ == "__main__":
    main()
