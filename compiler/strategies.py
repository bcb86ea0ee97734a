"""The built-in strategies. Each imports its router only when it is used."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from edpc.compiler.passes.axial import to_circuit
from edpc.compiler.passes.dependencies import tails
from edpc.compiler.paths.blocks import block_by_block, routed_once
from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.problem import Problem, Start
from edpc.compiler.paths.spacetime.effort import best_outcome, first_choices, plan_bound_by_supply, plans_for_supply
from edpc.compiler.placement import data_cells
from edpc.compiler.strategy import Block, Candidate, Program, Strategy
from edpc.hardware.grid.layout import Layout
from edpc.hardware.machine.supply import Supply
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError

ONE_LAYER, FEW_LAYERS = 2, 8  # the most steps along a chain of gates for which rounds are tried as well
MANY_CNOTS, CROWDED = 1000, 24  # beyond both, rounds are slow to find, and on random layers a fifth deeper or more


class Spacetime(Strategy):
    """No rounds: each gate books its cheapest path. It searches over gate lists and placements too."""

    name, routes_ccz, routes_when = "spacetime", True, True

    def search(self, program: Program) -> Iterator[Candidate]:
        return block_by_block(program, partial(self._candidates, supply=program.supply))

    def _candidates(self, problem: Problem, supply: Supply | None) -> Iterator[Candidate]:
        start = first_choices(problem)
        first_bound = problem.bound(start.simplified, start.sites)
        if supply and (plan := plan_bound_by_supply(problem, start, supply, first_bound)):
            yield problem.lowered(start.simplified, plan, first_bound)
            return
        trial, routed, _ = best_outcome(problem, start, first_bound)
        bound = first_bound if trial.simplified is start.simplified else problem.bound(trial.simplified, trial.sites)
        rival = self._shallower_in_rounds(problem, start, routed.depth) if routed.depth > first_bound else None
        yield (
            rival._replace(lower_bound=first_bound) if rival else problem.lowered(trial.simplified, routed.plan, bound)
        )
        if supply and max(len(supply.rate), len(supply.ccz_rate)) > 1:
            for plan in plans_for_supply(problem, trial, supply):
                yield problem.lowered(trial.simplified, plan, bound)

    def _shallower_in_rounds(self, problem: Problem, start: Start, depth: int) -> Candidate | None:
        """The paper's rounds pack a wide layer tightly, where taking one gate at a time may leave a few over."""
        gates, needs = start.simplified.gates, start.needs
        length = tails(gates, gates.steps(), 0).max(initial=0)
        longest = FEW_LAYERS if needs.rotations.sum() > needs.cnots.sum() else ONE_LAYER
        is_too_slow = needs.cnots.sum() > MANY_CNOTS and depth > CROWDED
        if (
            not problem.is_standard
            or problem.options.ccz
            or problem.circuit.unbooked
            or length > longest
            or is_too_slow
        ):
            return None
        rivals = (Vdp(), Edpci(), Edpc()) if length <= ONE_LAYER and needs.cnots.any() else (Vdp(),)
        best = min((routed_once(each, problem, start) for each in rivals), key=lambda found: found.schedules[0].depth)
        return best if best.schedules[0].depth < depth else None


class Edpc(Strategy):
    """The paper's Algorithm 4: rounds of edge-disjoint paths."""

    name = "edpc"

    def objection(self, layout: Layout) -> str | None:
        from edpc.compiler.paths.paper.operator_graph import objection_to

        return objection_to(layout)

    def route(self, block: Block) -> Schedule:
        from edpc.compiler.paths.paper import edpc

        layout, t_ports = block.layout, np.zeros(block.layout.kinds.size, np.bool_)
        t_ports[list(map(layout.cell, block.ports["T"]))] = True
        sites = np.array(list(map(layout.cell, block.placement)), np.int32)
        fed = t_ports if len(block.ports["T"]) < len(layout.ports) else None
        return lower(getattr(edpc, f"route_{self.name}")(block.circuit, layout, sites, fed), block.circuit)

    def search(self, program: Program) -> Iterator[Candidate]:
        """What the compiler does by default, and the lower bound, whose premises these routers keep."""

        def bounded(problem: Problem) -> Iterator[Candidate]:
            start = first_choices(problem)
            yield routed_once(self, problem, start)._replace(lower_bound=problem.bound(start.simplified, start.sites))

        return block_by_block(program, bounded)


class Edpci(Edpc):
    """The authors' implementation of it."""

    name = "edpci"


class Vdp(Edpc):
    """The same with vertex-disjoint paths."""

    name = "vdp"


class Swap(Strategy):
    """The paper's baseline, Algorithm 5: qubits are permuted until the available gates are local."""

    name, assumes = "swap", ("IN_PLACE_HADAMARD",)
    _OBJECTION = "has a rotated grid of its own; drop the layout, or use the spacetime strategy"

    def layout_for(self, qubits: int) -> Layout:
        from edpc.compiler.paths.paper.swap import swap_layout

        return swap_layout(qubits)[0]

    def objection(self, layout: Layout) -> str | None:
        return None if layout == self.layout_for(len(layout.sites) + len(layout.ports)) else self._OBJECTION

    def search(self, program: Program) -> Iterator[Candidate]:
        """Qubits are placed on the standard layout, whose sites stand in the same rows and columns as the grid's."""
        from edpc.compiler.paths.paper.swap import route_swap, swap_layout

        (circuit, _), *others = program.blocks
        (layout, sites), standard = swap_layout(circuit.qubits), Layout.standard(circuit.qubits)
        if others:
            raise InputError("the swap strategy cannot keep loops rolled; use the spacetime or pauli strategy")
        if layout != program.layout:
            raise InputError(f"the swap strategy {self._OBJECTION}")
        given = None if program.placement is None else np.array(list(map(layout.cell, program.placement)), np.int32)
        problem = Problem(circuit, program.options, standard, given, None)
        simplified, _, placed, _ = first_choices(problem)
        sites = sites[np.searchsorted(standard.sites, placed)] if given is None else given
        t_ports = program.supply.has_t() if program.supply else None
        plan = route_swap(to_circuit(simplified.gates, circuit), program.options.seed, sites, t_ports)
        yield problem.lowered(simplified, plan, None)


class Pauli(Strategy):
    """Pauli-based compilation: Cliffords are commuted to the end, and each rotation is a merge."""

    name, assumes = "pauli", ("LONG_MERGES",)
    routes_ccz, routes_when, unrolls, names_sources = True, True, False, True

    def layout_for(self, qubits: int) -> None:
        return None

    def search(self, program: Program) -> Iterator[Candidate]:
        from edpc.compiler.pbc.strategy import by_merges

        options, layout = replace(program.options, layout=program.layout), program.layout
        sites = data_cells(program.placement, program.blocks[0][0], layout) if layout else None
        return map(Candidate, by_merges(program.blocks, options, sites, program.supply, program.run_all))
