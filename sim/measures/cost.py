"""What a run costs in physical qubits and seconds, and how likely it is to fail."""

import math
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from edpc.hardware.machine.error_models import DISTANCES, ROUNDING, patch_qubits
from edpc.hardware.machine.factories import MOST_DISCARDED, Factories
from edpc.hardware.machine.formulas import best_formulas, preset_named
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import PRESETS, STATE_QUBITS

SHARE_OF_A_SPENT_BUDGET = 1 / 3  # what the patches get if magic states and synthesis leave them nothing


class StateUse(NamedTuple):
    """How many states came from a group of factories, and the steps from their making to their injection, summed."""

    states: float
    waited: float


Used = Mapping[Factories, StateUse]


class PhysicalCost(NamedTuple):
    """`qubits` includes `factory_qubits`. A failure is an expected number of faults, which bounds its probability.

    `patch_failure` is that of all logical patches: the grid's, the factories' and those of waiting states.
    """

    distance: int
    qubits: int
    factory_qubits: int
    seconds: float
    patch_failure: float
    magic_failure: float
    synthesis_failure: float

    @property
    def faults(self) -> float:
        return self.patch_failure + self.magic_failure + self.synthesis_failure

    @property
    def failure(self) -> float:
        return min(1.0, self.faults)


def physical_cost(
    machine: Machine, distance: int, patches: int, steps: float, used: Used, synthesis_failure: float
) -> PhysicalCost:
    """Of a run that takes `steps` on a grid of so many `patches`."""
    factory_qubits = sum(count * factory.footprint_qubits(distance) for count, factory in machine.built(distance))
    factory_qubits += round(machine.storage_patches * patch_qubits(distance))
    return PhysicalCost(
        distance,
        patches * patch_qubits(distance) + factory_qubits,
        factory_qubits,
        steps * distance * machine.cycle_us / 1e6,
        (_patch_steps(machine, patches, steps, used) + _in_factories(machine, distance, used))
        * machine.step_error(distance),
        _magic_failure(machine, distance, used),
        synthesis_failure,
    )


def factory_patches(machine: Machine, distance: int) -> float:
    """The footprint of all factories and their storage."""
    built = machine.built(distance)
    return float(machine.storage_patches + sum(count * factory.footprint_patches(distance) for count, factory in built))


def least_distance(machine: Machine, patches: int, steps: float, used: Used, synthesis: float, at_least: int) -> int:
    """The machine's own distance, or the least at which its factories work and all faults keep to the budget.

    `steps` and `used` are those of runs at the distance `at_least`. If no distance will do, it is the largest.
    """
    if machine.distance:
        return machine.distance
    least_magic = _magic_failure(machine, DISTANCES[-1], used)
    left = machine.error_budget - synthesis - least_magic
    left = left if left > 0 else machine.error_budget * SHARE_OF_A_SPENT_BUDGET
    patch_cycles = _patch_steps(machine, patches, steps, used) * at_least
    for_patches = machine.errors.distance_for(machine.physical_error, left / max(patch_cycles, 1))
    # Some factories are built of the machine's own patches, so they too err and discard more at a small distance.
    for distance in range(max(for_patches or DISTANCES[-1], at_least), DISTANCES[-1], DISTANCES.step):
        if _factories_work(machine, distance):
            faults = (patch_cycles + distance * _in_factories(machine, distance, used)) * machine.cycle_error(distance)
            if faults + (_magic_failure(machine, distance, used) - least_magic) <= left * ROUNDING:
                return distance
    return DISTANCES[-1]


def cost_warnings(machine: Machine, cost: PhysicalCost, used: Used) -> Iterator[str]:
    """Presets that do not hold for this machine, and each limit that keeps the run beyond its budget."""
    for preset in dict.fromkeys(group.preset for group in machine.factories or () if group.count):
        if (measured_at := preset_named(preset).measured_at) and machine.physical_error > measured_at:
            yield (
                f"the figures of {preset} hold for a physical error of {measured_at:g}, and are too good for this "
                f"machine's {machine.physical_error:g}; set physical_error, or choose another factory"
            )
    if cost.faults <= machine.error_budget * ROUNDING:
        return
    budget, synthesis = f"the error budget of {machine.error_budget:g}", cost.synthesis_failure
    magic = _magic_failure(machine, DISTANCES[-1], used)  # what no distance mends
    if synthesis >= machine.error_budget:
        yield f"synthesis alone errs by {synthesis:.2g}, beyond {budget}; give a smaller --epsilon"
    elif synthesis + magic >= machine.error_budget > magic and synthesis > magic:
        yield f"synthesis errs by {synthesis:.2g}, which leaves too little of {budget}; give a smaller --epsilon"
    if magic >= machine.error_budget or (magic >= synthesis and synthesis + magic >= machine.error_budget):
        advice = factory_advice(machine, cost, used)
        yield f"the magic states are too noisy for {budget}: they bring {magic:.2g} faults; {advice}"
    if synthesis + magic < machine.error_budget or cost.faults - synthesis - magic > machine.error_budget:
        advice = "raise distance, or leave it out to have it solved for" if machine.distance else "lower physical_error"
        yield f"at distance {cost.distance} the failure probability, {cost.failure:.2g}, is beyond {budget}; {advice}"


def factory_advice(machine: Machine, cost: PhysicalCost, used: Used) -> str:
    """What to do about magic states that break the budget."""
    states = {state: sum(use.states for group, use in used.items() if group.state == state) for state in STATE_QUBITS}
    states = {state: count for state, count in states.items() if count}
    left = machine.error_budget - cost.synthesis_failure
    enough = (left if left > 0 else machine.error_budget) / 2 / sum(states.values())
    offers = [_factories_by_price(machine, cost.distance, state, enough) for state in states]
    least = [min(errors.values()) for errors in offers]
    floor = sum(count * error for count, error in zip(states.values(), least, strict=True))
    if floor >= machine.error_budget:
        best = f"the {' and '.join(states)} factories of the lowest output error bring {floor:.2g}"
        return f"{best}, so raise error_budget or lower physical_error"
    names = (
        next(name for name, error in errors.items() if error <= max(enough, lowest))
        for errors, lowest in zip(offers, least, strict=True)
    )
    return f"{','.join(names)} would do" + " with a smaller --epsilon" * (left <= floor)


def _factories_by_price(machine: Machine, distance: int, state: str, enough: float) -> dict[str, float]:
    """The error at a large distance of each that holds here, by rising qubits × time for a state."""
    found = []
    for name in (*PRESETS, *best_formulas(state, machine.physical_error, enough)):
        here, best = (machine.unchecked_figures(Factories(preset=name), each) for each in (distance, DISTANCES[-1]))
        if machine.physical_error <= (preset_named(name).measured_at or 1) and best.makes == state:
            price = here.footprint_qubits(distance) / here.rate(distance) if here.discard < 1 else math.inf
            found.append((price, name, best.error))
    return {name: error for _, name, error in sorted(found)}


def _patch_steps(machine: Machine, patches: int, steps: float, used: Used) -> float:
    """Every patch of the grid counts for the whole run, as in the paper's space-time cost.

    So does storage. The states wait in that storage, so of the two charges only the larger is made.
    """
    waits = sum(STATE_QUBITS[group.state] * use.waited for group, use in used.items())
    return patches * steps + max(machine.storage_patches * steps, waits)


def _in_factories(machine: Machine, distance: int, used: Used) -> float:
    """The patch-steps that made the states."""
    return sum(use.states * machine.unchecked_figures(group, distance).patch_steps for group, use in used.items())


def _magic_failure(machine: Machine, distance: int, used: Used) -> float:
    return float(sum(use.states * machine.unchecked_figures(group, distance).error for group, use in used.items()))


def _factories_work(machine: Machine, distance: int) -> bool:
    groups = (group for group in machine.factories or () if group.count)
    return all(machine.unchecked_figures(group, distance).discard <= MOST_DISCARDED for group in groups)
