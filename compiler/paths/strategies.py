"""Each strategy, from a problem to its plans: the gate list that was routed, the plan, and a lower bound if any.

To add a strategy:

1. Write a router that gives a `Plan` (`compiler/paths/plan.py`): timed paths and what happens between them. The one
   lowering makes operations and frames of it.
2. Add a function to this module that takes the gates and sites from `first_choices` and calls the router.
3. Add its name to `ROUTERS` in `compiler/options.py`, and a branch to `_routed` in `compiler/driver.py`.

The options, `edpc compare`, the precompiled kernels and the property tests follow `STRATEGIES`.
"""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.passes.axial import to_circuit
from edpc.compiler.passes.dependencies import tails
from edpc.compiler.passes.simplify import Simplified
from edpc.compiler.paths.bound import lower_bound
from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.plan import Plan
from edpc.compiler.paths.problem import Problem, Start
from edpc.compiler.paths.spacetime.effort import best_outcome, first_choices, plans_for_supply
from edpc.hardware.machine.supply import Supply

ONE_LAYER, FEW_LAYERS = 2, 8  # the most steps along a chain of gates for which rounds are tried as well
MANY_CNOTS, CROWDED = 1000, 24  # beyond both, rounds are slow to find, and on random layers a fifth deeper or more

Plans = Iterator[tuple[Simplified, Plan, int | None]]


def in_spacetime(problem: Problem, supply: Supply | None) -> Plans:
    start = first_choices(problem)
    first_bound = _bound(problem, start.simplified, start.sites)
    best = best_outcome(problem, start, first_bound)
    trial = best.trial
    bound = first_bound if trial.simplified is start.simplified else _bound(problem, trial.simplified, trial.sites)
    rival = _shallower_in_rounds(problem, start, best.routed.depth) if best.routed.depth > first_bound else None
    yield (start.simplified, rival, first_bound) if rival else (trial.simplified, best.routed.plan, bound)
    if supply and max(len(supply.rate), len(supply.ccz_rate)) > 1:
        for plan in plans_for_supply(problem, trial, supply):
            yield trial.simplified, plan, bound


def _shallower_in_rounds(problem: Problem, start: Start, depth: int) -> Plan | None:
    """The paper's rounds pack a wide layer tightly, where taking one gate at a time may leave a few over."""
    gates, needs = start.simplified.gates, start.needs
    length = tails(gates, gates.steps(), 0).max(initial=0)
    is_mostly_rotations = needs.rotations.sum() > needs.cnots.sum()
    if not problem.is_standard or problem.options.ccz or length > (FEW_LAYERS if is_mostly_rotations else ONE_LAYER):
        return None
    if needs.cnots.sum() > MANY_CNOTS and depth > CROWDED:
        return None
    strategies = ("vdp", "edpci", "edpc") if length <= ONE_LAYER and needs.cnots.any() else ("vdp",)
    plans = [_route_in_rounds(problem, start, strategy) for strategy in strategies]
    depths = [lower(plan, problem.circuit).depth for plan in plans]
    return plans[np.argmin(depths)] if min(depths) < depth else None


def in_rounds(problem: Problem) -> Plans:
    from edpc.compiler.paths.paper.operator_graph import require_standard

    require_standard(problem.layout, f"the {problem.options.strategy} strategy")
    start = first_choices(problem)
    plan = _route_in_rounds(problem, start, problem.options.strategy)
    yield start.simplified, plan, _bound(problem, start.simplified, start.sites)


def _route_in_rounds(problem: Problem, start: Start, strategy: str) -> Plan:
    from edpc.compiler.paths.paper.edpc import route_edpc, route_edpci, route_vdp

    router = {"edpc": route_edpc, "edpci": route_edpci, "vdp": route_vdp}[strategy]
    circuit = to_circuit(start.simplified.gates, problem.circuit)
    return router(circuit, problem.layout, start.sites, _t_ports(problem.supply))


def by_swaps(problem: Problem, supply: Supply | None) -> Plans:
    """`problem` is on the standard layout, whose sites stand in the same rows and columns as the swap grid's."""
    from edpc.compiler.paths.paper.swap import route_swap, swap_layout

    start, sites = first_choices(problem), problem.given_sites
    if sites is None:
        sites = swap_layout(problem.circuit.qubits)[1][np.searchsorted(problem.layout.sites, start.sites)]
    circuit = to_circuit(start.simplified.gates, problem.circuit)
    yield start.simplified, route_swap(circuit, problem.options.seed, sites, _t_ports(supply)), None


def _bound(problem: Problem, simplified: Simplified, sites: NDArray[np.int32]) -> int:
    return lower_bound(simplified.gates, problem.circuit, problem.layout, None if problem.may_place else sites)


def _t_ports(supply: Supply | None) -> NDArray[np.bool_] | None:
    return supply.has_t() if supply else None
