"""What a run costs in physical qubits and seconds, and how likely it is to fail."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

from edpc.hardware.machine.error_models import DISTANCES, ROUNDING, patch_qubits
from edpc.hardware.machine.factories import MOST_DISCARDED, Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import PRESETS

Used = Mapping[Factories, float]  # how many states came from each group

SHARE_OF_A_SPENT_BUDGET = 1 / 3  # what the patches get if magic states and synthesis leave them nothing


class PhysicalCost(NamedTuple):
    """`qubits` includes `factory_qubits`. A failure is an expected number of faults, which bounds its probability."""

    distance: int
    qubits: int
    factory_qubits: int
    seconds: float
    patch_failure: float
    magic_failure: float
    synthesis_failure: float

    @property
    def failure(self) -> float:
        return min(1.0, self.patch_failure + self.magic_failure + self.synthesis_failure)


def physical_cost(
    machine: Machine, distance: int, patches: int, steps: float, used: Used, synthesis_failure: float
) -> PhysicalCost:
    """Every patch of the grid counts for the whole run, as in the paper's space-time cost, and so does storage."""
    factory_qubits = sum(count * factory.footprint_qubits(distance) for count, factory in machine.built(distance))
    factory_qubits += round(machine.storage_patches * patch_qubits(distance))
    cycles = steps * distance
    return PhysicalCost(
        distance,
        patches * patch_qubits(distance) + factory_qubits,
        factory_qubits,
        cycles * machine.cycle_us / 1e6,
        (patches + machine.storage_patches) * cycles * machine.cycle_error(distance),
        _magic_failure(machine, distance, used),
        synthesis_failure,
    )


def factory_patches(machine: Machine, distance: int) -> float:
    """The footprint of all factories and their storage."""
    built = machine.built(distance)
    return float(machine.storage_patches + sum(count * factory.footprint_patches(distance) for count, factory in built))


def least_distance(machine: Machine, patch_cycles: float, used: Used, synthesis: float, at_least: int) -> int:
    """The machine's own distance, or the least at which its factories work and all faults keep to the budget.

    If no distance will do, it is the largest.
    """
    if machine.distance:
        return machine.distance
    left, least_magic = machine.error_budget - synthesis, _magic_failure(machine, DISTANCES[-1], used)
    if least_magic >= left:
        left, least_magic, used = machine.error_budget * SHARE_OF_A_SPENT_BUDGET, 0, {}
    for_patches = machine.errors.distance_for(machine.physical_error, (left - least_magic) / max(patch_cycles, 1))
    # Some factories are built of the machine's own patches, so they too err and discard more at a small distance.
    for distance in range(max(for_patches or DISTANCES[-1], at_least), DISTANCES[-1], DISTANCES.step):
        if _factories_work(machine, distance):
            faults = patch_cycles * machine.cycle_error(distance) + _magic_failure(machine, distance, used)
            if faults <= left * ROUNDING:
                return distance
    return DISTANCES[-1]


def cost_warnings(machine: Machine, cost: PhysicalCost, used: Mapping[str, float]) -> Iterator[str]:
    """`used` has the number of states of each kind that came from factories."""
    budget, left = f"the error budget of {machine.error_budget:g}", machine.error_budget - cost.synthesis_failure
    for preset in dict.fromkeys(group.preset for group in machine.factories or () if group.count):
        if (measured_at := PRESETS[preset].measured_at) and machine.physical_error > measured_at:
            yield (
                f"the figures of {preset} hold for a physical error of {measured_at:g}, and are too good for this "
                f"machine's {machine.physical_error:g}; set physical_error, or choose another factory"
            )
    if left <= 0:
        yield f"synthesis alone errs by {cost.synthesis_failure:.2g}, beyond {budget}; give a smaller --epsilon"
    elif cost.magic_failure >= left:
        fits = [_quiet_preset(machine, cost, state, left / 2 / sum(used.values())) for state, n in used.items() if n]
        advice = f"{','.join(fits)} would do" if all(fits) else "no preset is quiet enough, so raise error_budget"
        yield f"the magic states are too noisy for {budget}: they bring {cost.magic_failure:.2g} faults; {advice}"
    elif cost.patch_failure + cost.magic_failure > left * ROUNDING:
        advice = "raise distance, or leave it out to have it solved for" if machine.distance else "lower physical_error"
        yield f"at distance {cost.distance} the failure probability, {cost.failure:.2g}, is beyond {budget}; {advice}"


def _quiet_preset(machine: Machine, cost: PhysicalCost, state: str, error: float) -> str:
    """The preset with the least qubits × time for each state, of those that err by at most `error`; or else ""."""
    distance, prices = cost.distance, {}
    for name, preset in PRESETS.items():
        factory = machine.unchecked_figures(Factories(preset=name), distance)
        applies = machine.physical_error <= (preset.measured_at or 1) and factory.discard <= MOST_DISCARDED
        if applies and factory.makes == state and factory.error <= error:
            prices[name] = factory.footprint_qubits(distance) / factory.rate(distance)
    return min(prices, key=prices.__getitem__, default="")


def _magic_failure(machine: Machine, distance: int, used: Used) -> float:
    return float(sum(states * machine.figures(group, distance).error for group, states in used.items()))


def _factories_work(machine: Machine, distance: int) -> bool:
    groups = (group for group in machine.factories or () if group.count)
    return all(machine.unchecked_figures(group, distance).discard <= MOST_DISCARDED for group in groups)
