"""Machines from TOML files, and from the options that override them."""

import re
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from typing import Any, TypeVar

from edpc.hardware.machine.error_models import ErrorModel
from edpc.hardware.machine.factories import BUFFERS, COUNTS, Factories
from edpc.hardware.machine.formulas import FACTORY_NAME
from edpc.hardware.machine.machine import IDEAL, Machine
from edpc.support.errors import InputError
from edpc.support.files import FilePath, display_name, read_text
from edpc.support.limits import FileLimits
from edpc.support.toml_files import line_of, parse_toml
from edpc.support.values import BadValue, spelling, suggestion

Part = TypeVar("Part", Machine, Factories, ErrorModel)

_LIMITS = FileLimits(file_bytes=10**7)
_GROUP_HEADER = re.compile(r"^[ \t]*\[+[ \t]*factories", re.IGNORECASE | re.MULTILINE)
_HOMES = {
    Machine: "above the first [[factories]] or other table",
    Factories: "in a [[factories]] table",
    ErrorModel: "in an [error_model] table",
}


def read_machine(path: FilePath) -> Machine:
    """Read a machine.

    Args:
        path: A TOML file with the keys of `docs/machines.md`.

    Returns:
        The machine that it describes.

    Example:
        >>> edpc.read_machine("examples/machines/cultivation.toml").supply
        'pooled'
    """
    text = read_text(path, _LIMITS)
    try:
        return _parse(text)
    except InputError as error:
        raise InputError(error.message, display_name(path), error.line) from None


def choose_machine(
    machine: Machine | FilePath | None = None,
    factories: int | None = None,
    factory: str | None = None,
    buffer: int | None = None,
    reaction: float | None = None,
    **values: Any,
) -> Machine:
    """The machine that these options ask for, which is `IDEAL` if there are none.

    `factory` is a preset, or one for T and one for CCZ with a comma between. `factories` is the count for each of the
    two states. `values` are further keys of a machine file.
    """
    if not values and all(option is None for option in (machine, factories, factory, buffer, reaction)):
        return IDEAL
    if not isinstance(machine, Machine):
        machine = Machine() if machine is None else read_machine(machine)
    groups = machine.factories
    if factory is not None:
        groups = _with_presets(groups or (), factory)
    if factories is not None:
        groups = _with_count(groups or (Factories(),), int(COUNTS.checked("factories", factories)))
    if buffer is not None:
        size = int(BUFFERS.checked("buffer", buffer))
        groups = groups and tuple(replace(group, buffer=size) for group in groups)
    values = _known(Machine, values if reaction is None else values | {"reaction_steps": reaction})
    if values.keys() & {"reaction_steps", "reaction_us"}:
        values = {"reaction_steps": 0, "reaction_us": 0} | values
    return replace(machine, factories=groups, **values)


def _with_presets(groups: tuple[Factories, ...], names: str) -> tuple[Factories, ...]:
    """Each preset takes over the groups that make its state, or else becomes a group of one."""
    chosen = [Factories(preset=FACTORY_NAME.checked("factory", name)) for name in str(names).split(",")]
    by_state = {new.state: new for new in chosen}
    if len(by_state) < len(chosen):
        raise InputError(f"factory {names!r} names two kinds that make the same state; mix them in a machine file")
    taken_over = [
        replace(by_state[old.state], count=old.count, buffer=old.buffer, ports=old.ports)
        if old.state in by_state
        else old
        for old in groups
    ]
    return (*taken_over, *(new for new in chosen if all(old.state != new.state for old in groups)))


def _with_count(groups: tuple[Factories, ...], count: int) -> tuple[Factories, ...]:
    if len({group.state for group in groups}) < len(groups):
        raise InputError(
            "the machine has several groups of factories for one state, so a number of factories is ambiguous; "
            "set each group's count in the machine"
        )
    return tuple(replace(group, count=count) for group in groups)


def _parse(text: str) -> Machine:
    table = parse_toml(text)
    if not table:
        raise InputError("this machine file sets nothing; give it a key, or a [[factories]] table")
    table = _located(text, 0, lambda: _known(Machine, table))
    if isinstance(model := table.get("error_model"), dict):
        table["error_model"] = _built(ErrorModel, model, text, 0)
    if "factories" in table:
        groups = [table["factories"]] if isinstance(table["factories"], dict) else table["factories"]
        if not isinstance(groups, list) or not all(isinstance(group, dict) for group in groups):
            message = f"factories is {groups!r}; write a [[factories]] table, with a line such as count = 4"
            raise InputError(message, line=line_of("factories", text))
        starts = [header.start() for header in _GROUP_HEADER.finditer(text)] or [0] * len(groups)
        table["factories"] = [_built(Factories, group, text, at) for group, at in zip(groups, starts, strict=False)]
    return _built(Machine, table, text, 0)


def _built(part: type[Part], table: Mapping[str, Any], text: str, start: int) -> Part:
    return _located(text, start, lambda: part(**_known(part, table)))


def _known(part: type[Part], table: Mapping[str, Any]) -> dict[str, Any]:
    """`table` with each key spelled as the field of `part` that it names."""
    keys, known = [field.name for field in fields(part)], {}
    for written, value in table.items():
        key = spelling(written)
        if key in known:
            raise BadValue(f"{key} is given twice; keep one", key)
        if key not in keys:
            homes = [home for other, home in _HOMES.items() if key in (field.name for field in fields(other))]
            advice = f"it belongs {homes[0]}" if homes else suggestion(key, keys)
            raise BadValue(f"there is no key {written!r} here; {advice}", key)
        known[key] = value
    return known


def _located(text: str, start: int, build: Callable[[], Any]) -> Any:
    """What `build` returns. If it refuses a key, the error gets that key's first line from `start` on."""
    try:
        return build()
    except BadValue as error:
        raise InputError(error.message, line=line_of(error.key, text, start)) from None
