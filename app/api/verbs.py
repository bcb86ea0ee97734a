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
    odds: Mapping[int | str, float] | None = None,
    after: ScheduleSource | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Unpack[RunOptions],
) -> Schedule:
    """Compile a circuit to lattice surgery: for the supply of a machine, if the options name factories.

    Args:
        circuit: A path, the text of a file, or any object that `read_circuit` takes.
        seed: The same seed gives the same result.
        odds: As for `simulate`. They tell among how many iterations of a loop on bits `epsilon` is shared.
        after: An earlier schedule. The new one starts on its layout, with each qubit where it was left.
        workers: How many local processes compile the blocks of subroutines and loops. By default this one does.
        scheduler: The address of a Dask scheduler, whose workers do so instead. The schedule is the same either way.
        inputs: Values for the circuit's parameters, by name.
        limits: Bounds on the size of the input.
        **options: The compiler's and the machine's options, as on the command line: `effort`, `factories` and so on.

    Returns:
        The schedule. It has not been verified.

    Example:
        >>> schedule = edpc.compile("examples/toffoli.qasm")
        >>> schedule.t_count
        7
    """
    return stages.compiled(circuit, options, seed, after, limits.with_inputs(inputs), odds, workers, scheduler).schedule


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

    Args:
        schedule: A path, a `Schedule`, or a `Result` that has one.
        circuit: What it should compute, in any form that `read_circuit` takes. Without one, only rules are checked.
        up_to_frames: Work out the Pauli frames that the schedule lacks. The result's `schedule` has them.
        epsilon: The error allowed in synthesized angles, for the whole circuit.
        prover: Stim checks every segment with `"stim"`, and a sample with `"fast"`. `"auto"` chooses by size.
        inputs: Values for the circuit's parameters, by name.
        limits: Bounds on the size of the input.

    Returns:
        A `Result` whose `verified` is True, False, or None for neither proved nor refuted. `reason` says why.

    Example:
        >>> schedule = edpc.compile("examples/toffoli.qasm")
        >>> edpc.verify(schedule, "examples/toffoli.qasm").verified
        True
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
    """Run a schedule on a simulated machine.

    Args:
        schedule: A path, a `Schedule`, or a `Result` that has one.
        runs: The least number of random runs to average. More are made where outcomes decide.
        seed: The same seed gives the same result.
        engine: `"simpy"` is the model, `"fast"` is for large runs, and `"auto"` chooses by size. Results are the same.
        odds: For some bits, by number or name, the probability of being measured as 1 if it is not a half.
        limits: Bounds on the size of the input.
        **options: `machine`, `factories`, `factory`, `buffer` and `reaction`. With none, the machine is ideal.

    Returns:
        A `Result` with the duration in `steps`, what held the run up, and the physical `cost`.

    Raises:
        ScheduleError: The schedule breaks a rule.

    Example:
        >>> schedule = edpc.compile("examples/toffoli.qasm")
        >>> edpc.simulate(schedule).steps == schedule.depth
        True
        >>> edpc.simulate(schedule, factories=1).stall_steps > 0
        True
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
    workers: int | None = None,
    scheduler: str | None = None,
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Unpack[RunOptions],
) -> Result:
    """Compile a circuit, prove the schedule, and simulate it.

    Args:
        circuit: A path, the text of a file, or any object that `read_circuit` takes.
        runs: The least number of random runs to average. More are made where outcomes decide.
        seed: The same seed gives the same result.
        engine: `"simpy"` is the model, `"fast"` is for large runs, and `"auto"` chooses by size. Results are the same.
        odds: For some bits, by number or name, the probability of being measured as 1 if it is not a half.
        prover: Stim checks every segment with `"stim"`, and a sample with `"fast"`. `"auto"` chooses by size.
        after: An earlier schedule. The new one starts on its layout, with each qubit where it was left.
        workers: How many local processes compile the blocks of subroutines and loops. By default this one does.
        scheduler: The address of a Dask scheduler, whose workers do so instead. The schedule is the same either way.
        inputs: Values for the circuit's parameters, by name.
        limits: Bounds on the size of the input.
        **options: The compiler's and the machine's options, as on the command line: `effort`, `factories` and so on.

    Returns:
        A `Result` of all three steps. A schedule that is refuted is not simulated.

    Example:
        >>> result = edpc.run("examples/toffoli.qasm", factories=2)
        >>> result.verified, result.t_count, result.steps > result.depth
        (True, 7, True)
    """
    from edpc.verification.segments.provers import PROVERS

    sampling, prover = Sampling(runs, seed, engine, odds), Choice(PROVERS).checked("prover", prover)
    result = stages.compiled(circuit, options, seed, after, limits.with_inputs(inputs), odds, workers, scheduler)
    result = stages.verified(result, False, compiler_options({"epsilon": options.get("epsilon")}).epsilon, prover)
    return result if result.verified is False else _simulated(result, sampling)


def _simulated(result: Result, sampling: Sampling) -> Result:
    result = stages.simulated(result, sampling)
    for warning in result.warnings:
        log.warning(warning)
    return result
