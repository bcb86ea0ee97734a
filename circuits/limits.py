"""Bounds on circuits, so that a mistake is refused before it is expanded."""

from dataclasses import dataclass

from edpc.circuits.errors import LimitError


@dataclass(frozen=True, kw_only=True)
class CircuitLimits:
    """The most qubits, gates after expansion, and levels of nesting that a reader accepts.

    A counted loop that comes to fewer than `unroll_below` gates is written out. With None, it is if the program then
    stays within `gates`. `inputs` has a name and a value for each parameter that the program leaves open.
    """

    qubits: int = 100_000
    gates: int = 50_000_000
    nesting: int = 100
    unroll_below: int | None = None
    inputs: tuple[tuple[str, str], ...] = ()

    def check_qubits(self, count: int) -> None:
        if count > self.qubits:
            raise LimitError(f"this needs more than the limit of {self.qubits:,} qubits; raise it with --max-qubits")

    def check_gates(self, count: int) -> None:
        if count > self.gates:
            raise LimitError(f"this expands to more than the limit of {self.gates:,} gates; raise it with --max-gates")

    def check_nesting(self, depth: int) -> None:
        if depth > self.nesting:
            raise LimitError(
                f"this is nested deeper than the limit of {self.nesting:,} levels; raise it with --max-nesting"
            )
