"""From a circuit to a schedule: synthesize, simplify, place, route, lower."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.circuits.scratch import within_sites
from edpc.compiler.layout.needs import fed_ports
from edpc.compiler.loops import in_groups, joined, runs_of
from edpc.compiler.options import Options
from edpc.compiler.passes.ancillas import without_scratch
from edpc.compiler.passes.axial import to_circuit
from edpc.compiler.passes.synthesis import prepared
from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.problem import Problem
from edpc.compiler.paths.strategies import by_swaps, in_rounds, in_spacetime
from edpc.hardware.grid.layout import DATA, MISSING, Layout
from edpc.hardware.machine.supply import NO_POOL, Supply
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError

FEWEST_SITES_FOR_CCZ = 5  # a smaller standard layout has no three ports in a row


@dataclass(frozen=True)
class Compilation:
    """A schedule, and what the compiler knows about it. `circuit` is the gate list that was routed."""

    schedule: Schedule
    circuit: Circuit
    lower_bound: int | None
    synthesis_error: float


def layout_for(circuit: Circuit, options: Options) -> Layout:
    """The layout that the schedule will have, or for which a supply is stated if the pauli strategy is to choose."""
    if options.strategy == "swap":
        from edpc.compiler.paths.paper.swap import swap_layout

        layout = swap_layout(circuit.qubits)[0]
        if options.layout not in (None, layout):
            raise InputError(
                "the swap strategy has a rotated grid of its own; drop the layout, or use the spacetime strategy"
            )
        return layout
    needs_triple = options.ccz and circuit.count(Kind.CCZ) > 0
    return options.layout or Layout.standard(max(circuit.qubits, FEWEST_SITES_FOR_CCZ * needs_triple))


def compile_circuit(circuit: Circuit, options: Options) -> Compilation:
    """The shallowest schedule that the options find, with magic states taken to be always at hand."""
    return next(candidates_for_supply(circuit, options, None))


def candidates_for_supply(circuit: Circuit, options: Options, supply: Supply | None) -> Iterator[Compilation]:
    """The schedule that ignores how fast states come, and then some that send each T to a port likely to have one."""
    ready = prepared(within_sites(circuit, len(options.layout.sites)) if options.layout else circuit, options)
    circuit, layout = ready.circuit, layout_for(ready.circuit, options)
    if circuit.loops and options.strategy == "swap":
        raise InputError("the swap strategy cannot keep loops; use the spacetime or pauli strategy")
    circuit = in_groups(circuit) if circuit.loops and options.strategy != "pauli" else circuit
    sites, runs = _given_sites(circuit, options, layout), runs_of(circuit)
    found: Iterator[tuple[list[Schedule], Circuit, int | None]]
    if options.strategy == "pauli":
        from edpc.compiler.pbc.strategy import by_merges

        found = ((schedules, circuit, None) for schedules in by_merges(runs, options, sites, supply))
    elif len(runs) > 1:
        found = iter([(_routed_in_place(runs, options, layout, sites, supply), circuit, None)])
    else:
        found = (([one], *rest) for one, *rest in _routed(circuit, options, layout, sites, supply))  # type: ignore[misc]
    for schedules, routed, bound in found:
        schedule = without_scratch(joined(circuit, schedules), circuit)
        yield Compilation(
            replace(schedule, synthesis=ready.words, derivation=ready.derivation), routed, bound, ready.error
        )


def _routed(
    circuit: Circuit,
    options: Options,
    layout: Layout,
    sites: NDArray[np.int32] | None,
    supply: Supply | None,
    may_rename: bool = True,
) -> Iterator[tuple[Schedule, Circuit, int | None]]:
    """Schedules of the paper's operations, each with the gate list that was routed and a lower bound, if any."""
    if options.strategy == "swap":
        plans = by_swaps(Problem(circuit, options, Layout.standard(circuit.qubits), sites, None), supply)
    else:
        binding = supply if _has_unfed_ports(layout, supply, options) else None
        problem = Problem(circuit, options, layout, sites, binding, may_rename)
        plans = in_spacetime(problem, supply) if options.strategy == "spacetime" else in_rounds(problem)
    for simplified, plan, bound in plans:
        routed = to_circuit(simplified.gates, circuit)
        renamed = plan._replace(last_sites=plan.last_sites[simplified.ends])
        yield lower(renamed, routed, in_place_hadamard=options.strategy == "swap"), routed, bound


def _routed_in_place(
    runs: list[tuple[Circuit, int]],
    options: Options,
    layout: Layout,
    sites: NDArray[np.int32] | None,
    supply: Supply | None,
) -> list[Schedule]:
    """The run that counts for most places the qubits, and every run leaves them there. Each is spread over a supply."""
    schedules = {}
    for number in sorted(range(len(runs)), key=lambda number: -len(runs[number][0]) * runs[number][1]):
        *_, (schedules[number], _, _) = _routed(runs[number][0], options, layout, sites, supply, may_rename=False)
        sites = np.array([layout.cell(patch) for _, patch in sorted(schedules[number].inputs.items())], np.int32)
    return [schedules[number] for number in range(len(runs))]


def _has_unfed_ports(layout: Layout, supply: Supply | None, options: Options) -> bool:
    if supply and options.ccz and NO_POOL in np.array(supply.ccz_source_of_cell)[layout.ports]:
        return True
    return len(fed_ports(layout, supply)) < len(layout.ports)


def _given_sites(circuit: Circuit, options: Options, layout: Layout) -> NDArray[np.int32] | None:
    if options.sites is None:
        return None
    if len(set(options.sites)) != circuit.qubits or len(options.sites) != circuit.qubits:
        raise InputError(f"the circuit has {circuit.qubits} qubits; give as many different sites")
    for qubit, (row, column) in enumerate(options.sites):
        is_inside = 0 <= row < layout.height and 0 <= column < layout.width
        kind = layout.kinds[layout.cell((row, column))] if is_inside else MISSING
        if kind != DATA and (options.strategy != "swap" or kind == MISSING):
            raise InputError(
                f"{circuit.qubit_name(qubit)} is on {row},{column}, which is no data site; start it on a Q"
            )
    return np.array([layout.cell(patch) for patch in options.sites], np.int32)
