"""The machine that runs a schedule: its factories, its delays and its physical qubits."""

from dataclasses import dataclass

from edpc.hardware.machine.error_models import DISTANCES, ERROR_MODELS, ErrorModel
from edpc.hardware.machine.factories import LONGEST, MOST_DISCARDED, Factories
from edpc.hardware.machine.presets import STATE_QUBITS, Factory
from edpc.support.values import BadValue, Choice, Number, check_fields

LEAST_BUDGET = 1e-30
_DELAYS = Number(0, LONGEST)
_RULES: dict[str, Number | Choice] = {
    "supply": Choice(("nearest", "pooled", "dedicated")),
    "buffers_start": Choice(("empty", "full")),
    "buffer_patches": Number(0, 1000),
    "delivery_steps": _DELAYS,
    "injection_steps": _DELAYS,
    "s_steps": _DELAYS,
    "reaction_steps": _DELAYS,
    "reaction_us": _DELAYS,
    "branches": Choice(("random", "all")),
    "physical_error": Number(1e-12, 0.5),
    "cycle_us": Number(1e-6, 10**9),
    "distance": Number(DISTANCES[0], DISTANCES[-1], whole=True),
    "error_budget": Number(LEAST_BUDGET, 1),
}


@dataclass(frozen=True, kw_only=True)
class Machine:
    """The machine that runs a schedule. Its arguments are the keys of a machine file: see `docs/machines.md`.

    With `factories` None, magic states are unlimited. `Machine()` still pays for injection and S; `IDEAL` does not.

    Example:
        >>> machine = Machine(factories=[Factories(count=4)], reaction_us=10, distance=25)
        >>> machine.reaction(machine.distance)
        0.4
    """

    factories: tuple[Factories, ...] | None = None
    supply: str = "nearest"
    buffers_start: str = "empty"
    buffer_patches: float = 0
    delivery_steps: float = 0
    injection_steps: float = 1
    s_steps: float = 1
    reaction_steps: float = 0
    reaction_us: float = 0
    branches: str = "random"
    physical_error: float = 1e-3
    cycle_us: float = 1
    error_model: ErrorModel | str = "fowler-gidney"
    distance: int | None = None
    error_budget: float = 0.01

    def __post_init__(self) -> None:
        check_fields(self, _RULES)
        if not isinstance(self.error_model, ErrorModel):
            check_fields(self, {"error_model": Choice(ERROR_MODELS)})
        if self.factories is not None:
            groups = self.factories if isinstance(self.factories, list | tuple) else [self.factories]
            if not all(isinstance(group, Factories) for group in groups):
                raise BadValue(f"factories is {self.factories!r}; give groups, such as [Factories(count=4)]")
            object.__setattr__(self, "factories", tuple(groups))
        if self.reaction_steps and self.reaction_us:
            raise BadValue("the machine has both reaction_steps and reaction_us; give one of the two", "reaction_us")
        if self.distance and self.distance not in DISTANCES:
            nearest = f"{self.distance - 1} or {self.distance + 1}"
            raise BadValue(f"distance is {self.distance}; give an odd number, such as {nearest}", "distance")
        if self.physical_error >= self.errors.threshold:
            complaint = f"no distance helps unless it is below the threshold, {self.errors.threshold:g}"
            raise BadValue(f"physical_error is {self.physical_error:g}; {complaint}", "physical_error")

    @property
    def errors(self) -> ErrorModel:
        """The error model, whether it was given by name or not."""
        return ERROR_MODELS[self.error_model] if isinstance(self.error_model, str) else self.error_model

    def cycle_error(self, distance: int) -> float:
        """The probability that one patch fails in one code cycle."""
        return self.errors.cycle_error(self.physical_error, distance)

    def step_error(self, distance: int) -> float:
        """The same for one step."""
        return distance * self.cycle_error(distance)

    def reaction(self, distance: int) -> float:
        """The reaction time in steps, in whichever unit it was given."""
        return self.reaction_steps or self.reaction_us / (self.cycle_us * distance)

    def unchecked_figures(self, group: Factories, distance: int) -> Factory:
        """One factory of `group` on this machine, though it may discard every attempt."""
        logical = self.errors.logical_error(self.physical_error, distance)
        return group.figures(self.physical_error, logical, distance, self.errors.per)

    def figures(self, group: Factories, distance: int) -> Factory:
        """One factory of `group` on this machine."""
        factory = self.unchecked_figures(group, distance)
        if factory.discard > MOST_DISCARDED:
            raise BadValue(
                f"at distance {distance} and a physical error of {self.physical_error:g}, {group.name} discards every "
                "attempt; give a larger distance or another factory"
            )
        return factory

    def state_error(self, group: Factories, distance: int) -> float:
        """The error of a fresh state from `group`, with that of the patches which made it."""
        factory = self.unchecked_figures(group, distance)
        return factory.error + factory.patch_steps * self.step_error(distance)

    def built(self, distance: int) -> list[tuple[int, Factory]]:
        """The count and the figures of each group that has any factory."""
        return [(group.count, self.figures(group, distance)) for group in self.factories or () if group.count]

    @property
    def storage_patches(self) -> float:
        """The patches that hold buffered states, beyond those in the factories."""
        qubits = (each.count * (each.buffer - 1) * STATE_QUBITS[each.state] for each in self.factories or ())
        return self.buffer_patches * sum(qubits)


IDEAL = Machine(injection_steps=0, s_steps=0)


def has_own_process(machine: Machine) -> bool:
    """Whether a group of its factories has a process that the user wrote."""
    return any(group.process for group in machine.factories or ())
