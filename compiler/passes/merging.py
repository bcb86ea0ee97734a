"""Merge rotations by arbitrary angles before they are synthesized, and say which for the `COMBINE` statements."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import NONE, Kind
from edpc.circuits.synthesis.rotations import angle_at, rotation_places, with_angles
from edpc.circuits.tree import Block, blocks_of
from edpc.compiler.passes.axial import Opcode, to_axial
from edpc.compiler.passes.fold import Sums, angles_of, fold_forward


class Merged(NamedTuple):
    """Each of the `chains` lists rotations by their numbers in the source. The last has the sum of their angles."""

    circuit: Circuit
    chains: tuple[tuple[int, ...], ...] = ()


def merge_angles(circuit: Circuit) -> Merged:
    """The circuit with the rotations of each basic block merged, or as it is unless two arbitrary angles meet."""
    if np.count_nonzero(circuit.gates.kind == Kind.RZ) < 2:
        return Merged(circuit)
    places, chains, angles = rotation_places(circuit), dict[int, list[int]](), {}  # chains by their last rotation
    for block, _ in blocks_of(circuit.tree):
        first, end = np.searchsorted(places, (block.span.start, block.span.stop)).tolist()
        if end - first < 2:
            continue
        sums = _sums(circuit, block, [angle_at(circuit, place) for place in places[first:end].tolist()])
        for number, (angle, earlier) in enumerate(zip(sums.angles.tolist(), sums.earlier.tolist(), strict=True), first):
            if earlier != NONE:
                chains[number] = chains.pop(first + earlier, [first + earlier])
                chains[number].append(number)
                angles[int(places[first + earlier])], angles[int(places[number])] = 0.0, angle
    if not any(np.count_nonzero(circuit.gates.kind[places[chain]] == Kind.RZ) > 1 for chain in chains.values()):
        return Merged(circuit)
    return Merged(with_angles(circuit, angles), tuple(sorted(map(tuple, chains.values()))))


def _sums(circuit: Circuit, block: Block, angles: list[float]) -> Sums:
    """With an entry for each of the block's rotations, which have these `angles`. A T stands in for each RZ."""
    is_rz = block.gates.kind == Kind.RZ
    kind, arg = np.where(is_rz, np.uint8(Kind.T), block.gates.kind), np.where(is_rz, NONE, block.gates.arg)
    gates = to_axial(replace(circuit, gates=block.gates._replace(kind=kind, arg=arg)))
    rotations = np.flatnonzero((gates.opcode == Opcode.PHASE) & (gates.arg % 2 == 1) | (gates.opcode == Opcode.CCZ))
    every = angles_of(gates)
    every[rotations, 0] = angles
    summed, earlier = fold_forward(gates, every)
    return Sums(summed[rotations, 0], np.where(earlier == NONE, NONE, np.searchsorted(rotations, earlier))[rotations])
