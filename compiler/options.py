"""What a user can ask of the compiler."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

from edpc.hardware.grid.layout import Layout, Patch
from edpc.support.errors import InputError

SYNTHESES = ("single", "mixed", "fallback")
PLACEMENTS = ("auto", "rows")
SMALLEST_EPSILON = 1e-12  # below this, a sequence's error cannot be checked in double precision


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
    """The compiler's options. `strategy` is a name, or an object that keeps to the protocol of `strategy.py`.

    `sites` puts each qubit on a given (row, column) in place of any `placement`, or is a function of the circuit and
    the layout that does. `ports` is how many a layout that the strategy makes is to have. With `chip`, the
    supply's factories stand in that layout. With `spare_patches` too, none does: its lanes and about so many more
    patches cultivate as they would. Without `coins`, what is random in synthesis is drawn once, by the compiler.
    """

    strategy: Any = "spacetime"
    placement: str = "auto"
    optimize: bool = True
    effort: int = 1
    layout: Layout | None = None
    epsilon: float = 1e-3
    seed: int = 0
    ccz: bool = False
    sites: tuple[Patch, ...] | Callable[..., Any] | None = None
    synthesis: str = "single"
    phasing: int = 0
    adder_depth: int | None = None
    settle: bool = False
    ports: int | None = None
    twists: bool = True
    chip: bool = False
    spare_patches: int | None = None
    fallback_ancillas: int | None = None
    coins: bool = True

    def __post_init__(self) -> None:
        choices = {"placement": PLACEMENTS, "synthesis": SYNTHESES}
        for name, valid in (*choices.items(), ("effort", range(len(EFFORTS)))):
            value = getattr(self, name)
            if value not in valid or type(value) in (bool, float):
                raise InputError(f"there is no {name} {value!r}; choose one of {', '.join(map(str, valid))}")
        if not isinstance(self.epsilon, int | float) or not SMALLEST_EPSILON <= self.epsilon < 1:
            raise InputError(f"epsilon is {self.epsilon!r}; give an error from {SMALLEST_EPSILON} to below 1")
        if type(self.phasing) is not int or self.phasing < 0:
            raise InputError(f"phasing is {self.phasing!r}; give the most rotations in a batch, or 0 for none")
        for name in ("fallback_ancillas", "adder_depth"):
            if (value := getattr(self, name)) is not None and (type(value) is not int or value < 1):
                raise InputError(f"{name} is {value!r}; give a whole number, 1 or more")
        if not isinstance(self.seed, int) or self.seed < 0:
            raise InputError(f"the seed is {self.seed!r}; give a whole number, 0 or more")
