"""The one way in for circuits, whatever their form."""

import os
import re
import sys
from importlib.util import find_spec
from pathlib import Path, PurePath
from typing import TYPE_CHECKING, TypeAlias

from edpc.api.limits import DEFAULT_LIMITS, Inputs, Limits
from edpc.circuits.circuit import Circuit
from edpc.circuits.errors import CircuitError
from edpc.circuits.readers.qasm.reader import parse_qasm
from edpc.circuits.readers.qasm.tokens import line_at, quoted
from edpc.circuits.readers.qc_reader import parse_qc
from edpc.support.errors import InputError
from edpc.support.files import FilePath, clean_text, display_name, read_data, read_text
from edpc.support.progress import log

if TYPE_CHECKING:
    import cirq
    import stim
    from qiskit import QuantumCircuit
    from qualtran import Bloq

CircuitSource: TypeAlias = "FilePath | Circuit | QuantumCircuit | stim.Circuit | cirq.AbstractCircuit | Bloq"

_PROGRAM_TEXT = re.compile(r"\n|\AOPENQASM\s.*;")
_FIRST_LINE = re.compile(r"^[^\S\n]*([^#\s][^#\n]*)", re.MULTILINE)  # that is neither blank nor a comment of Stim's
_LIKE_QASM = re.compile(r"/[/*]|(?:openqasm|include|qreg|creg|qubit|bit|gate|def|const|pragma)\b|\w.*;", re.IGNORECASE)
_LIKE_QC = re.compile(r"\.[vioc]\b", re.IGNORECASE)
_LIKE_QIR = re.compile(r"; |;$|(?:source_filename|[%@]\S+) *=|target +\w+ *=|(?:define|declare) .*@")
_LIKE_QSHARP = re.compile(r"^\s*(?:namespace\s+[\w.]+\s*\{|operation\s+\w+\s*\([^{;]*\)\s*:)", re.MULTILINE)
_LONGEST_PREAMBLE = 100_000  # characters, within which a Q# file with no suffix must show what it is
_QPY_MAGIC = b"QISKIT"
_BITCODE_MAGIC = (b"BC\xc0\xde", b"\xde\xc0\x17\x0b")  # bare, and in a wrapper
_FORMATS = "QIR, Q#, OpenQASM 2, OpenQASM 3, Stim, .qc or QPY"
_SCHEDULE = re.compile(r"schedule\s+[0-9]", re.IGNORECASE)


def read_circuit(source: CircuitSource, *, inputs: Inputs | None = None, limits: Limits = DEFAULT_LIMITS) -> Circuit:
    """Read a circuit, and lower it to the compiler's gates.

    Args:
        source: The path of an OpenQASM 2, OpenQASM 3, Stim, `.qc`, QPY, QIR or Q# file, or `-` for standard input; the
            text of such a file, as a string of several lines; a `qiskit.QuantumCircuit`, a `stim.Circuit`, a
            `cirq.Circuit` or a `qualtran.Bloq`; or a `Circuit`, which is returned as it is.
        inputs: Values for OpenQASM's `input` variables, and for the parameters of the other formats, by name.
        limits: Bounds on the size of the input.

    Returns:
        The circuit. What is left out is logged, and kept in its `notices`.

    Raises:
        InputError: The source cannot be used.

    Example:
        >>> circuit = edpc.read_circuit("examples/toffoli.qasm")
        >>> circuit.qubits, circuit.t_count
        (3, 7)
    """
    if isinstance(source, Circuit):
        return source
    path, limits = None, limits.with_inputs(inputs)
    try:
        if isinstance(source, str) and _PROGRAM_TEXT.search(source):
            circuit = _parse(clean_text(source.encode(errors="replace")).decode(), Path("-"), limits)
        elif isinstance(source, str | os.PathLike):
            path = display_name(source)
            log.info("reading %s", path)
            circuit = _from_file(source, limits)
        else:
            circuit = _convert(source, limits)
    except CircuitError as error:
        raise InputError(error.message, path, error.line) from None
    for notice in circuit.notices:
        log.warning("%s", f"{path}: {notice}" if path else notice)
    return circuit


def _from_file(path: FilePath, limits: Limits) -> Circuit:
    data = read_data(path, limits, _cleaned)
    if data.startswith(_BITCODE_MAGIC):
        return _from_qir(data, limits)
    if not _is_qpy(data):
        text, data = data.decode(), b""  # a large file is not held twice
        return _parse(text, Path(path), limits)
    from edpc.circuits.readers.qiskit.qpy import load_qpy

    return _convert(load_qpy(data), limits)


def _is_qpy(data: bytes) -> bool:
    return data.startswith(_QPY_MAGIC) and b"\0" in data


def _cleaned(data: bytes) -> bytes:
    try:
        return data if _is_qpy(data) or data.startswith(_BITCODE_MAGIC) else clean_text(data)
    except InputError as error:
        raise InputError(f"{error.message}; give a circuit in {_FORMATS}") from None


def _parse(text: str, path: Path, limits: Limits) -> Circuit:
    """Its first line tells its format, or else its name."""
    first_line = _FIRST_LINE.search(text)
    if not first_line:
        raise CircuitError("there is no circuit here: it is empty")
    if _SCHEDULE.match(first_line[1]):
        raise CircuitError(f"this is a schedule; give a circuit in {_FORMATS}")
    suffixes = path.name.lower().split(".")[1:]
    if _LIKE_QC.match(first_line[1]):
        return parse_qc(text, limits)
    is_qasm = {"qasm", "qasm2", "qasm3"} & set(suffixes)
    if not is_qasm and ("ll" in suffixes or _LIKE_QIR.match(first_line[1])):
        return _from_qir(text, limits)
    if not is_qasm and ("qs" in suffixes or _LIKE_QSHARP.search(text, 0, _LONGEST_PREAMBLE)):
        _require("Q#", "qsharp", "qdk", "pyqir")
        from edpc.circuits.readers.qsharp import parse_qsharp

        return parse_qsharp(text, limits, None if path.name == "-" else path)
    if is_qasm or _LIKE_QASM.match(first_line[1]):
        return parse_qasm(text, limits, lambda included: _included(path.parent, included, limits))
    from edpc.circuits.readers.stim_reader import is_stim_line, parse_stim

    if "stim" in suffixes or is_stim_line(first_line[1]):
        return parse_stim(text, limits)
    if "qc" in suffixes:
        return parse_qc(text, limits)
    if suffixes[-1:] == ["py"]:
        raise CircuitError("this is Python, which edpc does not run; give its bloq or circuit to edpc.run in Python")
    start, line = quoted(first_line[1].strip()), line_at(text, first_line.start(1))
    raise CircuitError(f"{start} begins no circuit in a format that edpc reads; give {_FORMATS}", line)


def _from_qir(source: str | bytes, limits: Limits) -> Circuit:
    _require("QIR", "qir", "pyqir")
    from edpc.circuits.readers.qir.reader import parse_qir

    return parse_qir(source, limits)


def _require(what: str, extra: str, *packages: str) -> None:
    if missing := next((each for each in packages if find_spec(each) is None), None):
        raise CircuitError(f"reading {what} needs the package {missing}; install it with: pip install 'edpc[{extra}]'")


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
        from edpc.circuits.readers.qiskit.reader import from_qiskit

        return from_qiskit(source, limits)
    if "stim" in sys.modules and isinstance(source, sys.modules["stim"].Circuit):
        from edpc.circuits.readers.stim_reader import parse_stim

        return parse_stim(str(source), limits)
    if "cirq" in sys.modules and isinstance(source, sys.modules["cirq"].AbstractCircuit):
        from edpc.circuits.readers.cirq.reader import from_cirq

        return from_cirq(source, limits)
    if "qualtran" in sys.modules and isinstance(source, sys.modules["qualtran"].Bloq):
        try:
            from edpc.circuits.readers.qualtran.reader import from_qualtran
        except ImportError:
            raise CircuitError("this Qualtran is too old; install one with: pip install 'edpc[qualtran]'") from None
        return from_qualtran(source, limits)
    raise CircuitError(
        f"a circuit cannot be read from {type(source).__name__}; "
        "give a path, a circuit of Qiskit, Stim or Cirq, or a bloq of Qualtran"
    )
