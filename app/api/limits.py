"""Every bound on input, in one object."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from edpc.circuits.limits import CircuitLimits
from edpc.support.errors import InputError
from edpc.support.limits import FileLimits
from edpc.support.values import Number

Inputs = Mapping[str, object]


@dataclass(frozen=True, kw_only=True)
class Limits(CircuitLimits, FileLimits):
    """The largest input that the readers accept, so that a mistake is refused before it fills the memory.

    Args:
        qubits: In a circuit.
        gates: Stored in a circuit, where a rolled loop or a definition counts once.
        nesting: Levels of definitions and loops.
        cells: In a grid.
        step: The latest time step of a schedule.
        file_bytes: In a file, once it is decompressed.
        unroll_below: A counted loop that comes to fewer gates than this is unrolled, and such a subroutine inlined.

    Example:
        >>> edpc.read_circuit("examples/toffoli.qasm", limits=edpc.Limits(qubits=3)).qubits
        3
    """

    def __post_init__(self) -> None:
        if self.unroll_below is not None:
            Number(0, 10**18, whole=True).checked("unroll_below", self.unroll_below)

    def with_inputs(self, inputs: Inputs | None) -> Self:
        """These limits, with values for a circuit's parameters: numbers, lists, or text such as `"pi/4"`."""
        if inputs is None:
            return self
        if not isinstance(inputs, Mapping):
            raise InputError("inputs gives each parameter's name its value, as in {'theta': 0.5}")
        given = dict(self.inputs) | {str(name): _as_text(value) for name, value in inputs.items()}
        return replace(self, inputs=tuple(given.items()))


def _as_text(value: object) -> str:
    if isinstance(value, list | tuple | np.ndarray):
        return "{" + ", ".join(map(_as_text, value)) + "}"
    return bin(value) if isinstance(value, int) and not isinstance(value, bool) else str(value)


DEFAULT_LIMITS = Limits()
