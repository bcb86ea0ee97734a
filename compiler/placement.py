"""A placement that the user gives: as a list of (row, column), as a function that returns one, or as a file."""

import operator
import re
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edpc.circuits.circuit import Circuit
from edpc.compiler.options import Options
from edpc.compiler.plugins import blamed
from edpc.hardware.grid.layout import Layout, Patch
from edpc.support.errors import InputError
from edpc.support.files import DEFAULT_LIMITS, FilePath, display_name, read_text
from edpc.support.limits import FileLimits

_FIELD = re.compile(r"""[^\s,;"()\[\]]+""")
_WHOLE = re.compile(r"[0-9]{1,9}(\.[0-9]*)?(e\+?0?[0-9])?", re.I)  # as `numpy.savetxt` and spreadsheets write it too


def read_placement(path: FilePath, limits: FileLimits = DEFAULT_LIMITS) -> tuple[Patch, ...]:
    """A file with a line `row,column` for each qubit in turn. `#` starts a comment."""
    lines: dict[Patch, int] = {}
    for line, written in enumerate(read_text(path, limits).split("\n"), 1):
        if not (fields := _FIELD.findall(text := written.partition("#")[0].strip())):
            continue
        if len(fields) != 2 or not all(_WHOLE.fullmatch(each) and float(each).is_integer() for each in fields):
            message = f"{text[:40]!r} is no site; write one qubit's row and column on each line, as in 2,4"
            raise InputError(message, display_name(path), line)
        row, column = (int(float(each)) for each in fields)
        if (first := lines.setdefault((row, column), line)) != line:
            message = f"the site {row},{column} is given twice, first on line {first}; give each qubit its own"
            raise InputError(message, display_name(path), line)
    return tuple(lines)


def as_patches(given: Any, what: str = "the placement") -> tuple[Patch, ...]:
    try:
        if not isinstance(given, Mapping | Set | str | bytes):  # these have no order of qubits
            return tuple((operator.index(row), operator.index(column)) for row, column in given)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{what} is {given!r:.60}; give a list with a (row, column) of whole numbers for each qubit")


def given_placement(circuit: Circuit, layout: Layout | None, options: Options) -> tuple[Patch, ...] | None:
    """A different patch for each qubit, if the user chose any. Clean ancillas that were left out take free sites."""
    given = options.sites
    if given is None or layout is None:
        return None
    if callable(given):
        culprit = f"the placement function {getattr(given, '__name__', type(given).__name__)}"
        with blamed(culprit):
            found = given(circuit, layout)
        given = as_patches(found, f"the result of {culprit}")
    if len(given) not in (circuit.source_qubits, circuit.qubits):
        raise InputError(
            f"the circuit has {circuit.source_qubits} qubits but the placement has {len(given)} sites; "
            "give one for each qubit"
        )
    holders: dict[Patch, int] = {}
    for qubit, (row, column) in enumerate(given):
        at = f"{circuit.qubit_name(qubit)} is placed on {row},{column}"
        if not (0 <= row < layout.height and 0 <= column < layout.width) or layout.rows[row][column] == "x":
            raise InputError(f"{at}, which is no patch of the layout; {_advice(layout, (row, column))}")
        if (other := holders.setdefault((row, column), qubit)) != qubit:
            raise InputError(
                f"{at}, which is given twice: {circuit.qubit_name(other)} is there; give each its own site"
            )
    free = [patch for patch in map(layout.patch, layout.sites) if patch not in holders]
    if len(given) + len(free) < circuit.qubits:
        raise InputError(f"the placement leaves too few sites for the circuit's {circuit.scratch} ancillas; add more Q")
    return (*given, *free)[: circuit.qubits]


def data_cells(placement: Sequence[Patch] | None, circuit: Circuit, layout: Layout) -> NDArray[np.int32] | None:
    """The cells of a placement, for a strategy that keeps data on Q sites."""
    if placement is None:
        return None
    for qubit, (row, column) in enumerate(placement):
        if layout.rows[row][column] != "Q":
            at = f"{circuit.qubit_name(qubit)} is placed on {row},{column}"
            raise InputError(f"{at}, which is no data site; {_advice(layout, (row, column))}")
    return np.array(list(map(layout.cell, placement)), np.int32)


def _advice(layout: Layout, patch: Patch) -> str:
    sites = map(layout.patch, layout.sites)
    nearest = min(sites, key=lambda site: abs(site[0] - patch[0]) + abs(site[1] - patch[1]), default=None)
    return "start it on a Q" + (f", of which the nearest is {nearest[0]},{nearest[1]}" if nearest else "")
