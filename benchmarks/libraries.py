"""Why two kernels do what a library could: the maximum flow of a round, and the sort of each patch's lifetimes.

python benchmarks/libraries.py [--circuits FOLDER]

The library is timed on its one call alone, with its input ready. Ours is timed with the work around it.

SciPy's maximum flow for three T gates takes 44 to 62 times as long as the paper's routers take for the whole round.
NumPy's `lexsort` takes 4 times as long as the fast engine's insertion sort of the 1.6 million lifetimes of
`multiplier_n400`, which come nearly in order. Those are CPU times on a busy virtual machine with two AMD EPYC cores.
"""

import time
import timeit
from collections.abc import Callable
from pathlib import Path
from unittest import mock

import numpy as np
from common import circuits_named, parser_for
from scipy.sparse import csr_array
from scipy.sparse.csgraph import maximum_flow

import edpc
from edpc.circuits.gates import NONE, Kind, gates_from_rows
from edpc.compiler.paths.paper.edpc import route_vdp
from edpc.compiler.paths.paper.rotations import flow_network
from edpc.hardware.grid.layout import DOWN, UP
from edpc.sim.fast import precedence
from edpc.sim.fast.lifetimes import Lifetimes, hand_over

LAYERS = 200


def seconds(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, timer=time.process_time, number=1, repeat=5))


def compare_flows(qubits: int) -> None:
    """T and TX in turn on the same few qubits, so that each layer is one round and one flow."""
    layout, count = edpc.Layout.standard(qubits), 3
    kinds = [Kind.T, Kind.TX] * (LAYERS // 2)
    rows = [(kind, qubit, NONE, NONE, NONE) for kind in kinds for qubit in range(count)]
    circuit = edpc.Circuit(qubits, 0, gates_from_rows(rows))
    ours = seconds(lambda: route_vdp(circuit, layout, layout.sites[:qubits])) / LAYERS
    network = flow_network(layout, vertex_disjoint=True)
    nodes, arcs = len(network.nodes), np.flatnonzero(network.arcs["capacity"])
    source, sink, slots = nodes, nodes + 1, len(network.arcs) // nodes
    edges = [*zip(arcs // slots, network.arcs["head"][arcs], strict=True), *((2 * port, sink) for port in layout.ports)]
    for site in layout.sites[:count]:
        edges += [(source, 2 * site), *((2 * site, 2 * layout.neighbours[site, way] + 1) for way in (UP, DOWN))]
    graph = csr_array((np.ones(len(edges), np.int32), np.array(edges, np.int32).T), (nodes + 2, nodes + 2))
    assert maximum_flow(graph, source, sink).flow_value == count
    theirs = seconds(lambda: [maximum_flow(graph, source, sink) for _ in range(LAYERS)]) / LAYERS
    print(f"{count} T on {qubits:,} qubits: ours {ours * 1e6:.0f} µs, SciPy's flow {theirs / ours:.0f} times that")


def compare_sorts(path: Path) -> None:
    def timed(lifetimes: Lifetimes, sources: np.ndarray) -> tuple[int, int]:
        entries = lifetimes.entries
        cells = np.repeat(np.arange(len(lifetimes.first)), lifetimes.after - lifetimes.first)
        keys = [np.ascontiguousarray(entries[name]) for name in ("end", "start")]
        theirs = seconds(lambda: np.lexsort((*keys, cells)))
        ours = seconds(lambda: hand_over(lifetimes._replace(entries=entries.copy()), sources))
        print(f"{len(entries):,} lifetimes: ours {ours * 1e3:.0f} ms, NumPy's lexsort {theirs / ours:.1f} times that")
        return hand_over(lifetimes, sources)

    with mock.patch.object(precedence, "hand_over", timed):
        edpc.simulate(edpc.compile(path, effort=0), engine="fast")


if __name__ == "__main__":
    (large,) = circuits_named(parser_for(__doc__).parse_args().circuits, "multiplier_n400")
    for size in (25, 400):
        compare_flows(size)
    compare_sorts(large)
