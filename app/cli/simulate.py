"""`edpc simulate`: how long does a schedule take on a machine?"""

from edpc.api import verbs
from edpc.api.limits import Limits
from edpc.api.options import MachineOptions
from edpc.cli.options import (
    Engine,
    Json,
    Odds,
    Runs,
    ScheduleFile,
    Seed,
    Trace,
    probabilities,
)
from edpc.cli.output import check_outputs, finish


def simulate(
    schedule: ScheduleFile,
    machine: MachineOptions,
    limits: Limits,
    trace: Trace = None,
    runs: Runs = 1,
    seed: Seed = 0,
    engine: Engine = "auto",
    odds: Odds = None,
    as_json: Json = False,
) -> None:
    """Run a schedule on a simulated machine: its duration, its stalls and its physical cost.

    A schedule that breaks a rule is refused, with exit code 1.
    """
    check_outputs([trace], [schedule, machine.get("machine")], as_json)
    given = probabilities(odds)
    result = verbs.simulate(schedule, runs=runs, seed=seed, engine=engine, odds=given, limits=limits, **machine)
    if trace:
        result.write_trace(trace)
    finish(result, [trace], as_json)
