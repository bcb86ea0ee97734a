"""A surrogate model of qubits and seconds, so that only promising candidates are simulated. It is never reported.

A run lasts a smooth maximum of two times: the schedule's with unlimited states, and the factories' if they never
rested. The more states a port can store, the sharper that maximum is. Its sharpness is fitted to the trials so far,
and what they leave unexplained corrects the predictions near them.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.hardware.machine.error_models import DISTANCES, patch_qubits
from edpc.hardware.machine.factories import COUNTS, Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import CCZ, STATE_QUBITS, T
from edpc.studies.frontier.kinds import worth_having
from edpc.studies.frontier.recipes import Recipe
from edpc.studies.frontier.trials import Measured, Profile, Proposal

PER_PORT = (1, 2, 3, 4, 5, 6, 8, 12, 16, 24)
BUFFERS = (1, 2, 3, 4, 6, 10)
SHARPNESSES = (0.5, 0.35, 0.7, 0.25, 1.0, 1.4, 2.0, 3.0)  # the first holds until a trial says otherwise
DISTANCES_TRIED = 5
T_SHARES = 0.1, 0.7  # the least and the most of the budget, for the T states beside CCZ states
NEAR_IN_LOAD, NEAR_IN_PORTS, DOUBT = 0.4, 0.3, 0.02  # the reach of a trial's correction, in logarithms

Numbers = NDArray[np.float64]


class Prediction(NamedTuple):
    qubits: float
    seconds: float
    candidate: Proposal


class _Offer(NamedTuple):
    """A kind of factory at one distance. The fields are numbers, or arrays of them for several offers."""

    distance: Any
    patch_error: Any  # in one step
    footprint: Any = 0
    rate: Any = np.inf
    attempt_steps: Any = 0
    discard: Any = 0
    error: Any = 0  # of a state, with that of the patches which made it
    batch: Any = 1
    state_qubits: Any = 1
    t_footprint: Any = 0
    t_error: Any = 0


class _Times(NamedTuple):
    """The two times, and the stock that decides how far they overlap."""

    free: Numbers
    supply: Numbers
    stock: Numbers

    def steps(self, sharpness: float) -> Numbers:
        longer, power = np.maximum(self.free, self.supply), 1 + sharpness * self.stock
        return longer * (1 + (np.minimum(self.free, self.supply) / longer) ** power) ** (1 / power)


class Surrogate:
    """The predictions for one method of compiling, given its `trials` and the profiles of their recipes."""

    def __init__(
        self, bare: Machine, kinds: Sequence[Factories], trials: Sequence[Measured], known: Mapping[Recipe, Profile]
    ) -> None:
        self._bare, self._kinds = bare, kinds
        candidates, steps = [trial.candidate for trial in trials], np.array([trial.steps for trial in trials])
        profiles = Profile(*np.array([known[each.recipe] for each in candidates], float).T)
        offers = _Offer(*np.array([_offer(bare, each.distance, each.kind, each.t_kind) for each in candidates]).T)
        times = _times(profiles, offers, *np.array([(each.per_port, each.buffer) for each in candidates]).T)
        misses = {each: np.log(np.maximum(steps, 1e-9) / times.steps(each)) for each in SHARPNESSES}
        self._sharpness = min(misses, key=lambda each: (misses[each] ** 2).sum() if len(trials) > 1 else 0)
        self._misses, self._loads = misses[self._sharpness], np.log(times.supply / times.free)
        self._ports = np.log1p(profiles.ports)

    def predictions(
        self, recipes: Sequence[Recipe], profiles: Sequence[Profile], tried: Collection[Proposal]
    ) -> Iterator[Prediction]:
        """For each recipe, the Pareto-optimal ones of the untried candidates that seem within the budget."""
        choices = self._choices(recipes[0].options.ccz, profiles)
        if not choices:
            return
        offers = _Offer(*np.array([_offer(self._bare, *choice) for choice in choices]).T[..., None, None])
        per_ports, buffers = (PER_PORT, BUFFERS) if profiles[0].states else ((0,), (1,))
        per_port, buffer = np.array(per_ports)[:, None], np.array(buffers)
        for recipe, profile in zip(recipes, profiles, strict=True):
            qubits, seconds = self._costs(profile, offers, per_port, buffer)
            for each in tried:
                if each.recipe == recipe and (choice := (each.distance, each.kind, each.t_kind)) in choices:
                    seconds[choices.index(choice), per_ports.index(each.per_port), buffers.index(each.buffer)] = np.inf
            for at in zip(
                *np.unravel_index(_pareto_optimal(qubits.ravel(), seconds.ravel()), qubits.shape), strict=True
            ):
                distance, kind, t_kind = choices[at[0]]
                candidate = Proposal(recipe, distance, kind, per_ports[at[1]], buffers[at[2]], t_kind)
                yield Prediction(float(qubits[at]), float(seconds[at]), candidate)

    def _costs(self, profile: Profile, offers: _Offer, per_port: NDArray, buffer: NDArray) -> tuple[Numbers, Numbers]:
        """By offer, count and buffer. The seconds are infinite where the budget would not hold."""
        times = _times(profile, offers, per_port, buffer)
        apart = ((np.log(times.supply / times.free)[..., None] - self._loads) / NEAR_IN_LOAD) ** 2
        weights = 1 / (DOUBT + apart + ((np.log1p(profile.ports) - self._ports) / NEAR_IN_PORTS) ** 2) ** 2
        steps = times.steps(self._sharpness) * np.exp(weights @ self._misses / (weights.sum(axis=-1) + DOUBT))
        factories = profile.ports * per_port
        storage = self._bare.buffer_patches * offers.state_qubits * factories * (buffer - 1)
        qubits = (profile.patches + storage) * patch_qubits(offers.distance)
        qubits = qubits + factories * offers.footprint + profile.ports * offers.t_footprint
        # A factory that has time to spare is full for that time.
        full = np.maximum(1 - times.supply / steps, 0)
        held = offers.state_qubits * factories * (full * buffer + (offers.batch - 1) / 2)
        waiting = np.maximum(storage, held + profile.ports * (offers.t_footprint > 0))
        faults = (profile.patches + waiting) * steps * offers.patch_error
        faults = faults + profile.states * offers.error + profile.other_t * offers.t_error
        fits = (faults + profile.synthesis_error <= self._bare.error_budget) & (factories <= COUNTS.most)
        return qubits, np.where(fits, steps * offers.distance * self._bare.cycle_us / 1e6, np.inf)

    def _choices(self, ccz: bool, profiles: Sequence[Profile]) -> list[tuple[int, Factories | None, Factories | None]]:
        least = min(profiles, key=lambda each: each.patches * each.free_steps)
        first = least_distance_for(self._bare, least.patches * least.free_steps)
        distances = range(first, min(first + DISTANCES.step * DISTANCES_TRIED, DISTANCES.stop), DISTANCES.step)
        return [(each, *kinds) for each in distances for kinds in kinds_for(self._bare, self._kinds, each, least, ccz)]


def least_distance_for(machine: Machine, patch_steps: float) -> int:
    """At which so much space-time would use no more than the whole budget."""
    fitting = (each for each in DISTANCES if patch_steps * machine.step_error(each) <= machine.error_budget)
    return next(fitting, DISTANCES[-1])


def t_share(profile: Profile) -> float:
    """The T states beside CCZ states get their part of the budget, with a CCZ counting as four."""
    return float(np.clip(profile.other_t / max(profile.other_t + 4 * profile.states, 1), *T_SHARES))


def kinds_for(
    machine: Machine, kinds: Sequence[Factories], distance: int, profile: Profile, ccz: bool, on_chip: bool = False
) -> list[tuple[Factories | None, Factories | None]]:
    """The `kind` and the `t_kind` of each candidate that is worth a prediction, the cheapest states first."""

    def making(state: str, count: float, budget: float) -> list[Factories]:
        makers = [kind for kind in kinds if kind.state == state]
        return worth_having(makers, machine, distance, count, budget, on_chip)

    if not profile.states:
        return [(None, None)]
    left = machine.error_budget - profile.synthesis_error
    t_kinds = making(T, profile.other_t, t_share(profile) * left)[:1] if profile.other_t else [None]
    return [(kind, t_kind) for kind in making(CCZ if ccz else T, profile.states, left) for t_kind in t_kinds]


def _offer(machine: Machine, distance: int, kind: Factories | None, t_kind: Factories | None) -> _Offer:
    offer = _Offer(distance, machine.step_error(distance))
    if t_kind:
        footprint = machine.figures(t_kind, distance).footprint_qubits(distance)
        offer = offer._replace(t_footprint=footprint, t_error=machine.state_error(t_kind, distance))
    if not kind:
        return offer
    one = machine.figures(kind, distance)
    figures = one.footprint_qubits(distance), one.rate(distance), one.attempt_steps(distance), one.discard
    error = machine.state_error(kind, distance)
    return _Offer(*offer[:2], *figures, error, one.states, STATE_QUBITS[one.makes], *offer[-2:])


def _times(profile: Profile, offer: _Offer, per_port: NDArray, buffer: NDArray) -> _Times:
    """Nothing happens until the first state is made, and a factory that seldom discards is as good as more stock."""
    interval = 1 / (np.maximum(per_port, 1) * offer.rate)
    first_state = offer.attempt_steps + offer.discard * offer.batch * interval
    supply = np.maximum(np.ceil(profile.states / np.maximum(profile.ports, 1)) * interval, first_state)
    stock = (per_port * np.maximum(buffer, offer.batch)) ** 0.7 * (3 - 2 * offer.discard)
    return _Times(profile.free_steps + first_state + 1e-9, supply + 1e-12, stock)


def _pareto_optimal(qubits: Numbers, seconds: Numbers) -> NDArray[np.intp]:
    order = np.lexsort((seconds, qubits))
    soonest_before = np.minimum.accumulate(np.append(np.inf, seconds[order]))[:-1]
    return order[seconds[order] < 0.995 * soonest_before]
