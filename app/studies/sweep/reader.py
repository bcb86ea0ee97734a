"""Studies from TOML files."""

import glob
import os
from collections.abc import Mapping
from typing import Any

from edpc.api.limits import DEFAULT_LIMITS, Limits
from edpc.api.settings import check_keys
from edpc.studies.sweep.plot import axes_of
from edpc.studies.sweep.study import GRID_KEYS, Study
from edpc.support.errors import InputError
from edpc.support.files import FilePath, display_name, read_text
from edpc.support.toml_files import line_of, parse_toml
from edpc.support.values import BadValue, spelling

_KEYS = ("circuits", "verify", "plot", *GRID_KEYS)
_OTHER_NAMES = {"circuit": "circuits", "seeds": "seed", "strategies": "strategy"}


def read_study(path: FilePath, limits: Limits = DEFAULT_LIMITS) -> Study:
    """The study that a TOML file describes. The files that it names are looked for beside it."""
    text = read_text(path, limits)
    try:
        study = _parse(text, os.path.dirname(path))
        study.check_values(limits)
        axes_of(study)
    except BadValue as error:
        names = [error.key, *(other for other, key in _OTHER_NAMES.items() if key == error.key)]
        line = next(filter(None, (line_of(name, text) for name in names)), None)
        raise InputError(error.message, display_name(path), line) from None
    except InputError as error:
        raise InputError(error.message, display_name(path), error.line) from None
    return study


def _parse(text: str, folder: str) -> Study:
    table = _respelled(parse_toml(text))
    plot = table.pop("plot", {})
    if not isinstance(plot, dict):
        raise BadValue('plot is a table, as in plot = { x = "factories", y = "steps" }', "plot")
    for key, value in table.items():
        if any(isinstance(each, dict | list) for each in (value if isinstance(value, list) else [value])):
            raise BadValue(f"{key} holds a table or lists; a study is flat, with lines such as factories = [1, 2]", key)
    check_keys(table, _KEYS)
    if "circuits" not in table:
        raise InputError('the study names no circuit; give a line such as circuits = ["adder.qasm"], above any table')
    circuits, verify = _circuits(table.pop("circuits"), folder), table.pop("verify", True)
    return Study(circuits, table, verify, _respelled(plot), folder)


def _respelled(table: Mapping[str, Any]) -> dict[str, Any]:
    known: dict[str, Any] = {}
    for written, value in table.items():
        key = _OTHER_NAMES.get(spelling(written), spelling(written))
        if key in known:
            raise BadValue(f"{key} is given twice; keep one", key)
        known[key] = value
    return known


def _circuits(written: Any, folder: str) -> list[str]:
    """The names of the files. A pattern that matches none stays as it is, to fail as a missing file."""
    names = []
    for name in written if isinstance(written, list) else [written]:
        if not isinstance(name, str) or not name.isprintable():
            raise BadValue(f"circuits holds {name!r}; give names of files, with / between folders", "circuits")
        is_file = os.path.exists(os.path.join(folder, name))
        names += [name] if is_file else sorted(glob.glob(name, root_dir=folder or None, recursive=True)) or [name]
    return names
