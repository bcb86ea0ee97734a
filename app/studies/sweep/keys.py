"""The key of a sweep's row: a hash of all that decides the row.

Users' files hold these keys, so the text that is hashed is a file format. It is the `repr` that settings had in
version 0.1.0, and a field that has been added since appears only where it differs from its default.
"""

import hashlib
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from typing import Any

from edpc.circuits.circuit import Circuit
from edpc.compiler.plugins import fingerprint
from edpc.studies.sweep.study import Settings, label
from edpc.support.errors import InputError

KEY_DIGITS = 20
KEY_FORMAT = "0.1.0"  # not the package's version: another value here would orphan every stored row

_FIRST_FIELDS = {
    "Options": "strategy placement optimize effort layout epsilon seed ccz sites",
    "Layout": "rows",
    "Machine": "factories supply buffers_start delivery_steps injection_steps s_steps reaction_steps reaction_us "
    "branches physical_error cycle_us error_model distance error_budget",
    "Factories": "preset count buffer ports makes patches qubits steps cycles states discard error",
    "ErrorModel": "prefactor threshold",
    "Sampling": "runs seed engine",
}


def row_key(task: str, occurrence: int) -> str:
    """The key of the first, second, ... task of a study that has the digest `task`."""
    return _digest(f"{task} {occurrence}".encode())[:KEY_DIGITS]


def task_digest(circuit: str, point: Mapping[str, Any], settings: Settings | InputError, verify: bool) -> str:
    """A layout or a machine counts by what it holds, and not by the name of its file."""
    written = sorted(
        (key, _spelled(value) if is_dataclass(value) or type(value) in (list, tuple) else label(value))
        for key, value in point.items()
        if key not in ("layout", "machine")
    )
    if isinstance(settings, Settings):  # the engines give the same results
        settings = settings._replace(sampling=replace(settings.sampling, engine="fast"))
    return _digest(_spelled((circuit, written, settings, verify, KEY_FORMAT)).encode())


def circuit_digest(circuit: Circuit) -> str:
    """A hash of what the circuit does, which its comments, its spacing and its file's name do not change."""
    added = (circuit.assignments, circuit.loops, circuit.scratch, circuit.own_bits)
    header = (circuit.qubits, circuit.bits, circuit.angles, circuit.conditions, *(added if any(added) else ()))
    return _digest(repr(header).encode(), *(column.astype("<i4").tobytes() for column in circuit.gates))


def _spelled(value: Any) -> str:
    """`repr`, less the added fields that have their defaults."""
    kind = type(value)
    if kind is list:
        return f"[{', '.join(map(_spelled, value))}]"
    if kind is tuple:
        return f"({', '.join(map(_spelled, value))}{',' * (len(value) == 1)})"
    if kind is Settings:
        names = list(Settings._fields)
    elif is_dataclass(value) and kind.__name__ in _FIRST_FIELDS:
        names = _FIRST_FIELDS[kind.__name__].split()
        names += [
            each.name for each in fields(value) if each.name not in names and getattr(value, each.name) != each.default
        ]
    else:
        return fingerprint(value) if callable(value) else repr(value)
    return f"{kind.__name__}({', '.join(f'{name}={_spelled(getattr(value, name))}' for name in names)})"


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()
