"""From what a user asks to the proved and simulated points of a frontier."""

from __future__ import annotations

import math
import os
from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Unpack

from edpc.api import stages
from edpc.api.iterations import fitted
from edpc.api.limits import DEFAULT_LIMITS, Inputs, Limits
from edpc.api.options import CompilerOptions
from edpc.api.settings import COMPILER_KEYS, Sampling, check_keys, compiler_options, machine_of
from edpc.circuits.circuit import Circuit
from edpc.circuits.gates import Kind
from edpc.circuits.tree import has_loop_on_bits
from edpc.compiler.options import SMALLEST_EPSILON, Options
from edpc.hardware.machine.machine import Machine, has_own_process
from edpc.hardware.machine.presets import CCZ, T
from edpc.hardware.schedule.operations import Op
from edpc.hardware.schedule.schedule import Schedule
from edpc.sim.measures.cost import StateUse, factory_advice
from edpc.studies.executors.workers import running
from edpc.studies.formula import formula_frontier, logical_counts
from edpc.studies.frontier.acquisition import Caps
from edpc.studies.frontier.answer import CostFrontier, Point
from edpc.studies.frontier.chips import ChipSearch, why_no_chip
from edpc.studies.frontier.kinds import formula_kinds, kinds_named
from edpc.studies.frontier.recipes import Recipe, epsilons_for, methods_for
from edpc.studies.frontier.rotations import Demand, RotationModel
from edpc.studies.frontier.search import FrontierSearch, Question, size_of
from edpc.studies.frontier.trials import Measured, confirm
from edpc.studies.pareto import pareto_optimal
from edpc.support.errors import InputError
from edpc.support.files import STANDARD_STREAM, FilePath
from edpc.support.jobs import RunAll
from edpc.support.progress import log, tracked
from edpc.support.tables import clock_time
from edpc.support.values import Number

if TYPE_CHECKING:
    from edpc.api.reading import CircuitSource

WORTH_WORKERS, WORTH_WORKERS_ON_CHIPS = 5_000, 250  # gates; a smaller search gains too little from other processes
LARGEST_UNROLLED = 100_000  # gates, with the sequences of its rotations; beyond that a search keeps loops rolled


def frontier(
    circuit: CircuitSource,
    *,
    machine: Machine | FilePath | None = None,
    factory: str | Iterable[str] | None = None,
    reaction: float | None = None,
    max_physical_qubits: int | None = None,
    max_seconds: float | None = None,
    long_merges: bool = True,
    runs: int = 1,
    seed: int = 0,
    odds: Mapping[int | str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Unpack[CompilerOptions],
) -> CostFrontier:
    """Find the chips for a circuit that are Pareto-optimal in physical qubits and time.

    Args:
        circuit: Anything that `read_circuit` takes.
        machine: A machine or its file, for the physics, the delays and the error budget.
        factory: The factories that may be used, by name or by the start of a name. By default all, and the formulas.
        reaction: The decoder's reaction time in steps, in place of the machine's.
        max_physical_qubits: The most that a point may have.
        max_seconds: The longest that it may take.
        long_merges: False keeps to the paper's operations.
        runs: The least number of random runs that each point is the mean of.
        seed: Of the compiler and of those runs.
        odds: For some bits, by number or name, the probability of being measured as 1 if it is not a half.
        workers: How many local processes search.
        scheduler: The address of a Dask scheduler, to search on its cluster.
        inputs: Values for the circuit's parameters.
        limits: Bounds on the input.
        options: Compiler options to hold fixed: `settle=True` rules out owed Cliffords, `synthesis="single"` mixtures,
            and `phasing=0` batches.
            With `chip=False` the factories stand outside the grid, which gives a lower bound.

    Returns:
        The `points`, each compiled, proved and simulated within the budget, and the `cheapest` in qubit-seconds.

    Raises:
        InputError: If nothing fits. The message says which limit binds, and names the nearest point.

    Example:
        >>> found = frontier("OPENQASM 3.0; qubit q; U(0, 0, pi / 4) q;", factory="cultivation", effort=0)
        >>> found.cheapest.verified, found.cheapest.factories
        (True, 1)
    """
    check_keys(options, COMPILER_KEYS)
    given = {key: value for key, value in options.items() if value is not None}
    engine = "auto" if isinstance(machine, Machine) and has_own_process(machine) else "fast"
    base, sampling = compiler_options(given, seed, limits), Sampling(runs, seed, engine, odds)
    bounds = Caps(_bound("max_physical_qubits", max_physical_qubits), _bound("max_seconds", max_seconds))
    physics = machine_of({"machine": Machine() if machine is None else machine, "reaction": reaction})
    kinds = kinds_named(factory, physics)
    own = {"supply": "dedicated", "buffers_start": "empty", "buffer_patches": max(physics.buffer_patches, 1)}
    bare = replace(physics, factories=None, distance=None, **own)  # type: ignore[arg-type]
    read = _read(circuit, limits.with_inputs(inputs))
    presets = [kind.preset for kind in kinds]
    if factory is None:  # so that CCZ states are on offer at any physical error
        kinds += formula_kinds(bare, CCZ, read.count(Kind.CCZ), bare.error_budget)
    methods = methods_for(read, replace(base, effort=0, chip=False), given, kinds, long_merges)
    epsilons = epsilons_for(read, base, given, bare.error_budget)
    with stages.blamed_on(circuit):
        expected = fitted(read, replace(methods[0], epsilon=epsilons[0]), sampling)
    demands: dict[Options, Demand] = {}
    if expected.angles:
        plain = [replace(method, epsilon=epsilons[0]) for method in methods]
        demands = RotationModel(expected, bare, kinds, base).methods(plain, given, bounds.qubits < math.inf)
    question = Question(
        expected, bare, kinds, [*demands] or methods, epsilons, bounds, base.effort, sampling, factory is None, demands
    )
    no_chip = why_no_chip(base, bool(given.get("chip", True)))
    is_small = question.size < (WORTH_WORKERS if no_chip else WORTH_WORKERS_ON_CHIPS)
    is_small &= bool(no_chip) or not has_loop_on_bits(read.tree)  # each chip's outcomes are drawn anew
    with running(workers, scheduler, by_default_here=is_small) as run_all, stages.blamed_on(circuit):
        search, no_chip = _searched(question, run_all, no_chip)
        points = _confirmed(search, sampling, run_all)
    theirs = (error for recipe, error in search.refusals.items() if not isinstance(recipe.options.strategy, str))
    if refusal := next(theirs, None):
        log.warning("a schedule is left out: %s", refusal.message)
    reference = formula_frontier(logical_counts(read), bare, presets)
    return CostFrontier(read, tuple(points), tuple(reference), no_chip)


def _read(source: CircuitSource, limits: Limits) -> Circuit:
    """A search compiles many times, so it leaves the loops rolled where rotations make them long."""
    circuit = stages.circuit_of(source, limits, {})
    if not circuit.angles or limits.unroll_below is not None or size_of(circuit) <= LARGEST_UNROLLED:
        return circuit
    is_a_pipe = isinstance(source, str | os.PathLike) and (
        source == STANDARD_STREAM or (os.path.exists(source) and not os.path.isfile(source))
    )
    below = len(circuit) * LARGEST_UNROLLED // size_of(circuit)
    return circuit if is_a_pipe else stages.circuit_of(source, replace(limits, unroll_below=below), {})


def _searched(question: Question, run_all: RunAll, no_chip: str | None) -> tuple[FrontierSearch, str | None]:
    """On chips, unless there is a reason for none: one that is given, or a strategy that turns out to allow none."""
    search = (FrontierSearch if no_chip else ChipSearch)(question, run_all)
    search.run()
    if search.trials or no_chip or question.methods[0].layout or not any(recipe.chip for recipe in search.refusals):
        return search, no_chip
    return _searched(question, run_all, f"the {question.methods[0].strategy} strategy cannot run on one")


def _bound(name: str, value: float | None) -> float:
    return math.inf if value is None else Number(1e-12, 10**30).checked(name, value)


def _confirmed(search: FrontierSearch, sampling: Sampling, run_all: RunAll) -> list[Point]:
    """A trial that does not hold up on other random numbers gives way to those that it had beaten."""
    bounds, left = search.question.bounds, search.within_budget()
    while chosen := pareto_optimal(trial for trial in left if bounds.excess(trial) == 1):
        groups: dict[Recipe, list[Measured]] = defaultdict(list)
        for trial in chosen:
            groups[trial.candidate.recipe].append(trial)
        calls = [
            partial(confirm, search.question.circuit, search.compiled[recipe], trials, sampling)
            for recipe, trials in groups.items()
        ]
        points = []
        for recipe, results in zip(tracked(groups, "proving (stage 3 of 3)", "schedules"), run_all(calls), strict=True):
            if results[0].verified is False:
                raise RuntimeError(f"the compiler wrote a wrong schedule: {results[0].reason}")
            points += [Point.of(result, recipe.options) for result in results if result.verified]
        budget = search.question.bare.error_budget
        if kept := pareto_optimal(each for each in points if each.failure <= budget and bounds.excess(each) == 1):
            return kept
        left = [trial for trial in left if not any(trial is each for each in chosen)]
    raise _nothing_fits(search)


def _nothing_fits(search: FrontierSearch) -> InputError:
    """Names the limit that binds, and the point that comes nearest to it."""
    bounds, budget = search.question.bounds, search.question.bare.error_budget
    if not search.trials:
        return next(iter(search.refusals.values()))
    if within_budget := search.within_budget():
        nearest = min(within_budget, key=bounds.rank)
        limits = [f"--max-physical-qubits {bounds.qubits:,.0f}"] * (nearest.qubits > bounds.qubits)
        limits += [f"--max-seconds {bounds.seconds:g}"] * (nearest.seconds > bounds.seconds)
        if not limits:
            return InputError(
                "the machines that kept to the limits in the search did not in their final runs, or their schedules "
                "could not be proved; give more --runs or wider limits, and see whether edpc run proves the circuit"
            )
        binds, advice = " and ".join(limits), "raise the limit"
    else:
        nearest = min(search.trials, key=lambda trial: trial.cost.faults)
        binds = f"the error budget of {budget:g}"
        advice = _budget_advice(nearest, search.compiled[nearest.candidate.recipe].schedule)
    return InputError(
        f"nothing was found within {binds}; the nearest point has {nearest.qubits:,} physical qubits, takes "
        f"{clock_time(nearest.seconds)} and fails with probability {nearest.cost.failure:.2g}; {advice}"
    )


def _budget_advice(nearest: Measured, schedule: Schedule) -> str:
    machine, cost = nearest.machine, nearest.cost
    if cost.magic_failure + cost.synthesis_failure < machine.error_budget:
        return "no distance is large enough, so lower physical_error or raise error_budget"
    if cost.magic_failure < min(cost.synthesis_failure, machine.error_budget):
        can_shrink = nearest.candidate.recipe.options.epsilon > SMALLEST_EPSILON
        return "most of that is synthesis, so " + "give a smaller --epsilon or " * can_shrink + "raise error_budget"
    counts = {CCZ: schedule.count(Op.CCZ), T: schedule.t_count}
    advice = factory_advice(machine, cost, {each: StateUse(counts[each.state], 0) for each in machine.factories or ()})
    return f"the magic states bring {cost.magic_failure:.2g} faults; {advice}"
