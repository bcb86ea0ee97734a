"""One way to route a circuit, and the random changes that make another out of it."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from edpc.compiler.layout.needs import Needs, needs_of
from edpc.compiler.layout.placement import Annealing, anneal
from edpc.compiler.options import EFFORTS
from edpc.compiler.passes.networks import Timing
from edpc.compiler.passes.simplify import Shaping, Simplified
from edpc.compiler.paths.problem import Problem
from edpc.compiler.paths.spacetime.moves import with_moves
from edpc.compiler.paths.spacetime.router import RoutingJob
from edpc.compiler.paths.spacetime.tuning import Tuning

WORK_OF_SHAPING_A_GATE, WORK_OF_A_MOVE = 30, 4  # in the router's crossings of a cell, which take about as long
LARGEST_SEED = 2**31
MOST_PHASES = 64


class RoutingTrial(NamedTuple):
    """A way to route the circuit. `task` is `simplified` with any moves put in."""

    simplified: Simplified
    needs: Needs
    task: RoutingJob
    sites: NDArray[np.int32]
    tuning: Tuning


def change(problem: Problem, trial: RoutingTrial, may_reshape: bool, number: int) -> tuple[RoutingTrial, int]:
    """The changed trial and the work that it took. The kinds of change take turns, by `number`."""
    random = np.random.default_rng([problem.options.seed, number])
    # The first pair of trials past the default effort widens any search that was narrowed to save time.
    if number - EFFORTS[1].trials in (0, 1):
        trial = trial._replace(tuning=trial.tuning._replace(detours=max(trial.tuning.detours, Tuning().detours)))
    may_move = problem.may_place and problem.is_standard and problem.may_rename
    allowed = {
        _reshape: may_reshape,
        _move: may_move,
        _replace: problem.may_place,
        _retune: True,
        _nudge: problem.may_place,
    }
    changes = [change for change, is_allowed in allowed.items() if is_allowed]
    return changes[number % len(changes)](problem, trial, random)


def _around(random: np.random.Generator, value: float, spread: float) -> float:
    return float(value * np.exp(spread * random.standard_normal()))


def _seed(random: np.random.Generator) -> int:
    return int(random.integers(LARGEST_SEED))


def _retune(problem: Problem, trial: RoutingTrial, random: np.random.Generator) -> tuple[RoutingTrial, int]:
    return trial._replace(tuning=trial.tuning.varied(random)), 0


def _reshape(problem: Problem, trial: RoutingTrial, random: np.random.Generator) -> tuple[RoutingTrial, int]:
    timing = Timing(int(random.integers(4)), _around(random, Timing().softness, 0.7))
    rounds = problem.effort.flip_rounds
    shaping = Shaping(random.uniform(0, 1.5), random.uniform(0, 8), rounds, timing, _seed(random))
    simplified = problem.simplified(shaping)
    task = problem.task(simplified.gates)
    changed = trial._replace(simplified=simplified, needs=needs_of(simplified.gates), task=task)
    return changed, WORK_OF_SHAPING_A_GATE * len(task.gates.opcode)


def _replace(problem: Problem, trial: RoutingTrial, random: np.random.Generator) -> tuple[RoutingTrial, int]:
    moves = problem.effort.moves
    annealing = Annealing(moves, _around(random, 0.2, 1.0), _around(random, 1.0, 0.7), seed=_seed(random))
    sites = anneal(trial.needs, problem.sites, trial.sites, annealing)
    return _without_moves(problem, trial)._replace(sites=sites), WORK_OF_A_MOVE * moves * len(sites)


def _nudge(problem: Problem, trial: RoutingTrial, random: np.random.Generator) -> tuple[RoutingTrial, int]:
    """Exchange the site of one qubit, a busy one most likely, with one close by."""
    load = trial.needs.paths.sum(axis=1) + 1
    qubit, sites = random.choice(len(load), p=load / load.sum()), trial.sites.copy()
    distance = np.abs(problem.sites.places - problem.layout.patch(sites[qubit])).sum(axis=1)
    there = problem.sites.cells[
        np.argmin(np.where(distance > 0, distance * random.exponential(size=len(distance)), np.inf))
    ]
    sites[sites == there] = sites[qubit]
    sites[qubit] = there
    return trial._replace(sites=sites), 0


def _move(problem: Problem, trial: RoutingTrial, random: np.random.Generator) -> tuple[RoutingTrial, int]:
    gates, moves = trial.simplified.gates, EFFORTS[0].moves
    most = max(len(gates.opcode) / gates.qubits / 20, 2)  # it takes some twenty gates for each qubit to repay a move
    phases = min(int(2 * (most / 2) ** random.uniform(0, 1)), MOST_PHASES)
    annealing = Annealing(moves, 0.1, inertia=_around(random, 4 * problem.layout.width, 0.7), seed=_seed(random))
    gates, sites = with_moves(gates, problem.layout, trial.sites, phases, annealing)
    task = problem.task(gates)
    return trial._replace(task=task, sites=sites), WORK_OF_A_MOVE * moves * len(sites) * phases


def _without_moves(problem: Problem, trial: RoutingTrial) -> RoutingTrial:
    if trial.task.gates is trial.simplified.gates:
        return trial
    return trial._replace(task=problem.task(trial.simplified.gates))
