"""What runs tell. Times are in steps, and each figure is a mean over the runs."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from edpc.hardware.machine.machine import Machine
    from edpc.sim.measures.cost import PhysicalCost
    from edpc.sim.measures.trace import Trace

UNIFORM = "taken as uniformly random unless the stabilizer state fixes it, with the inputs unknown"  # of an outcome


@dataclass(frozen=True)
class Durations:
    """How long runs take at this code distance, on so many patches of the grid and of factories.

    `each` has an entry for each timed run. If outcomes decide the path, `mean` is that of so many `shots`, whose
    durations are fitted to those runs. `standard_error` is that of the mean, or None after one run.
    """

    each: tuple[float, ...]
    distance: int
    patches: int
    factory_patches: float
    mean: float
    standard_error: float | None
    shots: int | None
    states: tuple[float, float]  # the mean T and CCZ count
    spread: NDArray[np.float64] = field(repr=False, compare=False)

    def percentile(self, percent: float) -> float:
        return float(np.percentile(self.spread, percent))

    @property
    def spacetime(self) -> float:
        """Patches × steps, factories included."""
        return (self.patches + self.factory_patches) * self.mean


class CriticalPath(NamedTuple):
    """The duration, split by what the chain of operations that ended last was doing."""

    clifford: float  # routing and Clifford work, injections and fix-ups included
    magic: float  # waiting for magic states, and their delivery
    decoder: float


class SpaceTime(NamedTuple):
    """Patches × steps, split by what each patch held."""

    data: float
    routing: float
    idle: float
    factories: float


class FactoryUse(NamedTuple):
    """One factory, which stands at the port `cell`. `initial + made = used + left_over`."""

    name: str
    makes: str
    cell: int
    buffer: int
    initial: int
    made: float
    discarded: float  # attempts
    used: float
    left_over: float
    blocked_steps: float
    busy: float  # the share of the time for which it was not blocked


class Subroutine(NamedTuple):
    """All its calls together, with all that they call in turn. `own_steps` leaves that out."""

    name: str
    calls: float
    steps: float
    own_steps: float
    t_count: float
    ccz_count: float
    spacetime: float  # the patches of the grid and the factories, times `steps`


@dataclass(frozen=True, eq=False)
class Simulation:
    """`estimate_steps` is the count of states over their rate, and `limit` says in one sentence what limits the run.

    `patch_use` is the share of the time for which each patch was taken, by row and column. `trace` is the first run.
    With `is_scaled`, the figures are scaled up from fewer iterations or calls. `odds` has the probabilities that
    were given, and is None if no outcome decides anything. `iteration_steps` is what the loops on bits add to the
    depth, which counts one iteration of each. `states_used` has the mean T and CCZ states of the branches that are
    taken, and `t_error` the standard error of the first. `timed_apart` names the subroutines that were timed by
    themselves, once for all their calls.
    """

    machine: Machine = field(repr=False)
    engine: str
    durations: Durations
    stall_steps: float
    critical_path: CriticalPath
    spacetime: SpaceTime
    factories: tuple[FactoryUse, ...]
    patch_use: NDArray[np.float64] = field(repr=False)
    estimate_steps: float | None
    limit: str
    cost: PhysicalCost
    warnings: tuple[str, ...]
    trace: Trace = field(repr=False)
    is_scaled: bool = False
    odds: Mapping[int, float] | None = None
    seed: int = 0
    iteration_steps: float = 0.0
    states_used: tuple[float, float] = (0.0, 0.0)
    t_error: float = 0.0
    profile: tuple[Subroutine, ...] = ()
    timed_apart: tuple[str, ...] = ()

    @property
    def steps(self) -> float:
        return self.durations.mean
