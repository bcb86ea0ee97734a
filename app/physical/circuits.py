"""All that is asked of bloq: the Stim circuit of a graph, with its noise, and which flows the graph has."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

from edpc.hardware.grid.layout import Patch
from edpc.hardware.schedule.operations import PAULI_LETTERS
from edpc.physical.blocks import Graph
from edpc.support.errors import InputError
from edpc.support.values import Choice

if TYPE_CHECKING:
    import stim

NOISE_MODELS = Choice(("stim", "uniform"))
_SHORT_ROUNDS, _LEAST_DISTANCE = 2, 3
_PITCH = 2 * _LEAST_DISTANCE + 2  # of the patches, in the coordinates of the qubits
# bloq writes the noise on a layer's idle qubits after its TICK. Stim's own circuits have it only beside the resets.
_LATER_IDLING = re.compile(r"^( *(?![XZ]_ERROR)\S.*\n *TICK\n) *DEPOLARIZE1.*\n", re.MULTILINE)
_OPERATOR = re.compile(r"^OBSERVABLE_INCLUDE\((\d+)\) ([XYZ].*)", re.MULTILINE)


def circuit_of(graph: Graph, distance: int, noise: float, noise_model: str) -> stim.Circuit:
    import stim

    circuit = _compiled(graph, distance, noise or None)
    return circuit if noise_model == "uniform" else stim.Circuit(_LATER_IDLING.sub(r"\1", str(circuit)))


def flows_to(ends: Sequence[Patch], graph: Graph) -> list[str]:
    """For each of a set of generators of the flows, the product of its Paulis on the ideal ends of each patch.

    They are read from the smallest circuit's observables: bloq's own list takes memory in the square of the size.
    """
    circuit = _compiled(graph, _LEAST_DISTANCE, None)
    places, flows = circuit.get_final_qubit_coordinates(), [dict[Patch, int]() for _ in range(circuit.num_observables)]
    for number, factors in _OPERATOR.findall(str(circuit)):
        for factor in factors.split():  # a logical operator has an odd weight, so its factors multiply to its Pauli
            (x, y), flow = places[int(factor[1:])], flows[int(number)]
            patch = (int(y // _PITCH), int(x // _PITCH))
            flow[patch] = flow.get(patch, 0) ^ PAULI_LETTERS.index(factor[0])
    return ["".join(PAULI_LETTERS[flow.get(patch, 0)] for patch in ends) for flow in flows]


def _compiled(graph: Graph, distance: int, noise: float | None) -> stim.Circuit:
    import bloq

    built = bloq.BlockGraph()
    for position, kind, is_short in graph.blocks:
        built.add_block(bloq.Block(position, kind, f"d-{distance - _SHORT_ROUNDS}" if is_short else "d"))
    for position, direction, is_hadamard in graph.pipes:
        built.add_pipe(bloq.Pipe(position, direction, is_hadamard))
    try:
        return bloq.compile_to_stim(built, distance, noise=noise)
    except bloq.BloqError as error:
        if "limit" not in str(error):  # any other error is a fault in our graph
            raise
        problem = str(error).partition(";")[0]
        raise InputError(f"this is too large for bloq ({problem}); give a window with --steps A:B") from None
