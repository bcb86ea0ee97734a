"""Qiskit's binary files."""

import io
import json
import subprocess
import sys
import warnings

from qiskit import QuantumCircuit, qpy

from edpc.circuits.errors import CircuitError

_SECONDS, _BYTES_A_SECOND = 60, 100_000
_TRIAL = """
import contextlib, io, json, sys
sys.path[:] = json.loads(sys.argv[1])
from qiskit import qpy
data = sys.stdin.buffer.read()
with contextlib.suppress(ImportError, OSError, ValueError):
    import resource
    most = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize() + 2**29 + 200 * len(data)
    resource.setrlimit(resource.RLIMIT_AS, (most, most))
qpy.load(io.BytesIO(data))
"""


def load_qpy(data: bytes) -> QuantumCircuit:
    """One damaged count can make Qiskit fill the memory or abort, so another process tries the file first."""
    command = [sys.executable, "-P", "-c", _TRIAL, json.dumps(list(map(str, sys.path)))]
    try:
        trial = subprocess.run(command, input=data, capture_output=True, timeout=_SECONDS + len(data) / _BYTES_A_SECOND)
    except subprocess.TimeoutExpired:
        raise _damaged("Qiskit does not finish reading it") from None
    if trial.returncode:
        last_line = trial.stderr.decode(errors="replace").strip().rpartition("\n")[2]
        raise _damaged(last_line.rpartition("Error: ")[2] if trial.returncode == 1 else "Qiskit stops in reading it")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        programs = qpy.load(io.BytesIO(data))
    if len(programs) != 1:
        raise CircuitError(f"this QPY file holds {len(programs)} circuits; save the one to compile by itself")
    return programs[0]


def _damaged(reason: str) -> CircuitError:
    printable = "".join(filter(str.isprintable, reason))[:150]
    return CircuitError(f"this QPY file is damaged, or from a newer Qiskit: {printable}")
