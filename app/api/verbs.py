"""The four verbs of the Python interface."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Unpack

from edpc.api import stages
from edpc.api.limits import DEFAULT_LIMITS, Inputs, Limits
from edpc.api.options import MachineOptions, RunOptions
from edpc.api.results import Result
from edpc.api.settings import MACHINE_KEYS, Sampling, check_keys, compiler_options, machine_of
from edpc.support.progress import log
from edpc.support.values import Choice

if TYPE_CHECKING:
    from edpc.api.reading import CircuitSource
    from edpc.api.stages import ScheduleSource
    from edpc.hardware.schedule.schedule import Schedule


def compile(
    circuit: CircuitSource,
    *,
    seed: int = 0,
    after: ScheduleSource | None = None,
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Unpack[RunOptions],
) -> Schedule:
    """Compile a circuit to lattice surgery: for the supply of a machine, if the options name factories.

    With `after`, the new schedule starts on that schedule's layout, with each qubit where it was left.
    """
    return stages.compiled(circuit, options, seed, after, limits.with_inputs(inputs)).schedule


def verify(
    schedule: ScheduleSource,
    circuit: CircuitSource | None = None,
    *,
    up_to_frames: bool = False,
    epsilon: float | None = None,
    prover: str = "auto",
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
) -> Result:
    """Check a schedule against the format's rules and, given a circuit, prove that it computes that circuit.

    The result's `verified` is True, False, or None for neither proved nor refuted. With `up_to_frames`, missing
    frames are worked out, and the result's `schedule` has them. `epsilon` bounds the error of synthesized angles.
    """
    tolerance = compiler_options({"epsilon": epsilon}).epsilon
    return stages.verified(
        stages.loaded(schedule, circuit, limits.with_inputs(inputs)),
        up_to_frames,
        None if epsilon is None else tolerance,
        prover,
    )


def simulate(
    schedule: ScheduleSource,
    *,
    runs: int = 1,
    seed: int = 0,
    engine: str = "auto",
    odds: Mapping[int | str, float] | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Unpack[MachineOptions],
) -> Result:
    """Run a schedule `runs` times on a machine. One that breaks a rule raises `ScheduleError`.

    The engines give the same results: "simpy" is the model, "fast" is for large runs, and "auto" chooses by size.
    """
    check_keys(options, MACHINE_KEYS)
    machine, sampling = machine_of(options), Sampling(runs, seed, engine, odds)
    result = stages.legal(stages.loaded(schedule, None, limits))
    return _simulated(replace(result, machine=machine), sampling)


def run(
    circuit: CircuitSource,
    *,
    runs: int = 1,
    seed: int = 0,
    engine: str = "auto",
    odds: Mapping[int | str, float] | None = None,
    prover: str = "auto",
    after: ScheduleSource | None = None,
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Unpack[RunOptions],
) -> Result:
    """Compile a circuit, prove the schedule, and simulate it. The options are those of the three steps."""
    from edpc.verification.segments.provers import PROVERS

    sampling, prover = Sampling(runs, seed, engine, odds), Choice(PROVERS).checked("prover", prover)
    result = stages.compiled(circuit, options, seed, after, limits.with_inputs(inputs))
    result = stages.verified(result, False, compiler_options({"epsilon": options.get("epsilon")}).epsilon, prover)
    return result if result.verified is False else _simulated(result, sampling)


def _simulated(result: Result, sampling: Sampling) -> Result:
    result = stages.simulated(result, sampling)
    for warning in result.warnings:
        log.warning(warning)
    return result
