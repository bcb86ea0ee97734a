"""What one CCZ state gains over seven T states: in depth, and in steps on factories of about the same size.

python benchmarks/ccz.py [--circuits FOLDER]
"""

from statistics import geometric_mean

from common import SUITE, circuits_named, parser_for

import edpc
from edpc.circuits.gates import Kind
from edpc.support.tables import Table

FACTORIES, RUNS = 4, 5
FACTORY = {False: "20-to-4", True: "8-to-ccz"}  # 43,344 and 47,046 qubits, from one study, at p = 10⁻³
HEADER = ("circuit", "Toffolis", "T gates left", "depth, T", "depth, CCZ", "steps, T", "steps, CCZ")


def proved(circuit: edpc.Circuit, **options: object) -> dict:
    result = edpc.run(circuit, **options)
    if not result.verified:
        raise AssertionError(f"the schedule for {circuit} with {options} was not proved")
    return result.as_dict()


def measures(circuit: edpc.Circuit) -> list[int]:
    ideal = [proved(circuit, ccz=ccz) for ccz in FACTORY]
    supplied = [proved(circuit, ccz=ccz, factory=name, factories=FACTORIES, runs=RUNS) for ccz, name in FACTORY.items()]
    depths, steps = [each["depth"] for each in ideal], [round(each["steps"]) for each in supplied]
    return [circuit.count(Kind.CCZ), ideal[0]["t_count"], *depths, *steps]


def main() -> None:
    suite = circuits_named(parser_for(__doc__).parse_args().circuits, *SUITE)
    found = {path.stem: measures(edpc.read_circuit(path)) for path in suite}
    found["geometric mean"] = [round(geometric_mean(column)) for column in zip(*found.values(), strict=True)]
    print(Table([(name, *row) for name, row in found.items()], HEADER))


if __name__ == "__main__":
    main()
