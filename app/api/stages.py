"""The steps of a run. Each adds to a `Result`, says what it is doing, and is timed."""

from __future__ import annotations

import os
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from typing import TYPE_CHECKING, Any

from edpc.api.iterations import fitted, mean_synthesis_error
from edpc.api.limits import Limits
from edpc.api.results import Result
from edpc.api.settings import (
    COMPILER_KEYS,
    MACHINE_KEYS,
    Sampling,
    check_keys,
    compiler_options,
    continuing,
    machine_of,
)
from edpc.circuits.circuit import Circuit
from edpc.circuits.scratch import widened
from edpc.hardware.schedule.schedule import Schedule
from edpc.support.errors import InputError
from edpc.support.files import STANDARD_STREAM, FilePath, display_name
from edpc.support.progress import log

if TYPE_CHECKING:
    from edpc.api.reading import CircuitSource

ScheduleSource = FilePath | Schedule | Result

_SYNTHESIS_LEFT_OUT = (
    "the failure probability leaves out the error of the synthesized angles, which takes the circuit to work out; "
    "edpc run counts it"
)


def compiled(
    source: CircuitSource,
    given: Mapping[str, Any],
    seed: int,
    after: ScheduleSource | None,
    limits: Limits,
    odds: Mapping[int | str, float] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Result:
    from edpc.api.fitting import compile_for
    from edpc.studies.executors.workers import running

    check_keys(given, COMPILER_KEYS + MACHINE_KEYS)
    options, machine = compiler_options(given, seed, limits), machine_of(given)
    seconds: dict[str, float] = {}
    circuit = circuit_of(source, limits, seconds)
    if after is not None:
        earlier = _schedule_of(after, limits, seconds)
        # The qubits of the earlier circuit keep their patches, and this circuit's clean ancillas take free ones.
        circuit = widened(circuit, max(earlier.outputs, default=-1) + 1)
        options = continuing(options, earlier, circuit.source_qubits)
    with _stage(seconds, "compile", f"compiling {circuit.gate_count:,} gates"), blamed_on(source):
        sampling = None if odds is None and not circuit.loops else Sampling(seed=seed, odds=odds)
        planned = fitted(circuit, options, sampling)
        with running(workers, scheduler, by_default_here=True) as run_all:
            found = compile_for(planned, options, machine, is_checked=False, run_all=run_all)
        error = mean_synthesis_error(found.schedule, circuit, found.synthesis_error, sampling)
    circuit = replace(planned, expected_iterations=()) if planned.expected_iterations else planned
    return Result.of_compilation(replace(found, synthesis_error=error), circuit, machine=machine, seconds=seconds)


def loaded(schedule: ScheduleSource, circuit: CircuitSource | None, limits: Limits) -> Result:
    if isinstance(schedule, str) and isinstance(circuit, str) and schedule == circuit == STANDARD_STREAM:
        raise InputError("the schedule and the circuit cannot both come from standard input; name a file for one")
    seconds: dict[str, float] = {}
    found = _schedule_of(schedule, limits, seconds)
    read = None if circuit is None else circuit_of(circuit, _limits_as_compiled(found, limits), seconds)
    error = schedule.synthesis_error if isinstance(schedule, Result) else 0.0
    return Result(schedule=found, circuit=read, synthesis_error=error, seconds=seconds)


def _limits_as_compiled(schedule: Schedule, limits: Limits) -> Limits:
    """With them, the circuit's reader unrolls the loops that it unrolled for the schedule's compiler."""
    from edpc.verification.unstated import inferred_unroll_below

    stated = schedule.derivation.unroll_below
    return replace(limits, unroll_below=inferred_unroll_below(schedule, limits) if stated is None else stated)


def legal(result: Result) -> Result:
    """`result`, if its schedule keeps every rule."""
    from edpc.verification.rules.legality import first_fault

    seconds = dict(result.seconds)
    with _stage(seconds, "verify", f"checking {result.schedule.operations:,} operations"):
        if fault := first_fault(result.schedule):
            raise fault.as_error(result.schedule)
    return replace(result, seconds=seconds)


def verified(result: Result, up_to_frames: bool, epsilon: float | None, prover: str = "auto") -> Result:
    from edpc.verification.verdict import verify

    seconds = dict(result.seconds)
    with _stage(seconds, "verify", f"verifying {result.schedule.operations:,} operations"):
        verdict = verify(result.schedule, result.circuit, up_to_frames=up_to_frames, epsilon=epsilon, prover=prover)
        error = verdict.synthesis_error or result.synthesis_error
        if verdict.verified and result.circuit is not None and any(result.schedule.derivation.loop_errors):
            error = result.synthesis_error or mean_synthesis_error(result.schedule, result.circuit, error)
    return replace(
        result,
        schedule=verdict.completed or result.schedule,
        circuit=result.circuit if verdict.circuit is None else verdict.circuit,
        verdict=verdict,
        synthesis_error=error,
        seconds=seconds,
    )


def simulated(result: Result, sampling: Sampling) -> Result:
    from edpc.sim.simulation import simulate

    seconds = dict(result.seconds)
    if result.circuit is None and not result.synthesis_error:
        result = replace(result, synthesis_error=result.schedule.derivation.stated_error or 0.0)
    assert result.machine
    with _stage(seconds, "simulate", f"simulating {result.schedule.operations:,} operations"):
        simulation = simulate(
            result.schedule,
            result.machine,
            runs=sampling.runs,
            seed=sampling.seed,
            engine=sampling.engine,
            synthesis_error=result.synthesis_error,
            odds=sampling.odds_by_number(result.schedule, () if result.circuit is None else result.circuit.bit_names),
        )
    is_synthesized = result.schedule.synthesis or result.schedule.derivation.angles
    if is_synthesized and result.circuit is None and not result.synthesis_error:
        simulation = replace(simulation, warnings=(*simulation.warnings, _SYNTHESIS_LEFT_OUT))
    error = simulation.cost.synthesis_failure if result.schedule.derivation.loop_errors else result.synthesis_error
    return replace(result, simulation=simulation, synthesis_error=error, seconds=seconds)


def circuit_of(source: CircuitSource, limits: Limits, seconds: dict[str, float]) -> Circuit:
    from edpc.api.reading import read_circuit

    with _stage(seconds, "read", "reading the circuit"):
        return read_circuit(source, limits=limits)


@contextmanager
def blamed_on(source: object) -> Iterator[None]:
    """Give an error that names no file the name of `source`, if that is one."""
    try:
        yield
    except InputError as error:
        if error.path is None and isinstance(source, str | os.PathLike) and os.path.exists(source):
            error.path = display_name(source)
        raise


def _schedule_of(source: ScheduleSource, limits: Limits, seconds: dict[str, float]) -> Schedule:
    if isinstance(source, Result | Schedule):
        return source.schedule if isinstance(source, Result) else source
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"a schedule is a Schedule, a Result or the name of a file, not a {type(source).__name__}")
    from edpc.hardware.schedule.reader import read_schedule

    with _stage(seconds, "read", "reading the schedule"):
        return read_schedule(source, limits)


@contextmanager
def _stage(seconds: dict[str, float], name: str, doing: str) -> Iterator[None]:
    log.info(doing)
    started = time.perf_counter()
    yield
    seconds[name] = seconds.get(name, 0) + time.perf_counter() - started
