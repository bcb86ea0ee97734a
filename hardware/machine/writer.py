"""Machines as TOML files, which read back equal."""

import json
from collections.abc import Mapping

from edpc.hardware.machine.error_models import ErrorModel
from edpc.hardware.machine.machine import Machine, has_own_process
from edpc.support.errors import InputError
from edpc.support.files import FilePath, written_whole


def format_machine(machine: Machine) -> str:
    """The text of a machine file. It states the defaults too, so that it says all that the machine assumes."""
    groups = machine.factories
    if has_own_process(machine):
        raise InputError("a factory process is Python code, which a machine file cannot hold; leave the process out")
    own = _assignments(vars(machine) | {"factories": [] if groups == () else None})
    tables = (["", "[[factories]]", *_assignments(vars(group))] for group in groups or ())
    return "\n".join([*own, *(line for table in tables for line in table), ""])


def write_machine(machine: Machine, path: FilePath) -> None:
    """Write a machine file, whole or not at all."""
    text = format_machine(machine)
    with written_whole(path) as file:
        file.write(text.encode())


def _assignments(values: Mapping[str, object]) -> list[str]:
    return [f"{key} = {_toml(value)}" for key, value in values.items() if value is not None]


def _toml(value: object) -> str:
    """Names, finite numbers and lists of them are spelled in TOML as in JSON."""
    return f"{{ {', '.join(_assignments(vars(value)))} }}" if isinstance(value, ErrorModel) else json.dumps(value)
