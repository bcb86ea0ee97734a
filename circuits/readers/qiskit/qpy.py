"""Qiskit's binary files."""

import io
import warnings

from qiskit import QuantumCircuit, qpy

from edpc.circuits.errors import CircuitError


def load_qpy(data: bytes) -> QuantumCircuit:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            programs = qpy.load(io.BytesIO(data))
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Qiskit's compiled code is no `Exception`
        reason = "".join(filter(str.isprintable, str(error)))[:150] or type(error).__name__
        raise CircuitError(f"this QPY file is damaged, or from a newer Qiskit: {reason}") from None
    if len(programs) != 1:
        raise CircuitError(f"this QPY file holds {len(programs)} circuits; save the one to compile by itself")
    return programs[0]
