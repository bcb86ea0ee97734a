"""The tasks of a study, each with the key of its row."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from edpc.api import stages
from edpc.api.fitting import supply_of
from edpc.api.limits import Limits
from edpc.circuits.circuit import Circuit
from edpc.hardware.machine.machine import Machine
from edpc.hardware.machine.supply import Supply
from edpc.studies.sweep.keys import circuit_digest, row_key, task_digest
from edpc.studies.sweep.study import Settings, Study, label
from edpc.support.errors import InputError


class SweepTask(NamedTuple):
    """One circuit at one point of the grid. If it cannot even start, it has an `error` and no `settings`.

    Where a chip is to be made, finding the `supply` takes a compilation, so a worker gets the machine in its place.
    """

    key: str
    labels: dict[str, Any]
    settings: Settings | None = None
    supply: Supply | Machine | None = None
    error: InputError | None = None


def tasks_by_circuit(study: Study, limits: Limits) -> Iterator[tuple[Circuit | None, list[SweepTask]]]:
    """Each circuit with its tasks. A circuit is read only when it is asked for."""
    points = [(point, _attempt(study.settings, point, limits)) for point in study.points()]
    seen: Counter[str] = Counter()
    for name, source in study.sources.items():
        circuit = _attempt(stages.circuit_of, source, limits, {})
        unread = isinstance(circuit, InputError)
        content = f"{name} {circuit.line} {circuit.message}" if unread else circuit_digest(circuit)
        tasks = []
        for point, settings in points:
            labels = {key: label(value) for key, value in point.items()}
            identity = task_digest(content, point, settings, study.verify)
            seen[identity] += 1  # two files with the same content still get a row each
            task = SweepTask(row_key(identity, seen[identity]), {"circuit": name, **labels})
            tasks.append(_completed(task, circuit, settings))
        yield None if unread else circuit, tasks


def _completed(task: SweepTask, circuit: Circuit | InputError, settings: Settings | InputError) -> SweepTask:
    if isinstance(circuit, InputError):
        return task._replace(error=circuit)
    if isinstance(settings, InputError):
        return task._replace(error=settings)
    if settings.options.chip and not settings.options.layout:
        return task._replace(settings=settings, supply=settings.machine)
    supply = _attempt(supply_of, settings.machine, circuit, settings.options)
    if isinstance(supply, InputError):
        return task._replace(error=supply)
    return task._replace(settings=settings, supply=supply)


def _attempt(function: Any, *arguments: Any) -> Any:
    """What `function` returns, or the `InputError` that it raises."""
    try:
        return function(*arguments)
    except InputError as error:
        return error
