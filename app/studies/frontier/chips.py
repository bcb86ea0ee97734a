"""The search on chips. Another count of factories or another distance is another floor plan, so each is compiled.

Each method is first compiled off a chip, which tells the surrogate model its states and its time.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice, takewhile

from edpc.compiler.options import Options
from edpc.compiler.plugins import strategy_of
from edpc.hardware.machine.error_models import DISTANCES
from edpc.hardware.machine.machine import Machine
from edpc.studies.frontier.acquisition import CHEAPEST_IN_A_BATCH, next_predictions
from edpc.studies.frontier.chip_surrogate import ChipSurrogate, Design, Observed
from edpc.studies.frontier.profiles import at_epsilon
from edpc.studies.frontier.recipes import Recipe
from edpc.studies.frontier.search import LARGE, FrontierSearch, Question
from edpc.studies.frontier.surrogate import Prediction, least_distance_for
from edpc.studies.frontier.trials import Measured, Proposal
from edpc.support.jobs import RunAll
from edpc.support.progress import Progress

LEAST_CHIPS, MOST_CHIPS = 10, 16
DEAREST = 2.5  # times the least qubit-seconds: no time is spent on points beyond that
FINER_MARGIN = 1.03  # on the faults of patches and states, which grow as the sequences do
SLACK = 1.12  # a rectangle's cells between the factories, over the patches of a layout of any shape


def why_no_chip(options: Options, wanted: bool) -> str | None:
    """Of the options that the user holds fixed."""
    if options.layout:
        return None if options.layout.chip else "the layout has no factories in it"
    if options.sites is not None:
        return "the placement is for a layout with no factories in it"
    return None if wanted else "none was asked for"


class ChipSearch(FrontierSearch):
    """`trials` are all on chips."""

    def __init__(self, question: Question, run_all: RunAll) -> None:
        super().__init__(question, run_all)
        self._off_chip = FrontierSearch(question, run_all)
        self._designs: dict[Recipe, Design] = {}
        self._most_schedules = min(max(self._most_schedules, LEAST_CHIPS), MOST_CHIPS)

    def run(self) -> None:
        if self.question.methods[0].layout:
            return self._try_the_drawn_chip()
        with Progress("searching (stage 1 of 3)", self._most_schedules + 2) as progress:
            self._off_chip.try_each_method()
            self.question, self.refusals = self._off_chip.question, dict(self._off_chip.refusals)
            self._add_formulas_for_cells()
            while len(self.compiled) + len(self.refusals) < self._most_schedules * (1 if self.within_budget() else 2):
                progress.reach(2 + len(self.compiled))
                if not (candidates := self._next_candidates()):
                    break
                self._try(candidates)
            if self._off_chip.compiled and not self.within_budget():
                self.try_most_reliable()
        with Progress("refining (stage 2 of 3)", 3) as progress:
            self._polish(progress)

    def _add_formulas_for_cells(self) -> None:
        """For the method that is cheapest off a chip, at the two distances that its chips are likeliest to have."""
        if best := min(self._off_chip.trials, key=self.question.bounds.rank, default=None):
            profile = self._off_chip.compiled[best.candidate.recipe].profile
            least = least_distance_for(self.question.bare, profile.patches * profile.free_steps)
            self._add_formulas(profile, best.candidate.recipe.options.ccz, (least, least + DISTANCES.step))

    def _next_candidates(self) -> list[Proposal]:
        """Two that may be cheapest and two for the rest of the frontier, so that the model learns between them."""
        bounds, points = self.question.bounds, self.within_budget()
        predictions = [each for method in self.question.methods for each in self._predictions_for(method)]
        excess, least = min([*map(bounds.rank, predictions), *map(bounds.rank, points)], default=(1, 0))
        worthwhile = [each for each in predictions if bounds.rank(each) <= (excess, DEAREST * least)]
        wanted = list(dict.fromkeys(each.candidate for each in next_predictions(worthwhile, points, bounds)))
        return wanted[:2] + wanted[max(len(wanted[:CHEAPEST_IN_A_BATCH]), 2) :][:2]

    def _try_the_drawn_chip(self) -> None:
        """Its factories are fixed, so only the method and the precision are left to choose."""
        question = self.question
        choices = (replace(each, epsilon=epsilon) for each in question.methods for epsilon in question.epsilons)
        own = tuple(kind for kind in question.kinds if kind.name != kind.preset)  # the machine file's figures
        machine = replace(question.bare, factories=own or None, supply=Machine.supply, buffer_patches=0)
        recipes = (Recipe(replace(each, effort=question.effort), 0, machine) for each in choices)
        self._try(Proposal(recipe, 0) for recipe in recipes)

    def try_most_reliable(self) -> None:
        self._off_chip.try_most_reliable()
        if best := min(self._off_chip.trials, key=lambda trial: trial.cost.faults, default=None):
            recipe, _, kind, _, _, t_kind = best.candidate
            distances = (min(best.cost.distance + more, DISTANCES[-1]) for more in (0, DISTANCES.step))
            designs = (Design(each, kind, int(bool(kind)), False, t_kind, int(bool(t_kind))) for each in distances)
            self._try([self._proposal(recipe.options, design) for design in designs])

    def _polish(self, progress: Progress) -> None:
        """Change the cheapest chip a step at a time, and then compile the cheapest with the full effort."""
        self._try(islice(self._with_finer_synthesis(), 1))
        for climb in range(2):
            progress.reach(climb)
            for leader in self._leaders(1):
                nearby = (self._proposal(leader.candidate.recipe.options, each) for each in self._neighbours(leader))
                self._try([each for each in nearby if each.recipe not in self.compiled | self.refusals])
        effort = self.question.effort + (self.question.effort == 1 and self.question.size > LARGE)
        recipes = [
            leader.candidate.recipe
            for leader in self._leaders((1 if self.question.circuit.angles else 2) * bool(effort))
        ]
        self._try([self._proposal(replace(each.options, effort=effort), self._designs[each]) for each in recipes])

    def _with_finer_synthesis(self) -> Iterator[Proposal]:
        """For the chips that are cheaper than any within the budget, and that a smaller epsilon would bring within."""
        beyond = takewhile(lambda trial: not trial.is_within_budget, sorted(self.trials, key=self.question.bounds.rank))
        for trial in beyond:
            recipe, cost = trial.candidate.recipe, trial.cost
            left = self.question.bare.error_budget - FINER_MARGIN * (cost.faults - cost.synthesis_failure)
            if fitting := [each for each in self.question.epsilons if each <= min(left, recipe.options.epsilon / 2)]:
                yield self._proposal(replace(recipe.options, epsilon=max(fitting)), self._designs[recipe])

    def _leaders(self, count: int) -> list[Measured]:
        return sorted(self.within_budget(), key=self.question.bounds.rank)[:count]

    def _neighbours(self, trial: Measured) -> Iterator[Design]:
        design = self._designs[trial.candidate.recipe]
        if design.kind is None:
            return
        step = max(design.number // 6, 16 if design.on_lanes else 1)
        for count in (design.number - step, design.number + step):
            if count >= (not design.on_lanes):
                yield design._replace(number=count)
        if (
            not design.on_lanes
            and trial.candidate.buffer == 1
            and trial.machine.figures(design.kind, design.distance).discard > 0.5
        ):
            yield design._replace(kind=replace(design.kind, buffer=2), number=max(design.number - step, 1))

    def _proposal(self, options: Options, design: Design) -> Proposal:
        options = replace(options, chip=True, spare_patches=design.number if design.on_lanes else None)
        recipe = Recipe(options, 0, design.machine(self.question.bare))
        self._designs[recipe] = design
        return Proposal(recipe, design.distance, design.kind, t_kind=design.t_kind)

    def _method_of(self, recipe: Recipe) -> Options:
        return replace(super()._method_of(recipe), chip=False, spare_patches=None)

    def _predict(self, method: Options) -> Iterator[Prediction]:
        _, bare, kinds, _, epsilons, *_ = self.question
        first = next(
            (each for recipe, each in self._off_chip.compiled.items() if self._method_of(recipe) == method), None
        )
        trials = [each for each in self.trials if self._method_of(each.candidate.recipe) == method]
        refused = [recipe for recipe in self.refusals if self._method_of(recipe) == method]
        if first is None or (refused and not trials):
            return
        t_a_bit = self.question.t_a_bit(method)
        profiles = {epsilon: at_epsilon(first.profile, epsilons[0], epsilon, t_a_bit) for epsilon in epsilons}
        recipes, observed = [each.candidate.recipe for each in trials], []
        for recipe, trial in zip(recipes, trials, strict=True):
            profile, cells = profiles[recipe.options.epsilon], self.compiled[recipe].schedule.layout.kinds.size
            excess = trial.cost.patch_failure * (not trial.is_within_budget)
            observed.append(Observed(self._designs[recipe], profile, cells, trial.steps, excess))
        surrogate = ChipSurrogate(
            bare, SLACK * (first.profile.patches - first.profile.ports), observed, method.phasing > 0
        )
        tried = {(recipe.options.epsilon, self._designs[recipe]) for recipe in recipes + refused}
        for epsilon in epsilons if first.profile.synthesis_error else epsilons[:1]:
            found = surrogate.predictions(kinds, profiles[epsilon], method.ccz, strategy_of(method).names_sources)
            soonest = math.inf
            for qubits, seconds, design in sorted(found, key=lambda each: each[:2]):
                if seconds < 0.995 * soonest and (epsilon, design) not in tried:
                    soonest = seconds
                    yield Prediction(qubits, seconds, self._proposal(replace(method, epsilon=epsilon), design))
