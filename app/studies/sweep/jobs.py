"""What the workers of a sweep do. They get objects, never names of files, so they need no shared disk."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from edpc import __version__
from edpc.api import stages
from edpc.api.fitting import quickest, supply_of
from edpc.api.iterations import fitted
from edpc.api.results import MEASURES, Result
from edpc.circuits.circuit import Circuit
from edpc.compiler.driver import candidates_for_supply
from edpc.compiler.options import Options
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.supply import Supply
from edpc.studies.sweep.study import Settings
from edpc.support.errors import InputError

Row = dict[str, Any]

NUMBERS = (
    "qubits", "gates", *MEASURES, "ccz_count", "lower_bound", "synthesis_error", "steps", "steps_error", "stall_steps",
    "estimate_steps", "steps_over_estimate", "clifford_steps", "magic_steps", "decoder_steps", "total_spacetime",
    "code_distance", "physical_qubits", "run_seconds", "failure", "rows", "columns",
)  # fmt: skip
COLUMNS = (*NUMBERS, "verified", "warnings", "error")


def prepare(
    version: str, circuit: Circuit, options: Options, supply: Supply | Machine | None, verify: bool
) -> list[Result] | Row:
    """The candidate schedules for one supply, or the row that says why there are none."""
    if version != __version__:
        raise InputError(f"a worker has edpc {__version__} and this is {version}; install one version everywhere")
    try:
        ready = fitted(circuit, options)
        supply = supply_of(supply, ready, options) if isinstance(supply, Machine) else supply
        candidates = candidates_for_supply(ready, options, supply)
        found = [Result.of_compilation(each, circuit) for each in candidates]
        return [stages.verified(each, False, options.epsilon) for each in found] if verify else found
    except BaseException as error:  # Rust libraries panic with one that is no `Exception`
        return failure(error)


def measure(found: Sequence[Result], settings: Settings) -> Row:
    """The row of one task: the candidate that suits its machine, simulated."""
    try:
        result = next((each for each in found if each.verdict and each.verdict.fault), None)
        if result is None:
            best = found[quickest([each.schedule for each in found], settings.machine)]
            result = stages.simulated(replace(best, machine=settings.machine), settings.sampling)
        return _row(result)
    except BaseException as error:
        return failure(error)


def prepare_and_measure(settings: Settings, *arguments: Any) -> Row:
    """Both in one, for a schedule that serves a single task and so need not travel."""
    found = prepare(*arguments)
    return found if isinstance(found, dict) else measure(found, settings)


def failure(error: BaseException) -> Row:
    return {"error": str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"}


def _row(result: Result) -> Row:
    data = result.figures | {"rows": result.schedule.layout.height, "columns": result.schedule.layout.width}
    if simulation := result.simulation:
        cost = simulation.cost
        data |= {f"{cause}_steps": steps for cause, steps in simulation.critical_path._asdict().items()}
        data |= {"code_distance": cost.distance, "physical_qubits": cost.qubits, "run_seconds": cost.seconds}
        data |= {"failure": cost.failure, "warnings": "; ".join(simulation.warnings)}
        if simulation.estimate_steps:
            data["steps_over_estimate"] = simulation.steps / simulation.estimate_steps
    if result.verdict and not result:
        data["error"] = result.verdict.reason
    return {column: _tidy(data.get(column)) for column in COLUMNS}


def _tidy(value: Any) -> Any:
    """Without the last digits of a float, which are noise and differ between processors."""
    return float(f"{value:.12g}") if isinstance(value, float) else value
