"""The search: predict by the surrogate model, try what could lie on the frontier, refit, and predict again.

What is tried follows from the seed and from counted work, never from a clock or the number of workers.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from edpc.api.settings import Sampling
from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.compiler.options import SMALLEST_EPSILON, Options
from edpc.compiler.passes.ands import with_ands_as_toffolis
from edpc.hardware.machine.error_models import DISTANCES
from edpc.hardware.machine.factories import Factories
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.presets import CCZ, T
from edpc.studies.frontier.acquisition import Caps, next_predictions
from edpc.studies.frontier.kinds import formula_kinds
from edpc.studies.frontier.profiles import PORT_STEPS, predicted_profiles
from edpc.studies.frontier.recipes import PORTS_OF_A_CCZ, Recipe, port_counts
from edpc.studies.frontier.rotations import Demand
from edpc.studies.frontier.surrogate import (
    BUFFERS,
    PER_PORT,
    Prediction,
    Surrogate,
    kinds_for,
    least_distance_for,
    t_share,
)
from edpc.studies.frontier.trials import Built, Measured, Profile, Proposal, try_out
from edpc.support.errors import InputError
from edpc.support.jobs import RunAll
from edpc.support.progress import Progress

# So many gates are compiled in all, as long as that is between the least and the most schedules.
GATES_TO_COMPILE, GATES_OF_OVERHEAD = 500_000, 10_000
ROTATING_LOOP = 3  # what each of its gates counts for: a trial simulates many iterations, and their fallbacks
LEAST_SCHEDULES, MOST_SCHEDULES = 6, 20
TRIALS_FOR_A_SCHEDULE, MOST_TRIALS = 4, 400
MOST_CLIMBS = 8
BEST_SYNTHESIS_SHARE = 0.05  # of the states' faults: their number grows only with the logarithm of the precision
LARGE = 5_000  # gates
T_OF_AN_ANGLE = 30  # roughly, before any is synthesized


class Question(NamedTuple):
    """What is searched. `bare` is the machine without factories or a distance; each method may take each epsilon."""

    circuit: Circuit
    bare: Machine
    kinds: Sequence[Factories]
    methods: Sequence[Options]
    epsilons: Sequence[float]
    bounds: Caps
    effort: int  # for the few that are compiled again in the end
    sampling: Sampling
    formulas: bool  # whether factories from formulas may join the `kinds`
    demands: Mapping[Options, Demand]  # of each method, if the circuit has arbitrary angles

    @property
    def size(self) -> int:
        return size_of(self.circuit)

    def t_a_bit(self, method: Options) -> float:
        return self.demands[method].t_a_bit if self.demands else 0


def size_of(circuit: Circuit) -> int:
    """About how many gates one compilation handles. The body of a rolled loop counts once."""
    kinds = circuit.gates.kind
    return len(kinds) + int(12 * (kinds == Kind.CCZ).sum() + 2 * T_OF_AN_ANGLE * (kinds == Kind.RZ).sum())


class FrontierSearch:
    """`trials` and `compiled` are all that has been tried; `refusals` says why other recipes could not be."""

    def __init__(self, question: Question, run_all: RunAll) -> None:
        self.question, self._run_all = question, run_all
        self.compiled: dict[Recipe, Built] = {}
        self.refusals: dict[Recipe, InputError] = {}
        self.trials: list[Measured] = []
        self._tried: set[Proposal] = set()
        self._predictions: dict[Options, list[Prediction]] = {}  # by method, until it has a new trial
        weight = ROTATING_LOOP if question.circuit.angles and question.circuit.loops else 1
        affordable = GATES_TO_COMPILE // (weight * question.size + GATES_OF_OVERHEAD)
        self._most_schedules = min(max(affordable, LEAST_SCHEDULES), MOST_SCHEDULES)
        self._most_climbs = min(self._most_schedules // 2, MOST_CLIMBS)

    def run(self) -> None:
        enough = TRIALS_FOR_A_SCHEDULE * self._most_schedules
        with Progress("searching (stage 1 of 3)", 2 * enough) as progress:
            self.try_each_method()
            while len(self.trials) < enough or not self.within_budget():
                # Compiling and simulating count for a half each.
                progress.reach(len(self.trials) + TRIALS_FOR_A_SCHEDULE * len(self.compiled))
                progress.total = max(progress.total, progress.done + TRIALS_FOR_A_SCHEDULE)
                if len(self.trials) > MOST_TRIALS or not (candidates := self._next_candidates()):
                    break
                self._try(candidates)
            if self.compiled and not self.within_budget():
                self.try_most_reliable()
        with Progress("refining (stage 2 of 3)", 2 * self._most_climbs) as progress:
            self._polish(progress)

    def try_each_method(self) -> None:
        self._try([self._first_candidate(method) for method in self.question.methods])
        for recipe, built in self.compiled.items():
            self._add_formulas(built.profile, recipe.options.ccz)

    def _add_formulas(self, profile: Profile, ccz: bool, distances: Sequence[int] = ()) -> None:
        """Ask the formulas for the factories that suit so many states, on chips of these `distances` too."""
        if self.question.formulas:
            bare = self.question.bare
            left = bare.error_budget - profile.synthesis_error
            added = formula_kinds(bare, CCZ if ccz else T, profile.states, left, distances)
            added += formula_kinds(bare, T, profile.other_t, t_share(profile) * left, distances)
            self.question = self.question._replace(kinds=tuple(dict.fromkeys([*self.question.kinds, *added])))

    def try_most_reliable(self) -> None:
        """The machine that fails least, whatever it costs: it keeps to the budget, or shows how near any comes."""
        bare, kinds = self.question.bare, self.question.kinds

        def lowest_error(state: str) -> Factories | None:
            makers = (kind for kind in kinds if kind.state == state)
            return min(makers, key=lambda kind: bare.state_error(kind, DISTANCES[-1]), default=None)

        faults = {}
        for recipe, (_, profile, _) in self.compiled.items():
            kind, t_kind = (lowest_error(CCZ), lowest_error(T)) if recipe.options.ccz else (lowest_error(T), None)
            faults[Proposal(recipe, 0, kind, 1, 1, t_kind)] = profile.least_faults(bare, kind, t_kind)
        best = min(faults, key=faults.__getitem__)
        self._try([best])
        if (error := self.compiled[best.recipe].profile.synthesis_error) and len(self.question.epsilons) > 1:
            epsilon = min(max(float(f"{BEST_SYNTHESIS_SHARE * (faults[best] - error):.3g}"), SMALLEST_EPSILON), 0.1)
            options = replace(best.recipe.options, epsilon=epsilon)
            self._try([best._replace(recipe=best.recipe._replace(options=options))])

    def _polish(self, progress: Progress) -> None:
        """Compile the cheapest recipes with the full effort, and change their machines a step at a time."""
        best: dict[Recipe, Proposal] = {}
        for trial in sorted(self.within_budget(), key=self.question.bounds.rank):
            best.setdefault(trial.candidate.recipe, trial.candidate)
        effort, is_large = self.question.effort, self.question.size > LARGE
        effort += effort == 1 and is_large  # at effort 1, the layout of a large circuit is not searched
        self._try(
            each._replace(recipe=recipe._replace(options=replace(recipe.options, effort=effort)))
            for recipe, each in list(best.items())[: 1 + is_large if effort else 0]
        )
        for climb in range(self._most_climbs):
            progress.reach(self._most_climbs + climb)
            leaders = sorted(self.within_budget(), key=self.question.bounds.rank)[:2]
            nearby = dict.fromkeys(each for trial in leaders for each in _neighbours(trial))
            if not (untried := [each for each in nearby if each not in self._tried]):
                return
            self._try(untried)

    def within_budget(self) -> list[Measured]:
        return [trial for trial in self.trials if trial.is_within_budget]

    def _next_candidates(self) -> list[Proposal]:
        room = self._most_schedules - len(self.compiled) - len(self.refusals)
        predictions = [prediction for method in self.question.methods for prediction in self._predictions_for(method)]
        if room <= 0 and self.within_budget():
            predictions = [prediction for prediction in predictions if prediction.candidate.recipe in self.compiled]
        wanted = dict.fromkeys(
            each.candidate for each in next_predictions(predictions, self.within_budget(), self.question.bounds)
        )
        new = list(dict.fromkeys(each.recipe for each in wanted if each.recipe not in self.compiled))[: max(room, 1)]
        return [each for each in wanted if each.recipe in self.compiled or each.recipe in new]

    def _try(self, candidates: Iterable[Proposal]) -> None:
        groups = defaultdict(list)
        for candidate in candidates:
            groups[candidate.recipe].append(candidate)
            self._tried.add(candidate)
        circuit, bare = self.question.circuit, self.question.bare
        calls = [
            partial(try_out, circuit, bare, group, self.compiled.get(recipe), self.question.sampling)
            for recipe, group in groups.items()
        ]
        for recipe, outcome in zip(groups, self._run_all(calls), strict=True):
            self._predictions.pop(self._method_of(recipe), None)
            if isinstance(outcome, InputError):
                self.refusals[recipe] = outcome
                continue
            self.compiled.setdefault(recipe, outcome[0])
            self.trials += outcome[1]
            self._tried.update(trial.candidate for trial in outcome[1])

    def _method_of(self, recipe: Recipe) -> Options:
        return replace(recipe.options, epsilon=self.question.methods[0].epsilon)

    def _predictions_for(self, method: Options) -> list[Prediction]:
        if method not in self._predictions:
            self._predictions[method] = list(self._predict(method))
        return self._predictions[method]

    def _predict(self, method: Options) -> Iterator[Prediction]:
        circuit, bare, kinds, _, epsilons, *_ = self.question
        known = {recipe: each.profile for recipe, each in self.compiled.items() if self._method_of(recipe) == method}
        if not known:
            return
        surrogate = Surrogate(bare, kinds, [trial for trial in self.trials if trial.candidate.recipe in known], known)
        first = next(iter(known.values()))
        counts = port_counts(circuit, method)
        useful = [count for count in counts if count <= (PORTS_OF_A_CCZ if method.ccz else 1) * max(first.states, 4)]
        for epsilon in epsilons if first.synthesis_error else epsilons[:1]:
            recipes = [Recipe(replace(method, epsilon=epsilon), count) for count in useful or counts[:1]]
            if recipes := [recipe for recipe in recipes if recipe not in self.refusals]:
                profiles = predicted_profiles(self.question.t_a_bit(method), known, recipes)
                yield from surrogate.predictions(recipes, profiles, self._tried)

    def _expected_states(self, method: Options) -> tuple[float, float]:
        """As in a `Profile`."""
        circuit = self.question.circuit
        if (demand := self.question.demands.get(method)) and not circuit.count(Kind.CCZ):
            return (max(demand.ccz_states, 1), demand.t_states) if method.ccz else (demand.t_states, 0)
        circuit = with_ands_as_toffolis(circuit) if method.ccz and method.optimize else circuit
        toffolis = circuit.count(Kind.CCZ)
        t_gates = circuit.t_count - 7 * toffolis + T_OF_AN_ANGLE * circuit.count(Kind.RZ)
        return (toffolis, t_gates) if method.ccz else (t_gates + 4 * toffolis, 0)

    def _first_candidate(self, method: Options) -> Proposal:
        """From the circuit's counts alone: a few ports, with factories that keep them busy."""
        circuit, bare, _, _, epsilons, *_ = self.question
        states, other_t = self._expected_states(method)
        wanted = min(math.sqrt(circuit.qubits), states) * (PORTS_OF_A_CCZ if method.ccz else 1)
        ports = min(port_counts(circuit, method), key=lambda count: abs(count - wanted))
        recipe = Recipe(replace(method, epsilon=epsilons[0]), ports)
        distance = least_distance_for(bare, 4 * circuit.qubits * max(states + other_t, 1))
        profile = Profile(ports, 0, states, other_t, 0, 0)
        self._add_formulas(profile, method.ccz)
        kinds = self.question.kinds
        noisy = (
            replace(bare, error_budget=1),
            kinds,
            distance + 10,
            profile._replace(states=1e-9, other_t=1e-9 * bool(other_t)),
        )
        if choices := kinds_for(bare, kinds, distance, profile, method.ccz):
            kind, t_kind = choices[0]
        else:
            (kind, t_kind), distance = kinds_for(*noisy, method.ccz)[0], noisy[2]
        if kind is None:
            return Proposal(recipe, distance)
        enough = 1 / (
            2 * PORT_STEPS * (PORTS_OF_A_CCZ if method.ccz else 1) * bare.figures(kind, distance).rate(distance)
        )
        return Proposal(recipe, distance, kind, min(PER_PORT, key=lambda count: abs(count - enough)), 2, t_kind)


def _neighbours(trial: Measured) -> Iterator[Proposal]:
    """The same schedule at the next smaller distance, and with a factory or a stored state more or less at a port."""
    candidate, machine = trial.candidate, trial.machine
    smaller = candidate.distance - DISTANCES.step
    if smaller in DISTANCES and trial.cost.patch_failure * machine.cycle_error(
        smaller
    ) < machine.error_budget * machine.cycle_error(candidate.distance):
        yield candidate._replace(distance=smaller)
    if candidate.kind:
        for name, values in (("per_port", PER_PORT), ("buffer", BUFFERS)):
            place = values.index(getattr(candidate, name))
            for value in values[max(place - 1, 0) : place + 2]:
                yield candidate._replace(**{name: value})  # type: ignore[arg-type]
