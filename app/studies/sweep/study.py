"""A study: circuits, and a grid of settings to run them with."""

from __future__ import annotations

import inspect
import itertools
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from edpc.api.limits import DEFAULT_LIMITS, Limits
from edpc.api.settings import COMPILER_KEYS, MACHINE_KEYS, Sampling, check_keys, compiler_options, machine_of
from edpc.compiler.options import PLACEMENTS, Options
from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.hardware.machine.reader import choose_machine
from edpc.support.errors import InputError
from edpc.support.values import BadValue

if TYPE_CHECKING:
    from edpc.api.reading import CircuitSource

MACHINE_FILE_KEYS = tuple(each.name for each in fields(Machine) if each.name not in MACHINE_KEYS)
GRID_KEYS = (*COMPILER_KEYS, "compiler_seed", *MACHINE_KEYS, *MACHINE_FILE_KEYS, "runs", "seed")
MOST_TASKS = 1_000_000
UNLIMITED = "unlimited"


class Settings(NamedTuple):
    """One point of a grid, as the compiler and the simulator take it."""

    options: Options
    machine: Machine
    sampling: Sampling


@dataclass(frozen=True)
class Study:
    """Each circuit with each combination of the values in a grid.

    Args:
        circuits: A list of files, or a mapping from names to anything that `read_circuit` takes.
        grid: Options of `run` and keys of a machine file. A list is an axis.
        verify: Whether to prove each schedule.
        plot: The columns to draw, as `x` and `y`.
        folder: Where files are looked for.

    Example:
        >>> edpc.Study(["examples/toffoli.qasm"], {"factories": [1, 2, 4], "reaction": [0, 1], "runs": 10}).size
        6
    """

    circuits: Mapping[str, CircuitSource] | Sequence[CircuitSource]
    grid: Mapping[str, Any] = field(default_factory=dict)
    verify: bool = True
    plot: Mapping[str, Any] = field(default_factory=dict)
    folder: str = ""

    def __post_init__(self) -> None:
        check_keys(self.grid, GRID_KEYS)
        if not isinstance(self.verify, bool):
            raise BadValue(f"verify is {self.verify!r}; give true or false", "verify")
        for key, values in {"circuits": list(self.sources), **self.axes}.items():
            if not values:
                raise BadValue(f"{key} is empty; give at least one", key)
        if self.size > MOST_TASKS:
            raise InputError(f"the study has {self.size:,} tasks; split it into studies of {MOST_TASKS:,} or fewer")

    @property
    def sources(self) -> dict[str, Any]:
        """The circuits by name."""
        named = self.circuits
        if not isinstance(named, Mapping):
            named = {_name(source, number): source for number, source in enumerate(_listed(named), 1)}
        return {name: self._found(source) for name, source in named.items()}

    @property
    def axes(self) -> dict[str, list[Any]]:
        return {key: [each] if _is_one_placement(key, each) else _listed(each) for key, each in self.grid.items()}

    @property
    def size(self) -> int:
        """The number of tasks."""
        return len(self.sources) * math.prod(map(len, self.axes.values()))

    def points(self) -> list[dict[str, Any]]:
        axes = self.axes
        return [dict(zip(axes, values, strict=True)) for values in itertools.product(*axes.values())]

    def settings(self, point: Mapping[str, Any], limits: Limits = DEFAULT_LIMITS) -> Settings:
        given = {key: self._found(value) if _may_be_file(key, value) else value for key, value in point.items()}
        if unlimited := str(given.get("factories")).lower() == UNLIMITED:
            given["factories"] = None
        machine = machine_of(given)
        if values := {key: given[key] for key in MACHINE_FILE_KEYS if given.get(key) is not None}:
            machine = choose_machine(None if machine is IDEAL else machine, **values)
        if unlimited:
            machine = replace(Machine() if machine is IDEAL else machine, factories=None)
        sampling = Sampling(given.get("runs", 1), given.get("seed", 0))
        return Settings(compiler_options(given, given.get("compiler_seed", 0), limits), machine, sampling)

    def check_values(self, limits: Limits = DEFAULT_LIMITS) -> None:
        """Refuse a value that is wrong by itself. One that only clashes with another fails just their tasks."""
        axes = self.axes
        for key, values in axes.items():
            first_machine = {"machine": axes["machine"][0]} if key in MACHINE_FILE_KEYS and "machine" in axes else {}
            for value in values:
                try:
                    self.settings(first_machine | {key: value}, limits)
                except InputError as error:
                    raise BadValue(str(error), "machine" if first_machine and error.path else key) from None

    def _found(self, source: Any) -> Any:
        return os.path.join(self.folder, source) if isinstance(source, str | os.PathLike) else source


def label(value: Any) -> Any:
    """A value of the grid as its column shows it."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if hasattr(value, "item"):  # a number of numpy's
        return value.item()
    if inspect.isfunction(value) or isinstance(value, type):
        return getattr(value, "name", "") or value.__name__
    if type(value).__repr__ is object.__repr__:  # a strategy, whose address would say nothing
        return getattr(value, "name", "") or type(value).__name__
    return value if isinstance(value, str | int | float | None) else repr(value)


def _may_be_file(key: str, value: Any) -> bool:
    return key in ("layout", "machine") or (key == "placement" and str(value).lower() not in PLACEMENTS)


def _is_one_placement(key: str, values: Any) -> bool:
    """A list of (row, column) is one value, and no axis."""
    return key == "placement" and any(isinstance(each, Integral) for site in _listed(values) for each in _listed(site))


def _listed(values: Any) -> list[Any]:
    is_axis = isinstance(values, Sequence | np.ndarray) and not isinstance(values, str)
    return list(values) if is_axis else [values]


def _name(source: object, number: int) -> str:
    return os.fspath(source) if isinstance(source, str | os.PathLike) else f"circuit {number}"
