"""Programs of many calls and iterations: what a proved run takes, and what keeping them rolled costs.

python benchmarks/calls.py [--frontier MACHINE]
"""

import argparse
import json
from pathlib import Path

from common import EDPC, OWN_CIRCUITS, ROOT, usage_of

import edpc
from edpc.support.tables import Table

ADDERS = OWN_CIRCUITS / "nested_adders_2048.qasm"
PROGRAMS = (*(ROOT / "tests" / "data" / "cases" / f"{name}.qasm" for name in ("call_tree", "indexed_loop")), ADDERS)
ESTIMATOR = 1.76e12  # qubit-seconds for those adders, by Microsoft's estimator (qdk 1.33.1) with distillation
BITS, MULTIPLICATIONS = 32, 64


def whole_run(path: Path) -> tuple[object, ...]:
    usage = usage_of(EDPC, "run", path, "--json")
    found = json.loads(usage.output)
    return (
        path.stem,
        found["t_count"],
        found["verified"],
        round(usage.cpu, 1),
        round(usage.wall, 1),
        round(usage.megabytes),
    )


def rolled_over_unrolled(strategy: str) -> tuple[object, ...]:
    """Unrolled, one of the equal multiplications is run, and its time is scaled up."""
    text = ADDERS.read_text().replace("n = 2048", f"n = {BITS}")
    once = edpc.run(text.replace(f"[0:{MULTIPLICATIONS - 1}]", "[0:0]"), strategy=strategy)
    rolled = [edpc.run(text, strategy=strategy, limits=edpc.Limits(unroll_below=below)) for below in (None, 0)]
    if once.schedule.has_loops or not all(each.verified for each in (once, *rolled)):
        raise AssertionError(f"the {strategy} strategy gave no proved pair of a rolled and an unrolled schedule")
    return strategy, *(round(each.steps / (MULTIPLICATIONS * once.steps), 2) for each in rolled)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--frontier", type=Path, metavar="MACHINE", help="also find the adders' cheapest chip")
    machine = parser.parse_args().frontier
    print(Table(list(map(whole_run, PROGRAMS)), ("program", "T", "proved", "CPU s", "wall s", "MB")))
    header = (f"rolled ÷ unrolled steps at {BITS} bits", "by default", "with every call kept")
    print(Table(list(map(rolled_over_unrolled, ("spacetime", "pauli"))), header))
    if machine:
        usage = usage_of(EDPC, "frontier", ADDERS, "--machine", machine, "--json")
        least = min(point["qubit_seconds"] for point in json.loads(usage.output)["points"])
        print(f"frontier: {least / ESTIMATOR:.2f} of the estimator's qubit-seconds, in {usage.wall:.0f} s")


if __name__ == "__main__":
    main()
