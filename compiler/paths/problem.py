"""One compilation's fixed facts, and the first gate list and placement from which every strategy starts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.compiler.layout.needs import Needs, first_lack, needs_of
from edpc.compiler.layout.placement import Annealing, Sites, anneal, sites_of
from edpc.compiler.layout.ports import fed_ports, port_triples
from edpc.compiler.options import EFFORTS, Effort, Options
from edpc.compiler.passes.axial import X_AXIS, Z_AXIS, Axial, to_axial, to_circuit
from edpc.compiler.passes.one_axis import with_rotations_about
from edpc.compiler.passes.simplify import Shaping, Simplified, reduce, shape
from edpc.compiler.paths.bound import lower_bound
from edpc.compiler.paths.lowering import lower
from edpc.compiler.paths.plan import Plan
from edpc.compiler.paths.spacetime.router import RoutingJob, task_of
from edpc.compiler.paths.spacetime.whens import split_off_whens
from edpc.compiler.strategy import Candidate
from edpc.hardware.grid.layout import Layout, is_standard
from edpc.hardware.machine.supply import Supply
from edpc.hardware.schedule.operations import CCZ_SPAN, X, Z
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError

SCATTERINGS = 20  # random placements that are tried on a layout where the better ones fail


class Start(NamedTuple):
    simplified: Simplified
    needs: Needs
    sites: NDArray[np.int32]
    may_reshape: bool


@dataclass(frozen=True)
class Problem:
    """`circuit` has no RZ. `given_sites` are the cells that the user chose, if any.

    `supply` is given only if some ports get no magic states. Unless it `may_rename`, each qubit ends where it began.
    Unless its gates are done `by_paths`, nothing is known of what they need of the layout.
    """

    circuit: Circuit
    options: Options
    layout: Layout
    given_sites: NDArray[np.int32] | None
    supply: Supply | None
    may_rename: bool = True
    by_paths: bool = True

    @property
    def effort(self) -> Effort:
        return EFFORTS[self.options.effort]

    @cached_property
    def may_place(self) -> bool:
        return self.given_sites is None and self.options.placement == "auto"

    @cached_property
    def is_standard(self) -> bool:
        return is_standard(self.layout)

    @cached_property
    def sites(self) -> Sites:
        return sites_of(self.layout, self.layout.sites, self.layout.ports)

    @cached_property
    def reduced(self) -> Simplified:
        return reduce(to_axial(self.circuit), keep_ccz=self.options.ccz, rename=self.may_rename)

    def simplified(self, shaping: Shaping | None) -> Simplified:
        """With no shaping, the gates as they were written."""
        if shaping:
            found = shape(self.reduced, shaping, rename=self.may_rename)
        else:
            source = self.circuit if self.options.ccz else self.circuit.without_ccz()
            found = Simplified(to_axial(source), np.arange(source.qubits))
        if (axes := set((self.supply and self.supply.axes) or ())) in ({X}, {Z}):
            return found._replace(gates=with_rotations_about(found.gates, X_AXIS if X in axes else Z_AXIS))
        return found

    def bound(self, simplified: Simplified, sites: NDArray[np.int32]) -> int:
        return lower_bound(
            split_off_whens(simplified.gates, self.circuit)[0],
            self.circuit,
            self.layout,
            None if self.may_place else sites,
        )

    def lowered(self, simplified: Simplified, plan: Plan, bound: int | None) -> Candidate:
        routed = to_circuit(simplified.gates, self.circuit)
        return Candidate([renamed(lower(plan, routed), simplified)], routed, bound)

    def task(self, gates: Axial) -> RoutingJob:
        return task_of(gates, self.circuit, self.options.optimize)

    def lack(self, needs: Needs, sites: NDArray[np.int32]) -> str | None:
        """Why some gate cannot be done with the qubits on `sites`, or None."""
        if not self.by_paths or (self.is_standard and len(fed_ports(self.layout, self.supply))):
            return None
        return first_lack(needs, self.layout, sites, self.supply, self.circuit.qubit_name)

    def start(self, shaping: Shaping, annealing: Annealing) -> Start:
        """The best gate list and placement with which each gate can be done. If there is none, say what is lacking."""
        circuit, layout = self.circuit, self.layout
        if len(layout.sites) < circuit.qubits and self.given_sites is None:
            raise InputError(
                f"the circuit has {circuit.qubits} qubits but the layout has {len(layout.sites)} sites; add more Q"
            )
        if self.options.ccz and circuit.count(Kind.CCZ) and not len(port_triples(layout, self.supply)):
            fed = ", the middle one fed by a CCZ factory" if self.supply else ""
            raise InputError(
                f"a remote CCZ needs three ports within {CCZ_SPAN} cells of a row or column{fed}; add them, or drop ccz"
            )
        lack = None
        for optimize in (True, False) if self.options.optimize else (False,):
            simplified = self.simplified(shaping if optimize else None)
            needs, lack = needs_of(simplified.gates), None
            for sites in self._placements(needs, annealing):
                if not (found := self.lack(needs, sites)):
                    return Start(simplified, needs, sites, optimize)
                lack = lack or found
        raise InputError(str(lack))

    def _placements(self, needs: Needs, annealing: Annealing) -> Iterator[NDArray[np.int32]]:
        rows = self.layout.sites[: self.circuit.qubits]
        if self.may_place:
            yield anneal(needs, self.sites, rows, annealing)
        yield rows if self.given_sites is None else self.given_sites
        for seed in range(SCATTERINGS * self.may_place):
            yield np.random.default_rng(seed).permutation(self.layout.sites)[: len(rows)]


def renamed(schedule: Schedule, simplified: Simplified) -> Schedule:
    """A schedule of the simplified gates, with each output named for the qubit that ends on its wire."""
    return replace(schedule, outputs=dict(enumerate(schedule.outputs[wire] for wire in simplified.ends.tolist())))


def simplified_block(circuit: Circuit, options: Options) -> Circuit:
    """The gate list of a first trial, with no renaming."""
    problem = Problem(circuit, options, Layout.standard(0), None, None, may_rename=False)
    shaping = Shaping(flip_rounds=problem.effort.flip_rounds, seed=options.seed % 2**31)
    return to_circuit(problem.simplified(shaping if options.optimize else None).gates, circuit)
