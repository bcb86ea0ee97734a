"""Predicting a chip's qubits and seconds by formula, so that only promising ones are laid out. None is reported.

A run lasts a smooth maximum of two times: the circuit's own, and its factories' if they never rested. The first is
fitted to the trials so far, and what they leave unexplained corrects the predictions near them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.chip import cultivates, room_for
from edpc.hardware.machine.error_models import DISTANCES, patch_qubits
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import CCZ, CULTIVATED_DISTANCE, STATE_QUBITS, T
from edpc.studies.frontier.surrogate import DISTANCES_TRIED, kinds_for, least_distance_for
from edpc.studies.frontier.trials import Profile

COUNTS = np.unique(np.rint(np.geomspace(1, 2000, 56)))
PORT_STEPS = {T: 2.5, CCZ: 5.5}  # for which a state holds its ports: the merges, the injection and the fix-up
PORT_CELLS = 1.5  # what a port takes, with its share of the lane that reaches it
LANE_SHARE, LANE_YIELD = 0.55, 0.3  # of the cells, and of the states that lanes would cultivate if no path crossed them
CROWDED_LANE_SHARE = 0.15
T_MARGIN = 1.5  # on the T states that are needed beside CCZ states
OWN_SHARES, HOPE = np.geomspace(0.15, 1.5, 24), 0.6  # of the duration off a chip, for the circuit's own time
NEAR_IN_LOAD, OTHER_KIND, DOUBT = 0.35, 1.5, 0.05  # the reach of a trial's correction, in logarithms

Numbers = NDArray[np.float64]


class Design(NamedTuple):
    """What a chip is laid out for: `number` factories of one `kind`, and `t_count` of `t_kind` beside CCZ factories.

    With `on_lanes` there are none: idle patches cultivate as `kind` does, and `number` more are added for that.
    """

    distance: int
    kind: Factories | None = None
    number: int = 0
    on_lanes: bool = False
    t_kind: Factories | None = None
    t_count: int = 0

    def machine(self, bare: Machine) -> Machine:
        groups = ((self.kind, 1 if self.on_lanes else self.number), (self.t_kind, self.t_count))
        built = tuple(replace(kind, count=count) for kind, count in groups if kind)
        return replace(bare, factories=built, distance=self.distance, supply=Machine.supply, buffer_patches=0)


class Observed(NamedTuple):
    """A chip that was simulated. `profile` is that of its circuit off a chip, at the same precision."""

    design: Design
    profile: Profile
    cells: int
    steps: float
    excess_faults: float  # those of its patches, if it went beyond the budget


class ChipSurrogate:
    """For one method of compiling, whose qubits and lanes are at first taken to need so many `cells`.

    Where the adders of phasing keep the lanes busy it `is_crowded`: more ports gain little, and few lanes cultivate.
    """

    def __init__(self, bare: Machine, cells: float, observed: Sequence[Observed], is_crowded: bool) -> None:
        hope, self._lane_share = (1, CROWDED_LANE_SHARE) if is_crowded else (HOPE, LANE_SHARE)
        self._bare, self._observed = bare, observed
        counts = [np.array([each.design.number], float) for each in observed]
        pairs = list(zip(observed, counts, strict=True))
        left = [each.cells - self._factory_cells(each.design, count)[0] for each, count in pairs]
        self._cells = float(np.median(left)) if left else cells

        def misses(share: float) -> Numbers:
            modelled = [self._times(each.design, each.profile, count, share) for each, count in pairs]
            return np.log(
                [max(each.steps, 1e-9) / steps[0] for each, (steps, _) in zip(observed, modelled, strict=True)]
            )

        self._share = min(OWN_SHARES, key=lambda share: (misses(share) ** 2).sum() + 0.01 * np.log(share / hope) ** 2)
        self._misses = misses(self._share)
        self._loads = np.array(
            [self._times(each.design, each.profile, count, self._share)[1][0] for each, count in pairs]
        )
        underrated = (
            each.excess_faults / self._patch_faults(each.design, count, load, each.steps + 1e-9)[0]
            for (each, count), load in zip(pairs, self._loads, strict=True)
        )
        self._caution = max([1, *underrated])

    def predictions(
        self, kinds: Sequence[Factories], profile: Profile, ccz: bool, may_cultivate: bool
    ) -> Iterator[tuple[float, float, Design]]:
        """The qubits and seconds of each design that seems within the budget, at its two least distances."""
        bare = self._bare
        first = least_distance_for(bare, self._cells * profile.free_steps * self._share)
        distances = range(first, min(first + DISTANCES.step * DISTANCES_TRIED, DISTANCES.stop), DISTANCES.step)
        fitted: dict[Design, NDArray[np.int64]] = {}
        for distance in sorted({*distances, max(first, CULTIVATED_DISTANCE)}):
            for kind, t_kind in kinds_for(bare, kinds, distance, profile, ccz, on_chip=True):
                lanes = may_cultivate and kind and cultivates(kind) and distance >= CULTIVATED_DISTANCE
                for on_lanes in (False, True) if lanes else (False,):
                    design = Design(distance, kind, 0, on_lanes, t_kind)
                    counts = np.append(0, 8 * COUNTS) if on_lanes else COUNTS if kind else np.zeros(1)
                    qubits, seconds, t_counts = self._costs(design, profile, counts)
                    times = fitted.setdefault(design._replace(distance=0), np.zeros(len(counts), np.int64))
                    times += np.isfinite(seconds)
                    is_useful = (
                        np.isfinite(seconds) & (times <= 2) & (counts * (not on_lanes) <= max(profile.states, 1))
                    )
                    for at in np.flatnonzero(is_useful).tolist():
                        yield (
                            qubits[at],
                            seconds[at],
                            design._replace(number=int(counts[at]), t_count=int(t_counts[at])),
                        )

    def _costs(self, design: Design, profile: Profile, counts: Numbers) -> tuple[Numbers, Numbers, Numbers]:
        """With the counts of T factories beside CCZ ones. The seconds are infinite where the budget would not hold."""
        bare, distance = self._bare, design.distance
        steps, loads = self._times(design, profile, counts, self._share)
        is_other = [
            (each.design.kind, each.design.on_lanes) != (design.kind, design.on_lanes) for each in self._observed
        ]
        apart = ((loads[:, None] - self._loads) / NEAR_IN_LOAD) ** 2 + OTHER_KIND * np.array(is_other)
        weights = 1 / (DOUBT + apart) ** 2
        steps = steps * np.exp(weights @ self._misses / (weights.sum(axis=1) + DOUBT))
        cells, t_counts = self._cells + self._factory_cells(design, counts), np.zeros_like(counts)
        faults = profile.synthesis_error + profile.states * (
            bare.state_error(design.kind, distance) if design.kind else 0
        )
        if design.t_kind:
            rate = bare.figures(design.t_kind, distance).rate(distance)
            t_counts = np.ceil(T_MARGIN * profile.other_t / min(rate, 1 / PORT_STEPS[T]) / steps)
            cells = cells + t_counts * (room_for(bare, design.t_kind, distance).cells + PORT_CELLS)
            faults += profile.other_t * bare.state_error(design.t_kind, distance)
        fits = faults + self._caution * self._patch_faults(design, counts, loads, steps) <= bare.error_budget
        return cells * patch_qubits(distance), np.where(fits, steps * distance * bare.cycle_us / 1e6, np.inf), t_counts

    def _patch_faults(self, design: Design, counts: Numbers, loads: Numbers, steps: Numbers | float) -> Numbers:
        ports = STATE_QUBITS[design.kind.state] if design.kind else 0
        waiting = (1 + np.minimum(np.exp(-loads), 1) / 2) * ports * counts
        patches = self._cells + counts if design.on_lanes else 0.95 * self._cells + waiting
        return np.maximum(patches * steps * self._bare.step_error(design.distance), np.finfo(float).tiny)

    def _factory_cells(self, design: Design, counts: Numbers) -> Numbers:
        if design.kind is None or design.on_lanes:
            return counts
        cells = room_for(self._bare, design.kind, design.distance).cells + PORT_CELLS * STATE_QUBITS[design.kind.state]
        others = room_for(self._bare, design.t_kind, design.distance).cells + PORT_CELLS if design.t_kind else 0
        return counts * cells + design.t_count * others

    def _times(self, design: Design, profile: Profile, counts: Numbers, share: float) -> tuple[Numbers, Numbers]:
        """The steps, and the logarithm of the factories' time over the circuit's own."""
        own = share * profile.free_steps + 1e-9
        if design.kind is None:
            return np.full(len(counts), own), np.zeros(len(counts))
        one = self._bare.figures(design.kind, design.distance)
        rate = one.rate(design.distance)
        if design.on_lanes:
            total = (self._lane_share * self._cells + counts) * LANE_YIELD / (1 / rate + PORT_STEPS[T])
        else:
            # Where times vary, a port and its factory often wait for each other.
            total = counts / np.linalg.norm([1 / rate, PORT_STEPS[one.makes]], 4 - 2 * one.discard)
        supply, power = profile.states / total * (1 + one.discard / 2) + 1e-9, 4 - 2 * one.discard
        longer = np.maximum(own, supply)
        smooth = longer * (1 + (np.minimum(own, supply) / longer) ** power) ** (1 / power)
        return smooth + one.states / rate, np.log(supply / own)
