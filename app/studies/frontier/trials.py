"""What is done for each candidate: compile it, simulate it, and in the end prove it. Workers run these."""

from dataclasses import replace
from typing import NamedTuple

from edpc.api import stages
from edpc.api.fitting import TRIAL_SEED, compile_for
from edpc.api.results import Result
from edpc.api.settings import Sampling
from edpc.circuits.circuit import Circuit
from edpc.hardware.machine.chip import misfit
from edpc.hardware.machine.error_models import DISTANCES
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import LEAST_BUDGET, Machine
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.hardware.schedule.tree import has_loop_on_bits
from edpc.sim.measures.cost import PhysicalCost
from edpc.sim.measures.results import Durations
from edpc.sim.simulation import cost_runs
from edpc.studies.frontier.recipes import Recipe, options_for
from edpc.support.errors import InputError

STATES_TO_AVERAGE, MOST_RUNS = 2_000, 16  # a mean over so many magic states is good to one or two per cent
NEXT_TO_NOTHING = 0.01
LARGEST_BUFFER = 3  # that spare cells are used for; a state fails while it waits


class Proposal(NamedTuple):
    """A recipe and a machine for it, on which each port has `per_port` factories of one `kind`.

    Where those make CCZ states and T states are needed too, each port also has one factory of `t_kind`. With a
    `distance` of 0, the trial finds one at which the patches add next to nothing to the faults of the states.

    A chip's factories are those of its recipe, and the trial gives them the buffer that their rectangles have room for.
    """

    recipe: Recipe
    distance: int
    kind: Factories | None = None
    per_port: int = 0
    buffer: int = 1
    t_kind: Factories | None = None

    def machine(self, bare: Machine, ports: int) -> Machine:
        if chip := self.recipe.chip:
            groups = [replace(each, buffer=max(each.buffer, self.buffer)) for each in chip.factories or ()]
            return replace(chip, factories=tuple(groups))
        groups = [replace(self.kind, count=ports * self.per_port, buffer=self.buffer)] if self.kind else []
        groups += [replace(self.t_kind, count=ports)] if self.t_kind else []
        return replace(bare, factories=tuple(groups), distance=self.distance or None)


class Profile(NamedTuple):
    """What predictions need to know of a schedule. `free_steps` is its duration with unlimited magic states.

    `states` are CCZ states if the recipe asks for those, and then `other_t` are the T states beside them.
    """

    ports: int
    patches: float
    states: float
    other_t: float
    free_steps: float
    synthesis_error: float

    def least_faults(self, bare: Machine, kind: Factories | None, t_kind: Factories | None) -> float:
        """Those of the states and of synthesis, which no distance mends."""
        counts = ((kind, self.states), (t_kind, self.other_t))
        magic = sum(count * bare.state_error(each, DISTANCES[-1]) for each, count in counts if each)
        return magic + self.synthesis_error


class Built(NamedTuple):
    """A recipe's schedule, and the probabilities of its bits."""

    schedule: Schedule
    profile: Profile
    odds: dict[int, float]


class Measured(NamedTuple):
    """What the simulator found for a candidate. `steps` is a mean over enough runs to choose by."""

    candidate: Proposal
    machine: Machine
    steps: float
    cost: PhysicalCost

    @property
    def qubits(self) -> int:
        return self.cost.qubits

    @property
    def seconds(self) -> float:
        return self.cost.seconds

    @property
    def is_within_budget(self) -> bool:
        return self.cost.faults <= self.machine.error_budget


def try_out(
    circuit: Circuit, bare: Machine, candidates: list[Proposal], compiled: Built | None, sampling: Sampling
) -> tuple[Built | None, list[Measured]] | InputError:
    """Simulate candidates that share a recipe. If that is not `compiled` yet, it is, for the first, and returned."""
    try:
        found = compiled or _compile(circuit, bare, candidates[0], sampling)
        fitting = (_fitted(candidate, found) for candidate in candidates)
        return None if compiled else found, [_trial(found, bare, each) for each in dict.fromkeys(fitting)]
    except InputError as refusal:
        return refusal


def confirm(circuit: Circuit, compiled: Built, trials: list[Measured], sampling: Sampling) -> list[Result]:
    """Prove a schedule, and run it on the machines of its trials as `edpc simulate` would.

    Those are other random numbers than the trials were chosen on, so that their luck does not carry over.
    """
    schedule, error = compiled.schedule, compiled.profile.synthesis_error
    if error and schedule.derivation.stated_error is None:
        schedule = replace(schedule, derivation=replace(schedule.derivation, stated_error=error))
    proved = stages.verified(
        Result(schedule=schedule, circuit=circuit, synthesis_error=error), False, None, prover="fast"
    )
    if not proved.verified:
        return [proved]
    return [stages.simulated(replace(proved, machine=trial.machine), sampling) for trial in trials]


def _compile(circuit: Circuit, bare: Machine, candidate: Proposal, sampling: Sampling) -> Built:
    recipe = candidate.recipe
    machine = candidate.machine(bare, recipe.ports)
    unlimited = recipe.chip or replace(machine, factories=None)  # a chip has no other states than its own
    found = compile_for(circuit, options_for(circuit, recipe), machine if candidate.kind else unlimited)
    schedule = found.schedule
    if recipe.options.ccz and not schedule.count(Op.CCZ):
        raise InputError("no Toffoli is left once the circuit is simplified; leave out --ccz")
    odds = sampling.odds_by_number(schedule, circuit.bit_names)
    if recipe.chip:
        return Built(schedule, Profile(0, schedule.patches, 0, 0, 0, found.synthesis_error), odds)
    free, cost = _timed(schedule, unlimited, odds, found.synthesis_error)
    states, other_t = free.states[::-1] if recipe.options.ccz else (free.states[0], 0)
    ports = len(schedule.layout.ports)
    return Built(schedule, Profile(ports, schedule.patches, states, other_t, free.mean, cost.synthesis_failure), odds)


def _fitted(candidate: Proposal, built: Built) -> Proposal:
    """Without the factories that the schedule turns out not to need, or on a chip with the buffer that fits."""
    profile, layout, chip = built.profile, built.schedule.layout, candidate.recipe.chip
    if chip:
        buffers = range(LARGEST_BUFFER if layout.factories and chip.distance else 0, 1, -1)
        larger = (candidate._replace(buffer=buffer) for buffer in buffers)
        return next((each for each in larger if not misfit(each.machine(chip, 0), layout, each.distance)), candidate)
    if not profile.states:
        return Proposal(candidate.recipe, candidate.distance)
    return candidate if profile.other_t else candidate._replace(t_kind=None)


def _trial(compiled: Built, bare: Machine, candidate: Proposal) -> Measured:
    schedule, profile, odds = compiled
    machine = candidate.machine(bare, profile.ports)
    if not candidate.distance and not candidate.recipe.chip:
        least = profile.least_faults(bare, candidate.kind, candidate.t_kind)
        budget = (least + bare.error_budget) / 2 if least < bare.error_budget else (1 + NEXT_TO_NOTHING) * least
        loose = replace(machine, error_budget=min(max(budget, LEAST_BUDGET), 1))
        solved = _timed(schedule, loose, odds, profile.synthesis_error)[0]
        return _trial(compiled, bare, candidate._replace(distance=solved.distance))
    durations, cost = _timed(schedule, machine, odds, profile.synthesis_error)
    return Measured(candidate, machine, durations.mean, cost)


def _timed(
    schedule: Schedule, machine: Machine, odds: dict[int, float], error: float
) -> tuple[Durations, PhysicalCost]:
    states = max(schedule.t_count + schedule.count(Op.CCZ), 1)
    runs = 1 if has_loop_on_bits(schedule.tree) else min(1 + STATES_TO_AVERAGE // states, MOST_RUNS)
    return cost_runs(schedule, machine, runs=runs, seed=TRIAL_SEED, synthesis_error=error, odds=odds)
