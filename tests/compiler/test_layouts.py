"""Layouts that people draw: each compiles or is refused with a reason, and networkx agrees on which."""

import networkx as nx
import numpy as np
import pytest

from edpc.circuits.gates import Kind
from edpc.hardware.grid.layout import Layout
from edpc.support.errors import InputError
from tests.compiler.samples import proved, random_circuit
from tests.oracles import circuit_of


def random_layout(seed):
    random = np.random.default_rng(seed)
    height, width = random.integers(2, 10, 2)
    cells = random.choice(list(".Px"), height * width, p=[0.75, 0.1, 0.15])
    cells[random.permutation(len(cells))[: random.integers(1, 5)]] = "Q"
    return Layout(tuple(map("".join, cells.reshape(height, width))))


def is_possible(circuit, layout):
    sites = [layout.patch(cell) for cell in layout.sites[: circuit.qubits]]
    free = layout.graph()
    free.remove_nodes_from(sites)

    def reach(qubit, down, right):
        (row, column) = sites[qubit]
        exits = [(row + sign * down, column + sign * right) for sign in (1, -1)]
        return set().union(*(nx.node_connected_component(free, patch) for patch in exits if patch in free))

    def allows(kind, qubits):
        row, column = sites[qubits[0]]
        if kind == Kind.CNOT:
            return bool(reach(qubits[0], 1, 0) & reach(qubits[1], 0, 1))
        if kind == Kind.H:
            corners = [(row + down, column + right) for down in (1, -1) for right in (1, -1)]
            return any(all(patch in free for patch in ((r, c), (r, column), (row, c))) for r, c in corners)
        ways = (0, 1) if "X" in kind.name else (1, 0)
        return kind <= Kind.Z or any(free.nodes[patch]["kind"] == "P" for patch in reach(qubits[0], *ways))

    return all(allows(gate.kind, gate.qubits) for gate in circuit.without_ccz())


def test_a_random_layout_compiles_exactly_when_each_gate_has_a_way():
    outcomes = []
    for seed in range(250):
        layout = random_layout(seed)
        circuit = random_circuit(len(layout.sites), 5 + seed % 40, seed)
        outcomes.append(is_possible(circuit, layout))
        if outcomes[-1]:
            proved(circuit, layout=layout, placement="rows", optimize=False, effort=0)
            proved(circuit, layout=layout)
        else:
            with pytest.raises(InputError, match=r"q\[\d\] on \d,\d"):
                proved(circuit, layout=layout, placement="rows", optimize=False)
    assert 50 < sum(outcomes) < 200


@pytest.mark.parametrize(
    ("rows", "gate", "message"),
    [
        (("Q.Q",), ("CNOT", 0, 1), r"q\[0\] on 0,0 has no vertical way out"),
        (("Q", ".", "Q"), ("CNOT", 0, 1), r"q\[1\] on 2,0 has no horizontal way out"),
        (("Q.x.Q", "..x.."), ("CNOT", 0, 1), "no free patches join"),
        (("Q.Q", ".x."), ("H", 0), "no 2×2 block"),
        (("Q.Q", "..."), ("T", 0), "no vertical way to a port"),
    ],
)
def test_a_refusal_says_which_qubit_lacks_what(rows, gate, message):
    with pytest.raises(InputError, match=message):
        proved(circuit_of(2, gate), layout=Layout(rows), placement="rows")


def test_placement_finds_the_one_site_that_allows_a_gate():
    layout = Layout(("Q.xQ.", "xxx.P"))
    assert proved(circuit_of(2, ("T", 0)), layout=layout).schedule.inputs[0] == (0, 3)


def test_a_path_winds_through_a_long_maze():
    walls = [("x" * 39 + ".", "." + "x" * 39)[turn % 2] for turn in range(30)]
    rows = ["Q" + "x" * 39, *(row for wall in walls for row in ("." * 40, wall)), "." * 39 + "Q"]
    assert proved(circuit_of(2, *[("CNOT", 0, 1)] * 3), layout=Layout(rows), optimize=False).schedule.operations > 3000


def test_a_remote_ccz_needs_three_ports_in_a_line():
    with pytest.raises(InputError, match="three ports"):
        proved(circuit_of(3, ("CCZ", 0, 1, 2)), layout=Layout(("Q.Q.Q", ".....", "P...P")), ccz=True)
