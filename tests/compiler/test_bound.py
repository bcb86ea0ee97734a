"""Each part of the lower bound on a case worked by hand. `proved` holds it against every schedule in these tests."""

import pytest

from edpc.hardware.grid.layout import Layout
from tests.compiler.samples import proved
from tests.oracles import circuit_of

BRIDGE = Layout(("Q.Q.Q.", "......", "xx.xxx", "......", "Q.Q.Q."))
ONE_PORT = Layout(("Q.Q.Q", ".....", "..P.."))
FEEDBACK = [("H", 0), ("H", 0), ("MEASURE_Z", 0, 0)]


@pytest.mark.parametrize(
    ("qubits", "gates", "layout", "expected"),
    [
        (3, [("H", 0), ("CNOT", 0, 1), ("CNOT", 2, 0), ("X", 0), ("T", 0)], None, 6),  # the busiest qubit
        (2, [*FEEDBACK, ("X", 1, 0), ("T", 1)], None, 6),  # a T that waits for a frame
        (2, [*FEEDBACK, ("IF", 0), ("H", 1), ("END",)], None, 9),  # a block that waits for its bit
        (3, [("T", qubit) for qubit in (0, 1, 2, 0, 1, 2)], ONE_PORT, 6),  # six rotations at one port
        (6, [("CNOT", qubit, qubit + 3) for qubit in range(3)], BRIDGE, 6),  # three paths over one patch
    ],
)
def test_known_bounds(qubits, gates, layout, expected):
    circuit = circuit_of(qubits, *gates, conditions=[((0, 1),)])
    assert proved(circuit, layout=layout, placement="rows", optimize=False).lower_bound == expected


def test_with_a_free_placement_a_cut_does_not_bind():
    circuit = circuit_of(6, *(("CNOT", qubit, qubit + 3) for qubit in range(3)))
    assert proved(circuit, layout=BRIDGE).schedule.depth < 6
