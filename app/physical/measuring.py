"""`edpc.sample`: the failure rate of a schedule, or of a circuit once it is compiled."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterable, Mapping
from typing import TYPE_CHECKING, Any, Unpack

from edpc.api import stages
from edpc.api.limits import DEFAULT_LIMITS, Inputs, Limits
from edpc.api.options import RunOptions
from edpc.api.results import Result
from edpc.api.settings import COMPILER_KEYS, MACHINE_KEYS, SEEDS, check_keys, machine_of
from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.hardware.schedule.reader import parse_schedule
from edpc.hardware.schedule.schedule import Schedule
from edpc.physical.experiment import EVERY_BASIS, NOISES, Design, checked_distance, experiment_of, require
from edpc.physical.rates import FailureRates, models_of, point_of
from edpc.physical.sampling import Goal, Setting, collected
from edpc.physical.window import Steps
from edpc.support.errors import InputError
from edpc.support.files import STANDARD_STREAM, FilePath, display_name, read_text
from edpc.support.values import BadValue, Number

if TYPE_CHECKING:
    from edpc.api.reading import CircuitSource

SHOTS = 10_000
_COUNTS = Number(1, 10**15, whole=True)
_SCHEDULE = re.compile(r"(?:\s|#.*)*+schedule\b", re.IGNORECASE)


def sample(
    source: stages.ScheduleSource | CircuitSource,
    *,
    distance: int | Iterable[int] = (3, 5),
    noise: float | Iterable[float] | None = None,
    noise_model: str = "stim",
    shots: int = SHOTS,
    max_errors: int | None = None,
    basis: str = "Z",
    steps: Steps | None = None,
    csv: FilePath | None = None,
    workers: int | None = None,
    seed: int = 0,
    inputs: Inputs | None = None,
    limits: Limits = DEFAULT_LIMITS,
    **options: Unpack[RunOptions],
) -> FailureRates:
    """Measure how often a schedule fails, as a noisy surface-code circuit that is sampled and decoded.

    It needs the `physical` extra. Each T is replaced by an S.

    Args:
        source: A schedule, or a circuit to compile: a path or an object.
        distance: One odd code distance, or several.
        noise: The error probability of each physical operation, or several. By default, the machine's.
        noise_model: With `"stim"` an idle qubit errs once a round, and with `"uniform"` in each layer of gates.
        shots: How many to take for each distance and noise.
        max_errors: Stop sooner, once so many shots have failed.
        basis: `"Z"` or `"X"`, in which the inputs are prepared, or `"all"` for noiseless ends that show every error.
        steps: Take only the written steps from the first of these two, up to but without the second.
        csv: A file in sinter's format. The counts are added to it, and those that it has are not sampled again.
        workers: How many local processes. By default, one for each core.
        seed: The same seed gives the same counts, with the same Stim on the same kind of processor.
        inputs: Values for the circuit's parameters, by name.
        limits: Bounds on the size of the input.
        **options: The compiler's, for a circuit, with `twists` False by default. The machine's say what it is
            compiled for, and what `write_machine` adds the fit to.

    Returns:
        The `points`, with `plot(path)`, an error model in `fit.model`, and `write_machine(path)`.

    Example:
        >>> idle = edpc.parse_schedule("SCHEDULE 1\\nROW Q\\nINPUT 0 0,0\\n2 MEASURE_Z 0,0\\n")
        >>> small, large = edpc.sample(idle, distance=[3, 5], noise=0.002, shots=5000).points
        >>> small.errors > large.errors
        True
    """
    require("bloq", "sinter", "pymatching")
    check_keys(options, COMPILER_KEYS + MACHINE_KEYS)
    chosen = Machine() if (machine := machine_of(options)) is IDEAL else machine
    distances = _several("distance", distance, checked_distance)
    noises = _several("noise", chosen.physical_error if noise is None else noise, lambda p: NOISES.checked("noise", p))
    errors = None if max_errors is None else int(_COUNTS.checked("max_errors", max_errors))
    goal = Goal(int(_COUNTS.checked("shots", shots)), errors, int(SEEDS.checked("seed", seed)))
    workers = None if workers is None else int(_COUNTS.checked("workers", workers))
    if csv is not None and (os.fspath(csv) == STANDARD_STREAM or os.fspath(csv).lower().endswith(".gz")):
        raise BadValue("the CSV is read back and added to, so name a plain file", "csv")
    schedule = _schedule_of(source, options, goal.seed, limits.with_inputs(inputs))
    experiment = experiment_of(schedule, Design(basis, steps, noise_model), max(distances), is_decoded=True)
    if not experiment.observables:
        advice = "choose other --steps" if experiment.basis == EVERY_BASIS else "choose another --basis"
        raise InputError(f"in basis {experiment.basis} no outcome is deterministic, so no shot could fail; {advice}")
    settings = [Setting(experiment, each, level) for each in distances for level in noises]
    counts = zip(settings, collected(settings, goal, workers, csv), strict=True)
    points = (point_of(*setting, found.shots, found.errors, models_of(chosen)) for setting, found in counts)
    return FailureRates(experiment, tuple(points), chosen)


def _several(key: str, given: Any, checked: Callable[[Any], Any]) -> list[Any]:
    values = given if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not (found := list(dict.fromkeys(map(checked, values)))):
        raise BadValue(f"{key} is empty; give at least one", key)
    return found


def _schedule_of(source: Any, options: Mapping[str, Any], seed: int, limits: Limits) -> Schedule:
    source = source.schedule if isinstance(source, Result) else _parsed_if_schedule(source, limits)
    if not isinstance(source, Schedule):
        return stages.compiled(source, {"twists": False, **options}, seed, None, limits).schedule
    if given := [key for key in COMPILER_KEYS if options.get(key) is not None]:
        raise BadValue(f"{given[0]} is an option of the compiler, and this is a schedule already; leave it out")
    return source


def _parsed_if_schedule(source: Any, limits: Limits) -> Any:
    if not isinstance(source, str | os.PathLike):
        return source
    if "\n" in (path := os.fspath(source)):
        return parse_schedule(path, None, limits) if _SCHEDULE.match(path) else source
    is_named_so, is_file = path.lower().endswith((".sched", ".sched.gz")), os.path.isfile(path)
    try:
        text = read_text(path, limits)
    except InputError:
        if is_named_so or path == STANDARD_STREAM:
            raise
        return source  # a circuit may be binary, and its reader says what else is wrong
    if is_named_so or _SCHEDULE.match(text):
        return parse_schedule(text, display_name(path), limits)
    return source if is_file else f"{text}\n"  # a stream cannot be read twice
