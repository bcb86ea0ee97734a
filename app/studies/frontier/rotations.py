"""Choosing by a formula how arbitrary angles are done, so that only promising ways are compiled. None is reported.

A way is a synthesis, a size of batches and a depth of their adders. It costs the space-time of its qubits and that of
its magic states. Its time is set by its longest chain, and by its merges, of which a larger grid takes more at once.
"""

import math
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.compiler.options import Options
from edpc.compiler.passes.merging import merge_angles
from edpc.compiler.passes.phasing import SMALLEST_BATCH, T_FOR_AN_AND, Prices, adders_and_digits, commuting_sets, cut
from edpc.compiler.plugins import strategy_of
from edpc.hardware.machine.chip import room_for
from edpc.hardware.machine.error_models import patch_qubits
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import CCZ, STATE_QUBITS, T
from edpc.studies.formula import T_FOR_A_BIT, T_TO_START, logical_counts
from edpc.studies.frontier.chip_surrogate import PORT_CELLS, PORT_STEPS
from edpc.studies.frontier.surrogate import least_distance_for

T_A_BIT = {"single": 3, "mixed": 1.5, "fallback": T_FOR_A_BIT}  # in a sequence, for each halving of its error
CELLS_OF_A_QUBIT, MERGES_FOR_A_SIDE = 2.4, 0.2  # the latter in a step, for each cell along the grid's side
STEPS_OF_A_T, STEPS_OF_A_LEVEL = 2, 12  # in a sequence; and of adders, with their undoing
MERGES_OF_AN_ADDER, MERGES_OF_A_FALLBACK = 8, 4  # beside those of their states
DEPTHS, PARTS = (None, 2, 3, 4, 5, 6), (1, 2, 3, 4, 6)  # of the adders; and into which a commuting set may be cut
MOST_WAYS, NEARLY = 3, 1.3  # a way that the formula puts within this factor of the best may turn out better
OTHER_SIZE = 1.7  # batches that differ by less than this factor tell the search nothing new


class Demand(NamedTuple):
    """What a way is expected to take. `t_a_bit` is the T that a halving of its error adds."""

    qubits: float
    t_a_bit: float
    t_states: float
    ccz_states: float
    merges: float
    chain_steps: float


class RotationModel:
    """For one circuit, on machines like `bare` with these kinds of factory."""

    def __init__(self, circuit: Circuit, bare: Machine, kinds: Sequence[Factories], base: Options) -> None:
        merged = merge_angles(circuit).circuit if base.optimize else circuit
        self._bare, self._kinds, self._counts = bare, kinds, logical_counts(merged)
        self._offers: dict[tuple[str, int], list[tuple[float, float]]] = {}
        times = np.zeros(len(merged))
        for span, iterations in merged.spans():
            times[span] = iterations
        self._sets = Counter[int]()  # how often a commuting set of each size is done
        for places in commuting_sets(merged):
            self._sets[len(places)] += int(times[places[0]])

    def methods(
        self, plain: Sequence[Options], given: Mapping[str, Any], needs_smallest: bool
    ) -> dict[Options, Demand]:
        """Each with its likeliest way, and those of the first strategy with a few more."""
        found = list[Options]()
        for method in plain:
            ways = self.promising(method, given, needs_smallest)
            found += ways if method.strategy == plain[0].strategy else ways[:1]
        return {way: self.demand(way) for way in found}

    def promising(self, method: Options, given: Mapping[str, Any], needs_smallest: bool) -> list[Options]:
        """A few unlike ways for `method`, the likeliest first. With `needs_smallest`, one has no needless ancilla."""
        costs = {way: self._cost(way) for way in dict.fromkeys(self._ways(method, given))}
        ranked, chosen = sorted(costs, key=costs.__getitem__), list[Options]()
        for way in ranked:
            if len(chosen) < MOST_WAYS and costs[way] <= NEARLY * costs[ranked[0]]:
                chosen += [way] * all(_are_unlike(way, other) for other in chosen)
        smallest = min(ranked, key=lambda way: self.demand(way).qubits)
        return list(dict.fromkeys([*chosen, *[smallest] * needs_smallest]))

    def _ways(self, method: Options, given: Mapping[str, Any]) -> Iterator[Options]:
        strategy, qubits = strategy_of(replace(method, ccz=False)), self._counts.qubits
        sites = len(method.layout.sites) if method.layout else qubits if method.sites is not None else math.inf
        syntheses = ["mixed", *["fallback"] * (strategy.routes_when and sites > qubits)]
        largest = [size for size, _ in sorted(self._sets.items(), key=math.prod, reverse=True)[:2]]
        sizes = {-(-size // parts) for size in largest for parts in PARTS}
        sizes |= {2**power - 1 for power in range(max(largest, default=0).bit_length())}
        sizes = {size for size in sizes if SMALLEST_BATCH <= size <= min(qubits, sites - qubits - 1)}
        has_both = {kind.state for kind in self._kinds} == {T, CCZ} and strategy.routes_ccz
        adders = {given["ccz"]} if "ccz" in given else {False, True}
        choices = {"synthesis": syntheses, "phasing": [0, *sorted(sizes)], "adder_depth": DEPTHS}
        choices |= {key: [getattr(method, key)] for key in choices if key in given}
        for synthesis, size, depth in product(*choices.values()):  # type: ignore[call-overload]
            way = replace(method, synthesis=synthesis, phasing=size, adder_depth=depth if size else None)
            if not any(self._batches(way)):
                yield way if "phasing" in given else replace(way, phasing=0, adder_depth=None)
            elif has_both and not self._counts.toffolis:
                yield from (replace(way, ccz=ccz) for ccz in sorted(adders))
            else:
                yield way

    def _batches(self, way: Options) -> Counter[int]:
        """How often a batch of each size is done."""
        price, found = round(_sequence_length(way, self._counts.rotations)), Counter[int]()
        for size, times in self._sets.items():
            for part in cut(size, way.phasing, Prices(price, price), way.adder_depth):
                found[part.stop - part.start] += times
        return found

    def demand(self, way: Options) -> Demand:
        counts, batches = self._counts, self._batches(way)
        trees = {size: adders_and_digits(size, way.adder_depth) for size in batches}
        adders, digits = (sum(times * trees[size][at] for size, times in batches.items()) for at in (0, 1))
        alone = counts.rotations - sum(map(math.prod, batches.items()))
        length, toffolis = _sequence_length(way, alone + digits), counts.toffolis + adders
        layers = counts.rotation_layers * min(2 * alone / max(counts.rotations, 1), 1) + batches.total()
        levels = sum(times * _levels(size, way.adder_depth) for size, times in batches.items())
        t_states = counts.t_gates + length * (alone + digits) + T_FOR_AN_AND * toffolis * (not way.ccz)
        merges = t_states + STATE_QUBITS[CCZ] * toffolis * way.ccz + MERGES_OF_AN_ADDER * adders
        qubits = counts.qubits + max((tree[0] for tree in trees.values()), default=0.0)
        if way.synthesis == "fallback":
            qubits += min((alone + digits) / max(layers, 1), way.fallback_ancillas or 1.5 * math.sqrt(qubits))
            merges, length = merges + MERGES_OF_A_FALLBACK * (alone + digits), length + MERGES_OF_A_FALLBACK
        chain = STEPS_OF_A_T * length * layers + STEPS_OF_A_LEVEL * levels
        return Demand(qubits, T_A_BIT[way.synthesis] * (alone + digits), t_states, toffolis * way.ccz, merges, chain)

    def _cost(self, way: Options) -> float:
        """The qubit-cycles of the best number of factories, if their time and the circuit's add as cubes."""
        demand, bare = self.demand(way), self._bare
        cells = CELLS_OF_A_QUBIT * demand.qubits
        own = cells * math.hypot(demand.chain_steps, demand.merges / (MERGES_FOR_A_SIDE * math.sqrt(cells)))
        # The faults of patches may take a third of the budget, and so may those of the states.
        distance = least_distance_for(bare, 3 * own)
        # Adders and sequences take turns, so factories of one state rest while those of the other work.
        volumes = self._supply(T, demand.t_states, distance), self._supply(CCZ, demand.ccz_states, distance)
        supply = sum(map(math.sqrt, volumes)) ** 2
        return (own**0.75 + supply**0.75) ** (4 / 3) * distance * patch_qubits(distance)

    def _supply(self, state: str, count: float, distance: int) -> float:
        """The cell-steps in which the cheapest factory makes so many states, times any excess of its error."""
        if (state, distance) not in self._offers:
            self._offers[state, distance] = list(self._errors_and_volumes(state, distance))
        charged = (
            (max(3 * count * error / self._bare.error_budget, 1), count * volume)
            for error, volume in self._offers[state, distance]
        )
        return math.prod(min(charged, default=(0,)))

    def _errors_and_volumes(self, state: str, distance: int) -> Iterator[tuple[float, float]]:
        """Of one state, from each kind of factory."""
        bare = self._bare
        for kind in self._kinds:
            if kind.state == state and (rate := bare.unchecked_figures(kind, distance).rate(distance)):
                cells = room_for(bare, kind, distance).cells + PORT_CELLS * STATE_QUBITS[state]
                yield bare.state_error(kind, distance), cells * max(1 / rate, PORT_STEPS[state])


def _sequence_length(way: Options, rotations: float) -> float:
    """Its T gates."""
    bits = math.log2(max(rotations, 1) / way.epsilon)
    return T_A_BIT[way.synthesis] * bits + T_TO_START * (way.synthesis == "fallback")


def _levels(size: int, depth: int | None) -> float:
    """Of adders. Each leaves two thirds of the bits."""
    return min(math.log(size, 1.5) - 1, depth or math.inf)


def _are_unlike(one: Options, other: Options) -> bool:
    small, large = sorted((one.phasing, other.phasing))
    return large > OTHER_SIZE * small or one.ccz != other.ccz or (not large and one.synthesis != other.synthesis)
