"""EDPC (Algorithm 4), the authors' implementation EDPCI (Appendix E), and the vertex-disjoint variant.

Each takes a circuit without CCZ and RZ, the standard layout and a data site for each qubit. `t_ports` marks the
only cells at which T gates may happen.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.compiler.paths.paper.frontier import layers_of
from edpc.compiler.paths.paper.jobs import CNOT, HADAMARD, ROTATION, jobs_of, require_magic_states
from edpc.compiler.paths.paper.operator_graph import require_standard
from edpc.compiler.paths.paper.rounds import route_layers
from edpc.compiler.paths.plan import Plan
from edpc.hardware.grid.layout import Layout

Sites = NDArray[np.int32]
Ports = NDArray[np.bool_] | None


class _Algorithm(NamedTuple):
    name: str
    layers: tuple[int, ...]  # the opcodes that each layer of one pass takes
    vertex_disjoint: bool = False


_EDPC = _Algorithm("edpc", (HADAMARD, ROTATION, CNOT))
_EDPCI = _Algorithm("edpci", (HADAMARD, ROTATION | CNOT))
_VDP = _Algorithm("vdp", _EDPCI.layers, vertex_disjoint=True)


def route_edpc(circuit: Circuit, layout: Layout, sites: Sites, t_ports: Ports = None) -> Plan:
    """Do the available Hadamards, then rotations, then CNOTs by the bounded T-operator set algorithm; repeat."""
    return _route(_EDPC, circuit, layout, sites, t_ports)


def route_edpci(circuit: Circuit, layout: Layout, sites: Sites, t_ports: Ports = None) -> Plan:
    """Like `route_edpc`, but CNOTs greedily use the edges that the rotations of a round leave over."""
    return _route(_EDPCI, circuit, layout, sites, t_ports)


def route_vdp(circuit: Circuit, layout: Layout, sites: Sites, t_ports: Ports = None) -> Plan:
    """Like `route_edpci`, but no paths cross, so that each round takes two steps."""
    return _route(_VDP, circuit, layout, sites, t_ports)


def _route(algorithm: _Algorithm, circuit: Circuit, layout: Layout, sites: Sites, t_ports: Ports) -> Plan:
    require_standard(layout, f"the {algorithm.name} strategy")
    require_magic_states(circuit, layout, t_ports)
    jobs = jobs_of(circuit, sites)
    layers = layers_of(circuit, jobs, algorithm.layers)
    return Plan(layout, sites, sites, route_layers(layout, jobs, layers, algorithm.vertex_disjoint, t_ports))
