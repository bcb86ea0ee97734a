"""The pauli strategy's search on a chip, whose whole rectangle is paid for and whose ports each have their sources."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.layout.chips import chips_for_merges, layout_from, with_cultivation
from edpc.compiler.layout.floorplans import DEAD_END, Cells, neighbours_of, trimmed
from edpc.compiler.layout.ports import PortSupply
from edpc.compiler.layout.sources import Sources, check_reach, exits_of
from edpc.compiler.pbc.packing import ANCILLA, MERGES, Grid, Packed
from edpc.compiler.pbc.products import Opcode
from edpc.compiler.pbc.queues import PARTS
from edpc.compiler.pbc.regions import Ports
from edpc.compiler.pbc.search import Search, Task, Trial
from edpc.hardware.grid.layout import DATA, MISSING, NO_CELL, NO_FACTORY, PORT, FactoryBlock, Layout
from edpc.hardware.machine.supply import Supply

SHARPNESS = 6  # of the smooth maximum of a factory's time for a state and its port's
LAG = 1.5  # compaction takes the planned waits out again, so only the order of use remains
CROWDED = 2  # merges in a step, from which they compete for lanes
STALL = 0.3  # steps that a T may be expected to wait for a patch that is predicted to have its state


class ChipSearch(Search):
    """On the chip `drawn`, or on one of its own making, where any lane may become a port.

    `spare` patches are added to one of its own that cultivates.
    """

    def __init__(self, supply: Supply, drawn: Layout | None, spare: int | None = None) -> None:
        super().__init__(PortSupply(), 0, None, is_given=drawn is not None)
        self.supply, self.drawn, self.spare = supply, drawn, spare or 0
        self._lag = 1.0
        self._exits: dict[Layout, Sources] = {}
        if drawn:
            check_reach(drawn, exits_of(drawn, supply))

    @property
    def waits_for_states(self) -> bool:
        return True

    def floorplans(self, task: Task, sides: NDArray[np.uint8], is_serial: bool = False) -> Iterator[tuple[Task, Cells]]:
        for chip in chips_for_merges(sides, self.supply.factories, is_serial):
            if cultivation := self.supply.cultivation:
                chip = with_cultivation(chip, cultivation.preset, self.spare)
            cells = np.where(chip.kinds == PORT, np.uint8(DEAD_END), chip.kinds)
            yield task._replace(chip=chip), cells.reshape(chip.height, chip.width)

    def last_trials(self, best: Trial) -> Iterator[Trial]:
        """A plan that expects states late lets the sources take turns, so that none stands idle.

        But it runs fewer merges side by side. Where that matters, the simulator is given both to choose from.
        """
        self._lag = LAG
        lagging = self.trial(best.task, best.cells, best.sites)
        if lagging.cost < np.inf:
            yield lagging
        merges = sum(
            times * int(MERGES[work.queues.opcode].sum())
            for work, times in zip(best.task.works, best.task.times, strict=True)
        )
        if lagging.cost == np.inf or (self.supply.factories and merges > CROWDED * best.depth):
            self._lag = 1.0
            yield best

    def area(self, cells: Cells, sites: NDArray[np.int32], use: NDArray[np.int64] | None) -> float:
        return cells.size

    def grid(self, task: Task, cells: Cells, sites: NDArray[np.int32]) -> Grid:
        chip = self.drawn or task.chip
        assert chip
        if chip not in self._exits:
            self._exits[chip] = exits_of(chip, self.supply)
        single, of_ccz, triples, rate = self._exits[chip]
        kinds, around = np.append(cells, np.uint8(MISSING)), neighbours_of(cells.shape)
        is_lane = kinds != MISSING
        is_lane[sites] = False
        is_port = kinds == PORT if self.drawn else is_lane.copy()
        is_lane &= kinds != DEAD_END
        with np.errstate(divide="ignore"):
            # A port passes a state no sooner than its merges, the injection and the fix-up are over.
            gap, ccz_gap = (
                ((1 / each) ** SHARPNESS + (merges + self.supply.t_steps) ** SHARPNESS) ** (1 / SHARPNESS) * self._lag
                for each, merges in ((rate, 1), (rate[of_ccz], PARTS + 0.5))
            )
        cultivates = is_lane & (self.supply.cultivation is not None)
        if self.supply.cultivation:
            # The time to a state is nearly geometric, so the wait that is left falls exponentially with idleness.
            mean = 1 / self.supply.cultivation.rate
            gap[cultivates] = mean * max(math.log(mean / STALL), 1)
            single = np.where((single == NO_CELL) & cultivates[around], around, single)
        ports = Ports(is_port, single, gap, cultivates)
        return Grid(around, cells.shape[1], sites, is_lane, ports, triples, ccz_gap, of_ccz)

    def layout_of(
        self, trial: Trial, packings: Sequence[Packed], needs_spare: bool
    ) -> tuple[Layout, NDArray[np.int64]]:
        """On its own chip, a lane that holds a rotation becomes a port, and one that is never used no patch."""
        chip, cells = self.drawn or trial.task.chip, trial.cells.copy()
        assert chip
        if self.drawn:
            return chip, np.arange(cells.size)
        for work, packed in zip(trial.task.works, packings, strict=True):
            cells.flat[packed.merges[::PARTS, ANCILLA][work.queues.opcode == Opcode.ROTATION]] = PORT
        cells[cells == DEAD_END] = PORT
        cells.flat[chip.factory_of_cell[:NO_CELL] != NO_FACTORY] = ord("F")
        is_kept = (trial.use > 0) | np.isin(cells.ravel(), (DATA, PORT, ord("F")))
        kinds, numbers, (top, left) = trimmed(cells, is_kept, needs_spare or not len(trial.sites))
        factories = [
            FactoryBlock(preset, *((row - top, column - left) for row, column in corners))
            for preset, *corners in chip.factories
        ]
        return layout_from(kinds, factories, chip.cultivation), numbers
