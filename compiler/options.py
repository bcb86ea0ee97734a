"""What a user can ask of the compiler."""

from dataclasses import dataclass
from typing import NamedTuple

from edpc.hardware.grid.layout import Layout, Patch
from edpc.support.errors import InputError

ROUTERS = ("spacetime", "edpc", "edpci", "vdp", "swap")  # these keep to the paper's operations
STRATEGIES = (*ROUTERS, "pauli")
SYNTHESES = ("single", "mixed")
PLACEMENTS = ("auto", "rows")
SMALLEST_EPSILON = 1e-12  # below this, a word's error cannot be checked in double precision


class Effort(NamedTuple):
    """Up to `trials` follow the first, while the work stays within the larger of the two budgets.

    Work is counted in crossings of a cell by the router.
    """

    trials: int
    budget: int
    budget_for_a_gate: int
    moves: int  # in annealing, for each qubit
    flip_rounds: int
    area: int  # that a search of the first trial may sweep, over all its detours


# From 1 on, each effort repeats the trials of the one below and goes on, so it never gives a deeper schedule.
EFFORTS = (
    Effort(0, 0, 0, 64, 2, 150),
    Effort(4, 5_000_000, 300, 256, 4, 500),
    Effort(64, 25_000_000, 1500, 256, 4, 500),
    Effort(1024, 70_000_000, 8000, 256, 4, 500),
)


@dataclass(frozen=True, kw_only=True)
class Options:
    """The compiler's options. `sites` puts each qubit on a given (row, column), in place of any placement.

    `ports` is how many the layout that the pauli strategy chooses is to have.
    """

    strategy: str = "spacetime"
    placement: str = "auto"
    optimize: bool = True
    effort: int = 1
    layout: Layout | None = None
    epsilon: float = 1e-3
    seed: int = 0
    ccz: bool = False
    sites: tuple[Patch, ...] | None = None
    synthesis: str = "single"
    settle: bool = False
    ports: int | None = None

    def __post_init__(self) -> None:
        choices = {"strategy": STRATEGIES, "placement": PLACEMENTS, "synthesis": SYNTHESES}
        for name, valid in (*choices.items(), ("effort", range(len(EFFORTS)))):
            value = getattr(self, name)
            if value not in valid or type(value) in (bool, float):
                raise InputError(f"there is no {name} {value!r}; choose one of {', '.join(map(str, valid))}")
        if not isinstance(self.epsilon, int | float) or not SMALLEST_EPSILON <= self.epsilon < 1:
            raise InputError(f"epsilon is {self.epsilon!r}; give an error from {SMALLEST_EPSILON} to below 1")
        if not isinstance(self.seed, int) or self.seed < 0:
            raise InputError(f"the seed is {self.seed!r}; give a whole number, 0 or more")
        if self.ccz and self.strategy not in ("spacetime", "pauli"):
            raise InputError(f"the {self.strategy} strategy has no remote CCZ; use the spacetime strategy, or drop ccz")
