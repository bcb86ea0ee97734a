"""Which factories feed which ports."""

from collections.abc import Sequence
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.grid.layout import Layout, Patch
from edpc.hardware.machine.chip import Room, cultivation_on, groups_on, room_for
from edpc.hardware.machine.error_models import patch_qubits
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine, has_own_process
from edpc.hardware.machine.presets import CCZ, USUAL_DISTANCE, T
from edpc.hardware.schedule.operations import CCZ_SPAN
from edpc.support.errors import InputError

Item = TypeVar("Item")

NO_POOL = -1
FIX_UP_PROBABILITY = 0.5
STEADY_DISCARD = 0.03


class Pool(NamedTuple):
    """Ports that draw on the same factories. `factories` has each factory's group, once for each factory."""

    state: str
    cells: tuple[int, ...]
    factories: tuple[Factories, ...]


class ChipFactory(NamedTuple):
    """One factory on a chip, or one patch that cultivates, with the states that it makes in a step."""

    preset: str
    makes: str
    rate: float
    room: Room


class Supply(NamedTuple):
    """What a compiler needs to know of a machine. Equal supplies ask for the same schedule.

    A T on a cell draws on the pool `source_of_cell[cell]`, which makes `rate[pool]` states for each step, or on
    `NO_POOL`. A CCZ draws likewise on the pool of its middle port. With a state at hand, either lasts `t_steps` on
    average. The rest is for choosing a layout: the machine's `supply`, and the `patches` of all its factories.

    A chip has `factories` and `cultivation`. The compiler makes pools of those, each of which serves rotations about
    its `axes` only, and finds the `triples` of ports at the exits for CCZ states.
    """

    source_of_cell: tuple[int, ...]
    rate: tuple[float, ...]
    ccz_source_of_cell: tuple[int, ...]
    ccz_rate: tuple[float, ...]
    t_steps: float
    t_factories: int = 0
    sharing: str = "nearest"
    patches: float = 0.0
    factories: tuple[ChipFactory, ...] = ()
    cultivation: ChipFactory | None = None
    axes: tuple[int, ...] | None = None
    triples: tuple[tuple[int, ...], ...] | None = None
    is_steady: bool = False  # whether its factories hardly ever discard, so that states come at regular times

    def has_t(self) -> NDArray[np.bool_]:
        """For each cell, whether a T can happen there."""
        return np.array(self.source_of_cell) != NO_POOL


def chip_supply(machine: Machine, groups: Sequence[Factories], cultivation: Factories | None) -> Supply:
    """Of a chip with the factories of these groups, at the machine's distance."""
    distance = machine.distance or USUAL_DISTANCE

    def one(group: Factories) -> ChipFactory:
        rate = machine.figures(group, distance).rate(distance)
        return ChipFactory(group.preset, group.state, rate, room_for(machine, group, distance))

    kinds = {group: one(group) for group in groups if group.count}
    factories = tuple(kinds[group] for group in groups for _ in range(group.count))
    bare = Supply((), (), (), (), _t_steps(machine, distance))
    return bare._replace(factories=factories, cultivation=one(cultivation) if cultivation else None)


def _t_steps(machine: Machine, distance: int) -> float:
    delays = machine.delivery_steps + machine.injection_steps + machine.reaction(distance)
    return delays + FIX_UP_PROBABILITY * machine.s_steps


def port_supply(machine: Machine, layout: Layout) -> Supply | None:
    """The supply at each port, or None if magic states are unlimited."""
    if layout.chip:
        return chip_supply(machine, groups_on(machine, layout), cultivation_on(machine, layout))
    if machine.factories is None:
        return None
    distance = machine.distance or USUAL_DISTANCE

    def sources_and_rates(state: str) -> tuple[tuple[int, ...], tuple[float, ...]]:
        found = pools(machine, layout, state)
        rates = (sum(machine.figures(group, distance).rate(distance) for group in pool.factories) for pool in found)
        return tuple(pool_of_cell(found, layout)), tuple(rates)

    built, t_steps = machine.built(distance), _t_steps(machine, distance)
    t_factories = sum(count for count, factory in built if factory.makes == T)
    patches = sum(count * factory.footprint_qubits(distance) for count, factory in built) / patch_qubits(distance)
    is_steady = all(factory.discard <= STEADY_DISCARD for _, factory in built) and not has_own_process(machine)
    supply = Supply(*sources_and_rates(T), *sources_and_rates(CCZ), t_steps, t_factories, machine.supply, patches)
    return supply._replace(is_steady=is_steady)


def pools(machine: Machine, layout: Layout, state: str) -> list[Pool]:
    """The pools of one state. No port is in two of them, and on a layout with ports every factory is in one."""
    groups_of_ports: dict[tuple[Patch, ...] | None, list[Factories]] = {}
    for group in machine.factories or ():
        if group.count and group.state == state:
            groups_of_ports.setdefault(group.ports, []).append(group)
    ring = ports_clockwise(layout)
    named = _named_cells([ports for ports in groups_of_ports if ports], layout, state)
    found = []
    for ports, groups in groups_of_ports.items():
        cells = tuple(cell for cell in ring if named.get(cell) == ports)
        if ring and not cells:
            raise InputError(f"other groups name every port, so {groups[0].name} feeds none; give it ports too")
        factories = _interleaved(groups)
        if machine.supply == "dedicated":
            cells = evenly_spaced(_middle_ports(cells, layout) if state == CCZ else cells, len(factories))
        arcs = min(len(cells), 1 if machine.supply == "pooled" else len(factories))
        found += [Pool(state, _arc(cells, arc, arcs), _arc(factories, arc, arcs)) for arc in range(arcs)]
    return found


def pool_of_cell(found: list[Pool], layout: Layout) -> list[int]:
    """For each cell, the index of its pool among `found`, or `NO_POOL`."""
    indices = [NO_POOL] * layout.kinds.size
    for index, pool in enumerate(found):
        for cell in pool.cells:
            indices[cell] = index
    return indices


def ports_clockwise(layout: Layout) -> list[int]:
    """The ports' cells as seen from the centre of the grid, starting at its top left corner."""
    rows, columns = np.divmod(layout.ports, layout.width)
    down, right = (rows + 0.5) / layout.height - 0.5, (columns + 0.5) / layout.width - 0.5
    turn = np.round(np.arctan2(down - right, down + right), 9)
    return layout.ports[np.argsort(np.where(turn > 3.141592, -turn, turn), kind="stable")].tolist()


def _named_cells(lists: list[tuple[Patch, ...]], layout: Layout, state: str) -> dict[int, tuple[Patch, ...]]:
    """For each port that a group names, the list that it is in."""
    ports, named = [layout.patch(cell) for cell in layout.ports], {}
    for listed in lists:
        for row, column in listed:
            if (row, column) not in ports:
                nearest = min(ports, key=lambda port: abs(port[0] - row) + abs(port[1] - column), default=None)
                advice = f"the nearest is {nearest[0]},{nearest[1]}" if nearest else "it has none"
                raise InputError(f"the machine feeds {row},{column}, which is no port of the layout; {advice}")
            if layout.cell((row, column)) in named:
                raise InputError(
                    f"two groups of {state} factories share the port {row},{column} but not all their ports; "
                    "give them the same ports, or none in common"
                )
            named[layout.cell((row, column))] = listed
    return named


def _middle_ports(cells: tuple[int, ...], layout: Layout) -> tuple[int, ...]:
    """Those of `cells` that can be the middle port of a CCZ, or all if none can."""
    ports = {layout.patch(cell) for cell in layout.ports}

    def is_middle(row: int, column: int) -> bool:
        return any(
            {(row - before * down, column - before * right), (row + after * down, column + after * right)} <= ports
            for down, right in ((0, 1), (1, 0))
            for before in range(1, CCZ_SPAN)
            for after in range(1, CCZ_SPAN - before)
        )

    return tuple(cell for cell in cells if is_middle(*layout.patch(cell))) or cells


def evenly_spaced(items: Sequence[Item], most: int) -> tuple[Item, ...]:
    """At most so many of `items`."""
    count = min(most, len(items))
    return tuple(items[(2 * place + 1) * len(items) // (2 * count)] for place in range(count))


def _interleaved(groups: list[Factories]) -> tuple[Factories, ...]:
    """One entry for each factory, with those of each group spread evenly among the others."""
    places = [((index + 0.5) / group.count, group) for group in groups for index in range(group.count)]
    return tuple(group for _, group in sorted(places, key=lambda place: place[0]))


def _arc(ring: tuple, index: int, arcs: int) -> tuple:
    """One of so many runs of neighbours, as equal in length as can be."""
    return ring[(index * len(ring) + arcs // 2) // arcs : ((index + 1) * len(ring) + arcs // 2) // arcs]
