"""Spend time for depth: route the circuit again with other choices, and keep the shallowest result.

Trials run in pairs, on two threads. What is tried, and for how long, follows from the seed and from counted work,
never from a clock or the number of cores.
"""

from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np

from edpc.compiler.layout.placement import Annealing
from edpc.compiler.passes.simplify import Shaping
from edpc.compiler.paths.plan import Action, Plan
from edpc.compiler.paths.problem import Problem, Start
from edpc.compiler.paths.spacetime.router import Routed, route
from edpc.compiler.paths.spacetime.trials import LARGEST_SEED, RoutingTrial, change
from edpc.compiler.paths.spacetime.tuning import Tuning
from edpc.compiler.paths.spacetime.visits import LONGEST_RUN
from edpc.hardware.machine.supply import Supply
from edpc.support.errors import InputError
from edpc.support.progress import Progress

TRIALS_AT_ONCE = 2
# Work is counted in the router's crossings of a cell. The other parts of a trial take about as long as so many.
WORK_OF_A_TRIAL, WORK_OF_A_GATE = 15_000, 10
SUPPLY_WEIGHTS = (10, 100)
MANY_GATES, SLACK = 20_000, 2  # see `plan_bound_by_supply`


class Outcome(NamedTuple):
    trial: RoutingTrial
    routed: Routed
    work: int

    def rank(self) -> tuple[int, int]:
        return self.routed.depth, self.routed.total_time


def first_choices(problem: Problem) -> Start:
    effort, seed = problem.effort, problem.options.seed % LARGEST_SEED
    return problem.start(Shaping(flip_rounds=effort.flip_rounds, seed=seed), Annealing(effort.moves, 0.3, seed=seed))


def best_outcome(problem: Problem, start: Start, good_enough: int) -> Outcome:
    """Climb from `start` by random changes, until the effort is spent or the depth is `good_enough`."""
    effort, best = problem.effort, _try(problem, _first_trial(problem, start), 0)
    spent, budget = best.work, max(effort.budget, effort.budget_for_a_gate * len(start.simplified.gates.opcode))
    with ThreadPoolExecutor(TRIALS_AT_ONCE) as threads, Progress("trying other routings", 1) as progress:
        for done in range(0, effort.trials, TRIALS_AT_ONCE):
            if spent + TRIALS_AT_ONCE * best.routed.work > budget or best.routed.depth <= good_enough:
                break
            numbers = range(done, done + TRIALS_AT_ONCE)
            futures = [
                threads.submit(_try_a_change, problem, start.may_reshape, best.trial, number) for number in numbers
            ]
            for outcome in filter(None, (future.result() for future in futures)):
                spent += outcome.work
                best = min(outcome, best, key=Outcome.rank)
            progress.reach(max(spent / max(budget, 1), (done + TRIALS_AT_ONCE) / effort.trials))
    return best


def plans_for_supply(problem: Problem, trial: RoutingTrial, supply: Supply) -> Iterator[Plan]:
    """The trial again, with each T going further for a port that is likely to have a state."""
    for supply_weight in SUPPLY_WEIGHTS:
        tuning = trial.tuning._replace(supply_weight=supply_weight)
        plan = route(trial.task, problem.layout, trial.sites, tuning, supply).plan
        yield plan
    if (plan.rows.action[: plan.rows.used[0]] == Action.MOVE).any():  # a qubit at a port draws on one pool only
        yield route(trial.task, problem.layout, trial.sites, tuning._replace(shortest_run=LONGEST_RUN + 1), supply).plan


def plan_bound_by_supply(problem: Problem, start: Start, supply: Supply, least_depth: int) -> Plan | None:
    """The last of `plans_for_supply` at once, for a large circuit whose T states take `SLACK` times its depth to make.

    The factories then set the duration, so a search for depth is wasted, and so is a plan that spreads T less evenly.
    That needs a steady supply: if states come at random, a qubit that takes them in turn waits for the slowest pool.
    """
    is_large = len(start.simplified.gates.opcode) >= MANY_GATES
    if not (is_large and supply.is_steady and len(supply.rate) > 1) or problem.options.effort > 1:
        return None
    most_depth = start.needs.t_gates.sum() / max(sum(supply.rate), 1e-12) / (SLACK * (1 + supply.t_steps))
    if least_depth > most_depth or problem.options.ccz:
        return None
    trial = _first_trial(problem, start)
    tuning = trial.tuning._replace(supply_weight=SUPPLY_WEIGHTS[-1], shortest_run=LONGEST_RUN + 1)
    routed = route(trial.task, problem.layout, trial.sites, tuning, supply)
    return routed.plan if routed.depth <= most_depth else None


def _first_trial(problem: Problem, start: Start) -> RoutingTrial:
    detours = min(max(int(problem.effort.area / _mean_area(problem, start)), 1), Tuning().detours)
    task = problem.task(start.simplified.gates)
    return RoutingTrial(start.simplified, start.needs, task, start.sites, Tuning(detours=detours))


def _mean_area(problem: Problem, start: Start) -> float:
    """Of the rectangle in which a CNOT's path is sought."""
    rows, columns = (
        np.ptp(lines[start.needs.pairs], axis=1) + 3 for lines in np.divmod(start.sites, problem.layout.width)
    )
    return float((rows * columns) @ start.needs.cnots + 1) / (start.needs.cnots.sum() + 1)


def _try(problem: Problem, trial: RoutingTrial, work: int) -> Outcome:
    routed = route(trial.task, problem.layout, trial.sites, trial.tuning, problem.supply)
    return Outcome(trial, routed, work + routed.work + WORK_OF_A_TRIAL + WORK_OF_A_GATE * len(trial.task.gates.opcode))


def _try_a_change(problem: Problem, may_reshape: bool, trial: RoutingTrial, number: int) -> Outcome | None:
    """None if the layout does not allow the changed trial."""
    changed, work = change(problem, trial, may_reshape, number)
    try:
        return None if problem.lack(changed.needs, changed.sites) else _try(problem, changed, work)
    except InputError:
        return None
