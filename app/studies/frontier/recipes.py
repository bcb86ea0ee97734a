"""The ways to compile that the search chooses among: strategy, precision, layout and ports."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.compiler.driver import fixed_layout, layout_for
from edpc.compiler.options import SMALLEST_EPSILON, Options
from edpc.compiler.passes.ands import with_ands_as_toffolis
from edpc.compiler.plugins import installed_strategies, strategy_of
from edpc.compiler.strategy import LEADING
from edpc.hardware.grid.layout import Layout
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import CCZ, T
from edpc.hardware.machine.supply import evenly_spaced, ports_clockwise
from edpc.support.errors import InputError

SYNTHESIS_SHARES = (0.15, 0.5, 0.85, 0.04)  # of the error budget. The first is compiled first.
PORT_COUNTS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64, 96, 128, 192, 256)
PORTS_OF_A_CCZ = 3


class Recipe(NamedTuple):
    """How to compile, for a layout with so many ports, or for a `chip` that holds the factories of this machine."""

    options: Options
    ports: int
    chip: Machine | None = None


def methods_for(
    circuit: Circuit, base: Options, given: Mapping[str, Any], kinds: Sequence[Factories], long_merges: bool
) -> list[Options]:
    """Each combination of a strategy and a kind of magic state. What is in `given` is kept as it is in `base`."""
    strategies = [base.strategy] if "strategy" in given else [*LEADING, *installed_strategies()]
    allowed = {"LONG_MERGES"} if long_merges else set()
    usable = {each: strategy_of(replace(base, strategy=each, ccz=False)) for each in strategies}
    if "strategy" not in given:
        usable = {each: strategy for each, strategy in usable.items() if allowed.issuperset(strategy.assumes)}
    elif "LONG_MERGES" in usable[base.strategy].assumes and not long_merges:
        raise InputError(f"the {base.strategy} strategy needs long merges; choose another, or allow them")
    made, circuit = {kind.state for kind in kinds}, with_ands_as_toffolis(circuit) if base.optimize else circuit
    needs_t = bool(circuit.angles) or circuit.t_count > 7 * circuit.count(Kind.CCZ)
    can_ccz = CCZ in made and circuit.count(Kind.CCZ) > 0 and (T in made or not needs_t)
    can_t = T in made or not (circuit.t_count or circuit.angles)
    if base.ccz and circuit.count(Kind.CCZ) and CCZ not in made:
        raise InputError("--ccz needs CCZ states but no factory makes them; add one, as in --factory 15-to-1,8-to-ccz")
    uses_ccz = [False] * (can_t and not (base.ccz and can_ccz)) + [True] * (can_ccz and given.get("ccz", True))
    methods = [
        replace(base, strategy=strategy, ccz=ccz)
        for ccz, strategy in product(uses_ccz, usable)
        if not ccz or usable[strategy].routes_ccz
    ]
    if not methods:
        raise InputError("the circuit needs T states but no factory makes them; add one, as in --factory 15-to-1")
    return methods


def epsilons_for(circuit: Circuit, base: Options, given: Mapping[str, Any], budget: float) -> tuple[float, ...]:
    """The errors that synthesis may be allowed."""
    if "epsilon" in given or not circuit.angles:
        return (base.epsilon,)
    return tuple(max(float(f"{share * budget:.3g}"), SMALLEST_EPSILON) for share in SYNTHESIS_SHARES)


def port_counts(circuit: Circuit, options: Options) -> list[int]:
    """How many ports a layout may have for these options."""
    if fixed_layout(circuit, options) is None:
        counts = [count for count in PORT_COUNTS if count <= 2 * circuit.qubits + 2]
        return [PORTS_OF_A_CCZ * count for count in counts] if options.ccz else counts
    layout = layout_for(circuit, options)
    most = len(layout.ports)
    with_one_port = _with_ports(layout, layout.ports[:1].tolist(), keeps_ring=options.layout is not None)
    if strategy_of(options).objection(with_one_port) or (options.ccz and options.layout):
        return [most]
    if options.ccz:
        return [*range(PORTS_OF_A_CCZ, PORTS_OF_A_CCZ * len(_triples(layout)) + 1, PORTS_OF_A_CCZ)]
    return [*(count for count in PORT_COUNTS if count < most), most]


def options_for(circuit: Circuit, recipe: Recipe) -> Options:
    """The compiler's options, with the layout or the count of ports that the recipe asks for."""
    options, count, chip = recipe
    if chip:
        return options
    if fixed_layout(circuit, options) is None:
        return replace(options, ports=count)
    layout = layout_for(circuit, options)
    if count == len(layout.ports):
        return options
    ports = [cell for triple in evenly_spaced(_triples(layout), count // PORTS_OF_A_CCZ) for cell in triple]
    kept = ports if options.ccz else evenly_spaced(ports_clockwise(layout), count)
    return replace(options, layout=_with_ports(layout, kept, keeps_ring=options.layout is not None))


def _with_ports(layout: Layout, ports: Sequence[int], keeps_ring: bool) -> Layout:
    """With only these ports. The standard layout's ring is there for its ports, and goes with them."""
    cells = np.array([list(row.replace("P", ".")) for row in layout.rows])
    if not keeps_ring:
        cells[[0, -1], :] = cells[:, [0, -1]] = "x"
    cells.flat[list(ports)] = "P"
    return Layout(tuple(map("".join, cells)))


def _triples(layout: Layout) -> list[list[int]]:
    """Runs of three neighbouring cells along the standard layout's ring, with a gap after each."""
    cells = np.arange(layout.kinds.size).reshape(layout.height, layout.width)
    sides = cells[0, 1:-1], cells[1:-1, -1], cells[-1, -2:0:-1], cells[-2:0:-1, 0]
    return [side[at : at + 3].tolist() for side in sides for at in range((len(side) + 1) % 4 // 2, len(side) - 2, 4)]
