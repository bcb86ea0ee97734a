"""The one way in for circuits, whatever their form."""

import os
import re
import sys
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypeAlias

from edpc.api.limits import DEFAULT_LIMITS, Limits
from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.qasm.reader import parse_qasm
from edpc.support.errors import InputError
from edpc.support.files import FilePath, clean_text, display_name, read_text
from edpc.support.progress import log

if TYPE_CHECKING:
    import stim
    from qiskit import QuantumCircuit

CircuitSource: TypeAlias = "FilePath | Circuit | QuantumCircuit | stim.Circuit"

_PROGRAM_TEXT = re.compile(r"\n|\AOPENQASM\s.*;")
_FIRST_LINE = re.compile(r"^[^\S\n]*([^#\s][^#\n]*)", re.MULTILINE)  # that is neither blank nor a comment of Stim's
_LIKE_QASM = re.compile(r"/[/*]|(?:openqasm|include|qreg|creg|qubit|bit|gate|const|pragma)\b|.*;", re.IGNORECASE)
_SCHEDULE = re.compile(r"schedule\s+[0-9]", re.IGNORECASE)


def read_circuit(source: CircuitSource, *, limits: Limits = DEFAULT_LIMITS) -> Circuit:
    """A circuit in the compiler's gate set, from any of these:

    - the path of an OpenQASM 2, OpenQASM 3 or Stim file, or `-` for standard input;
    - the text of such a file, as a string of several lines;
    - a `qiskit.QuantumCircuit`, a `stim.Circuit`, or a `Circuit`, which is returned as it is.

    Raises `InputError` if it cannot be used. What is left out is logged, and kept in the circuit's `notices`.
    """
    if isinstance(source, Circuit):
        return source
    path = None
    try:
        if isinstance(source, str) and _PROGRAM_TEXT.search(source):
            circuit = _parse(clean_text(source.encode(errors="replace")).decode(), Path("-"), limits)
        elif isinstance(source, str | os.PathLike):
            path = display_name(source)
            log.info("reading %s", path)
            circuit = _parse(read_text(source, limits), Path(source), limits)
        else:
            circuit = _convert(source, limits)
    except CircuitError as error:
        raise InputError(error.message, path, error.line) from None
    for notice in circuit.notices:
        log.warning("%s", f"{path}: {notice}" if path else notice)
    return circuit


def _parse(text: str, path: Path, limits: Limits) -> Circuit:
    """It is OpenQASM if its name or its first line says so, and otherwise Stim."""
    first_line = _FIRST_LINE.search(text)
    if not first_line:
        raise CircuitError("there is no circuit here: it is empty")
    if _SCHEDULE.match(first_line[1]):
        raise CircuitError("this is a schedule; give a circuit in OpenQASM or Stim")
    if ".qasm" in path.name.lower() or _LIKE_QASM.match(first_line[1]):
        return parse_qasm(text, limits, lambda included: _included(path.parent, included, limits))
    from edpc.circuits.readers.stim_reader import parse_stim

    return parse_stim(text, limits)


def _included(folder: Path, name: PurePath, limits: Limits) -> str:
    path = os.path.abspath(folder / name)
    if not os.path.isfile(path):  # a device or a pipe could keep us waiting for ever
        raise CircuitError("no such file; put it beside the circuit, or remove the include")
    try:
        return read_text(path, limits)
    except InputError as error:
        raise CircuitError(error.message) from None


def _convert(source: object, limits: Limits) -> Circuit:
    # Whoever holds such an object has imported its library, so there is no need to import it to find out.
    if "qiskit" in sys.modules and isinstance(source, sys.modules["qiskit"].QuantumCircuit):
        from edpc.circuits.readers.qiskit_reader import from_qiskit

        return from_qiskit(source, limits)
    if "stim" in sys.modules and isinstance(source, sys.modules["stim"].Circuit):
        from edpc.circuits.readers.stim_reader import parse_stim

        return parse_stim(str(source), limits)
    raise CircuitError(
        f"a circuit cannot be read from {type(source).__name__}; give a path, a QuantumCircuit or a stim.Circuit"
    )
