"""Shots of an experiment, decoded by PyMatching through sinter, and the CSV in which sinter keeps their counts.

Batches run on our own workers. Those of `sinter.collect` take no seed, and hang in a script with no `__main__` guard.
"""

from __future__ import annotations

import io
import os
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from csv import Error as CsvError
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edpc.physical.experiment import Experiment
from edpc.physical.memory import decoders_that_fit, qubit_cycles
from edpc.studies.executors.workers import result_of, started_workers
from edpc.support.cores import usable_cores
from edpc.support.errors import InputError
from edpc.support.files import FilePath, display_name, read_text, written_whole
from edpc.support.progress import Progress, log

if TYPE_CHECKING:
    import sinter

DECODER = "pymatching"
LEAST_BATCH = 256  # shots. Stim simulates as many at once.
BATCH_WORK = 3 * 10**7  # shots × qubit-cycles, which take about a second
WORK_WORTH_WORKERS = 5 * BATCH_WORK

Start = Callable[..., Callable[[], Any]]  # starts a function on its arguments, and gives what waits for the result


class Setting(NamedTuple):
    experiment: Experiment
    distance: int
    noise: float

    @property
    def size(self) -> int:
        return qubit_cycles(len(self.experiment.graph.blocks), self.distance)

    @property
    def metadata(self) -> dict[str, Any]:
        return {"d": self.distance, "p": self.noise} | self.experiment.as_dict()


class Goal(NamedTuple):
    """Sampling stops at `shots`, or after the batch that reaches `errors`."""

    shots: int
    errors: int | None
    seed: int

    def share_done(self, counts: sinter.AnonTaskStats) -> float:
        return min(max(counts.shots / self.shots, counts.errors / self.errors if self.errors else 0), 1)


def collected(
    settings: list[Setting], goal: Goal, workers: int | None, csv: FilePath | None
) -> list[sinter.AnonTaskStats]:
    """The counts for each setting, with those that `csv` has already. They do not depend on the number of workers."""
    import sinter

    earlier = {} if csv is None else _read(csv)
    count = min(workers or usable_cores(), decoders_that_fit(max(setting.size for setting in settings)))
    work = goal.shots * sum(setting.size for setting in settings)
    count = 1 if workers is None and work < WORK_WORTH_WORKERS else count
    found = []
    log.info("sampling")
    with _workers(count) as start, Progress("sampling", work) as progress:
        for setting in settings:
            progress.doing = f"sampling distance {setting.distance} at noise {setting.noise:g}"
            key, before, own = csv and start(_strong_id, setting)(), progress.done, goal.shots * setting.size
            total = earlier.get(key, sinter.AnonTaskStats())
            progress.advance(own * goal.share_done(total), is_resumed=True)
            for batch in _batches(setting, goal, total, start, count):
                total += batch
                progress.reach(before + own * goal.share_done(total))
                if csv is not None:
                    counts = {name: getattr(batch, name) for name in ("shots", "errors", "seconds")}
                    row = sinter.TaskStats(strong_id=key, decoder=DECODER, json_metadata=setting.metadata, **counts)
                    _append(csv, row)
            found.append(total)
    return found


@contextmanager
def _workers(count: int) -> Iterator[Start]:
    if count == 1:
        try:
            yield partial
        finally:
            _decoding.cache_clear()
    else:
        with started_workers(count) as workers:
            yield lambda *job: partial(result_of, workers.executor.submit(*job))


def _batches(
    setting: Setting, goal: Goal, earlier: sinter.AnonTaskStats, start: Start, at_once: int
) -> Iterator[sinter.AnonTaskStats]:
    """Batches double in size, so that few shots are wasted when errors end the sampling. They are given in order."""
    started, errors, largest = earlier.shots, earlier.errors, BATCH_WORK // setting.size
    under_way: deque[Callable[[], sinter.AnonTaskStats]] = deque()
    while goal.errors is None or errors < goal.errors:
        while started < goal.shots and len(under_way) < at_once:
            shots = min(max(min(started, largest), LEAST_BATCH), goal.shots - started)
            # Each batch has a seed of its own, so a run that is resumed repeats no shot.
            entropy = [goal.seed, setting.distance, *setting.noise.as_integer_ratio(), started]
            seed = int(np.random.SeedSequence(entropy).generate_state(1, np.uint64)[0])
            under_way.append(start(_batch, setting, shots, seed))
            started += shots
        if not under_way:
            return
        yield (batch := under_way.popleft()())
        errors += batch.errors


@lru_cache(maxsize=1)
def _decoding(setting: Setting) -> tuple[sinter.Task, sinter.CompiledDecoder]:
    import sinter

    circuit = setting.experiment.circuit(setting.distance, setting.noise)
    model = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    task = sinter.Task(circuit=circuit, detector_error_model=model, decoder=DECODER, json_metadata=setting.metadata)
    return task, sinter.BUILT_IN_DECODERS[DECODER].compile_decoder_for_dem(dem=model)


def _strong_id(setting: Setting) -> str:
    return _decoding(setting)[0].strong_id()


def _batch(setting: Setting, shots: int, seed: int) -> sinter.AnonTaskStats:
    """A shot is an error if the decoder gets any observable wrong."""
    import sinter

    task, decoder = _decoding(setting)
    started, sampler = time.monotonic(), task.circuit.compile_detector_sampler(seed=seed)
    detections, flips = sampler.sample(shots, separate_observables=True, bit_packed=True)
    predicted = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=detections)
    errors = int((predicted != flips).any(axis=1).sum())
    return sinter.AnonTaskStats(shots=shots, errors=errors, seconds=time.monotonic() - started)


def _read(csv: FilePath) -> dict[Any, sinter.AnonTaskStats]:
    """The counts by strong id. The file is begun, or written again as plain text that rows can be added to."""
    import sinter

    text = (read_text(csv).strip() if os.path.exists(csv) else "") or sinter.CSV_HEADER
    try:
        rows = sinter.read_stats_from_csv_files(io.StringIO(text))
    except (ValueError, TypeError, AssertionError, CsvError):
        message = "this is not sinter's CSV, or a row is damaged; mend it, or name another file"
        raise InputError(message, display_name(csv)) from None
    with written_whole(csv) as file:
        file.write(f"{text}\n".encode())
    return {row.strong_id: row.to_anon_stats() for row in rows}


def _append(csv: FilePath, row: sinter.TaskStats) -> None:
    try:
        with open(csv, "a", encoding="utf-8") as file:
            file.write(f"{row.to_csv_line()}\n")
    except OSError as error:
        raise InputError(f"cannot be written: {(error.strerror or str(error)).lower()}", display_name(csv)) from None
