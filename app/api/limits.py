"""Every bound on input, in one object."""

from dataclasses import dataclass

from edpc.circuits.limits import CircuitLimits
from edpc.support.limits import FileLimits


@dataclass(frozen=True, kw_only=True)
class Limits(CircuitLimits, FileLimits):
    """The most `qubits`, `gates`, `nesting`, `cells`, `step` and `file_bytes` that the readers accept."""


DEFAULT_LIMITS = Limits()
